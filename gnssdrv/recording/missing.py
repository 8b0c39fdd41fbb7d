"""How a replay refuses a step that a job has gained since the recording was made."""

from gnssdrv.errors import CommandRejectedError


class NotRecordedError(CommandRejectedError):
    """The recording lacks an optional command. Nothing was written, and the job goes on."""

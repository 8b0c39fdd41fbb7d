"""The exceptions. Every message names the cause and, where there is one, the way out."""

from typing import Any


class GnssError(Exception):
    """Base of every error that gnssdrv raises."""

    report: Any = None
    """From `configure` and `set_baudrate`, a `ConfigReport` of how each setting stands."""


class UnsupportedCommandError(GnssError):
    """The module lacks this command or job. Nothing was written."""


class InvalidCommandError(GnssError, ValueError):
    """The command holds a value that the module does not allow. Nothing was written."""


class CommandRejectedError(GnssError):
    """The module refused the command. `reply` is its sentence and `reason` what that means."""

    def __init__(self, message: str, reply: str, reason: str) -> None:
        super().__init__(message)
        self.reply = reply
        self.reason = reason

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.reply, self.reason)


class CommandTimeoutError(GnssError, TimeoutError):
    """The module did not answer in time. It may still have carried out the command."""


class FixTimeoutError(GnssError, TimeoutError):
    """No valid fix came in time."""


class LinkError(GnssError, ConnectionError):
    """The link to the module cannot be opened, or was lost."""


class NtripError(GnssError, ConnectionError):
    """A caster cannot be reached, has refused, or has stopped sending."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status: int | None = status
        """The caster's refusal: 401 for the password, 404 for the mount, or another HTTP status."""


class ReplayMismatchError(GnssError):
    """Under `replay://FILE?check=1`, the program's commands are not the recorded ones."""


class InputError(GnssError, ValueError):
    """A target, option, file or setting cannot be used. Nothing was changed."""


def renew(error: GnssError) -> GnssError:
    """A copy for one waiter: raising one instance again and again grows its traceback."""
    fresh = type(error)(*error.args)
    fresh.__cause__ = error.__cause__
    return fresh

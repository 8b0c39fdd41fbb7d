"""What the standard sentences share."""

from gnssdrv.protocol.model import Message


class Standard(Message):
    """A sentence with a talker."""

    talker: str

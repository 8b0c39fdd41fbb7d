"""The one way to watch a session's traffic."""

import logging

from gnssdrv.protocol.framer import Sentence

log = logging.getLogger("gnssdrv")


class Unasked(bytes):
    """A command that the driver sent by itself, to get the module back."""


class Observer:
    """The base of a class that watches the traffic to and from a module.

    Override the methods that you need, and pass an instance to `Receiver.observe`. They are called
    on the event loop as things happen, so they must not block. An error that one raises is logged,
    and goes no further.
    """

    def opened(self, baudrate: int | None) -> None:
        """The link has been opened, or opened again."""

    def received(self, data: bytes) -> None:
        """Bytes from the module, cut wherever the port cut them."""

    def sent(self, data: bytes) -> None:
        """A command for the module, as it goes on the wire."""

    def sent_corrections(self, data: bytes) -> None:
        """Correction bytes for the module."""

    def sentences(self, sentences: list[Sentence]) -> None:
        """Unsolicited sentences have come.

        Each is a tuple of its text, the part between `$` and `*`, and whether it had a checksum.
        """

    def baudrate_changed(self, baudrate: int) -> None:
        """The host has gone to another rate."""

    def identified(self, profile: str, firmware: str | None) -> None:
        """Detection has found the module's profile, and its firmware version if it tells one."""

    def lost(self, reason: str) -> None:
        """The link has ended."""

    def closing(self) -> None:
        """The session is about to close, so the `lost` that follows is no fault."""

    def is_behind(self) -> bool:
        """Whether a source that can wait, such as a file, should wait for this observer."""
        return False

    def count_readers(self) -> int | None:
        """How many it passes the input on to. With 0, a source that can wait waits for one."""
        return None


def tell(observers: list[Observer], method: str, *arguments: object) -> None:
    for observer in observers.copy():  # one may leave when it is told
        try:
            getattr(observer, method)(*arguments)
        except Exception:
            log.exception("%s.%s failed", type(observer).__name__, method)

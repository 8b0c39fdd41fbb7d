"""The one way to watch a session's traffic."""

from gnssdrv.protocol.framer import Sentence


class Observer:
    """Override the methods that you need, and pass an instance to `Receiver.observe`.

    They are called on the event loop as things happen, so they must not block.
    """

    def opened(self, baudrate: int | None) -> None:
        """The link has been opened, or opened again."""

    def received(self, data: bytes) -> None:
        """Bytes from the module, cut wherever the port cut them."""

    def sent(self, data: bytes) -> None:
        """Bytes for the module."""

    def sentences(self, sentences: list[Sentence]) -> None:
        """Unsolicited sentences: each is its text, its body, and whether it had a checksum."""

    def baudrate_changed(self, baudrate: int) -> None:
        """The host has gone to another rate."""

    def identified(self, profile: str, firmware: str | None) -> None:
        """Detection has ended."""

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

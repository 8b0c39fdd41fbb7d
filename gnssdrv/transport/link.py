"""What a session needs from a link, beyond a stream of bytes."""

import asyncio
from collections.abc import Callable

import anyio
from anyio.abc import ByteStream

from gnssdrv.errors import LinkError


class WriteRefusedError(LinkError):
    """From `send`: this write failed, but the link lives on."""


class Link(ByteStream):
    """An open link to a module.

    `receive` and `send` raise `LinkError`, with the cause, once the link is lost; `receive` raises
    `anyio.EndOfStream` only where the end is no fault, as of a file. One task receives and one
    sends at a time. Cancelling `receive` loses no bytes. `aclose` may be called twice, ends in
    bounded time, and leaves no task, thread or descriptor.
    """

    name: str = "the link"
    baudrate: int | None = None
    """The host's rate, or `None` where the host does not set one."""
    assumed_baudrate: int = 9600
    """The rate at which `drain` expects output to leave, where there is no `baudrate`."""
    simulated: bool = False
    """Whether a simulator or a file stands in for the module."""

    async def set_baudrate(self, baudrate: int) -> None:
        """Follow the module to another rate, dropping unread input. Needs a `baudrate`.

        A rate that the port lacks raises `InputError`, and the old rate stays in force.
        """
        raise LinkError(f"The baud rate of {self.name} cannot be set from here.")

    async def set_flow_control(self, rtscts: bool) -> None:
        """Turn RTS/CTS on or off, on a link that has it."""

    def deliver_to(self, consumer: Callable[[bytes], None]) -> None:
        """Offer to take input straight from the event loop, which saves a pass of it.

        A link that accepts still reports its loss through `receive`.
        """

    def poll(self) -> None:
        """Hand the consumer all input that has reached the host, before returning. Never raises.

        It does nothing without `deliver_to`. Called from within the consumer, it calls the
        consumer again, with the bytes that follow.
        """

    async def drain(self) -> None:
        """Let written bytes leave before a clean close, and warn of any that do not.

        It ends in bounded time, and raises nothing.
        """

    def output_waits(self) -> bool:
        """Whether bytes that were written have yet to leave the host."""
        return False

    def send_nowait(self, item: bytes) -> bool:
        """Write all of `item` at once if the link can, or else none of it. Never raises."""
        return False

    def discard_output(self) -> None:
        """Drop what is written but not yet sent, so that it cannot reach the module late."""

    def expect_reply(self, waiting: bool) -> None:
        """Told when a command starts and stops waiting. A link that polls may hurry meanwhile."""

    async def send_eof(self) -> None:
        raise NotImplementedError("a module's link has no half-close")


_CLOSE_GRACE_S = 2.0
_LOST = (OSError, anyio.BrokenResourceError, anyio.ClosedResourceError, anyio.EndOfStream)


class StreamLink(Link):
    """Any `ByteStream` as a link. Closing the link closes the stream."""

    def __init__(self, stream: ByteStream, name: str = "the stream") -> None:
        self._stream = stream
        self.name = name

    async def receive(self, max_bytes: int = 65536) -> bytes:
        await asyncio.sleep(0)  # a stream that never waits must not starve the loop
        try:
            if data := await self._stream.receive(max_bytes):
                return data
            raise anyio.EndOfStream
        except _LOST as error:
            raise self._lost(error) from error

    async def send(self, item: bytes) -> None:
        try:
            await self._stream.send(item)
        except _LOST as error:
            raise self._lost(error) from error

    async def aclose(self) -> None:
        # Not `aclose_forcefully`: it stops at the first await, as between a stapled pair's halves.
        with anyio.move_on_after(_CLOSE_GRACE_S):
            await self._stream.aclose()

    def _lost(self, error: Exception) -> LinkError:
        if isinstance(error, anyio.EndOfStream):
            return LinkError(f"Lost {self.name}: the other end closed it.")
        cause = str(error.__cause__ or error) or type(error).__name__
        return LinkError(f"Lost {self.name}: {cause}")

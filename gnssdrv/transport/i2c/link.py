"""A module on an I2C bus. It cannot speak unasked, so one thread polls it and does the writes."""

import asyncio
import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from urllib.parse import parse_qsl

from gnssdrv._util.threads import finish, start_thread
from gnssdrv.errors import InputError, LinkError
from gnssdrv.transport.buffered import MAX_UNREAD, BufferedLink
from gnssdrv.transport.i2c.bus import PAUSE_S, Bus, NoAnswerError, TooLongError
from gnssdrv.transport.i2c.protocols import (
    MAX_BUFFERED,
    TESEO_ADDRESS,
    Quectel,
    Teseo,
    WireProtocol,
)
from gnssdrv.transport.link import Link, WriteRefusedError

log = logging.getLogger("gnssdrv")
SILENCE_S = 5.0
"""A module that acknowledges nothing for this long is lost. A reboot takes less."""
OPEN_TIMEOUT_S = 20.0
"""Counted from the last read that worked, since a small adapter is slow to clear a backlog."""
CLOSE_TIMEOUT_S = 8.0
_SLOWEST_POLL_S = 0.1
_STALE_LIMIT_S = 60.0
_OPENING_TRIES = 3
_CHECK = "Check power, SDA, SCL and their pull-ups, the profile, and that the module's I2C is on."


async def open_i2c(url: str, protocol: str) -> Link:
    """Open `i2c:///dev/i2c-1`, make sure that the module answers, and drop its stale output."""
    device, address = parse_url(url, protocol)
    make_protocol = Quectel if protocol == "quectel" else partial(Teseo, address=address)
    try:
        link = I2cLink(url, device, make_protocol)
    except RuntimeError as error:  # no thread can be started
        raise LinkError(f"Cannot open {url}: {error}. Try again.") from error
    try:
        await link.opened()
    except BaseException:
        await link.aclose()
        raise
    return link


def parse_url(url: str, protocol: str) -> tuple[str, int]:
    device, _, query = url.removeprefix("i2c://").partition("?")
    options = parse_qsl(query, keep_blank_values=True)
    if not device.startswith("/") or [key for key, _ in options] not in ([], ["address"]):
        raise InputError(
            f"{url!a:.100} is no I2C target. Give one such as i2c:///dev/i2c-1, with three "
            "slashes; its one option is ?address=0x3A."
        )
    if not options:
        return device, TESEO_ADDRESS
    if protocol == "quectel":
        raise InputError("This module's I2C addresses are fixed. Leave ?address= out.")
    with contextlib.suppress(ValueError):
        if 0x08 <= (address := int(options[0][1], 0)) <= 0x77:
            return device, address
    raise InputError(f"The address is {options[0][1]!a:.40}; give 7 bits, from 0x08 to 0x77.")


@dataclass
class _Write:
    data: bytes
    done: bool = False
    refusal: str | None = None


class I2cLink(BufferedLink):
    """Holds one unsent line, and stops polling while 256 KiB are unread.

    The thread looks for a withdrawal or a close only between exchanges, so none is ever split.
    """

    def __init__(self, url: str, device: str, make_protocol: Callable[[Bus], WireProtocol]) -> None:
        super().__init__(url)
        self._loop = asyncio.get_running_loop()
        self._is_open = self._reply_awaited = self._stopping = False
        self._write: _Write | None = None
        self._inbox: deque[bytes] = deque()
        self._stale_reads = 0
        self._posted = self._delivered = 0  # each is written by one thread only
        self._wakeup = threading.Event()
        self._thread = start_thread(partial(self._run, device, make_protocol))

    async def opened(self) -> None:
        while not self._is_open:
            reads = self._stale_reads
            try:
                async with asyncio.timeout(OPEN_TIMEOUT_S):
                    await self._until(lambda: self._is_open)
            except TimeoutError:
                if self._stale_reads == reads:
                    raise LinkError(f"Opening {self.name} hangs. Is SDA or SCL held low?") from None

    def poll(self) -> None:
        super().poll()
        self._empty_inbox()

    async def send(self, item: bytes) -> None:
        write = self._write = _Write(item, done=not item)
        self._wakeup.set()
        try:
            await self._until(lambda: write.done)
        finally:
            if self._write is write:
                self._write = None
        if write.refusal:
            raise WriteRefusedError(f"A write to {self.name} failed: {write.refusal}.")

    def output_waits(self) -> bool:
        return self._count_unsent() > 0

    def discard_output(self) -> None:
        self._write = None

    def expect_reply(self, waiting: bool) -> None:
        self._reply_awaited = waiting
        if waiting:
            self._wakeup.set()

    async def aclose(self) -> None:
        self._unread.clear()
        self._lose(f"{self.name} is closed.")
        self._stopping = True
        self._wakeup.set()
        await finish(asyncio.wait([self._thread], timeout=CLOSE_TIMEOUT_S))

    def _count_unsent(self) -> int:
        return len(self._write.data) if self._write and not self._write.done else 0

    def _empty_inbox(self) -> None:
        while self._inbox:
            data = self._inbox.popleft()
            self._delivered += len(data)
            if not self._why_lost:
                self._arrived(data)

    # The thread's side.

    def _run(self, device: str, make_protocol: Callable[[Bus], WireProtocol]) -> None:
        try:
            with contextlib.closing(Bus(device)) as bus:
                protocol = make_protocol(bus)
                self._drop_stale(protocol)
                self._is_open = True
                self._post(self._changed.set)
                self._serve(protocol)
        except LinkError as error:
            self._post(partial(self._lose, str(error)))
        except Exception as error:
            what = "Lost" if self._is_open else "Cannot open"
            advice = "Use another bus or the UART." if isinstance(error, TooLongError) else _CHECK
            self._post(partial(self._lose, f"{what} {self.name}: {error}. {advice}"))

    def _drop_stale(self, protocol: WireProtocol) -> None:
        """What the module has kept since it was last read may be a position of long ago."""
        dropped = failures = 0
        deadline = time.monotonic() + _STALE_LIMIT_S
        while not self._stopping and dropped <= MAX_BUFFERED:
            try:
                data, more = protocol.read()
            except NoAnswerError:
                failures += 1
                if failures == _OPENING_TRIES:
                    raise
                protocol.recover()
                continue
            dropped += len(data)
            self._stale_reads += 1
            if not more or time.monotonic() > deadline:
                return

    def _serve(self, protocol: WireProtocol) -> None:
        idle_s, answered_at = PAUSE_S, time.monotonic()
        while not self._stopping:
            self._wakeup.clear()
            try:
                data, more = self._exchange(protocol)
                answered_at = time.monotonic()
            except NoAnswerError as error:
                if time.monotonic() - answered_at > SILENCE_S:
                    raise
                log.debug("%s: %s", self.name, error)
                protocol.recover()
                data, more = b"", False
            idle_s = PAUSE_S if data or self._reply_awaited else min(2 * idle_s, _SLOWEST_POLL_S)
            if not (more or self._stopping):
                self._wakeup.wait(idle_s)

    def _exchange(self, protocol: WireProtocol) -> tuple[bytes, bool]:
        if (write := self._write) and not write.done:
            try:
                write.done = protocol.write(write.data)
            except WriteRefusedError as error:
                write.refusal, write.done = str(error), True
            self._post(self._changed.set)
        if self._stopping or self._posted - self._delivered + len(self._unread) > MAX_UNREAD:
            return b"", False
        data, more = protocol.read()
        if data:
            self._posted += len(data)
            self._inbox.append(data)
            self._post(self._empty_inbox)
        elif not (self._stopping or self.output_waits()):
            protocol.keep_awake()
        return data, more

    def _post(self, action: Callable[[], None]) -> None:
        try:
            self._loop.call_soon_threadsafe(action)
        except RuntimeError:  # the loop has closed
            self._stopping = True

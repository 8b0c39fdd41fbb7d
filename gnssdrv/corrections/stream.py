"""Cuts one source's bytes into frames, and queues those that are wanted."""

import asyncio
import logging
from collections.abc import Collection, Iterable
from typing import NamedTuple, Self

from gnssdrv.corrections.epochs import as_last, more_follow
from gnssdrv.corrections.feeder import Account, Entry, Feeder, check_allowed
from gnssdrv.errors import InputError, LinkError, renew
from gnssdrv.protocol.rtcm import MAX_FRAME, RtcmFrame, RtcmScanner
from gnssdrv.session.core import LinkState, Session

log = logging.getLogger("gnssdrv")

_SLICE = 8 * MAX_FRAME
"""So much is scanned in one pass of the event loop."""
_MAX_NUMBER = 4095


class Filter(NamedTuple):
    """Which bytes go to the module."""

    numbers: frozenset[int] | None = None
    raw: bool = False

    @classmethod
    def checked(cls, numbers: Collection[int] | None, raw: bool) -> Self:
        if numbers is None:
            return cls(None, raw)
        if raw:
            raise InputError(
                "Raw corrections have no message numbers. Give one option or the other."
            )
        listed = isinstance(numbers, Iterable) and not isinstance(numbers, bytes | bytearray)
        given = list(numbers) if listed else []
        if not given or not all(type(each) is int and 0 <= each <= _MAX_NUMBER for each in given):
            raise InputError(
                f"The message numbers are {numbers!a:.60}; give one or more whole numbers from 0 "
                f"to {_MAX_NUMBER}, as in [1005, 1074]."
            )
        return cls(frozenset(given))


class Stream:
    """Each source has its own, so that the frames of two are never mixed up."""

    def __init__(self, feeder: Feeder) -> None:
        self.account = Account()
        self.bytes = self.frames = self.filtered = 0
        self._feeder = feeder
        self._scanner = RtcmScanner()
        self._held: tuple[RtcmFrame, Entry] | None = None
        """The last observations that passed a filter, while their epoch has not ended."""

    def restart(self) -> None:
        """The bytes to come do not continue those that came."""
        self._scanner.reset()
        self._held = None

    async def feed(self, data: bytes, wanted: Filter) -> None:
        for start in range(0, len(data), _SLICE):
            self._feeder.put(self._cut(data[start : start + _SLICE], wanted), self.account)
            await asyncio.sleep(0)

    async def withdraw(self) -> None:
        await self._feeder.withdraw(self.account)

    def _cut(self, data: bytes, wanted: Filter) -> list[Entry]:
        self.bytes += len(data)
        if wanted.raw:
            pieces = [data[at : at + MAX_FRAME] for at in range(0, len(data), MAX_FRAME)]
            self.frames += len(pieces)
            return [Entry(piece, self.account) for piece in pieces]
        found, numbers = self._scanner.feed(data), wanted.numbers
        kept = [entry for frame in found if (entry := self._filter(frame, numbers))]
        self.frames += len(found)
        self.filtered += len(found) - len(kept)
        return kept

    def _filter(self, frame: RtcmFrame, numbers: frozenset[int] | None) -> Entry | None:
        """Where the frame that ends an epoch is left out, the last one that is kept ends it."""
        is_kept, more = numbers is None or frame.number in numbers, more_follow(frame)
        if self._held and more is not None and (is_kept or not more):
            (last, waiting), self._held = self._held, None
            waiting.is_held = False
            if not is_kept:
                waiting.data, waiting.more_follow = as_last(last), False
        if not is_kept:
            return None
        entry = Entry(frame.data, self.account, more, is_held=bool(more and numbers))
        if entry.is_held:
            self._held = frame, entry
        return entry


class Inlet:
    """A session's way in for corrections: the one queue, and the stream of `send_corrections`."""

    def __init__(self, session: Session) -> None:
        check_allowed(session)
        self.session = session
        self.feeder = Feeder(session)
        self._stream = Stream(self.feeder)
        self._in_order = asyncio.Lock()
        self._reconnects = session.stats.reconnects
        self._warned = False

    def check_open(self) -> None:
        if self.session.state is LinkState.CLOSED:
            raise renew(self.session.error or LinkError("The session is closed."))

    async def send(self, data: bytes, numbers: Collection[int] | None, raw: bool) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(
                f"The corrections are of type {type(data).__name__}; give bytes, such as the "
                "`data` of an RtcmFrame."
            )
        wanted, data, stream = Filter.checked(numbers, raw), bytes(data), self._stream
        self.check_open()
        async with self._in_order:
            if self._reconnects != self.session.stats.reconnects:
                self._reconnects = self.session.stats.reconnects
                stream.restart()
            await stream.feed(data, wanted)
        # A good stream may begin with the tail of one frame, and end with the head of the next.
        if stream.bytes > 2 * MAX_FRAME and not (stream.frames or self._warned):
            self._warned = True
            log.warning(
                "%d bytes of corrections held no RTCM 3 frame with a good CRC, so none were sent. "
                "For RTCM 2 or another format, use raw=True, as --ntrip-raw does.",
                stream.bytes,
            )

"""The queue of corrections for one module, which is written no faster than the line carries it.

The system would take seconds' worth of bytes at once, and a command would have to wait behind them
all. So frames wait here, where a command can pass them and where old ones can still be dropped.

Each frame is written under the lock that the jobs also take. So a job begins only when the last
frame has left, and no frame falls into its reset, its change of baud rate or its standby.

A module uses an epoch of observations only once the frame that ends it has come (`epochs.py`). So
that frame is not dropped for lack of room after the rest of its epoch was written.
"""

import asyncio
import contextlib
import logging
from collections import deque
from dataclasses import dataclass

from gnssdrv.errors import GnssError, UnsupportedCommandError
from gnssdrv.protocol.rtcm import MAX_FRAME
from gnssdrv.session.core import Session
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")

QUEUE_S = 5.0
"""The queue holds as many bytes as the line carries in this time."""
MAX_AGE_S = 6.0
MAX_HOLD_S = 2.0
"""How long a frame waits to learn whether a filter has made it the last of its epoch."""
_MAX_EPOCH_END_AGE_S = MAX_AGE_S + 2
_BYTES_PER_BAUD = 0.095
"""A byte is ten bits, and a twentieth of the line is left to commands."""
_AHEAD_S = 0.005
"""Short frames on a fast line take less time than a timer can measure."""
_STUCK_S = 2.0
_ANY_RECEIVER_BAUDRATE = 115200
"""For a link that hides its rate, to a receiver that has no known factory default. Those that take
corrections are seldom slower, and a low guess would drop frames that the line has room for."""
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)


def check_allowed(session: Session) -> None:
    if not session.profile.takes_corrections:
        raise UnsupportedCommandError(
            f"The {session.profile.name} profile takes no corrections, since the module's manual "
            "lists no input for them; l89-r2 and nmea do. If you know that your firmware takes "
            'them, connect with profile="nmea" or --profile nmea.'
        )


@dataclass(eq=False)
class Account:
    """What became of the frames from one source."""

    sent: int = 0
    dropped: int = 0
    in_epoch: bool = False
    """Whether the last observations that were written said that more follow."""


@dataclass(eq=False)
class Entry:
    """A frame in the queue."""

    data: bytes
    account: Account
    more_follow: bool | None = None
    is_held: bool = False
    """Its source may still change it, and then calls `put` again."""
    queued_at: float = 0.0


class Feeder(Observer):
    """It has a task only while frames wait."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._now = asyncio.get_running_loop().time
        self._queue: deque[Entry] = deque()
        self._was_put = asyncio.Event()
        self._size = 0
        self._task: asyncio.Task[None] | None = None
        self._free_at = 0.0
        """When the line will have carried all that was written."""
        self._busy_since, self._offered = 0.0, 0
        """When the queue was last empty, and the bytes that it was given since."""
        self._warned = False
        session.observers.append(self)
        session.drains.append(self._drain)

    def put(self, frames: list[Entry], account: Account) -> None:
        self._was_put.set()
        if self._session.error:  # They would be stale by the time that the link is back.
            self._count_dropped(account, len(frames))
        elif frames:
            now, size = self._now(), sum(len(each.data) for each in frames)
            if not self._queue:
                self._busy_since, self._offered = now, 0
            for each in frames:
                each.queued_at = now
            self._queue.extend(frames)
            self._size += size
            self._offered += size
            self._trim()
            if not self._task or self._task.done():
                self._task = asyncio.create_task(self._write_all(), name="gnssdrv")

    async def withdraw(self, account: Account) -> None:
        """Drop what one source has queued."""
        others = deque(entry for entry in self._queue if entry.account is not account)
        self._count_dropped(account, len(self._queue) - len(others))
        self._queue, self._size = others, sum(len(entry.data) for entry in others)
        if not others and (task := self._stop()):
            await asyncio.wait([task])

    def lost(self, reason: str) -> None:
        while self._queue:
            self._count_dropped(self._take().account)
        self._stop()

    async def _drain(self) -> None:
        if self._task and self._queue:
            await asyncio.wait([self._task], timeout=MAX_AGE_S)
        if self._queue:
            log.warning(
                "%d correction frames had not left after %g s, and are dropped.",
                len(self._queue),
                MAX_AGE_S,
            )

    def _stop(self) -> asyncio.Task[None] | None:
        task, self._task = self._task, None
        if task:
            task.cancel()
        return task

    @property
    def _is_rate_guessed(self) -> bool:
        return not (self._session.baudrate or self._session.given_baudrate)

    @property
    def _baudrate(self) -> int:
        if self._is_rate_guessed and not self._session.profile.baudrates:
            return _ANY_RECEIVER_BAUDRATE
        return self._session.effective_baudrate

    @property
    def _bytes_per_s(self) -> float:
        return self._baudrate * _BYTES_PER_BAUD

    def _take(self) -> Entry:
        entry = self._queue.popleft()
        self._size -= len(entry.data)
        return entry

    def _trim(self) -> None:
        room, now = max(QUEUE_S * self._bytes_per_s, MAX_FRAME), self._now()
        kept: dict[Account, Entry] = {}
        while self._queue and (self._size > room or now - self._queue[0].queued_at > MAX_AGE_S):
            entry = self._take()
            is_awaited = entry.account.in_epoch and entry.more_follow is False
            is_fresh = now - entry.queued_at < _MAX_EPOCH_END_AGE_S
            if is_awaited and is_fresh and entry.account not in kept:
                kept[entry.account] = entry
                continue
            self._count_dropped(entry.account)
            if not self._warned:
                self._warn_if_outrun()
        self._queue.extendleft(kept.values())
        self._size += sum(len(entry.data) for entry in kept.values())

    async def _write_all(self) -> None:
        if self._free_at > self._now() + _AHEAD_S:  # The last task was stopped in mid-frame.
            await self._until_free()
        while self._queue:
            await self._until_released(self._queue[0])
            async with self._session.job_lock("engine"):
                self._trim()
                if self._queue and not self._queue[0].is_held:
                    await self._write(self._take())
                    await self._until_free()

    async def _until_released(self, entry: Entry) -> None:
        with contextlib.suppress(TimeoutError):
            while entry.is_held:
                self._was_put.clear()
                async with asyncio.timeout_at(entry.queued_at + MAX_HOLD_S):
                    await self._was_put.wait()
        entry.is_held = False

    async def _until_free(self) -> None:
        wait_s = self._free_at - self._now()
        await asyncio.sleep(wait_s if wait_s > _AHEAD_S else 0)

    async def _write(self, entry: Entry) -> None:
        session, written = self._session, False
        if entry.more_follow is not None:
            entry.account.in_epoch = entry.more_follow
        try:
            if not session.watchdog.in_pause:
                # Jobs wait for this lock, so a port that is stopped must not keep it.
                async with asyncio.timeout(_STUCK_S + MAX_FRAME / self._bytes_per_s):
                    await session.send_bytes(entry.data)
                written = True
        except (GnssError, TimeoutError) as error:
            log.debug("A correction frame was not written: %r", error)
        finally:
            if written:
                entry.account.sent += 1
                session.stats.correction_frames_sent += 1
                takes_s = len(entry.data) / self._bytes_per_s
                self._free_at = max(self._free_at, self._now()) + takes_s
            else:
                self._count_dropped(entry.account)

    def _count_dropped(self, account: Account, frames: int = 1) -> None:
        account.dropped += frames
        self._session.stats.correction_frames_dropped += frames

    def _warn_if_outrun(self) -> None:
        """Frames also grow old behind a job, which is no fault of the baud rate."""
        needed = self._offered / max(self._now() - self._busy_since, 1)
        if needed <= self._bytes_per_s:
            return
        self._warned = True
        rates = self._session.profile.baudrates or _BAUDRATES
        enough = min((rate for rate in rates if rate * _BYTES_PER_BAUD >= needed), default=None)
        advice = f"{enough} baud would do" if enough else "No baud rate would do"
        assumed = " This link's rate is assumed; give the true one with baudrate= or --baudrate."
        log.warning(
            "Corrections come at %.0f bytes a second, and %d baud carries %.0f, so the oldest "
            "frames are dropped. %s; a filter by message number or a lighter stream also helps.%s",
            needed,
            self._baudrate,
            self._bytes_per_s,
            advice,
            assumed if self._is_rate_guessed else "",
        )

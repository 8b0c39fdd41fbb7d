"""Gives chronyd the module's time, as samples for its SOCK reference clock.

chronyd believes what it is sent, even a time that is twenty years off, and it copes well with
getting nothing. So a second about which there is any doubt is left out.
"""

import asyncio
import contextlib
import math
import os
import time
from collections import deque
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from gnssdrv._util import clock
from gnssdrv._util.table import SocketPath
from gnssdrv.fix import Fix
from gnssdrv.outputs._bursts import Bursts
from gnssdrv.outputs._chrony_socket import ChronySocket
from gnssdrv.outputs._time_check import ACCEPT_JUMP_S, TimeCheck, TimeTrust
from gnssdrv.outputs._time_reports import TimeReports
from gnssdrv.outputs.base import Output, PartTable, ServiceView, Source, SourceOrFuture
from gnssdrv.procedures.evidence import is_measured
from gnssdrv.profiles import ANY

DATE_FLOOR = datetime(2026, 1, 1, tzinfo=UTC)
"""This program is younger, so an earlier date is a week roll-over or a placeholder."""
_ROLL_OVER_S = 1024 * 7 * 86400
_NEAR_ROLL_OVER_S = 7 * 86400
_BURST_END_S = 0.1
_LONGEST_BURST_S = 0.8
_STALE_S = 1.9
"""A fix may be complete only at the next epoch's position. At `poll 0`, chronyd allows 2 s."""
_OVERDUE_EPOCHS = 3
_EPOCH_JITTER_MS = 5
_FULL_FOR_GOOD = 5
"""So many seconds on a full line since the last sample are a fault. Fewer follow any long reply."""
_COUNT_WAIT_S = 60
"""A module from the box may have a fix before `[config]` has switched its leap count on."""
_CLOCK_OFF_S, _CLOCK_OFF_FOR_S = 2.0, 60.0
_LINE_FULL = (
    "The line is too full: it was not idle before the epoch, which may have waited in the module. "
    "If that lasts, raise the baud rate, or switch off sentences such as GSV, in [config]."
)
_CLOCK_OFF = (
    f"The system clock has been over {_CLOCK_OFF_S:g} s from the module's time for a minute, and "
    "chronyd has not stepped it. Samples are still sent. If the module is right, run "
    "`chronyc makestep`, or allow later steps with `makestep 1 -1` in chrony.conf."
)


class ChronyTable(PartTable):
    socket: SocketPath | None = None
    force: bool | None = None
    time_t_bits: Literal[32, 64] | None = None

    @contextlib.asynccontextmanager
    async def start(self, service: ServiceView) -> AsyncIterator[Output]:
        async with chrony_refclock(service.gnss, **self.arguments()) as refclock:
            assert isinstance(refclock, _Refclock)
            if service.enabled_sentences.intersection(ANY.leap_count_at):
                refclock.seconds_to_await_count = _COUNT_WAIT_S
            yield refclock


@contextlib.asynccontextmanager
async def chrony_refclock(
    gnss: SourceOrFuture,
    socket: str | os.PathLike[str] = "/run/chrony.gnssdrv.sock",
    *,
    force: bool = False,
    time_t_bits: Literal[32, 64] | None = None,
) -> AsyncIterator[Output]:
    """Send chronyd one sample a second, while the time can be trusted.

    In its `status()`, `offset` is the value for the option of that name on chrony's `refclock`
    line. It is right while other sources keep the system clock right.

    Args:
        gnss: The receiver, or a future that will give it.
        socket: The path on chrony's `refclock SOCK` line. chronyd may come and go.
        force: Send the time of a simulator or a replay too.
        time_t_bits: The size of chronyd's `time_t`, if it is not the same as Python's.
    """
    with contextlib.closing(ChronySocket(os.fspath(socket), time_t_bits)) as chronyd:
        async with _Refclock(chronyd, force).following(gnss) as refclock:
            yield refclock


def _steady_now() -> float:
    """chronyd slews the other monotonic clocks, by up to 8%, which would look like a fault."""
    if hasattr(time, "CLOCK_MONOTONIC_RAW"):
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.monotonic()


def _doubt_about_date(true_s: float, system_s: float) -> str | None:
    floor_s = DATE_FLOOR.timestamp()
    if true_s < floor_s:
        return (
            f"The module's date is before {DATE_FLOOR:%Y}. If its week number has rolled over, "
            "set earliest_date, in [receiver] or as an argument of connect."
        )
    if system_s < floor_s:  # It has not been set, so it can confirm nothing.
        is_doubtful, other = true_s >= floor_s + _ROLL_OVER_S, "this program's are over"
    else:
        periods = round((true_s - system_s) / _ROLL_OVER_S)
        is_near = abs(true_s - system_s - periods * _ROLL_OVER_S) < _NEAR_ROLL_OVER_S
        is_doubtful, other = bool(periods) and is_near, "the system's are"
    if not is_doubtful:
        return None
    return (
        f"The module's date and {other} 1024 weeks apart, which is a week roll-over. Check the "
        "system's date, and earliest_date in [receiver]."
    )


class _OneEpochASecond:
    """Picks the first epoch of each second, whatever its fraction."""

    def __init__(self) -> None:
        self._phase_ms = self._latest_ms = self._interval_ms = 0
        self._picked: int | None = 0

    def picks(self, moment: datetime, is_leap_second: bool) -> bool:
        now_ms = round(moment.timestamp() * 1000)
        self._latest_ms, self._interval_ms = now_ms, now_ms - self._latest_ms
        second = None if is_leap_second else (now_ms + _EPOCH_JITTER_MS - self._phase_ms) // 1000
        is_new, self._picked = second != self._picked, second
        return is_new

    def try_next_fraction(self) -> None:
        """Above 1 Hz, the one that is picked may always wait behind a long one, such as of GSV."""
        if 0 < self._interval_ms < 1000 - 2 * _EPOCH_JITTER_MS:
            self._phase_ms = (self._latest_ms + self._interval_ms) % 1000


class _Refclock(Output):
    def __init__(self, chronyd: ChronySocket, force: bool) -> None:
        super().__init__("chrony")
        self._chronyd, self._force = chronyd, force
        self._time_check = TimeCheck()
        self._reports = TimeReports(self._time_check.forget, self._lose_link)
        self._epochs = _OneEpochASecond()
        self._delays: deque[float] = deque(maxlen=64)
        self._samples = self._withheld = self._full_seconds = 0
        self._trusted_at = -math.inf
        self._clock_off_since = math.inf
        self.seconds_to_await_count = 0

    def status(self) -> dict[str, Any]:
        # A module whose time stands still, or that has gone quiet, causes no event to act on.
        if self._condition.state == "ok" and self._is_overdue():
            self._condition.wait("No fix for a new second has come lately.")
        return super().status()

    def _is_overdue(self) -> bool:
        return clock.now() - self._trusted_at > _OVERDUE_EPOCHS * max(1, self._time_check.step_s)

    def _facts(self) -> dict[str, Any]:
        delays = sorted(self._delays)
        is_current = delays and not self._is_overdue()
        return {
            "samples": self._samples,
            "withheld": self._withheld,
            "offset": round(delays[len(delays) // 2], 3) if delays else None,
            "clock_offset_s": round(-self._delays[-1], 3) if is_current else None,
        }

    async def _follow(self, gnss: Source) -> None:
        if gnss.simulated and not self._force:
            self._condition.wait("The time of a simulator or a replay is not sent unless forced.")
            await gnss.ended()
            return
        self._condition.wait("No fix has come yet.")
        _ = gnss.health  # It is only tracked from the first time that someone asks.
        with contextlib.ExitStack() as stack:
            bursts = Bursts()
            stack.callback(bursts.stop)
            stack.enter_context(gnss.observe(bursts))
            stack.enter_context(gnss.observe(self._reports))
            async with gnss.fixes(maxsize=256) as fixes:
                async for fix in fixes:
                    await self._handle_fix(fix, gnss, bursts)

    async def _handle_fix(self, fix: Fix, gnss: Source, bursts: Bursts) -> None:
        if not fix.valid:
            return self._withhold("The module has no fix.")
        if not is_measured(fix):
            why = "uses no satellite" if fix.satellites_used == 0 else f"is {fix.quality}"
            return self._withhold(f"The fix is not measured: it {why}.")
        if fix.time is None:
            return self._withhold("The fix has no date. Switch RMC or ZDA on.")
        if not self._epochs.picks(fix.time, fix.leap_second):
            return None
        if doubt := _doubt_about_date(fix.time.timestamp(), time.time()):
            return self._withhold(doubt, fault=True)
        if fix.leap_second:
            # Leap seconds end a day. Any other second 60 is a fault, and moves no later time.
            if (fix.time + timedelta(seconds=1)).date() != fix.time.date():
                self._time_check.insert_leap_second()
            return self._withhold("This is a leap second.")
        began = await self._start_of_burst(fix.time, gnss, bursts)
        if began is not None and self._module_trusts_itself(gnss, began):
            await self._check_and_send(fix.time.timestamp(), began)
        return None

    async def _start_of_burst(self, epoch: datetime, gnss: Source, bursts: Bursts) -> float | None:
        """It returns once the burst is over, since an alarm may follow the position."""
        if burst := bursts.find(epoch, gnss.baudrate):
            await _end_of_burst(bursts, burst.began)
            burst = bursts.find(epoch, gnss.baudrate)
        if burst and not burst.after_idle:
            self._full_seconds += 1
            self._epochs.try_next_fraction()
            self._withhold(_LINE_FULL, fault=self._full_seconds >= _FULL_FOR_GOOD)
        elif burst is None or clock.now() - burst.began > _STALE_S:
            self._withhold("The host was too busy to see when the sentences came.")
        else:
            return burst.began
        return None

    def _module_trusts_itself(self, gnss: Source, began: float) -> bool:
        health = gnss.health
        if self._reports.unmeasured_at >= began:
            self._withhold("One of the epoch's sentences says that it is not measured.")
        elif self._reports.lacks_leap_seconds:
            self._withhold(
                "The module does not know the number of leap seconds yet, so its time may be "
                "whole seconds off. The satellites tell it within 12.5 minutes."
            )
        elif self._reports.leap_count is None and self.seconds_to_await_count:
            self.seconds_to_await_count -= 1
            self._withhold("The module has yet to report whether it knows the leap seconds.")
        elif health.spoofing not in (None, "ok"):
            self._withhold("The module reports spoofing.", fault=True)
        elif health.integrity == "alarm":
            self._withhold("The module reports an integrity alarm.", fault=True)
        else:
            return True
        return False

    async def _check_and_send(self, true_s: float, began: float) -> None:
        # The system's time is read only now, as chronyd may have stepped it since the burst.
        system_s, steady_s, ago_s = time.time(), _steady_now(), clock.now() - began
        trust = self._time_check.judge(true_s, steady_s - ago_s)
        if trust is TimeTrust.TRUSTED:
            await self._send(true_s, system_s - ago_s)
            return
        self._withheld += 1
        if trust is TimeTrust.SETTLING:
            self._condition.wait("The time has yet to keep step with the host for a few epochs.")
        else:
            self._condition.fail(
                "The module's time has jumped against the host's monotonic clock. It is sent "
                f"again once it has kept step for {ACCEPT_JUMP_S:g} s."
            )

    async def _send(self, true_s: float, system_s: float) -> None:
        self._delays.append(system_s - true_s)
        now = self._trusted_at = clock.now()
        self._full_seconds = 0
        if trouble := await self._chronyd.send(true_s, system_s):
            self._clock_off_since = math.inf
            self._condition.fail(trouble)
            return
        self._samples += 1
        is_off = abs(true_s - system_s) > _CLOCK_OFF_S
        self._clock_off_since = min(self._clock_off_since, now) if is_off else math.inf
        if now - self._clock_off_since >= _CLOCK_OFF_FOR_S:
            self._condition.fail(_CLOCK_OFF)
        else:
            self._condition.work()

    def _withhold(self, reason: str, *, fault: bool = False) -> None:
        self._withheld += 1
        self._time_check.interrupt()
        (self._condition.fail if fault else self._condition.wait)(reason)

    def _lose_link(self) -> None:
        self._time_check.lose_link()
        self._delays.clear()
        self._condition.wait("The link to the module is lost.")


async def _end_of_burst(bursts: Bursts, began: float) -> None:
    def left_s() -> float:
        return min(bursts.last_heard + _BURST_END_S, began + _LONGEST_BURST_S) - clock.now()

    while left_s() > 0.002:  # noqa: ASYNC110 (it waits for nothing to happen)
        await asyncio.sleep(left_s())

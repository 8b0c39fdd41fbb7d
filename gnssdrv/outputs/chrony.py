"""Gives chronyd the module's time, as samples for its SOCK reference clock.

chronyd believes what it is sent, even a time that is twenty years off, and it copes well with
getting nothing. So a second about which there is any doubt is left out.
"""

import asyncio
import contextlib
import errno
import math
import os
import re
import socket as sockets
import struct
import sysconfig
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from gnssdrv._util import clock
from gnssdrv._util.table import SocketPath
from gnssdrv.errors import InputError
from gnssdrv.fix import Fix
from gnssdrv.outputs._bursts import Bursts
from gnssdrv.outputs._time_check import ACCEPT_JUMP_S, TimeCheck, Verdict
from gnssdrv.outputs.base import Output, PartTable, Running, ServiceView, Source, SourceOrFuture
from gnssdrv.procedures.evidence import is_measured
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer

DATE_FLOOR = datetime(2026, 1, 1, tzinfo=UTC)
"""This program is younger, so an earlier date is a week roll-over or a placeholder."""
_LAYOUTS = {64: struct.Struct("=qqdiiii"), 32: struct.Struct("=iidiiii")}
_MAGIC = 0x534F434B
_ROLL_OVER_S = 1024 * 7 * 86400
_NEAR_ROLL_OVER_S = 7 * 86400
_NOT_MEASURED = re.compile(r"..(?:RMC(?:,[^,]*){11},[EMS]|GGA(?:,[^,]*){5},[678])(?:,|$)")
_BURST_END_S = 0.1
_LONGEST_BURST_S = 0.8
_STALE_S = 1.5
_OVERDUE_EPOCHS = 3
_NOT_LISTENING = "Start chronyd, with a line `refclock SOCK` for that path."
_REMEDIES = {
    errno.ENOENT: _NOT_LISTENING,
    errno.ECONNREFUSED: _NOT_LISTENING,
    errno.EAGAIN: "chronyd does not read its socket.",
    errno.EACCES: "Give the socket this program's group and the mode 0660 after chronyd starts.",
}


class ChronyTable(PartTable):
    socket: SocketPath | None = None
    force: bool | None = None
    time_t_bits: Literal[32, 64] | None = None

    def start(self, service: ServiceView) -> Running:
        return chrony_refclock(service.gnss, **self.arguments())


@contextlib.asynccontextmanager
async def chrony_refclock(
    gnss: SourceOrFuture,
    socket: str | os.PathLike[str] = "/run/chrony.gnssdrv.sock",
    *,
    force: bool = False,
    time_t_bits: Literal[32, 64] | None = None,
) -> AsyncIterator[Output]:
    """Send chronyd one sample for each whole second that can be trusted.

    In its `status()`, `offset` is the value for the option of that name on chrony's `refclock`
    line. It is right while other sources keep the system clock right.

    Args:
        gnss: The receiver, or a future that will give it.
        socket: The path on chrony's `refclock SOCK` line. chronyd may come and go.
        force: Send the time of a simulator or a replay too.
        time_t_bits: The size of chronyd's `time_t`, if it is not the same as Python's.
    """
    bits = time_t_bits or 8 * (sysconfig.get_config_var("SIZEOF_TIME_T") or 8)
    if bits not in _LAYOUTS:
        raise InputError(f"time_t_bits is {time_t_bits!r:.40}; give 32 or 64.")
    if not hasattr(sockets, "AF_UNIX"):
        raise InputError("chrony needs Unix sockets, which this system lacks.")
    with sockets.socket(sockets.AF_UNIX, sockets.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        refclock = _Refclock(sender, os.fspath(socket), _LAYOUTS[bits], force)
        async with refclock.following(gnss):
            yield refclock


def _steady_now() -> float:
    """chronyd slews the other monotonic clocks, by up to 8%, which would look like a fault."""
    if hasattr(time, "CLOCK_MONOTONIC_RAW"):
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)
    return time.monotonic()


def _is_rolled_over(true_s: float, system_s: float) -> bool:
    """Whether a system clock that has been set differs by a multiple of 1024 weeks."""
    periods = round((true_s - system_s) / _ROLL_OVER_S)
    is_near = abs(true_s - system_s - periods * _ROLL_OVER_S) < _NEAR_ROLL_OVER_S
    return bool(periods) and is_near and system_s >= DATE_FLOOR.timestamp()


class _UnmeasuredSentences(Observer):
    """A fix has the quality of its best sentence. For time, one that disagrees is enough."""

    def __init__(self, on_loss: Callable[[], None]) -> None:
        self.last_at = -math.inf
        self._on_loss = on_loss

    def sentences(self, sentences: list[Sentence]) -> None:
        if any(_NOT_MEASURED.match(body) for _, body, _ in sentences):
            self.last_at = clock.now()

    def lost(self, reason: str) -> None:
        self._on_loss()


class _Refclock(Output):
    def __init__(
        self, sender: sockets.socket, path: str, layout: struct.Struct, force: bool
    ) -> None:
        super().__init__("chrony")
        self._sender, self._path, self._layout, self._force = sender, path, layout, force
        self._time_check = TimeCheck()
        self._unmeasured = _UnmeasuredSentences(self._lose_link)
        self._delays: deque[float] = deque(maxlen=64)
        self._last_second: tuple[datetime, bool] | None = None
        self._samples = self._withheld = 0
        self._last_sample_at = -math.inf

    def status(self) -> dict[str, Any]:
        # A module whose time stands still, or that has gone quiet, causes no event to act on.
        overdue_s = _OVERDUE_EPOCHS * max(1, self._time_check.step_s)
        if self._condition.state == "ok" and clock.now() - self._last_sample_at > overdue_s:
            self._condition.wait("No fix for a new whole second has come lately.")
        return super().status()

    def _facts(self) -> dict[str, Any]:
        delays = sorted(self._delays)
        offset = round(delays[len(delays) // 2], 3) if delays else None
        return {"samples": self._samples, "withheld": self._withheld, "offset": offset}

    async def _follow(self, gnss: Source) -> None:
        if gnss.simulated and not self._force:
            self._condition.wait("The time of a simulator or a replay is not sent unless forced.")
            await gnss.ended()
            return
        self._condition.wait("No fix for a whole second has come yet.")
        _ = gnss.health  # It is only tracked from the first time that someone asks.
        with contextlib.ExitStack() as stack:
            bursts = Bursts()
            stack.callback(bursts.stop)
            stack.enter_context(gnss.observe(bursts))
            stack.enter_context(gnss.observe(self._unmeasured))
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
        if fix.time.microsecond or (fix.time, fix.leap_second) == self._last_second:
            return None
        self._last_second = fix.time, fix.leap_second
        if fix.time < DATE_FLOOR:
            return self._withhold(
                f"The module's date is before {DATE_FLOOR:%Y}. If its week number has rolled "
                "over, set earliest_date, in [receiver] or as an argument of connect.",
                fault=True,
            )
        if _is_rolled_over(fix.time.timestamp(), time.time()):
            return self._withhold(
                "The module's date and the system's are 1024 weeks apart, which is a week "
                "roll-over. Check the system's date, and earliest_date in [receiver].",
                fault=True,
            )
        if fix.leap_second:
            # Leap seconds end a day. Any other second 60 is a fault, and moves no later time.
            if (fix.time + timedelta(seconds=1)).date() != fix.time.date():
                self._time_check.insert_leap_second()
            return self._withhold("This is a leap second.")
        began = bursts.start_of(fix.time)
        if began is not None:
            await _end_of_burst(bursts, began)  # An alarm may follow the position.
        if began is None or clock.now() - began > _STALE_S:
            return self._withhold("The host was too busy to see when the sentences came.")
        if self._unmeasured.last_at >= began:
            return self._withhold("One of the epoch's sentences says that it is not measured.")
        health = gnss.health
        if health.spoofing not in (None, "ok"):
            return self._withhold("The module reports spoofing.", fault=True)
        if health.integrity == "alarm":
            return self._withhold("The module reports an integrity alarm.", fault=True)
        return self._check_and_send(fix.time.timestamp(), began)

    def _check_and_send(self, true_s: float, began: float) -> None:
        # The system's time is read only now, as chronyd may have stepped it since the burst.
        system_s, steady_s, ago_s = time.time(), _steady_now(), clock.now() - began
        verdict = self._time_check.judge(true_s, steady_s - ago_s)
        if verdict is Verdict.TRUSTED:
            self._send(true_s, system_s - ago_s)
            return
        self._withheld += 1
        if verdict is Verdict.SETTLING:
            self._condition.wait("The time has yet to keep step with the host for a few epochs.")
        else:
            self._condition.fail(
                "The module's time has jumped against the host's monotonic clock. It is sent "
                f"again once it has kept step for {ACCEPT_JUMP_S:g} s."
            )

    def _send(self, true_s: float, system_s: float) -> None:
        self._delays.append(system_s - true_s)
        seconds, microseconds = divmod(round(system_s * 1e6), 1_000_000)
        offset = (true_s - seconds) - microseconds / 1e6
        try:
            sample = self._layout.pack(seconds, microseconds, offset, 0, 0, 0, _MAGIC)
            self._sender.sendto(sample, self._path)
        except (OSError, struct.error) as error:
            cause = getattr(error, "strerror", None) or error
            remedy = _REMEDIES.get(getattr(error, "errno", 0), "")
            self._condition.fail(f"Cannot send to {self._path}: {cause}. {remedy}".strip())
        else:
            self._samples += 1
            self._last_sample_at = clock.now()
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

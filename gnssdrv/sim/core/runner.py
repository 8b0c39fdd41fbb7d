"""Runs a module against the event loop's clock, and joins it to its hosts. It starts no task.

The module's clock is only a number, which moves when the runner says so. At each turn the runner
adds the real time that has passed, times `speed`, to a target. It lets the module run a few events
towards that target, delivers the output, and sets one timer for the next event. The few events keep
the loop turning at any speed. When the CPU or a host cannot keep up, the target is held back, so
the clock slips and no epoch is lost. While no host listens, the module jumps to the target without
printing the epochs in between. The clock starts when the first port is attached.
"""

import asyncio
import math
import random
import time
from collections.abc import Callable
from typing import Protocol

from gnssdrv.sim.core.faults import Faults, watchers
from gnssdrv.sim.core.module import SimulatedModule
from gnssdrv.sim.core.rtcm import PREAMBLE
from gnssdrv.sim.core.wire import Wire, garble, noise

_EVENTS_A_TURN = 4
_MAX_LAG_S = 0.5
"""If it falls further behind than this, its clock slips, so any speed is safe to ask for."""


class HostEnd(Protocol):
    """Where a host is attached."""

    def has_host(self) -> bool:
        """Whether anybody has it open."""

    def host_baudrate(self) -> int | None:
        """`None` where any rate will do."""

    def put(self, data: bytes) -> bool:
        """Take all of it, or none if nobody listens or there is no room."""

    def is_behind(self) -> bool:
        """Whether the host has yet to read earlier output."""

    def has_unread(self) -> bool:
        """Whether there is any output that closing the port would lose."""

    def update(self) -> None:
        """`RealTimeRunner.plugged` or `Faults.stall_writes` may have changed."""


class RealTimeRunner:
    """With no port attached there is no timer: the time that has passed is made up later."""

    def __init__(self, module: SimulatedModule, faults: Faults, speed: float, seed: int) -> None:
        self.module = module
        self.plugged = True
        self.any_baudrate = False
        """Whether output is legible whatever rate a host has set."""
        self.on_sent: Callable[[bytes], None] | None = None
        """Told of each intact line, with its CR LF, that a port has taken.

        What a host had not yet read when a pty was unplugged or closed is lost all the same.
        """
        self.wire = Wire(faults, seed)
        self.wire.speed = speed
        self._ports: list[HostEnd] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._now: Callable[[], float] = time.monotonic
        self._timer: asyncio.Handle | None = None
        self._synced_at: float | None = None
        self._target = 0.0
        self._noise = random.Random(f"noise {seed}")
        self._mishaps = random.Random(f"mishaps {seed}")
        self._planned: dict[str, tuple[float, float]] = {}
        self._replug_at = math.inf
        module.faults = faults
        module.host_clock = lambda: self._now()
        module.damage = self.wire.from_host
        watchers(faults).add(self)

    @property
    def faults(self) -> Faults:
        return self.wire.faults

    def use(self, faults: Faults) -> None:
        watchers(self.faults).discard(self)
        self.wire.faults = self.module.faults = faults
        watchers(faults).add(self)
        self.faults_changed()

    def faults_changed(self) -> None:
        for port in list(self._ports):
            port.update()
        self.wake()

    def attach(self, port: HostEnd) -> None:
        if not self._ports:
            self.catch_up()
            self._loop = asyncio.get_running_loop()
            self._now = self._loop.time
            self._synced_at = self._now()
            self._planned.clear()
        self._ports.append(port)
        self.wake()

    def detach(self, port: HostEnd) -> None:
        if port in self._ports:
            self._ports.remove(port)
            if not self._ports:
                self._cancel()
                self.wire.clear()
                self._loop = None

    def set_plugged(self, plugged: bool) -> None:
        self._replug_at = math.inf
        if plugged != self.plugged:
            self.plugged = plugged
            self.wire.clear()
            self.faults_changed()

    def write(self, data: bytes, baudrate: int | None) -> None:
        """Bytes from a host. The answer comes in a later turn of the loop."""
        self.catch_up()
        if self.plugged:
            rate = self.module.baudrate
            sent = noise(self._noise, len(data)) if self.faults.wrong_baudrate else data
            heard = garble(self._noise, sent, baudrate or rate, rate)
            # Noise that passed for the start of a frame would hold up the commands behind it.
            self.module.feed(data if heard is data else heard.replace(PREAMBLE, b"\xfe"))
            self.wake()

    def wake(self) -> None:
        if self._loop and not self._loop.is_closed():
            self._cancel()
            self._timer = self._loop.call_soon(self._turn)

    def catch_up(self) -> None:
        """Bring the module to the present, or a bounded step towards it."""
        if self._synced_at is None:  # its clock starts when it is first opened
            return
        now, module, speed = self._now(), self.module, self.wire.speed
        passed, self._synced_at = max(0, now - self._synced_at), now
        if not self.has_host():
            self._target += min(passed * speed, passed + 3600)
            module.skip(self._target)
        elif speed > 1 and self.is_behind():  # a slow host slows it to real time, and no more
            self._target = min(self._target, module.now + 1) + passed
            module.advance(self._target, _EVENTS_A_TURN)
        else:
            self._target = min(self._target + passed * speed, self._furthest_target())
            module.advance(self._target, _EVENTS_A_TURN)
        if now >= self._replug_at:
            self.set_plugged(True)

    def has_host(self) -> bool:
        return any(port.has_host() for port in self._ports)

    def is_behind(self) -> bool:
        """Whether output is piling up on the wire or before a host."""
        return self.wire.is_behind(self._now()) or any(port.is_behind() for port in self._ports)

    def has_unread(self) -> bool:
        """Whether closing the ports now would lose output."""
        return self.wire.next_due < math.inf or any(port.has_unread() for port in self._ports)

    def _furthest_target(self) -> float:
        return self.module.next_due + _MAX_LAG_S * self.wire.speed

    def _cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _turn(self) -> None:
        self._timer = None
        try:
            self._step()
        finally:
            if self._loop and not self._timer:
                self._timer = self._loop.call_later(self._wait_s(), self._turn)

    def _step(self) -> None:
        if not self.module.output:  # a reply does not wait for the epochs that are owed
            self.catch_up()
        now, faults = self._now(), self.faults
        if self._strikes("reboot", faults.reboot_every_s, now) and self.module.awake:
            self.module.reset()
        if self._strikes("unplug", faults.unplug_every_s if self.plugged else 0, now):
            self.set_plugged(False)
            self._replug_at = now + faults.unplugged_s
        output, self.module.output = self.module.output, []
        if self.module.drops_queue:
            self.module.drops_queue = False
            self.wire.clear()
        if self.plugged and self._ports:
            for item in output:
                self.wire.put(item, now)
                self.module.sends_until = max(now, self.wire.free_at)
            self._deliver(now)

    def _deliver(self, now: float) -> None:
        if not (packets := self.wire.take(now)):
            return
        data = b"".join(packet.data for packet in packets)
        sent = noise(self._noise, len(data)) if self.faults.wrong_baudrate else data
        intact = False
        for port in list(self._ports):
            read_at = None if self.any_baudrate else port.host_baudrate()
            heard = garble(self._noise, sent, packets[0].baudrate, read_at)
            intact |= port.put(heard) and heard is data
        if not intact:
            self.wire.drop_rest_of_line()
        elif self.on_sent:
            for packet in packets:
                if packet.sentence:
                    self.on_sent(packet.sentence)

    def _strikes(self, mishap: str, mean_s: float, now: float) -> bool:
        planned_for, due = self._planned.get(mishap, (0, math.inf))
        struck = planned_for == mean_s and now >= due
        if struck or planned_for != mean_s:
            wait_s = self._mishaps.expovariate(1 / mean_s) if mean_s else math.inf
            self._planned[mishap] = mean_s, now + wait_s
        return struck

    def _wait_s(self) -> float:
        now, speed = self._now(), self.wire.speed
        self.module.advance(self.module.now, 0)  # takes up a new fix interval
        ahead_s = (self.module.next_due - self._target) / speed
        if not self.has_host():
            ahead_s = max(ahead_s, 0.05)
        elif speed > 1 and self.is_behind():
            ahead_s = 0.002
        due = min(self.wire.next_due, *(due for _, due in self._planned.values()), math.inf)
        # The margin keeps rounding from waking it just before an event, again and again.
        return max(0, min(ahead_s + 1e-6, due - now, self._replug_at - now, 60))

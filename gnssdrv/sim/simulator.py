"""A simulated module as a test sees it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from typing import Any, get_args

from gnssdrv import profiles
from gnssdrv.errors import InputError
from gnssdrv.procedures.jobs import Position
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Command, Message
from gnssdrv.protocol.text import body_of, has_prefix
from gnssdrv.sim._checks import (
    check_baudrate,
    check_firmware,
    check_speed,
    checked_faults,
    checked_switch,
)
from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.core.lines import Line
from gnssdrv.sim.core.module import SimulatedModule, Verdict, create
from gnssdrv.sim.core.runner import RealTimeRunner
from gnssdrv.sim.core.talker import Antenna
from gnssdrv.sim.ports.in_process import SimLink
from gnssdrv.sim.scenario.options import make_scenario
from gnssdrv.transport.link import Link

MAX_RECEIVED = 4096
Chosen = str | type[Command[Any]] | None


@dataclass
class _Rule:
    verdict: Verdict
    prefix: tuple[str, ...]
    after: int
    times: float


class Simulator:
    """One module. Give it to `connect`, `serve_pty` or `serve_tcp`; its state outlives each link.

    It has a fix from the start. Use it from the event loop's thread only.

    Args:
        profile: The module, such as `"l89"`.
        speed: How many times faster than real time its clock runs, as far as the CPU allows.
        seed: For its sky, its scatter and its faults.
        echo: Whether a PSTM module sends each command back.
        baudrate: The rate that it has saved, if not the factory's.
        firmware: The version that it reports, if not the usual one.
        faults: What goes wrong in it and on its link.
        position: The latitude, longitude and altitude above mean sea level at which it stands.
            With neither this nor a route, it drives round a circle.
        route: A GPX file, a log or a recording to follow. It is read now, which blocks.
        route_speed_mps: A steady speed along the route, in place of the route's own times.
        start: The time of its first fix, in UTC unless it has a time zone. The default is the
            route's first time, or else the present.
        scatter_m: The standard deviation of each fix's error to the north, the east and upwards.
    """

    def __init__(
        self,
        profile: str | Profile,
        *,
        speed: float = 1,
        seed: int = 0,
        echo: bool = True,
        baudrate: int | None = None,
        firmware: str | None = None,
        faults: Faults | None = None,
        position: Sequence[float] | None = None,
        route: str | os.PathLike[str] | None = None,
        route_speed_mps: float | None = None,
        start: datetime | None = None,
        scatter_m: float = 0,
    ) -> None:
        self.profile: Profile = profiles.get(profile)
        """The module that it simulates."""
        check_speed(speed)
        check_baudrate(baudrate, self.profile.baudrates)
        if firmware is not None:
            check_firmware(firmware)
        scenario, start = make_scenario(position, route, route_speed_mps, start, scatter_m)
        self.received: list[str] = []
        """The last 4,096 commands that it heard, without `$` and checksum. It may be cleared."""
        self._rules: list[_Rule] = []
        self._module: SimulatedModule = create(
            self.profile,
            seed=seed,
            echo=echo,
            baudrate=baudrate,
            firmware=firmware,
            scenario=scenario,
            started=start,
        )
        self.corrections: bytearray = self._module.corrections
        """The last MiB of the RTCM 3 frames with a good CRC that it heard. It may be cleared."""
        self._module.screen = self._screen
        # The ports attach themselves to the runner. It is no part of the public interface.
        self.runner = RealTimeRunner(self._module, checked_faults(faults), speed, seed)

    @property
    def baudrate(self) -> int:
        """The rate at which it talks now."""
        return self._present().baudrate

    @property
    def flash_writes(self) -> int:
        """How often it has saved or restored its settings."""
        return self._module.flash_writes

    @property
    def faults(self) -> Faults:
        """Change one of them, or replace them all."""
        return self.runner.faults

    @faults.setter
    def faults(self, faults: Faults | None) -> None:
        self.runner.use(checked_faults(faults))

    @property
    def antenna(self) -> Antenna:
        """`"normal"`, `"open"` or `"short"`. A short loses the fix."""
        return self._module.antenna

    @antenna.setter
    def antenna(self, state: Antenna) -> None:
        if state not in get_args(Antenna):
            raise InputError(f"antenna is {state!r:.40}; give one of {get_args(Antenna)}.")
        self._module.antenna = state

    @property
    def sky_blocked(self) -> bool:
        """While this is true it tracks no satellite. Afterwards it searches as after a restart."""
        return self._module.engine.sky_blocked

    @sky_blocked.setter
    def sky_blocked(self, blocked: bool) -> None:
        self._present().engine.sky_blocked = checked_switch("sky_blocked", blocked)

    @property
    def jammed(self) -> bool:
        """While this is true its signals are weaker, and its jamming report shows the jammer."""
        return self._module.jammed

    @jammed.setter
    def jammed(self, jammed: bool) -> None:
        self._present().jammed = checked_switch("jammed", jammed)

    @property
    def powered(self) -> bool:
        """While this is false it is silent and deaf, but its links stay up. Then it boots."""
        return self._module.powered

    @powered.setter
    def powered(self, powered: bool) -> None:
        if not checked_switch("powered", powered):
            self._present().power_off()
            self.runner.wire.clear()
        elif not self.powered:
            self._present().power_on()
            self.runner.wake()

    @property
    def true_position(self) -> Position:
        """Where it really was at its latest epoch, without the scatter."""
        module = self._present()
        return Position(*module.engine.motion(module.epoch_at).place)

    def open(self, baudrate: int | None = None) -> Link:
        """A link to it, by default at its present rate. At another, both directions are noise."""
        check_baudrate(baudrate, ())
        return SimLink(self.runner, baudrate)

    def inject(self, data: str | bytes) -> None:
        """Send something to the host now, if there is one.

        Bytes go as they are. Text gets a line end, and `$` and a checksum where it lacks them.
        """
        module = self._present()
        if not isinstance(data, str):
            module.send_bytes(bytes(memoryview(data)))
        elif not data.isascii():
            raise InputError(f"{data!a:.80} is not ASCII. Give bytes to send it all the same.")
        elif "*" in (body := data.rstrip("\r\n").removeprefix("$")):
            module.send_bytes(f"${body}\r\n".encode())
        else:
            module.send(body)
        self.runner.wake()

    def enable(self, kind: str | type[Message]) -> None:
        """Have it send a periodic message, such as `"ZDA"`, from now on and after a reset."""
        self._present().switch(self._periodic(kind), True)

    def disable(self, kind: str | type[Message]) -> None:
        """The opposite of `enable`."""
        self._present().switch(self._periodic(kind), False)

    def power_cycle(self, *, backup: bool = True) -> None:
        """Unsaved settings are lost, and standby ends. Without `backup` power it starts cold."""
        self._present().power_on("hot" if backup else "cold")
        self.runner.wake()

    def unplug(self) -> None:
        """Its links are lost, and none opens until `plug`. The module itself runs on."""
        self.runner.set_plugged(False)

    def plug(self) -> None:
        """The opposite of `unplug`."""
        self.runner.set_plugged(True)

    def refuse(self, command: Chosen = None, *, after: int = 0, times: int | None = 1) -> None:
        """Have it answer a command with its error reply, and not carry it out.

        Args:
            command: A class, or the start of its text (`"PSTMPPS,2"`). `None` is any command.
            after: How many such commands pass first.
            times: How many are refused. `None` is all, until `obey`.
        """
        self._add_rule("refuse", command, after, times)

    def ignore(self, command: Chosen = None, *, after: int = 0, times: int | None = 1) -> None:
        """As `refuse`, but it says nothing at all."""
        self._add_rule("ignore", command, after, times)

    def obey(self) -> None:
        """Take back every `refuse` and `ignore`."""
        self._rules.clear()

    def __repr__(self) -> str:
        return f"<Simulator {self.profile.name}>"

    def _present(self) -> SimulatedModule:
        self.runner.catch_up()
        return self._module

    def _periodic(self, kind: str | type[Message]) -> str:
        name = str(getattr(kind, "wire", kind)).partition(",")[0].lstrip("$-").upper()
        if name not in (known := sorted(self._module.periodic_types)):
            raise InputError(
                f"The simulated {self.profile.name} has no periodic message {name!a:.40}. Try "
                f"{', '.join(get_close_matches(name, known, 2) or known)}, or use inject()."
            )
        return name

    def _add_rule(self, verdict: Verdict, command: Chosen, after: int, times: int | None) -> None:
        if not (isinstance(after, int) and after >= 0):
            raise InputError(f"after is {after!r:.40}; give a whole number, 0 or more.")
        if not (times is None or (isinstance(times, int) and times > 0)):
            raise InputError(f"times is {times!r:.40}; give a whole number above 0, or None.")
        prefix: tuple[str, ...] = ()
        if command is not None:
            text = command if isinstance(command, str) else command.wire
            prefix = tuple(body_of(text).split(","))
            if not self._module.knows(Line(prefix[0])):
                raise InputError(f"The {self.profile.name} profile has no command {prefix[0]:.40}.")
        self._rules.append(_Rule(verdict, prefix, after, times or math.inf))

    def _screen(self, line: Line) -> Verdict:
        self.received.append(line.body)
        del self.received[:-MAX_RECEIVED]
        verdict = None
        for rule in self._rules:
            if has_prefix(line.body.split(","), rule.prefix):
                if rule.after:
                    rule.after -= 1
                elif not verdict:
                    verdict = rule.verdict
                    rule.times -= 1
        self._rules = [rule for rule in self._rules if rule.times]
        return verdict

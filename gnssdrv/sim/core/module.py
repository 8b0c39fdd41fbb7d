"""The base of a family's module. `talker.py` and `listener.py` have more for it to use.

A family is a package, with its class in `gnssdrv.sim.<profile.family>.module.MODULE`:

    class Teseo(SimulatedModule):
        ECHOES = True

        def refusal(self, line):
            return f"{line.address}ERROR"

        @handles("PSTMSAVEPAR")                 # by address: it gets the Line
        def save_parameters(self, line):
            self.save(self.staged)
            return "PSTMSAVEPAROK"

        @handles(pstm.ColdStart)                # by class: it gets the parsed command
        def cold_start(self, command):
            self.engine.start("cold")

        @periodic("PSTMCPU")
        def cpu(self, fix):
            return "PSTMCPU,23.50,-1,98"

Handlers may be spread over mixins that each subclass `SimulatedModule`. To try one without I/O:

    module = create(profiles.get("l89"))
    module.feed(b"$PSTMSAVEPAR\\r\\n"); module.advance(module.now + 2); module.take()
"""

import random
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from importlib import import_module
from typing import Any, Literal

from gnssdrv.errors import InvalidCommandError, UnsupportedCommandError
from gnssdrv.profiles import Profile
from gnssdrv.protocol.dialect import model_of
from gnssdrv.protocol.text import frame
from gnssdrv.sim.core.engine import Solution as Solution
from gnssdrv.sim.core.lines import Bodies as Bodies
from gnssdrv.sim.core.lines import Line as Line
from gnssdrv.sim.core.lines import RefusedError as RefusedError
from gnssdrv.sim.core.lines import Transmission, each
from gnssdrv.sim.core.listener import Listener
from gnssdrv.sim.core.registry import handles as handles
from gnssdrv.sim.core.registry import periodic as periodic
from gnssdrv.sim.core.settings import Settings as Settings

Verdict = Literal["refuse", "ignore"] | None


class SimulatedModule(Listener):
    """As it stands, a plain talker that answers nothing."""

    ECHOES = False
    """Whether the family sends a command back after its replies."""
    ACTS_AT_ONCE: tuple[str, ...] = ()
    """The commands that it does not echo under the fault `unechoed_restarts`."""

    def __init__(self, profile: Profile, *, echo: bool = True, **options: Any) -> None:
        self.echo = echo and self.ECHOES
        self.screen: Callable[[Line], Verdict] = lambda line: None
        """The owner sees each command first, and may have it refused or ignored."""
        self._row_faults = random.Random(f"rows {options.get('seed', 0)}")
        self._count = 0
        self._last_reply_s = 0.0
        self._deferred: list[Callable[[], None]] | None = None
        super().__init__(profile, **options)

    # For a family to override.

    def knows(self, line: Line) -> bool:
        """Whether this module has the address. If not, `unknown` answers, with no echo."""
        return line.address in self._addresses

    def unknown(self, line: Line) -> Bodies:
        """The answer to a command that it lacks. Stay silent for another family's."""
        return None

    def refusal(self, line: Line) -> Bodies:
        """The answer to bad fields, to `RefusedError`, and when a test wants a refusal."""
        return None

    def unhandled(self, line: Line) -> Bodies:
        """The answer to a valid command of the profile that has no handler."""
        return None

    def accept_harmful(self, line: Line) -> Bodies:
        """Under the fault of this name, take a bad value, or else raise `RefusedError`."""
        raise RefusedError

    def extra_row(self, last: str) -> str:
        """What the `add_row` fault puts behind the last row of a reply."""
        return last

    # For a family to call.

    def reply(self, bodies: Bodies, *, after_s: float = 0, checksum: bool = True) -> None:
        """Answer the present command, ahead of what the handler returns or `after_s` later.

        The echo follows the last reply.
        """
        self._last_reply_s = max(self._last_reply_s, after_s)
        for body in each(bodies):
            self._answer(body, after_s, checksum=checksum)

    # For the owner.

    def take(self) -> bytes:
        """Empty `output`."""
        output, self.output = self.output, []
        return b"".join(item.data for item in output)

    @cached_property
    def _addresses(self) -> set[str]:
        return {form.address for form in self.profile.dialect.commands.values()}

    def on_command(self, line: Line) -> None:
        verdict = self.screen(line)
        if verdict == "ignore":
            return
        self._count += 1
        self._last_reply_s = 0
        deferred = self._deferred = []
        try:
            known = self.knows(line)
            bodies = self._respond(line, verdict) if known else self.unknown(line)
            self.reply(self._with_row_faults(list(each(bodies))))
        finally:
            self._deferred = None
        acts_first = self.faults.unechoed_restarts and line.address in self.ACTS_AT_ONCE
        if known and self.echo and not acts_first:
            self._answer(line.body, self._last_reply_s, checksum=line.checked, is_echo=True)
        for action in deferred:
            self._in(self._last_reply_s, action)

    def _respond(self, line: Line, verdict: Verdict) -> Bodies:
        if verdict == "refuse":
            return self.refusal(line)
        handlers = self._registry.handlers
        name = handlers.get(line.address)
        try:
            if name:
                return list(each(getattr(self, name)(line)))
            command = self.profile.dialect.prepare(line.body, self.firmware or None).command
            name = next((handlers[kind] for kind in type(command).__mro__ if kind in handlers), "")
            return list(each(getattr(self, name)(command) if name else self.unhandled(line)))
        except (RefusedError, InvalidCommandError, UnsupportedCommandError):
            if self.faults.accept_harmful:
                with suppress(RefusedError, ValueError, OverflowError):
                    return self.accept_harmful(line)
            return self.refusal(line)

    def _with_row_faults(self, bodies: list[str]) -> list[str]:
        """The rows of a reply are those of its sentences that share an address."""
        faults, rng = self.faults, self._row_faults
        if not (faults.lose_row or faults.add_row):
            return bodies
        counts = Counter(Line(body).address for body in bodies)
        if rows := [at for at, body in enumerate(bodies) if counts[Line(body).address] > 1]:
            if rng.random() < faults.add_row:
                bodies.insert(rows[-1] + 1, self.extra_row(bodies[rows[-1]]))
            if rng.random() < faults.lose_row:
                del bodies[rng.choice(rows)]
        return bodies

    def _answer(self, body: str, delay_s: float, *, checksum: bool, is_echo: bool = False) -> None:
        data = frame(body) if checksum else f"${body}\r\n".encode()
        item = Transmission(data, self.baudrate, self._count, is_echo)
        self._in(delay_s, partial(self._put, item))

    def _put(self, item: Transmission) -> None:
        if not self.stuck:
            self.output.append(item)

    def _in(self, delay_s: float, action: Callable[[], None]) -> None:
        if delay_s:
            self.after(delay_s, action)
        else:
            action()

    def _when_done(self, action: Callable[[], None]) -> None:
        if self._deferred is None:
            action()
        else:
            self._deferred.append(action)


def create(profile: Profile, *, started: datetime | None = None, **options: Any) -> SimulatedModule:
    """The module for a profile. Its family's code is imported only now."""
    family: type[SimulatedModule] = SimulatedModule
    if profile.family != "nmea":
        family = import_module(f"gnssdrv.sim.{profile.family}.module").MODULE
    if profile.identity and profile.identity.starts and not options.get("firmware"):
        options["firmware"] = f"{profile.identity.starts[0]}SIM"
    return family(_as_built(profile), started=started or datetime.now(UTC), **options)


def _as_built(profile: Profile) -> Profile:
    """Extending a profile teaches the driver new commands, but the module still lacks them."""
    if not profile.built_in:
        return profile
    had = set(map(model_of, profile.built_in.entries))
    return replace(profile, entries=tuple(e for e in profile.entries if model_of(e) in had))

"""One module of a rig."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from gnssdrv._util.threads import in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    InputError,
    LinkError,
    UnsupportedCommandError,
)
from gnssdrv.opening.module import open_module
from gnssdrv.opening.targets import resolve
from gnssdrv.procedures.first_fix_trials import check_seconds
from gnssdrv.procedures.jobs import Position
from gnssdrv.profiles import Profile
from gnssdrv.protocol.model import Record
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import LinkState, Session
from gnssdrv.testing import power
from gnssdrv.testing.traffic import Traffic

if TYPE_CHECKING:
    from gnssdrv.analysis import Comparison, FirstFixTrials, Summary
    from gnssdrv.sim import Simulator

_PLAIN_TYPES: tuple[tuple[type, type], ...] = (
    (bool, bool),
    (Integral, int),
    (Real, float),
    (str, str),
)
_POWER_UP_S = 30.0
_RETRY_S = 0.5


class _Connection(NamedTuple):
    session: Session
    simulator: "Simulator | None"


@dataclass(kw_only=True)
class Device:
    """A module under test, and how to reach it."""

    name: str
    """Its name in the test ids."""
    target: str
    """Its serial device or URL, as `gnssdrv.connect` takes it."""
    profile: Profile
    """Which module it is, as it was named or detected."""
    baudrate: int | None = None
    """The rate at which it is opened. It follows the rate at which the last connection ended."""
    rtscts: bool | None = None
    """Whether hardware flow control is used. `None` leaves that to the profile."""
    firmware: str | None = None
    """Its firmware version, if it tells one."""
    position: Position | None = None
    """The surveyed antenna, from the rig file or from a simulator's target."""
    extra: dict[str, Any] = field(default_factory=dict)
    """Your own keys, from the device's `extra` table in the rig file."""
    traffic: Traffic = field(default_factory=Traffic, repr=False, compare=False)
    """The last lines on the wire, which a failing test shows."""
    properties: list[tuple[str, object]] = field(default_factory=list, repr=False, compare=False)
    """Those of the running test's JUnit result."""
    _switch: power.Switch | None = field(default=None, repr=False, compare=False)
    _options: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    _open: list[_Connection] = field(default_factory=list, init=False, repr=False, compare=False)

    @asynccontextmanager
    async def connect(self, **options: Any) -> AsyncIterator[Receiver]:
        """`gnssdrv.connect` for this module, with any further options of that.

        If the rig can cut its power, `reconnect` is on by default, since the port may go with it.
        """
        usual: dict[str, Any] = {
            "profile": self.profile,
            "baudrate": self.baudrate,
            "rtscts": self.rtscts,
        }
        options = self._options | options
        if self._switch and "reconnect" not in options:
            usual |= {"reconnect": True, "silence_timeout": power.silence_timeout(self.target)}
        simulator = await in_thread(self._new_simulator) if self._is_simulated else None
        async with open_module(simulator or self.target, **usual | options) as (gnss, session, *_):
            session.firmware = session.firmware or self.firmware
            self.traffic.opened(gnss.baudrate)
            self._open.append(connection := _Connection(session, simulator))
            try:
                with session.observe(self.traffic):
                    yield gnss
            finally:
                self._open.remove(connection)
                if not simulator:  # each connection makes a new simulator
                    self.baudrate = gnss.baudrate or self.baudrate

    @property
    def can_power_cycle(self) -> bool:
        """Whether it is a simulator, or the rig file gives `power_off` and `power_on`."""
        return bool(self._switch) or self._is_simulated

    async def power_cycle(self, *, off_s: float = 2, timeout: float = 30) -> None:
        """Cut the power, put it back, and return when the module talks. An open `gnss` goes on.

        It raises a `GnssError` if a command fails, if the module does not fall silent, or if it
        stays so. The power is put back whatever happens, even if the test is cancelled.

        Args:
            off_s: For how long the module has to be silent before the power is put back. It is
                at least 1.5 s, and at least one and a half times the module's fix interval.
            timeout: How long the module may then take to send its first sentence.
        """
        check_seconds(off_s, "off_s")
        check_seconds(timeout, "timeout")
        if not self.can_power_cycle:
            raise UnsupportedCommandError(
                f"The power of {self.name} cannot be switched. List it in a file for --gnss-rig, "
                "with a power_off and a power_on command."
            )
        async with AsyncExitStack() as stack:
            if not self._live():
                try:
                    await stack.enter_async_context(self.connect())
                except LinkError:
                    if not self._switch:
                        raise
                    await self._revive(self._switch, off_s, timeout)
                    return
            live = self._live()
            simulators = [each.simulator for each in live if each.simulator]
            switch = self._switch or power.SimulatedSwitch(simulators)
            await power.cycle(switch, live[-1].session, off_s, timeout)

    def attach(
        self,
        figures: "Summary | Comparison | FirstFixTrials | Mapping[str, float | str | None]",
        name: str = "gnss",
    ) -> None:
        """Add figures to this test's JUnit result, as properties such as `gnss_cep95_m`.

        Each property begins with `name`. `gnss_json` holds all the figures, with their lists.
        A mapping of numbers and text gives one property for each value that is not `None`.
        """
        if isinstance(figures, Mapping):
            self.properties += _properties(figures, name)
            return
        if not isinstance(figures, Record):
            raise InputError(
                f"figures is {figures!a:.60}; give the result of summarize or first_fix_trials, "
                'or a mapping such as {"serial": "A17"}.'
            )
        for key, value in figures.model_dump(mode="json").items():
            if isinstance(value, int | float | str):
                self.properties.append((f"{name}_{key}", value))
        self.properties.append((f"{name}_json", figures.model_dump_json()))

    @property
    def _is_simulated(self) -> bool:
        return self.target.startswith("sim://")

    def _new_simulator(self) -> "Simulator":
        from gnssdrv.sim import from_url

        return from_url(self.target)

    def _live(self) -> list[_Connection]:
        return [each for each in self._open if each.session.state is not LinkState.CLOSED]

    async def _revive(self, switch: power.Switch, off_s: float, timeout: float) -> None:
        """The port cannot be opened, as when an adapter has hung or its power was left off."""
        async with power.switched_off(switch):
            await asyncio.sleep(off_s)
        async with AsyncExitStack() as stack:
            if not await within(timeout, stack.enter_async_context(self.connect(wait=True))):
                raise power.silent_error(timeout, f" {self.target} cannot be opened.")
            await power.hear_again(self._open[-1].session, timeout)


def _properties(figures: Mapping[str, object], name: str) -> list[tuple[str, object]]:
    """Values become plain ones, since pytest-xdist sends no others between its processes."""
    found: list[tuple[str, object]] = []
    for key, value in figures.items():
        if not (isinstance(key, str) and key and isinstance(value, Real | str | None)):
            raise InputError(
                f"Cannot attach {key!a:.40}: {value!a:.60}. Give a name, and a number or text."
            )
        if value is not None:
            kind = next(plain for wide, plain in _PLAIN_TYPES if isinstance(value, wide))
            found.append((f"{name}_{key}", kind(value)))
    return found


def begin_test(device: Device, listing: "Listing", properties: list[tuple[str, object]]) -> None:
    """Rid the device of what the last test left on it."""
    device.traffic, device.extra = Traffic(), deepcopy(listing.extra)
    device.properties = properties


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A module as the user named it."""

    name: str
    target: str
    profile: Profile | None = None
    baudrate: int | Literal["auto"] | None = None
    rtscts: bool | None = None
    options: dict[str, Any] = field(default_factory=dict, compare=False)
    """The other options of `connect`."""
    switch: power.CommandSwitch | None = None
    position: Position | None = None
    extra: dict[str, Any] = field(default_factory=dict, compare=False)

    def checked(self) -> Self:
        """Refuse a bad target now, and take the profile from one that implies it."""
        return replace(self, profile=resolve(self.target, self.profile).profile)

    async def identify(self) -> Device:
        """Power the module and open it once, to learn what was left open about it."""
        if not self.switch:
            return await self._identify()
        await self.switch.turn(True)
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _POWER_UP_S
        while True:  # Its port may come with the power, and it takes a while to boot.
            try:
                return await self._identify(deadline)
            except (LinkError, CommandTimeoutError) as error:
                if loop.time() >= deadline:
                    raise power.silent_error(_POWER_UP_S, f" {error}") from None
            await asyncio.sleep(_RETRY_S)

    async def _identify(self, booted_by: float | None = None) -> Device:
        options: dict[str, Any] = {"baudrate": self.baudrate, "rtscts": self.rtscts, **self.options}
        async with open_module(self.target, profile=self.profile, **options) as (gnss, session, *_):
            if booted_by is not None:
                await power.await_boot(session, booted_by)
            asks = self.profile and self.profile.identity and not self.target.startswith("replay:")
            if asks:
                await _ask_version(gnss)
            return Device(
                name=self.name,
                target=self.target,
                profile=gnss.profile,
                baudrate=gnss.baudrate or (None if self.baudrate == "auto" else self.baudrate),
                rtscts=self.rtscts,
                firmware=gnss.firmware,
                position=self.position,
                _switch=self.switch,
                _options=self.options,
            )


async def _ask_version(gnss: Receiver) -> None:
    """A module that does not tell can still be tested, unless all it sends is noise."""
    try:
        with suppress(CommandRejectedError):
            await gnss.version()
    except CommandTimeoutError:
        if gnss.stats.discarded_bytes and not gnss.stats.sentences:
            raise

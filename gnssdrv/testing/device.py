"""One module of a rig."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

from gnssdrv._connect import connect
from gnssdrv._opening import open_module
from gnssdrv._targets import resolve
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.testing.traffic import Traffic


@dataclass(kw_only=True)
class Device:
    """A module under test, and how to reach it."""

    name: str
    target: str
    profile: Profile
    baudrate: int | None = None
    """It follows the rate at which the last connection ended."""
    rtscts: bool | None = None
    firmware: str | None = None
    traffic: Traffic = field(default_factory=Traffic, repr=False, compare=False)
    """The last lines on the wire, which a failing test shows."""

    @asynccontextmanager
    async def connect(self, **options: Any) -> AsyncIterator[Receiver]:
        """`gnssdrv.connect` for this module, with any further options of that."""
        options = {
            "profile": self.profile,
            "baudrate": self.baudrate,
            "rtscts": self.rtscts,
            **options,
        }
        async with open_module(self.target, **options) as (gnss, session, _):
            session.firmware = session.firmware or self.firmware
            self.traffic.opened(gnss.baudrate)
            try:
                with session.observe(self.traffic):
                    yield gnss
            finally:
                if not self.target.startswith("sim://"):  # each connection makes a new simulator
                    self.baudrate = gnss.baudrate or self.baudrate


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A module as the user named it."""

    name: str
    target: str
    profile: Profile | None = None
    baudrate: int | None = None
    rtscts: bool | None = None

    def checked(self) -> Self:
        """Refuse a bad target now, and take the profile from one that implies it."""
        return replace(self, profile=resolve(self.target, self.profile).profile)

    async def identify(self) -> Device:
        """Open the module once, to learn what was left open about it."""
        async with connect(
            self.target, profile=self.profile, baudrate=self.baudrate, rtscts=self.rtscts
        ) as gnss:
            asks = self.profile and self.profile.identity and not self.target.startswith("replay:")
            if asks:
                await _ask_version(gnss)
            return Device(
                name=self.name,
                target=self.target,
                profile=gnss.profile,
                baudrate=gnss.baudrate or self.baudrate,
                rtscts=self.rtscts,
                firmware=gnss.firmware,
            )


async def _ask_version(gnss: Receiver) -> None:
    """A module that does not tell can still be tested, unless all it sends is noise."""
    try:
        with suppress(CommandRejectedError):
            await gnss.version()
    except CommandTimeoutError:
        if gnss.stats.discarded_bytes and not gnss.stats.sentences:
            raise

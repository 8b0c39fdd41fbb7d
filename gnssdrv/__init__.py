"""An asyncio driver for GNSS receiver modules.

The commands and messages are in `gnssdrv.nmea`, `gnssdrv.pstm`, `gnssdrv.pair` and
`gnssdrv.pqtm`, and simulated modules in `gnssdrv.sim`. Each loads only when imported.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

from gnssdrv._version import __version__ as __version__
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    FixTimeoutError,
    GnssError,
    InputError,
    InvalidCommandError,
    LinkError,
    NtripError,
    ReplayMismatchError,
    UnsupportedCommandError,
)

if TYPE_CHECKING:
    from gnssdrv.corrections.ntrip import NtripClient
    from gnssdrv.fix import Fix, Satellite, Signal
    from gnssdrv.health import Health
    from gnssdrv.logs import decode, decode_file, fixes_from_file
    from gnssdrv.opening.connect import connect
    from gnssdrv.procedures.assistance.report import AssistanceReport
    from gnssdrv.procedures.config.model import Config
    from gnssdrv.procedures.config.results import ConfigPlan, ConfigReport, SettingStatus
    from gnssdrv.procedures.jobs import Position
    from gnssdrv.procedures.timing.health import TimingHealth
    from gnssdrv.profiles import Profile
    from gnssdrv.protocol.enums import Constellation
    from gnssdrv.protocol.model import Ack, Command, Malformed, Message, Unknown
    from gnssdrv.protocol.rtcm import RtcmFrame
    from gnssdrv.raw.model import Observation, RawEpoch
    from gnssdrv.raw.reader import observations_from_file
    from gnssdrv.receiver import Receiver
    from gnssdrv.session.core import LinkState
    from gnssdrv.session.events import Event
    from gnssdrv.session.observer import Observer
    from gnssdrv.session.stats import Stats
    from gnssdrv.session.subscription import Subscription

# Each is imported on first use, so that `gnssdrv --help` or `decode` loads only what it needs.
_HOMES = {
    "opening.connect": "connect",
    "corrections.ntrip": "NtripClient",
    "fix": "Fix Satellite Signal",
    "health": "Health",
    "logs": "decode decode_file fixes_from_file",
    "procedures.assistance.report": "AssistanceReport",
    "procedures.config.model": "Config",
    "procedures.config.results": "ConfigPlan ConfigReport SettingStatus",
    "procedures.jobs": "Position",
    "procedures.timing.health": "TimingHealth",
    "profiles": "Profile",
    "protocol.enums": "Constellation",
    "protocol.model": "Ack Command Malformed Message Unknown",
    "protocol.rtcm": "RtcmFrame",
    "raw.model": "Observation RawEpoch",
    "raw.reader": "observations_from_file",
    "receiver": "Receiver",
    "session.core": "LinkState",
    "session.events": "Event",
    "session.observer": "Observer",
    "session.stats": "Stats",
    "session.subscription": "Subscription",
}
_LAZY = {name: home for home, names in _HOMES.items() for name in names.split()}
_PACKAGES = ("analysis", "custom", "nmea", "profiles", "protocol")

__all__ = [
    "Ack",
    "AssistanceReport",
    "Command",
    "CommandRejectedError",
    "CommandTimeoutError",
    "Config",
    "ConfigPlan",
    "ConfigReport",
    "Constellation",
    "Event",
    "Fix",
    "FixTimeoutError",
    "GnssError",
    "Health",
    "InputError",
    "InvalidCommandError",
    "LinkError",
    "LinkState",
    "Malformed",
    "Message",
    "NtripClient",
    "NtripError",
    "Observation",
    "Observer",
    "Position",
    "Profile",
    "RawEpoch",
    "Receiver",
    "ReplayMismatchError",
    "RtcmFrame",
    "Satellite",
    "SettingStatus",
    "Signal",
    "Stats",
    "Subscription",
    "TimingHealth",
    "Unknown",
    "UnsupportedCommandError",
    "connect",
    "decode",
    "decode_file",
    "fixes_from_file",
    "observations_from_file",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:

    def __getattr__(name):
        if name in _PACKAGES:
            return import_module(f"{__name__}.{name}")
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *_LAZY})

"""An asyncio driver for GNSS receiver modules.

The commands and messages are in `gnssdrv.nmea`, `gnssdrv.pstm`, `gnssdrv.pair` and
`gnssdrv.pqtm`, and simulated modules in `gnssdrv.sim`. Each loads only when imported.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

from gnssdrv._version import __version__ as __version__
from gnssdrv.errors import CommandRejectedError as CommandRejectedError
from gnssdrv.errors import CommandTimeoutError as CommandTimeoutError
from gnssdrv.errors import FixTimeoutError as FixTimeoutError
from gnssdrv.errors import GnssError as GnssError
from gnssdrv.errors import InputError as InputError
from gnssdrv.errors import InvalidCommandError as InvalidCommandError
from gnssdrv.errors import LinkError as LinkError
from gnssdrv.errors import NtripError as NtripError
from gnssdrv.errors import ReplayMismatchError as ReplayMismatchError
from gnssdrv.errors import UnsupportedCommandError as UnsupportedCommandError

if TYPE_CHECKING:
    from gnssdrv.corrections.ntrip import NtripClient as NtripClient
    from gnssdrv.fix import Fix as Fix
    from gnssdrv.fix import Satellite as Satellite
    from gnssdrv.fix import Signal as Signal
    from gnssdrv.health import Health as Health
    from gnssdrv.logs import decode as decode
    from gnssdrv.logs import decode_file as decode_file
    from gnssdrv.logs import fixes_from_file as fixes_from_file
    from gnssdrv.opening.connect import connect as connect
    from gnssdrv.procedures.assistance.report import AssistanceReport as AssistanceReport
    from gnssdrv.procedures.config.model import Config as Config
    from gnssdrv.procedures.config.results import ConfigPlan as ConfigPlan
    from gnssdrv.procedures.config.results import ConfigReport as ConfigReport
    from gnssdrv.procedures.config.results import SettingStatus as SettingStatus
    from gnssdrv.procedures.jobs import Position as Position
    from gnssdrv.procedures.timing.health import TimingHealth as TimingHealth
    from gnssdrv.profiles import Profile as Profile
    from gnssdrv.protocol.enums import Constellation as Constellation
    from gnssdrv.protocol.model import Ack as Ack
    from gnssdrv.protocol.model import Command as Command
    from gnssdrv.protocol.model import Malformed as Malformed
    from gnssdrv.protocol.model import Message as Message
    from gnssdrv.protocol.model import Unknown as Unknown
    from gnssdrv.protocol.rtcm import RtcmFrame as RtcmFrame
    from gnssdrv.raw.model import Observation as Observation
    from gnssdrv.raw.model import RawEpoch as RawEpoch
    from gnssdrv.raw.reader import observations_from_file as observations_from_file
    from gnssdrv.receiver import Receiver as Receiver
    from gnssdrv.session.core import LinkState as LinkState
    from gnssdrv.session.events import Event as Event
    from gnssdrv.session.observer import Observer as Observer
    from gnssdrv.session.stats import Stats as Stats
    from gnssdrv.session.subscription import Subscription as Subscription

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


logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:
    __all__ = sorted([*_LAZY, *(name for name in globals() if name.endswith("Error"))])

    def __getattr__(name):
        if name in _PACKAGES:
            return import_module(f"{__name__}.{name}")
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *_LAZY})

"""An asyncio driver for GNSS receiver modules.

The commands and messages are in `gnssdrv.nmea`, `gnssdrv.pstm`, `gnssdrv.pair` and
`gnssdrv.pqtm`, and simulated modules in `gnssdrv.sim`. Each loads only when imported.
"""

import logging

from gnssdrv._connect import connect
from gnssdrv.errors import (
    CommandRejectedError,
    CommandTimeoutError,
    FixTimeoutError,
    GnssError,
    InputError,
    InvalidCommandError,
    LinkError,
    ReplayMismatchError,
    UnsupportedCommandError,
)
from gnssdrv.fix import Fix, Satellite, Signal
from gnssdrv.logs import decode, decode_file, fixes_from_file
from gnssdrv.profiles import Profile
from gnssdrv.protocol.enums import Constellation
from gnssdrv.protocol.model import Ack, Command, Malformed, Message, Unknown
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import LinkState
from gnssdrv.session.stats import Stats
from gnssdrv.session.subscription import Subscription

__all__ = [
    "Ack",
    "Command",
    "CommandRejectedError",
    "CommandTimeoutError",
    "Constellation",
    "Fix",
    "FixTimeoutError",
    "GnssError",
    "InputError",
    "InvalidCommandError",
    "LinkError",
    "LinkState",
    "Malformed",
    "Message",
    "Profile",
    "Receiver",
    "ReplayMismatchError",
    "Satellite",
    "Signal",
    "Stats",
    "Subscription",
    "Unknown",
    "UnsupportedCommandError",
    "connect",
    "decode",
    "decode_file",
    "fixes_from_file",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

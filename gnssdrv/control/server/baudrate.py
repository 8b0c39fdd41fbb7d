"""Refuses what would move the module to a baud rate at which the service would not find it."""

import re
from typing import Any

from gnssdrv.errors import UnsupportedCommandError
from gnssdrv.outputs.base import Source
from gnssdrv.profiles import SETS_PARAMETER, SETS_PORT
from gnssdrv.protocol.text import body_of

_NMEA_PORT, _BAUDRATE, _CPU_CLOCK = "101", "102", "130"
_FASTEST_ON_SLOW_CLOCK = 230400


def check_command(gnss: Source, text: str) -> None:
    """Only a job follows the module to another rate, so no single command may move its port."""
    body = body_of(text).replace(" ", "").upper()
    restore = gnss.profile.actions.get("restore")
    parameter, value = found.groups() if (found := SETS_PARAMETER.match(body)) else (None, "")
    is_fast = (gnss.baudrate or 0) > _FASTEST_ON_SLOW_CLOCK
    if parameter == _CPU_CLOCK and is_fast and not re.fullmatch("(0X)?0+", value):
        raise UnsupportedCommandError(
            f"{body:.60} could lower the module's CPU clock, with which it loses data at "
            f"{gnss.baudrate} baud, so it was not sent. Lower the baud rate first."
        )
    if SETS_PORT.match(body) or parameter in (_NMEA_PORT, _BAUDRATE):
        way = "Set baudrate with `gnssdrv config apply`"
    elif restore and body.startswith(restore.wire) and _is_moved(gnss):
        way = "Use `gnssdrv restart TARGET factory`"
    else:
        return
    raise UnsupportedCommandError(
        f"{body:.60} could change the module's port or baud rate, which the service would not "
        f"follow, so it was not sent. {way}, or stop the service and use the serial port."
    )


def check_job(gnss: Source, name: str, arguments: dict[str, Any]) -> None:
    """For a service that expects the present rate at its next start."""
    rate = gnss.profile.baudrate if name == "factory_reset" else None
    if name in ("configure", "plan_config"):
        rate = arguments["config"].get("baudrate")
    if gnss.baudrate and rate not in (None, gnss.baudrate):
        raise UnsupportedCommandError(
            f"That would move the module from {gnss.baudrate} to {rate!s:.20} baud, where the "
            "service would not find it after a restart. Nothing was changed. Give the service's "
            'file baudrate = "auto" in [receiver] and no baudrate in [config], or stop the service '
            "and use the serial port."
        )


def _is_moved(gnss: Source) -> bool:
    return gnss.baudrate not in (None, gnss.profile.baudrate)

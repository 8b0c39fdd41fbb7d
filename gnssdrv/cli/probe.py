"""`gnssdrv probe`: what is on this port?"""

import json
from typing import Annotated

import typer

from gnssdrv import GnssError, profiles
from gnssdrv._opening import open_module
from gnssdrv.cli._common import BaudrateOption, ProfileOption, Target, emit, printable, run
from gnssdrv.session.core import Session
from gnssdrv.session.detect import detect, likely_baudrates


def register(app: typer.Typer) -> None:
    app.command()(probe)


def probe(
    target: Target,
    profile: ProfileOption = None,
    baudrate: BaudrateOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Find a module's profile, baud rate and firmware. Only version queries are sent."""

    async def job() -> None:
        async with open_module(target, profile=profile, baudrate=baudrate) as (gnss, session, _):
            if gnss.firmware is None and (profile or gnss.profile.identity):
                await _confirm(session, scan=baudrate is None)
            found = {
                "profile": gnss.profile.name,
                "baudrate": gnss.baudrate,
                "firmware": gnss.firmware,
            }
        lines = (f"{key}: {value or 'unknown'}" for key, value in found.items())
        emit(json.dumps(found) if as_json else printable("\n".join(lines)))

    run(job())


async def _confirm(session: Session, *, scan: bool) -> None:
    """With a profile named, `connect` has neither scanned nor asked."""
    named = session.profile
    rates = None
    if scan and session.baudrate:
        rates = list(dict.fromkeys([session.baudrate, *likely_baudrates(profiles.modules())]))
    found, session.firmware = await detect(session, profiles.modules(), rates)
    if found and found is not named and named.family != "nmea":
        raise GnssError(
            f"Firmware {session.firmware} is that of {found.name}, not {named.name}. "
            "Leave --profile out."
        )

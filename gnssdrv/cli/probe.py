"""`gnssdrv probe`: find a module's profile, baud rate and firmware."""

import contextlib
import json
import logging
import re
from collections.abc import Iterator

from gnssdrv import CommandTimeoutError, GnssError, profiles
from gnssdrv.cli._common import AsJson, complete, emit, printable, say
from gnssdrv.cli._outcome import CHECK_THE_WIRE
from gnssdrv.cli._target import Target, takes_target
from gnssdrv.session.core import Session
from gnssdrv.session.detect import detect, likely_baudrates, progress


@takes_target()
def probe(
    target: Target,
    as_json: AsJson = False,
) -> None:
    """Find a module's profile, baud rate and firmware. Only version queries are sent."""

    async def job() -> dict[str, object]:
        async with target.open() as opened:
            gnss = opened.receiver
            if opened.remote:  # The service has settled the profile and the rate.
                await opened.remote.require_module()
                if gnss.profile.identity:
                    await gnss.version()
            elif "profile" in target.options or (gnss.firmware is None and gnss.profile.identity):
                await _confirm(opened.session, scan="baudrate" not in target.options)
            return {
                "profile": gnss.profile.name,
                "baudrate": gnss.baudrate,
                "firmware": gnss.firmware,
            }

    with _showing_rates():
        found = complete(job())
    lines = (f"{key}: {value or 'unknown'}" for key, value in found.items())
    emit(json.dumps(found) if as_json else printable("\n".join(lines)))


@contextlib.contextmanager
def _showing_rates() -> Iterator[None]:
    """A module that is found at the first rate leaves nothing to show."""
    tried: list[str] = []

    def show(record: logging.LogRecord) -> bool:
        tried.append(record.getMessage())
        if len(tried) > 1:
            say("\n".join(tried if len(tried) == 2 else tried[-1:]))
        return False

    progress.addFilter(show)
    progress.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        progress.removeFilter(show)
        progress.setLevel(logging.NOTSET)


async def _confirm(session: Session, *, scan: bool) -> None:
    """With a profile named, `connect` has not checked that it is the module's."""
    named = session.profile
    rates = None
    if scan and session.baudrate:
        rates = list(dict.fromkeys([session.baudrate, *likely_baudrates(profiles.modules())]))
    found, session.firmware = await detect(session, profiles.modules(), rates)
    fits = named.identity and re.match(named.identity.pattern, session.firmware or "")
    if fits or named.family == "nmea":
        return
    if found:
        raise GnssError(
            f"Firmware {session.firmware} is that of {found.name}, not {named.name}. "
            "Leave --profile out."
        )
    if session.firmware:
        say(f"Firmware {session.firmware} is of no known module, so {named.name} is unconfirmed.")
    elif named.identity:
        raise CommandTimeoutError(
            f"The module talks, but answers no version query, so nothing shows that it is "
            f"{named.name}. {CHECK_THE_WIRE}"
        )
    else:
        say(f"The profile {named.name} has no version query, so it is unconfirmed.")

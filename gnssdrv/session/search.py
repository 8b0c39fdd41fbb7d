"""Finds what `connect` was not told: the baud rate, or the module as well."""

import logging

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv.session.core import Session
from gnssdrv.session.detect import detect, find_baudrate, likely_baudrates
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.observer import tell
from gnssdrv.session.stats import count_sentences

log = logging.getLogger("gnssdrv")


async def rates_to_try(session: Session, *, detects: bool) -> list[int]:
    named = session.profile
    candidates = [named] if named.baudrates and not detects else await in_thread(profiles.modules)
    # A named module may have been moved to a rate that its manual does not list.
    return likely_baudrates(candidates, also_common=not detects)


async def find_rate(session: Session) -> None:
    if session.baudrate and session.is_live:
        await find_baudrate(session, [session.profile], await rates_to_try(session, detects=False))
    _end_search(session)


def _end_search(session: Session) -> None:
    stats = session.stats
    stats.bad_checksums = stats.discarded_bytes = stats.missing_checksums = 0  # at wrong rates
    stats.overlong_sentences = stats.timeouts = 0
    tell(session.observers, "identified", session.profile.name, session.firmware)


async def find_module(session: Session, *, scan: bool) -> None:
    candidates = profiles.modules()
    rates = likely_baudrates(candidates) if scan and session.baudrate else None
    sentences = count_sentences(session.stats)
    profile, firmware = await detect(session, candidates, rates)
    talks = count_sentences(session.stats) > sentences
    session.firmware = firmware
    if profile:
        session.adopt(profile)
    _end_search(session)
    if profile:
        return
    if firmware:
        why = f"Firmware {firmware} is of no known module."
    elif not talks:
        why = (
            "The module sends only RTCM 3 frames, as a base station does, and so gives no fixes. "
            "Switch its NMEA output on with its maker's tool, or take the frames with "
            "rtcm_frames() or `gnssdrv record`."
        )
    else:
        mute = " or ".join(each.name for each in candidates if not each.identity)
        why = (
            f"The module talks, but answers no version query. Most likely it does not hear the "
            f"host: check {CHECK_TX}. It is also normal for {mute}, and for other makers' modules."
        )
    log.warning(
        "%s The nmea profile is used, which has no commands. If you know the module, name it with "
        "profile= or --profile: %s.",
        why,
        ", ".join(each.name for each in candidates),
    )

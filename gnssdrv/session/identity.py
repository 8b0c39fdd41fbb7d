"""Keeps track of which module is on the link, for a session that reconnects.

What the user left to detection is searched for again after each reopening. The module can also
change while the link stays up, as on a board's own UART. That shows as a gap in the output, a
reboot, or a vendor sentence that the profile lacks, and each of these leads to a version query. A
module that has told no version is asked again at growing intervals, as it may only have been deaf.

A profile that the user named stays. But if the module says that it is another one, by its version
or by its sentences, that is reported. It is asked for this only if the profile has no version query
of its own, and the module keeps sending a sentence that the profile lacks.
"""

import asyncio
import contextlib
import logging
import re
from collections import Counter

from gnssdrv import profiles
from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import CommandRejectedError, CommandTimeoutError, GnssError
from gnssdrv.profiles import Profile
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session import search
from gnssdrv.session.core import Session
from gnssdrv.session.detect import detect, find_baudrate
from gnssdrv.session.observer import Observer, tell

log = logging.getLogger("gnssdrv")

_BOOT_S = 3.0
_DEAF_S = 10.0
"""A module that was known has so long to answer before it counts as unknown."""
_RETRY_S, _LONGEST_RETRY_S = 5.0, 600.0
_MAX_ADDRESSES = 64
_UNEXPECTED_SENTENCES = 3
_RATES_IN_A_ROW = 4


class IdentityWatch(Observer):
    def __init__(self, session: Session, *, detects: bool) -> None:
        self._session = session
        self._detects = detects
        rate = session.settings.baudrate
        self._scans = rate == "auto" or (detects and rate is None)
        self._firmware = session.firmware
        """The last one known. The session forgets it with the link."""
        self._needs_check = asyncio.Event()
        self._addresses: Counter[str] = Counter()
        """Of the vendor sentences since the last gap."""
        self._reported: tuple[str, str | None] | None = None
        session.observers.append(self)
        session.watchdog.on_gap.append(self._note_gap)
        session.on_firmware = self._note_firmware

    async def search(self) -> tuple[Profile, str | None] | None:
        """On a reopened link. Raises `CommandTimeoutError` if no module is heard."""
        session = self._session
        self._note_gap()
        scans = self._scans and session.baudrate
        # A module that was told to stop is left alone. It is identified once it talks.
        if session.watchdog.in_pause or not (self._detects or scans):
            return None
        wait_s = _BOOT_S + session.watchdog.cadence.interval_s
        is_heard = await session.hear_output(wait_s)
        if scans and not is_heard:
            candidates = await in_thread(profiles.modules) if self._detects else [session.profile]
            await find_baudrate(session, candidates, await self._rates())
        found = await self._identify() if self._detects else None
        self._needs_check.clear()
        return found

    def adopt(self, profile: Profile, firmware: str | None) -> bool:
        """Whether that is another module than the last."""
        session, before = self._session, self._firmware
        session.firmware = self._firmware = firmware
        if profile is session.profile and firmware == before:
            return False
        log.debug("The module is now %s, with firmware %s.", profile.name, firmware or "unknown")
        session.adopt(profile)
        tell(session.observers, "identified", profile.name, firmware)
        session.router.events.module_found(profile.name)
        return True

    async def until_changed(self) -> None:
        """On an open link: return once another module has been adopted."""
        session, retries = self._session, Backoff(_RETRY_S, _LONGEST_RETRY_S)
        while True:
            is_unknown = self._detects and not self._firmware
            await within(retries.next() if is_unknown else None, self._needs_check.wait())
            while session.watchdog.in_pause:  # noqa: ASYNC110 - its end has no event
                await asyncio.sleep(1)
            if not self._detects:
                self._needs_check.clear()
                await self._report_other_module()
                continue
            with contextlib.suppress(GnssError):  # A silent or lost link is dealt with elsewhere.
                async with session.recovering():
                    await session.hear_output(_BOOT_S)
                    self._needs_check.clear()
                    if self.adopt(*(await self._confirm() or await self._identify())):
                        return
            await asyncio.sleep(1)

    def note_reboot(self) -> None:
        self._needs_check.set()

    def sentences(self, sentences: list[Sentence]) -> None:
        for _, body, _ in sentences:
            if body.startswith("P") and len(self._addresses) < _MAX_ADDRESSES:
                address = body.partition(",")[0]
                self._addresses[address] += 1
                if self._addresses[address] == _UNEXPECTED_SENTENCES:
                    profile = self._session.profile
                    if profile.family != "nmea" and not profile.dialect.forms_at(address):
                        self._needs_check.set()

    def _note_gap(self) -> None:
        self._addresses.clear()
        self._session.contradiction = None
        self._needs_check.set()

    def _note_firmware(self) -> None:
        if not self._detects or self._session.firmware != self._firmware:
            self._needs_check.set()

    async def _rates(self) -> list[int]:
        """The last rate comes up again and again, as the module may only be slow to return."""
        session = self._session
        assert session.baudrate
        usual = [session.other_baudrate, *await search.rates_to_try(session, detects=self._detects)]
        others = [rate for rate in dict.fromkeys(usual) if rate and rate != session.baudrate]
        rates = []
        for at in range(0, len(others), _RATES_IN_A_ROW):
            rates += [session.baudrate, *others[at : at + _RATES_IN_A_ROW]]
        return rates

    async def _confirm(self) -> tuple[Profile, str | None] | None:
        """By the present profile's own query, whose reply reaches no subscriber."""
        session = self._session
        if identity := session.profile.identity:
            with contextlib.suppress(CommandRejectedError, CommandTimeoutError):
                firmware = identity.firmware_in(await session.execute(identity.query))
                if _is_of(session.profile, firmware):
                    return session.profile, firmware
        return None

    async def _identify(self) -> tuple[Profile, str | None]:
        now = asyncio.get_running_loop().time
        deadline = now() + _DEAF_S * bool(self._firmware)
        while True:
            profile, firmware = await detect(self._session, profiles.modules(), None)
            if firmware or now() >= deadline:
                break
        return profile or await in_thread(lambda: profiles.get("nmea")), firmware

    async def _report_other_module(self) -> None:
        session = self._session
        named, firmware = session.profile, session.firmware
        heard = [each for each, count in self._addresses.items() if count >= _UNEXPECTED_SENTENCES]
        lacked = [each for each in heard if not named.dialect.forms_at(each)]
        if lacked and not named.identity and named.family != "nmea":
            with contextlib.suppress(GnssError):
                async with session.recovering():
                    _, firmware = await detect(session, await in_thread(profiles.modules), None)
        found, sign = [], ""
        if firmware and not _is_of(named, firmware):
            found = [each for each in await in_thread(profiles.modules) if _is_of(each, firmware)]
            sign = f"has the firmware {firmware}"
        elif named.family != "nmea" and not any(map(named.dialect.knows_vendor, self._addresses)):
            found = await in_thread(lambda: profiles.senders(heard)) if heard else []
            sign = f"sends {', '.join(sorted(heard)):.100}"
        session.contradiction = None
        if found:
            names = " or ".join(each.name for each in found)
            session.contradiction = (
                f"The module {sign}, so it is {names}, and not {named.name} as it was named. "
                "Correct the profile, or leave it out to have the module detected."
            )
            if self._reported != (names, firmware):
                self._reported = names, firmware
                log.warning("%s", session.contradiction)
                session.router.events.module_found(found[0].name)
        elif firmware:
            self._reported = None


def _is_of(profile: Profile, firmware: str | None) -> bool:
    return bool(profile.identity and firmware and re.match(profile.identity.pattern, firmware))

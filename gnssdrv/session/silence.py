"""Meets a silence in steps, the mildest first: ask the module, start its engine, drop the link.

The supervisor takes the further steps: it reopens the link, and searches for the module. A module
that answers keeps its link, since the wires and the baud rate are evidently right.
"""

import asyncio
import contextlib
import logging
import math
from typing import Any

from gnssdrv._util.trouble import TroubleLog
from gnssdrv.errors import CommandRejectedError, GnssError, LinkError
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Ack, Command
from gnssdrv.session.core import Session
from gnssdrv.session.exchange import NO_CHECKSUMS, ONLY_NOISE
from gnssdrv.session.observer import Observer
from gnssdrv.session.stats import is_only_noise

log = logging.getLogger("gnssdrv")

_ASK_S = 1.5
_LOCK_S = 2.0
"""Corrections hold the job lock for a frame at a time, and a job for longer."""
_START_S = 5.0
_START_EVERY_S = 60.0
"""A start costs a running engine its fix, and its output may only be slow or switched off."""


class SilenceWatch(Observer):
    def __init__(self, session: Session, *, recovers: bool) -> None:
        """Unless it `recovers`, nothing is written, and a reply is as good as output."""
        self._session = session
        self._watchdog = session.watchdog
        self._recovers = recovers
        self._now = asyncio.get_running_loop().time
        self._started_at = -math.inf
        self._trouble = TroubleLog()
        self._silent_since = -math.inf

    def sentences(self, sentences: list[Sentence]) -> None:
        """It observes only while a module answers but sends nothing, to log the end of that."""
        if self._watchdog.cadence.last_output > self._silent_since:
            self._session.observers.remove(self)
            self._trouble.ended("The module sends its sentences again.")

    async def until_dead(self) -> LinkError:
        """Gives the reason for which the link is to be dropped."""
        session, watchdog = self._session, self._watchdog
        if not self._recovers:
            await watchdog.silence(lambda: session.last_heard)
        while self._recovers:
            await watchdog.silence()
            silent_since = watchdog.cadence.last_output
            if not watchdog.hears_noise:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_LOCK_S) as wait, session.recovering():
                        wait.reschedule(None)
                        if await self._try_to_restore_output(silent_since):
                            continue
            # A reply to anyone shows that the link works.
            last_heard = session.last_heard
            await asyncio.sleep(last_heard + watchdog.timeout - self._now())
            if session.last_heard == last_heard and watchdog.cadence.last_output == silent_since:
                break
        stats, is_lenient = session.stats, session.settings.allow_missing_checksum
        if is_only_noise(stats):
            advice = ONLY_NOISE
        elif stats.missing_checksums and not (stats.sentences or is_lenient):
            advice = NO_CHECKSUMS
        else:
            advice = (
                "Check power, wiring and baud rate; for a module that is quiet on purpose, raise "
                "silence_timeout or --silence-timeout."
            )
        return LinkError(
            f"No sentence from {session.link_name} for {watchdog.timeout:g} s. {advice}"
        )

    async def _try_to_restore_output(self, silent_since: float) -> bool:
        """Whether the module shows a sign of life."""
        profile, cadence = self._session.profile, self._watchdog.cadence
        if self._watchdog.in_pause or cadence.last_output > silent_since:  # by the last job
            return True
        answers = profile.identity is not None and await self._is_answered(profile.identity.query)
        start = profile.actions.get("resume")
        is_due = self._now() > self._started_at + _START_EVERY_S and not self._watchdog.in_pause
        # A stopped engine may leave the module deaf to all else.
        if start and is_due and cadence.last_output == silent_since:
            is_taken = await self._is_answered(start)
            # One that talks before it has answered anything has only booted.
            answers |= is_taken and cadence.last_output == silent_since
            if answers:
                self._started_at = self._now()
                await self._session.hear_output(_START_S)
            if answers and cadence.last_output > silent_since:
                log.warning("The module had fallen silent, so its engine was started.")
        if cadence.last_output > silent_since:
            return True
        if answers:
            self._silent_since = silent_since
            if self not in self._session.observers:
                self._session.observers.append(self)
            self._trouble.failed(
                "The module answers commands, but sends nothing of its own. Its sentences may be "
                "switched off, or its fix interval may be long."
            )
        return answers

    async def _is_answered(self, command: Command[Any]) -> bool:
        with contextlib.suppress(GnssError):
            try:
                reply = await self._session.execute(command, timeout=_ASK_S)
            except CommandRejectedError:
                return True
            return not isinstance(reply, Ack) or reply.confirmed
        return False

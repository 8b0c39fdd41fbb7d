"""Finds a module's baud rate by listening, and its kind by version queries alone."""

import asyncio
import contextlib
import logging
import re
from collections.abc import Sequence
from functools import partial

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread
from gnssdrv._util.waiting import within
from gnssdrv.errors import CommandTimeoutError, GnssError, InputError, renew
from gnssdrv.profiles import Profile
from gnssdrv.protocol.collector import Collector, Step
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Message
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.protocol.text import frame
from gnssdrv.session.diagnosis import SAMPLE_BYTES, UBX_SYNC, Heard, diagnose, show
from gnssdrv.session.exchange import FIND_BAUDRATE, Terms
from gnssdrv.session.for_jobs import JobSession
from gnssdrv.session.observer import Observer

log = logging.getLogger("gnssdrv")
progress = logging.getLogger("gnssdrv.search")
"""Tells each baud rate as it is tried."""

_POPULAR = (115200, 38400, 921600, 230400, 57600, 19200, 4800)
_COMMON = (9600, 460800, *_POPULAR)
_TEXT = bytes(range(0x20, 0x7F)) + b"\r\n"
_NOISE_BYTES = 12
_BACKLOG_S = 6.0
_IDLE_BYTES = 250
_EPOCH_S = 1.05
_SLOW_SENTENCE_S = 1.5
_ASK_AFTER_S = 0.3
_QUERY_GAP_S = 0.08
_MAX_VERSIONS = 4


def likely_baudrates(candidates: Sequence[Profile], *, also_common: bool = False) -> list[int]:
    """Every rate that the modules allow: their defaults, the popular ones, then the rest."""
    defaults = sorted({profile.baudrate for profile in candidates})
    allowed = sorted({rate for profile in candidates for rate in profile.baudrates}, reverse=True)
    popular = [rate for rate in _POPULAR if rate in allowed]
    return list(dict.fromkeys([*defaults, *popular, *allowed, *(_COMMON if also_common else ())]))


async def find_baudrate(
    session: JobSession, candidates: Sequence[Profile], baudrates: Sequence[int] | None
) -> None:
    """Leave the link at a rate where the module is heard; with `None`, only listen as it is.

    Raises `CommandTimeoutError`, back at the first rate, if it is heard at none.
    """
    probe = _Probe(session, candidates)
    with session.observe(probe):
        await probe.scan(baudrates)


async def detect(
    session: JobSession, candidates: Sequence[Profile], baudrates: Sequence[int] | None
) -> tuple[Profile | None, str | None]:
    """Find the rate, then the profile and firmware. What is not certain is `None`."""
    probe = _Probe(session, candidates)
    with session.observe(probe):
        await probe.scan(baudrates)
        await probe.identify()
    if (
        not probe.profile
    ):  # Only now, so that a plug-in can neither delay nor override a built-in one.
        for version in probe.versions:
            if profile := await in_thread(partial(profiles.installed_for, version)):
                return profile, version
    return probe.profile, probe.firmware


class _Probe(Observer):
    def __init__(self, session: JobSession, candidates: Sequence[Profile]) -> None:
        self.profile: Profile | None = None
        self.firmware: str | None = None
        self.versions: list[str] = []
        """All that the module has told, as it may answer several queries."""
        self._candidates = candidates
        self._session = session
        self._loop = asyncio.get_running_loop()
        self._input = asyncio.Event()
        self._bytes = self._noise = 0
        self._heard = False
        self._sample = b""
        self._findings: dict[int | None, tuple[Heard, bytes]] = {}
        """By baud rate, what came in place of sentences."""
        self._rtcm = RtcmScanner()
        self._queries = {}
        for profile in candidates:
            if identity := profile.identity:
                request = profile.dialect.prepare(identity.query)
                self._queries[request.body] = (request, identity)

    async def scan(self, baudrates: Sequence[int] | None) -> None:
        first = self._session.baudrate
        rates: Sequence[int | None] = baudrates or [None]
        # Noise ends a try at once. But binary frames among the sentences look like noise too, so
        # such rates get a second try at full length, as does a rate that is the only one.
        for rate in rates:
            if await self._try(rate, leave_on_noise=True, ask=not self._heard_noise()):
                return
            if self._cause_is_plain():
                break
        for rate in rates if self._findings or len(rates) == 1 else rates[:1]:
            if self._cause_is_plain():
                break
            if await self._try(rate, leave_on_noise=False, ask=True):
                return
        if baudrates and first:
            await self._session.set_baudrate(first)
        raise self._failure(baudrates)

    def _heard_noise(self) -> bool:
        return any(heard is not Heard.ECHO for heard, _ in self._findings.values())

    def _cause_is_plain(self) -> bool:
        """A module echoes at its own rate alone, and a wire at any."""
        kinds = [heard for heard, _ in self._findings.values()]
        return any(each.is_plain for each in kinds) or kinds.count(Heard.ECHO) > 1

    def _failure(self, baudrates: Sequence[int] | None) -> CommandTimeoutError:
        """The bytes go in a note: they vary, and a text that is logged once must not."""
        findings, order = self._findings, list(Heard)
        rate = min(findings, key=lambda each: order.index(findings[each][0]), default=None)
        heard, sample = findings.get(rate, (Heard.NOTHING, b""))
        is_vague = heard in (Heard.NOISE, Heard.NOTHING)
        rates = baudrates if is_vague or not baudrates else [rate]
        where = f" at {', '.join(map(str, dict.fromkeys(rates)))} baud" if rates else ""
        text = f"Listened to {self._session.link_name}{where} and heard {heard}"
        if heard is Heard.NOISE and self._session.baudrate and not baudrates:
            text += f" If it is the rate, {FIND_BAUDRATE}"
        error = CommandTimeoutError(text)
        if sample:
            error.add_note(f"The first bytes{f' at {rate} baud' if rate else ''}: {show(sample)}")
        return error

    async def identify(self) -> None:
        start, self._bytes = self._loop.time(), 0
        byte_s = 10 / self._session.effective_baudrate
        # Twice, as a module may drop a command; its answer may queue behind an epoch.
        for wait_s in (0.4, min(800 * byte_s, 0.8) + 0.1):
            await self._ask()
            await self._await_version(wait_s)
        # Where the output does not fit the rate, the answer is at the end of a full buffer.
        while not self.profile:
            waited_s = self._loop.time() - start
            if waited_s > _BACKLOG_S or waited_s / byte_s - self._bytes > _IDLE_BYTES:
                break
            await self._await_version(0.1)

    async def _try(self, rate: int | None, *, leave_on_noise: bool, ask: bool) -> bool:
        if rate and rate != self._session.baudrate:
            try:
                await self._session.set_baudrate(rate)
            except InputError as error:
                log.info("%s", error)
                return False
        if rate:
            progress.debug("Listening at %d baud.", rate)
        self._bytes = self._noise = 0
        self._heard, self._sample = False, b""
        self._rtcm.reset()
        start = self._loop.time()
        while not self._heard:
            if leave_on_noise and self._noise >= _NOISE_BYTES and UBX_SYNC not in self._sample:
                break
            if ask and not await self._input_before(start + _ASK_AFTER_S):
                ask = False
                await self._ask()  # its output may be switched off
            elif not ask:
                # Text is coming in, but at a low rate a whole sentence takes a while.
                extra_s = _SLOW_SENTENCE_S if self._bytes and not self._noise else 0
                if not await self._input_before(start + _EPOCH_S + extra_s):
                    break
        if self._sample and not self._heard:
            sent = [frame(body) for body in self._queries]
            self._findings[rate] = diagnose(self._sample, sent), self._sample
        return self._heard

    async def _ask(self) -> None:
        for request, _ in self._queries.values():
            if self.profile:
                return
            with contextlib.suppress(CommandTimeoutError):
                await self._session.send_raw(request, Terms(_ASK_AFTER_S, raw=True, at_once=True))
            await self._await_version(_QUERY_GAP_S)

    async def _await_version(self, wait_s: float) -> None:
        deadline = self._loop.time() + wait_s
        while not self.profile and await self._input_before(deadline):
            pass

    async def _input_before(self, deadline: float) -> bool:
        self._input.clear()
        if not self._session.error and self._loop.time() < deadline:
            await within(deadline - self._loop.time(), self._input.wait())
        if self._session.error:
            raise renew(self._session.error)
        return self._input.is_set()

    def received(self, data: bytes) -> None:
        self._bytes += len(data)
        self._sample += data[: SAMPLE_BYTES - len(self._sample)]
        self._noise += len(data.translate(None, _TEXT))
        self._heard |= bool(self._rtcm.feed(data))  # some modules send nothing else
        self._input.set()

    def lost(self, reason: str) -> None:
        self._input.set()

    def sentences(self, sentences: list[Sentence]) -> None:
        self._heard = True
        for raw, body, checked in sentences:
            for request, identity in self._queries.values() if checked else ():
                collector = Collector(request)
                if collector.feed(body.split(","), raw) is Step.DONE:
                    with contextlib.suppress(GnssError):
                        if isinstance(reply := collector.result(), Message):
                            self._note_firmware(
                                identity.firmware_in(reply), asked=not identity.banners
                            )

    def _note_firmware(self, firmware: str | None, *, asked: bool) -> None:
        """A module may tell its chip's version first, so an unknown one ends nothing."""
        if firmware and not self.profile:
            if firmware not in self.versions and len(self.versions) < _MAX_VERSIONS:
                self.versions.append(firmware)
            for profile in self._candidates:
                if profile.identity and re.match(profile.identity.pattern, firmware):
                    self.profile = profile
            if self.profile or asked or not self.firmware:
                self.firmware = firmware

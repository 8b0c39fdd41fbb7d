"""Opens a session, and closes it whatever happens."""

import logging
import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from gnssdrv import profiles
from gnssdrv._targets import Resolved, Target, resolve
from gnssdrv._threads import in_thread
from gnssdrv.errors import InputError
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import Options, Session, check_timeout
from gnssdrv.session.detect import detect, likely_baudrates

if TYPE_CHECKING:
    from gnssdrv.recording.recorder import Recorder

log = logging.getLogger("gnssdrv")
SILENCE_TIMEOUT_S = 10.0


class Opened(NamedTuple):
    receiver: Receiver
    session: Session
    recorder: "Recorder | None"


@asynccontextmanager
async def open_module(
    target: Target,
    *,
    profile: str | Profile | None = None,
    baudrate: int | None = None,
    reconnect: bool = False,
    on_reconnect: Callable[[Receiver], Awaitable[None]] | None = None,
    silence_timeout: float | None = None,
    rtscts: bool | None = None,
    allow_missing_checksum: bool = False,
    earliest_date: date | None = None,
    record: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> AsyncIterator[Opened]:
    """`connect`, for those parts of gnssdrv that need more than the receiver."""
    if baudrate is not None and not (isinstance(baudrate, int) and 0 < baudrate < 2**31):
        raise InputError(f"baudrate is {baudrate!r}; give a whole number such as 9600.")
    check_timeout(silence_timeout, "silence_timeout")
    resolved, first = await in_thread(lambda: _load(target, profile, record))
    if resolved.replay:  # its pauses are the reader's
        silence_timeout = math.inf
    options = Options(
        reconnect=reconnect,
        silence_timeout=silence_timeout or (SILENCE_TIMEOUT_S if reconnect else math.inf),
        allow_missing_checksum=allow_missing_checksum,
        earliest_date=earliest_date,
    )
    if reconnect and not resolved.reopens:
        raise InputError("A stream cannot be reopened. Leave reconnect off, or give a target name.")
    session = Session(first, resolved.open, options)
    receiver = Receiver(session)
    if on_reconnect:
        session.on_reconnect = lambda: on_reconnect(receiver)
    recorder = None
    async with AsyncExitStack() as stack:
        if resolved.replay:
            await stack.enter_async_context(resolved.replay.attached(session))
        if record is not None:
            from gnssdrv.recording.recorder import Recorder

            recorder = Recorder(record, first.name if resolved.profile else None)
            await stack.enter_async_context(recorder.writing(overwrite))
            stack.enter_context(session.observe(recorder))
        stack.push_async_callback(session.close)
        await session.open(baudrate, first.rtscts if rtscts is None else rtscts)
        if resolved.profile is None:
            await _detect(session, scan=baudrate is None, flow_control=rtscts is None)
            for observer in session.observers:
                observer.identified(session.profile.name, session.firmware)
        session.supervise()
        yield Opened(receiver, session, recorder)


def _load(
    target: Target, profile: str | Profile | None, record: object
) -> tuple[Resolved, Profile]:
    resolved = resolve(target, profile)
    if record is not None:
        from gnssdrv.recording.recorder import check_path

        check_path(record, resolved.replay.settings.path if resolved.replay else target)
    if resolved.profile is None:
        profiles.modules()
    return resolved, resolved.profile or profiles.get("nmea")


async def _detect(session: Session, *, scan: bool, flow_control: bool) -> None:
    candidates = profiles.modules()
    rates = likely_baudrates(candidates) if scan and session.baudrate else None
    profile, firmware = await detect(session, candidates, rates)
    session.firmware = firmware
    stats = session.stats
    stats.bad_checksums = stats.discarded_bytes = stats.missing_checksums = 0  # at wrong rates
    stats.overlong_sentences = stats.timeouts = 0
    if profile is None:
        mute = " or ".join(each.name for each in candidates if not each.identity)
        log.warning(
            "%s, so the nmea profile is used, which has no commands. If you know the module, name "
            "it with profile= or --profile: %s.",
            f"Firmware {firmware} is of no known module"
            if firmware
            else f"The module answers no version query, as is normal for {mute}",
            ", ".join(each.name for each in candidates),
        )
        return
    session.adopt(profile)
    if flow_control and profile.rtscts:
        await session.use_flow_control()

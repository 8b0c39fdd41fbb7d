"""Opens a session, and closes it whatever happens."""

import logging
import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import date

from gnssdrv import profiles
from gnssdrv._targets import Resolved, Target, resolve
from gnssdrv._threads import in_thread
from gnssdrv.errors import InputError
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import Options, Session, check_timeout
from gnssdrv.session.detect import detect, likely_baudrates

log = logging.getLogger("gnssdrv")
SILENCE_TIMEOUT_S = 10.0


@asynccontextmanager
async def connect(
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
) -> AsyncIterator[Receiver]:
    """Open a module for the length of an `async with`.

    Args:
        target: A serial device, `tcp://host:port`, `i2c:///dev/i2c-1`, `sim://l89`,
            `replay://path`, a `sim.Simulator`, or an anyio `ByteStream`, which is closed on exit.
        profile: The module. With one, nothing is written unasked. Without, it is detected.
        baudrate: By default the profile's, or detected. Over TCP it only sizes the timeouts.
        reconnect: Reopen a lost link. The first opening has to succeed.
        on_reconnect: Awaited with the receiver after each reconnection. Its errors are logged.
        silence_timeout: Seconds without a sentence after which the link counts as lost. By default
            10 with `reconnect` and never without; `math.inf` is never.
        rtscts: Hardware flow control. By default on where the module has it.
        allow_missing_checksum: Accept unsolicited sentences that have no checksum.
        earliest_date: A date before this one is taken for a 1024-week roll-over, and corrected.
        record: A file to which all traffic is written, for `replay://` and `decode_file`.
        overwrite: Let `record` replace a file that exists.
    """
    if baudrate is not None and not (isinstance(baudrate, int) and 0 < baudrate < 2**31):
        raise InputError(f"baudrate is {baudrate!r}; give a whole number such as 9600.")
    check_timeout(silence_timeout, "silence_timeout")
    resolved, first = await in_thread(lambda: _load(target, profile, record))
    if resolved.playback:  # its pauses are the reader's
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
    async with AsyncExitStack() as stack:
        if resolved.playback:
            await stack.enter_async_context(resolved.playback.attached(session))
        if record is not None:
            from gnssdrv.recording.recorder import Recorder

            session.recorder = Recorder(record, first.name if resolved.profile else None)
            await stack.enter_async_context(session.recorder.opened(overwrite))
            session.line.taps.append(session.recorder.tap)
        stack.push_async_callback(session.close)
        session.line.assumed_baudrate = baudrate or 9600
        await session.open(baudrate, first.rtscts if rtscts is None else rtscts)
        if resolved.profile is None:
            await _detect(session, scan=baudrate is None, flow_control=rtscts is None)
            if session.recorder:
                session.recorder.note_profile(session.profile.name, session.firmware)
        session.supervise()
        yield receiver


def _load(
    target: Target, profile: str | Profile | None, record: object
) -> tuple[Resolved, Profile]:
    resolved = resolve(target, profile)
    if record is not None:
        from gnssdrv.recording.recorder import check_path

        check_path(record, resolved.playback.replay.settings.path if resolved.playback else target)
    if resolved.profile is None:
        profiles.modules()
    return resolved, resolved.profile or profiles.get("nmea")


async def _detect(session: Session, *, scan: bool, flow_control: bool) -> None:
    candidates = profiles.modules()
    rates = likely_baudrates(candidates) if scan and session.baudrate else None
    profile, firmware = await detect(session, candidates, rates)
    session.firmware = firmware
    stats = session.line.stats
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
    if flow_control and profile.rtscts and session.line.link:
        session.rtscts = True
        await session.line.link.set_flow_control(True)

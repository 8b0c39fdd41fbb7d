"""Opens a session, and closes it whatever happens."""

import logging
import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread, load_module
from gnssdrv.errors import GnssError, InputError
from gnssdrv.opening.targets import Resolved, Target, resolve
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import Options, Session, check_timeout
from gnssdrv.session.observer import tell
from gnssdrv.session.reconnect import Reconnector
from gnssdrv.session.supervisor import Supervisor

if TYPE_CHECKING:
    from gnssdrv.control.client import RemoteSession
    from gnssdrv.recording.recorder import Recorder

log = logging.getLogger("gnssdrv")
SILENCE_TIMEOUT_S = 10.0


class Opened(NamedTuple):
    receiver: Receiver
    session: Session
    recorder: "Recorder | None"

    @property
    def remote(self) -> "RemoteSession | None":
        """The session again, if a service holds the module."""
        return None if type(self.session) is Session else cast("RemoteSession", self.session)


@asynccontextmanager
async def open_module(
    target: Target,
    *,
    profile: str | Profile | None = None,
    baudrate: int | Literal["auto"] | None = None,
    reconnect: bool = False,
    on_reconnect: Callable[[Receiver], Awaitable[None]] | None = None,
    silence_timeout: float | None = None,
    rtscts: bool | None = None,
    allow_missing_checksum: bool = False,
    earliest_date: date | None = None,
    record: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    wait: bool = False,
    on_reboot: Callable[[Receiver], Awaitable[None]] | None = None,
    dtr: bool | None = None,
    rts: bool | None = None,
) -> AsyncIterator[Opened]:
    """`connect`, for those parts of gnssdrv that need more than the receiver."""
    rate = None if baudrate == "auto" else baudrate
    if rate is not None and not (isinstance(rate, int) and 0 < rate < 2**31):
        raise InputError(f'baudrate is {rate!r:.40}; give a whole number such as 9600, or "auto".')
    if rts is not None and rtscts is None:
        rtscts = False
    check_timeout(silence_timeout, "silence_timeout")
    resolved, first = await in_thread(lambda: _load(target, profile, record, dtr, rts))
    if resolved.replay:  # its pauses are the reader's
        silence_timeout = math.inf
    elif resolved.is_remote:  # the service watches its module
        silence_timeout = silence_timeout or math.inf
    options = Options(
        silence_timeout=silence_timeout or (SILENCE_TIMEOUT_S if reconnect else math.inf),
        allow_missing_checksum=allow_missing_checksum,
        earliest_date=earliest_date,
    )
    if reconnect and not resolved.reopens:
        raise InputError("A stream cannot be reopened. Leave reconnect off, or give a target name.")
    remote: RemoteSession | None = None
    if resolved.is_remote:
        kinds = await load_module("gnssdrv.control.client")
        session = remote = kinds.RemoteSession(resolved.profile, resolved.open, options, wait=wait)
        receiver = kinds.RemoteReceiver(session)
    else:
        session = Session(first, resolved.open, options)
        receiver = Receiver(session)
    supervisor = Supervisor(
        session,
        reconnect=reconnect,
        on_reconnect=on_reconnect and partial(on_reconnect, receiver),
        on_reboot=on_reboot and partial(on_reboot, receiver),
    )
    if remote:
        remote.on_return = supervisor.note_reconnection

    if resolved.profile is None or baudrate == "auto":
        search = await load_module("gnssdrv.session.search")

    async def begin() -> None:
        await session.open(rate, first.rtscts if rtscts is None else rtscts)
        try:
            if remote:
                tell(session.observers, "identified", session.profile.name, session.firmware)
            elif resolved.profile is None:
                await search.find_module(session, scan=rate is None, flow_control=rtscts is None)
            elif baudrate == "auto":
                await search.find_rate(session)
        except GnssError as error:
            if wait:
                await session.abandon(error)
            raise

    recorder = None
    async with AsyncExitStack() as stack:
        if resolved.replay:
            await stack.enter_async_context(resolved.replay.attached(session))
        if record is not None:
            from gnssdrv.recording.recorder import Recorder

            recorder = Recorder(
                record, first.name if resolved.profile and baudrate != "auto" else None
            )
            await stack.enter_async_context(recorder.writing(overwrite))
            stack.enter_context(session.observe(recorder))
        stack.push_async_callback(supervisor.close)
        await (_persist(begin) if wait and resolved.reopens and not resolved.replay else begin())
        supervisor.start()
        yield Opened(receiver, session, recorder)


async def _persist(begin: Callable[[], Awaitable[None]]) -> None:
    """Waiting mends neither a mistyped target nor a setting that the port lacks."""
    try:
        await begin()
    except InputError:
        raise
    except GnssError as error:
        log.warning("%s Waiting for the module.", error)
        await Reconnector().retry(begin, final=(InputError,))


def _load(
    target: Target,
    profile: str | Profile | None,
    record: object,
    dtr: bool | None,
    rts: bool | None,
) -> tuple[Resolved, Profile]:
    resolved = resolve(target, profile, dtr=dtr, rts=rts)
    if record is not None:
        from gnssdrv.recording.recorder import check_path

        check_path(record, resolved.replay.settings.path if resolved.replay else target)
    if resolved.profile is None and not resolved.is_remote:
        profiles.modules()
    return resolved, resolved.profile or profiles.get("nmea")

"""Opens a session, and closes it whatever happens."""

import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import date
from typing import TYPE_CHECKING, Literal, NamedTuple

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread, load_module
from gnssdrv.errors import InputError
from gnssdrv.opening.targets import Resolved, Target, resolve
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import Session, Settings, check_timeout
from gnssdrv.session.observer import tell
from gnssdrv.session.supervisor import Supervisor

if TYPE_CHECKING:
    from gnssdrv.control.client.remote import Remote
    from gnssdrv.recording.recorder import Recorder


class Opened(NamedTuple):
    receiver: Receiver
    session: Session
    recorder: "Recorder | None"
    remote: "Remote | None"
    """The connection to the service, if one holds the module."""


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
    if reconnect and not resolved.reopens:
        raise InputError("A stream cannot be reopened. Leave reconnect off, or give a target name.")
    settings = Settings(
        baudrate=rate if resolved.is_remote else baudrate,
        rtscts=rtscts,
        reconnect=reconnect,
        wait=wait and resolved.reopens and not resolved.replay,
        silence_timeout=silence_timeout,
        # A service has applied its own rule on checksums.
        allow_missing_checksum=allow_missing_checksum or resolved.is_remote,
        earliest_date=earliest_date,
    )
    session = Session(first, settings)
    receiver: Receiver
    supervisor = Supervisor(
        session,
        on_reconnect=on_reconnect and (lambda: on_reconnect(receiver)),
        on_reboot=on_reboot and (lambda: on_reboot(receiver)),
    )
    remote: Remote | None = None
    if resolved.is_remote:
        client = await load_module("gnssdrv.control.client.remote")
        remote = client.Remote(session, supervisor, resolved.open, is_named=bool(resolved.profile))
    receiver = Receiver(session, remote.run_job if remote else None)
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
        if remote:
            stack.push_async_callback(remote.leave)
            await supervisor.open(remote.open_link, detects=False, on_open=remote.listen)
            tell(session.observers, "identified", session.profile.name, session.firmware)
        else:
            await supervisor.open(resolved.open, detects=resolved.profile is None)
        yield Opened(receiver, session, recorder, remote)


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

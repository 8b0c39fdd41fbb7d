"""Opens a session, and closes it whatever happens."""

import math
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from gnssdrv import profiles
from gnssdrv._util.threads import in_thread, load_module
from gnssdrv.errors import InputError
from gnssdrv.opening.options import Options
from gnssdrv.opening.targets import Resolved, Target, resolve
from gnssdrv.profiles import Profile
from gnssdrv.receiver import Receiver
from gnssdrv.session.core import Session, SessionOptions, check_timeout
from gnssdrv.session.observer import tell
from gnssdrv.session.supervisor import Supervisor

if TYPE_CHECKING:
    from gnssdrv.control.client.remote import Remote
    from gnssdrv.recording.recorder import Recorder

_unclosed: set[object] = set()
"""Keeps the garbage collector from closing a session that was not entered by `async with`."""


class Opened(NamedTuple):
    receiver: Receiver
    session: Session
    recorder: "Recorder | None"
    remote: "Remote | None"
    """The connection to the service, if one holds the module."""


@asynccontextmanager
async def open_module(
    target: Target, close: Callable[[], Awaitable[None]] | None = None, **given: Any
) -> AsyncIterator[Opened]:
    """`connect`, for those parts of gnssdrv that need more than the receiver.

    `close` leaves this block. It is what the receiver's `aclose` calls.
    """
    if unknown := given.keys() - Options.model_fields.keys():
        raise TypeError(f"connect has no option {min(unknown)}.")
    options = Options.model_construct(**given)
    rate = options.baudrate
    if rate not in (None, "auto") and not (isinstance(rate, int) and 0 < rate < 2**31):
        raise InputError(f'baudrate is {rate!r:.40}; give a whole number such as 9600, or "auto".')
    check_timeout(options.silence_timeout, "silence_timeout")
    resolved, first = await in_thread(lambda: _load(target, options))
    session = Session(first, _settings(options, resolved))
    on_reconnect, on_reboot = options.on_reconnect, options.on_reboot
    receiver: Receiver
    supervisor = Supervisor(
        session,
        on_reconnect=(lambda: on_reconnect(receiver)) if on_reconnect else None,
        on_reboot=(lambda: on_reboot(receiver)) if on_reboot else None,
    )
    remote: Remote | None = None
    if resolved.is_remote:
        client = await load_module("gnssdrv.control.client.remote")
        remote = client.Remote(session, supervisor, resolved.open, is_named=bool(resolved.profile))
    receiver = Receiver(session, remote.run_job if remote else None, close or supervisor.close)
    recorder = None
    async with AsyncExitStack() as stack:
        _unclosed.add(close)
        stack.callback(_unclosed.discard, close)
        if resolved.replay:
            await stack.enter_async_context(resolved.replay.attached(session))
        if options.record is not None:
            from gnssdrv.recording.recorder import Recorder

            is_known = resolved.profile and rate != "auto"
            tape = resolved.replay and resolved.replay.tape
            recorder = Recorder(
                options.record,
                first.name if is_known else None,
                lambda: (session.firmware, tape.simulated if tape else session.simulated),
            )
            await stack.enter_async_context(recorder.writing(options.overwrite))
            stack.enter_context(session.observe(recorder))
        stack.push_async_callback(supervisor.close)
        if remote:
            stack.push_async_callback(remote.leave)
            await supervisor.open(remote.open_link, detects=False, on_open=remote.listen)
            tell(session.observers, "identified", session.profile.name, session.firmware)
        else:
            await supervisor.open(resolved.open, detects=resolved.profile is None)
        yield Opened(receiver, session, recorder, remote)


def _settings(options: Options, resolved: Resolved) -> SessionOptions:
    """What the options mean for this kind of target."""
    settings = SessionOptions(*(getattr(options, name) for name in SessionOptions._fields))
    if options.rts is not None and options.rtscts is None:
        settings = settings._replace(rtscts=False)
    if resolved.replay:  # Its pauses are the reader's.
        return settings._replace(silence_timeout=math.inf, wait=False)
    if resolved.is_remote:  # The service finds and watches its module, and checks the checksums.
        timeout = settings.silence_timeout or math.inf
        rate = None if settings.baudrate == "auto" else settings.baudrate
        return settings._replace(
            silence_timeout=timeout, baudrate=rate, allow_missing_checksum=True
        )
    if options.reconnect and not resolved.reopens:
        raise InputError("A stream cannot be reopened. Leave reconnect off, or give a target name.")
    return settings._replace(wait=options.wait and resolved.reopens)


def _load(target: Target, options: Options) -> tuple[Resolved, Profile]:
    resolved = resolve(target, options.profile, dtr=options.dtr, rts=options.rts)
    if options.record is not None:
        from gnssdrv.recording.recorder import check_path

        check_path(options.record, resolved.replay.settings.path if resolved.replay else target)
    if resolved.profile is None and not resolved.is_remote:
        profiles.modules()
    return resolved, resolved.profile or profiles.get("nmea")

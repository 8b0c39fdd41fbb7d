"""Keeps a module fed from an NTRIP caster."""

import asyncio
import contextlib
import logging
import math
import ssl
from collections.abc import AsyncIterator, Collection
from typing import Literal

from gnssdrv._util.backoff import Backoff
from gnssdrv._util.threads import in_thread, load_module
from gnssdrv._util.trouble import TroubleLog
from gnssdrv._util.waiting import background, first
from gnssdrv.corrections.connection import POSITION_ADVICE, Connection, open_stream
from gnssdrv.corrections.gga import gga
from gnssdrv.corrections.stream import Filter, Inlet, Stream
from gnssdrv.corrections.url import Caster, parse_url
from gnssdrv.errors import GnssError, InputError, NtripError
from gnssdrv.fix import Fix
from gnssdrv.procedures.jobs import running_job
from gnssdrv.session.core import Session, check_timeout

log = logging.getLogger("gnssdrv")

FIRST_PAUSE_S, LONGEST_PAUSE_S = 5.0, 300.0
FIRST_REFUSED_PAUSE_S, LONGEST_REFUSED_PAUSE_S = 15.0, 3600.0
"""After a 401 or a notice. RTK2go bans an address for some hundreds of refused connections."""
POSITION_INTERVAL_S = 10.0
_STABLE_S = 60.0
"""Corrections must flow for so long before the pauses start afresh. A caster that accepts each
connection and then drops it would otherwise be called every 5 s."""
_SOURCE_CHECK_S = 1.0
_NO_POSITION_YET = "It may need a position, and send_position has had no valid fix to send."
_POSITION_SENT = "send_position gave it the position, so check that its network covers this place."


class NtripClient:
    """A running NTRIP client, as `Receiver.ntrip` gives it. Counts run across reconnections."""

    def __init__(
        self,
        inlet: Inlet,
        caster: Caster,
        wanted: Filter,
        tls: ssl.SSLContext | None,
        send_position: bool,
        stall_timeout: float,
    ) -> None:
        self.url: str = str(caster)
        """The URL, without user and password."""
        self.state: Literal["connecting", "connected", "reconnecting", "failed", "closed"]
        """`failed` follows a 401 to a login that never worked, and is final. See also `age_s`."""
        self.state = "connecting"
        self.error: NtripError | None = None
        """What went wrong last, until corrections come again."""
        self.reconnects: int = 0
        """How often the caster accepted a connection after the first."""
        self.positions_sent: int = 0
        """GGA sentences that were sent to the caster."""
        self._session = inlet.session
        self._stream = Stream(inlet.feeder)
        self._caster, self._wanted, self._tls = caster, wanted, tls
        self._send_position, self._stall_timeout = send_position, stall_timeout
        self._now = asyncio.get_running_loop().time
        self._last_frame: float | None = None
        self._backoff = Backoff(FIRST_PAUSE_S, LONGEST_PAUSE_S, jitter=(1, 1.1))
        self._refused_backoff = Backoff(
            FIRST_REFUSED_PAUSE_S, LONGEST_REFUSED_PAUSE_S, jitter=(1, 1.1)
        )
        self._trouble = TroubleLog()
        self._accepted = asyncio.Event()
        self._ended = asyncio.Event()

    @property
    def bytes_received(self) -> int:
        """Bytes of the stream, without the reply's headers and chunk headers."""
        return self._stream.bytes

    @property
    def frames_received(self) -> int:
        """RTCM 3 frames with a good CRC. With `raw`, each piece of the stream counts as a frame."""
        return self._stream.frames

    @property
    def frames_filtered(self) -> int:
        """Frames that `numbers` left out."""
        return self._stream.filtered

    @property
    def frames_sent(self) -> int:
        """Frames that were written to the module."""
        return self._stream.account.sent

    @property
    def frames_dropped(self) -> int:
        """Frames that the line had no room for, or that came while the module could take none."""
        return self._stream.account.dropped

    @property
    def age_s(self) -> float | None:
        """Seconds since the caster's last frame; `None` before its first."""
        return None if self._last_frame is None else self._now() - self._last_frame

    async def ended(self) -> None:
        """Wait until it has stopped. If it has `failed`, that error is raised."""
        await self._ended.wait()
        if self.state == "failed" and self.error:
            raise NtripError(str(self.error), self.error.status)

    def __repr__(self) -> str:
        return f"<NtripClient {self.url}, {self.state}>"

    @contextlib.asynccontextmanager
    async def running(self, wait: bool) -> AsyncIterator[None]:
        """Feed the module for the length of a block. Only `Receiver.ntrip` enters it, and once."""
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(self._stream.withdraw)
            run = await stack.enter_async_context(background(self._run(wait)))
            run.add_done_callback(self._stopped)
            checked = await stack.enter_async_context(background(self._check_source()))
            watch = await stack.enter_async_context(background(_until_closed(self._session)))
            watch.add_done_callback(lambda _: run.cancel())
            if not wait:
                async with background(self._accepted.wait()) as accepted:
                    await asyncio.wait([accepted, run], return_when=asyncio.FIRST_COMPLETED)
                if not self._accepted.is_set():
                    await self.ended()
                    raise NtripError("The session ended before the caster answered.")
                await asyncio.wait([checked], timeout=_SOURCE_CHECK_S)
            yield

    def _stopped(self, _: object) -> None:
        if self.state != "failed":
            self.state = "closed"
        self._ended.set()

    async def _run(self, wait: bool) -> None:
        while True:
            error = await self._attempt()
            self.error = error
            if not (wait or self._accepted.is_set()):  # Entering raises it.
                self.state = "failed"
                return
            # A caster may refuse a good login while it still counts the last connection as open.
            if error.status == 401 and not self._accepted.is_set():
                self.state = "failed"
                log.error("%s It is not tried again, since casters ban addresses for that.", error)
                return
            is_refused = error.status in (200, 401)
            pause_s = (self._refused_backoff if is_refused else self._backoff).next()
            self.state = "reconnecting"
            # The words for one status may differ, as the names in a source table do.
            text = f"{error} Trying again in {pause_s:.0f} s."
            self._trouble.failed(text, error.status or str(error))
            await asyncio.sleep(pause_s)

    async def _attempt(self) -> NtripError:
        """One connection, from its start to the error that ends it."""
        try:
            suggest = self.state == "connecting"
            async with open_stream(self._caster, self._tls, suggest=suggest) as connection:
                is_again = self._accepted.is_set()
                log.log(logging.DEBUG if is_again else logging.INFO, "Connected to %s", self.url)
                self.reconnects += is_again
                self.state = "connected"
                self._accepted.set()
                self._stream.restart()
                async with contextlib.AsyncExitStack() as stack:
                    told: asyncio.Future[float] | None = None
                    if self._send_position:
                        connection.position_advice = _NO_POSITION_YET
                        told = asyncio.get_running_loop().create_future()
                        await stack.enter_async_context(background(self._tell(connection, told)))
                    return await self._receive(connection, told)
        except NtripError as error:
            return error.with_traceback(None)
        except Exception as fault:  # The host may be short of threads or descriptors for a while.
            log.debug("The NTRIP client failed", exc_info=True)
            return NtripError(f"The connection to {self.url} failed: {fault!r}.")

    async def _receive(
        self, connection: Connection, told: asyncio.Future[float] | None
    ) -> NtripError:
        """Until the stream stalls. `told` gets the time at which a position was first sent."""
        stream, bytes_before = self._stream, self._stream.bytes
        heard, first_frame = self._now(), None
        while self._now() < heard + self._stall_timeout:
            frames, was_silent = stream.frames, stream.bytes == bytes_before
            data = await connection.read(heard + self._stall_timeout) or b""
            await stream.feed(data, self._wanted)
            if stream.frames > frames:
                heard = self._last_frame = self._now()
                first_frame = heard if first_frame is None else first_frame
                self.error = None
                if is_sound := heard - first_frame >= _STABLE_S:
                    self._backoff.reset()
                    self._refused_backoff.reset()
                self._trouble.ended(f"Corrections are coming from {self.url}.", lasting=is_sound)
            elif told and was_silent:  # Silence is no stall while it may wait for the position.
                heard = told.result() if told.done() else self._now()
        return self._stall(first_frame is not None, stream.bytes > bytes_before)

    def _stall(self, had_frames: bool, had_bytes: bool) -> NtripError:
        seconds = f"{self._stall_timeout:g} s"
        if had_frames:
            what = f"has stalled: no corrections came for {seconds}."
        elif had_bytes:
            what = (
                f"sent no RTCM 3 frame in {seconds}, but other data. For RTCM 2, use raw=True or "
                "--ntrip-raw."
            )
        else:
            advice = _POSITION_SENT if self._send_position else POSITION_ADVICE
            what = f"accepted the connection, but sent nothing for {seconds}. {advice}"
        return NtripError(f"The caster at {self.url} {what}")

    async def _tell(self, connection: Connection, told: asyncio.Future[float]) -> None:
        while fix := await _present_fix(self._session):
            self.positions_sent += connection.write(gga(fix))
            if not told.done():
                told.set_result(self._now())
                connection.position_advice = _POSITION_SENT
            await asyncio.sleep(POSITION_INTERVAL_S)

    async def _check_source(self) -> None:
        session = self._session
        await self._accepted.wait()
        if session.profile.family != "pair":
            return
        pair = await load_module("gnssdrv.pair")
        async with session.job_lock("engine"):  # A job may be setting it at this moment.
            pass
        try:
            with running_job(session):
                source = (await session.execute(pair.GetDgpsMode())).source
        except GnssError as error:
            log.info("The module's correction source could not be read: %s", error)
            return
        if source is not pair.CorrectionSource.RTCM:
            log.warning(
                "The module's correction source is %s and not RTCM, so it will ignore these "
                'corrections. Set correction_source = "rtcm" with configure() or `gnssdrv config`.',
                source,
            )


@contextlib.asynccontextmanager
async def feeding(
    inlet: Inlet,
    url: str,
    *,
    send_position: bool,
    numbers: Collection[int] | None,
    raw: bool,
    password: str | None,
    ssl_context: ssl.SSLContext | None,
    stall_timeout: float,
    wait: bool,
) -> AsyncIterator[NtripClient]:
    caster, wanted = parse_url(url, password), Filter.checked(numbers, raw)
    check_timeout(stall_timeout, "stall_timeout")
    if not isinstance(send_position, bool):  # A position must not leave by way of "false".
        raise InputError(f"send_position is {send_position!a:.40}; give True or False.")
    if ssl_context is not None and not (caster.tls and isinstance(ssl_context, ssl.SSLContext)):
        raise InputError("ssl_context must be an ssl.SSLContext, and needs an ntrips:// URL.")
    inlet.check_open()
    if caster.tls and not ssl_context:
        ssl_context = await in_thread(ssl.create_default_context)
    stall_timeout = min(stall_timeout or math.inf, 1e9)
    client = NtripClient(inlet, caster, wanted, ssl_context, send_position, stall_timeout)
    async with client.running(wait):
        yield client


async def _until_closed(session: Session) -> None:
    with contextlib.suppress(GnssError):
        await session.ended()


async def _present_fix(session: Session) -> Fix | None:
    """The latest fix if that is valid and recent, or else the next valid one."""
    fix = session.latest_fix
    if fix and fix.valid and not session.error and (fix.age_s or 0) < POSITION_INTERVAL_S:
        return fix
    with contextlib.suppress(GnssError):
        async with session.fixes(1) as fixes:
            return await first(fixes, lambda fix: fix.valid)
    return None

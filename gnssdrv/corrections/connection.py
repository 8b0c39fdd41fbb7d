"""One connection to a caster, and the words for what can go wrong with it.

A server that echoes the request could give the password away. So errors repeat only a status code,
mounts' names, and the start of a notice from which the password has been removed.
"""

import asyncio
import contextlib
import html
import os
import re
import ssl
from collections.abc import AsyncIterator
from difflib import get_close_matches
from http.client import responses

from gnssdrv._util.threads import finish, in_thread
from gnssdrv.corrections.reply import Kind, ReplyReader
from gnssdrv.corrections.url import PASSWORD_VARIABLE, Caster
from gnssdrv.errors import NtripError
from gnssdrv.transport.tcp import look_up

CONNECT_TIMEOUT_S = 10.0
REPLY_TIMEOUT_S = 10.0
TABLE_TIMEOUT_S = 3.0
POSITION_ADVICE = (
    "A nearest-base or virtual mount waits for your position: use send_position=True or "
    "--send-position."
)
_PAUSE_S = 1.0
_READ = 8192
_GRACE_S = 0.05
_NAMES_SHOWN = 5
_NOTICE_READ, _NOTICE_SHOWN = 16384, 160
_NOTICE_UNESCAPED = 4000
"""`html.unescape` fails on a number of over 4,300 digits."""
_MARKUP = re.compile(r"<(script|style)\b.*?(?:</\1>|\Z)|<[^<>]*>", re.DOTALL | re.IGNORECASE)


class _NoStreamError(Exception):
    """What began as a stream has turned out to be a table or a text."""


class Connection:
    def __init__(
        self, caster: Caster, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self.reply = ReplyReader()
        self.position_advice = POSITION_ADVICE
        """What to say if the caster accepts, and hangs up without any corrections."""
        self._caster = caster
        self._reader, self._writer = reader, writer
        self._now = asyncio.get_running_loop().time
        self._early = b""
        """Corrections that came along with the reply."""
        self._answered = self._streamed = False

    @property
    def is_stream(self) -> bool:
        """Whether the caster has accepted, as far as its reply has come."""
        return self.reply.status == 200 and self.reply.kind in (None, Kind.STREAM)

    def write(self, data: bytes) -> bool:
        """Nothing piles up for a caster that does not read."""
        transport = self._writer.transport
        if transport.is_closing() or transport.get_write_buffer_size():
            return False
        transport.write(data)
        return True

    async def ask(self, *, source_table: bool = False) -> None:
        """Send the request, and read until the kind of reply is certain, or it pauses after a 200.

        A caster that waits for a position may pause anywhere, even before its headers.
        """
        self.write(self._caster.request(source_table=source_table))
        reply, deadline = self.reply, self._now() + REPLY_TIMEOUT_S
        while not reply.is_certain:
            try:
                data = await self._read(self._now() + _PAUSE_S if self.is_stream else deadline)
            except NtripError:
                if reply.kind:  # It has accepted, and the next read meets the same end.
                    return
                raise
            if data is None and self.is_stream:
                return
            if data is None or (self._now() > deadline and not reply.is_certain):
                raise self._error(f"sent no whole reply in {REPLY_TIMEOUT_S:g} s")
            self._early = data

    async def read_text(self) -> list[str]:
        """Read as much of a table or a text as comes in time. Returns the mounts that it lists."""
        with contextlib.suppress(NtripError, TimeoutError):
            async with asyncio.timeout(TABLE_TIMEOUT_S):
                while self.reply.kind is not Kind.STREAM and not self.reply.done:
                    await self._read(self._now() + TABLE_TIMEOUT_S)
        return await in_thread(self.reply.mounts)

    async def read(self, deadline: float) -> bytes | None:
        """The next corrections, which may be no bytes at all; `None` if nothing came in time."""
        early, self._early = self._early, b""
        try:
            data = early or await self._read(deadline)
        except NtripError:
            self.reply.end()
            if self.is_stream:
                raise
        if not self.is_stream:
            raise _NoStreamError
        self._streamed |= bool(data)
        return data

    async def _read(self, deadline: float) -> bytes | None:
        if self.reply.fault:
            raise self._error(self.reply.fault)
        if self.reply.done:
            raise self._ended("ended the stream")
        await asyncio.sleep(0)  # A reader that has bytes does not yield to the event loop.
        # After a stall of the host, a deadline and the input that met it come at the same moment.
        for limit_s in (deadline - self._now(), _GRACE_S):
            timeout = asyncio.timeout(limit_s)
            try:
                async with timeout:
                    data = await self._reader.read(_READ)
            except OSError as error:
                if timeout.expired():
                    continue
                raise self._ended(f"was lost ({_cause(error)})") from None
            if not data:
                raise self._ended("closed the connection")
            self._answered = True
            return self.reply.feed(data)
        return None

    def _ended(self, what: str) -> NtripError:
        if not self._answered:
            advice = " Some casters do that to a user name that is not an e-mail address."
            return self._error(f"{what} without a reply", advice)
        if self.is_stream and not self._streamed:
            return self._error(f"{what} before any corrections", f" {self.position_advice}")
        return self._error(what)

    def _error(self, what: str, advice: str = "") -> NtripError:
        if not self.reply.status:
            scheme = "ntrip://" if self._caster.tls else "ntrips://"
            advice += f" Check the port, and whether it needs {scheme}."
        return NtripError(f"The caster at {self._caster} {what}.{advice}")


@contextlib.asynccontextmanager
async def open_stream(
    caster: Caster, tls: ssl.SSLContext | None, *, suggest: bool
) -> AsyncIterator[Connection]:
    """A connection on which the caster has agreed to send. Anything else raises `NtripError`.

    With `suggest`, a second connection may be spent on the names for an unknown mount's error.
    """
    async with _connected(caster, tls) as connection:
        await connection.ask()
        reply = connection.reply
        if connection.is_stream:
            with contextlib.suppress(_NoStreamError):
                yield connection
                return
        if reply.status not in (200, 404):
            raise _refusal(caster, reply.status or 0)
        mounts = await connection.read_text()
    if reply.kind is Kind.TEXT and not mounts:
        raise await in_thread(lambda: notice_error(caster, reply.text()))
    if reply.status == 404 and suggest:
        with contextlib.suppress(NtripError, TimeoutError):
            async with asyncio.timeout(2 * TABLE_TIMEOUT_S), _connected(caster, tls) as connection:
                await connection.ask(source_table=True)
                mounts = await connection.read_text()
    hint = await in_thread(lambda: _suggest(caster.mount, mounts))
    raise NtripError(f"The caster at {caster.authority} has no mount {caster.mount}. {hint}", 404)


@contextlib.asynccontextmanager
async def _connected(caster: Caster, tls: ssl.SSLContext | None) -> AsyncIterator[Connection]:
    reader, writer = await _connect(caster, tls)
    try:
        yield Connection(caster, reader, writer)
    finally:
        writer.transport.abort()  # A polite end of TLS would wait for a caster that may be gone.
        with contextlib.suppress(OSError):
            await finish(writer.wait_closed())


async def _connect(
    caster: Caster, tls: ssl.SSLContext | None
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    try:
        addresses = await look_up(caster.host, caster.port)
    except (OSError, RuntimeError, UnicodeError):
        raise NtripError(
            f"Cannot reach {caster}: the host cannot be looked up. Check its name, and the network."
        ) from None
    now = asyncio.get_running_loop().time
    deadline = now() + CONNECT_TIMEOUT_S
    cause = ""
    for index, (*_, address) in enumerate(addresses):
        try:
            # Each gets its share, so a dead first address cannot use up the time.
            async with asyncio.timeout((deadline - now()) / (len(addresses) - index)):
                return await asyncio.open_connection(
                    *address[:2], ssl=tls, server_hostname=caster.host if tls else None
                )
        except ssl.SSLCertVerificationError as error:
            raise NtripError(
                f"The certificate of {caster} cannot be verified: "
                f"{error.verify_message.rstrip('.')}. Check the host's name and this machine's "
                "clock. For an authority of your own, name its certificate in SSL_CERT_FILE."
            ) from None
        except OSError as error:
            cause = _cause(error)
    scheme = ", and whether the port needs ntrip://" if tls else ""
    raise NtripError(
        f"Cannot reach {caster}: {cause}. Check the host, the port and the network{scheme}."
    )


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed with {getattr(error, 'reason', None) or type(error).__name__}"
    if error.errno:
        return os.strerror(error.errno).lower()
    return "no answer in time" if isinstance(error, TimeoutError) else "the connection was closed"


def _refusal(caster: Caster, status: int) -> NtripError:
    if status == 401 and caster.authorization:
        what = (
            "refused the user or the password (401 Unauthorized). Check both, and that the account "
            f"covers this mount. A password that the URL lacks is taken from {PASSWORD_VARIABLE}."
        )
    elif status == 401:
        what = "needs a user and a password (401 Unauthorized). Put USER:PASSWORD@ before the host."
    else:
        advice = {
            3: "Redirections are not followed; ask its operator for the new URL.",
            4: "Check that the account covers this mount, and is not in use elsewhere.",
        }.get(status // 100, "The fault is the caster's own, and may pass.")
        what = f"answered {status} {responses.get(status, '')}".rstrip() + f". {advice}"
    return NtripError(f"The caster at {caster} {what}", status)


def notice_error(caster: Caster, page: bytes) -> NtripError:
    text = caster.without_secrets(page)[:_NOTICE_READ].decode(errors="replace")
    text = html.unescape(" ".join(_MARKUP.sub(" ", text).split())[:_NOTICE_UNESCAPED])
    text = " ".join(caster.without_secrets(text.encode()).decode(errors="replace").split())
    shown = text[:_NOTICE_SHOWN] + "..." * (len(text) > _NOTICE_SHOWN)
    return NtripError(
        f"The caster at {caster} sent a notice in place of corrections: {shown!a}. If that does "
        "not explain it, check the mount's name, and that the port is a caster's.",
        200,
    )


def _suggest(wanted: str, mounts: list[str]) -> str:
    if wanted in mounts:
        return "Its source table lists that name, so the base station may be off the air."
    by_upper = {name.upper(): name for name in mounts}
    if near := get_close_matches(wanted.upper()[:100], by_upper, _NAMES_SHOWN):
        return f"Did you mean {' or '.join(by_upper[name] for name in near)}?"
    if not mounts:
        return "Check the name, in which capitals count, and that the port is a caster's."
    more = f" and {len(mounts) - _NAMES_SHOWN} more" if len(mounts) > _NAMES_SHOWN else ""
    return f"It has {', '.join(mounts[:_NAMES_SHOWN])}{more}."

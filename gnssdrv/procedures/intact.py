"""Makes sure that a command was carried out as it was written.

A Teseo takes a command that has no checksum. So one that loses its `*` or its end on the way is
carried out with a wrong last value, and acknowledged. Only the echo, which follows the reply, shows
what the module heard. A job sends through here whatever it cannot read back.
"""

import asyncio
from typing import TypeVar

from gnssdrv._util.waiting import within
from gnssdrv.errors import GnssError
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.protocol.model import Command
from gnssdrv.session.exchange import CHECK_TX
from gnssdrv.session.for_jobs import JobSession

R = TypeVar("R")
_EPOCH_BYTES = 800
_ECHO_S = 0.05


async def execute_intact(session: JobSession, command: Command[R]) -> R:
    """As `execute`, but a command whose echo shows damage is sent once more. It must be safe to."""
    reply, heard = await _attempt(session, command)
    if heard:
        reply, heard = await _attempt(session, command)
    if heard:
        raise GnssError(
            f"The module's echo shows that it took a damaged command: {heard!a:.200}. Check "
            f"{CHECK_TX}, and try again."
        )
    return reply


async def _attempt(session: JobSession, command: Command[R]) -> tuple[R, str | None]:
    """The reply, and the echo if that is of a damaged command."""
    body = session.profile.dialect.prepare(command, session.firmware).body
    echo = _Echo(body)
    with session.observe(echo):
        reply = await session.execute(command)
        if body[:4] in session.profile.traits.echoed:
            # An epoch may come in between, but a module that is not known to echo gets less time.
            size = len(body) + (_EPOCH_BYTES if session.echoes else 0)
            await within(_ECHO_S + size * 10 / session.effective_baudrate, echo.came.wait())
    return reply, None if echo.echoed else echo.damaged


class _Echo(EchoWatch):
    def __init__(self, body: str) -> None:
        super().__init__([body])
        self.came = asyncio.Event()
        self.damaged: str | None = None
        self._body = body.encode()
        self._address = self._body.partition(b",")[0] + b","

    def heard(self, line: bytes) -> None:
        super().heard(line)
        # The echo has a checksum only if the command had one, and replies of this name all do.
        text, ended, _ = line.replace(b"\r", b"\n").partition(b"\n")
        if ended and b"*" not in text and text.startswith(self._address) and text != self._body:
            self.damaged = "$" + text.decode("latin-1")
        if self.echoed or self.damaged:
            self.came.set()

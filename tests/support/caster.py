"""A fake NTRIP caster on loopback, and the real streams for it to send."""

import asyncio
import contextlib
import io

from pyrtcm import RTCMReader

from tests.support import shared

ICY = b"ICY 200 OK\r\n"
HTTP = b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\nContent-Type: gnss/data\r\n"
CHUNKED = HTTP + b"Transfer-Encoding: chunked\r\n\r\n"
TABLE = (
    b"CAS;caster.example;2101;Example;None;0;CHE;47.00;8.00;0.0.0.0;0;none\r\n"
    b"STR;ZURICH;Zurich;RTCM 3.2;1005(10);2;GPS;NET;CHE;47.38;8.54;0;0;sNTRIP;none;B;N;0;\r\n"
    b"STR;GENEVA;Geneva;RTCM 3.2;1005(10);2;GPS;NET;CHE;46.20;6.14;0;0;sNTRIP;none;B;N;0;\r\n"
    b"ENDSOURCETABLE\r\n"
)


def real_frames():
    """The 100 frames of a real stream, as pyrtcm finds them."""
    data = shared("rtcm", "rtcm3.bndm.log").read_bytes()
    return [raw for raw, _ in RTCMReader(io.BytesIO(data), parsed=False, quitonerror=0)]


def chunks(data, size, extension=b""):
    pieces = (data[at : at + size] for at in range(0, len(data), size))
    return b"".join(b"%X%s\r\n%s\r\n" % (len(each), extension, each) for each in pieces)


async def until(condition, step_s=0.01):
    while not condition():
        await asyncio.sleep(step_s)


class Caster:
    """Each connection plays the next script, and the last one is repeated.

    A script is bytes, or a list of bytes to send, seconds to wait, and `None` to hang up. At its
    end the connection stays open.
    """

    def __init__(self, *scripts, tls=None):
        self.scripts = list(scripts)
        self.requests, self.called_at = [], []
        self.lines = []
        """What clients sent after their request, each with its time."""
        self._tls = tls
        self._tasks = set()

    def url(self, mount="ZURICH", login="me:s3cret@"):
        return f"ntrip{'s' * bool(self._tls)}://{login}127.0.0.1:{self.port}/{mount}"

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0, ssl=self._tls)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *exc_info):
        self._server.close()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._server.wait_closed()

    def _accept(self, reader, writer):
        self._tasks.add(asyncio.create_task(self._serve(reader, writer)))

    async def _serve(self, reader, writer):
        now = asyncio.get_running_loop().time
        script = self.scripts.pop(0) if len(self.scripts) > 1 else self.scripts[0]
        self.called_at.append(now())
        try:
            self.requests.append(await reader.read(65536))  # As real casters do, it reads once.
            playing = asyncio.create_task(self._play(script, writer))
            self._tasks.add(playing)
            with contextlib.suppress(OSError):
                while line := await reader.readline():
                    self.lines.append((now(), line))
            playing.cancel()
        finally:
            writer.transport.abort()

    async def _play(self, script, writer):
        for step in [script] if isinstance(script, bytes) else script:
            if step is None:
                writer.close()
            elif isinstance(step, bytes):
                writer.write(step)
                await writer.drain()
            else:
                await asyncio.sleep(step)

"""Serves `/metrics` for Prometheus, and `/healthz`.

prometheus-client writes the text. Its own server takes a thread for each connection, without a
cap, so the requests are answered here, on the event loop, one to a connection.
"""

import asyncio
import contextlib
import functools
import math
import socket
from collections.abc import AsyncIterator, Callable
from http import HTTPStatus
from typing import Any

from gnssdrv._util import clock
from gnssdrv._util.table import Seconds
from gnssdrv._util.threads import in_thread
from gnssdrv.outputs._timing_metrics import TimingReports
from gnssdrv.outputs.base import (
    PartsStatus,
    Running,
    ServiceView,
    Source,
    SourceOrFuture,
    import_extra,
)
from gnssdrv.outputs.listener import Address, ListenerTable, Server, listening
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.core import LinkState, check_timeout
from gnssdrv.session.observer import Observer
from gnssdrv.transport.listener import Client, Listener

MAX_REQUEST = 8192
REQUEST_TIMEOUT_S = 5.0


class MetricsTable(ListenerTable):
    listen: Address = "127.0.0.1:9464"
    position: bool | None = None
    max_silence_s: Seconds | None = None

    def start(self, service: ServiceView) -> Running:
        return metrics_server(service.gnss, status=service.status, **self.arguments())

    @staticmethod
    def import_libraries() -> None:
        import_extra("The metrics server", "_prometheus")


@contextlib.asynccontextmanager
async def metrics_server(
    gnss: SourceOrFuture,
    listen: str | int = "127.0.0.1:9464",
    *,
    max_clients: int = 16,
    position: bool = False,
    max_silence_s: float = 5.0,
    status: PartsStatus | None = None,
) -> AsyncIterator[Server]:
    """Serve `/metrics` and `/healthz` over HTTP. It needs the extra `service`.

    Args:
        gnss: The receiver, or a future that will give it.
        listen: `"HOST:PORT"`, or a port alone, on loopback. Port 0 is any free one.
        max_clients: More are turned away.
        position: Include latitude, longitude and altitude.
        max_silence_s: After so long without a sentence `/healthz` fails, and a fix counts as lost.
        status: Gives the `status()` of other outputs by name, to be included.
    """
    check_timeout(max_silence_s, "max_silence_s")
    await in_thread(MetricsTable.import_libraries)
    async with listening(listen, max_clients) as listener:
        server = _MetricsServer(listener, position, max_silence_s, status or dict)
        listener.start(functools.partial(_Request, listener, server.respond))
        async with server.following(gnss):
            yield server


class _LastSentence(Observer):
    at = -math.inf

    def sentences(self, sentences: list[Sentence]) -> None:
        if sentences:
            self.at = clock.now()


class _MetricsServer(Server):
    def __init__(
        self, listener: Listener[Any], position: bool, max_silence_s: float, parts: PartsStatus
    ) -> None:
        super().__init__("metrics", listener)
        self._position, self._max_silence_s, self._parts = position, max_silence_s, parts
        self._gnss: Source | None = None
        self._last_sentence, self._timing = _LastSentence(), TimingReports()

    def respond(self, path: bytes) -> tuple[HTTPStatus, bytes]:
        gnss, silence_s = self._gnss, clock.now() - self._last_sentence.at
        if path == b"/metrics":
            from gnssdrv.outputs._prometheus import Snapshot

            snapshot = Snapshot(
                gnss, self._parts(), silence_s, self._max_silence_s, self._position, self._timing
            )
            return HTTPStatus.OK, snapshot.text()
        if path != b"/healthz":
            return HTTPStatus.NOT_FOUND, b"There are /metrics and /healthz.\n"
        if not gnss or gnss.link_state is not LinkState.CONNECTED:
            return HTTPStatus.SERVICE_UNAVAILABLE, b"There is no link to the module.\n"
        if silence_s > self._max_silence_s:
            return HTTPStatus.SERVICE_UNAVAILABLE, b"No sentence has come lately.\n"
        return HTTPStatus.OK, b"ok\n"

    def _forget_receiver(self, service: ServiceView) -> None:
        self._gnss, self._last_sentence, self._timing = None, _LastSentence(), TimingReports()

    async def _follow(self, gnss: Source) -> None:
        self._gnss = gnss
        _ = gnss.latest_fix, gnss.health  # They are only tracked from the first time of asking.
        with gnss.observe(self._last_sentence), gnss.observe(self._timing):
            await gnss.ended()


class _Request(Client):
    read_size = MAX_REQUEST

    def __init__(
        self,
        listener: Listener[Any],
        respond: Callable[[bytes], tuple[HTTPStatus, bytes]],
        connection: socket.socket,
    ) -> None:
        super().__init__(listener, connection)
        self._respond = respond
        self._request = b""
        self._deadline = asyncio.get_running_loop().call_later(REQUEST_TIMEOUT_S, self.close)

    def received(self, data: bytes) -> None:
        self._request += data
        head, complete, _ = self._request.replace(b"\r\n", b"\n").lstrip().partition(b"\n\n")
        if len(head if complete else self._request) > MAX_REQUEST:
            self._reply(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
        elif complete:
            self._answer(head.partition(b"\n")[0].split())
        elif not data:
            self.close()

    def close(self) -> None:
        self._deadline.cancel()
        super().close()

    def _answer(self, words: list[bytes]) -> None:
        if len(words) != 3 or not words[2].startswith(b"HTTP/1."):
            self._reply(HTTPStatus.BAD_REQUEST)
        elif words[0] not in (b"GET", b"HEAD"):
            self._reply(HTTPStatus.METHOD_NOT_ALLOWED)
        else:
            self._reply(*self._respond(words[1].partition(b"?")[0]), head_only=words[0] == b"HEAD")

    def _reply(self, status: HTTPStatus, body: bytes = b"", *, head_only: bool = False) -> None:
        head = (
            f"HTTP/1.1 {status.value} {status.phrase}\r\n"
            "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
            f"Content-Length: {len(body)}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n"
        )
        self.send(head.encode() + (b"" if head_only else body))
        self.finish()

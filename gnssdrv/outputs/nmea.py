"""Passes a module's unsolicited sentences on to TCP clients."""

import contextlib
import functools
from collections.abc import AsyncIterator

from gnssdrv.outputs.base import Running, ServiceView, Source, SourceOrFuture
from gnssdrv.outputs.listener import Address, ListenerTable, Server, listening
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.observer import Observer
from gnssdrv.transport.listener import Client


class NmeaTable(ListenerTable):
    listen: Address = "127.0.0.1:10110"

    def start(self, service: ServiceView) -> Running:
        return nmea_server(service.gnss, **self.arguments())


@contextlib.asynccontextmanager
async def nmea_server(
    gnss: SourceOrFuture, listen: str | int = "127.0.0.1:10110", *, max_clients: int = 16
) -> AsyncIterator[Server]:
    """Pass the unsolicited sentences on over TCP, unchanged. `Receiver.serve` is the same.

    Whatever clients send is discarded.

    Args:
        gnss: The receiver, or a future that will give it.
        listen: `"HOST:PORT"`, or a port alone, on loopback. Port 0 is any free one.
        max_clients: More are turned away.
    """
    async with listening(listen, max_clients) as listener:
        listener.start(functools.partial(Client, listener))
        async with _NmeaServer("nmea", listener).following(gnss) as server:
            yield server


def to_lines(sentences: list[Sentence]) -> bytes:
    return "".join(f"{raw}\r\n" for raw, _, _ in sentences).encode("ascii")


class _NmeaServer(Server, Observer):
    async def _follow(self, gnss: Source) -> None:
        with gnss.observe(self):
            await gnss.ended()

    def count_readers(self) -> int:
        return len(self._listener.clients)

    def is_behind(self) -> bool:
        return self._listener.is_behind()

    def sentences(self, sentences: list[Sentence]) -> None:
        if clients := self._listener.clients.copy():
            data = to_lines(sentences)
            for client in clients:
                client.send(data)

"""Speaks gpsd's client protocol, so that its clients work without gpsd. It is read-only."""

import contextlib
import json
import re
import socket
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

from gnssdrv._version import __version__
from gnssdrv.fix import Fix
from gnssdrv.outputs import _gpsd_reports as reports
from gnssdrv.outputs._gpsd_reports import encode
from gnssdrv.outputs.base import Running, ServiceView, Source, SourceOrFuture
from gnssdrv.outputs.listener import Address, ListenerTable, Server, listening
from gnssdrv.outputs.nmea import to_lines
from gnssdrv.protocol.framer import Sentence
from gnssdrv.session.core import LinkState
from gnssdrv.session.observer import Observer
from gnssdrv.transport.listener import Client, Listener

MAX_REQUEST = 1024
MAX_POLL_AGE_S = 10.0
_MAX_NAME = 127  # libgps holds no longer name of a device.
# A request with an object ends at its brace, since clients differ in what they send after that.
_REQUEST = re.compile(rb"[\s;]*(?:\?(\w+)=(\{[^{}\n]*\})|([^\s;][^;\n]*)[;\n])")
_VERSION = {
    "class": "VERSION",
    "release": f"gnssdrv-{__version__}",
    "rev": __version__,
    "proto_major": 3,
    "proto_minor": 14,
}


class GpsdTable(ListenerTable):
    listen: Address = "127.0.0.1:2947"

    def start(self, service: ServiceView) -> Running:
        return gpsd_server(service.gnss, device=service.target, **self.arguments())


@contextlib.asynccontextmanager
async def gpsd_server(
    gnss: SourceOrFuture,
    listen: str | int = "127.0.0.1:2947",
    *,
    max_clients: int = 16,
    device: str = "gnssdrv",
) -> AsyncIterator[Server]:
    """Serve fixes, the sky view and sentences to gpsd's clients. They cannot write to the module.

    Args:
        gnss: The receiver, or a future that will give it.
        listen: `"HOST:PORT"`, or a port alone, on loopback. Port 0 is any free one.
        max_clients: More are turned away.
        device: The name under which clients see the module.
    """
    async with listening(listen, max_clients) as listener:
        feed = _Device(listener, device[:_MAX_NAME])
        listener.start(lambda connection: _Watcher(listener, connection, feed))
        async with _GpsdServer(listener, feed).following(gnss) as server:
            yield server


class _GpsdServer(Server):
    def __init__(self, listener: "Listener[_Watcher]", device: "_Device") -> None:
        super().__init__("gpsd", listener)
        self._device = device

    def _forget_receiver(self, service: ServiceView) -> None:
        self._device.lost("")
        self._device.path = service.target[:_MAX_NAME]

    async def _follow(self, gnss: Source) -> None:
        with gnss.observe(self._device):
            if gnss.link_state is LinkState.CONNECTED:
                self._device.opened(gnss.baudrate)
            async with gnss.fixes(maxsize=64) as fixes:
                async for fix in fixes:
                    self._device.report(fix)


class _Device(Observer):
    """The module, as clients see it. A fix is encoded once, and only if a client wants it."""

    def __init__(self, listener: "Listener[_Watcher]", path: str) -> None:
        self.path = path
        self._listener = listener
        self._activated: str | None = None
        self._baudrate: int | None = None
        self._fix: Fix | None = None
        self._encoded: tuple[str, str] | None = None

    def opened(self, baudrate: int | None) -> None:
        self._activated, self._baudrate = reports.stamp(datetime.now(UTC)), baudrate
        self._stream(encode(self.describe()))

    def baudrate_changed(self, baudrate: int) -> None:
        self._baudrate = baudrate

    def lost(self, reason: str) -> None:
        """Clients keep showing the last position unless they are told that the fix is gone."""
        self._activated = self._fix = None
        self._stream(reports.tpv(None, self.path), encode(self.describe()))

    def sentences(self, sentences: list[Sentence]) -> None:
        if watchers := [each for each in self._listener.clients if each.wants("nmea", "raw")]:
            data = to_lines(sentences)
            for watcher in watchers:
                watcher.send(data)

    def is_behind(self) -> bool:
        return self._listener.is_behind()

    def report(self, fix: Fix) -> None:
        if self._activated:  # The epoch that a lost link cuts short comes after the loss.
            self._fix, self._encoded = fix, None
            if any(each.wants("json") for each in self._listener.clients):
                self._stream(*self._encode(fix))

    def describe(self) -> dict[str, Any]:
        device: dict[str, Any] = {"class": "DEVICE", "path": self.path}
        if not self._activated:
            return device | {"activated": 0}
        device |= {"driver": "NMEA0183", "activated": self._activated, "flags": 1, "native": 0}
        if self._baudrate:
            device |= {"bps": self._baudrate, "parity": "N", "stopbits": 1}
        return device

    def devices(self) -> str:
        return encode({"class": "DEVICES", "devices": [self.describe()] if self._activated else []})

    def poll(self) -> str:
        tpv = sky = ""
        if self._fix and (self._fix.age_s or 0) <= MAX_POLL_AGE_S:
            tpv, sky = self._encode(self._fix)
        elif self._activated:
            tpv = reports.tpv(None, self.path)
        head = f'"class":"POLL","time":"{reports.stamp(datetime.now(UTC))}"'
        return f'{{{head},"active":{int(bool(tpv))},"tpv":[{tpv}],"sky":[{sky}]}}'

    def _encode(self, fix: Fix) -> tuple[str, str]:
        if not self._encoded:
            self._encoded = reports.tpv(fix, self.path), reports.sky(fix, self.path)
        return self._encoded

    def _stream(self, *lines: str) -> None:
        for watcher in self._listener.clients.copy():
            if watcher.wants("json"):
                watcher.say(*lines)


class _Watcher(Client):
    read_size = MAX_REQUEST

    def __init__(
        self, listener: "Listener[_Watcher]", connection: socket.socket, device: _Device
    ) -> None:
        super().__init__(listener, connection)
        self._device = device
        self._unread = b""
        self._watch: dict[str, bool | int] = {
            "enable": False,
            "json": False,
            "nmea": False,
            "raw": 0,
        }
        self.say(encode(_VERSION))

    def wants(self, *kinds: str) -> bool:
        return bool(self._watch["enable"]) and any(self._watch[kind] for kind in kinds)

    def say(self, *lines: str) -> None:
        self.send("".join(f"{line}\r\n" for line in lines).encode())

    def received(self, data: bytes) -> None:
        self._unread += data or b"\n"
        while request := _REQUEST.match(self._unread):
            self._unread = self._unread[request.end() :]
            name = b"?" + request[1] if request[1] else request[3].strip()
            self.say(*self._answer(name.decode("latin-1"), request[2]))
        self._unread = self._unread.lstrip(b"; \t\r\n")
        if len(self._unread) > MAX_REQUEST:
            self.say(_error(f"A request has at most {MAX_REQUEST} bytes"))
            self.finish()
        elif not (data or self.wants("json", "nmea", "raw")):
            self.finish()

    def _answer(self, name: str, argument: bytes | None) -> list[str]:
        if name == "?WATCH":
            return self._set_watch(argument) if argument else [self._describe_watch()]
        if name == "?VERSION":
            return [encode(_VERSION)]
        if name == "?DEVICES":
            return [self._device.devices()]
        if name == "?POLL":
            return [self._device.poll()]
        if name == "?DEVICE" and argument:
            return [_error("This server is read-only")]
        if name == "?DEVICE":
            return [encode(self._device.describe())]
        return [_error(f"Unrecognized request {name[:40]!a}")]

    def _set_watch(self, argument: bytes) -> list[str]:
        try:
            asked = {"enable": True} | json.loads(argument)
        except (ValueError, RecursionError):
            return [_error("Invalid WATCH: it is not JSON")]
        wanted = {key: asked[key] for key in self._watch if key in asked}
        if any(type(value) is not type(self._watch[key]) for key, value in wanted.items()):
            return [_error("Invalid WATCH: a value has the wrong type")]
        if asked.get("device") not in (None, "", self._device.path):
            return [_error(f"No such device; there is only {self._device.path}")]
        self._watch |= wanted
        return [self._device.devices(), self._describe_watch()]

    def _describe_watch(self) -> str:
        unsupported = dict.fromkeys(("scaled", "timing", "split24", "pps"), False)
        return encode({"class": "WATCH", **self._watch, **unsupported})


def _error(message: str) -> str:
    return encode({"class": "ERROR", "message": message})

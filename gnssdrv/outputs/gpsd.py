"""Speaks gpsd's client protocol, so that its clients work without gpsd. It is read-only."""

import asyncio
import contextlib
import json
import math
import re
import socket
from collections import deque
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

from gnssdrv._version import __version__
from gnssdrv.fix import Fix
from gnssdrv.fix.dates import seconds_between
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
MAX_SKY_DELAY_S = 0.4
"""SKY follows TPV after this time, or midway to the next. gps3, which Home Assistant uses, looks
every 0.2 s and keeps only the first line that waits."""
_MAX_CLIMB_INTERVAL_S = 10.0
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
        max_clients: More are disconnected at once.
        device: The name under which clients see the module.
    """
    async with listening(listen, max_clients) as listener:
        module = _Device(listener, device[:_MAX_NAME])
        listener.start(lambda connection: _GpsdClient(listener, connection, module))
        async with _GpsdServer(listener, module).following(gnss) as server:
            yield server


class _GpsdServer(Server):
    def __init__(self, listener: "Listener[_GpsdClient]", device: "_Device") -> None:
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
                try:
                    async for fix in fixes:
                        self._device.report(fix)
                finally:
                    self._device.send_sky()


class _Device(Observer):
    """The module, as clients see it. A fix is encoded once, and only if a client wants it."""

    def __init__(self, listener: "Listener[_GpsdClient]", path: str) -> None:
        self.path = path
        self._listener = listener
        self._activated: str | None = None
        self._baudrate: int | None = None
        self._fix: Fix | None = None
        self._encoded: tuple[str, str] | None = None
        self._climb_mps: float | None = None
        self._intervals_s: deque[float] = deque(maxlen=3)
        self._sends_gsv = False
        self._loop = asyncio.get_running_loop()
        self._reported_at = -math.inf
        self._sky_timer: asyncio.TimerHandle | None = None

    def opened(self, baudrate: int | None) -> None:
        self._activated, self._baudrate = reports.iso_time(datetime.now(UTC)), baudrate
        self._broadcast(encode(self.describe()))

    def baudrate_changed(self, baudrate: int) -> None:
        self._baudrate = baudrate

    def lost(self, reason: str) -> None:
        """Clients keep showing the last position unless they are told that the fix is gone."""
        self.send_sky()
        self._activated = self._fix = None
        self._broadcast(reports.tpv(None, self.path), encode(self.describe()))

    def sentences(self, sentences: list[Sentence]) -> None:
        if clients := [each for each in self._listener.clients if each.wants("nmea", "raw")]:
            data = to_lines(sentences)
            for client in clients:
                client.send(data)

    def is_behind(self) -> bool:
        return self._listener.is_behind()

    def report(self, fix: Fix) -> None:
        if not self._activated:  # The epoch that a lost link cuts short comes after the loss.
            return
        self.send_sky()
        self._compare(self._fix, fix)
        self._fix, self._encoded = fix, None
        self._sends_gsv |= bool(fix.satellites)
        before, self._reported_at = self._reported_at, self._loop.time()
        if any(each.wants("json") for each in self._listener.clients):
            self._broadcast(self._encode(fix)[0])
            delay_s = min((self._reported_at - before) / 2, MAX_SKY_DELAY_S)
            self._sky_timer = self._loop.call_later(delay_s, self.send_sky)

    def send_sky(self) -> None:
        """Send the SKY of the last fix now, if it is still waiting."""
        timer, self._sky_timer = self._sky_timer, None
        if timer and self._fix:
            timer.cancel()
            self._broadcast(self._encode(self._fix)[1])

    def _compare(self, old: Fix | None, new: Fix) -> None:
        """Measure the fix interval and the climb."""
        self._climb_mps = None
        if not (old and old.time_of_day and new.time_of_day):
            return
        if (interval_s := seconds_between(old.time_of_day, new.time_of_day)) <= 0:
            return
        self._intervals_s.append(interval_s)
        is_measured = interval_s <= _MAX_CLIMB_INTERVAL_S and all(map(reports.is_3d, (old, new)))
        if is_measured and old.altitude_m is not None and new.altitude_m is not None:
            self._climb_mps = (new.altitude_m - old.altitude_m) / interval_s

    def describe(self) -> dict[str, Any]:
        device: dict[str, Any] = {"class": "DEVICE", "path": self.path}
        if not self._activated:
            return device | {"activated": 0}
        device |= {"driver": "NMEA0183", "activated": self._activated, "flags": 1, "native": 0}
        if self._baudrate:
            device |= {"bps": self._baudrate, "parity": "N", "stopbits": 1}
        # A lost epoch only lengthens an interval. Until one is known, gpsd says 1 s too.
        return device | {"cycle": round(min(self._intervals_s, default=1.0), 3)}

    def devices(self) -> str:
        return encode({"class": "DEVICES", "devices": [self.describe()] if self._activated else []})

    def poll(self) -> str:
        tpv = sky = ""
        if self._fix and (self._fix.age_s or 0) <= MAX_POLL_AGE_S:
            tpv, sky = self._encode(self._fix)
        elif self._activated:
            tpv, sky = reports.tpv(None, self.path), reports.sky(None, self.path)
        head = f'"class":"POLL","time":"{reports.iso_time(datetime.now(UTC))}"'
        return f'{{{head},"active":{int(bool(tpv))},"tpv":[{tpv}],"sky":[{sky}]}}'

    def _encode(self, fix: Fix) -> tuple[str, str]:
        if not self._encoded:
            self._encoded = (
                reports.tpv(fix, self.path, self._climb_mps),
                reports.sky(fix, self.path, sends_gsv=self._sends_gsv),
            )
        return self._encoded

    def _broadcast(self, *lines: str) -> None:
        for client in self._listener.clients.copy():
            if client.wants("json"):
                client.send_lines(*lines)


class _GpsdClient(Client):
    read_size = MAX_REQUEST

    def __init__(
        self, listener: "Listener[_GpsdClient]", connection: socket.socket, device: _Device
    ) -> None:
        super().__init__(listener, connection)
        self._device = device
        self._buffer = b""
        self._watch: dict[str, bool | int] = {
            "enable": False,
            "json": False,
            "nmea": False,
            "raw": 0,
        }
        self.send_lines(encode(_VERSION))

    def wants(self, *kinds: str) -> bool:
        return bool(self._watch["enable"]) and any(self._watch[kind] for kind in kinds)

    def send_lines(self, *lines: str) -> None:
        self.send("".join(f"{line}\r\n" for line in lines).encode())

    def received(self, data: bytes) -> None:
        self._buffer += data or b"\n"
        while request := _REQUEST.match(self._buffer):
            self._buffer = self._buffer[request.end() :]
            name = b"?" + request[1] if request[1] else request[3].strip()
            self.send_lines(*self._reply_to(name.decode("latin-1"), request[2]))
        self._buffer = self._buffer.lstrip(b"; \t\r\n")
        if len(self._buffer) > MAX_REQUEST:
            self.send_lines(_error(f"A request has at most {MAX_REQUEST} bytes"))
            self.finish()
        elif not (data or self.wants("json", "nmea", "raw")):
            self.finish()

    def _reply_to(self, name: str, argument: bytes | None) -> list[str]:
        if name == "?WATCH":
            return self._set_watch(argument) if argument else self._describe_watch()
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
        return self._describe_watch()

    def _describe_watch(self) -> list[str]:
        unsupported = dict.fromkeys(("scaled", "timing", "split24", "pps"), False)
        return [self._device.devices(), encode({"class": "WATCH", **self._watch, **unsupported})]


def _error(message: str) -> str:
    return encode({"class": "ERROR", "message": message})

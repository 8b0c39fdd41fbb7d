"""Accepts clients on the control socket, and keeps them told of the module's output and state."""

import asyncio
import contextlib
import dataclasses
import logging
import os
import socket
from collections.abc import AsyncIterator
from typing import Any

from gnssdrv import profiles
from gnssdrv._util.threads import finish, in_thread
from gnssdrv._util.waiting import background
from gnssdrv.control.requests import VERSION, Call
from gnssdrv.control.server.calls import Calls
from gnssdrv.control.server.connection import Client, to_line
from gnssdrv.control.server.socket_file import SocketFile
from gnssdrv.errors import GnssError, LinkError
from gnssdrv.outputs.base import Output, PartsStatus, SourceOrFuture, check_count
from gnssdrv.profiles import ANY
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.session.core import LinkState
from gnssdrv.session.observer import Observer
from gnssdrv.transport.listener import Listener

log = logging.getLogger("gnssdrv")
_HEARTBEAT_S = 2.0
_FILE_CHECK_S = 2.0


@contextlib.asynccontextmanager
async def control_server(
    gnss: SourceOrFuture,
    socket: str | os.PathLike[str],
    *,
    status: PartsStatus | None = None,
    profile: str | None = None,
    lock: asyncio.Lock | None = None,
    allow_baudrate_change: bool = False,
    max_clients: int = 16,
) -> AsyncIterator[Output]:
    """Let other programs use the module, through the target `unix://SOCKET`.

    Whoever may open the socket, which has mode 0660, may send any command.

    Args:
        gnss: The receiver, or a future that will give it.
        socket: The socket's path. One that a killed process has left is replaced.
        status: Gives each part's `status()` by name, for `gnssdrv status`.
        profile: The name to tell clients until the future gives the receiver.
        lock: It is held for each client's command or job. Hold it yourself to keep those out.
        allow_baudrate_change: Let a client's job change the module's rate. Set it only if your
            program will find the module at any rate when it next starts.
        max_clients: More are turned away.
    """
    check_count("max_clients", max_clients)
    name = profile and (await in_thread(lambda: profiles.get(profile))).name
    file = SocketFile(socket)
    try:
        listener: Listener[Client] = Listener(await file.listen(), max_clients)
        full = f"{max_clients} clients are connected, the most allowed."
        listener.refusal = to_line({"refused": f"{full} Close one, or raise max_clients."})
        server = _ControlServer(file, listener, status, name, lock, allow_baudrate_change)
        async with server.following(gnss):
            yield server
    finally:
        await in_thread(file.remove)


class _ControlServer(Output, Observer):
    def __init__(
        self,
        file: SocketFile,
        listener: Listener[Client],
        status: PartsStatus | None,
        profile: str | None,
        lock: asyncio.Lock | None,
        allow_baudrate_change: bool,
    ) -> None:
        super().__init__("control")
        self._file, self._listener = file, listener
        self._parts = status or (lambda: {"control": self.status()})
        self._profile = profile
        self._lock = lock or asyncio.Lock()
        self._allow_baudrate_change = allow_baudrate_change
        self._gnss: Any = None
        self._calls: Calls | None = None
        self._why_lost: str | None = None
        self._is_reopened = False
        self._clients = listener.clients
        self._tasks: set[asyncio.Task[None]] = set()
        self._frames = RtcmScanner()
        self._told: dict[str, Any] = {}
        self._heartbeat: asyncio.TimerHandle | None = None

    async def _follow_when_there(self, gnss: SourceOrFuture) -> None:
        self._listener.start(self._accept)
        try:
            async with background(self._keep_file()):
                await super()._follow_when_there(gnss)
        finally:
            await finish(self._close())

    async def _close(self) -> None:
        await self._listener.close(flush_s=0)
        await in_thread(self._file.remove)
        if self._tasks:
            await asyncio.wait(self._tasks)
        if self._heartbeat:
            self._heartbeat.cancel()

    async def _keep_file(self) -> None:
        """Make the socket again when someone has deleted it, or its folder."""
        while True:
            await asyncio.sleep(_FILE_CHECK_S)
            try:
                if not self._file.is_there():
                    self._listener.replace_socket(await self._file.listen())
                    log.warning("control: %s was deleted, and is made again.", self._file.path)
                    self._condition.work()
                    if not self._gnss:
                        self._condition.wait("The module is not there yet.")
            except (GnssError, OSError) as error:
                self._condition.fail(error)

    async def _follow(self, gnss: Any) -> None:
        self._gnss = gnss
        self._calls = Calls(gnss, self._lock, self._allow_baudrate_change, self._parts)
        if gnss.link_state is not LinkState.CONNECTED:
            self._why_lost = "The link is lost."
        self._tell_changes()
        with gnss.observe(self):
            await gnss.ended()

    def _facts(self) -> dict[str, Any]:
        return {"listen": str(self._file.path), **self._listener.counts()}

    # The clients' side.

    def _accept(self, connection: socket.socket) -> None:
        self._tell_changes()
        client = Client(self._listener, connection)
        client.tell(control=VERSION, module=self._told)
        self._tasks.add(task := asyncio.create_task(self._serve(client), name="gnssdrv"))
        task.add_done_callback(self._tasks.discard)
        self._schedule_heartbeat()

    async def _serve(self, client: Client) -> None:
        try:
            await client.serve(self._perform)
            if self._calls:
                await self._calls.clean_up_after(client)
        finally:
            self._clients.remove(client)

    async def _perform(self, client: Client, call: Call) -> Any:
        try:
            if call.name == "status":
                return self._whole_status()
            if absent := self._why_absent():
                raise LinkError(absent)
            assert self._calls
            return await self._calls.perform(client, call)
        finally:
            self._tell_changes()

    def _whole_status(self) -> dict[str, Any]:
        gnss = self._gnss
        return {
            "profile": gnss.profile.name if gnss else self._profile,
            "health": gnss and gnss.health.model_dump(),
            "stats": gnss and dataclasses.asdict(gnss.stats),
            "parts": dict(self._parts()),
        }

    def _why_absent(self) -> str | None:
        # A reopened link may first be searched for its module.
        is_back = self._is_reopened and self._gnss.link_state is LinkState.CONNECTED
        why = None if is_back else self._why_lost
        if not self._gnss:
            why = self._parts().get("receiver", {}).get("detail") or "It is not there yet."
        return why and f"The service runs, but has no module now. {why}"

    def _tell_changes(self, *, always: bool = False) -> None:
        module: dict[str, Any] = {"profile": self._profile, "absent": self._why_absent()}
        if gnss := self._gnss:
            module |= {name: getattr(gnss, name) for name in ("firmware", "baudrate", "simulated")}
            module["profile"] = gnss.profile.name
        if always or module != self._told:
            self._told = module
            self._tell_all(module=module)

    def _tell_all(self, **note: Any) -> None:
        if self._clients:
            line = to_line(note)
            for client in self._clients:
                client.send(line)

    def _schedule_heartbeat(self) -> None:
        """By this a client tells a silent module from a service that hangs."""

        def beat() -> None:
            self._heartbeat = None
            self._tell_changes(always=True)
            self._schedule_heartbeat()

        if self._clients and not self._heartbeat:
            self._heartbeat = asyncio.get_running_loop().call_later(_HEARTBEAT_S, beat)

    # The module's side.

    def opened(self, baudrate: int | None) -> None:
        self._is_reopened = True
        asyncio.get_running_loop().call_soon(self._tell_changes)

    def identified(self, profile: str, firmware: str | None) -> None:
        self._tell_changes()

    def lost(self, reason: str) -> None:
        self._why_lost, self._is_reopened = reason, False
        self._tell_changes()

    def sent(self, data: bytes) -> None:
        for client in self._clients:
            if client.echo:
                client.echo[1].sent(data)
        # Without this, a client could miss a reboot that leaves no other sign.
        if (address := data[1:-5].partition(b",")[0].decode()) in ANY.restarts:
            self._tell_all(restart=address)

    def received(self, data: bytes) -> None:
        if not self._clients:
            self._frames.reset()
            return
        for frame in self._frames.feed(data):
            self._tell_all(rtcm=frame.data.hex())
        for client in self._clients:
            if client.echo:
                body, traffic = client.echo
                traffic.received(data)
                if traffic.echoed:
                    client.echo = None
                    client.tell(echo=body)

    def sentences(self, sentences: list[Sentence]) -> None:
        if self._clients and self._told["absent"]:
            self._tell_changes()
        if self._clients and self._calls and not self._told["absent"]:
            owned = [(raw, self._calls.owner_of(body)) for raw, body, _ in sentences]
            for client in self._clients:
                if text := "".join(f"{raw}\r\n" for raw, to in owned if to in (None, client)):
                    client.tell(data=text)

"""The service's end of one connection: it reads requests, and runs each as a task."""

import asyncio
import json
import logging
import math
import socket
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, cast

from gnssdrv.control.answers import write_error, write_result
from gnssdrv.control.requests import MAX_CALLS, MAX_REQUEST, Call, read_request
from gnssdrv.errors import GnssError, InputError
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.transport import listener

log = logging.getLogger("gnssdrv")
MAX_UNSENT = 2 * MAX_REQUEST


def to_line(note: dict[str, Any]) -> bytes:
    return json.dumps(note, default=str).encode() + b"\n"


class Client(listener.Client):
    """It is dropped when 2 MiB wait for it. Its unanswered requests may take as much."""

    max_unsent = MAX_UNSENT
    stall_s = math.inf

    def __init__(self, server: "listener.Listener[Client]", connection: socket.socket) -> None:
        super().__init__(server, connection)
        self.has_turn = False
        """One of its calls holds the module, so its commands do not wait for that."""
        self.heard = asyncio.Event()
        self.said_goodbye = False
        self.echo: tuple[str, EchoWatch] | None = None
        """Its last command, until the module has echoed that."""
        self._reader = asyncio.StreamReader(MAX_REQUEST)
        self._reader.set_transport(cast(asyncio.Transport, self))  # which it pauses and resumes
        self._calls: dict[int, asyncio.Task[Any]] = {}
        self._request_bytes = 0

    def received(self, data: bytes) -> None:
        if data:
            self._reader.feed_data(data)
        else:
            self._reader.feed_eof()

    def tell(self, **note: Any) -> None:
        self.send(to_line(note))

    def _disconnected(self) -> None:
        """It keeps its place among the listener's clients until its job has cleaned up."""
        self._reader.feed_eof()

    async def serve(self, perform: Callable[["Client", Call], Awaitable[Any]]) -> None:
        """Until the client is gone. Its calls are then cancelled, and clean up before this ends."""
        try:
            while (line := await self._read_line()).endswith(b"\n"):
                self._take(read_request(line), len(line), perform)
                await asyncio.sleep(0)  # A flood of requests must not hold the event loop.
        except InputError as error:
            self.tell(refused=str(error))
        finally:
            self.close()
            for task in self._calls.values():
                task.cancel()
            if self._calls:
                await asyncio.wait(self._calls.values())

    async def _read_line(self) -> bytes:
        try:
            return await self._reader.readline()
        except ValueError:
            raise InputError(f"A request may have at most {MAX_REQUEST} bytes.") from None

    def _take(self, call: Call, size: int, perform: Callable[..., Awaitable[Any]]) -> None:
        self.heard.set()
        if call.name == "alive":
            return
        if call.name == "goodbye":
            self.said_goodbye = True
            self.tell(id=call.id, result=None)
        elif call.name == "cancel":
            if task := self._calls.get(call.id):
                task.cancel()
        elif call.id in self._calls:
            raise InputError(f"The id {call.id} belongs to a call that is under way.")
        elif len(self._calls) >= MAX_CALLS or self._request_bytes + size > MAX_UNSENT:
            full = GnssError("Too many calls of this client are under way. Await them first.")
            self.tell(id=call.id, error=write_error(full))
        else:
            self._request_bytes += size
            self._calls[call.id] = task = asyncio.ensure_future(perform(self, call))
            task.add_done_callback(partial(self._answer, call, size))

    def _answer(self, call: Call, size: int, task: asyncio.Task[Any]) -> None:
        del self._calls[call.id]
        self._request_bytes -= size
        try:
            self.tell(id=call.id, result=write_result(task.result()))
            return
        except asyncio.CancelledError:
            error = GnssError(f"The service has cancelled {call.name}.")
        except GnssError as failure:
            error = failure
        except Exception as fault:  # Such as an argument of the wrong type.
            log.debug("control: %s failed", call.name, exc_info=True)
            error = GnssError(f"{call.name} failed in the service with {fault!r:.200}.")
        self.tell(id=call.id, error=write_error(error))

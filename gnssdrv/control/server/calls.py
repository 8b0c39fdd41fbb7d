"""Carries out the clients' commands and jobs, one client at a time.

Everything runs here, on the service's own receiver. So one dispatcher pairs all commands with
their replies, late ones included, and a job goes on at full speed while its client is stalled.
When a client dies, its job is cancelled and cleans up as it would in any program: it resumes the
engine, takes back what it has not saved, and follows a change of the baud rate to its end.
"""

import asyncio
import contextlib
import inspect
import logging
import math
from collections import deque
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from gnssdrv._util.waiting import within
from gnssdrv.control.requests import Call
from gnssdrv.control.server import baudrate
from gnssdrv.control.server.connection import Client
from gnssdrv.control.server.files import on_copy
from gnssdrv.errors import CommandTimeoutError, GnssError
from gnssdrv.outputs.base import PartsStatus
from gnssdrv.procedures.evidence import EchoWatch
from gnssdrv.procedures.jobs import Progress
from gnssdrv.procedures.table import JOBS
from gnssdrv.protocol.collector import Expectation
from gnssdrv.protocol.text import has_prefix

log = logging.getLogger("gnssdrv")

TURN_WAIT_S = 180.0
STALL_S = 4.0
LONGEST_TURN_S = 600.0
LONGEST_TIMEOUT_S = 60.0
RAW_REPLY_S = 3.0
_TURN_LOST = (
    "The service has ended this client's turn, as the client stood still or kept the module for "
    "too long. Others may have used the module since, so the rest was not sent. Start again."
)
_SURVEYING = (
    "The service is surveying the position, and will hold the result, so nothing was sent. To set "
    "the hold yourself, take [survey] out of its file and reload it."
)


@dataclass
class _RawSender:
    """The reply to raw text goes to subscribers. For a while, only to those of its sender."""

    client: Client
    expected: Expectation
    until: float = math.inf


class Calls:
    def __init__(
        self, gnss: Any, lock: asyncio.Lock, allow_baudrate_change: bool, parts: PartsStatus
    ) -> None:
        self._gnss, self._parts = gnss, parts
        self._lock = lock
        self._hold = asyncio.Lock()
        self._allow_baudrate_change = allow_baudrate_change
        self._raw_senders: deque[_RawSender] = deque(maxlen=256)
        self._suspender: Client | None = None
        """Who has suspended the engine by a single command."""
        self._now = asyncio.get_running_loop().time

    async def perform(self, client: Client, call: Call) -> Any:
        name, arguments = call.name, call.arguments

        def progress(done: int, total: int) -> None:
            client.tell(id=call.id, progress=[done, total])

        if name == "send_corrections":
            return await self._gnss.send_corrections(**arguments)
        if call.in_turn and not client.has_turn:
            raise GnssError(_TURN_LOST)
        async with contextlib.AsyncExitStack() as stack:
            # These wait for a survey, and must not keep everyone else waiting meanwhile.
            if needs_hold := _needs_hold(call):
                await stack.enter_async_context(_waited_for(self._hold))
            is_command = name in ("execute", "send_raw")
            end_turn = None
            # A client's commands may join its own job, as they would on a port of its own.
            if not (client.has_turn and (is_command or call.in_turn)):
                end_turn = await stack.enter_async_context(_waited_for(self._lock))
                if not is_command and name != "survey_in":
                    client.has_turn = True
                    stack.callback(setattr, client, "has_turn", False)
            if needs_hold and self._parts().get("survey", {}).get("surveying"):
                raise GnssError(_SURVEYING)
            if name == "survey_in":
                return await self._survey(arguments, progress, end_turn)
            if is_command:
                return await self._command(client, raw=name == "send_raw", **arguments)
            if name == "turn":
                progress(0, 0)
                return await _keep_turn(client)
            return await self._job(name, arguments, progress)

    async def clean_up_after(self, client: Client) -> None:
        """A client that closes normally may have meant the engine to stay suspended."""
        if self._suspender is client and not client.said_goodbye:
            try:
                async with _waited_for(self._lock):
                    if self._suspender is client:
                        self._suspender = None
                        await self._gnss.execute(self._gnss.profile.actions["resume"])
            except GnssError as error:
                log.warning("control: A lost client may have left the engine suspended. %s", error)

    def owner_of(self, body: str) -> Client | None:
        """The one client that may see this sentence, if it answers raw text."""
        senders = self._raw_senders
        while senders and senders[0].until < self._now():
            senders.popleft()
        if senders and body.startswith("P"):
            fields = body.split(",")
            if fields[0] not in self._gnss.profile.default_sentences:
                for sender in reversed(senders):
                    if any(has_prefix(fields, each) for each in sender.expected.prefixes):
                        return sender.client
        return None

    async def _survey(
        self, arguments: dict[str, Any], progress: Progress, end_turn: Callable[[], None] | None
    ) -> Any:
        """It may last for hours. Once it is under way it only asks, so the others go on."""

        def under_way(done: int, total: int) -> None:
            if end_turn:
                end_turn()
            progress(done, total)

        return await self._gnss.survey_in(**arguments, progress=under_way)

    async def _command(self, client: Client, text: str, *, raw: bool, timeout: Any = None) -> Any:
        gnss = self._gnss
        baudrate.check_command(gnss, text)
        request = gnss.profile.dialect.prepare_raw(text)
        client.echo = request.body, EchoWatch([request.body])
        actions = gnss.profile.actions
        if "suspend" in actions and request.command in (actions["suspend"], actions["resume"]):
            self._suspender = client if request.command == actions["suspend"] else None
        if not raw:
            if isinstance(timeout, int | float):
                timeout = min(timeout, LONGEST_TIMEOUT_S)
            return await gnss.execute(text, timeout=timeout)
        for other in list(self._raw_senders):
            if other.client is not client and other.expected.overlaps(request.expected):
                await asyncio.sleep(min(other.until - self._now(), RAW_REPLY_S))
        self._raw_senders.append(sender := _RawSender(client, request.expected))
        try:
            return await gnss.send_raw(text)
        finally:
            sender.until = self._now() + RAW_REPLY_S

    async def _job(self, name: str, arguments: dict[str, Any], progress: Progress) -> Any:
        if not self._allow_baudrate_change:
            baudrate.check_job(self._gnss, name, arguments)
        method = getattr(self._gnss, name)
        if "progress" in inspect.signature(method).parameters:
            arguments["progress"] = progress
        if "content" not in arguments:
            return await method(**arguments)
        file = [arguments.pop(key) for key in ("name", "content", "changed")]
        report, text = await on_copy(partial(method, **arguments), *file)
        return (report, text) if name == "save_assistance" else report


def _needs_hold(call: Call) -> bool:
    config = call.arguments.get("config")
    if call.name == "configure" and isinstance(config, dict):
        return config.get("hold_position") is not None
    return call.name in JOBS and JOBS[call.name].needs_hold


@contextlib.asynccontextmanager
async def _waited_for(lock: asyncio.Lock) -> AsyncIterator[Callable[[], None]]:
    """It gives a function that releases the lock early."""
    if not await within(TURN_WAIT_S, lock.acquire()):
        raise CommandTimeoutError(
            f"The module has been busy with other jobs for {TURN_WAIT_S:g} s, so nothing was sent. "
            "Try again when they have ended."
        )
    with contextlib.ExitStack() as held:
        held.callback(lock.release)
        yield held.close


async def _keep_turn(client: Client) -> None:
    """For a series of commands. It lasts until it is cancelled or the heartbeats stop."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_TURN_S):
            while True:
                client.heard.clear()
                async with asyncio.timeout(STALL_S):
                    await client.heard.wait()
    raise GnssError(_TURN_LOST)

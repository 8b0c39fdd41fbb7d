"""A link with a file in the module's place.

The tape plays what the module sent, and stops at each recorded command until the program has sent
it. A job may have gained steps since the recording was made. The replay answers those itself, as
`added_steps.py` tells. To know the next recorded command without playing the output in between, a
second tape runs ahead of the first.
"""

import asyncio
import contextlib
import logging
import math
from collections import deque
from collections.abc import AsyncIterator

import anyio

from gnssdrv._util.threads import in_thread
from gnssdrv.errors import LinkError, ReplayMismatchError, UnsupportedCommandError
from gnssdrv.logs.recording import Echoes, Event
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Ack
from gnssdrv.protocol.text import frame
from gnssdrv.recording import added_steps
from gnssdrv.recording.pacing import Pacing
from gnssdrv.recording.tape import Settings, Tape, parse_url
from gnssdrv.session.core import Session
from gnssdrv.session.origin import InputOrigin
from gnssdrv.transport.link import Link

log = logging.getLogger("gnssdrv")

_POLL_S = 0.005
_LINGER_S = 1.0
_CATCH_UP_S = 0.1
_SETTLING_PASSES = 6


class Replay(Link, InputOrigin):
    """It outlasts a recorded loss of the link, so it is `attached` that closes the file.

    Making one blocks. Around a command it keeps the recorded pace whatever the speed, so that
    timeouts, resends and late replies come out as they did.
    """

    live = False
    simulated = True

    def __init__(self, url: str) -> None:
        self.settings = parse_url(url)
        self.tape = Tape(self.settings)
        self.name = f"The replay of {self.settings.path}"
        self.baudrate = self.tape.baudrate
        self._echoes = Echoes()
        self._sent: deque[bytes] = deque()
        """What the program has written and the tape has yet to reach."""
        self._looking = asyncio.Lock()
        self._pending = False
        self._command: bytes | None = None
        self._in_step = False
        """Whether the tape has just passed the program's last command, so that a reply is its."""
        self._matched = 0
        self._linger_until = -math.inf
        self._time_s: float | None = None
        self._clock = 0.0
        """When the last event was due."""
        self.ended = False
        self._mismatch: str | None = None
        self._commands_passed = 0
        self._last_sent: bytes | None = None
        self._lookahead = _Lookahead(self.settings)

    @contextlib.asynccontextmanager
    async def attached(self, session: Session) -> AsyncIterator[None]:
        """Enter before the session opens, and leave once it has closed."""
        self._session = session
        self._pacing = Pacing(session, self._is_awaited)
        session.firmware = self.tape.firmware
        try:
            yield
            await self.verify()
        finally:
            await self.tape.aclose()
            await self._lookahead.aclose()
        if self.ended and not (session.stats.sentences or session.latest_fix):
            log.warning("%s gave no good sentence. `gnssdrv decode` tells why.", self.name)

    def _is_awaited(self) -> bool:
        """Whether a command waits for the tape to move on."""
        return bool(self._sent) or (self._pending and self._in_step)

    async def open(self, baudrate: int | None, rtscts: bool) -> Link:
        return self

    async def aclose(self) -> None:
        """The tape stays open for a reconnection."""

    async def set_baudrate(self, baudrate: int) -> None:
        self.baudrate = baudrate

    def expect_reply(self, waiting: bool) -> None:
        self._pending, self._command = waiting, None
        if not waiting:
            if self._in_step:
                self._linger_until = _now() + _LINGER_S
            if not self.settings.check:
                self._sent.clear()

    def send_nowait(self, item: bytes) -> bool:
        if item != self._command:  # a resend is the driver's doing, and depends on the load
            self._command, self._in_step = item, False
            self._sent.append(item)
            self._last_sent = item
        return True

    async def send(self, item: bytes) -> None:
        self.send_nowait(item)

    def screen(self, sentences: list[Sentence]) -> tuple[list[Sentence], bool]:
        """Without the echoes of commands that only the recording has; and if they may answer."""
        time_s = self._time_s or 0.0
        return [each for each in sentences if not self._echoes.take(each[1], time_s)], self._in_step

    async def admit(self, request: Request, *, raw: bool) -> Request | Ack:
        """Answer a step that the recording lacks, and refuse what is sure to get no answer."""
        item, job = frame(request.body), added_steps.current.get()
        if job:
            if await job.is_unrecorded(request, lambda: self._is_recorded(item)):
                return added_steps.answer(request, self.name)
            if request.body.startswith(added_steps.CHANGED) and (old := await self._next_command()):
                request = added_steps.as_recorded(request, old, self._session.profile.dialect)
                item = frame(request.body)
        if self.settings.check:
            if self.ended:
                raise self._differ(item, None)
        elif not (raw or self.ended):
            async with self._looking:
                if await self.tape.has_ahead(item):
                    return request
            raise UnsupportedCommandError(
                f"{self.name} has no answer to {_show(item)}. A replay answers only the commands "
                "that lie ahead in a recording; sim:// answers any."
            )
        return request

    async def _is_recorded(self, item: bytes) -> bool:
        if self.settings.check:
            return await self._next_command() == item
        async with self._looking:
            return await self.tape.has_ahead(item)

    async def _next_command(self) -> bytes | None:
        async with self._looking:
            place = self._commands_passed + len(self._sent)
            if self._pending:  # the resends of another task's command may lie in between
                while (command := await self._lookahead.at(place)) and command == self._last_sent:
                    place += 1
            return await self._lookahead.at(place)

    async def verify(self) -> None:
        """The program is done. Raise unless it sent all the recorded commands, and no others."""
        if not self.settings.check:
            return
        if self._mismatch:
            raise ReplayMismatchError(self._mismatch)
        while event := await self.tape.peek():
            if event.kind == "tx":
                self._compare(event, "ended")
            self.tape.advance()
        if self._sent:
            raise self._differ(self._sent[0], None)

    async def receive(self, max_bytes: int = 65536) -> bytes:
        await asyncio.sleep(0)  # readers take what the last line gave them
        while event := await self.tape.peek():
            await self._reach(event)
            if event.kind == "tx":
                await self._pass_command(event)
                self._commands_passed += 1
            elif event.kind == "query":
                self._echoes.written(event)
            self.tape.advance()
            if event.kind == "rx" and event.data:
                return event.data
            if event.kind == "lost" and self.settings.check:
                raise LinkError(f"{self.name} loses the link, as recorded: {event.reason!a:.300}")
            if event.breaks_input or event.kind == "baudrate":
                self.on_broken_sentence()
                if event.breaks_input:
                    self.on_broken_epoch()
                await asyncio.sleep(0)
        await self._make_room()
        while self._pending and self._in_step:  # noqa: ASYNC110 - silence may be its answer
            await asyncio.sleep(_POLL_S)
        self.ended = True
        if self._sent and self.settings.check:
            raise self._differ(self._sent[0], None)
        raise anyio.EndOfStream

    async def _make_room(self) -> None:
        if self._looking.locked():
            async with self._looking:
                pass
        if not self._is_awaited():
            patient = not self.settings.check and _now() > self._linger_until
            if await self._pacing.make_room(wait_for_one=patient):
                self._clock = _now()

    async def _reach(self, event: Event) -> None:
        await self._make_room()
        if self._time_s is None:
            self._time_s, self._clock = event.time_s, _now()
        gap_s = max(event.time_s - self._time_s, 0.0)
        if event.kind != "opened":  # the driver's own reconnection has taken that time
            await self._pause(gap_s, is_a_pause=bool(gap_s or event.kind == "tx"))
        self._time_s = event.time_s

    async def _pause(self, gap_s: float, *, is_a_pause: bool) -> None:
        """A pause ends an epoch. With `check` it does so as far into the pause as it did live."""
        check = self.settings.check
        if is_a_pause and (check or self.settings.speed < math.inf):
            await self._settle(0 if check else gap_s)
        while (due := self._clock + gap_s / self._speed()) > _now():
            if check:
                self.on_quiet((_now() - self._clock) * self._speed())
            await asyncio.sleep(min(due - _now(), 4 * _POLL_S))
        self._clock = max(due, _now() - _CATCH_UP_S) if self._speed() < math.inf else _now()
        if is_a_pause and check:
            await self._settle(gap_s)

    async def _settle(self, quiet_s: float) -> None:
        self.on_quiet(quiet_s)
        # In the recorded pause, a task that was woken had time to begin its next wait.
        for _ in range(_SETTLING_PASSES if self.settings.check else 1):
            await asyncio.sleep(0)
        await self._make_room()

    def _speed(self) -> float:
        if self._sent:
            return math.inf
        if (self._pending and self._in_step) or _now() < self._linger_until:
            return 1.0
        if self.settings.check and self._pacing.follow_closely():
            return 1.0
        return self.settings.speed

    async def _pass_command(self, event: Event) -> None:
        check = self.settings.check
        deadline = _now() + self.settings.wait if check else self._linger_until
        is_resend = self._in_step and event.data == self._command
        if not is_resend:
            while not self._sent and (_now() < deadline or self._looking.locked()):
                await asyncio.sleep(_POLL_S)
                self._clock = _now()
            if check or (self._sent and self._sent[0] == event.data):
                self._compare(event, f"sent nothing for {self.settings.wait:g} s")
                self._in_step, self._clock = not self._sent, _now()
            else:
                self._in_step, self._linger_until = False, -math.inf
                self._echoes.written(event)

    def _compare(self, event: Event, otherwise: str) -> None:
        if not self._sent or self._sent[0] != event.data:
            raise self._differ(self._sent[0] if self._sent else otherwise, event)
        self._sent.popleft()
        self._matched += 1

    def _differ(self, sent: bytes | str, event: Event | None) -> ReplayMismatchError:
        did = f"sent {_show(sent)}" if isinstance(sent, bytes) else sent
        has = f"{_show(event.data)}, at {event.time_s:.3f} s" if event else "no more commands"
        self._mismatch = self._mismatch or (
            f"Command {self._matched + 1} differs from {self.settings.path}: the program {did}, "
            f"and the recording has {has}. If the change is meant, record it again."
        )
        return ReplayMismatchError(self._mismatch)


class _Lookahead:
    """The recorded commands by their number. It only moves forward, and holds one of them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tape: Tape | None = None
        self._place = 0

    async def at(self, place: int) -> bytes | None:
        tape = self._tape = self._tape or await in_thread(lambda: Tape(self._settings))
        while event := await tape.peek():
            if event.kind == "tx":
                if self._place >= place:
                    return event.data
                self._place += 1
            tape.advance()
        return None

    async def aclose(self) -> None:
        if self._tape:
            await self._tape.aclose()


def _now() -> float:
    return asyncio.get_running_loop().time()


def _show(line: bytes) -> str:
    return ascii(line.decode("latin-1").rstrip()[:200])[1:-1]

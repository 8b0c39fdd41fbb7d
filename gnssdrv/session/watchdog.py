"""Notices a link that is open but dead."""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command
from gnssdrv.session.alarm import Alarm

_TAIL_S = 1.0


class Watchdog:
    """Calls `on_silence` after `timeout` seconds without a sentence, unless that was asked for."""

    def __init__(self, last_heard: Callable[[], float]) -> None:
        self.timeout = math.inf
        self._last_heard = last_heard
        self._loop = asyncio.get_running_loop()
        self._alarm = Alarm(self._check)
        self._allowed_until = -math.inf
        self._tail_until = math.inf
        self._last_frame = -math.inf
        self._before_command: tuple[float, float] | None = None

    @property
    def in_pause(self) -> bool:
        """Whether the module was told to stop its output, and has yet to take it up again."""
        return self._loop.time() < self._allowed_until

    def start(self, timeout: float, on_silence: Callable[[], None]) -> None:
        self.timeout, self._on_silence = timeout, on_silence
        if self.timeout < math.inf:
            self._alarm.set(self._loop.time() + self.timeout)

    def stop(self) -> None:
        self._alarm.close()

    def command_started(self, command: Command[Any] | None) -> None:
        pause_s = command.model_pause_s() if command else None
        self._before_command = None
        if pause_s is not None:
            self._before_command = self._allowed_until, self._tail_until
            self.allow_silence(pause_s)

    def command_failed(self, *, refused: bool) -> None:
        """An unanswered command may have been taken, but silence is not allowed for ever."""
        if self._before_command and (refused or self._allowed_until == math.inf):
            self._allowed_until, self._tail_until = self._before_command

    def expect_output(self) -> None:
        """Silence is a fault again, though the command that ends a pause was not sent."""
        self.allow_silence(0)

    def allow_silence(self, seconds: float) -> None:
        """The module was told to stop its output for so long."""
        now = self._loop.time()
        self._allowed_until = now + seconds
        # The rest of an epoch may still follow the command.
        self._tail_until = now + min(_TAIL_S, self.timeout)

    def saw(self, sentences: list[Sentence]) -> None:
        """A standard sentence shows that the pause is over. A stray reply does not."""
        if (
            self._tail_until < math.inf
            and self._loop.time() > self._tail_until
            and any(not body.startswith("P") for _, body, _ in sentences)
        ):
            self._allowed_until, self._tail_until = -math.inf, math.inf

    def saw_frame(self) -> None:
        """A good RTCM frame is a sign of life too: some modules send nothing else."""
        self._last_frame = self._loop.time()

    def _check(self) -> None:
        now = self._loop.time()
        due = max(self._last_heard(), self._last_frame, self._allowed_until) + self.timeout
        if due <= now:
            self._on_silence()
        else:
            self._alarm.set(min(due, now + self.timeout))

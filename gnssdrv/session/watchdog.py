"""Notices that a module's output has stopped, unless that was asked for."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Any

from gnssdrv.protocol.framer import Sentence
from gnssdrv.protocol.model import Command
from gnssdrv.protocol.rtcm import RtcmScanner
from gnssdrv.session.alarm import Alarm
from gnssdrv.session.stats import Stats

SILENCE_TIMEOUT_S = 10.0
_TAIL_S = 1.0
_STOPPING_S = 6.0
"""Output may go on for so long after an open-ended stop, which is retried or behind a backlog."""
_PROBE_REPLY_S = 3.0
_NOISE_BYTES = 64
_LONG_PAUSE_S, _LONGEST_INTERVAL_S = 2.5, 120.0
_LONGEST_EPOCH_S = 5.0
_TIMER_ERROR_S = 0.002


class Cadence:
    """When output last came, and how long the module pauses between its epochs."""

    def __init__(self) -> None:
        self.last_output = -math.inf
        self.configured_s = 0.0
        """The fix interval that a job has given the module."""
        self._learnt_s = self._pause_s = self._pause_ended = 0.0

    @property
    def interval_s(self) -> float:
        return max(self.configured_s, self._learnt_s, 1)

    def note(self, now: float) -> bool:
        """Whether this output ends a gap. Two long pauses of one length are the fix interval."""
        pause_s, self.last_output = now - self.last_output, now
        if pause_s < _LONG_PAUSE_S:
            if now > self._pause_ended + _LONGEST_EPOCH_S:
                self._learnt_s = self._pause_s = 0
            return False
        if pause_s <= _LONGEST_INTERVAL_S and abs(pause_s - self._pause_s) < 0.1 * pause_s + 0.5:
            self._learnt_s = pause_s
        self._pause_s, self._pause_ended = pause_s, now
        return 1.5 * self.interval_s + 1.5 < pause_s < math.inf


class Watchdog:
    """The output is the unsolicited sentences, and good RTCM frames: some modules send no more."""

    def __init__(self, timeout: float | None) -> None:
        """With `None`, the timeout follows the fix interval."""
        self.cadence = Cadence()
        self.on_gap: list[Callable[[], None]] = []
        """Called when output returns after a gap that no command explains."""
        self.stats = Stats()
        self._timeout = timeout
        self._loop = asyncio.get_running_loop()
        self._frames = RtcmScanner()
        self._allowed_until = self._probed_at = self._last_sentence = -math.inf
        self._tail_until = math.inf
        self._before_command: tuple[float, float] | None = None
        self._noise = self._sentences = 0
        """The bytes since the last good sentence or frame, and the count of sentences then."""

    @property
    def timeout(self) -> float:
        return self._timeout or max(SILENCE_TIMEOUT_S, 1.5 * self.cadence.interval_s + 5)

    @property
    def in_pause(self) -> bool:
        """Whether the module was told to stop its output, and has yet to take it up again."""
        return self._loop.time() < self._allowed_until

    @property
    def hears_noise(self) -> bool:
        """Whether bytes that make no sense have come since the last that did."""
        return self._noise > _NOISE_BYTES and self._sentences == self.stats.sentences

    async def silence(self, last_reply: Callable[[], float] = lambda: -math.inf) -> None:
        """Return once there has been no output, and no `last_reply`, for `timeout` from now on."""
        began = self._loop.time()
        self._noise = 0
        while True:
            if self._allowed_until == math.inf and self.hears_noise:  # It is not stopped, then.
                self._allowed_until = -math.inf
            since = max(began, self.cadence.last_output, last_reply(), self._allowed_until)
            left_s = since + self.timeout - self._loop.time()
            if left_s < _TIMER_ERROR_S:
                return
            # Unlike a sleep, an alarm lets waiting input through first if the loop was blocked.
            due = asyncio.Event()
            with contextlib.closing(Alarm(due.set)) as alarm:
                alarm.set(self._loop.time() + min(left_s, self.timeout))
                await due.wait()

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
        self._tail_until = now + min(_STOPPING_S if seconds == math.inf else _TAIL_S, self.timeout)

    def note_probe(self) -> None:
        """Detection has sent a query, whose reply will look unsolicited."""
        self._probed_at = self._loop.time()

    def saw(self, sentences: list[Sentence]) -> None:
        """A standard sentence shows that a pause is over. A stray reply does not."""
        now = self._last_sentence = self._loop.time()
        was_probed = now < self._probed_at + _PROBE_REPLY_S
        is_standard = (was_probed or now > self._tail_until) and any(
            not body.startswith("P") for _, body, _ in sentences
        )
        if is_standard or not was_probed:
            self.note_output(now)
        if is_standard and now > self._tail_until:
            self._allowed_until, self._tail_until = -math.inf, math.inf

    def saw_bytes(self, data: bytes, now: float) -> None:
        """Frames are looked for only while no sentences come, so most modules pay nothing."""
        if self._sentences != self.stats.sentences:
            self._noise, self._sentences = 0, self.stats.sentences
        self._noise += len(data)
        if now > self._last_sentence + _TAIL_S and self._frames.feed(data):
            self.note_output(now)

    def note_output(self, now: float) -> None:
        self._noise = 0
        if self.cadence.note(now) and now > self._allowed_until + _LONG_PAUSE_S:
            for listener in self.on_gap:
                listener()

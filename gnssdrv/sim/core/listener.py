"""A module's input: when it can hear, and what it makes of the bytes that it hears."""

import math
from collections.abc import Callable
from typing import Any

from gnssdrv.profiles import Profile
from gnssdrv.sim.core.lines import Line, LineReader
from gnssdrv.sim.core.rtcm import FrameSplitter, Piece
from gnssdrv.sim.core.talker import PeriodicTalker

MAX_KEPT = 1 << 20
_FRAME_PAUSE_S = 0.5
"""An unfinished frame is given up after this long without a byte, in real time."""


class Listener(PeriodicTalker):
    """It hands each command to `on_command`, and each good RTCM 3 frame to `on_frame`."""

    READS_RTCM = True

    def __init__(self, profile: Profile, **options: Any) -> None:
        self.raw_input = bytearray()
        """The last MiB of all that it heard."""
        self.corrections = bytearray()
        """The last MiB of the good frames among that."""
        self.host_clock: Callable[[], float] = lambda: self.now
        """Real time, in which the faults are given. The owner sets it."""
        self.damage: Callable[[bytes], bytes] = lambda line: line
        """What the wire does to each line from the host. The owner sets it."""
        self.sends_until = -math.inf
        """When its output so far will have left, in real time. The owner sets it."""
        self._host_booted_at = self._host_restarted_at = self._host_heard_at = -math.inf
        self._forget_input()
        super().__init__(profile, **options)

    # For a subclass to override.

    def on_command(self, line: Line) -> None:
        """Carry out a command."""

    def on_frame(self, frame: bytes) -> None:
        """Take a correction."""

    def is_dozing(self) -> bool:
        """Under the `doze` fault it is awake only for the first part of each fix interval."""
        if not self.faults.doze:
            return False
        interval_s = self.settings.fix_interval_ms / 1000
        return self.now - self.epoch_at >= (1 - self.faults.doze) * interval_s

    # For the owner.

    def feed(self, data: bytes) -> None:
        """Take bytes from the host."""
        if not self._can_hear():
            return
        _keep(self.raw_input, data)
        self._host_heard_at = self.host_clock()
        self._read(self._frames.feed(data) if self.READS_RTCM else [Piece(data, False)])
        if self._frames.held and not self._awaits_frame:
            self._await_frame()

    def _can_hear(self) -> bool:
        now, faults = self.host_clock(), self.faults
        return (
            self.awake
            and not (self.stuck or self.is_dozing())
            and now - self._host_booted_at >= faults.deaf_after_reset_s
            and now - self._host_restarted_at >= faults.deaf_after_restart_s
        )

    def _read(self, pieces: list[Piece]) -> None:
        # A command can make the module deaf to what came behind it in the same write.
        for data, is_frame in pieces:
            if is_frame and self._can_hear():
                _keep(self.corrections, data)
                self.on_frame(data)
            elif not is_frame:
                for line in self._lines.feed(data):
                    if self._can_hear():
                        starts = self.engine.starts
                        self.on_command(line)
                        if self.engine.starts != starts:
                            self._restarted()

    def _restarted(self) -> None:
        self._host_restarted_at = self.host_clock()
        if self.awake and self.faults.restart_prints_boot_lines:
            self.send(self.restart_banner())

    def _await_frame(self) -> None:
        if self.host_clock() - self._host_heard_at >= _FRAME_PAUSE_S:
            self._read(self._frames.give_up())
        self._awaits_frame = bool(self._frames.held)
        if self._awaits_frame:
            self.after(_FRAME_PAUSE_S / 4, self._await_frame)

    def _forget_input(self) -> None:
        self._lines = LineReader(lambda line: self.damage(line))
        self._frames = FrameSplitter()
        self._awaits_frame = False

    def _halt(self, silence: str | None) -> None:
        super()._halt(silence)
        self._forget_input()

    def _booted(self) -> None:
        super()._booted()
        self._host_booted_at = self._host_restarted_at = self.host_clock()


def _keep(kept: bytearray, data: bytes) -> None:
    kept += data
    del kept[:-MAX_KEPT]

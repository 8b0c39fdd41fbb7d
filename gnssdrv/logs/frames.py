"""Takes the RTCM 3 frames out of a log, so that their bytes are not judged as text."""

import re
from collections import Counter

from gnssdrv.protocol.rtcm import RtcmFrame, RtcmScanner

_THROUGH_LAST_SENTENCE = re.compile(rb".*\$[ -~]{5,}\*[0-9A-Fa-f]{2}\r?\n?", re.DOTALL)


class FrameFilter:
    """Holds back what may be the start of a frame, unless a whole sentence follows that."""

    def __init__(self, numbers: Counter[int | None]) -> None:
        """`numbers` counts the frames by message number."""
        self._numbers = numbers
        self._scanner = RtcmScanner()
        self._held = b""

    def feed(self, chunk: bytes) -> tuple[list[RtcmFrame], bytes]:
        """The frames, and the other bytes."""
        frames = self._scanner.feed(chunk)
        data, kept, done = self._held + chunk, [], 0
        for frame in frames:
            self._numbers[frame.number] += 1
            if (start := data.find(frame.data, done)) >= 0:
                kept.append(data[done:start])
                done = start + len(frame.data)
        end = max(done, len(data) - self._scanner.undecided)
        if sentences := _THROUGH_LAST_SENTENCE.match(data, end):
            end = sentences.end()
        self._held = data[end:]
        return frames, b"".join([*kept, data[done:end]])

    def finish(self) -> bytes:
        """The input has ended or broken off. Gives what was held back."""
        held, self._held = self._held, b""
        self._scanner.reset()
        return held

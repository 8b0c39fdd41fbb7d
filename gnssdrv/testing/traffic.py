"""The wire traffic that a failing test shows."""

import time
from collections import Counter, deque

from gnssdrv.session.observer import Observer

LAST_LINES = 60
EXCHANGE_LINES = 60
LINE_BYTES = 240
_AFTER_COMMAND = 12


class Traffic(Observer):
    """Keeps the last lines and, since periodic output would push those out, the last commands
    with the vendor sentences that followed them."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._count = 0
        self._last: deque[tuple[int, str]] = deque(maxlen=LAST_LINES)
        self._exchanges: deque[tuple[int, str]] = deque(maxlen=EXCHANGE_LINES)
        self._since_command: Counter[bytes] | None = None
        self._held = b""

    def received(self, data: bytes) -> None:
        *lines, rest = (self._held + data).split(b"\n")
        self._held = rest[: LINE_BYTES + 2]
        for line in lines:
            self._add(f"< {_shown(line)}", keep=self._may_answer(line))

    def sent(self, data: bytes) -> None:
        self._since_command = Counter()
        self._add(f"> {_shown(data.rstrip())}", keep=True)

    def opened(self, baudrate: int | None) -> None:
        self._note(f"opened {baudrate or ''}")

    def baudrate_changed(self, baudrate: int) -> None:
        self._note(f"baudrate {baudrate}")

    def lost(self, reason: str) -> None:
        self._note(f"lost {reason}")

    def _note(self, text: str) -> None:
        self._flush()
        self._add(f"= {_shown(text.encode())}".rstrip(), keep=True)

    def render(self) -> str:
        self._flush()
        lines = []
        previous = 0
        for number, text in sorted({*self._last, *self._exchanges}):
            if number > previous + 1:
                lines.append(f"{'':9}... {number - previous - 1} lines left out")
            lines.append(text)
            previous = number
        return "\n".join(lines)

    def _may_answer(self, line: bytes) -> bool:
        seen = self._since_command
        if seen is None or seen.total() >= _AFTER_COMMAND or not line.startswith(b"$P"):
            return False
        address = line.partition(b",")[0]
        if seen[address] >= 2:
            return False
        seen[address] += 1
        return True

    def _flush(self) -> None:
        if self._held:
            self._add(f"< {_shown(self._held)} (no line end)", keep=False)
            self._held = b""

    def _add(self, text: str, *, keep: bool) -> None:
        self._count += 1
        entry = self._count, f"{time.monotonic() - self._start:8.3f} {text}"
        self._last.append(entry)
        if keep:
            self._exchanges.append(entry)


def _shown(line: bytes) -> str:
    line = line.removesuffix(b"\r")
    text = line[:LINE_BYTES].decode("latin-1").encode("unicode_escape").decode()
    return text + " ..." * (len(line) > LINE_BYTES)

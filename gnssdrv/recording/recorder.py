"""Writes a session's traffic to a file, on a thread of its own."""

import asyncio
import contextlib
import logging
import os
import select
import stat
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from datetime import UTC, datetime
from typing import Any

from gnssdrv._util.threads import finish, in_thread, start_thread
from gnssdrv.errors import InputError
from gnssdrv.logs.recording import MAX_DATA, Event, event_line, header_line
from gnssdrv.session.observer import Observer, Unasked

log = logging.getLogger("gnssdrv")

MAX_QUEUED = 4 << 20
CLOSE_TIMEOUT_S = 5.0
_EVENT_COST = 200
_BATCH_S = 0.2

Describe = Callable[[], tuple[str | None, bool]]
"""Gives the firmware, if it is known, and whether the module is a simulator."""


def check_path(path: object, target: object) -> None:
    """It blocks."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"record is {path!r:.80}; give the name of a file.")
    if not isinstance(target, str | os.PathLike):
        return
    if os.path.exists(path) and os.path.exists(target) and os.path.samefile(path, target):
        raise InputError(f"{os.fspath(path)} is the target itself. Record to another file.")


class EventQueue(Observer):
    """Carries traffic from the event loop to a thread that writes it.

    At most 4 MiB wait for the disk; what does not fit becomes a gap.
    """

    def __init__(self, path: str | os.PathLike[str], describe: Describe) -> None:
        self._describe = describe
        self._described: tuple[str | None, bool] = None, False
        self.path = os.fspath(path)
        self._loop = asyncio.get_running_loop()
        self._start = self._loop.time()
        self._lock = threading.Lock()
        self._queue: list[Event] = []
        self._queued = 0
        self.is_dropping = self._warned = False
        self._missed: dict[str, Event] = {}
        self._ending = threading.Event()

    def opened(self, baudrate: int | None) -> None:
        self._add("opened", baudrate=baudrate)

    def received(self, data: bytes) -> None:
        self._add("rx", data=bytes(data))

    def sent(self, data: bytes) -> None:
        self._add("tx", data=data, unasked=isinstance(data, Unasked))

    def baudrate_changed(self, baudrate: int) -> None:
        self._add("baudrate", baudrate=baudrate)

    def lost(self, reason: str) -> None:
        self._add("lost", reason=reason)

    def identified(self, profile: str, firmware: str | None) -> None:
        self._add("profile", profile=profile, firmware=firmware)

    def closing(self) -> None:
        """The session is about to close, which is no loss of the link."""
        self._add("end")
        self._ending.set()

    def batches(self) -> Iterator[list[Event]]:
        """What has come, five times a second, until `closing`. This blocks."""
        held: list[Event] = []
        ending = False
        while not ending:
            ending = self._ending.wait(_BATCH_S)
            with self._lock:
                fresh = [*self._queue, *self._missed.values()]
                self._queue, self._missed, self._queued, self.is_dropping = [], {}, 0, False
            batch = _by_line([*held, *fresh])
            # The start of a line waits for its end, but not twice in a row.
            waits = not ending and len(batch) > len(held) and _is_open(batch[-1])
            held = [batch.pop()] if waits else []
            yield batch

    def _add(self, kind: str, **fields: Any) -> None:
        if self._ending.is_set():
            return
        events = [Event(self._loop.time() - self._start, kind, **fields)]
        # The session may learn the firmware from any sentence, so look at every event.
        if (module := self._describe()) != self._described:
            self._described = firmware, simulated = module
            note = Event(events[0].time_s, "module", firmware=firmware, simulated=simulated)
            events.insert(0 if kind == "end" else 1, note)
        for event in events:
            self._put(event)

    def _put(self, event: Event) -> None:
        with self._lock:
            if self._queued < MAX_QUEUED:
                self._queue.append(event)
                self._queued += len(event.data) + _EVENT_COST
                return
            if not self.is_dropping:
                self.is_dropping = True
                self._queue.append(Event(event.time_s, "gap", reason="The disk was too slow."))
            if not event.data:  # the last of each kind tells the state after the gap
                self._missed.pop(event.kind, None)
                self._missed[event.kind] = event
        if not self._warned:
            self._warned = True
            log.warning("The disk is too slow for %s, so the recording has a gap.", self.path)


class Recorder(EventQueue):
    """Records to one file."""

    def __init__(
        self, path: str | os.PathLike[str], profile: str | None, describe: Describe
    ) -> None:
        super().__init__(path, describe)
        self.failure: asyncio.Future[str] = self._loop.create_future()
        """Done, with the message that was logged, once the file takes no more."""
        self._header = header_line(profile, datetime.now(UTC))
        self._fd: int | None = None
        self._created = False
        self._writer: asyncio.Future[None] | None = None
        self._give_up_at = float("inf")

    @contextlib.asynccontextmanager
    async def writing(self, overwrite: bool) -> AsyncIterator[None]:
        """Until the first event the file stays as it was, and one made here is removed on exit."""
        try:
            await in_thread(lambda: self._open(overwrite))
            yield
        finally:
            await finish(self._close())

    def _add(self, kind: str, **fields: Any) -> None:
        if self._ending.is_set() or self.failure.done() or (kind == "end" and not self._writer):
            return
        if not self._writer:
            self._writer = start_thread(self._run)
        super()._add(kind, **fields)

    def _fail(self, cause: str) -> None:
        if not self.failure.done():
            message = f"Recording to {self.path} has stopped: {cause}. What it holds can be read."
            log.error("%s", message)
            self.failure.set_result(message)

    async def _close(self) -> None:
        self.closing()
        if not self._writer:
            await in_thread(self._abandon)
            return
        self._give_up_at = time.monotonic() + CLOSE_TIMEOUT_S
        # A thread that is stuck in the kernel, as on a dead network mount, cannot be ended.
        await asyncio.wait([self._writer], timeout=CLOSE_TIMEOUT_S + 2)
        if not self._writer.done():
            self._fail("the disk does not answer")

    # Off the event loop.

    def _open(self, overwrite: bool) -> None:
        flags = os.O_WRONLY
        for name in ("O_NONBLOCK", "O_NOCTTY", "O_BINARY"):
            flags |= getattr(os, name, 0)
        try:
            try:
                self._fd = os.open(self.path, flags | os.O_CREAT | os.O_EXCL, 0o666)
                self._created = True
            except FileExistsError:
                if not (overwrite or os.path.isdir(self.path)):
                    raise InputError(
                        f"{self.path} exists. Choose another name, or allow it to be replaced, "
                        "with overwrite=True or --overwrite (--force for `gnssdrv record`)."
                    ) from None
                self._fd = os.open(self.path, flags | os.O_CREAT, 0o666)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"Cannot record to {self.path}: {cause}. Choose another.") from error

    def _abandon(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
        if self._created:
            with contextlib.suppress(OSError):
                os.unlink(self.path)

    def _run(self) -> None:
        assert self._fd is not None
        try:
            try:
                if stat.S_ISREG(os.fstat(self._fd).st_mode):
                    os.ftruncate(self._fd, 0)
                self._write(self._fd, self._header)
                for batch in self.batches():
                    self._write(self._fd, b"".join(map(event_line, batch)))
            finally:
                os.close(self._fd)
        except OSError as error:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._fail, error.strerror or str(error))

    def _write(self, fd: int, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            if time.monotonic() > self._give_up_at:
                raise TimeoutError("the disk was still too slow when the session closed")
            try:
                rest = rest[os.write(fd, rest) :]
            except BlockingIOError:  # a pipe
                poll = select.poll()
                poll.register(fd, select.POLLOUT)
                poll.poll(100)


def _is_open(event: Event) -> bool:
    return event.kind == "rx" and not event.data.endswith(b"\n")


def _by_line(events: list[Event]) -> list[Event]:
    """Input cut at line feeds, not where the port happened to: that is what makes it readable."""
    lines: list[Event] = []
    for event in events:
        if event.kind != "rx":
            lines.append(event)
            continue
        data = event.data
        if lines and _is_open(lines[-1]) and event.time_s - lines[-1].time_s < _BATCH_S:
            data = lines.pop().data + data
        start = 0
        while start < len(data):
            end = data.find(b"\n", start, start + MAX_DATA) + 1 or start + MAX_DATA
            lines.append(Event(event.time_s, "rx", data[start:end]))
            start = end
    return lines

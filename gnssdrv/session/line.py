"""Joins a link, while there is one, to the framer and the dispatcher."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any

import anyio

from gnssdrv._threads import finish
from gnssdrv.errors import GnssError, LinkError, renew
from gnssdrv.protocol.dialect import Request
from gnssdrv.protocol.framer import Framer, Sentence
from gnssdrv.protocol.text import frame
from gnssdrv.session.dispatcher import Dispatcher, Verdict
from gnssdrv.session.observer import Observer
from gnssdrv.session.stats import Stats
from gnssdrv.session.timeline import Timeline
from gnssdrv.transport.link import Link, WriteRefusedError

log = logging.getLogger("gnssdrv")

CLOSE_TIMEOUT_S = 10.0
_CHUNK = 16384
_IDLE_TURNS = 4
_CATCH_UP_BYTES = 256


class Line:
    """Counters and unanswered commands outlast a link: a late reply can cross a reconnection."""

    def __init__(
        self,
        *,
        on_sentences: Callable[[list[Sentence]], None],
        on_start: Callable[[Request], None],
        is_message: Callable[[str], bool],
        allow_missing_checksum: bool,
    ) -> None:
        self.stats = Stats()
        self.observers: list[Observer] = []
        self.assumed_baudrate = 9600
        """For timeouts, where the link has no rate of its own."""
        self.error: GnssError | None = LinkError("The link is not open.")
        """Why commands cannot be sent now, if they cannot."""
        self.link: Link | None = None
        self.timeline = Timeline()
        self._on_sentences = on_sentences
        self._is_message = is_message
        self._lenient = allow_missing_checksum
        self._loop = asyncio.get_running_loop()
        self._framer = Framer(self.stats)
        self._dispatcher = Dispatcher(self, self.stats, on_start)
        self._tasks: set[asyncio.Task[None]] = set()
        self._writers: set[asyncio.Task[None]] = set()
        self._write_turn = asyncio.Lock()
        self._straddling = False
        self._unwritten: Callable[..., None] | None = None
        """The `done` of a fresh write that has yet to begin. Nothing can answer it meanwhile."""
        self.last_heard = self._loop.time()
        """When the last good sentence came."""
        self.lost: asyncio.Future[GnssError | None] = self._loop.create_future()
        """Why the present link ended; `None` for an end that is no fault."""

    def attach(self, link: Link) -> None:
        self.link, self.error = link, None
        if isinstance(link, Timeline):
            self.timeline = link
        self.lost = self._loop.create_future()
        self.last_heard = self._loop.time()
        for observer in self.observers:
            observer.opened(link.baudrate)
        link.deliver_to(self._received)
        self._spawn(self._read(link))

    async def detach(self, error: GnssError) -> None:
        """Fail whatever still waits with `error`, and close the link."""
        self.drop(error)
        link, self.link = self.link, None
        if link:
            await finish(self._close(link))

    def drop(self, error: GnssError, *, fault: bool = True) -> None:
        """Give the link up, at once. The first cause is the one that counts."""
        if self.error:
            return
        self.error = error
        for task in self._tasks:
            task.cancel()
        self._framer.reset()
        if not self.lost.done():  # first, so that a failed command finds the link's state changed
            self.lost.set_result(error if fault else None)
        self._dispatcher.fail(lambda: renew(error))
        for observer in self.observers:
            observer.lost(str(error))

    async def execute(
        self, request: Request, timeout: float | None, *, raw: bool = False, optional: bool = False
    ) -> Any:
        if not self.timeline.live:
            await self.timeline.admit(frame(request.body), raw=raw, optional=optional)
        if error := self.error:
            await asyncio.sleep(0)  # a loop of retries must not starve the reconnection
            raise renew(error)
        return await self._dispatcher.execute(request, timeout, raw=raw)

    async def set_baudrate(self, baudrate: int) -> None:
        if self.error or not self.link:
            raise renew(self.error or LinkError("The link is not open."))
        await self.link.set_baudrate(baudrate)
        self._framer.reset()
        for observer in self.observers:
            observer.baudrate_changed(baudrate)

    def drop_unfinished(self) -> None:
        """The bytes to come do not continue those that came."""
        self._framer.reset()

    # The dispatcher's side.

    @property
    def pace(self) -> int:
        return (self.link and self.link.baudrate) or self.assumed_baudrate

    def write(self, data: bytes, done: Callable[..., None], *, fresh: bool) -> None:
        assert self.link
        self._straddling = fresh and self._framer.mid_sentence
        self._unwritten = None
        self.stats.bytes_sent += len(data)
        for observer in self.observers:
            observer.sent(data)
        if not self._writers and self.link.send_nowait(data):
            done()
        else:
            self._unwritten = done if fresh else None
            writer = self._spawn(self._send(self.link, data, done))
            self._writers.add(writer)
            writer.add_done_callback(self._writers.discard)

    def output_waits(self) -> bool:
        return bool(self.link and self.link.output_waits())

    def withdraw(self) -> None:
        for writer in self._writers:
            writer.cancel()
        if self.link:
            self.link.discard_output()

    def expect_reply(self, waiting: bool) -> None:
        if self.link:
            self.link.expect_reply(waiting)

    # The link's side.

    async def _send(self, link: Link, data: bytes, done: Callable[..., None]) -> None:
        async with self._write_turn:
            await self._catch_up()
            if self._unwritten is done:
                self._unwritten, self._straddling = None, self._framer.mid_sentence
            try:
                await link.send(data)
            except WriteRefusedError as refusal:
                done(refusal)
                return
            except Exception as error:
                self._broke(error)
                return
        done()

    async def _catch_up(self) -> None:
        """Let the reader take what the link holds already, such as the copy of a doubled reply."""
        start = seen = self.stats.bytes_received
        idle = 0
        while idle < _IDLE_TURNS and seen - start < _CATCH_UP_BYTES:
            await asyncio.sleep(0)
            idle = idle + 1 if seen == self.stats.bytes_received else 0
            seen = self.stats.bytes_received

    async def _read(self, link: Link) -> None:
        try:
            while not self.error:
                self._received(await link.receive(_CHUNK))
        except anyio.EndOfStream:
            self._sort(self._framer.finish())
            self.drop(LinkError(f"{link.name} has ended."), fault=False)
        except Exception as error:
            self._broke(error)

    def _received(self, data: bytes) -> None:
        if self.error:
            return
        try:
            for observer in self.observers:
                observer.received(data)
            if self._straddling:
                # What was on its way before the write cannot be the answer to it.
                head, dollar, rest = data.partition(b"$")
                self._straddling = not dollar
                self._sort(self._framer.feed(head), may_answer=False)
                data = dollar + rest
            self._sort(self._framer.feed(data))
            self._dispatcher.advance()
        except Exception as error:  # a fault of ours must not leave the user waiting
            log.exception("Input could not be handled")
            self._broke(error)

    def _sort(self, sentences: list[Sentence], *, may_answer: bool = True) -> None:
        sentences, in_step = self.timeline.screen(sentences)
        may_answer = may_answer and in_step and self._unwritten is None
        take = self._dispatcher.take if self._dispatcher.has_written else None
        unsolicited = []
        heard = False
        for sentence in sentences:
            raw, body, checked = sentence
            verdict = take(raw, body, may_answer=may_answer) if take else Verdict.UNSOLICITED
            if verdict is Verdict.STALE_ECHO and self._is_message(body.partition(",")[0]):
                verdict = Verdict.UNSOLICITED
            if verdict is Verdict.UNSOLICITED:
                if not (checked or self._lenient):
                    continue
                unsolicited.append(sentence)
            elif verdict is Verdict.SHARED:
                unsolicited.append(sentence)
            heard = True
        if heard:
            self.last_heard = self._loop.time()
        self._on_sentences(unsolicited)

    def _broke(self, error: Exception) -> None:
        if not isinstance(error, GnssError):
            cause, error = error, LinkError(f"Lost {self.link and self.link.name}: {error!r}")
            error.__cause__ = cause
        self.drop(error)

    def _spawn(self, work: Any) -> asyncio.Task[None]:
        task: asyncio.Task[None] = self._loop.create_task(work, name="gnssdrv")
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _close(self, link: Link) -> None:
        closing = self._loop.create_task(link.aclose(), name="gnssdrv")
        _, stuck = await asyncio.wait([closing, *self._tasks], timeout=CLOSE_TIMEOUT_S)
        for task in stuck:
            log.warning("%s did not close within %g s", link.name, CLOSE_TIMEOUT_S)
            task.cancel()
        if closing.done() and not closing.cancelled() and closing.exception():
            log.warning("Closing %s failed: %r", link.name, closing.exception())

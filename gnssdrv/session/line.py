"""Joins a link, while there is one, to the framer and the dispatcher."""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from typing import Any

import anyio

from gnssdrv._util.threads import finish
from gnssdrv.errors import GnssError, LinkError, renew
from gnssdrv.profiles import ANY
from gnssdrv.protocol.collector import Request
from gnssdrv.protocol.framer import Framer, Sentence
from gnssdrv.session.dispatcher import Dispatcher, Role
from gnssdrv.session.exchange import Terms
from gnssdrv.session.observer import Observer, tell
from gnssdrv.session.origin import InputOrigin
from gnssdrv.session.stalls import LONGEST_HOLD_S, StallWatch
from gnssdrv.session.watchdog import Watchdog
from gnssdrv.transport.link import Link, StreamLink, WriteRefusedError

log = logging.getLogger("gnssdrv")

CLOSE_TIMEOUT_S = 10.0
_BOOT_LINES = tuple(f"{name}," for name in ANY.versions | ANY.boot_proof)
_CHUNK = 16384
_OUTPUT_POLL_S = 0.003
_UNSOLICITED, _SHARED, _STALE_ECHO = (
    Role.UNSOLICITED,
    Role.SHARED,
    Role.STALE_ECHO,
)
_IDLE_PASSES = 4
_CATCH_UP_BYTES = 256


class Line:
    """Counters and unanswered commands outlast a link: a late reply can cross a reconnection."""

    def __init__(
        self,
        *,
        on_sentences: Callable[[list[Sentence], float], None],
        on_command: Callable[[bytes], None],
        watchdog: Watchdog,
        is_message: Callable[[str], bool],
        allow_missing_checksum: bool,
    ) -> None:
        """`on_sentences` is also told for how long they may have waited in the host."""
        self.stalls = StallWatch()
        self.last_output = -math.inf
        """When the module last sent a sentence of its own."""
        self.stats, self._watchdog = watchdog.stats, watchdog
        self.observers: list[Observer] = []
        self.assumed_baudrate = 9600
        """For timeouts, where the link has no rate of its own."""
        self.error: GnssError | None = LinkError("The link is not open.")
        """Why commands cannot be sent now, if they cannot."""
        self.link: Link | None = None
        self.origin = InputOrigin()
        self.reads_at_once = True
        """Whether `read_waiting` gets all that has reached the host."""
        self._on_sentences = on_sentences
        self._on_command = on_command
        self._is_message = is_message
        self._lenient = allow_missing_checksum
        self._loop = asyncio.get_running_loop()
        self._framer = Framer(self.stats)
        self._dispatcher = Dispatcher(self, self.stats, watchdog)
        self.restart_hold = self._dispatcher.restart_hold
        self._tasks: set[asyncio.Task[None]] = set()
        self._writers: dict[asyncio.Task[None], bool] = {}
        """The writes that have to wait, and whether each is a command."""
        self._write_lock = asyncio.Lock()
        self._wrote_mid_sentence = False
        self._handling_input = False
        self._frame_is_last = False
        """Whether output that has yet to leave is a correction frame, and not a command."""
        self._unwritten: Callable[..., None] | None = None
        """The `done` of a fresh write that has yet to begin. Nothing can answer it meanwhile."""
        self.last_heard = self._loop.time()
        """When the last good sentence came."""
        self.lost: asyncio.Future[GnssError | None] = self._loop.create_future()
        """Why the present link ended; `None` for an end that is no fault."""

    async def await_link(self, opening: Awaitable[Link]) -> Link:
        """Watch for stalls while a link opens. The caller goes on to `attach` it."""
        self.stalls.start()
        try:
            return await opening
        except BaseException:
            self.stalls.stop()
            raise

    def attach(self, link: Link) -> None:
        self.link, self.error = link, None
        self.reads_at_once = not isinstance(link, StreamLink)
        link.assumed_baudrate = self.assumed_baudrate
        if isinstance(link, InputOrigin):
            self.origin = link
        self.lost = self._loop.create_future()
        self.last_heard = self._loop.time()
        tell(self.observers, "opened", link.baudrate)
        if self.origin.live:
            self.stalls.begin_reading()
        else:
            self.stalls.stop()
        link.deliver_to(self._received)
        self._spawn(self._read(link))

    async def detach(self, error: GnssError, *, drain: bool = False) -> None:
        """Fail whatever still waits with `error`, and close the link."""
        self.drop(error)
        link, self.link = self.link, None
        if link:
            await finish(self._close(link, drain))

    def drop(self, error: GnssError, *, fault: bool = True) -> None:
        """Give the link up, at once. The first cause is the one that counts."""
        if self.error:
            return
        self.error = error
        self.stalls.stop()
        for task in self._tasks:
            task.cancel()
        self._framer.reset()
        if not self.lost.done():  # first, so that a failed command finds the link's state changed
            self.lost.set_result(error if fault else None)
        self._dispatcher.fail(lambda: renew(error))
        tell(self.observers, "lost", str(error))

    async def await_delays(self) -> None:
        """The next session on this port could not know that a command has to wait."""
        if (left_s := self._dispatcher.delayed_until - self._loop.time()) > 0:
            await asyncio.sleep(left_s)

    @property
    def echoing(self) -> bool:
        return self._dispatcher.echoing

    def execute(self, request: Request, terms: Terms) -> Awaitable[Any]:
        if self.origin.live and not self.error:
            return self._dispatcher.execute(request, terms)
        return self._execute_if_possible(request, terms)

    async def _execute_if_possible(self, request: Request, terms: Terms) -> Any:
        if not self.origin.live:
            admitted = await self.origin.admit(request, raw=terms.raw)
            if not isinstance(admitted, Request):
                return admitted
            request = admitted
        if error := self.error:
            await asyncio.sleep(0)  # a loop of retries must not starve the reconnection
            raise renew(error)
        return await self._dispatcher.execute(request, terms)

    async def send_frame(self, data: bytes) -> None:
        """Write bytes that are no command, whole, once all earlier output has left the host.

        A command likewise waits for the frame to leave. So the host never holds both, and a command
        that times out can be withdrawn without cutting a frame. A cancellation cuts none either.
        """
        while (link := self.link) and not self.error and (self._writers or link.output_waits()):  # noqa: ASYNC110
            await asyncio.sleep(_OUTPUT_POLL_S)
        if self.error or not link:
            raise renew(self.error or LinkError("The link is not open."))
        self.stats.bytes_sent += len(data)
        if not self.origin.live:
            return
        tell(self.observers, "sent_corrections", data)
        self._frame_is_last = True
        if not link.send_nowait(data):
            await asyncio.wait([self._spawn_writer(self._send_whole(link, data), is_command=False)])

    async def set_baudrate(self, baudrate: int) -> None:
        if self.error or not self.link:
            raise renew(self.error or LinkError("The link is not open."))
        await self.link.set_baudrate(baudrate)
        self._framer.reset()
        tell(self.observers, "baudrate_changed", baudrate)

    def drop_unfinished(self) -> None:
        """The bytes to come do not continue those that came."""
        self._framer.reset()

    # The dispatcher's side.

    @property
    def effective_baudrate(self) -> int:
        """The baud rate that timeouts allow for."""
        return (self.link and self.link.baudrate) or self.assumed_baudrate

    @property
    def is_live(self) -> bool:
        return self.origin.live

    def read_waiting(self) -> None:
        """Pass on the input that can be had at once."""
        if self.link and not (self._handling_input or self.error):
            self.link.poll()

    def write(self, data: bytes, done: Callable[..., None], *, fresh: bool) -> None:
        """`done` is given the error if the write was refused, and `held_s` if the host was slow.

        It is `fresh` unless an earlier write of the same command may still be answered.
        """
        assert self.link
        self._wrote_mid_sentence = fresh and self._framer.mid_sentence
        self._unwritten = None
        self.stats.bytes_sent += len(data)
        self._on_command(data)
        if self.observers:
            tell(self.observers, "sent", data)
        if not (self._writers or self._frame_waits()) and self.link.send_nowait(data):
            self._frame_is_last = False
            done()
        else:
            self._unwritten = done if fresh else None
            self._spawn_writer(
                self._send(self.link, data, done, self._loop.time()), is_command=True
            )

    def output_waits(self) -> bool:
        return bool(self.link and not self._frame_is_last and self.link.output_waits())

    def withdraw(self) -> None:
        """Drop what has not left the host."""
        for writer, is_command in self._writers.items():
            if is_command:
                writer.cancel()
        if self.link and not self._frame_is_last:
            self.link.discard_output()

    def expect_reply(self, waiting: bool) -> None:
        if self.link:
            self.link.expect_reply(waiting)

    # The link's side.

    async def _send(self, link: Link, data: bytes, done: Callable[..., None], asked: float) -> None:
        held_s = self._loop.time() - asked
        async with self._write_lock:
            while self._frame_waits():  # noqa: ASYNC110 - a port does not tell when it is empty
                await asyncio.sleep(_OUTPUT_POLL_S)
            self._frame_is_last = False
            held_s += await self._catch_up()
            if self._unwritten is done:
                self._unwritten, self._wrote_mid_sentence = None, self._framer.mid_sentence
            try:
                await link.send(data)
            except WriteRefusedError as refusal:
                done(refusal)
                return
            except Exception as error:
                self._fail(error)
                return
        done(held_s=held_s)

    async def _send_whole(self, link: Link, data: bytes) -> None:
        async with self._write_lock:
            try:
                await link.send(data)
            except WriteRefusedError as refusal:
                log.debug("A correction frame is lost: %s", refusal)
            except Exception as error:
                self._fail(error)

    def _frame_waits(self) -> bool:
        return bool(self._frame_is_last and self.link and self.link.output_waits())

    def _spawn_writer(self, work: Any, *, is_command: bool) -> asyncio.Task[None]:
        writer = self._spawn(work)
        self._writers[writer] = is_command
        writer.add_done_callback(self._writers.pop)
        return writer

    async def _catch_up(self) -> float:
        """Let the reader take what the link holds already, such as the copy of a doubled reply.

        Returns the seconds that this took.
        """
        start = seen = self.stats.bytes_received
        idle, began = 0, self._loop.time()
        while idle < _IDLE_PASSES:
            if seen - start >= _CATCH_UP_BYTES:
                now = self._loop.time()
                if now > began + LONGEST_HOLD_S or not self.stalls.backlog_until(now):
                    break
            await asyncio.sleep(0)
            idle = idle + 1 if seen == self.stats.bytes_received else 0
            seen = self.stats.bytes_received
        return self._loop.time() - began

    async def _read(self, link: Link) -> None:
        try:
            while not self.error:
                self._received(await link.receive(_CHUNK), is_all=False)
        except anyio.EndOfStream:
            self._classify(self._framer.finish(), self._loop.time(), 0)
            self.drop(LinkError(f"{link.name} has ended."), fault=False)
        except Exception as error:
            self._fail(error)

    def _received(self, data: bytes, *, is_all: bool = True) -> None:
        if self.error:
            return
        try:
            now = self._loop.time()
            waited_s = self.stalls.note_input(now, len(data), is_all=is_all)
            self._handling_input = True
            if self.observers:
                tell(self.observers, "received", data)
            self._watchdog.saw_bytes(data, now)
            if self._wrote_mid_sentence:
                # What was on its way before the write cannot be the answer to it.
                head, dollar, rest = data.partition(b"$")
                self._wrote_mid_sentence = not dollar
                self._classify(self._framer.feed(head), now, waited_s, may_answer=False)
                data = dollar + rest
            self._classify(self._framer.feed(data), now, waited_s)
            self._handling_input = False
            self._dispatcher.advance()
        except Exception as error:  # a fault of ours must not leave the user waiting
            self._handling_input = False
            log.exception("Input could not be handled")
            self._fail(error)

    def _classify(
        self, sentences: list[Sentence], now: float, waited_s: float, *, may_answer: bool = True
    ) -> None:
        sentences, in_step = self.origin.screen(sentences)
        may_answer = may_answer and in_step and self._unwritten is None
        take = self._dispatcher.take if self._dispatcher.has_written else None
        unsolicited = []
        for sentence in sentences:
            role = take(sentence, now - waited_s, may_answer=may_answer) if take else _UNSOLICITED
            if role is _STALE_ECHO and self._is_message(sentence[1].partition(",")[0]):
                role = _UNSOLICITED
            if role is _UNSOLICITED or role is _SHARED:
                if not (sentence[2] or self._lenient):
                    continue
                unsolicited.append(sentence)
                self.last_output = now
                if sentence[1].startswith(_BOOT_LINES):
                    self.restart_hold.note_boot(now)
            self.last_heard = now
        self._on_sentences(unsolicited, waited_s)

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, GnssError):
            cause, error = error, LinkError(f"Lost {self.link and self.link.name}: {error!r}")
            error.__cause__ = cause
        self.drop(error)

    def _spawn(self, work: Any) -> asyncio.Task[None]:
        task: asyncio.Task[None] = self._loop.create_task(work, name="gnssdrv")
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _close(self, link: Link, drain: bool) -> None:
        if drain:
            await link.drain()
        closing = self._loop.create_task(link.aclose(), name="gnssdrv")
        _, stuck = await asyncio.wait([closing, *self._tasks], timeout=CLOSE_TIMEOUT_S)
        for task in stuck:
            log.warning("%s did not close within %g s", link.name, CLOSE_TIMEOUT_S)
            task.cancel()
        if closing.done() and not closing.cancelled() and closing.exception():
            log.warning("Closing %s failed: %r", link.name, closing.exception())

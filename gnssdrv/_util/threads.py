"""Blocking calls, kept off the event loop."""

import asyncio
import contextlib
import threading
from collections.abc import Awaitable, Callable
from importlib import import_module
from types import ModuleType
from typing import TypeVar

from gnssdrv.errors import GnssError

T = TypeVar("T")
_SHORTAGE_S, _RETRY_S = 5.0, 0.05
_loaded: dict[str, ModuleType] = {}


async def finish(work: Awaitable[T]) -> T:
    """Await `work` to its end, even if cancelled meanwhile; the cancellation is raised after.

    `work` must end in bounded time. An anyio scope cancels again on every pass of the loop, so a
    task that has been cancelled waits inside anyio's shield. That does not stop a native
    `cancel()`, which is caught here.
    """
    future, task = asyncio.ensure_future(work), asyncio.current_task()
    cancelled = None
    while not future.done():
        try:
            with _shield() if task and task.cancelling() else contextlib.nullcontext():
                await asyncio.wait([future])
        except asyncio.CancelledError as error:
            cancelled = error
    if cancelled:
        if not future.cancelled():
            future.exception()
        raise cancelled
    return future.result()


def _shield() -> contextlib.AbstractContextManager[object]:
    try:
        import anyio  # Its first scope loads much of it, which a start should not wait for.

        return anyio.CancelScope(shield=True)
    except OSError:  # No descriptor is left to load it with, so no scope of it is in use either.
        return contextlib.nullcontext()


def start_thread(call: Callable[[], T]) -> asyncio.Future[T]:
    """Run `call` on a thread of its own, which is gone when the future is done.

    The pools of asyncio and anyio keep idle threads, which would outlive a session.
    """
    loop = asyncio.get_running_loop()
    future: asyncio.Future[T] = loop.create_future()

    def deliver(outcome: Callable[[], None]) -> None:
        thread.join()  # it has only to return
        if not future.done():
            outcome()

    def run() -> None:
        try:
            result = call()
        except BaseException as caught:
            error = caught
            outcome = lambda: future.set_exception(error)  # noqa: E731
        else:
            outcome = lambda: future.set_result(result)  # noqa: E731
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(deliver, outcome)

    thread = threading.Thread(target=run, name="gnssdrv", daemon=True)
    thread.start()
    return future


def start_thread_or_run(call: Callable[[], T]) -> asyncio.Future[T]:
    """Run a short `call` on a thread, or on the event loop if no thread can be started.

    Holding the loop up for a moment is better than leaking a port or losing a link.
    """
    try:
        return start_thread(call)
    except (RuntimeError, MemoryError):
        pass
    future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
    try:
        future.set_result(call())
    except Exception as error:
        future.set_exception(error)
    return future


async def in_thread(call: Callable[[], T]) -> T:
    """Run a short blocking `call`. A cancellation waits for it, so no thread is left behind."""
    for _ in range(round(_SHORTAGE_S / _RETRY_S)):
        try:
            running = start_thread(call)
        except RuntimeError:  # the host is short of threads or memory, which may pass
            await asyncio.sleep(_RETRY_S)
        else:
            return await finish(running)
    raise GnssError(
        f"The host could start no thread for {_SHORTAGE_S:g} s. Check its free memory and its "
        "limit on tasks."
    )


async def load_module(name: str) -> ModuleType:
    """Import a module without blocking the event loop."""
    if name not in _loaded:
        _loaded[name] = await in_thread(lambda: import_module(name))
    return _loaded[name]

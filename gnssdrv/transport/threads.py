"""Blocking calls that must happen even when the host has no thread to spare."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from gnssdrv._util.threads import start_thread

T = TypeVar("T")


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

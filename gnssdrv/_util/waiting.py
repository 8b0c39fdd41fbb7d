"""Waiting for a limited time, and running a task for a limited time."""

import asyncio
import contextlib
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from gnssdrv._util.threads import finish

T = TypeVar("T")


async def within(seconds: float | None, work: Awaitable[T]) -> T | None:
    """Its result, or `None` if it takes too long. `Event.wait` gives `True`."""
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            return await work
    return None


async def first(items: AsyncIterable[T], fits: Callable[[T], object]) -> T | None:
    async for item in items:
        if fits(item):
            return item
    return None


@contextlib.asynccontextmanager
async def background(work: Coroutine[Any, Any, T]) -> AsyncIterator[asyncio.Task[T]]:
    """A task for the length of a block. No task group may span the user's code."""
    task = asyncio.create_task(work, name="gnssdrv")
    try:
        yield task
    finally:
        task.cancel()
        await finish(asyncio.wait([task]))

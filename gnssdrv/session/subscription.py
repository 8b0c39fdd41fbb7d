"""A reader's own bounded queue."""

import asyncio
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Generic, Self, TypeVar

from gnssdrv.errors import GnssError, InputError
from gnssdrv.session.line import renew

T = TypeVar("T")


class Subscription(Generic[T]):
    """An async iterator and async context manager that collects from the moment it is made.

    When full it drops the oldest item and counts that in `dropped`. If the link is lost it yields
    what it holds and then raises `LinkError`; when the session closes it simply ends.
    """

    def __init__(self, maxsize: int, on_close: Callable[[Self], None], waiting: list[Any]) -> None:
        if not isinstance(maxsize, int) or maxsize < 1:
            raise InputError(f"maxsize is {maxsize!r}; give a whole number of 1 or more.")
        self.dropped = 0
        self._items: deque[T] = deque(maxlen=maxsize)
        self._changed = asyncio.Event()
        self._on_close: Callable[[Any], None] = on_close
        self._waiting = waiting
        self._ended = False
        self._error: GnssError | None = None

    def close(self) -> None:
        """Stop collecting. What is held can still be read."""
        self._end(None)
        self._on_close(self)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        while not self._items:
            if self._ended:
                raise renew(self._error) if self._error else StopAsyncIteration
            self._changed.clear()
            self._waiting.append(self)
            try:
                await self._changed.wait()
            finally:
                self._waiting.remove(self)
        return self._items.popleft()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self.close()

    def _put(self, item: T) -> None:
        items = self._items
        if not items:
            self._changed.set()
        elif len(items) == items.maxlen:
            self.dropped += 1
        items.append(item)

    def _end(self, error: GnssError | None) -> None:
        if not self._ended:
            self._ended, self._error = True, error
            self._changed.set()


class Audience(Generic[T]):
    """Subscriptions, held weakly: one that its user has dropped stops costing anything."""

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self._members: dict[weakref.ref[Subscription[T]], Any] = {}
        self._waiting: list[Subscription[T]] = []
        """Held strongly while a task waits on them: nothing else may hold that task."""
        self._on_change = on_change
        self._ended = False
        self._error: GnssError | None = None

    def join(self, maxsize: int, interest: Any = None) -> Subscription[T]:
        subscription: Subscription[T] = Subscription(
            maxsize, lambda s: self._leave(weakref.ref(s)), self._waiting
        )
        if self._ended:
            subscription._end(self._error)
        else:
            self._members[weakref.ref(subscription, self._leave)] = interest
            self._on_change()
        return subscription

    def __iter__(self) -> Iterator[tuple[weakref.ref[Subscription[T]], Any]]:
        return iter(self._members.copy().items())

    def put(self, item: T) -> None:
        for member, _ in self:
            if subscription := member():
                subscription._put(item)

    def end(self, error: GnssError | None) -> None:
        if self._ended:
            return
        self._ended, self._error = True, error
        for member, _ in self:
            if subscription := member():
                subscription._end(error)

    def _leave(self, member: weakref.ref[Subscription[T]]) -> None:
        self._members.pop(member, None)
        self._on_change()

"""A reader's own bounded queue."""

import asyncio
import itertools
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, Self, TypeVar

from gnssdrv.errors import GnssError, InputError, renew

T = TypeVar("T")
_serials = itertools.count()


class Backlog(NamedTuple):
    """How far behind one subscription is."""

    serial: int
    held: int
    maxsize: int


class Demand:
    """All of a session's subscriptions, for a source that goes no faster than they are read."""

    def __init__(self) -> None:
        self.changed = asyncio.Event()
        """Set when a subscription begins or is read."""
        self.subscriber_groups: list[Subscribers[Any]] = []

    def backlogs(self) -> list[Backlog]:
        return [
            queue.backlog
            for subscribers in self.subscriber_groups
            for queue in subscribers.queues()
        ]


class Queue(Generic[T]):
    """The session's end of a subscription."""

    def __init__(self, maxsize: int, subscribers: "Subscribers[T]") -> None:
        if not isinstance(maxsize, int) or maxsize < 1:
            raise InputError(f"maxsize is {maxsize!r}; give a whole number of 1 or more.")
        self.dropped = 0
        self._serial = next(_serials)
        self._items: deque[T] = deque(maxlen=maxsize)
        self._changed = asyncio.Event()
        self._subscribers = subscribers
        self._ended = False
        self._error: GnssError | None = None

    @property
    def backlog(self) -> Backlog:
        return Backlog(self._serial, len(self._items), self._items.maxlen or 1)

    def put(self, item: T) -> None:
        items = self._items
        if not items:
            self._changed.set()
        elif len(items) == items.maxlen:
            self.dropped += 1
        items.append(item)

    async def get(self) -> T:
        while not self._items:
            if self._ended:
                raise renew(self._error) if self._error else StopAsyncIteration
            self._changed.clear()
            self._subscribers.waiting.append(self)
            try:
                await self._changed.wait()
            finally:
                self._subscribers.waiting.remove(self)
        self._subscribers.demand.changed.set()
        return self._items.popleft()

    def end(self, error: GnssError | None) -> None:
        if not self._ended:
            self._ended, self._error = True, error
            self._changed.set()

    def close(self) -> None:
        self.end(None)
        self._subscribers.leave(weakref.ref(self))


class Subscription(Generic[T]):
    """An async iterator and async context manager that collects from the moment it is made.

    When full it drops the oldest item and counts that in `dropped`. If the link is lost it yields
    what it holds and then raises `LinkError`; when the session closes it simply ends.
    """

    def __init__(self, queue: Queue[T]) -> None:
        self._queue = queue

    @property
    def dropped(self) -> int:
        """How many items were dropped because it was full."""
        return self._queue.dropped

    @dropped.setter
    def dropped(self, count: int) -> None:
        self._queue.dropped = count

    @property
    def backlog(self) -> int:
        """How many items wait to be read."""
        return self._queue.backlog.held

    def close(self) -> None:
        """Stop collecting. What is held can still be read."""
        self._queue.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        return await self._queue.get()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self.close()


class Subscribers(Generic[T]):
    """Subscriptions, held weakly: one that its user has dropped stops costing anything."""

    def __init__(self, demand: Demand, on_change: Callable[[], None] = lambda: None) -> None:
        self.demand = demand
        self.waiting: list[Queue[T]] = []
        """Held strongly while a task waits on them: nothing else may hold that task."""
        self._members: dict[weakref.ref[Queue[T]], Any] = {}
        self._on_change = on_change
        self._ended = False
        self._error: GnssError | None = None
        demand.subscriber_groups.append(self)

    def join(self, maxsize: int, interest: Any = None) -> Subscription[T]:
        queue = Queue(maxsize, self)
        if self._ended:
            queue.end(self._error)
        else:
            self._members[weakref.ref(queue, self.leave)] = interest
            self.demand.changed.set()
            self._on_change()
        return Subscription(queue)

    def leave(self, member: weakref.ref[Queue[T]]) -> None:
        self._members.pop(member, None)
        self._on_change()

    def __iter__(self) -> Iterator[tuple[weakref.ref[Queue[T]], Any]]:
        return iter(self._members.copy().items())

    def queues(self) -> list[Queue[T]]:
        return [queue for member in self._members.copy() if (queue := member())]

    def put(self, item: T) -> None:
        for member in self._members.copy():
            if queue := member():
                queue.put(item)

    def end(self, error: GnssError | None) -> None:
        if not self._ended:
            self._ended, self._error = True, error
            for queue in self.queues():
                queue.end(error)

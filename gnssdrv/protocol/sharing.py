"""A bounded table for the parts of sentences that recur, such as one satellite's entry."""

from collections.abc import Callable
from typing import TypeVar

_MAX_SHARED = 2048
_K = TypeVar("_K")
_V = TypeVar("_V")


class SharedValues(dict[_K, _V]):
    """Immutable values that recur, each made once. The table is emptied when it has 2,048."""

    def __init__(self, make: Callable[[_K], _V]) -> None:
        self._make = make

    def __missing__(self, key: _K) -> _V:
        if len(self) >= _MAX_SHARED:
            self.clear()
        value = self[key] = self._make(key)
        return value

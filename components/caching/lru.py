"""A bounded store in this process's memory, which threads may share."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class LRUStore(Generic[Key, Value]):
    """Keeps values up to a total `size_of` of `capacity`; the least recently used go first."""

    def __init__(self, capacity: int, size_of: Callable[[Value], int] = lambda _: 1) -> None:
        self._entries: LRUCache[Key, Value] = LRUCache(capacity, getsizeof=size_of)
        self._lock = threading.Lock()

    def get(self, key: Key) -> Value | None:
        """Return the value, and mark it as the most recently used."""
        with self._lock:
            return self._entries.get(key)

    def take(self, key: Key, leave_if: Callable[[Value], object]) -> Value | None:
        """Return the value and remove it in one step, unless `leave_if` holds for it."""
        with self._lock:
            value = self._entries.get(key)
            if value is not None and not leave_if(value):
                del self._entries[key]
            return value

    def put(self, key: Key, value: Value) -> None:
        """Replace the key's value. One that is larger than the whole store is dropped."""
        with self._lock:
            self._entries.pop(key, None)
            if self._entries.getsizeof(value) <= self._entries.maxsize:
                self._entries[key] = value

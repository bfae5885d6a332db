"""The result cache, which also holds work under way. It holds bytes, and a miss is never an error.

Entries go to a store that the workers share: Redis, or else a private folder. While that fails,
each worker keeps them in its own memory, so long work still comes to an end.
"""

import atexit
import hashlib
import logging
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flask import Flask
from flask_caching import Cache
from flask_caching.backends.base import BaseCache

from components.caching.stores import FolderStore, MemoryStore, redis_store
from components.caching.version import VERSION
from epilexis.server import settings

log = logging.getLogger("epilexis")
RETRY_SECONDS = 2.0  # for which a store that failed is left alone
# An entry's header is a checksum, and then the time at which it was written.
_CHECKSUM_END, _HEADER_END = 32, 40


def _checksum(key: str, stamped: bytes | memoryview) -> bytes:
    """Hash an entry together with its key, so that it is valid under no other."""
    digest = hashlib.sha256(key.encode())
    digest.update(stamped)
    return digest.digest()


def _temporary_folder() -> Path:
    """Name a folder that lasts as long as this process; workers forked from it share it."""
    try:
        parent = tempfile.gettempdir()
    except OSError:  # nowhere is writable, as the first use of the store will report
        parent = os.curdir
    folder, owner = Path(parent, f"epilexis-{secrets.token_hex(8)}"), os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)

    return folder


class GuardedCache(BaseCache):
    """A shared store behind checksums and a circuit breaker, with a spare to stand in for it."""

    def __init__(self, shared: BaseCache, spare: BaseCache) -> None:
        super().__init__()
        self.shared, self.spare = shared, spare
        self.failing = False
        self._retry_at = 0.0

    @classmethod
    def factory(cls, app: Flask, config: dict[str, Any], args: Any, kwargs: Any) -> "GuardedCache":
        """Build the cache from the settings. Flask-Caching calls this."""
        chosen = settings.read()
        max_bytes = chosen.cache_mb * 2**20
        if chosen.redis_url:
            shared = redis_store(chosen.redis_url)
        else:
            folder = chosen.cache_dir / "epilexis" if chosen.cache_dir else _temporary_folder()
            shared = FolderStore(folder, max_bytes)
        return cls(shared, MemoryStore(max_bytes // chosen.workers))

    def _unless_failing(self, operation: Callable[..., Any], *arguments: Any) -> Any:
        """Call the shared store; give None if that fails, or failed a moment ago."""
        if time.monotonic() < self._retry_at:
            return None
        try:
            return operation(*arguments)
        except Exception as error:  # whatever it is, the answer can be computed instead
            if not self.failing:
                log.warning("The cache fails, so this worker keeps its own results: %s", error)
            self.failing, self._retry_at = True, time.monotonic() + RETRY_SECONDS
            return None

    def get(self, key: str) -> bytes | None:
        """Return the newer sound entry: a store that refuses writes may still give an old one."""
        entries = filter(None, [self._unless_failing(self.shared.get, key), self.spare.get(key)])
        for entry in sorted(
            entries, key=lambda each: each[_CHECKSUM_END:_HEADER_END], reverse=True
        ):
            if entry[:_CHECKSUM_END] == _checksum(key, memoryview(entry)[_CHECKSUM_END:]):
                return entry[_HEADER_END:]
            log.warning("A damaged cache entry was ignored.")
        return None

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        """Store an entry, and return whether the other workers can see it."""
        stamped = time.time_ns().to_bytes(_HEADER_END - _CHECKSUM_END) + value
        entry = _checksum(key, stamped) + stamped
        if not self._unless_failing(self.shared.set, key, entry):
            self.spare.set(key, entry)
            return False
        if self.failing:
            log.warning("The cache works again.")
        self.failing = False
        return True


# Until `init`, and so wherever views are used without a server, entries stay in memory.
_backend: BaseCache = MemoryStore(64 * 2**20)


def init(server: Flask) -> None:
    """Switch from this process's memory to the store that the settings name."""
    global _backend
    cache = Cache(server, with_jinja2_ext=False, config={"CACHE_TYPE": f"{__name__}.GuardedCache"})
    with server.app_context():
        _backend = cache.cache


def key(*parts: str) -> str:
    """Hash the parts into a key that also changes with the code that computes the results."""
    return hashlib.sha256(ascii((VERSION, *parts)).encode()).hexdigest()


def get(key: str) -> bytes | None:
    """Return the entry, or None if it is missing or damaged."""
    return _backend.get(key)


def put(key: str, value: bytes) -> None:
    """Store an entry. It may be dropped at any time."""
    _backend.set(key, value)


def is_shared() -> bool:
    """Test whether the shared store takes entries now."""
    return bool(_backend.set(key("health"), b""))

"""Flask-Caching backends for plain bytes. Its own would unpickle, and have no limit in bytes."""

import errno
import os
import stat
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from flask_caching.backends.base import BaseCache
from flask_caching.backends.rediscache import RedisCache

from components.caching.lru import LRUStore

REDIS_PATIENCE = 0.5  # seconds
REDIS_LIFETIME = 24 * 3600
_BLOCK = 4096  # the least that an entry is taken to cost
_SUFFIX = ".entry"


class MemoryStore(BaseCache):
    """One process's own; the least recently used entries go first."""

    def __init__(self, most_bytes: int) -> None:
        super().__init__()
        self._entries: LRUStore[str, bytes] = LRUStore(most_bytes, lambda each: len(each) + _BLOCK)

    def get(self, key: str) -> bytes | None:
        return self._entries.get(key)

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        self._entries.put(key, value)
        return True


class FolderStore(BaseCache):
    """A file for each entry, shared by processes without locks. Failures raise OSError.

    A process trims the folder to three quarters of the limit whenever it has written a 64th of
    it, so that sixteen processes together stay within the limit.
    """

    def __init__(self, folder: Path, most_bytes: int) -> None:
        super().__init__()
        self.folder, self._most_bytes = folder, most_bytes
        self._untrimmed = most_bytes
        self._lock = threading.Lock()

    def _path(self, key: str) -> Path:
        """Whoever can write in the folder decides the results, so it must be ours alone."""
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        found = self.folder.lstat()
        if os.name == "posix" and (found.st_uid != os.getuid() or found.st_mode & 0o077):
            raise PermissionError(f"{self.folder} is not private: {stat.filemode(found.st_mode)}")
        return self.folder / f"{key}{_SUFFIX}"

    def get(self, key: str) -> bytes | None:
        path = self._path(key)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            return None
        with suppress(OSError):
            os.utime(path)  # now the most recently used
        return content

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        path, size = self._path(key), len(value) + _BLOCK
        if size > self._most_bytes // 2:
            return False
        with self._lock:
            self._untrimmed += size
            if self._untrimmed > self._most_bytes // 64:
                self._trim(self._most_bytes * 3 // 4 - size)
                self._untrimmed = 0
            try:
                self._write(path, value)
            except OSError as error:
                # The disk may be smaller than the limit, and full of our own old entries.
                held = sum(each for _, each, _ in self._entries())
                if error.errno not in (errno.ENOSPC, errno.EDQUOT) or held < 2 * size:
                    raise
                self._trim(held // 2)
                self._write(path, value)
        return True

    def _write(self, path: Path, value: bytes) -> None:
        """Whole or not at all. A draft that a killed worker leaves is trimmed like any entry."""
        descriptor, draft = tempfile.mkstemp(_SUFFIX, dir=self.folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(value)
            Path(draft).replace(path)
        except OSError:
            Path(draft).unlink(missing_ok=True)
            raise

    def _entries(self) -> list[tuple[int, int, str]]:
        """When each was last used, its size and its path; the most recent first."""
        entries = []
        with os.scandir(self.folder) as listing:
            for entry in listing:
                with suppress(FileNotFoundError):  # another process is trimming too
                    if entry.name.endswith(_SUFFIX):
                        entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
        return sorted(entries, reverse=True)

    def _trim(self, room: int) -> None:
        for _, size, path in self._entries():
            room -= size + _BLOCK
            if room < 0:
                Path(path).unlink(missing_ok=True)


def redis_store(url: str) -> BaseCache:
    """It fails quickly, and never retries: computing a result again is quicker than waiting."""
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    client = Redis.from_url(
        url,
        socket_timeout=REDIS_PATIENCE,
        socket_connect_timeout=REDIS_PATIENCE,
        retry=Retry(NoBackoff(), 0),
    )
    store: Any = RedisCache(client, key_prefix="epilexis:", default_timeout=REDIS_LIFETIME)
    store.serializer = SimpleNamespace(dumps=bytes, loads=lambda value: value)
    return store

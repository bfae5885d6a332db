"""Flask-Caching backends for plain bytes. Its own would unpickle, and have no limit in bytes."""

import errno
import os
import stat
import tempfile
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from flask_caching.backends.base import BaseCache
from flask_caching.backends.rediscache import RedisCache

from components.caching.lru import LRUStore

REDIS_TIMEOUT_SECONDS = 0.5
REDIS_LIFETIME_SECONDS = 24 * 3600
_OVERHEAD_BYTES = 4096  # added to each entry's size: about one block on disk
_SUFFIX = ".entry"


class MemoryStore(BaseCache):
    """Entries in one process's memory; the least recently used go first."""

    def __init__(self, max_bytes: int) -> None:
        super().__init__()
        self._entries: LRUStore[str, bytes] = LRUStore(
            max_bytes, lambda each: len(each) + _OVERHEAD_BYTES
        )

    def get(self, key: str) -> bytes | None:
        return self._entries.get(key)

    def set(self, key: str, value: Any, timeout: Any = None) -> bool:
        self._entries.put(key, value)
        return True


class _File(NamedTuple):
    last_used_ns: int
    size: int
    path: str


class FolderStore(BaseCache):
    """A file for each entry, shared by processes without locks. Failures raise OSError.

    A process trims the folder to three quarters of the limit whenever it has written a 64th of
    it, so that sixteen processes together stay within the limit.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        super().__init__()
        self.folder, self._max_bytes = folder, max_bytes
        self._written_since_trim = max_bytes
        self._lock = threading.Lock()

    def _path(self, key: str) -> Path:
        """Locate an entry, in a private folder: whoever can write there decides the results."""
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
        path, size = self._path(key), len(value) + _OVERHEAD_BYTES
        if size > self._max_bytes // 2:
            return False
        with self._lock:
            self._written_since_trim += size
            if self._written_since_trim > self._max_bytes // 64:
                self._trim(self._max_bytes * 3 // 4 - size)
                self._written_since_trim = 0
            try:
                self._write(path, value)
            except OSError as error:
                # The disk may be smaller than the limit, and full of our own old entries.
                held = sum(file.size for file in self._files())
                if error.errno not in (errno.ENOSPC, errno.EDQUOT) or held < 2 * size:
                    raise
                self._trim(held // 2)
                self._write(path, value)
        return True

    def _write(self, path: Path, value: bytes) -> None:
        """Write whole or not at all. A killed worker's draft is trimmed like any entry."""
        descriptor, draft = tempfile.mkstemp(_SUFFIX, dir=self.folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(value)
            Path(draft).replace(path)
        except OSError:
            Path(draft).unlink(missing_ok=True)
            raise

    def _files(self) -> list[_File]:
        """List the entries' files, the most recently used first."""
        files = []
        with os.scandir(self.folder) as listing:
            for entry in listing:
                with suppress(FileNotFoundError):  # another process is trimming too
                    if entry.name.endswith(_SUFFIX):
                        found = entry.stat()
                        files.append(_File(found.st_mtime_ns, found.st_size, entry.path))
        return sorted(files, reverse=True)

    def _trim(self, room: int) -> None:
        """Delete the least recently used entries, until the rest fit in `room` bytes."""
        for file in self._files():
            room -= file.size + _OVERHEAD_BYTES
            if room < 0:
                Path(file.path).unlink(missing_ok=True)


class _BoundedConnect:
    """For Redis's connection classes, whose own timeouts start only after the name is looked up."""

    def _connect(self) -> Any:
        connect = super()._connect  # type: ignore[misc]
        attempt: Future[Any] = Future()

        def run() -> None:
            try:
                attempt.set_result(connect())
            except Exception as error:
                attempt.set_exception(error)

        # A lookup cannot be interrupted, only left behind.
        threading.Thread(target=run, daemon=True).start()
        try:
            return attempt.result(REDIS_TIMEOUT_SECONDS)
        except TimeoutError:
            attempt.add_done_callback(lambda late: late.exception() or late.result().close())
            raise


def redis_store(url: str) -> BaseCache:
    """Make a store that fails quickly and never retries: computing again beats waiting."""
    from redis import Redis
    from redis.backoff import NoBackoff
    from redis.retry import Retry

    client = Redis.from_url(
        url,
        socket_timeout=REDIS_TIMEOUT_SECONDS,
        socket_connect_timeout=REDIS_TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
    )
    pool: Any = client.connection_pool  # the URL's scheme has chosen its class: TCP, TLS or Unix
    pool.connection_class = type("BoundedConnection", (_BoundedConnect, pool.connection_class), {})
    store: Any = RedisCache(client, key_prefix="epilexis:", default_timeout=REDIS_LIFETIME_SECONDS)
    store.serializer = SimpleNamespace(dumps=bytes, loads=lambda value: value)
    return store

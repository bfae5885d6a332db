"""The result cache. It holds bytes, and a miss is never an error."""

import hashlib

from flask import Flask
from flask_caching import Cache

_cache = Cache(config={"CACHE_TYPE": "SimpleCache", "CACHE_THRESHOLD": 100})


def init(server: Flask) -> None:
    _cache.init_app(server)


def key(*parts: str) -> str:
    """A key that also changes with the code that computes the results."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def get(key: str) -> bytes | None:
    return _cache.get(key)


def put(key: str, value: bytes) -> None:
    _cache.set(key, value)

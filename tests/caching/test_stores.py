import os
import socket
import threading

import pytest
import redis

from components.caching import cache
from components.caching.cache import GuardedCache
from components.caching.stores import FolderStore, MemoryStore, redis_store

LIMIT = 2**20


@pytest.fixture
def folder(tmp_path):
    return FolderStore(tmp_path / "cache", LIMIT)


def test_memory_drops_the_least_recently_used():
    store = MemoryStore(LIMIT)
    for key in range(100):
        store.set(str(key), bytes(50_000))
        assert store.get("0")
    kept = [key for key in range(1, 100) if store.get(str(key))]
    assert kept == list(range(kept[0], 100)) and LIMIT / 2 < 50_000 * (len(kept) + 1) <= LIMIT


def test_workers_together_keep_a_folder_within_its_limit(folder):
    workers = [FolderStore(folder.folder, LIMIT) for _ in range(16)]
    for key in range(200):
        assert workers[key % 16].set(str(key), bytes(12_000))
        assert sum(each.stat().st_size for each in folder.folder.iterdir()) <= LIMIT
    assert folder.get("199") and not folder.get("0")
    assert not folder.set("larger than the folder", bytes(LIMIT))


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
def test_a_folder_that_others_can_write_to_is_not_trusted(folder):
    GuardedCache(folder, MemoryStore(LIMIT)).set("key", b"planted")
    folder.folder.chmod(0o777)
    guarded = GuardedCache(folder, MemoryStore(LIMIT))
    assert guarded.get("key") is None and guarded.failing


def test_no_damage_to_an_entry_is_handed_out(folder):
    guarded = GuardedCache(folder, MemoryStore(LIMIT))
    guarded.set("key", b"value")
    guarded.set("other", b"wrong")
    entry = folder.get("key")
    assert guarded.get("key") == b"value"
    cut = [entry[:at] for at in range(len(entry))]
    flipped = [entry[:at] + bytes([entry[at] ^ 1]) + entry[at + 1 :] for at in range(len(entry))]
    for damaged in *cut, *flipped, folder.get("other"):
        folder.set("key", damaged)
        assert guarded.get("key") is None


def test_a_store_that_stops_taking_entries_does_not_hold_a_run_back(folder, monkeypatch):
    guarded = GuardedCache(folder, MemoryStore(LIMIT))
    assert guarded.set("checkpoint", b"year 1")
    monkeypatch.setattr(folder, "set", lambda key, value: False)
    assert not guarded.set("checkpoint", b"year 2")
    assert guarded.get("checkpoint") == b"year 2"


def test_keys_tell_parts_and_versions_apart(monkeypatch):
    keys = {cache.key("a", "b"), cache.key("ab"), cache.key("a', 'b")}
    monkeypatch.setattr(cache, "VERSION", "another")
    assert len(keys | {cache.key("ab")}) == 4


@pytest.mark.parametrize("scheme", ["redis", "rediss"])
def test_redis_is_given_up_while_its_name_is_still_being_looked_up(scheme, monkeypatch):
    released, answered = threading.Event(), threading.Event()

    def silent_name_server(*_):
        released.wait(20)
        answered.set()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", silent_name_server)
    with pytest.raises(redis.TimeoutError):
        redis_store(f"{scheme}://localhost/0").get("key")
    assert not answered.is_set()
    released.set()

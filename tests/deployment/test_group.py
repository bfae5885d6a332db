"""compose.yaml as plain processes: nginx, two replicas and Redis, with a prefix and a password."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import cycle
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from redis import Redis

from tests import servers
from tests.deployment import parts
from tests.deployment.client import (
    CALLBACK,
    Tab,
    asking,
    assert_right,
    envelope,
    heatmap,
    long_run,
    short_run,
)

PASSWORD = "größer: R₀"


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("group"), servers.free_port()
    settings = parts.replica_settings(port, PASSWORD)
    with ExitStack() as stack:
        group = SimpleNamespace(start_redis=lambda: stack.enter_context(parts.redis(port, folder)))
        group.redis = group.start_redis()
        group.replicas = [stack.enter_context(servers.dashboard(**settings)) for _ in range(2)]
        group.proxy = stack.enter_context(parts.nginx(group.replicas, folder))
        yield group


@pytest.fixture
def tab(group):
    with Tab(group.proxy.url, PASSWORD) as opened:
        yield opened


@pytest.fixture
def direct(group):
    """A tab on each replica, once both are using Redis."""
    tabs = [Tab(each.url, PASSWORD) for each in group.replicas]
    wait_for_cache(tabs, "ok")
    yield tabs
    for each in tabs:
        each.close()


def wait_for_cache(tabs, state):
    servers.wait_until(lambda: {each.cache_state() for each in tabs} == {state}, f"it is {state}")


def assert_taking_turns(tabs, scenario):
    """Each replica carries on from where the other stopped."""
    progress = 0
    for this, other in cycle([tabs, tabs[::-1]]):
        reply = this.ask(scenario)
        if "progress" not in reply:
            break
        assert other.ask(scenario, paused=True)["progress"] == reply["progress"] >= progress
        progress = reply["progress"]
    assert progress > 0
    assert_right(reply, scenario)


def test_a_run_streams_through_nginx_under_the_prefix(group, tab):
    for path in "/", parts.PREFIX.rstrip("/"):
        assert tab.get(path).url == group.proxy.url
    *early, last = tab.replies(long_run(1))
    assert_right(last, long_run(1))
    so_far = heatmap(early[-1])
    np.testing.assert_array_equal(heatmap(last)[:, : so_far.shape[1]], so_far)
    assert so_far.size


def test_nginx_lets_the_largest_request_through(tab):
    refused = tab.post(CALLBACK, json="x" * 29_999_000)
    assert refused.status_code == 400 and "Epilexis" in refused.text


def test_every_route_but_the_health_check_needs_the_password(group, tab):
    linked = tab.linked()
    dash = "_dash-layout", "_dash-dependencies", "_reload-hash", "_favicon.ico", CALLBACK
    others = "", "missing", "health/", "health/x", "assets/health", "_dash-layout?/health"
    body = envelope(asking(short_run(1), continuing=True))
    for password in None, "", PASSWORD[:-1]:
        # Wrong passwords are slowed down, so they try only the first and the last route.
        paths = [""] if password else [*linked, *dash, *others]
        with Tab(group.proxy.url, password) as stranger:
            assert stranger.get("health").json().keys() == {"status", "cache"}
            refusals = [stranger.get(path) for path in paths]
            refusals += [stranger.post(CALLBACK, json=body), stranger.options(CALLBACK)]
        for response in refusals:
            assert response.status_code == 401, response.url
            assert response.headers["WWW-Authenticate"].startswith("Basic ")
    assert all(tab.get(path).ok for path in linked)


def test_replicas_share_a_run_and_ignore_a_damaged_entry(group, direct):
    scenario = long_run(2)
    with Redis("127.0.0.1", group.redis.port) as redis:
        assert direct[0].ask(scenario)["progress"] > 0
        for key in redis.scan_iter():
            assert key.startswith(b"epilexis:") and redis.ttl(key) > 0
            redis.setrange(key, redis.strlen(key) // 2, b"damage")
    assert direct[1].ask(scenario, paused=True)["progress"] == 0
    assert_taking_turns(direct, scenario)


def test_redis_freezes_in_mid_stream_and_thaws(group, tab, direct):
    scenario = long_run(3)
    assert "progress" in tab.ask(scenario)
    group.redis.process.send_signal(signal.SIGSTOP)
    try:
        assert_right(tab.finish(scenario), scenario)
        wait_for_cache(direct, "failing")
    finally:
        group.redis.process.send_signal(signal.SIGCONT)
    wait_for_cache(direct, "ok")
    assert_right(tab.finish(short_run(3)), short_run(3))


def test_redis_dies_in_mid_stream_and_comes_back_empty(group, tab, direct):
    scenario = long_run(4)
    assert "progress" in tab.ask(scenario)
    group.redis.process.kill()
    group.redis.process.wait()
    assert_right(tab.finish(scenario), scenario)
    wait_for_cache(direct, "failing")
    group.redis = group.start_redis()
    wait_for_cache(direct, "ok")
    assert_taking_turns(direct, long_run(5))


def test_nginx_takes_a_killed_workers_request_to_the_other_replica(group, tab):
    (worker,) = psutil.Process(group.replicas[0].process.pid).children()
    before, scenario = worker.cpu_times().user, long_run(6)
    with ThreadPoolExecutor(1) as pool:
        # Requests go to the replicas in turn, so this one gets at least one of the first two.
        pending = pool.submit(tab.finish, scenario)
        servers.wait_until(lambda: worker.cpu_times().user > before + 0.02, "it is at work")
        worker.kill()
    assert_right(pending.result(), scenario)

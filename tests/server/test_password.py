"""Wrong passwords are slowed down, on a clock that the tests move."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from dash import Dash, html

from components.hosting import guessing, security
from tests import servers

PASSWORD = "open sesame"


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(guessing, "time", clock)
    return clock


@pytest.fixture
def new_browser(clock):
    app = Dash(__name__)
    app.layout = html.Div()
    security.require_password(app, PASSWORD)

    def opened(address="127.0.0.1"):
        client = app.server.test_client()
        client.environ_base["HTTP_X_FORWARDED_FOR"] = address
        return lambda word: client.get("/_dash-layout", auth=word and ("me", word)).status_code

    return opened


def test_a_few_slips_and_any_number_of_first_visits_cost_nothing(clock, new_browser):
    assert {new_browser()(None) for _ in range(100)} == {401}
    assert {new_browser()("wrong") for _ in range(5)} == {401}
    assert {new_browser()(PASSWORD) for _ in range(100)} == {200}
    assert clock.now == 0


def test_guessing_is_slow_and_a_classmate_still_gets_in(clock, new_browser):
    guesser = new_browser()
    assert {guesser(f"guess {number}") for number in range(100)} == {401}
    assert (before := clock.now) > 45
    assert new_browser("127.0.0.2")(PASSWORD) == 200 and clock.now == before
    # The right password waits too, or a guesser would not need to wait for the answer.
    assert new_browser()(PASSWORD) == 200 and 0 < clock.now - before < 1


def test_claiming_many_addresses_is_slow_too(clock, new_browser):
    assert {new_browser(f"127.0.1.{last}")("wrong") for last in range(200)} == {401}
    assert clock.now > 15


@contextmanager
def full_queue(clock, new_browser):
    released, waiting = threading.Event(), []
    for _ in range(10):
        new_browser()("wrong")
    clock.sleep = lambda _: (waiting.append(1), released.wait(30))
    count = guessing.MOST_WAITING_AT_ADDRESS
    with ThreadPoolExecutor(count) as pool:
        answers = pool.map(lambda _: new_browser()("wrong"), range(count))
        try:
            servers.wait_until(lambda: len(waiting) == count, "all are waiting")
            yield
        finally:
            released.set()
    assert set(answers) == {401}


def test_a_full_queue_tells_nothing_and_spares_those_who_are_in(clock, new_browser):
    student = new_browser()
    assert student(PASSWORD) == 200
    with full_queue(clock, new_browser):
        assert new_browser()(PASSWORD) == new_browser()("wrong") == student("wrong") == 429
        assert student(PASSWORD) == new_browser("127.0.0.2")(PASSWORD) == 200
        assert student(None) == 401  # a pass is no password
    assert new_browser()(PASSWORD) == 200

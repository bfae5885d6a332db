"""`epilexis serve` with one worker, so that every request meets every other."""

import gzip
import json
import re
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import epilexis
from epilexis.inputs import limits
from tests import servers
from tests.deployment.client import (
    CALLBACK,
    MEASLES,
    Tab,
    asking,
    assert_right,
    envelope,
    long_run,
    short_run,
)

ENDLESS = MEASLES.with_parameters(recovery=700, infectiousness=0.003).replace(horizon=500)
AS_JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    port, folder = servers.free_port(), tmp_path_factory.mktemp("cache")
    command = [sys.executable, "-m", "epilexis", "serve", f"--port={port}"]
    environment = servers.environment(EPILEXIS_WORKERS=1, EPILEXIS_CACHE_DIR=folder, DASH_DEBUG=1)
    with servers.running(command, port, cwd=servers.ROOT, env=environment) as running:
        running.folder = folder / "epilexis"
        yield running


@pytest.fixture
def tab(server):
    with Tab(server.url) as opened:
        yield opened


def worker_of(server):
    (worker,) = psutil.Process(server.process.pid).children()
    return worker


def cpu_seconds(server):
    return sum(worker_of(server).cpu_times()[:2])


def test_it_listens_on_loopback_alone_and_has_no_debugger(server, tab):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets] == ["127.0.0.1"]
    config = json.loads(re.search(r'id="_dash-config".*?>(.*?)</script>', tab.get("").text)[1])
    assert not config["ui"] and "hot_reload" not in config
    for path in "console", "_mcp", "app.py", "assets/%2e%2e/app.py", "_dash-component-suites/os/x":
        assert tab.get(path).status_code == 404, path


def test_headers_confine_the_page(tab):
    page = tab.get("")
    policy = dict(
        each.split(" ", 1) for each in page.headers["Content-Security-Policy"].split("; ")
    )
    assert policy["default-src"] == policy["frame-ancestors"] == "'self'"
    assert "unsafe" not in policy["script-src"]
    for response in page, tab.get("health"), tab.get("missing"), tab.post(CALLBACK):
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert response.headers["Referrer-Policy"] == "no-referrer"
        assert "no-cache" in response.headers["Cache-Control"]
        assert "Set-Cookie" not in response.headers


@pytest.mark.parametrize("encoding", ["gzip", "zstd"])
def test_scripts_and_styles_are_compressed_and_kept(tab, encoding):
    addresses = [each for each in tab.linked() if re.search(r"\.(m?js|css)", each)]
    assert any("main.mjs" in each for each in addresses)
    for address in addresses:
        plain = tab.get(address, headers={"Accept-Encoding": "identity"})
        packed = tab.get(address, headers={"Accept-Encoding": encoding})
        assert plain.ok and packed.content == plain.content
        assert "Content-Encoding" not in plain.headers
        assert packed.headers.get("Content-Encoding") == encoding or len(plain.content) < 500
        assert "immutable" in packed.headers["Cache-Control"], address


def test_a_library_without_a_version_in_its_address_is_not_sent_twice(tab):
    address = "_dash-component-suites/plotly/package_data/plotly.min.js"
    first = tab.get(address)
    assert "Content-Encoding" in first.headers and "no-cache" in first.headers["Cache-Control"]
    assert tab.get(address, headers={"If-None-Match": first.headers["ETag"]}).status_code == 304


def test_replies_are_compressed_but_never_mixed_up(tab):
    for scenario in short_run(1), short_run(2):
        response = tab.post(CALLBACK, json=envelope(asking(scenario)))
        assert response.headers["Content-Encoding"] in ("gzip", "zstd")
        assert_right(tab.finish(scenario), scenario)


def changed(**parameters):
    document = MEASLES.to_dict()
    return document | {"parameters": document["parameters"] | parameters}


def test_a_scenario_beyond_a_limit_is_refused_with_the_limit(tab):
    ages = np.linspace(0, 99, limits.MAX_CURVE_POINTS + 1).tolist()
    bands = ages[: limits.MAX_BANDS + 1]
    fastest = epilexis.preset("tuberculosis_like").with_parameters(
        return_to_care=1e4, lost_mortality=1e4
    )
    beyond = [
        (MEASLES.to_dict() | {"horizon": 2001}, "horizon", "at most 2000"),
        (MEASLES.to_dict() | {"max_age": 151}, "max_age", "at most 150"),
        (changed(recovery=10_001), "parameters.recovery", "to 10000"),
        (fastest.replace(horizon=2000, max_age=128), "horizon", "too much work"),
        (
            changed(recovery={"ages": ages, "values": ages, "interpolation": "step"}),
            "parameters.recovery.ages",
            "at most 500",
        ),
        (
            changed(mixing={"ages": bands, "values": [bands] * len(bands)}),
            "parameters.mixing.ages",
            "at most 120",
        ),
    ]
    for document, field, message in beyond:
        reply = tab.ask(document)
        assert reply["error"]["field"] == field and message in reply["error"]["reason"]
        assert "scenario" not in reply and "heatmap" not in reply.get("updates", {})
    link = "1." + "A" * limits.MAX_LINK_CHARACTERS
    reply = tab.ask(short_run(1), action="link", value=link)
    assert "Use a file" in reply["refusal"]["reason"] and "scenario" not in reply


def test_a_request_beyond_a_limit_is_refused_in_one_line(tab):
    def filled(text):
        return json.dumps(envelope("here")).replace('"here"', text).encode()

    too_large = b" " * (limits.MAX_REQUEST_BYTES + 1) + filled("{}")
    for body, headers, status, message in [
        (too_large, {}, 413, "30,000,000 bytes"),
        (iter([too_large]), {}, 413, "30,000,000 bytes"),  # in chunks, of no stated length
        (filled(str([0] * limits.MAX_REQUEST_VALUES)), {}, 413, "500,000 values"),
        (filled("[" * 5000 + "]" * 5000), {}, 400, "nested more than 20"),
        (gzip.compress(filled("{}")), {"Content-Encoding": "gzip"}, 415, "uncompressed"),
        (b"\xff{", {}, 400, "not JSON"),
        (b"[]", {}, 400, "not a request from the Epilexis page"),
        (filled("{}").replace(b"reply.data", b"other.data"), {}, 400, "not a request from"),
    ]:
        response = tab.post(CALLBACK, data=body, headers=AS_JSON | headers)
        assert response.status_code == status and message in response.text
        assert response.text.count("\n") == 1
        tab.close()  # the server hangs up on a request that it has not read to the end


def test_a_heavy_scenario_does_not_hold_up_a_light_one(server, tab):
    ages = np.linspace(0, 95, limits.MAX_BANDS)
    matrix = np.exp(-abs(ages - ages[:, None]) / 10) + 0.5
    heavy = MEASLES.with_parameters(mixing={"ages": ages.tolist(), "values": matrix.tolist()})
    before = cpu_seconds(server)
    with ThreadPoolExecutor() as pool:
        pending = pool.submit(Tab(server.url).finish, heavy)
        servers.wait_until(lambda: cpu_seconds(server) > before + 0.1, "the work has begun")
        light = tab.finish(short_run(3))
        assert not pending.done()
    assert_right(light, short_run(3))
    assert pending.result()["summary"]["outlook"]


def test_work_for_a_closed_tab_stops(server, tab):
    assert tab.ask(ENDLESS)["progress"] < 0.5
    body = json.dumps(envelope(asking(ENDLESS, continuing=True)))
    head = f"POST /{CALLBACK} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
    with socket.create_connection(("127.0.0.1", server.port)) as closing:
        closing.sendall(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())

    def rests():
        before = cpu_seconds(server)
        time.sleep(0.5)
        return cpu_seconds(server) == before

    servers.wait_until(rests, "the worker rests")
    assert tab.ask(ENDLESS, paused=True)["progress"] < 0.5


def test_a_new_worker_carries_on_from_a_checkpoint_but_not_from_a_damaged_one(server, tab):
    def replace_worker():
        worker = worker_of(server)
        worker.kill()
        worker.wait(30)
        tab.close()

    scenario = long_run(4)
    progress = tab.ask(scenario)["progress"]
    replace_worker()
    assert tab.ask(scenario, paused=True)["progress"] == progress > 0

    for entry in server.folder.iterdir():
        content = bytearray(entry.read_bytes())
        content[len(content) // 2] ^= 0x10
        entry.write_bytes(content)
    replace_worker()
    assert tab.ask(scenario, paused=True)["progress"] == 0
    assert_right(tab.finish(scenario), scenario)

"""The server that Windows and macOS get, with its cache on a small disk of its own."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from epilexis.inputs import limits
from tests import servers
from tests.deployment import parts
from tests.deployment.client import CALLBACK, Tab, assert_right, long_run, short_run

WITHOUT_GUNICORN = "import sys, epilexis.cli; sys.modules['gunicorn'] = None; epilexis.cli.main()"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    parts.require_mounts()  # permission bits would not stop root
    port, disk = servers.free_port(), tmp_path_factory.mktemp("disk")
    serve = [sys.executable, "-c", WITHOUT_GUNICORN, "serve"]
    command = parts.with_mounts(f"mount -t tmpfs -o size=6m small {disk}", serve)
    environment = servers.environment(EPILEXIS_PORT=port, EPILEXIS_CACHE_DIR=disk)
    with servers.running(command, port, cwd=servers.ROOT, env=environment) as running:
        running.disk = disk
        yield running
        running.process.send_signal(signal.SIGTERM)
        assert running.process.wait(30) == 0


@pytest.fixture
def tab(server):
    with Tab(server.url) as opened:
        yield opened
        servers.wait_until(lambda: opened.cache_state() == "ok", "the cache works again")


def on_its_disk(server, name):
    return Path(f"/proc/{server.process.pid}/root{server.disk}/{name}")


def remount(server, mode):
    as_root = ["--user", "--preserve-credentials"] if os.geteuid() else []
    enter = ["nsenter", f"--target={server.process.pid}", "--mount", *as_root]
    subprocess.run([*enter, "mount", "-o", f"remount,bind,{mode}", server.disk], check=True)


def test_it_serves_the_page_and_explains_a_refusal(tab):
    page = tab.get("")
    assert page.headers["Server"] == "waitress" and "<title>Epilexis" in page.text
    refused = tab.post(CALLBACK, json="x" * limits.MAX_REQUEST_BYTES)
    assert refused.status_code == 413 and "Use a smaller file" in refused.text


def test_a_disk_smaller_than_the_limit_drops_old_entries(server, tab):
    seen = set()
    for variant in range(10):
        assert_right(tab.finish(short_run(variant)), short_run(variant))
        assert tab.cache_state() == "ok"
        kept = set(on_its_disk(server, "epilexis").iterdir())
        if seen - kept:
            return
        seen |= kept
    pytest.fail("the disk never filled")


def test_the_disk_fills_in_mid_stream(server, tab):
    scenario, filler = long_run(1), on_its_disk(server, "someone else's")

    def fill():
        with suppress(OSError), filler.open("ab", buffering=0) as file:
            while True:
                file.write(bytes(2**16))

    for reply in tab.replies(scenario):
        fill()  # also whatever room the cache has made
        last = reply
    assert_right(last, scenario)
    servers.wait_until(lambda: fill() or tab.cache_state() == "failing", "the health check says so")
    filler.unlink()


def test_the_disk_turns_read_only_in_mid_stream(server, tab):
    scenario = long_run(2)
    assert "progress" in tab.ask(scenario)
    remount(server, "ro")
    assert_right(tab.finish(scenario), scenario)
    assert tab.cache_state() == "failing"
    remount(server, "rw")

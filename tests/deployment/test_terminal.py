"""Closing the terminal in which `epilexis serve` runs."""

import os
import signal
import socket
import sys
from contextlib import contextmanager

import psutil
import pytest

from tests import servers
from tests.deployment import parts
from tests.deployment.client import Tab

SERVE = "import sys, epilexis.cli; {}; epilexis.cli.main(['serve'])"


@contextmanager
def in_a_terminal(folder, *before, setup="pass"):
    parts.require(sys.platform == "linux", "setsid")
    window, terminal = os.openpty()
    port = servers.free_port()
    command = ["setsid", "--ctty", *before, sys.executable, "-c", SERVE.format(setup)]
    environment = servers.environment(
        EPILEXIS_PORT=port, EPILEXIS_WORKERS=1, TMPDIR=folder, PYTHONPATH=servers.ROOT
    )
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    with servers.running(command, port, cwd=folder, env=environment, **streams) as server:
        os.close(terminal)
        server.workers = psutil.Process(server.process.pid).children()
        os.close(window)
        os.killpg(server.process.pid, signal.SIGHUP)  # as a shell passes it on to its jobs
        yield server


@pytest.mark.parametrize("setup", ["pass", "sys.modules['gunicorn'] = None"])
def test_it_frees_the_port_and_leaves_nothing(setup, tmp_path):
    with in_a_terminal(tmp_path, setup=setup) as server:
        server.process.wait(30)
        assert not any(each.is_running() for each in server.workers)
        socket.create_server(("127.0.0.1", server.port)).close()
    assert list(tmp_path.iterdir()) == []


def test_under_nohup_not_even_a_worker_stops(tmp_path):
    with in_a_terminal(tmp_path, "nohup") as server:
        assert psutil.wait_procs(server.workers, timeout=1)[1] == server.workers != []
        with Tab(server.url) as tab:
            assert tab.cache_state() == "ok"

"""Real servers on loopback, for tests and benchmarks."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).parent.parent
PATIENCE = 600  # seconds for a server to start, which may include compiling on a busy machine


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return found


def _answers(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 5) as link:
        link.sendall(b"GET /health HTTP/1.0\r\n\r\n")
        return link.recv(1)
    return False


@contextlib.contextmanager
def running(command, port, **options):
    """A process, from when it answers on `port`; gives its `url`, `port` and `process`."""
    process = subprocess.Popen(command, **options)
    try:
        wait_until(lambda: process.poll() is not None or _answers(port), "it answers", PATIENCE)
        assert process.poll() is None, f"{command} did not start"
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}/", port=port, process=process)
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def environment(**settings):
    """This process's, but with only these settings."""
    inherited = {key: text for key, text in os.environ.items() if not key.startswith("EPILEXIS_")}
    return inherited | {key: str(value) for key, value in settings.items()}


def dashboard(port=None, root=ROOT, **settings):
    """The dashboard under gunicorn, with the checked-in configuration and a cache of its own."""
    port = port or free_port()
    command = [sys.executable, "-m", "gunicorn", "app:server", "--graceful-timeout=1"]
    return running(command, port, cwd=root, env=environment(EPILEXIS_PORT=port, **settings))

"""Real servers on loopback, for tests and benchmarks."""

import contextlib
import os
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).parent.parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def dashboard(port=None, **environment):
    """The dashboard under gunicorn with two workers; gives its `url`, `port` and `process`."""
    port = port or free_port()
    command = [sys.executable, "-m", "gunicorn", "app:server", "--preload", "--workers=2"]
    command += ["--threads=4", "--graceful-timeout=1", f"--bind=127.0.0.1:{port}"]
    process = subprocess.Popen(command, cwd=ROOT, env={**os.environ, **environment})
    url = f"http://127.0.0.1:{port}/"
    try:
        while True:
            assert process.poll() is None, "the server did not start"
            with contextlib.suppress(OSError), urllib.request.urlopen(url):
                break
            time.sleep(0.1)
        yield SimpleNamespace(url=url, port=port, process=process)
    finally:
        process.terminate()
        process.wait()

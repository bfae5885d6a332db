"""Running the dashboard under a production server: gunicorn, or waitress where forks are unsafe."""

import errno
import gc
import importlib.util
import ipaddress
import logging
import os
import signal
import socket
import sys
from pathlib import Path
from typing import Any

from epilexis.inputs.limits import MAX_REQUEST_BYTES
from epilexis.server.settings import Settings
from solvers import errors
from solvers.errors import InputError

# Holds app.py, assets/, components/ and solvers/: the checkout, or a wheel's epilexis/_bundled.
ROOT = Path(errors.__file__).resolve().parents[1]
IMPORT_ROOT = Path(__file__).resolve().parents[2]  # holds epilexis/
THREADS = 16  # in each worker: a slow request holds only one, and the kernels release the GIL
# On macOS a child may crash in the system's linear algebra once its parent has used it.
FORK_IS_SAFE = sys.platform not in ("darwin", "win32")


def prepare() -> None:
    """Call before the dashboard is imported."""
    # The matrices are small, and the other cores serve other requests.
    for library in "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM":
        os.environ.setdefault(f"{library}_THREADS", "1")
    gc.disable()  # imports make little garbage; the dashboard turns it on again once it is loaded


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def gunicorn_options(settings: Settings) -> dict[str, Any]:
    return {
        "bind": address(settings.host, settings.port),
        "workers": settings.workers,
        "worker_class": "gthread",
        "threads": THREADS,
        "preload_app": FORK_IS_SAFE,  # kernels load once, and a killed worker is back at once
        "timeout": 60 if FORK_IS_SAFE else 600,  # without preloading, a worker may have to compile
        "graceful_timeout": 5,
        "keepalive": 75,  # longer than nginx's, so that it never reuses a closing connection
        "control_socket_disable": True,  # it would need a writable home folder
        # For the workers' heartbeats: it can be written even where the root is read-only or full.
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
    }


def _listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, where = min(found, key=lambda each: each[0] != socket.AF_INET)
        return socket.create_server(where, family=family, backlog=1024)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
    if code == errno.EADDRINUSE:
        raise InputError(f"port {port} is in use. Stop what holds it, or pick another with --port")
    if code == errno.EACCES:
        raise InputError(f"this user may not open port {port}. Pick another with --port")
    raise InputError(
        f"{host!r} is not an address of this machine. Use --host 127.0.0.1 for this machine "
        "alone, or 0.0.0.0 for all who can reach it"
    )


def _load_dashboard() -> Any:
    """By its path: the current folder may hold some other app.py, or components/."""
    if Path.cwd() != IMPORT_ROOT:
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != Path.cwd()]
    spec = importlib.util.spec_from_file_location("app", ROOT / "app.py")
    assert spec and spec.loader
    module = sys.modules["app"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.server


def _announce(listener: socket.socket, settings: Settings) -> None:
    host, port = listener.getsockname()[:2]
    reach = ipaddress.ip_address(host)
    if not reach.is_loopback and not settings.password:
        print("Anyone who can reach this port can use it; see EPILEXIS_PASSWORD.", file=sys.stderr)
    shown = address("localhost" if reach.is_unspecified else host, port)
    print(f"Epilexis is at http://{shown}{settings.url_prefix} (Ctrl-C stops it)", flush=True)


def _ignores_hangups() -> bool:
    """Tell whether closing the terminal must change nothing, as under `nohup`."""
    return not hasattr(signal, "SIGHUP") or signal.getsignal(signal.SIGHUP) == signal.SIG_IGN


def _gunicorn(dashboard: Any, listener: socket.socket, settings: Settings) -> None:
    from gunicorn.app.base import BaseApplication
    from gunicorn.arbiter import Arbiter

    outlive_terminal = _ignores_hangups()
    own = {
        "bind": f"fd://{listener.detach()}",
        "loglevel": "warning",
        # A hang-up reaches the workers too, but whether they stop is for their master to say.
        "post_worker_init": lambda _: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    }

    class Master(Arbiter):
        def handle_hup(self) -> None:
            """Stop when the terminal closes. gunicorn itself would reload, and keep the port."""
            if not outlive_terminal:
                self.handle_int()

    class Application(BaseApplication):
        def load_config(self) -> None:
            for name, value in (gunicorn_options(settings) | own).items():
                self.cfg.set(name, value)

        def load(self) -> Any:
            return dashboard

    Master(Application()).run()


def _waitress(dashboard: Any, listener: socket.socket) -> None:
    import waitress

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not _ignores_hangups():  # stop in good order, which removes the cache's folder
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    waitress.create_server(
        dashboard,
        sockets=[listener],
        threads=THREADS,
        connection_limit=400,  # a browser opens six; Windows can watch 512
        max_request_body_size=2 * MAX_REQUEST_BYTES,  # up to here, the dashboard says why not
    ).run()


def serve(settings: Settings) -> None:
    """Serve until interrupted. The port is claimed first, because loading takes a while."""
    with _listen(settings.host, settings.port) as listener:
        print("Loading Epilexis…", file=sys.stderr)
        prepare()
        dashboard = _load_dashboard()
        _announce(listener, settings)
        if FORK_IS_SAFE and importlib.util.find_spec("gunicorn"):
            _gunicorn(dashboard, listener, settings)
        else:
            _waitress(dashboard, listener)

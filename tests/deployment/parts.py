"""Redis, nginx and file systems for the deployment tests: real ones, set up as in compose.yaml."""

import contextlib
import os
import shutil
import subprocess

import yaml

from tests import servers
from tests.requirements import require

COMPOSE = yaml.safe_load((servers.ROOT / "compose.yaml").read_text())["services"]
PREFIX = COMPOSE["dashboard"]["environment"]["EPILEXIS_URL_PREFIX"]


def replica_settings(redis_port, password):
    """Of a dashboard behind `nginx` that keeps its cache in `redis`."""
    return {
        "EPILEXIS_WORKERS": 1,
        "EPILEXIS_PASSWORD": password,
        "EPILEXIS_URL_PREFIX": PREFIX,
        "EPILEXIS_REDIS_URL": f"redis://127.0.0.1:{redis_port}/0",
    }


def _program(name):
    return require(shutil.which(name) or shutil.which(name, path="/usr/sbin"), name)


def with_mounts(script, command):
    """The command, after a script of mounts that no other process sees."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    return ["unshare", "--mount", *as_root, "sh", "-ec", f'{script}\nexec "$@"', "sh", *command]


def require_mounts():
    works = shutil.which("unshare") and not subprocess.run(with_mounts("", ["true"])).returncode
    require(works, "a mount namespace (unshare --mount)")


@contextlib.contextmanager
def redis(port, folder):
    name, *options = COMPOSE["redis"]["command"]
    command = [_program(name), *options, "--bind", "127.0.0.1", "--port", str(port)]
    with servers.running(command, port, cwd=folder, stdout=subprocess.DEVNULL) as running:
        yield running


@contextlib.contextmanager
def nginx(replicas, folder, name_server=None):
    """deploy/nginx.conf, with only its addresses and its folder changed.

    A `name_server` on this port finds replicas that share a port. Without one they are listed.
    """
    port, text = servers.free_port(), (servers.ROOT / "deploy/nginx.conf").read_text()
    changes = {
        "/tmp/": f"{folder}/",
        "listen 8080;": f"listen 127.0.0.1:{port};",
        # Root's nginx would work as nobody, who cannot reach the folder.
        "events {}": "events {}" if os.geteuid() else "events {} user root;",
    }
    if name_server:
        changes["127.0.0.11 valid=2s"] = f"127.0.0.1:{name_server} valid=1s"
        changes["dashboard:8050"] = f"dashboard:{replicas[0].port}"
    else:
        listed = " ".join(f"server 127.0.0.1:{each.port};" for each in replicas)
        changes["resolver 127.0.0.11 valid=2s ipv6=off;"] = ""
        changes["dashboard:8050"] = "dashboard"
        changes["http {"] = f"http {{ upstream dashboard {{ {listed} }}"
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "nginx.conf").write_text(text)
    name, *options = COMPOSE["proxy"]["command"]
    with servers.running([_program(name), *options, "-c", folder / "nginx.conf"], port) as running:
        running.url += PREFIX.lstrip("/")
        yield running

"""The wheel, installed in $VENV by the Dockerfile's commands. Only .ci/wheel runs these tests."""

import json
import os
import re
import subprocess
from pathlib import Path

import psutil
import pytest

import epilexis
from components.hosting.warmup import COMPILING
from epilexis.scenarios.presets import DEFAULTS
from tests import servers
from tests.deployment import parts
from tests.deployment.client import MEASLES, Tab, assert_right

VENV = Path(os.environ["VENV"])
BARE = {"PATH": f"{VENV}/bin:/usr/sbin:/usr/bin:/bin"}


def instructions(name):
    text = (servers.ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return re.findall(rf"^{name} (.*)", text, re.MULTILINE)


@pytest.fixture
def elsewhere(tmp_path):
    """A user's own folder, with names that must not be mistaken for ours."""
    for name in "app.py", "components.py":
        (tmp_path / name).write_text("raise SystemExit('the wrong file')")
    return {"cwd": tmp_path, "env": BARE}


def test_a_scenario_runs(elsewhere):
    MEASLES.save(elsewhere["cwd"] / "measles.json")
    command = ["epilexis", "run", "measles.json", "--json"]
    printed = json.loads(subprocess.check_output(command, **elsewhere))
    assert printed["thresholds"] == pytest.approx(epilexis.analyse(MEASLES).thresholds)


def test_epilexis_serve(elsewhere):
    port = servers.free_port()
    with servers.running(["epilexis", "serve", f"--port={port}"], port, **elsewhere) as server:
        tab = Tab(server.url)
        linked = tab.linked()
        (folder,) = {each.rpartition("/")[0] for each in linked if ".css" in each and "?m=" in each}
        modules = [
            f"{folder}/modules/{each.name}" for each in (servers.ROOT / "assets/modules").iterdir()
        ]
        for address in *linked, *modules, "_dash-layout":
            assert tab.get(address).status_code == 200, address
        assert_right(tab.finish(MEASLES), MEASLES)
        for view in "country", "lessons":  # these read data files of the package
            reply = tab.ask(MEASLES, view=view, mounted=[view])
            assert reply["view"] == view and "error" not in reply


def test_the_image_starts_read_only_and_unprivileged(tmp_path):
    parts.require(os.geteuid() == 0, "root, to become the image's user")
    parts.require_mounts()
    port, (user,) = servers.free_port(), instructions("USER")
    uid, gid = user.split(":")
    environment = dict(each.split("=") for each in instructions("ENV")) | BARE
    environment |= {"EPILEXIS_HOST": "127.0.0.1", "EPILEXIS_PORT": str(port), "HOME": "/"}
    # As `docker run --read-only --cap-drop=ALL` has it: only /dev/shm can be written.
    mounts = f"""mount --bind {VENV} {VENV}; mount -o remount,bind,ro {VENV}
        for each in / /tmp /var/tmp; do
            if mountpoint -q $each; then mount -o remount,bind,ro $each; fi
        done
        mount -t tmpfs shm /dev/shm"""
    become = ["setpriv", f"--reuid={uid}", f"--regid={gid}", "--clear-groups", "--no-new-privs"]
    command = parts.with_mounts(mounts, [*become, *json.loads(*instructions("CMD"))])
    check = [*become, "sh", "-c", instructions("HEALTHCHECK")[0].partition("CMD ")[2]]
    inside = {"cwd": VENV, "env": environment}
    with (
        (tmp_path / "log").open("w") as log,
        servers.running(command, port, stderr=log, **inside) as server,
    ):
        assert psutil.Process(server.process.pid).uids().effective == int(uid) != 0
        assert subprocess.run(check, **inside).returncode == 0
        for scenario in map(epilexis.preset, DEFAULTS.values()):
            assert_right(Tab(server.url).finish(scenario), scenario)
    assert server.process.returncode == 0
    assert subprocess.run(check, capture_output=True, **inside).returncode == 1
    logged = (tmp_path / "log").read_text()
    assert COMPILING not in logged and "Traceback" not in logged

"""The wheel's layout and the pins, without pip. `installed.py` tries a real one."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from deploy import build_hook
from epilexis.data.builtin import prem
from tests import servers

PROJECT = tomllib.loads((servers.ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(servers.ROOT)).build(directory=str(folder), versions=["standard"])
    shutil.unpack_archive(wheel, folder / "unpacked", "zip")
    return folder / "unpacked"


def run_beside(site, folder, *arguments):
    environment = servers.environment(PYTHONPATH=site)
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)


def test_every_module_loads_beside_a_user_s_files_of_the_same_names(site, tmp_path):
    assert {each.name for each in site.iterdir() if each.suffix != ".dist-info"} == {
        "app.py",
        "epilexis",
    }
    for name in "assets", "components", "solvers":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong file')")
    script = """if True:
        import importlib, pkgutil, epilexis
        from epilexis import *
        for module in pkgutil.walk_packages(epilexis.__path__, "epilexis."):
            if module.name != "epilexis._bundled.app":  # which would compile the solvers
                importlib.import_module(module.name)
    """
    run_beside(site, tmp_path, "-c", script)
    run_beside(site, tmp_path, shutil.copy(servers.ROOT / "gunicorn.conf.py", tmp_path))


def test_a_user_s_folders_need_no_init_file(site, tmp_path):
    for name in "app", "assets", "components", "solvers":
        (tmp_path / name).mkdir()
        (tmp_path / name / "navbar.py").touch()
    script = "import app, assets.navbar, components.navbar, solvers.navbar, sys"
    script += "; sys.path.append('elsewhere'); import app.navbar"
    run_beside(site, tmp_path, "-S", "-c", script)  # -S leaves out the checkout's editable install


def test_names_of_modules_are_rewritten_and_other_words_are_not(tmp_path):
    source = """from solvers import errors
import solvers.errors as errors
load("solvers.errors", f"solvers.papers.{name}", "from components.page import x")
show("components.css", "solvers", "taken from solvers that import")
"""
    (path := tmp_path / "module.py").write_text(source)
    relocated = build_hook.relocate(path, servers.ROOT)
    assert [line.count(build_hook.HOME) for line in relocated.splitlines()] == [1, 1, 3, 0]
    path.write_text("import solvers.errors")
    with pytest.raises(ValueError, match=r"module\.py:1"):
        build_hook.relocate(path, servers.ROOT)


@pytest.mark.parametrize("python", ["3.11", "3.13", "3.15"])
@pytest.mark.parametrize(
    "machine", ["linux x86_64", "win32 AMD64", "darwin arm64", "darwin x86_64"]
)
def test_the_pins_meet_the_dependencies_on_each_machine(python, machine):
    system, processor = machine.split()
    here = {"python_version": python, "python_full_version": f"{python}.5"}
    here |= {"sys_platform": system, "platform_machine": processor}

    def applying(lines):
        wanted = [Requirement(line) for line in lines if not line.startswith("#")]
        return [each for each in wanted if not each.marker or each.marker.evaluate(here)]

    pins = applying((servers.ROOT / "requirements.txt").read_text().splitlines())
    versions = {each.name: str(each.specifier).removeprefix("==") for each in pins}
    assert len(versions) == len(pins)
    for each in applying(PROJECT["dependencies"]):
        assert versions[canonicalize_name(each.name)] in each.specifier, each


def test_every_way_to_the_matrices_names_one_release():
    (wanted,) = PROJECT["optional-dependencies"]["contacts"]
    pinned = (servers.ROOT / "requirements-contacts.txt").read_text()
    assert re.findall(r"^[^#].*", pinned, re.MULTILINE) == [wanted]
    assert wanted in prem.HOW_TO_INSTALL

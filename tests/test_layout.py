"""Imports point one way, and the public API stays free of Dash."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
WEB = {"dash", "flask", "plotly"}
FORBIDDEN = {
    "solvers": {"app", "components", "epilexis", "pydantic", *WEB},
    "epilexis": {"app", "components", *WEB},
    "components": {"app"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    forbidden = FORBIDDEN[package] | {"tests", "benchmarks"}
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    assert {
        (path.name, name) for path in paths for name in imported(path) if name in forbidden
    } == set()


def test_every_public_name_loads_without_dash():
    script = "import sys; from epilexis import *; sys.exit('dash' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)

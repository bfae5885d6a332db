"""How long the command takes to start."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measuring import duration, medians, ratio, table
from tests import servers
from tests.browser.driver import LAPTOP, launch

EPILEXIS = [sys.executable, "-m", "epilexis"]


def _first_figure(browser: Browser, kernels: str) -> float:
    port, page = servers.free_port(), browser.new_page(viewport=LAPTOP)
    quiet = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
    options = {"env": servers.environment(NUMBA_CACHE_DIR=kernels), **quiet}
    start = time.perf_counter()
    with servers.running([*EPILEXIS, "serve", f"--port={port}"], port, **options) as server:
        page.goto(server.url)
        page.wait_for_selector("#heatmap .heatmaplayer image", timeout=120_000)
        taken = time.perf_counter() - start
        page.close()
    return taken


def _rows(browser: Browser) -> Iterator[list[str]]:
    commands = {
        "Importing Dash, Numba and SciPy": [
            sys.executable,
            "-c",
            "import dash, numba, scipy.linalg",
        ],
        "`epilexis --help`": [*EPILEXIS, "--help"],
        "`epilexis run preset:measles`": [*EPILEXIS, "run", "preset:measles"],
    }
    works = [lambda each=each: subprocess.check_output(each) for each in commands.values()]
    times = dict(zip(commands, medians(*works, rounds=3), strict=True))
    with tempfile.TemporaryDirectory() as kernels:
        for start in "first start, compiling", "later starts":
            times[f"`epilexis serve` to the first figure: {start}"] = _first_figure(
                browser, kernels
            )
    base = next(iter(times.values()))
    for name, taken in times.items():
        yield [name, duration(taken), ratio(taken / base)]


def main() -> None:
    with sync_playwright() as playwright:
        table("Start-up", ["What", "Time", "Against the imports"], _rows(launch(playwright)))

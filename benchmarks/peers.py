"""The engine against SciPy, NumPy and summerepi2, each at the resolution that it needs."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from benchmarks import independent, upwind
from benchmarks.measuring import Work, afresh, duration, medians, ratio, seconds, table
from benchmarks.scenarios import expected_series, reference
from epilexis import Scenario, analyse, simulate
from epilexis.scenarios.spec import DEFAULT_TOLERANCE
from epilexis.scenarios.to_system import system_of
from solvers.numerics.curves import Array

CASES = "seir_slow_case", "seir_measles"
OUTPUT = Path("build")
SUMMER = ["summerepi2==1.3.6", "jax==0.4.38"]
SUMMER_PATIENCE = 40  # seconds to build and compile one model, beyond which no finer one is tried
WIDTHS = [2.0**-power for power in range(-1, 10)]


@dataclass
class Point:
    setting: str
    error: float
    seconds: float
    work: Work | None = None


def error(case: str, totals: Array) -> float:
    """The largest error in `totals` (times, compartments), as a share of its compartment's peak."""
    series = expected_series(case)
    wanted = np.array([series[name] for name in "SEIR"]).T
    return float((np.abs(totals - wanted) / wanted.max(axis=0)).max())


def _times(case: str) -> Array:
    return np.array(expected_series(case)["t"], float)


def _point(case: str, setting: str, work: Work) -> Point:
    found: list[Array] = []
    taken = seconds(lambda: found.append(work()))
    return Point(setting, error(case, found[0]), medians(work)[0] if taken < 1 else taken, work)


def _engine(case: str) -> Iterator[Point]:
    for tolerance in DEFAULT_TOLERANCE, 5e-4, 1e-4:
        scenario = reference(case).replace(tolerance=tolerance)
        totals = np.array(list(simulate(scenario, _times(case)).totals.values())).T
        work = afresh(scenario, simulate)
        yield Point(f"tolerance {tolerance:g}", error(case, totals), medians(work)[0], work)


def _scipy(case: str) -> Iterator[Point]:
    for width in WIDTHS:
        solve = upwind.prepare(reference(case), width, _times(case))
        yield _point(case, f"width {Fraction(width)}", solve)


def _numpy(case: str) -> Iterator[Point]:
    scenario = reference(case)
    for width in WIDTHS:
        # Steps about as long as the classical Runge–Kutta method is stable for.
        steps = int(np.ceil(width * system_of(scenario).fastest_rate / 1.2))
        solve = independent.prepare(scenario, width, steps)

        def sampled(solve: Work = solve) -> Array:
            times, totals = solve()
            return np.array([np.interp(_times(case), times, each) for each in totals.T]).T

        yield _point(case, f"width {Fraction(width)}, step {Fraction(width) / steps}", sampled)


def _summer_python() -> Path:
    home = OUTPUT / "summerepi2"
    python, ready = home / "bin" / "python", home / "ready"
    if not ready.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *SUMMER], check=True)
        ready.touch()
    return python


def _summer(case: str) -> Iterator[Point]:
    command = [_summer_python(), Path(__file__).with_name("summer.py")]
    one_thread = {"XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"}
    for width in WIDTHS[1:]:
        with tempfile.NamedTemporaryFile(suffix=".npz") as file:
            bands = upwind.bands(reference(case), width)
            np.savez(file.name, width=width, times=_times(case), **bands)
            printed = subprocess.check_output([*command, file.name], env=os.environ | one_thread)
        found = json.loads(printed)
        setting = f"width {Fraction(width)}, after {duration(found['set_up'])} to build"
        yield Point(setting, error(case, np.array(found["totals"])), found["seconds"])
        if found["set_up"] > SUMMER_PATIENCE:
            return


def _until_accurate(points: Iterator[Point]) -> list[Point]:
    tried = []
    for point in points:
        tried.append(point)
        if point.error <= DEFAULT_TOLERANCE:
            break
    return tried


def _analysed(scenario: Scenario) -> object:
    """An analysis computes each part only when it is read."""
    return analyse(scenario).to_dict()


def _rows(case: str, curves: dict[str, list[Point]]) -> Iterator[list[str]]:
    alone, both = afresh(reference(case), simulate), afresh(reference(case), simulate, _analysed)
    ours = curves["Epilexis"][0]
    for name, points in curves.items():
        point = ours if name == "Epilexis" else points[-1]
        works, rounds = filter(None, [alone, both, point.work]), 25 if point.seconds < 5 else 2
        mine, with_analysis, *theirs = medians(*works, rounds=rounds)
        taken = theirs[0] if theirs else point.seconds
        missed = "" if point.error <= DEFAULT_TOLERANCE else " (not reached)"
        row = [name, point.setting, f"{point.error:.1e}{missed}", duration(taken)]
        if point is ours:
            yield [*row, "", f"{duration(with_analysis)} in all"]
        else:
            yield [*row, ratio(taken / mine), ratio(taken / with_analysis)]


def main() -> None:
    from benchmarks.plot import error_against_time

    peers = {"SciPy, upwind": _scipy, "NumPy, second order": _numpy, "summerepi2": _summer}
    results = {}
    for case in CASES:
        curves = results[case] = {"Epilexis": list(_engine(case))}
        curves |= {name: _until_accurate(points(case)) for name, points in peers.items()}
        columns = "Solver", "Setting", "Error", "Time", "÷ `simulate`", "÷ `simulate` + `analyse`"
        table(f"Peers on `{case}`", columns, _rows(case, curves))
    print(f"\nError against time: {error_against_time(results, OUTPUT / 'error-against-time.svg')}")

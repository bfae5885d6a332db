"""The engine's true error on seeded random scenarios, beside the error that it reports."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import table
from benchmarks.scenarios import KINDS, random_scenario
from epilexis import Scenario, simulate
from epilexis.scenarios.spec import DEFAULT_TOLERANCE

DRAWS = 20
FINE_TOLERANCE = 5e-5
TRUSTED = DEFAULT_TOLERANCE / 4  # a fine run whose own estimate is above this judges nothing


def errors(scenario: Scenario) -> tuple[float, float] | None:
    """The true and the estimated error, as shares of each compartment's or outcome's peak."""
    times = scenario.start + np.linspace(0, scenario.horizon, 4001)
    fine = simulate(scenario.replace(tolerance=FINE_TOLERANCE), times)
    if fine.error > TRUSTED:
        return None
    course = simulate(scenario, times)
    gaps = [
        np.abs((course.totals | course.counts)[name] - values).max() / (values.max() or 1)
        for name, values in (fine.totals | fine.counts).items()
    ]
    return max(gaps), course.error


def _rows(draws: int) -> Iterator[list[object]]:
    for kind in KINDS:
        judged = [found for seed in range(draws) if (found := errors(random_scenario(kind, seed)))]
        true, estimated = np.array(judged).T
        silent = (true > DEFAULT_TOLERANCE) & (estimated <= DEFAULT_TOLERANCE)
        worst = f"{np.median(true):.1e}", f"{true.max():.1e}"
        warned = int((estimated > DEFAULT_TOLERANCE).sum())
        yield [kind, f"{len(judged)} of {draws}", *worst, warned, int(silent.sum())]


def main(draws: int = DRAWS) -> None:
    columns = "Kind", "Judged", "Median error", "Largest", "Warned of a miss", "Missed unwarned"
    table("Accuracy at the default tolerance", columns, _rows(draws))

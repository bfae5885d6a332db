"""How the cost grows with the horizon and the mixing matrix, and falls with a second core."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measuring import Work, afresh, duration, medians, peak_memory, ratio, table
from benchmarks.scenarios import reference
from epilexis import Scenario, analyse, simulate, uncertainty

CASES = "seir_slow_case", "seir_measles"
BANDS = 85
# A weak preference leaves the epidemic, and so the grid, as it was; a strong one needs finer cells.
PREFERENCES = {"nearly even": 0.05, "assortative": 4.0}


def banded(scenario: Scenario, preference: float = 4.0) -> Scenario:
    """With mixing that favours one's own age, and the same R₀."""
    ages = np.arange(float(BANDS))
    matrix = 1 + preference * np.exp(-np.abs(np.subtract.outer(ages, ages)) / 3)
    mixed = scenario.with_parameters(mixing={"ages": ages.tolist(), "values": matrix.tolist()})
    r0, now = (analyse(each).thresholds["R0"] for each in (scenario, mixed))
    return mixed.scaled("infectiousness", r0 / now)


def _compared(measure: str, case: str, base: Work, other: Work, rounds: int = 5) -> list[str]:
    first, second = medians(base, other, rounds=rounds)
    return [measure, f"`{case}`", duration(first), duration(second), ratio(second / first)]


def _rows() -> Iterator[list[str]]:
    for case in CASES:
        scenario = reference(case)
        base = afresh(scenario, simulate)
        longer = afresh(scenario.replace(horizon=10 * scenario.horizon), simulate)
        yield _compared("Ten times the horizon: time", case, base, longer)
        first, second = peak_memory(base), peak_memory(longer)
        sizes = f"{first / 1e6:.2f} MB", f"{second / 1e6:.2f} MB"
        yield ["Ten times the horizon: memory", f"`{case}`", *sizes, ratio(second / first)]
        for label, preference in PREFERENCES.items():
            mixed = afresh(banded(scenario, preference), simulate)
            yield _compared(f"{BANDS} bands, {label}", case, base, mixed)
    for case in CASES:
        ranges = {"infectiousness": (0.8, 1.2), "recovery": (0.8, 1.2)}
        sample = partial(uncertainty, reference(case), ranges, samples=1000)
        two, one = partial(sample, workers=2), partial(sample, workers=1)
        yield _compared("1,000 samples: one core against two", case, two, one, rounds=3)


def main() -> None:
    table("Scaling", ["Measure", "Case", "Base", "Changed", "Ratio"], _rows())

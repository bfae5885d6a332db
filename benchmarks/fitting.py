"""What a fit to case reports costs, in simulations of the scenario that it starts from."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import epilexis
from benchmarks.measuring import afresh, duration, medians, table

CASES = Path(__file__).parents[1] / "tests" / "reference" / "format2"
FREE = "transmission", "transmission.amplitude", "reporting"
MOST_FOR_ESTIMATE, MOST_FOR_INTERVALS = 400, 1000


def main() -> int:
    scenario = epilexis.load(CASES / "fit_winters.json")
    rows, missed = [], False
    for noise in "negative_binomial", "poisson":
        fit = partial(epilexis.fit_cases, CASES / "fit_winters.csv", scenario, "cases", FREE)
        works = (partial(fit, noise=noise, intervals=each, workers=1) for each in (False, True))
        one, estimate, both = medians(afresh(scenario, epilexis.simulate), *works, rounds=2)
        costs = round(estimate / one), round((both - estimate) / one)
        missed |= costs[0] > MOST_FOR_ESTIMATE or costs[1] > MOST_FOR_INTERVALS
        rows.append((noise, duration(one), *costs))
    columns = (
        "Noise",
        "One simulation",
        f"Estimate (goal {MOST_FOR_ESTIMATE})",
        f"Intervals (goal {MOST_FOR_INTERVALS:,})",
    )
    table("Fitting fit_winters on one core, in simulations", columns, rows)
    return int(missed)

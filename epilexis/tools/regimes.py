"""A map of long-run behaviour over two parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import gcd, isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epilexis.export.table import Table
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import FAILURES, Job, Observer, run
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools.sweeps import spaced
from solvers.equilibria.continuation import regime, survey
from solvers.errors import InputError
from solvers.linear.reproduction import evaluate
from solvers.numerics.curves import Array
from solvers.steady.profiles import Ageing

POINTS = 33


@dataclass(frozen=True, eq=False)
class RegimeMap:
    """What `regime_map` returns. Arrays are indexed by the first factor, then the second."""

    scenario: Scenario
    factors: dict[str, Array]  # of the two parameters
    # dies_out, endemic, cycles, extinct, unbounded or undetermined; empty where not yet known
    regimes: NDArray[np.str_]
    thresholds: dict[str, Array]  # NaN where undefined
    prevalence: Array  # of the strongest endemic state, or zero
    warnings: tuple[str, ...]
    complete: bool

    def to_csv(self) -> str:
        grids = np.meshgrid(*self.factors.values(), indexing="ij")
        cells = [*grids, self.regimes, *self.thresholds.values(), self.prevalence]
        columns = [f"{name}_factor" for name in self.factors]
        rows = zip(*(each[self.regimes != ""].tolist() for each in cells), strict=True)
        return Table([*columns, "regime", *self.thresholds, "endemic_prevalence"], rows).to_csv()


def _cell(scenario: Scenario, factors: dict[str, float]) -> dict[str, Any]:
    try:
        ageing = Ageing.of(system_of(options.scaled(scenario, factors)))
        found = survey(ageing, locate=False)
        values = [evaluate(each, ageing)[0] for each in ageing.system.model.thresholds]
    except FAILURES as error:
        return {"regime": "undetermined", "failure": str(error)}
    share = max((each["prevalence"] for each in found["states"]), default=0.0)
    return {"regime": regime(found), "values": [*values, share]}


class Charting(Job[RegimeMap]):
    def __init__(
        self, scenario: Scenario, ranges: Mapping[str, Sequence[float]], points: int = POINTS
    ) -> None:
        spans = options.factor_ranges(scenario, ranges)
        if len(spans) != 2:
            raise InputError(f"a map needs two different parameters, not {len(spans)}")
        points = options.whole_number(points, "points", 2, isqrt(limits.MAX_SWEEP_POINTS))
        self.scenario, self.size = scenario, points**2
        options.check_analyses(scenario, self.size, "points")
        self.factors = {name: spaced(*span, points) for name, span in spans.items()}
        # Coarse to fine, so that a partial map already covers the whole range.
        self.cells = sorted(product(range(points), repeat=2), key=lambda cell: -gcd(*cell, 8))

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        (first, across), (second, up) = self.factors.items()
        yield [
            partial(_cell, self.scenario, {first: float(across[row]), second: float(up[column])})
            for row, column in self.cells
        ]

    def result(self, answers: list[Any], complete: bool) -> RegimeMap:
        names = [each.name for each in spec_of(self.scenario).model.thresholds]
        shape = 2 * (isqrt(self.size),)
        regimes, values = np.full(shape, "", "U12"), np.full((*shape, len(names) + 1), np.nan)
        for cell, answer in zip(self.cells, answers, strict=False):
            regimes[cell], values[cell] = answer["regime"], np.array(answer.get("values"), float)
        warnings = []
        if undecided := int((regimes == "undetermined").sum()):
            reasons = [each["failure"] for each in answers if "failure" in each]
            reason = reasons[0] if reasons else "stability could not be decided"
            warnings.append(f"{undecided} of {len(answers)} points are undetermined: {reason}.")
        *thresholds, prevalence = np.moveaxis(values, -1, 0)
        return RegimeMap(
            self.scenario,
            self.factors,
            regimes,
            dict(zip(names, thresholds, strict=True)),
            prevalence,
            tuple(warnings),
            complete,
        )


def regime_map(
    scenario: Scenario,
    ranges: Mapping[str, Sequence[float]],
    *,
    points: int = POINTS,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[RegimeMap] | None = None,
) -> RegimeMap:
    """Long-run behaviour on `points` × `points` factors; `ranges` names the two parameters."""
    return run(Charting(scenario, ranges, points), workers, scheduler, progress)

"""What a sweep along one parameter gives, and the factors that it surveys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.scenarios.scenario import Scenario
from epilexis.tools.bifurcations import Bifurcation, Branch
from solvers.numerics.curves import Array

if TYPE_CHECKING:
    import plotly.graph_objects as go

POINTS = 61
WIDE = 25  # a range that spans more than this ratio is spaced evenly in the logarithm


@dataclass(frozen=True)
class Cycle:
    """The simulated range of prevalence around an unstable endemic state.

    Attributes:
        factor: The factor on the swept parameter.
        lowest: The lowest infected share of those alive, from 0 to 1.
        highest: The highest such share.
        settled: False if a longer or finer run may still change the range by over 1%.
    """

    factor: float
    lowest: float
    highest: float
    settled: bool


@dataclass(frozen=True, eq=False)
class OnceAYear:
    """Where a small disturbance of the yearly cycle leads, seen on the date of `start` each year.

    Attributes:
        factor: The factor on the swept parameter.
        prevalence: The infected share of those alive in successive years: over one period, or
            else over the last 32 years of the run.
        period: The years after which it repeats; None if it is irregular or had not settled.
    """

    factor: float
    prevalence: Array
    period: int | None


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Tabular):
    """A bifurcation diagram, as `sweep` returns it.

    With yearly factors or campaigns, the yearly cycle takes the endemic equilibrium's place: its
    branches give means over the year, and "cycles" means that it is unstable.

    Its table has a row for each equilibrium, bifurcation and end of a cycle.

    Attributes:
        scenario: The scenario whose parameter was scaled.
        parameter: That parameter's name.
        factors: All factors that were surveyed, rising, shape (surveyed,).
        regimes: At each, "dies_out", "endemic", "cycles", "extinct", "unbounded" or "undetermined".
        branches: Stretches of equilibria, with `kind`, `stability`, and the arrays `factors`,
            `prevalence` (the infected share of those alive) and `population` (people).
        bifurcations: In order of factor, with `kind`, `factor`, `prevalence` and `period` (years).
        cycles: Simulated ranges of prevalence, with `factor`, `lowest`, `highest` and `settled`.
        warnings: Caveats, as sentences.
        complete: False if the work was stopped early.
        once_a_year: With yearly factors or campaigns, the long run at each factor, with `factor`,
            `prevalence` and `period`.
    """

    scenario: Scenario
    parameter: str
    factors: Array
    regimes: tuple[str, ...]
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    cycles: tuple[Cycle, ...]
    warnings: tuple[str, ...]
    complete: bool
    once_a_year: tuple[OnceAYear, ...] = ()

    def plot(self, kind: str = "diagram") -> go.Figure:
        """Return a Plotly figure, whose `kind` is "diagram" or, with seasons, "once_a_year"."""
        return presenting.figure(self, kind)

    def _facts(self) -> list[str]:
        found = [f"{each.kind} at {each.factor:.4g}" for each in self.bifurcations]
        return [f"{len(self.factors)} factors on {self.parameter}", *(found or ["no bifurcation"])]

    def _table(self) -> Table:
        rows: list[tuple[Any, ...]] = [
            (factor, branch.kind, branch.stability, share, people, None)
            for branch in self.branches
            for factor, share, people in zip(
                branch.factors, branch.prevalence, branch.population, strict=True
            )
        ]
        rows += [(b.factor, b.kind, "", b.prevalence, None, b.period) for b in self.bifurcations]
        for cycle in self.cycles:
            status = "settled" if cycle.settled else "unsettled"
            rows.append((cycle.factor, "cycle_lowest", status, cycle.lowest, None, None))
            rows.append((cycle.factor, "cycle_highest", status, cycle.highest, None, None))
        rows += [
            (each.factor, "once_a_year", "", share, None, each.period)
            for each in self.once_a_year
            for share in each.prevalence.tolist()
        ]
        columns = "kind", "stability", "prevalence", "population", "period_years"
        return Table((f"{self.parameter}_factor", *columns), rows)


def is_wide(low: float, high: float) -> bool:
    """Test whether a range of factors is better spaced evenly in the logarithm."""
    return 0 < WIDE * low < high


def spaced(low: float, high: float, count: int) -> Array:
    """Space `count` factors from `low` to `high`: evenly, or in the logarithm if `is_wide`."""
    return (np.geomspace if is_wide(low, high) else np.linspace)(low, high, count)


def even_factors(
    scenario: Scenario, parameter: str, factor_range: Sequence[float], points: int
) -> list[float]:
    """Check a sweep's arguments, and give the factors that it surveys first."""
    low, high = options.factor_range(scenario, parameter, factor_range)
    points = options.whole_number(points, "points", 2, limits.MAX_SWEEP_POINTS)
    options.check_analyses(scenario, points, "points")
    return spaced(low, high, points).tolist()

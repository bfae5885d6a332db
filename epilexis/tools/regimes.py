"""A map of long-run behaviour over two parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import gcd, isqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.pausable import Pausable
from epilexis.jobs.runner import FAILURES, Job, Observer, run
from epilexis.results.periodic import is_periodic, yearly_system
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools.seasonal_sweeps import regime_at
from epilexis.tools.sweep_results import spaced
from solvers.equilibria.continuation import regime, survey
from solvers.errors import InputError
from solvers.linear.reproduction import evaluate
from solvers.numerics.curves import Array
from solvers.orbits.work import Steps
from solvers.steady.discretised import DiscretisedSystem

if TYPE_CHECKING:
    import plotly.graph_objects as go

POINTS = 33
SEASONAL = (
    "The map shows the yearly cycle: endemic where it is stable, cycles where years differ. "
    "Its thresholds are those of the mean rates, without campaigns."
)


@dataclass(frozen=True, eq=False, repr=False)
class RegimeMap(Tabular):
    """Long-run behaviour over two parameters, as `regime_map` returns it.

    The maps have shape (points, points), indexed by the first factor and then the second.

    Its table has a row for each point that was reached.

    Attributes:
        scenario: The scenario whose parameters were scaled.
        factors: By parameter, its factors, shape (points,).
        regimes: A map of "dies_out", "endemic", "cycles", "extinct", "unbounded" or "undetermined",
            with "" where a point was not reached.
        thresholds: A map of each threshold, by name; NaN where it is undefined or unknown.
        prevalence: A map of the highest infected share of any equilibrium, from 0 to 1; NaN where
            it is unknown.
        warnings: Caveats, as sentences.
        complete: False if the work was stopped early.
    """

    scenario: Scenario
    factors: dict[str, Array]  # of the two parameters
    # dies_out, endemic, cycles, extinct, unbounded or undetermined; empty where not yet known
    regimes: NDArray[np.str_]
    thresholds: dict[str, Array]  # NaN where undefined
    prevalence: Array  # of the strongest endemic state, or zero
    warnings: tuple[str, ...]
    complete: bool

    def plot(self) -> go.Figure:
        """Return a Plotly figure of the regimes, with lines where the thresholds are 1."""
        return presenting.figure(self)

    def _facts(self) -> list[str]:
        counts = Counter(self.regimes[self.regimes != ""].tolist())
        return [" × ".join(self.factors), *(f"{name} at {n} points" for name, n in counts.items())]

    def _table(self) -> Table:
        grids = np.meshgrid(*self.factors.values(), indexing="ij")
        cells = [*grids, self.regimes, *self.thresholds.values(), self.prevalence]
        columns = [f"{name}_factor" for name in self.factors]
        rows = zip(*(each[self.regimes != ""].tolist() for each in cells), strict=True)
        return Table([*columns, "regime", *self.thresholds, "endemic_prevalence"], rows)


def _thresholds(discretised: DiscretisedSystem) -> list[float | None]:
    return [evaluate(each, discretised)[0] for each in discretised.system.model.thresholds]


def _cell(scenario: Scenario, factors: dict[str, float]) -> dict[str, Any]:
    """Classify one point of the map, or say why that failed."""
    try:
        discretised = DiscretisedSystem.of(system_of(options.scaled(scenario, factors)))
        found = survey(discretised, locate=False)
        values = _thresholds(discretised)
    except FAILURES as error:
        return {"regime": "undetermined", "failure": str(error)}
    share = max((each["prevalence"] for each in found["states"]), default=0.0)
    return {"regime": regime(found), "values": [*values, share]}


def _seasonal_cell(scenario: Scenario, *factors: tuple[str, float]) -> Steps[dict[str, Any]]:
    """Classify one point by its yearly cycle, since the mean rates would ignore the seasons."""
    try:
        scaled = options.scaled(scenario, dict(factors))
        found, share, reason = yield from regime_at(yearly_system(scaled))
        values = _thresholds(DiscretisedSystem.of(system_of(scaled)))
    except FAILURES as error:
        return {"regime": "undetermined", "failure": str(error)}
    doubt = {"failure": reason} if found == "undetermined" else {}
    return {"regime": found, "values": [*values, share], **doubt}


class Charting(Job[RegimeMap]):
    """The job behind `regime_map`, which documents its arguments."""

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
        """Yield one round, with a task for each point."""
        (first, across), (second, up) = self.factors.items()
        points = [{first: float(across[row]), second: float(up[at])} for row, at in self.cells]
        if is_periodic(self.scenario):
            yield [Pausable(_seasonal_cell, (self.scenario, *each.items())) for each in points]
        else:
            yield [partial(_cell, self.scenario, each) for each in points]

    def result(self, answers: list[Any], complete: bool) -> RegimeMap:
        """Fill the maps with the points so far."""
        names = [each.name for each in spec_of(self.scenario).model.thresholds]
        shape = 2 * (isqrt(self.size),)
        regimes, values = np.full(shape, "", "U12"), np.full((*shape, len(names) + 1), np.nan)
        for cell, answer in zip(self.cells, answers, strict=False):
            regimes[cell], values[cell] = answer["regime"], np.array(answer.get("values"), float)
        warnings = [SEASONAL] if is_periodic(self.scenario) else []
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
    """Map what the population comes to in the long run, as two parameters are scaled.

    Each point is classified by its equilibria and their stability, without simulating. Where the
    scenario repeats every year, it is classified by its yearly cycle instead.

    Args:
        scenario: The scenario whose parameters are scaled.
        ranges: Two parameters' names, each with its lowest and highest factor.
        points: The number of factors on each. They are evenly spaced, in the logarithm if the
            highest is over 25 times a positive lowest.
        workers: The number of local cores; by default all, once the work proves long enough.
        scheduler: The address of a Dask scheduler to run on instead, such as "tcp://host:8786".
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        A `RegimeMap`, whose maps have shape (points, points).

    Raises:
        InputError: If a parameter is unknown or zero, or a factor makes the scenario invalid.

    Example:
        >>> import epilexis
        >>> ranges = {"infectiousness": (0.1, 1), "recovery": (0.8, 1.2)}
        >>> epilexis.regime_map(epilexis.preset("seir_cycles"), ranges, points=2).regimes.tolist()
        [['dies_out', 'dies_out'], ['cycles', 'cycles']]
    """
    return run(Charting(scenario, ranges, points), workers, scheduler, progress)

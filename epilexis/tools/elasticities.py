"""Elasticities: the per cent change in a result for a one per cent change in a parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import Job, Observer, run
from epilexis.scenarios import scaling
from epilexis.scenarios.dated import CampaignEntry
from epilexis.scenarios.mixing import with_matrices
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools import impact_targets
from epilexis.tools.uncertainty_results import PREVALENCE
from solvers.equilibria.continuation import nearby_state
from solvers.equilibria.search import find_equilibria
from solvers.linear.reproduction import evaluate
from solvers.model.declaration import REPORTING
from solvers.numerics import curves
from solvers.numerics.curves import Array
from solvers.numerics.quadrature import Grid
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import SteadyState

if TYPE_CHECKING:
    import plotly.graph_objects as go

STEP = 1e-4  # in the logarithm of a parameter
CHILDHOOD = (1.0, 2.0, 3.0, 4.0)


@dataclass(frozen=True, eq=False, repr=False)
class Elasticities(Tabular):
    """Elasticities, d log(output) / d log(parameter), as `elasticities` returns them.

    The outputs are the model's first threshold, such as "R0", and "endemic_prevalence". One that
    is zero or undefined has no elasticities, and a warning says so. With `outcomes`, the totals of
    `impact` are outputs too; they have no elasticities by age.

    Its table has a row for each elasticity; rows without ages are for all ages.

    Attributes:
        scenario: The scenario that they describe.
        values: The outputs themselves, by name; None where there is none.
        overall: By output and parameter, the elasticity to a change at all ages.
        age_edges: The edges of the age bands in years, shape (bands + 1,).
        by_age: By output and parameter, the elasticity to a change on one band, shape (bands,).
            The bands sum to `overall`. NaN marks one that is not known.
        warnings: Caveats, as sentences.
        complete: False if the work was stopped early.
    """

    scenario: Scenario
    values: dict[str, float | None]  # of the outputs themselves
    overall: dict[str, dict[str, float]]
    age_edges: Array
    by_age: dict[str, dict[str, Array]]  # for a change on one band; the bands sum to `overall`
    warnings: tuple[str, ...]
    complete: bool

    def plot(self, kind: str = "overall", *, output: str | None = None) -> go.Figure:
        """Return a Plotly figure of the elasticities.

        Args:
            kind: "overall", as bars, or "by_age".
            output: Whose elasticities to draw; by default all overall, and the first by age.
        """
        return presenting.figure(self, kind, output)

    def _facts(self) -> list[str]:
        return [
            f"{output} to " + ", ".join(f"{name} {value:.3g}" for name, value in each.items())
            for output, each in self.overall.items()
        ]

    def _table(self) -> Table:
        rows: list[tuple[Any, ...]] = []
        for output, overall in self.overall.items():
            rows += [(output, name, None, None, value) for name, value in overall.items()]
            for name, values in self.by_age[output].items():
                bands = zip(pairwise(self.age_edges), values, strict=True)
                rows += [(output, name, *band, value) for band, value in bands]
        columns = "output", "parameter", "age_from_years", "age_to_years", "elasticity"
        return Table(columns, rows)


def _age_edges(max_age: float) -> Array:
    """Cut life into five-year bands, the first into single years; a short one into twentieths."""
    if max_age < 40:
        return np.linspace(0, max_age, 21)
    return np.union1d(np.arange(0, max_age - 1, 5.0), [*CHILDHOOD, max_age])


class _Base(NamedTuple):
    discretised: DiscretisedSystem  # on the grid that all changes share
    state: SteadyState | None  # of several endemic states, the one with the highest prevalence
    threshold: float | None
    warnings: list[str]


@lru_cache(maxsize=1)
def _base(scenario: Scenario) -> _Base:
    """Find the unchanged threshold and endemic state, on a grid with the bands' edges in it."""
    system = system_of(scenario)
    discretised = DiscretisedSystem.of(system)
    found = find_equilibria(discretised)
    endemic = sorted(
        (each.state for each in found if each.kind == "endemic"), key=attrgetter("prevalence")
    )
    discretised = endemic[-1].discretised if endemic else discretised
    grid = Grid(np.union1d(discretised.grid.edges, _age_edges(scenario.max_age)))
    discretised = DiscretisedSystem(system, grid, discretised.pace)
    state = nearby_state(discretised, endemic[-1].pressure) if endemic else None
    threshold, warnings = system.model.thresholds[0], []
    value, reason = evaluate(threshold, discretised)
    if not value:
        warnings.append(f"{threshold.symbol} has no elasticities. {reason or 'It is zero.'}")
    if len(endemic) > 1:
        warnings.append(f"Prevalence is that of the highest of {len(endemic)} endemic states.")
    elif not state:
        single = "single " if any(each.has_infection for each in found) else ""
        warnings.append(f"There is no {single}endemic state, so prevalence has no elasticities.")
    return _Base(discretised, state, value, warnings)


def _outputs(scenario: Scenario, name: str, band: int | None, factor: float) -> Array:
    """Compute log threshold and log prevalence with one parameter changed; NaN if none."""
    base, state, *_ = _base(scenario)
    system, spec = base.system, spec_of(scenario)
    if band is None:
        changed = Scenario(scaling.scaled_document(spec, {name: factor}))
        system = spec_of(changed).unmixed_system
    else:
        ends = _age_edges(scenario.max_age)[band : band + 2]
        change = curves.step([-1.0, *ends], [1.0, factor, 1.0])
        system = system.with_curves(**{name: system.curves[name] * change})
    system = with_matrices(system, spec)  # daily contacts are shared out over the new population
    discretised = DiscretisedSystem(system, base.grid, base.pace)
    moved = state and nearby_state(discretised, state.pressure)
    values = evaluate(system.model.thresholds[0], discretised)[0], moved and moved.prevalence
    return np.log([value or np.nan for value in values])


def _elasticity(scenario: Scenario, name: str, band: int | None) -> list[float | None]:
    """Differentiate to second order, downwards only, since a share may be at 1 already."""
    _, state, threshold, _ = _base(scenario)
    # Close to the threshold, the step must not carry the endemic state across it.
    near = abs(math.log(threshold)) if state and threshold else math.inf
    step = max(min(STEP, near / 1000), 1e-7)
    here = np.log([threshold or np.nan, state.prevalence if state else np.nan])
    one, two = (_outputs(scenario, name, band, math.exp(-step * times)) for times in (1, 2))
    slopes = np.round((3 * here - 4 * one + two) / (2 * step), 7) + 0.0  # the rest is noise
    return [None if math.isnan(slope) else slope for slope in slopes.tolist()]


def _values(scenario: Scenario) -> dict[str, Any]:
    _, state, threshold, warnings = _base(scenario)
    return {"values": [threshold, state and state.prevalence], "warnings": warnings}


class Differentiating(Job[Elasticities]):
    """The job behind `elasticities`, which documents its arguments."""

    def __init__(
        self,
        scenario: Scenario,
        by_age: bool = True,
        outcomes: bool = False,
        baseline: Scenario | None = None,
        until: float | None = None,
    ) -> None:
        self.scenario, self.model = scenario, spec_of(scenario).model
        self.edges = _age_edges(scenario.max_age)
        # Steady states do not feel the amplitude of a season, a campaign, or what is reported.
        campaigns = enumerate(spec_of(scenario).doses)
        idle = {
            f"doses.{index}.coverage"
            for index, each in campaigns
            if isinstance(each, CampaignEntry)
        }
        names = [name for name in options.adjustable(scenario) if name not in {*idle, REPORTING}]
        names = [name for name in names if not name.endswith(".amplitude")]
        self.changes: list[tuple[str, int | None]] = [(name, None) for name in names]
        for name in names if by_age else ():
            if self.model.has(name) and self.model.parameter(name).by_age:
                self.changes += [(name, band) for band in range(len(self.edges) - 1)]
        self.comparison = impact_targets.requested(scenario, outcomes, baseline, until)
        # Outcomes feel all of those but the reporting.
        self.felt = [name for name in options.adjustable(scenario) if name != REPORTING]
        self.size = len(self.changes) + 1 + (len(self.felt) + 1 if self.comparison else 0)

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield the outputs' values and a task for each parameter and band; then the outcomes'."""
        changes = [partial(_elasticity, self.scenario, *change) for change in self.changes]
        yield [partial(_values, self.scenario), *changes]
        if self.comparison:
            slopes = [partial(impact_targets.slopes, self.comparison, name) for name in self.felt]
            yield [partial(impact_targets.base_values, self.comparison), *slopes]

    def result(self, answers: list[Any], complete: bool) -> Elasticities:
        """Sort the slopes so far by output, parameter and band."""
        outputs = self.model.thresholds[0].name, PREVALENCE
        values = dict(zip(outputs, answers[0]["values"] if answers else (None, None), strict=True))
        overall: dict[str, dict[str, float]] = {name: {} for name in outputs if values[name]}
        by_age: dict[str, dict[str, Array]] = {name: {} for name in overall}
        lost = set()
        for (name, band), slopes in zip(self.changes, answers[1:], strict=False):
            for output, slope in zip(outputs, slopes, strict=True):
                if output not in overall:
                    continue
                if slope is None:
                    lost.add(name)
                elif band is None:
                    overall[output][name] = slope
                else:
                    unknown = np.full(len(self.edges) - 1, np.nan)
                    by_age[output].setdefault(name, unknown)[band] = slope
        warnings = list(answers[0]["warnings"]) if answers else []
        if of_outcomes := answers[len(self.changes) + 1 :]:
            values |= of_outcomes[0]["values"]
            warnings += of_outcomes[0]["warnings"]
            for output in of_outcomes[0]["clear"]:
                found = dict(zip(self.felt, (s[output] for s in of_outcomes[1:]), strict=False))
                overall[output] = {name: each for name, each in found.items() if each is not None}
                by_age[output] = {}
                lost |= found.keys() - overall[output].keys()
        if lost:
            names = ", ".join(sorted(lost))
            warnings.append(f"The least change in {names} ends a result, which has no slope there.")
        return Elasticities(
            self.scenario, values, overall, self.edges, by_age, tuple(warnings), complete
        )


def elasticities(
    scenario: Scenario,
    *,
    by_age: bool = True,
    outcomes: bool = False,
    baseline: Scenario | None = None,
    until: float | None = None,
    progress: Observer[Elasticities] | None = None,
) -> Elasticities:
    """Compute the per cent change in threshold and prevalence for 1% more of each parameter.

    It takes one-sided finite differences of second order in the parameter's logarithm. Of several
    endemic states it follows the one with the highest prevalence.

    Args:
        scenario: The scenario. Parameters that are zero at every age are left out.
        by_age: Whether also to change each curve on one band of ages at a time.
        outcomes: Whether to add the totals of `impact`, which takes four runs a parameter. For an
            outcome `cases` they are "total_cases", "cases_averted" and "doses_per_cases_averted",
            and there is one "extra_doses".
        baseline: What those are compared with, as in `impact`. A factor holds for it too.
        until: The date up to which they are counted, as in `impact`.
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        An `Elasticities`, whose `overall[output][parameter]` is a pure number.

    Example:
        >>> import epilexis
        >>> found = epilexis.elasticities(epilexis.preset("seir_slow"), by_age=False)
        >>> round(found.overall["Rv"]["infectiousness"], 2)
        1.0
        >>> round(found.overall["endemic_prevalence"]["recovery"], 2)
        -1.04
    """
    job = Differentiating(scenario, by_age, outcomes, baseline, until)
    return run(job, workers=1, progress=progress)

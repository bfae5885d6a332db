"""A bifurcation diagram along one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import FAILURES, Job, Observer, run
from epilexis.results.periodic import is_periodic
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from epilexis.tools.bifurcations import Diagram, Point, Probe
from epilexis.tools.seasonal_sweeps import SeasonalSweeping
from epilexis.tools.sweep_results import POINTS, Cycle, Sweep, even_factors
from solvers.equilibria.continuation import StateSummary, nearby_state, regime, survey
from solvers.orbits.cycle_range import cycle_range
from solvers.steady.discretised import DiscretisedSystem

CYCLES = 16  # simulated ranges in one diagram
MOST_PROBES = 600


def _discretised(scenario: Scenario, parameter: str, factor: float) -> DiscretisedSystem:
    return DiscretisedSystem.of(system_of(options.scaled(scenario, {parameter: factor})))


def _survey(
    scenario: Scenario,
    parameter: str,
    factor: float,
    hinted_from: float | None = None,
    hints: Sequence[list[float]] = (),
) -> dict[str, Any]:
    """Find the equilibria at one factor, starting also from the `hints`, or say why that failed."""
    try:
        found = survey(_discretised(scenario, parameter, factor), hints)
    except FAILURES as error:
        return {"factor": factor, "failure": str(error)}
    return {"factor": factor, "survey": found, "hinted_from": hinted_from}


def _cycle(
    scenario: Scenario, parameter: str, factor: float, around: StateSummary
) -> dict[str, Any]:
    """Simulate the range of prevalence around one unstable endemic state."""
    state = nearby_state(_discretised(scenario, parameter, factor), np.array(around["pressure"]))
    root = around["root"]
    period = 2 * math.pi / root[1] if root and root[1] else scenario.max_age
    return {"factor": factor, "cycle": state and cycle_range(state, period)}


class Sweeping(Job[Sweep]):
    """The job behind `sweep`, which documents its arguments."""

    def __init__(
        self,
        scenario: Scenario,
        parameter: str,
        factor_range: Sequence[float],
        points: int = POINTS,
        cycles: bool = True,
    ) -> None:
        self.scenario, self.parameter, self.with_cycles = scenario, parameter, cycles
        self.even = even_factors(scenario, parameter, factor_range, points)
        # From zero, the first step spans many orders of magnitude.
        extra = [] if self.even[0] else [self.even[1] / 3**power for power in range(1, 6)]
        self.grid = sorted([*self.even, *extra])
        self.size = len(self.grid) + 20 + CYCLES * cycles

    def _diagram(self, answers: list[Any]) -> Diagram:
        latest = {each["factor"]: Point(**each) for each in answers if "survey" in each}
        return Diagram([latest[factor] for factor in sorted(latest)], self.even[-1])

    def _probes(self, answers: list[Any]) -> list[Probe]:
        failed = {each["factor"] for each in answers if "failure" in each}
        return [probe for probe in self._diagram(answers).probes() if probe[0] not in failed]

    def _cycling(self, answers: list[Any]) -> list[Point]:
        """Pick about CYCLES even points that cycle, among them the ends of each such stretch."""
        runs = groupby(self._diagram(answers).points, lambda each: regime(each.survey) == "cycles")
        stretches, even = [list(points) for cycling, points in runs if cycling], set(self.even)
        total = sum(each.factor in even for points in stretches for each in points)
        chosen = []
        for points in stretches:
            found = [each for each in points if each.factor in even] or [points[len(points) // 2]]
            count = max(CYCLES * len(found) // max(total, 1), 2)
            places = np.unique(np.linspace(0, len(found) - 1, count).round())
            chosen += [found[int(at)] for at in places]
        return chosen

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield the even survey, then rounds of bisection, then the cycles' simulations."""
        at = partial(partial, _survey, self.scenario, self.parameter)
        yield [at(factor) for factor in self.grid]
        while len(answers) < len(self.grid) + MOST_PROBES and (probes := self._probes(answers)):
            yield [
                at(factor, source.factor, [each["pressure"] for each in source.endemic])
                for factor, source in probes
            ]
        if self.with_cycles:
            yield [
                partial(_cycle, self.scenario, self.parameter, point.factor, around)
                for point in self._cycling(answers)
                for around in sorted(point.endemic, key=_oscillates)[-1:]
            ]

    def _warnings(self, answers: list[Any], diagram: Diagram, complete: bool) -> Iterator[str]:
        failures = [each for each in answers if "failure" in each]
        if failures:
            yield (
                f"No answer at {len(failures)} points. At {failures[0]['factor']:.4g}: "
                f"{failures[0]['failure']}."
            )
        undecided = [
            point.factor
            for point in diagram.points
            if any(each["stability"] == "undetermined" for each in point.endemic)
        ]
        if undecided:
            yield (
                f"Stability is undetermined at {len(undecided)} points, from "
                f"{undecided[0]:.4g} to {undecided[-1]:.4g}; a Hopf point there would be missed."
            )
        if degenerate := sum(point.degenerate for point in diagram.points):
            yield (
                f"At {degenerate} of the points the equilibria form a continuum. One member is "
                "shown, and bifurcations along the continuum are not sought."
            )
        if complete and self._probes(answers):
            yield "Behaviour changes too often to locate every change. Sweep a narrower range."
        cycles = [each["cycle"] for each in answers if "cycle" in each]
        if missing := cycles.count(None):
            yield f"{missing} of {len(cycles)} cycles overflowed or were too much work to simulate."
        if moving := sum(not cycle[2] for cycle in cycles if cycle):
            yield f"{moving} of {len(cycles)} ranges had not settled when their runs ended."

    def result(self, answers: list[Any], complete: bool) -> Sweep:
        """Read the diagram off the points so far."""
        diagram = self._diagram(answers)
        bifurcations, remarks = diagram.events()
        return Sweep(
            self.scenario,
            self.parameter,
            np.array([point.factor for point in diagram.points]),
            tuple(regime(point.survey) for point in diagram.points),
            tuple(diagram.branches()),
            tuple(bifurcations),
            tuple(Cycle(each["factor"], *each["cycle"]) for each in answers if each.get("cycle")),
            (*remarks, *self._warnings(answers, diagram, complete)),
            complete,
        )


def _oscillates(state: StateSummary) -> bool:
    """Test for an even count of unstable roots; an odd count has a real root in it."""
    return (state["unstable_roots"] or 1) % 2 == 0


def sweep_job(scenario: Scenario, *arguments: Any, **keywords: Any) -> Job[Sweep]:
    """Choose the job behind `sweep`: it follows the yearly cycle, or else the equilibria."""
    kind = SeasonalSweeping if is_periodic(scenario) else Sweeping
    return kind(scenario, *arguments, **keywords)


def sweep(
    scenario: Scenario,
    parameter: str,
    factor_range: Sequence[float],
    *,
    points: int = POINTS,
    cycles: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[Sweep] | None = None,
) -> Sweep:
    """Find the equilibria and their bifurcations as one parameter is scaled.

    It surveys a grid of factors, brackets each change by bisection to a relative width of 1e-4,
    and interpolates within the bracket. With yearly factors or yearly campaigns it follows the
    yearly cycle instead, and locates where a Floquet multiplier crosses the unit circle.

    Args:
        scenario: The scenario whose parameter is scaled.
        parameter: The parameter's name, "mixing" for the contact matrix, or "NAME.amplitude" for
            the amplitude of a parameter's yearly factor.
        factor_range: The lowest and highest factor; 1 is the scenario as it is.
        points: The number of factors in the grid. They are evenly spaced, in the logarithm if the
            highest is over 25 times a positive lowest.
        cycles: Whether to simulate the range of the oscillations around unstable endemic states.
        workers: The number of local cores; by default all, once the work proves long enough.
        scheduler: The address of a Dask scheduler to run on instead, such as "tcp://host:8786".
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        A `Sweep`, with branches, bifurcations and cycles.

    Raises:
        InputError: If the parameter is unknown or zero, or a factor makes the scenario invalid.

    Example:
        >>> import epilexis
        >>> scenario = epilexis.preset("seir_cycles")
        >>> found = epilexis.sweep(scenario, "infectiousness", (0.1, 1), points=5, cycles=False)
        >>> [(each.kind, round(each.factor, 2)) for each in found.bifurcations]
        [('transcritical', 0.22), ('hopf', 0.62)]
    """
    return run(
        sweep_job(scenario, parameter, factor_range, points, cycles), workers, scheduler, progress
    )

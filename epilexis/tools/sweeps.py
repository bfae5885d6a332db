"""A bifurcation diagram along one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from epilexis.export.table import Table
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import FAILURES, Job, Observer, run
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from epilexis.tools.bifurcations import Bifurcation, Branch, Diagram, Point, Probe
from solvers.equilibria.continuation import Sighting, nearby_state, regime, survey
from solvers.numerics.curves import Array
from solvers.orbits.cycle_range import cycle_range
from solvers.steady.profiles import Ageing

POINTS = 61
CYCLES = 16  # simulated ranges in one diagram
MOST_PROBES = 600
WIDE = 25  # a range that spans more than this ratio is spaced evenly in the logarithm


@dataclass(frozen=True)
class Cycle:
    """The simulated range of prevalence around an unstable endemic state."""

    factor: float
    lowest: float
    highest: float
    settled: bool  # if not, a longer or finer run may still change it by over 1%


@dataclass(frozen=True, eq=False)
class Sweep:
    """What `sweep` returns. Prevalence is the infected share of those alive."""

    scenario: Scenario
    parameter: str
    factors: Array  # all that were surveyed, in order
    regimes: tuple[str, ...]  # at each of them
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    cycles: tuple[Cycle, ...]
    warnings: tuple[str, ...]
    complete: bool

    def to_csv(self) -> str:
        """A row for each equilibrium, bifurcation and end of a cycle's range."""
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
        columns = "kind", "stability", "prevalence", "population", "period_years"
        return Table((f"{self.parameter}_factor", *columns), rows).to_csv()


def is_wide(low: float, high: float) -> bool:
    return 0 < WIDE * low < high


def spaced(low: float, high: float, count: int) -> Array:
    return (np.geomspace if is_wide(low, high) else np.linspace)(low, high, count)


def _ageing(scenario: Scenario, parameter: str, factor: float) -> Ageing:
    return Ageing.of(system_of(options.scaled(scenario, {parameter: factor})))


def _survey(
    scenario: Scenario,
    parameter: str,
    factor: float,
    hinted_from: float | None = None,
    hints: Sequence[list[float]] = (),
) -> dict[str, Any]:
    try:
        found = survey(_ageing(scenario, parameter, factor), hints)
    except FAILURES as error:
        return {"factor": factor, "failure": str(error)}
    return {"factor": factor, "survey": found, "hinted_from": hinted_from}


def _cycle(scenario: Scenario, parameter: str, factor: float, around: Sighting) -> dict[str, Any]:
    state = nearby_state(_ageing(scenario, parameter, factor), np.array(around["pressure"]))
    root = around["root"]
    period = 2 * math.pi / root[1] if root and root[1] else scenario.max_age
    return {"factor": factor, "cycle": state and cycle_range(state, period)}


class Sweeping(Job[Sweep]):
    def __init__(
        self,
        scenario: Scenario,
        parameter: str,
        factor_range: Sequence[float],
        points: int = POINTS,
        cycles: bool = True,
    ) -> None:
        self.scenario, self.parameter, self.with_cycles = scenario, parameter, cycles
        low, self.high = options.factor_range(scenario, parameter, factor_range)
        points = options.whole_number(points, "points", 2, limits.MAX_SWEEP_POINTS)
        options.check_analyses(scenario, points, "points")
        self.even = spaced(low, self.high, points).tolist()
        # From zero, the first step spans many orders of magnitude.
        extra = [] if low else [self.even[1] / 3**power for power in range(1, 6)]
        self.grid = sorted([*self.even, *extra])
        self.size = len(self.grid) + 20 + CYCLES * cycles

    def _diagram(self, answers: list[Any]) -> Diagram:
        latest = {each["factor"]: Point(**each) for each in answers if "survey" in each}
        return Diagram([latest[factor] for factor in sorted(latest)], self.high)

    def _probes(self, answers: list[Any]) -> list[Probe]:
        failed = {each["factor"] for each in answers if "failure" in each}
        return [probe for probe in self._diagram(answers).probes() if probe[0] not in failed]

    def _cycling(self, answers: list[Any]) -> list[Point]:
        """About CYCLES even points, with the ends of each stretch that cycles among them."""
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


def _oscillates(state: Sighting) -> bool:
    return (state["unstable_roots"] or 1) % 2 == 0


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
    """Equilibria and bifurcations as `parameter` is multiplied by factors, from lowest to highest.

    It surveys so many `points`, then closes in on each change. With `cycles`, it also simulates
    the oscillations around unstable endemic states.
    """
    return run(
        Sweeping(scenario, parameter, factor_range, points, cycles), workers, scheduler, progress
    )

"""A bifurcation diagram of the yearly cycle along one parameter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import Any, TypedDict

import numpy as np

from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.pausable import Pausable
from epilexis.jobs.runner import FAILURES, Job
from epilexis.results import periodic
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from epilexis.tools.bifurcations import Bifurcation, Branch
from epilexis.tools.sweep_results import POINTS, Cycle, OnceAYear, Sweep, even_factors
from solvers.equilibria.endemic import depletes_susceptibles
from solvers.model.system import System
from solvers.numerics.bracketing import Point
from solvers.orbits import crossings, invasion, long_run, survey
from solvers.orbits.work import Steps, Unresolved
from solvers.orbits.yearly_cycle import SAMPLES

# A survey needs only the side of 1 that a number is on, and refines where that is unclear.
ROUGH_REPRODUCTION, ROUGH_MULTIPLIER = 1e-3, 1e-2
JUMP = 3.0  # a cycle that changes so many times more than between the points around may have jumped
WORST_ERROR = 1e-3  # relative; a bifurcation that is less certain gets a warning


class Surveyed(TypedDict):
    """One factor, in JSON values. Prevalence is the infected share of those alive."""

    factor: float
    reproduction: float | None
    healthy: float | None  # people, where there is a disease-free state
    stability: str  # of the cycle; empty if there is none
    reason: str
    monthly: list[float]  # the cycle's prevalence; empty if it was not found
    prevalence: float  # its mean
    population: float
    long_run: list[Any] | None  # see `LongRun`


def _system_at(scenario: Scenario, parameter: str, factor: float) -> System:
    return periodic.yearly_system(options.scaled(scenario, {parameter: factor}))


def _surveyed(system: System, factor: float, simulated: bool) -> Steps[Surveyed]:
    number = yield from invasion.reproduction_number(system, ROUGH_REPRODUCTION)
    if number.value and abs(number.value - 1) < 3 * ROUGH_REPRODUCTION:
        number = yield from invasion.reproduction_number(system)
    search = yield from survey.find_cycle(system, number, ROUGH_MULTIPLIER)
    healthy = None if number.value is None or system.imports else invasion.healthy_state(system)
    point: Surveyed = {
        "factor": factor,
        "reproduction": number.value,
        "healthy": healthy.population if healthy and not healthy.system.held_births else None,
        "stability": "undetermined" if search.undetermined else "",
        "reason": search.reason,
        "monthly": [],
        "prevalence": 0.0,
        "population": 0.0,
        "long_run": None,
    }
    if cycle := search.cycle:
        shares = survey.infected_share(system, cycle.totals)[:-1]
        point["stability"], point["reason"] = cycle.stability, cycle.reason
        point["monthly"] = shares[:: SAMPLES // 12].tolist()
        point["prevalence"] = float(shares.mean())
        point["population"] = float(np.sum(list(cycle.totals.values()), axis=0)[:-1].mean())
        if cycle.stability == "stable":
            point["long_run"] = [[float(shares[0])], 1, float(shares.min()), float(shares.max())]
        elif simulated:
            try:
                point["long_run"] = list((yield from long_run.long_run(cycle.found)))
            except Unresolved:
                point["long_run"] = None
    return point


def _survey(scenario: Scenario, parameter: str, factor: float, simulated: bool) -> Steps[Any]:
    try:
        return (yield from _surveyed(_system_at(scenario, parameter, factor), factor, simulated))
    except FAILURES as error:
        return {"remark": f"No answer at {factor:.4g}: {error}."}


def _threshold(system_at: Any, first: Point, second: Point) -> Steps[crossings.Crossing]:
    def excess(factor: float) -> Steps[float]:
        number = yield from invasion.reproduction_number(system_at(factor))
        if number.value is None:
            raise Unresolved(number.reason)
        return number.value - 1

    exact = []
    for point in first, second:
        exact.append(Point(point.x, (yield from excess(point.x))))
    factor = yield from crossings.secant_root(excess, exact[0], exact[1], crossings.PRECISION)
    slope = abs((second.value - first.value) / (second.x - first.x))
    return crossings.Crossing("transcritical", factor, invasion.TOLERANCE / slope, 0.0, None)


def _locate(scenario: Scenario, parameter: str, what: str, first: Any, second: Any) -> Steps[Any]:
    """Locate a "threshold" between two `Point`s, or a "change" or "fold" between two factors."""
    system_at = partial(_system_at, scenario, parameter)
    found: crossings.Crossing | None
    try:
        if what == "threshold":
            found = yield from _threshold(system_at, first, second)
        elif what == "change":
            found = yield from crossings.stability_change(system_at, first, second)
        else:
            found = yield from crossings.fold(system_at, first, second)
    except FAILURES as error:
        low, high = sorted(each.x if what == "threshold" else each for each in (first, second))
        subject = {"threshold": "R passes 1", "change": "Stability changes"}
        return {
            "remark": f"{subject.get(what, 'The yearly cycle ends or jumps')} between {low:.5g} "
            f"and {high:.5g}, but that could not be located: {error}."
        }
    return {"crossing": found and list(found)}


def _jumps(points: list[Surveyed]) -> Iterator[tuple[Surveyed, Surveyed]]:
    """Yield neighbours whose cycles may lie on different branches."""
    for found, run in groupby(points, lambda each: bool(each["monthly"])):
        stretch = list(run)
        if found and len(stretch) > 2:
            logs = np.log(np.maximum([each["monthly"] for each in stretch], 1e-300))
            moves = np.abs(np.diff(logs, axis=0)).max(axis=1)
            around = np.maximum(np.append(moves[1:], 0), np.append(0, moves[:-1]))
            for at in np.flatnonzero(moves > JUMP * around + 0.05).tolist():
                yield stretch[at], stretch[at + 1]


def _regime(point: Surveyed) -> str:
    if point["stability"]:
        return {"stable": "endemic", "unstable": "cycles"}.get(point["stability"], "undetermined")
    return "undetermined" if point["reason"] == survey.NO_STEADY_SIZE else "dies_out"


def regime_at(system: System) -> Steps[tuple[str, float, str]]:
    """Classify a `yearly_part` for a map: its regime, mean prevalence, and any reason for doubt."""
    point = yield from _surveyed(system, 1.0, simulated=False)
    return _regime(point), point["prevalence"], point["reason"]


def _branches(points: list[Surveyed]) -> Iterator[Branch]:
    def healthy(point: Surveyed) -> str:
        if not point["healthy"]:
            return ""
        return "unstable" if (point["reproduction"] or 0.0) > 1 else "stable"

    for stability, run in groupby(points, healthy):
        rows = [(each["factor"], 0.0, each["healthy"]) for each in run]
        if stability:
            yield Branch("disease_free", stability, *np.array(rows).T)
    for stability, run in groupby(points, lambda p: p["stability"] if p["monthly"] else ""):
        rows = [(each["factor"], each["prevalence"], each["population"]) for each in run]
        if stability:
            yield Branch("endemic", stability, *np.array(rows).T)


class SeasonalSweeping(Job[Sweep]):
    """The job behind `sweep` for a scenario that repeats every year."""

    def __init__(
        self,
        scenario: Scenario,
        parameter: str,
        factor_range: Sequence[float],
        points: int = POINTS,
        cycles: bool = True,
    ) -> None:
        self.scenario, self.parameter, self.with_cycles = scenario, parameter, cycles
        # Every fourth point first, so that the outline of the diagram shows early.
        grid = even_factors(scenario, parameter, factor_range, points)
        self.grid = [*grid[::4], *grid[2::4], *grid[1::2]]
        self.size = len(grid) + 4

    def _points(self, answers: list[Any]) -> list[Surveyed]:
        return sorted((each for each in answers if "factor" in each), key=lambda p: p["factor"])

    def _searches(self, points: list[Surveyed]) -> Iterator[tuple[str, Any, Any]]:
        known = [
            Point(each["factor"], each["reproduction"] - 1)
            for each in points
            if each["reproduction"] is not None and not system_of(self.scenario).imports
        ]
        for first, second in pairwise(known):
            if (first.value > 0) != (second.value > 0):
                yield "threshold", first, second
        jumps = [(left["factor"], right["factor"]) for left, right in _jumps(points)]
        for low, high in jumps:
            yield from [("fold", low, high), ("fold", high, low)]
        decided = [each for each in points if each["stability"] != "undetermined"]
        for pair in pairwise(decided):
            factors = {each["stability"]: each["factor"] for each in pair}
            if factors.keys() == {"stable", "unstable"}:
                yield "change", factors["stable"], factors["unstable"]
            elif len(factors) == 2 and not depletes_susceptibles(system_of(self.scenario)):
                yield "fold", factors.get("stable", factors.get("unstable")), factors[""]

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield the survey, and then a search for each change between neighbours."""
        subject = self.scenario, self.parameter
        yield [Pausable(_survey, (*subject, factor, self.with_cycles)) for factor in self.grid]
        searches = self._searches(self._points(answers))
        yield [Pausable(_locate, (*subject, *search)) for search in searches]

    def _warnings(self, points: list[Surveyed], found: list[crossings.Crossing]) -> Iterator[str]:
        if undecided := [each for each in points if each["stability"] == "undetermined"]:
            yield (
                f"The yearly cycle is undetermined at {len(undecided)} of {len(points)} points. "
                f"At {undecided[0]['factor']:.4g}: {undecided[0]['reason']}."
            )
        if any(each["reason"] == survey.NO_STEADY_SIZE for each in points):
            yield f"There is no yearly cycle where {survey.NO_STEADY_SIZE}."
        if missing := sum(each["reproduction"] is None for each in points):
            yield f"The periodic reproduction number is undetermined at {missing} points."
        for each in found:
            if each.error > WORST_ERROR * each.factor:
                yield f"The bifurcation at {each.factor:.4g} is known only to ± {each.error:.1g}."
        unsimulated = sum(bool(each["monthly"]) and not each["long_run"] for each in points)
        if self.with_cycles and unsimulated:
            yield f"At {unsimulated} points the long run overflowed or was too much work."
        yield from periodic.left_out(system_of(self.scenario))

    def result(self, answers: list[Any], complete: bool) -> Sweep:
        """Read the diagram off the answers so far."""
        points = self._points(answers)
        found = [crossings.Crossing(*each["crossing"]) for each in answers if each.get("crossing")]
        found.sort(key=lambda each: each.factor)
        runs = [(p, long_run.LongRun(*p["long_run"])) for p in points if p["long_run"]]
        remarks = [each["remark"] for each in answers if "remark" in each]
        return Sweep(
            self.scenario,
            self.parameter,
            np.array([each["factor"] for each in points]),
            tuple(map(_regime, points)),
            tuple(_branches(points)),
            tuple(Bifurcation(c.kind, c.factor, c.prevalence, c.period) for c in found),
            tuple(
                Cycle(point["factor"], run.lowest, run.highest, run.period is not None)
                for point, run in runs
                if point["stability"] == "unstable"
            ),
            (*remarks, *self._warnings(points, found)),
            complete,
            tuple(OnceAYear(p["factor"], np.array(run.prevalence), run.period) for p, run in runs),
        )

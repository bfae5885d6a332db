"""The endemic solution with a period of one year, and its stability."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.orbits import floquet
from solvers.orbits.ageing import Ageing
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.feedback import feedback
from solvers.orbits.floquet import FINEST_TOLERANCE, Derivative, Multipliers
from solvers.orbits.shooting import NOT_CONVERGED, fixed_point
from solvers.orbits.work import Budget, Steps, TooMuchWork, Unresolved
from solvers.orbits.year_map import Resolution, YearMap, coarsest
from solvers.orbits.yearly import grown_by, weakened
from solvers.steady.profiles import SteadyState

Stability = Literal["stable", "unstable", "undetermined"]

TOLERANCE = 1e-3  # on the leading multiplier, relative where it is outside the unit circle
SAFETY = 2.0  # a verdict needs the multiplier to be so many errors away from the unit circle
WORST_SHOWN = 0.02  # a multiplier with a larger error is not given
SECONDS = 12.0
SMALLEST_STRENGTHENING = 1 / 128
MOST_SHORTENINGS = 4
SEED = 1e-6
SAMPLES = 146  # in a year: every two and a half days
TIMES = np.linspace(0.0, 1.0, SAMPLES + 1)


class Found(NamedTuple):
    """A cycle at one resolution."""

    year: YearMap
    people: Array


class _Level(NamedTuple):
    found: Found
    multipliers: Multipliers
    course: Array  # (compartments and then outcomes, TIMES)


class Cycle(NamedTuple):
    """A yearly cycle, extrapolated over resolutions."""

    stability: Stability
    reason: str  # why the stability is undetermined, or why no multiplier is given
    multipliers: tuple[complex, ...]  # by falling modulus, with both of each pair
    error: float | None  # of the first
    bound: float | None  # where none is given, about the largest modulus that they have
    totals: dict[str, Array]  # at TIMES
    counts: dict[str, float]  # in a year
    found: Found  # at the finest resolution


def _strengthened(year: YearMap, ageing: Ageing, people: Array) -> Steps[Array]:
    """Follow the cycle from the steady state, as seasons and campaigns grow to their full size."""
    reached, step, earlier = 0.0, 1.0, None
    while step >= SMALLEST_STRENGTHENING:
        share, guess = min(reached + step, 1.0), people
        if earlier:  # carry on in a straight line, in the logarithm
            ratio = np.divide(people, earlier[1], np.ones_like(people), where=earlier[1] > 0)
            power = (share - reached) / (reached - earlier[0])
            guess = people * np.clip(ratio, 1e-20, 1e20) ** power
        weaker = year if share == 1 else YearMap(weakened(year.system, share), year.resolution)
        try:
            solution = yield from fixed_point(weaker, ageing, guess, iterations=12)
        except Unresolved:
            step = (share - reached) / 2
            continue
        if share == 1:
            return solution
        earlier, people, reached, step = (reached, people), solution, share, 1.5 * step
    raise Unresolved(NOT_CONVERGED)


def _after_a_lifetime(year: YearMap, ageing: Ageing, people: Array) -> Steps[Array]:
    """Let the epidemic settle by itself, and start Newton's method from there."""
    people = people + SEED * year.system.space.seeding @ people
    for _ in range(max(round(2 * year.system.max_age), 100)):
        people = yield from year(people)
    return (yield from fixed_point(year, ageing, people))


def _smooth(found: Found, ageing: Ageing) -> Steps[Found]:
    """Shorten the steps until the cycle's highest force of infection needs none to be halved."""
    year, people = found
    for _ in range(MOST_SHORTENINGS):
        yield from year(people)
        if year.is_smooth:
            return Found(year, people)
        year = YearMap(year.system, year.resolution.finer_in_time())
        people = yield from fixed_point(year, ageing, people)
    raise Unresolved("its epidemics are too explosive to resolve")


def first_cycle(system: System, state: SteadyState, ageing: Ageing) -> Steps[Found]:
    """Find a cycle at the coarsest resolution, from an endemic or else a disease-free `state`."""
    year = YearMap(system, coarsest(system, 2 * float(state.pressure.max())))
    people, solution = year.people_in(state), None
    if state.prevalence:
        with suppress(Unresolved):
            solution = yield from _strengthened(year, ageing, people)
    if solution is None:
        solution = yield from _after_a_lifetime(year, ageing, people)
    return (yield from _smooth(Found(year, solution), ageing))


def _course(found: Found) -> Array:
    run = found.year.run
    run.restart(found.people)
    totals = run.sample(TIMES)
    sizes = grown_by(found.year.system, TIMES)
    gains = [np.diff(each) / np.sqrt(sizes[1:] * sizes[:-1]) for each in totals.counts.values()]
    counts = [np.append(0.0, each.cumsum()) for each in gains]
    return np.array([*(each / sizes for each in totals.compartments.values()), *counts])


class _Refinement:
    """Follows one cycle to finer and finer resolutions."""

    def __init__(self, system: System, ageing: Ageing) -> None:
        self.system, self.ageing, self.loops = system, ageing, feedback(system)

    def first(self, found: Found) -> Steps[_Level]:
        start = floquet.first_disturbance(found.people, found.year.edges)
        derivative = Derivative(*found, self.loops, self.ageing)
        multipliers = yield from floquet.multipliers(derivative, start, in_crowd=True)
        return _Level(found, multipliers, _course(found))

    def finer(self, chosen: Resolution, last: _Level) -> Steps[_Level]:
        year, edges = YearMap(self.system, chosen), last.found.year.edges
        people = yield from fixed_point(year, self.ageing, year.regridded(last.found.people, edges))
        starts = np.array([year.regridded(each, edges) for each in last.multipliers.disturbances])
        multipliers = yield from floquet.refined(
            Derivative(year, people, self.loops, self.ageing),
            last.multipliers._replace(disturbances=starts),
        )
        return _Level(Found(year, people), multipliers, _course(Found(year, people)))


def _leading(ladder: Ladder[_Level]) -> floquet.Extrapolated | None:
    return floquet.extrapolate(ladder, [each.multipliers.located for each in ladder.values])


def _is_settled(leading: floquet.Extrapolated, tolerance: float) -> bool:
    """Tell whether the multiplier is known well enough, both in itself and for a verdict."""
    size, error = abs(leading.values[0]), leading.age_error + leading.time_error
    wanted = min(tolerance * max(size, 1.0), abs(size - 1) / SAFETY)
    return bool(error < max(wanted, FINEST_TOLERANCE) and not leading.tied)


def _verdict(size: float, error: float) -> tuple[Stability, str]:
    if abs(size - 1) > SAFETY * error:
        return "stable" if size < 1 else "unstable", ""
    return "undetermined", (
        f"the largest multiplier has the modulus {size:.5g} ± {error:.1g}, which is too close to 1"
    )


def _summary(ladder: Ladder[_Level]) -> Cycle:
    last, leading = ladder.values[-1], _leading(ladder)
    course = np.maximum(ladder.estimate([each.course for each in ladder.values]).value, 0.0)
    # In a deep trough a small error in the logarithm is a large one in the number.
    positive = np.all([each.course > 0 for each in ladder.values], axis=0)
    logs = [np.log(np.where(positive, each.course, 1.0)) for each in ladder.values]
    course = np.where(positive, np.exp(ladder.estimate(logs).value), course)
    model = last.found.year.system.model
    totals = {each.name: row for each, row in zip(model.shown, course, strict=False)}
    counts = dict(zip(model.outcomes, course[len(totals) :, -1].tolist(), strict=True))

    seen = [each.multipliers for each in ladder.values[-3:]]
    if leading and not leading.tied:
        size, error = abs(leading.values[0]), leading.age_error + leading.time_error
        error = float(max(error, FINEST_TOLERANCE * max(size, 1.0)))
        if error < WORST_SHOWN * max(size, 1.0):
            values = tuple(leading.values.tolist())
            return Cycle(*_verdict(size, error), values, error, None, totals, counts, last.found)
    radii = [np.abs(each.located).max(initial=each.others_within) for each in seen]
    stability, reason = _verdict(radii[-1], float(np.ptp(radii)) + TOLERANCE)
    if stability == "unstable" and not len(seen[-1].located):
        stability, reason = "undetermined", "the largest multipliers could not be located"
    reason = reason or "no multiplier stands out from the others enough to be located"
    bound = float(max(radii) + np.ptp(radii))
    return Cycle(stability, reason, (), None, bound, totals, counts, last.found)


def _climbed(
    first: _Level, refinement: _Refinement, budget: Budget, tolerance: float
) -> Steps[Ladder[_Level]]:
    """Refine until the leading multiplier is settled, or there is none, or the budget ends."""
    ladder = Ladder(first.found.year.resolution, first)
    errors = math.inf, math.inf
    while True:
        chosen = ladder.next(*errors)
        try:
            ladder.add(
                chosen, (yield from budget.spend_on(refinement.finer(chosen, ladder.values[-1])))
            )
        except Unresolved as error:
            if ladder.can_estimate:
                break
            if isinstance(error, TooMuchWork):
                raise
            raise Unresolved(
                "the cycle that a coarse search found is lost at a finer one"
            ) from None
        if ladder.can_estimate:
            leading = _leading(ladder)
            if leading is None or _is_settled(leading, tolerance):
                break
            errors = leading.age_error, leading.time_error
    return ladder


def yearly_cycle(system: System, state: SteadyState, tolerance: float = TOLERANCE) -> Steps[Cycle]:
    """Find the cycle of a `yearly_part` that grows out of a steady state, and judge it.

    Raises `Unresolved` if none is found.
    """
    budget, ageing = Budget(SECONDS), Ageing(state, system)
    refinement = _Refinement(system, ageing)
    found = yield from budget.spend_on(first_cycle(system, state, ageing))
    first = yield from budget.spend_on(refinement.first(found))
    ladder = yield from _climbed(first, refinement, budget, tolerance)
    finest = ladder.values[-1]
    if len(finest.multipliers.located) and _leading(ladder) is None:
        # Only finer cells have located it, so the extrapolation must start from those.
        with suppress(Unresolved):
            ladder = yield from _climbed(finest, refinement, budget, tolerance)
    return _summary(ladder)

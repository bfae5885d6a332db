"""Follow a yearly cycle as a parameter is scaled, to where a multiplier crosses the unit circle.

The crossing is located at one resolution after another, and its factor is then extrapolated.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.model.system import System
from solvers.numerics.bracketing import Point
from solvers.numerics.curves import Array
from solvers.orbits import floquet
from solvers.orbits.ageing import Ageing
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.feedback import feedback
from solvers.orbits.shooting import fixed_point
from solvers.orbits.survey import infected_share, starting_state
from solvers.orbits.work import Budget, Steps, TooMuchWork, Unresolved
from solvers.orbits.year_map import Resolution, YearMap
from solvers.orbits.yearly_cycle import Found, first_cycle

Kind = Literal["period_doubling", "torus", "fold", "transcritical"]

TOLERANCE = 2e-4  # relative, on the factor
PRECISION = 1e-5  # the same, at one resolution
SECONDS = 40.0
MOST_ITERATIONS, MOST_STEPS = 30, 80
LONGEST_MOVE = 0.5  # in the logarithm of the prevalence on any date; a longer one may be a jump
AT_A_FOLD = 0.1  # a cycle that ends has a multiplier within this of 1
DATES = np.arange(12) / 12


class Crossing(NamedTuple):
    kind: Kind
    factor: float
    error: float  # estimated, of the factor
    prevalence: float  # the mean over the year
    period: float | None  # years, of the pattern that starts here


def secant_root(
    function: Callable[[float], Steps[float]], first: Point, second: Point, precision: float
) -> Steps[float]:
    """Find a root to a relative precision by secants, which keep inside a bracket once found."""
    ends = {point.value > 0: point.x for point in (first, second)}
    for _ in range(MOST_ITERATIONS):
        gap, rise = second.x - first.x, second.value - first.value
        step = -second.value * gap / rise if rise else math.inf
        if abs(step) < precision * abs(second.x):
            return second.x + step
        x = second.x + min(max(step, -4 * abs(gap)), 4 * abs(gap))
        if len(ends) == 2 and not min(ends.values()) < x < max(ends.values()):
            x = sum(ends.values()) / 2
        first, second = second, Point(x, (yield from function(x)))
        ends[second.value > 0] = x
    raise Unresolved("the search for the crossing did not converge")


class _Place(NamedTuple):
    """The cycle at one factor and one resolution."""

    factor: float
    found: Found
    prevalence: Array  # at DATES


class _Event(NamedTuple):
    factor: float
    multiplier: complex
    place: _Place  # the last cycle that was found on the way
    restart: _Place  # one from which a finer search can set out


class _Follower:
    def __init__(self, system_at: Callable[[float], System], start: float, end: float) -> None:
        self.system_at, self.start, self.end = lru_cache(4)(system_at), start, end
        system = self.system_at(start)
        self.state = starting_state(system)
        self.ageing = Ageing(self.state, system)
        self.loops = feedback(self.system_at((start + end) / 2))

    def _place(self, factor: float, found: Found) -> Steps[_Place]:
        yield from found.year(found.people)
        totals = found.year.steps_taken
        shares = infected_share(found.year.system, totals.compartments)
        return _Place(factor, found, np.interp(DATES, totals.times, shares))

    def first(self) -> Steps[_Place]:
        found = yield from first_cycle(self.system_at(self.start), self.state, self.ageing)
        return (yield from self._place(self.start, found))

    def solved(self, factor: float, near: _Place, chosen: Resolution) -> Steps[_Place]:
        year = YearMap(self.system_at(factor), chosen)
        guess = year.regridded(near.found.people, near.found.year.edges)
        people = yield from fixed_point(year, self.ageing, guess, iterations=8)
        return (yield from self._place(factor, Found(year, people)))

    def walk(self, place: _Place, target: float) -> Steps[list[_Place]]:
        """Follow the cycle towards a factor, as far as it goes. Returns the places on the way."""
        way, step, shortest = [place], target - place.factor, PRECISION * max(self.start, self.end)
        for _ in range(MOST_STEPS):
            last, reached = way[-1], None
            factor = target if abs(step) >= abs(target - last.factor) else last.factor + step
            with suppress(Unresolved):
                reached = yield from self.solved(factor, last, last.found.year.resolution)
            if (
                reached
                and np.abs(np.log(reached.prevalence / last.prevalence)).max() < LONGEST_MOVE
            ):
                way.append(reached)
                if factor == target:
                    break
            else:
                step = (factor - last.factor) / 2
                if abs(step) < shortest:
                    break
        return way

    def leading(self, place: _Place) -> Steps[complex]:
        year, people = place.found
        start = floquet.first_disturbance(people, year.edges)
        derivative = floquet.Derivative(year, people, self.loops, self.ageing)
        found = yield from floquet.multipliers(derivative, start)
        return complex(found.located[0]) if len(found.located) else complex(found.others_within)

    def crossing(self, place: _Place, other: float) -> Steps[_Event]:
        """Locate where the leading multiplier has the modulus 1, near `place` and `other`."""
        multiplier = yield from self.leading(place)

        def excess(factor: float) -> Steps[float]:
            nonlocal place, multiplier
            place = (yield from self.walk(place, factor))[-1]
            if place.factor != factor:
                raise Unresolved("the cycle ends on the way")
            multiplier = yield from self.leading(place)
            return abs(multiplier) - 1

        first = Point(place.factor, abs(multiplier) - 1)
        second = Point(other, (yield from excess(other)))
        factor = yield from secant_root(excess, first, second, PRECISION)
        return _Event(factor, multiplier, place, place)

    def fold(self, place: _Place) -> Steps[_Event | None]:
        """Locate where the cycle turns back, if it does before `end`."""
        way = yield from self.walk(place, self.end)
        last = way[-1]
        fading = last.prevalence.mean() < 1e-2 * place.prevalence.mean()
        if last.factor == self.end or fading:
            return None
        multiplier = yield from self.leading(last)
        if abs(multiplier - 1) > AT_A_FOLD:
            raise Unresolved("the cycle could not be followed")
        clear = [each for each in way if abs(each.factor - last.factor) > 0.02 * last.factor]
        return _Event(last.factor, multiplier, last, clear[-1] if clear else place)


def _extrapolated(
    first: _Event, finer: Callable[[_Event, Resolution], Steps[_Event]], budget: Budget
) -> Steps[tuple[_Event, float]]:
    """Repeat a search at finer resolutions. Returns the event, with the error of its factor."""
    ladder, errors = Ladder(first.place.found.year.resolution, first), (math.inf, math.inf)
    factor = first.factor
    while sum(errors) > TOLERANCE * factor:
        chosen = ladder.next(*errors)
        try:
            ladder.add(chosen, (yield from budget.spend_on(finer(ladder.values[-1], chosen))))
        except TooMuchWork:
            if not ladder.can_estimate:
                raise
            break
        if ladder.can_estimate:
            found = ladder.estimate([np.array(each.factor) for each in ladder.values])
            factor = float(found.value)
            errors = abs(float(found.age_error)), abs(float(found.time_error))
    return ladder.values[-1]._replace(factor=factor), sum(errors)


def stability_change(
    system_at: Callable[[float], System], stable: float, unstable: float
) -> Steps[Crossing]:
    """Locate where the cycle loses its stability between two factors. Raises `Unresolved`."""
    follower, budget = _Follower(system_at, stable, unstable), Budget(SECONDS)

    def finer(last: _Event, chosen: Resolution) -> Steps[_Event]:
        place = yield from follower.solved(last.restart.factor, last.restart, chosen)
        return (yield from follower.crossing(place, (49 * place.factor + stable) / 50))

    place = yield from budget.spend_on(follower.first())
    first = yield from budget.spend_on(follower.crossing(place, unstable))
    event, error = yield from _extrapolated(first, finer, budget)
    multiplier, prevalence = event.multiplier, float(event.place.prevalence.mean())
    if multiplier.imag:
        period = 2 * math.pi / abs(float(np.angle(multiplier)))
        return Crossing("torus", event.factor, error, prevalence, period)
    if multiplier.real < 0:
        return Crossing("period_doubling", event.factor, error, prevalence, 2.0)
    return Crossing("transcritical", event.factor, error, prevalence, None)


def fold(system_at: Callable[[float], System], start: float, end: float) -> Steps[Crossing | None]:
    """Locate where the cycle at `start` meets another and vanishes, if it does before `end`."""
    follower, budget = _Follower(system_at, start, end), Budget(SECONDS)

    def finer(last: _Event, chosen: Resolution) -> Steps[_Event]:
        place = yield from follower.solved(last.restart.factor, last.restart, chosen)
        if event := (yield from follower.fold(place)):
            return event
        raise Unresolved("the fold lies at the very end of the stretch")

    place = yield from budget.spend_on(follower.first())
    if not (first := (yield from budget.spend_on(follower.fold(place)))):
        return None
    with suppress(InputError):  # at a finer resolution the fold may lie just beyond the end
        system_at(beyond := end + (end - start) / 4)
        follower.end = beyond
    event, error = yield from _extrapolated(first, finer, budget)
    return Crossing("fold", event.factor, error, float(event.place.prevalence.mean()), None)

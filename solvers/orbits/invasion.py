"""The periodic reproduction number (Bacaër and Guernaoui 2006).

It is the number by which every force must be divided for a few infected people, added to the
periodic disease-free population, to be as many a year later: the year map's derivative then has
the spectral radius 1.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.linear.reproduction import disease_free, next_generation
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.orbits import feedback
from solvers.orbits.ageing import Ageing
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.krylov import Arnoldi
from solvers.orbits.shooting import fixed_point
from solvers.orbits.work import Budget, Steps, TooMuchWork, Unresolved
from solvers.orbits.year_map import Resolution, YearMap, coarsest
from solvers.orbits.yearly import weakened
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

TOLERANCE = 2e-5  # relative
WORST_SHOWN = 1e-2  # a number with a larger relative error is not given
SECONDS = 6.0
FEW = 1e-120  # infected people; they can grow or shrink for a year within a float's range
DIFFERENCE = 1e-5
PRECISION = 1e-7  # of the root at one resolution
MOST_ITERATIONS = 40


class Reproduction(NamedTuple):
    value: float | None
    error: float | None = None  # estimated, absolute
    reason: str = ""  # why there is no value


class _Threshold(NamedTuple):
    """At one resolution: the factor on transmission at the threshold, and hints for the next."""

    factor: float
    slope: float  # of the logarithm of the yearly growth, by the factor; 0 if unknown
    edges: Array
    healthy: Array
    infected: Array  # the disturbance that is the same a year later


def _yearly_growth(
    year: YearMap, healthy: Array, carriers: Array, infected: Array
) -> Steps[tuple[float, Array]]:
    """Find the logarithm of the spectral radius, and its vector, from a guess at that."""
    # A trace of every carrier at every age keeps differences positive, and each strain in play.
    everyone = healthy.sum(axis=0) * carriers[:, None]
    base = infected / np.linalg.norm(infected) + 1e-3 * everyone / np.linalg.norm(everyone)

    def a_year_on(few: Array) -> Steps[Array]:
        people = yield from year(healthy + FEW * few)
        return np.asarray(people * carriers[:, None] / FEW)

    image = yield from a_year_on(base)
    size = image.max()
    if not 1e-100 < size < 1e80:  # too far from the threshold to measure, and no need to
        return math.copysign(200.0, size - 1), infected

    def operator(vector: Array) -> Steps[Array]:
        disturbed = yield from a_year_on(base + DIFFERENCE * vector.reshape(base.shape))
        return np.asarray((disturbed - image) / (DIFFERENCE * size)).ravel()

    arnoldi = Arnoldi(operator, image.ravel() / size, round(2 * year.system.max_age) + 30)
    while arnoldi.can_grow:
        yield from arnoldi.grow()
        if arnoldi.size > 10 and arnoldi.size % 5 and arnoldi.can_grow:
            continue
        ritz = arnoldi.ritz()
        best = int(ritz.values.real.argmax())  # the radius is itself an eigenvalue
        radius = ritz.values[best].real
        if radius > 0:
            growth = math.log(radius * size)
            if ritz.residuals[best] < radius * max(1e-9, 1e-4 * min(abs(growth), 1.0)):
                vector = arnoldi.vector(np.ascontiguousarray(ritz.coordinates[:, best].real))
                return growth, np.abs(vector).reshape(base.shape)
    raise Unresolved("the growth of a small outbreak from year to year could not be measured")


def _threshold(year: YearMap, ageing: Ageing, guess: _Threshold) -> Steps[_Threshold]:
    """Find the factor at which a small outbreak neither grows nor shrinks, by secants."""
    healthy = yield from fixed_point(year, ageing, year.regridded(guess.healthy, guess.edges))
    absent = healthy.max(axis=1) == 0
    if not absent[year.system.space.infected > 0].all():
        raise Unresolved("doses bring in infection, so there is no disease-free state")
    carriers = feedback.carriers(year.system, absent).astype(float)
    infected = year.regridded(guess.infected, guess.edges) * carriers[:, None]
    factor, slope, low, high, last = guess.factor, guess.slope, 0.0, math.inf, None
    for _ in range(MOST_ITERATIONS):
        year.scale_transmission(factor)
        growth, infected = yield from _yearly_growth(year, healthy, carriers, infected)
        low, high = (factor, high) if growth < 0 else (low, factor)
        if last:
            slope = max((growth - last[1]) / (factor - last[0]), 0.0)
        if slope:
            step = -growth / slope
        else:
            step = -math.copysign(factor * (0.6 if last else 0.01), growth)
        # A secant's error is about the product of its last two steps.
        before = abs(factor - last[0]) / factor if last else 1e-2
        if slope and abs(step) / factor * min(10 * before, 1.0) < PRECISION:
            return _Threshold(factor + step, slope, year.edges, healthy, infected)
        last = factor, growth
        factor = min(max(factor + step, factor / 3), factor * 3)
        if not low < factor < high:
            factor = (low + high) / 2
    raise Unresolved("no strength of transmission puts the disease-free state at its threshold")


def healthy_state(system: System) -> SteadyState:
    """Find the steady population without infection; where none is steady, hold its births."""
    discretised = DiscretisedSystem.of(system.without_importation())
    if not BasisProfiles(discretised).balanced():
        held = replace(discretised.system, held_births=True)
        disease_free(discretised)  # refuses where holding the births would mean nothing
        discretised = discretised.for_system(held)
    return disease_free(discretised)


def _first_guess(year: YearMap, state: SteadyState, number: float) -> _Threshold:
    healthy = year.people_in(state)
    everyone = np.tile(healthy.sum(axis=0), (len(healthy), 1))
    return _Threshold(1 / number, 0.0, year.edges, healthy, everyone)


def _extrapolated(
    state: SteadyState, at_mean_rates: float, tolerance: float, budget: Budget
) -> Steps[Reproduction]:
    """Extrapolate the ratio of R with the seasons to R without, which is known exactly.

    A breakpoint inside a cell leaves an irregular error that extrapolation would miss. It is
    nearly the same in both, and cancels.
    """
    systems = state.system, weakened(state.system, 0.0)
    ageings = [Ageing(state, each) for each in systems]

    def at(chosen: Resolution, guesses: list[_Threshold]) -> Steps[list[_Threshold]]:
        found = []
        for index, system in enumerate(systems):
            year = YearMap(system, chosen)
            guess = guesses[index] if guesses else _first_guess(year, state, at_mean_rates)
            found.append((yield from budget.spend_on(_threshold(year, ageings[index], guess))))
        return found

    chosen = coarsest(state.system)
    ladder = Ladder(chosen, (yield from at(chosen, [])))
    value, errors = 0.0, (math.inf, math.inf)
    while sum(errors) > tolerance * value:
        chosen = ladder.next(*errors)
        try:
            ladder.add(chosen, (yield from at(chosen, ladder.values[-1])))
        except TooMuchWork:
            if sum(errors) > WORST_SHOWN * value:
                raise
            break
        if ladder.can_estimate:
            ratios = [steady.factor / seasonal.factor for seasonal, steady in ladder.values]
            found = ladder.estimate([np.array(at_mean_rates * each) for each in ratios])
            value = float(found.value)
            errors = abs(float(found.age_error)), abs(float(found.time_error))
    return Reproduction(value, max(sum(errors), PRECISION * value))


def reproduction_number(system: System, tolerance: float = TOLERANCE) -> Steps[Reproduction]:
    """Compute the periodic reproduction number of a `yearly_part`, importation left out."""
    try:
        state = healthy_state(system)
        at_mean_rates = next_generation(state).number
        if at_mean_rates is None:
            return Reproduction(None, None, "a chain of infected births never ends")
        if not at_mean_rates:
            return Reproduction(0.0, 0.0)
        return (yield from _extrapolated(state, at_mean_rates, tolerance, Budget(SECONDS)))
    except InputError as error:
        return Reproduction(None, None, error.reason)
    except Unresolved as error:
        return Reproduction(None, None, str(error))

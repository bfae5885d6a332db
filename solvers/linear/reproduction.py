"""Reproduction numbers, and the disease-free population that they refer to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.linear.linearisation import Linearisation
from solvers.model import expression
from solvers.model.declaration import BIRTHS, FERTILITY, Threshold
from solvers.model.system import EQUAL, System
from solvers.numerics.curves import Array
from solvers.numerics.perron import spectral_radius
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

SMALLEST = 1e-12  # fewer children than this are beneath the error of the method, and count as none


def disease_free(discretised: DiscretisedSystem) -> SteadyState:
    """Find the population without disease or importation.

    That is the steady one if there is any, and otherwise the one that steady `births` would make.
    """
    system = discretised.system
    basis = BasisProfiles(discretised.for_system(system.without_importation()))
    if state := basis.balanced():
        return state
    if system.model.has(BIRTHS) or system.births.population:
        return basis.at_birth_level(system.birth_level)
    if system.recruits:
        raise InputError(
            f"there is no disease-free state: each person has {system.net_reproduction:.4g} "
            "children, so with recruits the population grows without bound. Lower fertility "
            "until that number is below 1",
            f"parameters.{FERTILITY}",
        )
    arrivals = next(each.rate for each in system.space.transfers if each.source is None)
    name = next(expression.names(arrivals))
    raise InputError(
        f"there is no disease-free state: without recruits nobody is left. Raise {name} above "
        "zero at some age",
        f"parameters.{name}",
    )


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """Infections per infection in a population: from pressures to pressures, through births too."""

    by_contact: Array  # (pressures, pressures)
    into_births: Array  # (kinds, pressures)
    along_births: Array  # (kinds, kinds)
    out_of_births: Array  # (pressures, kinds)

    @property
    def horizontal(self) -> float:
        return spectral_radius(self.by_contact)

    def with_chains(self) -> Array:
        """Sum in the chains of infected births. One that never ends is cut off very late."""
        if not len(self.along_births):
            return self.by_contact
        leak = max(1.0, spectral_radius(self.along_births) + EQUAL)
        gap = leak * np.eye(len(self.along_births)) - self.along_births
        return self.by_contact + self.out_of_births @ np.linalg.solve(gap, self.into_births)

    @property
    def matrix(self) -> Array | None:
        """The next-generation matrix; None when a chain of infected births never ends."""
        endless = spectral_radius(self.along_births) >= 1 - EQUAL
        return None if endless else np.maximum(self.with_chains(), 0.0)

    @property
    def number(self) -> float | None:
        matrix = self.matrix
        return None if matrix is None else spectral_radius(matrix)


def next_generation(state: SteadyState) -> NextGeneration:
    count = len(state.pressure)
    whole = np.maximum(Linearisation(state, infection_only=True).at_zero(), 0.0)
    return NextGeneration(
        whole[:count, :count], whole[count:, :count], whole[count:, count:], whole[:count, count:]
    )


def _children(count: float) -> float:
    return float(count) if count > SMALLEST else 0.0


def vertical_reproduction(healthy: BasisProfiles) -> float:
    """Compute Q, the infected births per infected newborn."""
    system = healthy.system
    infected = system.space.born_infected > 0
    chain = spectral_radius(healthy.offspring[np.ix_(infected, infected)])
    if system.births.fixed and not system.births.rescaled:  # fertility only shares out the births
        state = healthy.at_birth_level(system.birth_level)
        chain *= system.birth_level / (state.children.sum() or np.inf)
    return _children(chain)


class ThresholdValue(NamedTuple):
    value: float | None
    reason: str = ""  # why there is no value


def evaluate(threshold: Threshold, discretised: DiscretisedSystem) -> ThresholdValue:
    """Compute one of a model's thresholds, at the rates of `start` and without importation."""
    system = discretised.system.without(*threshold.without)
    system = system.unvaccinated() if threshold.unvaccinated else system
    if threshold.quantity == "offspring":
        return ThresholdValue(system.net_reproduction)
    discretised = discretised.for_system(system.without_importation())
    if threshold.quantity == "infected_offspring":
        offspring = BasisProfiles(discretised).offspring.sum(axis=0)
        return ThresholdValue(_children(offspring @ system.space.born_infected))
    if threshold.quantity == "vertical":
        return ThresholdValue(vertical_reproduction(BasisProfiles(discretised)))
    try:
        number = next_generation(disease_free(discretised)).number
    except InputError as error:
        return ThresholdValue(None, f"Undefined: {error.reason}.")
    if number is None:
        return ThresholdValue(None, "Undefined: Q ≥ 1, so a chain of infected births never ends.")
    return ThresholdValue(number)


def growth_rate(system: System) -> float | None:
    """Solve ∫ β π exp(−p a) = 1 for the disease-free growth rate p*. None without births."""
    grid = system.grid
    births = grid.weights * system.fertility(grid.ages) * system.age_structure
    if not births.any():
        return None
    if abs(system.net_reproduction - 1) < EQUAL:
        return 0.0
    ages, logs, rate = grid.ages[births > 0], np.log(births[births > 0]), 0.0
    for _ in range(100):  # Newton's method; the logarithm is convex, so it cannot go astray
        excess = float(np.logaddexp.reduce(logs - rate * ages))
        rate += excess / float(np.exp(logs - rate * ages - excess) @ ages)
        if abs(excess) < 1e-9:
            return rate
    raise ArithmeticError("Newton's method for the growth rate has not converged")

"""Reproduction numbers, and the disease-free population that they refer to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from solvers.characteristic import Linearisation
from solvers.curves import Array
from solvers.declaration import Threshold
from solvers.errors import InputError
from solvers.steady import Ageing, State
from solvers.system import EQUAL, System


def disease_free(ageing: Ageing) -> State:
    """The population without disease: the steady one, or else `births` times survival."""
    system = ageing.system
    lives = ageing.lives(np.zeros(ageing.bands))
    if state := lives.balanced():
        return state
    if system.recruits:
        raise InputError(
            f"there is no disease-free state: each person has {system.net_reproduction:.4g} "
            "children, so with recruits the population grows without bound. Lower fertility "
            "until that number is below 1",
            "parameters.fertility",
        )
    if "recruitment" in system.curves:
        raise InputError(
            "must be above zero at some age, or there is nobody in the disease-free state",
            "parameters.recruitment",
        )
    return lives.state(np.array([system.birth_level, 0.0]))


def spectral_radius(matrix: Array) -> float:
    return float(abs(matrix[0, 0]) if len(matrix) == 1 else np.abs(np.linalg.eigvals(matrix)).max())


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """Infections per infection at a disease-free state."""

    horizontal: float  # by contact alone
    vertical_chain: float  # Q: infected births to one infected newborn
    matrix: Array | None  # between bands, chains of births summed in; None when they never end

    @property
    def number(self) -> float | None:
        return None if self.matrix is None else spectral_radius(self.matrix)


def next_generation(state: State) -> NextGeneration:
    bands = state.ageing.bands
    whole = np.maximum(Linearisation(state, infection_only=True).at_zero(), 0.0)
    matrix = whole[:bands, :bands]
    horizontal = spectral_radius(matrix)
    if len(whole) == bands:
        return NextGeneration(horizontal, 0.0, matrix)
    chain = float(whole[bands, bands])
    if chain >= 1 - EQUAL:
        return NextGeneration(horizontal, chain, None)
    by_birth = np.outer(whole[:bands, bands], whole[bands, :bands]) / (1 - chain)
    return NextGeneration(horizontal, chain, matrix + by_birth)


def infected_offspring(ageing: Ageing) -> float:
    """Children, infected or not, of someone born infected."""
    return float(ageing.lives(np.zeros(ageing.bands)).offspring[:, 1].sum())


def evaluate(threshold: Threshold, ageing: Ageing) -> tuple[float | None, str]:
    """A threshold's value, or None and the reason why it has none."""
    if threshold.without:
        ageing = Ageing(ageing.system.without(*threshold.without), ageing.grid, ageing.pace)
    system = ageing.system
    if threshold.quantity == "offspring":
        return system.net_reproduction, ""
    if threshold.quantity == "infected_offspring":
        return infected_offspring(ageing), ""
    if threshold.quantity == "vertical":
        return float(ageing.lives(np.zeros(ageing.bands)).offspring[1, 1]), ""
    try:
        number = next_generation(disease_free(ageing)).number
    except InputError as error:
        return None, f"Undefined: {error}."
    if number is None:
        return None, "Undefined: Q ≥ 1, so a chain of infected births never ends."
    return number, ""


def growth_rate(system: System) -> float | None:
    """The disease-free population's growth rate p*: ∫ β π exp(−p* a) = 1. None without births."""
    grid = system.grid
    births = grid.weights * system.fertility(grid.ages) * system.survival
    if not births.any():
        return None
    ages, logs = grid.ages[births > 0], np.log(births[births > 0])
    bound = abs(logsumexp(logs)) / ages.min() + 1
    return float(brentq(lambda rate: logsumexp(logs - rate * ages), -bound, bound, xtol=1e-14))

"""Reproduction numbers, and the disease-free population that they refer to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.errors import InputError
from solvers.linear.linearisation import Linearisation
from solvers.model.declaration import Threshold
from solvers.model.system import EQUAL, System
from solvers.numerics.curves import Array
from solvers.steady.profiles import Ageing, State

SMALLEST = 1e-12  # fewer children than this are beneath the error of the method, and count as none


def disease_free(ageing: Ageing) -> State:
    """The population without disease: the steady one, or else `births` times survival."""
    system = ageing.system
    lives = ageing.healthy()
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
            "there is no disease-free state: without recruits nobody is left. Raise recruitment "
            "above zero at some age",
            "parameters.recruitment",
        )
    return lives.state(np.array([system.birth_level, 0.0]))


def dominant(matrix: Array) -> tuple[float, Array]:
    """The spectral radius of a non-negative matrix, and its eigenvector with a largest entry 1."""
    vector = np.ones(len(matrix))
    if len(matrix) == 1 or not matrix.any():
        return float(matrix[0, 0]), vector
    # Repeated squaring is much quicker than a full decomposition. The shift breaks any cycle.
    power = matrix / matrix.max() + 0.01 * np.eye(len(matrix))
    for squarings in range(12):
        power = power @ power
        power /= power.max()
        power[power < 1e-100] = 0.0
        if squarings < 4:
            continue
        vector = power.sum(axis=1) / power.sum(axis=1).max()
        image = matrix @ vector
        if np.abs(image - image.max() * vector).max() < 1e-14 * image.max():
            return float(image.max()), vector
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, values.real.argmax()])
    return float(values.real.max()), vector / vector.max()


def spectral_radius(matrix: Array) -> float:
    return dominant(matrix)[0]


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """Infections per infection at a disease-free state."""

    horizontal: float  # by contact alone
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
        return NextGeneration(horizontal, matrix)
    chain = float(whole[bands, bands])  # Q: infected births to one infected newborn
    if chain >= 1 - EQUAL:
        return NextGeneration(horizontal, None)
    by_birth = np.outer(whole[:bands, bands], whole[bands, :bands]) / (1 - chain)
    return NextGeneration(horizontal, matrix + by_birth)


def _children(count: float) -> float:
    return float(count) if count > SMALLEST else 0.0


def evaluate(threshold: Threshold, ageing: Ageing) -> tuple[float | None, str]:
    """A threshold's value, or None and the reason why it has none."""
    ages = ageing.grid.ages
    if any(ageing.system.curve(name)(ages).any() for name in threshold.without):
        system = ageing.system.without(*threshold.without)
        ageing = Ageing(system, ageing.grid, ageing.pace).resolving()
    if threshold.quantity == "offspring":
        return ageing.system.net_reproduction, ""
    if threshold.quantity == "infected_offspring":
        return _children(ageing.healthy().offspring[:, 1].sum()), ""
    if threshold.quantity == "vertical":
        return _children(ageing.healthy().offspring[1, 1]), ""
    try:
        number = next_generation(disease_free(ageing)).number
    except InputError as error:
        return None, f"Undefined: {error.reason}."
    if number is None:
        return None, "Undefined: Q ≥ 1, so a chain of infected births never ends."
    return number, ""


def log_sum(logs: Array) -> float:
    """log Σ exp, without overflow."""
    largest = logs.max()
    return float(largest + np.log(np.exp(logs - largest).sum()))


def growth_rate(system: System) -> float | None:
    """The disease-free population's growth rate p*: ∫ β π exp(−p* a) = 1. None without births."""
    grid = system.grid
    births = grid.weights * system.fertility(grid.ages) * system.survival
    if not births.any():
        return None
    if abs(system.net_reproduction - 1) < EQUAL:
        return 0.0
    ages, logs, rate = grid.ages[births > 0], np.log(births[births > 0]), 0.0
    for _ in range(100):  # Newton's method; the logarithm is convex, so it cannot go astray
        excess = log_sum(logs - rate * ages)
        rate += excess / float(np.exp(logs - rate * ages - excess) @ ages)
        if abs(excess) < 1e-9:
            break
    return rate

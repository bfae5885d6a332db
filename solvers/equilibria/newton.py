"""From a rough pressure to one that the population under it exerts in turn, on every band."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from solvers.linear.linearisation import Linearisation
from solvers.model.system import EQUAL
from solvers.numerics.curves import Array, Indices
from solvers.numerics.graphs import Mask
from solvers.steady.profiles import SteadyState

# The population under a pressure, or None where there is none.
StateAt = Callable[[Array], SteadyState | None]
Failure = Literal["", "nobody is infectious", "it left the range of the search", "too many steps"]

UNREACHED = 1e-14  # a band under less than this share of the highest pressure is under none
NEWTON_STEPS, ANDERSON_STEPS = 30, 25


class Outcome(NamedTuple):
    """The state that an iteration converged to, or else why it did not."""

    state: SteadyState | None
    failure: Failure = ""


def is_near(pressure: Array, state: SteadyState, tolerance: float) -> bool:
    return bool(np.abs(pressure - state.pressure).max() < tolerance * pressure.max())


class _Jacobian(NamedTuple):
    inverse: Array
    kinds: Indices  # of birth, whose balance follows the pressures' in the residual


def _without_births(gap: Array, pressures: int) -> Array:
    """Eliminate the births. Along a continuum they are held, which the cut-off does."""
    if len(gap) == pressures:
        return gap
    left, values, right = np.linalg.svd(gap[pressures:, pressures:])
    kept = values > 10 * EQUAL
    inverse = (right[kept].T / values[kept]) @ left[:, kept].T
    through_births = gap[:pressures, pressures:] @ inverse @ gap[pressures:, :pressures]
    return gap[:pressures, :pressures] - through_births


def _jacobian(state: SteadyState, reached: Mask, births_balance: bool) -> _Jacobian:
    """Differentiate the residual by relative changes in the pressures and the births."""
    count, linear = len(state.pressure), Linearisation(state)
    loop = linear.at_zero()
    inputs = np.full(len(loop), state.births.sum() or 1.0)
    outputs = inputs.copy()
    inputs[:count], outputs[:count] = state.pressure, np.where(reached, state.exerted, np.inf)
    gap = np.eye(len(loop)) - loop * inputs / outputs[:, None]
    kinds = linear.kinds[:0] if births_balance else linear.kinds
    try:
        return _Jacobian(
            np.linalg.inv(_without_births(gap, count) if births_balance else gap), kinds
        )
    except np.linalg.LinAlgError:  # exactly at a fold: take a plain step instead
        return _Jacobian(np.eye(count + len(kinds)), kinds)


def newton(
    state_at: StateAt, state: SteadyState, known: Sequence[SteadyState], births_balance: bool
) -> Outcome:
    """Solve log(exerted / pressure) = 0 by Newton's method; no disease-free state solves that.

    Bands that nothing reaches are held at zero. Unless `births_balance` at every pressure, their
    imbalance is part of the residual. A search that comes close to a `known` state ends there.
    """
    count, start = len(state.pressure), state.pressure.max()
    jacobian, last = None, np.inf
    for _ in range(NEWTON_STEPS):
        pressure, exerted = state.pressure, state.exerted
        reached = exerted > UNREACHED * exerted.max()
        if not reached.any():
            return Outcome(None, "nobody is infectious")
        felt = pressure > UNREACHED * exerted
        if (reached != felt).any():
            pressure, jacobian = np.where(felt, pressure, exerted) * reached, None
        else:
            mismatch = np.log(np.where(reached, exerted, 1) / np.where(reached, pressure, 1))
            surplus = np.zeros(len(state.births))
            if not births_balance:
                surplus = (state.children - state.births) / state.births.sum()
            size = max(np.abs(mismatch).max(), np.abs(surplus).max())
            if size < 1e-11:
                return Outcome(state)
            if jacobian is None or size > last / 10:  # an old Jacobian serves while it is good
                jacobian = _jacobian(state, reached, births_balance)
            change = (jacobian.inverse @ np.append(mismatch, surplus[jacobian.kinds]))[:count]
            pressure, last = pressure * np.exp(change / max(1, np.abs(change).max() / 2)), size
        if other := next((each for each in known if is_near(pressure, each, 1e-2)), None):
            return Outcome(other)
        moved = state_at(pressure) if 1e-6 < pressure.max() / start < 1e6 else None
        if moved is None:
            return Outcome(None, "it left the range of the search")
        state = moved
    return Outcome(None, "too many steps")


def anderson(state_at: StateAt, state: SteadyState, precision: float) -> Outcome:
    """Solve λ = F(λ) by Anderson iteration on log λ, which needs no Jacobian."""
    images, residuals = [], []
    for _ in range(ANDERSON_STEPS):
        if not (state.exerted.all() and state.pressure.all()):
            return Outcome(None, "nobody is infectious")
        images.append(image := np.log(state.exerted))
        residuals.append(residual := image - np.log(state.pressure))
        if np.abs(residual).max() < precision:
            return Outcome(state)
        if len(images) > 1:
            weights = np.linalg.lstsq((residuals[:-1] - residual).T, residual, rcond=1e-14)[0]
            image = image - weights @ (images[:-1] - image)
        # A long way down lies the disease-free state, at which the residual levels off.
        moved = state_at(np.exp(image)) if np.abs(image - images[0]).max() < 4 else None
        if moved is None:
            return Outcome(None, "it left the range of the search")
        state = moved
    return Outcome(None, "too many steps")

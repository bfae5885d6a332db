"""The linearisation in the time domain: what a brief disturbance gives back c years later.

These kernels are the inverse Laplace transforms of K̂(s), for the papers' models: one force per pair
with one source, proportionate mixing, and no doses. They are of second order in the cells' width.
"""

from __future__ import annotations

import numpy as np

from solvers.numerics.curves import Array
from solvers.steady.profiles import SteadyState

AGE_CELLS = 400
EARLY_CELLS, EARLY_LAGS = 8, 70  # the first few cells of delay are resolved by shorter steps


def _cell_means(state: SteadyState) -> Array:
    """Rates, then k₂, then fertility, as means over one cell about every half cell of age.

    The table runs to twice max_age, so that people leave it gradually and stay gone.
    """
    grid, count = state.grid, len(state.density)
    rates = state.discretised.matrices(state.pressure)
    signs = 1 - 2 * np.eye(count).ravel()  # losses are negative, and `between` takes none
    system, (source,) = state.system, state.system.space.sources[0]
    weights = np.array([system.curve(source.weight)(grid.ages), system.fertility(grid.ages)])
    values = np.concatenate(
        [np.moveaxis(rates.reshape(*grid.ages.shape, -1) * signs, 2, 0), weights]
    )
    edges = np.linspace(0, system.max_age, 2 * AGE_CELLS + 1)
    halves = grid.between(values, edges).T / edges[1] * np.append(signs, [1, 1])
    halves = np.vstack([halves[:1], halves, np.zeros((2 * AGE_CELLS + 2, len(values)))])
    return (halves[1:] + halves[:-1]) / 2


def _step_matrices(rates: Array, step: float) -> Array:
    """exp(step · rates), by the Padé approximant that stays small when stiff."""
    count = round(rates.shape[1] ** 0.5)
    z = step * rates.reshape(-1, count, count)
    return np.asarray(np.linalg.inv(np.eye(count) - z + z @ z / 2), float)


def kernels(state: SteadyState, lags: Array) -> Array:
    """The 2×2 renewal kernel (lags, out, in), at `lags` in cells that increase from 0.

    Index 0 is the pressure λ and index 1 the uninfected births.
    """
    system, grid = state.system, state.grid
    cell, table = system.max_age / AGE_CELLS, _cell_means(state)
    edges = np.linspace(0, system.max_age, AGE_CELLS + 1)
    space, (infection,) = system.space, system.space.infections
    exposed = grid.between(state.discretised.coefficients[infection] * state.density[0], edges)
    # One traveller for each age at which a pulse of pressure infects, and last a newborn.
    x = np.vstack([exposed[:, None] * space.changes[infection], space.newborn[0]])
    origins = np.append(2 * np.arange(AGE_CELLS) + 1, 0)  # as rows of the table

    def after(lag: float, columns: Array) -> Array:
        row, share = int(2 * lag), 2 * lag % 1
        here = columns[origins + row]
        return here + share * (columns[origins + row + 1] - here) if share else here

    rates, weights = table[:, :-2], table[:, -2:] * [state.discretised.mixing[0, 0], 1]
    infectious = np.isin(np.arange(space.size), space.sources[0][0].variables)
    whole_steps, readout = _step_matrices(rates, cell), np.array([infectious, space.people])
    out = np.empty((len(lags), 2, 2))
    for k, (step, lag) in enumerate(zip(np.diff(lags, prepend=0).tolist(), lags, strict=True)):
        if step == 1:
            x = np.einsum("aij,aj->ai", after(lag - 0.5, whole_steps), x)
        elif step:
            x = np.einsum(
                "aij,aj->ai", _step_matrices(after(lag - step / 2, rates), step * cell), x
            )
        caused = after(lag, weights) * (x @ readout.T)
        out[k, :, 0], out[k, :, 1] = caused[:-1].sum(axis=0), caused[-1]
    return out


def _lags(state: SteadyState) -> Array:
    """In cells: short steps while a fast disease runs its course, then whole ones."""
    per_cell = (state.discretised.pace + state.force.max()) * state.system.max_age / AGE_CELLS
    early = np.geomspace(min(0.03 / per_cell, 0.1), EARLY_CELLS, EARLY_LAGS)
    return np.concatenate([[0.0], early[:-1], np.arange(EARLY_CELLS, AGE_CELLS + 1)])


def infection_kernel(state: SteadyState) -> tuple[Array, Array]:
    """Lags c and K(c), whose transform is 1 at every eigenvalue when births are fixed."""
    lags = _lags(state)
    return lags * (state.system.max_age / AGE_CELLS), kernels(state, lags)[:, 0, 0]


def determinant_kernel(state: SteadyState) -> tuple[Array, Array]:
    """Lags b and D(b), whose transform is 1 − det(I − K̂), without vertical transmission."""
    step = state.system.max_age / AGE_CELLS
    kernel = kernels(state, np.arange(AGE_CELLS + 1.0))

    def convolved(first: Array, second: Array) -> Array:
        ends = np.pad(first[0] * second + second[0] * first, (0, AGE_CELLS))
        return step * (np.convolve(first, second) - ends / 2)

    (own, by_birth), (on_births, renewal) = kernel.transpose(1, 2, 0)
    trace = np.pad(own + renewal, (0, AGE_CELLS))
    values = trace - convolved(own, renewal) + convolved(by_birth, on_births)
    return np.linspace(0, 2 * AGE_CELLS * step, len(values)), values

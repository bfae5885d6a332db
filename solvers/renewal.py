"""The linearisation in the time domain: what a brief disturbance gives back c years later.

These kernels are the inverse Laplace transforms of K̂(s), for proportionate mixing.
"""

from __future__ import annotations

import numpy as np

from solvers.curves import Array
from solvers.steady import State

AGE_CELLS = 400


def _step_matrices(state: State, ages: Array, step: float) -> Array:
    """exp(step · rates) about `ages`, by the Padé approximant that stays small when stiff."""
    system = state.ageing.system
    z = system.transitions(ages)
    z[..., 0] += (state.pressure[0] * system.susceptibility(ages))[..., None] * system.infection
    z *= step
    return np.linalg.inv(np.eye(z.shape[-1]) - z + z @ z / 2)


def kernels(state: State, lags: Array) -> Array:
    """The 2×2 renewal kernel at increasing `lags` from 0, (lags, out, in).

    Index 0 is the pressure λ and index 1 the uninfected births.
    """
    system, grid = state.ageing.system, state.ageing.grid
    edges = np.linspace(0, system.max_age, AGE_CELLS + 1)
    exposed = grid.between(state.ageing.susceptibility * state.density[0], edges)
    # One traveller for each age at which a pulse of pressure infects, and last a newborn.
    x = np.vstack([exposed[:, None] * system.infection, system.newborn[0]])
    origins = np.append((edges[1:] + edges[:-1]) / 2, 0.0)
    coupling = system.matrix[0, 0] / state.contact_total
    out = np.empty((len(lags), 2, 2))
    for k, lag in enumerate(lags):
        if k:
            step = lag - lags[k - 1]
            x = (_step_matrices(state, origins + lag - step / 2, step) @ x[..., None])[..., 0]
        ages = origins + lag
        inside = np.clip((system.max_age - ages) / edges[1] + 0.5, 0, 1)  # leaving gradually
        pressure = inside * coupling * system.infectiousness(ages) * (x @ system.infectious)
        births = inside * system.fertility(ages) * (x @ system.people)
        out[k] = [[pressure[:-1].sum(), pressure[-1]], [births[:-1].sum(), births[-1]]]
    return out


def infection_kernel(state: State) -> tuple[Array, Array]:
    """Lags c and K(c), whose transform is 1 at every eigenvalue when births are fixed."""
    lifetime, pace = state.ageing.system.max_age, state.ageing.pace
    short = np.geomspace(0.02 / pace, lifetime, 200)
    lags = np.union1d(
        short[np.diff(short, prepend=0) < lifetime / 200], np.linspace(0, lifetime, 201)
    )
    return lags, kernels(state, lags)[:, 0, 0]


def determinant_kernel(state: State) -> tuple[Array, Array]:
    """Lags b and D(b), whose transform is 1 − det(I − K̂), without vertical transmission."""
    lags = np.linspace(0, state.ageing.system.max_age, AGE_CELLS + 1)
    kernel, step = kernels(state, lags), lags[1]

    def convolved(first: Array, second: Array) -> Array:
        ends = np.pad(first[0] * second + second[0] * first, (0, AGE_CELLS))
        return step * (np.convolve(first, second) - ends / 2)

    (own, by_birth), (on_births, renewal) = kernel.transpose(1, 2, 0)
    trace = np.pad(own + renewal, (0, AGE_CELLS))
    values = trace - convolved(own, renewal) + convolved(by_birth, on_births)
    return step * np.arange(len(values)), values

"""An approximate inverse of I − T/μ, where T ages everyone by a year under a steady pressure.

The year map's derivative is T plus what the disturbance does through the forces and the births.
T alone would cost GMRES an iteration for each year of life, and the rest costs about ten.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from solvers.model.system import System
from solvers.numerics.curves import Array, Indices
from solvers.numerics.jit import kernel
from solvers.steady.profiles import SteadyState

Complex = NDArray[np.complex128]

SQUARINGS = 4  # a span of ages is crossed in 2⁴ implicit Euler steps


@kernel
def _accumulate(
    changes: Complex, younger: Indices, ratios: Complex, year: Indices, t: Array
) -> None:
    """Add to each cell, from the youngest up, what becomes of the cell a year younger."""
    for cell in range(changes.shape[1]):
        if younger[cell] >= 0:
            for to in range(len(changes)):
                arriving = 0j
                for source in range(len(changes)):
                    arriving += t[year[cell], to, source] * changes[source, younger[cell]]
                changes[to, cell] += ratios[cell] * arriving


def _campaign_matrix(system: System, name: str, age: float, coverage: float) -> Array:
    space = system.space
    matrix = np.eye(space.size)
    for move in space.dose_moves[name]:
        take = system.curve(move.take)(np.array([age]))[0]
        matrix[:, move.source] += coverage * take * space.change(move.source, move.target)
    return matrix


class Ageing:
    """T under the pressure of a steady `state`, with the campaigns of `system`, year by year."""

    def __init__(self, state: SteadyState, system: System) -> None:
        self._state, self._system = state, system
        grid, size = state.grid, system.space.size
        years = math.ceil(system.max_age)
        rates = state.discretised.matrices(state.pressure)
        by_element = np.einsum("ekts,ek->ets", rates, grid.weights).reshape(len(grid.widths), -1)
        running = np.vstack([np.zeros(size**2), by_element.cumsum(axis=0)])
        # Matrix k takes people from the middle of their k-th year of life to that of the next.
        ages = np.arange(years + 1) + 0.5
        hazards = np.diff([np.interp(ages, grid.edges, each) for each in running.T]).T
        steps = np.linalg.inv(np.eye(size) - hazards.reshape(-1, size, size) / 2**SQUARINGS)
        self.matrices = np.linalg.matrix_power(steps, 2**SQUARINGS)
        for jump in system.dose_jumps:
            if jump.age > 0.5:
                self.matrices[int(jump.age - 0.5)] = (
                    jump.matrix @ self.matrices[int(jump.age - 0.5)]
                )
        for campaign in system.campaigns:
            youngest, oldest = campaign.ages
            for year in range(max(math.ceil(youngest) - 1, 0), min(math.ceil(oldest) - 1, years)):
                matrix = _campaign_matrix(system, campaign.name, year + 1, campaign.coverage)
                times = round(1 / (campaign.every or 1.0))
                self.matrices[year] = np.linalg.matrix_power(matrix, times) @ self.matrices[year]

    def under(self, forces: Array) -> Ageing:
        """Return T under other forces of infection: one for each band of each force."""
        system = self._state.system
        units = system.pressure_units.repeat([len(each.matrix) for each in system.contacts])
        return Ageing(replace(self._state, pressure=forces / units), self._system)

    def on(self, edges: Array) -> AgeingOnCells:
        return AgeingOnCells(self.matrices, edges)


class AgeingOnCells:
    def __init__(self, matrices: Array, edges: Array) -> None:
        widths = np.diff(edges)
        earlier = edges[:-1] + widths / 2 - 1
        self._matrices = np.ascontiguousarray(matrices)
        self._younger = edges.searchsorted(earlier) - 1
        self._ratios = np.minimum(widths / widths[self._younger], 1.0)
        self._year = np.maximum(earlier, 0).astype(np.intp)

    def summed(self, changes: Array | Complex, multiplier: complex = 1) -> Complex:
        """Compute (I + T/μ + T²/μ² + …) `changes`, which has the shape (variables, cells)."""
        result, ratios = np.array(changes, complex, order="C"), self._ratios / complex(multiplier)
        _accumulate(result, self._younger, ratios, self._year, self._matrices)
        return result

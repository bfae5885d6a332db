"""Age cells of one width, and the means of curves over them."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.jit import kernel
from solvers.numerics.quadrature import NODES, ORDER, UP_TO_NODE, WEIGHTS, Grid, merged
from solvers.transient.rhs import Indices


def cell_edges(max_age: float, width: float) -> Array:
    """Whole cells from age 0; the last is cut short at max_age."""
    edges = width * np.arange(math.ceil(max_age / width - 1e-6) + 1.0)
    edges[-1] = max_age
    return edges


@kernel
def _survival(mortality: Array, widths: Array, cell: Indices, out: Array) -> None:
    """out[c] = the people in cell c over those in the cell before, under steady births.

    Before the first cell stands one birth a year. Survival is counted from each cell's own start,
    so that it never underflows.
    """
    lived, hazard, lived_before, hazard_before = 0.0, 0.0, 1.0, 0.0
    for piece in range(len(widths)):
        whole = 0.0
        for node in range(ORDER):
            rise = 0.0
            for k in range(ORDER):
                rise += mortality[piece, k] * UP_TO_NODE[k, node]
            lived += WEIGHTS[node] * widths[piece] * math.exp(-hazard - rise * widths[piece])
            whole += WEIGHTS[node] * mortality[piece, node]
        hazard += whole * widths[piece]
        if piece + 1 == len(widths) or cell[piece + 1] != cell[piece]:
            out[cell[piece]] = lived * math.exp(-hazard_before) / lived_before
            lived_before, hazard_before, lived, hazard = max(lived, 1e-300), hazard, 0.0, 0.0


@kernel
def _means(
    values: Array, places: Array, cell: Indices, firsts: Indices, joined: NDArray, out: Array
) -> None:
    """`places` are the pieces' edges, in cells from age 0. See `Cells.means`."""
    for curve in range(len(values)):
        owed = 0.0
        for part in range(len(firsts)):
            mean = moment = 0.0
            end = firsts[part + 1] if part + 1 < len(firsts) else len(cell)
            for piece in range(firsts[part], end):
                size, offset = places[piece + 1] - places[piece], places[piece] - cell[piece] - 0.5
                for node in range(ORDER):
                    share = WEIGHTS[node] * size * values[curve, piece, node]
                    mean, moment = mean + share, moment + share * (offset + size * NODES[node])
            mean, owed = mean + owed, 0.0
            if moment < 0 and 0 < part <= len(joined) and joined[part - 1]:
                mean, out[curve, part - 1] = mean + moment, out[curve, part - 1] - moment
            elif moment > 0 and part < len(joined) and joined[part]:
                mean, owed = mean - moment, moment
            out[curve, part] = max(mean, 0.0)


class Cells:
    """Cells, cut into pieces at every breakpoint and band edge."""

    def __init__(self, system: System, width: float) -> None:
        self.width, edges = width, cell_edges(system.max_age, width)
        self.count = len(edges) - 1
        self.grid = grid = Grid(merged(edges, system.breakpoints))
        self.firsts = grid.edges.searchsorted(edges[:-1])
        self.cell = edges.searchsorted(grid.edges[:-1], "right") - 1
        self.last_share = (edges.item(-1) - edges.item(-2)) / width
        ratios = np.empty(self.count)
        _survival(system.curve("mortality")(grid.ages), grid.widths, self.cell, ratios)
        self.newborn_survival, ratios[0] = ratios.item(0) / width, 1.0
        self.survival = np.minimum(ratios, 1.0)

    def means(self, values: Array, firsts: Indices, joined: NDArray[np.bool_]) -> Array:
        """Of `values` (curves, pieces, ORDER), over runs of pieces that each lie in one cell.

        A plain mean forgets where in its cell a curve lies. Moving a little of each mean to the
        neighbour on that side, if they are `joined`, lets cohorts meet the curve at the right mean
        age; sums are kept and nothing goes negative. The error then hardly depends on where in a
        cell a breakpoint falls, so it shrinks regularly enough to be estimated and corrected.
        """
        means = np.empty((len(values), len(firsts)))
        short = len(firsts) if self.last_share == 1 else firsts.searchsorted(self.firsts[-1])
        joined = joined[: max(short - 1, 0)]
        _means(values, self.grid.edges / self.width, self.cell, firsts, joined, means)
        means[:, short:] /= self.last_share
        return means

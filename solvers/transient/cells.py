"""Age cells of one width, and the means of curves over them.

Ages at which doses begin or end cut life into segments, so that no cohort is partly dosed. Each
segment has its own cells from its lower edge on, and its last cell may be short. In the kernel's
rows a segment takes one column for the cohort that is entering it, one for each cell, and a spare.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from solvers.model.system import System
from solvers.model.timing import Table
from solvers.numerics.curves import Array, Indices, breakpoints
from solvers.numerics.graphs import Mask
from solvers.numerics.jit import kernel
from solvers.numerics.quadrature import NODES, ORDER, UP_TO_NODE, WEIGHTS, Grid, merged

SAME_AGE = 1e-7  # years; doses closer than this are given at one age


def cell_edges(max_age: float, width: float) -> Array:
    """Cut the ages from 0 into whole cells; the last is cut short at max_age."""
    edges = width * np.arange(max(math.ceil(max_age / width - 1e-6), 1) + 1.0)
    edges[-1] = max_age
    return edges


def segment_edges(system: System) -> list[float]:
    """List 0, every age at which a dose is given or a campaign begins or ends, and max_age."""
    ages = [dose.age for dose in system.routine_doses]
    ages += [age for campaign in system.campaigns for age in campaign.ages]
    edges = [0.0]
    for age in sorted(ages):
        if edges[-1] + SAME_AGE < age < system.max_age - SAME_AGE:
            edges.append(age)
    return [*edges, system.max_age]


@kernel
def _survival(hazards: Array, widths: Array, cell: Indices, out: Array) -> None:
    """Fill out[0, c] with the people in cell c over those in the cell before, under steady births.

    Before the first cell stands one birth a year. out[1, c] is the years lived in the cell by one
    who enters it. Survival is counted from each cell's own start, so that it never underflows.
    """
    lived, hazard, lived_before, hazard_before = 0.0, 0.0, 1.0, 0.0
    for piece in range(len(widths)):
        whole = 0.0
        for node in range(ORDER):
            rise = 0.0
            for k in range(ORDER):
                rise += hazards[piece, k] * UP_TO_NODE[k, node]
            lived += WEIGHTS[node] * widths[piece] * math.exp(-hazard - rise * widths[piece])
            whole += WEIGHTS[node] * hazards[piece, node]
        hazard += whole * widths[piece]
        if piece + 1 == len(widths) or cell[piece + 1] != cell[piece]:
            out[0, cell[piece]] = lived * math.exp(-hazard_before) / lived_before
            out[1, cell[piece]] = lived_before = max(lived, 1e-300)
            hazard_before, lived, hazard = hazard, 0.0, 0.0


@kernel
def _means(
    values: Array, sizes: Array, offsets: Array, firsts: Indices, joined: Mask, out: Array
) -> None:
    """See `Bands.means`. The pieces' sizes and offsets from their cell's middle are in cells."""
    for curve in range(len(values)):
        owed = 0.0
        for part in range(len(firsts)):
            mean = moment = 0.0
            end = firsts[part + 1] if part + 1 < len(firsts) else len(sizes)
            for piece in range(firsts[part], end):
                size, offset = sizes[piece], offsets[piece]
                for node in range(ORDER):
                    share = WEIGHTS[node] * size * values[curve, piece, node]
                    mean, moment = mean + share, moment + share * (offset + size * NODES[node])
            older = moment * mean > 0
            mean, moved, owed = mean + owed, moment if older else -moment, 0.0
            if not older and part > 0 and joined[part - 1]:
                mean, out[curve, part - 1] = mean - moved, out[curve, part - 1] + moved
            elif older and part < len(joined) and joined[part]:
                mean, owed = mean - moved, moved
            out[curve, part] = mean


class Cells:
    """The cells of all segments, cut into pieces at every breakpoint and at the ages `cuts`.

    Attributes:
        edges: The cells' edges in age.
        shares: Each cell's length over the width: 1, except at the end of a segment.
        columns: Each cell's column in the kernel's rows.
        segments: For each segment, the column of the entering cohort and that of the last cell.
        grid: The pieces, and `cell` the cell that each lies in.
    """

    def __init__(self, system: System, width: float, cuts: Array) -> None:
        self.width, self.segment_edges = width, segment_edges(system)
        lower = [a + cell_edges(b - a, width)[:-1] for a, b in pairwise(self.segment_edges)]
        self.edges = np.concatenate([*lower, [system.max_age]])
        self.count = len(self.edges) - 1
        self.shares, self.columns = np.ones(self.count), np.arange(1, self.count + 1)
        self._ends, segments, first = [], [], 0
        for index, each in enumerate(lower):
            last = first + len(each) - 1
            self.shares[last] = (self.edges[last + 1] - self.edges[last]) / width
            self.columns[first : last + 1] += 2 * index
            self._ends.append((first, last))
            segments.append((first + 2 * index, last + 2 * index + 1))
            first = last + 1
        self.segments = np.array(segments, np.int64)
        self.column_count = segments[-1][1] + 1

        tables = [each.base for each in system.variations.values() if isinstance(each.base, Table)]
        rows = [row for table in tables for row in table.rows]
        later = [breakpoints(rows, system.max_age)] if rows else []
        self.grid = Grid(merged(self.edges, system.breakpoints, cuts, *later))
        starts = self.grid.edges[:-1]
        self.cell = self.edges.searchsorted(starts, "right") - 1
        self.sizes = self.grid.widths / width
        self.offsets = (starts - self.edges[self.cell]) / width - 0.5

    def segment_at(self, age: float) -> int:
        """Return the segment that begins at this age, or the number of segments beyond the last."""
        return sum(edge < age - SAME_AGE for edge in self.segment_edges[:-1])

    def survival(self, hazards: Array) -> tuple[Array, Array]:
        """Compute what keeps a steady population exact under these `hazards` on `grid`.

        Returns the factor on each column's cohort at the end of a round, and `Tables.entries`.
        """
        results = np.empty((2, self.count))
        _survival(hazards, self.grid.widths, self.cell, results)
        ratios, lived = results
        survival = np.zeros(self.column_count)
        survival[self.columns - 1] = ratios / self.shares
        survival[self.segments[:, 0]] = 1.0
        entries, supply = [], self.width  # supply: a round's inflow over the cell before
        for first, last in self._ends:
            share, last_share = self.shares[first], self.shares[last]
            alive = lived[first] / (share * self.width)
            entries.append((ratios[first] / share / supply, 1 / alive, last_share))
            behind = last_share if first == last else max(ratios[last], 1e-300)
            supply = 1 + (1 - last_share) / behind
        return survival, np.array(entries)


class Bands:
    """The parts that age bands and cells have in common.

    A row over parts holds one band after another. `spans` has each band's first column, its first
    place in such a row, and its length. With one band, places are columns.
    """

    def __init__(self, cells: Cells, edges: Array) -> None:
        self.cells, starts = cells, cells.grid.edges[:-1]
        band = edges.searchsorted(starts, "right") - 1
        part = cells.cell + band
        new = np.ones(len(band), bool)
        np.not_equal(part[1:], part[:-1], out=new[1:])
        self._firsts = new.nonzero()[0]
        self.cell, band = cells.cell[self._firsts], band[self._firsts]
        bounds = band.searchsorted(np.arange(len(edges)))
        self.band_firsts = bounds[:-1]
        columns = cells.columns[self.cell]
        self.places = columns + band  # a cell across two bands has a place in each
        self.spans = spans = np.empty((len(edges) - 1, 3), np.int64)
        spans[:, 0], spans[:, 1] = columns[self.band_firsts], self.places[self.band_firsts]
        spans[:, 2] = columns[bounds[1:] - 1] + 1 - spans[:, 0]
        self._joined = (columns[1:] == columns[:-1] + 1) & (band[1:] == band[:-1])
        self._joined &= cells.shares[self.cell[1:]] > 1 - 1e-9

    def lengths(self) -> Array:
        """Return the parts' lengths over the width."""
        return np.add.reduceat(self.cells.sizes, self._firsts)

    def means(self, values: Array, plain: bool = False) -> Array:
        """Integrate `values` (curves, pieces, ORDER) over each part, and divide by the width.

        A plain mean forgets where in its cell a curve lies. Moving a little of each mean to the
        neighbour on that side, within a band, lets cohorts meet the curve at the right mean age;
        sums and signs are kept. The error then hardly depends on where in a cell a breakpoint
        falls, so it shrinks regularly enough to be estimated and corrected. Values that are only
        shown are better left `plain`.
        """
        means, joined = np.empty((len(values), len(self._firsts))), self._joined & (not plain)
        _means(values, self.cells.sizes, self.cells.offsets, self._firsts, joined, means)
        return means

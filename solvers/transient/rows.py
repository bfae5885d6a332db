"""The kernel's `rates` and `levels`, handed out as the tables ask for them."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from solvers.model.expression import Expression
from solvers.numerics.curves import Array
from solvers.numerics.simd import LANES, aligned_zeros, padded
from solvers.transient import tables
from solvers.transient.cells import Bands, Cells
from solvers.transient.coefficients import Coefficients, Level

Edges = tuple[float, ...]
# Arrivals are scaled up to make good a round's deaths, but by no more than this.
MOST_INFLATION = 4.0
MOST_VALUES_AT_ONCE = 1_000_000


class Row(NamedTuple):
    """A shape on the parts of some bands.

    A `rate` is a mean over its cell, and a `weight` is an integral over its part. A `length` is
    the weight 1 with nothing moved between parts, so that bands add up to the whole.
    """

    shape: Expression
    edges: Edges
    kind: Literal["rate", "weight", "length"]
    signed: bool = False
    plain: bool = False  # see `Bands.means`


class Rows:
    """Numbers each distinct row and level, and tabulates them on `cells`."""

    def __init__(self, coefficients: Coefficients, cells: Cells, most_bands: int) -> None:
        self.coefficients, self.cells = coefficients, cells
        self.all_ages: Edges = (0.0, coefficients.system.max_age)
        self.peak = padded(cells.column_count + most_bands) + LANES
        self.length = self.peak + padded(most_bands)
        self.rows: dict[Row, int] = {}
        self.levels: dict[Level, int] = {}
        self._bands: dict[Edges, Bands] = {}
        self._fixed: dict[int, Array] = {}

    def bands(self, edges: Edges) -> Bands:
        if edges not in self._bands:
            self._bands[edges] = Bands(self.cells, np.array(edges))
        return self._bands[edges]

    def level(self, level: Level) -> int:
        return self.levels.setdefault(level, len(self.levels))

    def row(self, row: Row) -> int:
        if row.shape == 1.0 and row.edges == self.all_ages:
            if row.kind == "rate":
                return tables.ONES
            row = row._replace(kind="length")
        if row not in self.rows:
            index = self.rows[row] = tables.FIRST_FREE_ROW + len(self.rows)
            if not self.coefficients.varies_in_time(row.shape):
                self._fixed[index] = self.tabulated(row, np.zeros(1))[0]
        return self.rows[row]

    def extent(self, index: int) -> tuple[int, int]:
        """Return the first and the end of the cohorts that a row of rates can act on."""
        if index not in self._fixed:
            return 0, self.cells.column_count
        used = self._fixed[index][: self.cells.column_count + 1].nonzero()[0]
        if not len(used):
            return 0, 0
        return max(used.item(0) - 1, 0) // LANES * LANES, used.item(-1) + 1

    def tabulated(self, row: Row, dates: Array) -> Array:
        """Compute a row on each date, with its highest value in each band from `peak` on."""
        bands, cells, ages = self.bands(row.edges), self.cells, self.cells.grid.ages
        result = np.zeros((len(dates), self.length))
        if row.kind == "length":
            result[:, bands.places] = bands.lengths()
            return result
        batch = max(MOST_VALUES_AT_ONCE // ages.size, 1)
        for first in range(0, len(dates), batch):
            some, out = dates[first : first + batch], result[first : first + batch]
            values = np.empty((len(some), *ages.shape))
            values[:] = self.coefficients.evaluate(row.shape, ages, some[:, None, None])
            means = bands.means(values, row.plain)
            if not row.signed and means.min() < 0:
                means *= means * means.sum(axis=1, keepdims=True) > 0
            out[:, bands.places] = means / cells.shares[bands.cell] if row.kind == "rate" else means
        if row.kind == "rate" and len(bands.spans) == 1:
            for entering, last in cells.segments.tolist():
                result[:, entering], result[:, last + 1] = result[:, entering + 1], result[:, last]
        self.find_peaks(row, result)
        return result

    def find_peaks(self, row: Row, values: Array) -> None:
        """Write the highest rate in each band into each of these values of a row."""
        if row.kind != "rate":
            return
        bands = self.bands(row.edges)
        if len(bands.spans) == 1:
            values[:, self.peak] = np.abs(values[:, : self.peak]).max(axis=1)
            return
        # A cell across bands feels no more than the most pressed of them would give all of it.
        for each in values:
            whole = np.bincount(bands.cell, np.abs(each[bands.places]))[bands.cell]
            peaks = np.maximum.reduceat(whole, bands.band_firsts)
            each[self.peak : self.peak + len(peaks)] = peaks

    def rates(self, survival: Array, spare_rows: int, arrivals: bool) -> Array:
        """Lay out all rows handed out so far, and then some for the kernel to write."""
        cells, count = self.cells, self.cells.column_count
        rates = aligned_zeros(tables.FIRST_FREE_ROW + len(self.rows) + spare_rows, self.length)
        rates[tables.ONES] = rates[tables.TAIL, :LANES] = 1.0
        rates[tables.SURVIVAL, :count] = survival
        if arrivals:
            inflation = 1 / np.maximum(survival[cells.columns - 1], 1 / MOST_INFLATION)
            rates[tables.SIZE_LEAVING, cells.columns] = cells.width
            rates[tables.SIZE_ARRIVING, cells.segments[:, 1]] = cells.width
            rates[tables.SIZE_ARRIVING, cells.columns - 1] = cells.width * inflation
        for index, values in self._fixed.items():
            rates[index] = values
        return rates

"""What changes with time, as the kernel takes it: for one slab of years at a time.

Slabs lie at fixed multiples of their length from the start, so that a run sees the same numbers
however it is cut, and memory does not grow with the horizon.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from solvers.model.expression import Expression
from solvers.model.system import System
from solvers.model.timing import Dated, Seasonal, Table, Variation
from solvers.numerics.curves import Array, Indices
from solvers.numerics.graphs import Mask
from solvers.numerics.quadrature import merged
from solvers.transient.coefficients import Coefficients, Level

TICK = 2.0**-30  # years; jumps fall on multiples of it, so that a step can end exactly there
PIECES_PER_SEASON = 8
MOST_BISECTIONS = 12

POWERS = 6  # of a level's polynomial
LEVEL_TOLERANCE = 3e-5  # on its last Chebyshev coefficient; the error is some tenth of that
_NODES = np.cos(np.pi * (np.arange(POWERS) + 0.5) / POWERS)
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** np.arange(POWERS)).T
_TO_LAST_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, POWERS - 1))[-1]

# A shape is the line through its values at these two Gauss points, whose error has no mean.
LINE_NODES = np.array([-1.0, 1.0]) / np.sqrt(3)
SHAPE_TOLERANCE = 5e-4  # on the line's miss in the middle of a piece, over the shape's peak


class Slab(NamedTuple):
    """The part of a `Schedule` that is the same for cells of any width."""

    end: float
    jump_times: Array
    jump_campaigns: Indices
    level_knots: Array
    polynomials: Array
    row_knots: Array


def is_seasonal(system: System) -> bool:
    factors = (factor for each in system.variations.values() for factor in each.factors)
    return any(isinstance(factor, Seasonal) for factor in factors)


def rates_jump(system: System) -> bool:
    """Tell whether some parameter changes other than by a smooth season."""
    return any(
        isinstance(each.base, Table) or not all(isinstance(f, Seasonal) for f in each.factors)
        for each in system.variations.values()
    )


def points_in(knots: Array, places: Array) -> Array:
    """Return the times (pieces, places) at these places, from -1 to 1, in each piece."""
    return np.asarray(knots[:-1, None] + np.diff(knots)[:, None] * (places + 1) / 2)


def _bisected(knots: Array, is_rough: Callable[[Array], Mask]) -> Array:
    for _ in range(MOST_BISECTIONS):
        rough = is_rough(knots) & (np.diff(knots) > 1e3 * TICK)
        if not rough.any():
            break
        knots = merged(knots, (knots[:-1] + knots[1:])[rough] / 2)
    return knots


class Timeline:
    """The jumps of a system, and its `levels` and `shapes` that depend on the date."""

    def __init__(
        self, coefficients: Coefficients, levels: Sequence[Level], shapes: Sequence[Expression]
    ) -> None:
        self.coefficients, self.levels, self.shapes = coefficients, levels, shapes
        self.system = coefficients.system
        self.constant = not (levels or shapes or self.system.campaigns)
        self._periodic_shapes = any(map(coefficients.is_periodic, shapes))
        self.slab_years = 1.0 if self._periodic_shapes else 8.0 if shapes else 32.0

    def slab(self, index: int) -> Slab:
        """Work out the years from `index` slabs after the start to one slab later."""
        begin, end = index * self.slab_years, (index + 1) * self.slab_years
        times, campaigns = self._jumps(begin, end)
        knots = merged(np.array([begin, end]), times[campaigns < 0])
        fine = knots
        if is_seasonal(self.system):
            fine = merged(knots, np.arange(begin, end, 1 / PIECES_PER_SEASON))
        level_knots = _bisected(fine, self._rough_levels) if self.levels else knots
        polynomials = self._level_values(level_knots) @ _TO_POWERS
        row_knots = fine if self._periodic_shapes else knots
        if not all(isinstance(shape, str) for shape in self.shapes):  # a bare table is linear
            row_knots = _bisected(row_knots, self._rough_shapes)
        return Slab(end, times, campaigns, level_knots, polynomials, row_knots)

    def _jumps(self, begin: float, end: float) -> tuple[Array, Indices]:
        """List the times from `begin` and before `end`, each with its campaign or -1."""
        system = self.system
        first, last = system.start + begin - 2 * TICK, system.start + end + 2 * TICK
        changing: list[Variation | Dated] = [*system.variations.values()]
        changing += [dose.coverage for dose in system.routine_doses]
        breaks = np.concatenate([[], *(each.breakpoints(first, last) for each in changing)])
        dates = [breaks[breaks > system.start + TICK]]
        dates += [campaign.dates(first, last) for campaign in system.campaigns]
        campaigns = np.repeat(np.arange(-1, len(dates) - 1), list(map(len, dates)))
        times = np.round((np.concatenate(dates) - system.start) / TICK) * TICK
        order = np.argsort(times, kind="stable")
        order = order[(times[order] >= begin) & (times[order] < end)]
        return times[order], campaigns[order]

    def _level_values(self, knots: Array) -> Array:
        dates = self.system.start + points_in(knots, _NODES)
        values = np.empty((len(dates), len(self.levels), POWERS))
        for k, level in enumerate(self.levels):
            value = self.coefficients.evaluate(level.formula, np.array(level.age), dates)
            values[:, k] = level.constant * value
        return values

    def _rough_levels(self, knots: Array) -> Mask:
        values = self._level_values(knots)
        scale = np.abs(values).max(axis=2)
        # A season may pass through zero, and is judged by its size over the year.
        scale = np.maximum(scale, scale.max(axis=0) * is_seasonal(self.system) / 2)
        return np.asarray((np.abs(values @ _TO_LAST_CHEBYSHEV) > LEVEL_TOLERANCE * scale).any(1))

    def _rough_shapes(self, knots: Array) -> Mask:
        ages = self.system.grid.ages[:, 1]
        dates = self.system.start + points_in(knots, np.append(LINE_NODES, 0.0))
        rough = np.zeros(len(dates), bool)
        for shape in self.shapes:
            values = self.coefficients.evaluate(shape, ages, dates.reshape(-1, 1))
            early, late, middle = values.reshape(len(dates), 3, -1).transpose(1, 0, 2)
            miss = np.abs((early + late) / 2 - middle).max(axis=1)
            rough |= miss > SHAPE_TOLERANCE * np.abs(middle).max(axis=1)
        return rough

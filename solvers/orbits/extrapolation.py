"""Richardson extrapolation in the cells' width and in the time step, each on its own.

The error of a year map is about a·width² + b·step³. Halving one at a time tells the two apart,
since in a single gap they could cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from solvers.numerics.curves import Array
from solvers.orbits.year_map import Resolution

Value = TypeVar("Value")
AGE_ORDER, TIME_ORDER = 2, 3
FIRST_GAP_SAFETY = 1.0  # with one gap, nothing confirms the order, so all of the correction counts


class Estimate(NamedTuple):
    """The extrapolated value, and how far the cells and the steps may each leave it off."""

    value: Array
    age_error: Array
    time_error: Array


def _correction(gaps: list[Array], order: int) -> tuple[Array, Array]:
    """Return what is still to come after the last of these gaps, and the doubt about it."""
    correction = gaps[-1] / (2**order - 1)
    if len(gaps) == 1:
        return correction, FIRST_GAP_SAFETY * correction
    return correction, correction - gaps[-2] / 2**order / (2**order - 1)


class Ladder(Generic[Value]):
    """Results at resolutions of which each halves the cells or the steps of the one before."""

    def __init__(self, first: Resolution, value: Value) -> None:
        self.resolutions, self.values = [first], [value]

    def add(self, finer: Resolution, value: Value) -> None:
        self.resolutions.append(finer)
        self.values.append(value)

    @property
    def can_estimate(self) -> bool:
        first, last = self.resolutions[0], self.resolutions[-1]
        return last.width < first.width and last.steps > first.steps

    def next(self, age_error: float = 0.0, time_error: float = 0.0) -> Resolution:
        """Choose what to halve: each once, and then whichever leaves the larger error."""
        first, last = self.resolutions[0], self.resolutions[-1]
        in_age = last.width == first.width or (self.can_estimate and age_error > time_error)
        return last.finer_in_age() if in_age and last.can_refine_age else last.finer_in_time()

    def estimate(self, numbers: Sequence[Array]) -> Estimate:
        """Extrapolate some numbers, of which each resolution has an array."""
        in_age, in_time = list[Array](), list[Array]()
        for (coarse, fine), gap in zip(
            pairwise(self.resolutions), np.diff(numbers, axis=0), strict=True
        ):
            (in_age if fine.width < coarse.width else in_time).append(gap)
        by_age, age_error = _correction(in_age, AGE_ORDER)
        by_time, time_error = _correction(in_time, TIME_ORDER)
        return Estimate(numbers[-1] + by_age + by_time, age_error, time_error)

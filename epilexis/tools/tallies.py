"""Numbers of events by year and age, which carry their numerical errors through a comparison."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from solvers.numerics.curves import Array

Value = TypeVar("Value", float, Array)
MOST_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A number or an array, and the solver's estimate of how far off it may be.

    The error says nothing of how well the parameters are known. As text, a number has only the
    digits that its error supports, and no sign if it lies within its error of zero.

    >>> print(Estimate(1234567.0, 2100.0), "and", Estimate(-12.0, 31.0))
    1,235,000 ± 3,000 and 0 ± 50
    """

    value: Value
    error: Value

    def __add__(self, other: Estimate[Value]) -> Estimate[Value]:
        return Estimate(self.value + other.value, self.error + other.error)

    def __sub__(self, other: Estimate[Value]) -> Estimate[Value]:
        return Estimate(self.value - other.value, self.error + other.error)

    def __getitem__(self: Estimate[Array], index: Any) -> Estimate[float]:
        return Estimate(float(self.value[index]), float(self.error[index]))

    @property
    def resolved(self) -> Any:
        """Whether the error leaves the sign certain; for an array, that of each entry."""
        return abs(self.value) > self.error

    def __str__(self) -> str:
        if np.ndim(self.value):
            return repr(self)
        value, error = rounded(float(self.value), float(self.error))
        return f"{value} ± {error}" if self.value or self.error else "0"


def rounded(value: float, error: float) -> tuple[str, str]:
    """Write a value down to its error's first digit, and that error rounded up."""
    if abs(value) <= error:
        value, error = 0.0, error + abs(value)
    if not (error := max(error, abs(value) * 10.0**-MOST_DIGITS)):
        return "0", "0"
    place = math.floor(math.log10(error / 0.9000001))  # above 9 it rounds up to the next place
    unit = 10.0**place
    numbers = round(value / unit) * unit, math.ceil(error / unit - 1e-9) * unit
    if -6 <= place <= 15:
        first, second = (f"{each:,.{max(-place, 0)}f}" if each else "0" for each in numbers)
    else:
        first, second = (f"{each:.{MOST_DIGITS + 1}g}" for each in numbers)
    return first.replace("-", "−"), second


def ratio(above: Estimate[float], below: Estimate[float]) -> Estimate[float] | None:
    """Divide two amounts; None unless both are surely positive, and the result has a digit."""
    if not (above.value > above.error and below.value > below.error):
        return None
    value = above.value / below.value
    found = Estimate(value, (above.value + above.error) / (below.value - below.error) - value)
    return found if found.resolved else None


@dataclass(frozen=True, eq=False)
class Tally:
    """How often something happened within a span of years.

    Each attribute has a `value` and an `error` of the same shape. The error is the solver's, and
    says nothing of how well the parameters are known.

    Attributes:
        total: In all, as one number.
        by_year: By year, shape (years,).
        by_age: By the age at which it happened, shape (bands,).
        by_year_and_age: By both, shape (years, bands).
    """

    total: Estimate[float]
    by_year: Estimate[Array]
    by_age: Estimate[Array]
    by_year_and_age: Estimate[Array]

    @classmethod
    def of(cls, values: Array, relative_error: float = 0.0) -> Tally:
        """Sum a table (years, bands) whose entries all have the same relative error."""
        total, sums = float(values.sum()), (values.sum(axis=1), values.sum(axis=0), values)
        parts = (Estimate(each, relative_error * each) for each in sums)
        return cls(Estimate(total, relative_error * total), *parts)

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(vars(self)[name] + each for name, each in vars(other).items()))

    def __sub__(self, other: Tally) -> Tally:
        return Tally(*(vars(self)[name] - each for name, each in vars(other).items()))

"""How parameters change with the date, and who is offered a dose. Times are calendar years."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from solvers.numerics.curves import Array, Curve, weighted_sum

DAYS_PER_YEAR = 365


def _between(times: Array | tuple[float, ...], first: float, last: float) -> Array:
    times = np.asarray(times, float)
    return np.unique(times[(times > first) & (times < last)])


@dataclass(frozen=True)
class Seasonal:
    """The factor 1 + amplitude · cos 2π(t − peak)."""

    periodic: ClassVar[bool] = True
    amplitude: float
    peak: float

    def __call__(self, times: Array) -> Array:
        return 1 + self.amplitude * np.cos(2 * np.pi * (times % 1 - self.peak % 1))

    def breakpoints(self, first: float, last: float) -> Array:
        return np.empty(0)

    def extremes(self, first: float, last: float) -> tuple[float, float]:
        return 1 - abs(self.amplitude), 1 + abs(self.amplitude)


@dataclass(frozen=True)
class Terms:
    """The factor 1 + amplitude in term and 1 − amplitude in holidays, over its yearly mean."""

    periodic: ClassVar[bool] = True
    amplitude: float
    holidays: tuple[tuple[float, float], ...]  # first and end day, sorted and apart

    def __call__(self, times: Array) -> Array:
        passed = np.searchsorted(np.ravel(self.holidays), times % 1 * DAYS_PER_YEAR, "right")
        return np.where(passed % 2, 1 - self.amplitude, 1 + self.amplitude) / self._mean

    def breakpoints(self, first: float, last: float) -> Array:
        years = np.arange(math.floor(first), math.ceil(last) + 1.0)
        edges = np.add.outer(years, np.ravel(self.holidays) / DAYS_PER_YEAR)
        return _between(edges, first, last)

    def extremes(self, first: float, last: float) -> tuple[float, float]:
        return (1 - abs(self.amplitude)) / self._mean, (1 + abs(self.amplitude)) / self._mean

    @property
    def _mean(self) -> float:
        away = sum(end - start for start, end in self.holidays) / DAYS_PER_YEAR
        return 1 + self.amplitude * (1 - 2 * away)


@dataclass(frozen=True, eq=False)
class Dated:
    """A value that follows a curve over the calendar."""

    periodic: ClassVar[bool] = False
    curve: Curve

    def __call__(self, times: Array) -> Array:
        return self.curve(times)

    def at(self, time: float) -> float:
        return float(self.curve(np.array([time]))[0])

    def breakpoints(self, first: float, last: float) -> Array:
        return _between(self.curve.kinks + self.curve.jumps, first, last)

    def extremes(self, first: float, last: float) -> tuple[float, float]:
        values = self.curve(np.append(self.breakpoints(first, last), [first, last]))
        return float(values.min()), float(values.max())


# Each is a function of time that is smooth between its `breakpoints(first, last)`. At a jump it
# has the later value. `extremes(first, last)` bounds it from below and above.
TimeFactor = Seasonal | Terms | Dated


@dataclass(frozen=True, eq=False)
class Table:
    """An age curve for each of some dates, constant before the first and after the last."""

    times: tuple[float, ...]
    rows: tuple[Curve, ...]
    stepwise: bool  # each row holds until the next; otherwise they blend linearly

    def at(self, time: float) -> Curve:
        earlier = max(int(np.searchsorted(self.times, time, "right")) - 1, 0)
        if self.stepwise or time <= self.times[earlier] or earlier + 1 == len(self.times):
            return self.rows[earlier]
        share = (time - self.times[earlier]) / (self.times[earlier + 1] - self.times[earlier])
        return weighted_sum(self.rows[earlier : earlier + 2], (1 - share, share))


@dataclass(frozen=True, eq=False)
class Variation:
    """A parameter over age and time: a curve or a table, times some factors."""

    base: Curve | Table
    factors: tuple[TimeFactor, ...] = ()

    def at(self, time: float, periodic: bool = True) -> Curve:
        """Return the age curve on a date. Without `periodic`, yearly factors count as 1."""
        curve = self.base.at(time) if isinstance(self.base, Table) else self.base
        used = [factor for factor in self.factors if periodic or not factor.periodic]
        return curve.scaled(math.prod(float(factor(np.array([time]))[0]) for factor in used))

    def breakpoints(self, first: float, last: float) -> Array:
        """Return the dates, strictly between these two, on which it is not smooth."""
        own = self.base.times if isinstance(self.base, Table) else ()
        of_factors = [factor.breakpoints(first, last) for factor in self.factors]
        return _between(np.concatenate([own, *of_factors]), first, last)


class RoutineDose(NamedTuple):
    """A dose for a share of all who reach an exact age."""

    name: str
    age: float
    coverage: Dated


class Campaign(NamedTuple):
    """A dose for a share of all between two ages, on one date or `every` so many years from it."""

    name: str
    time: float
    ages: tuple[float, float]
    coverage: float
    every: float | None = None

    def dates(self, first: float, last: float) -> Array:
        """Return the dates from `first` up to, but without, `last`."""
        dates = np.array([self.time])
        if self.every:
            earliest = max(math.floor((first - self.time) / self.every), 0)
            latest = math.ceil((last - self.time) / self.every)
            dates = self.time + self.every * np.arange(earliest, latest + 1.0)
        return dates[(dates >= first) & (dates < last)]

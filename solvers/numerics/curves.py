"""Functions of age, with the ages at which they stop being smooth."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of age, smooth between its `kinks` and `jumps`.

    Grids put a point on each of those ages, which is what keeps their order of accuracy.
    """

    function: Callable[[Array], Array]
    kinks: tuple[float, ...] = ()
    jumps: tuple[float, ...] = ()
    level: float | None = None  # its value, if known to be the same at every age

    def __call__(self, ages: Array) -> Array:
        return self.function(ages)

    def __mul__(self, other: Curve) -> Curve:
        if other.level is not None:
            return self.scaled(other.level)
        if self.level is not None:
            return other.scaled(self.level)
        return Curve(
            lambda ages: self(ages) * other(ages),
            self.kinks + other.kinks,
            self.jumps + other.jumps,
        )

    def __add__(self, other: Curve) -> Curve:
        return weighted_sum((self, other), (1.0, 1.0))

    def scaled(self, factor: float) -> Curve:
        if factor == 1:
            return self
        if self.level is not None:
            return constant(factor * self.level)
        return Curve(lambda ages: factor * self(ages), self.kinks, self.jumps)


def constant(value: float) -> Curve:
    return Curve(lambda ages: np.full(np.shape(ages), float(value)), level=float(value))


def combined(function: Callable[[Array], Array], parts: Iterable[Curve]) -> Curve:
    """Make a curve of a function that is smooth wherever all the `parts` are."""
    parts = list(parts)
    if all(part.level is not None for part in parts):
        return constant(float(np.ravel(function(np.zeros(1)))[0]))
    kinks = {age for part in parts for age in part.kinks}
    jumps = {age for part in parts for age in part.jumps}
    return Curve(function, tuple(sorted(kinks)), tuple(sorted(jumps)))


def weighted_sum(parts: Sequence[Curve], weights: Sequence[float]) -> Curve:
    def function(ages: Array) -> Array:
        terms = (weight * part(ages) for part, weight in zip(parts, weights, strict=True))
        return sum(terms, np.zeros(np.shape(ages)))

    return combined(function, parts)


def linear(ages: Sequence[float], values: Sequence[float]) -> Curve:
    """Straight lines between the points, constant beyond the ends."""
    knots, heights = np.array(ages, float), np.array(values, float)
    return Curve(lambda at: np.interp(at, knots, heights), kinks=tuple(ages))


def step(ages: Sequence[float], values: Sequence[float]) -> Curve:
    """Each value from its age up to the next; the first also holds below its age."""
    knots, heights = np.array(ages[1:], float), np.array(values, float)
    return Curve(lambda at: heights[np.searchsorted(knots, at, "right")], jumps=tuple(ages[1:]))


def siler(infant: float, decline: float, background: float, level: float, ageing: float) -> Curve:
    """infant·exp(−decline·a) + background + level·exp(ageing·a)."""
    # The infant term is smooth but steep, so it asks for grid points of its own.
    steep = tuple(2.0**power / decline for power in range(-1, 4)) if infant and decline else ()
    return Curve(
        lambda at: infant * np.exp(-decline * at) + background + level * np.exp(ageing * at),
        kinks=steep,
    )


def bump(start: float, peak: float, end: float, level: float, outside: float) -> Curve:
    """A smooth hill of height `level` at `peak`, and `outside`·level beyond its two feet."""

    def function(at: Array) -> Array:
        climb = np.interp(at, (start, peak, end), (0.0, 1.0, 0.0))
        return level * (outside + (1 - outside) * climb * climb * (3 - 2 * climb))

    return Curve(function, kinks=(start, peak, end))


def breakpoints(curves: Iterable[Curve], max_age: float) -> Array:
    """Every kink and jump inside (0, max_age), with both ends, sorted."""
    ages = {0.0, max_age}
    for curve in curves:
        ages.update(age for age in curve.kinks + curve.jumps if 0 < age < max_age)
    return np.array(sorted(ages), float)

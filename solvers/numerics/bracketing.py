"""Roots of a function of one positive variable.

SciPy has a bracketing solver too, but importing it takes longer than a whole analysis.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

MOST_ITERATIONS = 200
DEEPEST_SOUGHT_DIP = 0.5  # a sampled value further from zero is not suspected of hiding roots
DIP_SECTIONS = 30
_GOLDEN = 0.381966


class Point(NamedTuple):
    x: float
    value: float


class Root(NamedTuple):
    x: float
    converged: bool  # if not, `x` is only the best guess so far


def root_between(
    function: Callable[[float], float], first: Point, second: Point, precision: float
) -> Root:
    """Find a root to a relative precision by Chandrupatla's method, between opposite signs."""
    (a, fa), (b, fb) = first, second
    share = min(max(fa / (fa - fb), 0.02), 0.98)
    best = a
    for _ in range(MOST_ITERATIONS):
        x = a + share * (b - a)
        value = function(x)
        if value != value:
            break
        if (value > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, value
        best = a if abs(fa) < abs(fb) else b
        least = precision * abs(best) / abs(b - a) if a != b else 1.0
        if least > 0.5 or abs(value) < 1e-14:
            return Root(best, True)
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        share = 0.5
        if rise**2 < along and (1 - rise) ** 2 < 1 - along:  # the inverse parabola is monotone
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = min(max(share, least), 1 - least)
    return Root(best, False)


def _across_zero(
    function: Callable[[float], float], left: Point, middle: Point, right: Point
) -> Point | None:
    """Follow a dip towards zero by golden sections, and return any point beyond zero."""
    for _ in range(DIP_SECTIONS):
        rise = max(abs(left.value), abs(right.value)) - abs(middle.value)
        if rise < abs(middle.value) / 2:  # a smooth dip this shallow cannot reach zero
            break
        wider = left if middle.x / left.x > right.x / middle.x else right
        x = middle.x * (wider.x / middle.x) ** _GOLDEN
        trial = Point(x, function(x))
        if trial.value * middle.value < 0:
            return trial
        inner = sorted([middle, trial])
        if abs(inner[0].value) < abs(inner[1].value):
            middle, right = inner
        else:
            left, middle = inner
    return None


def brackets(
    function: Callable[[float], float], points: Iterable[float], noise: float
) -> Iterator[tuple[Point, Point]]:
    """Yield pairs of points with a root between them, from left to right.

    Two roots between the same neighbours are found where the samples dip towards zero there.
    Values smaller than `noise` are passed over, since rounding would decide their sign.
    """
    seen: list[Point] = []
    for x in points:
        point = Point(x, function(x))
        if abs(point.value) < noise:
            continue
        seen.append(point)
        if len(seen) > 1 and seen[-2].value * point.value < 0:
            yield seen[-2], point
        elif len(seen) > 2 and seen[-3].value * point.value > 0:
            left, middle, _ = seen[-3:]
            if abs(middle.value) < min(abs(left.value), abs(point.value), DEEPEST_SOUGHT_DIP):
                beyond = _across_zero(function, left, middle, point)
                yield from [(left, beyond), (beyond, point)] if beyond else []

"""A root inside a bracket. SciPy has this too, but importing it takes longer than an analysis."""

from collections.abc import Callable

Point = tuple[float, float]


def root_between(
    function: Callable[[float], float], first: Point, second: Point, precision: float
) -> float:
    """Chandrupatla's method, from points (x, function(x)) of opposite sign, to this precision."""
    (a, fa), (b, fb) = first, second
    share = min(max(fa / (fa - fb), 0.02), 0.98)
    for _ in range(200):
        x = a + share * (b - a)
        value = function(x)
        if (value > 0) == (fa > 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, value
        best = a if abs(fa) < abs(fb) else b
        least = precision * abs(best) / abs(b - a) if a != b else 1.0
        if least > 0.5 or abs(value) < 1e-14:
            break
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        share = 0.5
        if rise**2 < along and (1 - rise) ** 2 < 1 - along:  # the inverse parabola is monotone
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = min(max(share, least), 1 - least)
    return best

"""What every fit shares: the limits of a profile-likelihood interval."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

CHI_SQUARE_95 = 3.841458820694124
NORMAL_95 = CHI_SQUARE_95**0.5

Interval = tuple[float | None, float | None]  # None where the data set no limit


def profile_limit(
    rise: Callable[[float], float],
    best: float,
    furthest: float,
    stride: float = 0.1,
    tolerance: float = 1e-6,
) -> float | None:
    """Find where a profile deviance has risen by CHI_SQUARE_95, going from `best` to `furthest`.

    Strides double until they pass that level. None means that they never did.
    """

    def excess(point: float) -> float:
        return np.sqrt(max(rise(point), 0.0)) - NORMAL_95  # nearly straight

    inner = best
    while inner != furthest:
        outer = float(np.clip(furthest, inner - stride, inner + stride))
        if excess(outer) > 0:
            return float(brentq(excess, inner, outer, xtol=tolerance))
        inner, stride = outer, 2 * stride
    return None

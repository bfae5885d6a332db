"""Steady states in a population of a given shape.

A real pyramid P(a) is not the one that today's rates would make in the long run. It is steady,
though, if each age group grows at its own rate (Preston and Coale's variable r). Deaths,
migration and that growth then add up to −P′/P, and none of them changes the compartments' shares.
"""

import numpy as np

from solvers.numerics.curves import Curve, breakpoints, step
from solvers.numerics.quadrature import merged

LONGEST_PIECE = 2.5  # years, over which the pyramid is taken to be exponential
FEWEST = 1e-5  # of the highest density; an empty age would need an endless rate


def attrition_of(pyramid: Curve, max_age: float) -> Curve:
    """Compute the rate at which a cohort must shrink to keep the pyramid's shape."""
    corners = breakpoints([pyramid], max_age)
    if pyramid.jumps:  # each step stands at its middle
        ages = np.concatenate([[0.0], (corners[1:] + corners[:-1]) / 2, [max_age]])
    else:
        ages = merged(corners, np.arange(0, max_age, LONGEST_PIECE))
    density = pyramid(ages)
    logs = np.log(np.maximum(density, FEWEST * density.max()))
    return step(ages[:-1].tolist(), (-np.diff(logs) / np.diff(ages)).tolist())

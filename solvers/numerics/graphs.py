"""Who can reach whom, along links given as a boolean matrix (to, from)."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def reachable(links: Mask) -> Mask:
    """Tell whether a path, perhaps of no links, leads from each column to each row.

    SciPy's graph routines would do, but importing them takes longer than a whole analysis.
    """
    reach = links | np.eye(len(links), dtype=bool)
    for _ in range(max(len(links) - 1, 1).bit_length()):
        steps = reach.astype(np.float32)  # products of floats are far quicker than of booleans
        reach = steps @ steps > 0
    return reach

"""Age groups that are named by bare numbers, which may be their starts, middles or ends."""

from collections.abc import Sequence
from itertools import pairwise

LOWER, MIDDLES, UPPER = "lower edges", "middles", "upper edges"
LAST_YEARS = "last years"  # 4, 9, 14 for 0-4, 5-9, 10-14
READINGS = (LOWER, MIDDLES, UPPER, LAST_YEARS)


def possible_starts(labels: Sequence[float], first: float) -> dict[str, list[float]]:
    """Give the groups' lower edges by each reading of two or more rising labels.

    `first` is where the first group starts if its label is its end.
    """
    readings = {LOWER: list(labels)}
    steps = {later - earlier for earlier, later in pairwise(labels)}
    if len(steps) == 1 and (width := min(steps)) > 1:
        # The middle of 0-4 is written 2 as well as 2.5.
        start = labels[0] - width // 2
        if start >= 0 and start % width == 0:
            readings[MIDDLES] = [label - width // 2 for label in labels]
    if all(label % 5 == 4 for label in labels[1:-1] or labels[:1]):
        readings[LAST_YEARS] = [first, *(label + 1 for label in labels[:-1])]
    else:
        readings[UPPER] = [first, *labels[:-1]]
    return readings


def described(starts: Sequence[float]) -> str:
    shown = [f"{start:g}" for start in starts]
    listed = shown if len(shown) < 6 else [*shown[:3], "…", shown[-1]]
    return f"groups from ages {', '.join(listed)}"

"""A run of values by age, and the checks that it has no gap and no overlap."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from epilexis.data.reader.ages import Span
from epilexis.inputs import limits
from solvers.errors import InputError


@dataclass(frozen=True)
class Point:
    span: Span
    value: float | None
    where: str


def finest(points: list[Point], notes: list[str]) -> list[Point]:
    known = [point for point in points if point.value is not None]
    if len(known) > 2 * limits.MAX_CURVE_POINTS:
        raise InputError(f"a curve may have at most {limits.MAX_CURVE_POINTS} ages")

    def inside(small: Span, large: Span) -> bool:
        return small != large and large.start <= small.start < large.end and small.end <= large.end

    def covered(point: Point) -> bool:
        if point.value is None:
            return any(inside(point.span, o.span) or inside(o.span, point.span) for o in known)
        return any(o.span.start == point.span.start and inside(o.span, point.span) for o in known)

    kept = [point for point in points if not covered(point)]
    if len(known) > sum(point.value is not None for point in kept):
        notes.append("The age groups overlap, so only the finest were used.")
    return kept


def complete(points: list[Point], what: str) -> tuple[list[Span], list[float]]:
    """Give spans and values, if no value and no age group is missing between the first and last."""
    for point in points:
        if point.value is None:
            raise InputError(f"{point.where}: {what} has no value at age {point.span}")
    if len(points) < 2:
        raise InputError(f"{what} needs values at two ages or more")
    for earlier, later in pairwise(points):
        start, end = earlier.span
        if (start < end and not math.isclose(end, later.span.start)) or start == later.span.start:
            problem = "leave a gap" if start < end < later.span.start else "overlap"
            raise InputError(
                f"{later.where}: the age groups {earlier.span} and {later.span} {problem}"
            )
    return [point.span for point in points], [point.value or 0.0 for point in points]


def check_no_age_skipped(spans: Sequence[Span]) -> None:
    """Refuse a lost row among bare ages, which would widen the group before it."""
    steps = [later.start - earlier.start for earlier, later in pairwise(spans)]
    for at in range(1, len(steps) - 1):
        if spans[at].start == spans[at].end and steps[at - 1] == steps[at + 1] < steps[at]:
            raise InputError(
                f"there is no row for age {spans[at].start + steps[at - 1]:g}; "
                f"the table goes from {spans[at]} to {spans[at + 1]}"
            )

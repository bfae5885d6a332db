"""Reading bifurcations off surveyed points, and choosing where to survey next.

Three things are watched between neighbours: a threshold passing 1, the number of endemic
states, and each one's verdict. A change is bracketed by bisection, then interpolated.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Literal

import numpy as np
from scipy.optimize import linear_sum_assignment

from solvers.equilibria.continuation import StateSummary, Survey, separation
from solvers.model.system import EQUAL
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property

BRACKET = 1e-4  # the relative width at which bisection ends
MOST_UNDECIDED = 8  # points without a verdict, inside one bracket
TWINS = 0.25  # the `separation` below which two states are about to meet
THRESHOLDS: tuple[Literal["growth", "invasion"], ...] = "growth", "invasion"


@dataclass(frozen=True, eq=False)
class Point:
    """The equilibria at one factor on the swept parameter.

    Attributes:
        factor: The factor on the parameter.
        survey: Its equilibria and thresholds.
        hinted_from: The factor whose endemic states were followed to here, if any were.
    """

    factor: float
    survey: Survey
    hinted_from: float | None = None  # the factor whose endemic states were followed to here

    @property
    def endemic(self) -> list[StateSummary]:
        """The isolated endemic states."""
        return [each for each in self.survey["states"] if each["kind"] == "endemic"]

    @property
    def degenerate(self) -> bool:
        """Whether the equilibria form a continuum."""
        return any(each["kind"] == "continuum" for each in self.survey["states"])


Probe = tuple[float, Point]  # a factor to survey, and the point to take hints from
Track = list[tuple[Point, StateSummary]]  # one equilibrium, from point to point


@dataclass(frozen=True)
class Bifurcation:
    """A factor at which the equilibria change in number or stability.

    Attributes:
        kind: "transcritical" where two branches cross, as at a threshold of 1; "hopf" where cycles
            start; "fold" where two endemic states meet and vanish. A yearly cycle also has
            "period_doubling", where a multiplier leaves the unit circle through −1, and "torus",
            where a complex pair does.
        factor: The factor on the swept parameter.
        prevalence: The infected share of those alive there, from 0 to 1.
        period: The period in years of the oscillation that starts there, if one does.
    """

    kind: Literal["transcritical", "hopf", "fold", "period_doubling", "torus"]
    factor: float
    prevalence: float
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A stretch of equilibria of one kind and one stability.

    Attributes:
        kind: "trivial", "disease_free", "endemic" or "continuum".
        stability: "stable", "unstable", "neutral" or "undetermined".
        factors: The factors on the swept parameter, rising, shape (points,).
        prevalence: The infected share of those alive at each, shape (points,).
        population: The number of people at each, shape (points,).
    """

    kind: str
    stability: str
    factors: Array
    prevalence: Array
    population: Array


def _zero(first: float, second: float) -> float:
    """Find where a line through two values vanishes, as a share of the way between them."""
    return 0.5 if first == second else min(max(first / (first - second), 0.0), 1.0)


def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


def _above(point: Point, name: Literal["growth", "invasion"]) -> bool | None:
    value = point.survey[name]
    return None if value is None else value > 1 + EQUAL


def _dips(factors: list[float], values: list[float]) -> bool:
    """Test whether three values of one sign bend towards zero enough to cross it unseen."""
    before, middle, after = (value * math.copysign(1, values[1]) for value in values)
    if not (before > 0 and after > 0 and middle > 0):  # false for NaN too
        return False
    if middle < min(before, after):
        return 2 * middle < max(before, after)
    # Beside the end of a range the lowest value has one neighbour, so ask their parabola.
    left, right = factors[0] - factors[1], factors[2] - factors[1]
    bend = ((after - middle) / right - (before - middle) / left) / (right - left)
    slope = (after - middle) / right - bend * right
    if not (bend > 0 and left < -slope / (2 * bend) < right):
        return False
    return middle - slope**2 / (4 * bend) < min(before, after) / 2


class Diagram:
    """A bifurcation diagram, as far as its surveyed points show it.

    Args:
        points: The surveyed points, in order of factor.
        highest: The top of the range of factors, which sets the finest bracket near zero.
    """

    def __init__(self, points: list[Point], highest: float) -> None:
        self.points = points
        self._smallest = 1e-9 * highest

    def _narrow(self, left: Point, right: Point, times: float = 1) -> bool:
        return right.factor - left.factor <= times * max(BRACKET * right.factor, self._smallest)

    def _count_changes(self) -> Iterator[tuple[Point, Point, Point, Point]]:
        """Yield neighbours with different numbers of endemic states: left, right, fewer, more."""
        for left, right in pairwise(self.points):
            if len(left.endemic) != len(right.endemic):
                fewer, more = sorted([left, right], key=lambda each: len(each.endemic))
                yield left, right, fewer, more

    @cached_property
    def _tracks(self) -> list[Track]:
        """Link states from point to point by their patterns of pressure, for order can change."""
        tracks: list[Track] = []
        running: list[Track] = []
        for point in self.points:
            states = point.survey["states"]
            continued = _matches(states, [track[-1][1] for track in running])
            running = [
                running[continued[at]] if at in continued else [] for at in range(len(states))
            ]
            tracks += [track for track in running if not track]
            for track, state in zip(running, states, strict=True):
                track.append((point, state))
        return tracks

    @property
    def _endemic_tracks(self) -> list[Track]:
        return [track for track in self._tracks if track[0][1]["kind"] == "endemic"]

    def _verdict_changes(self) -> Iterator[Track]:
        """Yield each stretch from stable to unstable or back, with any undecided points in it."""
        for track in self._endemic_tracks:
            verdicts = [state["stability"] for _, state in track]
            decided = [at for at, each in enumerate(verdicts) if each in ("stable", "unstable")]
            for first, last in pairwise(decided):
                if verdicts[first] != verdicts[last]:
                    yield track[first : last + 1]

    def _near_misses(self) -> Iterator[tuple[Point, Point]]:
        """Yield neighbours that look alike, but between which two bifurcations might lie."""
        margins = [[(each, (each.survey["invasion"] or math.nan) - 1) for each in self.points]]
        for track in self._endemic_tracks:
            margins.append([(point, (state["root"] or [math.nan])[0]) for point, state in track])
        for run in margins:
            for three in zip(run, run[1:], run[2:], strict=False):
                points = [point for point, _ in three]
                if _dips([each.factor for each in points], [margin for _, margin in three]):
                    yield from pairwise(points)

    def probes(self) -> list[Probe]:
        """Choose the factors to survey next, each with the point to take hints from.

        The list is empty once every change is bracketed.
        """
        gaps = [pair for pair in self._near_misses() if not self._narrow(*pair, 10)]
        for pair in pairwise(self.points):
            if any(_above(pair[0], name) != _above(pair[1], name) for name in THRESHOLDS):
                gaps.append(pair)
        for track in self._verdict_changes():
            if len(track) - 2 < MOST_UNDECIDED:
                pairs = pairwise(point for point, _ in track)
                gaps.append(max(pairs, key=lambda pair: pair[1].factor - pair[0].factor))
        again: dict[float, Point] = {}
        for left, right, fewer, more in self._count_changes():
            # Before believing that a state is gone, follow it there: once, and again from close by.
            stale = self._narrow(left, right) and not self._followed_closely(fewer)
            if (fewer.hinted_from is None or stale) and not fewer.degenerate:
                again[fewer.factor] = more
            else:
                gaps.append((left, right))
        middles = {
            (left.factor + right.factor) / 2: max(left, right, key=lambda each: len(each.endemic))
            for left, right in gaps
            if not self._narrow(left, right)
        }
        return sorted({**middles, **again}.items())

    def _followed_closely(self, point: Point) -> bool:
        source = point.hinted_from
        reach = 2 * max(BRACKET * point.factor, self._smallest)
        return source is not None and abs(source - point.factor) <= reach

    def _thresholds_passed(self) -> Iterator[Bifurcation]:
        for left, right in pairwise(self.points):
            for name in THRESHOLDS:
                first, second = left.survey[name], right.survey[name]
                if first is None or second is None or not self._narrow(left, right):
                    continue
                if _above(left, name) != _above(right, name):
                    factor = _between(left.factor, right.factor, _zero(first - 1, second - 1))
                    yield Bifurcation("transcritical", factor, 0.0)

    def _stability_lost(self) -> Iterator[Bifurcation | str]:
        for track in self._verdict_changes():
            left, right, states = track[0][0], track[-1][0], (track[0][1], track[-1][1])
            roots = [each["root"] for each in states if each["root"]]
            if not (roots and self._narrow(left, right, 10)):
                yield (
                    f"Stability changes between {left.factor:.5g} and {right.factor:.5g}, "
                    "where the eigenvalues could not be located."
                )
                continue
            if len(roots) == 1 or abs(roots[0][1] - roots[1][1]) > 0.05 * roots[0][1]:
                roots = 2 * [min(roots, key=lambda root: abs(root[0]))]  # the other is a bystander
            share = _zero(roots[0][0], roots[1][0])
            frequency = _between(roots[0][1], roots[1][1], share)
            yield Bifurcation(
                "hopf" if frequency else "transcritical",
                _between(left.factor, right.factor, share),
                _between(states[0]["prevalence"], states[1]["prevalence"], share),
                2 * math.pi / frequency if frequency else None,
            )

    def _states_lost(self, thresholds: list[Bifurcation]) -> Iterator[Bifurcation | str]:
        for left, right, fewer, more in self._count_changes():
            factor, width = (left.factor + right.factor) / 2, right.factor - left.factor
            passed = any(abs(each.factor - factor) < 3 * BRACKET * factor for each in thresholds)
            if passed or not self._narrow(left, right):
                continue
            kept = _matches(more.endemic, fewer.endemic)
            lost = [each for at, each in enumerate(more.endemic) if at not in kept]
            if len(lost) == 2 and separation(lost[0]["pressure"], lost[1]["pressure"]) < TWINS:
                yield Bifurcation(
                    "fold", factor, (lost[0]["prevalence"] + lost[1]["prevalence"]) / 2
                )
            elif factor > width:  # at zero itself the model is simply another one
                side = "below" if fewer is left else "above"
                yield (
                    f"An endemic state ends at {factor:.4g} without a bifurcation: "
                    f"it was last found with {lost[-1]['population']:.3g} people, "
                    f"{lost[-1]['prevalence']:.1%} of them infected, and not {side} that."
                )

    def events(self) -> tuple[list[Bifurcation], list[str]]:
        """Return the bifurcations so far, by factor, and remarks on changes that are none."""
        thresholds = list(self._thresholds_passed())
        found = [*thresholds, *self._stability_lost(), *self._states_lost(thresholds)]
        points = [each for each in found if isinstance(each, Bifurcation)]
        remarks = [each for each in found if isinstance(each, str)]
        return sorted(points, key=lambda each: each.factor), remarks

    def branches(self) -> list[Branch]:
        """Split each equilibrium's track into stretches of one stability."""
        branches = []
        for track in self._tracks:
            for stability, run in groupby(track, lambda each: each[1]["stability"]):
                rows = [(at.factor, each["prevalence"], each["population"]) for at, each in run]
                branches.append(Branch(track[0][1]["kind"], stability, *np.array(rows).T))
        return branches


def _matches(states: list[StateSummary], others: list[StateSummary]) -> dict[int, int]:
    """Map the index of each state that continues one of the `others` to that one's index."""
    if not (states and others):
        return {}
    unlike = 1e3
    cost = np.array(
        [
            [
                separation(one["pressure"], other["pressure"]) ** 2
                if (one["kind"], one["prevalence"] > 0) == (other["kind"], other["prevalence"] > 0)
                else unlike
                for other in others
            ]
            for one in states
        ]
    )
    pairs = zip(*linear_sum_assignment(cost), strict=True)
    return {int(row): int(column) for row, column in pairs if cost[row, column] < unlike}

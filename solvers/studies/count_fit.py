"""Maximum likelihood for counts whose means are a costly, smooth function of a few unknowns.

The deviance is a sum of squared residuals, so SciPy's trust-region least squares needs only first
differences of the means. The dispersion is maximised anew at every point, which costs no model run,
and is held still in the differences, which leaves the gradient exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from solvers.numerics.curves import Array
from solvers.studies import count_noise
from solvers.studies.likelihood import NORMAL_95, profile_limit

DIFFERENCE = 1e-5  # the step of finite differences; unknowns are logarithms, or like them
FIRST_RADIUS = 0.3  # of the trust region
# A faint pull towards where a descent began keeps it from wandering along a level ridge.
ANCHOR = 0.1
WIDEST_ERROR = 30.0  # the standard error given to a direction that the counts do not inform
PULL_WIDTH = 0.3  # of a profile's pull, in standard errors
LONGEST_FIRST_STRIDE = 0.5
PROFILE_STEPS = 25

Function = Callable[[Array], Array]


class Descent(NamedTuple):
    point: Array
    deviance: float
    converged: bool  # or else it ran out of steps


class Limit(NamedTuple):
    """One end of an interval, and the likeliest point that was met on the way to it."""

    value: float | None
    converged: bool
    lowest: Descent


class _Arrived(Exception):
    """No step from this point promises a gain worth having."""


def differences(function: Function, point: Array, highest: Array) -> Array:
    """Estimate the Jacobian. A step goes backwards where forwards is out of bounds or fails."""
    here = function(point)
    columns = np.zeros((len(point), len(here)))
    for k, unit in enumerate(np.eye(len(point))):
        for step in DIFFERENCE, -DIFFERENCE:
            if point[k] + step <= highest[k]:
                slope = (function(point + step * unit) - here) / step
                if np.isfinite(slope).all():
                    columns[k] = slope
                    break
    return columns.T


@dataclass(frozen=True, eq=False)
class CountLikelihood:
    """Counts, and their `means` at a point between two bounds; NaN where the model has none."""

    counts: Array
    means: Function
    lowest: Array
    highest: Array
    overdispersed: bool

    def dispersion(self, means: Array) -> float:
        return count_noise.likeliest_dispersion(self.counts, means) if self.overdispersed else 0.0

    def deviance(self, point: Array) -> float:
        means = self.means(point)
        if not np.isfinite(means).all():
            return np.inf
        return count_noise.deviance(self.counts, means, self.dispersion(means))

    def descend(
        self,
        start: Array,
        steps: int,
        tolerance: float,
        pull: Callable[[Array], float] = lambda point: 0.0,
    ) -> Descent:
        """Minimise the deviance plus the square of `pull`, to within about `tolerance`."""
        # SciPy takes the size of the starting point for the first radius.
        shift = start - FIRST_RADIUS / np.sqrt(len(start))
        dispersions: dict[bytes, float] = {}

        def residuals_at(point: Array, dispersion: float | None = None) -> Array:
            means = self.means(point)
            if not np.isfinite(means).all():
                return np.full(len(means) + len(point) + 2, np.nan)
            if dispersion is None:
                dispersion = dispersions[point.tobytes()] = self.dispersion(means)
            scatter = count_noise.deviance_residuals(self.counts, means, dispersion)
            cost = np.sqrt(count_noise.dispersion_cost(self.counts, dispersion))
            return np.concatenate([scatter, ANCHOR * (point - start), [cost, pull(point)]])

        def unshifted(shifted: Array) -> Array:
            return np.clip(np.round(shifted + shift, 13), self.lowest, self.highest)

        def jacobian(shifted: Array) -> Array:
            point = unshifted(shifted)
            dispersion = dispersions[point.tobytes()]
            slopes = differences(lambda at: residuals_at(at, dispersion), point, self.highest)
            if self._promised_gain(point, residuals_at(point, dispersion), slopes) < tolerance:
                raise _Arrived(point)
            return slopes

        start = unshifted(start - shift)
        if not np.isfinite(residuals_at(start)).all():
            return Descent(start, np.inf, True)
        try:
            found = least_squares(
                lambda shifted: residuals_at(unshifted(shifted)),
                start - shift,
                jacobian,
                (self.lowest - shift, self.highest - shift),
                ftol=1e-9,
                xtol=1e-7,
                gtol=None,
                max_nfev=steps,
            )
            point, converged = unshifted(found.x), found.status > 0
        except _Arrived as arrival:
            point, converged = arrival.args[0], True
        return Descent(point, self.deviance(point), converged)

    def _promised_gain(self, point: Array, residuals: Array, slopes: Array) -> float:
        """Predict what a Gauss–Newton step would gain, among the unknowns that no bound holds."""
        gradient = residuals @ slopes
        room = np.where(gradient > 0, point - self.lowest, self.highest - point)
        held = room < DIFFERENCE
        moving = slopes[:, ~held]
        step = np.linalg.lstsq(moving, residuals)[0]
        return float(np.square(moving @ step).sum() + 2 * np.abs(gradient[held]) @ room[held])

    def curvature(self, point: Array) -> tuple[Array, Array]:
        """Give the inverse of Fisher's information, and the variance of each mean's logarithm."""
        means = self.means(point) + count_noise.LEAST_MEAN
        slopes = differences(self.means, point, self.highest) / means[:, None]
        weights = means / (1 + self.dispersion(means) * means)
        information, directions = np.linalg.eigh(slopes.T @ (weights[:, None] * slopes))
        covariance = directions / np.maximum(information, WIDEST_ERROR**-2) @ directions.T
        return covariance, np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0.0)

    def limit(
        self, quantity: Callable[[Array], float], best: Array, covariance: Array, furthest: float
    ) -> Limit:
        """Find the end of a quantity's 95% profile-likelihood interval, on the side of `furthest`.

        The quantity need not be one of the unknowns. It is pulled towards a target by a squared
        penalty: wherever it comes to rest, no point with that value has a lower deviance, so that
        is a point of its profile. The target is then moved until the deviance has risen enough.
        """
        centre, least = quantity(best), self.deviance(best)
        gradient = differences(lambda at: np.array([quantity(at)]), best, self.highest)[0]
        variance = float(gradient @ covariance @ gradient)
        found = {centre: Descent(best, least, True)}
        if np.abs(gradient).max() < 1e-6:  # no unknown moves it
            return Limit(centre, True, found[centre])
        error = min(np.sqrt(variance), LONGEST_FIRST_STRIDE / NORMAL_95)
        width, slack = PULL_WIDTH * error, 1 + PULL_WIDTH**2

        def rise(target: float) -> float:
            if target not in found:
                near, *others = sorted(found, key=lambda known: abs(known - target))
                if others:
                    course = (found[others[0]].point - found[near].point) / (others[0] - near)
                else:
                    course = covariance @ gradient / variance / slack
                ahead = found[near].point + np.clip((target - near) * course, -2, 2)
                starts = np.clip(ahead, self.lowest, self.highest), found[near].point

                def pull(point: Array) -> float:
                    return (quantity(point) - target) / width

                start = min(starts, key=lambda at: self.deviance(at) + pull(at) ** 2)
                found[target] = self.descend(start, PROFILE_STEPS, 1e-3, pull)
            return found[target].deviance - least

        stride = 1.05 * NORMAL_95 * error * slack
        beyond = furthest + np.copysign(stride, furthest - centre)
        target = profile_limit(rise, centre, beyond, stride, error / 200)
        lowest = min(found.values(), key=lambda each: each.deviance)
        if target is None:
            return Limit(None, True, lowest)
        rise(target)
        return Limit(quantity(found[target].point), found[target].converged, lowest)

"""The tasks of a fit. Each returns JSON values, with its `kind`, a `point` and its `deviance`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epilexis.tools.case_fitting import diagnostics
from epilexis.tools.case_fitting.trials import Trials
from epilexis.tools.case_fitting.unknowns import WIDEST_FACTOR
from solvers.numerics.curves import Array
from solvers.studies import count_noise
from solvers.studies.count_fit import CountLikelihood, Descent
from solvers.transient.resolution import Resolution

R0 = "R0"
STEPS_PER_LEG, STEPS_PER_POLISH = 8, 15
NOTABLE_GAIN = 0.1  # in deviance
SETTLED = 0.01  # a polish that moves no unknown further was calibrated near enough to its end
EARLY_SHARE = 1 / 4

Answer = dict[str, Any]


def _answer(kind: str, found: Descent, **more: Any) -> Answer:
    deviance = found.deviance if math.isfinite(found.deviance) else None
    point, converged = found.point.tolist(), bool(found.converged)
    return {"kind": kind, "point": point, "deviance": deviance, "converged": converged, **more}


def first_rows(trials: Trials, share: float) -> int:
    """Count the reports in the first share of their dates, but enough to tell the unknowns."""
    ends = trials.windows.end
    dates = np.unique(ends)
    last = min(max(int(share * len(dates)), 2 * len(trials.unknowns) + 1), len(dates) - 1)
    return int(ends.searchsorted(dates[last], "right"))


def scan(trials: Trials, points: Sequence[Sequence[float]]) -> Answer:
    """Judge points by all the reports, and by the `early` ones. Those that fail are left out."""
    likelihood, rows = trials.likelihood(trials.rough), first_rows(trials, EARLY_SHARE)
    found = []
    for each in points:
        point = trials.rescaled(np.array(each))
        if math.isfinite(deviance := likelihood.deviance(point)):
            counts, means = likelihood.counts[:rows], likelihood.means(point)[:rows]
            dispersion = count_noise.likeliest_dispersion(counts, means) * trials.overdispersed
            early = count_noise.deviance(counts, means, dispersion)
            found.append({"point": point.tolist(), "deviance": deviance, "early": early})
    best = min(found, key=lambda each: each["deviance"], default={"deviance": None})
    return {**best, "kind": "scan", "points": found}


def descend(trials: Trials, start: Sequence[float], rows: int = 0) -> Answer:
    """Take one leg of a descent, on the first so many reports or on all."""
    point = np.array(start)
    likelihood = trials.likelihood(trials.smooth_resolution(point, rows), rows=rows)
    found = likelihood.descend(point, STEPS_PER_LEG, 0.01)
    if rows or not math.isfinite(found.deviance):
        return _answer("early", found)
    means = likelihood.means(found.point)
    misses = diagnostics.misses(trials.reports, means, likelihood.dispersion(means), len(point))
    return _answer("leg", found, misses=bool(misses))


def _resolution(saved: Sequence[float]) -> Resolution:
    width, stride = saved
    return Resolution(width, np.inf, stride)


def polish(trials: Trials, start: Sequence[float], saved: Sequence[float] | None) -> Answer:
    """Calibrate the runs at a point, descend with them, and measure the curvature."""
    point = np.array(start)
    resolution, corrections, error = trials.calibrated(point, _resolution(saved) if saved else None)
    likelihood = trials.likelihood(resolution, corrections)
    found = likelihood.descend(point, STEPS_PER_POLISH, 1e-6)
    if not math.isfinite(found.deviance):
        raise trials.why_no_run()
    covariance, variances = likelihood.curvature(found.point)
    stayed = np.abs(found.point - point).max() < SETTLED
    gain = likelihood.deviance(point) - found.deviance
    log_r0 = trials.log_r0(found.point)
    return _answer(
        "polish",
        found._replace(converged=gain < 1e-3 or (found.converged and stayed)),
        resolution=[resolution.width, resolution.stride],
        corrections=corrections.tolist(),
        error=error,
        covariance=covariance.tolist(),
        variances=variances.tolist(),
        means=likelihood.means(found.point).tolist(),
        R0=math.exp(log_r0) if math.isfinite(log_r0) else None,
    )


def _polished_likelihood(trials: Trials, polished: Answer) -> CountLikelihood:
    corrections = np.array(polished["corrections"])
    return trials.likelihood(_resolution(polished["resolution"]), corrections)


def limit(trials: Trials, polished: Answer, name: str, upper: int) -> Answer:
    """Find one end of the interval of an unknown's coordinate, or of the logarithm of R0."""
    if name == R0:
        quantity = trials.log_r0
        furthest = math.log(polished[R0] * (WIDEST_FACTOR if upper else 1 / WIDEST_FACTOR))
    else:
        index = [each.name for each in trials.unknowns].index(name)
        furthest = (trials.highest if upper else trials.lowest)[index] + (1e-9 if upper else -1e-9)

        def quantity(point: Array) -> float:
            return float(point[index])

    best, covariance = np.array(polished["point"]), np.array(polished["covariance"])
    found = _polished_likelihood(trials, polished).limit(quantity, best, covariance, furthest)
    lowest = found.lowest._replace(converged=found.converged)
    return _answer("limit", lowest, name=name, upper=upper, value=found.value)

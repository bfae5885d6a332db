"""What a model expects each case report to be, from one run at a fixed resolution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.transient import resolution
from solvers.transient.fixed_run import FixedRun, Scheme
from solvers.transient.resolution import Resolution
from solvers.transient.tabulate import Start

ROUGH_COURANT = 1.2
WANTED_ERROR = 0.01  # of a run before its correction, which removes most of that
MOST_WORK = 2e7  # cohort-steps in one run of a fit, beyond which it is not refined
MOST_CORRECTION = 0.5  # of a logarithm


class Windows(NamedTuple):
    """Each report's span of time, in years since the system's start, and of age."""

    start: Array
    end: Array
    youngest: Array
    oldest: Array

    def first(self, count: int) -> Windows:
        return Windows(*(each[:count] for each in self))


class Expected(NamedTuple):
    values: Array  # NaN if the run overflowed
    steps_per_year: float


class Calibration(NamedTuple):
    """A resolution, and the factors that remove most of its error near one set of parameters."""

    resolution: Resolution
    corrections: Array
    error: float  # before the corrections, relative to the values


def expected_reports(
    system: System, start: Start, outcome: str, windows: Windows, chosen: Resolution
) -> Expected:
    """Compute a count's increase over each window, or a compartment's total at its start."""
    counted = outcome in system.model.outcomes
    moments = np.concatenate([windows.start, windows.end]) if counted else windows.start
    times, when = np.unique(moments, return_inverse=True)
    edges = np.unique(np.concatenate([[0.0], windows.youngest, windows.oldest]))
    edges = edges[edges < system.max_age]
    ages = edges.tolist() if len(edges) > 1 else []
    run = FixedRun(Scheme(system, chosen.width, ages), start, chosen.pace)
    totals = run.sample(times)
    if ages:
        bands = totals.by_age[outcome]
    else:
        bands = (totals.counts if counted else totals.compartments)[outcome][:, None]
    below = np.column_stack([np.zeros(len(times)), bands.cumsum(axis=1)])
    rows = when.reshape(-1, len(windows.start))
    lower, upper = edges.searchsorted(windows.youngest), edges.searchsorted(windows.oldest)
    values = below[rows, upper] - below[rows, lower]
    values = values[1] - values[0] if counted else values[0]
    return Expected(np.maximum(values, 0.0), run.steps / max(run.time, 1e-9))


def rough_resolution(system: System) -> Resolution:
    """Choose a cheap resolution whose steps follow the epidemic, and so suit any parameters."""
    return resolution.first_resolution(system)._replace(courant=ROUGH_COURANT)


def evenly_paced(rough: Resolution, steps_per_year: float) -> Resolution:
    """Take as many steps, and some more, but all alike: results are then smooth in parameters."""
    steps = math.ceil(rough.width * max(1.25 * steps_per_year, 1 / rough.stride))
    return Resolution(rough.width, np.inf, rough.width / steps)


def calibrate(
    values_at: Callable[[Resolution], Array], chosen: Resolution, extent: float
) -> Calibration:
    """Refine cells and steps until the error is small, and estimate the rest as Richardson did.

    The scheme has order 2 in age and 3 in time. `extent` is the years simulated times max_age.
    """
    while True:
        width = chosen.width
        chosen = chosen._replace(stride=width / (2 * math.ceil(width / chosen.stride / 2 - 1e-9)))
        narrower, shorter = (
            chosen._replace(width=width / 2),
            chosen._replace(stride=chosen.stride / 2),
        )
        values = values_at(chosen)
        floor = 1e-9 * values.max() + 1e-300
        in_age, in_time = (
            np.nan_to_num(factor * np.log((values_at(finer) + floor) / (values + floor)))
            for finer, factor in ((narrower, 4 / 3), (shorter, 8 / 7))
        )
        # Reports weigh as they do in the likelihood, by their size.
        age_error, time_error = (
            math.sqrt(np.average(each**2, weights=values + floor)) for each in (in_age, in_time)
        )
        error = age_error + time_error
        if not error > WANTED_ERROR or 2 * extent / width / chosen.stride > MOST_WORK:
            corrections = np.exp(np.clip(in_age + in_time, -MOST_CORRECTION, MOST_CORRECTION))
            return Calibration(chosen, corrections, error)
        chosen = narrower if age_error > time_error else shorter

"""Densities by age and time, checked against a run at another resolution.

Error control covers totals, and the frames must not steer it, or totals would depend on how they
are watched. So frames are checked afterwards, and gathered again by finer runs where they fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array
from solvers.numerics.quadrature import merged
from solvers.transient.adaptive import Simulation
from solvers.transient.fixed_run import FixedRun, Scheme
from solvers.transient.resolution import HIGHEST_COURANT, Resolution, age_bin
from solvers.transient.stepping import DONE

TARGET = 0.01  # of each array's peak
# Cohort-steps of one run: so few are worth a finer run to check by, and more are never spent.
CHEAP_WORK, MOST_WORK = 1e6, 4e7
# The method is of second order, so a third of the gap between two runs is left in the finer one.
LEFT_OF_GAP = 0.5


class Profiles(NamedTuple):
    people: Array  # as `Simulation.people`
    error: float  # estimated, as a share of each array's peak


def _gather(simulation: Simulation, bins: Array, edges: Array, chosen: Resolution) -> Array:
    """Fill the frames between these times by one run. The bins need not cover all ages."""
    system = simulation.system
    whole = merged(bins, np.array([0.0, system.max_age]))
    scheme = Scheme(system, chosen.width, bins=whole)
    people = np.zeros((len(edges) - 1, system.space.size + 2, len(whole) - 1))
    run, target = FixedRun(scheme, simulation.start, chosen.pace), scheme.frames(edges, people)
    while run.time < edges[-1] and run.status == DONE:
        run.advance(edges[-1], target)
        run.forget(run.time)
    first = int(bins[0] > 0)
    return people[:, :, first : first + len(bins) - 1]


def _count(simulation: Simulation, bins: Array, edges: Array, chosen: Resolution) -> Array:
    """Count each outcome in these cells by one run: (frames, outcomes, bins)."""
    system = simulation.system
    bands = merged(bins[bins < system.max_age], np.zeros(1)).tolist()
    run = FixedRun(Scheme(system, chosen.width, ages=bands), simulation.start, chosen.pace)
    by_age = run.sample(edges).by_age
    so_far = np.stack([by_age[name] for name in system.model.outcomes], axis=1)
    first = int(bins[0] > 0)
    return np.maximum(np.diff(so_far, axis=0), 0.0)[:, :, first : first + len(bins) - 1]


def _arrays(simulation: Simulation) -> list[range]:
    """List the rows of `Simulation.people` that make each compartment, incidence and the force."""
    space = simulation.system.space
    shown = [space.stages(each.name) for each in space.model.shown]
    return [*shown, range(space.size, space.size + 1), range(space.size + 1, space.size + 2)]


def _gap(arrays: list[range], bins: Array, people: Array, other: Array) -> float:
    """Find the largest gap in any of the arrays, over that array's peak.

    `other` may have fewer frames.
    """
    worst = 0.0
    for rows in arrays:
        mine, theirs = (
            each[:, rows.start : rows.stop].sum(axis=1) / np.diff(bins) for each in (people, other)
        )
        if (peak := mine.max()) > 1e-200:
            worst = max(worst, float(np.abs(mine[: len(theirs)] - theirs).max() / peak))
    return worst


def _work(simulation: Simulation, chosen: Resolution) -> float:
    """Estimate the cohort-steps of a run at this resolution, from those of the fine run."""
    fine, (width, courant, _) = simulation.fine, simulation.resolution
    steps = max(fine.steps * courant / chosen.courant, fine.time / chosen.stride)
    return float(steps * fine.work_per_step * width / chosen.width)


def _checked(
    simulation: Simulation,
    chosen: Resolution,
    people: Array,
    gather: Callable[[Resolution], Array],
    gap_of: Callable[[Array, Array], float],
) -> Profiles:
    """Estimate the error of frames gathered at a resolution, and refine them until it is small."""
    error = np.inf
    if _work(simulation, chosen.halved()) > CHEAP_WORK:
        slower = 2.0 if 2 * chosen.courant <= HIGHEST_COURANT else 1.0
        coarser = Resolution(2 * chosen.width, slower * chosen.courant, 2 * chosen.stride)
        error = LEFT_OF_GAP * gap_of(people, gather(coarser))
    while error > TARGET and _work(simulation, chosen := chosen.halved()) <= MOST_WORK:
        finer = gather(chosen)
        gap = gap_of(people, finer)
        if (1 + LEFT_OF_GAP) * gap <= TARGET:
            return Profiles(people, (1 + LEFT_OF_GAP) * gap)
        people, error = finer, LEFT_OF_GAP * gap
    return Profiles(people, error)


def checked_profiles(simulation: Simulation) -> Profiles:
    """Return the frames of a finished simulation, within TARGET where that is affordable."""
    people, bins, chosen = simulation.people, simulation.age_edges, simulation.resolution
    gap_of = partial(_gap, _arrays(simulation), bins)
    if early := simulation.first_frame:  # these come from runs that were later replaced
        again = _gather(simulation, bins, simulation.edges[: early + 1], chosen)
        if gap_of(people, again) > TARGET / 2:
            people = np.concatenate([again, people[early:]])
    gather = partial(_gather, simulation, bins, simulation.edges)
    return _checked(simulation, chosen, people, gather, gap_of)


def _for_bins(simulation: Simulation, size: float) -> Resolution:
    width, courant, stride = simulation.resolution
    width = min(width, size if simulation.draft else size / 2)
    return Resolution(width, courant, min(stride, width))


def finer_bins(simulation: Simulation, youngest: float, oldest: float) -> Array:
    """Cover these ages with 64 to 128 bins, or with fewer where so many are too much work."""
    size = age_bin(oldest - youngest)
    while size < simulation.bin and _work(simulation, _for_bins(simulation, size)) > MOST_WORK:
        size *= 2
    edges = size * np.arange(math.floor(youngest / size), math.ceil(oldest / size) + 1.0)
    return np.minimum(edges, simulation.system.max_age)


def _in_cells(
    simulation: Simulation, bins: Array, gather: Callable[[Resolution], Array], arrays: list[range]
) -> Profiles:
    """Gather at a resolution that suits the bins, and check the result unless it is a draft."""
    chosen = _for_bins(simulation, 2.0 ** math.ceil(math.log2(np.diff(bins).max())))
    people = gather(chosen)
    if simulation.draft or not simulation.finished:
        return Profiles(people, np.nan)
    return _checked(simulation, chosen, people, gather, partial(_gap, arrays, bins))


def zoomed_profiles(simulation: Simulation, bins: Array, edges: Array) -> Profiles:
    """Gather frames again, between the times `edges` and on bins from `finer_bins`."""
    gather = partial(_gather, simulation, bins, edges)
    return _in_cells(simulation, bins, gather, _arrays(simulation))


def outcome_profiles(simulation: Simulation, bins: Array, edges: Array) -> Profiles:
    """Count the model's outcomes in these cells; `people` then has a row for each outcome."""
    each = [range(row, row + 1) for row in range(len(simulation.system.model.outcomes))]
    return _in_cells(simulation, bins, partial(_count, simulation, bins, edges), each)

"""Floquet multipliers: the eigenvalues of the year map's derivative at a yearly cycle.

Disturbances that wash out with age form a crowd of nearly equal modulus inside the unit circle,
whose members cannot be told apart. Only multipliers that stand out from it are located.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.curves import Array
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.feedback import Feedback
from solvers.orbits.krylov import Arnoldi, Ritz
from solvers.orbits.shooting import DIFFERENCE, sizes
from solvers.orbits.work import Steps
from solvers.orbits.year_map import YearMap

Complex = NDArray[np.complex128]

MOST_LOCATED = 6
FEWEST_VECTORS = 12
CONVERGED = 2e-6  # the residual of a multiplier that counts as located
# Beside the crowd that residual takes two lifetimes of vectors, or is never reached. After one
# lifetime this one may do instead, and the multiplier is then about as uncertain.
ROUGHLY_CONVERGED = 4e-4
NEAR = 0.15  # multipliers this close to the leading one may meet it, and are followed with it
ABSENT = 1e-100  # the size given to a variable that the cycle leaves empty


class Multipliers(NamedTuple):
    """What one resolution shows."""

    located: Complex  # by falling modulus, with both of each pair
    others_within: float  # the largest modulus among the estimates that did not converge
    disturbance: Array  # (variables, cells): a sum of the located ones' vectors
    residual: float  # of the first


def _located(ritz: Ritz, rough: bool) -> int:
    """Count the leading estimates that have converged, without parting a pair."""
    moduli = np.abs(ritz.values)
    converged = ritz.residuals < CONVERGED * np.maximum(moduli, 1.0)
    if rough:  # but never so rough as to blur the verdict
        converged |= ritz.residuals < np.minimum(ROUGHLY_CONVERGED, np.abs(moduli - 1) / 20)
    count = min(int(np.append(converged, False).argmin()), MOST_LOCATED)
    return count - bool(count and ritz.values[count - 1].imag > 0)


def first_disturbance(people: Array, edges: Array) -> Array:
    """Make a disturbance with some of every pattern in age, and the same on every call."""
    random, ages = np.random.default_rng(0), edges[:-1] / edges[-1]
    waves = np.cos(np.pi * np.outer(np.arange(8) ** 2, ages))
    return np.asarray(people * (random.normal(size=(len(people), len(waves))) @ waves))


def multipliers(
    year: YearMap,
    people: Array,
    loops: Feedback,
    start: Array,
    wanted: int = 1,
    rough: bool = False,
) -> Steps[Multipliers]:
    """Locate the leading multipliers by Arnoldi's process, from the disturbance `start`.

    It stops once the `wanted` number and all that are `NEAR` the first have converged, or gives
    up on the others when the first has long been known. With `rough`, see `ROUGHLY_CONVERGED`.
    """
    scales = np.maximum(sizes(people), ABSENT)[loops.variables]
    shape = len(scales), people.shape[1]
    image = yield from year(people)

    def disturbance(vector: Array) -> Array:
        return np.asarray(loops.back @ (vector.reshape(shape) * scales))

    def operator(vector: Array) -> Steps[Array]:
        disturbed = yield from year(people + DIFFERENCE * disturbance(vector))
        return np.asarray(loops.forward @ (disturbed - image) / (DIFFERENCE * scales)).ravel()

    first = loops.forward @ start / scales
    first[~people[loops.variables].any(axis=1)] = people.sum(axis=0) / sizes(people).sum()
    arnoldi = Arnoldi(operator, first.ravel(), min(round(1.5 * year.system.max_age) + 50, 300))
    check, patience = FEWEST_VECTORS, arnoldi.most
    lifetime = max(year.system.max_age, 3 * FEWEST_VECTORS)
    while True:
        yield from arnoldi.grow()
        if arnoldi.size < check and arnoldi.can_grow:
            continue
        # The eigenvalues cost more than the years between two looks at them, so look seldom.
        gap = arnoldi.size // (3 if arnoldi.size < lifetime else 6)
        ritz, check = arnoldi.ritz(), arnoldi.size + max(gap, 3)
        yield 10.0 * arnoldi.size**3
        late = rough and arnoldi.size >= lifetime
        count = _located(ritz, late)
        if count:
            patience = min(patience, 2 * arnoldi.size)
        near = np.abs(ritz.values[count : count + 1] - ritz.values[0]) < NEAR
        done = count >= wanted and not (near.any() and count < MOST_LOCATED - 1)
        if done or not arnoldi.can_grow or (count and (late or arnoldi.size >= patience)):
            break
    vectors = ritz.coordinates[:, : max(count, 1)]
    return Multipliers(
        ritz.values[:count],
        float(np.abs(ritz.values[count:]).max(initial=0.0)),
        disturbance(arnoldi.vector((vectors.real + np.abs(vectors.imag)).sum(axis=1))),
        float(ritz.residuals[0]),
    )


class Extrapolated(NamedTuple):
    values: Complex  # by falling modulus
    age_error: float  # of the first
    time_error: float


def _roots(coefficients: Array) -> Complex:
    roots = np.roots(coefficients).astype(complex)
    return roots[np.lexsort((-roots.imag, -np.abs(roots).round(12)))]


def _counterparts(finest: Complex, coarser: Complex) -> Complex | None:
    """Pick a coarser multiplier for each of the finest; None if that would part a pair."""
    left, picked = coarser.tolist(), []
    for value in finest.tolist():
        if not left:
            return None
        picked.append(left.pop(int(np.abs(np.array(left) - value).argmin())))
    return np.array(picked) if abs(sum(picked).imag) < 1e-12 else None


def extrapolate(ladder: Ladder, located: Sequence[Complex]) -> Extrapolated | None:
    """Extrapolate the multipliers that every resolution has located, if there are any.

    Where two multipliers meet, each moves as a square root. The coefficients of the polynomial
    that has them as roots stay smooth, so those are extrapolated.
    """
    finest = located[-1]
    for count in range(len(finest), 0, -1):
        matched = [_counterparts(finest[:count], each) for each in located]
        sets = [each for each in matched if each is not None]
        if len(sets) < len(located):
            continue
        found = ladder.estimate([np.asarray(np.poly(each).real, float) for each in sets])
        values = _roots(found.value)
        shifts = np.array(
            [
                np.abs(np.subtract.outer(values, _roots(found.value + error))).min(axis=1)
                for error in (found.age_error, found.time_error)
            ]
        )
        # Members of the crowd can pass for converged, but they differ between resolutions.
        if count <= 1 + bool(values[0].imag) or shifts.max() < max(10 * shifts[:, 0].max(), 3e-3):
            return Extrapolated(values, float(shifts[0, 0]), float(shifts[1, 0]))
    return None

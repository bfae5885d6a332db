"""Floquet multipliers: the eigenvalues of the year map's derivative at a yearly cycle.

Disturbances that wash out with age form a crowd of nearly equal modulus inside the unit circle.
Arnoldi's process soon locates a multiplier that stands out from it. Of the crowd it gives only
estimates, after a lifetime of vectors. Those that may be the largest are then sharpened.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property
from solvers.orbits.ageing import Ageing, AgeingOnCells, Complex
from solvers.orbits.davidson import Eigenpairs, real_parts, sharpened
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.feedback import Feedback
from solvers.orbits.krylov import Arnoldi, Ritz
from solvers.orbits.shooting import DIFFERENCE, sizes
from solvers.orbits.work import Steps
from solvers.orbits.year_map import YearMap

MOST_LOCATED = 6
FEWEST_VECTORS, MOST_VECTORS = 12, 450
CONVERGED = 2e-6  # the residual of a multiplier that counts as located
FINEST_TOLERANCE = 2e-5  # differencing the year map leaves about so much error
NEAR = 0.15  # multipliers this close to the leading one may meet it, and are followed with it
ABSENT = 1e-100  # the size given to a variable that the cycle leaves empty
# A multiplier that had outgrown its estimate by so many e-folds, over all the years that Arnoldi's
# process has seen, would have shown itself.
HIDDEN_GROWTH = 3.0
TIE = 2e-3  # a modulus this close to the largest may pass it at a finer resolution
# So many rivals for the lead are sharpened: while more vectors can still thin them out, and after.
FEW_RIVALS, MOST_RIVALS = 6, 24


class Multipliers(NamedTuple):
    """What one resolution shows."""

    located: Complex  # by falling modulus, with both of each pair
    others_within: float  # an estimate of the largest modulus among the rest
    disturbances: Array  # (located, variables, cells); if none is, one for the largest estimate
    crowded: bool = False  # whether they had to be sharpened


def first_disturbance(people: Array, edges: Array) -> Array:
    """Make a disturbance with some of every pattern in age, and the same on every call."""
    random, ages = np.random.default_rng(0), edges[:-1] / edges[-1]
    waves = np.cos(np.pi * np.outer(np.arange(8) ** 2, ages))
    return np.asarray(people * (random.normal(size=(len(people), len(waves))) @ waves))


class Derivative:
    """The year map's derivative at a cycle, on vectors of the relative changes that feed back."""

    def __init__(self, year: YearMap, people: Array, loops: Feedback, ageing: Ageing) -> None:
        self.year, self.people, self.loops, self._steady = year, people, loops, ageing
        self._scales = np.maximum(sizes(people), ABSENT)[loops.variables]
        self._infected = year.system.space.infected[loops.variables] > 0
        self._image: Array | None = None

    def __call__(self, vector: Array) -> Steps[Array]:
        if self._image is None:
            self._image = yield from self.year(self.people)
        disturbed = yield from self.year(self.people + DIFFERENCE * self.disturbance(vector))
        return self.vector(disturbed - self._image) / DIFFERENCE

    def disturbance(self, vector: Array) -> Array:
        return np.asarray(self.loops.back @ (vector.reshape(len(self._scales), -1) * self._scales))

    def vector(self, disturbance: Array) -> Array:
        return np.asarray(self.loops.forward @ disturbance / self._scales).ravel()

    @cached_property
    def _ageing(self) -> AgeingOnCells:
        # Beside the crowd the steady state's forces are not close enough to the cycle's.
        return self._steady.under(self.year.mean_forces(self.people)).on(self.year.edges)

    def preconditioned(self, residual: Complex, multiplier: complex) -> Complex:
        """Approximate (I − A/μ)⁻¹ `residual` by ageing alone, as the search for the cycle does."""
        rows = residual.reshape(len(self._scales), -1)
        summed = self._ageing.summed(self.loops.back @ (rows * self._scales), multiplier)
        with np.errstate(all="ignore"):  # the caller sees an overflow
            result = self.loops.forward @ summed / self._scales
        result[self._infected] = rows[self._infected]
        return np.asarray(result).ravel()

    def multipliers(self, found: Eigenpairs, others: float, crowded: bool = False) -> Multipliers:
        disturbances = np.array([self.disturbance(each) for each in found.vectors])
        return Multipliers(found.values, others, disturbances, crowded)


def _located(ritz: Ritz) -> int:
    """Count the leading estimates that have converged, without parting a pair."""
    converged = ritz.residuals < CONVERGED * np.maximum(np.abs(ritz.values), 1.0)
    count = min(int(np.append(converged, False).argmin()), MOST_LOCATED)
    return count - bool(count and ritz.values[count - 1].imag > 0)


def _vectors(arnoldi: Arnoldi, values: Complex, coordinates: Complex) -> Array:
    return np.array([arnoldi.vector(each) for each in real_parts(values, coordinates.T)])


def _among_rivals(
    derivative: Derivative, arnoldi: Arnoldi, ritz: Ritz
) -> Steps[Multipliers | None]:
    """Sharpen every estimate that may be the largest. None if too many may, or that fails."""
    estimates = np.abs(ritz.values)
    reach = estimates + np.minimum(ritz.residuals, estimates * HIDDEN_GROWTH / arnoldi.size)
    rivals = reach > estimates[0] - TIE
    if rivals.sum() > (FEW_RIVALS if arnoldi.can_grow else MOST_RIVALS):
        return None
    values, others = ritz.values[rivals], float(reach[~rivals].max(initial=0.0))
    guess = Eigenpairs(values, _vectors(arnoldi, values, ritz.coordinates[:, rivals]))
    found = yield from sharpened(derivative, derivative.preconditioned, guess, CONVERGED)
    if found is None or (moduli := np.abs(found.values))[0] < others + TIE / 2:
        return None
    tied = moduli > moduli[0] - TIE
    leading = Eigenpairs(found.values[tied], found.vectors[tied])
    return derivative.multipliers(leading, float(moduli[~tied].max(initial=others)), crowded=True)


def multipliers(
    derivative: Derivative, start: Array, wanted: int = 1, in_crowd: bool = False
) -> Steps[Multipliers]:
    """Locate the leading multipliers by Arnoldi's process, from the disturbance `start`.

    It stops once the `wanted` number and all that are `NEAR` the first have converged, or gives
    up on the others when the first has long been known. With `in_crowd`, it stops after a lifetime
    of vectors as soon as few estimates are left that may be the largest, and sharpens those.
    """
    people, max_age = derivative.people, derivative.year.system.max_age
    first = derivative.vector(start).reshape(-1, people.shape[1])
    empty = ~people[derivative.loops.variables].any(axis=1)
    first[empty] = people.sum(axis=0) / sizes(people).sum()
    # The crowd's own largest members take a little over two lifetimes.
    most = round((2.5 if in_crowd else 1.5) * max_age) + 50
    arnoldi = Arnoldi(derivative, first.ravel(), min(most, MOST_VECTORS))
    check, patience = FEWEST_VECTORS, arnoldi.most
    lifetime = max(max_age, 3 * FEWEST_VECTORS)
    while True:
        yield from arnoldi.grow()
        if arnoldi.size < check and arnoldi.can_grow:
            continue
        # The eigenvalues cost more than the years between two looks at them, so look seldom.
        ritz, check = arnoldi.ritz(), arnoldi.size + max(arnoldi.size // 3, 3)
        yield 10.0 * arnoldi.size**3
        late = in_crowd and arnoldi.size >= lifetime
        if late and (found := (yield from _among_rivals(derivative, arnoldi, ritz))):
            return found
        if count := _located(ritz):
            patience = min(patience, 2 * arnoldi.size)
        near = np.abs(ritz.values[count : count + 1] - ritz.values[0]) < NEAR
        done = count >= wanted and not (near.any() and count < MOST_LOCATED - 1)
        if not arnoldi.can_grow or arnoldi.size >= patience or (done and not late):
            break
    kept = max(count, 1)
    vectors = _vectors(arnoldi, ritz.values[:kept], ritz.coordinates[:, :kept])
    others = float(np.abs(ritz.values[count:]).max(initial=0.0))
    return derivative.multipliers(Eigenpairs(ritz.values[:count], vectors), others)


def refined(derivative: Derivative, coarser: Multipliers) -> Steps[Multipliers]:
    """Locate the multipliers again, from those of a coarser resolution, regridded to this one."""
    if coarser.crowded:
        vectors = np.array([derivative.vector(each) for each in coarser.disturbances])
        guess = Eigenpairs(coarser.located, vectors)
        found = yield from sharpened(derivative, derivative.preconditioned, guess, CONVERGED)
        if found:
            # The others may have moved as far, and must not have been able to take the lead.
            size = abs(found.values[0])
            if size - coarser.others_within > abs(size - abs(coarser.located[0])):
                return derivative.multipliers(found, coarser.others_within, crowded=True)
    start, wanted = coarser.disturbances.sum(axis=0), max(len(coarser.located), 1)
    return (yield from multipliers(derivative, start, wanted, in_crowd=True))


class Extrapolated(NamedTuple):
    values: Complex  # by falling modulus
    age_error: float  # of the first, or of one that it is tied with
    time_error: float
    tied: bool  # whether the errors leave it open which is the largest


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


def _with_errors(values: Complex, shifts: Array) -> Extrapolated:
    """`shifts` are each value's errors in age and in time, as two rows."""
    doubt = shifts.sum(axis=0) + shifts[:, 0].sum()
    apart = (values.imag >= 0) & (np.abs(values - values[0]) > TIE)
    tied = apart & (abs(values[0]) - np.abs(values) < doubt) & (doubt > FINEST_TOLERANCE)
    in_age, in_time = shifts[:, [0, *np.flatnonzero(tied)]].max(axis=1).tolist()
    return Extrapolated(values, in_age, in_time, bool(tied.any()))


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
            return _with_errors(values, shifts)
    return None

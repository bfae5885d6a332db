"""Counting the zeros of the characteristic determinant Δ by the argument principle.

Δ is entire and tends to 1 to the right and upwards, so the turns it makes along a vertical line
count the zeros on that line's right. A count is believed only if a grid twice as fine gives
nearly the same Δ along the line, for then (Rouché) it gives the same count.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.linear.linearisation import Linearisation
from solvers.linear.transfer_kernel import Complex
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property
from solvers.numerics.quadrature import merged
from solvers.numerics.simd import LANES
from solvers.steady.profiles import SteadyState

LARGEST_TURN = 0.7  # of log Δ between neighbouring samples
HUGE = 1e100  # beyond this, the elimination may have overflowed

# In radians per lifetime: close enough to follow a delay of a lifetime, then ever wider apart.
_FREQUENCIES = 2.5 * np.concatenate(
    [np.arange(25), 24 * np.cumprod(np.minimum(1.04 + 0.01 * np.arange(400), 1.6))]
)
_ABOUT_A_ROOT = np.array([-4, -2, -1, -0.4, 0.05, 0.5, 1.1, 2.2, 4.4])  # times its distance
_THIRDS = np.array([1j, 2j]) / 3


class Effort(NamedTuple):
    """The most samples, halvings of the grid, and roots on its right that a line is worth."""

    samples: int
    halvings: int
    roots: float


UTMOST = Effort(20_000, 4, np.inf)


@dataclass(frozen=True, eq=False)
class Line:
    """Samples `s` upwards from the real axis, and the `changes` in log Δ between them."""

    s: Complex
    values: Complex
    changes: Complex

    @property
    def real(self) -> float:
        return float(self.s[0].real)

    @cached_property
    def count(self) -> int:
        """The zeros on the right, those below the real axis included."""
        return round((cmath.phase(self.values[-1]) - float(self.changes.imag.sum())) / np.pi)


class Determinant:
    """Δ on the state's own grid and on one twice as fine; both get finer when they disagree."""

    def __init__(self, state: SteadyState) -> None:
        self.coarse = Linearisation(state)
        self.fine = Linearisation(state.on(state.discretised.halved))
        self.lifetime = state.system.max_age
        self.fastest = self.coarse.fastest + 10 / self.lifetime
        self.halvings = 0

    def halve(self) -> None:
        self.halvings += 1
        state = self.fine.state
        self.coarse, self.fine = self.fine, Linearisation(state.on(state.discretised.halved))

    def _frequencies(self, real: float, roots: Sequence[complex]) -> Array:
        enough = np.searchsorted(_FREQUENCIES, 10 * self.fastest * self.lifetime) + 1
        parts = [_FREQUENCIES[:enough] / self.lifetime]
        for root in roots:
            distance = abs(root.real - real)
            if distance < 0.1 * root.imag + 4 / self.lifetime:
                parts.append(np.maximum(root.imag + distance * _ABOUT_A_ROOT, 0.0))
        return merged(*parts) if len(parts) > 1 else parts[0]

    def _trace(self, real: float, roots: Sequence[complex], most: int) -> Line | None:
        """Δ along a line, sampled until it is smooth; None if a root is on it or it is noise."""
        s = real + 1j * self._frequencies(real, roots)
        values = self.coarse.determinant(s)
        while abs(values[-1] - 1) < 0.7:
            sizes = np.abs(values)
            if not (sizes.min() > 0 and sizes.max() < HUGE):
                break
            heights, changes = s.imag, np.log(values[1:] / values[:-1])
            gaps, turns = heights[1:] - heights[:-1], np.abs(changes)
            rough = turns > LARGEST_TURN
            if (rough & (gaps < 1e-13 + 1e-9 * heights[1:])).any():
                break
            # A fast wave could hide between wide samples, so those next to close ones are split.
            swift = turns / gaps
            rough[1:] |= gaps[1:] * swift[:-1] > 3 * LARGEST_TURN
            rough[:-1] |= gaps[:-1] * swift[1:] > 3 * LARGEST_TURN
            if not rough.any():
                return Line(s, values, changes)
            added = (s[:-1][rough, None] + gaps[rough, None] * _THIRDS).ravel()
            if len(s) + len(added) > most:
                break
            s = np.concatenate([s, added])
            order = np.argsort(s.imag, kind="stable")
            s, values = s[order], np.concatenate([values, self.coarse.determinant(added)])[order]
        return None

    def _confirmed(self, line: Line) -> bool:
        """Whether the finer grid agrees wherever Δ dips, and at every fourth sample or closer."""
        size = np.abs(line.values)
        dips = np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:])) + 1
        spread = -(-len(size) // 4)
        spread += -(spread + len(dips)) % LANES  # a batch costs the same however full it is
        checked = np.concatenate([dips, np.arange(spread) * len(size) // spread])
        gap = np.abs(self.fine.determinant(line.s[checked]) - line.values[checked])
        return bool((gap < 0.25 * size[checked]).all())

    def line(
        self, real: float, roots: Sequence[complex] = (), effort: Effort = UTMOST
    ) -> Line | None:
        """A line whose count can be believed, if that takes no more than `effort`.

        The `roots` already known only help to place the samples.
        """
        while line := self._trace(real, roots, effort.samples):
            if line.count > effort.roots:
                break
            if self._confirmed(line) and line.count >= 0:
                return line
            if self.halvings >= effort.halvings:
                break
            self.halve()
        return None

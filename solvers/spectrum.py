"""The rightmost zeros of the characteristic determinant, and the verdict that follows.

The determinant Δ is entire and tends to 1 to the right and upwards, so the turns it makes
along a vertical line count the zeros on that line's right. A count is believed only if a grid
twice as fine gives nearly the same Δ along the line, for then (Rouché) it gives the same count.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.characteristic import Complex, Linearisation
from solvers.curves import Array
from solvers.lanes import LANES
from solvers.steady import State
from solvers.system import EQUAL

Stability = Literal["stable", "unstable", "neutral", "undetermined"]

LARGEST_TURN = 0.7  # of log Δ between neighbouring samples
MOST_SAMPLES = 4000
MOST_REFINEMENTS = 3
MOST_LINES = 8
# A root on the axis is stepped around by this much per lifetime.
AXIS_MARGIN = 1e-3


@dataclass(frozen=True)
class Spectrum:
    stability: Stability
    unstable_count: int | None = None
    roots: tuple[complex, ...] = ()  # upper half-plane, rightmost first
    complete_right_of: float | None = None  # no root right of this is missing from `roots`
    reason: str = ""

    @property
    def leading(self) -> complex | None:
        """The rightmost root, if it is known to be that."""
        if self.complete_right_of is None or not self.roots:
            return None
        return self.roots[0] if self.roots[0].real > self.complete_right_of else None


@dataclass(frozen=True, eq=False)
class _Line:
    s: Complex
    values: Complex

    @property
    def count(self) -> int:
        turned = np.angle(self.values[1:] / self.values[:-1]).sum() - np.angle(self.values[-1])
        return round(-turned / np.pi)


class _Roots:
    def __init__(self, state: State) -> None:
        self.coarse = Linearisation(state)
        self.fine = Linearisation(state.on(state.ageing.refined()))
        self.lifetime = state.ageing.system.max_age
        self.refinements = 0
        self.found: list[complex] = []
        linear = self.coarse
        instant = np.abs(linear.forcing).max(initial=0) * linear.weights[..., 0].sum()
        self.fastest = state.ageing.pace + instant * linear.coupling.max()

    def refine(self) -> bool:
        if self.refinements == MOST_REFINEMENTS:
            return False
        self.refinements += 1
        state = self.fine.state
        self.coarse, self.fine = self.fine, Linearisation(state.on(state.ageing.refined()))
        return True

    def _frequencies(self, lowest: float) -> Array:
        """Close enough to follow a delay of a lifetime, then ever wider apart."""
        gap = 2.5 / self.lifetime
        near_zero = gap / 2.0 ** np.arange(max(int(np.log2(gap / lowest)), 0), 0, -1)
        even = gap * np.arange(1, 25)
        ratios = np.minimum(1.04 + 0.01 * np.arange(120), 1.6)
        high = even[-1] * np.cumprod(ratios)
        enough = np.searchsorted(high, 10 * self.fastest) + 1
        return np.concatenate([[0.0], near_zero, even, high[:enough]])

    def trace(self, real: float) -> _Line | None:
        """Δ along a line, sampled until it is smooth; None if a root is on it or it is noise."""
        nearest = min((abs(root - real) for root in self.found), default=np.inf)
        s = real + 1j * self._frequencies(min(max(nearest, 1e-12), 1.0))
        values = self.coarse.determinant(s)
        while len(s) < MOST_SAMPLES:
            if not (np.isfinite(values).all() and values.all()) or abs(values[-1] - 1) > 0.7:
                return None
            gaps = np.diff(s.imag)
            rough = np.abs(np.log(values[1:] / values[:-1])) > LARGEST_TURN
            if (gaps[rough] < 1e-12 + 1e-7 * s.imag[1:][rough]).any():
                return None
            # Fine sampling spreads to its neighbours, where a fast wave could hide between samples.
            rough[1:] |= gaps[1:] > 4.1 * gaps[:-1]
            rough[:-1] |= gaps[:-1] > 4.1 * gaps[1:]
            if not rough.any():
                return _Line(s, values)
            added = (s[:-1][rough, None] + 1j * gaps[rough, None] * np.array([1, 2]) / 3).ravel()
            s, values = np.append(s, added), np.append(values, self.coarse.determinant(added))
            order = np.argsort(s.imag)
            s, values = s[order], values[order]
        return None

    def line(self, real: float, refinements: int = MOST_REFINEMENTS) -> _Line | None:
        """A line whose count can be believed."""
        for attempt in range(refinements + 1):
            line = self.trace(real)
            if line is None:
                return None
            size = np.abs(line.values)
            checked = np.arange(len(size)) % 3 == 0
            checked[1:-1] |= (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:])
            gap = np.abs(self.fine.determinant(line.s[checked]) - line.values[checked])
            if (gap < 0.25 * size[checked]).all():
                return line
            if attempt == refinements or not self.refine():
                break
        return None

    def _deflation(self, s: Complex) -> Complex:
        """Σ 1/(s − root) over the roots found, to be taken from Δ′/Δ."""
        roots = np.array([*self.found, *(root.conjugate() for root in self.found if root.imag)])
        return (1 / (s[:, None] - roots)).sum(axis=1)

    def guesses(self, line: _Line) -> Complex:
        """Newton steps from the places where the line passes closest to a new root."""
        middle = (line.s[1:] + line.s[:-1]) / 2
        slope = np.log(line.values[1:] / line.values[:-1]) / np.diff(line.s)
        slope -= self._deflation(middle)
        pull = np.concatenate([[0.0], np.abs(slope), [np.inf]])
        peaks = np.flatnonzero((pull[1:-1] > pull[:-2]) & (pull[1:-1] >= pull[2:]))
        peaks = peaks[np.argsort(-pull[1:-1][peaks])][:LANES]
        return middle[peaks] - 1 / slope[peaks]

    def real_guesses(self) -> Complex:
        """The rightmost changes of sign along the real axis."""
        right = np.geomspace(1e-3 / self.lifetime, 10 * self.fastest, 20)
        left = np.geomspace(1e-2 / self.lifetime, 2 * self.fastest, 27)
        axis = np.concatenate([right[::-1], [0.0], -left])
        values = self.coarse.determinant(axis.astype(complex)).real
        guesses = []
        for k in np.flatnonzero(np.sign(values[1:]) * np.sign(values[:-1]) < 0)[:2]:
            points, signs = axis[k : k + 2], np.sign(values[k : k + 2])
            for _ in range(2):
                points = np.linspace(points[0], points[1], LANES)
                signs = np.sign(self.coarse.determinant(points.astype(complex)).real)
                points = points[np.argmax(signs != signs[0]) - 1 :][:2]
                if len(points) < 2:
                    break
            guesses.append(points.mean())
        return np.array(guesses, complex)

    def _newton_step(self, linear: Linearisation, s: Complex) -> Complex:
        nudge = 1e-6 * (np.abs(s) + 1 / self.lifetime)
        here, there = linear.determinant(np.append(s, s + nudge)).reshape(2, -1)
        return np.where(here == 0, 0, 1 / ((there / here - 1) / nudge - self._deflation(s)))

    def polish(self, s: Complex) -> None:
        """Add the roots that Newton's method reaches from `s` and that the finer grid has too."""
        reached = []
        for _ in range(14):
            if not len(s):
                break
            step = self._newton_step(self.coarse, s)
            reach = 0.3 * np.abs(s) + 3 / self.lifetime
            s = s - step * np.minimum(1, reach / np.abs(step))
            done = np.abs(step) < 1e-4 * np.abs(s) + 1e-13
            reached += s[done].tolist()
            s = s[~done & np.isfinite(s)]
        if not reached:
            return
        s = np.array(reached)
        step = self._newton_step(self.fine, s)
        for root in (s - step)[np.abs(step) < 2e-4 * np.abs(s) + 1e-11].tolist():
            self.add(root)

    def add(self, root: complex) -> None:
        slack = 1e-4 * abs(root) + 1e-11
        root = complex(root.real, abs(root.imag) if abs(root.imag) > slack else 0.0)
        if all(abs(root - other) > 3 * slack for other in self.found):
            self.found = sorted([*self.found, root], key=lambda each: -each.real)

    def known_right_of(self, real: float) -> int:
        return sum(2 if root.imag else 1 for root in self.found if root.real > real)

    def account_for(self, line: _Line) -> bool:
        """Look for the roots that the line counts; true once all of them are known."""
        real = line.s[0].real
        for _ in range(4):
            before = len(self.found)
            if self.known_right_of(real) >= line.count:
                break
            self.polish(self.guesses(line))
            if len(self.found) == before:
                break
        return self.known_right_of(real) == line.count

    def certify(self, first: _Line) -> float | None:
        """The leftmost line with every root on its right known, pushed past the leading root."""
        clear: float | None = None
        crowded: float | None = None  # a line with unknown roots on its right, or with no count
        line: _Line | None = first
        real, step = first.s[0].real, 2 / self.lifetime
        for _ in range(MOST_LINES):
            if line is not None and self.account_for(line):
                clear = real
                if self.known_right_of(clear):
                    break
                self.polish(self.guesses(line))
            else:
                crowded = real
            leading = self.found[0].real if self.found else -np.inf
            if leading > (-np.inf if crowded is None else crowded):
                behind = [root.real for root in self.found if root.real < leading]
                floor = max([*behind, leading - 0.2 * abs(leading) - step / 4])
                real = (leading + max(floor, -np.inf if crowded is None else crowded)) / 2
            elif clear is None:
                real = 3 * real + step
            elif crowded is None:
                real = 2 * clear - 2 * step
            elif clear - crowded > step and (line is not None or clear > -10 * step):
                real = (clear + crowded) / 2
            else:
                break
            line = self.line(real, refinements=1 if self.refinements < 2 else 0)
        return clear


def find_spectrum(state: State, locate: bool = True) -> Spectrum:
    """The stability of a steady state. Without `locate`, the roots are only counted."""
    with np.errstate(all="ignore"):  # overflow far left is expected, and is checked for
        return _find_spectrum(_Roots(state), locate)


def _find_spectrum(roots: _Roots, locate: bool) -> Spectrum:
    margin = AXIS_MARGIN / roots.lifetime
    at_zero = np.abs(np.linalg.eigvals(roots.fine.at_zero()) - 1).min() < EQUAL
    if at_zero:
        roots.add(0j)
    line = None if at_zero else roots.line(0.0)
    on_axis = at_zero
    if line is None:
        line = roots.line(margin)
        left = None if at_zero or line is None else roots.line(-margin)
        on_axis = at_zero or (left is not None and line is not None and left.count > line.count)
    if line is None or line.count < 0 or not (line.count or on_axis or line.s[0] == 0):
        return Spectrum(
            "undetermined",
            reason="the characteristic equation oscillates too fast for its roots to be counted",
        )
    stability: Stability = "unstable" if line.count else "neutral" if on_axis else "stable"
    if not locate:
        return Spectrum(stability, line.count)
    roots.polish(np.append(roots.real_guesses(), roots.guesses(line)))
    # A neutral state's leading root is on the axis, where it may be a multiple one.
    clear = -margin if stability == "neutral" else roots.certify(line)
    return Spectrum(stability, line.count, tuple(roots.found), clear)

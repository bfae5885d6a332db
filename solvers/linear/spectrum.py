"""The rightmost zeros of the characteristic determinant, and the verdict that follows.

Lines count the roots on their right, and Newton's method finds them. A root is called leading
only when a line on its left counts no others than those found.

The imaginary axis is counted first, which gives the verdict. Then lines move left in growing
strides until one has a root on its right. Most often the rightmost root found so far is the leading
one, so a line just behind it is tried before any stride. A line that cannot be counted, or that has
more roots than can be found, bounds a bisection with the last clear one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.linear.linearisation import Linearisation
from solvers.linear.root_counting import Determinant, Effort, Line
from solvers.linear.transfer_kernel import Complex
from solvers.model.system import EQUAL
from solvers.numerics.lazy import cached_property
from solvers.numerics.simd import LANES
from solvers.steady.profiles import SteadyState

Stability = Literal["stable", "unstable", "neutral", "undetermined"]

# These three are in units of 1 / lifetime.
AXIS_MARGIN = 1e-3  # a root on the imaginary axis is stepped around by this much
STRIDE = 4.0  # the first move to the left
FAR_LEFT = -25.0  # from here on, cancellation makes a line dear and a bound is enough
SLOWEST_UNLOCATED = -0.33  # per year; however long the lifetime, slower decay is worth a root

MOST_LINES = 14
ROOTS_SHOWN = 5
MANY_PRESSURES = 20
SPARE_EFFORT = Effort(samples=200, halvings=0, roots=12)  # for roots that are merely nice to have
LOW_EFFORT = Effort(samples=400, halvings=0, roots=20)  # for a line that will probably fail
FULL_EFFORT = Effort(samples=2000, halvings=2, roots=30)
_RIGHT, _LEFT = np.linspace(1, 0, 20), np.linspace(0, 1, 27)
_STEPS = np.linspace(0, 1, LANES)


@dataclass(frozen=True)
class Spectrum:
    """`reason` says why the verdict is undetermined, or else why no root is known to lead."""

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


class _Roots:
    """The roots found so far, rightmost first."""

    def __init__(self, delta: Determinant) -> None:
        self.delta = delta
        self.found: list[complex] = []
        self._mirrored = np.empty(0, complex)  # with their conjugates

    def _deflation(self, s: Complex) -> Complex | float:
        """Σ 1/(s − root) over the roots found, to be taken from Δ′/Δ."""
        return (1 / (s[:, None] - self._mirrored)).sum(axis=1) if self.found else 0.0

    def guesses(self, line: Line) -> Complex:
        """Newton steps from the places where the line passes closest to a new root."""
        middle = (line.s[1:] + line.s[:-1]) / 2
        slope = line.changes / (line.s[1:] - line.s[:-1]) - self._deflation(middle)
        pull = np.concatenate([[0.0], np.abs(slope), [np.inf]])
        peaks = np.flatnonzero((pull[1:-1] > pull[:-2]) & (pull[1:-1] >= pull[2:]))
        wanted = max(LANES // 2 - 2, line.count - self.right_of(line.real))
        peaks = peaks[np.argsort(-pull[1:-1][peaks])][:wanted]
        guesses = middle[peaks] - 1 / slope[peaks]
        if 0 in peaks:  # Newton's method cannot leave the real axis to reach a pair just off it
            nearest = guesses[np.argmin(peaks)].real
            guesses = np.append(complex(nearest, abs(nearest - line.real) / 3), guesses)
        return guesses

    def real_guesses(self) -> Complex:
        """The rightmost change of sign along the real axis."""
        delta = self.delta
        near, span = 1e-2 / delta.lifetime, 200 * delta.fastest * delta.lifetime
        axis = near * np.concatenate([(5 * span) ** _RIGHT, [0.0], -(span**_LEFT)])
        values = delta.coarse.determinant(axis.astype(complex)).real
        for _ in range(2):
            at = int(np.argmax(np.sign(values[1:]) * np.sign(values[:-1]) < 0))
            (right, left), (here, there) = axis[at : at + 2], values[at : at + 2]
            if not here * there < 0:
                return np.empty(0, complex)
            if len(axis) > LANES:
                # Many age bands give many real roots, and two of them may hide further right.
                axis = (
                    left * (4 * right / left) ** _STEPS[::-1]
                    if left > 0
                    else np.linspace(right, left, LANES)
                )
                values = delta.coarse.determinant(axis.astype(complex)).real
        return np.array([right + (left - right) * here / (here - there)], complex)

    def _newton_step(self, linear: Linearisation, s: Complex) -> Complex:
        nudge = 1e-7 * (np.abs(s) + 1 / self.delta.lifetime)
        here, there = linear.determinant(np.concatenate([s, s + nudge])).reshape(2, -1)
        return here / ((there - here) / nudge - here * self._deflation(s))

    def polish(self, s: Complex, enough: int = 0, real: float = 0.0) -> None:
        """Add the roots that Newton's method reaches from `s` and that the finer grid has too.

        It stops once `enough` roots are known on the right of `real`; or, without that number,
        once no other guess is heading further right than a root found.
        """
        reached: list[complex] = []
        for _ in range(16):
            if not len(s):
                break
            step = self._newton_step(self.delta.coarse, s)
            size, length = np.abs(s), np.abs(step)
            reach = 0.3 * size + 3 / self.delta.lifetime
            s = s - step * (reach / np.maximum(length, reach))
            done = length < 1e-4 * size + 1e-13
            reached += s[done].tolist()
            going = ~done & np.isfinite(s)
            s, length = s[going], length[going]
            if not reached:
                continue
            ahead = (s.real > max(root.real for root in reached) + length / 2).any()
            if enough or not ahead:
                self._confirm(np.array(reached))
                reached = []
                if self.right_of(real) >= enough and self.found:
                    return
        if reached:
            self._confirm(np.array(reached))

    def _confirm(self, s: Complex) -> None:
        """A root of the grid alone moves far when the grid is halved, and a true one hardly."""
        step = self._newton_step(self.delta.fine, s)
        s, moved = s - step, np.abs(step) - 1e-10
        true = moved < 2e-5 * np.abs(s)
        if (doubtful := ~true & (moved < 3e-3 * np.abs(s))).any():
            step = self._newton_step(self.delta.fine, s[doubtful])
            s[doubtful] -= step
            true[doubtful] = np.abs(step) < 0.1 * moved[doubtful] + 1e-4 * np.abs(s[doubtful])
        for root in s[true].tolist():
            self.add(root)

    def add(self, root: complex, again: bool = False) -> None:
        slack = 1e-4 * abs(root) + 1e-12
        root = complex(root.real, abs(root.imag) if abs(root.imag) > slack else 0.0)
        if again or all(abs(root - other) > 3 * slack for other in self.found):
            self.found = sorted([*self.found, root], key=lambda each: -each.real)
            lower = [each.conjugate() for each in self.found if each.imag]
            self._mirrored = np.array(self.found + lower)

    def _repeat_multiple(self, real: float) -> None:
        """Δ grows fourfold at twice the distance from a double root, so list that one twice."""
        for root in {root for root in self.found if root.real > real}:
            near = 2e-3 * (abs(root) or 1 / self.delta.lifetime)
            sizes = np.abs(self.delta.fine.determinant(root + near * np.array([1, -1, 2, -2])))
            order = np.log2(sizes[2] * sizes[3] / (sizes[0] * sizes[1])) / 2
            known = (np.abs(self._mirrored - root) < 3 * near).sum()
            if known + 0.9 < order < 9:
                self.add(root, again=True)

    def right_of(self, real: float) -> int:
        return sum(2 if root.imag else 1 for root in self.found if root.real > real)

    def account_for(self, line: Line) -> bool:
        """Look for the roots that the line counts; true once all of them are known."""
        count, real = line.count, line.real
        while (known := self.right_of(real)) < count:
            self.polish(self.guesses(line), count, real)
            if self.right_of(real) == known:
                self._repeat_multiple(real)
            if self.right_of(real) == known:
                break
        return self.right_of(real) == count


class RootSearch:
    """A steady state's spectrum in three stages, of which each costs more and adds to the last."""

    def __init__(self, state: SteadyState) -> None:
        self._delta = Determinant(state)
        self._roots = _Roots(self._delta)
        self._axis: Line | None = None
        self._unit = 1 / self._delta.lifetime
        # Then a line costs too much to be tried on the off chance.
        self._lines_are_slow = state.discretised.pressure_count > MANY_PRESSURES and bool(
            state.pressure.any()
        )

    @cached_property
    @np.errstate(all="ignore")  # overflow far left is expected, and is checked for
    def counted(self) -> Spectrum:
        """The verdict and the number of unstable roots."""
        delta, margin = self._delta, AXIS_MARGIN * self._unit
        on_axis = self._has_zero_root()
        if on_axis:
            self._roots.add(0j)
        line = None if on_axis else delta.line(0.0)
        if line is None:
            line = delta.line(margin, self._roots.found)
            if line and not (on_axis or line.count):
                left = delta.line(-margin)
                line, on_axis = left and line, bool(left and left.count)
        self._axis = line
        if line:
            stability: Stability = "unstable" if line.count else "neutral" if on_axis else "stable"
            return Spectrum(stability, line.count)
        self._roots.polish(self._roots.real_guesses())
        reason = "the characteristic equation oscillates too fast for its roots to be counted"
        return Spectrum("unstable" if self._roots.right_of(0.0) else "undetermined", reason=reason)

    def _has_zero_root(self) -> bool:
        """Whether K̂(0) has the eigenvalue 1, to the accuracy at which thresholds are equal."""
        loop = self._delta.coarse.at_zero()
        if len(loop) == 1:
            return abs(loop[0, 0] - 1) < EQUAL
        if not np.isfinite(loop).all():
            return False
        # Every eigenvalue is at least 1 / ‖(I − K̂)⁻¹‖ away, which is quick to find.
        if len(loop) > 8 and np.linalg.cond(np.eye(len(loop)) - loop, 1) < 1e6:
            return False
        return np.abs(np.linalg.eigvals(loop) - 1).min() < EQUAL

    @cached_property
    @np.errstate(all="ignore")
    def located(self) -> Spectrum:
        """Also the leading root, or else a bound on it."""
        counted, axis, roots = self.counted, self._axis, self._roots
        if counted.stability == "neutral" and axis:
            if not roots.found:
                roots.polish(roots.guesses(axis))
            return self._with_roots(-axis.real)
        if axis and axis.count:
            roots.polish(
                roots.real_guesses() if axis.count % 2 or axis.count > 2 else roots.guesses(axis)
            )
        elif axis:
            roots.polish(np.concatenate([roots.real_guesses(), roots.guesses(axis)]))
        clear = self._close_in(axis)
        spectrum = self._with_roots(clear)
        if spectrum.leading is not None or spectrum.reason:
            return spectrum
        if clear is None:
            return replace(spectrum, reason="too many roots lie about as far right as each other")
        return replace(spectrum, reason=f"every root lies left of {clear:.3g} per year")

    def _with_roots(self, clear: float | None) -> Spectrum:
        """Roots beyond the line are left out: others may lie between, and they are less exact."""
        roots = tuple(root for root in self._roots.found if root.real > (clear or 0.0))
        return replace(self.counted, roots=roots, complete_right_of=clear)

    def _far(self, real: float) -> bool:
        return real < min(FAR_LEFT * self._unit, SLOWEST_UNLOCATED)

    def _close_in(self, line: Line | None) -> float | None:
        """The leftmost line with every root on its right known, pushed past the leading root."""
        roots, stride = self._roots, STRIDE * self._unit
        clear = np.inf
        crowded = -np.inf  # a line with unknown roots on its right, or with no count
        real = line.real if line else 0.0
        tried: list[float] = []
        if line and line.count > 4 and roots.right_of(real):
            line = None  # only the first of all these roots is wanted
        for _ in range(MOST_LINES):
            if line and roots.account_for(line):
                clear = real
                if roots.right_of(clear):
                    break
                if clear < 0:
                    roots.polish(roots.guesses(line))
            else:
                crowded = real
            effort = FULL_EFFORT
            first = roots.found[0].real if roots.found else -np.inf
            close = first > 2 * min(clear, 0.0) - 2 * stride
            attempts = (
                2
                if close and not self._far(first)
                else int(self._far(clear) or not self._lines_are_slow)
            )
            if crowded < first < clear and tried.count(first) < attempts:
                # Most often the rightmost root found is the leading one: test just behind it.
                room = (abs(first) / 20 + stride / 16) / 10 ** tried.count(first)
                behind = [root.real for root in roots.found if root.real < first]
                real = (first + max(*behind, crowded, first - room)) / 2
                effort = FULL_EFFORT if close else LOW_EFFORT
                tried.append(first)
            elif clear == np.inf:
                real = 3 * real + stride
            elif self._far(clear) or clear - crowded < 1e-3 * abs(clear):
                break
            else:
                real = max((clear + crowded) / 2, 2 * min(clear, 0.0) - stride)
            line = self._delta.line(real, roots.found, LOW_EFFORT if self._far(real) else effort)
        return clear if clear < np.inf else None

    @cached_property
    @np.errstate(all="ignore")
    def widened(self) -> Spectrum:
        """Also the next few roots, as far left as they can all be found with little work."""
        clear, roots = self.located.complete_right_of, self._roots
        if clear is None or self.located.leading is None:
            return self.located
        plenty = len(self.located.roots) >= ROOTS_SHOWN
        if (
            plenty
            or self._far(clear)
            or self._delta.coarse.state.discretised.pressure_count > MANY_PRESSURES
        ):
            return self.located
        for strides, effort in (2.5, SPARE_EFFORT), (1.0, LOW_EFFORT):
            real = min(clear, 0.0) - strides * STRIDE * self._unit
            line = self._delta.line(real, roots.found, effort)
            if line and roots.account_for(line):
                return self._with_roots(real)
        return self.located


def find_spectrum(state: SteadyState, locate: bool = True) -> Spectrum:
    """The stability of a steady state. Without `locate`, the roots are only counted."""
    search = RootSearch(state)
    return search.located if locate else search.counted

"""Endemic states: pressures that the population under them exerts in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from solvers.linear.linearisation import Linearisation
from solvers.linear.reproduction import dominant
from solvers.model.system import EQUAL, System
from solvers.numerics.bracketing import root_between
from solvers.numerics.curves import Array
from solvers.steady.profiles import Ageing, Lives, State

# The steady births under a pressure, or None where there are none.
Closure = Callable[[Lives], State | None]

# The search covers these forces of infection, per year at the most susceptible age.
WEAKEST, STRONGEST = 1e-14, 1e7
_THOROUGH = np.concatenate([[WEAKEST, 1e-7], np.geomspace(1e-4, 10, 16), [1e2, 1e4, STRONGEST]])
_QUICK = np.array([WEAKEST, 0.1, 1.0, 1e2, 1e4, STRONGEST])
CONCENTRATED_STARTS = 6
DEAR_JACOBIAN = 20  # with more bands, one Jacobian costs as much as a dozen passes over age
_ROUGHLY = 1e-2  # the precision of a start for Newton's method


def has_one_at_most(system: System) -> bool:
    """Whether the threshold function is sure to fall as the pressure rises.

    It does where more pressure leaves fewer susceptibles at every age: either nobody returns to
    them and all are born there, or infection is the only way out.
    """
    returning = any(target == 0 for _, target, _ in system.flows)
    two_kinds = system.people.sum() == 2 and all(source for source, _, _ in system.flows)
    falling = two_kinds or not (returning or system.inheritance)
    return bool(system.proportionate and system.births.fixed and not system.model.fatal and falling)


@dataclass(frozen=True, eq=False)
class Search:
    """With a `closure`, births are known at each pressure. Without one the population has no
    size of its own: the pressure must stop its growth, and it then sets the size."""

    ageing: Ageing
    closure: Closure | None

    def gain(self, pressure: Array) -> float:
        """The threshold function, which is 1 at an endemic state."""
        lives = self.ageing.lives(pressure)
        if self.closure is None:
            return lives.renewal[0]
        if state := self.closure(lives):
            return float(state.exerted.sum() / pressure.sum())
        return np.inf if self.ageing.system.recruits else 0.0

    @property
    def out_of_range(self) -> bool:
        """Whether the gain is still above 1 at the strongest force that is searched."""
        return self.gain(np.full(self.ageing.bands, STRONGEST * self.ageing.unit_pressure)) > 1

    def state(self, pressure: Array) -> State | None:
        lives = self.ageing.lives(pressure)
        if self.closure is not None:
            return self.closure(lives)
        mix = lives.renewal[1]
        exerted = lives.state(mix).exerted.sum()
        return lives.state(mix * pressure.sum() / exerted) if exerted > 1e-200 else None

    def along(self, direction: Array, forces: Array, precision: float = 1e-12) -> Iterator[State]:
        """States at which the gain is 1, among the multiples of one pattern of pressure."""
        unit = direction * (self.ageing.unit_pressure / direction.max())

        def shortfall(force: float) -> float:
            # Nearly a straight line, and continuous where the gain has a pole.
            return 1 / max(self.gain(unit * force), 1e-30) - 1

        last = None
        for force in forces.tolist():
            value = shortfall(force)
            if abs(value) < EQUAL:  # at a threshold, rounding would decide the sign
                continue
            if last and last[1] * value < 0:
                root = root_between(shortfall, last, (force, value), precision)
                if state := self.state(unit * root):
                    yield state
            last = force, value

    def settle(self, state: State, known: Sequence[State] = ()) -> State | None:
        """From a state that is right in total, the nearby one that is right on every band.

        A search that comes close to a `known` state ends there.
        """
        for _ in range(6):
            if self._is_steady(state):
                return state
            if polished := self._newton(state, known):
                return polished
            if not state.exerted.any():
                return None
            # Newton was too far away: take the pattern that this state exerts, and try again.
            size = state.pressure.max()
            pattern = state.exerted / state.exerted.max() + 0.3 * state.pressure / size
            candidates = list(self.along(pattern, _QUICK))
            if not candidates:
                return None
            state = min(candidates, key=lambda other: abs(other.pressure.max() - size))
        return None

    def _is_steady(self, state: State) -> bool:
        matched = np.abs(state.exerted - state.pressure).max() < 1e-10 * state.pressure.max()
        return bool(matched and (self.closure or abs(self.gain(state.pressure) - 1) < 1e-10))

    def _newton(self, state: State, known: Sequence[State]) -> State | None:
        """Newton's method on log(exerted / pressure) = 0, which no disease-free state solves.

        The births follow from the pressure, and bands that nothing reaches are held at zero.
        """
        bands, start = self.ageing.bands, state.pressure.max()
        inverse, last = None, np.inf
        for _ in range(30):
            pressure, exerted = state.pressure, state.exerted
            reached = exerted > 1e-14 * exerted.max()
            if not reached.any():
                return None
            felt = pressure > 1e-14 * exerted
            if (reached != felt).any():
                pressure, inverse = np.where(felt, pressure, exerted) * reached, None
            else:
                residual = self._residual(state, reached)
                size = np.abs(residual).max()
                if size < 1e-11:
                    return state
                if inverse is None or size > last / 10:  # an old Jacobian serves while it is good
                    inverse = self._inverse_jacobian(state, reached)
                change, last = (inverse @ residual)[:bands], size
                pressure = pressure * np.exp(change / max(1, np.abs(change).max() / 2))
            if other := next((each for each in known if _near(pressure, each, 1e-2)), None):
                return other
            moved = self.state(pressure) if 1e-6 < pressure.max() / start < 1e6 else None
            if moved is None:
                return None
            state = moved
        return None

    def _residual(self, state: State, reached: NDArray[np.bool_]) -> Array:
        residual = np.log(
            np.where(reached, state.exerted, 1) / np.where(reached, state.pressure, 1)
        )
        if self.closure is not None:
            return residual
        kinds = 2 if self.ageing.system.inheritance else 1
        children = self.ageing.lives(state.pressure).offspring[:, :2] @ state.births
        return np.append(residual, (children - state.births)[:kinds] / state.births.sum())

    def _inverse_jacobian(self, state: State, reached: NDArray[np.bool_]) -> Array:
        """Of `_residual`, by relative changes in the pressures and the births."""
        bands, loop = self.ageing.bands, Linearisation(state).at_zero()
        inputs = np.full(len(loop), state.births.sum() or 1.0)
        outputs = inputs.copy()
        inputs[:bands], outputs[:bands] = state.pressure, np.where(reached, state.exerted, np.inf)
        gap = np.eye(len(loop)) - loop * inputs / outputs[:, None]
        try:
            return np.linalg.inv(gap if self.closure is None else self._without_births(gap))
        except np.linalg.LinAlgError:  # exactly at a fold: take a plain step instead
            return np.eye(len(gap) if self.closure is None else bands)

    def _without_births(self, gap: Array) -> Array:
        """Eliminate the births. Along a continuum they are held, which the cut-off does."""
        bands = self.ageing.bands
        if len(gap) == bands:
            return gap
        left, values, right = np.linalg.svd(gap[bands:, bands:])
        kept = values > 10 * EQUAL
        inverse = (right[kept].T / values[kept]) @ left[:, kept].T
        return gap[:bands, :bands] - gap[:bands, bands:] @ inverse @ gap[bands:, :bands]

    def _invading(self) -> Array:
        """The pattern of pressure that a faint infection takes on, generation after generation."""
        bands = self.ageing.bands
        lives = self.ageing.lives(np.full(bands, WEAKEST * self.ageing.unit_pressure))
        state = (self.closure and self.closure(lives)) or lives.state(np.array([1.0, 0.0]))
        loop = np.maximum(Linearisation(state, infection_only=True).at_zero(), 0.0)
        matrix = loop[:bands, :bands]
        if len(loop) > bands:
            chains = 1 / max(1 - loop[bands, bands], EQUAL)
            matrix = matrix + chains * np.outer(loop[:bands, bands], loop[bands, :bands])
        return dominant(matrix)[1]

    def _starts(self, thorough: bool, known: Sequence[State]) -> Iterator[State]:
        """`known` grows while this runs, by the states that earlier starts have led to."""
        system = self.ageing.system
        forces = _THOROUGH if thorough else _QUICK
        if system.proportionate:
            yield from self.along(np.ones(self.ageing.bands), forces)
            return
        # Just above the threshold, only the invading pattern has a gain above 1.
        yield from self.along(self._invading(), forces, _ROUGHLY)
        yield from self.along(np.ones(self.ageing.bands), _QUICK, _ROUGHLY)
        # An epidemic that starts in one group of ages may stay there.
        bands = np.arange(self.ageing.bands)
        for group in np.array_split(bands, min(len(bands), CONCENTRATED_STARTS)):
            direction = system.matrix[:, group].sum(axis=1)
            if direction.any():
                yield from self.along(direction, _QUICK, _ROUGHLY)
        # Two states that both draw the search have a saddle between them.
        for (first, second), share in product(combinations(known, 2), (0.5, 0.2, 0.8)):
            between = first.pressure + share * (second.pressure - first.pressure)
            if state := self.state(between):
                yield state

    def states(self, thorough: bool = True) -> list[State]:
        """The endemic states found, weakest first; unless `thorough`, the first one only."""
        thorough = thorough and not has_one_at_most(self.ageing.system)
        if not thorough and self.ageing.bands > DEAR_JACOBIAN and (first := self._by_iteration()):
            return [first]
        rough: list[State] = []
        found: list[State] = []
        for start in self._starts(thorough, rough):
            state = self.settle(start, rough)
            if state is None or any(_near(state.pressure, other, 1e-4) for other in rough):
                continue
            rough.append(state)
            if state := self._resolved(state):
                found.append(state)
            if found and not thorough:
                break
        return sorted(found or self._at_the_limit(), key=lambda state: state.pressure.sum())

    def _by_iteration(self) -> State | None:
        """An endemic state without any Jacobian, where every band is under some pressure."""
        pattern = self.ageing.system.matrix.sum(axis=1)
        if self.closure is None or not pattern.all():
            return None
        start = next(self.along(pattern, _QUICK, 0.3), None)
        if not (near := start and self._iterate(start, 0.05)):
            return None
        finer = Search(self.ageing.resolving(near.pressure), self.closure)
        start = near if finer.ageing is self.ageing else finer.state(near.pressure)
        return start and finer._iterate(start, 1e-10)

    def _iterate(self, state: State, precision: float) -> State | None:
        """Pressure after pressure exerted, in logarithms and with Anderson's acceleration."""
        images, residuals = [], []
        for _ in range(25):
            if not (state.exerted.all() and state.pressure.all()):
                break
            images.append(image := np.log(state.exerted))
            residuals.append(residual := image - np.log(state.pressure))
            if np.abs(residual).max() < precision:
                return state
            if len(images) > 1:
                weights = np.linalg.lstsq((residuals[:-1] - residual).T, residual, rcond=1e-14)[0]
                image = image - weights @ (images[:-1] - image)
            # A long way down lies the disease-free state, at which the residual levels off.
            moved = self.state(np.exp(image)) if np.abs(image - images[0]).max() < 4 else None
            if moved is None:
                break
            state = moved
        return None

    def _resolved(self, state: State) -> State | None:
        """The same state on a grid that resolves its own force; None if it was the grid's alone."""
        finer = Search(self.ageing.resolving(state.pressure), self.closure)
        if finer.ageing is self.ageing:
            return state
        if self.closure is not None and self.ageing.bands > 1:
            start = finer.state(state.pressure)
            return start and finer.settle(start)
        force = state.pressure.max() / finer.ageing.unit_pressure
        for factor in 1 + 1e-4, 2.0, 1e4:
            forces = force * np.array([1 / factor, factor])
            if start := next(finer.along(state.pressure, forces), None):
                settled = finer.settle(start)
                return settled if settled is None or factor < 2 else finer._resolved(settled)
        return None

    def _at_the_limit(self) -> list[State]:
        """Where the gain levels off near 1, only a finer grid can tell on which side."""
        if self.ageing.system.births.fixed:
            return []
        strongest = np.full(self.ageing.bands, STRONGEST * self.ageing.unit_pressure)
        lives = self.ageing.lives(strongest)
        if not self.ageing.system.model.fatal or abs(lives.renewal[0] - 1) > 0.05:
            return []
        finer = Search(self.ageing.resolving(strongest), self.closure)
        starts = (finer.settle(start) for start in finer.along(strongest, _THOROUGH))
        return list(filter(None, map(finer._resolved, filter(None, starts))))


def _near(pressure: Array, state: State, tolerance: float) -> bool:
    return bool(np.abs(pressure - state.pressure).max() < tolerance * pressure.max())

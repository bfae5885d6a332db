"""Endemic states: pressures that the population under them exerts in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from solvers.bracketing import root_between
from solvers.characteristic import Linearisation
from solvers.curves import Array
from solvers.steady import Ageing, Lives, State
from solvers.system import EQUAL, System
from solvers.thresholds import dominant

# The steady births under a pressure, or None where there are none.
Closure = Callable[[Lives], State | None]

# The search covers these forces of infection, per year at the most susceptible age.
WEAKEST, STRONGEST = 1e-14, 1e7
_THOROUGH = np.concatenate([[WEAKEST, 1e-7], np.geomspace(1e-4, 10, 16), [1e2, 1e4, STRONGEST]])
_QUICK = np.array([WEAKEST, 0.1, 1.0, 1e2, 1e4, STRONGEST])
CONCENTRATED_STARTS = 6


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

    def state(self, pressure: Array) -> State | None:
        lives = self.ageing.lives(pressure)
        if self.closure is not None:
            return self.closure(lives)
        mix = lives.renewal[1]
        exerted = lives.state(mix).exerted.sum()
        return lives.state(mix * pressure.sum() / exerted) if exerted > 1e-200 else None

    def along(self, direction: Array, forces: Array) -> Iterator[State]:
        """States at which the gain is 1, among the multiples of one pattern of pressure."""
        unit = direction * (self.ageing.unit_pressure / direction.max())

        def shortfall(force: float) -> float:
            # Nearly a straight line, and continuous where the gain has a pole.
            return 1 / max(self.gain(unit * force), 1e-30) - 1

        last = None
        for force in forces.tolist():
            value = shortfall(force)
            if abs(value) < EQUAL:
                continue
            if last and last[1] * value < 0:
                root = root_between(shortfall, last, (force, value))
                if state := self.state(unit * root):
                    yield state
            last = force, value

    def settle(self, state: State) -> State | None:
        """From a state that is right in total, the nearby one that is right on every band."""
        for _ in range(12):
            if _mismatch(state) < 1e-9:
                return state
            if polished := self._newton(state):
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

    def _newton(self, state: State) -> State | None:
        """Newton's method on the pressure alone; the births follow from it."""
        bands, start = self.ageing.bands, state.pressure.sum()
        for _ in range(25):
            loop = Linearisation(state).at_zero()
            residual = np.zeros(len(loop))
            residual[:bands] = state.exerted - state.pressure
            scale = np.full(len(loop), state.pressure.max())
            scale[bands:] = state.births.sum() or 1.0
            if self.closure is None:
                kinds = len(loop) - bands
                offspring = self.ageing.lives(state.pressure).offspring[:, :2] @ state.births
                residual[bands:] = (offspring - state.births)[:kinds]
            gap = np.eye(len(loop)) - loop * scale / scale[:, None]
            if self.closure is not None:
                gap, residual, scale = self._without_births(gap), residual[:bands], scale[:bands]
            try:
                change = scale * np.linalg.solve(gap, residual / scale)
            except np.linalg.LinAlgError:
                return None
            pressure = np.maximum(state.pressure + change[:bands], 0.1 * state.pressure)
            moved = self.state(pressure) if 1e-6 < pressure.sum() / start < 1e6 else None
            if moved is None:
                return None
            state = moved
            if np.abs(change[:bands]).max() < 1e-5 * pressure.max() and _mismatch(state) < 1e-10:
                return state
        return None

    def _without_births(self, gap: Array) -> Array:
        """Eliminate the births. Along a continuum they are held, which the cut-off does."""
        bands = self.ageing.bands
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

    def _starts(self, thorough: bool) -> Iterator[State]:
        system = self.ageing.system
        forces = _THOROUGH if thorough else _QUICK
        if system.proportionate:
            yield from self.along(np.ones(self.ageing.bands), forces)
            return
        # Just above the threshold, only the invading pattern has a gain above 1.
        yield from self.along(self._invading(), forces)
        yield from self.along(np.ones(self.ageing.bands), _QUICK)
        # An epidemic that starts in one group of ages may stay there.
        bands = np.arange(self.ageing.bands)
        for group in np.array_split(bands, min(len(bands), CONCENTRATED_STARTS)):
            direction = system.matrix[:, group].sum(axis=1)
            if direction.any():
                yield from self.along(direction, _QUICK)

    def states(self, thorough: bool = True) -> list[State]:
        """The endemic states found, weakest first; unless `thorough`, the first one only."""
        thorough = thorough and not has_one_at_most(self.ageing.system)
        rough: list[State] = []
        found: list[State] = []
        for start in self._starts(thorough):
            state = self.settle(start)
            if state is None or any(_same(state, other) for other in rough):
                continue
            rough.append(state)
            if state := self._resolved(state):
                found.append(state)
            if found and not thorough:
                break
        return sorted(found or self._at_the_limit(), key=lambda state: state.pressure.sum())

    def _resolved(self, state: State) -> State | None:
        """The same state on a grid that resolves its own force; None if it was the grid's alone."""
        finer = Search(self.ageing.resolving(state.pressure), self.closure)
        if finer.ageing is self.ageing:
            return state
        force = state.pressure.max() / finer.ageing.unit_pressure
        for reach in 1e-4, 1.0, 1e3:
            start = next(
                finer.along(state.pressure, force * (1 + reach) ** np.array([-1, 1])), None
            )
            if start:
                settled = finer.settle(start)
                return settled if settled is None or reach < 1 else finer._resolved(settled)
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


def _mismatch(state: State) -> float:
    return float(np.abs(state.exerted - state.pressure).max() / state.pressure.max())


def _same(first: State, second: State) -> bool:
    return bool(np.abs(first.pressure - second.pressure).max() < 1e-4 * first.pressure.max())

"""Endemic states: pressures that the population under them exerts in turn."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from solvers.characteristic import Linearisation
from solvers.curves import Array
from solvers.steady import Ageing, Lives, State
from solvers.system import EQUAL

# The steady births under a pressure, or None where there are none.
Closure = Callable[[Lives], State | None]

# The search covers these forces of infection, per year at the most susceptible age.
WEAKEST, STRONGEST = 1e-12, 1e7
_THOROUGH = np.concatenate([[WEAKEST, 1e-7], np.geomspace(1e-4, 10, 16), [1e2, 1e4, STRONGEST]])
_QUICK = np.array([WEAKEST, 1e-2, 0.1, 1.0, 1e2, STRONGEST])
CONCENTRATED_STARTS = 6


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
        unit = direction / (direction.max() * (self.ageing.susceptibility.max() or 1.0))

        def excess(log_force: float) -> float:
            # Bounded, and continuous where the gain has a pole.
            return 1 - 2 / (1 + self.gain(unit * np.exp(log_force)))

        last = None
        for point in np.log(forces):
            value = excess(point)
            if abs(value) < EQUAL / 2:
                continue
            if last and last[1] * value < 0:
                root = brentq(excess, last[0], point, xtol=1e-12)
                if state := self.state(unit * np.exp(root)):
                    yield state
            last = point, value

    def settle(self, state: State) -> State | None:
        """From a state that is right in total, the nearby one that is right on every band."""
        for _ in range(12):
            if _mismatch(state) < 1e-9:
                return state
            if polished := self._newton(state):
                return polished
            # Newton was too far away: take the pattern that this state exerts, and try again.
            size = state.force.max()
            candidates = list(self.along(state.exerted, _QUICK))
            if not candidates:
                return None
            state = min(candidates, key=lambda other: abs(other.force.max() - size))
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
            change = scale * np.linalg.lstsq(gap, residual / scale, rcond=1e-13)[0]
            pressure = np.maximum(state.pressure + change[:bands], 0.1 * state.pressure)
            moved = self.state(pressure) if 1e-6 < pressure.sum() / start < 1e6 else None
            if moved is None:
                return None
            state = moved
            if np.abs(change[:bands]).max() < 1e-8 * pressure.max() and _mismatch(state) < 1e-9:
                return state
        return None

    def _without_births(self, gap: Array) -> Array:
        """Eliminate the births. Along a continuum they are held, which the cut-off does."""
        bands = self.ageing.bands
        left, values, right = np.linalg.svd(gap[bands:, bands:])
        kept = values > 10 * EQUAL
        inverse = (right[kept].T / values[kept]) @ left[:, kept].T
        return gap[:bands, :bands] - gap[:bands, bands:] @ inverse @ gap[bands:, :bands]

    def _directions(self) -> Iterator[Array]:
        matrix = self.ageing.system.matrix
        yield np.ones(len(matrix))
        if self.ageing.system.proportionate:
            return
        # An epidemic that starts in one group of ages may stay there.
        groups = np.array_split(np.arange(len(matrix)), min(len(matrix), CONCENTRATED_STARTS))
        for group in groups:
            direction = matrix[:, group].sum(axis=1)
            if direction.any():
                yield direction

    def states(self, thorough: bool = True) -> list[State]:
        """The endemic states found, weakest first; unless `thorough`, the first one only."""
        found: list[State] = []
        for direction in self._directions():
            for start in self.along(direction, _THOROUGH if thorough else _QUICK):
                state = self.settle(start)
                if state and not any(_same(state, other) for other in found):
                    found.append(state)
                if found and not thorough:
                    return [self._resolved(found[0])]
        return sorted(map(self._resolved, found), key=lambda state: state.pressure.sum())

    def _resolved(self, state: State) -> State:
        """The same state on a finer grid, if infection turned out to be the fastest flow."""
        force = float(state.force.max())
        if force <= self.ageing.pace:
            return state
        finer = Search(Ageing.of(self.ageing.system, 2 * force), self.closure)
        start = next(finer.along(state.pressure, force * np.array([0.5, 2.0])), None)
        return (start and finer.settle(start)) or state


def _mismatch(state: State) -> float:
    return float(np.abs(state.exerted - state.pressure).max() / state.pressure.max())


def _same(first: State, second: State) -> bool:
    return np.abs(first.pressure - second.pressure).max() < 1e-4 * first.pressure.max()

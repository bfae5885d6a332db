"""Seroprevalence by age in the endemic state of any model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from solvers.equilibria.search import find_equilibria
from solvers.model.declaration import VACCINATION
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.graphs import Mask
from solvers.steady.discretised import DiscretisedSystem

INSTANT = 1e-4  # years of age, over which a density is averaged to give its value


def seronegative(system: System) -> Mask:
    """Mark those who can be infected, and need no infection or dose to be in their state."""
    exposed = np.zeros(system.space.size, bool)
    for each in system.space.transfers:
        if each.force is not None and each.source is not None:
            exposed[each.source] = True
    return exposed & system.unvaccinated().present_without_infection


def has_lasting_immunity(system: System) -> bool:
    """Tell whether the far quicker `serology.Endemic` can stand for the system.

    All are born susceptible, at a fixed rate, and leave only by one force or by the rate
    `vaccination`. Nobody returns, arrives, or dies of the infection.
    """
    space = system.space
    forced = [each for each in space.transfers if each.force is not None]
    leaving = [e.rate for e in space.transfers if e.source == 0 and e.force is None]
    return (
        [each.source for each in forced] == [0]
        and len(space.infections) == len(system.contacts) == len(space.newborn) == 1
        and leaving == [VACCINATION] * system.model.has(VACCINATION)
        and all(each.source is not None and each.target for each in space.transfers)
        and system.births.fixed
        and not (system.dose_jumps or system.imports)
    )


class ModelEndemic:
    """The endemic states of the systems that `with_r0` gives, one for each R0."""

    groups = 1

    def __init__(self, with_r0: Callable[[float], System]) -> None:
        self._with_r0 = with_r0

    def hazard(self, r0: float, ratios: Array, ages: Array) -> Array:
        """Compute minus the logarithm of the seronegative share, at rising ages."""
        system = self._with_r0(r0)
        states = [
            each.state for each in find_equilibria(DiscretisedSystem.of(system), thorough=False)
        ]
        state = max(states, key=lambda each: (each.prevalence, each.population))
        # The share is smooth where hardly anyone is left, and a density would be all rounding.
        negative = state.density[seronegative(system)].sum(axis=0)
        share = np.clip(negative / np.maximum(state.people, 1e-300), 0.0, 1.0)
        starts = np.clip(ages - INSTANT, 0.0, system.max_age - INSTANT)
        spans = np.column_stack([starts, starts + INSTANT]).ravel()
        at_ages = state.grid.between(share, spans)[::2] / INSTANT
        return -np.log(np.clip(at_ages, 1e-12, 1.0))

"""All that is known of one periodic system, in JSON values, so that it can be cached and sent."""

from __future__ import annotations

from typing import NamedTuple, TypedDict

import numpy as np

from solvers.equilibria.endemic import depletes_susceptibles
from solvers.equilibria.search import endemic_state
from solvers.errors import InputError
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.orbits.invasion import Reproduction, healthy_state
from solvers.orbits.work import Steps, Unresolved
from solvers.orbits.yearly_cycle import TOLERANCE, Cycle, Stability, yearly_cycle
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import SteadyState

BELOW_THRESHOLD = "the infection cannot invade, and dies out"
NONE_FOUND = "the infection cannot invade, and no cycle that could last without that was found"
NO_STEADY_SIZE = "nothing holds the population at a steady size"


class CycleSummary(TypedDict):
    """See `Cycle`. A multiplier is [real part, imaginary part]."""

    stability: Stability
    reason: str
    multipliers: list[list[float]]
    error: float | None
    bound: float | None
    totals: dict[str, list[float]]
    counts: dict[str, float]


class Search(NamedTuple):
    """A cycle; or none, with the reason, and whether there may be one all the same."""

    cycle: Cycle | None
    reason: str = ""
    undetermined: bool = False

    def summary(self) -> CycleSummary | None:
        if cycle := self.cycle:
            return {
                "stability": cycle.stability,
                "reason": cycle.reason,
                "multipliers": [[each.real, each.imag] for each in cycle.multipliers],
                "error": cycle.error,
                "bound": cycle.bound,
                "totals": {name: values.tolist() for name, values in cycle.totals.items()},
                "counts": cycle.counts,
            }
        if not self.undetermined:
            return None
        return {
            "stability": "undetermined",
            "reason": self.reason,
            "multipliers": [],
            "error": None,
            "bound": None,
            "totals": {},
            "counts": {},
        }


def starting_state(system: System) -> SteadyState:
    """Find the steady state at the mean rates from which a cycle is sought."""
    return endemic_state(DiscretisedSystem.of(system)) or healthy_state(system)


def find_cycle(system: System, number: Reproduction, tolerance: float = TOLERANCE) -> Steps[Search]:
    """Look for the endemic cycle of a `yearly_part` whose reproduction number is known."""
    invades = system.imports or number.value is None or number.value > 1
    if not invades and depletes_susceptibles(system):
        return Search(None, BELOW_THRESHOLD)
    if system.scale_free and (system.per_head or not system.model.fatal):
        return Search(None, NO_STEADY_SIZE)
    try:
        state = starting_state(system)
        yield 0.0
        if not state.prevalence and (state.system.held_births or not invades):
            return Search(None, NO_STEADY_SIZE if invades else NONE_FOUND)
        return Search((yield from yearly_cycle(system, state, tolerance)))
    except InputError as error:
        return Search(None, error.reason, undetermined=True)
    except Unresolved as error:
        return Search(None, str(error), True) if invades else Search(None, NONE_FOUND)


def infected_share(system: System, totals: dict[str, Array]) -> Array:
    """Compute the infected share of those alive from the totals by compartment."""
    infected = sum(totals[each.name] for each in system.model.shown if each.infected)
    return np.asarray(infected / np.maximum(sum(totals.values()), 1e-300))

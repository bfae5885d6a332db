"""The form in which a paper's results are stated, and what they may look at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.equilibria.search import Equilibrium
from solvers.model.declaration import MIGRATION
from solvers.model.system import EQUAL, System
from solvers.numerics.curves import Curve
from solvers.steady.profiles import SteadyState

Claim = Literal["globally stable", "locally stable", "unstable", "stable within its family", ""]


@dataclass(frozen=True)
class Condition:
    text: str
    met: bool
    value: str = ""


@dataclass(frozen=True)
class Theorem:
    """A result that holds when all its conditions do.

    `about` is a kind of equilibrium, or the family of a continuum. `claim` is what it proves of
    that state's stability, and `unique` whether it proves that there is no other of its kind.
    """

    source: str
    conclusion: str
    about: str
    conditions: Sequence[Condition]
    claim: Claim = ""
    unique: bool = False

    @property
    def applies(self) -> bool:
        return all(condition.met for condition in self.conditions)


def compare(symbol: str, value: float | None, relation: str) -> Condition:
    """A threshold against 1, where values within rounding of 1 count as equal."""
    text = f"{symbol} {relation} 1"
    if value is None:
        return Condition(text, False, f"{symbol} is undefined")
    side = "=" if abs(value - 1) < EQUAL else ">" if value > 1 else "<"
    allowed = {"≤": "<=", "≥": ">=", "≠": "<>"}.get(relation, relation)
    digits = 4 if side == "=" or abs(value - 1) > 1e-3 else 9
    reading = f"{symbol} = {value:.{digits}g}"
    return Condition(text, side in allowed, "" if reading == text else reading)


def negated(condition: Condition, text: str) -> Condition:
    return Condition(text, not condition.met, condition.value)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known when the theorems on one `equilibrium` are stated."""

    system: System
    thresholds: Mapping[str, float | None]
    equilibrium: Equilibrium

    def state(self, about: str) -> SteadyState | None:
        """The steady state, if it is of this kind or family."""
        equilibrium = self.equilibrium
        return equilibrium.state if (equilibrium.family or equilibrium.kind) == about else None

    @property
    def proportionate(self) -> Condition:
        return Condition("mixing is proportionate", self.system.proportionate)

    @property
    def departures(self) -> list[Condition]:
        """What every paper assumes without saying, where this system does otherwise."""
        system = self.system
        departing = {
            "no doses are given at exact ages or dates": system.routine_doses or system.campaigns,
            "nobody migrates": system.is_used(MIGRATION),
            "no rate changes with time": system.variations,
        }
        return [Condition(text, False) for text, departs in departing.items() if departs]

    def zero_while_fertile(self, symbol: str, curve: Curve) -> Condition:
        grid = self.system.grid
        fertile = np.flatnonzero(self.system.fertility(grid.ages).any(axis=1))
        elements = fertile[-1] + 1 if len(fertile) else 0
        return Condition(
            f"{symbol} = 0 up to the last fertile age",
            not curve(grid.ages[:elements]).any(),
            f"the last fertile age is {grid.edges[elements]:.4g}",
        )

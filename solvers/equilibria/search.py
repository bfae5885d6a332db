"""Every equilibrium of a system, the degenerate families included."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from solvers.equilibria.endemic import Search, has_one_at_most
from solvers.linear.reproduction import next_generation
from solvers.model.system import EQUAL
from solvers.steady.profiles import Ageing, Lives, State

Kind = Literal["trivial", "disease_free", "endemic", "continuum"]
Family = Literal["", "disease_free", "endemic", "infected_newborns", "all_infected"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """For a continuum, `state` is one member and `family` says which continuum it is."""

    kind: Kind
    state: State
    family: Family = ""

    @property
    def has_infection(self) -> bool:
        return bool(self.state.totals @ self.state.ageing.system.infected > 0)


def _is_one(value: float) -> bool:
    return abs(value - 1) < EQUAL


class _Finder:
    def __init__(self, ageing: Ageing, position: float, thorough: bool) -> None:
        self.ageing, self.system = ageing, ageing.system
        self.position, self.thorough = position, thorough
        self.healthy = ageing.healthy()
        self.endless_chain = bool(self.system.inheritance) and _is_one(self.healthy.offspring[1, 1])

    @cached_property
    def exposed(self) -> Lives:
        """Against `healthy`, this shows whether catching the disease changes anyone's children."""
        reached = self.system.matrix.any(axis=1)
        return self.ageing.lives(np.where(reached, self.ageing.unit_pressure, 0.0))

    def all(self) -> list[Equilibrium]:
        system = self.system
        found = []
        if not (system.births.fixed or system.recruits):
            found.append(Equilibrium("trivial", self.healthy.state(np.zeros(2))))
        if system.scale_free:
            return found + self._scale_free()
        if state := self.healthy.balanced():
            found.append(Equilibrium("disease_free", state))
        if system.births.fixed and self._two_lineages:
            return found + self._by_infected_newborns()
        search = Search(self.ageing, Lives.balanced)
        states = search.states(self.thorough)
        if system.births.fixed and self.endless_chain and not (states or search.out_of_range):
            # Nobody is infectious, yet infected mothers keep their line going.
            return found + self._by_infected_newborns()
        return found + [Equilibrium("endemic", state) for state in states]

    @property
    def _two_lineages(self) -> bool:
        """Infected newborns replace themselves, and nobody else has an infected child."""
        return self.endless_chain and self.exposed.offspring[1, 0] < 1e-14

    def _with_births(self, births: list[float], family: Family) -> list[Equilibrium]:
        def hold(lives: Lives) -> State:
            return lives.state(np.array(births))

        search = Search(self.ageing, hold)
        states = search.states(thorough=False)
        if not (states or search.out_of_range):  # these people exert no pressure
            states = [hold(self.healthy)]
        return [Equilibrium("continuum", state, family) for state in states]

    def _by_infected_newborns(self) -> list[Equilibrium]:
        level, share = self.system.birth_level, self.position
        return self._with_births([level * (1 - share), level * share], "infected_newborns")

    def _scale_free(self) -> list[Equilibrium]:
        # The position runs over all birth levels, with the scenario's own in the middle.
        level = self.system.birth_level * self.position / (1 - self.position)
        found = []
        replacing = _is_one(self.system.net_reproduction)
        if replacing:
            healthy = self.healthy.state(np.array([level, 0.0]))
            found.append(Equilibrium("continuum", healthy, "disease_free"))
        if replacing and self._two_lineages:
            return found + self._by_infected_newborns()
        if self.endless_chain and _is_one(self.system.inheritance):
            return found + self._with_births([0.0, level], "all_infected")
        if replacing and _is_one(self.exposed.renewal[0]):
            return found + self._by_birth_level()
        if not self.system.model.fatal:  # then no pressure changes the population's growth
            return found
        states = Search(self.ageing, None).states(self.thorough)
        return found + [Equilibrium("endemic", state) for state in states]

    def _by_birth_level(self) -> list[Equilibrium]:
        """The disease leaves births alone, and persists in any population large enough."""
        per_birth = next_generation(self.healthy.state(np.array([1.0, 0.0]))).number
        if not per_birth:
            return []
        least, own = 1 / per_birth, self.system.birth_level
        spare = own - least if own > 1.001 * least else least  # the middle is the scenario's own
        level = least + spare * self.position / (1 - self.position)
        states = Search(self.ageing, lambda lives: lives.at_birth_level(level)).states(False)
        return [Equilibrium("continuum", state, "endemic") for state in states]


def find_equilibria(
    ageing: Ageing, position: float = 0.5, thorough: bool = True
) -> list[Equilibrium]:
    """All equilibria found; `position`, inside (0, 1), picks the member of each continuum.

    Unless `thorough`, the search stops at the first endemic state.
    """
    return _Finder(ageing, position, thorough).all()


def endemic_state(ageing: Ageing) -> State | None:
    """One steady state with infection in it, if there is any."""
    for thorough in False, True:
        for equilibrium in find_equilibria(ageing, thorough=thorough):
            if equilibrium.has_infection:
                return equilibrium.state
        if has_one_at_most(ageing.system):
            break
    return None

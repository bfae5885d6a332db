"""Every equilibrium of a system, the degenerate families included."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.equilibria.endemic import (
    MAX_PRESSURES_FOR_NEWTON,
    Search,
    depletes_susceptibles,
    has_one_at_most,
)
from solvers.linear.reproduction import next_generation, vertical_reproduction
from solvers.model.system import EQUAL
from solvers.numerics.lazy import cached_property
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

Kind = Literal["trivial", "disease_free", "endemic", "continuum"]
Family = Literal["", "disease_free", "endemic", "infected_newborns", "all_infected"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """For a continuum, `state` is one member and `family` says which continuum it is."""

    kind: Kind
    state: SteadyState
    family: Family = ""

    @property
    def has_infection(self) -> bool:
        return self.state.prevalence > 0


def _is_one(value: float) -> bool:
    return abs(value - 1) < EQUAL


class _Finder:
    def __init__(self, discretised: DiscretisedSystem, position: float, thorough: bool) -> None:
        self.discretised, self.system = discretised, discretised.system
        self.position, self.thorough = position, thorough
        self.unexposed = BasisProfiles(discretised)
        # The families by infected newborns are known for one uninfected and one infected kind.
        two_kinds = self.system.space.born_infected.tolist() == [0, 1]
        self.endless_chain = two_kinds and _is_one(vertical_reproduction(self.unexposed))

    @cached_property
    def exposed(self) -> BasisProfiles:
        """Against `unexposed`, this shows whether infection changes anyone's children."""
        reached = self.discretised.mixing.any(axis=1)
        return BasisProfiles(self.discretised, reached.astype(float))

    def all(self) -> list[Equilibrium]:
        system, found = self.system, []
        if not (system.births.fixed or system.recruits):
            nobody = self.unexposed.state(np.zeros(self.unexposed.kinds))
            found.append(Equilibrium("trivial", nobody))
        if system.scale_free:
            return found + self._scale_free()
        unpressed = self.unexposed.balanced()
        if unpressed and not system.imports:
            found.append(Equilibrium("disease_free", unpressed))
        if system.births.fixed and self._two_lineages:
            return found + self._by_infected_newborns()
        search = Search(self.discretised, BasisProfiles.balanced)
        states = search.states(self.thorough)
        if unpressed and system.imports and not unpressed.exerted.any():
            states.insert(0, unpressed)  # the imported cases infect nobody
        if system.births.fixed and self.endless_chain and not (states or search.out_of_range):
            # Nobody is infectious, yet infected mothers keep their line going.
            return found + self._by_infected_newborns()
        return found + [Equilibrium("endemic", state) for state in states]

    @property
    def _two_lineages(self) -> bool:
        """Whether infected newborns replace themselves, and nobody else has an infected child."""
        return self.endless_chain and self.exposed.offspring[1, 0] < 1e-14

    def _with_births(self, births: list[float], family: Family) -> list[Equilibrium]:
        def hold(basis: BasisProfiles) -> SteadyState:
            return basis.state(np.array(births))

        search = Search(self.discretised, hold)
        states = search.states(thorough=False)
        if not (states or search.out_of_range):  # these people exert no pressure
            states = [hold(self.unexposed)]
        return [Equilibrium("continuum", state, family) for state in states]

    def _by_infected_newborns(self) -> list[Equilibrium]:
        level, share = self.system.birth_level, self.position
        return self._with_births([level * (1 - share), level * share], "infected_newborns")

    def _scale_free(self) -> list[Equilibrium]:
        """Find the states of a population that only the disease could hold at a size."""
        system, found = self.system, []
        # The position runs over all birth levels, with the scenario's own in the middle.
        level = system.birth_level * self.position / (1 - self.position)
        replacing = _is_one(self.unexposed.renewal.growth)
        if replacing and not system.imports:
            healthy = self.unexposed.at_birth_level(level)
            found.append(Equilibrium("continuum", healthy, "disease_free"))
        if replacing and self._two_lineages:
            return found + self._by_infected_newborns()
        if self.endless_chain and self.unexposed.offspring[0, 1] < EQUAL:
            return found + self._with_births([0.0, level], "all_infected")
        if replacing and _is_one(self.exposed.renewal.growth):
            return found + self._by_birth_level()
        # Without deaths no pressure changes the population's growth, and per head none sets a size.
        if not system.model.fatal or system.per_head:
            return found
        states = Search(self.discretised, None).states(self.thorough)
        return found + [Equilibrium("endemic", state) for state in states]

    def _by_birth_level(self) -> list[Equilibrium]:
        """The disease leaves births alone, and persists in any population large enough."""
        system, least = self.system, 0.0
        if not (system.imports or any(contact.per_head for contact in system.contacts)):
            per_birth = next_generation(self.unexposed.at_birth_level(1.0)).number
            if not per_birth:
                return []
            least = 1 / per_birth
        own = system.birth_level
        spare = own - least if own > 1.001 * least else least  # the middle is the scenario's own
        level = least + spare * self.position / (1 - self.position)
        search = Search(self.discretised, lambda basis: basis.at_birth_level(level))
        return [Equilibrium("continuum", each, "endemic") for each in search.states(self.thorough)]


def find_equilibria(
    discretised: DiscretisedSystem, position: float = 0.5, thorough: bool = True
) -> list[Equilibrium]:
    """Find all equilibria; `position`, inside (0, 1), picks the member of each continuum.

    Unless `thorough`, the search stops at the first endemic state.
    """
    return _Finder(discretised, position, thorough).all()


def endemic_state(discretised: DiscretisedSystem) -> SteadyState | None:
    """Find the strongest steady state with infection in it, if there is any."""
    system = discretised.system
    # A built-in model starts from the first state found, which files and links rely on. Among
    # very many bands the whole search is too slow to be made for the start of every run.
    quick = not system.model.written or (
        depletes_susceptibles(system) and system.pressure_count > MAX_PRESSURES_FOR_NEWTON
    )
    for thorough in (False, True) if quick else (True,):
        found = find_equilibria(discretised, thorough=thorough)
        if infected := [each.state for each in found if each.has_infection]:
            return infected[-1]
        if has_one_at_most(system):
            break
    return None

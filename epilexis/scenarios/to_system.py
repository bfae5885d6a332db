"""From a scenario to what the solvers take: a system, and the population that it starts from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.spec import DEFAULT_TOLERANCE, Matrix
from solvers.equilibria.search import endemic_state
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.model.system import Mixing, System
from solvers.numerics.curves import Array, breakpoints, constant
from solvers.numerics.quadrature import Grid, merged
from solvers.steady.profiles import Ageing, State, graded_grid
from solvers.transient.tabulate import Start

DAYS_PER_YEAR = 365
FALLBACK_SEED = 1e-3


def band_populations(system: System, ages: list[float]) -> Array:
    """The disease-free population on bands with these lower edges; zero beyond max_age."""
    state = disease_free(Ageing.of(system))
    edges = np.minimum([0.0, *ages[1:], system.max_age], system.max_age)
    return state.ageing.grid.between(state.people, edges)


def mixing_of(matrix: Matrix, unmixed: System) -> Mixing:
    values = np.array(matrix.values)
    if matrix.unit == "contacts_per_day":
        people = band_populations(unmixed, matrix.ages)
        # Nobody can be met in a band that nobody reaches.
        values = DAYS_PER_YEAR * values / np.where(people > 1e-12 * people.sum(), people, np.inf)
    return Mixing(tuple(matrix.ages), values)


@lru_cache(maxsize=8)
def system_of(scenario: Scenario) -> System:
    spec = spec_of(scenario)
    used = spec.model.parameters_in(spec.demography)
    system = System(
        spec.model,
        scenario.max_age,
        {each.name: spec.parameters[each.name].curve() for each in used if each.by_age},
        {each.name: spec.parameters[each.name].document() for each in used if not each.by_age},
        spec.demography,
    )
    return replace(system, mixing=mixing_of(spec.mixing, system)) if spec.mixing else system


@dataclass(frozen=True, eq=False)
class Beginning:
    """The steady `state` before t = 0, and the density `moved` out of its susceptibles."""

    state: State
    moved: Array
    note: str = ""

    @property
    def start(self) -> Start:
        newborn = self.state.ageing.system.newborn
        change = np.multiply.outer(newborn[1] - newborn[0], self.moved)
        return Start(self.state.ageing.grid, self.state.density + change)


def beginning_of(scenario: Scenario, lenient: bool = False) -> Beginning:
    """With `lenient`, a missing endemic start becomes a seeded disease-free one, with a note."""
    spec, system = spec_of(scenario), system_of(scenario)
    share, note, state = spec.infected.curve(), "", None
    if spec.origin != "disease_free":
        before = system.without("vaccination") if spec.origin == "endemic_unvaccinated" else system
        if state := endemic_state(Ageing.of(before)):
            if share.kinks or share.jumps:
                edges = merged(state.ageing.grid.edges, breakpoints([share], system.max_age))
                state = state.on(Ageing(before, Grid(edges), state.ageing.pace))
        elif not lenient:
            raise InputError(
                f"is '{spec.origin}', but these parameters have no such endemic state. "
                "Use 'disease_free', with some share infected",
                "initial.from",
            )
        else:
            if not spec.infected.peak(scenario.max_age):
                share = constant(FALLBACK_SEED)
            note = "No endemic state to start from: this run seeds the disease-free state instead."
    if not state:
        pace = max(system.fastest_rate, 1.0)
        ageing = Ageing(system, graded_grid(system, pace, (share,)), pace)
        # The graded grid is already a hundred times better than the default tolerance needs.
        exacting = spec.header.tolerance < DEFAULT_TOLERANCE
        state = disease_free(ageing.resolving().halved if exacting else ageing)
    return Beginning(state, share(state.ageing.grid.ages) * state.density[0], note)

"""From a scenario to what the solvers take: a system, and the population that it starts from."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from epilexis.scenarios.mixing import with_matrices
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.spec import DEFAULT_TOLERANCE
from solvers.equilibria.search import endemic_state
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.model.declaration import Model
from solvers.model.system import ZERO, System
from solvers.numerics.curves import Array, Curve, breakpoints, constant
from solvers.numerics.quadrature import Grid, merged
from solvers.steady.discretised import DiscretisedSystem, graded_grid
from solvers.steady.profiles import SteadyState
from solvers.transient.tabulate import Start

FALLBACK_SEED = 1e-3
NEWBORNS_REACH = 1e-250  # with a lower share of the highest density, an age has no composition


@lru_cache(maxsize=8)
def system_of(scenario: Scenario) -> System:
    spec = spec_of(scenario)
    return with_matrices(spec.unmixed_system, spec)


@dataclass(frozen=True, eq=False)
class Beginning:
    """The steady `state` before the first moment, and the share that is then `seeded`, by age."""

    state: SteadyState
    seeded: Array
    note: str = ""

    @property
    def moved(self) -> Array:
        """The density of the people who are seeded."""
        leaving = -self.state.system.space.seeding.diagonal()
        return self.seeded * np.tensordot(leaving, self.state.density, 1)

    @property
    def start(self) -> Start:
        density, seeding = self.state.density, self.state.system.space.seeding
        return Start(self.state.grid, density + self.seeded * np.tensordot(seeding, density, 1))


@dataclass(frozen=True)
class _Before:
    """The system before the first moment. Two are equal if they have the same endemic state."""

    system: System = field(compare=False)
    model: Model = field(hash=False)
    values: str
    matrices: tuple[bytes, ...]  # daily contacts are shared out among a vaccinated population


def _before(scenario: Scenario) -> _Before:
    spec, system, document = spec_of(scenario), system_of(scenario), scenario.to_dict()
    if spec.origin == "endemic_unvaccinated":
        system = system.unvaccinated()
        document.pop("doses", None)
    for name, curve in system.curves.items():
        if curve is ZERO:
            document["parameters"][name] = None
    for key in "format", "name", "notes", "horizon", "tolerance":
        document.pop(key, None)
    del document["initial"]["from"], document["initial"]["infected"]
    matrices = tuple(each.matrix.tobytes() for each in system.mixings.values())
    return _Before(system, spec.model, json.dumps(document), matrices)


@lru_cache(maxsize=4)
def _endemic_start(before: _Before) -> SteadyState | None:
    """Find the endemic state; where no population is steady, that of the starting births."""
    system = before.system
    state = endemic_state(DiscretisedSystem.of(system))
    if state is None and system.model.written and not system.births.fixed:
        return endemic_state(DiscretisedSystem.of(replace(system, held_births=True)))
    return state


def forget_systems() -> None:
    """Drop all that is remembered of earlier scenarios, so that the next is computed in full."""
    system_of.cache_clear()
    _endemic_start.cache_clear()


def _rescaled(state: SteadyState, population: Curve) -> SteadyState:
    """Give each age this density, and keep its shares of the compartments."""
    people, density = state.system.space.people, np.maximum(state.density, 0.0)
    living = np.tensordot(people, density, 1).ravel()
    reached = living > NEWBORNS_REACH * living.max()
    if not reached.any():
        raise InputError("cannot be used, because nobody is alive to rescale", "initial.population")
    # An age that nobody reaches takes the shares of the last that someone does.
    nearest = np.maximum.accumulate(np.where(reached, np.arange(len(living)), reached.argmax()))
    shares = (density.reshape(len(people), -1)[:, nearest] / living[nearest]).reshape(density.shape)
    return replace(state, density=shares * population(state.grid.ages))


def beginning_of(scenario: Scenario, lenient: bool = False) -> Beginning:
    """Find the population at the first moment.

    With `lenient`, a missing endemic start becomes a seeded disease-free one, with a note.
    """
    spec, system = spec_of(scenario), system_of(scenario)
    share, note, state = spec.infected.curve(), "", None
    pyramid = spec.population.curve() if spec.population else None
    shaping = (share, pyramid) if pyramid else (share,)
    if spec.origin != "disease_free":
        if state := _endemic_start(_before(scenario)):
            if any(curve.kinks or curve.jumps for curve in shaping):
                edges = merged(state.grid.edges, breakpoints(shaping, system.max_age))
                state = state.on(state.discretised.on(Grid(edges)))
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
        healthy = system.without_importation()
        discretised = DiscretisedSystem(healthy, graded_grid(healthy, pace, shaping), pace)
        # The graded grid is already a hundred times better than the default tolerance needs.
        exacting = spec.header.tolerance < DEFAULT_TOLERANCE
        state = disease_free(discretised.resolving().halved if exacting else discretised)
    return Beginning(_rescaled(state, pyramid) if pyramid else state, share(state.grid.ages), note)

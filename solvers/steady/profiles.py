"""Age profiles under forces of infection that do not change in time.

Such a profile solves a linear equation in age, so it is a weighted sum of a few: the life of one
newborn of each kind, and the lives of those who arrive later.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.model.system import EQUAL, System
from solvers.numerics.arithmetic import NEGLIGIBLE
from solvers.numerics.curves import Array
from solvers.numerics.graphs import reachable
from solvers.numerics.lazy import cached_property
from solvers.numerics.perron import dominant, spectral_radius
from solvers.numerics.quadrature import Grid
from solvers.steady.discretised import DiscretisedSystem

EMPTY_BAND = 1e-12  # nobody can be met in a band with less than this share of the population


class Renewal(NamedTuple):
    """Births multiply by `growth` each generation, and settle to these shares of each kind."""

    growth: float
    mix: Array


def _renewal(offspring: Array) -> Renewal:
    """Follow the descendants of the first kind, given each kind's (column) children by kind.

    This is the Perron pair, but with even the tiniest shares accurate: a search for endemic
    states starts at pressures that infect one newborn in 10¹⁴.
    """
    mix = np.zeros(len(offspring))
    if not offspring[1:, 0].any():
        mix[0] = 1.0
        return Renewal(float(offspring[0, 0]), mix)
    if len(offspring) > 2 and not (descended := reachable(offspring > 0)[:, 0]).all():
        growth, mix[descended] = _renewal(offspring[np.ix_(descended, descended)])
        return Renewal(growth, mix)
    growth, others = spectral_radius(offspring), offspring[1:, 1:]
    if spectral_radius(others) < growth * (1 - EQUAL):
        mix[0] = 1.0
        mix[1:] = np.linalg.solve(growth * np.eye(len(others)) - others, offspring[1:, 0])
    elif growth:  # the other kinds keep themselves going, and crowd out the first
        order = 1 + np.argsort(-dominant(others).vector)
        mix[order] = _renewal(offspring[np.ix_(order, order)]).mix
    else:
        mix[1:] = offspring[1:, 0]
    return Renewal(growth, mix / mix.sum())


class BasisProfiles:
    """The profiles under one pressure of which every steady state is a sum."""

    def __init__(self, discretised: DiscretisedSystem, pressure: Array | None = None) -> None:
        """Solve under `pressure`; by default there is none."""
        self.discretised, self.system = discretised, discretised.system
        self.pressure = np.zeros(discretised.pressure_count) if pressure is None else pressure
        self.profiles = discretised.profiles(self.pressure)
        self.kinds = len(self.system.space.newborn)

    @cached_property
    def _children(self) -> Array:
        parenthood = self.discretised.parenthood.reshape(self.kinds, -1)
        return np.maximum(parenthood @ self.profiles.reshape(len(self.profiles), -1).T, 0.0)

    @property
    def offspring(self) -> Array:
        """The children of each kind (row) that a newborn of each kind (column) has in its life."""
        return self._children[:, : self.kinds]

    @property
    def born_to_arrivals(self) -> Array:
        """Children a year of each kind."""
        return self._children[:, self.kinds :].sum(axis=1)

    @cached_property
    def renewal(self) -> Renewal:
        return _renewal(self.offspring)

    def state(self, births: Array) -> SteadyState:
        weights = np.array([*births.tolist(), 1.0])[: len(self.profiles)]
        density = weights @ self.profiles.reshape(len(weights), -1)
        shape = self.profiles.shape[1:]
        return SteadyState(self.discretised, self.pressure, births, density.reshape(shape))

    def at_birth_level(self, level: float) -> SteadyState:
        """Return the state with so many births in all, in the mix of kinds that it breeds."""
        if self.kinds == 1:
            return self.state(np.array([level]))
        # With the total fixed, each birth can be credited with its share of the arrivals' children.
        mix = _renewal(self.offspring + self.born_to_arrivals[:, None] / level).mix
        return self.state(level * mix)

    def balanced(self) -> SteadyState | None:
        """Return the state whose births are steady, if the demography has one at this pressure."""
        system = self.system
        if system.births.fixed:
            return self.at_birth_level(system.birth_level)
        if system.births.crowding:
            growth, mix = self.renewal
            scale = system.crowding * (growth - 1) / self.state(mix).population
            return self.state(mix * scale) if growth > 1 + EQUAL else None
        if not system.recruits or spectral_radius(self.offspring) >= 1 - EQUAL:
            return None
        births = np.linalg.solve(np.eye(self.kinds) - self.offspring, self.born_to_arrivals)
        return self.state(np.maximum(births, 0.0))


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A population under a steady `pressure`, with so many `births` a year of each kind."""

    discretised: DiscretisedSystem
    pressure: Array
    births: Array
    density: Array  # (variables, elements, ORDER)

    @property
    def system(self) -> System:
        return self.discretised.system

    @property
    def grid(self) -> Grid:
        return self.discretised.grid

    @cached_property
    def totals(self) -> Array:
        """People in each variable."""
        return self.density.reshape(len(self.density), -1) @ self.grid.weights.ravel()

    @property
    def population(self) -> float:
        return float(self.totals @ self.system.space.people)

    @property
    def prevalence(self) -> float:
        """The infected share of those alive; zero if nobody is."""
        return float(self.totals @ self.system.space.infected) / (self.population or np.inf)

    @cached_property
    def people(self) -> Array:
        """The density of everyone alive."""
        return np.einsum("v,vek->ek", self.system.space.people, self.density)

    @property
    def children(self) -> Array:
        """What fertility gives in a year, by kind, before births are fixed or thinned."""
        return self.discretised.parenthood.reshape(len(self.births), -1) @ self.density.ravel()

    def _by_band(self, by_element: Array) -> Array:
        bands = self.discretised.band.ravel()
        return np.asarray(np.bincount(bands, by_element.ravel(), len(self.pressure)), float)

    @cached_property
    def heads(self) -> Array:
        """What each band's emission is divided by: 1, or the N of a force per head."""
        heads = np.ones(len(self.pressure))
        per_head = [contact for contact in self.system.contacts if contact.per_head]
        if per_head:
            living = self._by_band((self.discretised.head_weights * self.people).sum(axis=2))
        for contact in per_head:
            everyone = living[contact.pressures].sum()
            met = living[contact.pressures] if contact.by_band else everyone
            least = max(EMPTY_BAND * everyone, NEGLIGIBLE)
            heads[contact.pressures] = np.where(met > least, met, np.inf)
        return heads

    @cached_property
    def emitted(self) -> Array:
        """The weighted infectious people of each force and band, over `heads`."""
        by_element = np.einsum("fvek,vek->fe", self.discretised.source_weights, self.density)
        return np.maximum(self._by_band(by_element), 0.0) / self.heads

    @cached_property
    def exerted(self) -> Array:
        """The pressure that this population exerts; at an equilibrium, the one it is under."""
        return self.discretised.mixing @ self.emitted

    @cached_property
    def rates(self) -> Array:
        return self.discretised.rates(self.pressure)

    @cached_property
    def force(self) -> Array:
        """The force of infection at the nodes, on the first compartment that can be infected."""
        return self.rates[self.system.space.exposures].sum(axis=0)

    def flux(self, transfer: int) -> Array:
        """Return the people who take a transfer, per year of age and year."""
        source = self.system.space.transfers[transfer].source
        return self.rates[transfer] * (1.0 if source is None else self.density[source])

    @property
    def incidence(self) -> Array:
        """New infections by contact, per year of age and year."""
        return np.sum([self.flux(each) for each in self.system.space.infections], axis=0)

    @property
    def outcomes(self) -> Array:
        """What each of the model's outcomes gains, (outcomes, elements, ORDER), as `flux` does."""
        system, ages = self.system, self.grid.ages
        gains = np.zeros((len(system.model.outcomes), *ages.shape))
        for each in system.space.counted:
            gains[each.outcome] += system.curve(each.weight)(ages) * self.flux(each.transfer)
        return gains

    def on(self, discretised: DiscretisedSystem) -> SteadyState:
        """Solve for the same state on another grid."""
        return BasisProfiles(discretised, self.pressure).state(self.births)

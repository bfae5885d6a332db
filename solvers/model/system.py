"""A model with values for its parameters: what every solver takes."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise

import numpy as np

from solvers.errors import InputError
from solvers.model.declaration import Births, Model
from solvers.numerics.curves import Array, Curve, breakpoints, constant
from solvers.numerics.quadrature import Grid, merged

ZERO = constant(0.0)
ONE = constant(1.0)
# Two thresholds this close are equal: quadrature is good to about a tenth of it.
EQUAL = 1e-8


@dataclass(frozen=True, eq=False)
class Mixing:
    """A rate per pair on age bands: row = who gets infected, column = the source."""

    ages: tuple[float, ...] = (0.0,)
    matrix: Array = field(default_factory=lambda: np.ones((1, 1)))

    def edges(self, max_age: float) -> Array:
        """Edges of the bands that start below max_age; the first reaches down to age 0."""
        return np.array([0.0, *(age for age in self.ages[1:] if age < max_age), max_age])


@dataclass(frozen=True, eq=False)
class System:
    model: Model
    max_age: float
    curves: Mapping[str, Curve]
    numbers: Mapping[str, float]
    demography: str
    mixing: Mixing = field(default_factory=Mixing)

    def without(self, *names: str) -> System:
        return replace(self, curves={**self.curves, **dict.fromkeys(names, ZERO)})

    def curve(self, *names: str) -> Curve:
        """The product of the named curves; one that the model lacks is zero."""
        return reduce(operator.mul, [self.curves.get(name, ZERO) for name in names] or [ONE])

    def indicator(self, names: tuple[str, ...]) -> Array:
        return np.array([name in names for name in self.model.names], float)

    @cached_property
    def people(self) -> Array:
        return np.array([each.people for each in self.model.compartments], float)

    @cached_property
    def infected(self) -> Array:
        return self.people * [each.infected for each in self.model.compartments]

    @cached_property
    def infectious(self) -> Array:
        return np.array([each.infectious for each in self.model.compartments], float)

    @cached_property
    def newborn(self) -> Array:
        """Where an uninfected and an infected newborn enter, (2, compartments)."""
        susceptible = (self.model.compartments[0].name,)
        return np.array([self.indicator(susceptible), self.indicator(self.model.seeded)])

    @cached_property
    def infection(self) -> Array:
        """The change in each compartment when one susceptible is infected."""
        return self.indicator(self.model.infection_enters) - self.newborn[0]

    @cached_property
    def flows(self) -> list[tuple[int, int | None, Curve]]:
        index = self.model.names.index
        return [
            (
                index(flow.source),
                index(flow.target) if flow.target else None,
                self.curve(*flow.rates),
            )
            for flow in self.model.flows
        ]

    @cached_property
    def leaving(self) -> Array:
        """Which flows (columns) take people out of which compartments."""
        sources = [source for source, _, _ in self.flows]
        return np.equal.outer(np.arange(len(self.people)), sources).astype(float)

    def transitions(self, ages: Array) -> Array:
        """The matrix of flows and deaths at each age, (*ages.shape, to, from)."""
        matrix = np.multiply.outer(-self.curve("mortality")(ages), np.eye(len(self.people)))
        for source, target, rate in self.flows:
            values = rate(ages)
            matrix[..., source, source] -= values
            if target is not None:
                matrix[..., target, source] += values
        return matrix

    @cached_property
    def fastest_rate(self) -> float:
        """The highest rate at which any compartment empties, infection aside."""
        levels = [rate.level for _, _, rate in self.flows]
        if None not in levels:
            return float((self.leaving @ np.array(levels, float)).max())
        ages = self.grid.ages.ravel()
        return float((self.leaving @ [rate(ages) for _, _, rate in self.flows]).max())

    @cached_property
    def narrowest_feature(self) -> float:
        """Among flows, k₁, k₂ and the mixing, the closest two jumps or breakpoints of one curve."""
        curves = [self.susceptibility, self.infectiousness, *(rate for _, _, rate in self.flows)]
        groups = [{*curve.kinks, *curve.jumps} for curve in curves]
        groups.append(set(self.mixing.ages).union(*(curve.jumps for curve in curves)))
        inside = (sorted(age for age in group if 0 <= age < self.max_age) for group in groups)
        return min((b - a for ages in inside for a, b in pairwise(ages)), default=self.max_age)

    @property
    def susceptibility(self) -> Curve:
        return self.curve(*self.model.susceptibility)

    @property
    def infectiousness(self) -> Curve:
        return self.curve(*self.model.infectiousness)

    @cached_property
    def band_edges(self) -> Array:
        return self.mixing.edges(self.max_age)

    @cached_property
    def breakpoints(self) -> Array:
        """Every age at which a curve or the mixing is not smooth."""
        return merged(breakpoints(self.curves.values(), self.max_age), self.band_edges)

    @cached_property
    def matrix(self) -> Array:
        bands = len(self.band_edges) - 1
        return np.ascontiguousarray(self.mixing.matrix[:bands, :bands])

    @cached_property
    def proportionate(self) -> bool:
        return bool(self.matrix.min() == self.matrix.max())

    @cached_property
    def grid(self) -> Grid:
        """A grid for integrals of the parameters themselves."""
        return Grid.covering(self.curves.values(), self.max_age)

    @cached_property
    def survival(self) -> Array:
        return self.grid.survival(self.curve("mortality"))

    @property
    def births(self) -> Births:
        return self.model.demographies[self.demography]

    @property
    def inheritance(self) -> float:
        return self.numbers.get("vertical_transmission", 0.0)

    @property
    def crowding(self) -> float:
        return self.numbers[self.births.crowding] if self.births.crowding else np.inf

    @cached_property
    def recruits(self) -> bool:
        recruitment = self.curve("recruitment")
        return recruitment.level != 0 and bool(recruitment(self.grid.ages).any())

    @cached_property
    def fertility_factor(self) -> float:
        """What fertility is multiplied by: 1 / ∫βπ in a stationary population, else 1."""
        if not self.births.rescaled:
            return 1.0
        fertility = self.curve("fertility")(self.grid.ages)
        children = self.grid.integral(fertility * self.survival)
        # Age profiles have no digits left at ages that hardly anyone reaches.
        if children < max(1e-10 * self.grid.integral(fertility), 1e-100):
            raise InputError(
                "must be above zero at some age that people reach, because a stationary "
                "population has to replace itself",
                "parameters.fertility",
            )
        return 1 / children

    @cached_property
    def fertility(self) -> Curve:
        return self.curve("fertility").scaled(self.fertility_factor)

    @cached_property
    def net_reproduction(self) -> float:
        return self.grid.integral(self.fertility(self.grid.ages) * self.survival)

    @cached_property
    def birth_level(self) -> float:
        """Births per year where they are fixed, and in the starting population otherwise."""
        if "population" in self.numbers:
            return self.numbers["population"] / self.grid.integral(self.survival)
        return self.numbers.get("births", 1.0)

    @property
    def scale_free(self) -> bool:
        """Whether nothing but the disease can hold the population at a size."""
        return not (self.births.fixed or self.births.crowding or self.recruits)

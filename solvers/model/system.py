"""A model with values for its parameters: what every solver takes.

`curves` hold the parameters as they are on the date `start`, with yearly factors at 1. Steady
states and thresholds see only those. The time course also follows `variations` and `campaigns`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from solvers.model import declaration, expression
from solvers.model.declaration import FERTILITY, MIGRATION, MORTALITY, Births, Model
from solvers.model.expression import Expression
from solvers.model.pyramid import attrition_of
from solvers.model.state_space import StateSpace, state_space
from solvers.model.timing import Campaign, RoutineDose, Variation
from solvers.numerics.curves import Array, Curve, breakpoints, combined, constant, weighted_sum
from solvers.numerics.graphs import Mask, reachable
from solvers.numerics.lazy import cached_property
from solvers.numerics.quadrature import Grid, merged

ZERO = constant(0.0)
ONE = constant(1.0)
# Two thresholds this close are equal: quadrature is good to about a tenth of it.
EQUAL = 1e-8


@dataclass(frozen=True, eq=False)
class Mixing:
    """A matrix on age bands: row = who gets infected, column = the source.

    With `by_band`, a force per head divides each source band by the living of that band, and
    not by everyone.
    """

    ages: tuple[float, ...] = (0.0,)
    matrix: Array = field(default_factory=lambda: np.ones((1, 1)))
    by_band: bool = False


class Contact(NamedTuple):
    """How one force mixes, on the bands that start below max_age."""

    edges: Array  # from 0 to max_age
    matrix: Array
    per_head: bool
    by_band: bool
    pressures: slice  # its bands' place among the pressures of all forces


class DoseJump(NamedTuple):
    """On reaching `age`, the variables are multiplied by `matrix`."""

    age: float
    matrix: Array


@dataclass(frozen=True, eq=False)
class System:
    model: Model
    max_age: float
    curves: Mapping[str, Curve]  # a matrix has an entry only if a factor on it changes with time
    demography: str
    mixings: Mapping[str, Mixing] = field(default_factory=dict)
    routine_doses: tuple[RoutineDose, ...] = ()
    campaigns: tuple[Campaign, ...] = ()
    start: float = 0.0
    variations: Mapping[str, Variation] = field(default_factory=dict)
    importing: bool = True  # false leaves importation out of the rates at `start`
    held_births: bool = False  # true fixes the births, whatever the demography
    pyramid: Curve | None = None  # under fixed births, the shape of every steady population

    # Other systems

    def with_curves(self, /, **curves: Curve) -> System:
        """Replace parameters, at all dates."""
        variations = {k: v for k, v in self.variations.items() if k not in curves}
        return replace(self, curves={**self.curves, **curves}, variations=variations)

    def without(self, *names: str) -> System:
        """Set parameters to zero. Returns this very system if they are already."""
        nonzero = [name for name in names if name in self.variations or self.is_used(name)]
        return self.with_curves(**dict.fromkeys(nonzero, ZERO)) if nonzero else self

    def unvaccinated(self) -> System:
        """Drop all doses and the parameter `vaccination`. Returns this very system if none act."""
        system = self.without(declaration.VACCINATION)
        if self.routine_doses or self.campaigns:
            return replace(system, routine_doses=(), campaigns=())
        return system

    def without_importation(self) -> System:
        return replace(self, importing=False) if self.imports else self

    def on_date(self, time: float, periodic: bool = False) -> System:
        """Move `start` to another date. With `periodic`, yearly factors take that date's value."""
        curves = {name: each.at(time, periodic) for name, each in self.variations.items()}
        return replace(self, curves={**self.curves, **curves}, start=time)

    @property
    def changes(self) -> bool:
        """Whether any rate or coverage depends on the date."""
        dated = any(dose.coverage.curve.level is None for dose in self.routine_doses)
        return bool(self.variations or self.campaigns or dated)

    # Parameters

    @cached_property
    def space(self) -> StateSpace:
        return state_space(self.model)

    @cached_property
    def _known_curves(self) -> dict[Expression, Curve]:
        return dict(self.curves.items())

    def curve(self, formula: Expression) -> Curve:
        """Return a parameter, or an expression of them, by age. A missing parameter is zero."""
        known = self._known_curves
        if formula not in known:
            parts = {name: self.curves.get(name, ZERO) for name in expression.names(formula)}

            def function(ages: Array) -> Array:
                values = expression.evaluate(formula, lambda name: parts[name](ages))
                return values if parts else np.full(np.shape(ages), values)

            known[formula] = combined(function, parts.values())
        return known[formula]

    def number(self, name: str) -> float:
        """Return a parameter that does not vary with age."""
        return self.curve(name).level or 0.0

    def is_used(self, formula: Expression) -> bool:
        """Tell whether a parameter or an expression is other than zero at some age."""
        curve = self.curve(formula)
        return bool(curve(self.grid.ages).any() if curve.level is None else curve.level)

    @cached_property
    def grid(self) -> Grid:
        """A grid for integrals of the parameters themselves."""
        return Grid.covering(self._shaping_curves, self.max_age)

    @property
    def _shaping_curves(self) -> list[Curve]:
        return [*self.curves.values(), *([self.attrition] if self.steady_pyramid else [])]

    @cached_property
    def breakpoints(self) -> Array:
        """Every age at which a curve or the mixing is not smooth, or a routine dose is given."""
        doses = np.array([dose.age for dose in self.routine_doses if dose.age < self.max_age])
        return merged(breakpoints(self._shaping_curves, self.max_age), self.band_edges, doses)

    # Flows

    @cached_property
    def rates(self) -> list[Curve]:
        """The coefficient of each of `space.transfers`."""
        left_out = () if self.importing else self._imported_transfers
        return [
            ZERO if index in left_out else self.curve(each.rate)
            for index, each in enumerate(self.space.transfers)
        ]

    @cached_property
    def fastest_rate(self) -> float:
        """The highest rate at which any variable empties, forces and natural deaths aside."""
        leaving: dict[int, Array | float] = {}
        for each, rate in zip(self.space.transfers, self.rates, strict=True):
            if each.source is not None and each.force is None:
                values = rate(self.grid.ages) if rate.level is None else rate.level
                leaving[each.source] = leaving.get(each.source, 0.0) + values
        return max((float(np.max(values)) for values in leaving.values()), default=0.0)

    @cached_property
    def narrowest_feature(self) -> float:
        """Among flows, forces and the mixing, the closest two jumps or breakpoints of one curve."""
        curves = [self.curve(each.weight) for force in self.space.sources for each in force]
        transfers = zip(self.space.transfers, self.rates, strict=True)
        curves += [rate for each, rate in transfers if each.source is not None]
        groups = [{*curve.kinks, *curve.jumps} for curve in curves]
        groups.append(set(self.band_edges.tolist()).union(*(curve.jumps for curve in curves)))
        inside = (sorted(age for age in group if 0 <= age < self.max_age) for group in groups)
        return min((b - a for ages in inside for a, b in pairwise(ages)), default=self.max_age)

    @cached_property
    def recruits(self) -> bool:
        """Whether anyone arrives other than by birth."""
        transfers = zip(self.space.transfers, self.rates, strict=True)
        return any(each.source is None and rate(self.grid.ages).any() for each, rate in transfers)

    @cached_property
    def dose_jumps(self) -> list[DoseJump]:
        """The routine doses, by age; those of one age act in the order in which they are listed."""
        space, jumps = self.space, []
        for dose in sorted(self.routine_doses, key=lambda each: each.age):
            coverage = dose.coverage.at(self.start)
            if dose.age >= self.max_age or not coverage:
                continue
            matrix = np.eye(space.size)
            for move in space.dose_moves[dose.name]:
                if self.importing or not self._is_import(move.source, move.target):
                    take = float(self.curve(move.take)(np.array([dose.age]))[0])
                    matrix[:, move.source] += coverage * take * space.change(*move[:2])
            jumps.append(DoseJump(dose.age, matrix))
        return jumps

    # Forces

    @cached_property
    def contacts(self) -> list[Contact]:
        """How each force mixes."""
        contacts, first = [], 0
        for force in self.model.forces:
            mixing = self.mixings.get(force.matrix) or Mixing()
            inner = [age for age in mixing.ages[1:] if age < self.max_age]
            bands, level = len(inner) + 1, self.curves.get(force.matrix, ONE).level or 0.0
            contacts.append(
                Contact(
                    np.array([0.0, *inner, self.max_age]),
                    mixing.matrix[:bands, :bands] * level,
                    force.per_head,
                    mixing.by_band,
                    slice(first, first + bands),
                )
            )
            first += bands
        return contacts

    @property
    def pressure_count(self) -> int:
        """How many numbers say what everyone is exposed to: one for each band of each force."""
        return int(self.contacts[-1].pressures.stop)

    @cached_property
    def band_edges(self) -> Array:
        """The edges of all forces' bands together."""
        return merged(*(contact.edges for contact in self.contacts))

    @cached_property
    def proportionate(self) -> bool:
        """Whether one number, the papers' λ, says what all ages are exposed to."""
        first, *others = self.contacts
        even = first.matrix.min() == first.matrix.max()
        return bool(even and not others)

    @property
    def per_head(self) -> bool:
        """Whether no force grows with the size of the population."""
        return all(contact.per_head for contact in self.contacts)

    @cached_property
    def pressure_units(self) -> Array:
        """For each force, the value that drives its fastest flow at a rate of 1 per year."""
        fastest = np.zeros(len(self.contacts))
        for each, rate in zip(self.space.transfers, self.rates, strict=True):
            if each.force is not None:
                highest = rate(self.grid.ages).max() if rate.level is None else rate.level
                fastest[each.force] = max(fastest[each.force], highest)
        return 1 / np.where(fastest > 0, np.maximum(fastest, 1e-100), 1.0)

    # Importation

    @cached_property
    def present_without_infection(self) -> Mask:
        """The variables that hold people where there has never been any infection."""
        space = self.space
        links, entered = np.zeros((space.size, space.size), bool), space.newborn[0] > 0
        for each in space.transfers:
            if each.force is None and each.target is not None and self.is_used(each.rate):
                if each.source is None:
                    entered[each.target] = True
                else:
                    links[each.target, each.source] = True
        for born in space.birth_shares:
            links |= np.outer(space.newborn[born.kind], born.parents * self.is_used(born.share)) > 0
        for dose in self.routine_doses:
            for move in space.dose_moves[dose.name] if dose.coverage.at(self.start) else ():
                links[move.target, move.source] |= self.is_used(move.take)
        healthy = space.people > space.infected
        return reachable(links & healthy[:, None]) @ (entered & healthy)

    def _is_import(self, source: int | None, target: int | None) -> bool:
        infected = self.space.infected
        if target is None or not infected[target]:
            return False
        return source is None or bool(
            not infected[source] and self.present_without_infection[source]
        )

    @cached_property
    def _imported_transfers(self) -> set[int]:
        return {
            index
            for index, each in enumerate(self.space.transfers)
            if each.force is None and self._is_import(each.source, each.target)
            if self.is_used(each.rate)
        }

    @cached_property
    def imports(self) -> bool:
        """Whether people become infected with no infection before, by a flow, a dose or birth."""
        space = self.space
        if not self.importing:
            return False
        by_birth = any(
            self.is_used(each.share) and each.parents @ self.present_without_infection
            for each in space.birth_shares
            if space.born_infected[each.kind] and each.parents @ (1 - space.infected)
        )
        by_dose = any(
            dose.coverage.at(self.start) and self.is_used(move.take)
            for dose in self.routine_doses
            for move in space.dose_moves[dose.name]
            if self._is_import(move.source, move.target)
        )
        return bool(self._imported_transfers) or by_birth or by_dose

    # Demography

    @cached_property
    def births(self) -> Births:
        births = self.model.demographies[self.demography]
        return replace(births, fixed=True, crowding="") if self.held_births else births

    def birth_shares(self, ages: Array) -> Array:
        """Return each kind's share of the children, by parent: (kinds, variables, *ages.shape)."""
        space = self.space
        shares = np.zeros((len(space.newborn), space.size, *ages.shape))
        for each in space.birth_shares:
            parents = each.parents
            if not self.importing and space.born_infected[each.kind]:
                parents = parents * ~self.present_without_infection
            shares[each.kind] += np.multiply.outer(parents, self.curve(each.share)(ages))
        shares[0] = np.maximum((space.people - shares.sum(axis=0).T).T, 0.0)
        return shares

    @cached_property
    def inherits(self) -> bool:
        """Whether some children are born infected."""
        space = self.space
        return any(
            space.born_infected[each.kind] and self.is_used(each.share)
            for each in space.birth_shares
        )

    @property
    def growth(self) -> float:
        """The rate at which fixed births grow. Steady states are those of x / exp(growth · t)."""
        return self.number(declaration.GROWTH) if self.births.growing else 0.0

    @property
    def steady_pyramid(self) -> Curve | None:
        """The shape that steady populations are held at; only fixed births allow one."""
        return self.pyramid if self.model.demographies[self.demography].fixed else None

    @cached_property
    def attrition(self) -> Curve:
        """The rate at which every cohort shrinks in a steady state, the disease aside."""
        if self.steady_pyramid:
            return attrition_of(self.steady_pyramid, self.max_age)
        if MIGRATION not in self.curves and not self.growth:
            return self.curve(MORTALITY)
        parts = self.curve(MORTALITY), self.curve(MIGRATION), ONE
        return weighted_sum(parts, (1.0, -1.0, self.growth))

    @cached_property
    def survival(self) -> Array:
        """The share of newborns who live to each node of `grid`, by mortality alone."""
        return self.grid.survival(self.curve(MORTALITY))

    @cached_property
    def age_structure(self) -> Array:
        """The steady density at each node of `grid` for one birth a year."""
        if self.attrition is self.curve(MORTALITY):
            return self.survival
        return self.grid.survival(self.attrition)

    @property
    def crowding(self) -> float:
        return self.number(self.births.crowding) if self.births.crowding else np.inf

    @cached_property
    def fertility_factor(self) -> float:
        """What fertility is multiplied by: 1 / ∫βπ where it is rescaled, else 1."""
        if not self.births.rescaled:
            return 1.0
        fertility = self.curve(FERTILITY)(self.grid.ages)
        children = self.grid.integral(fertility * self.age_structure)
        # Age profiles have no digits left at ages that hardly anyone reaches.
        if children < max(1e-10 * self.grid.integral(fertility), 1e-100):
            raise InputError(
                "must be above zero at some age that people reach, because a stationary "
                "population has to replace itself",
                f"parameters.{FERTILITY}",
            )
        return 1 / children

    @cached_property
    def fertility(self) -> Curve:
        """Children per person and year. Under fixed births it only weights the parents."""
        if self.births.fixed and not (self.births.rescaled or self.is_used(FERTILITY)):
            return ONE
        return self.curve(FERTILITY).scaled(self.fertility_factor)

    @cached_property
    def net_reproduction(self) -> float:
        return self.grid.integral(self.fertility(self.grid.ages) * self.age_structure)

    @cached_property
    def birth_level(self) -> float:
        """Births per year where they are fixed, and in the starting population otherwise."""
        if self.births.population:
            return self.number(self.births.population) / self.grid.integral(self.age_structure)
        return self.number(declaration.BIRTHS) or 1.0

    @property
    def scale_free(self) -> bool:
        """Whether nothing but the disease can hold the population at a size."""
        return not (self.births.fixed or self.births.crowding or self.recruits)

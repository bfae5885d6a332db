"""The vocabulary in which a model is declared, by the parser or by a paper.

With D = ∂/∂t + ∂/∂a, the densities x of the compartments follow

    D x = flows(a, t; λ) x + arrivals(a, t) − (mortality − migration) x
    λ_f(a, t) = ∫ M_f(a, σ) Σ_c weight_fc(σ, t) x_c(σ, t) dσ,   perhaps per head

where every flow's rate is linear in the forces λ_f. The numerics, the controls, the equations and
the flow diagram are all derived from the declaration. docs/scenario-format.md gives its text form.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from solvers.model.expression import Expression, names
from solvers.numerics.lazy import cached_property

# The only parameters whose names mean something to the engine.
MORTALITY, BIRTHS, FERTILITY = "mortality", "births", "fertility"
MIGRATION, GROWTH = "migration", "growth"
VACCINATION = "vaccination"  # R0 is computed with it at zero
REPORTING = "reporting"  # only fits to case reports read it
MIXING = "mixing"  # the matrix of a force that names none

WRITTEN = "written"  # the name of every model that is not built in


@dataclass(frozen=True)
class Parameter:
    name: str
    symbol: str
    label: str
    unit: str = "per year"
    kind: Literal["rate", "share", "weight", "people"] = "rate"
    by_age: bool = True
    slider: tuple[float, float] = (1e-3, 400.0)
    # What a curve is summarised as on screen; `duration` is the name of its reciprocal.
    meaning: Literal["life_expectancy", "children", "duration", "coverage", ""] = ""
    duration: str = ""
    only_in: str = ""  # the one demography that needs it, if not all do
    optional: bool = False
    signed: bool = False  # it may be negative


@dataclass(frozen=True)
class Compartment:
    name: str
    label: str
    infected: bool = False
    stages: int = 1
    # A tally holds no people of its own. It gains one whenever the compartment it follows does.
    tally_of: str = ""

    @property
    def people(self) -> bool:
        return not self.tally_of


class Source(NamedTuple):
    """How much a person in `compartment` adds to a force, at that person's age."""

    compartment: str
    weight: Expression


class Term(NamedTuple):
    """One part of a flow's rate: the coefficient times the force, or alone if there is none."""

    force: str | None
    coefficient: Expression


@dataclass(frozen=True)
class Statement:
    """Something that one line of a model's text declares."""

    line: int = field(default=0, kw_only=True)


@dataclass(frozen=True)
class Force(Statement):
    name: str
    sources: tuple[Source, ...]
    per_head: bool = False
    matrix: str = MIXING
    head_weight: Expression = 1.0  # what a person of each age counts for in `/ N`


@dataclass(frozen=True)
class Flow(Statement):
    """People move at the sum of the terms. With no source they arrive; with no target they die."""

    source: str | None
    target: str | None
    terms: tuple[Term, ...]
    staged: bool = False  # the flow passes through its source's Erlang stages


@dataclass(frozen=True)
class Born(Statement):
    """A share of the children of `parent` (None for all parents) starts in `child`."""

    parent: str | None
    child: str
    share: Expression = 1.0  # at the parent's age


@dataclass(frozen=True)
class DoseEffect(Statement):
    """A dose of this name moves the share `take` of its recipients in `source` to `target`."""

    name: str
    source: str
    target: str
    take: Expression = 1.0


@dataclass(frozen=True)
class Count(Statement):
    """The flows from `source` to `target` add to the outcome of this name."""

    name: str
    source: str | None
    target: str | None
    weight: Expression = 1.0


@dataclass(frozen=True)
class Seed(Statement):
    source: str
    target: str


@dataclass(frozen=True)
class Births:
    """How many are born: a `fixed` number, or as many as fertility gives."""

    fixed: bool
    growing: bool = False  # the fixed number grows at the rate `growth`
    rescaled: bool = False  # fertility is divided by ∫βπ
    crowding: str = ""  # the parameter P½ in a factor 1 / (1 + P / P½) on fertility
    population: str = ""  # the parameter that gives the population's size, in place of `births`


@dataclass(frozen=True)
class Threshold:
    name: str
    symbol: str
    label: str
    quantity: Literal["epidemic", "vertical", "offspring", "infected_offspring"]
    unvaccinated: bool = False
    without: tuple[str, ...] = ()  # parameters set to zero for it


@dataclass(frozen=True)
class Model:
    """A model, checked so far that every name in it is declared."""

    compartments: tuple[Compartment, ...]  # newborns enter the first, unless `born` says otherwise
    parameters: tuple[Parameter, ...]
    forces: tuple[Force, ...]
    flows: tuple[Flow, ...]
    seeds: tuple[Seed, ...]
    thresholds: tuple[Threshold, ...]  # the first decides the model's fate
    demographies: Mapping[str, Births] = field(hash=False)  # the first is the default
    born: tuple[Born, ...] = ()
    dose_effects: tuple[DoseEffect, ...] = ()
    counts: tuple[Count, ...] = ()
    transmission: str = ""  # the parameter that is scaled to set R0, if any can be
    name: str = WRITTEN
    title: str = "Your own model"
    source: str = ""
    remark: str = ""
    text: tuple[str, ...] = ()  # its lines; empty where the text form cannot express it

    def __post_init__(self) -> None:
        for kind, used, declared in (
            ("parameter", self._parameters_used(), [each.name for each in self.parameters]),
            ("compartment", self._compartments_used(), self.names),
            ("force", self._forces_used(), [each.name for each in self.forces]),
        ):
            if missing := sorted(set(filter(None, used)) - set(declared)):
                raise ValueError(f"the model {self.name} has no {kind} {missing[0]!r}")

    def expressions(self) -> Iterator[tuple[Statement, Expression]]:
        """Yield every expression, with the statement that holds it."""
        for force in self.forces:
            yield from ((force, source.weight) for source in force.sources)
            yield force, force.head_weight
        for flow in self.flows:
            yield from ((flow, term.coefficient) for term in flow.terms)
        yield from ((each, each.share) for each in self.born)
        yield from ((each, each.take) for each in self.dose_effects)
        yield from ((each, each.weight) for each in self.counts)

    def _parameters_used(self) -> Iterator[str]:
        for _, expression in self.expressions():
            yield from names(expression)
        for threshold in self.thresholds:
            yield from threshold.without
        for births in self.demographies.values():
            yield from (births.crowding, births.population)
        yield from (MORTALITY, self.transmission)

    def _compartments_used(self) -> Iterator[str | None]:
        moves: list[Flow | Seed | DoseEffect | Count] = [*self.flows, *self.seeds]
        moves += [*self.dose_effects, *self.counts]
        for move in moves:
            yield from (move.source, move.target)
        for each in self.born:
            yield from (each.parent, each.child)
        yield from (source.compartment for force in self.forces for source in force.sources)
        yield from (each.tally_of for each in self.compartments)

    def _forces_used(self) -> Iterator[str | None]:
        return (term.force for flow in self.flows for term in flow.terms)

    @property
    def written(self) -> bool:
        return self.name == WRITTEN

    @cached_property
    def names(self) -> list[str]:
        return [compartment.name for compartment in self.compartments]

    @cached_property
    def shown(self) -> list[Compartment]:
        return [compartment for compartment in self.compartments if compartment.people]

    @cached_property
    def seeded(self) -> list[str]:
        """The compartments that first cases are put in."""
        return list(dict.fromkeys(seed.target for seed in self.seeds))

    @cached_property
    def matrices(self) -> list[str]:
        return list(dict.fromkeys(force.matrix for force in self.forces))

    @cached_property
    def doses(self) -> list[str]:
        return list(dict.fromkeys(effect.name for effect in self.dose_effects))

    @cached_property
    def outcomes(self) -> list[str]:
        return list(dict.fromkeys(count.name for count in self.counts))

    @property
    def vaccinates(self) -> bool:
        return bool(self.doses) or self.has(VACCINATION)

    @property
    def tracks_infection_age(self) -> bool:
        """It does so through a weighted tally beside its compartments of people."""
        return len(self.shown) < len(self.compartments)

    @cached_property
    def fatal(self) -> bool:
        people = {compartment.name for compartment in self.shown}
        return any(flow.target is None and flow.source in people for flow in self.flows)

    def has(self, name: str) -> bool:
        return any(parameter.name == name for parameter in self.parameters)

    def parameter(self, name: str) -> Parameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def compartment(self, name: str) -> Compartment:
        return self.compartments[self.names.index(name)]

    def parameters_in(self, demography: str) -> list[Parameter]:
        return [each for each in self.parameters if each.only_in in ("", demography)]

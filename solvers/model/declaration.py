"""The vocabulary in which a model is declared.

With D = ∂/∂t + ∂/∂a, a declaration stands for

    D x = flows(a) x − μ(a) x + Λ(a,t) s (infected − susceptible) + recruitment(a)
    Λ(a,t) = k₁(a) ∫ M(a,σ) k₂(σ) J(σ,t) dσ

where s is the first compartment and J the sum of the infectious ones. The numerics, the
controls, the equations and the flow diagram are all derived from it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal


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


@dataclass(frozen=True)
class Compartment:
    name: str
    label: str
    infected: bool = False
    infectious: bool = False
    people: bool = True  # False for a weighted tally of people who are counted elsewhere


@dataclass(frozen=True)
class Flow:
    """People move at the product of the named rates; with no target they leave the model."""

    source: str
    target: str | None
    rates: tuple[str, ...]


@dataclass(frozen=True)
class Births:
    """Births are `fixed` in number or follow fertility, thinned by 1 / (1 + P/`crowding`)."""

    fixed: bool
    rescaled: bool = False  # fertility is divided by ∫βπ
    crowding: str = ""


@dataclass(frozen=True)
class Threshold:
    name: str
    symbol: str
    label: str
    quantity: Literal["epidemic", "vertical", "offspring", "infected_offspring"]
    without: tuple[str, ...] = ()  # parameters set to zero for it


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    source: str
    compartments: tuple[Compartment, ...]
    parameters: tuple[Parameter, ...]
    flows: tuple[Flow, ...]
    infection_enters: tuple[str, ...]
    thresholds: tuple[Threshold, ...]  # the first decides the model's fate
    demographies: Mapping[str, Births]  # the first is the default
    seeded: tuple[str, ...] = ("I",)  # where first cases and infected newborns go
    susceptibility: tuple[str, ...] = ("susceptibility",)
    infectiousness: tuple[str, ...] = ("infectiousness",)
    transmission: str = "infectiousness"  # R0 is proportional to this parameter
    contacts: str = ""  # if named, Λ is divided by ∫ contacts · population
    remark: str = ""

    def __post_init__(self) -> None:
        fixed = any(births.fixed for births in self.demographies.values())
        if fixed and self.fatal and self.has("vertical_transmission"):
            raise ValueError("a fatal, inherited disease needs births that follow fertility")

    @property
    def names(self) -> list[str]:
        return [compartment.name for compartment in self.compartments]

    @property
    def shown(self) -> list[Compartment]:
        return [compartment for compartment in self.compartments if compartment.people]

    @property
    def tracks_infection_age(self) -> bool:
        """It does so through a weighted tally beside its compartments of people."""
        return len(self.shown) < len(self.compartments)

    @property
    def fatal(self) -> bool:
        people = {compartment.name for compartment in self.shown}
        return any(flow.target is None and flow.source in people for flow in self.flows)

    def has(self, name: str) -> bool:
        return any(parameter.name == name for parameter in self.parameters)

    def parameter(self, name: str) -> Parameter:
        return next(parameter for parameter in self.parameters if parameter.name == name)

    def parameters_in(self, demography: str) -> list[Parameter]:
        return [each for each in self.parameters if each.only_in in ("", demography)]

"""A scenario's checked parts, and the document that they are written back as."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from epilexis.inputs import limits
from epilexis.inputs.validation import Strict, quoted
from epilexis.scenarios.dated import Dose, Factor
from epilexis.scenarios.shapes import Ages, AgeTimeTable, Shape, Year
from solvers.model.declaration import FERTILITY, MIGRATION, MIXING, REPORTING, Model, Parameter
from solvers.model.system import ONE, System
from solvers.model.timing import Campaign, RoutineDose, Variation
from solvers.numerics.lazy import cached_property

DEFAULT_TOLERANCE = 2e-3
PER_PAIR = "per pair per year"  # the unit that dividing by N makes a plain rate
EVEN_MIXING = {"ages": [0.0], "values": [[1.0]]}


def _printable(text: str) -> str:
    """A name from someone else's file is printed in a terminal, which obeys control characters."""
    if found := re.search(r"[^\t\n\r -~\xa0-\U0010ffff]", text):
        raise ValueError(f"must not hold the control character {quoted(found[0])}")
    return text


class Header(Strict):
    format: Any
    model: Any
    name: Annotated[str, Field(max_length=200), AfterValidator(_printable)] = ""
    notes: Annotated[str, Field(max_length=5000), AfterValidator(_printable)] = ""
    max_age: Annotated[float, Field(ge=limits.MIN_YEARS, le=limits.MAX_AGE)]
    start: Year = 0.0
    horizon: Annotated[float, Field(ge=limits.MIN_YEARS, le=limits.MAX_HORIZON)]
    tolerance: Annotated[float, Field(ge=1e-7, le=DEFAULT_TOLERANCE)] = DEFAULT_TOLERANCE
    demography: str | None = None  # another place for `parameters.demography`
    parameters: dict[str, Any]
    initial: dict[str, Any]
    timing: dict[str, Any] = Field(default_factory=dict)
    doses: list[Any] = Field(default_factory=list, max_length=limits.MAX_DOSE_ENTRIES)


class Matrix(Strict):
    """Row = the person who gets infected, column = the source."""

    ages: Annotated[Ages, Field(min_length=1, max_length=limits.MAX_BANDS)]
    values: list[list[Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT)]]]
    unit: Literal["per_pair", "contacts_per_day"] = "per_pair"

    @model_validator(mode="after")
    def _square(self) -> Matrix:
        bands = len(self.ages)
        if len(self.values) != bands or any(len(row) != bands for row in self.values):
            raise ValueError(f"has {bands} ages, so its values must be {bands} rows of {bands}")
        return self

    def scaled(self, factor: float) -> Matrix:
        return self.model_copy(update={"values": (factor * np.array(self.values)).tolist()})

    def document(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked scenario. Parameters that do not vary with age are `Constant`."""

    header: Header
    model: Model
    parameters: dict[str, Shape]
    demography: str
    matrices: dict[str, Matrix]
    origin: str
    infected: Shape
    population: Shape | None
    steady_pyramid: bool
    timing: dict[str, tuple[Factor, ...]]
    doses: tuple[Dose, ...]

    @property
    def mixing(self) -> Matrix | None:
        """The matrix of the forces that name no other."""
        return self.matrices.get(MIXING)

    @property
    def in_use(self) -> list[Parameter]:
        """The parameters that are given, and that this demography uses."""
        used = self.model.parameters_in(self.demography)
        return [self.parameter(each.name) for each in used if each.name in self.parameters]

    def parameter(self, name: str) -> Parameter:
        """Describe a parameter. Under daily contacts, transmission is a chance per contact."""
        declared = self.model.parameter(name)
        if name != self.model.transmission or declared.unit not in ("", "per year", PER_PAIR):
            return declared
        daily = [key for key, each in self.matrices.items() if each.unit == "contacts_per_day"]
        # A model that counts people by their contacts has a rate of contact as its transmission.
        if all(each.matrix in daily and each.head_weight == 1 for each in self.model.forces):
            return replace(declared, unit="per contact", slider=(1e-4, 1.0))
        return declared

    @property
    def dispensable(self) -> list[Parameter]:
        """The parameters that this demography can do with or without."""
        needed = () if self.model.demographies[self.demography].fixed else (FERTILITY,)
        used = self.model.parameters_in(self.demography)
        return [each for each in used if each.optional and each.name not in needed]

    @property
    def format(self) -> int:
        """The oldest format that can hold the scenario, so that older releases open it too."""
        newer = (
            self.model.written,
            self.header.start,
            self.timing,
            self.doses,
            self.population,
            self.parameters.keys() & {MIGRATION, REPORTING},
            any(isinstance(shape, AgeTimeTable) for shape in self.parameters.values()),
        )
        return 2 if any(newer) else 1

    @cached_property
    def unmixed_system(self) -> System:
        """The system without its matrices, some of which depend on the population that it has."""
        variations, curves = {}, {}
        timed_matrices = [name for name in self.matrices if name in self.timing]
        for name in [each.name for each in self.in_use] + timed_matrices:
            shape = self.parameters.get(name)
            factors = tuple(factor.factor() for factor in self.timing.get(name, ()))
            if isinstance(shape, AgeTimeTable):
                variations[name] = Variation(shape.table(), factors)
            elif factors:
                variations[name] = Variation(shape.curve() if shape else ONE, factors)
            elif shape:
                curves[name] = shape.curve()
        offers = [dose.offer() for dose in self.doses]
        system = System(
            self.model,
            self.header.max_age,
            curves,
            self.demography,
            routine_doses=tuple(each for each in offers if isinstance(each, RoutineDose)),
            campaigns=tuple(each for each in offers if isinstance(each, Campaign)),
            variations=variations,
            pyramid=self.population.curve() if self.population and self.steady_pyramid else None,
        )
        return system.on_date(self.header.start)

    def document(self) -> dict[str, Any]:
        """Write the canonical form: fixed order of keys, floats throughout, defaults left out."""
        parameters = {name: shape.document() for name, shape in self.parameters.items()}
        if self.demography != next(iter(self.model.demographies)):
            parameters["demography"] = self.demography
        parameters |= {name: matrix.document() for name, matrix in self.matrices.items()}
        initial = {"from": self.origin, "infected": self.infected.document()}
        if self.population:
            initial["population"] = self.population.document()
        if self.steady_pyramid:
            initial["steady_pyramid"] = True
        timing = {
            name: [each.document() for each in factors] if factors[1:] else factors[0].document()
            for name, factors in self.timing.items()
        }
        dated = {"timing": timing, "doses": [dose.document() for dose in self.doses]}
        plain = {"name", "notes", "max_age", "start", "horizon", "tolerance"}
        return {
            "format": self.format,
            "model": list(self.model.text) if self.model.written else self.model.name,
            **self.header.model_dump(exclude_defaults=True, include=plain),
            "parameters": parameters,
            "initial": initial,
            **{key: value for key, value in dated.items() if value},
        }

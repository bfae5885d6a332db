"""The scenario format: what a document may hold, checked against its model's declaration."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from epilexis.inputs import limits
from epilexis.inputs.validation import Strict, check, quoted, unknown
from epilexis.scenarios.shapes import Ages, Constant, Shape, parse_curve, parse_number
from solvers.errors import InputError
from solvers.model.declaration import Model, Parameter
from solvers.papers import MODELS

FORMAT = 1
DEFAULT_TOLERANCE = 2e-3
HIGHEST = {
    "rate": limits.MAX_RATE,
    "share": 1.0,
    "weight": limits.MAX_WEIGHT,
    "people": limits.MAX_PEOPLE,
}


def _printable(text: str) -> str:
    """A name from someone else's file is printed in a terminal, which obeys control characters."""
    if found := re.search(r"[^\t\n\r -~\xa0-\U0010ffff]", text):
        raise ValueError(f"must not hold the control character {quoted(found[0])}")
    return text


class Header(Strict):
    format: Any
    model: str
    name: Annotated[str, Field(max_length=200), AfterValidator(_printable)] = ""
    notes: Annotated[str, Field(max_length=5000), AfterValidator(_printable)] = ""
    max_age: Annotated[float, Field(ge=limits.MIN_YEARS, le=limits.MAX_AGE)]
    horizon: Annotated[float, Field(ge=limits.MIN_YEARS, le=limits.MAX_HORIZON)]
    tolerance: Annotated[float, Field(ge=1e-7, le=DEFAULT_TOLERANCE)] = DEFAULT_TOLERANCE
    demography: str | None = None  # another place for `parameters.demography`
    parameters: dict[str, Any]
    initial: dict[str, Any]


class Initial(Strict):
    origin: Literal["disease_free", "endemic", "endemic_unvaccinated"] = Field(alias="from")
    infected: Any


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


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked scenario. Parameters that do not vary with age are `Constant`."""

    header: Header
    model: Model
    parameters: dict[str, Shape]
    demography: str
    mixing: Matrix | None
    origin: str
    infected: Shape

    def document(self) -> dict[str, Any]:
        """The canonical form: fixed order of keys, floats throughout, defaults left out."""
        parameters = {name: shape.document() for name, shape in self.parameters.items()}
        if self.demography != next(iter(self.model.demographies)):
            parameters["demography"] = self.demography
        if self.mixing:
            parameters["mixing"] = self.mixing.model_dump(exclude_defaults=True)
        elsewhere = {"demography", "parameters", "initial"}
        return {
            **self.header.model_dump(exclude_defaults=True, exclude=elsewhere),
            "format": FORMAT,
            "parameters": parameters,
            "initial": {"from": self.origin, "infected": self.infected.document()},
        }


def _check_format(document: Any) -> None:
    """First of all: a newer file's other keys would only give misleading errors."""
    version = document.get("format", FORMAT) if isinstance(document, dict) else FORMAT
    if isinstance(version, float) and version.is_integer():  # some programs write every number so
        version = int(version)
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{quoted(version)} is from a newer Epilexis; this one reads format {FORMAT}. "
            "Upgrade to open it",
            "format",
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"must be {FORMAT}, not {quoted(version)}", "format")


def _parameter(parameter: Parameter, value: Any, max_age: float) -> Shape:
    field, highest = f"parameters.{parameter.name}", HIGHEST[parameter.kind]
    if parameter.by_age:
        return parse_curve(value, field, highest, max_age)
    number = parse_number(value, field, highest)
    if parameter.kind == "people" and number < limits.MIN_PEOPLE:
        raise InputError(f"must be from {limits.MIN_PEOPLE:g} to {highest:g}", field)
    return Constant(level=number)


def _demography(model: Model, header: Header) -> str:
    outer = header.demography
    name = header.parameters.get(
        "demography", next(iter(model.demographies)) if outer is None else outer
    )
    if outer not in (None, name):
        raise InputError("differs from parameters.demography; give only one", "demography")
    if not (isinstance(name, str) and name in model.demographies):
        raise unknown("demography", name, model.demographies, "parameters.demography")
    return name


def parse(document: Any) -> Spec:
    _check_format(document)
    header = check(Header, document)
    if header.model not in MODELS:
        raise unknown("model", header.model, MODELS, "model")
    model, given = MODELS[header.model], header.parameters
    keys = [*(parameter.name for parameter in model.parameters), "demography", "mixing"]
    for key in given:
        if key not in keys:
            raise unknown("key", key, keys, "parameters")
    demography = _demography(model, header)
    for needed in model.parameters_in(demography):
        if needed.name not in given:
            raise InputError(
                f"is missing. Give {needed.label.lower()} {needed.symbol} ({needed.unit}) as a "
                f"number{' or an age curve' if needed.by_age else ''}",
                f"parameters.{needed.name}",
            )
    parameters = {
        each.name: _parameter(each, given[each.name], header.max_age)
        for each in model.parameters
        if each.name in given
    }
    matrix = given.get("mixing")
    mixing = None if matrix is None else check(Matrix, matrix, "parameters.mixing")
    initial = check(Initial, header.initial, "initial")
    if initial.origin == "endemic_unvaccinated" and not model.has("vaccination"):
        raise InputError(
            f"must be 'disease_free' or 'endemic', because {model.name} has no vaccination",
            "initial.from",
        )
    infected = parse_curve(initial.infected, "initial.infected", 1.0, header.max_age)
    return Spec(header, model, parameters, demography, mixing, initial.origin, infected)

"""The scenario format: what a document may hold, checked against its model's declaration."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import Any, Literal

from pydantic import Field

from epilexis.inputs import limits
from epilexis.inputs.validation import Strict, check, join, quoted, unknown
from epilexis.scenarios import arrays
from epilexis.scenarios.dated import DatedValues, Factor, parse_dose, parse_factors
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Shape, parse_curve, parse_number
from epilexis.scenarios.spec import Header, Matrix, Spec
from solvers.errors import InputError, ModelError
from solvers.model.checks import Ceilings, check_values
from solvers.model.declaration import BIRTHS, FERTILITY, GROWTH, MIXING, REPORTING, Model, Parameter
from solvers.model.defaults import STANDARD
from solvers.model.expression import names
from solvers.model.parser import parse_model
from solvers.model.syntax import nearest
from solvers.papers import MODELS

FORMAT = 2
HIGHEST = {
    "rate": limits.MAX_RATE,
    "share": 1.0,
    "weight": limits.MAX_WEIGHT,
    "people": limits.MAX_PEOPLE,
}
_CEILINGS = Ceilings(limits.MAX_RATE, limits.MAX_WEIGHT**2)


class Initial(Strict):
    origin: Literal["disease_free", "endemic", "endemic_unvaccinated"] = Field(alias="from")
    infected: Any
    population: Any = None
    steady_pyramid: bool = False


def _check_format(document: Any) -> None:
    """First of all: a newer file's other keys would only give misleading errors."""
    version = document.get("format", FORMAT) if isinstance(document, dict) else FORMAT
    if isinstance(version, float) and version.is_integer():  # some programs write every number so
        version = int(version)
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{quoted(version)} is from a newer Epilexis; this one reads formats up to {FORMAT}. "
            "Upgrade to open it",
            "format",
        )
    if type(version) is not int or version < 1:
        raise InputError(f"must be 1 or {FORMAT}, not {quoted(version)}", "format")


def model_of(value: Any) -> Model:
    """Find a built-in model by its name, or read one from its text."""
    if isinstance(value, str) and "\n" not in value and "\r" not in value:
        if value not in MODELS:
            raise unknown("model", value, MODELS, "model")
        return MODELS[value]
    lines = [value] if isinstance(value, str) else value
    if not (isinstance(lines, list | tuple) and all(isinstance(line, str) for line in lines)):
        allowed = f"a built-in name ({', '.join(MODELS)}) or a list of lines"
        raise InputError(f"must be {allowed}, not {quoted(value)}", "model")
    return parse_model(lines)


def highest_value(parameter: Parameter, model: Model) -> float:
    """Return the limit on a parameter's size.

    The kind of a written model's own parameter is only a guess, so there the limits are put on
    the expressions that it enters.
    """
    if parameter.signed:
        return limits.MAX_GROWTH
    guessed = model.written and parameter.name not in STANDARD
    return limits.MAX_PEOPLE if guessed else HIGHEST[parameter.kind]


def _parameter(parameter: Parameter, value: Any, model: Model, max_age: float) -> Shape:
    field, highest = f"parameters.{parameter.name}", highest_value(parameter, model)
    if parameter.by_age:
        return parse_curve(value, field, highest, max_age, signed=parameter.signed, dated=True)
    number = parse_number(value, field, highest, signed=parameter.signed)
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
    if name == "growing" and name not in model.demographies and model.text:
        raise InputError(
            f"cannot be 'growing' for {model.name}, whose contact is per pair of people. Use its "
            "form per head: 'Edit this model' on the page, or Scenario.as_written(per_head=True)",
            "parameters.demography",
        )
    if not (isinstance(name, str) and name in model.demographies):
        raise unknown("demography", name, model.demographies, "parameters.demography")
    for force in model.forces if model.demographies[name].growing else ():
        if not force.per_head:
            raise ModelError(
                f"in a growing population the force {force.name} must end in / N, or it would "
                "grow without end",
                force.line,
            )
    return name


def _missing(parameter: Parameter, model: Model, slip: str | None = None) -> InputError:
    form = f"as a number{' or an age curve' if parameter.by_age else ''}"
    field = f"parameters.{parameter.name}"
    if not model.written or parameter.name in STANDARD:
        subject = f"{parameter.label.lower()} {parameter.symbol} ({parameter.unit})"
        return InputError(f"is missing. Give {subject} {form}", field)
    line = min(each.line for each, tree in model.expressions() if parameter.name in names(tree))
    advice = f"Is it a slip for {quoted(slip)}, which is given?" if slip else f"Give it {form}"
    return InputError(f"is missing, and line {line} of the model uses it. {advice}", field)


def _parameters(model: Model, header: Header, demography: str) -> dict[str, Shape]:
    given = header.parameters
    keys = [*(each.name for each in model.parameters), "demography"]
    keys += dict.fromkeys([*model.matrices, MIXING])
    for key in given:
        if key not in keys:
            # Either of the two spellings may be the wrong one, so name both and the line.
            lacking = [
                each.name for each in model.parameters if each.name not in {*given, *STANDARD}
            ]
            if model.written and (name := nearest(key, lacking)):
                raise _missing(model.parameter(name), model, key)
            raise unknown("key", key, keys, "parameters")
    # None drops an optional parameter, as it does a matrix.
    optional = {each.name for each in model.parameters if each.optional}
    given = {key: value for key, value in given.items() if value is not None or key not in optional}
    follows_fertility = not model.demographies[demography].fixed
    for each in model.parameters_in(demography):
        needed = not each.optional or (each.name == FERTILITY and follows_fertility)
        if needed and each.name not in given:
            raise _missing(each, model)
    return {
        each.name: _parameter(each, given[each.name], model, header.max_age)
        for each in model.parameters
        if each.name in given
    }


def _matrices(model: Model, header: Header) -> dict[str, Matrix]:
    matrices = {
        name: check(Matrix, header.parameters[name], f"parameters.{name}")
        for name in dict.fromkeys([*model.matrices, MIXING])
        if header.parameters.get(name) is not None
    }
    for force in model.forces if model.written else ():
        matrix = matrices.get(force.matrix)
        if matrix is None and force.matrix != MIXING:
            raise InputError(
                f"is missing, and line {force.line} of the model uses it. Give it as a matrix",
                f"parameters.{force.matrix}",
            )
        if matrix and matrix.unit == "contacts_per_day" and not force.per_head:
            raise ModelError(
                f"{force.matrix} is in contacts per day, so the force {force.name} must end in / N",
                force.line,
            )
    return matrices


def _timing(header: Header, given: list[str]) -> dict[str, tuple[Factor, ...]]:
    able = [name for name in given if name not in (GROWTH, REPORTING)]
    for name in header.timing:
        if name in given and name not in able:
            raise InputError("cannot change with the date", join("timing", name))
        if name not in able:
            raise unknown("parameter", name, able, "timing")
    timing = {
        name: parse_factors(header.timing[name], join("timing", name))
        for name in able
        if name in header.timing
    }
    return {name: factors for name, factors in timing.items() if factors}


def _with_births_as_factor(header: Header) -> Header:
    """Rewrite births that are given as a table over time as their level and a factor on it."""
    births, field = header.parameters.get(BIRTHS), join("parameters", BIRTHS)
    if not (isinstance(births, dict) and "times" in births):
        return header
    table = check(AgeTimeTable, births, field)
    level = parse_curve(births, field, limits.MAX_PEOPLE, header.max_age, dated=True).peak(0)
    if not level or any(min(row) != max(row) for row in table.values):
        raise InputError("must have one number of births for each time, not all zero", field)
    values = [table.scale * row[0] / level for row in table.values]
    factor = DatedValues(times=table.times, values=values, interpolation=table.interpolation)
    others = header.timing.get(BIRTHS, [])
    factors = [*(others if isinstance(others, list) else [others]), factor.document()]
    return header.model_copy(
        update={
            "parameters": {**header.parameters, BIRTHS: level},
            "timing": {**header.timing, BIRTHS: factors},
        }
    )


def _check_together(spec: Spec) -> None:
    """Refuse what is wrong only once parameters, factors and expressions are put together."""
    system, header = spec.unmixed_system, spec.header
    first, last = header.start, header.start + header.horizon
    for name, factors in spec.timing.items():
        if name in spec.parameters:
            most = math.prod(each.factor().extremes(first, last)[1] for each in factors)
            most *= spec.parameters[name].peak(header.max_age)
            if most > (highest := highest_value(spec.model.parameter(name), spec.model)):
                reason = f"takes {name} up to {most:.6g}, but it may be {highest:g} at most"
                raise InputError(reason, join("timing", name))
    if BIRTHS in system.curves and system.number(BIRTHS) < limits.MIN_PEOPLE:
        raise InputError("leaves no births at the start, and so no people", join("timing", BIRTHS))
    campaigns = accumulate(len(each.dates(first, last)) for each in system.campaigns)
    if any(count > limits.MAX_CAMPAIGNS for count in campaigns):
        raise InputError(
            f"may hold {limits.MAX_CAMPAIGNS:,} campaigns at most within the horizon", "doses"
        )
    if spec.model.written:  # a built-in model's parameters have limits of their own
        check_values(system, header.horizon, _CEILINGS)


def parse(document: Any) -> Spec:
    """Check a document of any format so far. Each format only adds keys to the one before."""
    if isinstance(document, dict):
        document = {k: v if k == "parameters" else arrays.plain(v) for k, v in document.items()}
    _check_format(document)
    header = check(Header, document)
    model, max_age = model_of(header.model), header.max_age
    given = arrays.parameters(header.parameters, {*model.matrices, MIXING}, max_age)
    header = _with_births_as_factor(header.model_copy(update={"parameters": given}))
    demography = _demography(model, header)
    parameters, matrices = _parameters(model, header, demography), _matrices(model, header)
    initial = check(Initial, header.initial, "initial")
    if initial.origin == "endemic_unvaccinated" and not (model.vaccinates or model.written):
        raise InputError(
            f"must be 'disease_free' or 'endemic', because {model.name} has no vaccination",
            "initial.from",
        )
    population = None
    if initial.population is not None:
        field = "initial.population"
        population = parse_curve(initial.population, field, limits.MAX_PEOPLE, max_age)
        if population.peak(max_age) < limits.MIN_PEOPLE:
            raise InputError("must hold some people, but is zero at every age", field)
    elif initial.steady_pyramid:
        raise InputError("needs a pyramid: give initial.population", "initial.steady_pyramid")
    spec = Spec(
        header=header,
        model=model,
        parameters=parameters,
        demography=demography,
        matrices=matrices,
        origin=initial.origin,
        infected=parse_curve(initial.infected, "initial.infected", 1.0, max_age),
        population=population,
        steady_pyramid=initial.steady_pyramid,
        timing=_timing(header, [*parameters, *matrices]),
        doses=tuple(
            parse_dose(each, join("doses", index), model, max_age)
            for index, each in enumerate(header.doses)
        ),
    )
    if spec.format > 1:
        _check_together(spec)
    return spec

"""A scenario's settings, parameters and doses as rows of words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epilexis.scenarios.dated import DatedValues, Dose, Factor, RoutineEntry, SeasonalFactor
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import Spec
from epilexis.scenarios.to_system import system_of
from epilexis.text import curve_summaries, formatting, notation

STARTS = {
    "disease_free": "Disease-free state",
    "endemic": "Endemic state",
    "endemic_unvaccinated": "Unvaccinated endemic",
}
MOST_LISTED = 6  # points; of more, only the range is given


class Row(NamedTuple):
    label: str
    name: str
    value: str
    unit: str
    meaning: str


def _number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) >= 1e4 else formatting.number(value, 6)


def _range(values: Sequence[float]) -> str:
    return f"from {formatting.number(min(values))} to {formatting.number(max(values))}"


def _points(at: Sequence[float], values: Sequence[float], interpolation: str, axis: str) -> str:
    if len(at) > MOST_LISTED:
        return f"{_range(values)}, over {len(at)} {axis}s from {at[0]:g} to {at[-1]:g}"
    word = "from" if interpolation == "step" else "at" if axis == "age" else "in"
    listed = (f"{_number(y)} {word} {axis} {x:g}" for x, y in zip(at, values, strict=True))
    return "; ".join(listed)


def _curve(shape: Shape) -> str:
    if isinstance(shape, Constant):
        return _number(shape.level)
    if isinstance(shape, Points):
        values = [shape.scale * each for each in shape.values]
        return _points(shape.ages, values, shape.interpolation, "age")
    if isinstance(shape, AgeTimeTable):
        values = [shape.scale * each for row in shape.values for each in row]
        return f"{_range(values)}, by age and year, {shape.times[0]:g} to {shape.times[-1]:g}"
    keys = shape.document()
    name = keys.pop("shape").replace("_", "–").title()
    return f"{name}: " + ", ".join(f"{k.replace('_', ' ')} {_number(v)}" for k, v in keys.items())


def _dated(series: DatedValues) -> str:
    return _points(series.times, series.values, series.interpolation, "year")


def _factor(factor: Factor) -> str:
    if isinstance(factor, DatedValues):
        return f"times a factor: {_dated(factor)}"
    amplitude = f"of amplitude {_number(factor.amplitude)}"
    if isinstance(factor, SeasonalFactor):
        return f"times a season {amplitude}, with its peak at {factor.peak:g}"
    days = ", ".join(f"{first:g}–{end:g}" for first, end in factor.holidays)
    return f"times school terms {amplitude}, with holidays on days {days or 'none'}"


def _timed(spec: Spec, name: str, value: str) -> str:
    return "; ".join([value, *map(_factor, spec.timing.get(name, ()))])


def rows(scenario: Scenario) -> Iterator[Row]:
    """Yield the parameters that are in use, and then the matrices."""
    spec, system = spec_of(scenario), system_of(scenario)
    for each in spec.in_use:
        value = _timed(spec, each.name, _curve(spec.parameters[each.name]))
        meaning = curve_summaries.meaning(each, system)
        label = each.label if each.symbol == each.name else notation.caption(each)
        yield Row(label, each.name, value, each.unit, meaning)
    for name, matrix in spec.matrices.items():
        value = _timed(spec, name, f"a matrix of {len(matrix.ages)} age bands")
        yield Row(notation.labels(spec)[name], name, value, matrix.unit.replace("_", " "), "")


def settings(scenario: Scenario) -> list[tuple[str, str]]:
    spec, first = spec_of(scenario), scenario.start
    pairs = [
        ("Years", f"{first:.10g} to {first + scenario.horizon:.10g}"),
        ("Oldest age", f"{scenario.max_age:g}"),
        ("Demography", spec.demography.replace("_", " ").capitalize()),
        ("Start from", STARTS[spec.origin]),
    ]
    if spec.infected.peak(scenario.max_age):
        pairs.append(("Share infected at the start", _curve(spec.infected)))
    if spec.population:
        pairs.append(("People per year of age at the start", _curve(spec.population)))
    return pairs


def _offer(dose: Dose) -> tuple[str, str, str]:
    given = dose.coverage
    coverage = _dated(given) if isinstance(given, DatedValues) else formatting.percent(given, 6)
    if isinstance(dose, RoutineEntry):
        when = f"Routine, at {formatting.age(dose.age) if dose.age else 'birth'}"
    else:
        when = f"Campaign in year {dose.time:g}, ages {dose.ages[0]:g} to {dose.ages[1]:g}"
        when += f", every {formatting.age(dose.every)}" if dose.every else ""
    return dose.dose, when, coverage


def doses(scenario: Scenario) -> list[tuple[str, str, str]]:
    """Give each dose's name, when it is offered, and its coverage."""
    return [_offer(each) for each in spec_of(scenario).doses]

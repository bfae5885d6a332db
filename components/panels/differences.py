"""What differs between two scenarios, in each value's own words and units."""

import re
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from components.panels import dials, reshaping, value_words
from epilexis.results.wording import duration
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import Matrix, Spec
from epilexis.text import formatting, notation
from epilexis.text.description import credits
from epilexis.text.parameters import STARTS
from solvers.model.declaration import Model, Parameter

NONE = "none"
DIGITS = 3, 4, 6, 9, 12
MOST_POINTS_LISTED = 3
POPULATION = Parameter("population", "", "Population at the start", "per year of age", "people")


class Change(NamedTuple):
    label: str
    pinned: str
    current: str


def _change(label: str, write: Callable[..., str], old: Any, new: Any) -> Iterator[Change]:
    """Tell two values apart, if they differ, with the fewest digits that do."""
    if old == new:
        return

    def both(digits: int) -> list[str]:
        return [NONE if each is None else write(each, digits=digits) for each in (old, new)]

    first, second = both(DIGITS[0])
    apart = (texts for texts in map(both, DIGITS) if texts[0] != texts[1])
    yield Change(label, *next(apart, [first, f"{second}, changed in detail"]))


def _in(unit: str) -> Callable[..., str]:
    return partial(value_words.amount, unit=unit)


def _settings(old: Spec, new: Spec) -> Iterator[Change]:
    def chosen(spec: Spec) -> dict[str, str]:
        return {
            "Model": spec.model.title,
            "Demography": spec.demography.capitalize(),
            "Start from": STARTS[spec.origin],
            "Starting year": f"{spec.header.start:.12g}",
            "Steady states keep the pyramid": "yes" if spec.steady_pyramid else "no",
        }

    for (label, first), second in zip(chosen(old).items(), chosen(new).values(), strict=True):
        if first != second:
            yield Change(label, first, second)
    for dial in dials.SETTINGS:
        values = (getattr(spec.header, dial.path) for spec in (old, new))
        yield from _change(dial.label, _in(dial.unit), *values)


def _sources(pinned: Scenario, current: Scenario) -> Iterator[Change]:
    """Name the countries or files that values came from, once for all the topics that share one."""
    old, new, topics = credits(pinned), credits(current), dict[tuple[str, ...], list[str]]()
    for topic in new | old:
        if old.get(topic) != new.get(topic):
            sources = (each.get(topic, "no data") for each in (old, new))
            short = tuple(re.sub(r", UN World.*| \((CC|GPL)[^)]*\)$", "", each) for each in sources)
            topics.setdefault(short, []).append(topic.lower())
    for sides, own in topics.items():
        yield Change(f"Source of {', '.join(own)}", *sides)


def _lines(old: Model, new: Model) -> Iterator[Change]:
    """Pair the stretches in which the texts differ, unless the models have little in common."""
    # A paper's model gains `label` lines when it is made into text.
    first, second = (
        [line for line in each.text if old.written == new.written or not line.startswith("label")]
        for each in (old, new)
    )
    matcher = SequenceMatcher(None, first, second)
    if not (
        (old.written and new.written) or (old.written != new.written and matcher.ratio() > 0.5)
    ):
        return
    for kind, start, end, begin, stop in matcher.get_opcodes():
        pairs = [(first[start:end], second[begin:stop])]
        if end - start == stop - begin:
            pairs = [([a], [b]) for a, b in zip(*pairs[0], strict=True)]
        for offset, sides in enumerate(pairs if kind != "equal" else ()):
            texts = [" ".join(f"“{line}”" for line in side if line.strip()) for side in sides]
            if any(texts):
                yield Change(f"Line {begin + offset + 1}", *(text or NONE for text in texts))


def _meaning(parameter: Parameter, old: Spec, new: Spec) -> Iterator[Change]:
    """Say what a rate comes to: a coverage, a period, a life expectancy or a family."""

    def of(spec: Spec) -> float | None:
        system = spec.unmixed_system
        if parameter.name not in system.curves:
            return None
        grid, rate = system.grid, system.curve(parameter.name)
        lifelong = grid.integral(rate(grid.ages))
        found = {
            "coverage": -np.expm1(-lifelong),
            "children": 2 * lifelong,
            "life_expectancy": grid.integral(system.survival),
            "duration": 1 / rate.level if rate.level else None,
        }[parameter.meaning]
        return None if found is None else float(f"{found:.9g}")

    first, second = of(old), of(new)
    if parameter.meaning == "coverage":
        yield from _change(f"{parameter.label} coverage", _coverage, first, second)
    elif first is None or second is None:
        return
    elif parameter.meaning == "children":
        yield from _change("Children per woman", formatting.number, first, second)
    elif parameter.meaning == "life_expectancy":
        yield from _change("Life expectancy", value_words.years, first, second)
    elif duration(first) != duration(second):
        label = f"{parameter.label}, mean {parameter.duration}"
        yield Change(label, duration(first), duration(second))


def _coverage(share: float, digits: int) -> str:
    return formatting.percent(share, digits - 1)


def _points(parameter: Parameter, old: Points, new: Points) -> list[Change]:
    """Tell a few moved points one by one; nothing if there are many."""
    if len(old.ages) != len(new.ages):
        return []
    changes: list[Change] = []
    for at, (first, second) in enumerate(zip(old.ages, new.ages, strict=True)):
        values = (float(f"{each.scale * each.values[at]:.11g}") for each in (old, new))
        label = f"{parameter.label}, age of point {at + 1}"
        changes += _change(label, value_words.years, first, second)
        label = f"{parameter.label} at {value_words.years(second) if second else 'birth'}"
        changes += _change(label, _in(parameter.unit), *values)
    return changes if len(changes) <= MOST_POINTS_LISTED else []


def _curve(parameter: Parameter, old: Shape | None, new: Shape | None, spec: Spec) -> list[Change]:
    """Tell curves of one shape by the numbers that differ, and others as wholes."""
    write = partial(value_words.curve, unit=parameter.unit, max_age=spec.header.max_age)
    whole = list(_change(parameter.label, write, old, new))
    if not (old and new) or reshaping.shape_name(old) != reshaping.shape_name(new):
        return whole
    if isinstance(new, Points | AgeTimeTable) and dials.at_one(old) != dials.at_one(new):
        moved = isinstance(old, Points) and isinstance(new, Points) and _points(parameter, old, new)
        return moved or whole
    level = dials.level(parameter, "", new, spec.model)
    first, second = (getattr(each, each.level_key) for each in (old, new))
    changes = [] if level.coverage else list(_change(level.label, _in(level.unit), first, second))
    for dial in (
        [] if isinstance(new, Constant | Points) else dials.of_shape(parameter, "", new, spec)
    ):
        first, second = (getattr(each, dial.path.lstrip(".")) for each in (old, new))
        changes += _change(
            f"{parameter.label}, {dial.label.lower()}", _in(dial.unit), first, second
        )
    return changes


def _parameters(old: Spec, new: Spec) -> Iterator[Change]:
    declared = {each.name: each for spec in (old, new) for each in spec.in_use}
    for name, parameter in declared.items():
        first, second = old.parameters.get(name), new.parameters.get(name)
        if first == second:
            continue
        changes = _curve(parameter, first, second, new)
        if parameter.meaning:
            changes[:0] = _meaning(parameter, old, new)
        yield from changes
    for parameter, first, second in (
        (dials.seed(new), old.infected, new.infected),
        (POPULATION, old.population, new.population),
    ):
        yield from _curve(parameter, first, second, new) if first != second else ()


def _matrix(label: str, old: Matrix | None, new: Matrix | None) -> Iterator[Change]:
    if old and new and old != new and (old.ages, old.unit) == (new.ages, new.unit):
        first, second = np.array(old.values), np.array(new.values)
        ratio = second.sum() / (first.sum() or np.nan)
        if np.allclose(ratio * first, second, rtol=1e-6, atol=0):
            yield from _change(f"{label}, all contacts", _in("×"), 1.0, float(ratio))
            return
    for change in _change(label, value_words.matrix, old, new):
        yield Change(label, *("Everyone meets everyone" if s == NONE else s for s in change[1:]))


def _listed(write: Callable[..., str]) -> Callable[..., str]:
    return lambda entries, digits: "; ".join(write(each, digits) for each in entries)


def _dated(old: Spec, new: Spec, labels: dict[str, str]) -> Iterator[Change]:
    occasions: list[dict[str, list[Any]]] = [{}, {}]
    for spec, own in zip((old, new), occasions, strict=True):
        for dose in spec.doses:
            own.setdefault(value_words.occasion(dose, spec.header.start), []).append(dose)
    for label in occasions[0] | occasions[1]:
        entries = (each.get(label) for each in occasions)
        yield from _change(label, _listed(value_words.coverage), *entries)
    for name in old.timing | new.timing:
        factors = old.timing.get(name), new.timing.get(name)
        yield from _change(f"{labels[name]} over time", _listed(value_words.factor), *factors)


def changed_curves(pinned: Scenario, current: Scenario) -> dict[str, str]:
    """Labels, by name, of the age curves that both have and that differ."""
    old, new = spec_of(pinned), spec_of(current)
    return {
        each.name: each.label
        for each in new.in_use
        if each.by_age and old.parameters.get(each.name) not in (None, new.parameters[each.name])
    }


def differences(pinned: Scenario, current: Scenario) -> Iterator[Change]:
    """Yield what changed, with its pinned value and its current one."""
    old, new = spec_of(pinned), spec_of(current)
    labels = notation.labels(old) | notation.labels(new)
    yield from _sources(pinned, current)
    yield from _settings(old, new)
    yield from _lines(old.model, new.model)
    yield from _dated(old, new, labels)
    yield from _parameters(old, new)
    for name in old.matrices | new.matrices:
        yield from _matrix(labels[name], old.matrices.get(name), new.matrices.get(name))

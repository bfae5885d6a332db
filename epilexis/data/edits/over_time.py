"""Putting a factor over time on a parameter, or coverage by year on a routine dose."""

import math
from collections.abc import Mapping
from typing import Any

from epilexis.data.edits.calendar import on_calendar, starting_in
from epilexis.data.edits.changes import Applied, credit_of, credited
from epilexis.inputs.validation import unknown
from epilexis.scenarios.dated import RoutineEntry
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import rounded
from solvers.errors import InputError
from solvers.model.declaration import GROWTH, REPORTING, VACCINATION

SAME_AGE = 0.01  # years: 9 months may have been typed as 0.75 or as 274 days

Series = Mapping[str, Any]  # `times`, `values` and an `interpolation`


def changeable(scenario: Scenario) -> dict[str, str]:
    """Give the label of each parameter and matrix that can take a factor, transmission first."""
    spec = spec_of(scenario)
    labels = {each.name: each.label for each in spec.in_use if each.name not in (GROWTH, REPORTING)}
    first = {name: labels[name] for name in [spec.model.transmission] if name in labels}
    return first | labels | {name: f"The matrix {name}" for name in spec.matrices}


def _aligned(scenario: Scenario, series: Series) -> tuple[Scenario, Series, list[str]]:
    """Bring the scenario and the series onto one scale of time, and say where they miss."""
    times, notes = series["times"], list[str]()
    if on_calendar(times[-1]) and not on_calendar(scenario.start):
        scenario, notes = starting_in(scenario, math.floor(times[0]))
        notes.insert(0, f"The scenario now starts in {scenario.start:g}, with the table.")
    elif on_calendar(scenario.start) and not on_calendar(times[-1]):
        times = rounded((scenario.start + time for time in times), 12)
        notes.append(f"The table's times were counted from the start, {scenario.start:g}.")
    first, last = scenario.start, scenario.start + scenario.horizon
    if times[-1] <= first:
        notes.append(
            f"The table ends before the run starts in {first:g}, so only its last value is used."
        )
    elif times[-1] > last:
        notes.append(f"The run ends in {last:g}, before the table does. Lengthen the horizon.")
    return scenario, {**series, "times": times}, notes


def with_factor(scenario: Scenario, factor: Series, name: str | None, source: str) -> Applied:
    """Multiply a parameter by a factor over time, in place of one that was imported before."""
    able = changeable(scenario)
    name = name or spec_of(scenario).model.transmission
    if not name:
        raise InputError(f"must say what the factor multiplies: one of {', '.join(able)}", "to")
    if name not in able:
        raise unknown("parameter", name, able, "to")
    scenario, factor, notes = _aligned(scenario, factor)
    topic, timing = f"{name} over time", scenario.to_dict().get("timing", {})
    others = timing.get(name, [])
    others = others if isinstance(others, list) else [others]
    if (earlier := credit_of(scenario, topic)) and others and "times" in others[-1]:
        others.pop()
        notes.append(f"It replaces the factor from {earlier}.")
    if others:
        notes.append(f"The scenario's own factor over time on {name} still applies too.")
    changed = scenario.replace(timing={**timing, name: [*others, factor]})
    notes.insert(0, f"{able[name]} is now multiplied by this factor.")
    return Applied(credited(changed, [topic], source), notes)


def _dose_name(scenario: Scenario, name: str | None) -> str:
    doses = spec_of(scenario).model.doses
    if not doses:
        raise InputError("coverage needs a model with a dose, such as: dose vaccine S -> R")
    if name is None and doses[1:]:
        raise InputError(f"must say which dose this is: {' or '.join(doses)}", "to")
    if name is not None and name not in doses:
        raise unknown("dose", name, doses, "to")
    return name or doses[0]


def with_coverage(
    scenario: Scenario, coverage: Series, name: str | None, age: float | None, source: str
) -> Applied:
    """Give the routine dose at this age the coverage, and add the dose if there is none."""
    name, spec = _dose_name(scenario, name), spec_of(scenario)
    routine = {
        index: each.age
        for index, each in enumerate(spec.doses)
        if isinstance(each, RoutineEntry) and each.dose == name
    }
    if age is None and len(routine) != 1:
        has = f" The scenario has it at {' and '.join(f'{a:g}' for a in routine.values())}."
        raise InputError(f"must give the age of this dose, in years.{has * bool(routine)}", "age")
    age = next(iter(routine.values())) if age is None else age
    scenario, coverage, notes = _aligned(scenario, coverage)
    doses = scenario.to_dict().get("doses", [])
    index = next((at for at, own in routine.items() if abs(own - age) < SAME_AGE), None)
    if index is None:
        doses.append({"dose": name, "age": age, "coverage": coverage})
        notes.insert(0, f"A routine dose of {name} was added at age {age:g}, with this coverage.")
    else:
        doses[index]["coverage"] = coverage
        notes.insert(0, f"The routine dose of {name} at age {age:g} now has this coverage.")
    if doses[1:]:
        notes.append("The scenario's other doses stay.")
    if spec.unmixed_system.is_used(VACCINATION):
        notes.append("The rate of vaccination stays, on top of it. Set that to 0 if it should not.")
    changed = scenario.replace(doses=doses)
    return Applied(credited(changed, [f"coverage of {name} at age {age:g}"], source), notes)

"""Giving a scenario a real population: its pyramid alone, or with its births and changing rates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epilexis.data.edits.calendar import missed_events, starting_in
from epilexis.data.edits.changes import POPULATION, Applied, credit_of, credited, with_r0_of
from epilexis.data.edits.leftovers import leftover_notes
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import rounded
from solvers.model.declaration import (
    BIRTHS,
    FERTILITY,
    GROWTH,
    MIGRATION,
    MORTALITY,
    VACCINATION,
    Model,
)
from solvers.model.expression import names
from solvers.numerics.quadrature import Grid

OLDEST = 100.0  # a real population needs these ages
NOTABLE = 1e-3  # of a population


class RealPopulation(NamedTuple):
    start: float
    pyramid: Mapping[str, Any]
    parameters: Mapping[str, Any]  # mortality, fertility, migration, births and growth
    births_factor: Mapping[str, Any]  # on top of that growth


def _births_parameter(model: Model) -> str:
    """Name the parameter that fixed births are in proportion to."""
    return next(iter(model.demographies.values())).population or BIRTHS


def _drop_dated_factors(document: dict[str, Any], parameters: list[str]) -> list[str]:
    """Remove these parameters' factors by date, but not their seasons. Returns who had any."""
    timing, dropped = document.setdefault("timing", {}), []
    for name in parameters:
        factors = timing.pop(name, [])
        factors = factors if isinstance(factors, list) else [factors]
        if yearly := [each for each in factors if "times" not in each]:
            timing[name] = yearly
        if len(yearly) < len(factors):
            dropped.append(name)
    return dropped


def _per_head(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Give the model a form whose R does not grow with the number of people, if it lacks one."""
    model = spec_of(scenario).model
    if all(force.per_head for force in model.forces):
        return scenario, []
    note = (
        "Contact was per pair of people, so R would have followed the population's size. It is "
        "now per head (/ N)"
    )
    note += "." if model.written else f", in a written copy of {model.name} without its theorems."
    return scenario.as_written(per_head=True), [note]


def _stop_recruitment(model: Model, parameters: dict[str, Any]) -> list[str]:
    """Set the arrivals of uninfected people to zero, where a parameter of their own allows it."""
    notes = []
    arrivals = [flow for flow in model.flows if flow.source is None and flow.target]
    elsewhere = {
        name for part, tree in model.expressions() if part not in arrivals for name in names(tree)
    }
    for flow in arrivals:
        rate, *others = (term.coefficient for term in flow.terms)
        own = isinstance(rate, str) and not others and rate not in elsewhere
        if not own or model.compartment(str(flow.target)).infected:
            notes.append(f"Arrivals in {flow.target} stay, on top of the country's migration.")
        elif parameters[str(rate)]:
            parameters[str(rate)] = 0.0
            label = model.parameter(str(rate)).label
            notes.append(f"{label} is now 0: the country's births and migration take its place.")
    return notes


def _with_births(document: dict[str, Any], model: Model, real: RealPopulation) -> list[str]:
    """Write the country's births, by whichever parameter the model has for them."""
    parameters, factor, name = document["parameters"], real.births_factor, _births_parameter(model)
    notes = []
    if model.has(GROWTH):
        parameters |= {"demography": "growing", GROWTH: real.parameters[GROWTH]}
    else:
        parameters["demography"] = "stationary"
        factor = _with_growth(factor, real.parameters[GROWTH], real.start)
        notes.append(f"This model has no growth rate, so a factor on {name} carries the births.")
    parameters[name] = real.parameters[BIRTHS]
    document["timing"][name] = [*document["timing"].get(name, []), factor]
    return notes


def _with_growth(factor: Mapping[str, Any], growth: float, start: float) -> dict[str, Any]:
    grown = np.array(factor["values"]) * np.exp(growth * (np.array(factor["times"]) - start))
    return {**factor, "values": rounded(grown, 4)}


def _sized(scenario: Scenario) -> Scenario:
    """Set the births, or the size that stands for them, to what the starting pyramid shows."""
    spec = spec_of(scenario)
    assert spec.population, "the pyramid was just put in"
    pyramid, name = spec.population.curve(), _births_parameter(spec.model)
    if name not in spec.parameters:
        return scenario
    grid, system = Grid.covering([pyramid], scenario.max_age), spec.unmixed_system
    wanted = pyramid(np.zeros(1))[0] if name == BIRTHS else grid.integral(pyramid(grid.ages))
    factors = system.number(name) / spec.parameters[name].peak(0.0)
    return scenario.with_parameters(**{name: rounded([wanted / factors])[0]})


def with_real_population(
    scenario: Scenario, real: RealPopulation, source: str, keep_r0: bool
) -> Applied:
    """Replace a scenario's demography by a country's, and say all that this changed."""
    before, notes = _per_head(scenario)
    changed, moved = starting_in(before, real.start)
    spec, document = spec_of(changed), changed.to_dict()
    model, rates = spec.model, [MORTALITY, FERTILITY, MIGRATION]
    notes += moved + _stop_recruitment(model, document["parameters"])
    dropped = _drop_dated_factors(document, [*rates, _births_parameter(model)])
    if dropped and not credit_of(scenario, POPULATION):
        notes.append(f"The country's figures replace the dated change of {' and '.join(dropped)}.")
    if not spec.unmixed_system.births.fixed:
        notes.append("Births followed fertility, and are now the UN's, whatever the disease does.")
    if model.fatal:
        notes.append(
            "The disease's deaths come on top of the UN's, so fewer will live than it says."
        )
    if changed.max_age < OLDEST:
        document["max_age"] = OLDEST
        notes.append(f"The oldest age is now {OLDEST:g}, not {changed.max_age:g}.")
    document["parameters"] |= {name: real.parameters[name] for name in rates}
    notes += _with_births(document, model, real)
    document["initial"] |= {"population": real.pyramid, "steady_pyramid": True}
    changed = credited(credited(_sized(Scenario(document)), rates, ""), [POPULATION], source)
    notes += missed_events(changed) + leftover_notes(changed, rates, source)
    if spec.doses or spec.unmixed_system.is_used(VACCINATION):
        notes.append("Vaccination is still the scenario's, not the country's.")
    changed, note = with_r0_of(before, changed, keep_r0)
    return Applied(changed, [*notes, note])


def with_pyramid(
    scenario: Scenario, pyramid: Mapping[str, Any], source: str, keep_r0: bool
) -> Applied:
    """Start from this pyramid, with as many births as its youngest ages show."""
    spec, document = spec_of(scenario), scenario.to_dict()
    system = spec.unmixed_system
    document["initial"] |= {"population": pyramid, "steady_pyramid": True}
    changed = credited(_sized(Scenario(document)), [POPULATION], source)
    births = pyramid["values"][0]
    if system.births.fixed:
        notes = [f"Births are now {births:,.0f} a year at the start, as the youngest ages show."]
    else:
        notes = [
            "Births follow fertility, so only the run starts from this pyramid. Thresholds and "
            "equilibria are those of the age structure that the rates make."
        ]
    notes.append("Death rates, and any growth or migration, stay as they were.")
    if not all(force.per_head for force in spec.model.forces):
        notes.append("Contact is per pair of people, so R will follow the population's size.")
    ages, values = np.array(pyramid["ages"]), np.array(pyramid["values"])
    people = values[:-1] @ np.diff(ages)
    older = values[:-1] @ np.diff(np.maximum(ages, scenario.max_age))
    if older > NOTABLE * people:
        notes.append(f"{older / people:.1%} are beyond the oldest age, and are left out.")
    changed, note = with_r0_of(scenario, changed, keep_r0)
    return Applied(changed, [*notes, note])


def without_real_population(scenario: Scenario) -> Applied:
    """Take out the pyramid, migration and changing births that data gave a scenario, if any."""
    spec, document = spec_of(scenario), scenario.to_dict()
    if not (spec.population and (source := credit_of(scenario, POPULATION))):
        return Applied(scenario, [])
    parameters, initial = document["parameters"], document["initial"]
    del initial["population"]
    initial.pop("steady_pyramid", None)
    _drop_dated_factors(document, [_births_parameter(spec.model)])
    if spec.unmixed_system.births.growing:
        del parameters["demography"], parameters[GROWTH]
    parameters.pop(MIGRATION, None)
    document["timing"].pop(MIGRATION, None)
    note = f"The pyramid, growth and migration of {source.split(',')[0]} were taken out."
    return Applied(credited(Scenario(document), [POPULATION], ""), [note])

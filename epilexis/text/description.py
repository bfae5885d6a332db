"""What a scenario is, in plain words: its place, mixing and programme, and its sources."""

import math
from typing import NamedTuple

from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting
from solvers.model.declaration import VACCINATION
from solvers.model.system import System
from solvers.model.timing import RoutineDose, Seasonal, Terms

OTHER_TOPICS = "population", "coverage", "fit"  # that are credited, besides parameters
MOST_DOSES_LISTED = 3
UN_CREDIT = ", UN World Population Prospects"  # follows the country and year in a credit


class Description(NamedTuple):
    name: str
    setting: list[str]  # a few words each on the place, the mixing and the programme
    sources: list[str]  # sentences


def credits(scenario: Scenario) -> dict[str, str]:
    """Find the lines that importing data has left in the notes, as sources by topic."""
    spec = spec_of(scenario)
    topics = {
        name.replace("_", " ").capitalize()
        for name in (*spec.parameters, *spec.matrices, *OTHER_TOPICS)
    }
    lines = (line.partition(": ") for line in spec.header.notes.splitlines())
    return {topic: source.rstrip(".") for topic, _, source in lines if topic in topics and source}


def _place(credited: dict[str, str]) -> str:
    source = credited.get("Mortality") or credited.get("Population", "")
    if UN_CREDIT in source:
        return source.partition(UN_CREDIT)[0]
    return "An imported population" if source else "No particular place"


def _mixing(scenario: Scenario) -> str:
    bands = [len(matrix.ages) for matrix in spec_of(scenario).matrices.values()]
    return f"Contacts in {max(bands)} age bands" if bands else "Ages mix at random"


def _routine(dose: RoutineDose, first: float, last: float) -> str:
    low, high = (formatting.percent(each) for each in dose.coverage.extremes(first, last))
    coverage = low if low == high else f"{low.removesuffix('%')}–{high}"
    return f"{coverage} at {formatting.age(dose.age) if dose.age else 'birth'}"


def _campaigns(system: System, first: float, last: float) -> str:
    dates = sorted(date for each in system.campaigns for date in each.dates(first, last))
    if len(dates) == 1:
        return f"A campaign in {formatting.date(dates[0], first)}"
    if dates and len(system.campaigns) == 1 and (every := system.campaigns[0].every):
        return f"A campaign every {'year' if every == 1 else formatting.age(every)}"
    return f"{len(dates)} campaigns" if dates else ""


def _programme(scenario: Scenario) -> list[str]:
    system, first, last = system_of(scenario), scenario.start, scenario.start + scenario.horizon
    parts = []
    if system.is_used(VACCINATION):
        lifelong = system.grid.integral(system.curve(VACCINATION)(system.grid.ages))
        parts.append(f"Vaccination reaches {formatting.coverage(-math.expm1(-lifelong))}")
    elif VACCINATION in system.variations:
        parts.append("Vaccination starts later")
    if doses := [_routine(dose, first, last) for dose in system.routine_doses]:
        listed = len(doses) <= MOST_DOSES_LISTED
        parts.append(f"Vaccine for {', '.join(doses)}" if listed else f"{len(doses)} routine doses")
    parts += filter(None, [_campaigns(system, first, last)])
    return parts or (["No vaccination"] if system.model.vaccinates else [])


def _seasons(scenario: Scenario) -> list[str]:
    factors = [each for one in system_of(scenario).variations.values() for each in one.factors]
    names = {Seasonal: "Seasons", Terms: "School terms"}
    return [name for kind, name in names.items() if any(type(each) is kind for each in factors)]


def _sources(scenario: Scenario, credited: dict[str, str]) -> list[str]:
    model = spec_of(scenario).model
    topics: dict[str, list[str]] = {}
    for topic, source in credited.items():
        topics.setdefault(source, []).append(topic.lower())
    return [
        f"Model: {model.title}, after {model.source}."
        if model.source
        else "Model: written as text.",
        *(f"{', '.join(own).capitalize()}: {source}." for source, own in topics.items()),
    ]


def describe(scenario: Scenario) -> Description:
    spec, credited = spec_of(scenario), credits(scenario)
    setting = [_place(credited), _mixing(scenario), *_programme(scenario), *_seasons(scenario)]
    return Description(scenario.name or spec.model.title, setting, _sources(scenario, credited))

"""What a scenario is, in plain words: its place, mixing and programme, and its sources."""

import math
from typing import NamedTuple

from components.ui import formatting
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of

UN_CREDIT = ", UN World Population Prospects"  # follows the country and year in a credit


class Description(NamedTuple):
    name: str
    setting: list[str]  # a few words each on the place, the mixing and the programme
    sources: list[str]  # sentences


def credits(scenario: Scenario) -> dict[str, str]:
    """Find the lines that importing data has left in the notes, as sources by topic."""
    spec = spec_of(scenario)
    topics = {name.replace("_", " ").capitalize() for name in (*spec.parameters, "mixing")}
    lines = (line.partition(": ") for line in spec.header.notes.splitlines())
    return {topic: source.rstrip(".") for topic, _, source in lines if topic in topics and source}


def _place(credited: dict[str, str]) -> str:
    source = credited.get("Mortality", "")
    if UN_CREDIT in source:
        return source.partition(UN_CREDIT)[0]
    return "Imported death rates" if source else "No particular place"


def _mixing(scenario: Scenario) -> str:
    spec = spec_of(scenario)
    if spec.mixing is None:
        return "Everyone meets everyone"
    return f"Contacts in {len(spec.mixing.ages)} age bands"


def _programme(scenario: Scenario) -> list[str]:
    system = system_of(scenario)
    if not system.model.has("vaccination"):
        return []
    rates, grid = system.curve("vaccination")(system.grid.ages), system.grid
    reached = -math.expm1(-grid.integral(rates))
    return [
        f"Vaccination reaches {formatting.percent(reached, 2)}" if reached else "No vaccination"
    ]


def _sources(scenario: Scenario, credited: dict[str, str]) -> list[str]:
    model = spec_of(scenario).model
    topics: dict[str, list[str]] = {}
    for topic, source in credited.items():
        topics.setdefault(source, []).append(topic.lower())
    return [
        f"Model: {model.title}{f', after {model.source}' if model.source else ''}.",
        *(f"{', '.join(own).capitalize()}: {source}." for source, own in topics.items()),
    ]


def describe(scenario: Scenario) -> Description:
    spec, credited = spec_of(scenario), credits(scenario)
    setting = [_place(credited), _mixing(scenario), *_programme(scenario)]
    return Description(scenario.name or spec.model.title, setting, _sources(scenario, credited))

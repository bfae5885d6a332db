"""Moving a scenario onto the calendar."""

from typing import Any

from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import rounded

# Dates before this are taken to count the years of a run, and later ones to be of the calendar.
EARLIEST_CALENDAR_YEAR = 1000


def on_calendar(date: float) -> bool:
    return date >= EARLIEST_CALENDAR_YEAR


def _shifted(part: Any, years: float) -> Any:
    """Add to each date that is not of the calendar, anywhere in a part of a document."""
    if isinstance(part, list):
        return [_shifted(each, years) for each in part]
    if not isinstance(part, dict):
        return part
    if "times" in part:
        later = part["times"] if on_calendar(part["times"][-1]) else None
        return {**part, "times": later or rounded((time + years for time in part["times"]), 12)}
    if "time" in part and not on_calendar(part["time"]):
        part = {**part, "time": part["time"] + years}
    return {key: _shifted(value, years) for key, value in part.items()}


def starting_in(scenario: Scenario, start: float) -> tuple[Scenario, list[str]]:
    """Move the start. Dates that count the years of the run move with it; others stay."""
    document, notes = scenario.to_dict(), []
    if start == scenario.start:
        return scenario, []
    if not on_calendar(scenario.start):
        dated = {key: document[key] for key in ("parameters", "timing", "doses") if key in document}
        if (shifted := _shifted(dated, start - scenario.start)) != dated:
            document |= shifted
            notes.append(f"Dates moved with the start: year {scenario.start:g} is now {start:g}.")
    return Scenario({**document, "start": start}), notes


def missed_events(scenario: Scenario) -> list[str]:
    """Say which dated changes and campaigns fall wholly outside the run."""
    system, first = spec_of(scenario).unmixed_system, scenario.start
    last = first + scenario.horizon
    missed = [
        f"the campaign of {each.time:g}"
        for each in system.campaigns
        if not len(each.dates(first, last))
    ]
    for name, factors in spec_of(scenario).timing.items():
        spans = [each.times for each in factors if hasattr(each, "times")]
        if any(times[1:] and (times[-1] <= first or times[0] >= last) for times in spans):
            missed.append(f"the dated change of {name}")
    if not missed:
        return []
    listed = ", ".join(missed[:3]) + (f" and {len(missed) - 3} more" if missed[3:] else "")
    return [f"The run is from {first:g} to {last:g}, which leaves out {listed}."]

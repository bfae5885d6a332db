"""What every change of data does to a scenario: a line of credit, and R0 kept or reported."""

from collections.abc import Iterable
from typing import NamedTuple

from epilexis.results.calibration import scaled_to
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free, next_generation
from solvers.steady.discretised import DiscretisedSystem

LONGEST_NOTES = 5000
POPULATION = "population"  # the topic under which a pyramid is credited


class Applied(NamedTuple):
    scenario: Scenario
    notes: list[str]  # what changed, and what stayed that one might not expect to


def basic_number(scenario: Scenario) -> float | None:
    """R0 before vaccination; by contact alone where infected births would make it endless."""
    try:
        system = system_of(scenario).unvaccinated()
        generation = next_generation(disease_free(DiscretisedSystem.of(system)))
    except InputError:
        return None
    return generation.number or generation.horizontal or None


def _heading(topic: str) -> str:
    return f"{topic.replace('_', ' ').capitalize()}: "


def credit_of(scenario: Scenario, topic: str) -> str:
    """Find the source that `credited` gave a topic; nothing if there is none."""
    lines = spec_of(scenario).header.notes.split("\n")
    found = next((line for line in lines if line.startswith(_heading(topic))), "")
    return found.removeprefix(_heading(topic)).rstrip(".")


def credited(scenario: Scenario, topics: Iterable[str], source: str) -> Scenario:
    """The scenario's notes get one line for each topic, which replaces any earlier one."""
    starts = tuple(map(_heading, topics))
    lines = scenario.to_dict().get("notes", "").split("\n")
    kept = "\n".join(line for line in lines if line and not line.startswith(starts))
    added = "".join(f"\n{start}{source[:300]}." for start in starts if source)
    notes = kept[: LONGEST_NOTES - len(added)] + added
    return scenario.replace(notes=notes.strip().encode(errors="replace").decode())


def with_r0_of(before: Scenario, after: Scenario, keep_r0: bool) -> tuple[Scenario, str]:
    """`after`, with transmission rescaled to the R0 of `before` if asked, and what was done."""
    model = spec_of(after).model
    epidemic = any(each.quantity == "epidemic" for each in model.thresholds)
    name = "R₀" if epidemic else "The number of infections per infection"
    old, new = basic_number(before), basic_number(after)
    if old is None or new is None:
        return after, f"{name} is zero or undefined, so transmission was left as it was."
    if abs(new / old - 1) < 1e-6:
        return after, f"{name} stays {old:.4g}."
    if not keep_r0:
        return after, f"{name} went from {old:.4g} to {new:.4g}."
    try:
        kept, factor = scaled_to(after, basic_number, old)
    except InputError as error:
        return after, f"{name} went from {old:.4g} to {new:.4g}. It could not be kept: {error}."
    otherwise = f"{new:,.0f}" if 1e4 <= new < 1e12 else f"{new:.4g}"
    label = model.parameter(model.transmission).label.lower()
    return kept, (
        f"{name} stays {old:.4g}: {label} was multiplied by {factor:.4g}. "
        f"Without that it would be {otherwise}."
    )

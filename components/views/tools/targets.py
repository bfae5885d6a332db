"""Choosing what sensitivity and uncertainty aim at: steady states, or a programme's outcomes."""

from typing import Any, NamedTuple

from components.protocol.context import Context
from components.protocol.script import Script
from components.ui import widgets
from components.views.shared import comparing
from epilexis.scenarios.scenario import Scenario
from epilexis.tools import impact_targets
from epilexis.tools.impact import comparison_of
from solvers.errors import InputError

STEADY = "steady"
MOST_WORK_EACH = 2e8  # cohort-steps: a request must end soon, and it takes at least one task
LABELS = {"baseline": "The pinned scenario"}


class Target(NamedTuple):
    name: str  # of one of `labels`; empty for the thresholds and endemic prevalence
    labels: dict[str, str]
    baseline: dict[str, Any] | None  # a document, since a job's settings are JSON
    scope: str  # the years and the baseline, in words


def selects(view: str) -> list[Any]:
    return [widgets.select(f"{view}-target", "Of"), comparing.baseline_select(f"{view}-baseline")]


def options(view: str) -> tuple[str, ...]:
    return f"{view}-target", f"{view}-baseline"


def chosen(context: Context, view: str) -> Target:
    scenario, baseline = context.scenario, comparing.baseline(context, f"{view}-baseline")
    try:
        comparison = comparison_of(scenario, baseline)
    except InputError:  # the job says why, if outcomes are asked for
        comparison = comparison_of(scenario)
    words = impact_targets.labels(comparison)
    labels = {name: text.replace("_", " ").capitalize() for name, text in words.items()}
    name = context.choice(f"{view}-target", {STEADY: "Thresholds, prevalence"} | labels)
    context.set(f"{view}-baseline-field", hidden=name == STEADY or not context.pinned)
    if name == STEADY:
        return Target("", {}, None, "")
    scope = f"Outcomes are counted from year {comparison.span.since:g} to {comparison.span.until:g}"
    if comparison.scenarios[1:]:
        against = "the pinned scenario" if baseline else "no vaccination"
        scope += f", against {against}, whose parameters change alike"
    return Target(name, labels, baseline.to_dict() if baseline else None, f"{scope}.")


def scenario_of(document: dict[str, Any] | None) -> Scenario | None:
    return None if document is None else Scenario(document)


def keywords(script: Script, target: Target) -> dict[str, Any]:
    """Give the arguments by which a script aims at the same target."""
    baseline = scenario_of(target.baseline)
    named = script.scenario("pinned", baseline) if baseline else None
    return {"outcomes": True, "baseline": named} if target.name else {}

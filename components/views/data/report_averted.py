"""What a programme averts, with the uncertainty of the fit that was made the scenario.

The view's memory keeps that fit's spread, so it outlasts the doses that are added afterwards.
"""

from typing import Any

from dash import html

from components.caching import cache
from components.protocol import jobs
from components.protocol.context import Context
from components.ui import errors, widgets
from components.views.data.data_files import on_screen
from components.views.tools.uncertainty import affordable_sampling
from epilexis.scenarios.scenario import Scenario, canonical
from epilexis.text import formatting
from epilexis.tools import impact_targets
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.case_fitting.spread import Spread, spread_of
from epilexis.tools.impact import comparison_of
from epilexis.tools.uncertainty import SAMPLES, Sampling
from solvers.errors import InputError

NO_PROGRAMME = (
    "Add doses, or pin this scenario and change what was not fitted. Then come back here, for "
    "what that averts with the fit's uncertainty."
)


def layout() -> Any:
    children = [
        html.H2("Cases averted, with the fit's uncertainty"),
        html.Div(id="cases-averted"),
        widgets.button("cases-avert", "Count what is averted", hidden=True),
    ]
    return html.Div(children, id="cases-averted-card", className="card", hidden=True)


def keep(context: Context, fit: CaseFit) -> None:
    """Remember a fit's spread, or else why it has none."""
    try:
        context.memory["spread"] = list(spread_of(fit))
    except InputError as error:
        context.memory["spread"] = errors.sentence(error)


def _baseline(context: Context) -> Scenario | None:
    return None if context.pinned == context.scenario else context.pinned


def _key(context: Context) -> str:
    return cache.key(*(canonical(each) for each in (context.scenario, context.pinned) if each))


def start(context: Context, _: Any) -> None:
    context.memory["averting"] = _key(context)


def _draws(scenario: Scenario, spread: list[Any], baseline: Any) -> Sampling:
    other = None if baseline is None else Scenario(baseline)
    return affordable_sampling(scenario, Spread(*spread), SAMPLES, 0, True, other)


def _counted(context: Context, spread: Any) -> list[Any]:
    if isinstance(spread, str):
        raise InputError(spread)
    scenario, baseline = context.scenario, _baseline(context)
    comparison = comparison_of(scenario, baseline)
    Spread(*spread).caveats(scenario, None)
    if len(comparison.scenarios) == 1:
        return [widgets.note(NO_PROGRAMME)]
    first, last = (formatting.date(each, scenario.start) for each in comparison.span[:2])
    against = "the pinned scenario" if baseline else "no doses"
    what = f"From {first} to {last}, against {against}. Only the fitted parameters vary."
    if context.memory.get("averting") != _key(context):
        context.set("cases-avert", hidden=False)
        return [widgets.note(what)]
    found = jobs.advance(context, _draws, scenario, spread, baseline and baseline.to_dict())
    rows = [
        (label.capitalize(), *map(formatting.people, found.intervals[name] or [None] * 3))
        for name, label in impact_targets.labels(comparison).items()
    ]
    count = f"{len(found.outputs[impact_targets.EXTRA_DOSES]):,} draws"
    columns = count + " so far" * (not found.complete), "2.5%", "Median", "97.5%"
    return [widgets.table(columns, rows), *map(widgets.note, [what, *found.warnings])]


def render(context: Context) -> None:
    spread = context.memory.get("spread")
    context.set("cases-averted-card", hidden=not spread)
    context.set("cases-avert", hidden=True)
    if spread:
        try:
            children = _counted(context, spread)
        except InputError as error:
            children = [widgets.note(on_screen(errors.sentence(error)))]
        context.set("cases-averted", children=children)

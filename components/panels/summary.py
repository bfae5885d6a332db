"""The top of the page: what the scenario is, and what comes of it.

It travels as plain data for summary.js, since it changes on every move.
"""

import math
from collections.abc import Sequence
from typing import Any

from dash import html

from components.caching import cache, results
from components.protocol import jobs
from components.protocol.context import Context
from components.ui import errors, widgets
from epilexis.results.analysis import Reading
from epilexis.results.periodic import Periodic, is_periodic, repeats_exactly
from epilexis.scenarios.scenario import canonical
from epilexis.scenarios.to_system import system_of
from epilexis.text import findings, formatting, outlook
from epilexis.text.description import describe
from epilexis.text.outlook import Burden, Outlook
from epilexis.tools.seasons import Seasons
from solvers.errors import InputError

SIGNS = {"stable": "●", "unstable": "▲", "neutral": "◆", "undetermined": "?"}
# With more bands than this, the outlook waits for the request after the first picture.
QUICK_BANDS = 4


def badge(stability: str) -> html.Span:
    sign = html.Span(SIGNS[stability], **widgets.attributes(aria_hidden="true"))
    return html.Span([sign, " ", stability.capitalize()], className=f"badge {stability}")


def seasons(context: Context) -> Periodic | None:
    """Give a periodic scenario's results, or None while they are under way.

    They are worked on only once the controls are at rest, by a request with no other long work.
    """
    return jobs.advance(context, Seasons, context.scenario, when_idle=True)


def _foreseen(context: Context) -> Outlook | None:
    system = system_of(context.scenario)
    quick = system.changes or system.pressure_count <= QUICK_BANDS
    due = quick or context.continuing or context.paused
    key = cache.key("outlook", canonical(context.scenario))
    found = results.remembered(
        key, (lambda: context.from_analysis(outlook.foresee)) if due else None
    )
    if found is None:
        context.more(0.99)
        return None
    fate, title, detail, burden = found
    return Outlook(fate, title, detail, burden and Burden(*burden))


def _outlook(context: Context) -> dict[str, Any] | None:
    """Give the verdict and its numbers, or None while they are not known."""
    found = None if context.draft else _foreseen(context)
    if found is None:
        return None
    missing = "when the run has ended"
    try:
        if found.burden is None and (course := context.spare_course(context.scenario)):
            found = outlook.completed(found, course)
    except InputError as error:  # the views that need no run are still right
        missing = "the run cannot be made"
        context.warn(f"The run cannot be made. {errors.sentence(error)}")
    if is_periodic(context.scenario) and repeats_exactly(system_of(context.scenario)):
        found = outlook.over_seasons(found, seasons(context))
    return {
        "fate": found.fate,
        "title": found.title or "Not known yet",
        "detail": found.detail,
        "when": (found.burden.when if found.burden else missing).capitalize(),
        "numbers": findings.burden_numbers(found.burden, context.model),
    }


def _plain_labels(readings: Sequence[Reading]) -> dict[str, str]:
    values = {each.name: each.value for each in readings}
    with_it, without = values.get("Rv"), values.get("R0")
    if "Rv" in values and not (with_it and without and math.isclose(with_it, without)):
        return {"Rv": "With vaccination", "R0": "Without"}
    return {"Rv": "No vaccine in effect", "R0": "Cases per case"}


def _reading(reading: Reading, plain: dict[str, str], remark: str) -> dict[str, Any]:
    return {
        "name": reading.name,
        "symbol": reading.symbol,
        "label": "Stability says why" if reading.reason else plain.get(reading.name, reading.label),
        "meaning": f"{reading.reason or reading.label}. {remark}".strip(),
        "text": formatting.threshold(reading.value),
        "value": reading.value,
    }


def render(context: Context) -> None:
    """Call after the view: a run that only the summary needs gets the time that is left."""
    context.reply["description"] = describe(context.scenario)._asdict()
    readings = context.analysis().readings
    plain = _plain_labels(readings)
    context.reply["summary"] = {
        "readings": [_reading(each, plain, context.model.remark) for each in readings],
        "when": findings.thresholds_heading(context.scenario),
        "why": "seasons" if is_periodic(context.scenario) else "stability",
        "outlook": None,  # stands, should finding it fail
    }
    context.reply["summary"]["outlook"] = _outlook(context)

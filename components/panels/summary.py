"""The top of the page: what the scenario is, and what comes of it.

It travels as plain data for summary.js, since it changes on every move.
"""

from typing import Any

from dash import html

from components.caching import cache, results
from components.protocol import jobs
from components.protocol.context import Context
from components.ui import widgets
from epilexis.results.analysis import Reading
from epilexis.results.periodic import Periodic, is_periodic, repeats_exactly
from epilexis.scenarios.scenario import canonical
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting, outlook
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


def _numbers(burden: Burden | None, cases: str) -> list[dict[str, Any]]:
    prevalence, count, age = burden[:3] if burden else (None, None, None)
    return [
        {"name": name, "label": label, "value": value, "text": text}
        for name, label, value, text in (
            ("prevalence", "Infected", prevalence, formatting.percent(prevalence, 2)),
            ("cases", cases, count, formatting.people(count)),
            ("age", "Mean age at infection", age, formatting.age(age)),
        )
    ]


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
        context.warn(f"The run cannot be made. {error}")
    # A model that counts cases of its own may mean something else by them.
    cases = "Infections a year" if "cases" in context.model.outcomes else "Cases a year"
    if is_periodic(context.scenario) and repeats_exactly(system_of(context.scenario)):
        found = outlook.over_seasons(found, seasons(context))
    return {
        "fate": found.fate,
        "title": found.title or "Not known yet",
        "detail": found.detail,
        "when": (found.burden.when if found.burden else missing).capitalize(),
        "numbers": _numbers(found.burden, cases),
    }


def _reading(reading: Reading, vaccinated: bool, remark: str) -> dict[str, Any]:
    plain = {"Rv": "With vaccination", "R0": "Without" if vaccinated else "Cases per case"}
    return {
        "name": reading.name,
        "symbol": reading.symbol,
        "label": plain.get(reading.name, reading.label) if not reading.reason else reading.reason,
        "meaning": f"{reading.reason or reading.label}. {remark}".strip(),
        "text": formatting.threshold(reading.value),
        "value": reading.value,
    }


def _holds_for(context: Context, count: int) -> str:
    """Head the thresholds with the date that they hold for, and with what they leave out."""
    system = system_of(context.scenario)
    factors = [factor for each in system.variations.values() for factor in each.factors]
    aside = {
        "seasons": any(factor.periodic for factor in factors),
        "campaigns": system.campaigns,
        "imports": system.imports,
    }
    without = " or ".join(name for name, present in aside.items() if present)
    if system.changes:
        date = formatting.date(system.start, system.start)
        return f"In {date}, without {without}" if without else f"At the rates of {date}"
    if context.model.thresholds[0].quantity == "offspring":
        return "Of population growth, not infection"
    return f"Without {without}" if without else f"Reproduction number{'s' * (count > 1)}"


def render(context: Context) -> None:
    """Call after the view: a run that only the summary needs gets the time that is left."""
    context.reply["description"] = describe(context.scenario)._asdict()
    readings = context.analysis().readings
    vaccinated = any(each.name == "Rv" for each in readings)
    context.reply["summary"] = {
        "readings": [_reading(each, vaccinated, context.model.remark) for each in readings],
        "when": _holds_for(context, len(readings)),
        "why": "seasons" if is_periodic(context.scenario) else "stability",
        "outlook": None,  # stands, should finding it fail
    }
    context.reply["summary"]["outlook"] = _outlook(context)

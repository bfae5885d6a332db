"""The strip above every view: the thresholds, and a badge for each equilibrium."""

from typing import Any

from dash import html

from components.caching import cache, results
from components.protocol.context import Context
from components.ui import formatting, widgets
from epilexis.scenarios.scenario import canonical
from epilexis.scenarios.to_system import system_of

SIGNS = {"stable": "●", "unstable": "▲", "neutral": "◆", "undetermined": "?"}
# With more bands than this, verdicts wait for the request after the first picture.
QUICK_BANDS = 4


def badge(stability: str) -> html.Span:
    sign = html.Span(SIGNS[stability], **widgets.attributes(aria_hidden="true"))
    return html.Span([sign, " ", stability.capitalize()], className=f"badge {stability}")


def _verdict(title: str, stability: str, sentence: str) -> dict[str, str]:
    detail = sentence.removeprefix(stability.capitalize()).lstrip(".: ")
    return {"title": title, "stability": stability, "sign": SIGNS[stability], "detail": detail}


def _verdicts(context: Context) -> list[dict[str, str]] | None:
    def compute() -> list[dict[str, str]]:
        found = context.analysis().equilibria
        return [_verdict(each.title, each.stability, each.sentence) for each in found]

    quick = system_of(context.scenario).pressure_count <= QUICK_BANDS
    key = cache.key("verdicts", canonical(context.scenario))
    due = quick or context.continuing or context.paused
    return results.remembered(key, compute if due else None)


def render(context: Context) -> None:
    """Plain data for summary.js: this changes on every move, and components would cost more."""
    analysis = context.analysis()
    readings: list[dict[str, Any]] = [
        {
            "name": each.name,
            "symbol": each.symbol,
            "label": each.reason or each.label,
            "text": formatting.threshold(each.value),
            "value": each.value,
        }
        for each in analysis.readings
    ]
    verdicts = _verdicts(context)
    if verdicts is None:
        context.more(0.99)
    context.reply["summary"] = {
        "readings": readings,
        "verdicts": verdicts,
        "remark": " ".join(analysis.notes) if verdicts == [] else analysis.remark,
    }

"""How to read and use the page, and which model has which parameter."""

import json
from typing import Any

from dash import html

from components.protocol.context import View
from components.ui import widgets
from solvers.model.declaration import Model
from solvers.papers import MODELS

READING = {
    "The heatmap": "Time runs across and age upwards, so people born together move along a "
    "diagonal. Each cell is a mean over its ages and dates. The colour bar gives the scale, which "
    "is stretched at the low end where most cells would otherwise be dark.",
    "Infected": "Prevalence: the share of those alive who carry the infection, latent or not.",
    "Cases a year": "New infections by contact, whether or not anyone would report them.",
    "R₀ and Rν": "How many cases one case causes where nobody has had the infection, without and "
    "with vaccination. Above 1, a few cases start an epidemic.",
    "In the long run": "The numbers of the steady state that the scenario settles at, which may "
    "take longer than the run. Where it has none, they are means over the run's years.",
    "Stable": "Under Stability: a state that returns after a small disturbance. It is not a word "
    "of praise, since a stable endemic state means that the infection stays.",
    "The yearly cycle": "With seasons, the pattern in which every year is like the last. Where it "
    "is unstable, years come to differ. R over the seasons says whether the infection can invade.",
    "Draft": "A quicker, coarser result, shown while you drag. The full one follows.",
}
USING = {
    "Change": "Drag a slider or type in its box. The small plot beside it opens its curve by age.",
    "Look closer": "Drag across a figure to zoom, and double-click to zoom out. Click the heatmap "
    "for that year's ages and that cohort's life.",
    "Compare": "The dotted line is the run before your last change. Pin keeps one for longer.",
    "Go back": "Undo (Ctrl+Z) takes back a change, and the browser's Back a change of tab.",
    "Share": "Copy link holds the scenario, the pinned one and the view. File has Save, a report "
    "to print, and the Python behind the view.",
    "Keyboard": "The first Tab offers a jump to the sliders, which follow the arrow keys.",
}


def _terms(title: str, terms: dict[str, str], *more: Any) -> html.Div:
    entries = [part for term, text in terms.items() for part in (html.Dt(term), html.Dd(text))]
    return html.Div([html.H2(title), html.Dl(entries, className="terms"), *more], className="card")


def _row(model: Model) -> list[Any]:
    marks = widgets.attributes(
        data_action="model.value",
        data_value=json.dumps(model.name),
        aria_label=f"Open {model.title}",
    )
    symbols = ", ".join(
        f"{each.label.lower()} {each.symbol}{'(a)' * each.by_age}"
        for each in model.parameters
        if not each.optional
    )
    button = html.Button("Open", id=f"help-open-{model.name}", disable_n_clicks=True, **marks)
    return [
        [html.B(model.title), html.Br(), model.source],
        symbols,
        button,
    ]


def layout() -> Any:
    lessons = html.Button(
        "Take a guided lesson", disable_n_clicks=True, **widgets.attributes(data_view="lessons")
    )
    models = [
        html.H2("Which model has what"),
        widgets.table(["Model", "Parameters", "Try it"], map(_row, MODELS.values())),
    ]
    return [
        widgets.grid(_terms("Reading the page", READING), _terms("Using it", USING, lessons)),
        html.Div(models, className="card"),
    ]


VIEW = View("help", "Help", "Help", layout, lambda context: None)

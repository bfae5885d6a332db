"""What the data views have in common: curves beside the scenario's, a matrix, facts and notes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from dash import dcc, html

from components.protocol.context import Context
from components.ui import widgets
from components.views.data.data_files import on_screen
from epilexis.inputs.limits import MAX_PEOPLE
from epilexis.plots import figures
from epilexis.scenarios.scenario import spec_of
from epilexis.scenarios.shapes import parse_curve
from epilexis.text import curve_summaries, formatting

_UNITS = {"mortality": "Deaths per person a year", "fertility": "Births per person a year"}
_FIGURES = {
    "population": ("Population", "{:,.0f}"),
    "median_age": ("Median age", "{:.1f} years"),
    "growth": ("Growth", "{:+.2%} a year"),
    "life_expectancy": ("Life expectancy", "{:.1f} years"),
    "total_fertility": ("Total fertility", "{:.2f} children per woman"),
    "dominant_eigenvalue": ("Dominant eigenvalue", "{:.4g}"),
}


def keep_toggle(view: str) -> dcc.Checklist:
    return widgets.toggle(f"{view}-keep", "Keep R₀", on=True)


def facts(pairs: Mapping[str, str]) -> html.Dl:
    items = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in pairs.items()]
    return html.Dl(items, className="facts")


def summary_facts(summary: Mapping[str, Any]) -> html.Dl:
    shown = {
        name: form.format(summary[key]) for key, (name, form) in _FIGURES.items() if key in summary
    }
    if sums := summary.get("row_sums"):
        shown["Row sums"] = " to ".join(formatting.number(end(sums)) for end in (min, max))
    return facts(shown)


def notes(lines: Iterable[str]) -> html.Ul:
    return html.Ul([html.Li(on_screen(line)) for line in lines], className="notes")


def curve_figure(context: Context, name: str, curve: Any = None, label: str = "") -> figures.Figure:
    """A curve that was read, over the scenario's own; either may be missing."""
    max_age, own = context.scenario.max_age, spec_of(context.scenario).parameters.get(name)
    read = None if curve is None else parse_curve(curve, name, MAX_PEOPLE, max_age, dated=True)
    date, traces = context.scenario.start, []
    if read and own and read.document() == own.document():
        own = None
    for shape, *style in (
        (read, label, figures.BLUE, "solid"),
        (own, "Scenario", figures.GREY, "dash"),
    ):
        if shape is not None:
            # A table that is not in use yet is shown for its own first year.
            shown = -math.inf if shape is read and own else date
            outline = curve_summaries.outline(shape, max_age, shown)
            traces.append(figures.line(outline["ages"], outline["values"], *style, showlegend=True))
    unit = _UNITS.get(name) or context.model.parameter(name).unit.capitalize()
    scale = {"type": "log", "dtick": 1} if name == "mortality" else {"rangemode": "tozero"}
    return figures.figure(traces, "Age (years)", figures.axis(unit, **scale), name, showlegend=True)


def pyramid_figure(pyramid: Mapping[str, Any]) -> figures.Figure:
    """Draw steps of people per year of age, with age upwards."""
    ages, values = np.repeat(pyramid["ages"], 2)[1:], np.repeat(pyramid["values"], 2)[:-1]
    trace = figures.line(values, ages, "As read", fill="tozerox")
    return figures.figure(
        [trace], figures.counts("People per year of age"), "Age (years)", "people"
    )


def series_figure(series: Mapping[str, Any], title: str, scale: float = 1.0) -> figures.Figure:
    trace = figures.line(series["times"], scale * np.array(series["values"]), "As read")
    trace |= {"mode": "lines+markers", "xhoverformat": ".7~g"}
    trace["line"]["shape"] = "hv" if series["interpolation"] == "step" else "linear"
    years = figures.axis("Year", separatethousands=False, exponentformat="none")
    return figures.figure([trace], years, figures.axis(title, rangemode="tozero"), title)

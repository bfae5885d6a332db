"""The infected by age and by time since infection."""

from typing import Any

import numpy as np

from components.protocol.context import Context, View
from components.ui import widgets
from components.views.shared import clock
from epilexis.plots import figures


def layout() -> Any:
    return [
        widgets.toolbar(
            widgets.toggle("triangle-log", "Log scale", on=True), clock.layout("triangle-year")
        ),
        widgets.graph("triangle", "Infected, by age and time since infection", "tall"),
        widgets.note(
            "Nobody has been infected for longer than they have lived, which cuts off the lower "
            "corner. The axis ends where fewer than one infection in 100,000 still lasts."
        ),
    ]


def render(context: Context) -> None:
    course, (_, year) = context.course, clock.read(context, "triangle-year")
    traces = []
    if year <= course.time_edges[-1]:
        lags, density = course.infection_age_density(year)
        unit = "people per year², of age and infection"
        # A cell that the diagonal only grazes is empty too, and would show as a dark speck.
        impossible = (lags[1:] > course.age_edges[1:, None]) & (density <= 1e-7 * density.max())
        trace = figures.heatmap(
            lags,
            course.age_edges,
            np.where(impossible, np.nan, density),
            unit,
            float(density.max()) or 1.0,
            across="infected for",
            hoverongaps=False,
        )
        traces.append(trace)
    x = figures.axis("Time since infection (years)", showgrid=False)
    y = figures.axis("Age (years)", showgrid=False)
    figure = figures.figure(traces, x, y, context.scenario.max_age, meta={"log": "triangle-log"})
    context.draw("triangle", figure)


VIEW = View(
    "infection_age",
    "Infection age",
    "Time course",
    layout,
    render,
    options=("triangle-year",),
    local=("triangle-log",),
    suits=lambda model: model.tracks_infection_age,
)

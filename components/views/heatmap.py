"""The age–time heatmap, with totals, one year's age profile and one cohort's life."""

from typing import Any

import numpy as np
from dash import html
from scipy.ndimage import map_coordinates

from components import figures, formatting, widgets
from components.views import clock, quantities
from components.views.base import Context, View
from components.views.quantities import Quantity
from epilexis import export
from epilexis.course import FRAMES, TimeCourse
from solvers.curves import Array
from solvers.errors import InputError


def layout() -> Any:
    return [
        widgets.toolbar(
            widgets.select("heatmap-quantity", "Show"),
            widgets.select("heatmap-measure", "As", quantities.MEASURES),
            widgets.toggle("heatmap-log", "Log scale"),
            widgets.toggle("heatmap-lock", "Lock scale"),
            clock.layout("heatmap-year"),
        ),
        html.Div(
            [
                widgets.graph("heatmap", "Age and time"),
                html.Div(
                    [widgets.graph("profile", "Age profile"), widgets.graph("cohort", "Cohort")],
                    id="heatmap-slices",
                    hidden=True,
                ),
            ],
            className="lexis",
        ),
        html.Div(
            [
                widgets.graph("totals-infected", "Infected, all ages"),
                widgets.graph("totals-others", "Not infected, all ages"),
            ],
            className="totals",
        ),
        html.Div(
            [
                html.Span(id="heatmap-hint", className="note"),
                widgets.button("heatmap-close", "Hide the profiles", hidden=True),
                widgets.button("download-by-age", "All results by age, CSV"),
                widgets.button("download-totals", "Totals, CSV"),
            ],
            className="footer",
        ),
    ]


def years_axis(horizon: float) -> dict[str, Any]:
    return figures.axis("Year", range=[0, horizon])


def totals_lines(context: Context, course: TimeCourse, infected: bool, **style: Any) -> list[Any]:
    return [
        figures.line(
            course.times, course.totals[each.name], each.label, figures.colour(each.name), **style
        )
        for each in context.model.shown
        if each.infected == infected and each.name in course.totals
    ]


def _scale_top(context: Context, quantity: Quantity, values: Array) -> float:
    """The top of the colour scale: the highest value, or what it was when it was locked."""
    subject = [context.model.name, quantity.key, quantity.share]
    kept = context.memory.get("scale")
    if not (context.options.get("heatmap-lock") and kept and kept[0] == subject and kept[1]):
        kept = context.memory["scale"] = [subject, float(values.max(initial=0))]
    return float(kept[1])


def _cohort(course: TimeCourse, values: Array, born: float) -> tuple[Array, Array]:
    """Ages, and the values along the diagonal of those born in that year."""
    ages, years = figures.middles(course.age_edges), figures.middles(course.time_edges)
    rows = np.flatnonzero((born + ages >= 0) & (born + ages <= course.time_edges[-1]))
    columns = np.interp(born + ages[rows], years, np.arange(len(years)))
    return ages[rows], map_coordinates(values, [rows, columns], order=1, mode="nearest")


def _slices(context: Context, quantity: Quantity, values: Array) -> list[dict[str, Any]]:
    """Draw the chosen year and cohort, and give their marks on the heatmap."""
    course, max_age = context.course, context.scenario.max_age
    frame, year = clock.read(context, "heatmap-year")
    if frame != context.memory.setdefault("frame", FRAMES - 1):
        context.memory.update(frame=frame, slices=True)
    wanted = bool(context.memory.get("slices"))
    context.set("heatmap-slices", hidden=not wanted)
    context.set("heatmap-close", hidden=not wanted)
    hint = "Click for a year and a cohort. Drag to zoom; double-click to zoom out."
    context.set("heatmap-hint", children=hint)
    if not wanted:
        return []
    born, reached = float(context.memory.get("born", 0.0)), frame < values.shape[1]
    ages = figures.middles(course.age_edges)
    lines = {
        "profile": [(ages, values[:, frame])] if reached else [],
        "cohort": [_cohort(course, values, born)] if values.size else [],
    }
    for graph, found in lines.items():
        traces = [figures.line(x, y, quantity.label, quantity.colour) for x, y in found]
        x = figures.axis("Age (years)", range=[0, max_age])
        y = figures.axis(quantity.unit, rangemode="tozero")
        if graph == "profile" and values.size:  # one range for all years, so that play is steady
            y["range"] = [0, 1.05 * float(values.max()) or 1]
        context.draw(graph, figures.figure(traces, x, y, quantity))
    title = f"Age profile in year {formatting.number(year, 4)}"
    context.set("profile-title", children=title if reached else f"{title}: not reached")
    context.set("cohort-title", children=f"Life of those born in year {formatting.number(born)}")
    marked = figures.rule(x=year, colour="#ffffff")
    diagonal = {**marked, "yref": "y", "x0": born, "x1": born + max_age, "y0": 0, "y1": max_age}
    return [marked, diagonal]


def render(context: Context) -> None:
    scenario, course = context.scenario, context.course
    quantity = quantities.chosen(context, "heatmap")
    values, top = quantity.of(course), None
    if values.size:
        top = _scale_top(context, quantity, values)
    log = bool(context.options.get("heatmap-log"))
    trace = figures.heatmap(course.time_edges, course.age_edges, values, quantity.unit, top, log)
    extent = scenario.model, scenario.horizon, scenario.max_age
    context.draw(
        "heatmap",
        figures.figure(
            [trace] if values.size else [],
            years_axis(scenario.horizon) | {"showgrid": False},
            figures.axis("Age (years)", range=[0, scenario.max_age], showgrid=False),
            extent,
            shapes=_slices(context, quantity, values),
        ),
    )
    context.set("heatmap-title", children=f"{quantity.label}, by age and year")
    for graph, infected in ("totals-infected", True), ("totals-others", False):
        traces = totals_lines(context, course, infected)
        x, y = years_axis(scenario.horizon), figures.counts("People")
        context.draw(graph, figures.figure(traces, x, y, extent, showlegend=True))


def _clicked(context: Context, click: Any) -> None:
    year, age = (formatting.parse(click["points"][0][key], "click") for key in "xy")
    context.set("heatmap-year", value=clock.frame_at(context, year))
    context.memory.update(slices=True, born=round(year - age, 9))


def _whole_course(context: Context) -> TimeCourse:
    course = context.course
    if "progress" in context.reply:
        raise InputError("The run is not finished. Let it end, then download.")
    return course


VIEW = View(
    "heatmap",
    "Heatmap",
    "Time course",
    layout,
    render,
    options=("heatmap-quantity", "heatmap-measure", "heatmap-log", "heatmap-lock", "heatmap-year"),
    actions={
        "heatmap.clickData": _clicked,
        "heatmap-close.n_clicks": lambda context, _: context.memory.update(slices=False),
        "download-by-age.n_clicks": lambda context, _: context.download(
            "by_age.csv", export.by_age_table(_whole_course(context)).to_csv()
        ),
        "download-totals.n_clicks": lambda context, _: context.download(
            "totals.csv", export.totals_table(_whole_course(context)).to_csv()
        ),
    },
)

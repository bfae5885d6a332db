"""The age–time heatmap, with totals, one year's age profile and one cohort's life."""

from typing import Any

import numpy as np
from dash import html

from components.protocol.context import Context, View
from components.ui import figures, formatting, widgets
from components.views.shared import clock, quantities
from components.views.shared.quantities import Quantity
from epilexis.export import time_course
from epilexis.results.time_course import FRAMES, TimeCourse
from solvers.errors import InputError
from solvers.numerics.curves import Array

AGE_RANGES = {"fit": "Most affected", "all": "All"}
SHOWN_SHARE = 0.95  # of the quantity, that the most affected ages hold


def layout() -> Any:
    totals = [
        widgets.graph("totals-infected", "Infected"),
        widgets.graph("totals-others", "Others"),
    ]
    slices = [widgets.graph("profile", "Age profile"), widgets.graph("cohort", "Cohort")]
    return [
        widgets.toolbar(
            widgets.select("heatmap-quantity", "Show"),
            widgets.select("heatmap-measure", "As", quantities.MEASURES),
            widgets.select("heatmap-ages", "Ages", AGE_RANGES),
            widgets.toggle("heatmap-log", "Log"),
            widgets.toggle("heatmap-lock", "Lock scale"),
            clock.layout("heatmap-year"),
        ),
        html.Div(
            [
                widgets.graph("heatmap", "Age and time"),
                html.Div(slices, id="heatmap-slices", hidden=True),
                html.Div(totals, className="totals"),
            ],
            className="lexis",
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


def _totals(context: Context, graph: str, infected: bool, zoom: Any) -> None:
    """The key is in the title, which leaves the small plot its height."""
    course, colours = context.course, figures.colours(context.model)
    shown = [each for each in context.model.shown if each.infected == infected]
    traces = [
        figures.line(course.times, course.totals[each.name], each.label, colours[each.name])
        for each in shown
    ]
    y, more = figures.counts("People"), {}
    if not infected and len(shown) == 2:  # the immune may be twenty times the susceptible
        y, traces[1]["yaxis"] = figures.counts(shown[0].label), "y2"
        more["yaxis2"] = figures.counts(
            shown[1].label, overlaying="y", side="right", showgrid=False, tickmode="auto"
        )
    x = years_axis(context.scenario.horizon)
    context.draw(graph, figures.figure(traces, x, y, zoom, showlegend=False, **more))
    key = [
        html.Span(f"{each.label} ", className="key", style={"--key": colours[each.name]})
        for each in shown
    ]
    context.set(f"{graph}-title", children=key)


def _oldest_shown(context: Context, quantity: Quantity, values: Array) -> float:
    """Fitted once for each scenario and quantity, so that the axis holds still during a drag."""
    scenario = context.scenario
    subject = [scenario.model, scenario.name, scenario.max_age, quantity.key, quantity.share]
    if context.options.get("heatmap-ages") == "all":
        context.memory.pop("ages", None)
        return scenario.max_age
    if (kept := context.memory.get("ages")) and kept[0] == subject:
        return float(kept[1])
    running = np.cumsum(values.sum(axis=1))
    age = context.course.age_edges[1 + np.searchsorted(running, SHOWN_SHARE * running[-1])]
    tenths = np.ceil(10 * age / scenario.max_age) + 1
    oldest = float(scenario.max_age * (tenths / 10 if tenths < 8 and running[-1] else 1))
    if "progress" not in context.reply:
        context.memory["ages"] = [subject, oldest]
    return oldest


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
    return ages[rows], np.array([np.interp(born + ages[row], years, values[row]) for row in rows])


def _slices(
    context: Context, quantity: Quantity, values: Array, oldest: float
) -> list[dict[str, Any]]:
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
        x = figures.axis("Age (years)", range=[0, oldest])
        y = figures.axis(quantity.unit, rangemode="tozero")
        if context.options.get("heatmap-lock") and "scale" in context.memory:
            y["range"] = [0, 1.05 * context.memory["scale"][1] or 1]
        context.draw(graph, figures.figure(traces, x, y, quantity))
    title = f"Age profile in year {formatting.number(year, 4)}"
    context.set("profile-title", children=title if reached else f"{title}: not reached")
    context.set("cohort-title", children=f"Born in year {formatting.number(born)}")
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
    oldest = _oldest_shown(context, quantity, values)
    context.draw(
        "heatmap",
        figures.figure(
            [trace] if values.size else [],
            years_axis(scenario.horizon) | {"showgrid": False},
            figures.axis("Age (years)", range=[0, oldest], showgrid=False),
            extent,
            shapes=_slices(context, quantity, values, oldest),
        ),
    )
    context.set("heatmap-title", children=f"{quantity.label}, by age and year")
    _totals(context, "totals-infected", True, extent)
    _totals(context, "totals-others", False, extent)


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
    options=tuple(
        f"heatmap-{name}" for name in ("quantity", "measure", "ages", "log", "lock", "year")
    ),
    actions={
        "heatmap.clickData": _clicked,
        "heatmap-close.n_clicks": lambda context, _: context.memory.update(slices=False),
        "download-by-age.n_clicks": lambda context, _: context.download(
            "by_age.csv", time_course.by_age_table(_whole_course(context)).to_csv()
        ),
        "download-totals.n_clicks": lambda context, _: context.download(
            "totals.csv", time_course.totals_table(_whole_course(context)).to_csv()
        ),
    },
)

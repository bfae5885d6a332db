"""Where behaviour changes: equilibria along one parameter, and a map over two."""

import csv
import io
from dataclasses import replace
from typing import Any

from dash import html

from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import widgets
from components.views.tools.sweep_axes import (
    clicked,
    parameter_choices,
    read_axis,
    with_bases,
    with_levels,
)
from epilexis.plots import sweep_figures
from epilexis.plots.sweep_figures import MARKS, Axis
from epilexis.results.periodic import is_periodic
from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting, notation
from epilexis.tools.regimes import Charting, RegimeMap
from epilexis.tools.sweep_results import Sweep
from epilexis.tools.sweeps import sweep_job
from solvers.errors import InputError

FIRST, SECOND, NONE = "bifurcations-first", "bifurcations-second", "none"
CELLS = "bifurcations-cells"
MAP_SIZES = {str(side): f"{side} × {side}" for side in (33, 17, 49)}


def layout() -> Any:
    def controls(key: str, label: str) -> Any:
        boxes = widgets.entry(f"{key}-from", "From"), widgets.entry(f"{key}-to", "To")
        return html.Div([widgets.select(key, label), *boxes], className="toolbar axis")

    downloads = {"download-sweep": "Diagram, CSV", "download-map": "Map, CSV"}
    hint = "Solid is stable, dashed unstable. Click a figure to move the sliders there."
    opens = html.Span("Click a point to see its epidemics", className="note")
    return [
        widgets.toolbar(controls(FIRST, "Along"), controls(SECOND, "Map against")),
        *jobs.body(
            "bifurcations",
            widgets.graph("once-a-year", "Once a year, in the long run", beside=[opens]),
            widgets.grid(
                widgets.graph("diagram", "Equilibria"), widgets.graph("regimes", "In the long run")
            ),
            html.Div(id="bifurcations-found", className="card"),
            jobs.footer(
                "bifurcations-note", hint, downloads, widgets.select(CELLS, "Map", MAP_SIZES)
            ),
        ),
    ]


def _axes(context: Context) -> list[Axis]:
    choices = parameter_choices(context)
    first = context.choice(FIRST, choices)
    others = {name: label for name, label in choices.items() if name != first}
    second = context.choice(SECOND, {NONE: "Nothing", **others})
    for name in f"{SECOND}-from-field", f"{SECOND}-to-field", f"{CELLS}-field", "download-map":
        context.set(name, hidden=second == NONE)
    chosen = {FIRST: first, SECOND: second}
    axes = [read_axis(context, key, name) for key, name in chosen.items() if name != NONE]
    return with_bases(context.scenario, axes)


def _sweep(context: Context, axis: Axis) -> Sweep:
    scenario = with_levels(context.scenario, {axis.name: axis.base})
    return jobs.advance(context, sweep_job, scenario, axis.name, axis.factors)


def _map(context: Context, axes: list[Axis]) -> RegimeMap:
    scenario = with_levels(context.scenario, {axis.name: axis.base for axis in axes})
    ranges = {axis.name: axis.factors for axis in axes}
    return jobs.advance(context, Charting, scenario, ranges, int(context.choice(CELLS, MAP_SIZES)))


def _diagram(context: Context, axis: Axis) -> None:
    found = _sweep(context, axis)
    context.draw("diagram", sweep_figures.diagram(found, axis))
    seasonal = is_periodic(context.scenario)
    context.set("diagram-title", children=sweep_figures.title(found))
    context.draw("once-a-year", sweep_figures.once_a_year(found, axis) if seasonal else None)
    context.set("bifurcations-found", children=_findings(found, axis, context.paused))


def _findings(found: Sweep, axis: Axis, paused: bool) -> list[Any]:
    rows = [
        (
            MARKS[point.kind][0],
            formatting.number(axis.base * point.factor, 4),
            formatting.number(axis.base * point.factor / axis.current if axis.current else None, 4),
            formatting.percent(point.prevalence),
            formatting.number(point.period, 4),
        )
        for point in found.bifurcations
    ]
    columns = "Bifurcation", axis.symbol, "× now", "Infected", "Period (years)"
    if not found.complete:  # its caveats are mostly about points that it has yet to refine
        state = "Stopped before the end. Resume to find any more." if paused else "Still searching…"
        return [widgets.table(columns, rows) if rows else None, widgets.note(state)]
    table = widgets.table(columns, rows) if rows else html.P("No bifurcation in this range.")
    return [table, *map(widgets.note, found.warnings)]


def _regimes(context: Context, axes: list[Axis]) -> None:
    found = _map(context, axes)
    context.draw("regimes", sweep_figures.regimes(found, axes))
    if found.complete:
        context.warn(*found.warnings)


def render(context: Context) -> None:
    labels = notation.labels(spec_of(context.scenario))
    with jobs.errors_in_view(context, "bifurcations", **labels):
        axes = _axes(context)
        _diagram(context, axes[0])
        if len(axes) == 2:
            _regimes(context, axes)
        else:
            context.draw("regimes", None)


def _move(context: Context, click: Any, keys: str) -> None:
    point, axes = click["points"][0], _axes(context)
    levels = {axis.name: clicked(axis, point[key]) for axis, key in zip(axes, keys, strict=False)}
    labels = notation.labels(spec_of(context.scenario))
    moved = [
        f"{labels[name]} is now {formatting.number(level, 4)}." for name, level in levels.items()
    ]
    context.apply(with_levels(context.scenario, levels), " ".join(moved))


def _open(context: Context, click: Any) -> None:
    """Move to a point of the once-a-year diagram, and show its epidemics."""
    _move(context, click, "x")
    context.reply["view"] = "seasons"


def _in_slider_units(text: str, axes: list[Axis]) -> str:
    """Turn a job's columns of factors into the values that the figure shows."""
    columns, *rows = csv.reader(io.StringIO(text))
    for axis in axes:
        at = columns.index(f"{axis.name}_factor")
        columns[at] = axis.name
        for row in rows if axis.base != 1 else ():
            row[at] = row[at] and f"{axis.base * float(row[at]):.12g}"
    written = io.StringIO()
    csv.writer(written).writerows([columns, *rows])
    return written.getvalue()


def _sweep_csv(context: Context) -> str:
    axis = _axes(context)[0]
    return _in_slider_units(_sweep(context, axis).to_csv(), [axis])


def _map_csv(context: Context) -> str:
    axes = _axes(context)
    if len(axes) < 2:
        raise InputError("Choose a second parameter first.")
    return _in_slider_units(_map(context, axes).to_csv(), axes)


def _python(context: Context, script: Script) -> None:
    # A script scales the scenario's own values, unless no factor on one reaches its range.
    axes = [
        replace(axis, base=axis.current) if axis.current * sum(axis.span) > 0 else axis
        for axis in _axes(context)
    ]
    moved = {axis.name: axis.base for axis in axes if axis.base != axis.current}
    first, scenario = axes[0], context.scenario
    along = {first.name: first.base} if first.name in moved else {}
    base = script.scenario("base", with_levels(scenario, along))
    script.plot("diagram", script.result("found", "sweep", base, first.name, first.factors))
    if axes[1:]:
        base = script.scenario("map_base", with_levels(scenario, moved))
        ranges, points = {a.name: a.factors for a in axes}, int(context.choice(CELLS, MAP_SIZES))
        script.plot("regimes", script.result("mapped", "regime_map", base, ranges, points=points))


VIEW = View(
    "bifurcations",
    "Bifurcations",
    "Tools",
    layout,
    render,
    options=(CELLS, *(key + part for key in (FIRST, SECOND) for part in ("", "-from", "-to"))),
    actions={
        "diagram.clickData": lambda context, click: _move(context, click, "x"),
        "once-a-year.clickData": _open,
        "regimes.clickData": lambda context, click: _move(context, click, "xy"),
        "download-sweep.n_clicks": jobs.download_action("sweep.csv", _sweep_csv),
        "download-map.n_clicks": jobs.download_action("map.csv", _map_csv),
    },
    python=_python,
)

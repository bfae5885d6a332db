"""Where behaviour changes: equilibria along one parameter, and a map over two."""

import csv
import io
from itertools import groupby
from typing import Any

import numpy as np
from dash import html
from scipy.ndimage import distance_transform_edt

from components.protocol import jobs
from components.protocol.context import Context, View
from components.ui import widgets
from components.views.stability import season_figures
from components.views.tools.sweep_axes import (
    Axis,
    parameter_choices,
    read_axis,
    with_bases,
    with_levels,
)
from epilexis.plots import figures
from epilexis.results.periodic import is_periodic
from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting, notation
from epilexis.tools.regimes import Charting, RegimeMap
from epilexis.tools.sweep_results import Sweep, is_wide
from epilexis.tools.sweeps import sweep_job
from solvers.errors import InputError
from solvers.numerics.curves import Array

FIRST, SECOND, NONE = "bifurcations-first", "bifurcations-second", "none"
CELLS = "bifurcations-cells"
MAP_SIZES = {str(side): f"{side} × {side}" for side in (33, 17, 49)}
KINDS = {
    "endemic": ("Endemic", figures.RED),
    "disease_free": ("Disease-free", figures.BLUE),
    "trivial": ("Nobody alive", figures.GREY),
    "continuum": ("One of a family", figures.PURPLE),
}
DASHES = {"stable": "solid", "unstable": "dash", "neutral": "dashdot", "undetermined": "dot"}
MARKS = {
    "transcritical": ("Transcritical", "square"),
    "hopf": ("Hopf", "circle"),
    "fold": ("Fold", "diamond"),
    "period_doubling": ("Period doubling", "triangle-up"),
    "torus": ("Torus", "circle"),
}
REGIMES = {
    "dies_out": ("Dies out", figures.BLUE),
    "endemic": ("Endemic", figures.RED),
    "cycles": ("Cycles", "#f0d25a"),
    "extinct": ("Extinct", figures.GREY),
    "unbounded": ("Unbounded", figures.GREEN),
    "undetermined": ("Undetermined", figures.PURPLE),
}
NOW = {
    "text": "Now",
    "textposition": "end",
    "textangle": 0,
    "xanchor": "left",
    "yanchor": "top",
    "font": {"color": figures.GREY},
}
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "tracegroupgap": 0}
INK = "#1c2430"  # on the map's own colours, whatever the theme


def layout() -> Any:
    def controls(key: str, label: str) -> Any:
        boxes = widgets.entry(f"{key}-from", "From"), widgets.entry(f"{key}-to", "To")
        return html.Div([widgets.select(key, label), *boxes], className="toolbar axis")

    downloads = {"download-sweep": "Diagram, CSV", "download-map": "Map, CSV"}
    hint = "Solid is stable, dashed unstable. Click a figure to move the sliders there."
    return [
        widgets.toolbar(controls(FIRST, "Along"), controls(SECOND, "Map against")),
        *jobs.body(
            "bifurcations",
            widgets.graph("once-a-year", "Once a year, in the long run"),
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


def _branches(found: Sweep, base: float) -> list[figures.Trace]:
    """The legend names only the kinds, which keeps it to one line."""
    traces = []
    for branch in found.branches:
        label, colour = KINDS[branch.kind]
        name, dash = f"{label}, {branch.stability}", DASHES[branch.stability]
        line = figures.line(base * branch.factors, 100 * branch.prevalence, name, colour, dash)
        traces.append(line | {"legendgroup": label, "showlegend": False})
    for label, colour in (KINDS[kind] for kind in dict.fromkeys(b.kind for b in found.branches)):
        traces.append(figures.line([np.nan], [np.nan], label, colour, legendgroup=label))
    return traces


def _cycles(found: Sweep, base: float) -> list[figures.Trace]:
    """A band for each stretch that cycles. Open markers are ranges that had not settled."""
    stretch_of = np.cumsum(np.array(found.regimes) != "cycles")
    traces: list[figures.Trace] = []
    for _, run in groupby(found.cycles, lambda c: stretch_of[found.factors.searchsorted(c.factor)]):
        cycles = list(run)
        ends = [(c, c.highest) for c in cycles] + [(c, c.lowest) for c in reversed(cycles)]
        symbols = ["circle" if cycle.settled else "circle-open" for cycle, _ in ends]
        style: dict[str, Any] = {
            "mode": "lines+markers",
            "marker": {"size": 5, "symbol": symbols, "color": figures.ORANGE},
            "line": {"width": 0},
            "fill": "toself",
            "fillcolor": f"{figures.ORANGE}38",
            "hoveron": "points",
            "legendgroup": "cycles",
            "showlegend": not traces,
        }
        x, y = zip(*((base * cycle.factor, 100 * end) for cycle, end in ends), strict=True)
        traces.append(figures.line(x, y, "Cycles", **style))
    return traces


def _once_a_year(found: Sweep, axis: Axis) -> figures.Figure:
    traces, y = season_figures.once_a_year(found, axis.base)
    shapes = [
        figures.rule(x=axis.base * p.factor, colour=figures.GREEN) for p in found.bifurcations
    ]
    shapes.append(figures.rule(x=axis.current) | {"label": NOW})
    more: dict[str, Any] = {"shapes": shapes, "showlegend": True, **jobs.CLICK_BY_X}
    return figures.figure(traces, axis.drawn(), y, (axis.name, axis.span), **more)


def _diagram(context: Context, axis: Axis) -> None:
    found = _sweep(context, axis)
    traces = [*_cycles(found, axis.base), *_branches(found, axis.base)]
    labels: list[dict[str, Any]] = []
    for point in found.bifurcations:
        name, symbol = MARKS[point.kind]
        x, y = axis.base * point.factor, 100 * point.prevalence
        traces.append(figures.points([x], [y], name, figures.GREEN, symbol, showlegend=False))
        # Labels take turns in height, so that close ones stay apart. Under zero there is room.
        lean = {
            "ax": 28 if axis.share(x) < 0.15 else -24,
            "ay": -56 + 22 * (len(labels) % 2) if y else 20,
        }
        place = {"x": np.log10(x) if is_wide(*axis.span) else x, "y": y, **lean}
        labels.append({"text": name, "arrowcolor": figures.GREY, "arrowwidth": 1, **place})
    figure = figures.figure(
        traces,
        axis.drawn(),
        figures.axis("Infected share", ticksuffix="%"),
        (axis.name, axis.span),
        annotations=labels,
        shapes=[figures.rule(x=axis.current) | {"label": NOW}],
        showlegend=True,
        legend=LEGEND,
        **jobs.CLICK_BY_X,
    )
    context.draw("diagram", figure)
    seasonal = is_periodic(context.scenario)
    context.set("diagram-title", children="Yearly cycle, as its mean" if seasonal else "Equilibria")
    context.draw("once-a-year", _once_a_year(found, axis) if seasonal else None)
    context.set("bifurcations-found", children=_findings(found, axis))


def _findings(found: Sweep, axis: Axis) -> list[Any]:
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
    nothing = "No bifurcation in this range." if found.complete else "No bifurcation so far."
    table = widgets.table(columns, rows) if rows else html.P(nothing)
    return [table, *map(widgets.note, found.warnings)]


def _contours(context: Context, found: RegimeMap, x: Array, y: Array) -> list[figures.Trace]:
    traces = []
    passing = [each for each in context.model.thresholds if not each.without]
    for threshold, dash in zip(passing, ("solid", "dash", "dot"), strict=False):
        values = found.thresholds[threshold.name].T
        if (values < 1 - 1e-6).any() and (values > 1 + 1e-6).any():
            contour = {
                "type": "contour",
                "z": figures.packed(values),
                "contours": {"coloring": "none", "start": 1, "end": 1, "size": 1},
                "autocontour": False,
                "showscale": False,
                "showlegend": False,
                "hoverinfo": "skip",
            }
            line = figures.line(x, y, f"{threshold.symbol} = 1", INK, dash)
            key = figures.line([np.nan], [np.nan], line["name"], figures.GREY, dash)
            traces += [{k: line[k] for k in ("x", "y", "name", "line")} | contour, key]
    return traces


def _regimes(context: Context, axes: list[Axis]) -> None:
    found = _map(context, axes)
    x, y = (axis.base * found.factors[axis.name] for axis in axes)
    traces, unknown = [], found.regimes == ""
    if not unknown.all():
        # While the map fills, each cell shows the nearest one that is known.
        nearest = distance_transform_edt(unknown, return_distances=False, return_indices=True)
        names = found.regimes[tuple(nearest)].T.tolist()
        order, count = list(REGIMES), len(REGIMES)
        colours = [colour for _, colour in REGIMES.values()]
        cells = {
            "type": "heatmap",
            "x": figures.packed(x, "f8"),
            "y": figures.packed(y, "f8"),
            "z": [[order.index(name) for name in row] for row in names],
            "text": [[REGIMES[name][0] for name in row] for row in names],
            "colorscale": [[index / (count - 1), colour] for index, colour in enumerate(colours)],
            "zmin": 0,
            "zmax": count - 1,
            "showscale": False,
            "hovertemplate": "%{x:.4~g}, %{y:.4~g}<br>%{text}<extra></extra>",
        }
        keys = [
            figures.points([np.nan], [np.nan], label, colour, "square")
            for name, (label, colour) in REGIMES.items()
            if name in found.regimes
        ]
        traces = [cells, *keys, *(_contours(context, found, x, y) if found.complete else [])]
    marker = {"color": "white", "size": 10, "line": {"color": INK, "width": 2}}
    now = [axes[0].current], [axes[1].current]
    traces.append(figures.points(*now, "Now", marker=marker, hoverinfo="skip"))
    across, up = (axis.drawn(showgrid=False) for axis in axes)
    zoom = [(axis.name, axis.span) for axis in axes]
    context.draw("regimes", figures.figure(traces, across, up, zoom, showlegend=True))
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
    levels = {axis.name: axis.clicked(point[key]) for axis, key in zip(axes, keys, strict=False)}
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
)

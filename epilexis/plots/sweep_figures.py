"""Figures of sweeps: the bifurcation diagram along one parameter, and the map over two."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from epilexis.plots import figures, season_figures
from epilexis.results.periodic import is_periodic
from epilexis.scenarios.scenario import spec_of
from epilexis.tools.regimes import RegimeMap
from epilexis.tools.sweep_results import Sweep, is_wide
from solvers.numerics.curves import Array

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


@dataclass(frozen=True)
class Axis:
    """A swept parameter as it is drawn."""

    name: str
    symbol: str
    title: str
    current: float
    span: tuple[float, float]
    base: float = 1.0  # the value at which the job's factor is 1

    @property
    def factors(self) -> tuple[float, float]:
        low, high = sorted(end / self.base + 0.0 for end in self.span)
        return low, high

    def drawn(self, **more: Any) -> dict[str, Any]:
        if is_wide(*self.span):
            return figures.axis(self.title, type="log", range=[*map(math.log10, self.span)], **more)
        return figures.axis(self.title, type="linear", range=[*self.span], **more)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        low, at, high = map(
            math.log if is_wide(*self.span) else float, (self.span[0], value, self.span[1])
        )
        return (at - low) / (high - low)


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


def once_a_year(found: Sweep, axis: Axis) -> figures.Figure:
    """Draw the long run under seasons, as seen on one date each year."""
    traces, y = season_figures.once_a_year(found, axis.base)
    at_the_foot = NOW | {"textposition": "start", "yanchor": "bottom", "padding": 16}
    shapes = [
        figures.rule(x=axis.base * point.factor, colour=figures.GREEN)
        | {"label": at_the_foot | {"text": MARKS[point.kind][0]}}
        for point in found.bifurcations
    ]
    shapes.append(figures.rule(x=axis.current) | {"label": NOW})
    more: dict[str, Any] = {"shapes": shapes, "showlegend": True, **figures.CLICK_BY_X}
    return figures.figure(traces, axis.drawn(), y, (axis.name, axis.span), **more)


def title(found: Sweep) -> str:
    return "Yearly cycle, as its mean" if is_periodic(found.scenario) else "Equilibria"


def diagram(found: Sweep, axis: Axis) -> figures.Figure:
    """Draw the equilibria, the ranges of cycles and the bifurcations."""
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
    return figures.figure(
        traces,
        axis.drawn(),
        figures.axis("Infected share", ticksuffix="%"),
        (axis.name, axis.span),
        annotations=labels,
        shapes=[figures.rule(x=axis.current) | {"label": NOW}],
        showlegend=True,
        legend=LEGEND,
        **figures.CLICK_BY_X,
    )


def _contours(found: RegimeMap, x: Array, y: Array) -> list[figures.Trace]:
    traces = []
    passing = [each for each in spec_of(found.scenario).model.thresholds if not each.without]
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


def regimes(found: RegimeMap, axes: list[Axis]) -> figures.Figure:
    """Draw what the long run comes to over two parameters, and where the thresholds are 1."""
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
        traces = [cells, *keys, *(_contours(found, x, y) if found.complete else [])]
    marker = {"color": "white", "size": 10, "line": {"color": INK, "width": 2}}
    now = [axes[0].current], [axes[1].current]
    traces.append(figures.points(*now, "Now", marker=marker, hoverinfo="skip"))
    across, up = (axis.drawn(showgrid=False) for axis in axes)
    zoom = [(axis.name, axis.span) for axis in axes]
    return figures.figure(traces, across, up, zoom, showlegend=True)

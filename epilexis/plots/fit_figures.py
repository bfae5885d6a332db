"""Figures of fits: case reports by age group and as residuals, and a serosurvey."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import cycle
from typing import Any

import numpy as np

from epilexis.data.importers.reports import Reports
from epilexis.plots import figures
from solvers.numerics.curves import Array, Indices

GAP_ACROSS, GAP_DOWN = 0.11, 0.16  # between panels, as shares of the figure


def _is_dated(reports: Reports) -> bool:
    return bool(reports.start.min() > 1000 and reports.end.max() < 9999)


def _moment(year: float) -> str:
    first, after = (datetime(int(year) + each, 1, 1) for each in (0, 1))
    moment = first + (after - first) * (year % 1) + timedelta(seconds=30)
    return moment.isoformat(" ", "minutes")


def _placed(trace: figures.Trace, reports: Reports, rows: Indices, panel: int = 0) -> figures.Trace:
    """Put counts at the middle of their span, and totals at its start."""
    years = (reports.start + reports.end) / 2 if reports.counted else reports.start
    if _is_dated(reports):
        trace |= {"x": list(map(_moment, years[rows].tolist())), "xhoverformat": "%e %b %Y"}
    else:
        trace["x"] = figures.packed(years[rows], "f8")
    return trace | ({"xaxis": f"x{panel + 1}", "yaxis": f"y{panel + 1}"} if panel else {})


def _time_axis(reports: Reports, **more: Any) -> dict[str, Any]:
    dated = _is_dated(reports)
    return figures.axis("" if dated else "Year", type="date" if dated else "linear", **more)


def _panel_traces(
    reports: Reports, rows: Indices, expected: Array | None, band: Array | None, name: str
) -> list[tuple[figures.Trace, Indices]]:
    traces = []
    if band is not None and np.isfinite(band).all():
        outline = np.append(band[1][rows], band[0][rows[::-1]])
        area = figures.line([], outline, "95% of reports", fill="toself", hoverinfo="skip")
        area |= {"fillcolor": figures.RED + "30", "line": {"width": 0}}
        traces.append((area, np.append(rows, rows[::-1])))
    if expected is not None:
        traces.append((figures.line([], expected[rows], name, figures.RED), rows))
    marker = {"color": figures.BLUE, "size": 7 if len(rows) < 60 else 4}
    return [*traces, (figures.points([], reports.values[rows], "Reports", marker=marker), rows)]


def reports_figure(
    reports: Reports,
    groups: Mapping[str, Indices],
    expected: Array | None,
    band: Array | None = None,
    name: str = "Model",
) -> figures.Figure:
    """Draw a panel for each of these age groups, each with its own scale."""
    across = 1 if len(groups) == 1 else 2
    down = math.ceil(len(groups) / across)
    width = (1 - GAP_ACROSS * (across - 1)) / across
    gap = GAP_DOWN / max(down - 1, 1) ** 0.5
    height = (0.95 if across > 1 else 1) / down - gap * (down - 1) / down
    traces, axes, titles = [], {}, []
    for panel, (label, rows) in enumerate(groups.items()):
        for trace, at in _panel_traces(reports, rows, expected, band, name):
            trace |= {"showlegend": not panel, "legendgroup": trace["name"]}
            if panel:
                trace["name"] += figures.plain(f", {label}")
            traces.append(_placed(trace, reports, at, panel))
        left = panel % across * (width + GAP_ACROSS)
        bottom = (down - 1 - panel // across) * (height + gap)
        suffix = str(panel + 1) if panel else ""
        axes[f"xaxis{suffix}"] = _time_axis(
            reports, domain=[left, min(left + width, 1)], anchor=f"y{suffix}"
        ) | ({"matches": "x"} if panel else {})
        unit = "" if panel % across else "Reported" if reports.counted else "People"
        axes[f"yaxis{suffix}"] = figures.counts(
            unit, domain=[bottom, min(bottom + height, 1)], anchor=f"x{suffix}"
        )
        place = {"xref": "paper", "yref": "paper", "x": left, "y": bottom + height}
        anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        titles.append({"text": f"Ages {label}", **place, **anchors})
    x, y = axes.pop("xaxis"), axes.pop("yaxis")
    zoom = reports.source, list(groups)
    return figures.figure(traces, x, y, zoom, annotations=titles * (across > 1), **axes)


def residuals_figure(
    reports: Reports, groups: Mapping[str, Indices], residuals: Array
) -> figures.Figure:
    """Draw the deviance residuals, with rules where about 95% of them should lie between."""
    traces = []
    for (label, rows), colour in zip(groups.items(), cycle(figures.PALETTE), strict=False):
        marker = {"color": colour, "size": 7 if len(reports) < 100 else 4}
        trace = figures.points([], residuals[rows], label.capitalize(), marker=marker)
        traces.append(_placed(trace, reports, rows))
    rules = [figures.rule(y=level) for level in (-2, 0, 2)]
    y = figures.axis("Reports above the model")
    return figures.figure(traces, _time_axis(reports), y, reports.source, shapes=rules)


def survey_figure(fit: dict[str, Any]) -> figures.Figure:
    """Draw a serosurvey with its 95% intervals and both fits, from `Fit.to_dict()`."""
    seen, curves = {key: np.array(each) for key, each in fit["observed"].items()}, fit["fitted"]
    share = seen["positive"] / seen["tested"]
    bars = {
        "array": figures.packed(100 * (seen["high"] - share)),
        "arrayminus": figures.packed(100 * (share - seen["low"])),
        "symmetric": False,
        "thickness": 1,
        "width": 0,
        "color": figures.GREY,
    }
    counts = [
        f"{p:,.0f} of {n:,.0f}" for p, n in zip(seen["positive"], seen["tested"], strict=True)
    ]
    marker, name = {"color": figures.GREY, "size": 5}, fit["model"]["name"]
    name = name[0].upper() + name[1:]
    traces = [
        figures.points(
            seen["age"], 100 * share, "Survey", error_y=bars, marker=marker, text=counts
        ),
        figures.line(curves["age"], 100 * np.array(curves["model"]), name, figures.RED),
        figures.line(
            curves["age"],
            100 * np.array(curves["constant_force"]),
            "Constant force",
            figures.BLUE,
            "dash",
        ),
    ]
    y = figures.axis("Seropositive (%)", range=[-2, 102])
    return figures.figure(traces, figures.axis("Age (years)", rangemode="tozero"), y, fit["tested"])

"""Figures of a scenario's parameters."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from epilexis.plots import figures
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.shapes import Shape
from epilexis.text import curve_summaries


def curve_figure(scenario: Scenario, shape: Shape, unit: str) -> figures.Figure:
    """Draw a curve by age, as it is at the scenario's start."""
    outline = curve_summaries.outline(shape, scenario.max_age, scenario.start)
    line = figures.line(outline["ages"], outline["values"])
    return figures.figure([line], "Age (years)", figures.axis(unit, rangemode="tozero"), unit)


def matrix_figure(mixing: Mapping[str, Any]) -> figures.Figure:
    """Bands are drawn to scale, and the last, which is open, as wide as the one before it."""
    starts = [0.0, *mixing["ages"][1:]]
    edges = [*starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else 100.0]
    bands = [f"{start:g} to {end:g}" for start, end in pairwise(starts)] + [f"{starts[-1]:g}+"]
    daily = mixing.get("unit") == "contacts_per_day"
    unit = "contacts per day" if daily else "rate per pair"
    hover = f"age %{{y:.3~g}} infected by age %{{x:.3~g}}<br>%{{z:,.4~g}} {unit}<extra></extra>"
    trace = figures.heatmap(edges, edges, np.array(mixing["values"]), unit, hovertemplate=hover)
    ticks: dict[str, Any] = {"showgrid": False, "constrain": "domain"}
    if len(bands) <= 6:
        ticks |= {"tickvals": figures.middles(np.array(edges)).tolist(), "ticktext": bands}
    return figures.figure(
        [trace],
        figures.axis("By whom: age of the source (years)", **ticks),
        figures.axis("Who is infected: age (years)", **ticks),
        edges,
    )

"""Figures of the yearly cycle: its multipliers, the cycle itself, and the once-a-year diagram."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epilexis.plots import figures
from epilexis.plots.figures import Figure, Trace
from epilexis.results.periodic import YearlyCycle
from epilexis.results.time_course import TimeCourse
from epilexis.tools.sweep_results import Sweep

MOST_POINTS = 4000  # of the cycle's line; a longer run shows it over its last years only
MARGIN = 1.12
LOWEST_SHOWN = 1e-4  # of the highest prevalence; deeper troughs would flatten the rest
PERIODS = {
    1: ("Every year alike", figures.BLUE),
    2: ("Repeats after 2 years", figures.RED),
    0: ("After 3 or more", figures.GREEN),
    None: ("Irregular, or not settled", figures.GREY),
}


def _circle(radius: float, **style: Any) -> dict[str, Any]:
    corners = {"x0": -radius, "x1": radius, "y0": -radius, "y1": radius}
    return {"type": "circle", "layer": "below", **corners, **style}


UNIT_CIRCLE = _circle(1.0, line={"color": figures.GREY, "width": 1.5})


def with_conjugates(cycle: YearlyCycle | None) -> NDArray[np.complex128]:
    """List the multipliers that were located, on both sides of the real axis."""
    upper = cycle.multipliers if cycle else ()
    return np.array([*upper, *(each.conjugate() for each in upper if each.imag)], complex)


def multipliers(cycle: YearlyCycle | None) -> Figure:
    """Draw the multipliers in the unit circle, or shade where they lie if none was located."""
    values = with_conjugates(cycle)
    kinds = (
        ("Fading", np.abs(values) < 1, figures.BLUE, "circle"),
        ("Growing", np.abs(values) >= 1, figures.RED, "triangle-up"),
    )
    traces = [
        figures.points(values[among].real, values[among].imag, name, colour, symbol)
        for name, among, colour, symbol in kinds
        if among.any()
    ]
    shapes = [UNIT_CIRCLE]
    if radius := cycle and cycle.bound:
        shapes.append(_circle(radius, line={"width": 0}, fillcolor=figures.GREY, opacity=0.18))
        traces.append(figures.points([np.nan], [np.nan], "All, roughly", f"{figures.GREY}50"))
    reach = MARGIN * np.abs(values).max(initial=1.0)
    x = figures.axis("Real part", range=[-reach, reach], constrain="domain")
    y = figures.axis("Imaginary part", range=[-MARGIN, MARGIN], scaleanchor="x", constrain="domain")
    y["range"] = [each * np.abs(values.imag).max(initial=1.0) for each in y["range"]]
    beside = {"x": 1, "xref": "container", "xanchor": "right", "y": 1}  # the height is the circle's
    more: dict[str, Any] = {"shapes": shapes, "showlegend": True, "legend": beside}
    return figures.figure(traces, x, y, f"{reach:.1f}", **more)


def cycle_over_course(
    cycle: YearlyCycle | None, course: TimeCourse | None, name: str, colour: str, logarithmic: bool
) -> Figure:
    """Draw a compartment's share of those alive: in the simulation, and in the cycle each year."""
    traces, years = [], 1
    if course is not None:
        alive = np.maximum(np.sum(list(course.totals.values()), axis=0), 1e-300)
        shares = 100 * course.totals[name] / alive
        traces.append(figures.line(course.times, shares, "Simulated", colour))
        years = math.ceil(course.scenario.horizon)
    if cycle:
        shown = np.arange(years)[-(MOST_POINTS // len(cycle.times)) :]
        times = np.add.outer(shown, cycle.times).ravel()
        shares = np.tile(
            100 * cycle.totals[name] / np.sum(list(cycle.totals.values()), 0), len(shown)
        )
        label = "Yearly cycle" + ", unstable" * (cycle.stability == "unstable")
        traces.append(figures.line(times, shares, label, figures.GREY, "dot"))
    scale = {"type": "log"} if logarithmic else {"type": "linear", "rangemode": "tozero"}
    x = figures.axis("Year", separatethousands=False)
    y = figures.axis("Share of those alive", ticksuffix="%", **scale)
    return figures.figure(traces, x, y, (name, logarithmic), showlegend=True)


def once_a_year(found: Sweep, base: float) -> tuple[list[Trace], dict[str, Any]]:
    """Make the points of the once-a-year diagram, at `base` times each factor, and their axis."""
    traces = []
    for key, (name, colour) in PERIODS.items():
        runs = [r for r in found.once_a_year if (r.period if r.period in PERIODS else 0) == key]
        if runs:
            x = np.concatenate([np.full(len(run.prevalence), base * run.factor) for run in runs])
            y = 100 * np.concatenate([run.prevalence for run in runs])
            marker = {"color": colour, "size": 3 if key is None else 6}
            traces.append(figures.points(x, y, name, marker=marker))
    axis = figures.axis("Infected share, once a year", ticksuffix="%", type="log")
    shares = [100 * share for run in found.once_a_year for share in run.prevalence.tolist()]
    floor = LOWEST_SHOWN * max(shares, default=0)
    if shares and min(shares) < max(shares) / 100:  # ticks between the powers of ten would crowd
        axis |= {"dtick": 1, "exponentformat": "none"}
    # A run whose every point lay below the axis would look like one that was never made.
    deep = [base * run.factor for run in found.once_a_year if (100 * run.prevalence < floor).any()]
    if deep:
        marks = figures.points(deep, [floor] * len(deep), "Deeper", figures.GREY, "triangle-down")
        traces.append(marks | {"hovertemplate": "Troughs below this axis<extra></extra>"})
        axis["range"] = [math.log10(floor) - 0.2, math.log10(max(shares)) + 0.2]
    return traces, axis

"""The charts that a lesson's step can name.

Each draws one scenario, and `compared` lays the present one over the step's first. The step
gives the axes' ranges, so nothing rescales when its slider moves.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from epilexis.inputs.validation import Strict
from epilexis.plots import figures, season_figures
from epilexis.plots.figures import Figure, Trace
from epilexis.plots.quantities import quantities
from epilexis.results.analysis import Analysis
from epilexis.results.periodic import Periodic
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting
from solvers.numerics.curves import Array

Points = tuple[Array, Array]


class Chart(Strict):
    kind: Literal["course", "ages", "threshold", "multipliers"]
    of: str = ""  # a quantity of the course, a compartment, or a threshold
    share: bool = False
    title: str
    unit: str
    x: list[float]
    y: list[float]
    log: bool = False


def _course(chart: Chart, course: TimeCourse) -> Points:
    """Follow a quantity over the years: any of the heatmap's, or one of the two named here."""
    if chart.of == "population":
        return course.times, np.sum(list(course.totals.values()), axis=0)
    if chart.of == "infected newborns":
        births = course.infected_births + course.uninfected_births
        return course.times, 100 * course.infected_births / births
    return quantities(spec_of(course.scenario).model, chart.share)[chart.of].over_time(course)


def _ages(chart: Chart, analysis: Analysis) -> Points:
    """Give a compartment by age in the most infected steady state.

    As a share, it is the per cent of the compartment who are older than each age.
    """
    state = analysis.equilibria[-1]
    edges, density = state.age_edges, state.density()[chart.of]
    if not chart.share:
        return figures.middles(edges), density
    older = np.cumsum((density * np.diff(edges))[::-1])[::-1]
    return edges[:-1], 100 * older / older[0]


def _threshold(chart: Chart, analysis: Analysis) -> Points:
    return np.zeros(1), np.array([analysis.thresholds[chart.of]], float)


def _multipliers(chart: Chart, periodic: Periodic) -> Points:
    values = season_figures.with_conjugates(periodic.cycle)
    return values.real, values.imag


def _line(points: Points, name: str, earlier: bool) -> Trace:
    trace = figures.line(*points, name, figures.GREY if earlier else figures.RED)
    trace["line"] |= {"dash": "dot"} if earlier else {"width": 2.5}
    return trace


def _bar(points: Points, name: str, earlier: bool) -> Trace:
    value = float(points[1][0])
    return {
        "type": "bar",
        "x": [0 if earlier else 1],
        "y": [value],
        "name": figures.plain(name),
        "marker": {"color": figures.GREY if earlier else figures.RED},
        "width": 0.6,
        "text": [formatting.threshold(value)],
        "textposition": "outside",
        "textfont": {"size": 18},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }


def _dots(points: Points, name: str, earlier: bool) -> Trace:
    colour, symbol = (figures.GREY, "circle-open") if earlier else (figures.RED, "circle")
    trace = figures.points(*points, name, colour, symbol)
    trace["marker"] |= {"size": 12}
    return trace


class Kind(NamedTuple):
    source: Literal["course", "analysis", "periodic"]  # the result that `points` reads
    points: Callable[[Chart, Any], Points]
    trace: Callable[[Points, str, bool], Trace]
    x: dict[str, Any]
    y: dict[str, Any]
    shapes: list[dict[str, Any]]


KINDS = {
    "course": Kind("course", _course, _line, figures.axis("Year", tickformat="~f"), {}, []),
    "ages": Kind("analysis", _ages, _line, figures.axis("Age (years)"), {}, []),
    "threshold": Kind("analysis", _threshold, _bar, {"visible": False}, {}, [figures.rule(y=1)]),
    "multipliers": Kind(
        "periodic",
        _multipliers,
        _dots,
        figures.axis("Real part", constrain="domain"),
        {"scaleanchor": "x", "constrain": "domain"},
        [season_figures.UNIT_CIRCLE],
    ),
}


def compared(chart: Chart, before: tuple[str, Points], now: tuple[str, Points]) -> Figure:
    """Draw two named sets of points, the earlier one in grey. Either may be empty so far."""
    kind = KINDS[chart.kind]
    traces = [
        kind.trace(points, name, earlier)
        for (name, points), earlier in ((before, True), (now, False))
        if len(points[0])
    ]
    y = figures.counts(chart.unit, range=chart.y, **kind.y)
    if chart.log:
        y |= {"type": "log", "dtick": 1, "range": [math.log10(end) for end in chart.y]}
    else:  # a line at zero would be half hidden by the edge
        y["range"] = [chart.y[0] - 0.01 * (chart.y[1] - chart.y[0]), chart.y[1]]
    # A touch on the chart scrolls the page, and never zooms it.
    x, y = kind.x | {"range": chart.x, "fixedrange": True}, y | {"fixedrange": True}
    margin = {"l": 60, "r": 16, "t": 30, "b": 42, "autoexpand": False}
    more = {"shapes": kind.shapes, "showlegend": True, "margin": margin}
    return figures.figure(traces, x, y, chart, **more)

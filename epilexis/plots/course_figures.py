"""Figures of a time course: the age–time heatmap, totals over time, and slices by age."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epilexis.plots import date_marks, figures
from epilexis.plots.figures import Figure, Trace
from epilexis.plots.quantities import Quantity
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import Scenario
from solvers.numerics.curves import Array

Span = tuple[float, float]

SHOWN_SHARE = 0.95  # of a quantity, that the most affected ages hold
NEXT_TO_NOTHING = 1e-3  # of the highest total; years after that are left out if they are most
FEW_AGES, FEW_FRAMES = 20, 50  # cells on screen; no more than these look like blocks
GHOST: Trace = {"line": {"width": 1.5, "dash": "dot"}, "opacity": 0.7, "meta": "ghost"}


class Window(NamedTuple):
    """The years and ages on screen."""

    years: Span
    ages: Span

    @classmethod
    def whole(cls, scenario: Scenario) -> "Window":
        return cls((scenario.start, scenario.start + scenario.horizon), (0.0, scenario.max_age))


def years_axis(scenario: Scenario, **more: Any) -> dict[str, Any]:
    span = list(Window.whole(scenario).years)
    return figures.axis("Year", **{"range": span, "tickformat": "~f", **more})


def _round_up(value: float) -> float:
    """Give the next number that makes a tidy end of an axis."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= value)


def most_affected(course: TimeCourse, quantity: Quantity) -> Window:
    """Leave out old ages, and late years after an elimination, that hold next to nothing."""
    return window_of(course, quantity.of(course))


def window_of(course: TimeCourse, values: Array) -> Window:
    """Find the most affected window of any values in the course's first cells."""
    (first, last), (_, max_age) = whole = Window.whole(course.scenario)
    by_age, by_year = np.cumsum(values.sum(axis=1)), values.sum(axis=0)
    if not (values.size and by_age[-1] > 0):
        return whole
    age = course.age_edges[1 + np.searchsorted(by_age, SHOWN_SHARE * by_age[-1])]
    oldest = _round_up(1.05 * age)
    final = np.flatnonzero(by_year > NEXT_TO_NOTHING * by_year.max())[-1]
    years = _round_up(course.time_edges[final + 1] - first)
    ends_early = np.isclose(course.time_edges[-1], last, rtol=1e-12) and years <= (last - first) / 2
    return Window(
        (first, first + years if ends_early else last),
        (0.0, oldest if oldest < 0.8 * max_age else max_age),
    )


def cells_in(edges: Array, span: Span) -> slice:
    """Find the cells that a span touches."""
    first = max(int(np.searchsorted(edges, span[0], "right")) - 1, 0)
    return slice(first, max(min(int(np.searchsorted(edges, span[1])), len(edges) - 1), first))


def finer(course: TimeCourse, window: Window) -> TimeCourse:
    """Zoom a whole course to the window, if its own cells would be coarse there."""
    years = window.years[0], min(window.years[1], float(course.time_edges[-1]))
    ages, frames = cells_in(course.age_edges, window.ages), cells_in(course.time_edges, years)
    few_ages, few_frames = (
        ages.stop - ages.start <= FEW_AGES,
        frames.stop - frames.start <= FEW_FRAMES,
    )
    if not (course.finished and years[0] < years[1] and (few_ages or few_frames)):
        return course
    return course.zoomed(*window.ages, years)


def heatmap(
    course: TimeCourse, quantity: Quantity, window: Window | None = None, cropped: bool = False
) -> Figure:
    """Draw a quantity by age and year, with colours that suit the cells in the window.

    `cropped` leaves out the ages beyond the window, which makes the figure quicker to paint.
    """
    scenario, values, ages = course.scenario, quantity.of(course), course.age_edges
    window = window or most_affected(course, quantity)
    rows = cells_in(ages, window.ages)
    seen = values[rows, cells_in(course.time_edges, window.years)]
    if cropped:
        values, ages = values[rows], ages[rows.start : rows.stop + 1]
    top, colours = float(seen.max(initial=0)) or None, figures.colours_for(seen)
    trace = figures.heatmap(course.time_edges, ages, values, quantity.unit, top, colorscale=colours)
    return figures.figure(
        [trace] if values.size else [],
        years_axis(scenario, range=list(window.years), showgrid=False),
        figures.axis("Age (years)", range=list(window.ages), showgrid=False),
        (scenario.model, Window.whole(scenario)),
        shapes=date_marks.marks(scenario, by_age=True),
    )


def _line(course: TimeCourse, quantity: Quantity) -> Trace:
    return figures.line(*quantity.over_time(course), quantity.label, quantity.colour)


def _ghost(trace: Trace, word: str) -> Trace:
    line = trace["line"] | GHOST["line"]
    return trace | GHOST | {"name": f"{trace['name']}, {word}", "line": line}


def totals(
    course: TimeCourse,
    shown: Sequence[Quantity],
    pinned: TimeCourse | None = None,
    word: str = "pinned",
) -> Figure:
    """Draw quantities of one unit over time, on one axis, with those of `pinned` as ghost lines."""
    traces = [_line(course, each) for each in shown]
    # A run of other years would be out of sight, and still stretch the axis.
    first, last = Window.whole(course.scenario).years
    if pinned is not None and ((first <= pinned.times) & (pinned.times <= last)).any():
        traces += [_ghost(_line(pinned, each), word) for each in shown if each.is_in(pinned)]
    scenario = course.scenario
    subject = scenario.model, Window.whole(scenario), [(each.key, each.share) for each in shown]
    x, y = years_axis(scenario, ticklabelstandoff=6), figures.counts(shown[0].total_unit)
    return figures.figure(traces, x, y, subject, shapes=date_marks.marks(scenario))


def by_age(quantity: Quantity, ages: Sequence[float] = (), values: Sequence[float] = ()) -> Figure:
    """Draw one year's age profile, or one cohort's life."""
    trace = figures.line(ages, values, quantity.label, quantity.colour)
    y = figures.axis(quantity.unit, rangemode="tozero")
    return figures.figure([trace], "Age (years)", y, quantity)

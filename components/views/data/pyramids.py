"""The model's population beside the UN's: its pyramid in one year, and its size over time."""

import numpy as np

from epilexis.data.builtin.histories import EVERY_YEAR, POPULATION_AGES, History
from epilexis.plots import figures
from epilexis.results.time_course import TimeCourse
from solvers.numerics.curves import Array

UN = "United Nations"
_BAR_COLOUR = "rgba(133, 144, 159, 0.45)"


def _bars(groups: Array) -> figures.Trace:
    """Draw the UN's five-year groups as people per year of age, without the open last one."""
    widths = np.diff(POPULATION_AGES)
    return {
        "type": "bar",
        "orientation": "h",
        "x": figures.packed(groups[:-1] / widths, "f8"),
        "y": figures.packed(figures.middles(POPULATION_AGES), "f8"),
        "width": 0.92 * widths[0],
        "name": UN,
        "marker": {"color": _BAR_COLOUR},
        "xhoverformat": ",.4~s",
    }


def _density_on(course: TimeCourse, date: float) -> Array | None:
    """Interpolate the model's people by age between frames; None until the run gets there."""
    middles = figures.middles(course.time_edges)
    if not len(middles) or date > course.time_edges[-1] + 1e-9:
        return None
    return np.array([np.interp(date, middles, row) for row in course.population])


def pyramid_figure(history: History, date: float, course: TimeCourse | None) -> figures.Figure:
    traces = [_bars(history.population_on(date))]
    if course and (density := _density_on(course, date)) is not None:
        traces.append(figures.line(density, figures.middles(course.age_edges), "Model"))
    people = figures.counts("People per year of age")
    return figures.figure(traces, people, "Age (years)", "pyramid", showlegend=True)


def size_figure(history: History, date: float, course: TimeCourse | None) -> figures.Figure:
    totals = history.population.sum(axis=1)
    traces = [figures.line(EVERY_YEAR + 0.5, totals, UN, figures.GREY, "dash")]
    if course and len(course.times):
        traces.append(figures.line(course.times, sum(course.totals.values()), "Model"))
    years = figures.axis("Year", tickformat="d", separatethousands=False)
    marks = [figures.rule(x=date)]
    return figures.figure(
        traces, years, figures.counts("People"), "size", showlegend=True, shapes=marks
    )

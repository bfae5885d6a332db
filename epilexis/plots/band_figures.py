"""A time course's totals in bands of age."""

import numpy as np

from epilexis.plots import date_marks, figures
from epilexis.plots.course_figures import Window, years_axis
from epilexis.plots.impact_figures import band_colours
from epilexis.plots.quantities import Quantity
from epilexis.results.time_course import TimeCourse
from epilexis.text import impact_words


def totals(course: TimeCourse, shown: Quantity, share: bool) -> figures.Figure:
    scenario, values = course.scenario, course.by_age[shown.name]
    if share:
        alive = np.sum([course.by_age[name] for name in course.totals], axis=0)
        values = 100 * values / np.where(alive > 0, alive, np.nan)
    bands = impact_words.bands(np.append(course.band_edges, scenario.max_age))
    traces = [
        figures.line(course.times, column, f"Age {band}", colour)
        for band, column, colour in zip(bands, values.T, band_colours(len(bands)), strict=True)
    ]
    unit = "Summed from the start" if shown.kind == "outcome" else "People"
    y = figures.counts("% of the band" if share else unit)
    subject = scenario.model, Window.whole(scenario), shown.key, share
    return figures.figure(
        traces, years_axis(scenario), y, subject, shapes=date_marks.marks(scenario)
    )

"""Checks of what the page plots against the solver called directly."""

import numpy as np

import epilexis
from epilexis.plots.course_figures import Window, finer


def assert_plotted(shown, wanted):
    """Heatmaps travel as 32-bit floats."""
    np.testing.assert_allclose(shown, wanted, rtol=1e-5, atol=1e-7 * np.abs(wanted).max())


def heatmap(board):
    return board.traces("heatmap")[0]["z"]


def assert_shows(board, scenario):
    """The heatmap, the totals and the thresholds are this scenario's."""
    course = epilexis.simulate(scenario)
    window = Window(*map(tuple, board.ranges("heatmap")))
    assert_plotted(heatmap(board), finer(course, window).density["I"])
    susceptible = board.trace("totals-others", "Susceptible")
    assert_plotted(np.interp(course.times, susceptible["x"], susceptible["y"]), course.totals["S"])
    for name, value in epilexis.analyse(scenario).thresholds.items():
        assert board.threshold(name) == value or np.isclose(board.threshold(name), value, 1e-9)
    return course

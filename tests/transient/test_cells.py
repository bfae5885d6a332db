"""Zooming in on years, and outcomes by age and time."""

import numpy as np
import pytest

import epilexis
from solvers.errors import InputError

SCENARIO = epilexis.preset("rubella_low_coverage").replace(horizon=10)


def test_a_zoom_on_years_averages_back_to_the_courses_own_cells():
    course = epilexis.simulate(SCENARIO)
    zoom = course.zoomed(0, 16, tuple(course.time_edges[[50, 100]]))
    coarse = zoom.density["I"].reshape(16, -1, 50, 4).mean(axis=(1, 3))
    wanted = course.density["I"][:16, 50:100]
    np.testing.assert_allclose(coarse, wanted, rtol=0, atol=0.02 * wanted.max())
    with pytest.raises(InputError, match="rising years"):
        course.zoomed(0, 16, (SCENARIO.start - 1, SCENARIO.start + 1))


def test_an_outcomes_cells_add_up_to_its_count_in_each_band():
    course = epilexis.simulate(SCENARIO, ages=[0, 15, 30])
    for shown in course, course.zoomed(15, 30):
        areas = np.outer(np.diff(shown.age_edges), np.diff(shown.time_edges))
        band = (shown.age_edges[:-1] >= 15) & (shown.age_edges[1:] <= 30)
        for name, cells in shown.outcomes.items():
            wanted = course.by_age[name][-1, 1]
            assert (cells * areas)[band].sum() == pytest.approx(wanted, rel=0.01) and wanted > 0
        assert shown.outcome_warnings == ()

import numpy as np
import pytest

import epilexis
from tests.browser.plotted import assert_plotted, assert_shows, heatmap


def test_every_quantity_and_scale(board):
    scenario = epilexis.preset("seir_slow")
    course = assert_shows(board.open(scenario), scenario)
    for label, wanted in [
        ("Force of infection", course.force_of_infection),
        ("New infections", course.incidence),
        ("Immune", course.density["R"]),
    ]:
        assert_plotted(heatmap(board.choose("heatmap-quantity", label)), wanted)
    assert_plotted(heatmap(board.choose("heatmap-measure", "Share")), 100 * course.prevalence["R"])

    board.choose("heatmap-quantity", "Infectious").choose("heatmap-measure", "Count")
    top = board.click("#heatmap-lock input").traces("heatmap")[0]["zmax"]
    locked = board.fill("#set-r0", "2").traces("heatmap")[0]
    assert locked["zmax"] == top > 1.5 * locked["z"].max()
    free = board.click("#heatmap-lock input").traces("heatmap")[0]
    assert free["zmax"] == pytest.approx(free["z"].max())

    board.type("parameters.susceptibility.level", "0").type("horizon", "2000")
    logarithmic = board.click("#heatmap-log input").traces("heatmap")[0]
    values, shown = logarithmic["customdata"], logarithmic["z"]
    assert (values == 0).any() and np.isfinite(shown).all()
    above = values > 1e-6 * values.max()
    np.testing.assert_allclose(10 ** shown[above], values[above], rtol=1e-5)


def test_a_click_shows_the_year_and_the_cohort_and_play_needs_no_request(board):
    scenario = epilexis.preset("seir_slow")  # one year to a frame
    infected = epilexis.simulate(scenario).density["I"]
    board.open(scenario).choose("heatmap-ages", "All")
    sent = board.record_requests()
    board.click_on("heatmap", 60.5, 20.5)
    assert_plotted(board.traces("profile")[0]["y"], infected[:, 60])
    assert_plotted(board.traces("cohort")[0]["y"], infected[:, 40:].diagonal())
    assert board.text("#cohort-title") == "Born in year 40"

    board.page.click("#heatmap-year-play")
    board.page.wait_for_function(
        "() => +document.getElementById('heatmap-year-text').innerText > 62"
    )
    year = float(board.click("#heatmap-year-play").text("#heatmap-year-text"))
    assert_plotted(board.traces("profile")[0]["y"], infected[:, int(year)])
    board.click("#heatmap-log input").click("#heatmap-lock input")
    assert_plotted(board.traces("heatmap")[0]["customdata"], infected)
    assert not board.click("#heatmap-close").page.is_visible("#profile")
    assert sent == []


def test_zoom_survives_an_update(board):
    board.open("vertical_endemic")
    board.page.mouse.move(*board.point_on("heatmap", 30, 10))
    board.page.mouse.down()
    board.page.mouse.move(*board.point_on("heatmap", 90, 50), steps=3)
    board.page.mouse.up()
    zoomed = [board.settle().layout("heatmap")[axis]["range"] for axis in ("xaxis", "yaxis")]
    np.testing.assert_allclose(zoomed, [[30, 90], [10, 50]], atol=1)
    for q in 0.1, 0.9:
        board.type("parameters.vertical_transmission", q)
        assert [board.layout("heatmap")[axis]["range"] for axis in ("xaxis", "yaxis")] == zoomed
    assert_shows(board, board.scenario)


def test_the_infection_age_triangle(board):
    scenario = epilexis.preset("infection_age_endemic")
    triangle = board.open(scenario, view="infection_age").traces("triangle")[0]
    lags, wanted = epilexis.simulate(scenario).infection_age_density(39.9)
    assert_plotted(triangle["x"], lags)
    assert_plotted(np.nan_to_num(triangle["customdata"]), wanted)
    assert np.isnan(triangle["z"][5, lags[:-1] > 6]).all()
    assert np.isfinite(triangle["z"][5, lags[:-1] < 5]).all()


def test_the_sil_papers_figures(board):
    scenario = epilexis.preset("tuberculosis_like")
    course = epilexis.simulate(scenario)
    board.open(scenario, view="surfaces")
    for slot, name in enumerate("SIL"):
        surface = board.traces(f"surface-{slot}")[0]
        assert surface["type"] == "surface"
        assert_plotted(surface["z"], course.density[name])
    for kind in "uninfected", "infected":
        line = board.traces(f"{kind}-births")[0]
        assert_plotted(
            np.interp(course.times, line["x"], line["y"]), getattr(course, f"{kind}_births")
        )


def test_few_ages_or_years_get_finer_cells_that_show_a_dose_and_a_campaign(board):
    doses = [
        {"dose": "vaccine", "age": 0.75, "coverage": 0.5},
        {"dose": "vaccine", "time": 2027, "ages": [1, 3], "coverage": 0.5},
    ]
    scenario = epilexis.preset("measles").replace(start=2025, horizon=4, doses=doses)
    board.open(scenario).choose("heatmap-quantity", "Immune").choose("heatmap-measure", "Share")
    (cells,) = board.choose("heatmap-ages", "0 to 5").traces("heatmap")
    assert board.ranges("heatmap") == [[2025, 2029], [0, 5]]
    younger, older = cells["z"][np.searchsorted(cells["y"], [0.7, 0.8]) - 1, -1]
    assert older - younger > 40
    for graph in "heatmap", "totals":
        assert [shape["name"] for shape in board.layout(graph)["shapes"]] == ["Campaign"]
    assert board.page.is_visible("#campaign-key")

    (zoomed,) = board.zoom("heatmap", (2026.7, 0.5), (2027.3, 2.5)).traces("heatmap")
    assert np.diff(zoomed["x"]).max() < np.diff(cells["x"]).min() / 5
    assert np.diff(zoomed["y"]).max() < np.diff(cells["y"]).min()
    board.page.mouse.dblclick(*board.point_on("heatmap", 2027, 1))
    assert board.settle().ranges("heatmap") == [[2025, 2029], [0, 5]]


def test_a_written_models_outcome_is_a_quantity(board):
    scenario = epilexis.preset("rubella_low_coverage").replace(horizon=10)
    course = epilexis.simulate(scenario)
    board.open(scenario).choose("heatmap-ages", "All")
    board.choose("heatmap-quantity", "Outcome: congenital")
    assert_plotted(heatmap(board), course.outcomes["congenital"])
    total = board.traces("totals")[0]["y"].mean() * scenario.horizon
    assert total == pytest.approx(course.counts["congenital"][-1], rel=1e-6)

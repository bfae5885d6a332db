import numpy as np

import epilexis
from tests.browser.plotted import assert_shows, heatmap

MEASLES = epilexis.preset("measles")
# Minutes of work, and work for a few slices.
ENDLESS = MEASLES.with_parameters(recovery=700, infectiousness=0.003).replace(horizon=2000)
LONG = MEASLES.replace(horizon=1200)
COLUMNS = "(document.querySelector('#heatmap .js-plotly-plot')?._fullData?.[0]?.z[0].length ?? 0)"


def test_a_long_run_fills_in_and_ends_whole(board):
    board.open(LONG, wait=False)
    board.page.wait_for_function(f"() => {COLUMNS} > 0 && {COLUMNS} < 200")
    early = heatmap(board)
    assert_shows(board.settle(), LONG)
    np.testing.assert_array_equal(heatmap(board)[:, : early.shape[1]], early)
    assert not board.page.is_visible("#stop")


def test_stop_resume_and_a_new_change(board):
    sent = board.record_requests()
    board.open(ENDLESS, wait=False)
    board.page.wait_for_function(f"() => {COLUMNS} > 0")
    board.click("#stop")
    stopped_at, asked = heatmap(board).shape[1], len(sent)
    assert 0 < board.page.evaluate("progress.value") < 1 and "Stopped" in board.text("#status")
    board.settle()
    assert len(sent) == asked

    board.page.click("#stop")
    board.page.wait_for_function(f"() => {COLUMNS} > {stopped_at}")
    board.type("horizon", "2")
    assert_shows(board, ENDLESS.replace(horizon=2))
    # The server works only when asked, and after the change it was not asked for the old run.
    horizons = [request["scenario"]["horizon"] for request in sent[asked:]]
    assert set(horizons[horizons.index(2) :]) == {2}


def test_two_tabs_do_not_disturb_each_other(new_tab):
    first, second = new_tab().open("hiv_like"), new_tab().open(ENDLESS, wait=False)
    first.type("parameters.disease_mortality", "0.2")
    assert_shows(first, epilexis.preset("hiv_like").with_parameters(disease_mortality=0.2))
    second.page.wait_for_function(f"() => {COLUMNS} > 0")
    assert second.scenario == ENDLESS and second.page.is_visible("#stop")


def test_the_controls_work_again_after_a_server_error(board):
    board.open("hiv_like")
    board.page.route("**/_dash-update-component*", lambda route: route.fulfill(status=500))
    board.type("parameters.disease_mortality", "0.2", wait=False)
    board.page.wait_for_selector("body[data-stale=true]")
    assert "error 500" in board.text("#status")
    board.page.unroute_all()
    assert_shows(board.settle(), epilexis.preset("hiv_like").with_parameters(disease_mortality=0.2))
    assert board.page.get_attribute("body", "data-stale") == "false"
    board.problems[:] = [each for each in board.problems if "status of 500" not in each]

import epilexis
from epilexis.data.builtin.example_reports import EXAMPLES
from tests.browser.plotted import assert_plotted


def test_reports_are_fitted_by_hand_and_then_by_ticking_parameters(board):
    path, school = EXAMPLES["school"].path, epilexis.preset("boarding_school")
    board.open(school, "cases").upload("cases-upload", path.name, path.read_bytes())
    board.choose("cases-outcome", "People: in bed (I)")
    before = board.trace("cases-fit", "Scenario")["y"]
    board.drag("parameters.transmission", 15)
    assert board.trace("cases-fit", "Scenario")["y"][3] > 1.1 * before[3]

    for label in "Transmission", "Recovery":
        board.click(f"#cases-free >> text={label}")
    fit = epilexis.fit_cases(path, board.scenario, "I", ["transmission", "recovery"])
    board.click("#cases-start")
    assert_plotted(board.trace("cases-fit", "Fitted model")["y"], fit.expected)
    for part in "#cases-fit-card", "#cases-apply":  # both are on screen without scrolling
        box = board.page.locator(part).bounding_box()
        assert 0 < box["y"] < board.page.viewport_size["height"] - box["height"]
    assert board.click("#cases-apply").scenario == fit.scenario

"""What the page shows while a slider is held, and after it is let go."""

import csv
import io

import numpy as np

import epilexis
from tests.browser.plotted import assert_plotted, assert_shows, heatmap

MEASLES = epilexis.preset("measles").replace(horizon=10)
VACCINATION = "parameters.vaccination.level"


def hold_back_full_results(board):
    """Let only drafts through, until the function that this gives is called."""
    held = []

    def sort(route):
        draft = route.request.post_data_json["inputs"][0]["value"]["draft"]
        route.continue_() if draft or held[:1] == [None] else held.append(route)

    def release():
        waiting, held[:] = list(held), [None]
        for route in waiting:
            route.continue_()

    board.page.route("**/_dash-update-component", sort)
    return release


def test_a_draft_is_marked_holds_the_axes_and_is_never_exported(board):
    board.open(MEASLES)
    before, cases = heatmap(board), board.burden("cases")
    axes = [board.ranges(graph) for graph in ("heatmap", "totals", "totals-others")]
    top, tabs = board.traces("heatmap")[0]["zmax"], board.page.locator("nav").bounding_box()
    release = hold_back_full_results(board)
    x, y = board.grab("parameters.births")
    board.page.mouse.move(x + 15, y)
    board.page.wait_for_selector("#heatmap-card[data-draft=true]")
    mark = "card => getComputedStyle(card, '::after').content"
    assert board.page.locator("#heatmap-card").evaluate(mark) == '"Draft"'
    assert heatmap(board).max() > 1.2 * before.max()
    # The thresholds are new, so the verdict and its numbers must say that they are not.
    assert board.threshold("R0") > 16 and board.burden("cases") == cases
    assert "Before this change" in board.text("#verdict")
    assert board.page.get_attribute("#summary", "data-outlook") == "stale"
    assert board.traces("heatmap")[0]["zmax"] == top and board.ranges("heatmap") == axes[0]

    with board.page.expect_download() as waiting:
        board.page.dispatch_event("#heatmap-card [data-export=csv]", "click")
        release()
    rows = csv.DictReader(io.StringIO(waiting.value.path().read_text("utf-8-sig")))
    values = [float(row["people per year of age"]) for row in rows]
    course = assert_shows(board.settle(), board.scenario)  # the hand rests, and still holds on
    assert_plotted(np.reshape(values, (100, 200)), course.density["I"])
    assert board.page.locator("[data-draft=true]:visible").count() == 0
    assert board.burden("cases") > cases and "Before" not in board.text("#verdict")
    assert [board.ranges(graph) for graph in ("heatmap", "totals", "totals-others")] == axes
    assert board.page.locator("nav").bounding_box() == tabs

    board.page.mouse.up()
    assert board.settle().traces("heatmap")[0]["zmax"] > 1.2 * top
    assert board.ranges("totals")[1][1] > course.totals["I"].max() > axes[1][1][1]


def test_the_ghost_is_the_run_before_the_change_or_else_the_pinned_one(board):
    def assert_ghost(kind, scenario):
        course, line = epilexis.simulate(scenario), board.trace("totals", f"Infectious, {kind}")
        assert_plotted(np.interp(course.times, line["x"], line["y"]), course.totals["I"])
        assert len(board.traces("totals")) == 2
        assert board.text("#totals-card .ghost-key") == kind.capitalize()

    assert len(board.open(MEASLES).traces("totals")) == 1
    first = board.drag(VACCINATION, -10).scenario
    assert_ghost("before", MEASLES)
    second = board.drag(VACCINATION, -10).scenario
    assert_ghost("before", first)
    board.click("#pin").drag(VACCINATION, -10).drag(VACCINATION, -10)
    assert_ghost("pinned", second)
    board.click("#unpin").choose("preset", "Measles, eliminated")
    assert len(board.traces("totals")) == 1

    board.choose("heatmap-others", "All compartments")
    assert len(board.traces("totals-others")) == 4 and "yaxis2" not in board.layout("totals-others")

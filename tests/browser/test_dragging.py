"""What the page shows while a slider is held, and after it is let go."""

import csv
import io

import numpy as np
import pytest

import epilexis
from tests.browser.plotted import assert_plotted, assert_shows, heatmap

MEASLES = epilexis.preset("measles").replace(horizon=10)
VACCINATION = "parameters.vaccination.level"

GRAPHS = "heatmap", "totals", "totals-others"
# The hand never rests for long enough to get the full result, and Plotly's paints are counted.
RESTLESS = """() => {
    const [later, react] = [setTimeout, Plotly.react];
    window.setTimeout = (what, delay) => later(what, delay === 300 ? 1e6 : delay);
    window.reactions = 0;
    Plotly.react = (...given) => (reactions++, react(...given));
}"""
ON_SCREEN = """async () => {
    const image = new Image();
    image.src = heatmap.querySelector(".heatmaplayer image").getAttribute("href");
    await image.decode();
    const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const line = totals.querySelector(".js-line");
    const points = Array.from({length: 50}, (_, at) =>
        line.getPointAtLength(line.getTotalLength() * at / 49)).map(({x, y}) => [x, y]);
    return [[...pen.getImageData(0, 0, image.width, image.height).data], points];
}"""
BY_PLOTLY = """async (graphs) => {
    const main = document.querySelector("script[src*='main.mjs']").src;
    const { plotOf, redraw } = await import(new URL("modules/plots.js", main));
    for (const id of graphs) plotOf(id).outline = null;
    redraw(...graphs);
}"""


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
    axes = [board.ranges(graph) for graph in GRAPHS]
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
    assert_plotted(np.array(values), heatmap(board).ravel())
    assert board.page.locator("[data-draft=true]:visible").count() == 0
    assert board.burden("cases") > cases and "Before" not in board.text("#verdict")
    assert [board.ranges(graph) for graph in GRAPHS] == axes
    assert board.page.locator("nav").bounding_box() == tabs

    board.page.mouse.up()
    assert board.settle().traces("heatmap")[0]["zmax"] > 1.2 * top
    assert board.ranges("totals")[1][1] > course.totals["I"].max() > axes[1][1][1]


@pytest.mark.parametrize("log", [False, True])
def test_later_drafts_need_no_plotly_and_look_as_plotly_would_draw_them(board, log):
    def painted():
        board.page.wait_for_function("() => !epilexis.painting()")
        return [np.array(each, float) for each in board.page.evaluate(ON_SCREEN)]

    def move(pixels):
        before = board.threshold("R0")
        board.page.mouse.move(x + pixels, y)
        board.page.wait_for_selector(f'#threshold-R0:not([data-value="{before}"])')
        return painted()

    board.open(MEASLES).page.set_checked("#heatmap-log input", log)
    board.settle().page.evaluate(RESTLESS)
    x, y = board.grab("parameters.births")
    first, reactions = move(3), board.page.evaluate("reactions")
    cells, line = move(9)
    assert board.page.evaluate("reactions") == reactions
    assert np.abs(cells - first[0]).max() > 20 and np.abs(line - first[1]).max() > 5
    board.page.evaluate(BY_PLOTLY, GRAPHS)
    wanted = painted()
    assert board.page.evaluate("reactions") == reactions + len(GRAPHS)
    np.testing.assert_allclose(cells, wanted[0], atol=1)
    np.testing.assert_allclose(line, wanted[1], atol=1)
    board.page.mouse.up()
    assert board.settle().page.locator("[data-draft=true]:visible").count() == 0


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
    assert len(board.drag(VACCINATION, -10).traces("totals-others")) == 8
    assert board.page.locator("#totals-others .legendtext").count() == 4
    assert "Susceptible, before" in board.download("#totals-others-card [data-export=svg]").decode()

"""The header, the summary, the tabs, the browser's history and the keyboard's focus."""

import pytest

import epilexis
from tests.browser.driver import PHONE

SMALL_LAPTOP = {"width": 1280, "height": 720}
FOCUSED = "document.activeElement.id || document.activeElement.tagName"
# The parts of the summary whose text is wider or taller than their room.
CUT_OFF = """() => [...summary.querySelectorAll(`.when, .reading, .reading .caption,
    .numbers, #verdict`), summary]
    .filter((at) => at.scrollWidth > at.clientWidth + 1 || at.scrollHeight > at.clientHeight + 1)
    .map((at) => at.innerText)"""
# Pairs of labels that overlap, in the header, the summary, the tabs and the figures.
COLLIDING = """() => {
    const labels = [...document.querySelectorAll(`header :is(.field, .buttons > *), .reading > *,
        .when, #verdict > *, nav button, .view :is(.toolbar, figcaption) > *, .plot text`)]
        .filter((at) => at.checkVisibility({opacityProperty: true}) && at.textContent)
        .map((at) => [at.textContent, at.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
    return labels.flatMap(([text, box], at) =>
        labels.slice(0, at).filter(([, other]) => meet(box, other)).map(([name]) => [name, text]));
}"""


def test_the_top_says_what_this_is_and_what_comes_of_it(board):
    state = epilexis.analyse(epilexis.preset("measles")).equilibria[-1]
    summary = board.open().text("#summary")
    for words in "Measles", "Vaccination reaches 70%", "Infection persists", "In the long run":
        assert words in summary
    assert "stable" not in summary.lower()
    assert board.burden("prevalence") == pytest.approx(state.prevalence)
    assert board.burden("cases") == pytest.approx(state.incidence)
    assert board.burden("age") == pytest.approx(state.mean_age_at_infection)
    assert "Infection dies out" in board.fill("#set-r0", "2").text("#verdict")
    assert "El-Doma 2006, Theorem" in board.click("#why").text("#view-stability")

    board.view("help").click("#help-open-sis")
    assert "β(a)" in board.text("#view-help") and board.scenario.model == "sis"


@pytest.mark.parametrize("size", [SMALL_LAPTOP, PHONE])
def test_the_frame_fits_and_the_tabs_stay_put(board, size):
    board.page.set_viewport_size(size)
    places = set()
    for preset in "lockdown_rebound", "hiv_like", "infection_age_endemic":
        board.open(preset).click("#pin")
        assert board.page.evaluate(CUT_OFF) == [], preset
        assert board.view("heatmap").page.evaluate(COLLIDING) == [], preset
        for view in "heatmap", "model":
            board.view(view)
            places.add(board.page.evaluate("document.querySelector('.tabs').offsetTop"))
    assert len(places) == 1
    assert board.page.locator("header").bounding_box()["height"] < (80 if size is PHONE else 50)
    if size is SMALL_LAPTOP:
        assert board.page.evaluate("document.documentElement.scrollWidth") == size["width"]
        assert board.view("heatmap").page.evaluate("views.scrollHeight - views.clientHeight") == 0


def test_back_returns_to_the_previous_view_and_keeps_the_edits(board):
    board.open("hiv_like").view("stability").type("parameters.disease_mortality", "0.2")
    edited = board.view("model").scenario
    for go, view in [("back", "stability"), ("back", "heatmap"), ("forward", "stability")]:
        board.page.evaluate(f"history.{go}()")
        board.page.wait_for_selector(f"#view-{view}")
        assert board.settle().scenario == edited
    board.open("vertical_endemic").page.evaluate("history.back()")  # another link is another step
    board.page.wait_for_selector("#view-stability")
    assert board.settle().scenario == edited


def test_the_skip_link_and_a_focus_that_is_never_dropped(board):
    address = board.open("vertical_endemic").page.url
    board.page.keyboard.press("Tab")
    assert board.page.locator(".skip:focus").bounding_box()["y"] >= 0
    board.page.keyboard.press("Enter")
    assert board.page.evaluate("document.activeElement.matches('#controls [role=slider]')")
    assert board.page.url == address

    def press(selector):
        board.page.press(selector, "Enter")
        board.settle()
        assert board.page.locator(":focus").is_visible(), selector
        return board.page.evaluate(FOCUSED)

    board.page.keyboard.press("ArrowRight")
    board.settle()
    assert press("#undo") == "undo"  # though there is no more to undo
    press("#file-menu summary")
    board.page.press("#save", "Escape")
    assert not board.page.is_visible("#save") and board.page.evaluate(FOCUSED) == "SUMMARY"
    press("#file-menu summary")
    assert press("#save") == "SUMMARY" and not board.page.is_visible("#save")
    board.view("compare")
    for vanishing in "#compare-pin", "#unpin":
        press(vanishing)
    board.view("lessons")
    press("#view-lessons button >> nth=0")
    for _ in range(2):
        press("#lesson :is(.choices, #lesson-answer) button >> nth=0")
        assert board.page.locator("#lesson :focus").count() == 1

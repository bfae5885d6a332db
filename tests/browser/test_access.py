import pytest
from axe_playwright_python.sync_playwright import Axe

from components.views import VIEWS
from solvers.papers import MODELS
from tests.browser.driver import LAPTOP, PHONE

OVERFLOW = """() => [document.documentElement, document.getElementById("views")]
    .map((each) => [each.scrollWidth - each.clientWidth, each.scrollHeight - each.clientHeight])"""

AXE = """async (within) =>
    (await axe.run(within, {resultTypes: ["violations"], preload: false})).violations"""


def serious_findings(board, within="html"):
    if not board.page.evaluate("'axe' in window"):
        board.page.evaluate(Axe().axe_script)
    violations = board.page.evaluate(AXE, within)
    return [
        (each["id"], [node["html"][:120] for node in each["nodes"]])
        for each in violations
        if each["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize(  # between them, these two models have every view but Seasons
    ("preset", "size", "scheme"),
    [("infection_age_endemic", LAPTOP, "light"), ("seir_slow", PHONE, "dark")],
)
def test_every_view_fits_and_has_no_serious_axe_finding(board, preset, size, scheme):
    board.page.set_viewport_size(size)
    board.page.emulate_media(color_scheme=scheme)
    board.open(preset).click("#pin").type("parameters.recovery", "0.5")
    board.click("#edit-mortality").click(".editor summary")
    assert serious_findings(board) == []
    suited = (each for each in VIEWS.values() if each.suits(MODELS[board.scenario.model]))
    for view in (each.id for each in suited if each.applies(board.scenario)):
        assert board.view(view).page.is_visible(f"#view-{view}")
        assert serious_findings(board, f"#view-{view}") == [], view
        assert [sideways for sideways, _ in board.page.evaluate(OVERFLOW)] == [0, 0], view


def test_the_first_screen_of_a_laptop_needs_no_scrolling(board):
    board.open()
    for preset in "measles", "tuberculosis_like", "hiv_like":
        board.open(preset)
        assert board.page.evaluate(OVERFLOW) == [[0, 0], [0, 0]]
        for part in (
            "#heatmap",
            ".reading",
            "#verdict",
            "#totals",
            '[data-field="parameters.mortality"]',
        ):
            box = board.page.locator(part).last.bounding_box()
            assert box["y"] >= 0 and box["y"] + box["height"] <= LAPTOP["height"]
        assert board.page.locator("#heatmap").bounding_box()["height"] > 250


def test_the_keyboard_reaches_a_named_slider_and_the_theme(board):
    def background():
        return board.page.evaluate("getComputedStyle(document.body).backgroundColor")

    board.open("hiv_like")
    slider = board.page.get_by_role("slider", name="Disease mortality α(a), per year")
    for _ in range(60):
        board.page.keyboard.press("Tab")
        if slider.evaluate("thumb => thumb === document.activeElement"):
            break
    board.page.keyboard.press("PageUp")
    moved = board.settle().document["parameters"]["disease_mortality"]
    assert moved > 0.1 and float(slider.get_attribute("aria-valuetext")) == moved

    light = background()
    board.page.press("#theme", "Enter")
    assert background() != light
    board.page.evaluate("localStorage.clear()")  # the tests share one browser profile

"""The lessons, as a student takes them."""

import os

import pytest

import epilexis
from epilexis.lessons import lessons
from epilexis.scenarios import links
from tests.browser.driver import PHONE, THUMB
from tests.browser.plotted import assert_plotted
from tests.browser.test_access import serious_findings

SMALL_LAPTOP = {"width": 1280, "height": 720}
EVERY_STEP = [(name, at) for name, each in lessons().items() for at in range(len(each.steps))]
SAMPLE = [("rubella", 0)]  # as tall as any on a phone
OWN = epilexis.preset("seir_slow").with_parameters(recovery=0.37)
HIDDEN_PARTS = """selectors => selectors.filter((selector) => {
    const node = document.querySelector(selector);
    const { left, right, top, bottom, height } = node.getBoundingClientRect();
    // What lies uppermost at its top and bottom edges shows clipping and covering alike.
    const seen = (y) => node.contains(document.elementFromPoint((left + right) / 2, y));
    return !(height && left >= 0 && right <= innerWidth && seen(top + 2) && seen(bottom - 2));
})"""


def focused(board):
    return board.page.evaluate("document.activeElement.id")


def press(board, selector):
    board.page.press(selector, "Enter")
    return board.settle()


def drag_to_end(board):
    box, mouse = board.page.locator("#lesson-range").bounding_box(), board.page.mouse
    y = box["y"] + box["height"] / 2
    mouse.move(box["x"] + THUMB / 2, y)
    mouse.down()
    mouse.move(box["x"] + box["width"], y, steps=2)
    mouse.up()
    board.settle()


@pytest.mark.parametrize("size", [SMALL_LAPTOP, PHONE], ids=["laptop", "phone"])
def test_question_chart_and_slider_stay_in_view_on_still_axes(board, size):
    def hidden(*more):
        parts = ["#lesson-question", "#lesson-chart", "#lesson-range", *more]
        return board.page.evaluate(HIDDEN_PARTS, parts)

    board.page.set_viewport_size(size)
    for name, at in EVERY_STEP if os.environ.get("EPILEXIS_FULL") else SAMPLE:
        step = lessons()[name].steps[at]
        board.page.goto(f"{board.url}#lesson={name}.{at + 1}")
        board.page.get_by_text(step.question).wait_for()
        assert not board.settle().traces("lesson-chart")[1:] and not hidden(), (name, at)
        axes = board.ranges("lesson-chart")
        drag_to_end(board.click("#lesson .choices button >> nth=0"))
        assert step.explanation in board.text("#lesson-answer")
        assert not hidden("#lesson-answer"), (name, at)
        assert board.ranges("lesson-chart") == axes
        assert [each["name"].split(":")[0] for each in board.traces("lesson-chart")] == [
            "Before",
            "Now",
        ]


def test_a_lesson_by_keyboard_from_start_to_recap(board):
    lesson = lessons()["threshold"]
    first, second = lesson.steps
    press(board.open(OWN, view="lessons"), "#lesson-threshold")
    assert board.scenario == first.before and focused(board) == "lesson-question"
    assert first.explanation not in board.text("#lesson")
    press(board, "#lesson .choices button >> nth=0")
    assert focused(board) == "lesson-range"
    board.page.keyboard.press("ArrowRight")
    assert board.settle().scenario == first.at(3.05)
    assert first.explanation not in board.text("#lesson")
    board.page.keyboard.press("End")
    answer = board.settle().text("#lesson-answer")
    assert answer.startswith("Answer: by about two thirds. You predicted “by a quarter”.")
    assert focused(board) == "lesson-range" and serious_findings(board, "#lesson") == []
    for trace, scenario in zip(
        board.traces("lesson-chart"), (first.before, first.after), strict=True
    ):
        course = epilexis.simulate(scenario, times=trace["x"])
        assert_plotted(trace["y"], 100 * course.totals["I"] / sum(course.totals.values()))

    press(press(board, "text=Next step"), f"#lesson >> text={second.choices[second.right]}")
    assert "You were right" in press(board, "text=Show the answer").text("#lesson")
    assert board.scenario == second.after and focused(board) == "lesson-answer"
    assert lesson.recap[0] in press(board, "#lesson-answer .primary").text("#lesson")
    press(board, "text=Next: From mother to child")
    assert board.scenario == lessons()["vertical"].steps[0].before

    board.page.reload()
    assert "Lesson 2, step 1" in board.settle().text("#lesson")
    press(board, "[aria-label='Leave the lesson']")
    assert board.scenario == OWN and focused(board) == "lesson-vertical"
    assert "lesson=" not in board.page.url


def test_other_tabs_and_other_scenarios_during_a_lesson(board):
    step = lessons()["threshold"].steps[0]
    board.open(OWN, view="lessons").click("#lesson-threshold").view("heatmap")
    assert "Recovery" in board.text("[data-highlight=true]")
    board.type("horizon", 12).click("text=Back to the lesson")
    assert "no longer" in board.text("#lesson") and not board.page.is_visible("#lesson-range")
    assert board.click("text=Return to the step").scenario == step.before
    board.view("heatmap").type("horizon", 12).view("lessons").click("text=Leave, and keep")
    assert board.scenario.horizon == 12 and board.page.is_visible("#heatmap")
    assert board.click("#undo").scenario == OWN

    board.goto(f"{board.url}#scenario={links.encode(step.after)}&view=lessons&lesson=nonsense.1")
    assert "The lesson was not opened" in board.text("#alert")
    assert board.scenario == step.after and board.page.is_visible("#lesson-threshold")

import numpy as np
import pytest

import epilexis
from epilexis.scenarios.scenario import spec_of
from solvers.papers import MODELS
from tests.browser.driver import PHONE, Dashboard
from tests.browser.plotted import assert_shows, heatmap

SLIDERS = {
    "seir": "parameters.vaccination.level",
    "sis": "parameters.vertical_transmission",
    "si": "parameters.disease_mortality",
    "sis_infection_age": "parameters.infectivity_decay",
    "sil": "parameters.dropout",
}
PAINTED = "() => document.querySelector('#heatmap .heatmaplayer image')?.getAttribute('href')"


def focused(board):
    return board.page.evaluate("document.activeElement.id")


def test_each_model_follows_a_slider_while_it_is_held(board):
    board.open()
    assert board.scenario == epilexis.preset("measles")
    for model, path in SLIDERS.items():
        board.choose("model", MODELS[model].title)
        first = board.scenario
        for parameter in spec_of(first).in_use:
            text = board.text(f'[data-field="parameters.{parameter.name}"]')
            assert parameter.label in text and (parameter.symbol in text or "coverage" in text)
            assert parameter.unit in text or "× curve" in text or "coverage" in text
        before = heatmap(board)
        x, y = board.grab(path)
        board.page.mouse.move(x - 15, y, steps=3)
        board.settle()
        assert board.scenario != first and not np.allclose(heatmap(board), before)
        assert_shows(board, board.scenario)
        board.page.mouse.up()


def test_figures_are_painted_during_a_drag_that_outruns_the_server(board):
    board.open("vertical_endemic")
    board.page.evaluate("""() => {
        const fetch = window.fetch;
        window.flying = window.mostFlying = 0;
        window.fetch = async (...request) => {
            mostFlying = Math.max(mostFlying, ++flying);
            await new Promise((done) => setTimeout(done, 150));
            return fetch(...request).finally(() => flying--);
        };
    }""")
    x, y = board.grab("parameters.vertical_transmission")
    pictures = set()
    for move in range(600):  # the mouse never rests
        board.page.mouse.move(x - 100 + 3 * (move % 60), y)
        pictures.add(board.page.evaluate(PAINTED))
        if len(pictures) > 3:
            break
    board.page.mouse.up()
    assert len(pictures) > 3 and board.page.evaluate("mostFlying") == 1
    assert_shows(board.settle(), board.scenario)


def test_typed_values_undo_and_reset(board):
    start = epilexis.preset("gonorrhoea_like")
    board.open(start).type("parameters.recovery", "3.14159265")
    exact = start.with_parameters(recovery=3.14159265)
    assert board.scenario == exact
    assert_shows(board, exact)

    board.type("parameters.recovery", "73 days")
    assert board.document["parameters"]["recovery"] == 5
    assert "period 2.4 months" in board.text('[data-field="parameters.recovery"]')

    board.fill("#set-r0", "2,5")
    assert board.threshold("R0") == pytest.approx(2.5, rel=1e-9)
    level = board.document["parameters"]["infectiousness"]["level"]
    shown = board.page.input_value('[data-path="parameters.infectiousness.level"] input')
    assert len(shown) <= 10 and float(shown) == pytest.approx(level, rel=5e-4)
    board.type("parameters.births", "12345.6789012")
    assert board.page.input_value('[data-path="parameters.births"] input') == "12345.6789012"
    board.click("#undo")
    board.fill("#set-r0", "-1")
    assert "above 0" in board.text("#set-r0-control") and board.threshold("R0") > 2

    before = board.scenario
    board.drag("parameters.vertical_transmission", 60)
    assert board.click("#undo").scenario == before  # a whole drag is one step
    board.click("#undo").click("#undo")
    assert board.scenario == exact
    assert board.page.input_value('[data-path="parameters.recovery"] input') == "3.14159265"
    assert board.click("#redo").document["parameters"]["recovery"] == 5
    assert_shows(board.click("#reset"), start)

    board.thumb("parameters.recovery").press("ArrowRight")
    assert 4 < board.settle().document["parameters"]["recovery"] < 4.5
    board.page.keyboard.press("Control+z")
    assert board.settle().scenario == start


def test_an_invalid_value_is_explained_and_the_last_result_stays(board):
    good = epilexis.preset("vertical_endemic")
    board.open(good)
    control = '[data-field="parameters.vertical_transmission"]'
    for typed, reason in ("1.5", "from 0% to 100%, not 1.5"), ("<b>x", "or 90%, not '<b>x'"):
        board.type("parameters.vertical_transmission", typed)
        assert reason in board.text(f"{control} .error")
        assert board.page.get_attribute("body", "data-stale") == "true"
        assert "Stale" in board.text("#status")
        assert_shows(board, good)
    board.type("parameters.vertical_transmission", "20%")
    assert board.text(f"{control} .error") == "" and board.text("#status") == ""
    assert_shows(board, good.with_parameters(vertical_transmission=0.2))

    board.type("parameters.fertility.level", "0")  # valid in form, but nothing can be solved
    assert "replace itself" in board.text('[data-field="parameters.fertility"] .error')
    assert board.page.get_attribute("body", "data-stale") == "true"


def test_a_vanished_endemic_start_is_replaced_and_the_page_says_so(board):
    scenario = epilexis.preset("seir_slow").replace(initial={"from": "endemic", "infected": 0.01})
    board.open(scenario).fill("#set-r0", "0.5")
    assert "No endemic state to start from" in board.text("#status")
    assert_shows(board, board.scenario.replace(initial={"from": "disease_free", "infected": 0.01}))


def test_a_curve_is_shaped_by_sliders_by_dragging_and_in_a_table(board):
    board.open("vertical_endemic").click("#edit-recovery")
    spark = board.page.inner_html("#edit-recovery")
    board.choose(".editor", "Hill").drag("parameters.recovery.peak_age", 70)
    hill = board.document["parameters"]["recovery"]
    assert hill["shape"] == "bump" and hill["peak_age"] > 40
    assert board.page.inner_html("#edit-recovery") != spark
    assert_shows(board, board.scenario)

    point = board.page.locator('.curve-canvas [data-point="0"]').bounding_box()
    x, y = point["x"] + point["width"] / 2, point["y"] + point["height"] / 2
    board.page.mouse.move(x, y)
    board.page.mouse.down()
    heights = []
    for lift in 10, 30:
        board.page.mouse.move(x, y - lift, steps=2)
        heights.append(board.settle().document["parameters"]["recovery"]["values"][0])
        assert_shows(board, board.scenario)
        assert board.text("#curve-readout") == f"Age 0: {heights[-1]:g} per year"
    board.page.mouse.up()
    assert hill["level"] * hill["outside"] < heights[0] < heights[1]
    canvas = board.settle().page.locator("#curve-canvas")
    assert canvas.bounding_box()["width"] > 440 and focused(board) == "curve-canvas"
    assert canvas.locator("text.age").all_text_contents()[:3] == ["0", "10", "20"]

    board.page.press(".editor summary", "Enter")
    board.fill("#point-values-1", "12.3456%")
    points = board.document["parameters"]["recovery"]
    assert points["values"][1] == 0.123456
    board.page.press("#add-point", "Enter")
    assert len(board.settle().document["parameters"]["recovery"]["ages"]) == len(points["ages"]) + 1
    assert focused(board) == "add-point"
    assert_shows(board, board.scenario)
    board.fill("#point-ages-1", "99")
    assert "must increase" in board.text('[data-field="parameters.recovery"] .error')
    board.click("#remove-1")
    assert_shows(board, board.scenario)


def test_demography_and_start_can_be_changed(board):
    board.open("infection_age_endemic").choose('[data-field="parameters.demography"]', "Free")
    assert "children per woman" in board.text('[data-field="parameters.fertility"]')
    board.choose('[data-field="initial.from"]', "Endemic state")
    document = board.document
    assert (document["parameters"]["demography"], document["initial"]["from"]) == (
        "free",
        "endemic",
    )
    assert_shows(board, board.scenario)


def test_coverage_and_a_curve_by_keyboard_which_keeps_its_place(board):
    path = "parameters.vaccination.level"
    board.open(epilexis.preset("measles").replace(horizon=2), view="model")
    box = f'[data-path="{path}"] input[type=text]'
    assert board.page.input_value(box) == "70%"
    board.type(path, "90").thumb(path).press("ArrowRight")
    assert board.settle().page.input_value(box) == "91%"
    assert board.document["parameters"]["vaccination"]["level"] == pytest.approx(-2 * np.log(0.09))

    def press(*keys):
        for key in keys:
            board.page.keyboard.press(key)
        return board.settle().document["parameters"]

    board.page.focus("#edit-vaccination")
    press("Enter")
    assert focused(board) == "edit-vaccination"
    board.page.focus("#curve-canvas")
    moved = press("ArrowRight", *["Shift+ArrowLeft"] * 3, "ArrowUp")["vaccination"]
    assert moved["ages"] == [0, 0.75, 1.5] and moved["values"] == [0, 5, 0]
    assert board.text("#curve-readout") == "Age 9 months: 5 per year"
    assert len(press("Enter")["vaccination"]["ages"]) == 4
    assert press("Delete")["vaccination"] == moved and focused(board) == "curve-canvas"

    board.page.focus("#add-migration")
    assert "migration" in press("Enter") and focused(board) == "slider-parameters.migration"
    board.page.focus("#remove-migration")
    assert "migration" not in press("Enter") and focused(board) == "add-migration"


def test_a_finger_moves_a_point_on_a_phone(browser, server):
    with browser.new_context(viewport=PHONE, has_touch=True) as phone:
        board = Dashboard(phone.new_page(), server.url).open("vertical_endemic", view="model")
        assert "Births are fixed" in board.text('[data-field="parameters.fertility"]')
        board.page.evaluate("document.querySelector('aside').scrollTop = 60")
        # Playwright's own tap would scroll the page first.
        spark = board.page.locator("#edit-recovery").bounding_box()
        board.page.touchscreen.tap(spark["x"] + 20, spark["y"] + 8)
        canvas, panel = (
            board.settle().page.locator(each).bounding_box() for each in ("#curve-canvas", "aside")
        )
        assert canvas["width"] > 340 and panel["y"] <= canvas["y"]
        assert canvas["y"] + canvas["height"] <= PHONE["height"]
        assert board.page.evaluate("scrollY") == 0  # the results stay where they were
        point = board.page.locator('#curve-canvas [data-point="2"]').bounding_box()
        touch = phone.new_cdp_session(board.page)
        for kind, drop in ("touchStart", 15), ("touchMove", 40), ("touchMove", 90):
            at = {"x": point["x"] + 6, "y": point["y"] + drop}
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [at]})
            board.settle()
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        first, _, moved, *others = board.settle().document["parameters"]["recovery"]["values"]
        assert moved < first / 2 and set(others) == {first} and board.problems == []

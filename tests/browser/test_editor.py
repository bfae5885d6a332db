import pytest

import epilexis
from tests.browser.driver import LAPTOP, Dashboard
from tests.browser.plotted import assert_shows

SIRS = """compartments S, I, R
infected I
force infection = beta * I / N
S -> I : infection
I -> R : recovery
"""
WANING = '[data-field="parameters.waning"]'


def applied(board):
    """Wait until the page has answered what was typed."""
    board.page.wait_for_selector("#model-text:not([aria-busy=true])")
    return board.settle()


def write(board, text):
    board.page.fill("#model-text", text)
    return applied(board)


def test_a_model_is_typed_dragged_and_shared(board, browser):
    board.open("seir_slow", view="model")
    r0 = board.threshold("R0")
    board.click("#write-model")
    assert board.threshold("R0") == pytest.approx(r0, rel=1e-7)
    assert "force infection" in board.page.input_value("#model-text")

    write(board, SIRS).page.keyboard.type("R -> S : waning")
    assert "New" in applied(board).text(WANING)
    assert "waning" in board.page.text_content("#flows")
    before = board.document["parameters"]["waning"]
    board.drag("parameters.waning", -40)
    assert board.document["parameters"]["waning"] < before and "New" not in board.text(WANING)
    assert board.scenario.model == f"{SIRS}R -> S : waning"

    link = board.click("#share").page.evaluate("navigator.clipboard.readText()")
    with browser.new_context(viewport=LAPTOP) as elsewhere:
        other = Dashboard(elsewhere.new_page(), board.url).goto(link)
        assert other.scenario == board.scenario
        assert other.view("model").page.input_value("#model-text") == board.scenario.model
        assert_shows(other.view("heatmap"), board.scenario)
        assert other.problems == []


def test_a_mistake_keeps_the_result_and_the_text(board):
    sir = epilexis.preset("sir")
    r0 = board.open(sir, view="model").threshold("R0")
    broken = f"{sir.model}\nR -> Q : 1"
    write(board, broken)
    assert board.text("#model-lines .wrong") == "R -> Q : 1"
    assert f"Line {len(broken.splitlines())}" in board.text("#model-mistake")
    assert board.threshold("R0") == r0 and board.scenario == sir
    assert board.view("heatmap").view("model").page.input_value("#model-text") == broken

    board.page.reload()
    board.settle().view("model").choose("model", epilexis.preset("sirs").name)
    applied(board.click("text=Bring it back"))
    assert board.page.input_value("#model-text") == broken

    write(board, sir.model.replace("recovery", "recovry"))
    assert "Did you mean recovery?" in board.text('[data-field="parameters.recovry"]')
    assert applied(board.click("text=Use recovery")).scenario.model == sir.model


def test_names_and_labels_stay_text(board):
    label = "<a href='x'>$\\alpha$</a> &lt;"
    text = f"{SIRS.replace('recovery', 'récup_1')}label I : {label}\nlabel récup_1 : {label} [<b>u]"
    write(board.open("sir", view="model"), text)
    board.page.wait_for_selector("#equations mjx-container")
    assert board.page.locator("[data-mjx-error], #page a[href=x]").count() == 0
    assert label in board.text("#model-about") and label in board.text("#controls")
    assert label.encode() in board.view("heatmap").download("#totals-card [data-export=csv]")
    assert f"{label} récup_1 (<b>u)" in board.view("bifurcations").choose(
        "bifurcations-first", f"{label} récup_1"
    ).page.text_content("#diagram")

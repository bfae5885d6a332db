import numpy as np
import pytest

import epilexis
from tests.browser.plotted import assert_plotted


def test_an_unstable_endemic_state_is_shown_and_explained(board):
    scenario = epilexis.preset("seir_cycles").replace(horizon=20)
    analysis = epilexis.analyse(scenario)
    endemic = analysis.equilibria[-1]
    board.open(scenario, view="stability")
    card = board.text('[data-kind="endemic"]')
    assert "▲ Unstable" in card and endemic.sentence in card and "no theorem applies" in card
    assert "(5.15)" in card and "proved unstable" in board.text('[data-kind="disease_free"]')

    growing, leading = board.trace("spectrum", "Growing"), endemic.leading_eigenvalue
    assert_plotted(growing["x"] + 1j * growing["y"], np.array([leading, leading.conjugate()]))
    root = board.traces("threshold-function")[1]
    assert (root["x"][0], root["y"][0]) == pytest.approx((endemic.pressure, 1))
    assert_plotted(board.traces("kernel")[0]["y"], analysis.kernel.y)

    course = epilexis.simulate(scenario)
    board.page.press("#stability-year [role=slider]", "Home")
    simulated, steady = board.settle().traces("steady-profile")
    assert_plotted(simulated["y"], course.density["I"][:, 0])
    assert_plotted(steady["y"], endemic.density(course.age_edges)["I"])


def test_the_equations_and_the_diagram_follow_the_model(board):
    def typeset(character):  # MathJax names each glyph by its code point
        return f'#equations [data-c="{ord(character):X}"]'

    board.open("seir_slow", view="model").page.wait_for_selector(typeset("𝜂"), state="attached")
    assert "ν" in board.page.text_content("#flows")
    board.choose("model", "SIL, lost to follow-up")
    board.page.wait_for_selector(typeset("𝜑"), state="attached")
    assert board.page.locator(f"{typeset('𝜂')}, [data-mjx-error]").count() == 0
    assert "μ + d₂" in board.page.text_content("#flows")
    assert "population growth" in board.choose("model", "Fatal SI").text("#summary")

"""The stability view plots and says what `analyse` gives."""

import csv

import numpy as np
import pytest

import epilexis
from tests.browser.plotted import assert_plotted


def plotted_roots(board):
    traces = board.traces("spectrum")
    return np.sort_complex(np.concatenate([each["x"] + 1j * each["y"] for each in traces]))


def assert_draws(board, state, compartment="I"):
    mirrored = {*state.roots, *(root.conjugate() for root in state.roots)}
    assert_plotted(plotted_roots(board), np.sort_complex(list(mirrored)))
    steady = board.trace("steady-profile", "Equilibrium")["y"]
    assert_plotted(steady, state.density(np.arange(101))[compartment])


def conditions(board, kind, mark):
    return board.page.locator(f'[data-kind="{kind}"] li.{mark}').all_text_contents()


def test_a_slider_takes_a_state_from_proved_to_computed_to_gone(board):
    scenario = epilexis.preset("infection_age_no_decay")
    board.open(scenario, view="stability")
    card = board.text('[data-kind="endemic"]')
    assert "● Stable" in card and "proved globally stable" in card and "every epidemic" in card
    assert conditions(board, "endemic", "not-met") == []
    assert not board.page.is_visible("#family-field") and not board.page.is_visible("#kernel-card")

    analysis = epilexis.analyse(scenario.with_parameters(infectivity_decay=0.6))
    healthy, endemic = analysis.equilibria
    card = board.type("parameters.infectivity_decay", 0.6).text('[data-kind="endemic"]')
    assert "no theorem applies; computed" in card and "every epidemic" not in card
    assert endemic.sentence in card and "Existence: unique" in card
    (unmet,) = conditions(board, "endemic", "not-met")
    assert unmet.startswith("✗δ = 0")
    curve, root = board.traces("threshold-function")
    assert curve["y"][0] == pytest.approx(board.threshold("R0"), rel=1e-4)
    assert (root["x"][0], root["y"][0]) == pytest.approx((endemic.pressure, 1))
    assert np.interp(endemic.pressure, curve["x"], curve["y"]) == pytest.approx(1)

    course = epilexis.simulate(analysis.scenario)
    board.page.press("#stability-year [role=slider]", "Home")
    board.page.press("#stability-year [role=slider]", "ArrowRight")
    simulated = board.settle().trace("steady-profile", "Simulated, year 0.3")
    assert_plotted(simulated["y"], course.density["I"][:, 1])
    board.choose("stability-state", healthy.title).choose("stability-compartment", "Susceptible")
    assert_draws(board, healthy, "S")

    board.type("parameters.infectivity_decay", 3)
    assert board.page.locator(".equilibrium").count() == 1
    assert "proved globally stable" in board.text('[data-kind="disease_free"]')
    assert board.traces("threshold-function")[0]["y"].max() < 1


def test_a_continuum_and_then_three_states_under_a_matrix(board):
    scenario = epilexis.preset("sis_continuum")
    board.open(scenario, view="stability")
    assert "no single threshold function" in board.text("#plot-notes")
    board.page.press("#family [role=slider]", "Home")
    card = board.settle().text('[data-kind="continuum"]')
    assert "◆ Neutral" in card and "Newborns infected\n1%" in card
    assert_draws(board, epilexis.analyse(scenario, position=0.01).equilibria[-1])
    assert board.trace("spectrum", "On the axis")["x"].tolist() == [0]
    rows = csv.DictReader(board.download("#download-equilibria").decode("utf-8-sig").splitlines())
    shares = [row["value"] for row in rows if row["quantity"] == "infected_newborn_share"]
    assert list(map(float, shares)) == pytest.approx([0, 0.01])

    scenario = epilexis.preset("seir_three_states").replace(horizon=10)
    saddle = epilexis.analyse(scenario).equilibria[1]
    board.open(scenario, view="stability")
    badges = board.page.locator('[data-kind="endemic"] .badge').all_text_contents()
    assert badges == ["● Stable", "● Stable", "▲ Unstable"]
    assert "found; there may be others" in board.text('[data-kind="endemic"] >> nth=0')
    assert_draws(board.choose("stability-state", saddle.title), saddle)
    assert len(board.trace("spectrum", "Growing")["x"]) == saddle.unstable_count

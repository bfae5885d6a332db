"""Scenarios at the edge of what can be computed give a right answer, or a named reason."""

import json

import numpy as np
import pytest

from epilexis import analyse, preset
from epilexis.scenarios.presets import DEFAULTS
from solvers.equilibria.search import endemic_state
from solvers.linear import root_counting
from tests.linear.oracle import Oracle, in_the_papers_terms
from tests.linear.sampling import with_number

EPIDEMIC = ["vertical_endemic", "infection_age_endemic", "tuberculosis_like", "seir_slow"]
MATRIX = {"ages": [0, 14.3, 40], "values": [[3, 1, 0.5], [1, 2, 1], [0.5, 1, 1]]}


def window(start, width, level=1.0):
    return {"shape": "window", "level": level, "start": start, "width": width}


def verdicts(scenario):
    analysis = analyse(scenario)
    json.dumps(analysis.to_dict(), allow_nan=False)
    assert analysis.threshold_function.reason or np.isfinite(analysis.threshold_function.y).all()
    return [(each.kind, each.stability) for each in analysis.equilibria]


@pytest.mark.parametrize("mixing", [{}, {"mixing": MATRIX}], ids=["proportionate", "matrix"])
@pytest.mark.parametrize("name", [*EPIDEMIC, "measles"])
def test_within_a_millionth_of_the_threshold(name, mixing):
    scenario = preset(name).with_parameters(**mixing)
    below, at, above = (with_number(scenario, 1 + gap) for gap in (-1e-6, 0, 1e-6))
    assert verdicts(below) == [("disease_free", "stable")]
    assert verdicts(at) == [("disease_free", "neutral")]
    assert verdicts(above) == [("disease_free", "unstable"), ("endemic", "stable")]
    # At a transcritical point the two states exchange their leading roots.
    healthy, endemic = (each.leading_eigenvalue for each in analyse(above).equilibria)
    assert endemic == pytest.approx(-healthy, rel=5e-3)


def test_a_population_within_a_millionth_of_replacement():
    scenario = preset("hiv_like")
    children = analyse(scenario).thresholds["net_reproduction"]
    below, above = (scenario.scaled("fertility", (1 + gap) / children) for gap in (-1e-6, 1e-6))
    assert verdicts(below) == [("trivial", "stable")]
    assert verdicts(above) == [("trivial", "unstable"), ("endemic", "stable")]
    assert "1.000001 children" in analyse(above).notes[0]


@pytest.mark.parametrize("name", EPIDEMIC)
def test_a_reproduction_number_of_a_thousand(name):
    scenario = with_number(preset(name), 1000)
    assert verdicts(scenario) == [("disease_free", "unstable"), ("endemic", "stable")]
    endemic = analyse(scenario).equilibria[-1]
    assert endemic.leading_eigenvalue is not None or "left of" in endemic.reason
    state = endemic._state
    _, totals = Oracle(scenario, state.force.max() / 5).steady(*in_the_papers_terms(state))
    assert endemic.totals == pytest.approx(totals, rel=1e-4)


@pytest.mark.parametrize("name", DEFAULTS.values())
@pytest.mark.parametrize("case", ["nobody is susceptible", "infectious ages are never reached"])
def test_a_disease_that_cannot_spread(name, case):
    scenario, by_contacts = preset(name), name == "infection_age_endemic"
    catching = "contact_rate" if by_contacts else "susceptibility"
    passing = "transmission_probability" if by_contacts else "infectiousness"
    changes = {catching: 0}
    if case == "infectious ages are never reached":
        changes = {catching: window(60, 40), passing: window(0, 50)}
    analysis = analyse(scenario.with_parameters(**changes))
    if scenario.model == "si":
        assert verdicts(analysis.scenario) == [("trivial", "unstable")]
        assert "no force of infection stops that growth" in analysis.notes[-1]
    else:
        assert verdicts(analysis.scenario) == [("disease_free", "stable")]
        assert analysis.readings[0].value == 0
        (state,) = analysis.equilibria
        assert state.leading_eigenvalue is not None or "left of" in state.reason


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("seir_slow", lambda tiny: {"mixing": MATRIX | {"values": [[tiny, 1, 1]] + [[1] * 3] * 2}}),
        ("infection_age_endemic", lambda tiny: {"contact_rate": tiny}),
        ("sil_no_return", lambda tiny: {"recruitment": window(tiny, 30, 200)}),
        ("si_falling_kernel", lambda tiny: {"susceptibility": window(tiny, 30)}),
    ],
)
def test_the_smallest_float_acts_as_zero(name, changes):
    tiny, zero = (analyse(preset(name).with_parameters(**changes(each))) for each in (5e-324, 0))
    assert verdicts(tiny.scenario) == verdicts(zero.scenario)
    assert tiny.equilibria[-1].totals == pytest.approx(zero.equilibria[-1].totals)


@pytest.mark.parametrize("recovery", [0.5, 4, 50])
def test_a_root_far_left_against_a_closed_form(recovery):
    """With k₁ = 1, the endemic profile of an SIS model is itself a mode that decays at λ*."""
    scenario = preset("gonorrhoea_like").with_parameters(susceptibility=1, recovery=recovery)
    state = analyse(with_number(scenario, 1.5)).equilibria[-1]
    assert state.leading_eigenvalue == pytest.approx(-state.pressure, rel=1e-6)


def test_a_count_that_cannot_be_confirmed_is_undetermined_and_says_why(monkeypatch):
    monkeypatch.setattr(root_counting.Determinant, "_confirmed", lambda self, line: False)
    state = analyse(preset("seir_slow")).equilibria[-1]
    assert (state.stability, state.unstable_count) == ("undetermined", None)
    assert state.leading_eigenvalue is None and state.sentence == f"Undetermined: {state.reason}."


def test_a_saddle_that_only_a_start_between_two_states_finds():
    values = [[0.01, 0.01, 40.0], [0.01, 3.0, 0.01], [0.01, 0.01, 20.0]]
    values *= np.random.default_rng(45).lognormal(0, 0.7, (3, 3))
    mixing = {"ages": [0, 15, 40], "values": values.tolist()}
    scenario = preset("seir_three_states").with_parameters(recovery=1, infectiousness=1e-5)
    states = analyse(scenario.with_parameters(mixing=mixing)).equilibria[1:]
    # The indices of all endemic states add up to 1, so an even number means that one is missing.
    assert sorted((-1) ** each.unstable_count for each in states) == [-1, 1, 1]


def test_two_age_groups_that_never_meet_are_endemic_alone_and_together():
    mixing = {"ages": [0, 30], "values": [[6, 0], [0, 6]]}
    scenario = preset("infection_age_no_decay").with_parameters(mixing=mixing, recovery=2)
    states = analyse(scenario.scaled("contact_rate", 2)).equilibria[1:]
    found = {tuple(each.force_of_infection([0, 30, 100]) > 0): each.stability for each in states}
    # Infected people grow older, so the young cannot be endemic without the old.
    assert found == {(False, True): "unstable", (True, True): "stable"}


def test_a_matrix_of_85_bands_with_rank_one_is_proportionate_mixing_in_disguise():
    ages = list(range(85))
    catching, passing = 1 + np.sin(np.arange(85) / 7) ** 2, 0.5 + np.arange(85) % 5 / 4
    steps = {"ages": ages, "interpolation": "step"}
    scenario = preset("seir_slow").with_parameters(susceptibility=1, infectiousness=2e-6)
    banded = scenario.with_parameters(
        mixing={"ages": ages, "values": np.outer(catching, passing).tolist()}
    )
    plain = scenario.with_parameters(
        susceptibility=steps | {"values": catching.tolist()},
        infectiousness=steps | {"values": (2e-6 * passing).tolist()},
    )
    assert analyse(banded).thresholds == pytest.approx(analyse(plain).thresholds, rel=1e-8)
    pairs = list(zip(analyse(banded).equilibria, analyse(plain).equilibria, strict=True))
    assert len(pairs) == 2
    for one, other in pairs:
        assert one.totals == pytest.approx(other.totals, rel=1e-7)
        assert one.leading_eigenvalue == pytest.approx(other.leading_eigenvalue, rel=1e-5)
    start = endemic_state(analyse(banded)._discretised)  # found by another route, without Jacobians
    assert start.totals == pytest.approx(list(pairs[1][1].totals.values()), rel=1e-7)

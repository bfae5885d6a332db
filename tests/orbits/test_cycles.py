"""The periodic threshold, the yearly cycle and its multipliers, against what is known of them."""

import json

import numpy as np
import pytest

import epilexis
from solvers.orbits import yearly_cycle
from tests.orbits import ordinary
from tests.orbits.cases import CAMPAIGN, CASES, DOSE, REFERENCE, cosine, reference, scenario

EXPECTED = json.loads((REFERENCE / "decisions.expected.json").read_text())["periodic"]


def periodic(scenario):
    return epilexis.analyse(scenario).periodic


@pytest.mark.parametrize("want", EXPECTED, ids=lambda want: want["case"])
def test_the_reference_results(want):
    found = periodic(reference(want["case"]))
    assert found.reproduction_number == pytest.approx(want["reproduction_number"], rel=1e-4)
    if cycle := want["cycle"]:
        assert found.cycle.stability == cycle["stability"]
        miss = abs(found.cycle.leading_multiplier - complex(*cycle["leading_multiplier"]))
        assert miss < 2 * found.cycle.error < 3e-3


@pytest.mark.parametrize(("amplitude", "stability"), [(0.1, "stable"), (0.7, "unstable")])
def test_constant_rates_follow_the_ordinary_equations(amplitude, stability):
    found, (shares, multiplier) = periodic(ordinary.scenario(amplitude)), ordinary.cycle(amplitude)
    assert found.reproduction_number == pytest.approx(ordinary.reproduction_number(amplitude), 1e-4)
    first = np.array([each[0] for each in found.cycle.totals.values()])
    assert first[:3] / first.sum() == pytest.approx(shares, rel=2e-3)
    assert found.cycle.leading_multiplier == pytest.approx(multiplier, abs=1e-3)
    assert found.cycle.stability == stability


@pytest.mark.parametrize("name", [name for name in CASES if name != "campaign alone"])
def test_at_zero_amplitude_the_multipliers_are_the_exponentials_of_the_eigenvalues(name):
    document = CASES[name].to_dict()
    document["timing"] = {timed: cosine(0) for timed in document["timing"]}
    analysis = epilexis.analyse(epilexis.Scenario(document))
    state, cycle = analysis.equilibria[-1], analysis.periodic.cycle
    threshold = analysis.thresholds.get("Rv", analysis.thresholds["R0"])
    assert analysis.periodic.reproduction_number == pytest.approx(threshold, rel=1e-4)
    assert cycle.stability == state.stability
    for compartment, totals in cycle.totals.items():
        assert totals == pytest.approx(state.totals[compartment], rel=2e-3)
    leading = np.exp(state.leading_eigenvalue)
    assert cycle.leading_multiplier == pytest.approx(
        complex(leading.real, abs(leading.imag)), abs=1e-3
    )
    exponentials = np.exp([*state.roots, *np.conj(state.roots)])
    for each in cycle.multipliers:
        if np.log(abs(each)) > state.roots_complete_above + 0.01:
            assert np.abs(exponentials - each).min() < 3e-3


@pytest.mark.parametrize("name", ["campaign alone", "seasonal births and recovery", "two forces"])
def test_a_simulation_ends_on_a_stable_cycle(name):
    cycle = periodic(CASES[name]).cycle
    course = epilexis.simulate(epilexis.Scenario(CASES[name].to_dict() | {"horizon": 150}))
    for compartment, totals in cycle.totals.items():
        assert course.totals[compartment][-1] == pytest.approx(totals[0], abs=5e-3 * totals.max())


def test_a_yearly_campaign_can_end_what_the_mean_rates_keep():
    analysis = epilexis.analyse(
        scenario([DOSE], doses=[CAMPAIGN | {"coverage": 0.95}], parameters={"transmission": 60})
    )
    assert analysis.periodic.reproduction_number < 1 < analysis.thresholds["R0"]
    assert analysis.periodic.cycle is None and "cannot invade" in analysis.periodic.sentence


def test_too_much_work_gives_no_verdict_but_the_reason(monkeypatch):
    monkeypatch.setattr(yearly_cycle, "SECONDS", 1e-4)
    found = periodic(CASES["plain"])
    assert found.cycle.stability == "undetermined" and found.cycle.leading_multiplier is None
    assert "undetermined: the model is too large" in found.sentence
    json.dumps(found.to_dict(), allow_nan=False)

"""Each verdict against what a small disturbance does, and against every theorem that applies.

EPILEXIS_FULL=1 runs 250 random scenarios, and 60 near the onset of cycles.
"""

from unittest import mock

import numpy as np
import pytest

import epilexis
from epilexis.scenarios.presets import presets
from epilexis.scenarios.to_system import Beginning, system_of
from solvers.steady.profiles import BasisProfiles
from tests.linear.sampling import FULL, perturbed, random_scenario

VERDICTS = {
    "globally stable": {"stable", "neutral"},  # neutral at R0 = 1
    "locally stable": {"stable"},
    "stable within its family": {"neutral"},
    "unstable": {"unstable"},
}


def check_theorems(analysis):
    for each in analysis.equilibria:
        assert each.stability != "undetermined"
        for theorem in each.theorems:
            if theorem.applies and theorem.claim:
                assert each.stability in VERDICTS[theorem.claim], theorem.source
            if theorem.applies and theorem.unique:
                assert [other.kind for other in analysis.equilibria].count(each.kind) == 1


def course_from(scenario, state, share, years):
    """The infected and all people over time, once `share` of a state's susceptibles is infected."""
    beginning = Beginning(state, share)
    with mock.patch("epilexis.results.run.beginning_of", return_value=beginning):
        totals = epilexis.simulate(scenario.replace(horizon=years), frames=1).totals
    return infected(totals), sum(totals.values())


def infected(totals):
    return sum(totals[name] for name in totals.keys() & set("EIL"))


def quarters(values):
    return [part.max() for part in np.array_split(values, 4)]


def disturbance_grows(scenario, equilibrium):
    """Whether it does in simulation; None if it would take longer than the longest horizon."""
    leading, state = equilibrium.leading_eigenvalue, equilibrium._state
    rate = abs(leading.real) if leading is not None else 0.2
    if rate < 2e-3:
        return None
    years = min(8 / rate, 2000)
    if equilibrium.kind == "trivial":
        few = BasisProfiles(state.discretised).at_birth_level(1e-6)
        _, people = course_from(scenario, few, 0.01, max(years, 300))
        return bool(quarters(people)[3] > quarters(people)[2])
    if equilibrium.kind == "disease_free":
        cases, _ = course_from(scenario, state, 1e-9, max(years, 0.02))
        return bool(quarters(cases)[3] > cases[0])
    level = infected(equilibrium.totals)
    share = min(0.05 * level / equilibrium.totals["S"], 0.02)
    away = np.abs(course_from(scenario, state, share, years)[0] - level)
    # A run is only good to a few thousandths, so it may settle that far from the exact state.
    return bool(quarters(away)[3] > max(0.5 * away[0], 4e-3 * level))


def compare(scenario, record_property):
    analysis = epilexis.analyse(scenario)
    check_theorems(analysis)
    for state in analysis.equilibria:
        grows = disturbance_grows(scenario, state)
        if grows is not None:
            assert state.stability == ("unstable" if grows else "stable"), state.title
        outcome = "too slow to simulate" if grows is None else state.stability
        record_property("verdict", f"{state.kind} {outcome}")
        record_property("basis", state.basis)
    fast = system_of(scenario).fastest_rate >= 12
    record_property("scenario", "a stage under a month" if fast else "slower")


@pytest.mark.parametrize("seed", range(1000, 1250) if FULL else range(1005, 1030))
def test_random_scenarios(seed, record_property):
    compare(random_scenario(seed), record_property)


@pytest.mark.parametrize("seed", range(60 if FULL else 6))
def test_scenarios_near_the_onset_of_cycles(seed, record_property):
    """Few of the random scenarios have an unstable endemic state."""
    name = ["seir_cycles", "si_cycles", "infection_age_cycles"][seed % 3]
    compare(perturbed(epilexis.preset(name), seed), record_property)


def test_each_of_three_endemic_states_under_a_matrix():
    scenario = epilexis.preset("seir_three_states")
    states = epilexis.analyse(scenario).equilibria[1:]
    assert [each.title for each in states] == [f"Endemic state {n} of 3 found" for n in (1, 2, 3)]
    assert [each.stability for each in states] == ["unstable", "stable", "stable"]
    for each in states:
        cases, _ = course_from(scenario, each._state, 1e-3, 400)
        first, _, _, last = quarters(np.abs(cases - infected(each.totals)))
        assert (last > first) == (each.stability == "unstable")


@pytest.mark.parametrize("name", presets())
def test_no_preset_contradicts_a_theorem(name):
    check_theorems(epilexis.analyse(epilexis.preset(name)))

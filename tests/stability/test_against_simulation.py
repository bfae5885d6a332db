"""Each verdict against what a small disturbance does, and against every theorem that applies.

EPILEXIS_FULL=1 runs 250 random scenarios.
"""

import numpy as np
import pytest

import epilexis
from epilexis.presets import presets
from epilexis.systems import beginning_of
from tests.stability.sampling import FULL, random_scenario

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


def course(scenario, years, origin, infected):
    start = {"from": origin, "infected": infected}
    totals = epilexis.simulate(scenario.replace(horizon=years, initial=start), frames=1).totals
    return sum(totals[name] for name in totals.keys() & set("EIL")), sum(totals.values())


def quarters(values):
    return [part.max() for part in np.array_split(values, 4)]


def disturbance_grows(scenario, state):
    """True or False as the simulation shows it, or the reason why it cannot show it."""
    leading = state.leading_eigenvalue
    rate = abs(leading.real) if leading is not None else 0.2
    if rate < 2e-3:
        return "too slow for the longest horizon"
    years = min(8 / rate, 2000)
    if state.kind == "trivial":
        if scenario.model == "sis_infection_age":
            few = scenario.with_parameters(population=1e-3, crowding_population=1e12)
            if state.stability == "unstable":
                return "a run cannot start from nobody"
        else:
            few = scenario.with_parameters(births=1e-6)
        _, people = course(few, max(years, 300), "disease_free", 0.01)
        return bool(quarters(people)[3] > quarters(people)[2])
    if state.kind == "disease_free":
        infected, _ = course(scenario, max(years, 0.02), "disease_free", 1e-9)
        return bool(quarters(infected)[3] > infected[0])
    totals = state.totals
    level = sum(totals[name] for name in totals.keys() & set("EIL"))
    start = beginning_of(scenario.replace(initial={"from": "endemic", "infected": 0})).state
    if start.totals[0] != pytest.approx(totals["S"], rel=1e-5):
        return "a run starts from another endemic state"
    share = min(0.05 * level / totals["S"], 0.05)
    infected, _ = course(scenario, years, "endemic", share)
    away = np.abs(infected - level)
    return bool(quarters(away)[3] > max(0.5 * away[0], 4e-3 * level))


@pytest.mark.parametrize("seed", range(1000, 1250 if FULL else 1015))
def test_verdicts_agree_with_simulation_and_theorems(seed, record_property):
    scenario = random_scenario(seed)
    analysis = epilexis.analyse(scenario)
    check_theorems(analysis)
    for state in analysis.equilibria:
        grows = disturbance_grows(scenario, state)
        if isinstance(grows, bool):
            assert state.stability == ("unstable" if grows else "stable"), state.title
        record_property("simulated", f"{state.kind} {grows}")


@pytest.mark.parametrize("name", presets())
def test_no_preset_contradicts_a_theorem(name):
    check_theorems(epilexis.analyse(epilexis.preset(name)))

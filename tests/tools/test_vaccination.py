import json
import math
from itertools import combinations

import numpy as np
import pytest

import epilexis
from tests.tools.cases import DECISIONS, FOLDER, TWO_GROUPS, reference, rows_of
from tests.tools.direct import Direct

MEASLES = reference("seir_measles")


@pytest.fixture(scope="module")
def direct():
    return Direct(TWO_GROUPS, 0.01)


@pytest.mark.parametrize("want", DECISIONS["vaccinate"], ids=lambda want: str(want["window"]))
def test_the_command_matches_the_reference(want, command):
    window = ",".join(map(str, want["window"]))
    _, out, _ = command("vaccinate", FOLDER / f"{want['case']}.json", "--window", window, "--json")
    for key in "critical_rate", "critical_coverage":
        assert json.loads(out)[key] == (want[key] and pytest.approx(want[key], rel=1e-6))


@pytest.mark.parametrize(
    ("scenario", "windows"),
    [
        (MEASLES, [(0, 0.25), (0.75, 6.3), (0, 100), (3.5, 4)]),
        (reference("seir_cycles_case"), [(0.3, 0.7), (0, 12)]),
        (TWO_GROUPS, [(1, 2), (2.5, 13)]),
    ],
    ids=["measles", "cycles", "matrix"],
)
def test_the_critical_rate_replaces_any_vaccination_and_brings_rv_to_one(scenario, windows):
    formula = Direct(scenario, 0.002)
    for start, end in windows:
        found = epilexis.critical_vaccination(scenario, (start, end))
        hazard = found.rate * (end - start)
        assert formula.number((start, end, hazard)) == pytest.approx(1, rel=2e-5)
        assert formula.number() == pytest.approx(found.R0, rel=2e-5)
        assert found.coverage == pytest.approx(1 - math.exp(-hazard))
        assert found.doses_per_birth == pytest.approx(formula.doses(start, end, hazard), rel=1e-5)
        assert 0.999 < epilexis.analyse(found.scenario).thresholds["Rv"] < 1


def test_too_late_and_needless_vaccination_are_said_plainly(command, direct, tmp_path):
    late = epilexis.critical_vaccination(TWO_GROUPS, (11, 12))
    assert (late.rate, late.coverage, late.scenario) == (None, None, None)
    assert late.lowest_Rv == pytest.approx(direct.number((11, 11.001, 50)), rel=1e-4)
    out = command("vaccinate", "preset:measles", "--window", "10,11")[1]
    assert out.startswith("No coverage between ages 10 and 11 is enough.")

    mild = MEASLES.scaled("infectiousness", 0.05)
    mild.save(tmp_path / "mild.json")
    assert epilexis.critical_vaccination(mild, (1, 2)).coverage == 0
    assert epilexis.best_schedule(mild).campaigns == ()
    for options in ["--window", "1,2"], ["--by-age"]:
        assert (
            "No vaccination is needed" in command("vaccinate", tmp_path / "mild.json", *options)[1]
        )


def test_critical_coverage_by_age_ends_where_the_younger_sustain_the_disease(direct):
    found = epilexis.coverage_by_age(TWO_GROUPS, width=1)
    for age, rate in zip(found.ages[:-8:5], found.rates[:-8:5], strict=True):
        assert direct.number((age, age + 1, rate)) == pytest.approx(1, rel=2e-4)
    assert found.ages[0] == 0 and found.ages[-1] > 0.95 * found.latest_age
    before, after = (
        direct.number((a, a + 1e-3, 50)) for a in found.latest_age + np.array([-0.02, 0.02])
    )
    assert before < 1 < after
    written = [float(row["critical_coverage"]) for row in rows_of(found.to_csv())]
    assert written == pytest.approx(found.coverage)


def brute_force(direct, budget, earliest, most_hazard):
    """The lowest Rν of one campaign and of two, each a year wide, that spend at most `budget`."""
    prices = {age: direct.doses(age, age + 1, 1) for age in range(earliest, 16)}

    def number(shares):
        hazards = {age: share * budget / prices[age] for age, share in shares.items()}
        allowed = min(most_hazard / sum(hazards.values()), 1)
        return direct.number(*((age, age + 1, allowed * each) for age, each in hazards.items()))

    one = min(number({age: 1}) for age in prices)
    splits = np.linspace(0.04, 0.96, 24)
    two = min(number({a: x, b: 1 - x}) for a, b in combinations(prices, 2) for x in splits)
    return one, two


def assert_as_reported(found, direct, earliest, highest):
    campaigns = [(c.start, c.end, c.rate * (c.end - c.start)) for c in found.campaigns]
    assert direct.number(*campaigns) == pytest.approx(found.Rv, rel=1e-4)
    assert sum(direct.doses(*each) for each in campaigns) == pytest.approx(found.doses_per_birth)
    assert campaigns[0][0] >= earliest
    assert 1 - math.exp(-sum(each[2] for each in campaigns)) == pytest.approx(found.coverage)
    assert found.coverage <= highest
    assert epilexis.analyse(found.scenario).thresholds["Rv"] == pytest.approx(found.Rv)


@pytest.mark.parametrize(
    ("budget", "earliest", "highest"),
    [(0.15, 0, 0.99), (0.9, 0, 0.99), (0.9, 5, 0.99), (0.8, 0, 0.8)],
)
def test_no_schedule_of_one_or_two_ages_does_better_on_a_budget(direct, budget, earliest, highest):
    limits = {"earliest_age": earliest, "highest_coverage": highest}
    found = epilexis.best_schedule(TWO_GROUPS, budget=budget, width=1, **limits)
    assert_as_reported(found, direct, earliest, highest)
    assert found.doses_per_birth <= budget and found.warnings == ()
    best = min(brute_force(direct, budget, earliest, -math.log(1 - highest)))
    assert 0.97 * best < found.Rv < best * (1 + 2e-4)


def test_no_schedule_of_one_or_two_ages_eliminates_with_fewer_doses(direct):
    found = epilexis.best_schedule(TWO_GROUPS, width=1)
    assert_as_reported(found, direct, 0, 0.99)
    assert found.Rv < 1 and len(found.campaigns) > 1
    assert min(brute_force(direct, 0.999 * found.doses_per_birth, 0, math.log(100))) > 1
    one, two = brute_force(direct, 1.03 * found.doses_per_birth, 0, math.log(100))
    assert two < 1 < one


def test_limits_that_rule_out_elimination_give_the_next_best_and_say_so():
    found = epilexis.best_schedule(MEASLES, earliest_age=1, highest_coverage=0.9)
    assert found.Rv > 1 and "No schedule from age 1 that reaches at most 90%" in found.warnings[0]
    (only,) = found.campaigns
    assert (only.start, only.coverage) == (1, pytest.approx(0.9))


def test_a_partial_campaign_moves_cases_to_older_ages():
    effect = epilexis.vaccination_effect(MEASLES)
    assert effect.cases_after.sum() < effect.cases_before.sum()
    assert effect.mean_age_after > effect.mean_age_before
    assert (effect.cases_after[15:40] > effect.cases_before[15:40]).all()
    # A run that starts at an equilibrium stays there, so its incidence is a second opinion.
    steady = MEASLES.replace(horizon=1, initial={"from": "endemic", "infected": 0})
    for scenario, cases in (
        (steady, effect.cases_after),
        (steady.with_parameters(vaccination=0), effect.cases_before),
    ):
        simulated = epilexis.simulate(scenario, frames=1).incidence[:, 0]
        np.testing.assert_allclose(cases, simulated, atol=0.01 * cases.max())


def test_a_schedule_can_be_applied_to_a_scenario_that_starts_at_its_endemic_state():
    applied = epilexis.critical_vaccination(reference("seir_cycles_case"), (0, 1)).scenario
    infected = epilexis.simulate(applied).totals["I"]
    assert infected[-1] < 0.05 * infected[0]


def test_the_optimum_is_found_on_the_kink_between_groups_that_never_meet():
    apart = {"ages": [0, 3, 12], "values": np.diag([0.2, 2, 12]).tolist()}
    scenario = TWO_GROUPS.with_parameters(mixing=apart)
    found = epilexis.best_schedule(scenario, budget=0.7, width=1)
    assert found.warnings == ()
    assert found.Rv < min(brute_force(Direct(scenario, 0.01), 0.7, 0, math.log(100)))


def test_doses_that_change_nothing_are_not_given():
    immune_by_then = epilexis.best_schedule(
        reference("seir_cycles_case"), earliest_age=20, budget=1
    )
    assert (immune_by_then.campaigns, immune_by_then.doses_per_birth) == ((), 0)

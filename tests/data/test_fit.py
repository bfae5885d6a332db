"""The fit against surveys drawn from a known model. EPILEXIS_FULL=1 draws many more."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import binom, binomtest

import epilexis
from epilexis import InputError
from epilexis.data.builtin.example_survey import EXAMPLE
from epilexis.data.importers.survey import Survey
from epilexis.scenarios.to_system import system_of
from epilexis.tools import survey_fitting, survey_scenarios
from solvers.studies import serology
from tests.data.samples import FULL, asymmetric, needs_contacts, seroprevalence

AGES = np.arange(1.5, 41)
PLAIN = survey_scenarios.default_scenario()
MATRIX = {"ages": [*range(0, 60, 5)], "values": asymmetric(12).tolist(), "unit": "contacts_per_day"}
STEPS = {"ages": [0, 5, 15], "values": [0.5, 1, 0.3], "interpolation": "step"}
WINDOW = {"shape": "window", "level": 0.6, "start": 1, "width": 1}
# The scenario that the fit starts from, its bands, and what else is true of the population.
CASES = {
    "proportionate": (PLAIN, None, {}),
    "matrix": (PLAIN.with_parameters(mixing=MATRIX), None, {}),
    "bands": (PLAIN, [0, 5, 15], {"susceptibility": STEPS}),
    "vaccinated": (
        PLAIN.with_parameters(vaccination=WINDOW).replace(
            initial={"from": "endemic", "infected": 0}
        ),
        None,
        {},
    ),
}


def r0_of(scenario):
    return epilexis.analyse(scenario).thresholds["R0"]


def truth(case, r0):
    scenario, _, more = CASES[case]
    scenario = scenario.with_parameters(**more)
    return seroprevalence(scenario.scaled("infectiousness", r0 / r0_of(scenario)), AGES)


def fitted(share, tested=50, scenario=None, bands=None):
    tested = np.full(len(AGES), float(tested))
    return survey_fitting.fit_survey(
        Survey(AGES, np.round(share * tested), tested), scenario, bands
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("r0", [2.5, 12])
def test_a_huge_survey_gives_back_the_model_that_made_it(case, r0):
    scenario, bands, _ = CASES[case]
    share = truth(case, r0)
    fit = fitted(share, 1e7, scenario, bands)
    assert fit.r0 == pytest.approx(r0, rel=1e-3)
    assert r0_of(fit.scenario) == pytest.approx(fit.r0, rel=1e-5)
    assert seroprevalence(fit.scenario, AGES) == pytest.approx(share, abs=1e-4)


@pytest.mark.parametrize("case", CASES if FULL else ["proportionate"])
def test_the_interval_covers_at_about_the_stated_rate(case):
    surveys = 400 if FULL else 100
    scenario, bands, _ = CASES[case]
    share, tested, random = truth(case, 6), np.full(len(AGES), 30.0), np.random.default_rng(5)
    endemic = serology.Endemic(system_of(scenario), bands or [0.0], 2.0)
    estimates = [
        serology.fit_endemic(endemic, serology.Counts(AGES, random.binomial(30, share), tested))
        for _ in range(surveys)
    ]
    covered = sum((e.interval[0] or 1) <= 6 <= (e.interval[1] or np.inf) for e in estimates)
    median = np.median([each.r0 for each in estimates])
    print(f"{case}: {covered} of {surveys} intervals cover R0 = 6; median estimate {median:.3f}")
    assert binomtest(covered, surveys, 0.95).pvalue > 0.005
    assert median == pytest.approx(6, rel=0.05 if bands else 0.02)


def test_the_constant_force_maximises_the_binomial_likelihood():
    positive = np.random.default_rng(1).binomial(50, 1 - np.exp(-0.07 * AGES))
    fit = fitted(positive / 50)

    def deviance(force):
        best = binom.logpmf(positive, 50, positive / 50)
        return 2 * (best - binom.logpmf(positive, 50, 1 - np.exp(-force * AGES))).sum()

    least = minimize_scalar(deviance, bounds=(0.01, 0.2), options={"xatol": 1e-10})
    assert (fit.constant_force, fit.deviance) == pytest.approx((least.x, least.fun))
    rises = [deviance(end) - least.fun for end in fit.constant_force_interval]
    assert rises == pytest.approx([3.8415] * 2, abs=1e-3)


def test_r0_is_one_plus_force_times_life_expectancy_where_mortality_is_constant():
    fit = fitted(1 - np.exp(-0.1 * AGES), 1e7, PLAIN.with_parameters(mortality=0.1))
    assert fit.r0 == pytest.approx(1 + 0.1 * 10, rel=1e-3)
    assert fit.r0_interval[0] < fit.r0 < fit.r0_interval[1]


def test_the_bars_are_wilson_intervals():
    seen = fitted(1 - np.exp(-0.2 * AGES)).to_dict()["observed"]
    for at in 0, 10, -1:
        wanted = binomtest(int(seen["positive"][at]), 50).proportion_ci(method="wilson")
        assert (seen["low"][at], seen["high"][at]) == pytest.approx(wanted)


def test_the_example_says_that_it_is_synthetic_and_holds_its_r0():
    assert EXAMPLE.read_text().startswith("# Synthetic")
    low, high = epilexis.fit(EXAMPLE).r0_interval
    assert low < 8 < high < 1.2 * low


def test_a_survey_that_the_model_cannot_explain_is_flagged():
    notes = " ".join(fitted(np.exp(-0.05 * AGES)).notes)
    assert "falls with age" in notes
    assert "fits poorly" in notes


@pytest.mark.parametrize("r0", [1.001, 1.02])
def test_the_endemic_state_is_found_just_above_the_threshold(r0):
    assortative = asymmetric(12) + np.diag(np.geomspace(30, 1, 12))
    scenario = PLAIN.with_parameters(mixing={**MATRIX, "values": assortative.tolist()})
    hazard = serology.Endemic(system_of(scenario), [0.0], 1.0).hazard(r0, np.ones(1), AGES)
    wanted = seroprevalence(scenario.scaled("infectiousness", r0 / r0_of(scenario)), AGES)
    assert -np.expm1(-hazard) == pytest.approx(wanted, rel=1e-2)


@needs_contacts
def test_one_positive_person_gives_a_wide_interval():
    """The search then passes through states with almost no infection."""
    ages = np.array([0.33, 1.38, 1.97, 11.82, 11.98, 16.35, 17.38, 19.49, 19.67, 19.76])
    scenario = survey_scenarios.in_country(PLAIN, "Japan", 2030, True, [])
    fit = survey_fitting.fit_survey(
        Survey(ages, np.eye(10)[-1], np.full(10, 5.0)), scenario, [0, 5]
    )
    low, high = fit.r0_interval
    assert 1 < low < 1.02 < fit.r0 < 1.2 < high


def test_another_model_lends_its_demography():
    fit = fitted(1 - np.exp(-0.1 * AGES), 50, lent := epilexis.preset("hiv_like"))
    assert fit.scenario.model == "seir"
    mortality = [each.to_dict()["parameters"]["mortality"] for each in (lent, fit.scenario)]
    assert mortality[0] == mortality[1]
    assert any("no lasting immunity" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("share", "scenario", "bands", "reason"),
    [
        (0, None, None, "both positive and negative"),
        (1, None, None, "both positive and negative"),
        (0.5, None, [0, 15, 5], "ages that increase"),
        (0.5, None, [0, 60], "nobody in the band that starts at 60"),
        (0.5, None, range(20), "at most 8"),
        (0.5, PLAIN.with_parameters(infectiousness=0), None, "nobody infects anybody"),
    ],
)
def test_what_cannot_be_fitted_is_refused(share, scenario, bands, reason):
    with pytest.raises(InputError, match=reason):
        fitted(share, 50, scenario, bands)


def negative_share(scenario, names):
    """The share in these compartments just before each of AGES, from a run of the endemic state."""
    steady = scenario.replace(initial={"from": "endemic", "infected": 0}, horizon=0.01, timing={})
    edges = np.append(0, np.column_stack([AGES - 0.05, AGES + 0.05]))
    bands = epilexis.simulate(steady.replace(tolerance=1e-4), [steady.start], ages=edges).by_age
    alive = sum(bands[each.name][0] for each in system_of(scenario).model.shown)
    return (sum(bands[name][0] for name in names) / alive)[1::2]


@pytest.mark.parametrize("name", ["rubella", "sirs", "sir"][: 3 if FULL else 1])
def test_a_written_model_is_fitted_itself(name):
    true = epilexis.preset(name).replace(initial={"from": "endemic", "infected": 0})
    true = true.replace(
        doses=[each | {"coverage": 0.3} for each in true.to_dict().get("doses", [])]
    )
    fit = fitted(1 - negative_share(true, "S"), 1e7, true.scaled("transmission", 3))
    assert fit.scenario.model == true.model
    assert fit.r0 == pytest.approx(r0_of(true), rel=2e-3)
    assert r0_of(fit.scenario) == pytest.approx(fit.r0, rel=1e-6)
    assert any("People in S test negative" in each for each in fit.assumptions) == (name != "sir")


def test_the_doses_of_the_built_in_model_count():
    dose = {"dose": "vaccine", "age": 1, "coverage": 0.5}
    true = PLAIN.replace(doses=[dose], initial={"from": "endemic", "infected": 0})
    true = true.scaled("infectiousness", 6 / r0_of(true))
    fit = fitted(1 - negative_share(true, "S"), 1e7, true.scaled("infectiousness", 2))
    assert fit.r0 == pytest.approx(6, rel=2e-3)


def test_a_growing_population_is_fitted_as_such():
    """With constant mortality μ and growth r, R0 = 1 + λ / (μ + r)."""
    rates = {"mortality": 0.07, "growth": 0.03, "demography": "growing"}
    growing = PLAIN.as_written(per_head=True).with_parameters(**rates)
    for bands in None, [0, 10]:
        fit = fitted(1 - np.exp(-0.2 * AGES), 1e7, growing, bands)
        assert fit.r0 == pytest.approx(3, rel=2e-3)
    assert any("changes by +3.0% a year" in each for each in fit.assumptions)


def test_a_real_population_gives_a_lower_r0_than_a_stationary_one(command):
    status, output, _ = command("fit", "example", "--country", "Niger", "--start", 2020, "--json")
    model = json.loads(output)["model"]
    assert not status and r0_of(epilexis.Scenario(model["scenario"])) == pytest.approx(model["R0"])
    stationary = epilexis.fit(EXAMPLE, epilexis.country("Niger", year=2020).apply(PLAIN))
    assert model["R0"] < 0.7 * stationary.r0


def test_bands_on_a_model_without_lasting_immunity_say_what_is_fitted_instead():
    fit = fitted(1 - np.exp(-0.1 * AGES), 50, epilexis.preset("sirs"), [0, 10])
    assert fit.scenario.model == "seir"
    assert any("only with lasting immunity" in note for note in fit.notes)


def test_what_carries_over_is_said():
    kept = epilexis.fit(EXAMPLE, epilexis.preset("measles")).to_dict()["model"]["kept"]
    assert "recovery" in kept[0] and "vaccination of “Measles" in kept[1]

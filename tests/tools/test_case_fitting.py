"""Fits to case reports: against an independent solver, known truths, and direct calculation."""

import csv
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import epilexis
from epilexis.data.builtin.example_reports import EXAMPLES
from epilexis.data.importers.reports import Reports
from epilexis.jobs.runner import resume, run
from epilexis.tools.case_fitting.search import CaseFitting, reports_for
from epilexis.tools.case_fitting.spread import spread_of
from epilexis.tools.case_fitting.trials import OutsideRun, expected_of
from solvers.studies import count_noise
from solvers.studies.count_fit import CountLikelihood
from solvers.studies.likelihood import CHI_SQUARE_95

FULL = bool(os.environ.get("EPILEXIS_FULL"))
FOLDER = Path(__file__).parents[1] / "reference" / "format2"
REFERENCE = json.loads((FOLDER / "decisions.expected.json").read_text())["fit"]
FLU = FOLDER / "fit_school_flu.csv"
SCHOOL = epilexis.load(FOLDER / "fit_school_flu.json")
RATES = ["transmission", "recovery"]
# An outbreak that is quick to run: few ages, and no steady state to find.
TOWN = SCHOOL.replace(
    model=[*SCHOOL.model.splitlines(), "count cases S -> I"], max_age=10, start=2020, horizon=0.6
).with_parameters(births=1e4, transmission=100, recovery=50)


def made_by(scenario, edges, reporting=1.0, outcome="cases"):
    """The reports that a scenario gives, without noise, from the error-controlled solver."""
    counts = epilexis.simulate(scenario.replace(tolerance=2e-5), edges).counts[outcome]
    ages = np.zeros(len(edges) - 1), np.full(len(edges) - 1, np.inf)
    return Reports(edges[:-1], edges[1:], *ages, reporting * np.diff(counts), True, "made")


def with_noise(reports, seed, dispersion):
    random, means = np.random.default_rng(seed), reports.values
    if dispersion:
        means = random.gamma(1 / dispersion, dispersion * means)
    return Reports(**vars(reports) | {"values": random.poisson(means).astype(float)})


def fitted(scenario, reports, free, noise="poisson", intervals=False):
    return run(CaseFitting(scenario, reports, "cases", free, noise, intervals))


@pytest.fixture(scope="module")
def weekly():
    return made_by(TOWN, 2020 + np.arange(27) / 52, 0.1)


@pytest.mark.parametrize("want", REFERENCE, ids=lambda want: want["case"])
def test_the_command_matches_the_reference(want, command):
    case, profiled = FOLDER / want["case"], "low" in want["estimates"]["transmission"]
    status, output, errors = command(
        *("fit-cases", f"{case}.csv", "--scenario", f"{case}.json", "--outcome", want["outcome"]),
        *("--free", ",".join(want["estimates"]), "--noise", "poisson", "--json"),
        "--intervals" if profiled or FULL else "--no-intervals",
    )
    assert not status, errors
    got = json.loads(output)
    assert got["converged"]
    for name, estimate in want["estimates"].items():
        for key, value in estimate.items():
            assert got["estimates"][name][key] == pytest.approx(value, rel=1e-3), (name, key)


def test_negative_binomial_fit_and_the_profile_of_r0_match_a_direct_calculation():
    counts = np.loadtxt(FLU, delimiter=",", skiprows=1, usecols=1)
    times = (21 + np.arange(14)) / 365 - 0.0548

    def deviance(log_r0, log_recovery, log_size):
        r0, recovery, size = np.exp([log_r0, log_recovery, log_size])

        def rates(_, state):
            infection = r0 * recovery * state[0] * state[1] / 763
            return 7.63 - state[0] / 100 - infection, infection - (recovery + 0.01) * state[1]

        means = solve_ivp(rates, (0, 0.05), [762, 1], t_eval=times, rtol=1e-8, atol=1e-8).y[1]
        return -2 * stats.nbinom.logpmf(counts, size, size / (size + means)).sum()

    best = optimize.minimize(lambda x: deviance(*x), np.log([3, 200, 10]), jac="3-point", tol=1e-3)
    fit = epilexis.fit_cases(FLU, SCHOOL, "I", RATES)
    found = fit.r0, fit.estimates["recovery"].value, 1 / fit.dispersion
    assert found == pytest.approx(np.exp(best.x), rel=3e-3)
    for end in fit.r0_interval:
        profile = optimize.minimize(
            lambda x, end=end: deviance(np.log(end), *x), best.x[1:], jac="3-point", tol=1e-3
        )
        assert profile.fun - best.fun == pytest.approx(CHI_SQUARE_95, abs=0.05)
    assert not fit.warnings
    assert ((fit.band[0] <= counts) & (counts <= fit.band[1])).sum() >= 13


def test_the_deviance_is_twice_the_log_likelihood_from_a_fixed_level():
    counts, means = np.array([0.0, 3, 40, 9000]), np.array([0.5, 5, 30, 9500])
    perfect = stats.poisson.logpmf(counts, counts).sum()
    for size in 0.1, 7, 1e5:
        direct = stats.nbinom.logpmf(counts, size, size / (size + means)).sum()
        got = count_noise.deviance(counts, means, 1 / size)
        assert got == pytest.approx(2 * (perfect - direct), rel=1e-7)


def test_the_profile_of_a_poisson_mean_is_exact():
    counts, wide = np.array([1.0, 0, 2]), np.array([20.0])
    likelihood = CountLikelihood(counts, lambda x: np.exp(x).repeat(3), -wide, wide, False)
    best = likelihood.descend(np.array([3.0]), 50, 1e-9).point
    best = likelihood.descend(best, 50, 1e-9).point
    for side in -20, 20:
        end = likelihood.limit(lambda x: x[0], best, likelihood.curvature(best)[0], side).value
        assert 6 * (np.exp(end) - 1 - end) == pytest.approx(CHI_SQUARE_95, abs=0.01)


@pytest.mark.parametrize("factors", [(0.2, 1), (5, 0.3), (8, 8)][: 3 if FULL else 1])
def test_a_poor_start_finds_the_truth(weekly, factors):
    start = TOWN.scaled("transmission", factors[0]).scaled("recovery", factors[1])
    fit = fitted(start, weekly, [*RATES, "reporting"])
    values = [each.value for each in fit.estimates.values()]
    assert values == pytest.approx([100, 50, 0.1], rel=1e-3)
    assert fit.converged and not fit.warnings
    assert fit.scenario.to_dict()["parameters"]["reporting"] == values[2]
    assert expected_of(fit.scenario, weekly, "cases") == pytest.approx(weekly.values, rel=3e-3)
    assert fit.changes[2] == "reporting went from 1 to 0.1."


def test_the_seed_and_the_date_of_the_peak_can_be_fitted():
    def seasonal(peak):
        season = {"shape": "seasonal", "amplitude": 0.3, "peak": peak}
        return TOWN.replace(timing={"transmission": season})

    truth = seasonal(0.9).replace(initial={"from": "disease_free", "infected": 1e-5})
    reports = made_by(truth, 2020 + np.arange(27) / 52)
    fit = fitted(seasonal(0.4), reports, "transmission.peak,initial.infected")
    peak, seed = fit.estimates.values()
    assert peak.factor is None and peak.value % 1 == pytest.approx(0.9, abs=1e-3)
    assert seed.value == pytest.approx(1e-5, rel=5e-3)


def test_a_count_that_is_weighted_by_reporting_is_not_weighted_twice(weekly):
    lines = [*SCHOOL.model.splitlines(), "count cases S -> I : reporting"]
    parameters = TOWN.to_dict()["parameters"] | {"reporting": 0.5}
    fit = fitted(TOWN.replace(model=lines, parameters=parameters), weekly, "reporting")
    assert fit.estimates["reporting"].factor == pytest.approx(0.2, rel=1e-3)


def test_parameters_that_cannot_be_told_apart_are_named(weekly):
    fit = fitted(TOWN, weekly, "births,reporting", intervals=True)
    assert any("cannot tell births and reporting apart" in each for each in fit.warnings)
    assert fit.estimates["reporting"].value_high == pytest.approx(1, rel=0.02)
    assert fit.estimates["births"].high is None


def test_a_bound_and_a_missed_curve_are_reported(weekly):
    fit = fitted(TOWN.with_parameters(births=100), weekly, "reporting")
    assert any("reporting has hit a bound: 1 is the most" in each for each in fit.warnings)
    slow = TOWN.with_parameters(transmission=70)
    fit = fitted(slow, with_noise(weekly, 0, 0.01), "reporting", "negative_binomial")
    assert any("The model misses" in each for each in fit.warnings)


def test_a_stopped_search_says_so_and_slices_give_the_same_result(weekly):
    def stop(progress):
        raise StopIteration

    stopped = epilexis.fit_cases(FLU, SCHOOL, "I", RATES, progress=stop)
    assert not (stopped.complete or stopped.converged) and "not converged" in stopped.warnings[0]
    json.dumps(stopped.to_dict(), allow_nan=False)

    job = CaseFitting(TOWN, with_noise(weekly, 1, 0.05), "cases", "transmission,reporting")
    answers, complete, deviances = [], False, []
    while not complete:
        answers, complete = resume(pickle.loads(pickle.dumps(job)), answers, 1e-9)
        answers = json.loads(json.dumps(answers))
        deviances.append(job.result(answers, complete).deviance)
    assert job.result(answers, True).to_dict() == run(job).to_dict()
    assert deviances[-1] < deviances[0] + 0.5


def test_reports_outside_the_run_are_offered_dates_that_work(command):
    undated = SCHOOL.replace(start=0)
    reports = reports_for(undated, FLU, "I")
    with pytest.raises(OutsideRun) as raised:
        CaseFitting(undated, reports, "I", RATES)
    offered = undated.replace(start=raised.value.start, horizon=raised.value.horizon)
    assert len(expected_of(offered, reports, "I")) == 14
    status, _, errors = command("fit-cases", "example:school", "--horizon", 0.01)
    assert status == 2 and "--start 1978.0548 --horizon 0.0411" in errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--free", "transmision"], "--free: unknown parameter 'transmision'. Did you mean"),
        (["--free", "mortality"], "mortality is zero"),
        (["--outcome", "deaths"], "--outcome: unknown count or compartment"),
        (["--noise", "normal"], "--noise: unknown kind of noise"),
        (["--scenario", "preset:boarding_school"], "--outcome: is needed. Allowed: cases, S, I, R"),
    ],
)
def test_bad_options_are_named(command, options, message):
    status, _, errors = command("fit-cases", "example:school", *options)
    assert status == 2 and message in errors


def test_the_command_prints_and_saves(command, tmp_path):
    status, output, _ = command(
        *("fit-cases", "example:school", "--free", "transmission", "--no-intervals"),
        *("--out", tmp_path, "--save", tmp_path / "fitted.json"),
    )
    transmission = epilexis.load(tmp_path / "fitted.json").to_dict()["parameters"]["transmission"]
    assert not status and f"transmission went from 500 to {transmission:.4g}." in output
    rows = list(csv.DictReader((tmp_path / "fit.csv").open()))
    assert [row["reported"] for row in rows[:3]] == ["3", "8", "26"]


@pytest.mark.skipif(not FULL, reason="a long sweep")
def test_the_synthetic_example_gives_back_its_parameters():
    example = EXAMPLES["seasonal"]
    scenario = epilexis.preset(example.preset)
    fit = epilexis.fit_cases(example.path, scenario, example.outcome, example.free)
    assert [e.value for e in fit.estimates.values()] == pytest.approx([0.046, 0.1, 0.02], rel=0.02)
    assert not fit.warnings


def coverage(reports, noise, seeds):
    """Tell, by seed, whether each interval holds the truth, and whether there is a warning."""
    truth = [100, 50, 0.1, epilexis.analyse(TOWN).thresholds["R0"]]
    start = TOWN.with_parameters(transmission=150, recovery=40)
    rows = []
    for seed in seeds:
        noisy = with_noise(reports, seed, 0.05 * (noise != "poisson"))
        fit = fitted(start, noisy, [*RATES, "reporting"], noise, intervals=True)
        ends = [(e.value_low, e.value_high) for e in fit.estimates.values()] + [fit.r0_interval]
        held = [(a or 0) <= true <= (b or np.inf) for true, (a, b) in zip(truth, ends, strict=True)]
        rows.append([*held, bool(fit.warnings)])
    return np.array(rows)


@pytest.mark.skipif(not FULL, reason="a long sweep")
@pytest.mark.parametrize("noise", ["poisson", "negative_binomial"])
def test_intervals_cover_the_truth_as_often_as_they_say(noise):
    reports = made_by(TOWN, 2020 + np.arange(79) / 156, 0.1)
    *covered, warned = coverage(reports, noise, range(100)).mean(axis=0)
    print(noise, "coverage", covered, "warnings", warned)
    # Three standard errors of a share of 100 below 95%; not all of 400 intervals may hold.
    assert min(covered) > 0.885 and np.mean(covered) < 0.99 and warned < 0.03


def test_the_interval_of_the_share_reported_covers_the_truth_and_little_else(weekly):
    fits = [
        fitted(TOWN, with_noise(weekly, seed, 0.05), "reporting", "negative_binomial", True)
        for seed in range(40)
    ]
    low, high = np.array([(e.low, e.high) for fit in fits for e in fit.estimates.values()]).T
    assert ((low < 0.1) & (high > 0.1)).sum() >= 34
    assert ((low < 0.13) & (high > 0.13)).sum() <= 6


CAMPAIGN = {"dose": "vaccine", "time": 2020.05, "ages": [0, 10], "coverage": 0.2}


def with_campaign(scenario):
    lines = [*scenario.model.splitlines(), "dose vaccine S -> R"]
    return scenario.replace(model=lines, doses=[CAMPAIGN])


@pytest.fixture(scope="module")
def noisy_fit(weekly):
    return fitted(TOWN, with_noise(weekly, 2, 0), [*RATES, "reporting"], intervals=True)


def test_draws_from_a_fit_keep_its_correlations(noisy_fit):
    transmission, recovery, _ = spread_of(noisy_fit).design(20_000, 0).T
    drawn = np.percentile(noisy_fit.r0 * transmission / recovery, [2.5, 97.5])
    width = np.ptp(noisy_fit.r0_interval)
    assert drawn == pytest.approx(noisy_fit.r0_interval, abs=0.05 * width)
    unrelated = np.percentile(noisy_fit.r0 * transmission / recovery[::-1], [2.5, 97.5])
    assert np.ptp(unrelated) > 1.3 * width


def test_each_draw_holds_for_the_programme_and_its_baseline(noisy_fit):
    programme = with_campaign(noisy_fit.scenario)
    found = epilexis.uncertainty(programme, noisy_fit, samples=3, outcomes=True)
    for name in RATES:
        programme = programme.scaled(name, found.factors[name][1])
    direct = epilexis.impact(programme).averted["cases"].total.value
    assert found.outputs["cases_averted"][1] == pytest.approx(direct, rel=1e-6)
    assert np.ptp(found.outputs["cases_averted"]) > 1e-4 * direct and not found.failures


def test_a_fit_is_not_drawn_from_where_it_does_not_hold(noisy_fit, weekly):
    with pytest.raises(epilexis.InputError, match="transmission is 100, but was fitted as"):
        epilexis.uncertainty(TOWN, noisy_fit)
    found = epilexis.uncertainty(
        noisy_fit.scenario, noisy_fit, samples=2, outcomes=True, baseline=TOWN
    )
    assert any("In the baseline, recovery is 50" in each for each in found.warnings)
    vague = fitted(TOWN, weekly, "births,reporting")
    with pytest.raises(epilexis.InputError, match="too little about births and reporting"):
        epilexis.uncertainty(vague.scenario, vague)


def test_the_command_carries_the_fit_into_cases_averted(command, tmp_path, monkeypatch):
    monkeypatch.setattr("epilexis.tools.uncertainty.SAMPLES", 4)
    school = epilexis.preset("boarding_school")
    late = CAMPAIGN | {"time": 1978.07, "ages": [10, 18]}
    (tmp_path / "s.json").write_text(with_campaign(school).replace(doses=[late]).to_json())
    options = "--outcome", "I", "--free", "transmission", "--no-intervals", "--averted", "--json"
    _, output, _ = command("fit-cases", FLU, "--scenario", tmp_path / "s.json", *options)
    got = json.loads(output)
    low, _, high = got["averted"]["intervals"]["cases_averted"]
    direct = epilexis.impact(epilexis.Scenario(got["scenario"])).averted["cases"].total.value
    assert low < direct < high
    status, _, errors = command("fit-cases", "example:school", "--averted")
    assert status == 2 and "--averted: needs a scenario with doses" in errors


def test_a_range_on_a_coverage_is_sampled_too():
    ranges = {"doses.0.coverage": (1, 2), "recovery": (0.9, 1.1)}
    found = epilexis.uncertainty(with_campaign(TOWN), ranges, samples=2)
    assert list(found.factors) == ["recovery", "doses.0.coverage"]

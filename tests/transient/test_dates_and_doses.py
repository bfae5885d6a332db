"""Dates and doses that lie off every grid: closed forms, orders, and what holds across jumps."""

import json

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from benchmarks.scenarios import REFERENCE, random_scenario, reference
from epilexis import InputError, Scenario, preset, simulate
from epilexis.results.run import Run
from epilexis.results.time_course import course_of
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.transient.fixed_run import FixedRun, Scheme
from solvers.transient.stepping import Pace

MU, BIRTHS, START = 0.2, 2000.0, 2001.37
PEOPLE = BIRTHS / MU
SIRV = """
    compartments S, I, R, V
    infected I
    force infection = transmission * I / N
    S -> I : infection
    I -> R : recovery
    R -> S : waning
    dose vaccine S -> V : 0.9
    count cases S -> I
    seed S -> I
"""


def sirv(infected=0.01, parameters=(), **keys):
    rates = {"mortality": MU, "births": BIRTHS, "transmission": 3, "recovery": 1, "waning": 0.3}
    document = {"format": 2, "model": SIRV, "max_age": 120, "horizon": 10, "start": START}
    initial = {"from": "disease_free", "infected": infected}
    return Scenario(document | {"parameters": rates | dict(parameters), "initial": initial} | keys)


def steps(times, values):
    return {"times": [START + t for t in times], "values": values, "interpolation": "step"}


def campaign(time, ages, coverage, **more):
    return {"dose": "vaccine", "time": START + time, "ages": ages, "coverage": coverage, **more}


def routine(age, coverage):
    return {"dose": "vaccine", "age": age, "coverage": coverage}


def test_factors_on_transmission_deaths_and_births_follow_the_ordinary_equations():
    season = {"shape": "seasonal", "amplitude": 0.4, "peak": 0.1}
    ramp = {"times": [START + 1.1, START + 6.3], "values": [1, 2], "interpolation": "linear"}
    timing = {"transmission": season, "mortality": steps([0, 2.71, 3.14], [1, 3, 1.2])}

    def derivative(t, x):
        new = 3 * (1 + 0.4 * np.cos(2 * np.pi * (START + t - 0.1))) * x[0] * x[1] / x[:3].sum()
        deaths = MU * (1 if t < 2.71 else 3 if t < 3.14 else 1.2) * x[:3]
        born = BIRTHS * np.interp(t, [1.1, 6.3], [1, 2])
        return [*([born - new + 0.3 * x[2], new - x[1], x[1] - 0.3 * x[2]] - deaths), new]

    times, start = np.linspace(0, 10, 777), [0.99 * PEOPLE, 0.01 * PEOPLE, 0, 0]
    wanted = solve_ivp(derivative, (0, 10), start, t_eval=times, rtol=1e-9, max_step=0.05).y
    course = simulate(sirv(timing=timing | {"births": ramp}), START + times)
    for name, values in zip(["S", "I", "R", "cases"], wanted, strict=True):
        got = (course.totals | course.counts)[name]
        np.testing.assert_allclose(got, values, rtol=0, atol=5e-4 * values.max())


@pytest.mark.parametrize("age", [0, 0.77, 1])
def test_a_routine_dose_reaches_its_share_of_all_who_pass_its_age(age):
    times, begin = np.linspace(0, 10, 401), 1.23
    given = sirv(0, doses=[routine(age, steps([0, begin], [0, 0.6]))], tolerance=5e-4)
    course = simulate(given, START + times, ages=[0, age] if age else [0])
    offered, years = 0.6 * BIRTHS * np.exp(-MU * age), np.maximum(times - begin, 0)
    np.testing.assert_allclose(course.doses["vaccine"], offered * years, rtol=1e-6, atol=1e-3)
    vaccinated = 0.9 * offered * -np.expm1(-MU * years) / MU
    np.testing.assert_allclose(course.totals["V"], vaccinated, 0, 5e-4 * vaccinated.max())
    np.testing.assert_allclose(sum(course.totals.values()), PEOPLE, rtol=1e-7)
    assert not course.by_age["V"][:, :-1].any()
    np.testing.assert_allclose(course.doses_by_age["vaccine"][:, -1], course.doses["vaccine"])


def test_a_campaign_acts_just_after_its_date_on_its_ages():
    given = sirv(0, doses=[campaign(2.345, [0.7, 4.9], 0.8)])
    course = simulate(given, START + 2.345 + np.array([0, 1e-6]), ages=[0, 0.7, 2, 4.9])
    people = -PEOPLE * np.diff(np.exp(-MU * np.array([0.7, 2, 4.9])))
    assert not course.by_age["V"][0].any()
    wanted = 0.8 * np.array([0, *people, 0])
    np.testing.assert_allclose(course.doses_by_age["vaccine"][1], wanted, rtol=2e-3)
    np.testing.assert_allclose(course.by_age["V"][1], 0.9 * wanted, rtol=2e-3, atol=0.01)


def test_a_table_inside_a_sum_is_followed_over_age_and_time():
    table = {"ages": [0, 7.7], "times": [START + 1, START + 8], "values": [[1, 2], [0.2, 0.1]]}
    model = SIRV.replace(": recovery", ": 1 / (1 + recovery)")
    rates = {"recovery": table | {"interpolation": "linear"}, "transmission": 0}

    def rate(age, t):
        return 1 / (
            1 + np.interp(t, [1, 8], [np.interp(age, [0, 7.7], r) for r in table["values"]])
        )

    def still_infected(age):
        hazard = quad(lambda t: rate(age + t, t), 0, 4, points=[1], epsabs=1e-6)[0]
        return BIRTHS * np.exp(-MU * (age + 4) - hazard)

    course = simulate(sirv(1, rates, model=model), [START + 4])
    wanted = quad(still_infected, 0, 100, points=[3.7, 7.7], epsrel=1e-6)[0]
    assert course.totals["I"][0] == pytest.approx(wanted, rel=1e-3)


def test_dates_and_ages_off_the_grid_converge_at_second_order():
    doses = [
        routine(0.77, steps([0, 1.93], [0.2, 0.7])),
        campaign(3.21, [1.3, 6.1], 0.6, every=3.3),
    ]
    susceptibility = {"ages": [0, 0.77], "values": [0.3, 1], "interpolation": "step"}
    given = sirv(
        parameters={"susceptibility": susceptibility},
        model=SIRV.replace(": infection", ": susceptibility * infection"),
        doses=doses,
        timing={"transmission": steps([0, 4.44, 5.05], [1, 0.4, 1.1])},
        max_age=30,
    )
    system, start, widths = system_of(given), beginning_of(given).start, 2.0 ** -np.arange(2, 7)
    results = []
    for width in [*widths, widths[-1] / 4]:
        run = FixedRun(Scheme(system, width), start, Pace(np.inf, min(width, 1 / 32)))
        found = run.sample(np.linspace(0.1, 10, 67))
        results.append([*found.compartments.values(), found.counts["cases"]])
    *coarse, exact = np.array(results)
    errors = (np.abs(coarse - exact).max(axis=2) / exact.max(axis=1)).max(axis=1)
    assert np.polyfit(np.log(widths), np.log(errors), 1)[0] == pytest.approx(2, abs=0.2)


def test_the_year_map_repeats_a_longer_run():
    given = sirv(timing={"transmission": {"shape": "seasonal", "amplitude": 0.4, "peak": 0.1}})
    given = given.replace(doses=[routine(0.77, 0.5)])
    run = FixedRun(Scheme(system_of(given), 0.25), beginning_of(given).start, Pace(np.inf, 1 / 48))
    people = run.people
    run.run_until(3.0)
    wanted = run.people
    for _ in range(3):
        run.restart(people)
        run.run_until(1.0)
        people = run.people
    assert (run.time, run.halvings) == (1, 0)
    np.testing.assert_allclose(people, wanted, rtol=0, atol=1e-6 * wanted.max())


def test_a_short_violent_epidemic_refines_to_its_tolerance():
    rates = {"transmission": 6000, "recovery": 2000, "waning": 0, "mortality": 0}
    course = simulate(sirv(1e-3, rates, horizon=0.01, max_age=100, tolerance=2e-4))
    assert course.error < 2e-4
    peak = 1 - (1 + np.log(3 * 0.999)) / 3
    assert course.totals["I"].max() == pytest.approx(peak * 100 * BIRTHS, rel=2e-4)


def test_bands_add_up_and_ages_below_the_first_are_left_out():
    given = random_scenario("programme", 0).replace(horizon=2)
    course, older = simulate(given, ages=[0, 2.2, 17]), simulate(given, ages=[2.2, 17])
    for name, values in (course.totals | course.counts).items():
        np.testing.assert_allclose(course.by_age[name].sum(axis=1), values, rtol=1e-12)
        np.testing.assert_array_equal(older.by_age[name], course.by_age[name][:, 1:])


@pytest.mark.parametrize("ages", [[], [5, 1], [1, 1], [-1], [120], [np.nan], ["young"]])
def test_bad_bands_are_refused(ages):
    with pytest.raises(InputError, match=r"^ages: "):
        simulate(sirv(), ages=ages)


def test_times_are_calendar_years():
    course = simulate(sirv())
    assert (course.times[0], course.time_edges[-1]) == (START, START + 10)
    with pytest.raises(InputError, match=r"times: must be from the start, 2001.37, to 2011.37"):
        simulate(sirv(), [5])


def test_the_command_gives_counts_and_bands(command):
    case = REFERENCE / "format2" / "time_programme"
    want = json.loads(case.with_suffix(".expected.json").read_text())
    options = "--times", "2020,2022,2026,2030,2035", "--ages", "0,1,5,15,25", "--json"
    got = json.loads(command("run", f"{case}.json", *options)[1])
    assert got["counts"]["congenital"] == pytest.approx(want["counts"]["congenital"], rel=1e-3)
    for name, rows in want["by_age"].items():
        peaks = np.maximum(np.max(rows, axis=0), 1e-3 * np.max(rows))
        assert (np.abs(np.subtract(got["by_age"][name], rows)) <= 5e-3 * peaks).all()


def test_arrays_by_age_are_within_a_hundredth_of_their_peak():
    given = preset("seir_three_states")
    course, exact = simulate(given), simulate(given.replace(tolerance=2e-5))
    for name, values in exact.density.items():
        np.testing.assert_allclose(course.density[name], values, rtol=0, atol=0.01 * values.max())
    assert not any("by age" in each for each in course.warnings)


def test_zooming_in_shows_a_dose_at_nine_months():
    course = simulate(sirv(0, doses=[routine(0.75, 0.5)])).zoomed(0, 5)
    assert (course.age_edges[-1], len(course.age_edges)) == (5, 81)
    np.testing.assert_allclose(course.prevalence["V"][10:14, -1], [0, 0, 0.45, 0.45], atol=1e-6)


def test_a_draft_is_close_and_claims_no_error():
    run = Run(preset("measles"), draft=True)
    run.advance()
    draft, infected = course_of(run), simulate(preset("measles")).totals["I"]
    assert np.isnan(draft.error)
    np.testing.assert_allclose(draft.totals["I"], infected, rtol=0, atol=0.03 * infected.max())


def test_small_campaigns_need_no_finer_run_and_still_meet_the_target():
    measles = reference("seir_measles").replace(horizon=3)
    campaign = {"dose": "vaccine", "time": 0.3, "every": 2, "ages": [1, 5], "coverage": 0.02}
    given = measles.replace(format=2, doses=[campaign])
    runs = Run(measles), Run(given)
    for run in runs:
        run.advance()
    assert runs[1].simulation.resolution == runs[0].simulation.resolution
    course, fine = course_of(runs[1]), simulate(given.replace(tolerance=1e-4))
    for name, totals in fine.totals.items():
        assert course.totals[name] == pytest.approx(totals, abs=course.error * totals.max())

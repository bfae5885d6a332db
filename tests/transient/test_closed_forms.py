"""With constant rates and a life too short to reach max_age, totals obey ordinary equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from epilexis import Scenario, analyse, simulate

MU, BIRTHS, SEED = 0.2, 2000.0, 0.01
PEOPLE = BIRTHS / MU
TIMES = np.linspace(0, 40, 2001)


def scenario(model, infected=SEED, **parameters):
    return Scenario(
        {
            "format": 1,
            "model": model,
            "max_age": 120,
            "horizon": 40,
            "parameters": {"mortality": MU, **parameters},
            "initial": {"from": "disease_free", "infected": infected},
        }
    )


def sis(**changes):
    rates = {"fertility": 1, "recovery": 0.5, "susceptibility": 1, "infectiousness": 2e-4}
    return scenario("sis", **rates | {"vertical_transmission": 0.4, "births": BIRTHS} | changes)


def assert_totals(course, wanted, tolerance=2e-3):
    for name, values in wanted.items():
        np.testing.assert_allclose(course.totals[name], values, 0, tolerance * values.max())


def assert_follows(given, names, derivative, start):
    found = solve_ivp(derivative, (0, 40), start, "LSODA", TIMES, rtol=1e-10, atol=1e-10)
    assert_totals(simulate(given, TIMES), dict(zip(names, found.y, strict=False)))


@pytest.mark.parametrize("tolerance", [2e-3, 1e-4, 1e-5])
def test_sis_is_logistic_to_the_tolerance_asked(tolerance):
    growth = 2e-4 * PEOPLE - 0.5 - (1 - 0.4) * MU
    limit = growth / 2e-4
    infected = limit / (1 + (limit / (SEED * PEOPLE) - 1) * np.exp(-growth * TIMES))
    course = simulate(sis().replace(tolerance=tolerance), TIMES)
    assert_totals(course, {"I": infected, "S": PEOPLE - infected}, tolerance)
    np.testing.assert_allclose(course.infected_births, 0.4 * MU * infected, 0, 2e-3 * BIRTHS)
    np.testing.assert_allclose(course.infected_births + course.uninfected_births, BIRTHS, 1e-12)


def test_sis_thresholds():
    thresholds = analyse(sis()).thresholds
    assert thresholds["vertical_reproduction"] == pytest.approx(0.4 * MU / (MU + 0.5), rel=1e-8)
    assert thresholds["R0"] == pytest.approx(2e-4 * PEOPLE / (0.5 + 0.6 * MU), rel=1e-8)


def test_a_free_population_grows_exponentially():
    course = simulate(sis(demography="free", fertility=0.25), TIMES)
    people = course.totals["S"] + course.totals["I"]
    np.testing.assert_allclose(people, PEOPLE * np.exp(0.05 * TIMES), rtol=2e-3)


def test_si():
    def derivative(_, x):
        new = 1e-4 * x[0] * x[1]
        return [0.3 * (x[0] + 0.7 * x[1]) - new - MU * x[0], new + (0.09 - MU - 0.4) * x[1]]

    rates = {"fertility": 0.3, "disease_mortality": 0.4, "vertical_transmission": 0.3}
    given = scenario("si", susceptibility=1, infectiousness=1e-4, births=BIRTHS, **rates)
    assert_follows(given, "SI", derivative, [(1 - SEED) * PEOPLE, SEED * PEOPLE])


def test_seir_with_a_latent_period_of_days():
    def derivative(_, x):
        new, onset, cures, doses = 0.03 * x[0] * x[2], 40 * x[1], 50 * x[2], 0.1 * x[0]
        return np.array([BIRTHS - new - doses, new - onset, onset - cures, cures + doses]) - MU * x

    rates = {"progression": 40, "recovery": 50, "vaccination": 0.1, "infectiousness": 0.03}
    given = scenario("seir", susceptibility=1, births=BIRTHS, **rates)
    susceptible = BIRTHS / (MU + 0.1)
    start = [(1 - SEED) * susceptible, 0, SEED * susceptible, PEOPLE - susceptible]
    assert_follows(given, "SEIR", derivative, start)
    r0 = 0.03 * PEOPLE * 40 / (40 + MU) / (50 + MU)
    assert analyse(given).thresholds == pytest.approx({"R0": r0, "Rv": r0 * MU / (MU + 0.1)})


def test_sil():
    def derivative(_, x):
        sick, lost = x[1] + x[2], 0.6 * 0.5 * x[1] - 0.25 * x[2]
        new = 2e-4 * x[0] * sick
        return np.array(
            [
                500 + 0.1 * (x[0] + 0.8 * sick) - new,
                new + 0.1 * 0.2 * sick - lost - 0.05 * x[1],
                lost - 0.15 * x[2],
            ]
        ) - MU * np.array(x)

    recruitment = {"shape": "window", "level": 50, "start": 0, "width": 10}
    rates = {"treatment": 0.6, "dropout": 0.5, "return_to_care": 0.25, "fertility": 0.1}
    rates |= {"disease_mortality": 0.05, "lost_mortality": 0.15, "vertical_transmission": 0.2}
    given = scenario("sil", susceptibility=1, infectiousness=2e-4, recruitment=recruitment, **rates)
    people = 500 / (MU - 0.1)
    assert_follows(given, "SIL", derivative, [(1 - SEED) * people, SEED * people, 0])


def infection_age(probability):
    rates = {"recovery": 0.4, "infectivity_decay": 0.6, "contact_rate": 10, "population": PEOPLE}
    return scenario("sis_infection_age", transmission_probability=probability, **rates)


def test_infection_age():
    def derivative(_, x):
        new = (1 - x[0] / PEOPLE) * 0.3 * 10 * x[1]
        return [new - (MU + 0.4) * x[0], new - (MU + 0.4 + 0.6) * x[1]]

    assert_follows(infection_age(0.3), "I", derivative, [SEED * PEOPLE] * 2)
    assert analyse(infection_age(0.3)).thresholds["R0"] == pytest.approx(3 / (MU + 1), rel=1e-8)


def test_at_equilibrium_the_time_since_infection_is_exponential():
    course = simulate(infection_age(0.3), [40])
    lags, density = course.infection_age_density(40)
    people = np.diff(course.age_edges) @ density * np.diff(lags)
    wanted = -np.diff(np.exp(-(MU + 0.4) * lags)) * course.totals["I"][0]
    np.testing.assert_allclose(people, wanted, rtol=0, atol=5e-3 * wanted.max())


def test_a_cohort_ages_without_smearing():
    marked = {"shape": "window", "level": 0.5, "start": 10, "width": 5}
    quiet = {"recovery": 0, "infectiousness": 0, "vertical_transmission": 0}
    course = simulate(sis(infected=marked, **quiet), frames=40)
    share = course.prevalence["I"][:, -1]  # over year 39 to 40, so at ages 49 to 55
    assert not share[:49].any() and not share[55:].any()
    np.testing.assert_allclose(share[50:54], 0.5, rtol=1e-9)


def test_incidence_is_the_force_of_infection_on_the_susceptible():
    course = simulate(sis(susceptibility=0.5, infectiousness=4e-4))
    infected = course.totals["I"][-1]
    np.testing.assert_allclose(course.force_of_infection[:, -1], 2e-4 * infected, rtol=2e-3)
    wanted = 2e-4 * infected * course.density["S"][:, -1]
    np.testing.assert_allclose(course.incidence[:, -1], wanted, rtol=0, atol=2e-3 * wanted.max())

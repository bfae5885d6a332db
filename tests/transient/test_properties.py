"""What must hold for any scenario, on seeded random ones."""

import numpy as np
import pytest

import epilexis
from benchmarks.scenarios import KINDS, perturbed, random_scenario, reference
from epilexis import InputError, analyse, simulate
from epilexis.results.run import Run
from epilexis.results.time_course import course_of

DATED = "programme", "interrupted"
DRAWS = [(kind, seed) for kind in KINDS for seed in range(2 if kind in DATED else 4)]


def short(kind, seed):
    scenario = random_scenario(kind, seed)
    return scenario.replace(
        horizon=min(scenario.horizon, 4 if kind in ("explosive", *DATED) else 12)
    )


def arrays(course):
    by_age = [*course.density.values(), course.incidence, course.force_of_infection]
    by_age += [*course.counts.values(), *course.doses.values()]
    return [*course.totals.values(), course.infected_births, course.uninfected_births, *by_age]


@pytest.mark.parametrize(("kind", "seed"), DRAWS)
def test_never_negative_and_conserved(kind, seed):
    scenario = short(kind, seed)
    course = simulate(scenario)
    assert all(np.isfinite(each).all() and each.min() >= 0 for each in arrays(course))
    if scenario.model in ("seir", "sis", "sis_infection_age"):
        people = sum(course.totals.values())
        np.testing.assert_allclose(people, people[0], rtol=1e-7)
        by_age = course.population  # the start is cut into cells from cubics, good to about 1e-6
        np.testing.assert_allclose(by_age - by_age[:, :1], 0, atol=1e-5 * by_age.max())


@pytest.mark.parametrize(("kind", "seed"), DRAWS)
def test_a_longer_horizon_leaves_earlier_values_alone(kind, seed):
    scenario = short(kind, seed)
    times = scenario.start + np.linspace(0, scenario.horizon, 37)
    first = simulate(scenario, times)
    longer = simulate(scenario.replace(horizon=2.7 * scenario.horizon), times, frames=7)
    for name, values in (first.totals | first.counts).items():
        np.testing.assert_array_equal((longer.totals | longer.counts)[name], values)


@pytest.mark.parametrize(
    ("kind", "years"),
    [
        ("perturbed", 400),
        ("rough", 400),
        ("vaccinated", 12),
        ("explosive", 3),
        ("programme", 9),
        ("interrupted", 4),
    ],
)
def test_chunks_through_checkpoints_give_the_same_result(kind, years):
    scenario = random_scenario(kind, 1).replace(horizon=years, tolerance=5e-4)
    run, pieces = Run(scenario), 0
    while not run.finished:
        run.advance(seconds=0)
        if (pieces := pieces + 1) % 5 == 1:
            saved, run = run.simulation.checkpoint(), Run(scenario)
            run.simulation.restore(saved)
    assert pieces > 1
    for chunked, whole in zip(arrays(course_of(run)), arrays(simulate(scenario)), strict=True):
        np.testing.assert_array_equal(chunked, whole)


def test_a_part_of_a_run_is_the_start_of_the_whole():
    scenario = epilexis.preset("measles")
    run, whole = Run(scenario), simulate(scenario)
    while run.progress < 0.3:
        run.advance(seconds=0)
    part = course_of(run)
    assert 0 < len(part.times) < len(whole.times)
    np.testing.assert_array_equal(part.totals["I"], whole.totals["I"][: len(part.times)])
    frames = len(part.time_edges) - 1
    np.testing.assert_array_equal(part.density["I"], whole.density["I"][:, :frames])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("case", "parameter", "values", "threshold"),
    [
        ("sis_endemic", "vertical_transmission", [0, 0.3, 0.6, 1], "R0"),
        ("sil_matrix", "vertical_transmission", [0, 0.3, 0.6, 1], "R0"),
        ("infection_age", "infectivity_decay", [20, 2, 0.2, 0], "R0"),
        ("seir_measles", "vaccination", [3, 0.3, 0.03, 0], "Rv"),
    ],
)
def test_the_threshold_rises_with_q_and_as_decay_or_vaccination_fall(
    case, parameter, values, threshold, seed
):
    scenario = perturbed(np.random.default_rng(seed), case)
    found = [analyse(scenario.with_parameters(**{parameter: each})) for each in values]
    assert (np.diff([each.thresholds[threshold] for each in found]) > 0).all()


def test_a_frame_holds_the_mean_over_its_years_even_of_a_brief_epidemic():
    initial = {"from": "disease_free", "infected": 1e-4}
    scenario = reference("seir_measles").replace(initial=initial, horizon=2)
    course = simulate(scenario, np.linspace(0, 2, 20_001), frames=2)
    mean = np.trapezoid(course.totals["I"], course.times) / 2
    assert np.diff(course.age_edges) @ course.density["I"].mean(axis=1) == pytest.approx(mean, 2e-3)


def test_it_warns_when_fewer_than_one_person_is_infected():
    ended = simulate(reference("seir_measles_eliminated")).warnings[0]
    assert "Fewer than one person" in ended and "rebound" not in ended
    campaign = {"dose": "vaccine", "time": 1, "ages": [0, 50], "coverage": 0.6}
    lull = reference("seir_measles_eliminated").with_parameters(vaccination=0)
    assert "later rebound" in simulate(lull.replace(doses=[campaign], horizon=15)).warnings[-1]
    assert simulate(reference("seir_slow_case")).warnings == ()


def test_it_says_when_the_target_is_missed():
    course = simulate(reference("seir_measles").replace(horizon=3, tolerance=1e-7))
    assert course.error > 1e-7
    assert "misses the target" in course.warnings[0]


def test_an_overflowing_population_is_refused_with_its_year():
    scenario = reference("si_unregulated_case").with_parameters(fertility=2, infectiousness=0)
    with pytest.raises(InputError, match=r"horizon.*overflows.*in year 2\d"):
        simulate(scenario)

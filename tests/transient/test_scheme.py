"""The compiled kernel at fixed resolutions: its order, and its likeness to plain NumPy."""

import numpy as np
import pytest

from benchmarks import independent
from benchmarks.scenarios import random_scenario, reference
from epilexis import simulate
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.transient.fixed_run import FixedRun, Scheme
from solvers.transient.stepping import Pace
from solvers.transient.tables import ALLOWED_STEP


def fixed_run(scenario, width, pace):
    return FixedRun(Scheme(system_of(scenario), width), beginning_of(scenario).start, pace)


def fixed_totals(scenario, width, stride, times):
    """Totals (times, compartments and outcomes), with no correction."""
    found = fixed_run(scenario, width, Pace(min(stride, 1.0), stride)).sample(times)
    return np.array([*found.compartments.values(), *found.counts.values()]).T


def fitted_order(sizes, solve):
    results = [solve(size) for size in [*sizes, sizes[-1] / 2]]
    gaps = np.abs(np.diff(results, axis=0)).max(axis=1) / results[-1].max(axis=0)
    return np.polyfit(np.log(sizes), np.log(gaps.max(axis=1)), 1)[0]


STEPPED = {"ages": [0, 13.37, 41.9], "values": [0.03, 0.2, 0.08], "interpolation": "step"}
CASES = {
    name: reference(name)
    for name in ("sis_endemic", "si_regulated", "infection_age", "sil_matrix", "seir_slow_case")
}
CASES["steps off the grid"] = reference("sis_endemic").with_parameters(recovery=STEPPED)


@pytest.mark.parametrize("case", CASES)
def test_second_order_in_age(case):
    times = np.array([10.0, 20.0, 40.0, 60.0])
    widths = [1 / 2, 1 / 4, 1 / 8, 1 / 16]
    order = fitted_order(widths, lambda width: fixed_totals(CASES[case], width, width / 8, times))
    assert order == pytest.approx(2, abs=0.2)


def test_third_order_in_time():
    times = np.array([10.0, 20.0, 40.0])
    strides = [1 / 4, 1 / 8, 1 / 16, 1 / 32]
    order = fitted_order(
        strides, lambda step: fixed_totals(CASES["seir_slow_case"], 1.0, step, times)
    )
    assert order == pytest.approx(3, abs=0.2)


def numpy_seir(scenario, width, years, steps):
    """The kernel's own scheme for smooth rates, with none of its tables, flows or vectors."""
    system, start = system_of(scenario), beginning_of(scenario).start
    nodes, weights = np.polynomial.legendre.leggauss(12)
    ages = width * (np.arange(round(scenario.max_age / width))[:, None] + (nodes + 1) / 2)
    level = {name: curve.level for name, curve in system.curves.items()}
    people = np.exp(-level["mortality"] * ages) @ weights / 2
    survival = np.concatenate([[1.0], people[1:] / people[:-1], [0.0]])

    def euler(x, phase, dt):
        force = level["susceptibility"] * level["infectiousness"] * (x[2] @ alive(phase))
        new, doses = force * x[0], level["vaccination"] * x[0]
        onset, cures = level["progression"] * x[1], level["recovery"] * x[2]
        change = np.array([-new - doses, new - onset, onset - cures, cures + doses])
        change[0, 0] += system.birth_level * people[0]
        return x + dt * change

    def alive(phase):
        return 1 - phase + phase * survival

    x, half = (
        np.pad(start.between(width * np.arange(len(ages) + 1)), [(0, 0), (1, 0)]),
        width / steps / 2,
    )
    for _ in range(round(years / width)):
        for begin in np.arange(steps) / steps:
            middle, end = begin + 0.5 / steps, begin + 1 / steps
            staged = euler(euler(euler(x, begin, half), middle, half), end, half)
            x = euler(2 / 3 * x + staged / 3, middle, half)
        x = np.pad((x * survival)[:, :-1], [(0, 0), (1, 0)])
    return x


def test_the_kernel_takes_the_steps_that_plain_numpy_takes():
    flat = {"mortality": 0.02, "susceptibility": 0.5, "infectiousness": 3e-5}
    scenario = reference("seir_slow_case").with_parameters(**flat)
    run = fixed_run(scenario, 1.0, Pace(1.9, 1 / 4))
    run.cohorts.clock[ALLOWED_STEP] = 1.0  # as if under way, which skips the short first steps
    run.advance(30.0)
    assert run.steps == 4 * 30
    wanted = numpy_seir(scenario, 1.0, 30, 4)
    np.testing.assert_allclose(run.people, wanted[:, 1:], rtol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_simulate_agrees_with_an_independent_scheme_on_rough_curves(seed):
    scenario = random_scenario("rough", seed).replace(horizon=30)
    times, wanted = independent.prepare(scenario, 1 / 8, 2)()
    course = simulate(scenario, times)
    got = np.array(list(course.totals.values())).T
    assert (np.abs(got - wanted).max(axis=0) <= 2e-3 * wanted.max(axis=0)).all()

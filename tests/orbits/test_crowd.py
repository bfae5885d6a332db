"""Multipliers in the crowd that ageing makes, where moduli nearly tie."""

import os

import numpy as np
import pytest

import epilexis
from epilexis.results.periodic import yearly_system
from solvers.orbits import floquet
from solvers.orbits.ageing import Ageing
from solvers.orbits.extrapolation import Ladder
from solvers.orbits.feedback import feedback
from solvers.orbits.survey import starting_state
from solvers.orbits.work import finish
from solvers.orbits.year_map import Resolution
from solvers.orbits.yearly_cycle import first_cycle
from tests.orbits.cases import CAMPAIGN, DOSE, cosine, reference, scenario


def test_the_largest_of_the_crowd_is_the_exponential_of_the_leading_eigenvalue():
    analysis = epilexis.analyse(
        reference("seasonal_measles").replace(
            doses=[{"dose": "vaccine", "age": 1, "coverage": 0.8}],
            timing={"infectiousness": cosine(0)},
        )
    )
    leading, cycle = np.exp(analysis.equilibria[-1].leading_eigenvalue), analysis.periodic.cycle
    assert cycle.leading_multiplier == pytest.approx(leading, abs=1e-4)
    assert abs(cycle.multipliers[1]) > abs(leading) - 2e-3


def crowded(seed):
    """Draw a scenario in which many live to the oldest age, which strengthens the crowd."""
    rng = np.random.default_rng(seed)
    routine = {"dose": "vaccine", "age": rng.uniform(0.5, 2), "coverage": rng.uniform(0.3, 0.7)}
    return scenario(
        [DOSE],
        max_age=rng.uniform(30, 70),
        parameters={"mortality": rng.uniform(0.03, 0.08), "transmission": rng.uniform(100, 250)},
        timing={"transmission": cosine(rng.uniform(0, 0.1))},
        doses=[routine if seed % 2 else CAMPAIGN | {"coverage": rng.uniform(0.05, 0.2)}],
    )


@pytest.mark.parametrize("seed", range(60 if os.environ.get("EPILEXIS_FULL") else 4))
def test_the_leading_multiplier_is_the_largest_of_the_whole_matrix(seed):
    system = yearly_system(crowded(seed))
    state = starting_state(system)
    ageing = Ageing(state, system)
    year, people = finish(first_cycle(system, state, ageing))
    derivative = floquet.Derivative(year, people, feedback(system), ageing)
    start = floquet.first_disturbance(people, year.edges)
    found = finish(floquet.multipliers(derivative, start, in_crowd=True))
    matrix = [finish(derivative(each)) for each in np.eye(len(derivative.vector(start)))]
    largest = max(np.linalg.eigvals(matrix), key=lambda value: (abs(value), value.imag))
    assert found.located[0] == pytest.approx(largest, abs=5e-5)


@pytest.mark.parametrize(("gap", "tied"), [(1e-4, True), (1.5e-3, False)])
def test_moduli_closer_than_their_errors_are_tied(gap, tied):
    ladder = Ladder(Resolution(1 / 4, 32), None)
    ladder.add(Resolution(1 / 8, 32), None)
    ladder.add(Resolution(1 / 8, 64), None)
    located = [np.array([0.9, gap - 0.9], complex) * size for size in (1.001, 1.0, 1.0)]
    assert floquet.extrapolate(ladder, located).tied == tied

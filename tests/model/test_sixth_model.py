"""A new model is a declaration and nothing else."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from components.callback import answer
from epilexis import Scenario, analyse, simulate
from solvers.model.declaration import Births, Compartment, Flow, Model, Parameter, Threshold
from solvers.papers import MODELS, common

SIRS = Model(
    name="sirs",
    title="SIRS with waning immunity",
    source="",
    compartments=(common.SUSCEPTIBLE, common.INFECTED, Compartment("R", "Immune")),
    parameters=(
        common.SUSCEPTIBILITY,
        common.INFECTIOUSNESS,
        common.RECOVERY,
        Parameter("waning", "ω", "Waning"),
        common.MORTALITY,
        common.BIRTHS,
    ),
    flows=(Flow("I", "R", ("recovery",)), Flow("R", "S", ("waning",))),
    infection_enters=("I",),
    thresholds=(Threshold("R0", "R₀", "Basic reproduction number", "epidemic"),),
    demographies={"stationary": Births(fixed=True)},
)
K, GAMMA, OMEGA, MU, PEOPLE = 2e-3, 6.0, 0.5, 0.2, 10_000


@pytest.fixture
def scenario(monkeypatch):
    monkeypatch.setitem(MODELS, "sirs", SIRS)
    rates = {"infectiousness": K, "recovery": GAMMA, "waning": OMEGA, "mortality": MU}
    return Scenario(
        {
            "format": 1,
            "model": "sirs",
            "max_age": 120,
            "horizon": 15,
            "parameters": {"susceptibility": 1, "births": MU * PEOPLE, **rates},
            "initial": {"from": "disease_free", "infected": 0.01},
        }
    )


def test_it_simulates(scenario):
    def derivative(_, x):
        new, cures, waned = K * x[0] * x[1], GAMMA * x[1], OMEGA * x[2]
        return np.array([MU * PEOPLE - new + waned, new - cures, cures - waned]) - MU * x

    course = simulate(scenario)
    start = [0.99 * PEOPLE, 0.01 * PEOPLE, 0]
    wanted = solve_ivp(derivative, (0, 15), start, t_eval=course.times, rtol=1e-9, atol=1e-9).y
    for got, values in zip(course.totals.values(), wanted, strict=True):
        np.testing.assert_allclose(got, values, rtol=0, atol=2e-3 * values.max())


def test_it_has_a_threshold_equilibria_and_a_spectrum(scenario):
    susceptible = (GAMMA + MU) / K
    infected = (PEOPLE - susceptible) / (1 + GAMMA / (OMEGA + MU))
    jacobian = [[-K * infected - MU - OMEGA, -K * susceptible - OMEGA], [K * infected, 0]]
    found = analyse(scenario).to_dict()
    free, endemic = found["equilibria"]
    assert found["thresholds"]["R0"] == pytest.approx(PEOPLE / susceptible, rel=1e-8)
    assert (free["stability"], endemic["stability"]) == ("unstable", "stable")
    assert free["leading_eigenvalue"] == pytest.approx([K * PEOPLE - GAMMA - MU, 0], rel=1e-6)
    assert endemic["totals"]["I"] == pytest.approx(infected, rel=1e-7)
    assert np.linalg.eigvals(jacobian).real.max() < 0


@pytest.mark.parametrize("view", ["heatmap", "stability", "model"])
def test_the_page_gives_it_controls_and_views(scenario, view):
    reply = answer({"scenario": scenario.to_dict(), "view": view, "mounted": [view]})
    assert "error" not in reply and reply["view"] == view
    assert "parameters.waning" in str(reply["controls"])

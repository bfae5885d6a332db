"""A written SIRS whose rates are the same at every age, against its ordinary equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from components.callback import answer
from epilexis import Scenario, analyse, simulate

BETA, GAMMA, OMEGA, MU, PEOPLE = 20.0, 6.0, 0.1, 0.2, 10_000
SIRS = Scenario(
    {
        "format": 2,
        "model": [
            "compartments S, I, R",
            "infected I",
            "force infection = transmission * I / N",
            "S -> I : infection",
            "I -> R : recovery",
            "R -> S : waning",
        ],
        "max_age": 120,
        "horizon": 15,
        "parameters": {
            "transmission": BETA,
            "recovery": GAMMA,
            "waning": OMEGA,
            "mortality": MU,
            "births": MU * PEOPLE,
        },
        "initial": {"from": "disease_free", "infected": 0.01},
    }
)


def test_it_simulates():
    def derivative(_, x):
        new, cures, waned = BETA * x[0] * x[1] / PEOPLE, GAMMA * x[1], OMEGA * x[2]
        return np.array([MU * PEOPLE - new + waned, new - cures, cures - waned]) - MU * x

    course = simulate(SIRS)
    start = [0.99 * PEOPLE, 0.01 * PEOPLE, 0]
    wanted = solve_ivp(derivative, (0, 15), start, t_eval=course.times, rtol=1e-9, atol=1e-9).y
    for got, values in zip(course.totals.values(), wanted, strict=True):
        np.testing.assert_allclose(got, values, rtol=0, atol=2e-3 * values.max())


@pytest.mark.parametrize("transmission", [7.0, 7.6])
def test_it_has_a_threshold_equilibria_and_their_eigenvalues(transmission):
    """So near the threshold, the epidemic's eigenvalues lie right of those of ageing, at −μ."""
    r0 = transmission / (GAMMA + MU)
    infected = (1 - 1 / r0) / (1 + GAMMA / (OMEGA + MU))
    force = transmission * infected
    jacobian = [[-force - MU - OMEGA, -transmission / r0 - OMEGA], [force, 0]]
    leading = np.linalg.eigvals(jacobian)[0]

    found = analyse(SIRS.with_parameters(transmission=transmission)).to_dict()
    free, endemic = found["equilibria"]
    assert found["thresholds"]["R0"] == pytest.approx(r0, rel=1e-8)
    assert (free["stability"], endemic["stability"]) == ("unstable", "stable")
    assert free["leading_eigenvalue"] == pytest.approx([transmission - GAMMA - MU, 0], rel=1e-6)
    assert endemic["totals"]["I"] == pytest.approx(infected * PEOPLE, rel=1e-7)
    wanted = [leading.real, abs(leading.imag)]
    assert endemic["leading_eigenvalue"] == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("view", ["heatmap", "stability", "model"])
def test_the_page_gives_it_controls_and_views(view):
    reply = answer({"scenario": SIRS.to_dict(), "view": view, "mounted": [view]})
    assert "error" not in reply and reply["view"] == view
    assert "parameters.waning" in str(reply["controls"])


@pytest.mark.parametrize(("transmission", "recovery"), [(118.66, 20.716), (55.8, 11.72)])
def test_a_sharp_peak_is_right_between_the_steps_too(transmission, recovery):
    sharp = SIRS.with_parameters(transmission=transmission, recovery=recovery, waning=0.53)
    sharp = sharp.replace(horizon=0.72, initial={"from": "disease_free", "infected": 0.02277})
    got, wanted = (simulate(each).totals["I"] for each in (sharp, sharp.replace(tolerance=1e-5)))
    assert got == pytest.approx(wanted, rel=0, abs=2e-3 * wanted.max())

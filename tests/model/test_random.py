"""Seeded random written models against the plain solver. EPILEXIS_FULL=1 tries many more."""

import os

import pytest
from scipy.optimize import brentq, minimize_scalar

from epilexis import Scenario, analyse
from tests.model import oracle
from tests.model.equations import Equations
from tests.model.random_models import backward_document, random_document

FULL = bool(os.environ.get("EPILEXIS_FULL"))


def seeds(few, many):
    return pytest.mark.parametrize("seed", range(many) if FULL else few)


def equations_of(document, cells, edges=()):
    return Equations(document, document["max_age"] / cells, edges)


def graded_equations(document, cells):
    """Add thin cells after each breakpoint, where fast flows make a layer."""
    layers = np.add.outer(equations_of(document, 1).edges, [0.002, 0.008, 0.03])
    return equations_of(document, cells, layers.ravel())


def steady_pressures(steady):
    """Find every steady state, the weakest first; importation leaves no disease-free one."""
    imports = steady.exerted(steady.nothing).sum() > 1e-14
    return [steady.nothing] * (not imports) + steady.endemic_pressures(1e-9 if imports else 1e-6)


def check_steady_states(document):
    analysis, equations = analyse(Scenario(document)), graded_equations(document, 60)
    for name, value in oracle.thresholds(equations).items():
        assert analysis.thresholds.get(name, value) == pytest.approx(value, rel=1e-5), name
    steady = oracle.Steady(equations)
    wanted = [steady.totals(steady.profile(each)) for each in steady_pressures(steady)]
    found = [each.totals for each in analysis.equilibria]
    rounding = 1e-10 * sum(wanted[0].values())
    assert found == [pytest.approx(each, rel=1e-5, abs=rounding) for each in wanted]


def check_eigenvalues(document):
    analysis = analyse(Scenario(document))
    steady = oracle.Steady(equations_of(document, 12))
    states = zip(analysis.to_dict()["equilibria"], steady_pressures(steady), strict=True)
    for state, pressures in states:
        leading = oracle.eigenvalues(steady, steady.profile(pressures))[0]
        assert state["stability"] == ("unstable" if leading.real > 0 else "stable"), leading
        # Further left, rounding scatters the eigenvalues of ageing itself over the plain solver's.
        if state["leading_eigenvalue"] and leading.real * document["max_age"] > -15:
            wanted = complex(leading.real, abs(leading.imag))
            assert complex(*state["leading_eigenvalue"]) == pytest.approx(wanted, rel=1e-3)


def check_both_sides_of_the_fold(document):
    """The gain is proportional to transmission, so the fold lies at the gain's peak."""
    steady = oracle.Steady(equations_of(document, 40))
    shape = np.ones_like(steady.nothing) / len(steady.nothing)

    def gain(log_strength):
        return steady.gain(np.exp(log_strength), shape, 1e-7)[0]

    peak = minimize_scalar(lambda x: -gain(x), bounds=(-9, 6), options={"xatol": 1e-3})
    assert -peak.fun > 1.02 * gain(-20), "the bifurcation is not backward"
    for excess in -1e-4, 1e-4, 1e-2:
        found = analyse(Scenario(document).scaled("transmission", (1 + excess) / -peak.fun))
        verdicts = [each["stability"] for each in found.to_dict()["equilibria"]]
        assert verdicts[:2] == ["stable", "unstable"][: 1 + (excess > 0)], excess
        assert len(verdicts) == (3 if excess > 0 else 1), excess
    for state, end in zip(found.equilibria[1:], (-20, 8), strict=True):
        strength = np.exp(brentq(lambda x: 1.01 * gain(x) + peak.fun, end, peak.x, xtol=1e-7))
        pressures = strength * steady.gain(strength, shape, 1e-8)[1]
        assert state.totals == pytest.approx(steady.totals(steady.profile(pressures)), rel=1e-4)


@seeds([1], 30)
def test_no_state_is_missed_near_a_fold(seed):
    check_both_sides_of_the_fold(backward_document(seed))


@seeds([1, 2, 3], 100)
def test_thresholds_and_every_equilibrium(seed):
    check_steady_states(random_document(seed))


@seeds([1], 30)
def test_verdicts_and_leading_eigenvalues(seed):
    check_eigenvalues(random_document(seed))

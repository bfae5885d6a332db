"""Seeded random written models against the plain solver. EPILEXIS_FULL=1 tries many more."""

import os

import pytest

from epilexis import Scenario, analyse
from tests.model import oracle
from tests.model.equations import Equations
from tests.model.random_models import random_document

FULL = bool(os.environ.get("EPILEXIS_FULL"))


def seeds(few, many):
    return pytest.mark.parametrize("seed", range(many) if FULL else few)


def equations_of(document, cells, edges=()):
    return Equations(document, document["max_age"] / cells, edges)


def steady_pressures(steady, analysis):
    """Find every steady state, the weakest first; importation leaves no disease-free one."""
    imports = steady.exerted(steady.nothing).sum() > 1e-14
    return [steady.nothing] * (not imports) + steady.endemic_pressures(1e-9 if imports else 1e-6)


def check_steady_states(document):
    analysis, equations = analyse(Scenario(document)), equations_of(document, 80)
    for name, value in oracle.thresholds(equations).items():
        assert analysis.thresholds.get(name, value) == pytest.approx(value, rel=1e-5), name
    steady = oracle.Steady(equations)
    wanted = [steady.totals(steady.profile(each)) for each in steady_pressures(steady, analysis)]
    found = [each.totals for each in analysis.equilibria]
    rounding = 1e-10 * sum(wanted[0].values())
    assert found == [pytest.approx(each, rel=1e-5, abs=rounding) for each in wanted]


def check_eigenvalues(document):
    analysis = analyse(Scenario(document))
    steady = oracle.Steady(equations_of(document, 12))
    states = zip(analysis.to_dict()["equilibria"], steady_pressures(steady, analysis), strict=True)
    for state, pressures in states:
        leading = oracle.eigenvalues(steady, steady.profile(pressures))[0]
        assert state["stability"] == ("unstable" if leading.real > 0 else "stable"), leading
        if state["leading_eigenvalue"]:
            wanted = complex(leading.real, abs(leading.imag))
            assert complex(*state["leading_eigenvalue"]) == pytest.approx(wanted, rel=1e-3)


@seeds([1, 2, 3], 100)
def test_thresholds_and_every_equilibrium(seed):
    check_steady_states(random_document(seed))


@seeds([1], 30)
def test_verdicts_and_leading_eigenvalues(seed):
    check_eigenvalues(random_document(seed))

"""Seeded random written models against the plain solver. EPILEXIS_FULL=1 tries many more."""

import os

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from epilexis import Scenario, analyse, simulate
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
    layers = np.add.outer(equations_of(document, 1).edges, [0.002, 0.006, 0.015, 0.04, 0.08])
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
    steady = oracle.Steady(graded_equations(document, 24) if FULL else equations_of(document, 12))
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
    steady = oracle.Steady(graded_equations(document, 160) if FULL else equations_of(document, 40))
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


def check_time_course(document, cells):
    """Compare on some dates, those of campaigns among them, and in bands of no special ages."""
    coarse, start = equations_of(document, 1), document["start"]
    last = start + document["horizon"]
    campaigns = [date for date, _ in oracle.campaigns_until(coarse, last) if date > start]
    times = np.unique([*np.linspace(start, last, 5).round(6), *campaigns[:3]])
    edges = [0, *(coarse.edges[:-1] + 0.8 * coarse.halves[:, 0])[[0, -2]]]
    course = simulate(Scenario(document), times, ages=edges)
    wanted = oracle.simulate(equations_of(document, cells, edges), times, edges)

    for name, values in (course.totals | course.counts).items():
        peak = wanted.totals[name].max()
        assert values == pytest.approx(wanted.totals[name], rel=0, abs=2e-3 * peak + 1e-9), name
        peaks = np.maximum(wanted.by_age[name].max(axis=0), 1e-3 * peak + 1e-9)
        assert (np.abs(course.by_age[name] - wanted.by_age[name]) / peaks).max() < 5e-3, name
    assert all((each >= 0).all() for each in [*course.by_age.values(), *course.density.values()])
    assert course.error <= 2e-3


@pytest.mark.parametrize("dated", [False, True])
@seeds([8], 30)
def test_the_time_course(seed, dated):
    # The plain solver smears the steps that doses leave, over a cell or so.
    check_time_course(random_document(seed, dated), 250 if FULL else 70)


@seeds([0, 1, 2, 3], 50)
def test_only_deaths_change_the_number_of_people(seed):
    """With the flows to death taken out, the epidemic and the doses leave the population alone."""
    document = random_document(seed, dated=True)
    document["model"] = [
        line.replace("I -> :", "I -> R :") for line in document["model"] if "deaths" not in line
    ]
    document["initial"]["from"] = "disease_free"
    infected = Scenario(document)
    courses = [simulate(each) for each in (infected, infected.scaled("transmission", 0))]
    people, without = (sum(course.totals.values()) for course in courses)
    assert people == pytest.approx(without, rel=2e-4)


@seeds(range(6), 50)
def test_a_few_cases_spread_where_the_disease_free_state_is_unstable(seed):
    document = random_document(seed)
    document["parameters"] |= {name: 0 for name in ["imported"] if name in document["parameters"]}
    document["initial"] = {"from": "disease_free", "infected": 1e-30}
    free = analyse(Scenario(document)).to_dict()["equilibria"][0]
    rate = (free["leading_eigenvalue"] or [-1.0])[0]
    horizon = min(30 / abs(rate), 6 * document["max_age"])
    course = simulate(Scenario(document | {"horizon": horizon}), frames=1)
    halfway, end = course.totals["I"][[500, -1]]
    trend = np.log(end / halfway) / (horizon / 2) - document["parameters"].get("growth", 0)
    assert (trend > 0) == (free["stability"] == "unstable")


@seeds([1, 24], 30)
def test_no_state_is_missed_near_a_fold(seed):
    check_both_sides_of_the_fold(backward_document(seed))


@seeds([1, 2, 3], 100)
def test_thresholds_and_every_equilibrium(seed):
    check_steady_states(random_document(seed))


@seeds([1], 30)
def test_verdicts_and_leading_eigenvalues(seed):
    check_eigenvalues(random_document(seed))

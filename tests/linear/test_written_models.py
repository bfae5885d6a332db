"""Written models with constant rates, against the ordinary equations that they then follow.

Mortality is high enough that max_age does not matter, so totals obey those equations exactly, and
every eigenvalue of theirs right of −mortality is one of the age-structured model's.
"""

import numpy as np
import pytest
from scipy.optimize import fsolve

import epilexis
from epilexis.results.calibration import with_r0

MU, BIRTHS = 0.3, 3000.0
PEOPLE = BIRTHS / MU
SIR = "compartments S, I, R; infected I; force f = beta * I / N; S -> I : f; I -> R : gamma"


def written(text, doses=(), **parameters):
    return epilexis.Scenario(
        {
            "format": 2,
            "model": text.split("; "),
            "max_age": 120,
            "horizon": 1,
            "parameters": {"mortality": MU, "births": BIRTHS, **parameters},
            "initial": {"from": "disease_free", "infected": 0.01},
            "doses": list(doses),
        }
    )


def endemic(scenario):
    return [each for each in epilexis.analyse(scenario).equilibria if each.kind == "endemic"]


def assert_follows(state, derivative, variables):
    """`variables` sums the equations' unknowns into compartments, as rows of a matrix."""
    totals = np.array(list(state.totals.values()))
    x = fsolve(derivative, totals @ (variables / variables.sum(axis=1)[:, None]), xtol=1e-10)
    np.testing.assert_allclose(totals, variables @ x, rtol=1e-6)
    steps = 1e-20j * np.eye(len(x))
    jacobian = np.array([derivative(x + step).imag / 1e-20 for step in steps]).T
    leading = max(np.linalg.eigvals(jacobian), key=lambda root: (round(root.real, 9), root.imag))
    assert leading.real > -MU + 0.01, "the case must have a root that ageing does not hide"
    assert state.leading_eigenvalue == pytest.approx(leading, rel=1e-4)


def test_sixty_stages_of_immunity_make_an_sirs_cycle():
    stages, beta, gamma, waning = 58, 60.0, 20.0, 0.8

    def derivative(x):
        new, passed = beta * x[0] * x[1] / PEOPLE, stages * waning * x[2:]
        gains = np.concatenate([[BIRTHS + passed[-1], new, gamma * x[1]], passed[:-1]])
        return gains - np.concatenate([[new, gamma * x[1]], passed]) - MU * x

    text = f"{SIR}; R -> S : waning in {stages} stages"
    (state,) = endemic(written(text, beta=beta, gamma=gamma, waning=waning))
    assert state.stability == "unstable"
    assert_follows(state, derivative, np.repeat(np.eye(3), [1, 1, stages], axis=1))


def test_deaths_shrink_the_n_of_a_force_per_head_and_births_follow_the_parents():
    beta, alpha, share = 0.62, 0.25, 0.1

    def derivative(x):
        new, born = beta * x[0] * x[1] / x.sum(), BIRTHS * share * x[1] / x.sum()
        return np.array([BIRTHS - born - new, born + new - alpha * x[1]]) - MU * x

    text = "compartments S, I; infected I; force f = beta * I / N; S -> I : f; I -> : alpha"
    scenario = written(f"{text}; born I -> I : share", beta=beta, alpha=alpha, share=share)
    thresholds = epilexis.analyse(scenario).thresholds
    chain = share * MU / (alpha + MU)
    assert thresholds["vertical_reproduction"] == pytest.approx(chain, rel=1e-8)
    assert thresholds["R0"] == pytest.approx(beta / (alpha + MU) / (1 - chain), rel=1e-8)
    assert_follows(*endemic(scenario), derivative, np.eye(2))


def test_importation_leaves_no_disease_free_state_and_is_left_out_of_r0():
    beta, gamma, imported = 2.0, 1.8, 1e-4

    def derivative(x):
        new = (beta * x[1] / PEOPLE + imported) * x[0]
        return np.array([BIRTHS - new, new - gamma * x[1], gamma * x[1]]) - MU * x

    text = SIR.replace(": f", ": f + imported")
    analysis = epilexis.analyse(written(text, beta=beta, gamma=gamma, imported=imported))
    assert analysis.thresholds["R0"] == pytest.approx(beta / (gamma + MU), rel=1e-8)
    assert any("importation" in note for note in analysis.notes)
    (state,) = analysis.equilibria
    assert state.kind == "endemic"
    assert_follows(state, derivative, np.eye(3))


def test_relapse_counts_towards_r_only_while_infection_alone_fills_its_compartment():
    text, rates = f"{SIR}; R -> I : relapse; dose v S -> R", {"beta": 3, "gamma": 2, "relapse": 0.1}
    dose = {"dose": "v", "age": 0, "coverage": 0.25}
    thresholds = epilexis.analyse(written(text, [dose], **rates)).thresholds
    again = 2 / (2 + MU) * 0.1 / (0.1 + MU)
    assert thresholds["R0"] == pytest.approx(3 / (2 + MU) / (1 - again), rel=1e-8)
    assert thresholds["Rv"] == pytest.approx(0.75 * 3 / (2 + MU), rel=1e-8)


def test_growth_acts_as_mortality():
    growing = written(SIR, beta=9, gamma=2, mortality=MU - 0.04, demography="growing", growth=0.04)
    (state,), (same,) = endemic(growing), endemic(written(SIR, beta=9, gamma=2))
    assert state.totals == pytest.approx(same.totals, rel=1e-8)


@pytest.mark.parametrize("bands", [1, 3])
@pytest.mark.parametrize("above_fold", [-1e-3, 1e-3, 0.05])
def test_both_states_of_a_backward_bifurcation_are_found_close_to_the_fold(bands, above_fold):
    gamma, reinfection = 6.0, 3.0
    text = f"{SIR}; R -> I : reinfection * f"
    # The transmission at which each force is steady; its least value is the fold.
    forces = np.geomspace(1e-3, 10, 200_001)
    again = gamma / (gamma + MU) * reinfection * forces / (reinfection * forces + MU)
    needed = (forces + MU) * (gamma + MU) * (1 - again) / MU
    beta = needed.min() * (1 + above_fold)
    mixing = {"ages": [0, 2, 7][:bands], "values": 1 + 1e-9 * np.eye(bands)}
    mixing["values"] = mixing["values"].tolist()
    scenario = written(text, beta=beta, gamma=gamma, reinfection=reinfection, mixing=mixing)
    states = endemic(scenario)
    assert epilexis.analyse(scenario).thresholds["R0"] < 1
    assert [each.stability for each in states] == ["unstable", "stable"] * int(above_fold > 0)
    crossings = forces[1:][np.diff(np.sign(needed - beta)) != 0]
    assert [each.prevalence for each in states] == pytest.approx(crossings / beta, rel=2e-4)


def test_each_of_two_strains_has_a_state_and_only_the_fitter_is_stable():
    text = (
        "compartments S, A, B; infected A, B; force a = first * A / N; force b = second * B / N; "
        "S -> A : a; S -> B : b; A -> S : gamma; B -> S : gamma"
    )
    weaker, fitter = endemic(written(text, first=3.0, second=2.0, gamma=1.0))
    assert (weaker.totals["A"], fitter.totals["B"]) == (0, 0)
    assert fitter.totals["S"] == pytest.approx(PEOPLE * (1 + MU) / 3, rel=1e-8)
    assert (weaker.stability, fitter.stability) == ("unstable", "stable")
    assert weaker.leading_eigenvalue == pytest.approx((1 + MU) * (3 / 2 - 1), rel=1e-5)


def test_a_free_population_with_contact_per_head_says_why_nothing_is_steady():
    text = "compartments S, I; infected I; force f = beta * I / N; S -> I : f; I -> : alpha"
    analysis = epilexis.analyse(written(text, beta=2, alpha=1, fertility=0.4, demography="free"))
    assert [each.kind for each in analysis.equilibria] == ["trivial"]
    assert any("per head" in note for note in analysis.notes)


def test_the_critical_coverage_of_a_dose_follows_its_age_and_take():
    scenario = written(f"{SIR}; dose v S -> R : 0.9", beta=4.0, gamma=2.0)
    r0, found = 4 / (2 + MU), epilexis.critical_coverage(scenario, age=0.5)
    assert found.coverage == pytest.approx((1 - 1 / r0) / 0.9 / np.exp(-MU * 0.5), rel=1e-7)
    assert found.doses_per_birth == pytest.approx(found.coverage * np.exp(-MU * 0.5), rel=1e-6)
    assert 0.999 < epilexis.analyse(found.scenario).thresholds["Rv"] < 1
    assert epilexis.critical_coverage(scenario, age=5).coverage is None


def test_r0_can_be_set_where_it_goes_as_a_root_of_the_parameter():
    scenario = with_r0(epilexis.preset("two_sex"), 2.5)
    assert epilexis.analyse(scenario).thresholds["R0"] == pytest.approx(2.5, rel=1e-8)


def test_no_theorem_applies_to_a_paper_s_model_under_doses():
    dosed = epilexis.preset("measles").replace(
        doses=[{"dose": "vaccine", "age": 1, "coverage": 0.1}]
    )
    theorems = [each for state in epilexis.analyse(dosed).equilibria for each in state.theorems]
    assert theorems and not any(each.applies for each in theorems)

"""Thresholds, equilibria and spectra against an independent solver.

EPILEXIS_FULL=1 runs 300 random scenarios and 130 perturbed reference ones.
"""

from pathlib import Path

import numpy as np
import pytest

import epilexis
from solvers.linear.linearisation import Linearisation
from tests.linear.oracle import Oracle, in_the_papers_terms
from tests.linear.sampling import FULL, perturbed, random_scenario

FOLDER = Path(__file__).parents[1] / "reference"
REFERENCES = sorted(path for path in FOLDER.glob("*.json") if ".expected" not in path.name)


def roots_right_of(state, real):
    """The argument principle by brute force: four times the elements, and thousands of samples."""
    linear = Linearisation(state.on(state.discretised.halved.halved))
    low, high = np.geomspace(1e-7, 4e-3, 100), np.geomspace(4, 100 * linear.fastest, 1500)
    frequencies = np.concatenate([[0], low, np.arange(5e-3, 4, 5e-3), high])
    for _ in range(10):
        values = linear.determinant(real + 1j * frequencies)
        turns = np.angle(values[1:] / values[:-1])
        rough = np.flatnonzero(np.abs(turns) > 0.5)
        if not len(rough):
            return round((np.angle(values[-1]) - turns.sum()) / np.pi)
        between = np.linspace(frequencies[rough], frequencies[rough + 1], 12)
        frequencies = np.union1d(frequencies, between)
    raise AssertionError("a root lies on the line")


def compare(scenario, record_property):
    def record(name, error):  # as a plain float, which pytest can send between processes
        record_property(name, float(error or 0))

    analysis = epilexis.analyse(scenario)
    oracle = Oracle(scenario, max(each._state.force.max() for each in analysis.equilibria))
    for name, value in oracle.thresholds().items():
        assert analysis.thresholds[name] == (value and pytest.approx(value, rel=1e-6, abs=1e-9))
        record("threshold", value and abs(analysis.thresholds[name] - value) / max(value, 1e-3))
    kinds, number = [each.kind for each in analysis.equilibria], analysis.readings[0].value
    if "disease_free" in kinds and number is not None:
        assert ("endemic" in kinds) == (number > 1)

    for each in analysis.equilibria:
        state, leading = each._state, each.leading_eigenvalue
        steady, totals = oracle.steady(*in_the_papers_terms(state))
        assert each.totals == pytest.approx(totals, rel=1e-5, abs=1e-9)
        record("total", max(abs(each.totals[k] - v) / max(v, 1e-6) for k, v in totals.items()))
        neutral = each.stability == "neutral"
        assert each.unstable_count == roots_right_of(state, 1e-5 if neutral else 0.0)
        if leading is None:
            assert each.roots_complete_above < -0.33
            assert roots_right_of(state, -0.33) == 0
        elif leading.real > -0.3 and leading:  # further left, the oracle loses its digits
            root = oracle.root_near(steady, leading)
            assert leading == pytest.approx(root, rel=1e-4)
            record("eigenvalue", abs(leading - root) / abs(root))
            assert roots_right_of(state, leading.real + 1e-3 * abs(leading)) == 0
        record_property("leading root", "bounded" if leading is None else "located")


@pytest.mark.parametrize("seed", range(300 if FULL else 10))
def test_random_scenarios(seed, record_property):
    compare(random_scenario(seed), record_property)


@pytest.mark.parametrize("seed", range(130) if FULL else [3, 17, 25])
def test_perturbed_reference_scenarios(seed, record_property):
    lap, case = divmod(seed, len(REFERENCES))
    compare(perturbed(epilexis.load(REFERENCES[case]), seed, matrix=lap % 2), record_property)


@pytest.mark.parametrize("seed", [26, 27])
def test_the_compiled_determinant_over_several_batches(seed):
    """Both seeds have a matrix and free births; the second has crowding as well."""
    scenario = random_scenario(seed)
    state = epilexis.analyse(scenario).equilibria[-1]._state
    oracle, steady = Oracle(scenario, state.force.max()), np.append(*in_the_papers_terms(state))
    s = np.linspace(-0.03, 0.5 + 0.6j, 40)
    values = Linearisation(state).determinant(s)
    for at in 0, 17, 39:
        assert values[at] == pytest.approx(oracle.determinant(steady, s[at]), rel=1e-5)


@pytest.mark.parametrize("name", ["seir_three_states", "sil_growing", "infection_age_cycles"])
def test_unusual_presets(name, record_property):
    compare(epilexis.preset(name), record_property)

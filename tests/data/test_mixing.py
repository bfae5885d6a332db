"""Imported matrices inside the models."""

import numpy as np
import pytest

import epilexis
from epilexis.data.edits import mixing
from epilexis.data.edits.changes import basic_number
from epilexis.scenarios.presets import DEFAULTS
from tests.data.samples import asymmetric, read, text

C = asymmetric(12)
EDGES = np.arange(15, 75, 5)
DEATHS, BIRTHS, SPREAD = 0.02, 1e4, 0.1
SEIR = epilexis.preset("measles").with_parameters(
    mortality=DEATHS, births=BIRTHS, vaccination=0, susceptibility=1, infectiousness=SPREAD
)
PEOPLE = -BIRTHS / DEATHS * np.diff(np.exp(-DEATHS * np.array([0, *EDGES[1:], 100])))


def imported(matrix, *words):
    labels = [f"{age}-{age + 4}" for age in EDGES]
    rows = ([label, *row] for label, row in zip(labels, matrix, strict=True))
    return read(text(["", *labels], *rows), "contacts", *words)


def values(scenario):
    return np.array(scenario.to_dict()["parameters"]["mixing"]["values"])


@pytest.mark.parametrize("model", DEFAULTS)
def test_a_row_is_who_gets_infected_in_every_model(model):
    """Nobody infects ages 30 to 35, though they infect others."""
    matrix = C * (EDGES != 30)[:, None]
    base = epilexis.preset(DEFAULTS[model]).replace(horizon=1)
    scenario = imported(matrix).apply(base)
    assert basic_number(scenario) == pytest.approx(basic_number(base), rel=1e-4)
    course = epilexis.simulate(scenario)
    at = np.searchsorted(course.age_edges, [27.5, 32.5]) - 1
    before, spared = course.incidence[at, -1]
    assert before > 0
    assert spared == 0


def test_r0_of_a_short_infection_is_that_of_the_matrix():
    scenario = imported(C).apply(SEIR, keep_r0=False)
    wanted = SPREAD * 365 / 52 * np.abs(np.linalg.eigvals(C)).max()
    assert basic_number(scenario) == pytest.approx(wanted, rel=3e-3)


def test_reciprocity_is_not_symmetry():
    reciprocal = (C + C.T) * PEOPLE / PEOPLE.mean()
    assert mixing.imbalance(imported(reciprocal).apply(SEIR)) < 1e-6
    assert mixing.imbalance(imported(C + C.T).apply(SEIR)) > 0.05


def test_mending_gives_both_sides_the_mean_of_their_counts():
    scenario = imported(C).apply(SEIR)
    assert "not reciprocal" in mixing.reciprocity_note(scenario)
    mended = mixing.made_reciprocal(scenario, keep_r0=True)[0]
    meetings = PEOPLE[:, None] * C
    assert PEOPLE[:, None] * values(mended) == pytest.approx((meetings + meetings.T) / 2, rel=1e-5)
    assert "is reciprocal" in mixing.reciprocity_note(mended)
    assert basic_number(mended) == pytest.approx(basic_number(SEIR))


def test_a_matrix_can_be_transposed_on_the_way_in_or_later():
    assert values(imported(C, "rows=contacts").apply(SEIR)).tolist() == C.T.tolist()
    assert values(mixing.transposed(imported(C).apply(SEIR), True)[0]).tolist() == C.T.tolist()


def test_bands_beyond_the_oldest_age_are_left_as_they_are():
    scenario = imported(C).apply(SEIR.replace(max_age=50))
    mended = mixing.made_reciprocal(scenario, keep_r0=True)[0]
    assert mixing.imbalance(mended) < 1e-6
    assert values(mended)[7:].tolist() == C[7:].tolist()

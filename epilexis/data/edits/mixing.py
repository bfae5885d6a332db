"""Changes to a scenario's mixing matrix, and how far it is from reciprocal."""

from typing import Any

import numpy as np

from epilexis.data.edits.changes import credited, with_r0_of
from epilexis.data.edits.leftovers import age_weights
from epilexis.scenarios.mixing import band_populations
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import rounded
from epilexis.scenarios.spec import EVEN_MIXING
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.model.declaration import MIXING
from solvers.numerics.curves import Array

RECIPROCAL = 5e-4  # an imbalance that rounding can explain


def _matrix(scenario: Scenario, name: str) -> tuple[dict[str, Any], Array, Array]:
    """The matrix as written, its values, and what each must be multiplied by to count meetings."""
    matrix = spec_of(scenario).matrices.get(name)
    if matrix is None:
        raise InputError("the scenario has no mixing matrix")
    people = band_populations(system_of(scenario), matrix.ages)
    # A band beyond the maximum age has nobody in it, and no meetings in either direction.
    met = people > 0 if matrix.unit == "contacts_per_day" else people
    return matrix.model_dump(), np.array(matrix.values), np.outer(people, met)


def imbalance(scenario: Scenario, name: str = MIXING) -> float:
    """The share of meetings that only one side counts: 0 when N[i]·C[i][j] = N[j]·C[j][i]."""
    _, values, weights = _matrix(scenario, name)
    meetings = weights * values
    return float(np.abs(meetings - meetings.T).sum() / (2 * meetings.sum() or 1.0))


def reciprocity_note(scenario: Scenario, name: str = MIXING) -> str:
    share = imbalance(scenario, name)
    if share < RECIPROCAL:
        return "The matrix is reciprocal in this population: both sides count every meeting."
    return (
        f"The matrix is not reciprocal in this population: {share:.1%} of meetings are counted "
        "by one side only."
    )


def _with_values(
    scenario: Scenario, name: str, values: Array, keep_r0: bool
) -> tuple[Scenario, str]:
    matrix = {**_matrix(scenario, name)[0], "values": [rounded(row) for row in values]}
    return with_r0_of(scenario, scenario.with_parameters(**{name: matrix}), keep_r0)


def transposed(scenario: Scenario, keep_r0: bool, name: str = MIXING) -> tuple[Scenario, str]:
    return _with_values(scenario, name, _matrix(scenario, name)[1].T, keep_r0)


def made_reciprocal(scenario: Scenario, keep_r0: bool, name: str = MIXING) -> tuple[Scenario, str]:
    """Each pair of bands gets the mean of the meetings that its two sides count."""
    _, values, weights = _matrix(scenario, name)
    meetings = weights * values
    mended = np.divide(meetings + meetings.T, 2 * weights, out=values, where=weights > 0)
    return _with_values(scenario, name, mended, keep_r0)


def without_age_weights(
    scenario: Scenario, keep_r0: bool, name: str = MIXING
) -> tuple[Scenario, str]:
    """Leave who meets whom to the matrix: each age curve on its forces becomes its own peak."""
    parameters = spec_of(scenario).parameters
    levels = {
        each.name: parameters[each.name].peak(scenario.max_age)
        for each in age_weights(scenario, name)
    }
    even = credited(scenario.with_parameters(**levels), levels, "")
    return with_r0_of(scenario, even, keep_r0)


def without_matrix(scenario: Scenario, keep_r0: bool, name: str = MIXING) -> tuple[Scenario, str]:
    """Let all ages mix evenly. A matrix that the model names has to stay, as a single 1."""
    even = None if name == MIXING else EVEN_MIXING
    unmixed = credited(scenario.with_parameters(**{name: even}), [name], "")
    return with_r0_of(scenario, unmixed, keep_r0)

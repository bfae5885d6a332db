"""From a scenario's matrices to the mixing that the solvers take."""

from dataclasses import replace

import numpy as np

from epilexis.scenarios.spec import Matrix, Spec
from solvers.linear.reproduction import disease_free
from solvers.model.system import Mixing, System
from solvers.model.timing import DAYS_PER_YEAR
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import EMPTY_BAND


def band_populations(system: System, ages: list[float]) -> Array:
    """Count the disease-free population on bands with these lower edges; zero beyond max_age."""
    state = disease_free(DiscretisedSystem.of(system))
    edges = np.minimum([0.0, *ages[1:], system.max_age], system.max_age)
    return state.grid.between(state.people, edges)


def _mixing(matrix: Matrix, unmixed: System) -> Mixing:
    ages, values = tuple(matrix.ages), np.array(matrix.values)
    if matrix.unit == "per_pair":
        return Mixing(ages, values)
    if unmixed.model.written:
        return Mixing(ages, DAYS_PER_YEAR * values, by_band=True)
    # The papers' contact is per pair, so daily contacts are shared out once and for all.
    people = band_populations(unmixed, matrix.ages)
    met = np.where(people > EMPTY_BAND * people.sum(), people, np.inf)
    return Mixing(ages, DAYS_PER_YEAR * values / met)


def with_matrices(system: System, spec: Spec) -> System:
    """Give a system the scenario's matrices, in place of any that it has."""
    if not spec.matrices:
        return system
    unmixed = replace(system, mixings={}) if system.mixings else system
    mixings = {name: _mixing(matrix, unmixed) for name, matrix in spec.matrices.items()}
    return replace(system, mixings=mixings)

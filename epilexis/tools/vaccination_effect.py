"""What a scenario's vaccination does to cases by age, once it has settled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from epilexis.export.table import Table, Tabular
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from solvers.equilibria.search import endemic_state
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.studies.critical_coverage import (
    doses_per_birth,
    reproduction_number,
)
from solvers.transient.cells import cell_edges
from solvers.transient.resolution import age_bin


@dataclass(frozen=True, eq=False, repr=False)
class VaccinationEffect(Tabular):
    """Equilibria without vaccination and with it, as `vaccination_effect` returns them.

    Its table has a row for each age band.

    Attributes:
        R0: The reproduction number without vaccination.
        Rv: The reproduction number with it.
        doses_per_birth: Doses given for each birth, in the disease-free state.
        age_edges: The edges of the age bands in years, shape (bands + 1,).
        cases_before: Infections per year in each band without vaccination, shape (bands,).
        cases_after: The same with it.
        mean_age_before: The mean age at infection in years without vaccination; None if no cases.
        mean_age_after: The same with it.
    """

    R0: float
    Rv: float
    doses_per_birth: float
    age_edges: Array
    cases_before: Array  # infections per year in each band of age
    cases_after: Array
    mean_age_before: float | None  # at infection; None where there are no cases
    mean_age_after: float | None

    def _facts(self) -> list[str]:
        cases = f"{self.cases_before.sum():,.4g} cases a year become {self.cases_after.sum():,.4g}"
        return [f"R0 {self.R0:.4g}", f"Rv {self.Rv:.4g}", cases]

    def _table(self) -> Table:
        columns = "age_from_years", "age_to_years", "cases_per_year_before", "cases_per_year_after"
        values = self.age_edges[:-1], self.age_edges[1:], self.cases_before, self.cases_after
        return Table(columns, zip(*values, strict=True))


def _cases(discretised: DiscretisedSystem, edges: Array) -> tuple[Array, float | None]:
    """Compute the endemic state's yearly cases in each band, and its mean age at infection."""
    state = endemic_state(discretised)
    if state is None:
        return np.zeros(len(edges) - 1), None
    grid, incidence = state.grid, state.incidence
    mean_age = grid.integral(grid.ages * incidence) / grid.integral(incidence)
    return grid.between(incidence, edges), mean_age


def vaccination_effect(scenario: Scenario) -> VaccinationEffect:
    """Compare yearly cases by age at equilibrium, with and without the vaccination.

    Args:
        scenario: A scenario whose model has vaccination.

    Returns:
        A `VaccinationEffect`, with cases per year in each age band, and mean ages at infection.

    Raises:
        InputError: If the model has no vaccination.

    Example:
        >>> import epilexis
        >>> campaign = {"shape": "window", "level": 3, "start": 1, "width": 0.5}
        >>> scenario = epilexis.preset("measles").with_parameters(vaccination=campaign)
        >>> effect = epilexis.vaccination_effect(scenario)
        >>> round(effect.mean_age_before, 1), round(effect.mean_age_after, 1)
        (4.4, 12.6)
    """
    system = system_of(scenario)
    if not system.model.vaccinates:
        subject = "this model" if system.model.written else system.model.name
        raise InputError(f"{subject} has no vaccination", "model")
    edges = cell_edges(scenario.max_age, age_bin(scenario.max_age))
    without, under = (
        DiscretisedSystem.of(system.unvaccinated()),
        DiscretisedSystem.of(system),
    )
    (before, age_before), (after, age_after) = _cases(without, edges), _cases(under, edges)
    numbers = reproduction_number(without), reproduction_number(under)
    doses = doses_per_birth(disease_free(under))
    return VaccinationEffect(*numbers, doses, edges, before, after, age_before, age_after)


def cost(effect: VaccinationEffect, with_doses: bool = True) -> str:
    """Say in words what Rν the vaccination achieves, and for how many doses."""
    number = "just below 1" if 0.999 < effect.Rv < 1 else f"{effect.Rv:.4g}"
    doses = f", for {effect.doses_per_birth:.3g} doses per birth" if with_doses else ""
    return f"Rν is {number}{doses}."


def shift(effect: VaccinationEffect) -> str:
    """Say in words how cases change, and from what age there are more of them."""
    before, after = effect.cases_before.sum(), effect.cases_after.sum()
    if effect.mean_age_before is None:
        return "There are no cases at equilibrium even without vaccination."
    if effect.mean_age_after is None:
        return f"Cases at equilibrium go from {before:,.0f} a year to none."
    text = (
        f"Cases at equilibrium go from {before:,.0f} to {after:,.0f} a year, and the mean age at "
        f"infection from {effect.mean_age_before:.3g} to {effect.mean_age_after:.3g}."
    )
    more = effect.cases_after - effect.cases_before > 1e-6 * before
    if not more.any():
        return text
    first = int(more.argmax())
    older = effect.cases_before[first:].sum(), effect.cases_after[first:].sum()
    if older[1] <= older[0]:
        return text
    return (
        f"{text} From age {effect.age_edges[first]:g} on there are more than without vaccination: "
        f"{older[1]:,.0f} a year against {older[0]:,.0f}."
    )

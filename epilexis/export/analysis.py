"""An analysis as tidy tables, with the unit beside every value."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from epilexis.export.table import Table
from epilexis.export.time_course import DENSITY
from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.periodic import Periodic
from solvers.errors import InputError


def thresholds_table(analysis: Analysis) -> Table:
    rows = [(each.name, each.value, "ratio", each.reason) for each in analysis.readings]
    for part, value in (analysis.reproduction_parts or {}).items():
        rows.append((f"R0_{part}", value, "ratio", ""))
    if analysis.growth_rate is not None:
        rows.append(("growth_rate", analysis.growth_rate, "per year", ""))
    if analysis.fertility_factor is not None:
        rows.append(("fertility_factor", analysis.fertility_factor, "ratio", ""))
    return Table(("quantity", "value", "unit", "note"), rows)


def _quantities(state: Equilibrium) -> Iterator[tuple[str, float | None, str]]:
    leading = state.leading_eigenvalue
    yield from ((name, total, "people") for name, total in state.totals.items())
    yield "births", state.births, "per year"
    yield "pressure", state.pressure, "per year at unit susceptibility"
    yield "prevalence", state.prevalence, "share"
    yield "infected_newborn_share", state.infected_newborn_share, "share"
    yield "mean_age_at_infection", state.mean_age_at_infection, "years"
    yield "unstable_count", state.unstable_count, "roots"
    yield "leading_eigenvalue_real", None if leading is None else leading.real, "per year"
    yield "leading_eigenvalue_imaginary", None if leading is None else leading.imag, "per year"


def equilibria_table(analysis: Analysis) -> Table:
    rows = (
        (number, state.kind, state.stability, state.basis, *quantity)
        for number, state in enumerate(analysis.equilibria, 1)
        for quantity in _quantities(state)
    )
    return Table(("equilibrium", "kind", "stability", "basis", "quantity", "value", "unit"), rows)


def profiles_table(analysis: Analysis) -> Table:
    def rows() -> Iterator[tuple[Any, ...]]:
        for number, state in enumerate(analysis.equilibria, 1):
            profiles = [(name, values, DENSITY) for name, values in state.density().items()]
            profiles.append(("force_of_infection", state.force_of_infection(), "per year"))
            for name, values, unit in profiles:
                for band, value in zip(pairwise(state.age_edges), values, strict=True):
                    yield number, state.kind, *band, name, value, unit

    columns = "equilibrium", "kind", "age_from_years", "age_to_years", "quantity", "value", "unit"
    return Table(columns, rows())


def spectrum_table(analysis: Analysis) -> Table:
    rows = (
        (number, state.kind, root.real, root.imag)
        for number, state in enumerate(analysis.equilibria, 1)
        for root in state.roots
    )
    return Table(("equilibrium", "kind", "real_per_year", "imaginary_per_year"), rows)


def functions_table(analysis: Analysis) -> Table:
    plots = {"threshold_function": analysis.threshold_function, "kernel": analysis.kernel}
    rows = (
        (name, x, plot.x_label, y, plot.y_label)
        for name, plot in plots.items()
        if plot
        for x, y in zip(plot.x.tolist(), plot.y.tolist(), strict=True)
    )
    return Table(("function", "x", "x_meaning", "y", "y_meaning"), rows)


def periodic_table(periodic: Periodic) -> Table:
    number, reason = periodic.reproduction_number, periodic.reproduction_reason
    rows: list[tuple[Any, ...]] = [("reproduction_number", None, number, "ratio", reason)]
    if cycle := periodic.cycle:
        for each in cycle.multipliers:
            rows.append(("multiplier_real", None, each.real, "ratio", cycle.stability))
            rows.append(("multiplier_imaginary", None, each.imag, "ratio", cycle.stability))
        for name, values in cycle.totals.items():
            dated = zip(cycle.times.tolist(), values.tolist(), strict=True)
            rows += [(name, year, value, "people", "") for year, value in dated]
    return Table(("quantity", "year", "value", "unit", "note"), rows)


def _seasons_table(analysis: Analysis) -> Table:
    if analysis.periodic is None:
        raise InputError("'periodic' needs a yearly factor or a yearly campaign", "table")
    return periodic_table(analysis.periodic)


TABLES = {
    "thresholds": thresholds_table,
    "equilibria": equilibria_table,
    "equilibrium_profiles": profiles_table,
    "spectrum": spectrum_table,
    "functions": functions_table,
    "periodic": _seasons_table,
}


def analysis_files(analysis: Analysis) -> dict[str, str]:
    names = [name for name in TABLES if name != "periodic" or analysis.periodic]
    return {f"{name}.csv": TABLES[name](analysis).to_csv() for name in names}

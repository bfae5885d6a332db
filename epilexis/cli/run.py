"""`epilexis run`."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import typer

from epilexis.cli import common
from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.results.analysis import Analysis
    from epilexis.results.equilibrium import Equilibrium
    from epilexis.results.periodic import Periodic
    from epilexis.results.time_course import TimeCourse
    from solvers.papers.theorems import Condition


def _print_wrapped(text: str, depth: int = 1) -> None:
    indent = "  " * depth
    print(textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent + "  "))


def _print_thresholds(analysis: Analysis) -> None:
    rows = [(each.symbol, each.value, each.label) for each in analysis.readings]
    if parts := analysis.reproduction_parts:
        rows[1:1] = [("", value, f"of which {part}") for part, value in parts.items()]
    if analysis.growth_rate is not None:
        rows.append(("p*", analysis.growth_rate, "Growth per year by births, without disease"))
    if analysis.fertility_factor is not None:
        rows.append(("", analysis.fertility_factor, "Factor on fertility, to stay stationary"))
    common.print_table(["symbol", "value", "meaning"], rows, "Thresholds")
    reasons = [f"{each.symbol}: {each.reason}" for each in analysis.readings if each.reason]
    for text in filter(None, [*reasons, analysis.remark, *analysis.notes]):
        _print_wrapped(text)


def _format_root(root: complex) -> str:
    return f"{root.real:.5g}" + (f" ± {root.imag:.5g}i" if root.imag else "")


def _format_people(count: float) -> str:
    return f"{count:,.0f}" if count >= 1e5 else f"{count:,.6g}"


def _print_verdicts(states: Sequence[Equilibrium]) -> None:
    rows = []
    for state in states:
        leading = (
            None if state.leading_eigenvalue is None else _format_root(state.leading_eigenvalue)
        )
        rows.append((state.title, state.stability, state.unstable_count, leading))
    columns = ["state", "verdict", "unstable roots", "rightmost root, per year"]
    common.print_table(columns, rows, "Equilibria")


def _format_conditions(conditions: Iterable[Condition]) -> str:
    return "; ".join(each.text + (f" ({each.value})" if each.value else "") for each in conditions)


def _print_equilibrium(state: Equilibrium) -> None:
    print(f"\n{state.title} ({state.existence})")
    _print_wrapped(state.sentence)
    if state.reason not in state.sentence:
        _print_wrapped(f"Note: {state.reason}.")
    if state.kind != "trivial":
        _print_wrapped(
            "People: " + ", ".join(f"{k} {_format_people(v)}" for k, v in state.totals.items())
        )
    if state.prevalence:
        facts = {
            "Prevalence": state.prevalence,
            "λ*": state.pressure,
            "infected share of newborns": state.infected_newborn_share,
            "mean age at infection": state.mean_age_at_infection,
        }
        _print_wrapped(
            ", ".join(f"{name} {value:.4g}" for name, value in facts.items() if value is not None)
        )
    if state.roots and (bound := state.roots_complete_above) is not None:
        _print_wrapped(
            f"Roots right of {bound:.3g} per year: " + ", ".join(map(_format_root, state.roots))
        )
    _print_wrapped(f"Stability: {state.basis}.")
    for theorem in sorted(state.theorems, key=lambda each: not each.applies):
        _print_wrapped(
            theorem.source + (f": {theorem.conclusion}" if theorem.applies else " does not apply.")
        )
        for met, label in (False, "Not met"), (True, "Met"):
            if text := _format_conditions(each for each in theorem.conditions if each.met == met):
                _print_wrapped(f"{label}: {text}", 2)


def _print_periodic(periodic: Periodic) -> None:
    print("\nOver the seasons")
    number, cycle = periodic.reproduction_number, periodic.cycle
    value = f"undetermined: {periodic.reproduction_reason}" if number is None else f"{number:.5g}"
    _print_wrapped(f"The periodic reproduction number is {value}.")
    _print_wrapped(periodic.sentence)
    if cycle and cycle.multipliers:
        listed = ", ".join(map(_format_root, cycle.multipliers))
        _print_wrapped(f"Floquet multipliers: {listed} (the first to ± {cycle.error:.1g})")
    if cycle and cycle.totals:
        shares = cycle.prevalence
        _print_wrapped(f"Prevalence in the cycle: from {shares.min():.4g} to {shares.max():.4g}")
    if cycle and cycle.reason not in periodic.sentence:
        _print_wrapped(f"Note: {cycle.reason}.")
    for note in periodic.notes:
        _print_wrapped(note)


def _print_course(course: TimeCourse) -> None:
    years = course.times.tolist()
    given = {f"{name} doses": values for name, values in course.doses.items() if values.any()}
    for title, columns in (
        (f"People over time (estimated error {course.error:.1e} of each peak)", course.totals),
        ("Counted from the start", course.counts | given),
    ):
        if columns:
            rows = zip(years, *(values.tolist() for values in columns.values()), strict=True)
            common.print_table(["year", *columns], rows, title)
    edges = [*course.band_edges.tolist(), course.scenario.max_age]
    bands = [f"{low:g}–{high:g}" for low, high in pairwise(edges)]
    for name, values in course.by_age.items():
        lines = ((year, *row) for year, row in zip(years, values.tolist(), strict=True))
        common.print_table(["year", *bands], lines, f"{name} by age")
    for warning in course.warnings:
        print(f"Note: {warning}")


def run(
    file: common.ScenarioFile,
    times: Annotated[
        str | None,
        typer.Option(metavar="0,5,25", help="The calendar years at which to give totals."),
    ] = None,
    ages: Annotated[
        str | None,
        typer.Option(metavar="0,5,15", help="The lower edges of age bands to give totals in."),
    ] = None,
    position: Annotated[
        float, typer.Option(help="Which member of a continuum of equilibria, between 0 and 1.")
    ] = 0.5,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Simulate a scenario, and give its thresholds, equilibria and their stability."""
    from epilexis.export import analysis as analysis_export
    from epilexis.export import time_course as export
    from epilexis.results.analysis import analyse
    from epilexis.results.time_course import simulate
    from epilexis.scenarios.scenario import spec_of

    scenario = common.open_scenario(file)
    tenths = [scenario.start + scenario.horizon * (tenth / 10) for tenth in range(11)]
    dates = tenths if times is None else common.numbers(times, "--times")
    edges = None if ages is None else common.numbers(ages, "--ages")
    try:
        analysis = analyse(scenario, position=position)
        course = simulate(scenario, dates, ages=edges)
    except InputError as error:
        if error.field in ("position", "times", "ages"):
            raise InputError(error.reason, f"--{error.field}") from None
        raise
    if out:
        files = export.course_files(simulate(scenario, ages=edges) if times is None else course)
        common.write_files(out, files | analysis_export.analysis_files(analysis))
    if as_json:
        common.print_json(analysis.to_dict() | export.course_dict(course))
        return
    print(f"{scenario.name or file} ({spec_of(scenario).model.name})")
    _print_thresholds(analysis)
    if analysis.equilibria:
        _print_verdicts(analysis.equilibria)
    for state in analysis.equilibria:
        _print_equilibrium(state)
    if analysis.periodic:
        _print_periodic(analysis.periodic)
    _print_course(course)

"""`epilexis impact`."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common, jobs

if TYPE_CHECKING:
    from epilexis.scenarios.scenario import Scenario
    from epilexis.tools.impact import Impact

Baseline = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Compare with this, not with the same one without doses."),
]
Until = Annotated[
    float | None,
    typer.Option(metavar="YEAR", help="Count up to the start of this year; by default to the end."),
]


def open_baseline(file: str | None) -> Scenario | None:
    """Load the scenario that `--baseline` names, if any."""
    from solvers.errors import InputError

    try:
        return None if file is None else common.open_scenario(file)
    except InputError as error:
        raise InputError(str(error), "--baseline") from None


def impact(
    file: common.ScenarioFile,
    baseline: Baseline = None,
    since: Annotated[
        float | None, typer.Option(metavar="YEAR", help="Count from then; by default the start.")
    ] = None,
    until: Until = None,
    ages: Annotated[
        str | None, typer.Option(metavar="0,5,15", help="The lower edges of age bands.")
    ] = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Count cases, other outcomes and doses by year and age, and what a programme averts."""
    from epilexis.tools import impact as tool

    scenario, other = common.open_scenario(file), open_baseline(baseline)
    edges = None if ages is None else common.numbers(ages, "--ages")
    flags = {name: f"--{name}" for name in ("baseline", "since", "until", "ages")}
    with jobs.errors_naming_flags(**flags):
        result = tool.impact(scenario, other, since=since, until=until, ages=edges)
    if out:
        files = {
            "scenario.json": scenario.to_json(),
            "impact.csv": result.to_csv(),
            "reproduction.csv": tool.reproduction_table(result).to_csv(),
        }
        if result.baseline:
            files["baseline.json"] = result.baseline.to_json()
        common.write_files(out, files)
    if as_json:
        common.print_json(_document(result))
        return
    against = f", against {baseline or 'no doses'}" if result.baseline else ""
    first, last = result.year_edges[[0, -1]]
    print(f"{scenario.name or file}, from {first:g} until {last:g}{against}")
    _print_totals(result)
    _print_breakdowns(result)
    print("\n± is the solver's error. It says nothing of how well the parameters are known.")
    jobs.print_notes(result.warnings)


def _document(result: Impact) -> dict[str, Any]:
    fields = {name: getattr(result, name) for name in result.__dataclass_fields__}
    del fields["baseline"], fields["_runs"]
    for name in "reproduction", "baseline_reproduction":
        each = getattr(result, name)
        fields[name] = each and {"times": each.times, "values": each.values}
    return dict(jobs.to_json_values(fields))


def _print_totals(result: Impact) -> None:
    rows = []
    for name, tally in result.outcomes.items():
        row = [name, str(tally.total)]
        if name in result.averted:
            row += [str(result.baseline_outcomes[name].total), str(result.averted[name].total)]
        rows.append(row + ["–"] * (4 - len(row)) * bool(result.baseline))
    columns = ["outcome", "scenario", *["baseline", "averted"] * bool(result.baseline)]
    common.print_table(columns, rows, "In all")
    for whose, doses in ("", result.doses), (" in the baseline", result.baseline_doses):
        for name, tally in doses.items():
            print(f"Doses of {name}{whose}: {tally.total}")
    for name, each in result.doses_per_averted.items():
        if each:
            print(f"Extra doses for each of the {name} averted: {each}")


def _print_breakdowns(result: Impact) -> None:
    years = [f"{year:g}" for year in result.year_edges[:-1]]
    bands = [f"{low:g}–{high:g}" for low, high in pairwise(result.age_edges)]
    for name, tally in result.outcomes.items():
        shown = {"scenario": tally}
        if name in result.averted:
            shown |= {"baseline": result.baseline_outcomes[name], "averted": result.averted[name]}
        for part, labels in ("year", years), ("age", bands):
            columns = [getattr(each, f"by_{part}") for each in shown.values()]
            rows = [[label, *(str(each[k]) for each in columns)] for k, label in enumerate(labels)]
            if len(rows) > 1:
                common.print_table([part, *shown], rows, f"{name} by {part}")

"""`epilexis fit-cases`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common, data, jobs
from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.tools.case_fitting.result import CaseFit


def _print(fit: CaseFit, intervals: bool) -> None:
    from epilexis.tools.case_fitting.wording import estimate_rows, noise_sentence

    print(f"{fit.outcome}, fitted to {fit.reports.source}")
    shown = slice(None) if intervals else slice(3)
    columns = ("", "factor", "estimate", "95% interval")
    common.print_table(columns[shown], (row[shown] for row in estimate_rows(fit)))
    print(f"Deviance {fit.deviance:,.1f}. {noise_sentence(fit)}")
    for warning in fit.warnings:
        print(f"Warning: {warning}")


def _averted(fit: CaseFit, workers: int | None, scheduler: str | None) -> dict[str, Any]:
    """Count what the fitted scenario's doses avert, over draws from the fit."""
    from epilexis.tools.case_fitting.spread import spread_of
    from epilexis.tools.uncertainty import SAMPLES, Sampling

    try:
        job = Sampling(fit.scenario, spread_of(fit), SAMPLES, outcomes=True)
    except InputError as error:  # the fit itself is still worth having
        return {"intervals": {}, "warnings": [f"Nothing averted was counted: {error}."]}
    with jobs.run_with_progress(job, lambda _: "draws from the fit", workers, scheduler) as found:
        intervals = {name: found.intervals[name] for name in job.targets}
    return {"intervals": intervals, "warnings": list(found.warnings)}


def _print_averted(averted: dict[str, Any]) -> None:
    from epilexis.text.formatting import number

    rows = [(name, *map(number, ends or [None] * 3)) for name, ends in averted["intervals"].items()]
    if rows:
        common.print_table(("", "2.5%", "median", "97.5%"), rows, "Against no doses")
    jobs.print_notes(averted["warnings"])


def fit_cases(
    reports: Annotated[
        str,
        typer.Argument(
            metavar="REPORTS", help="A table of counts, or example:school or example:seasonal."
        ),
    ],
    base: data.Base = None,
    outcome: Annotated[
        str | None, typer.Option(metavar="NAME", help="The count or compartment that is reported.")
    ] = None,
    free: Annotated[
        str | None,
        typer.Option(metavar="NAME,NAME", help="What to fit, as in transmission,reporting."),
    ] = None,
    noise: Annotated[
        str, typer.Option(metavar="KIND", help="negative_binomial (the default) or poisson.")
    ] = "negative_binomial",
    intervals: Annotated[bool, typer.Option(help="Find 95% intervals (the default).")] = True,
    averted: Annotated[
        bool,
        typer.Option("--averted", help="Carry the fit's uncertainty into what the doses avert."),
    ] = False,
    start: Annotated[
        float | None, typer.Option(metavar="YEAR", help="In place of the scenario's start.")
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="YEARS", help="In place of the scenario's horizon.")
    ] = None,
    select: data.Select = None,
    columns: data.Columns = None,
    save: data.Save = None,
    out: common.OutFolder = None,
    workers: jobs.Workers = None,
    scheduler: jobs.Scheduler = None,
    as_json: common.AsJson = False,
) -> None:
    """Fit a scenario's parameters to case reports."""
    from epilexis.data.builtin.example_reports import example_reports
    from epilexis.tools.case_fitting.search import CaseFitting, reports_for
    from epilexis.tools.case_fitting.trials import OutsideRun, outcomes_of
    from epilexis.tools.case_fitting.wording import progress_line
    from epilexis.tools.counting import without_doses

    if reports.startswith("example:"):
        example = example_reports(reports.removeprefix("example:"))
        reports = str(example.path)
        if base is None:
            base, outcome = f"preset:{example.preset}", outcome or example.outcome
            free = free or ",".join(example.free)
    if base is None:
        raise InputError("is needed: a scenario file, or preset:NAME", "--scenario")
    scenario = common.open_scenario(base).replace(
        **jobs.given_options(start=start, horizon=horizon)
    )
    if outcome is None:
        raise InputError(f"is needed. Allowed: {', '.join(outcomes_of(scenario))}", "--outcome")
    if averted and without_doses(scenario) == scenario:
        raise InputError("needs a scenario with doses or vaccination", "--averted")
    with jobs.errors_naming_flags(outcome="--outcome", free="--free", noise="--noise"):
        found = reports_for(scenario, reports, outcome, select or (), data.named_columns(columns))
        try:
            job = CaseFitting(scenario, found, outcome, free or "", noise, intervals)
        except OutsideRun as error:
            flags = f"--start {error.start:.10g} --horizon {error.horizon:.10g}"
            raise InputError(f"{error.reason}: {flags}") from None
    with jobs.run_with_progress(job, progress_line, workers, scheduler) as fit:
        document = fit.to_dict()
        if not as_json:
            _print(fit, intervals)
            jobs.print_notes(fit.notes)
        if out:
            common.write_files(
                out, {"fit.csv": fit.to_csv(), "scenario.json": fit.scenario.to_json()}
            )
        saved = data.save_scenario(fit.scenario, save)
        if averted and fit.complete:
            document["averted"] = _averted(fit, workers, scheduler)
            if not as_json:
                _print_averted(document["averted"])
        if as_json:
            common.print_json({**document, "notes": [*fit.notes, *saved]})
        elif saved:
            jobs.print_notes([*saved, *fit.changes])

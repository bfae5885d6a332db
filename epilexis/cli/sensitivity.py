"""`epilexis sensitivity`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common, jobs
from epilexis.cli.impact import Baseline, Until, open_baseline
from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.scenarios.scenario import Scenario
    from epilexis.tools.uncertainty_results import Uncertainty

FAILURES_SHOWN = 10
COLUMNS_SHOWN = 6  # outputs in one table


def sensitivity(
    file: common.ScenarioFile,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range", metavar="NAME=0.8,1.2", help="Sample this parameter between two factors."
        ),
    ] = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="200 by default.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="0 by default.")] = None,
    outcomes: Annotated[
        bool, typer.Option("--outcomes", help="Add outcomes, those averted, and doses as outputs.")
    ] = False,
    baseline: Baseline = None,
    until: Until = None,
    workers: jobs.Workers = None,
    scheduler: jobs.Scheduler = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Give elasticities or, with --range, the uncertainty in a Latin hypercube sample."""
    scenario = common.open_scenario(file)
    if not outcomes:
        jobs.refuse_options("needs --outcomes", baseline=baseline, until=until)
    targets = {"outcomes": outcomes, "baseline": open_baseline(baseline), "until": until}
    if not ranges:
        jobs.refuse_options(
            "needs --range", samples=samples, seed=seed, workers=workers, scheduler=scheduler
        )
        with jobs.errors_naming_flags(baseline="--baseline", until="--until"):
            _report_elasticities(scenario, targets, out, as_json)
        return
    from epilexis.tools.uncertainty import Sampling

    names = "samples", "seed", "workers", "scheduler", "baseline", "until"
    with jobs.errors_naming_flags(**{name: f"--{name}" for name in names}):
        given = jobs.given_options(samples=samples, seed=seed, **targets)
        job = Sampling(scenario, _parse_ranges(ranges), **given)
        with jobs.run_with_progress(job, _describe_progress, workers, scheduler) as result:
            _report_uncertainty(result, out, as_json)


def _parse_ranges(texts: list[str]) -> dict[str, list[float]]:
    """Parse each `--range NAME=LOW,HIGH`."""
    ranges = {}
    for text in texts:
        name, equals, factors = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"must be like recovery=0.8,1.2, not {text!r}", "--range")
        if name in ranges:
            raise InputError(f"names {name} twice; keep one", "--range")
        ranges[name] = common.numbers(factors, "--range")
    return ranges


def _report_elasticities(
    scenario: Scenario, targets: Mapping[str, Any], out: Path | None, as_json: bool
) -> None:
    from epilexis.tools.elasticities import Differentiating

    job = Differentiating(scenario, by_age=bool(out or as_json), **targets)
    with jobs.run_with_progress(job, lambda _: "", workers=1) as result:
        if out:
            files = {"scenario.json": scenario.to_json(), "elasticities.csv": result.to_csv()}
            common.write_files(out, files)
        if as_json:
            common.print_json(jobs.to_json_values(result))
            return
        _print_by_parameter(result.overall, "Per cent change for 1% more of a parameter")
        jobs.print_notes(result.warnings)


def _print_by_parameter(columns: Mapping[str, Mapping[str, float | None]], title: str) -> None:
    """Print a column for each output, and first the parameters that matter most to any."""
    if len(columns) > COLUMNS_SHOWN:
        for first in range(0, len(columns), 2):  # these names are long
            _print_by_parameter(dict(list(columns.items())[first : first + 2]), title)
        return
    rows: list[list[Any]] = [
        [name, *(each.get(name) and round(each[name] or 0, 4) for each in columns.values())]
        for name in dict.fromkeys(name for each in columns.values() for name in each)
    ]
    rows.sort(key=lambda row: -max(abs(value or 0) for value in row[1:]))
    if rows:
        common.print_table(["parameter", *columns], rows, title)


def _describe_progress(result: Uncertainty) -> str:
    name, interval = next(iter(result.intervals.items()))
    span = f"{name} from {interval[0]:.3g} to {interval[2]:.3g}, " if interval else ""
    return f"{span}{len(result.failures)} failed"


def _sample_factors(result: Uncertainty, row: int) -> dict[str, float]:
    return {name: float(values[row]) for name, values in result.factors.items()}


def _report_uncertainty(result: Uncertainty, out: Path | None, as_json: bool) -> None:
    from epilexis.tools.uncertainty_results import PERCENTILES, bands_table, correlations_table

    count = len(next(iter(result.factors.values())))
    if out:
        files = {
            "scenario.json": result.scenario.to_json(),
            "samples.csv": result.to_csv(),
            "bands.csv": bands_table(result).to_csv(),
            "correlations.csv": correlations_table(result).to_csv(),
        }
        common.write_files(out, files)
    if as_json:
        document = {
            "samples": count,
            "failures": [
                {"sample": row, "factors": _sample_factors(result, row), "reason": reason}
                for row, reason in result.failures.items()
            ],
            "intervals": result.intervals,
            "correlations": result.correlations,
            "percentiles": PERCENTILES,
            "times": result.times,
            "bands": result.bands,
            "warnings": result.warnings,
            "complete": result.complete,
        }
        common.print_json(jobs.to_json_values(document))
        return
    rows: list[Any] = [
        (name, *(interval or [None] * 3)) for name, interval in result.intervals.items()
    ]
    title = f"{count} samples, of which {len(result.failures)} failed"
    common.print_table(["output", "2.5%", "median", "97.5%"], rows, title)
    _print_by_parameter(result.correlations, "Partial rank correlations")
    if failed := list(result.failures)[:FAILURES_SHOWN]:
        rows = [(row, *_sample_factors(result, row).values()) for row in failed]
        title = f"Factors of {len(failed)} of the {len(result.failures)} failed samples"
        common.print_table(["sample", *result.factors], rows, title)
    jobs.print_notes(result.warnings)

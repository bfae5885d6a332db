"""`epilexis sweep`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common, jobs
from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.tools.regimes import RegimeMap
    from epilexis.tools.sweep_results import Sweep

MAP_SYMBOLS = {
    "dies_out": ".",
    "endemic": "+",
    "cycles": "~",
    "extinct": "x",
    "unbounded": "^",
    "undetermined": "?",
    "": " ",
}


def sweep(
    file: common.ScenarioFile,
    parameter: Annotated[
        list[str], typer.Option(metavar="NAME", help="What to vary. Give two for a map.")
    ],
    low: Annotated[list[float], typer.Option("--from", metavar="X", help="Its lowest factor.")],
    high: Annotated[list[float], typer.Option("--to", metavar="Y", help="Its highest factor.")],
    points: Annotated[
        int | None, typer.Option(metavar="N", help="Factors to survey: 61, or 33 a side in a map.")
    ] = None,
    no_cycles: Annotated[
        bool, typer.Option("--no-cycles", help="Do not simulate the range of cycles.")
    ] = False,
    workers: jobs.Workers = None,
    scheduler: jobs.Scheduler = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Find where behaviour changes as one parameter is scaled, or map it over two."""
    from epilexis.tools.regimes import Charting
    from epilexis.tools.sweeps import sweep_job

    if not len(set(parameter)) == len(parameter) == len(low) == len(high) <= 2:
        raise InputError("give one or two different ones, each with --from and --to", "--parameter")
    scenario = common.open_scenario(file)
    ranges = {name: (x, y) for name, x, y in zip(parameter, low, high, strict=True)}
    size = jobs.given_options(points=points)
    job: Any
    describe: Callable[[Any], str]
    show: Callable[[Any], None]
    with jobs.errors_naming_flags(points="--points", workers="--workers", scheduler="--scheduler"):
        if len(ranges) == 1:
            job = sweep_job(
                scenario, parameter[0], ranges[parameter[0]], cycles=not no_cycles, **size
            )
            name, describe, show = "sweep.csv", _describe_sweep, _print_sweep
        else:
            jobs.refuse_options("does not go with a map", no_cycles=no_cycles)
            job = Charting(scenario, ranges, **size)
            name, describe, show = "map.csv", _describe_map, _print_map
        with jobs.run_with_progress(job, describe, workers, scheduler) as result:
            if out:
                files = {"scenario.json": scenario.to_json(), name: result.to_csv()}
                common.write_files(out, files)
            if as_json:
                common.print_json(_json_document(result))
            else:
                show(result)
                jobs.print_notes(result.warnings)


def _json_document(result: Sweep | RegimeMap) -> dict[str, Any]:
    """Convert the result to JSON values, leaving out the period of a bifurcation that has none."""
    document = jobs.to_json_values(result)
    for point in document.get("bifurcations", ()):
        if point["period"] is None:
            del point["period"]
    return document


def _describe_sweep(result: Sweep) -> str:
    points = ", ".join(f"{each.kind} at {each.factor:.4g}" for each in result.bifurcations)
    return points or f"{len(result.factors)} factors surveyed"


def _describe_map(result: RegimeMap) -> str:
    counts = Counter(result.regimes[result.regimes != ""].tolist())
    return ", ".join(f"{count} {name}" for name, count in counts.items())


def _print_sweep(result: Sweep) -> None:
    rows = []
    for regime, run in groupby(zip(result.regimes, result.factors, strict=True), lambda p: p[0]):
        factors = [float(f"{factor:.4g}") for _, factor in run]
        rows.append((regime.replace("_", " "), factors[0], factors[-1]))
    common.print_table(["in the long run", "from", "to"], rows, f"Factors on {result.parameter}")
    if result.bifurcations:
        points = [(b.kind, b.factor, b.prevalence, b.period) for b in result.bifurcations]
        common.print_table(
            ["kind", "factor", "prevalence", "period (years)"], points, "Bifurcations"
        )
    elif result.complete:
        print("\nNo bifurcation in this range.")
    if result.once_a_year:
        rows = []
        for period, alike in groupby(result.once_a_year, lambda each: each.period):
            factors = [float(f"{each.factor:.4g}") for each in alike]
            rows.append((str(period or "irregular, or not settled"), factors[0], factors[-1]))
        common.print_table(["repeats after (years)", "from", "to"], rows, "Epidemics")
    if result.cycles:
        cycles = [
            (c.factor, c.lowest, c.highest, "yes" if c.settled else "no") for c in result.cycles
        ]
        title = "Prevalence in simulated cycles"
        common.print_table(["factor", "lowest", "highest", "settled"], cycles, title)


def _print_map(result: RegimeMap) -> None:
    """Print a character for each point, with the first parameter across and the second up."""
    (first, across), (second, up) = result.factors.items()
    ticks = ", ".join(f"{factor:.3g}" for factor in across[[0, len(across) // 2, -1]])
    print(f"Factors on {second} (up) and {first} (left, middle and right: {ticks})")
    for factor, row in zip(up[::-1], result.regimes.T[::-1], strict=True):
        print(f"{factor:9.3g}  {''.join(MAP_SYMBOLS[name] for name in row)}")
    shown = [name for name in MAP_SYMBOLS if name and name in result.regimes]
    print("   ".join(f"{MAP_SYMBOLS[name]} {name.replace('_', ' ')}" for name in shown))

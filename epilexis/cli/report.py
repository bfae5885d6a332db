"""`epilexis report`."""

from pathlib import Path
from typing import Annotated

import typer

from epilexis.cli import common
from solvers.errors import InputError


def report(
    file: common.ScenarioFile,
    out: Annotated[Path, typer.Option(metavar="HTML", help="The file to write.")] = Path(
        "report.html"
    ),
) -> None:
    """Write a scenario's results, model and parameters as one HTML file that opens offline."""
    import epilexis

    scenario = common.open_scenario(file)
    if out.resolve() == Path(file).resolve():
        raise InputError("is the scenario's own file, which the report would replace", "--out")
    epilexis.report(scenario, out)
    print(f"Wrote {out}")

"""Arguments and output that the commands share."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.scenarios.scenario import Scenario

ScenarioFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A scenario file, or preset:NAME.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write CSV files and the scenario here.")
]


def open_scenario(file: str) -> Scenario:
    """Load a scenario file, or the preset that `preset:NAME` names."""
    import epilexis

    name = file.removeprefix("preset:")
    return epilexis.load(file) if name == file else epilexis.preset(name)


def numbers(text: str, option: str) -> list[float]:
    """Parse an option's numbers, which have commas between them."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"must be numbers with commas between, not {text!r}", option) from None


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a table. Numbers get six digits, and text is never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, column in enumerate(columns):
        numeric = any(isinstance(row[index], int | float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_format_cell, row, columns))
    console = Console(markup=False, highlight=False, emoji=False)
    if title:
        console.print(f"\n{title}", style="bold")
    console.print(table)


def _format_cell(value: Any, column: str) -> str:
    if isinstance(value, float) and column == "year":
        return f"{value:.8g}"  # a calendar year has no comma, and its days need four decimals
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e12 else f"{value:,.6g}"
    return "–" if value is None else str(value)


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write each text under its name in the `--out` folder, which is made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            # Only a user's own words take a table beyond ASCII, and Excel then needs the mark.
            marked = name.endswith(".csv") and not text.isascii()
            (folder / name).write_text(text, "utf-8-sig" if marked else "utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write to {error.filename}: {error.strerror}", "--out") from None

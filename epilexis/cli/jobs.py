"""What the commands that take long share: where they run, their progress, and Ctrl-C."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.jobs.runner import Job, Progress

Result = TypeVar("Result")
INTERRUPTED_STATUS = 130
REDRAW_SECONDS = 0.5

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local cores to use; all by default.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
]


@contextmanager
def run_with_progress(
    job: Job[Result],
    describe: Callable[[Result], str],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Run a job. Show a terminal its progress and what `describe` says of the result so far.

    After Ctrl-C, the block reports that partial result and the command exits with status 130.
    """
    from rich import progress as display
    from rich.console import Console

    from epilexis.jobs.runner import run

    console = Console(stderr=True)
    text = display.TextColumn("{task.description}", markup=False)
    columns = display.BarColumn(20), display.TaskProgressColumn(), text
    bar = display.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    line = bar.add_task("", total=1)
    latest: Progress[Result] | None = None
    drawn_at = time.monotonic()

    def observe(progress: Progress[Result]) -> None:
        nonlocal latest, drawn_at
        latest = progress
        if not bar.disable and time.monotonic() > drawn_at + REDRAW_SECONDS:
            bar.update(line, completed=progress.share, description=describe(progress.result()))
            drawn_at = time.monotonic()

    try:
        with bar:
            result = run(job, workers, scheduler, observe)
    except KeyboardInterrupt:
        if latest:
            print(f"Stopped at {latest.share:.0%}: the results are partial.", file=sys.stderr)
            yield latest.result()
        raise typer.Exit(INTERRUPTED_STATUS) from None
    yield result


@contextmanager
def errors_naming_flags(**flags: str) -> Iterator[None]:
    """Let errors about these Python arguments name the command's flags instead."""
    try:
        yield
    except InputError as error:
        raise InputError(error.reason, flags.get(error.field, error.field)) from None


def refuse_options(reason: str, **given: Any) -> None:
    """Raise an error if any of these options was given, since it would be ignored."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(reason, f"--{name.replace('_', '-')}")


def given_options(**given: Any) -> dict[str, Any]:
    """Keep the options that were given; the library has the defaults of the rest."""
    return {name: value for name, value in given.items() if value is not None}


def to_json_values(value: Any) -> Any:
    """Convert a result to strict JSON: arrays become lists, NaN null, and its scenario goes."""
    if hasattr(value, "__dataclass_fields__"):
        value = {name: getattr(value, name) for name in value.__dataclass_fields__}
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_json_values(each) for key, each in value.items() if key != "scenario"}
    if isinstance(value, list | tuple):
        return [to_json_values(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}")

"""The command line. Commands import the solvers only when they run, so help is quick."""

import io
import sys
from collections.abc import Callable

import typer

from epilexis.cli.data import countries, import_
from epilexis.cli.fit import fit
from epilexis.cli.fit_cases import fit_cases
from epilexis.cli.impact import impact
from epilexis.cli.presets import presets
from epilexis.cli.report import report
from epilexis.cli.run import run
from epilexis.cli.sensitivity import sensitivity
from epilexis.cli.serve import serve
from epilexis.cli.sweep import sweep
from epilexis.cli.vaccinate import vaccinate
from solvers.errors import InputError

COMMANDS: list[Callable[..., None]] = [
    serve,
    run,
    report,
    impact,
    vaccinate,
    sweep,
    sensitivity,
    import_,
    countries,
    fit,
    fit_cases,
    presets,
]

app = typer.Typer(
    help="Age-structured epidemic models, in a dashboard or from the command line.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in COMMANDS:
    summary = (command.__doc__ or "").partition("\n")[0]  # whole, where Click would cut it short
    app.command(command.__name__.rstrip("_").replace("_", "-"), short_help=summary)(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, by default from `sys.argv`, and exit. Bad input exits with status 2."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no Greek letters otherwise
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(arguments, prog_name="epilexis")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)

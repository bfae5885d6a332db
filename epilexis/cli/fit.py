"""`epilexis fit`."""

from typing import Annotated

import typer

from epilexis.cli import common, data
from solvers.errors import InputError


def fit(
    survey: Annotated[
        str, typer.Argument(metavar="SURVEY", help="A serosurvey, or example for a synthetic one.")
    ],
    base: data.Base = None,
    select: data.Select = None,
    columns: data.Columns = None,
    cutoff: Annotated[
        float | None,
        typer.Option(metavar="NUMBER", help="Fit titres, which are positive from this level up."),
    ] = None,
    country: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this country's mortality.")
    ] = None,
    year: data.Year = None,
    contacts: data.Contacts = False,
    bands: Annotated[
        str | None, typer.Option(metavar="0,5,15", help="Also fit susceptibility on these bands.")
    ] = None,
    save: data.Save = None,
    as_json: common.AsJson = False,
) -> None:
    """Estimate the force of infection and R0 from a serosurvey."""
    from pathlib import Path

    from epilexis.data.builtin.countries import DEFAULT_YEAR
    from epilexis.data.builtin.example_survey import EXAMPLE
    from epilexis.tools import fitting

    if country is None and (contacts or year is not None):
        raise InputError("--year and --contacts need --country")
    scenario = common.open_scenario(base) if base else fitting.default_scenario()
    notes: list[str] = []
    if country is not None:
        year = DEFAULT_YEAR if year is None else year
        scenario = fitting.in_country(scenario, country, year, contacts, notes)
    result = fitting.fit(
        EXAMPLE if survey == "example" and not Path(survey).is_file() else survey,
        scenario,
        select=select or (),
        columns=data.named_columns(columns),
        cutoff=cutoff,
        bands=common.numbers(bands, "--bands") if bands else None,
    )
    document = result.to_dict()
    document["notes"] += notes + data.save_scenario(result.scenario, save)
    if as_json:
        common.print_json(document)
        return
    print(f"{result.scenario.name}: {document['positive']:,} of {document['tested']:,} positive")
    rows = [
        (
            "Constant force, per year",
            result.constant_force,
            result.constant_force_interval,
            document,
        ),
        ("R0 of the SEIR model", result.r0, result.r0_interval, document["model"]),
    ]
    common.print_table(
        ("", "estimate", "95% interval", "deviance", "df"),
        (
            (
                name,
                f"{value:.4g}",
                fitting.interval_text(ends),
                round(of["deviance"], 3),
                of["degrees_of_freedom"],
            )
            for name, value, ends, of in rows
        ),
    )
    for assumption in result.assumptions:
        print(f"Assumed: {assumption}")
    for note in document["notes"]:
        print(f"Note: {note}")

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
    start: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="Use the country's real population of this year."),
    ] = None,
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
    from epilexis.tools import survey_fitting, survey_results, survey_scenarios

    if country is None and (contacts or year is not None):
        raise InputError("--year and --contacts need --country")
    if start is not None and (country is None or year is not None):
        raise InputError("needs --country, and takes the place of --year", "--start")
    scenario = common.open_scenario(base) if base else survey_scenarios.default_scenario()
    notes: list[str] = []
    if country is not None:
        real = start is not None
        year = next(each for each in (start, year, DEFAULT_YEAR) if each is not None)
        scenario = survey_scenarios.in_country(scenario, country, year, contacts, notes, real)
    result = survey_fitting.fit(
        EXAMPLE if survey == "example" and not Path(survey).is_file() else survey,
        scenario,
        select=select or (),
        columns=data.named_columns(columns),
        cutoff=cutoff,
        bands=common.numbers(bands, "--bands") if bands else None,
    )
    document = result.to_dict()
    document["notes"] += notes + data.save_scenario(result.scenario, save)
    document["notes"] += document["model"]["kept"] if save else []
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
        (
            f"R0 of the {document['model']['name']}",
            result.r0,
            result.r0_interval,
            document["model"],
        ),
    ]
    common.print_table(
        ("", "estimate", "95% interval", "deviance", "df"),
        (
            (
                name,
                f"{value:.4g}",
                survey_results.interval_text(ends),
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

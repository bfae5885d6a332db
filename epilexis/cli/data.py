"""`epilexis import` and `epilexis countries`: data into a scenario."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common
from solvers.errors import InputError

if TYPE_CHECKING:
    from epilexis.data.dataset import Dataset
    from epilexis.scenarios.scenario import Scenario

Select = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WORD",
        help="A country, year, sex, sheet or column, or the answer to a question. May be repeated.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="ROLE=HEADING",
        help="Say what a column holds, as in age=Alter or age=1. May be repeated.",
    ),
]
Base = Annotated[
    str | None,
    typer.Option("--scenario", metavar="FILE", help="The scenario to start from, or preset:NAME."),
]
Save = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the resulting scenario.")]
KeepR0 = Annotated[bool, typer.Option(help="Rescale transmission so that R0 stays as it was.")]
Year = Annotated[
    int | None, typer.Option(help="Of the country's rates: 1950, 1960 … 2030 (the default).")
]
Contacts = Annotated[
    bool, typer.Option("--contacts", help="Also use the country's contact matrix (an extra).")
]

_FIGURES = {
    "population": "Population: {:,.0f}",
    "median_age": "Median age: {:.1f} years",
    "growth": "Growth: {:+.2%} a year",
    "life_expectancy": "Life expectancy: {:.2f} years",
    "total_fertility": "Total fertility: {:.3f} children per woman",
    "dominant_eigenvalue": "Dominant eigenvalue: {:.5g}",
}


def named_columns(given: list[str] | None) -> dict[str, str]:
    """Read each `--column ROLE=HEADING`."""
    columns: dict[str, str] = {}
    for each in given or ():
        role, _, heading = (part.strip() for part in each.partition("="))
        if not (role and heading) or role.lower() in columns:
            raise InputError(
                "must be ROLE=HEADING, once for each role, as in age=Alter", "--column"
            )
        columns[role.lower()] = heading
    return columns


def save_scenario(scenario: Scenario, path: Path | None) -> list[str]:
    if path is None:
        return []
    try:
        scenario.save(path)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}", "--save") from None
    return [f"The scenario was saved as {path}."]


def _country_data(name: str, year: int | None, start: int | None, contacts: bool) -> list[Dataset]:
    from epilexis.data.builtin import countries, prem

    year = countries.DEFAULT_YEAR if year is None else year
    rates = countries.country(name, year=year, start=start)
    return [rates, prem.prem_contacts(name)] if contacts else [rates]


def _start(base: str | None, save: Path | None, datasets: list[Dataset]) -> Scenario | None:
    """Open --scenario, or else for --save the first preset that can take all the data."""
    if base or not save:
        return common.open_scenario(base) if base else None
    from epilexis.scenarios.presets import presets
    from epilexis.scenarios.scenario import spec_of

    data = datasets[0]
    curves = {*data.parameters, *["fertility"] * ("total_fertility" in data.summary)}
    curves -= {"mixing", "curve"}
    needed = {"mortality"} if "mortality" in curves else curves
    return next(each for each in presets().values() if all(map(spec_of(each).model.has, needed)))


def _apply(
    datasets: list[Dataset],
    scenario: Scenario,
    keep_r0: bool,
    to: str | None = None,
    age: float | None = None,
) -> tuple[Scenario, list[str]]:
    from epilexis.data.dataset import apply_with_notes

    notes = []
    for data in datasets:
        target = to if data is datasets[-1] else None  # a country's is for its matrix
        scenario, effects = apply_with_notes(data, scenario, keep_r0, target, age)
        notes += effects
    return scenario, notes


def _print(data: Dataset) -> None:
    print(data.source)
    if data.pyramid:
        rows = zip(data.pyramid["ages"], data.pyramid["values"], strict=True)
        common.print_table(("age", "people per year of age"), rows)
    elif series := data.coverage or data.factor:
        rows = zip(series["times"], series["values"], strict=True)
        common.print_table(("year", "coverage" if data.coverage else "factor"), rows)
    for name, value in () if data.pyramid else data.parameters.items():
        if name == "mixing":
            rows = zip(value["ages"], data.summary["row_sums"], strict=True)
            common.print_table(("from age", "row sum"), rows)
        else:
            common.print_table(("age", name), zip(value["ages"], value["values"], strict=True))
    for key, text in _FIGURES.items():
        if key in data.summary:
            print(text.format(data.summary[key]))


def _report(
    datasets: list[Dataset], scenario: Scenario | None, effects: list[str], as_json: bool
) -> None:
    notes = [*(note for data in datasets for note in data.notes), *effects]
    if as_json:
        document: dict[str, Any] = {}
        for data in reversed(datasets):
            parameters = {**data.parameters, **document.get("parameters", {})}
            document |= {**data.to_dict(), "parameters": parameters, "notes": notes}
        common.print_json(document | ({"scenario": scenario.to_dict()} if scenario else {}))
        return
    for data in datasets:
        _print(data)
    for note in notes:
        print(f"Note: {note}")


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, text, xlsx, xls or ods.")],
    kind: Annotated[
        str,
        typer.Option(
            "--as",
            metavar="KIND",
            help="mortality, fertility, contacts, population, coverage, factor, or a curve's name.",
        ),
    ],
    select: Select = None,
    columns: Columns = None,
    total: Annotated[
        str | None,
        typer.Option(
            metavar="NUMBER|FILE", help="For shares: children per woman, or the number of people."
        ),
    ] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="0,5,15", help="Lower edges of a matrix's bands.")
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The scenario's parameter, matrix or dose that the data is for."
        ),
    ] = None,
    age: Annotated[
        float | None, typer.Option(metavar="YEARS", help="For coverage: the age at the dose.")
    ] = None,
    transpose: Annotated[
        bool, typer.Option("--transpose", help="The matrix has a column for each person's age.")
    ] = False,
    reciprocal: Annotated[
        bool, typer.Option("--reciprocal", help="Mend the matrix's reciprocity in the scenario.")
    ] = False,
    base: Base = None,
    save: Save = None,
    keep_r0: KeepR0 = True,
    as_json: common.AsJson = False,
) -> None:
    """Read a table by age, a contact matrix or a series over time, and show what was read."""
    from epilexis.data.edits.applying import ANY_CURVE, matrix_named
    from epilexis.data.importers import contacts
    from epilexis.data.importers.importing import KINDS, import_data
    from epilexis.data.reader.cells import number
    from epilexis.scenarios.scenario import spec_of

    if (transpose or reciprocal) and kind != "contacts":
        raise InputError("--transpose and --reciprocal apply only to contacts")
    if reciprocal and not (base or save):
        raise InputError("needs a population: give --scenario", "--reciprocal")
    if (to is not None or age is not None) and not (base or save):
        raise InputError("--to and --age say where the data goes: give --scenario")
    model = spec_of(common.open_scenario(base)).model if base and kind not in KINDS else None
    if model and model.written and model.has(kind):
        kind, to = ANY_CURVE, kind
    # In a number of people a comma parts thousands.
    mark = "," if "," in (total or "") and kind != "population" else "."
    children = None if total is None else number(total, mark)
    data = import_data(
        file,
        kind,
        select=select or (),
        columns=named_columns(columns),
        total=total if children is None else children,
        ages=common.numbers(ages, "--ages") if ages else None,
    )
    data = contacts.transposed(data) if transpose else data
    effects: list[str] = []
    if scenario := _start(base, save, [data]):
        scenario, effects = _apply([data], scenario, keep_r0, to, age)
        if reciprocal:
            from epilexis.data.edits.mixing import made_reciprocal

            scenario, effect = made_reciprocal(
                scenario, keep_r0, matrix_named(spec_of(scenario).model, to)
            )
            effects.append(f"The matrix was made reciprocal. {effect}")
        effects += save_scenario(scenario, save)
    _report([data], scenario, effects, as_json)


def countries(
    name: Annotated[str | None, typer.Argument(help="A name or ISO code; else list all.")] = None,
    year: Year = None,
    start: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR",
            help="Use the real population of this year, and its changing rates from then on.",
        ),
    ] = None,
    contacts: Contacts = False,
    to: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which of the model's matrices --contacts is for."),
    ] = None,
    base: Base = None,
    save: Save = None,
    keep_r0: KeepR0 = True,
    as_json: common.AsJson = False,
) -> None:
    """List the built-in countries, show one, or give its rates or population to a scenario."""
    if year is not None and start is not None:
        raise InputError("give --year for the rates of one year, or --start, but not both")
    if to is not None and not (contacts and (base or save)):
        raise InputError("needs --contacts and --scenario", "--to")
    if name is None:
        if contacts or base or save:
            raise InputError("name a country, as in `epilexis countries Kenya --save kenya.json`")
        _list_countries(year, start, as_json)
        return
    datasets = _country_data(name, year, start, contacts)
    effects: list[str] = []
    if scenario := _start(base, save, datasets):
        scenario, effects = _apply(datasets, scenario, keep_r0, to)
        effects += save_scenario(scenario, save)
    _report(datasets, scenario, effects, as_json)


def _list_countries(year: int | None, start: int | None, as_json: bool) -> None:
    from epilexis.data.builtin.countries import CREDIT, POPULATION_CREDIT
    from epilexis.data.reader import places

    found = {
        code: _country_data(code, year, start, contacts=False)[0] for code in places.countries()
    }
    listed = [{"code": code, **data.selected, **data.summary} for code, data in found.items()]
    credit = CREDIT if start is None else POPULATION_CREDIT
    if as_json:
        common.print_json({"countries": listed, "source": credit})
        return
    decimals = {"population": None, "growth": 4}
    rows = (
        [round(v, decimals.get(key, 2)) if isinstance(v, float) else v for key, v in each.items()]
        for each in listed
    )
    common.print_table([key.replace("_", " ") for key in listed[0]], rows)
    print(f"Source: {credit}.")

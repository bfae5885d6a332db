"""From a user's file to a dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

from epilexis.data.dataset import Dataset
from epilexis.data.edits.applying import ANY_CURVE
from epilexis.data.importers import (
    contacts,
    curve,
    fertility,
    mortality,
    over_time,
    population,
    time_series,
)
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame, read_frames
from epilexis.data.reader.naming import named_columns
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import check, unknown
from epilexis.scenarios.dated import DatedValues
from epilexis.scenarios.shapes import parse_curve
from epilexis.scenarios.spec import Matrix
from solvers.errors import InputError

_COLUMNS = {
    "mortality": mortality.COLUMNS,
    "fertility": fertility.COLUMNS,
    "contacts": contacts.COLUMNS,
    "population": population.COLUMNS,
    "coverage": time_series.COLUMNS,
    "factor": time_series.COLUMNS,
    ANY_CURVE: curve.COLUMNS,
}
KINDS = tuple(_COLUMNS)
OVER_TIME = "coverage", "factor"
_ABOUT_READING = ("column", "measure", "unit", "interpolation", "earlier")


def chooser_for(
    select: str | int | Sequence[str | int], columns: Mapping[str, str | int] | None
) -> Chooser:
    """Turn a public function's `select` and `columns` into the reader's answers."""
    words = [select] if isinstance(select, str | int) else select
    named = {role: str(heading) for role, heading in (columns or {}).items()}
    return Chooser([str(word) for word in words], named)


def described(source: Source, chooser: Chooser) -> str:
    chosen = [label for name, label in chooser.subjects().items() if name not in _ABOUT_READING]
    return ", ".join([source.name, *(label for label in chosen if label != "all")])


def encoding_notes(frames: Sequence[Frame]) -> list[str]:
    if code_page := frames[0].sheet.code_page:
        return [f"The file is not Unicode and was read as {code_page}, which affects only names."]
    return []


def _check_kind(kind: str) -> None:
    if kind not in KINDS:
        from solvers.papers import MODELS

        curves = [
            each.name for model in MODELS.values() for each in model.parameters if each.by_age
        ]
        if kind not in curves:
            raise unknown("kind of data", kind, dict.fromkeys([*KINDS, *curves]))


def read(
    source: Source,
    kind: str,
    chooser: Chooser,
    total: float | Source | None = None,
    ages: Sequence[float] | None = None,
) -> Dataset:
    _check_kind(kind)
    if ages is not None and kind != "contacts":
        raise InputError("applies only to contacts", "ages")
    if total is not None and kind not in ("fertility", "population"):
        raise InputError("applies only to fertility and population", "total")
    totals = read_frames(total) if isinstance(total, Source) else total
    found = time_series.frames_of(source) if kind in OVER_TIME else read_frames(source)
    with named_columns(found, chooser, _COLUMNS.get(kind, curve.COLUMNS)) as frames:
        if kind == "mortality":
            data = mortality.read_mortality(frames, chooser)
        elif kind == "fertility":
            data = fertility.read_fertility(frames, chooser, totals)
        elif kind == "contacts":
            data = contacts.read_contacts(frames, chooser, ages)
        elif kind == "population":
            if isinstance(totals, list):
                raise InputError("must be a number of people", "total")
            data = population.read_population(frames, chooser, totals)
        elif kind == "coverage":
            data = over_time.read_coverage(frames, chooser)
        elif kind == "factor":
            data = over_time.read_factor(frames, chooser)
        else:
            data = curve.read_curve(frames, chooser, kind)
    chooser.finish()
    # What is previewed must be what a scenario accepts.
    for name, value in data.parameters.items():
        if name == "mixing":
            check(Matrix, value, "matrix")
        else:
            parse_curve(value, name, limits.MAX_PEOPLE, limits.MAX_AGE)
    if data.pyramid:
        parse_curve(data.pyramid, "population", limits.MAX_PEOPLE, limits.MAX_AGE)
    if series := data.coverage or data.factor:
        check(DatedValues, series, kind)
    notes = (*data.notes, *encoding_notes(frames))
    return replace(data, source=described(source, chooser), notes=notes, selected=chooser.selected)


def import_data(
    path: str | PathLike[str],
    kind: str,
    *,
    select: str | int | Sequence[str | int] = (),
    columns: Mapping[str, str | int] | None = None,
    total: float | str | PathLike[str] | None = None,
    ages: Sequence[float] | None = None,
) -> Dataset:
    """Read a table by age, a contact matrix, or a series over time from a file.

    Args:
        path: CSV, TSV, space-aligned text, or an xlsx, xls or ods workbook.
        kind: "mortality", "fertility", "contacts", "population", "coverage" by year, a "factor"
            over time, or "curve". A built-in model's curve may go by its name: "susceptibility".
        select: Words that pick among the file's countries, years, sexes or sheets, and answers to
            questions about how to read it, such as "scale=per 10,000".
        columns: A heading, or a column's number from 1, for each role that the headings leave
            unclear. The roles are "age" with "mx", "qx", "px", "lx", "deaths" and "exposure" for
            mortality; with "rate", "births", "women" and "share" for fertility; or with "value".
            A matrix with a row for each pair of ages has "participant", "contact" and "value".
            A population has "age" with "population", or with "males" and "females". Coverage and
            factors have "time" and "value".
        total: For fertility, children per woman, or a file of them. Shares need it, and rates are
            scaled to it. For a population, likewise, the number of people.
        ages: For contacts, each band's lower edge in years, in place of the file's labels.

    Returns:
        A `Dataset`, with ages in years, rates per person per year, and contacts per day.

    Raises:
        InputError: The file cannot be read, or can be read in several ways. The message then
            lists the answers for `select`, with what each gives.

    Example:
        >>> from pathlib import Path
        >>> import epilexis
        >>> rows = ["group,m", "0-39,0.002", "40-69,0.01", "70+,0.08"]
        >>> _ = Path("life.csv").write_text("\\n".join(rows))
        >>> data = epilexis.import_data("life.csv", "mortality", columns={"mx": "m"})
        >>> data.parameters["mortality"]["ages"]
        [0.0, 40.0, 70.0]
        >>> round(data.summary["life_expectancy"], 1)
        70.9
    """
    totals = Source.at(total) if isinstance(total, str | PathLike) else total
    return read(Source.at(path), kind, chooser_for(select, columns), totals, ages)

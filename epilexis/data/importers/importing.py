"""From a user's file to a dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

from epilexis.data.dataset import Dataset
from epilexis.data.importers import contacts, curve, fertility, mortality
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame, read_frames
from epilexis.data.reader.naming import named_columns
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import check, unknown
from epilexis.scenarios.shapes import parse_curve
from epilexis.scenarios.spec import Matrix
from solvers.errors import InputError

_COLUMNS = {
    "mortality": mortality.COLUMNS,
    "fertility": fertility.COLUMNS,
    "contacts": contacts.COLUMNS,
}
KINDS = tuple(_COLUMNS)
_ABOUT_READING = ("column", "measure", "unit", "interpolation")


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
    for name, given, only in ("total", total, "fertility"), ("ages", ages, "contacts"):
        if given is not None and kind != only:
            raise InputError(f"applies only to {only}", name)
    totals = read_frames(total) if isinstance(total, Source) else total
    with named_columns(read_frames(source), chooser, _COLUMNS.get(kind, curve.COLUMNS)) as frames:
        if kind == "mortality":
            data = mortality.read_mortality(frames, chooser)
        elif kind == "fertility":
            data = fertility.read_fertility(frames, chooser, totals)
        elif kind == "contacts":
            data = contacts.read_contacts(frames, chooser, ages)
        else:
            data = curve.read_curve(frames, chooser, kind)
    chooser.finish()
    # What is previewed must be what a scenario accepts.
    for name, value in data.parameters.items():
        if name == "mixing":
            check(Matrix, value, "matrix")
        else:
            parse_curve(value, name, limits.MAX_PEOPLE, limits.MAX_AGE)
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
    """Read a life table, fertility, a contact matrix or another curve from a file.

    Args:
        path: CSV, TSV, space-aligned text, or an xlsx, xls or ods workbook.
        kind: "mortality", "fertility", "contacts", or a curve's name, such as "susceptibility".
        select: Words that pick among the file's countries, years, sexes or sheets, and answers to
            questions about how to read it, such as "scale=per 10,000".
        columns: A heading, or a column's number from 1, for each role that the headings leave
            unclear. The roles are "age" with "mx", "qx", "px", "lx", "deaths" and "exposure" for
            mortality; with "rate", "births", "women" and "share" for fertility; or with "value".
            A matrix with a row for each pair of ages has "participant", "contact" and "value".
        total: For fertility, children per woman, or a file of them. Shares need it, and rates are
            scaled to it.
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

"""From a user's file to a dataset."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from epilexis.data.dataset import Dataset
from epilexis.data.importers.contacts import read_contacts
from epilexis.data.importers.curve import read_curve
from epilexis.data.importers.fertility import read_fertility
from epilexis.data.importers.mortality import read_mortality
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame, read_frames
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import check, unknown
from epilexis.scenarios.shapes import parse_curve
from epilexis.scenarios.spec import Matrix
from solvers.errors import InputError

KINDS = ("mortality", "fertility", "contacts")
_ABOUT_READING = ("column", "measure", "unit", "rows", "interpolation")


def as_words(select: str | int | Sequence[str | int]) -> list[str]:
    return [str(select)] if isinstance(select, str | int) else [str(word) for word in select]


def described(source: Source, chooser: Chooser) -> str:
    chosen = [label for name, label in chooser.selected.items() if name not in _ABOUT_READING]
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
    frames = read_frames(source)
    if kind == "mortality":
        data = read_mortality(frames, chooser)
    elif kind == "fertility":
        totals = read_frames(total) if isinstance(total, Source) else total
        data = read_fertility(frames, chooser, totals)
    elif kind == "contacts":
        data = read_contacts(frames, chooser, ages)
    else:
        data = read_curve(frames, chooser, kind)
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
    total: float | str | PathLike[str] | None = None,
    ages: Sequence[float] | None = None,
) -> Dataset:
    """Read a table as "mortality", "fertility", "contacts", or any other curve's name.

    `select` picks among a file's countries, years, sexes or sheets. `total` is children per woman,
    or a file of them, for fertility given as shares. `ages` are the lower edges of a matrix's
    bands. An ambiguous file raises `InputError`, which lists the choices.
    """
    totals = Source.at(total) if isinstance(total, str | PathLike) else total
    return read(Source.at(path), kind, Chooser(as_words(select)), totals, ages)

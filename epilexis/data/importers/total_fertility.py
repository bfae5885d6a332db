"""Total fertility: a number, or one figure from a table by country and year."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from epilexis.data.reader.axes import grouped, is_key
from epilexis.data.reader.cells import fold, is_year, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame, UnclearColumns
from epilexis.data.reader.series import NO_AGES
from solvers.errors import InputError

Total = float | Sequence[Frame] | None  # children per woman, or a file of them

PLAUSIBLE = (0.2, 13.0)  # children per woman
TOTAL = r"\btfr ?\d*\b|total fertility|totferrt"


class _Figure(NamedTuple):
    labels: dict[str, str]
    frame: Frame
    column: Column
    row: int


def _is_total(column: Column) -> bool:
    name = f"{fold(column.name)} {words(column.name)}"
    return bool(re.search(TOTAL, name)) and not re.search(r"\b(error|lower|upper)\b", name)


def given_total(total: Total, chooser: Chooser) -> float | None:
    if isinstance(total, Sequence):
        # The same country and period, however the first file's were chosen.
        labels = [
            label for name, label in chooser.subjects().items() if name not in ("sheet", "column")
        ]
        return read_total(total, Chooser([*labels, *chooser.rest()]), of_totals=True)
    if total is not None and not 0 < total < PLAUSIBLE[1]:
        raise InputError(f"must be children per woman, from 0 to {PLAUSIBLE[1]:g}", "total")
    return total


def read_total(frames: Sequence[Frame], chooser: Chooser, of_totals: bool = False) -> float:
    """Read one figure from a table of total fertility by country or year."""
    found: list[_Figure] = []
    for frame in frames:
        named = [each for each in frame.columns if each.numeric and _is_total(each)]
        dated = [each for each in frame.columns if each.numeric and is_year(each.name)]
        values = named or dated
        keys = [each for each in frame.columns if each not in values and is_key(each)]
        rows = range(len(frame.lines))
        for labels, members in grouped(keys, rows, [0] * len(rows)) if values else ():
            for column in values if len(members) == 1 else ():
                name = "column" if named else "year"
                named_by = {**frame.labels, **labels, name: column.name}
                found.append(_Figure(named_by, frame, column, members[0]))
    if not found:
        if of_totals:
            raise InputError("no total fertility was found in the file of totals")
        raise UnclearColumns(NO_AGES)
    index = chooser.pick([each.labels for each in found], lambda at: found[at].frame.context)
    labels, frame, column, row = found[index]
    measures = [
        label for name, label in labels.items() if re.search("indicator|series", fold(name))
    ]
    if measures and not any(re.search(f"{TOTAL}|fertil", fold(label)) for label in measures):
        raise InputError(f"'{measures[0]}' is not total fertility")
    frame.check()
    total = frame.value(column, row, [])
    if total is None:
        raise InputError(f"{frame.where(row)} has no total fertility under '{column.title}'")
    if not PLAUSIBLE[0] < total < PLAUSIBLE[1]:
        raise InputError(f"{frame.where(row)}: '{column.cells[row]}' is no total fertility")
    return total

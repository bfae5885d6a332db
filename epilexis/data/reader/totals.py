"""Rows of totals or means that have a number in their age cell, and so look like data."""

import re
from collections import Counter
from collections.abc import Sequence

from epilexis.data.reader.cells import is_total, number
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame

FEWEST_ADDED = 3  # rows, for a sum that has no label to be more than chance
_FRACTION = re.compile(r"(\d+) ?/ ?(\d+)")


def labelled_totals(frame: Frame, age: Column) -> dict[int, str]:
    """Find the rows that another column calls a total or a mean, and give each one's label.

    "Total" may also be a sex or a region, but then it has a run of ages, or those of other rows.
    """
    found: dict[int, str] = {}
    for column in (each for each in frame.columns if each is not age):
        labels = {cell for cell in set(column.cells) if cell[:1].isalpha() and is_total(cell)}
        rows = [row for row, cell in enumerate(column.cells) if cell in labels] if labels else []
        own = Counter(age.cells[row] for row in rows)
        everywhere = Counter(age.cells) if rows else own
        shared = sum(everywhere[cell] > count for cell, count in own.items())
        in_a_run = any(later - earlier == 2 for earlier, later in zip(rows, rows[2:], strict=False))
        if not (in_a_run or 2 * shared > len(own) > 1 or 2 * len(rows) > len(age.cells)):
            numbered = (row for row in rows if number(age.cells[row]) is not None)
            found |= {row: column.cells[row] for row in numbered}
    return found


def _counts(cell: str) -> list[float]:
    if fraction := _FRACTION.search(cell):
        return [float(fraction[1]), float(fraction[2])]
    return [number(cell) or 0.0]


def adds_up(frame: Frame, age: Column, row: int, others: Sequence[int]) -> bool:
    """Whether a row is the sum of some `others` in two counts, or in the only count there is."""
    agreeing, disagreeing, spread = 0, 0, False
    for column in (each for each in frame.columns if each is not age):
        for at, total in enumerate(_counts(column.cells[row])):
            if total and total.is_integer():
                parts = [_counts(column.cells[other])[: at + 1][-1] for other in others]
                agreeing += sum(parts) == total
                disagreeing += sum(parts) != total and all(part.is_integer() for part in parts)
                spread |= sum(parts) == total and sum(map(bool, parts)) > 1
    return spread and (agreeing > 1 or not disagreeing)


def unlabelled_total(frame: Frame, age: Column) -> int | None:
    """Find a first or last row that is the sum of all the others."""
    rows = range(len(frame.lines))
    for row, others in (rows[-1], rows[:-1]), (0, rows[1:]):
        plain = not age.cells[row] or number(age.cells[row]) is not None
        if plain and len(others) >= FEWEST_ADDED and adds_up(frame, age, row, others):
            return row
    return None

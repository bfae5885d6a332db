"""Values by age, out of tables that are long or wide, with ages down or across."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from epilexis.data.reader import ages
from epilexis.data.reader.ages import Span
from epilexis.data.reader.axes import (
    age_columns,
    age_headings,
    grouped,
    heading_labels,
    is_key,
    numbers_groups,
    unnamed_age_column,
    value_columns,
)
from epilexis.data.reader.cells import fold, has_percent_sign, is_aside, is_year, number
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.points import Point, finest
from epilexis.data.reader.totals import labelled_totals
from epilexis.inputs import limits
from solvers.errors import InputError

# What a heading or label says that its numbers measure; empty if it does not say.
Role = Callable[[str], str]

NO_AGES = (
    "no ages were found. Give a column headed 'age', or a row of ages across the top, "
    "written like 7, 15-19, <1 or 85+"
)


class _AgedCell(NamedTuple):
    age: str
    column: Column
    row: int


@dataclass(frozen=True, eq=False)
class Series:
    """Where one run of values by age lies. Its cells are read only if it is chosen."""

    frame: Frame
    labels: dict[str, str]
    name: str
    age: Column | dict[Column, str]  # a column of ages, or the age above each column
    rows: Sequence[int]
    column: Column | None = None
    role: str = ""

    @property
    def in_percent(self) -> bool:
        """Whether the cells have a sign %, and so are fractions once read."""
        return any(has_percent_sign(each.column.cells[each.row]) for each in self._cells())

    def _cells(self) -> list[_AgedCell]:
        if isinstance(self.age, dict):
            return [
                _AgedCell(age, column, row) for row in self.rows for column, age in self.age.items()
            ]
        assert self.column
        rows = self.frame.age_rows(self.age, self.rows)
        return [_AgedCell(self.age.cells[row], self.column, row) for row in rows]

    def points(self, notes: list[str]) -> list[Point]:
        """Read the values in order of age, each age once; where groups overlap, the finest."""
        self.frame.check()
        cells = self._cells()
        spans = ages.spans(age for age, _, _ in cells)
        points: dict[Span, Point] = {}
        for age, column, row in cells:
            point = Point(spans[age], self.frame.value(column, row, notes), self.frame.where(row))
            first = points.setdefault(point.span, point)
            if first.value != point.value:
                raise InputError(
                    f"age {age} has two values, on {first.where} and {point.where}, and no "
                    "column tells them apart"
                )
        return finest(sorted(points.values(), key=lambda point: point.span), notes)

    def beside(self, pattern: str) -> float | None:
        """Read a figure such as a total, which stands in the table where an age would."""
        if isinstance(self.age, dict):
            cells = [(each.headings[-1], each.cells[self.rows[0]]) for each in self.frame.columns]
        else:
            assert self.column
            cells = [(self.age.cells[row], self.column.cells[row]) for row in self.rows]
        mark = self.frame.decimal_mark or "."
        return next(
            (number(cell, mark) for age, cell in cells if re.search(pattern, fold(age))), None
        )


def _down(frame: Frame, age: Column, role: Role) -> Iterator[Series]:
    aged = [age, *(each for each in age_columns(frame) if not role(each.name))]
    others = [column for column in frame.columns if column not in aged]
    measured = [column for column in others if column.numeric and role(column.name)]
    keys = [each for each in others if each not in measured and is_key(each)]
    keys += [
        each for each in others[:-1] if each not in measured + keys and numbers_groups(each, age)
    ]
    values = [column for column in others if column.numeric and column not in keys]
    values = [column for column in values if column.name] or values
    if any(is_year(column.name) for column in values):
        values = [column for column in values if is_year(column.name) or column in measured]
    elif not measured:
        values = value_columns(values, labelled=bool(keys))
    totals = labelled_totals(frame, age)
    rows = [row for row in range(len(frame.lines)) if row not in totals]
    known = [row for row in rows if ages.label(age.cells[row]) or is_aside(age.cells[row])]
    groups = grouped(keys, known, [age.cells[row] for row in known])
    if len(groups) * len(values) > limits.MAX_SERIES:
        raise InputError(f"the file holds more than {limits.MAX_SERIES:,} curves. Keep fewer")
    # A row with an unreadable age could belong to any group, so each is made to report it.
    strays = sorted(set(rows) - set(known))[:200]
    twins = [each for each in aged if each.headings[-1:] == age.headings[-1:]]
    for column, headings in zip(values, heading_labels(frame, values), strict=True):
        # Tables side by side each have their own ages.
        own = max(
            (each for each in twins if each.position < column.position),
            key=lambda each: each.position,
            default=age,
        )
        for labels, members in groups:
            if any(column.cells[row] for row in members):
                labels = {**frame.labels, **labels, **(headings or {"column": column.title})}
                yield Series(frame, labels, column.title, own, members + strays, column)


def _across(frame: Frame, headed: dict[Column, str]) -> Iterator[Series]:
    keys = [column for column in frame.columns if column not in headed and is_key(column)]
    rows = range(len(frame.lines))
    if len(rows) > limits.MAX_SERIES:
        raise InputError(f"the file holds more than {limits.MAX_SERIES:,} curves. Keep fewer")
    # Ages repeat across when, say, males stand beside females.
    parts: dict[tuple[tuple[str, str], ...], dict[Column, str]] = defaultdict(dict)
    for (column, age), above in zip(
        headed.items(), heading_labels(frame, list(headed)), strict=True
    ):
        repeats = len(set(headed.values())) < len(headed)
        parts[tuple(each for each in above.items() if repeats and each[1] != age)][column] = age
    for labels, members in grouped(keys, rows, [0] * len(rows)):
        for part, columns in parts.items():
            yield Series(frame, {**frame.labels, **labels, **dict(part)}, "", columns, members)


def series_in(frame: Frame, role: Role) -> list[Series]:
    named, headed = age_columns(frame), age_headings(frame)
    if len(headed) > 2 and not any(len(set(column.sample)) > 2 for column in named):
        return list(_across(frame, headed))
    age = named[0] if named else unnamed_age_column(frame)
    if age is None or len({cell for cell in age.sample if ages.label(cell)}) < 2:
        return []
    return list(_down(frame, age, role))

"""Values by age, out of tables that are long or wide, with ages down or across."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from epilexis import limits
from epilexis.data import ages
from epilexis.data.ages import Span
from epilexis.data.cells import fold, is_year, number, words
from epilexis.data.choosing import distinguishing, row_hashes, sex_of, sexes_in
from epilexis.data.frames import Column, Frame, filled_down, is_aside
from solvers.errors import InputError

# What a heading or label says that its numbers measure; empty if it does not say.
Role = Callable[[str], str]

NO_AGES = (
    "no ages were found. Give a column headed 'age', or a row of ages across the top, "
    "written like 7, 15-19, <1 or 85+"
)
_IDENTIFIER = re.compile(
    r"\b(year|time|period|date|cohort|code|id|index|sex|gender|variant|region|country|notes?)\b"
    r"|^(loc|sex|var|parent)id$"
)
_NOT_THE_AGE = re.compile(r"span|width|\bid\b|\b(end|to|max|upper)$|specific|rate|expect|between")


def age_columns(frame: Frame) -> list[Column]:
    """The columns that are headed or labelled as ages, likeliest first."""

    def named(column: Column) -> bool:
        return any(map(ages.names_age, column.headings))

    found = [
        column
        for column in frame.columns
        if column.holds_age_groups or (named(column) and column.holds_ages)
    ]
    return sorted(
        found,
        key=lambda column: (
            bool(_NOT_THE_AGE.search(words(column.name))) and not column.holds_age_groups,
            not named(column),
            not column.holds_age_groups,
            len(column.name),
        ),
    )


def age_headings(frame: Frame) -> dict[Column, str]:
    """The columns that are headed by ages, if the table has its ages across."""
    for depth in reversed(range(len(frame.columns[0].headings))):
        found = {
            column: column.headings[depth]
            for column in frame.columns
            if ages.label(column.headings[depth]) and (column.numeric or not column.sample)
        }
        if len(set(found.values())) > 1:
            return found
    return {}


def unnamed_age_column(frame: Frame) -> Column | None:
    for column in frame.columns:
        if column.holds_ages and not _IDENTIFIER.search(words(column.name)):
            starts = sorted({each.start for each in map(ages.label, column.sample) if each})
            counts_rows = not column.name and starts[0] == 1 and len(starts) == starts[-1]
            if len(starts) > 1 and starts[-1] >= 10 and not any(start % 0.5 for start in starts):
                if counts_rows and any(other.name for other in frame.columns):
                    continue
                return column
    return None


def is_key(column: Column) -> bool:
    """Whether a column could name a country, year or sex rather than measure something."""
    if not column.numeric or column.holds_years:
        return bool(column.sample)
    name = words(column.name)
    return bool(_IDENTIFIER.search(name)) and not re.search(r"\b(per|rates?|person)\b", name)


def _tidied(values: Sequence[str]) -> list[str]:
    """Each label as it was first spelt, so that a slip of case or accent starts no new group."""
    first: dict[str, str] = {}
    spelling = {each: first.setdefault(fold(each) or each, each) for each in dict.fromkeys(values)}
    return [spelling[each] for each in values]


def grouped(
    keys: Sequence[Column], rows: Sequence[int], within: Sequence[Hashable]
) -> list[tuple[dict[str, str], list[int]]]:
    """Rows in labelled groups, inside which `within` (the age) no longer repeats.

    Remarks and flags are not needed for that, so they never split a group.
    """

    def distinct(columns: dict[str, list[str]]) -> int:
        hashes = (row_hashes(values, name) for name, values in columns.items())
        return len(np.unique(sum(hashes, row_hashes(within, ""))))

    names = [column.title.split("\\")[0] for column in keys]
    names = [f"{name} {at + 1}" if names.count(name) > 1 else name for at, name in enumerate(names)]
    table = {
        name: [each.cells[row] for row in rows] for name, each in zip(names, keys, strict=True)
    }
    if distinct(table) < len(rows):
        table = {name: filled_down(values) for name, values in table.items()}
    tidied = {name: _tidied(values) for name, values in table.items()}
    table = tidied if distinct(tidied) == distinct(table) else table
    # Row numbers and sparse flags are the first to be dropped.
    order = sorted(table, key=lambda name: ("" in table[name], len(set(table[name]))))
    needed = distinguishing({name: table[name] for name in order}, within)

    def follows(name: str) -> bool:
        """Whether a column only restates a needed one, as a code does a name, but for a slip."""
        values, slips = table[name], min(len(rows) // 20, 2)
        return len(set(values)) == 1 or any(
            len(set(zip(table[key], values, strict=True))) <= len(set(table[key])) + slips
            for key in needed
        )

    shown = [name for name in table if follows(name)]
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at in range(len(rows)):
        groups[tuple(table[name][at] for name in needed)].append(at)
    return [
        (
            {name: table[name][members[len(members) // 2]] for name in shown},
            [rows[at] for at in members],
        )
        for members in groups.values()
    ]


@dataclass(frozen=True)
class Point:
    span: Span
    value: float | None
    where: str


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

    def _cells(self) -> list[tuple[str, Column, int]]:
        if isinstance(self.age, dict):
            return [(age, column, row) for row in self.rows for column, age in self.age.items()]
        assert self.column
        rows = self.frame.age_rows(self.age, self.rows)
        return [(self.age.cells[row], self.column, row) for row in rows]

    def points(self, notes: list[str]) -> list[Point]:
        """In order of age, each age once; where groups overlap, the finest."""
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
        return _finest(sorted(points.values(), key=lambda point: point.span), notes)

    def beside(self, pattern: str) -> float | None:
        """A figure such as a total, which stands in the table where an age would."""
        if isinstance(self.age, dict):
            cells = [(each.name, each.cells[self.rows[0]]) for each in self.frame.columns]
        else:
            assert self.column
            cells = [(self.age.cells[row], self.column.cells[row]) for row in self.rows]
        mark = self.frame.decimal_mark or "."
        return next(
            (number(cell, mark) for age, cell in cells if re.search(pattern, fold(age))), None
        )


def _finest(points: list[Point], notes: list[str]) -> list[Point]:
    known = [point for point in points if point.value is not None]
    if len(known) > 2 * limits.MAX_CURVE_POINTS:
        raise InputError(f"a curve may have at most {limits.MAX_CURVE_POINTS} ages")

    def inside(small: Span, large: Span) -> bool:
        return small != large and large.start <= small.start < large.end and small.end <= large.end

    def covered(point: Point) -> bool:
        if point.value is None:
            return any(inside(point.span, o.span) or inside(o.span, point.span) for o in known)
        return any(o.span.start == point.span.start and inside(o.span, point.span) for o in known)

    kept = [point for point in points if not covered(point)]
    if len(known) > sum(point.value is not None for point in kept):
        notes.append("The age groups overlap, so only the finest were used.")
    return kept


def complete(points: list[Point], what: str) -> tuple[list[Span], list[float]]:
    """Spans and values, if no value and no age group is missing between the first and last."""
    for point in points:
        if point.value is None:
            raise InputError(f"{point.where}: {what} has no value at age {point.span}")
    if len(points) < 2:
        raise InputError(f"{what} needs values at two ages or more")
    for earlier, later in pairwise(points):
        start, end = earlier.span
        if (start < end and not math.isclose(end, later.span.start)) or start == later.span.start:
            problem = "leave a gap" if start < end < later.span.start else "overlap"
            raise InputError(
                f"{later.where}: the age groups {earlier.span} and {later.span} {problem}"
            )
    return [point.span for point in points], [point.value or 0.0 for point in points]


def check_no_age_skipped(spans: Sequence[Span]) -> None:
    """Bare ages start groups that run to the next one, so a lost row would widen a group."""
    steps = [later.start - earlier.start for earlier, later in pairwise(spans)]
    for at in range(1, len(steps) - 1):
        if spans[at].start == spans[at].end and steps[at - 1] == steps[at + 1] < steps[at]:
            raise InputError(
                f"there is no row for age {spans[at].start + steps[at - 1]:g}; "
                f"the table goes from {spans[at]} to {spans[at + 1]}"
            )


def _spanned(columns: Sequence[Column], depth: int) -> list[str]:
    """An upper heading for each column, wherever over its group the heading was written."""
    # Stray marks above a heading, such as actuaries' accents, name nothing.
    row = [column.headings[depth] for column in columns]
    row = [
        cell if re.search(r"\w{3}|^[A-Z]+$", cell) and fold(cell) != "age" else "" for cell in row
    ]
    groups: list[dict[str, str]] = [{}]
    for column, cell in zip(columns, row, strict=True):
        if column.headings[-1] in groups[-1]:
            groups.append({})
        groups[-1][column.headings[-1]] = cell
    written = [set(group.values()) - {""} for group in groups]
    if len(groups) > 1 and all(len(cells) == 1 for cells in written):
        return [min(cells) for group, cells in zip(groups, written, strict=True) for _ in group]
    return filled_down(row)


def heading_labels(frame: Frame, columns: Sequence[Column]) -> list[dict[str, str]]:
    """The headings of these columns, each row of them under a name such as "year" or "sex"."""
    labels: list[dict[str, str]] = [{} for _ in columns]
    last = len(frame.columns[0].headings) - 1
    for depth in range(last + 1):
        above = dict(zip(frame.columns, _spanned(frame.columns, depth), strict=True))
        row = [column.headings[depth] if depth == last else above[column] for column in columns]
        known = [cell for cell in row if cell]
        name = "column" if depth == last else f"heading {depth + 1}"
        for kind, test in ("year", is_year), ("sex", sex_of):
            name = kind if 2 * sum(map(bool, map(test, known))) > len(known) else name
        for label, cell in zip(labels, row, strict=True):
            label.update({name: cell} if known else {})
    return labels


def _numbers_groups(column: Column, age: Column) -> bool:
    """Whether a column of whole numbers has one value for each run of ages, as codes do."""
    levels = set(column.cells)
    runs = len(age.cells) / len(set(age.cells))
    return 1 < len(levels) <= runs + 0.5 and all(level.isdigit() for level in levels)


def _down(frame: Frame, age: Column, role: Role) -> Iterator[Series]:
    aged = [age, *(each for each in age_columns(frame) if not role(each.name))]
    others = [column for column in frame.columns if column not in aged]
    measured = [column for column in others if column.numeric and role(column.name)]
    keys = [each for each in others if each not in measured and is_key(each)]
    keys += [
        each for each in others[:-1] if each not in measured + keys and _numbers_groups(each, age)
    ]
    values = [column for column in others if column.numeric and column not in keys]
    values = [column for column in values if column.name] or values
    if any(is_year(column.name) for column in values):
        values = [column for column in values if is_year(column.name) or column in measured]
    rows = range(len(frame.lines))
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


def _series(frame: Frame, role: Role) -> list[Series]:
    named, headed = age_columns(frame), age_headings(frame)
    if len(headed) > 2 and not any(len(set(column.sample)) > 2 for column in named):
        return list(_across(frame, headed))
    age = named[0] if named else unnamed_age_column(frame)
    if age is None or len({cell for cell in age.sample if ages.label(cell)}) < 2:
        return []
    return list(_down(frame, age, role))


@dataclass(eq=False)
class Table:
    """One country, year and sex, with every measure that the file has for it."""

    labels: dict[str, str]
    series: list[Series] = field(default_factory=list)

    @property
    def context(self) -> str:
        first = self.series[0]
        return f"{first.frame.context} \n {first.name}"

    def having(self, *roles: str) -> list[Series]:
        return [each for each in self.series if each.role in roles]


def _by_measure(found: list[Series], role: Role) -> Iterator[Series]:
    """Take the measure out of each series' labels, and leave what tells tables apart."""
    values: dict[str, set[str]] = defaultdict(set)
    for each in found:
        for name, label in each.labels.items():
            values[name].add(label)
    roles = {label: role(label) for labels in values.values() for label in labels}
    naming = [name for name in reversed(values) if any(roles[label] for label in values[name])]
    # A label that all rows share, such as a table's title, is the weakest witness.
    naming.sort(key=lambda name: len(values[name]) == 1)
    measures = [tuple(each.labels.get(name, "") for name in naming) for each in found]

    def is_unit(name: str) -> bool:
        pairs = {(m, each.labels.get(name)) for m, each in zip(measures, found, strict=True)}
        kinds = {tuple(roles.get(label) for label in measure) for measure in measures}
        return (
            len(values[name]) > 1
            and len(pairs) == len(set(measures))
            and len(kinds) > 1
            and (name not in ("sex", "year"))
        )

    units = [name for name in values if name not in naming and is_unit(name)]
    for each, measure in zip(found, measures, strict=True):
        labels = {k: v for k, v in each.labels.items() if k not in naming and k not in units}
        text = " ".join(filter(None, [*measure, *(each.labels.get(name) for name in units)]))
        if len(sexes := sexes_in(text) - {"both"}) == 1 and "sex" not in labels:
            labels["sex"] = sexes.pop() if re.search("male", text, re.I) else ""
        if years := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text):
            labels.setdefault("year", "-".join(years))
        kind = next((roles[label] for label in measure if roles.get(label)), "")
        yield replace(
            each, labels={k: v for k, v in labels.items() if v}, name=text or each.name, role=kind
        )


def tables(frames: Sequence[Frame], role: Role, main: Sequence[str]) -> list[Table]:
    """Every table that has one of the `main` measures, or else numbers that nothing names."""
    found: list[Series] = []
    for frame in frames:
        found += _by_measure(_series(frame, role), role)
    if not found:
        for frame in frames:
            frame.check()
        raise InputError(NO_AGES)
    gathered: dict[tuple[tuple[str, str], ...], Table] = {}
    for each in found:
        key = tuple(sorted(each.labels.items()))
        gathered.setdefault(key, Table(each.labels)).series.append(each)
    named = [table for table in gathered.values() if table.having(*main)]
    usable = named or [table for table in gathered.values() if table.having("")]
    if not usable:
        listed = ", ".join(list(dict.fromkeys(each.name for each in found))[:12])
        raise InputError(f"none of the file's columns holds what is needed. It has: {listed}")
    return usable

"""What a table's columns are: its ages, and the labels that divide its rows into groups."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from epilexis.data.reader import ages
from epilexis.data.reader.cells import fold, is_aside, is_year, number, words
from epilexis.data.reader.columns import SAMPLE, Column, filled_down
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.grouping import distinguishing, row_hashes
from epilexis.data.reader.matching import sex_of

_IDENTIFIER = re.compile(
    r"\b(year|time|period|date|cohort|code|id|index|sex|gender|variant|region|country|notes?)\b"
    r"|^(loc|sex|var|parent)id$"
)
_BOUND = re.compile(r"\b(low(er)?|high|upper|[lu]c[il]|s[de]|error|q0?25|q975)\b")
_VALUE = re.compile(r"\b(val(ue)?|numeric)\b")
_NOT_THE_AGE = re.compile(r"span|width|\bid\b|\b(end|to|max|upper)$|specific|rate|expect|between")


def _has_stray(column: Column) -> bool:
    return any(not (ages.label(cell) or is_aside(cell)) for cell in set(column.sample))


def _same_groups(first: Column, second: Column) -> bool:
    """Whether two columns start the same age groups, wherever both can be read."""
    pairs = set(zip(first.cells[:SAMPLE], second.cells[:SAMPLE], strict=True))
    labels = [(ages.label(one), ages.label(other)) for one, other in pairs]
    return all(one.start == other.start for one, other in labels if one and other)


def _may_be_x(column: Column, others: Sequence[Column]) -> bool:
    halves = not any((number(cell) or 0) % 0.5 for cell in column.sample)
    return halves and all(_same_groups(column, other) for other in others)


def numbers_groups(column: Column, age: Column) -> bool:
    """Whether a column of whole numbers has one value for each run of ages, as codes do."""
    levels = set(column.cells)
    runs = len(age.cells) / len(set(age.cells))
    return 1 < len(levels) <= runs + 0.5 and all(level.isdigit() for level in levels)


def age_columns(frame: Frame) -> list[Column]:
    """Find the columns that are headed or labelled as ages, likeliest first."""

    def named(column: Column) -> bool:
        return any(map(ages.names_age, column.headings))

    found = [
        column
        for column in frame.columns
        if column.holds_age_groups or (named(column) and column.holds_ages)
    ]
    # Actuaries call the age x. So does R any vector, and a statistician the successes.
    others = [each for each in found if fold(each.name) != "x"]
    if not others or all(_has_stray(each) for each in others):
        others += [each for each in found if each not in others and _may_be_x(each, others)]
    found = others
    legible = [each for each in found if not _has_stray(each)]
    return sorted(
        found,
        key=lambda column: (
            bool(_NOT_THE_AGE.search(words(column.name))) and not column.holds_age_groups,
            _has_stray(column) and any(_same_groups(column, each) for each in legible),
            not named(column),
            not column.holds_age_groups,
            len(column.name),
        ),
    )


def age_headings(frame: Frame) -> dict[Column, str]:
    """Find the columns that are headed by ages, if the table has its ages across."""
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
    name = "" if is_year(column.name) else words(column.name)
    return bool(_IDENTIFIER.search(name)) and not re.search(r"\b(per|rates?|person)\b", name)


def value_columns(columns: Sequence[Column], labelled: bool) -> list[Column]:
    """Drop the error bounds from these columns of numbers.

    Where the rows are `labelled`, as a database's are, a column called "value" stands for all,
    and not its rounded copy for display.
    """
    kept = [each for each in columns if not _BOUND.search(words(each.name))] or list(columns)
    values = [each for each in kept if _VALUE.search(words(each.name))] if labelled else []
    if len(values) == 2 and _agree(*values):
        return [max(values, key=lambda column: len("".join(column.sample)))]
    return values or kept


def _agree(first: Column, second: Column) -> bool:
    """Whether two columns differ by no more than the rounding of the shorter cell."""
    for cells in zip(first.cells[:500], second.cells[:500], strict=True):
        one, other = map(number, cells)
        decimals = min(len(cell.partition(".")[2]) for cell in cells)
        if one and other and abs(one - other) > 0.51 * 10**-decimals:
            return False
    return True


def _tidied(values: Sequence[str]) -> list[str]:
    """Spell each label as it first was, so that a slip of case or accent starts no group."""
    first: dict[str, str] = {}
    spelling = {each: first.setdefault(fold(each) or each, each) for each in dict.fromkeys(values)}
    return [spelling[each] for each in values]


def grouped(
    keys: Sequence[Column], rows: Sequence[int], within: Sequence[Hashable]
) -> list[tuple[dict[str, str], list[int]]]:
    """Gather rows in labelled groups, inside which `within` (the age) no longer repeats.

    Remarks and flags are not needed for that, so they never split a group.
    """

    def distinct(columns: dict[str, list[str]]) -> int:
        hashes = (row_hashes(values, name) for name, values in columns.items())
        return len(np.unique(sum(hashes, row_hashes(within, ""))))

    names = [column.title.split("\\")[0].strip() or column.title for column in keys]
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


def _spanned(columns: Sequence[Column], depth: int) -> list[str]:
    """Give each column its upper heading, wherever over its group the heading was written."""
    # Stray marks above a heading, such as actuaries' accents, name nothing.
    row = [column.headings[depth] for column in columns]
    row = [
        cell if re.search(r"\w{3}|\wx|\(x\)|^[A-Z]+$", cell) and fold(cell) != "age" else ""
        for cell in row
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
    """Label these columns by their headings, each row under a name such as "year" or "sex"."""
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

"""Where a matrix's cells lie: in a square, with or without labels, or one in each row."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from epilexis.data.reader import ages
from epilexis.data.reader.ages import Span
from epilexis.data.reader.axes import age_columns, age_headings, grouped, is_key, value_columns
from epilexis.data.reader.cells import is_aside, number, words
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame, UnclearColumns
from epilexis.inputs import limits
from solvers.errors import InputError

_PERSON = (
    r"contact[oe]r|participant|\bpart\b|respondent|individual|\b(ego|from|rows?|i|index|person)\b|"
    r"infectee|susceptible|recipient"
)
_CONTACT = r"tactee|contact|\b(cnt|cont|alter|to|col|columns?|j|source|partner)\b|infector"


class Cell(NamedTuple):
    column: Column
    row: int

    @property
    def text(self) -> str:
        return self.column.cells[self.row]


class Entry(NamedTuple):
    """A cell, with the age labels of the person and of the contact."""

    person: str
    contact: str
    cell: Cell


@dataclass(frozen=True)
class Layout:
    """The cells of one matrix, and its bands: None without labels, empty if they make no sense."""

    cells: list[list[Cell]]
    spans: list[Span] | None
    notes: list[str]
    # Whose ages the rows are, as `_side` has it; 0 if the file's words leave that in doubt.
    rows_are: int = 1


@dataclass(frozen=True)
class Found:
    frame: Frame
    labels: dict[str, str]
    layout: Callable[[], Layout]


def _side(text: str) -> int:
    """Give 1 for the people whose contacts are counted, −1 for those they meet, else 0."""
    name = words(text)
    return 1 if re.search(_PERSON, name) else -1 if re.search(_CONTACT, name) else 0


def _axis(text: str) -> int:
    """Give the side of a name such as "age of contact". A title such as "contacts" has none."""
    name = re.sub(r"\b(ages?|groups?|years?|of|the|s|in)\b", "", words(text))
    return _side(name) if len(name.split()) == 1 and ages.names_age(text) else 0


def _rows_are(frame: Frame, columns: Sequence[Column]) -> int:
    """Find the side of a square's rows, by the words beside them, above it and in its corner."""
    beside = [each for each in frame.columns if each.position < columns[0].position]
    down = [text for each in beside for text in (*each.headings[-1:], *each.sample[:1])]
    across = list(columns[0].headings[:-1])
    if corner := next((text for text in down if re.search(r"[/\\]", text)), ""):
        down, across = ([f"age {part}"] for part in re.split(r"[/\\]", corner, maxsplit=1))
    if votes := sum(map(_axis, down)) - sum(map(_axis, across)):
        return 1 if votes > 0 else -1
    # A line that stands alone above the table may name either axis, and so may a bare "contact".
    titled = any(_axis(line) > 0 for line in frame.context.split("\n")[:-1])
    return 0 if titled or "contact" in map(words, down) else 1


def _band_spans(labels: set[str]) -> dict[str, Span]:
    """Give each label's span. In 5, 10 … 75, 75+ the bare numbers can only be upper edges."""
    spans = ages.spans(labels)
    bare = sorted({span.start for span in spans.values() if span.start == span.end})
    if len(bare) < 2 or not bare[0] or Span(bare[-1], math.inf) not in spans.values():
        return spans
    ending_at = {end: Span(start, end) for start, end in pairwise([0.0, *bare])}
    return {label: ending_at.get(span.end, span) for label, span in spans.items()}


def _by_pair(frame: Frame, entries: Sequence[Entry], notes: list[str]) -> Layout:
    spans = _band_spans({age for entry in entries for age in (entry.person, entry.contact)})
    # By their starts, because one axis may say 0-4 where the other says 0.
    by_start = {span.start: span for span in sorted(spans.values())}
    _check_bands(len(by_start))
    cells: dict[tuple[float, float], Cell] = {}
    for person, contact, cell in entries:
        first = cells.setdefault((spans[person].start, spans[contact].start), cell)
        if first.text != cell.text:
            raise InputError(
                f"ages {person} and {contact} have two values, on {frame.where(first.row)} and "
                f"{frame.where(cell.row)}, and no column tells them apart"
            )
    for row, column in ((row, column) for row in by_start for column in by_start):
        if (row, column) not in cells:
            raise InputError(
                f"the matrix has no value for ages {by_start[row]} with {by_start[column]}: "
                "it needs the same age groups on both axes, and a value for every pair"
            )
    matrix = [[cells[row, column] for column in by_start] for row in by_start]
    return Layout(matrix, list(by_start.values()), notes)


def _check_bands(count: int) -> None:
    if count > limits.MAX_BANDS:
        raise InputError(f"a matrix may have at most {limits.MAX_BANDS} bands, not {count}")


def _pair_columns(frame: Frame) -> list[Column]:
    """Find the two columns of a long table that run over the same ages."""
    bare_square = len(frame.columns) == len(frame.lines) and not frame.columns[0].name
    if len(frame.columns) > 40 or bare_square:
        return []
    named = age_columns(frame)
    others = [each for each in frame.columns if each.holds_ages and each not in named]
    repeating = [
        (column, starts)
        for column in named + others
        if len(starts := {each.start for each in ages.spans(column.cells).values()}) > 1
        and (len(starts) - 1) ** 2 < len(column.cells) > len(starts)
    ]
    for at, (first, starts) in enumerate(repeating):
        for second, other in repeating[at + 1 :]:
            pairs = set(zip(first.cells, second.cells, strict=True))
            if 2 * len(starts & other) > len(starts | other) and len(pairs) > len(starts):
                return sorted((first, second), key=lambda column: column.position)
    return []


def _long(frame: Frame, first: Column, second: Column) -> Iterator[Found]:
    person, contact = (second, first) if _side(second.name) > _side(first.name) else (first, second)
    notes = [f"The rows are '{person.title}', and the columns '{contact.title}'."]
    others = [column for column in frame.columns if column not in (first, second)]
    keys = [column for column in others if is_key(column)]
    values = [column for column in others if column.numeric and column not in keys]
    values = [each for each in values if each.name and not ages.names_age(each.name)] or values
    values = value_columns(values, labelled=False)
    rows = frame.age_rows(contact, frame.age_rows(person, range(len(frame.lines))))

    def layout(column: Column, members: list[int]) -> Layout:
        entries = [
            Entry(person.cells[row], contact.cells[row], Cell(column, row)) for row in members
        ]
        return _by_pair(frame, entries, notes)

    pairs = [(person.cells[row], contact.cells[row]) for row in rows]
    for labels, members in grouped(keys, rows, pairs):
        for column in values:
            labelled = {**frame.labels, **labels, "column": column.title}
            yield Found(frame, labelled, partial(layout, column, members))


def _numbered(labels: Sequence[str]) -> list[int] | None:
    """Find the order that labels such as X1, X2 or [1,], [2,] give, if they only count."""
    found = [re.fullmatch(r"(?:[A-Za-z_.]{0,8}|\[,?)(\d{1,3})(?:,?\])?", each) for each in labels]
    counts = [int(each[1]) for each in found if each]
    if len(counts) == len(labels) and sorted(counts) == list(range(1, len(labels) + 1)):
        return [counts.index(count) for count in sorted(counts)]
    return None


def _square_layout(
    frame: Frame, columns: dict[Column, str], side: Column | None, rows: list[int]
) -> Layout:
    rows_are = _rows_are(frame, list(columns))
    across = list(columns.values())
    down = [side.cells[row] for row in rows] if side else []
    if len(rows) != len(columns):
        raise InputError(
            f"a contact matrix is square, but this has {len(rows)} rows and {len(columns)} columns"
        )
    _check_bands(len(rows))
    column_order, row_order = _numbered(across), _numbered(down) if down else None
    aged_across = all(map(ages.label, across)) and not column_order
    aged_down = bool(down) and all(map(ages.label, down)) and not row_order
    rows = [rows[at] for at in row_order] if row_order else rows
    ordered = [list(columns)[at] for at in column_order] if column_order else list(columns)
    if not (aged_across or aged_down):
        return Layout(
            [[Cell(column, row) for column in ordered] for row in rows], None, [], rows_are
        )
    # An axis without ages is in order of age if it is numbered, and else follows the other.
    labels = down if aged_down else across
    rising = sorted(labels, key=ages.spans(labels).__getitem__)
    down = down if aged_down else rising if row_order else labels
    across = across if aged_across else rising if column_order else labels
    starts = {span.start for span in _band_spans(set(across)).values()}
    if down == across and len(starts) < len(set(across)):  # such as 0-10, 0-20
        return Layout([[Cell(column, row) for column in ordered] for row in rows], [], [], rows_are)
    entries = [
        Entry(person, contact, Cell(column, row))
        for person, row in zip(down, rows, strict=True)
        for contact, column in zip(across, ordered, strict=True)
    ]
    return replace(_by_pair(frame, entries, []), rows_are=rows_are)


def _square(frame: Frame) -> Iterator[Found]:
    headed = age_headings(frame)
    if headed:
        side = next(
            (each for each in frame.columns if each not in headed and each.holds_ages), None
        )
        side = next((each for each in age_columns(frame) if each not in headed), side)
    else:
        side = next(iter(age_columns(frame)), None)
        numeric = [each for each in frame.columns if each.numeric and not is_aside(each.name)]
        if side is None and len(numeric) > 2 and numeric[0].holds_ages:
            cells = numeric[0].cells
            rising = all((number(a) or 0) < (number(b) or 0) for a, b in pairwise(cells))
            whole = not any((number(cell) or 0) % 1 for cell in cells)
            side = numeric[0] if rising and whole and len(numeric) == len(cells) + 1 else None
        headed = {
            each: each.name
            for each in numeric
            if each is not side and not (each.name and is_key(each))
        }
    if len(headed) < 2:
        return
    marks = [side] if side else list(headed)[:1]
    rows = [
        row
        for row in range(len(frame.lines))
        if not any(is_aside(each.cells[row]) for each in marks)
    ]
    keys = [
        each for each in frame.columns if each not in headed and each is not side and is_key(each)
    ]
    if side and side.holds_age_groups:
        rows = frame.age_rows(side, rows)
    within = (
        [side.cells[row] for row in rows] if side else [at % len(headed) for at in range(len(rows))]
    )
    for labels, members in grouped(keys, rows, within):
        if len(members) > 1:
            yield Found(
                frame,
                {**frame.labels, **labels},
                partial(_square_layout, frame, headed, side, members),
            )


def find_matrices(frames: Sequence[Frame]) -> list[Found]:
    found: list[Found] = []
    for frame in frames:
        pair = [] if len(age_headings(frame)) > 2 else _pair_columns(frame)
        found += _long(frame, *pair) if pair else _square(frame)
        if len(found) > limits.MAX_SERIES:
            raise InputError(f"the file holds more than {limits.MAX_SERIES:,} matrices")
    if not found:
        for frame in frames:
            frame.check()
        raise UnclearColumns(
            "no contact matrix was found. Give a square table, or three columns: "
            "the person's age, the contact's age, and contacts per day"
        )
    return found

"""Contact matrices: square, with or without labels, or one row for each pair of ages."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from epilexis import limits
from epilexis.data import ages
from epilexis.data.ages import Span
from epilexis.data.cells import fold, number, words
from epilexis.data.choosing import Chooser
from epilexis.data.dataset import Dataset, rounded
from epilexis.data.frames import Column, Frame, is_aside
from epilexis.data.series import age_columns, age_headings, grouped, is_key
from solvers.curves import Array
from solvers.errors import InputError

DAILY, PATTERN = "contacts per day", "relative pattern"
DAILY_CONTACTS = (0.02, 200.0)  # outside this, the busiest row is in some other unit
_PERSON = (
    r"contact[oe]r|participant|\bpart\b|respondent|individual|\b(ego|from|rows?|i|index|person)\b|"
    r"infectee|susceptible|recipient"
)
_CONTACT = r"tactee|contact|\b(cnt|cont|alter|to|col|columns?|j|source|partner)\b|infector"

Cell = tuple[Column, int]


@dataclass(frozen=True)
class _Layout:
    """The cells of one matrix. Labels are None where the file has none."""

    cells: list[list[Cell]]
    spans: list[Span] | None
    notes: list[str]


@dataclass(frozen=True)
class _Found:
    frame: Frame
    labels: dict[str, str]
    layout: Callable[[], _Layout]


def _side(column: Column) -> int:
    """1 for the people whose contacts are counted, −1 for those they meet, else 0."""
    name = words(column.name)
    return 1 if re.search(_PERSON, name) else -1 if re.search(_CONTACT, name) else 0


def _by_pair(frame: Frame, entries: Sequence[tuple[str, str, Cell]], notes: list[str]) -> _Layout:
    spans = ages.spans(age for entry in entries for age in entry[:2])
    # By their starts, because one axis may say 0-4 where the other says 0.
    by_start = {span.start: span for span in sorted(spans.values())}
    _check_bands(len(by_start))
    cells: dict[tuple[float, float], Cell] = {}
    for person, contact, cell in entries:
        first = cells.setdefault((spans[person].start, spans[contact].start), cell)
        if first[0].cells[first[1]] != cell[0].cells[cell[1]]:
            raise InputError(
                f"ages {person} and {contact} have two values, on {frame.where(first[1])} and "
                f"{frame.where(cell[1])}, and no column tells them apart"
            )
    for row, column in ((row, column) for row in by_start for column in by_start):
        if (row, column) not in cells:
            raise InputError(
                f"the matrix has no value for ages {by_start[row]} with {by_start[column]}: "
                "it needs the same age groups on both axes, and a value for every pair"
            )
    matrix = [[cells[row, column] for column in by_start] for row in by_start]
    return _Layout(matrix, list(by_start.values()), notes)


def _check_bands(count: int) -> None:
    if count > limits.MAX_BANDS:
        raise InputError(f"a matrix may have at most {limits.MAX_BANDS} bands, not {count}")


def _pair_columns(frame: Frame) -> list[Column]:
    """The two columns of a long table that run over the same ages."""
    if len(frame.columns) > 40:
        return []
    named = age_columns(frame)
    others = [each for each in frame.columns if each.holds_ages and each not in named]
    repeating = [
        (column, starts)
        for column in named + others
        if len(starts := {each.start for each in map(ages.label, set(column.cells)) if each}) > 1
        and (len(starts) - 1) ** 2 < len(column.cells) > len(starts)
    ]
    for at, (first, starts) in enumerate(repeating):
        for second, other in repeating[at + 1 :]:
            pairs = set(zip(first.cells, second.cells, strict=True))
            if 2 * len(starts & other) > len(starts | other) and len(pairs) > len(starts):
                return sorted((first, second), key=lambda column: column.position)
    return []


def _long(frame: Frame, first: Column, second: Column) -> Iterator[_Found]:
    person, contact = (second, first) if _side(second) > _side(first) else (first, second)
    notes = [f"Rows are '{person.title}', and columns the people they meet, '{contact.title}'."]
    others = [column for column in frame.columns if column not in (first, second)]
    keys = [column for column in others if is_key(column)]
    values = [column for column in others if column.numeric and column not in keys]
    values = [each for each in values if each.name and not ages.names_age(each.name)] or values
    rows = frame.age_rows(contact, frame.age_rows(person, range(len(frame.lines))))

    def layout(column: Column, members: list[int]) -> _Layout:
        entries = [(person.cells[row], contact.cells[row], (column, row)) for row in members]
        return _by_pair(frame, entries, notes)

    pairs = [(person.cells[row], contact.cells[row]) for row in rows]
    for labels, members in grouped(keys, rows, pairs):
        for column in values:
            labelled = {**frame.labels, **labels, "column": column.title}
            yield _Found(frame, labelled, partial(layout, column, members))


def _numbered(labels: Sequence[str]) -> list[int] | None:
    """The order that labels such as X1, X2 or [1,], [2,] give, if they only count."""
    found = [re.fullmatch(r"(?:[A-Za-z_.]{0,8}|\[,?)(\d{1,3})(?:,?\])?", each) for each in labels]
    counts = [int(each[1]) for each in found if each]
    if len(counts) == len(labels) and sorted(counts) == list(range(1, len(labels) + 1)):
        return [counts.index(count) for count in sorted(counts)]
    return None


def _square_layout(
    frame: Frame, columns: dict[Column, str], side: Column | None, rows: list[int]
) -> _Layout:
    notes = ["Each row was read as one person's contacts with the ages across."]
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
        return _Layout([[(column, row) for column in ordered] for row in rows], None, notes)
    # An axis without ages is in order of age if it is numbered, and else follows the other.
    labels = down if aged_down else across
    rising = sorted(labels, key=ages.spans(labels).__getitem__)
    down = down if aged_down else rising if row_order else labels
    across = across if aged_across else rising if column_order else labels
    entries = [
        (person, contact, (column, row))
        for person, row in zip(down, rows, strict=True)
        for contact, column in zip(across, ordered, strict=True)
    ]
    if side and _side(side) < 0 and not re.search(r"[/\\]", side.name):
        notes = [
            f"The rows are headed '{side.title}', so each column was read as one person's contacts."
        ]
        entries = [(contact, person, cell) for person, contact, cell in entries]
    return _by_pair(frame, entries, notes)


def _square(frame: Frame) -> Iterator[_Found]:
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
            yield _Found(
                frame,
                {**frame.labels, **labels},
                partial(_square_layout, frame, headed, side, members),
            )


def _lower_edges(spans: list[Span] | None, bands: int, notes: list[str]) -> list[float]:
    starts = [span.start for span in spans or ()]
    bare = all(span.start == span.end for span in spans or ())
    counted = starts in (list(range(bands)), list(range(1, bands + 1))) and bare
    if spans is None or (counted and bands < 40):
        width = 1 if bands >= 40 else 5 if bands > 10 else 10 if bands > 5 else 20
        notes.append(
            f"The matrix has no age labels: its {bands} bands were assumed to be {width} "
            f"year{'s' * (width > 1)} wide, from age 0. If not, give their lower edges (--ages)."
        )
        return [float(width * band) for band in range(bands)]
    if bare and starts[:2] == [1, 2]:
        notes.append("The ages start at 1, so they were read as the upper ends of their bands.")
        return [0.0, *starts[:-1]]
    if bare and all(start % 1 == 0.5 for start in starts[:-1]):
        notes.append("The ages were read as the middles of their bands.")
        first = max(starts[0] - (starts[1] - starts[0]) / 2, 0.0)
        return [first, *((earlier + later) / 2 for earlier, later in pairwise(starts))]
    for earlier, later in pairwise(spans):
        if earlier.end > earlier.start and not math.isclose(earlier.end, later.start):
            raise InputError(f"the age groups {earlier} and {later} overlap or leave a gap")
    return starts


def matrix_dataset(
    source: str, edges: Sequence[float], values: Array, daily: bool, notes: Sequence[str]
) -> Dataset:
    mixing = {
        "ages": list(edges),
        "values": [rounded(row) for row in values],
        "unit": "contacts_per_day" if daily else "per_pair",
    }
    summary = {
        "row_sums": values.sum(axis=1).tolist(),
        "dominant_eigenvalue": float(np.abs(np.linalg.eigvals(values)).max()),
    }
    return Dataset(source, {"mixing": mixing}, summary, tuple(notes))


def transposed(data: Dataset) -> Dataset:
    mixing = data.parameters["mixing"]
    daily, notes = mixing["unit"] == "contacts_per_day", [*data.notes, "The matrix was transposed."]
    turned = matrix_dataset(data.source, mixing["ages"], np.array(mixing["values"]).T, daily, notes)
    return replace(turned, selected=data.selected)


def _candidates(frames: Sequence[Frame]) -> list[_Found]:
    found: list[_Found] = []
    for frame in frames:
        pair = [] if len(age_headings(frame)) > 2 else _pair_columns(frame)
        found += _long(frame, *pair) if pair else _square(frame)
        if len(found) > limits.MAX_SERIES:
            raise InputError(f"the file holds more than {limits.MAX_SERIES:,} matrices")
    if not found:
        for frame in frames:
            frame.check()
        raise InputError(
            "no contact matrix was found. Give a square table, or three columns: "
            "the person's age, the contact's age, and contacts per day"
        )
    return found


def read_contacts(
    frames: Sequence[Frame], chooser: Chooser, edges: Sequence[float] | None = None
) -> Dataset:
    found = _candidates(frames)
    index = chooser.pick(
        [each.labels for each in found],
        lambda at: found[at].frame.context,
        lambda word: fold(word) in (DAILY, PATTERN),
    )
    frame = found[index].frame
    frame.check()
    layout = found[index].layout()
    notes = list(layout.notes)
    values = np.zeros((len(layout.cells),) * 2)
    for at, _ in np.ndenumerate(values):
        column, row = layout.cells[at[0]][at[1]]
        if (value := frame.value(column, row, notes)) is None:
            raise InputError(f"{frame.where(row)}: the matrix has no value under '{column.title}'")
        values[at] = value
    if not values.any():
        raise InputError("every entry of the matrix is zero")
    if edges is None:
        edges = _lower_edges(layout.spans, len(values), notes)
    elif len(edges) != len(values):
        raise InputError(
            f"must be {len(values)} lower edges, one for each band, not {len(edges)}", "ages"
        )
    if edges[0] > 0:
        notes.append(f"The bands start at age {edges[0]:g}; younger people join the first band.")
    busiest = values.sum(axis=1).max()
    likely = DAILY if DAILY_CONTACTS[0] < busiest < DAILY_CONTACTS[1] else PATTERN
    daily = chooser.decide("unit", [DAILY, PATTERN], likely) == DAILY
    if likely == PATTERN and not daily:
        notes.append(
            f"A row adds up to {busiest:,.4g}, so these are not daily contacts: they were read "
            "as a relative pattern of rates per pair."
        )
    return matrix_dataset("", [float(edge) for edge in edges], values, daily, notes)

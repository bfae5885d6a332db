"""A serosurvey's ages: their columns, their groups, and rows that only add up other rows."""

import math
import re
from itertools import pairwise, permutations

import numpy as np

from epilexis.data.reader import ages
from epilexis.data.reader.ages import AGE_UNIT, Span
from epilexis.data.reader.axes import age_columns
from epilexis.data.reader.cells import fold, is_aside, is_mean, is_missing, number, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.totals import adds_up, labelled_totals, unlabelled_total
from epilexis.inputs import limits
from epilexis.inputs.validation import quoted
from solvers.errors import InputError
from solvers.numerics.curves import Array

LEAVE_OUT, KEEP = "leave out", "keep"
APART, CUMULATIVE = "each group alone", "cumulative"
_PLAIN_AGE = r"((age|mid|midpoint|point|exact|in|years?|yrs?) ?)+"
_LOW, _HIGH = r"\b(min|from|start|low(er)?)\b", r"\b(max|to|end|up(per)?|high)\b"


def age_column(frame: Frame) -> Column | None:
    """Find the likeliest column of ages, or one that gives the same ages more exactly."""
    found = age_columns(frame) or [
        each
        for each in frame.columns
        if ages.names_age(each.name) and AGE_UNIT.search(words(each.name))
    ]
    if not found:
        first = frame.columns[0]
        return first if first.holds_ages and fold(first.name) in ("", "a") else None
    plain = [each for each in found if re.fullmatch(_PLAIN_AGE, words(each.name))]
    return max(
        [found[0], *plain], key=lambda each: (len(set(each.cells)), "mid" in fold(each.name))
    )


def _are_bounds(low: Column, high: Column) -> bool:
    """Whether two columns are groups' ends: by their names, or because the groups adjoin."""
    if re.search(_LOW, words(low.name)) and re.search(_HIGH, words(high.name)):
        return True
    pairs = {(number(a), number(b)) for a, b in zip(low.cells, high.cells, strict=True)}
    groups = sorted((a, math.inf if b is None else b) for a, b in pairs if a is not None)
    adjoin = all(later[0] - end in (0, 1) for (_, end), later in pairwise(groups))
    return adjoin and len(groups) > 2 and groups[1][0] < groups[1][1]


def age_bounds(frame: Frame, age: Column) -> tuple[Column, Column] | None:
    """Find the two columns that give each age group's ends, if there are such."""
    pairs = permutations(age_columns(frame)[:4], 2)
    return next(((a, b) for a, b in pairs if age in (a, b) and _are_bounds(a, b)), None)


def row_spans(frame: Frame, age: Column, rows: list[int]) -> dict[int, Span]:
    """Read each row's age, from one column or from the two that give its group's ends."""
    cells = {row: age.cells[row] for row in rows}
    if bounds := age_bounds(frame, age):
        low, high = (column.cells for column in bounds)
        cells = {row: f"{low[row]}-{'inf' if is_missing(high[row]) else high[row]}" for row in rows}
    elif frame.decimal_mark == ",":
        cells = {
            row: cell.replace(",", ".") if number(cell) else cell for row, cell in cells.items()
        }
    spans = ages.spans(cells.values())
    for row in (row for row in rows if cells[row] not in spans):
        raise InputError(f"{frame.where(row)}: {quoted(cells[row])} is not an age group")
    return {row: spans[cell] for row, cell in cells.items()}


def without_subtotals(pooled: dict[Span, Array], notes: list[str]) -> dict[Span, Array]:
    """Drop each group that only adds up narrower ones, and would count their people twice."""
    kept: dict[Span, Array] = {}
    groups = [span for span in pooled if span.start < span.end]
    if not groups or len(pooled) > limits.MAX_CURVE_POINTS:
        return pooled
    for span in sorted(pooled, key=lambda span: (span.end - span.start, -span.start)):
        inside = [each for each in kept if span.start <= each.start < span.end >= each.end]
        if len(inside) > 1 and np.array_equal(sum(kept[each] for each in inside), pooled[span]):
            notes.append(f"Ages {span} only add up other rows, and were left out.")
        else:
            kept[span] = pooled[span]
    groups = sorted(span for span in groups if span in kept)
    if any(later.start < earlier.end for earlier, later in pairwise(groups)):
        notes.append("Some age groups overlap. They were taken to hold different people.")
    return kept


def at_middles(pooled: dict[Span, Array], notes: list[str]) -> dict[float, Array]:
    """Place each group at its middle. A plain number is an age as it is."""
    closed = [span for span in pooled if span.start < span.end < math.inf]
    width = max(closed).end - max(closed).start if closed else 0.0
    starts = {span.start for span in closed}
    if any(span.end > span.start for span in pooled):
        notes.append("Each age group stands at its middle; an open one is as wide as the last.")
    elif not any(span.start % 1 for span in pooled):
        notes.append("Ages were taken as exact. If they are years completed, add 0.5 to each.")
    by_age: dict[float, Array] = {}
    for (start, end), counts in pooled.items():
        if end == math.inf:
            end = start + width
        elif start == end and start + 1 in starts:
            end = start + 1  # a single year among groups, as 0 is before 1-4
        by_age[(start + end) / 2] = by_age.get((start + end) / 2, 0.0) + counts
    return by_age


def in_years(frame: Frame, age: Column, notes: list[str]) -> Column:
    unit = AGE_UNIT.search(words(age.name))
    if not unit:
        return age
    notes.append(f"Ages were converted from {unit[1]}s.")
    per_year = {"month": 12, "week": 365 / 7, "day": 365}[unit[1]]
    cells = [
        f"{value / per_year:.6f}"
        if (value := number(cell)) is not None
        else f"{cell} {unit[1]}s"
        if ages.label(cell)
        else cell
        for cell in age.cells
    ]
    return Column(("age",), cells, age.position)


def _sums_its_neighbours(frame: Frame, age: Column, row: int, totals: list[int]) -> bool:
    """Whether a row adds up all the data, or the rows between it and the next total."""
    data = [each for each in range(len(frame.lines)) if each not in totals]
    above = max((each for each in totals if each < row), default=-1)
    below = min((each for each in totals if each > row), default=len(frame.lines))
    runs = data, range(above + 1, row), range(row + 1, below)
    return any(adds_up(frame, age, row, run) for run in runs)


def _is_next_age(age: Column, row: int) -> bool:
    """Whether a first or last row's age goes on from the others', as a sum or mean would not."""
    own = number(age.cells[row])
    others = [number(cell) or 0 for at, cell in enumerate(age.cells) if at != row]
    if own is None or own > limits.MAX_AGE or math.isclose(own, sum(others)):
        return False
    return own > max(others) if row else own < min(others)


def without_totals(frame: Frame, age: Column, chooser: Chooser, notes: list[str]) -> Frame:
    """Drop the rows that sum up others, which would count people twice. Ask where in doubt."""
    if asides := {
        row for row, cell in enumerate(age.cells) if is_aside(cell) and not ages.label(cell)
    }:
        at, frame = frame.columns.index(age), frame.without(asides)
        age = frame.columns[at]
    labels = labelled_totals(frame, age)
    rows = sorted(labels)[: limits.MAX_CURVE_POINTS]
    doubtful = [
        row
        for row in rows
        if not is_mean(labels[row])
        and ages.label(age.cells[row])
        and not _sums_its_neighbours(frame, age, row, rows)
    ]
    why = f"is labelled {quoted(labels[doubtful[0]])}, but is no sum of others" if doubtful else ""
    if not rows and (row := unlabelled_total(frame, age)) is not None:
        rows, doubtful = [row], [row] * _is_next_age(age, row)
        why = "is the sum of the others, so it may be their total"
    if doubtful:
        left = len(frame.lines) - len(rows)
        options = {LEAVE_OUT: f"{left:,} rows of data", KEEP: f"{left + len(doubtful):,} rows"}
        why = f"{frame.where(doubtful[0])} {why}"
        if chooser.decide("total row", options, None, why) == KEEP:
            rows = [row for row in rows if row not in doubtful]
    if not rows:
        return frame
    notes.append(f"Totals and means were left out: {', '.join(map(frame.where, rows[:5]))}.")
    return frame.without(set(rows))


def without_accumulation(
    pooled: dict[Span, Array], labels: list[str], chooser: Chooser
) -> dict[Span, Array]:
    """Ask whether groups such as <5, <10, <15 hold those before them, if their counts allow it."""
    nested = ages.one_sided(labels)
    spans = [span for span in map(ages.spans(labels).get, nested) if span and span in pooled]
    if len(spans) < 2:
        return pooled
    spans = spans[::-1] if spans[-1].end == math.inf else spans
    added = np.diff([pooled[span] for span in spans], axis=0, prepend=0.0)
    if (added[:, 0] < 0).any() or (added[:, 1] < np.maximum(added[:, 0], 1)).any():
        return pooled
    readings = {APART: pooled, CUMULATIVE: pooled | dict(zip(spans, added, strict=True))}
    options = {
        name: f"{sum(tested for _, tested in counts.values()):,.0f} people tested"
        for name, counts in readings.items()
    }
    why = f"the groups {nested[0]} and {nested[1]} may hold different people, or one the other"
    return readings[chooser.decide("counts", options, None, why)]

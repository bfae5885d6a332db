"""Serosurveys: counts by age, or one row for each person."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epilexis.data.importers.importing import described, encoding_notes
from epilexis.data.importers.survey_columns import (
    AGE_UNIT,
    SHARES,
    Outcome,
    age_bounds,
    age_column,
    is_reversed,
    outcomes,
    result_of,
    subgroups,
)
from epilexis.data.reader import ages
from epilexis.data.reader.ages import Span
from epilexis.data.reader.axes import age_headings
from epilexis.data.reader.cells import fold, is_aside, is_missing, number, words
from epilexis.data.reader.choosing import Chooser, sex_of
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame, read_frames
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import quoted
from solvers.errors import InputError
from solvers.numerics.curves import Array

POOLED = "all"


@dataclass(frozen=True, eq=False)
class Survey:
    """People `tested` and found `positive` at each distinct age, in order of age."""

    ages: Array
    positive: Array
    tested: Array
    source: str = ""
    notes: tuple[str, ...] = ()


def _chosen_rows(outcome: Outcome, age: Column, chooser: Chooser, notes: list[str]) -> list[int]:
    rows = list(range(len(age.cells)))
    for column, separate in subgroups(outcome, age):
        levels = sorted(
            {column.cells[row] or "(blank)" for row in rows if not is_aside(age.cells[row])}
        )
        # A row for both sexes already holds the others, so pooling would count people twice.
        has_total = any(sex_of(level) == "both" for level in levels)
        options = levels if has_total or len(levels) == 1 else [POOLED, *levels]
        why = f"the file holds several surveys, by '{column.title}'"
        level = chooser.decide(column.title, options, None if separate else options[0], why)
        if level in levels:
            rows = [row for row in rows if (column.cells[row] or "(blank)") == level]
        else:
            notes.append(f"All values of '{column.title}' were pooled.")
    return rows


def _count(frame: Frame, column: Column, row: int, notes: list[str]) -> float:
    value = frame.value(column, row, notes, whole=True)
    if value is None or value % 1 or value > limits.MAX_PEOPLE:
        raise InputError(
            f"{frame.where(row)}: {quoted(column.cells[row])} under '{column.title}' is not a "
            "number of people"
        )
    return value


def _share(frame: Frame, column: Column, row: int, notes: list[str]) -> float | None:
    share = frame.value(column, row, notes)
    mark = frame.decimal_mark or "."
    percent = "%" not in column.cells[row].partition("(")[0] and (
        "percent" in fold(column.name) or any((number(c, mark) or 0) > 1 for c in column.sample)
    )
    return share / 100 if share and percent else share


def _counts(outcome: Outcome, row: int, notes: list[str]) -> tuple[float, float] | None:
    """People positive and tested in one row; None if it has no result."""
    frame, columns = outcome.frame, outcome.columns
    if column := columns.get("result"):
        try:
            result = result_of(column.cells[row])
        except KeyError:
            raise InputError(
                f"{frame.where(row)}: {quoted(column.cells[row])} under '{column.title}' is not a "
                "result. Write 1 or 0, positive or negative, or NA"
            ) from None
        if column.cells[row] == "-" and "+" not in column.sample:
            result = None
        weight = _count(frame, columns["total"], row, notes) if "total" in columns else 1.0
        return None if result is None else (result * weight, weight)
    if all(is_missing(each.cells[row]) for each in columns.values()):
        return None
    used = {role: each for role, each in columns.items() if role not in SHARES}
    counts = {role: _count(frame, each, row, notes) for role, each in used.items()}
    total, negative = counts.get("total"), counts.get("negative")
    positive = counts.get("positive", counts.get("unnamed"))
    if positive is None and negative is not None and total is not None:
        positive = total - negative
    elif positive is None:
        role = next(each for each in SHARES if each in columns)
        if (share := _share(frame, columns[role], row, notes)) is None:
            return None
        positive = round((share if role == "share" else 1 - share) * (total or 0))
    # Where the total also holds equivocal results, those are left out.
    tested = (total or 0.0) if negative is None else positive + negative
    if not 0 <= positive <= tested <= (tested if total is None else total):
        raise InputError(f"{frame.where(row)}: the results add up to more than the number tested")
    return positive, tested


def _spans(frame: Frame, age: Column, rows: list[int]) -> dict[int, Span]:
    """Each row's age, from one column or from the two that give its group's ends."""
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


def _without_subtotals(pooled: dict[Span, Array], notes: list[str]) -> dict[Span, Array]:
    """A group that only adds up narrower ones would count their people twice."""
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


def _at_middles(pooled: dict[Span, Array], notes: list[str]) -> dict[float, Array]:
    """A plain number is an age as it is, and a group stands at its middle."""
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


def _in_years(frame: Frame, age: Column, notes: list[str]) -> Column:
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


def _survey(outcome: Outcome, age: Column, chooser: Chooser) -> tuple[Array, list[str]]:
    frame, notes = outcome.frame, []
    frame.check()
    names = {role: f"'{column.title}'" for role, column in outcome.columns.items()}
    read_as = {"unnamed": "positive", "total": "tested", "share": "share positive"}
    notes.append(
        f"Read {', '.join(f'{name} as {read_as.get(role, role)}' for role, name in names.items())}."
    )
    rows = _chosen_rows(outcome, age, chooser, notes)
    ageless = (
        {row for row in rows if is_missing(age.cells[row])}
        if "result" in outcome.columns
        else set()
    )
    age = _in_years(frame, age, notes)
    rows = frame.age_rows(age, [row for row in rows if row not in ageless])
    by_span: dict[Span, Array] = {}
    unclear = len(ageless)
    for row, span in _spans(frame, age, rows).items():
        if (counts := _counts(outcome, row, notes)) is None:
            unclear += 1
        elif counts[1]:
            by_span[span] = by_span.get(span, 0.0) + np.array(counts)
    if "result" in outcome.columns and is_reversed(outcome.columns["result"]):
        notes.append(f"A 1 or a yes under {names['result']} was read as seronegative.")
        by_span = {span: np.array([n - yes, n]) for span, (yes, n) in by_span.items()}
    pooled = _at_middles(_without_subtotals(by_span, notes), notes)
    if unclear:
        notes.append(f"Rows without an age or a clear result were left out: {unclear:,}.")
    if (newborn := pooled.pop(0.0, None)) is not None:
        notes.append(
            f"People of age 0 exactly, whom no force has had time to infect, were left out: "
            f"{newborn[1]:,.0f}."
        )
    if not pooled:
        raise InputError("the survey has nobody with an age and a result")
    if len(pooled) > limits.MAX_SURVEY_AGES:
        raise InputError(
            f"a survey may have at most {limits.MAX_SURVEY_AGES:,} distinct ages; round them"
        )
    return np.array([[years, *pooled[years]] for years in sorted(pooled)]).T, notes


def read_survey(source: Source, chooser: Chooser) -> Survey:
    frames = [
        frame.turned() if len(age_headings(frame)) > 2 else frame for frame in read_frames(source)
    ]
    aged = [(frame, age) for frame in frames if (age := age_column(frame))]
    found = [(outcome, age) for frame, age in aged for outcome in outcomes(frame, age)]
    if not found:
        for frame in frames:
            frame.check()
        has = ", ".join(
            column.title for column in max(frames, key=lambda f: len(f.lines)).columns[:15]
        )
        raise InputError(
            "a survey needs a column 'age', and either counts ('positive', with 'tested' or "
            "'negative') or one row for each person with a result of 1 or 0; titres need a cut-off "
            f"first. The file has: {has}"
        )
    labels = [{**each.frame.labels, "result": each.name} for each, _ in found]
    index = chooser.pick(labels, lambda at: "", lambda word: True, "surveys")
    outcome, age = found[index]
    (years, positive, tested), notes = _survey(outcome, age, chooser)
    chooser.finish(outcome.frame.context)
    notes += encoding_notes(frames)
    return Survey(years, positive, tested, described(source, chooser), tuple(notes))

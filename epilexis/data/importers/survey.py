"""Serosurveys: counts by age, or one row for each person."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epilexis.data.importers import survey_ages
from epilexis.data.importers.importing import described, encoding_notes
from epilexis.data.importers.survey_cells import (
    is_titre,
    results_at,
    titre_columns,
    with_pairs_apart,
)
from epilexis.data.importers.survey_columns import (
    Outcome,
    numbers_rows,
    outcomes,
    role_of,
    subgroups,
)
from epilexis.data.importers.survey_roles import SHARES, is_reversed, result_of
from epilexis.data.reader.ages import Span
from epilexis.data.reader.axes import age_headings
from epilexis.data.reader.cells import (
    fold,
    has_percent_sign,
    is_aside,
    is_missing,
    is_total,
    number,
    stated_scale,
)
from epilexis.data.reader.choosing import BLANK, Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame, UnclearColumns, read_frames
from epilexis.data.reader.matching import sex_of
from epilexis.data.reader.naming import Roles, named_columns
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import quoted
from solvers.errors import InputError
from solvers.numerics.curves import Array

COLUMNS = Roles(
    [
        ("positive", "tested"),
        ("positive", "negative"),
        ("negative", "tested"),
        ("prevalence", "tested"),
        ("result",),
        ("titre",),
    ],
    role_of,
)
PERCENTAGES, FRACTIONS = "percentages", "fractions"
POOLED = "all"
_WEIGHT = r"n|count|freq\w*|number|tested"


@dataclass(frozen=True, eq=False)
class Survey:
    """People `tested` and found `positive` at each distinct age, in order of age."""

    ages: Array
    positive: Array
    tested: Array
    source: str = ""
    notes: tuple[str, ...] = ()


class _Counts(NamedTuple):
    positive: float
    tested: float


class _Candidate(NamedTuple):
    outcome: Outcome
    age: Column
    notes: list[str]


def _chosen_rows(outcome: Outcome, age: Column, chooser: Chooser, notes: list[str]) -> list[int]:
    rows = list(range(len(age.cells)))
    dividing = list(subgroups(outcome, age))
    among = {each.column.title: [POOLED, *set(each.column.cells)] for each in dividing}
    for column, separate, has_total in dividing:
        levels = sorted({column.cells[r] or BLANK for r in rows if not is_aside(age.cells[r])})
        pooling = not (has_total and any(map(_is_everyone, levels))) and len(levels) != 1
        options = [POOLED] * pooling + [each for each in levels if not pooling or each != POOLED]
        why = f"the file holds several surveys, by '{column.title}'"
        default = None if separate else options[0]
        level = chooser.decide(column.title, options, default, why, among=among)
        if pooling and level == POOLED:
            notes.append(f"All values of '{column.title}' were pooled.")
        else:
            rows = [row for row in rows if (column.cells[row] or BLANK) == level]
    return rows


def _is_everyone(level: str) -> bool:
    return is_total(level) or sex_of(level) == "both"


def _count(frame: Frame, column: Column, row: int, notes: list[str]) -> float:
    value = frame.value(column, row, notes, whole=True)
    if value is None or value % 1 or value > limits.MAX_PEOPLE:
        raise InputError(
            f"{frame.where(row)}: {quoted(column.cells[row])} under '{column.title}' is not a "
            "number of people"
        )
    return value


def _share_scale(outcome: Outcome, rows: list[int], chooser: Chooser) -> float:
    """Find what the shares are out of: 100 or 1. It is 1 where counts make them needless."""
    frame, columns = outcome.frame, outcome.columns
    if len(set(columns) - set(SHARES)) > 1 or not set(columns) & set(SHARES):
        return 1.0
    column = next(columns[role] for role in SHARES if role in columns)
    plain = [row for row in rows if not has_percent_sign(column.cells[row])]
    shares = np.array([number(column.cells[r], frame.decimal_mark or ".") or 0 for r in plain])
    stated = stated_scale(column.name)
    if len(plain) < len(rows) or shares.max(initial=0) > 1 or stated not in (None, 100):
        return stated or 100.0
    if not stated:
        return 1.0
    # A spreadsheet stores a cell that shows 21.4% as 0.214. Counts are whole, which may tell.
    tested = np.array([number(columns["total"].cells[row]) or 0 for row in plain])
    digits = max((len(column.cells[row]) - 2 for row in plain), default=0)
    counts = shares * tested / 100
    if (np.abs(counts - counts.round()) <= 0.51 * tested / 10 ** min(digits + 2, 9)).all():
        return 100.0
    options = {
        name: f"{(shares * tested / scale).round().sum():,.0f} of {tested.sum():,.0f} people"
        for name, scale in ((PERCENTAGES, 100), (FRACTIONS, 1))
    }
    why = f"no value under '{column.title}' is above 1, so their scale is unclear"
    return 100.0 if chooser.decide("scale", options, None, why) == PERCENTAGES else 1.0


def _counts(outcome: Outcome, row: int, scale: float, notes: list[str]) -> _Counts | None:
    """Count the people in one row, or give None if it has no result. Shares are out of `scale`."""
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
        return None if result is None else _Counts(result * weight, weight)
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
        if (share := frame.value(columns[role], row, notes)) is None:
            return None
        share /= 1 if has_percent_sign(columns[role].cells[row]) else scale
        positive = round((share if role == "share" else 1 - share) * (total or 0))
    # Where the total also holds equivocal results, those are left out.
    tested = (total or 0.0) if negative is None else positive + negative
    if not 0 <= positive <= tested <= (tested if total is None else total):
        raise InputError(f"{frame.where(row)}: the results add up to more than the number tested")
    return _Counts(positive, tested)


def _by_age(outcome: Outcome, age: Column, chooser: Chooser, notes: list[str]) -> Array:
    """Add up the chosen rows, as three rows of an array: age, positive and tested."""
    frame = outcome.frame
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
    age = survey_ages.in_years(frame, age, notes)
    rows = frame.age_rows(age, [row for row in rows if row not in ageless])
    by_span: dict[Span, Array] = {}
    unclear = len(ageless)
    scale = _share_scale(outcome, rows, chooser)
    for row, span in survey_ages.row_spans(frame, age, rows).items():
        if (counts := _counts(outcome, row, scale, notes)) is None:
            unclear += 1
        elif counts.tested:
            by_span[span] = by_span.get(span, 0.0) + np.array(counts)
    if "result" in outcome.columns and is_reversed(outcome.columns["result"]):
        notes.append(f"A 1 or a yes under {names['result']} was read as seronegative.")
        by_span = {span: np.array([n - yes, n]) for span, (yes, n) in by_span.items()}
    if "result" not in outcome.columns:
        by_span = survey_ages.without_accumulation(by_span, [age.cells[r] for r in rows], chooser)
    pooled = survey_ages.at_middles(survey_ages.without_subtotals(by_span, notes), notes)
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
    return np.array([[years, *pooled[years]] for years in sorted(pooled)]).T


def _candidates(frame: Frame, chooser: Chooser, cutoff: float | None) -> list[_Candidate]:
    """Find what could be fitted in one table: titres if there is a cut-off, and else results."""
    notes: list[str] = []
    if age := survey_ages.age_column(frame):
        frame = survey_ages.without_totals(frame, age, chooser, notes)
    if not (age := survey_ages.age_column(frame)):
        return []
    if cutoff is None:
        found = outcomes(with_pairs_apart(frame, age, chooser), age)
    else:
        # A table of titres may say how many people had each.
        counts = [each for each in frame.columns if re.fullmatch(_WEIGHT, fold(each.name))]
        weights = {"total": counts[0]} if counts and not numbers_rows(counts[0]) else {}
        titres = titre_columns(frame, age)
        found = [Outcome(frame, each.title, {**weights, "result": each}) for each in titres]
    return [_Candidate(outcome, age, notes) for outcome in found]


def _nothing_to_fit(frames: list[Frame], cutoff: float | None) -> InputError:
    for frame in frames:
        frame.check()
    if cutoff is not None:
        return UnclearColumns("a cut-off needs a column 'age' and a column of titres")
    for frame in frames:
        age = survey_ages.age_column(frame)
        if titres := list(filter(is_titre, titre_columns(frame, age) if age else [])):
            return InputError(
                f"'{titres[0].title}' holds titres, and titres need a cut-off. Give the lowest "
                "that counts as positive (--cutoff)"
            )
    return UnclearColumns(
        "a survey needs a column 'age', and either counts ('positive', with 'tested' or "
        "'negative') or one row for each person, with a result of 1 or 0 or with a titre and a "
        "cut-off (--cutoff)"
    )


def read_survey(source: Source, chooser: Chooser, cutoff: float | None = None) -> Survey:
    """Read counts, results or, with the `cutoff` from which they are positive, titres."""
    frames = [
        frame.turned() if len(age_headings(frame)) > 2 else frame for frame in read_frames(source)
    ]
    with named_columns(frames, chooser, COLUMNS) as frames:
        found = [each for frame in frames for each in _candidates(frame, chooser, cutoff)]
        if not found:
            raise _nothing_to_fit(frames, cutoff)
    labels = [{**each.outcome.frame.labels, "result": each.outcome.name} for each in found]
    # A table's usual outcome stands for that table, and not for the file's others.
    led = [each.outcome.frame for each in found if each.outcome.usual]
    usual = [i for i, (each, *_) in enumerate(found) if each.usual or each.frame not in led]
    outcome, age, notes = found[chooser.pick(labels, lambda at: "", bool, "surveys", usual)]
    if cutoff is not None:
        results = results_at(outcome.frame, outcome.columns["result"], cutoff, notes)
        outcome = replace(outcome, columns=outcome.columns | {"result": results})
    years, positive, tested = _by_age(outcome, age, chooser, notes)
    chooser.finish(outcome.frame.context)
    notes += encoding_notes(frames)
    return Survey(years, positive, tested, described(source, chooser), tuple(notes))

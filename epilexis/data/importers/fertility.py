"""Fertility by age: rates per woman or per 1,000, births and women, or shares with a total."""

import math
import re
from collections.abc import Sequence

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.lifetable import BOYS_PER_GIRL, FEMALE_SHARE
from epilexis.data.reader.ages import Span
from epilexis.data.reader.axes import grouped, is_key
from epilexis.data.reader.cells import counted_in, fold, is_year, stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.measures import Table, tables
from epilexis.data.reader.points import check_no_age_skipped, complete
from epilexis.data.reader.series import NO_AGES, Series
from epilexis.scenarios.shapes import points
from solvers.errors import InputError
from solvers.numerics.curves import Array

Total = float | Sequence[Frame] | None  # children per woman, or a file of them

MEASURES = ("rate", "births", "share")  # in order of preference
PLAUSIBLE = (0.2, 13.0)  # children per woman
YEARLY, WHOLE_GROUP = "yearly", "whole group"
PER_PERSON = (
    f"The models have one sex, so births per woman were multiplied by {FEMALE_SHARE:.3f}, "
    f"the share of girls when {BOYS_PER_GIRL} boys are born per girl."
)
_TOTAL = r"\btfr\d*\b|total fertility|totferrt"
_NOT_SHARED = ("measure", "sheet", "column", "unit")  # with a file of totals
_PHRASES = {
    "other": r"\b(cpfr|ccfr|cumulative|asfr[1-5]p?|error|lower|upper|mean age|crude|general)\b",
    "total": _TOTAL,
    "share": r"pasfr|percent|\b(shares?|proportions?|distribution|pattern)\b",
    "rate": r"asfr|fertility|fecond|fecund|geburtenziffer|\brates?\b|"
    r"births per|^n?[fm] ?x$|^(beta|β)$",
    "births": r"\b(births?|naissances|nacimientos|geburten|lebendgeborene|b ?x)\b",
    "women": r"\b(women|females?|exposures?|population|pop|[wpe] ?x)\b",
}


def role(text: str) -> str:
    key = fold(text)
    return next((name for name, pattern in _PHRASES.items() if re.search(pattern, key)), "")


def _edges(spans: Sequence[Span], notes: list[str]) -> Array:
    """Groups such as <20 and 45+ are as wide as their neighbours, as demographers count them."""
    starts = np.array([span.start for span in spans])
    first, last = spans[0], spans[-1]
    steps = np.diff(starts)
    if all(span.start == span.end for span in spans) and (starts % 1 == 0.5).all():
        notes.append("The ages were read as the middles of their groups.")
        return np.append(starts - np.append(steps[0], steps) / 2, starts[-1] + steps[-1] / 2).clip(
            0
        )
    check_no_age_skipped(spans)
    if first.start == 0 and first.end > 10 and len(steps) > 1:
        starts[0] = max(first.end - steps[1], 0.0)
    closed = last.start < last.end < math.inf
    return np.append(starts, last.end if closed else 2 * starts[-1] - starts[-2])


def _values(series: Series, notes: list[str]) -> tuple[list[Span], Array]:
    found = [
        point
        for point in series.points(notes)
        # Tables leave ages blank at which hardly anyone gives birth.
        if point.value is not None
        or (point.span.start < 50 and max(point.span.end, point.span.start + 1) > 15)
    ]
    spans, values = complete(found, f"'{series.name}'" if series.name else "the table")
    return spans, np.array(values)


def _births_per_woman(table: Table, spans: list[Span], births: Array, notes: list[str]) -> Array:
    for series in table.having("women"):
        others, women = _values(series, notes)
        by_span = dict(zip(others, women, strict=True))
        if all(by_span.get(span) for span in spans):
            notes.append(f"Read as births over '{series.name}'.")
            return births / [by_span[span] * counted_in(series.name) for span in spans]
    raise InputError("counts of births need the number of women at the same ages beside them")


def _is_shares(series: Series, values: Array, chooser: Chooser) -> bool:
    total = values.sum()
    whole = abs(total / 100 - 1) < 0.006 or abs(total - 1) < 0.002
    if series.role == "share":
        if not (whole or abs(total - 1) < 0.02 or abs(total - 100) < 2):
            raise InputError(f"'{series.name}' holds shares, but they add up to {total:.4g}")
        return True
    if not whole or stated_scale(series.name) == 1e3:
        return False
    said = role(" ".join([series.frame.context, words(series.frame.context)]))
    default = (
        "shares"
        if total > 50 or said == "share"
        else "rates"
        if "rate" in (series.role, said)
        else None
    )
    why = "the values add up to 1, so they may be births per woman or shares of a total"
    return chooser.decide("measure", ["rates", "shares"], default, why) == "shares"


def _covers_whole_groups(series: Series, values: Array, chooser: Chooser) -> bool:
    """Some offices give each age group's part of total fertility, and their total shows it.

    But anyone may add up a column of yearly rates, and then its size must tell.
    """
    total = series.beside(_TOTAL) or series.beside("^total$")
    if not total or abs(values.sum() / total - 1) > 0.02:
        return False
    children = total / 1e3 if total > PLAUSIBLE[1] else total
    likely = YEARLY if children < 0.6 else None
    if series.beside(_TOTAL) or children > 1.8:
        likely = WHOLE_GROUP
    why = "the values add up to the total beside them, so they may not be yearly rates"
    return chooser.decide("unit", [YEARLY, WHOLE_GROUP], likely, why) == WHOLE_GROUP


def _counted_share(series: Series, chooser: Chooser) -> float:
    """The share of a woman's children that the rates count."""
    name = fold(series.name)
    halved = bool(re.search(r"per person|daughters|female births", name))
    if re.fullmatch(r"n?m ?x", name):
        why = f"'{series.name}' may count all of a woman's children, or only her daughters"
        halved = chooser.decide("measure", ["children", "daughters"], None, why) == "daughters"
    return FEMALE_SHARE if halved else 1.0


def _per_woman(series: Series, rates: Array, widths: Array, notes: list[str]) -> Array:
    children = rates @ widths
    scales = [stated_scale(series.name) or 1.0, stated_scale(series.frame.context) or 1.0, 1e3]
    for scale in scales:
        if PLAUSIBLE[0] < children / scale < PLAUSIBLE[1]:
            notes.append(
                f"Read as births per {f'{scale:,.0f} women' if scale > 1 else 'woman'} a year."
            )
            return rates / scale
    raise InputError(
        f"the values add up to {children:.4g} over all ages, which is no total fertility, "
        "either per woman or per 1,000 women"
    )


def _stated_total(table: Table, series: Series) -> float | None:
    for each in table.having("total"):
        values = {point.value for point in each.points([])} - {None}
        if len(values) == 1:
            return values.pop()
    return series.beside(_TOTAL)


def _by_age(table: Table, chooser: Chooser, total: Total) -> Dataset:
    has_women = bool(table.having("women"))
    offered = [each for name in MEASURES for each in table.having(name)] or table.having("")
    offered = [each for each in offered if each.role != "births" or has_women] or offered
    named = {each.name or "values": each for each in offered}
    rivals = [each for each in offered if each.role == offered[0].role]
    if len(named) < len(rivals):
        raise InputError("several columns have the same heading; name each by its year or place")
    default = next(iter(named)) if len(rivals) == 1 else None
    series = named[chooser.decide("column", list(named), default, "several columns hold fertility")]
    notes: list[str] = []
    spans, values = _values(series, notes)
    edges = _edges(spans, notes)
    widths = np.diff(edges)
    middles, births = edges[:-1] + widths / 2, values * widths
    if widths.min() <= 0 or not 0.9 * births.sum() < births[(middles > 10) & (middles < 60)].sum():
        raise InputError("this is not a table of fertility: its births are not at ages 10 to 60")
    if series.role == "births":
        values = _births_per_woman(table, spans, values * counted_in(series.name), notes)
    if series.role != "births" and _is_shares(series, values, chooser):
        children = _total(total, chooser) or _stated_total(table, series)
        if not children:
            raise InputError(
                "the table holds shares of total fertility by age, not rates, so it needs that "
                "total. Give the number of children per woman (--total)"
            )
        notes.append(f"Read as shares of a total of {children:g} children per woman.")
        rates = values / values.sum() * children / widths
    else:
        if widths.max() > 1 and _covers_whole_groups(series, values, chooser):
            notes.append("Each value was read as the births over its whole age group.")
            values = values / widths
        rates = _per_woman(series, values / _counted_share(series, chooser), widths, notes)
        if children := _total(total, chooser):
            notes.append(
                f"The rates added up to {rates @ widths:.3f}, and were scaled to {children:g}."
            )
            rates = rates * children / (rates @ widths)
    if edges[0] > 18 or edges[-1] < 40:
        notes.append(f"Fertility is zero outside the table's ages, {edges[0]:g} to {edges[-1]:g}.")
    curve = fertility_curve(edges, rates * FEMALE_SHARE)
    summary = {"total_fertility": float(rates @ widths)}
    return Dataset("", {"fertility": curve}, summary, (*notes, PER_PERSON))


def fertility_curve(edges: Array, rates: Array) -> dict[str, object]:
    """Steps between the edges, and zero outside them."""
    before = [0.0] if edges[0] > 0 else []
    return points([*before, *edges], [*before, *rates, 0.0], "step")


def _total(total: Total, chooser: Chooser) -> float | None:
    if isinstance(total, Sequence):
        # The same country and period, however the first file's were chosen.
        labels = [label for name, label in chooser.selected.items() if name not in _NOT_SHARED]
        return _read_total(total, Chooser([*labels, *chooser.rest()]), trusted=True)
    if total is not None and not 0 < total < PLAUSIBLE[1]:
        raise InputError(f"must be children per woman, from 0 to {PLAUSIBLE[1]:g}", "total")
    return total


def _read_total(frames: Sequence[Frame], chooser: Chooser, trusted: bool = False) -> float:
    """One figure from a table of total fertility by country or year."""
    found: list[tuple[dict[str, str], Frame, Column, int]] = []
    for frame in frames:
        named = [each for each in frame.columns if each.numeric and role(each.name) == "total"]
        dated = [each for each in frame.columns if each.numeric and is_year(each.name)]
        values = named or dated
        keys = [each for each in frame.columns if each not in values and is_key(each)]
        rows = range(len(frame.lines))
        for labels, members in grouped(keys, rows, [0] * len(rows)) if values else ():
            for column in values if len(members) == 1 else ():
                name = "column" if named else "year"
                found.append(
                    ({**frame.labels, **labels, name: column.name}, frame, column, members[0])
                )
    if not found:
        raise InputError(
            "no total fertility was found in the file of totals" if trusted else NO_AGES
        )
    index = chooser.pick([each[0] for each in found], lambda at: found[at][1].context)
    labels, frame, column, row = found[index]
    measures = [
        label for name, label in labels.items() if re.search("indicator|series", fold(name))
    ]
    if measures and not any(re.search(f"{_TOTAL}|fertil", fold(label)) for label in measures):
        raise InputError(f"'{measures[0]}' is not total fertility")
    frame.check()
    total = frame.value(column, row, [])
    if total is None or not PLAUSIBLE[0] < total < PLAUSIBLE[1]:
        raise InputError(f"{frame.where(row)}: '{column.cells[row]}' is no total fertility")
    return total


def read_fertility(frames: Sequence[Frame], chooser: Chooser, total: Total = None) -> Dataset:
    try:
        found = tables(frames, role, MEASURES)
    except InputError as error:
        if error.reason != NO_AGES:
            raise
        summary = {"total_fertility": _read_total(frames, chooser)}
        note = "The file has no ages. Read as total fertility, it rescales a scenario's curve."
        return Dataset("", {}, summary, (note, PER_PERSON))
    index = chooser.pick(
        [table.labels for table in found],
        lambda at: found[at].context,
        lambda word: (
            isinstance(total, Sequence)
            or role(word)
            or word in ("children", "daughters", YEARLY, WHOLE_GROUP)
        ),
    )
    return _by_age(found[index], chooser, total)

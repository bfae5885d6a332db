"""Fertility by age: rates per woman or per 1,000, births and women, or shares with a total."""

import math
import re
from collections.abc import Sequence

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.importers.life_scale import scale_name
from epilexis.data.importers.total_fertility import PLAUSIBLE, TOTAL, Total, given_total, read_total
from epilexis.data.lifetable import BOYS_PER_GIRL, FEMALE_SHARE
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import counted_in, fold, stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.edges import READINGS, described, possible_starts
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.measures import Table, tables
from epilexis.data.reader.naming import Roles
from epilexis.data.reader.points import check_no_age_skipped, complete
from epilexis.data.reader.series import NO_AGES, Series
from epilexis.scenarios.shapes import points
from solvers.errors import InputError
from solvers.numerics.curves import Array

MEASURES = ("rate", "births", "share")  # in order of preference
USUAL = (0.7, 8.9)  # nearly every country and year
SCALES = (1.0, 1e2, 1e3, 1e4, 1e5)
YEARLY, WHOLE_GROUP = "yearly", "whole group"
PER_PERSON = (
    f"The models have one sex, so births per woman were multiplied by {FEMALE_SHARE:.3f}, "
    f"the share of girls when {BOYS_PER_GIRL} boys are born per girl."
)
_PHRASES = {
    "other": r"\b(cpfr|ccfr|cumulative|asfr[1-5]p?|error|lower|upper|mean age|crude|general)\b",
    "total": TOTAL,
    "share": r"pasfr|percent|\b(shares?|proportions?|distribution|pattern)\b",
    "rate": r"asfr|fertility|fecond|fecund|geburtenziffer|\brates?\b|"
    r"births per|^n?[fm] ?x$|^(beta|β)$",
    "births": r"\b(births?|naissances|nacimientos|geburten|lebendgeborene|b ?x)\b",
    "women": r"\b(women|females?|exposures?|population|pop|[wpe] ?x)\b",
}


def role(text: str) -> str:
    """Name the measure that a heading is for, with `BirthRate` read as two words."""
    key = f"{words(text)}\n{fold(text)}"
    return next((name for name, pattern in _PHRASES.items() if re.search(pattern, key, re.M)), "")


COLUMNS = Roles([("rate",), ("births", "women"), ("share",)], lambda column: role(column.name))


def _starts(spans: Sequence[Span], chooser: Chooser) -> Array:
    """Give the groups' lower edges. Bare numbers that start late may be their middles or ends."""
    labels = [span.start for span in spans]
    step = labels[1] - labels[0]
    if step <= 1 or labels[0] % 0.5 or any(span.end > span.start for span in spans):
        return np.array(labels)
    if labels[0] % 1 or (labels[0] <= 15 and labels[1] % 5 == 0):
        return np.array(labels)
    readings = possible_starts(labels, max(labels[0] - step + (labels[0] % 5 == 4), 0))
    options = {name: described(starts) for name, starts in readings.items()}
    why = f"the ages {labels[0]:g}, {labels[1]:g} … may be where the groups start or where they end"
    return np.array(readings[chooser.decide("labels", options, None, why)])


def _edges(spans: Sequence[Span], chooser: Chooser, notes: list[str]) -> Array:
    """Give the groups' edges. To demographers, <20 and 45+ are as wide as their neighbours."""
    starts = _starts(spans, chooser)
    first, last = spans[0], spans[-1]
    steps = np.diff(starts)
    if all(span.start == span.end for span in spans) and (starts % 1 == 0.5).all():
        notes.append("The ages were read as the middles of their groups.")
        lower = starts - np.append(steps[0], steps) / 2
        return np.append(lower, starts[-1] + steps[-1] / 2).clip(0)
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


def _is_shares(series: Series, values: Array, widths: Array, chooser: Chooser) -> bool:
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
    as_rates = _children(values @ widths / (1e3 if total > 50 else 1))
    options = {"rates": as_rates, "shares": "the pattern by age, for a total that you give"}
    return chooser.decide("measure", options, default, why) == "shares"


def _covers_whole_groups(series: Series, values: Array, widths: Array, chooser: Chooser) -> bool:
    """Whether each value is its group's part of total fertility, as a total beside them shows.

    But anyone may add up a column of yearly rates, and then its size must tell.
    """
    total = series.beside(TOTAL) or series.beside("^total$")
    if not total or abs(values.sum() / total - 1) > 0.02:
        return False
    children = total / 1e3 if total > PLAUSIBLE[1] else total
    likely = YEARLY if children < 0.6 else None
    if series.beside(TOTAL) or children > 1.8:
        likely = WHOLE_GROUP
    why = "the values add up to the total beside them, so they may not be yearly rates"
    options = {
        YEARLY: _children(values @ widths * children / total),
        WHOLE_GROUP: _children(children),
    }
    return chooser.decide("unit", options, likely, why) == WHOLE_GROUP


def _counted_share(series: Series, total: float | Array, chooser: Chooser) -> float:
    """Find the share of a woman's children that rates count, which add up to `total`."""
    name = fold(series.name)
    halved = bool(re.search(r"per person|daughters|female births", name))
    if re.fullmatch(r"n?m ?x", name):
        why = f"'{series.name}' may count all of a woman's children, or only her daughters"
        total /= 1e3 if total > PLAUSIBLE[1] else 1
        options = {"children": _children(total), "daughters": _children(total / FEMALE_SHARE)}
        halved = chooser.decide("measure", options, None, why) == "daughters"
    return FEMALE_SHARE if halved else 1.0


def _scale(series: Series, children: float, chooser: Chooser) -> float:
    """Find how many women the rates are for, given what they add up to over all ages."""
    fitting = [scale for scale in SCALES if PLAUSIBLE[0] < children / scale < PLAUSIBLE[1]]
    stated = [1.0] if series.in_percent or series.role == "births" else []
    stated += [stated_scale(series.name) or 1.0, stated_scale(series.frame.context) or 1.0]
    if said := next((scale for scale in stated if scale in fitting), None):
        return said
    # Rates are nearly always per 1,000, and other large numbers may be counts of births.
    usual = [scale for scale in fitting if USUAL[0] < children / scale < USUAL[1]] or fitting
    sure = usual == [1e3] or (len(usual) == 1 and series.role == "rate" and 1e3 not in fitting)
    by_name = {scale_name(scale): scale for scale in sorted({*fitting, 1e3})}
    options = {name: _children(children / scale) for name, scale in by_name.items()}
    default, why = scale_name(usual[0]) if sure else None, "the scale of the birth rates is unclear"
    if (scale := by_name[chooser.decide("scale", options, default, why)]) not in fitting:
        raise InputError(
            f"the values add up to {children:.4g} over all ages, which is no total fertility, "
            "either per woman or per 1,000 women"
        )
    return scale


def _children(total: float | Array) -> str:
    return f"{total:.3g} children per woman"


def _stated_total(table: Table, series: Series) -> float | None:
    for each in table.having("total"):
        values = {point.value for point in each.points([])} - {None}
        if len(values) == 1:
            return values.pop()
    return series.beside(TOTAL)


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
    edges = _edges(spans, chooser, notes)
    widths = np.diff(edges)
    middles, births = edges[:-1] + widths / 2, values * widths
    if widths.min() <= 0 or not 0.9 * births.sum() < births[(middles > 10) & (middles < 60)].sum():
        raise InputError("this is not a table of fertility: its births are not at ages 10 to 60")
    if series.role == "births":
        values = _births_per_woman(table, spans, values * counted_in(series.name), notes)
    if series.role != "births" and _is_shares(series, values, widths, chooser):
        children = given_total(total, chooser) or _stated_total(table, series)
        if not children:
            raise InputError(
                "the table holds shares of total fertility by age, not rates, so it needs that "
                "total. Give the number of children per woman (--total)"
            )
        notes.append(f"Read as shares of a total of {children:g} children per woman.")
        rates = values / values.sum() * children / widths
    else:
        if widths.max() > 1 and _covers_whole_groups(series, values, widths, chooser):
            notes.append("Each value was read as the births over its whole age group.")
            values = values / widths
        values = values / _counted_share(series, values @ widths, chooser)
        scale = _scale(series, float(values @ widths), chooser)
        notes.append(
            f"Read as births per {f'{scale:,.0f} women' if scale > 1 else 'woman'} a year."
        )
        rates = values / scale
        if children := given_total(total, chooser):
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
    """Write rates as steps between the edges, and zero outside them."""
    before = [0.0] if edges[0] > 0 else []
    return points([*before, *edges], [*before, *rates, 0.0], "step")


def read_fertility(frames: Sequence[Frame], chooser: Chooser, total: Total = None) -> Dataset:
    try:
        found = tables(frames, role, MEASURES)
    except InputError as error:
        if error.reason != NO_AGES:
            raise
        summary = {"total_fertility": read_total(frames, chooser)}
        note = "The file has no ages. Read as total fertility, it rescales a scenario's curve."
        return Dataset("", {}, summary, (note, PER_PERSON))
    index = chooser.pick(
        [table.labels for table in found],
        lambda at: found[at].context,
        lambda word: (
            isinstance(total, Sequence)
            or role(word)
            or stated_scale(word)
            or word in ("children", "daughters", YEARLY, WHOLE_GROUP, *READINGS)
        ),
    )
    return _by_age(found[index], chooser, total)

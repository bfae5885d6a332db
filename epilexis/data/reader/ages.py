"""Ages as tables label them: 7, <1, 15-19, 0 to 4, [0,5), 85+, Y_GE85, 6-11 months."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from epilexis.data.reader.cells import number, unaccented, words
from epilexis.inputs.limits import MAX_AGE

_N = r"(\d{1,3}(?:\.\d+)?)"
_FILLER = re.compile(
    r"(?<![a-z])(?:age ?groups?|aged?s?|years?|yrs?|yo|y|old|of|from|de|von|ans?|anos?|anni|"
    r"jahren?|jaar|ar|lat|x)(?![a-z])|[歳岁세]|лет|года?"
)
AGE_UNIT = re.compile(r"\b(month|week|day)s?\b")
_UNITS = {r"months?|mos?|mths?|m": 12.0, r"weeks?|wks?": 365 / 7, r"days?": 365.0}
_RANGE = re.compile(rf"{_N} ?(?:-+|to|a|bis|tot|till|and|\.\.|(?= )) ?(<|under|unter)? ?{_N}")
_ENDLESS = r"\+? ?(?:inf(?:inity|ty)?|∞|na|omega|ω|max)|\+|\.\.\.?"
_INTERVAL = re.compile(rf"([\[(\]]) ?{_N} ?[,;-] ?(?:{_N}|{_ENDLESS})? ?([\])\[])")
_BELOW = re.compile(
    rf"(?:<|lt|under|below|(?:less|younger) than|unter|moins|menos|menor(?:es)?) ?{_N}"
)
_UP_TO = re.compile(
    rf"(?:<=|=<|≤|le|up ?to|to|bis|hasta|-) ?{_N}|{_N} ?(?:and|or|&) (?:under|less|younger|below)"
)
_OPEN = re.compile(
    rf"(?:>=?|≥|ge|gt|ab|uber|desde|over|above|more than) ?{_N}|{_N} ?(?:\+|p|plus|over|以上|"
    rf"(?:-|to) ?(?:{_ENDLESS}|w)|"
    r"(?:and|or|&|et|ou|und|oder|o|e|of|en)? ?"
    r"(?:over|older|above|more|up|plus|mehr|alter|mas|mais|piu|oltre|ouder|\+))"
)
# What a spreadsheet makes of three common labels, taking them for dates.
_DATES = {
    **dict.fromkeys(("1-apr", "01-apr", "4-jan", "04-jan"), "1-4"),
    **dict.fromkeys(("5-sep", "05-sep", "9-may", "09-may"), "5-9"),
    **dict.fromkeys(("oct-14", "14-oct", "1-oct-2014", "1-oct-1914"), "10-14"),
}
_NAME = re.compile(
    r"\b(ages?|age(grp|group|band|class|cat|yrs?|years)\w*|alter\w*|edad\w*|eta|idade|leeftijd\w*|"
    r"wiek|alder|ika|vek|возраст)\b|年齢|年龄|연령|^x( years?)?$"
)


@dataclass(frozen=True)
class Label:
    """An age label as written. `end` is exclusive, but `spans` settles two forms by the others.

    A `range` like 0-4 may or may not include its end. A `dash` like 12- may be the first group,
    the last, or one that runs to the next.
    """

    form: Literal["bare", "range", "exact", "dash"]
    start: float
    end: float
    unit: float = 1.0  # of them in a year
    start_given: bool = True  # unlike <5


class Span(NamedTuple):
    """Ages from `start` up to `end`. A bare number has no width; an open group ends at infinity."""

    start: float
    end: float

    def __str__(self) -> str:
        if self.end == math.inf:
            return f"{self.start:g}+"
        return f"{self.start:g}" if self.start == self.end else f"{self.start:g} to {self.end:g}"


def names_age(heading: str) -> bool:
    return bool(_NAME.search(words(heading)))


def _parse(text: str, unit: float) -> Label | None:
    if re.fullmatch(_N, text):
        return Label("bare", float(text), float(text), unit)
    if match := _RANGE.fullmatch(text):
        return Label("exact" if match[2] else "range", float(match[1]), float(match[3]), unit)
    if match := _INTERVAL.fullmatch(text):
        closed = match[1] + match[4] == "[]" and match[3]
        return Label(
            "range" if closed else "exact", float(match[2]), float(match[3] or "inf"), unit
        )
    if match := _BELOW.fullmatch(text):
        return Label("exact", 0.0, float(match[1]), unit, start_given=False)
    if match := re.fullmatch(rf"{_N} ?-", text):
        return Label("dash", float(match[1]), float(match[1]), unit)
    if (match := _UP_TO.fullmatch(text)) and (match[1] or match[2]):
        return Label("range", 0.0, float(match[1] or match[2]), unit, start_given=False)
    if match := _OPEN.fullmatch(text):
        return Label("exact", float(match[1] or match[2]), math.inf, unit)
    return None


@lru_cache(maxsize=1 << 14)
def label(cell: str) -> Label | None:
    if len(cell) > 40:
        return None
    if (value := number(cell)) is not None:
        return Label("bare", value, value) if 0 <= value <= MAX_AGE else None
    mistaken = _DATES.get(cell.lower()) or _DATES.get(re.sub(r"-\d{4}$", "", cell))
    text = unaccented(mistaken or cell).replace("_", " ")
    text = text.partition(" / ")[0]  # the same again in a second language
    text = re.sub(r"^\[(\d+(?=\])|\d+\+|<\d+)[\])]$", r"\1", text)
    # R rewrites the headings 0-4 and 75+ as X0.4 and X75.
    text = re.sub(r"^x(\d+)\.$", r"\1+", re.sub(r"^x\.?(\d+)\.(\d+)\.?$", r"\1-\2", text))
    text = _FILLER.sub(" ", re.sub(r"\bage(?=lt)", "", text))
    unit = 1.0
    for pattern, per_year in _UNITS.items():
        text, found = re.subn(rf"(?<![a-z])(?:{pattern})(?![a-z])", " ", text)
        unit = per_year if found else unit
    parsed = _parse(" ".join(text.rstrip("*. ").split()), unit)
    valid = parsed and parsed.start <= parsed.end and parsed.start / unit <= MAX_AGE
    return parsed if valid else None


def is_group(cell: str) -> bool:
    """Whether a cell is an age label that could not be mistaken for a plain number."""
    return number(cell) is None and label(cell) is not None


def _without_dashes(labels: dict[str, Label]) -> dict[str, Label]:
    """Settle labels such as 12-: alone at the start it ends a group, and else it starts one."""
    dashed = {cell: each for cell, each in labels.items() if each.form == "dash"}
    starts = sorted({each.start for each in labels.values()})
    for cell, each in dashed.items():
        if len(dashed) == 1 and each.start == starts[0] > 0:
            dashed[cell] = replace(each, form="range", start=0.0)
        else:
            end = next((start for start in starts if start > each.start), math.inf)
            dashed[cell] = replace(each, form="exact", end=end)
    return labels | dashed


def one_sided(cells: Iterable[str]) -> list[str]:
    """Find labels that name groups by one edge alone, as <5, <10, <15 or 0+, 5+, 10+ do.

    They come in order of age. None are found if another label lies among them.
    """
    labels = {cell: found for cell in set(cells) if (found := label(cell))}
    ends = {cell: each.end / each.unit for cell, each in labels.items() if not each.start_given}
    starts = {cell: each.start / each.unit for cell, each in labels.items() if cell not in ends}
    if len(set(ends.values())) > 1 and min(starts.values(), default=math.inf) >= max(ends.values()):
        return sorted(ends, key=ends.__getitem__)
    opened = {cell: start for cell, start in starts.items() if labels[cell].end == math.inf}
    rest = [each for cell, each in labels.items() if cell not in opened]
    if len(set(opened.values())) > 1 and all(
        each.end / each.unit <= min(opened.values()) for each in rest
    ):
        return sorted(opened, key=opened.__getitem__)
    return []


def spans(cells: Iterable[str]) -> dict[str, Span]:
    """Give the span of each label. 0-4, 5-9 include their ends, and 0-5, 5-10 do not.

    Groups that are named by one edge alone reach to their neighbours.
    """
    labels = _without_dashes({cell: found for cell in set(cells) if (found := label(cell))})
    starts = {each.start for each in labels.values()}
    ranges = [each for each in labels.values() if each.form == "range" and each.start < each.end]
    touching = sum(each.end in starts for each in ranges)
    inclusive = sum(each.end + 1 in starts for each in ranges)
    # In 0-1, 1-2, 2-3 both counts are high; in 0-4, 5-9 beside single years, too.
    widths_round = sum((each.end - each.start) % 5 == 4 for each in ranges)
    includes_end = touching < inclusive or not touching or 2 * widths_round > len(ranges)
    if all(not each.start_given and each.end % 5 == 0 for each in ranges) and len(ranges) > 1:
        includes_end = False  # up to 5, up to 10
    found_spans = {}
    for cell, each in labels.items():
        whole = each.form == "range" and each.end.is_integer()
        infants = (each.start, each.end) == (0, 1) and 1 in starts  # 0-1 before 1-4
        end = each.end + (whole and not infants and (includes_end or each.start == each.end))
        if each.form == "range" and not whole and round(each.end % 1, 2) in (0.9, 0.99):
            end = math.ceil(end)
        found_spans[cell] = Span(each.start / each.unit, end / each.unit)
    ends = {each.end for each in found_spans.values() if each.start < each.end}
    for cell, span in found_spans.items():  # >64 after 60-64 starts at 65
        if span.end == math.inf and span.start + 1 in ends and span.start not in ends:
            found_spans[cell] = Span(span.start + 1, math.inf)
    nested = {cell: found_spans[cell] for cell in one_sided(labels)}
    edges = sorted({edge for span in nested.values() for edge in span})
    for cell, (start, end) in nested.items():
        if end == math.inf:
            found_spans[cell] = Span(start, edges[edges.index(start) + 1])
        else:
            found_spans[cell] = Span(edges[max(edges.index(end) - 1, 0)], end)
    return found_spans

"""Cells that need reading before they are counts or results: `9 (21.4)`, and titres."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epilexis.data.importers.survey_roles import (
    ABOUT_PEOPLE,
    PERCENT,
    ROLES,
    SHARES,
    heading_of,
    holds_counts,
    holds_results,
    result_of,
    subject_of,
)
from epilexis.data.reader import ages
from epilexis.data.reader.axes import is_key
from epilexis.data.reader.cells import is_missing, number, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.frames import Frame
from epilexis.inputs.validation import quoted
from solvers.errors import InputError

COUNT, PERCENTAGE, TESTED = "counts", "percentages", "tested"
# A number, then one in brackets that is not the start of an interval or a fraction.
_PAIR = re.compile(
    r"(\d[\d.,' ]*?%?) ?[(\[](?:[nN] ?= ?)?(\d+(?:[.,]\d+)? ?%?)(?:[)\]]|[;,] .*[-to,]|;).*"
)
_SPREAD = r"\b(se|sd|error|ci)\b"
_TITRE_NAME = (
    r"tit(re|er|ulo)|\b(m?[iu]{1,2} ?m?l|od\d*|optical|ratio|index|elisa|prnt\d*|hai?|mfi|level)\b|"
    r"[ui]{2} ?ml|uml|concentr|konzentr|antibod|antikorper|anticorps|ig ?[gma]\b"
)
_TITRE = re.compile(r"(<=|>=|[<>≤≥])? ?(?:1 ?[:/] ?)?(.+)")


def _agree(counts: Column, percents: Column, totals: Column) -> bool:
    """Whether each count is that share of its total, but for rounding and a misprint."""
    agreeing = []
    for count, percent, total in zip(counts.cells, percents.cells, totals.cells, strict=True):
        percent = percent.rstrip("% ").replace(",", ".")
        part, share, whole = number(count), number(percent), number(total)
        if part is not None and share is not None and whole:
            digit = 10.0 ** -len(percent.partition(".")[2])
            agreeing.append(
                [abs(100 * part / whole - share) <= digit, abs(part / whole - share) <= digit < 0.1]
            )
    return bool(agreeing) and bool(np.mean(agreeing, axis=0).max() > 0.8)


def _with_role(column: Column, role: str) -> Column:
    """Rewrite a heading to have this role and no other, and keep the infection that it names."""
    *upper, last = (subject_of(words(each)) for each in column.headings or [""])
    return replace(column, headings=(*upper, f"{last} {role}".strip()), written=column.title)


def _read_pair(column: Column, totals: Sequence[Column], chooser: Chooser) -> list[Column]:
    """Give the columns that cells such as `9 (21.4)` or `21.4 (42)` stand for.

    Arithmetic with the numbers tested says which is the count; failing that, the heading does.
    """
    pairs = [_PAIR.fullmatch(cell) for cell in column.cells]
    outer, inner = (
        replace(
            column,
            cells=[p[part] if p else cell for p, cell in zip(pairs, column.cells, strict=True)],
        )
        for part in (1, 2)
    )
    name = words(column.name)
    counted = "negative" if re.search(ROLES["negative"], name) else "positive"
    roles = {role for role, pattern in ROLES.items() if re.search(pattern, name)}
    if "other" in roles and not re.search(_SPREAD, name):
        return [column]
    if not roles & {"positive", "negative"} and not re.search(r"pr[ae]v|ig ?g", name):
        if any(holds_counts(outer) and _agree(outer, inner, total) for total in totals):
            return [_with_role(outer, "positive")] if _may_be_positive(column) else [column]
        return [_with_role(outer, "tested")] if _is_total(column) else [column]
    for counts, percents in (outer, inner), (inner, outer):
        if holds_counts(counts) and any(_agree(counts, percents, total) for total in totals):
            return [_with_role(counts, counted)]
    bracket = " ".join(re.findall(r"[(\[](.*?)[)\]]", column.name))
    first = next(pair for pair in pairs if pair)
    count, share = _with_role(outer, counted), _with_role(outer, f"percent {counted}")
    headed_as_share = heading_of(column).role in SHARES
    if re.search(_SPREAD, words(bracket)):
        return [column]
    if not totals and holds_counts(inner) and re.search(ROLES["total"], words(bracket)):
        if not headed_as_share and holds_counts(outer):
            return [count, _with_role(inner, "tested")]
        options = {TESTED: f"{first[2]} people tested", counted: f"{first[2]} people {counted}"}
        default = None if bracket == "n" else TESTED
        why = (
            f"in {quoted(first[0])}, the number in brackets may be those tested or those {counted}"
        )
        if chooser.decide(column.title, options, default, why) == TESTED:
            return [share, _with_role(inner, "tested")]
        return [_with_role(inner, counted), _with_role(_wholes(inner, outer), "tested")]
    if not holds_counts(outer):
        return [column]
    if headed_as_share and max(number(cell) or 0 for cell in outer.cells) <= 100:
        options = {COUNT: f"{first[1]} people {counted}", PERCENTAGE: f"{first[1]}% {counted}"}
        why = (
            f"in {quoted(first[0])} under '{column.title}', neither number is the other's "
            "percentage of those tested, so the first may be a count or a percentage"
        )
        if chooser.decide(column.title, options, None, why) == PERCENTAGE:
            return [share]
    return [count]


def _wholes(counts: Column, percents: Column) -> Column:
    """Work out the totals of which these counts are these percentages. A zero gives none."""
    shares = (number(cell.rstrip("% ").replace(",", ".")) for cell in percents.cells)
    cells = [
        f"{100 * (number(count) or 0) / share:.0f}" if share else "unknown"
        for count, share in zip(counts.cells, shares, strict=True)
    ]
    return replace(counts, cells=cells)


def _is_total(column: Column) -> bool:
    """Whether a heading such as "Tested, n (%)" is about those tested and nothing else."""
    name = re.sub(PERCENT, "", words(column.name))
    return bool(re.search(ROLES["total"], name)) and not subject_of(name) and holds_counts(column)


def _may_be_positive(column: Column) -> bool:
    return not re.search(ABOUT_PEOPLE, words(column.name))


def with_pairs_apart(frame: Frame, age: Column, chooser: Chooser) -> Frame:
    """Replace each column of cells like `9 (21.4)` by its counts, or its shares and totals."""
    paired = [
        each
        for each in frame.columns
        if each is not age
        and 2 * sum(bool(_PAIR.fullmatch(c)) for c in each.sample) > len(each.sample)
    ]
    if not paired:
        return frame
    plain = [each for each in frame.columns if each.numeric and each is not age]
    totals = [each for each in plain if heading_of(each).role == "total" or _is_total(each)]
    results = [
        next((each for each in plain if re.search(ROLES[role], words(each.name))), None)
        for role in ("positive", "negative")
    ]
    if results[0] and results[1]:  # whose sum is the number tested
        both = zip(results[0].cells, results[1].cells, strict=True)
        sums = [f"{(number(one) or 0) + (number(other) or 0):.0f}" for one, other in both]
        totals.append(Column((), sums, len(frame.columns)))
    columns = []
    for column in frame.columns:
        others = [each for each in totals if each is not column]
        columns += _read_pair(column, others, chooser) if column in paired else [column]
    return replace(frame, columns=columns)


def _level(cell: str) -> str:
    """Strip a titre of its signs: `<1:10` gives 10."""
    return match[2] if (match := _TITRE.fullmatch(cell)) else cell


def titre_columns(frame: Frame, age: Column) -> list[Column]:
    """Find the columns that may hold antibody levels: those so headed, or else any measurement."""
    measured = [
        column
        for column in frame.columns
        if column is not age
        and not (ages.names_age(column.name) or holds_results(column))
        and (levels := replace(column, cells=[_level(cell) for cell in column.cells])).numeric
        and (is_titre(column) or not (is_key(levels) or heading_of(column).role))
    ]
    return list(filter(is_titre, measured)) or measured


def is_titre(column: Column) -> bool:
    counts = heading_of(column).role not in ("", "other")
    return bool(re.search(_TITRE_NAME, words(column.name))) and not counts


def results_at(frame: Frame, titres: Column, cutoff: float, notes: list[str]) -> Column:
    """Turn titres into results: 1 from the cut-off up. `1:40` is 40, and `<10` is below 10."""
    if not math.isfinite(cutoff):
        raise InputError("must be a finite number", "cutoff")
    sizes = replace(titres, cells=[_level(cell).removeprefix("-") or cell for cell in titres.cells])
    results, levels = [], []
    for row, cell in enumerate(titres.cells):
        where = f"{frame.where(row)}: {quoted(cell)} under '{titres.title}'"
        if number(_level(cell)) is None:
            try:  # a laboratory may write "neg" in place of a low titre
                results.append("" if is_missing(cell) or result_of(cell) is None else cell)
            except KeyError:
                raise InputError(f"{where} is not a titre") from None
            continue
        level = (frame.value(sizes, row, notes) or 0.0) * (-1 if _level(cell)[0] == "-" else 1)
        below, at_most = cell[0] == "<" and cell[1] != "=", cell.startswith(("≤", "<="))
        if (
            (below and level > cutoff)
            or (at_most and level >= cutoff)
            or (cell[0] in ">≥" and level < cutoff)
        ):
            raise InputError(f"{where} may lie on either side of the cut-off, {cutoff:g}")
        results.append(str(int(level >= cutoff and not below)))
        levels.append(level)
    notes.append(
        f"Titres of {cutoff:g} or more count as positive. Those in the file run from "
        f"{min(levels):g} to {max(levels):g}, with a median of {np.median(levels):g}."
    )
    return replace(titres, cells=results).headed("result")

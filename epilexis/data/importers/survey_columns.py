"""Which of a serosurvey's columns hold its results, and which its subgroups."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from epilexis.data.importers.survey_cells import is_titre
from epilexis.data.importers.survey_roles import (
    ABOUT_PEOPLE,
    POSITIVE,
    ROLES,
    SEX,
    SHARES,
    TESTED,
    heading_of,
    holds_counts,
    holds_results,
    is_named_result,
    subject_of,
)
from epilexis.data.reader.axes import age_columns, is_key
from epilexis.data.reader.cells import fold, is_missing, is_total, number, words
from epilexis.data.reader.columns import Column, filled_down
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.matching import sex_of

# 12/40, 12/40 (30%) or 30.0 (12/40)
_FRACTION = re.compile(r"(?:[\d.,]+ ?%? ?[(\[])?(\d[\d,]*) ?/ ?(\d[\d,]*)[)\]]?(?: ?[(\[].*)?")
# These set separate surveys apart, which are pooled only on request.
_SEPARATE = (
    r"\b(country|iso\w*|survey|study|section|pathogen|disease|antigen|antibody|virus|infection|"
    r"assay|test|marker|analyte|target|wave|round|visit)\b"
)


@dataclass(frozen=True)
class Outcome:
    """The columns that give one infection's results. A `usual` one is read without asking."""

    frame: Frame
    subject: str  # the infection, if the headings name it
    columns: dict[str, Column]  # by role, or "result" for one row per person
    usual: bool = False

    @property
    def name(self) -> str:
        """Name the outcome by its subject, or else by its first column of results."""
        results = [column for role, column in self.columns.items() if role != "total"]
        return self.subject or results[0].title


def numbers_rows(column: Column) -> bool:
    """Whether a column gives each person a number, in any order and with a few left out."""
    values = {number(cell) or 0 for cell in column.cells}
    dense = 5 < len(values) == len(column.cells) > (max(values) - min(values)) / 1.5
    return dense or bool(re.fullmatch(r"sample( number| no)?", words(column.name)))


def _part(cell: str, part: int) -> str:
    if match := _FRACTION.fullmatch(cell):
        return match[part]
    return cell if is_missing(cell) else f"{cell}/?"  # no number, so that the row is reported


def _fractions(frame: Frame, column: Column) -> Iterator[Outcome]:
    """Read cells such as 12/40 (30%), which papers put under "Seropositive, n/N"."""
    # A date such as 03/2020 has no such heading.
    named = heading_of(column).role in ("positive", "negative", *SHARES) or "n/N" in column.name
    fractions = sum(bool(_FRACTION.fullmatch(cell)) for cell in column.sample)
    if named and 2 * fractions > len(column.sample):
        counted = "negative" if re.search(ROLES["negative"], words(column.name)) else "positive"
        parts = {
            role: replace(column, cells=[_part(cell, part) for cell in column.cells])
            for role, part in ((counted, 1), ("total", 2))
        }
        yield Outcome(frame, column.title, parts)


def _by_size(frame: Frame, pair: Sequence[Column]) -> Outcome:
    """Take the larger of two counts that have no names, or only n and N, as those tested."""
    ordered = sorted(pair, key=lambda column: sum(number(cell) or 0 for cell in column.sample))
    return Outcome(frame, "", dict(zip(("positive", "total"), ordered, strict=True)))


def _numbers(column: Column) -> list[float]:
    return [number(cell) or 0.0 for cell in column.cells]


def _is_whole_survey(column: Column, totals: Sequence[Column]) -> bool:
    """Whether a column repeats the size of the whole survey, which another gives by age."""
    for other in (each for each in totals if each is not column):
        sums: Counter[float] = Counter()
        for size, part in zip(_numbers(column), _numbers(other), strict=True):
            sums[size] += int(part)
        if sums and _numbers(column) != _numbers(other):
            if len(sums) == 1 and min(sums) > max(_numbers(other)) and len(set(other.cells)) > 1:
                return min(sums) >= sums[min(sums)] or not re.search(TESTED, words(column.name))
            if all(size and total and total % size == 0 for size, total in sums.items()):
                return True
    return False


def _gives_shares(positive: Column, total: Column, share: Column) -> bool:
    """Whether one column over another is a third, as a fraction or a percentage."""
    every = zip(_numbers(positive), _numbers(total), _numbers(share), strict=True)
    rows = [row for row, cell in zip(every, share.cells, strict=True) if number(cell) is not None]
    return any(
        all(abs(part / (whole or 1) - given / scale) < 0.006 for part, whole, given in rows)
        for scale in (1, 100)
    )


def _surest(role: str, rivals: list[Column]) -> list[Column]:
    """Narrow the columns that claim one role: "tested" beats "sampled", and "pos" beats "cases"."""
    distinct = list({tuple(each.cells): each for each in reversed(rivals)}.values())[::-1]
    plain = {"total": TESTED, "positive": POSITIVE}.get(role, r"pr[ae]v|pos|neg")
    return [each for each in distinct if re.search(plain, words(each.name))] or distinct


def _groups(numeric: Sequence[Column]) -> dict[str, dict[str, list[Column]]]:
    """Gather the columns of counts and shares by role, for each subject that headings name."""
    uppers = filled_down([" ".join(column.headings[:-1]) for column in numeric])
    spanning = len({fold(" ".join(column.headings[-1:])) for column in numeric}) < len(numeric)
    totals = [column for column in numeric if heading_of(column).role == "total"]
    groups: dict[str, dict[str, list[Column]]] = defaultdict(lambda: defaultdict(list))
    for column, upper in zip(numeric, uppers, strict=True):
        role, subject = heading_of(column)
        name = words(column.name)
        if role in SHARES and re.search(ABOUT_PEOPLE, name) and not _is_serological(column):
            continue
        if role not in ("", "other") and not (role == "total" and _is_whole_survey(column, totals)):
            groups[subject_of(words(upper)) if spanning and upper else subject][role].append(column)
    return {
        subject: {role: _surest(role, rivals) for role, rivals in group.items()}
        for subject, group in groups.items()
    }


def _is_serological(column: Column) -> bool:
    return bool(re.search(r"pr[ae]v|pos|neg|sero|immune|ig ?[gm]|antibod", words(column.name)))


def _readings(frame: Frame, subject: str, group: dict[str, list[Column]]) -> list[Outcome]:
    """Give an outcome for each column that may have a role, if the roles are enough to read."""
    counts = set(group) - set(SHARES)
    if len(counts) < 2 and (counts != {"total"} or len(group) == 1):
        return []
    first = {role: rivals[0] for role, rivals in group.items()}
    for role in counts if len(counts) > 1 else group:
        if len(group[role]) > 1:
            return [
                Outcome(frame, f"{subject} {each.title}".strip(), first | {role: each})
                for each in group[role]
            ]
    return [Outcome(frame, subject, first, usual=not subject and len(counts) > 1)]


def _with_exact_counts(outcome: Outcome, spare: Sequence[Column]) -> Outcome:
    """Prefer a column of counts, whatever its heading, to the rounded shares that it gives."""
    if set(outcome.columns) == {"total", "share"}:
        total, share = outcome.columns["total"], outcome.columns["share"]
        for column in spare:
            if column is not share and holds_counts(column) and _gives_shares(column, total, share):
                return replace(outcome, columns={"total": total, "positive": column})
    return outcome


def _about_antibodies(found: list[Outcome]) -> list[Outcome]:
    """Keep the outcomes that are plainly about antibodies, unlike a percentage of anything."""
    plain = [
        outcome
        for outcome in found
        if len(set(outcome.columns) - set(SHARES)) > 1
        or not outcome.subject
        or any(map(_is_serological, outcome.columns.values()))
    ]
    usual = all(each.usual or set(each.columns) & set(SHARES) for each in plain)
    return [replace(each, usual=each.usual and usual) for each in plain]


def outcomes(frame: Frame, age: Column) -> list[Outcome]:
    """Find each set of columns that could be fitted."""
    aged = (age, *age_columns(frame))
    others = [column for column in frame.columns if column not in aged]
    if fractions := [found for column in others for found in _fractions(frame, column)]:
        return fractions
    numeric = [column for column in others if column.numeric]
    results = [column for column in others if holds_results(column)]
    pair = [column for column in numeric if column.name in ("n", "N")]
    if not any("".join(column.headings) for column in frame.columns):
        pair = numeric
    if len(pair) == 2:
        return [_by_size(frame, pair)]
    # Beside one result for each person, a running number or a household's size is no total.
    people = len(frame.lines) > min(len(set(age.cells)), 10) and any(
        heading_of(each).role in ("positive", "negative") or is_named_result(each)
        for each in results
    )
    groups = _groups([each for each in numeric if not (people and numbers_rows(each))])
    totals = [group["total"] for name, group in groups.items() if "total" in group and not people]
    total = groups.get("", {}).get("total") or (totals[0] if len(totals) == 1 else [])
    counted = [
        _with_exact_counts(outcome, numeric)
        for subject, group in groups.items()
        for outcome in _readings(frame, subject, ({"total": total} if total else {}) | group)
    ]
    if plain := _about_antibodies(counted):
        return plain
    shared = {"total": total[0]} if total else {}
    if shared and (counted or not any(is_named_result(c) or not c.numeric for c in results)):
        if len(total) == 2 and fold(min(total, key=lambda c: sum(_numbers(c))).name) == "count":
            return [_by_size(frame, total)]
        unnamed = [
            each
            for each in numeric
            if each.name
            and not (heading_of(each).role or is_key(each))
            and not re.search(f"{ABOUT_PEOPLE}|tit(re|er)", words(each.name))
            and (holds_counts(each) or not counted)
            and all(each not in outcome.columns.values() for outcome in counted)
        ]
        return counted + [Outcome(frame, c.title, {**shared, "unnamed": c}) for c in unnamed]
    if counted:
        return counted
    return [
        Outcome(frame, column.title, {**shared, "result": column})
        for column in list(filter(is_named_result, results)) or results
    ]


def role_of(column: Column) -> str:
    """Give the role that a column has unless the user names another for it."""
    role = heading_of(column).role
    if not role and (is_titre(column) or holds_results(column)):
        return "result"
    if _FRACTION.fullmatch("".join(column.sample[:1])):
        return "result"
    return {"total": "tested", "share": "prevalence"}.get(role, role) if column.numeric else ""


class Subgroup(NamedTuple):
    """A column that divides the people into groups. `separate` ones are pooled only on request."""

    column: Column
    separate: bool
    has_total: bool  # a level that already holds the others, so that pooling would count twice


def subgroups(outcome: Outcome, age: Column) -> Iterator[Subgroup]:
    frame, people = outcome.frame, "result" in outcome.columns
    repeats = len(set(age.cells)) < len(age.cells)
    used = {each.position for each in (*age_columns(frame), age, *outcome.columns.values())}
    for column in frame.columns:
        levels = set(column.cells)
        if column.position in used or not is_key(column):
            continue
        if len(levels) > min(len(column.cells) / 2, 250) or not repeats:
            continue
        name = words(column.name)
        sexed = re.search(SEX, name) or any(sex_of(level) == "female" for level in levels)
        splits = len(set(zip(age.cells, column.cells, strict=True))) > len(set(age.cells))
        has_total = any(is_total(each) or (sexed and sex_of(each) == "both") for each in levels)
        separate = re.search(_SEPARATE, name) or (
            not people
            and not sexed
            and (column.holds_years or not column.numeric)
            and "" not in levels
        )
        yield Subgroup(column, splits and bool(separate or has_total), splits and has_total)

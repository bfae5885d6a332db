"""Which of a serosurvey's columns hold its ages, its results and its subgroups."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from epilexis.data.reader import ages
from epilexis.data.reader.axes import age_columns, is_key
from epilexis.data.reader.cells import fold, is_aside, is_missing, number, words
from epilexis.data.reader.choosing import sex_of
from epilexis.data.reader.frames import Column, Frame, filled_down

_ROLES = {
    "other": r"\b(lower|upper|lo|hi|ci|[lu]c?l|se|equiv\w*|indetermin\w*|missing)\b",
    "share": r"\b(\w*prev\w*|percent|pct|proportion|prop|fraction|seropositivity|rate)\b",
    "negative": r"\b(n?(sero ?)?neg\w*|susceptibles?|non ?reactive|failures)\b",
    "positive": r"\b(n?(sero ?)?pos(itiv\w*|itifs?)?|immune|reactive|infected|"
    r"cases|success\w*|y)\b",
    "total": r"\b(n?tot\w*|n|tested|tests|samples?|sampled|size|examined|sera|number|count|freq\w*|"
    r"denominator|subjects|participants|trials|anzahl|gesamt|getestet)\b",
}
_RESULTS = {
    1: r"1( 0+)?|(sero ?)?pos(itiv[eo]?|itif)?|p|yes|y|true|t|immune|reactive|detected|oui|ja",
    0: r"0( 0+)?|(sero ?)?neg(ativ[eo]?|atif)?|n|no|false|f|susceptible|non ?reactive|"
    r"not detected|non|nein",
    None: r"equiv\w*|eq|borderline|indetermin\w*|inconclusive|doubtful|unknown|not tested",
}
AGE_UNIT = re.compile(r"\b(month|week|day)s?\b")
_SEX = r"\b(sexe?|sexo|gender|geschlecht|male|female)\b"
_RESULT_NAME = r"pos|res(ult\w*)?\b|status|sero|ig[gm]|immun|outcome|antibod"
# These set separate surveys apart, which are pooled only on request.
_SEPARATE = (
    r"\b(country|iso\w*|survey|study|pathogen|disease|antigen|virus|infection|assay|section)\b"
)


@dataclass(frozen=True)
class Outcome:
    """The columns that give one infection's results."""

    frame: Frame
    name: str
    columns: dict[str, Column]  # by role, or "result" for one row per person


def _role(column: Column) -> tuple[str, str]:
    """What a column counts, and the rest of its heading: `measles_pos` is (positive, measles)."""
    name = words(column.name.replace("+", " pos ").replace("#", " n "))
    found = [role for role, pattern in _ROLES.items() if re.search(pattern, name)]
    if found[:1] == ["share"] and len(found) > 2:  # "Positive, n (%)"
        del found[0]
    for pattern in (*_ROLES.values(), r"\b(of|no|num|nr|people|persons|values?)\b"):
        name = re.sub(pattern, " ", name)
    return (found[0] if found else ""), " ".join(name.split())


def result_of(cell: str) -> int | None:
    """1, 0, or None for no clear result. Anything else raises `KeyError`."""
    key = {"+": "1", "-": "0"}.get(cell) or (
        fold(cell) if number(cell) is None else f"{number(cell):g}"
    )
    for result, pattern in _RESULTS.items():
        if re.fullmatch(pattern, key) and (number(cell) in (None, 0, 1)):
            return result
    if is_missing(cell):
        return None
    raise KeyError(cell)


def _holds_results(column: Column) -> bool:
    clear = 0
    counts = Counter(column.sample)
    for cell, count in counts.most_common(8):
        try:
            result_of(cell)
            clear += count
        except KeyError:
            pass
    return clear > 0.9 * len(column.sample) and not re.search(_SEX, words(column.name))


def age_column(frame: Frame) -> Column | None:
    found = age_columns(frame) or [
        each
        for each in frame.columns
        if ages.names_age(each.name) and AGE_UNIT.search(words(each.name))
    ]
    first = frame.columns[0]
    return found[0] if found else first if first.holds_ages and not first.name else None


def outcomes(frame: Frame, age: Column) -> Iterator[Outcome]:
    others = [each for each in frame.columns if each is not age and each not in age_columns(frame)]
    numeric = [column for column in others if column.numeric]
    if not any(column.name for column in frame.columns) and len(numeric) == 2:
        yield Outcome(frame, "", dict(zip(("positive", "total"), numeric, strict=True)))
        return
    uppers = filled_down([" ".join(column.headings[:-1]) for column in numeric])
    spanning = len({fold(" ".join(column.headings[-1:])) for column in numeric}) < len(numeric)
    groups: dict[str, dict[str, Column]] = {}
    for column, upper in zip(numeric, uppers, strict=True):
        role, rest = _role(column)
        if role not in ("", "other"):
            name = upper if spanning and upper else rest
            if groups.setdefault(name, {}).setdefault(role, column) is not column:
                groups[f"{name} {column.title}".strip()] = {role: column}
    totals = [group["total"] for group in groups.values() if "total" in group]
    shared = {"total": totals[0]} if len(totals) == 1 else {}
    counted = [
        Outcome(frame, name, columns)
        for name, group in groups.items()
        if len(set(columns := {**shared, **group}) - {"share"}) > 1
        or set(columns) == {"share", "total"}
    ]
    results = [column for column in others if _holds_results(column)]
    worded = [column for column in results if not column.numeric]
    if counted:
        yield from counted
    elif shared and not worded and not any(re.search(_RESULT_NAME, words(c.name)) for c in results):
        unnamed = [
            each for each in numeric if not _role(each)[0] and not is_key(each) and each.name
        ]
        yield from (Outcome(frame, each.title, {**shared, "unnamed": each}) for each in unnamed)
    else:
        likely = [column for column in results if re.search(_RESULT_NAME, words(column.name))]
        for column in likely or results:
            yield Outcome(frame, column.title, {**shared, "result": column})


def subgroups(outcome: Outcome, age: Column) -> Iterator[tuple[Column, bool]]:
    """Columns that divide the people into groups, and whether a group must be chosen."""
    frame, people = outcome.frame, "result" in outcome.columns
    repeats = len(set(age.cells)) < len(age.cells)
    for column in frame.columns:
        levels = set(column.cells)
        if column in (*age_columns(frame), age, *outcome.columns.values()) or not is_key(column):
            continue
        if len(levels) > min(len(column.cells) / 2, 250) or not repeats:
            continue
        name = words(column.name)
        sexed = re.search(_SEX, name) or any(sex_of(level) == "female" for level in levels)
        splits = len(set(zip(age.cells, column.cells, strict=True))) > len(set(age.cells))
        separate = re.search(_SEPARATE, name) or (
            not people
            and not sexed
            and (column.holds_years or not column.numeric)
            and "" not in levels
        )
        yield (
            column,
            splits
            and bool(
                separate
                or (any(map(is_aside, levels)) and any(sex_of(each) == "both" for each in levels))
            ),
        )

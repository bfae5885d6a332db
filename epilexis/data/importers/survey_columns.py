"""Which of a serosurvey's columns hold its ages, its results and its subgroups."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

from epilexis.data.reader import ages
from epilexis.data.reader.axes import age_columns, is_key
from epilexis.data.reader.cells import fold, is_aside, is_missing, number, words
from epilexis.data.reader.choosing import sex_of
from epilexis.data.reader.columns import Column, filled_down
from epilexis.data.reader.frames import Frame

_ROLES = {
    "other": r"\b(lower|upper|lo|hi|ci|[lu]c?l|se|equiv\w*|indetermin\w*|missing|vacc\w*|id)\b",
    "share": r"\b(\w*prev\w*|percent|pct|proportion|prop|fraction|seropositivity|rate)\b",
    "negative": r"\b(n?(sero ?)?neg\w*|susceptibles?|non ?(reactive|immune)|failures)\b",
    "positive": r"\b(n?(sero ?)?pos(itiv\w*|itifs?)?|immune|reactive|infected|"
    r"cases|success\w*|y)\b",
    "total": r"\b(n?tot\w*|n|n?test(ed|s|es)|samples?|sampled|size|examin\w+|sera|number|count|"
    r"freq\w*|denominator|subjects|participants|trials|anzahl|gesamt|getestet|muestras|effectif)\b",
}
_RESULTS = {
    1: r"1( 0+)?|(sero ?)?pos(itiv[eo]?|itif)?|p|yes|y|true|t|immune|reactive|detected|oui|ja",
    0: r"0( 0+)?|(sero ?)?neg(ativ[eo]?|atif)?|n|no|false|f|susceptible|non ?reactive|"
    r"not detected|non|nein",
    None: r"equiv\w*|eq|borderline|indetermin\w*|inconclusive|doubtful|unknown|not tested",
}
AGE_UNIT = re.compile(r"\b(month|week|day)s?\b")
SHARES = ("share", "share negative")
_PLAIN_AGE = r"((age|mid|midpoint|point|exact|in|years?|yrs?) ?)+"
_LOW, _HIGH = r"\b(min|from|start|low(er)?)\b", r"\b(max|to|end|up(per)?|high)\b"
_SEX = r"\b(sexe?|sexo|gender|geschlecht|male|female)\b"
_RESULT_NAME = r"\bpos|\bres\b|result|^status|sero|ig ?[gm]|immune|outcome|antibod|susceptible"
_NOT_A_RESULT = rf"{_SEX}|vacc|immuni[sz]|pregnan|consent|symptom|urban|rural"
_FRACTION = re.compile(r"(\d[\d,]*) ?/ ?(\d[\d,]*)( \(.*\))?")
# These set separate surveys apart, which are pooled only on request.
_SEPARATE = (
    r"\b(country|iso\w*|survey|study|section|pathogen|disease|antigen|antibody|virus|infection|"
    r"assay|test|marker|analyte|target|wave|round|visit)\b"
)


@dataclass(frozen=True)
class Outcome:
    """The columns that give one infection's results."""

    frame: Frame
    name: str
    columns: dict[str, Column]  # by role, or "result" for one row per person


def _role(column: Column) -> tuple[str, str]:
    """What a column counts, and the rest of its heading: `measles_pos` is (positive, measles)."""
    heading = " ".join(column.headings).strip()
    if tabulated := {"0": "neg", "false": "neg", "1": "pos", "true": "pos"}.get(heading.lower()):
        heading = tabulated
    heading = re.sub(r"(?i)[(\[]95 ?% ?C\.?I\.?[)\]]", "", heading) or heading
    heading = re.sub(r"-(ve)?$", " neg", re.sub(r"\+(ve)?", " pos ", heading))
    name = words(heading.replace("#", " n "))
    found = [role for role, pattern in _ROLES.items() if re.search(pattern, name)]
    if found[:1] == ["share"] and found[1:] and re.search(r"\b(n|no|number) percent", name):
        del found[0]  # "Positive, n (%)" starts with the count
    if found[:2] == ["share", "negative"]:
        found[0] = "share negative"
    return (found[0] if found else ""), _other_words(name)


def _other_words(name: str) -> str:
    for pattern in (*_ROLES.values(), r"\b(of|no|num|nr|people|persons|values?)\b"):
        name = re.sub(pattern, " ", name)
    return " ".join(name.split())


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
    return clear > 0.9 * len(column.sample) and not re.search(_NOT_A_RESULT, words(column.name))


def age_column(frame: Frame) -> Column | None:
    """The likeliest column of ages, or one that gives the same ages more exactly."""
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
    """By their names, or because each group ends where the next starts, or a year before."""
    if re.search(_LOW, words(low.name)) and re.search(_HIGH, words(high.name)):
        return True
    pairs = {(number(a), number(b)) for a, b in zip(low.cells, high.cells, strict=True)}
    groups = sorted((a, math.inf if b is None else b) for a, b in pairs if a is not None)
    adjoin = all(later[0] - end in (0, 1) for (_, end), later in pairwise(groups))
    return adjoin and len(groups) > 2 and groups[1][0] < groups[1][1]


def age_bounds(frame: Frame, age: Column) -> tuple[Column, Column] | None:
    """The two columns that give each age group's ends, if there are such."""
    pairs = permutations(age_columns(frame)[:4], 2)
    return next(((a, b) for a, b in pairs if age in (a, b) and _are_bounds(a, b)), None)


def _numbers_rows(column: Column) -> bool:
    """Whether a column gives each person a number, in any order and with a few left out."""
    values = {number(cell) or 0 for cell in column.cells}
    dense = 5 < len(values) == len(column.cells) > (max(values) - min(values)) / 1.5
    return dense or bool(re.fullmatch(r"sample( number| no)?", words(column.name)))


def _fractions(frame: Frame, column: Column) -> Iterator[Outcome]:
    """Papers write 12/40 (30%) under a heading such as "Seropositive, n/N"."""
    # A date such as 03/2020 has no such heading.
    named = _role(column)[0] in ("positive", "negative", *SHARES) or "n/N" in column.name
    if named and column.sample and all(map(_FRACTION.fullmatch, column.sample)):
        counted = "negative" if re.search(_ROLES["negative"], words(column.name)) else "positive"
        parts = {
            role: replace(column, cells=[_FRACTION.sub(part, cell) for cell in column.cells])
            for role, part in ((counted, r"\1"), ("total", r"\2"))
        }
        yield Outcome(frame, column.title, parts)


def _by_size(frame: Frame, pair: Sequence[Column]) -> Outcome:
    """Of two counts that have no names, or only n and N, the larger is the number tested."""
    ordered = sorted(pair, key=lambda column: sum(number(cell) or 0 for cell in column.sample))
    return Outcome(frame, "", dict(zip(("positive", "total"), ordered, strict=True)))


def _groups(numeric: Sequence[Column]) -> dict[str, dict[str, Column]]:
    """The columns of counts and shares by role, for each infection that their headings name."""
    uppers = filled_down([" ".join(column.headings[:-1]) for column in numeric])
    spanning = len({fold(" ".join(column.headings[-1:])) for column in numeric}) < len(numeric)
    groups: dict[str, dict[str, Column]] = {}
    for column, upper in zip(numeric, uppers, strict=True):
        role, rest = _role(column)
        if role not in ("", "other"):
            name = _other_words(words(upper)) if spanning and upper else rest
            first = groups.setdefault(name, {}).setdefault(role, column)
            if first is not column and fold(column.name) != "percent":
                groups[f"{name} {column.title}".strip()] = {role: column}
    return groups


def outcomes(frame: Frame, age: Column) -> list[Outcome]:
    aged = (age, *age_columns(frame))
    others = [column for column in frame.columns if column not in aged]
    if fractions := [found for column in others for found in _fractions(frame, column)]:
        return fractions
    numeric = [column for column in others if column.numeric]
    results = [column for column in others if _holds_results(column)]
    pair = [column for column in numeric if column.name in ("n", "N")]
    if not any("".join(column.headings) for column in frame.columns):
        pair = numeric
    if len(pair) == 2:
        return [_by_size(frame, pair)]
    # Beside one result for each person, a running number or a household's size is no total.
    people = len(frame.lines) > min(len(set(age.cells)), 10) and any(
        _role(each)[0] in ("positive", "negative") or _is_named_result(each) for each in results
    )
    groups = _groups([each for each in numeric if not (people and _numbers_rows(each))])
    totals = [
        group["total"]
        for name, group in groups.items()
        if "total" in group and not (people and name)
    ]
    shared = {"total": totals[0]} if len(totals) == 1 else {}
    counted = [
        Outcome(frame, name, columns)
        for name, group in groups.items()
        if len(counts := set(columns := {**shared, **group}) - set(SHARES)) > 1
        or (counts == {"total"} and len(columns) > 1)
    ]
    if counted:
        return counted
    if shared and not any(_is_named_result(each) or not each.numeric for each in results):
        unnamed = [each for each in numeric if each.name and not (_role(each)[0] or is_key(each))]
        return [Outcome(frame, each.title, {**shared, "unnamed": each}) for each in unnamed]
    return [
        Outcome(frame, column.title, {**shared, "result": column})
        for column in list(filter(_is_named_result, results)) or results
    ]


def _is_named_result(column: Column) -> bool:
    worded = any(re.match("pos|neg", fold(cell)) for cell in column.sample[:20])
    return worded or bool(re.search(_RESULT_NAME, words(column.name)))


def is_reversed(column: Column) -> bool:
    """Whether 1 or "yes" means no antibodies, as it does under the heading "susceptible"."""
    worded = any(re.search("pos|neg|immune|suscept|react", fold(c)) for c in column.sample[:20])
    name = words(column.name)
    rest = re.sub(_ROLES["negative"], "", name)
    return not worded and rest != name and not re.search(_ROLES["positive"], rest)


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

"""Life tables: death rates from mx, qx, lx, or deaths and exposure."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epilexis.data import lifetable
from epilexis.data.dataset import Dataset
from epilexis.data.importers.death_rates import MEASURES, Reading, read_column, values_of
from epilexis.data.importers.life_scale import (
    HUMAN_EXPECTANCY,
    SCALES,
    USUAL_OLD_AGE,
    is_human,
    scale_name,
)
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import fold, number, stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.matching import sex_of
from epilexis.data.reader.measures import Table, tables
from epilexis.data.reader.naming import Roles
from epilexis.data.reader.series import Series
from epilexis.scenarios.shapes import points
from solvers.errors import InputError

BOTH = "Both sexes (combined here)"
_SYMBOL = re.compile(r"(?:^| )[n\d]? ?([mqpldeatsn]) ?x(?:[bfm]?\d*| n)(?= |$)")
_SYMBOLS = {"m": "mx", "q": "qx", "p": "px", "l": "lx", "d": "deaths", "e": "ex", "n": "exposure"}
_PHRASES = {
    "other": r"\b(margin|error|lower|upper|ci|pylived|totpylived|stationary)\b|years lived",
    "ex": r"expect|esperan|speranza|erwartung|verwachting|life? ?exp|\bexp\w* (of )?(life|years)|"
    r"(remaining|left) (life|years)|years (left|remaining)|^(e ?0?|le)$",
    "qx": r"\b(prob\w*|pr|p|risk|chance) (.* )?(dying|die|death|dece|muerte|mort|morir)|quotient|"
    r"(death|dying|mort\w*) ?(prob|risk)|prob(of)?(death|dying)|sterbe ?wahrsch|sterftekans|^q$",
    "px": r"prob\w* .*\bsurv|\bsurv\w* ?prob|probsurv|uberlebens ?wahrsch",
    "mx": r"(death|mort(ality)?) ?rates?|deaths per\b|hazard|force of mortality|"
    r"(taux|tasa|taxa|tasso) (d[ei] )?mortali|sterbe ?(rate|ziffer)|"
    r"^(crude )?rate\b|^(mu|μ|asdr|asmr)$",
    "lx": r"surviv|left alive|\b(number|num|no|n) (of )?(alive|living|lives)|^(alive|lives)$|"
    r"superviv|uberlebende|^l$",
    "deaths": r"\b(deaths?|dying|died|numberdying|deces|defunciones|gestorbene|sterbefalle)\b",
    "exposure": r"\b(exposures?|exposed|population|pop|person ?years|at risk|poblacion)\b",
}
_NOT_A_LIFE_TABLE = r"fertility|asfr|births|\btfr"
_GENERIC = r"(column \d+|v\d|y|values?|mortality)( per .*)?"


def _role_of_words(key: str) -> str:
    if re.search(_PHRASES["other"], key):
        return "other"
    if symbol := _SYMBOL.search(key):
        return _SYMBOLS.get(symbol[1], "other")
    return next((name for name, pattern in _PHRASES.items() if re.search(pattern, key)), "")


def role(text: str) -> str:
    """Name the measure that a heading is for, with `DeathProb` read as two words."""
    return _role_of_words(words(text)) or _role_of_words(fold(text))


COLUMNS = Roles(
    [("mx",), ("qx",), ("px",), ("lx",), ("deaths", "exposure")], lambda column: role(column.name)
)


def _outcome(readings: Sequence[Reading]) -> str:
    years = " or ".join(f"{each.hazard.life_expectancy():.1f}" for each in readings)
    return f"a life expectancy of {years} years" if readings else "no plausible life table"


def _likely_readings(series: Series, table: Table) -> list[Reading]:
    try:
        return [each for each in read_column(series, table) if each.likely]
    except InputError:
        return []


def _are_rates(name: str, last: Span, as_mx: list[Reading], as_qx: list[Reading]) -> bool:
    """Whether numbers that nothing names can be taken for death rates without asking."""
    rivals = [each for each in as_qx if is_human(each.hazard, each.last_age)]
    if last.end == math.inf:  # everyone dies in an open group, so its qx would be 1
        return not rivals or any(is_human(r.hazard, r.last_age, USUAL_OLD_AGE) for r in as_mx)
    # In single years of age the two measures hardly differ.
    return bool(re.fullmatch(_GENERIC, fold(name) or "y")) and all(
        any(abs(q.hazard.life_expectancy() - m.hazard.life_expectancy()) < 0.5 for m in as_mx)
        for q in (as_qx if not any(is_human(m.hazard, m.last_age) for m in as_mx) else rivals)
    )


def _unnamed_role(series: Series, table: Table, chooser: Chooser) -> str:
    """Find the measure under a year, a sex or no heading: by the title, the shape, or asking."""
    context = f"{series.frame.context} {series.frame.sheet.name}"
    if re.search(_NOT_A_LIFE_TABLE, fold(f"{context} {series.name}")):
        raise InputError("this looks like a table of fertility, not of mortality")
    spans, values = values_of(series, [])
    said = {role(part) for part in [*context.split("\n"), *words(context).split()] if len(part) > 1}
    if (
        math.log10(values[0] or 2) % 1 == 0
        and values[-1] < values[0] / 2
        and (np.diff(values) <= 0).all()
    ):
        return chooser.decide("measure", ["lx"], kind=role)
    likely = said & {"mx", "qx"}
    if not likely and said & {"deaths", "exposure", "ex", "other"} and values.max() > 5:
        raise InputError("these look like counts or years, not death rates or probabilities")
    readings = {name: _likely_readings(replace(series, role=name), table) for name in ("mx", "qx")}
    if len(likely) != 1:
        if values[-1] in SCALES and values[-1] == values.max():
            likely = {"qx"}
        elif _are_rates(series.name, spans[-1], readings["mx"], readings["qx"]):
            likely = {"mx"}
    why = "nothing says whether these are death rates (mx) or probabilities of dying (qx)"
    default = likely.pop() if len(likely) == 1 else None
    options = {name: _outcome(each) for name, each in readings.items()}
    return chooser.decide("measure", options, default, why, role)


def _stated_expectancy(table: Table) -> float | None:
    for series in table.having("ex"):
        try:
            first = series.points([])[0]
        except (InputError, IndexError):
            continue
        if first.span.start == 0 and first.value and first.value < 150:
            return first.value
    return None


def _at_chosen_scale(readings: list[Reading], expected: float | None, chooser: Chooser) -> Reading:
    """Settle a column's scale by the life expectancy that other columns give, or else ask."""
    if len(readings) == 1 and readings[0].likely:
        return readings[0]
    by_name = {scale_name(each.scale): each for each in readings}
    likely = [name for name, each in by_name.items() if _agrees(each, expected) and expected]
    likely = likely or [name for name, each in by_name.items() if each.likely]
    why = f"the scale of the {MEASURES[readings[0].series.role]} is unclear"
    options = {name: _outcome([each]) for name, each in by_name.items()}
    default = likely[0] if len(likely) == 1 else None
    return by_name[chooser.decide("scale", options, default, why, _scale_of)]


def _scale_of(word: str) -> float | None:
    return stated_scale(word) or (value if (value := number(word)) in SCALES[1:] else None)


def _agrees(reading: Reading, expected: float | None) -> bool:
    return not expected or abs(reading.hazard.life_expectancy() - expected) <= 2


def _best(table: Table, chooser: Chooser) -> Reading:
    """Read the preferred measure that can be read and agrees with the table's life expectancy."""
    offered = table.having(*MEASURES) or [
        replace(each, role=_unnamed_role(each, table, chooser)) for each in table.having("")[:1]
    ]
    if not table.having(*MEASURES) and len(table.having("")) > 1:
        raise InputError("several columns have the same heading; name each by its year or sex")
    stated = _stated_expectancy(table)
    columns: dict[str, list[Reading]] = {}
    failures: list[tuple[Series, InputError]] = []
    for series in sorted(offered, key=lambda each: list(MEASURES).index(each.role)):
        try:
            readings = read_column(series, table)
        except InputError as error:
            failures.append((series, error))
            continue
        if any(_agrees(each, stated) for each in readings):
            name = series.name or series.role
            columns[f"{name} ({len(columns) + 1})" if name in columns else name] = readings
        else:
            reason = f"'{series.name}' gives {_outcome(readings)}, not {stated:g} as the file says"
            failures.append((series, InputError(reason)))
    if not columns:
        raise failures[0][1]
    first, *others = (readings[0] for readings in columns.values())
    rivals = any(
        each.series.role == first.series.role and not np.array_equal(each.hazard, first.hazard)
        for each in others
    )
    why = f"several columns hold {MEASURES[first.series.role]}"
    name = chooser.decide("column", [*columns], None if rivals else next(iter(columns)), why, role)
    certain = (each[0] for each in columns.values() if len(each) == 1 and each[0].likely)
    expected = stated or next((each.hazard.life_expectancy() for each in certain), None)
    chosen = _at_chosen_scale(columns[name], expected, chooser)
    notes = [f"Read as {MEASURES[chosen.series.role]}.", *chosen.notes]
    if not table.having(*MEASURES) and chosen.series.role == "mx":
        notes[0] = "Read as death rates (mx). If they are probabilities of dying, choose qx."
    order = list(MEASURES).index
    notes += [
        f"'{series.name}' was passed over: {error}."
        for series, error in failures
        if order(series.role) < order(chosen.series.role) and str(error).startswith(("line", "row"))
    ]
    if stated:
        notes.append(f"The file's own life expectancy is {stated:g} years.")
    return replace(chosen, notes=notes)


def _choices(found: list[Table]) -> list[tuple[dict[str, str], list[Table]]]:
    """List each table, and both sexes together where the file has them only apart."""
    choices = [(table.labels, [table]) for table in found]
    by_sex: dict[tuple[str, tuple[tuple[str, str], ...]], dict[str, Table]] = {}
    facets = {(name, label) for table in found for name, label in table.labels.items()}
    sexed = {name for name, label in facets if sex_of(label) == "female"}
    for table in found:
        for name in sexed & set(table.labels):
            rest = tuple(each for each in table.labels.items() if each[0] != name)
            by_sex.setdefault((name, rest), {})[sex_of(table.labels[name])] = table
    for (name, rest), sexes in by_sex.items():
        if set(sexes) == {"female", "male"}:
            choices.append(({**dict(rest), name: BOTH}, [sexes["female"], sexes["male"]]))
    return choices


def read_mortality(frames: Sequence[Frame], chooser: Chooser) -> Dataset:
    choices = _choices(tables(frames, role, list(MEASURES)))
    names = {fold(series.name) for _, parts in choices[:50] for series in parts[0].series}
    index = chooser.pick(
        [labels for labels, _ in choices],
        lambda at: choices[at][1][0].context,
        lambda word: role(word) or _scale_of(word) or fold(word) in {*names, "per person"},
    )
    first, *others = [_best(table, chooser) for table in choices[index][1]]
    hazard, notes = first.hazard, first.notes
    if others:
        hazard = lifetable.both_sexes(hazard, others[0].hazard)[0]
        notes = [note for note in notes if note in others[0].notes]
        notes.append(f"The sexes were combined, with {lifetable.BOYS_PER_GIRL} boys born per girl.")
    expectancy = hazard.life_expectancy()
    if not HUMAN_EXPECTANCY[0] < expectancy < HUMAN_EXPECTANCY[1]:
        notes.append("No human population has this life expectancy: check the units.")
    curve = points(hazard.ages, hazard.rates, "step")
    return Dataset("", {"mortality": curve}, {"life_expectancy": expectancy}, tuple(notes))

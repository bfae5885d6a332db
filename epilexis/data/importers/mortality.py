"""Life tables: death rates from mx, qx, lx, or deaths and exposure."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epilexis.data import lifetable
from epilexis.data.dataset import Dataset
from epilexis.data.importers.death_rates import MEASURES, PLAUSIBLE, Reading, read_column, values_of
from epilexis.data.reader.cells import fold, words
from epilexis.data.reader.choosing import Chooser, sex_of
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.measures import Table, tables
from epilexis.data.reader.series import Series
from epilexis.scenarios.shapes import points
from solvers.errors import InputError

BOTH = "Both sexes (combined here)"
_SYMBOL = re.compile(r"(?:^| )[n\d]? ?([mqpldeatsn]) ?x(?:[bfm]?\d*| n)(?= |$)")
_SYMBOLS = {"m": "mx", "q": "qx", "p": "px", "l": "lx", "d": "deaths", "e": "ex", "n": "exposure"}
_PHRASES = {
    "other": r"\b(margin|error|lower|upper|ci|pylived|totpylived|stationary)\b|years lived",
    "ex": r"expect|esperan|erwartung|lifexp|^e0?$",
    "qx": r"prob\w* .*(dying|death|dece|muerte|morte)|(death|mortality) prob|probdeath|quotient|"
    r"sterbewahrsch|^q$",
    "px": r"prob\w* .*surviv|survival prob|probsurv|uberlebenswahrsch",
    "mx": r"(death|mortality) ?rates?|deathrate|deaths per\b|hazard|force of mortality|"
    r"taux de mortalite|tasa de mortalidad|sterberate|sterbeziffer|"
    r"^(crude )?rate\b|^(mu|μ|asdr|asmr)$",
    "lx": r"surviv|left alive|number (of )?(alive|living|lives)|superviv|uberlebende|^l$",
    "deaths": r"\b(deaths?|dying|died|numberdying|deces|defunciones|gestorbene|sterbefalle)\b",
    "exposure": r"\b(exposures?|exposed|population|pop|person ?years|at risk|poblacion)\b",
}
_NOT_A_LIFE_TABLE = r"fertility|asfr|births|\btfr"
_GENERIC = r"(column \d+|v\d|y|values?|mortality)( per .*)?"


def role(text: str) -> str:
    key = fold(text)
    if re.search(_PHRASES["other"], key):
        return "other"
    if symbol := _SYMBOL.search(key):
        return _SYMBOLS.get(symbol[1], "other")
    return next((name for name, pattern in _PHRASES.items() if re.search(pattern, key)), "")


def _unnamed_role(series: Series, chooser: Chooser) -> str:
    """What numbers under a year, a sex or no heading are: by the title, or else by their shape."""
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
    if len(likely) != 1:
        if values[-1] in (1, 1e3, 1e5) and values[-1] == values.max():
            likely = {"qx"}
        elif spans[-1].end == math.inf or re.fullmatch(_GENERIC, fold(series.name) or "y"):
            likely = {"mx"}
    why = "nothing says whether these are death rates (mx) or probabilities of dying (qx)"
    default = likely.pop() if len(likely) == 1 else None
    return chooser.decide("measure", ["mx", "qx"], default, why, role)


def _stated_expectancy(table: Table) -> float | None:
    for series in table.having("ex"):
        try:
            first = series.points([])[0]
        except (InputError, IndexError):
            continue
        if first.span.start == 0 and first.value and first.value < 150:
            return first.value
    return None


def _best(table: Table, chooser: Chooser) -> Reading:
    """The preferred measure that can be read, and agrees with the table's own life expectancy."""
    offered = table.having(*MEASURES) or [
        replace(series, role=_unnamed_role(series, chooser)) for series in table.having("")[:1]
    ]
    if not table.having(*MEASURES) and len(table.having("")) > 1:
        raise InputError("several columns have the same heading; name each by its year or sex")
    stated = _stated_expectancy(table)
    readings: dict[str, Reading] = {}
    failures: list[tuple[Series, InputError]] = []
    for series in sorted(offered, key=lambda each: list(MEASURES).index(each.role)):
        try:
            reading = read_column(series, table)
        except InputError as error:
            failures.append((series, error))
            continue
        found = reading.hazard.life_expectancy()
        if stated and abs(found - stated) > 2:
            reason = f"'{series.name}' gives a life expectancy of {found:.1f}, not {stated:g}"
            failures.append((series, InputError(f"{reason} as the file says")))
        else:
            name = series.name or series.role
            readings[f"{name} ({len(readings) + 1})" if name in readings else name] = reading
    if not readings:
        raise failures[0][1]
    first = next(iter(readings.values()))
    rivals = [
        each
        for each in readings.values()
        if each.series.role == first.series.role and not np.array_equal(each.hazard, first.hazard)
    ]
    default = None if rivals else next(iter(readings))
    why = f"several columns hold {MEASURES[first.series.role]}"
    chosen = readings[chooser.decide("column", list(readings), default, why, role)]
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
    """Each table, and both sexes together where the file has them only apart."""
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
        lambda word: role(word) or fold(word) in names,
    )
    first, *others = [_best(table, chooser) for table in choices[index][1]]
    hazard, notes = first.hazard, first.notes
    if others:
        hazard = lifetable.both_sexes(hazard, others[0].hazard)[0]
        notes = [note for note in notes if note in others[0].notes]
        notes.append(f"The sexes were combined, with {lifetable.BOYS_PER_GIRL} boys born per girl.")
    expectancy = hazard.life_expectancy()
    if not PLAUSIBLE[0] < expectancy < PLAUSIBLE[1]:
        notes.append("No human population has this life expectancy: check the units.")
    curve = points(hazard.ages, hazard.rates, "step")
    return Dataset("", {"mortality": curve}, {"life_expectancy": expectancy}, tuple(notes))

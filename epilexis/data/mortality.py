"""Life tables: death rates from mx, qx, lx, or deaths and exposure."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from epilexis.data import lifetable
from epilexis.data.ages import Span
from epilexis.data.cells import fold, stated_scale, words
from epilexis.data.choosing import Chooser, sex_of
from epilexis.data.dataset import Dataset, points
from epilexis.data.frames import Frame
from epilexis.data.lifetable import Hazard
from epilexis.data.series import Series, Table, check_no_age_skipped, complete, tables
from solvers.curves import Array
from solvers.errors import InputError

MEASURES = {  # in order of preference
    "mx": "death rates",
    "qx": "probabilities of dying",
    "deaths": "deaths over exposure",
    "px": "probabilities of surviving",
    "lx": "survivors",
}
BOTH = "Both sexes (combined here)"
PLAUSIBLE = (12.0, 105.0)  # life expectancies, which settle a scale that no heading gives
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


@dataclass(frozen=True)
class _Reading:
    series: Series
    hazard: Hazard
    notes: list[str]


def _values(series: Series, notes: list[str]) -> tuple[list[Span], Array]:
    found = series.points(notes)
    # The oldest ages are often blank because nobody reached them.
    while found and found[-1].value is None and found[-1].span.start >= 95:
        found.pop()
    spans, values = complete(found, f"'{series.name}'" if series.name else "the table")
    return spans, np.array(values)


def _starts(spans: Sequence[Span], notes: list[str]) -> Array:
    starts = np.array([span.start for span in spans])
    bare = all(span.start == span.end for span in spans)
    if bare and 0 < starts[0] <= 5 and starts[0] % 1 == 0.5:
        notes.append("The ages were read as the middles of their groups.")
        edges = np.zeros(len(starts))
        for at in range(1, len(starts)):
            edges[at] = 2 * starts[at - 1] - edges[at - 1]
        if (np.diff(edges) > 0).all():
            return edges
    if starts[0] > 0:
        raise InputError(
            f"the table starts at age {starts[0]:g}, but mortality is needed from birth"
        )
    return starts


def _from_risks(spans: Sequence[Span], starts: Array, risks: Array, notes: list[str]) -> Hazard:
    if risks.max() > 1:
        raise InputError(f"a probability of dying cannot be {risks.max():g}")
    last = spans[-1]
    edges = np.append(starts, last.end if last.end > last.start else 2 * starts[-1] - starts[-2])
    count = int(np.argmax(np.append(risks, 1.0) >= 1))
    count = min(count, len(risks) - (last.end == math.inf))
    if count < 2 or (risks[count:].min(initial=1.0) < 1 and last.end < math.inf):
        raise InputError(
            f"the probability of dying is 1 at age {starts[min(count, len(risks) - 1)]:g}"
        )
    edges = edges[: count + 1]
    if edges[-1] < 100:
        notes.append(f"The table has no rate from age {edges[-1]:g}, so the trend was continued.")
    return lifetable.extended(lifetable.from_risks(edges, risks[:count]), edges[-1])


def _at_its_scale(
    build: Callable[[Array], Hazard], values: Array, series: Series, notes: list[str]
) -> Hazard:
    """Rates may be per person, per 1,000 or per 100,000. One heading or one outcome must say."""
    scale = stated_scale(series.name)
    if scale is None and values.max() <= 5 and not (series.role == "qx" and values.max() > 1):
        titled = stated_scale(series.frame.context)
        if not titled or build(values).life_expectancy() > PLAUSIBLE[0]:
            return build(values)
    if scale is None:
        options = {
            1e3,
            1e5,
            stated_scale(" ".join([series.frame.context, *series.labels.values()])),
        }
        fitting = [
            each
            for each in options
            if each
            and values.max() <= each * (1 if series.role == "qx" else 3)
            and PLAUSIBLE[0] < build(values / each).life_expectancy() < PLAUSIBLE[1]
        ]
        if len(fitting) != 1:
            raise InputError(
                f"values up to {values.max():g} are not {MEASURES[series.role]} per person, and "
                "their scale is unclear. Head the column, for instance, 'mx per 1,000'"
            )
        scale = fitting[0]
    notes.append(f"The values were read as per {scale:,.0f} people.")
    return build(values / scale)


def _from_survivors(
    series: Series, spans: Sequence[Span], starts: Array, alive: Array, notes: list[str]
) -> Hazard:
    if re.search(r"L\W?x", series.name) and math.log10(alive[0] or 2) % 1:
        raise InputError(f"'{series.name}' holds years lived, not survivors")
    if not alive[0] or (np.diff(alive) > 0).any():
        raise InputError(f"'{series.name}' cannot be survivors, whose number never rises with age")
    # Once whole numbers are down to a few, rounding swamps the rates.
    whole = not (alive % 1).any() and alive[0] >= 1e4
    count = int((alive > (20 if whole else 0)).sum())
    if count < 3:
        raise InputError(f"'{series.name}' has survivors at fewer than three ages")
    closed = [Span(*pair) for pair in pairwise(starts[:count])]
    risks = 1 - alive[1:count] / alive[: count - 1]
    return _from_risks(closed, starts[: count - 1], risks, notes)


def _exposure(table: Table, spans: Sequence[Span], notes: list[str]) -> Array:
    # Ex is exposure to some demographers and life expectancy to others; px is population to a few.
    for series in table.having("exposure") or table.having("ex", "px"):
        others, people = _values(series, notes)
        if others == list(spans) and (series.role == "exposure" or people.max() > 150):
            return people
    raise InputError("deaths need an exposure or population for the same ages beside them")


def _read(series: Series, table: Table) -> _Reading:
    notes: list[str] = []
    spans, values = _values(series, notes)
    starts = _starts(spans, notes)
    if series.role == "lx":
        hazard = _from_survivors(series, spans, starts, values, notes)
    elif series.role in ("qx", "px"):
        check_no_age_skipped(spans)
        risks = values if series.role == "qx" else 1 - values
        if risks.min() < 0:
            raise InputError(f"a probability of surviving cannot be {values.max():g}")
        hazard = _at_its_scale(lambda q: _from_risks(spans, starts, q, notes), risks, series, notes)
    elif series.role == "deaths":
        people = _exposure(table, spans, notes)
        count = int(np.argmin(np.append(people, 0.0) > 0))
        if count < len(people) and starts[count] < 90:
            raise InputError(f"nobody is exposed at age {spans[count]}, so it has no death rate")
        hazard = Hazard(starts[:count], values[:count] / people[:count])
    else:
        hazard = _at_its_scale(lambda rates: Hazard(starts, rates), values, series, notes)
    if series.role in ("mx", "deaths"):
        hazard = _closed(hazard, spans[len(hazard.ages) - 1], notes)
    if hazard.rates.max() > 50 or not 1 < hazard.life_expectancy() < 1000:
        raise InputError(
            f"read as {MEASURES[series.role]}, '{series.name}' gives a life expectancy of "
            f"{hazard.life_expectancy():.3g} years"
        )
    return _Reading(series, hazard, list(dict.fromkeys(notes)))


def _closed(hazard: Hazard, last: Span, notes: list[str]) -> Hazard:
    """The last rate holds for ever, which is right for an open group and for the very old."""
    while len(hazard.ages) > 2 and hazard.ages[-1] >= 95 and not hazard.rates[-1]:
        hazard = Hazard(hazard.ages[:-1], hazard.rates[:-1])
    if last.end < 100:
        notes.append(f"The rate at age {last} holds for all older ages.")
    return hazard


def _unnamed_role(series: Series, chooser: Chooser) -> str:
    """What numbers under a year, a sex or no heading are: by the title, or else by their shape."""
    context = f"{series.frame.context} {series.frame.sheet.name}"
    if re.search(_NOT_A_LIFE_TABLE, fold(f"{context} {series.name}")):
        raise InputError("this looks like a table of fertility, not of mortality")
    spans, values = _values(series, [])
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


def _best(table: Table, chooser: Chooser) -> _Reading:
    """The preferred measure that can be read, and agrees with the table's own life expectancy."""
    offered = table.having(*MEASURES) or [
        replace(series, role=_unnamed_role(series, chooser)) for series in table.having("")[:1]
    ]
    if not table.having(*MEASURES) and len(table.having("")) > 1:
        raise InputError("several columns have the same heading; name each by its year or sex")
    stated = _stated_expectancy(table)
    readings: dict[str, _Reading] = {}
    failures: list[tuple[Series, InputError]] = []
    for series in sorted(offered, key=lambda each: list(MEASURES).index(each.role)):
        try:
            reading = _read(series, table)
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

"""One column of a life table as death rates: from mx, qx, px, lx, or deaths and exposure."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

import numpy as np

from epilexis.data import lifetable
from epilexis.data.importers.life_scale import SCALES, likely_scales, scale_name
from epilexis.data.lifetable import Hazard
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import counted_in, stated_scale
from epilexis.data.reader.measures import Table
from epilexis.data.reader.points import check_no_age_skipped, complete
from epilexis.data.reader.series import Series
from solvers.errors import InputError
from solvers.numerics.curves import Array

MEASURES = {  # in order of preference
    "mx": "death rates",
    "qx": "probabilities of dying",
    "deaths": "deaths over exposure",
    "px": "probabilities of surviving",
    "lx": "survivors",
}
HIGHEST_RATE = 5.0  # a year, up to age 100


@dataclass(frozen=True)
class Reading:
    """A column's death rates, if its values are per `scale` people.

    One that is not `likely` is offered only for the user to insist on.
    """

    series: Series
    hazard: Hazard
    notes: list[str]
    last_age: float
    scale: float = 1.0
    likely: bool = True


def values_of(series: Series, notes: list[str]) -> tuple[list[Span], Array]:
    found = series.points(notes)
    # The oldest ages are often blank because nobody reached them.
    found = list(takewhile(lambda each: each.value is not None or each.span.start < 95, found))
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
    return _continued(lifetable.from_risks(edges, risks[:count]), edges[-1], notes)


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
        others, people = values_of(series, notes)
        if others == list(spans) and (series.role == "exposure" or people.max() > 150):
            return people * counted_in(series.name)
    raise InputError("deaths need an exposure or population for the same ages beside them")


def _at_scale(series: Series, table: Table, scale: float) -> Reading:
    notes: list[str] = []
    spans, values = values_of(series, notes)
    starts, values = _starts(spans, notes), values / scale
    if series.role in ("lx", "px") and values.max() <= 1 and "surviv" in series.name.lower():
        # "Survival" may be from birth, which starts at 1 and falls, or through each age.
        from_birth = values[0] == 1 and (np.diff(values) <= 0).all()
        series = replace(series, role="lx" if from_birth else "px")
    if series.role != "lx":  # survivors are right at whichever ages they are given
        check_no_age_skipped(spans)
    if scale > 1:
        notes.append(f"The values were read as {scale_name(scale)} people.")
    if series.role == "lx":
        hazard = _from_survivors(series, spans, starts, values, notes)
    elif series.role in ("qx", "px"):
        if series.role == "px" and values.max() > 1:
            raise InputError(f"a probability of surviving cannot be {values.max():g}")
        hazard = _from_risks(spans, starts, values if series.role == "qx" else 1 - values, notes)
    elif series.role == "deaths":
        people = _exposure(table, spans, notes)
        count = int(np.argmin(np.append(people, 0.0) > 0))
        if count < len(people) and starts[count] < 90:
            raise InputError(f"nobody is exposed at age {spans[count]}, so it has no death rate")
        if count < 2:
            raise InputError("nobody is exposed after the first age")
        hazard = Hazard(starts[:count], counted_in(series.name) * values[:count] / people[:count])
    else:
        # Among the very old, one death in a few days of exposure makes a rate of any size.
        if values[starts <= 100].max() > HIGHEST_RATE:
            raise InputError(f"values up to {values.max():g} are not death rates per person")
        hazard = Hazard(starts, values)
    if series.role in ("mx", "deaths"):
        hazard = _closed(hazard, spans[len(hazard.ages) - 1], notes)
    if hazard.rates.max() > 50 or not 1 < hazard.life_expectancy() < 1000:
        raise InputError(
            f"read as {MEASURES[series.role]}, '{series.name}' gives a life expectancy of "
            f"{hazard.life_expectancy():.3g} years"
        )
    return Reading(series, hazard, list(dict.fromkeys(notes)), starts[-1], scale)


def read_column(series: Series, table: Table) -> list[Reading]:
    """Read a column at each scale that it could have; at just one where that is certain."""
    if series.role not in ("mx", "qx", "px") or series.in_percent:
        return [_at_scale(series, table, 1.0)]
    headed = stated_scale(series.name)
    readings, failures = {}, {}
    for scale in dict.fromkeys([headed or 1.0, *SCALES]):
        try:
            readings[scale] = _at_scale(series, table, scale)
        except InputError as error:
            failures[scale] = error
    if not readings:
        raise failures[headed or 1.0]
    _, values = values_of(series, [])
    closes = series.role == "qx" and values[-1] == values.max() and values[-1] in SCALES
    titled = stated_scale(" ".join([series.frame.context, *series.labels.values()]))
    hazards = {scale: each.hazard for scale, each in readings.items()}
    last_age = next(iter(readings.values())).last_age
    likely = likely_scales(hazards, last_age, headed, values[-1] if closes else titled)
    if likely == [headed or 1.0] and likely[0] in readings:
        return [readings[likely[0]]]
    if headed in failures:
        likely = []  # the heading is wrong, so only the user can say
    if len(readings) == 1 and not likely:
        raise failures[headed or 1.0]
    return [replace(each, likely=scale in likely) for scale, each in sorted(readings.items())]


def _closed(hazard: Hazard, last: Span, notes: list[str]) -> Hazard:
    """Continue the rates past the table, unless it ends with an open group or the very old."""
    while len(hazard.ages) > 2 and hazard.ages[-1] >= 95 and not hazard.rates[-1]:
        hazard = Hazard(hazard.ages[:-1], hazard.rates[:-1])
    if last.end >= 100:
        return hazard
    # A last single year is really an open group if its rate jumps.
    yearly = np.diff(hazard.ages[-3:]).tolist() == [1, 1]
    if last.end > last.start or (yearly and hazard.rates[-1] < 1.3 * hazard.rates[-2]):
        return _continued(hazard, max(last.end, hazard.ages[-1] + yearly), notes)
    notes.append(f"The rate at age {last} holds for all older ages.")
    return hazard


def _continued(hazard: Hazard, end: float, notes: list[str]) -> Hazard:
    if end < 100:
        notes.append(f"The table has no rate from age {end:g}, so the trend was continued.")
    return lifetable.extended(hazard, end)

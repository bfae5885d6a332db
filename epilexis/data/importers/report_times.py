"""The span of time that each case report covers, with a question where that is unclear."""

import calendar
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epilexis.data.importers.report_layout import Times
from epilexis.data.reader import dates
from epilexis.data.reader.cells import words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.dates import Period, Reading
from epilexis.inputs.validation import quoted
from solvers.errors import InputError

STARTING, ENDING, ALONE = "starting on its date", "ending on its date", "that day alone"
INCLUDED, EXCLUDED = "included", "not included"
ISO, SUNDAY = "ISO, from Monday", "US CDC, from Sunday"
_MONTHS = "January February March April May June July August September October November December"
_EXAMPLES = "2016-01-31, 2016-W05, 2016-01, 2016 or 2016.125"
SAME = 1e-7  # years


class Stamp(NamedTuple):
    """A row's time as written: one cell, or the two ends of a span."""

    first: str
    last: str = ""


class Extent(NamedTuple):
    start: float
    end: float


def date_text(year: float) -> str:
    """Write a moment as a date, unless it is no calendar year."""
    if not 1000 < year < 9999:
        return f"{year:.6g}"
    day = dates.day_at(year)
    return f"{day.day} {_MONTHS.split()[day.month - 1][:3]} {day.year}"


def extent_text(start: float, end: float) -> str:
    last = date_text(max(end - 1e-4, start) if end > 1000 else end)
    return last if last == date_text(start) else f"{date_text(start)} to {last}"


def _from_sunday(heading: str, chooser: Chooser) -> bool:
    name = words(heading)
    usual = SUNDAY if re.search("mmwr|cdc", name) else None if re.search(r"\bepi", name) else ISO
    options = {ISO: "weeks from Monday to Sunday", SUNDAY: "weeks from Sunday to Saturday"}
    why = "epidemiological weeks begin on Monday in some countries, and on Sunday in others"
    return chooser.decide("weeks", options, usual, why) == SUNDAY


def _periods(
    cells: Mapping[str, str], heading: str, chooser: Chooser, near: float
) -> dict[str, Period]:
    """Read all these cells in one way. Each comes with its place in the file."""
    sample = next(iter(cells))
    # 2016-05 is a month, unless the heading or a later 2016-13 makes it a week.
    weeks = dates.names_weeks(heading) or any(
        dates.period(cell, Reading(weeks=True)) and not dates.period(cell, Reading())
        for cell in cells
    )
    if weeks and not dates.names_weeks(heading) and dates.role_of(heading) == "month":
        weeks = False
    first = dates.period(sample, Reading(weeks=weeks, from_sunday=True))
    first = dates.period(sample, Reading(weeks=weeks)) or first
    from_sunday = bool(first and first.unit == "week") and _from_sunday(heading, chooser)
    orders = dates.ORDERS if re.fullmatch(r"\d\d-\d\d-\d\d", sample) else dates.ORDERS[:2]
    readings = {
        order: {
            cell: dates.period(cell, Reading(order, weeks, from_sunday, near)) for cell in cells
        }
        for order in orders
    }
    whole: dict[str, dict[str, Period]] = {}
    for order, read in readings.items():
        known = {cell: each for cell, each in read.items() if each}
        if len(known) == len(cells) and known not in whole.values():
            whole[order] = known
    if not whole:
        best = max(readings.values(), key=lambda read: sum(map(bool, read.values())))
        cell = next(cell for cell, each in best.items() if not each)
        if any(read[cell] for read in readings.values()):
            problem = "has its day and month in another order than other dates"
        elif dates.period(cell, Reading(weeks=weeks, from_sunday=not from_sunday)):
            problem = (
                f'is no week of that year. Try --select "weeks={ISO if from_sunday else SUNDAY}"'
            )
        else:
            problem = f"is not a date. Write dates like {_EXAMPLES}"
        raise InputError(f"{cells[cell]}: {quoted(cell)} under '{heading}' {problem}")
    options = {
        order: "dates from " + extent_text(min(read.values()).start, max(read.values()).end)
        for order, read in whole.items()
    }
    why = f"a date such as {sample} may have its day or its month first"
    return whole[
        chooser.decide("dates", options, None, why) if len(whole) > 1 else next(iter(whole))
    ]


def _numbered(
    stamps: Mapping[Stamp, str], unit: str, chooser: Chooser, origin: float
) -> list[Extent]:
    """Place days, weeks or months that are only counted, from the scenario's start."""
    for stamp, where in stamps.items():
        if not stamp.first.isdigit():
            raise InputError(f"{where}: {quoted(stamp.first)} is not the number of a {unit}")
    numbers = [int(stamp.first) for stamp in stamps]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise InputError(f"the {unit}s are numbered, but not in order. Add a column 'year'")
    days = 365 + (origin > 1000 and calendar.isleap(int(origin)))
    length = {"day": 1 / days, "week": 7 / days, "month": 1 / 12}[unit]
    first = min(numbers)
    if first:
        options = {f"{unit} {n}": f"a scenario that starts as {unit} {n} begins" for n in (0, 1)}
        why = f"the file numbers its {unit}s, and does not say at which the scenario starts"
        first = int(chooser.decide("start", options, None, why)[-1])
    return [
        Extent(origin + (n - first) * length, origin + (n - first + 1) * length) for n in numbers
    ]


def _spans(
    pairs: Sequence[tuple[Period, Period]], chooser: Chooser, in_one_cell: bool
) -> list[Extent]:
    """Settle whether spans include the day, month or year that they end on."""
    if any(each.unit == "moment" for pair in pairs for each in pair):
        return [Extent(first.start, last.start) for first, last in pairs]
    starts = {first.start for first, _ in pairs}
    touching = sum(last.start in starts and last != first for first, last in pairs)
    adjoining = sum(last.end in starts or last == first for first, last in pairs)
    seasons = all(first.unit == "year" and last.start == first.end for first, last in pairs)
    if in_one_cell and seasons and touching >= adjoining:
        why = "the reports go by seasons such as 2015/16, and do not say when one begins"
        month = _MONTHS.split().index(chooser.decide("season begins", _MONTHS.split(), None, why))
        return [
            Extent(*dates.months_from(int(first.start), month + 1, 12)[:2]) for first, _ in pairs
        ]
    included = adjoining > touching
    if adjoining == touching:
        first, last = pairs[0]
        ends = {INCLUDED: last.end, EXCLUDED: last.start}
        options = {
            name: f"a first span of {extent_text(first.start, at)}" for name, at in ends.items()
        }
        why = "no span follows on another, so nothing shows whether a span includes its last date"
        included = chooser.decide("last date", options, None, why) == INCLUDED
    return [Extent(first.start, last.end if included else last.start) for first, last in pairs]


def _which_span(
    periods: Sequence[Period],
    readings: Mapping[str, Callable[[Period], Extent]],
    usual: str | None,
    chooser: Chooser,
) -> list[Extent]:
    earliest = min(periods)
    options = {
        name: f"a first span of {extent_text(*of(earliest))}" for name, of in readings.items()
    }
    why = "each report has one date, which may begin or end the time that it covers"
    return list(map(readings[chooser.decide("each report", options, usual, why)], periods))


def _around_days(periods: Sequence[Period], side: str | None, chooser: Chooser) -> list[Extent]:
    """Find what single dates stand for: days, or the weeks, months or years that they mark."""
    days = sorted({each.first_day for each in periods if each.first_day})
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not gaps or min(gaps) == 1:
        return [Extent(each.start, each.end) for each in periods]
    ends_months = all((day + timedelta(1)).day == 1 for day in days)
    if min(gaps) >= 28 and (ends_months or len({day.day for day in days}) == 1):
        months = round(min(gaps) / 30.4)

        def months_of(each: Period) -> Extent:
            day = dates.day_at(each.start)
            year, month = divmod(12 * day.year + day.month - 1 - ends_months * (months - 1), 12)
            return Extent(*dates.months_from(year, month + 1, months)[:2])

        if ends_months or days[0].day == 1 or months == 1:
            return list(map(months_of, periods))
    step = min(gaps)

    def starting(each: Period) -> Extent:
        return Extent(*dates.days_from(dates.day_at(each.start), step)[:2])

    def ending(each: Period) -> Extent:
        return Extent(*dates.days_from(dates.day_at(each.end) - timedelta(step), step)[:2])

    readings = {STARTING: starting, ENDING: ending, ALONE: lambda each: Extent(*each[:2])}
    if any(gap % step for gap in gaps):  # uneven: each reaches to its neighbour
        later = dict(pairwise([*days, days[-1] + timedelta(gaps[-1])]))
        earlier = {day: before for before, day in pairwise([days[0] - timedelta(gaps[0]), *days])}
        readings[STARTING] = lambda p: Extent(
            p.start, dates.decimal_year(later[dates.day_at(p.start)])
        )
        readings[ENDING] = lambda p: Extent(
            dates.days_from(earlier[dates.day_at(p.start)], 1).end, p.end
        )
    mondays = step == 7 and all(day.weekday() == 0 for day in days)  # which name ISO weeks
    return _which_span(periods, readings, side or (STARTING if mondays else None), chooser)


def _around_moments(periods: Sequence[Period], side: str | None, chooser: Chooser) -> list[Extent]:
    moments = np.unique([each.start for each in periods])
    if len(moments) < 2:
        raise InputError("one moment has no length, so it holds no cases. Give 'from' and 'to'")
    gaps = np.diff(moments)
    usual = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    # Decimals are rounded, so neighbours meet exactly, and only a longer gap stays empty.
    lengths = np.where(gaps < 1.5 * usual, gaps, usual).tolist()
    after = dict(zip(moments.tolist(), [*lengths, usual], strict=True))
    before = dict(zip(moments.tolist(), [usual, *lengths], strict=True))
    readings: dict[str, Callable[[Period], Extent]] = {
        STARTING: lambda each: Extent(each.start, each.start + after[each.start]),
        ENDING: lambda each: Extent(each.start - before[each.start], each.start),
    }
    return _which_span(periods, readings, side, chooser)


def _ends_in_one_cell(stamps: Mapping[Stamp, str]) -> list[tuple[str, str]]:
    ends = [dates.ends_of(stamp.first) for stamp in stamps]
    return [each for each in ends if each] if all(ends) else []


def extents(
    stamps: Mapping[Stamp, str], times: Times, chooser: Chooser, spanning: bool, origin: float
) -> dict[Stamp, Extent]:
    """Give each stamp, which comes with its place in the file, its extent in calendar years.

    With `spanning` the reports count events, so single dates must be widened to what they cover.
    `origin` is the scenario's start.
    """
    if times.numbered:
        return dict(zip(stamps, _numbered(stamps, times.numbered, chooser, origin), strict=True))
    ends = list(stamps) if times.last else _ends_in_one_cell(stamps)
    written = ends or [stamp[:1] for stamp in stamps]
    cells = {c: where for each, where in zip(written, stamps.values(), strict=True) for c in each}
    read = _periods(cells, times.heading, chooser, origin)
    periods = [read[each[0]] for each in written]
    side = {"from": STARTING, "to": ENDING}.get(dates.role_of(times.heading))
    units = {each.unit for each in periods}
    if ends:
        found = _spans([(read[first], read[last]) for first, last in ends], chooser, not times.last)
    elif "moment" in units and spanning:
        found = _around_moments(periods, side, chooser)
    elif "moment" in units:
        found = [Extent(each.start, each.start) for each in periods]
    elif units == {"day"} and spanning:
        found = _around_days(periods, side, chooser)
    else:
        found = [Extent(each.start, each.end) for each in periods]
    for (stamp, where), (start, end) in zip(stamps.items(), found, strict=True):
        if end < start + SAME * spanning:
            raise InputError(
                f"{where}: the span from {quoted(stamp.first)} must end after it begins"
            )
    return dict(zip(stamps, found, strict=True))

"""Where a table of case reports keeps its dates, its ages and its counts: down, or across."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epilexis.data.reader import ages, dates
from epilexis.data.reader.cells import is_aside, is_missing, is_total, is_year, number, words
from epilexis.data.reader.columns import Column, filled_down
from epilexis.data.reader.dated_frames import holds_dates
from epilexis.data.reader.frames import Frame

_NO_COUNTS = re.compile(r"\b(id|index|code|population|pop|rate|percent|per \d+\w*|unnamed)\b")


class Times(NamedTuple):
    """A cell for the time of each row, and another for its end if the table has one."""

    heading: str
    first: Sequence[str]
    last: Sequence[str]
    columns: list[Column]
    numbered: str = ""  # the unit, where rows only count days, weeks or months


class Series(NamedTuple):
    """A column of counts, with the age group or the time that its heading gives."""

    column: Column
    age: str = ""
    time: str = ""


class Layout(NamedTuple):
    frame: Frame
    measure: str
    series: list[Series]
    times: Times
    ages: Sequence[str] | None  # by row
    keys: list[Column]  # other labels, such as a region


def is_suppressed(cell: str) -> bool:
    """Whether a small count is hidden for privacy, as in <5."""
    return bool(re.fullmatch(r"[<≤]=? ?\d+", cell))


def _holds_counts(column: Column) -> bool:
    shown = [cell for cell in column.sample if not is_suppressed(cell)]
    numbers = sum(number(cell) is not None for cell in shown)
    return 2 * numbers > len(shown) and not any(map(ages.is_group, shown[:100]))


def _is_whole(column: Column, lowest: int, highest: int) -> bool:
    values = [number(_bare(cell)) for cell in column.sample if not is_aside(cell)]
    inside = sum(v is not None and v % 1 == 0 and lowest <= v <= highest for v in values)
    return inside > 0.8 * len(values)


def _bare(cell: str) -> str:
    """Drop the unit from a number such as W05 or Q1."""
    return re.sub(r"(?i)^(w|wk|kw|week|q|m|month|day) ?(?=\d)", "", cell)


def _names_months(column: Column) -> bool:
    return 2 * sum(bool(dates.month_named(cell)) for cell in column.sample) > len(column.sample)


def _joined(year: Column, mark: str, parts: list[Column]) -> Times:
    def cell(whole: str, *rest: str) -> str:
        if any(is_missing(each) or is_aside(each) for each in (whole, *rest)):
            return next(filter(is_aside, (whole, *rest)), "")
        numbers = [str(dates.month_named(each) or _bare(each)) for each in rest]
        numbers = [re.sub(r"[.,]0+$", "", each) for each in (whole, *numbers)]
        return f"{numbers[0]}-{mark}{'-'.join(numbers[1:])}"

    upper = [filled_down(each.cells) for each in (year, *parts[:-1])]
    heading = " and ".join(each.title for each in (year, *parts))
    return Times(heading, list(map(cell, *upper, parts[-1].cells)), (), [year, *parts])


def _time_columns(frame: Frame) -> dict[Column, str]:
    found = {}
    for column in (each for each in frame.columns if each.sample):
        role = dates.role_of(column.name)
        if holds_dates(column) and not ages.names_age(column.name):
            found[column] = role if role in ("from", "to") else "date"
        elif _names_months(column):
            found[column] = "month"
        elif role and (column.numeric or _is_whole(column, 0, 53)):
            found[column] = role
        elif not role and column is frame.columns[0] and _is_whole(column, 1800, 2200):
            found[column] = "year"
    return found


def _ways_to_tell_time(roles: dict[Column, str]) -> Iterator[Times]:
    """Yield each set of columns that gives the rows' times, the most explicit first."""
    first = {role: column for column, role in reversed(roles.items())}
    if "from" in first and "to" in first:
        start, end = first["from"], first["to"]
        yield Times(start.title, filled_down(start.cells), filled_down(end.cells), [start, end])
    parts = {
        role: column
        for role, most in (("week", 53), ("month", 12), ("quarter", 4), ("day", 31))
        if (column := first.get(role)) and (_is_whole(column, 1, most) or _names_months(column))
    }
    if year := first.get("year"):
        for role, mark in ("week", "W"), ("month", "M"), ("quarter", "Q"):
            if role in parts:
                yield _joined(year, mark, [parts[role]])
        if "month" in parts and "day" in parts:
            yield _joined(year, "", [parts["month"], parts["day"]])
    for column, role in sorted(roles.items(), key=lambda each: each[1] in ("from", "to")):
        cells = filled_down(column.cells)
        if role in ("day", "week", "month") and _is_whole(column, 0, 9999):
            if not {"year", "date"} & set(first):
                yield Times(column.title, list(map(_bare, cells)), (), [column], role)
        elif role != "quarter" and not _names_months(column):
            yield Times(column.title, cells, (), [column])


def _ages_down(columns: list[Column]) -> tuple[Sequence[str] | None, list[Column]]:
    named = [each for each in columns if ages.names_age(each.name) and each.sample]
    if len(named) == 2 and all(each.numeric for each in named):  # the two ends of each group
        cells = [
            f"{low}-{high}" if number(high) is not None and ages.label(high) else f"{low}+"
            for low, high in zip(named[0].cells, named[1].cells, strict=True)
        ]
        return cells, named
    grouped = [each for each in named or columns if each.holds_age_groups]
    grouped = [each for each in grouped if named or not _holds_counts(each)]
    if not (found := grouped or [each for each in named if each.holds_ages] or named):
        return None, []
    unit = ages.AGE_UNIT.search(words(found[0].name))
    cells = [
        f"{cell} {unit[0]}" if unit and re.fullmatch(r"[^a-z]*\d[^a-z]*", cell) else cell
        for cell in found[0].cells
    ]
    return cells, [*named, found[0]]


def _time_across(column: Column, has_years: bool) -> str:
    last = column.headings[-1] if column.headings else ""
    return (
        last
        if (dates.month_named(last) if has_years else dates.is_date(last) or is_year(last))
        else ""
    )


def _measures(values: list[Column], has_ages: bool, times: Times) -> dict[str, list[Series]]:
    """Group the columns of counts by what they count, once ages or times across are set apart."""
    yearly = len(times.columns) == 1 and times.columns[0].holds_years
    across = {
        c: Series(c, time=_time_across(c, yearly)) for c in values if yearly or not times.first
    }
    across = {column: each for column, each in across.items() if each.time}
    if not (across or has_ages):
        labelled = [c for c in values if c.headings and ages.label(c.headings[-1])]
        if len(labelled) > 1 or any(ages.is_group(each.headings[-1]) for each in labelled):
            across = {column: Series(column, age=column.headings[-1]) for column in labelled}
    found: dict[str, list[Series]] = {}
    uppers = filled_down([" ".join(filter(None, each.headings[:-1])) for each in across])
    for upper, series in zip(uppers, across.values(), strict=True):
        found.setdefault(upper or "counts", []).append(series)
    for column in values:
        beside = bool(across) and (is_total(column.name) or is_aside(column.name))
        if column not in across and not beside and (times.first or not across):
            repeated = column.title in found
            name = f"{column.title} (column {column.position + 1})" if repeated else column.title
            found[name] = [Series(column)]
    return found


def _numbers_rows(column: Column) -> bool:
    first = number(column.cells[0])
    counting = first in (0, 1) and all(number(c) == first + k for k, c in enumerate(column.cells))
    return counting and not column.name


def times_in(frame: Frame) -> Times:
    """Find the finest way in which the columns tell the rows' times; empty if there is none."""
    ways = _ways_to_tell_time(_time_columns(frame))
    return max(ways, key=lambda each: len(set(each.first)), default=Times("", (), (), []))


def layouts(frame: Frame) -> list[Layout]:
    """List the measures that a table reports through time."""
    roles = _time_columns(frame)
    times = times_in(frame)
    rest = [each for each in frame.columns if each not in roles]
    by_age, age_columns = _ages_down(rest)
    rest = [each for each in rest if each not in age_columns]
    values = [c for c in rest if c.numeric or _holds_counts(c)]
    keys = [each for each in rest if each not in values and each.sample]
    values = [each for each in values if not _numbers_rows(each)]
    counts = [each for each in values if not _NO_COUNTS.search(words(each.name))]
    measures = _measures(counts or values, by_age is not None, times)
    return [
        Layout(frame, name, series, times, by_age, keys)
        for name, series in measures.items()
        if times.first or series[0].time
    ]

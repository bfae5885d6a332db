"""One run of values over time, out of a table with its years or dates down or across."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epilexis.data.importers.report_layout import Times, times_in
from epilexis.data.importers.report_times import Stamp, extents
from epilexis.data.reader import dates
from epilexis.data.reader.axes import grouped, is_key, value_columns
from epilexis.data.reader.cells import (
    has_percent_sign,
    is_aside,
    is_missing,
    is_year,
    period,
    words,
)
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.dated_frames import holds_dates, read_dated_frames
from epilexis.data.reader.frames import Frame, UnclearColumns, read_frames
from epilexis.data.reader.naming import Roles
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from solvers.errors import InputError
from solvers.numerics.curves import Array

COLUMNS = Roles([("value",)], ages=(), others=("time",))
LONGEST_TIME_HEADING = 3  # words
NO_TIMES = (
    "no years or dates with values were found. Give a column headed 'year' or 'date' beside one "
    "of numbers, or a row of years across the top"
)


class TimeSeries(NamedTuple):
    """Values in order of time. Those with a sign % are percentages again, like any others."""

    times: Array
    values: Array
    places: list[str]  # of each value in the file
    name: str  # all that the file calls it
    has_percent_signs: bool


class _Cell(NamedTuple):
    time: Stamp
    column: Column
    row: int


class _Run(NamedTuple):
    """Where one series lies. Its cells are read only if it is chosen."""

    frame: Frame
    labels: dict[str, str]
    times: Times
    columns: list[Column]  # one, or one for each time across
    rows: list[int]

    def cells(self) -> Iterator[_Cell]:
        first, last = self.times.first, self.times.last
        for row in self.rows:
            for at, column in enumerate(self.columns):
                at = row if self.times.columns else at
                yield _Cell(Stamp(first[at], last[at] if last else ""), column, row)


def _plain(cell: str) -> str:
    """Write a year such as X2010 or 2010 [YR2010], or a period's first year, as four digits."""
    is_month_or_week = re.fullmatch(r"\d{4}[-/_ ]\d\d", cell)  # unless `extents` finds seasons
    return str(years[0]) if (years := period(cell)) and not is_month_or_week else cell


def _dated_columns(frame: Frame) -> list[Column]:
    headed = [each for each in frame.columns if each.headings]
    found = [c for c in headed if is_year(c.headings[-1]) or dates.is_date(c.headings[-1])]
    return found if len(found) > 1 else []


def frames_of(source: Source) -> list[Frame]:
    """Find the file's tables. Years across are best told from data as in tables by age."""
    try:
        if across := [each for each in read_frames(source) if _dated_columns(each)]:
            return across
    except InputError:  # the reader of dates says why, if it fails too
        pass
    return read_dated_frames(source)


def _across(frame: Frame, dated: list[Column]) -> Iterator[_Run]:
    keys = [each for each in frame.columns if each not in dated and is_key(each)]
    times = Times("the headings", [_plain(each.headings[-1]) for each in dated], (), [])
    rows = range(len(frame.lines))
    for labels, members in grouped(keys, rows, [0] * len(rows)):
        yield _Run(frame, {**frame.labels, **labels}, times, dated, members)


def _tells_time(column: Column) -> bool:
    """Tell "week number" from "% of one-year-olds" or "change from baseline"."""
    brief = len(words(column.name).split()) <= LONGEST_TIME_HEADING
    return holds_dates(column) or bool(brief and dates.role_of(column.name))


def _down(frame: Frame, named: re.Pattern[str]) -> Iterator[_Run]:
    timed = [each for each in frame.columns if _tells_time(each)] or frame.columns[:1]
    times = times_in(replace(frame, columns=timed))
    if not times.first:
        return
    others = [each for each in frame.columns if each not in timed and each.sample]
    wanted = [each for each in others if each.written and each.name == "value"]  # by the user
    wanted = wanted or [each for each in others if each.numeric and named.search(words(each.name))]
    keys = [each for each in others if each not in wanted and is_key(each)]
    numbers = [each for each in others if each.numeric and each not in keys]
    values = wanted or value_columns([c for c in numbers if c.name] or numbers, bool(keys))
    times = times._replace(first=[_plain(cell) for cell in times.first])
    rows = [row for row, cell in enumerate(times.first) if not is_aside(cell)]
    for labels, members in grouped(keys, rows, [times.first[row] for row in rows]):
        for column in values:
            labelled = {**frame.labels, **labels, "column": column.title}
            yield _Run(frame, labelled, times, [column], members)


def _runs(frames: Sequence[Frame], named: re.Pattern[str]) -> list[_Run]:
    found: list[_Run] = []
    for frame in frames:
        if dated := _dated_columns(frame):
            found += _across(frame, dated)
        else:
            found += _down(frame, named)
        if len(found) > limits.MAX_SERIES:
            raise InputError(f"the file holds more than {limits.MAX_SERIES:,} series. Keep fewer")
    # A country that never had a vaccine has a row without values.
    found = [run for run in found if any(not is_missing(c.cells[r]) for _, c, r in run.cells())]
    if not found:
        for frame in frames:
            frame.check()
        raise UnclearColumns(NO_TIMES)
    return found


def read_series(
    frames: Sequence[Frame],
    chooser: Chooser,
    notes: list[str],
    named: re.Pattern[str],
    answers: Collection[str],
    signed: bool = False,
) -> TimeSeries:
    """Read the series that the user means.

    Columns whose heading matches `named` are preferred to other numbers. `answers` are the words
    that the caller's own questions take.
    """
    runs = _runs(frames, named)
    later = {*answers, *dates.ORDERS}.__contains__
    run = runs[
        chooser.pick([each.labels for each in runs], lambda at: runs[at].frame.context, later)
    ]
    frame = run.frame
    frame.check()
    cells = list(run.cells())
    stamps = {cell.time: frame.where(cell.row) for cell in cells}
    spans = extents(stamps, run.times, chooser, spanning=False, origin=0.0)
    found: dict[float, tuple[float, str]] = {}
    blank, signs = [], set()
    for stamp, column, row in cells:
        time, value = spans[stamp].start, frame.value(column, row, notes, signed=signed)
        if value is None:
            blank.append(time)
            continue
        signs.add(percent := has_percent_sign(column.cells[row]))
        value = round(100 * value, 10) if percent else value
        place = frame.where(row) + ("" if run.times.columns else f", under {column.title},")
        if (earlier := found.setdefault(time, (value, place)))[0] != value:
            raise InputError(
                f"{stamp.first} has two values, on {earlier[1]} and {place}, and no column tells "
                "them apart"
            )
    if len(signs) > 1:
        raise InputError("some values have a sign % and some have none. Write them all alike")
    times = sorted(found)
    if gaps := set(blank) - set(found):
        notes.append(f"Times without a value were left out: {len(gaps):,}.")
    values, places = zip(*(found[time] for time in times), strict=True)
    name = " ".join([*run.labels.values(), frame.context.rpartition("\n")[0]])
    return TimeSeries(np.array(times), np.array(values), list(places), name, signs.pop())

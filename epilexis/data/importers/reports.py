"""Case reports: counts by date, week, month, year or span, and perhaps by age group."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from epilexis.data.importers import report_totals
from epilexis.data.importers.importing import described, encoding_notes
from epilexis.data.importers.report_layout import Layout, is_suppressed, layouts
from epilexis.data.importers.report_times import SAME, Extent, Stamp, extent_text, extents
from epilexis.data.importers.report_totals import NEW, Count
from epilexis.data.reader import ages, dates
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import fold, is_aside, is_missing, is_total, stated_scale
from epilexis.data.reader.choosing import BLANK, Chooser
from epilexis.data.reader.columns import Column
from epilexis.data.reader.dated_frames import read_dated_frames
from epilexis.data.reader.frames import UnclearColumns
from epilexis.data.reader.matching import sex_of
from epilexis.data.reader.naming import Roles, named_columns
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.inputs.validation import quoted
from solvers.errors import InputError
from solvers.numerics.curves import Array, Indices

ADDED = "all added up"
EDGES, SINGLE = "where groups begin", "single years"
EVERYONE = Span(0.0, math.inf)
_TIME_ROLES = ("date", "from", "to", "year", "month", "week", "day")


def _role_of(column: Column) -> str:
    return "cases" if column.numeric and not dates.role_of(column.name) else ""


COLUMNS = Roles([("cases",)], _role_of, others=_TIME_ROLES)


@dataclass(frozen=True, eq=False)
class Reports:
    """Counts in order of time. Each covers a span of calendar years, and one of ages."""

    start: Array
    end: Array
    youngest: Array
    oldest: Array  # infinite for an open group
    values: Array
    counted: bool  # events during each span, or else people at its start
    source: str = ""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def exposure(self) -> Array:
        """What each report would be in proportion to, if nothing changed with time."""
        return self.end - self.start if self.counted else np.ones(len(self))

    def groups(self) -> dict[str, Indices]:
        """Give each age group's rows, youngest group first."""
        spans = sorted(set(map(Span, self.youngest.tolist(), self.oldest.tolist())))
        return {
            _group_name(span): np.flatnonzero(
                (self.youngest == span.start) & (self.oldest == span.end)
            )
            for span in spans
        }


def _group_name(span: Span) -> str:
    if span == EVERYONE:
        return "all ages"
    if span.end == math.inf or span.start % 1 or span.end % 1:
        return (
            f"{span.start:.3g}+" if span.end == math.inf else f"{span.start:.3g} to {span.end:.3g}"
        )
    if not span.start:
        return f"under {span.end:g}"
    return f"{span.start:g}" + f"–{span.end - 1:g}" * (span.end > span.start + 1)


class _Entry(NamedTuple):
    stamp: Stamp
    age: str
    part: tuple[str, ...]  # its labels in the columns that are added up
    value: float | None
    where: str


def _chosen_rows(
    layout: Layout, chooser: Chooser, notes: list[str]
) -> tuple[list[int], list[Column]]:
    """Ask about each label, such as a region, under which a date and age come more than once."""
    times, rows = layout.times, list(range(len(layout.frame.lines)))
    added: list[Column] = []
    places = list(
        zip(*filter(None, (times.first, times.last, layout.ages, [""] * len(rows))), strict=True)
    )
    rows = [row for row in rows if not any(map(is_aside, times.first[row : row + 1]))]
    among = {each.title: [ADDED, *set(each.cells)] for each in layout.keys}
    for column in sorted(layout.keys, key=lambda each: len(set(each.cells))):
        seen = [(places[row], *(each.cells[row] for each in added)) for row in rows]
        if len(set(zip(seen, (column.cells[row] for row in rows), strict=True))) == len(set(seen)):
            continue
        levels = sorted({column.cells[row] or BLANK for row in rows})
        totals = [each for each in levels if is_total(each) or sex_of(each) == "both"]
        usual = (totals or [ADDED])[0] if all(map(sex_of, set(levels) - set(totals))) else None
        why = f"the file holds several series, by '{column.title}'"
        options = [ADDED] * (not totals) + levels
        level = chooser.decide(column.title, options, usual, why, among=among)
        if level == ADDED:
            added.append(column)
            notes.append(
                f"All values of '{column.title}' were added up, on the dates that have them all."
            )
        else:
            rows = [row for row in rows if (column.cells[row] or BLANK) == level]
    return rows, added


def _entries(layout: Layout, chooser: Chooser, notes: list[str]) -> Iterator[_Entry]:
    frame, times, hidden = layout.frame, layout.times, 0
    rows, added = _chosen_rows(layout, chooser, notes)
    if len(rows) * len(layout.series) > limits.MAX_REPORT_CELLS:
        raise InputError(f"the table has more than {limits.MAX_REPORT_CELLS:,} counts. Keep fewer")
    for row in rows:
        time = times.first[row] if times.first else ""
        for column, age, heading in layout.series:
            suppressed = is_suppressed(column.cells[row])
            value = None if suppressed else frame.value(column, row, notes, whole=True)
            hidden += suppressed
            stamp = Stamp(f"{heading} {time}".strip(), times.last[row] if times.last else "")
            if value is None and not dates.is_date(stamp.first) and not stamp.first[:1].isdigit():
                continue
            if value is not None and value > limits.MAX_PEOPLE:
                raise InputError(f"{frame.where(row)}: {value:g} is too many people")
            part = tuple(each.cells[row] for each in added)
            yield _Entry(
                stamp, layout.ages[row] if layout.ages else age, part, value, frame.where(row)
            )
    if hidden:
        notes.append(f"Small counts that are hidden, as in <5, were left out: {hidden:,}.")


def _age_spans(entries: Sequence[_Entry], chooser: Chooser, notes: list[str]) -> dict[str, Span]:
    """Give each age label its span. Totals and unknown ages have none, if there are groups."""
    labels = {entry.age: entry.where for entry in reversed(entries)}
    spans = ages.spans(labels)
    for label, where in labels.items():
        if label not in spans and not (is_aside(label) or is_missing(label)):
            raise InputError(
                f"{where}: {quoted(label)} is not an age. Write ages like 7, 15-19, <1 or 85+"
            )
    if not spans:
        return {label: EVERYONE for label in labels if is_total(label) or len(labels) == 1}
    unknown = sum(
        e.value or 0 for e in entries if e.age not in spans and not is_total(e.age) and e.age
    )
    if unknown:
        notes.append(f"Cases of unknown age were left out: {unknown:,.0f}.")
    starts = sorted({span.start for span in spans.values()})
    bare = {label: span.start for label, span in spans.items() if span.start == span.end}
    units = {label: 1 / found.unit for label in bare if (found := ages.label(label))}
    following = dict(pairwise([*starts, math.inf]))
    edges = any(math.inf > following[at] > at + units[label] + SAME for label, at in bare.items())
    if edges:
        options = {EDGES: "groups that reach to the next age", SINGLE: "groups of one year"}
        why = (
            f"the ages {', '.join(f'{age:g}' for age in starts[:4])}… are single numbers with gaps"
        )
        edges = chooser.decide("ages", options, None, why) == EDGES
    for label, at in bare.items():
        spans[label] = Span(at, following[at] if edges else at + units[label])
    return spans


def _series(
    entries: Sequence[_Entry], layout: Layout, chooser: Chooser, spanning: bool, origin: float
) -> dict[str, list[Count]]:
    """Give each age label's counts in order of time. A sum with a part missing is a gap."""
    stamps = {entry.stamp: entry.where for entry in entries[::-1]}
    times = layout.times._replace(heading=layout.times.heading or "the headings")
    when = extents(dict(reversed(stamps.items())), times, chooser, spanning, origin)
    cells: dict[tuple[Extent, str], dict[tuple[str, ...], _Entry]] = {}
    for entry in entries:
        parts = cells.setdefault((when[entry.stamp], entry.age), {})
        if (twin := parts.setdefault(entry.part, entry)) is not entry:
            raise InputError(
                f"{entry.where} repeats the date{' and age' * bool(entry.age)} of {twin.where}. "
                "Add such rows up, or give them a column that tells them apart"
            )
    series: dict[str, list[Count]] = {}
    every_part = len({entry.part for entry in entries})
    for (extent, age), parts in sorted(cells.items()):
        values = [each.value for each in parts.values() if each.value is not None]
        if len(values) == every_part:
            series.setdefault(age, []).append(Count(extent, sum(values)))
    return series


def _without_subtotals(
    groups: dict[Span, list[Count]], notes: list[str]
) -> dict[Span, list[Count]]:
    """Drop counts of a group that holds others of the same time, and refuse any other overlap."""
    spans_at: dict[object, list[Span]] = {}
    for span, series in groups.items():
        for each in series:
            spans_at.setdefault(each.extent, []).append(span)
    wider = {}
    for spans in set(map(tuple, spans_at.values())):
        wider[spans] = {
            a for a in spans if any(a.start <= b.start and b.end <= a.end for b in spans if b != a)
        }
        for a, b in pairwise(sorted(set(spans) - wider[spans])):
            if b.start < a.end - SAME:
                raise InputError(f"the age groups {_group_name(a)} and {_group_name(b)} overlap")
    if names := sorted({_group_name(span) for each in wider.values() for span in each}):
        notes.append(f"Groups that hold other groups were left out: {', '.join(names)}.")
    kept = {
        span: [each for each in series if span not in wider[tuple(spans_at[each.extent])]]
        for span, series in groups.items()
    }
    return {span: series for span, series in kept.items() if series}


def _groups(
    layout: Layout, chooser: Chooser, counted: bool, origin: float, notes: list[str]
) -> dict[Span, list[Count]]:
    layout.frame.check()
    if stated_scale(layout.measure):
        raise InputError(f"'{layout.measure}' holds rates, and a fit needs counts of people")
    entries = list(_entries(layout, chooser, notes))
    spans = _age_spans(entries, chooser, notes)
    if len(set(spans.values())) > limits.MAX_REPORT_GROUPS:
        raise InputError(f"the reports have more than {limits.MAX_REPORT_GROUPS} age groups")
    entries = [entry for entry in entries if entry.age in spans]
    if all(entry.value is None for entry in entries):
        raise InputError(f"there is no count with a date under '{layout.measure}'")
    if gaps := sum(entry.value is None for entry in entries):
        notes.append(f"Missing counts were left out, not taken for zeros: {gaps:,}.")
    # A running total holds at the end of its date, so single dates need no span.
    series, reading = _series(entries, layout, chooser, False, origin), NEW
    if counted:
        reading = report_totals.reading_of(list(series.values()), layout.measure, chooser)
    if reading != NEW:
        notes.append("The counts are running totals, so their differences were fitted.")
    elif counted:
        series = _series(entries, layout, chooser, True, origin)
    groups: dict[Span, list[Count]] = {}
    for age, counts in series.items():
        groups.setdefault(spans[age], []).extend(counts)
    groups = {span: report_totals.new_cases(sorted(c), reading) for span, c in groups.items() if c}
    for counts in groups.values():
        for earlier, later in pairwise(each.extent for each in counts):
            if later.start == earlier.start or (counted and later.start < earlier.end - 1e-3):
                raise InputError(
                    f"two reports overlap: {extent_text(*earlier)}, and {extent_text(*later)}. "
                    "Remove the one that is a total"
                )
    return _without_subtotals(groups, notes)


def read_reports(source: Source, chooser: Chooser, counted: bool, origin: float = 0.0) -> Reports:
    """Read reports of events (`counted`) or of people present. `origin` is the scenario's start."""
    with named_columns(read_dated_frames(source), chooser, COLUMNS) as frames:
        found = [each for frame in frames for each in layouts(frame)]
        if not found:
            for frame in frames:
                frame.check()
            raise UnclearColumns(
                "case reports need a column of dates, weeks, months or years, or the two columns "
                "'from' and 'to', and a column of counts"
            )
    labels = [{**each.frame.labels, "column": each.measure} for each in found]
    plain = [at for at, each in enumerate(found) if fold(each.measure) == "cases"]
    alone = Counter(each.frame for each in found).most_common(1)[0][1] == 1
    usual = [] if alone or len(frames) > 1 or not counted else plain
    layout = found[chooser.pick(labels, lambda at: "", bool, "series of counts", usual)]
    notes: list[str] = []
    groups = _groups(layout, chooser, counted, origin, notes)
    chooser.finish(layout.frame.context)
    rows = sorted(
        (c.extent.end, *span, c.extent.start, c.value)
        for span, each in groups.items()
        for c in each
    )
    if not 0 < len(rows) <= limits.MAX_REPORTS:
        raise InputError(
            f"a fit takes 1 to {limits.MAX_REPORTS:,} reports, and these are {len(rows):,}"
        )
    end, youngest, oldest, start, values = np.array(rows).T.copy()
    if (values % 1).any():
        notes.append(
            "Some counts are not whole numbers. If they are rates, the intervals are wrong."
        )
    ages_read = f", in {len(groups)} age groups" * (len(groups) > 1)
    span = extent_text(start.min(), end.max())
    read = f"Read {len(rows):,} reports of '{layout.measure}'{ages_read}, from {span}."
    notes = [read, *notes, *encoding_notes(frames)]
    return Reports(
        start, end, youngest, oldest, values, counted, described(source, chooser), tuple(notes)
    )

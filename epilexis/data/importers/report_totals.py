"""Case reports that are running totals: noticing them, and taking their differences."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from epilexis.data.importers.report_times import Extent
from epilexis.data.reader.cells import words
from epilexis.data.reader.choosing import Chooser

NEW, RUNNING, YEARLY = "new cases", "cumulative", "cumulative within each year"
FEWEST_RISES = 3  # for a series that never falls to be more than chance
MOST_REVISED = 0.1  # the share of steps that may fall in a running total, and by how much
_SAYS_RUNNING = re.compile(r"\b(cum|cumul\w*|kumul\w*|acumul\w*|running|to date|ytd|so far)\b")
_SAYS_NEW = re.compile(r"\b(new|incident|incidence|neue?|nouveaux|nuevos)\b")


class Count(NamedTuple):
    extent: Extent
    value: float


def _years(series: Sequence[Count]) -> list[list[Count]]:
    return [list(year) for _, year in groupby(series, lambda each: int(sum(each.extent) / 2))]


def _only_rises(runs: Sequence[Sequence[Count]]) -> bool:
    steps = [(a.value, b.value) for run in runs for a, b in pairwise(run)]
    falls = [(before, after) for before, after in steps if after < before]
    return (
        sum(after > before for before, after in steps) >= FEWEST_RISES
        and len(falls) <= MOST_REVISED * len(steps)
        and all(after >= (1 - MOST_REVISED) * before for before, after in falls)
    )


def _differences(series: Sequence[Count], from_zero: bool) -> list[Count]:
    """Take differences across gaps, and across totals that were later revised downwards."""
    kept: list[Count] = []
    for each in series:
        while kept and kept[-1].value > each.value:
            kept.pop()
        kept.append(each)
    steps = [
        Count(Extent(a.extent.end, b.extent.end), b.value - a.value) for a, b in pairwise(kept)
    ]
    opens_year = abs(kept[0].extent.start - round(kept[0].extent.start)) < 7 / 365
    return [kept[0], *steps] if from_zero and opens_year else steps


def new_cases(series: Sequence[Count], reading: str) -> list[Count]:
    """Turn one age group's reports, in order of time, into counts of new cases."""
    if reading == NEW:
        return list(series)
    runs = _years(series) if reading == YEARLY else [list(series)]
    return [each for run in runs for each in _differences(run, reading == YEARLY)]


def reading_of(groups: Sequence[Sequence[Count]], heading: str, chooser: Chooser) -> str:
    """Tell whether the counts are running totals: by their heading, or else by asking."""
    said, years = _SAYS_RUNNING.search(words(heading)), [y for g in groups for y in _years(g)]
    if _only_rises(groups):
        running = RUNNING
    elif len(years) > len(groups) and _only_rises(years):
        running = YEARLY
    elif said:
        running = RUNNING
    else:
        return NEW
    options = {
        name: f"{sum(c.value for each in groups for c in new_cases(each, name)):,.0f} cases in all"
        for name in (NEW, running)
    }
    rising = _only_rises(groups) or _only_rises(years)
    usual = running if said and rising else NEW if _SAYS_NEW.search(words(heading)) else None
    if rising:
        why = f"the counts under '{heading}' keep rising, so they may be running totals"
    else:
        why = f"the counts under '{heading}' are called cumulative, yet they often fall"
    return chooser.decide("counts", options, usual, why)

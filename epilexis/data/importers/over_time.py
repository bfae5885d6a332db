"""Coverage by year, and any factor over time: what the numbers of a series by date mean."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.importers.time_series import TimeSeries, read_series
from epilexis.data.reader.cells import stated_scale, words
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame
from epilexis.inputs import limits
from epilexis.scenarios.shapes import rounded
from solvers.errors import InputError
from solvers.numerics.curves import Array

PERCENTAGES, SHARES = "percentages", "shares"
CAPPED, LEFT_OUT = "cap at 100%", "leave out"
NO_DOSES, FIRST_VALUE = "no doses", "the first value"
STEP, LINEAR = "step", "linear"
FACTORS, RELATIVE = "factors", "relative to the first"
LARGEST_SHARE = 1.5  # administrative coverage can pass 100%, but not by more
LARGEST_PLAIN_FACTOR = 10.0
_NAMES_COVERAGE = re.compile(r"cover|uptake|percent|immuni[sz]ed|vaccinated|wuenic")
_NAMES_FACTOR = re.compile(r"factor|multiplier|relative")
_NAMES_CHANGE = re.compile(r"change|reduc|baseline|fall|drop|decrease|increase|stringency")
_AS_FACTORS: dict[str, Callable[[Array], Array]] = {
    FACTORS: lambda values: values,
    PERCENTAGES: lambda values: values / 100,
    "changes": lambda values: 1 + values,
    "changes in per cent": lambda values: 1 + values / 100,
    "reductions": lambda values: 1 - values,
    "reductions in per cent": lambda values: 1 - values / 100,
    RELATIVE: lambda values: values / values[0] if values[0] > 0 else -np.ones_like(values),
}
_ANSWERS = {*_AS_FACTORS, SHARES, CAPPED, LEFT_OUT, NO_DOSES, FIRST_VALUE, STEP, LINEAR}


def _document(times: Array, values: Array, interpolation: str) -> dict[str, Any]:
    """Write the series as a scenario does, without steps that change nothing."""
    if interpolation == STEP and len(times) > limits.MAX_CURVE_POINTS:
        changes = np.append(True, np.diff(values) != 0)
        times, values = times[changes], values[changes]
    if len(times) > limits.MAX_CURVE_POINTS:
        raise InputError(
            f"a series may have {limits.MAX_CURVE_POINTS} dates at most, and this has "
            f"{len(times):,}. Use weekly or monthly means"
        )
    return {"times": rounded(times, 10), "values": rounded(values), "interpolation": interpolation}


def _coverage_divisor(series: TimeSeries, chooser: Chooser) -> float:
    highest, says_percent = series.values.max(), stated_scale(series.name) == 100
    if series.has_percent_signs or highest > LARGEST_SHARE:
        return 100.0
    if highest <= 1 and not says_percent and (series.values % 1).any():
        return 1.0
    options = {SHARES: f"coverage up to {highest:.0%}", PERCENTAGES: f"coverage up to {highest:g}%"}
    why = "the values are small enough to be shares, but may be percentages"
    return 100.0 if chooser.decide("scale", options, None, why) == PERCENTAGES else 1.0


def read_coverage(frames: Sequence[Frame], chooser: Chooser) -> Dataset:
    """Read the share of each year's cohort that gets a dose."""
    notes: list[str] = []
    series = read_series(frames, chooser, notes, _NAMES_COVERAGE, _ANSWERS)
    times, shares = series.times, series.values / _coverage_divisor(series, chooser)
    if (over := shares > 1).any():
        first = int(over.argmax())
        found = f"{series.places[first]} has a coverage of {100 * shares[first]:g}%"
        if shares.max() > 2 * LARGEST_SHARE or over.all():
            raise InputError(f"{found}, which is above 100%")
        count = f"{over.sum()} of {len(over)} values"
        options = {CAPPED: f"100% for {count}", LEFT_OUT: f"a series without {count}"}
        kept = chooser.decide("above 100%", options, None, found) == CAPPED or ~over
        times, shares = times[kept | ~over], np.minimum(shares, 1.0)[kept | ~over]
    notes.append("Each value holds until the next, and the last from then on.")
    if shares[0] and times[0]:
        if chooser.decide("earlier", [NO_DOSES, FIRST_VALUE], NO_DOSES) == NO_DOSES:
            notes.append(f"Before {times[0]:g} nobody gets the dose.")
            times, shares = np.append(times[0] - 1, times), np.append(0.0, shares)
        else:
            notes.append(f"Before {times[0]:g} coverage is as in that year.")
    summary = {"highest": float(shares.max())}
    return Dataset("", {}, summary, tuple(notes), coverage=_document(times, shares, STEP))


def _factors(series: TimeSeries, chooser: Chooser) -> Array:
    """Turn the values into factors, and ask unless only one reading is natural."""
    values, is_change = series.values, _NAMES_CHANGE.search(words(series.name))
    in_percent = series.has_percent_signs or stated_scale(series.name) == 100
    readings = {
        name: factors
        for name, reading in _AS_FACTORS.items()
        if (factors := reading(values)).min() >= 0
        if values.min() >= 0 or not name.startswith("reductions")
        if not in_percent or "cent" in name or name == RELATIVE
    }
    if not readings:
        lowest = int(values.argmin())
        raise InputError(f"{series.places[lowest]}: {values[lowest]:g} makes the factor negative")
    plain = values.max() <= LARGEST_PLAIN_FACTOR or _NAMES_FACTOR.search(words(series.name))
    usual = PERCENTAGES if series.has_percent_signs else FACTORS if plain else None
    if len(readings) == 1 and values.min() < 0 and not is_change:
        readings[FACTORS] = values  # so that a slip of sign is asked about, and then refused
    options = {
        name: f"factors from {each.min():.3g} to {each.max():.3g}"
        for name, each in readings.items()
    }
    why = "nothing says how these values become a factor"
    factors = readings[chooser.decide("values are", options, None if is_change else usual, why)]
    if factors.min() < 0:
        raise InputError(f"{series.places[int(factors.argmin())]}: a factor cannot be negative")
    return factors


def read_factor(frames: Sequence[Frame], chooser: Chooser) -> Dataset:
    """Read a factor by which some parameter changes with the date."""
    notes: list[str] = []
    series = read_series(frames, chooser, notes, _NAMES_FACTOR, _ANSWERS, signed=True)
    factors = _factors(series, chooser)
    how = chooser.decide("interpolation", [STEP, LINEAR], STEP)
    joined = "Each value holds until the next" if how == STEP else "Straight lines join the values"
    notes.append(f"{joined}. The first and the last also hold beyond the table's ends.")
    summary = {"highest": float(factors.max())}
    return Dataset("", {}, summary, tuple(notes), factor=_document(series.times, factors, how))

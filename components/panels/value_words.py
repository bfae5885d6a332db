"""A scenario's values in their own words and units, for telling two scenarios apart.

Each function takes the significant digits to use, so that close values can be given more.
"""

from datetime import date, timedelta
from typing import Any

import numpy as np

from components.panels import reshaping
from epilexis.scenarios.dated import DatedValues, Dose, Factor, RoutineEntry, SeasonalFactor
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import Matrix
from epilexis.text import formatting
from epilexis.text.formatting import number, percent

MOST_DATES = 3


def years(value: float, digits: int = 3) -> str:
    if digits <= 3 and value >= 1 / 12:
        return formatting.age(value)
    if 0 < value < 1 / 12:
        return f"{number(365 * value, digits)} days"
    return f"{number(value, digits)} years"


def amount(value: float, unit: str, digits: int = 3) -> str:
    """Write a number in the unit that its box has."""
    if unit.startswith("share"):
        return percent(value, digits)
    if unit == "years":
        return years(value, digits)
    if unit.startswith("×"):
        return f"× {number(value, digits)}"
    return f"{number(value, digits)} {'' if unit == 'relative' else unit}".strip()


def curve(shape: Shape, unit: str, max_age: float, digits: int = 3) -> str:
    if isinstance(shape, Constant):
        return amount(shape.level, unit, digits)
    kind = reshaping.choices(shape, False)[reshaping.shape_name(shape)]
    if isinstance(shape, AgeTimeTable):
        kind = f"A table for {shape.times[0]:g} to {shape.times[-1]:g}"
    elif isinstance(shape, Points):
        kind = f"{len(shape.ages)} {'steps' if shape.interpolation == 'step' else 'points'}"
    return f"{kind}, up to {amount(shape.peak(max_age), unit, digits)}"


def matrix(mixing: Matrix, digits: int = 3) -> str:
    bands, values = f"{len(mixing.ages)} age bands", np.array(mixing.values)
    if mixing.unit == "per_pair":
        return f"{bands}, weights up to {number(values.max(), digits)}"
    ends = (number(end(values.sum(axis=1)), digits) for end in (np.min, np.max))
    return f"{bands}, {' to '.join(dict.fromkeys(ends))} contacts a day"


def _by_date(dated: DatedValues, unit: str, digits: int) -> str:
    first, *later = (
        f"{amount(value, unit, digits)} {'from' if dated.interpolation == 'step' else 'in'} "
        + formatting.date(time, dated.times[-1] >= 1000)
        for time, value in zip(dated.times, dated.values, strict=True)
    )
    if len(later) < MOST_DATES:
        return ", ".join([first, *later])
    low, high = (amount(end(dated.values), unit, digits) for end in (min, max))
    return f"{first}, then between {low} and {high}, {later[-1]}"


def factor(entry: Factor, digits: int = 3) -> str:
    if isinstance(entry, DatedValues):
        return _by_date(entry, "×", digits)
    swing = f"±{percent(abs(entry.amplitude), digits)}"
    if isinstance(entry, SeasonalFactor):
        peak = (entry.peak + 0.5 * (entry.amplitude < 0)) % 1
        day = date(2001, 1, 1) + timedelta(int(365 * peak))
        return f"{swing} by season, highest on {day.day} {day:%B}"
    free = number(sum(end - first for first, end in entry.holidays), digits)
    higher = ", highest in them" * (entry.amplitude < 0)
    return f"{swing} by school term, with {free} days of holidays{higher}"


def occasion(dose: Dose, start: float) -> str:
    name = dose.dose.replace("_", " ").capitalize()
    if isinstance(dose, RoutineEntry):
        return f"{name} at {years(dose.age) if dose.age else 'birth'}"
    first, last = (years(age) if age else "birth" for age in dose.ages)
    return f"{name} campaign in {formatting.date(dose.time, start)}, from {first} to {last}"


def coverage(dose: Dose, digits: int = 3) -> str:
    share: Any = dose.coverage
    if isinstance(share, DatedValues):
        return _by_date(share, "share", digits)
    every = None if isinstance(dose, RoutineEntry) else dose.every
    return percent(share, digits) + (f", every {years(every, digits)}" if every else "")

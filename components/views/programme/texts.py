"""Ages, shares, dates and values by date, as the editors' boxes show and take them."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from epilexis.data.reader.dates import decimal_year
from epilexis.inputs import typed
from epilexis.inputs.validation import quoted
from epilexis.scenarios.dated import DatedValues
from solvers.errors import InputError
from solvers.model.timing import DAYS_PER_YEAR

NEW_YEAR = date(2001, 1, 1)  # of a year with 365 days
DATE_FORMS = "%Y-%m-%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y"


def years(value: float) -> str:
    count, unit = (12 * value, "month") if 0 < value < 2 and value != 1 else (value, "year")
    return f"{count:.4g} {unit}{'' if f'{count:.4g}' == '1' else 's'}"


def read_years(text: str) -> float:
    return 0.0 if text.lower() == "birth" else typed.read(text, "years")


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def read_percent(text: str) -> float:
    return typed.read_within(text, "percent", "", 0, 1)


def number(value: float) -> str:
    return f"{value:.10g}"


def _day(text: str) -> date | None:
    for form in DATE_FORMS:
        with suppress(ValueError):
            return datetime.strptime(text.strip(), form).date()
    return None


def read_date(text: str) -> float:
    """Read a year with any decimals, or a day such as 23 March 2020."""
    if day := _day(text):
        return round(decimal_year(day), 4)
    if not re.fullmatch(r"-?\d+([.,]\d+)?", text.strip()):
        raise InputError(
            f"must be a year or a date, such as 2030 or 1 July 2030, not {quoted(text)}"
        )
    return float(text.replace(",", "."))


def day_of_year(days: float) -> str:
    day = NEW_YEAR + timedelta(round(days) % DAYS_PER_YEAR)
    return f"{day.day} {day:%b}"


def read_day_of_year(text: str) -> int:
    """Read "15 January" as the days since the new year."""
    if not (day := _day(f"{text} {NEW_YEAR.year}")):
        raise InputError(f"must be a day of the year such as 15 Jan, not {quoted(text.strip())}")
    return (day - NEW_YEAR).days


def holidays(spans: Sequence[Sequence[float]]) -> str:
    """Write each holiday's first and last day."""
    return ", ".join(f"{day_of_year(first)} to {day_of_year(end - 1)}" for first, end in spans)


def read_holidays(text: str) -> list[list[int]]:
    spans = []
    for part in filter(str.strip, re.split(r"[,;]", text)):
        days = re.split(r" to |[-–]", part)
        if len(days) != 2:
            raise InputError(f"must be spans such as 20 Jul to 2 Sep, not {quoted(part.strip())}")
        first, last = map(read_day_of_year, days)
        spans += [[first, last + 1]] if first <= last else [[first, DAYS_PER_YEAR], [0, last + 1]]
    return sorted(spans)


def by_date(table: DatedValues, write: Callable[[float], str]) -> str:
    pairs = zip(table.times, table.values, strict=True)
    return ", ".join(f"{number(time)}: {write(value)}" for time, value in pairs)


def read_by_date(
    text: str, read: Callable[[str], float], interpolation: str, start: float, before: float
) -> dict[str, Any]:
    """Read "2025: 40%, 2030: 80%". From the start to the first date, the value is `before`."""
    pairs = [part.split(":") for part in re.split(r";|,(?=[^,;:]*:)", text.strip(" ,;"))]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"must be dates with values, such as 2030: 50%, not {quoted(text)}")
    times, values = [read_date(time) for time, _ in pairs], [read(value) for _, value in pairs]
    if times[0] > start and interpolation == "step" and values[0] != before:
        times, values = [start, *times], [before, *values]
    return {"times": times, "values": values, "interpolation": interpolation}

"""Dates as tables write them: 2016-01-31, 31/01/16, 31 Jan 2016, 2016-W05, Jan 2016, 2016.125."""

import calendar
import re
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from epilexis.data.reader.cells import number, unaccented, words

Unit = Literal["day", "week", "month", "quarter", "year", "moment"]
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = "day first", "month first", "year first"

# How months begin in English, French, German, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan(uary|uari|uar|vier|v|eiro)?|ene(ro)?|gen(naio)?",
    "feb(ruary|ruari|ruar|rero|braio)?|fev(rier|r|ereiro)?",
    "mar(ch|s|z|zo|co)?|mrz|mrt|maart",
    "apr(il|ile)?|avr(il)?|abr(il)?",
    "mayo?|maio?|mag(gio)?|mei",
    "jun(e|i|io|ho)?|juin|giu(gno)?",
    "jul(y|i|io|ho)?|juil(let)?|lug(lio)?",
    "aug(ust|ustus)?|aout|ago(sto)?",
    "sep(t|tember|tembre|tiembre)?|set(embro|tembre)?",
    "o[ck]t(ober|obre|ubre)?|out(ubro)?|ott(obre)?",
    "nov(ember|embre|iembre|embro)?",
    "de[cz](ember|embre|embro)?|dic(iembre|embre)?",
)
_ROLES = {
    "week": r"\w*weeks?|\w*wk|kw|\w*woche|semaine|semana|settimana",
    "month": r"\w*months?|monat|mois|mes|mese|maand",
    "quarter": r"quarters?|quartal|trimestre",
    "year": r"\w*years?|yr|\w*jahr|annee|ano|anno|jaar|season|saison",
    "day": r"days?|tag|jour|dia|giorno|dag",
    "date": r"dates?|\w*datum|fecha|data|time|period|t",
}
_FROM = r"from|start\w*|begin\w*|commenc\w+|first|w c|von|debut|desde|inicio"
_TO = r"to|end(s|ed|ing)?|until|till|through|last|stop|w e|bis|fin|hasta"
_CLOCK = re.compile(r"[t ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_NOISE = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b")
_MARKS = {"w": "w|wk|week|kw|s", "m": "m|month", "q": "q|quarter"}
_SPAN = re.compile(r" (?:to|-|until|bis|au|a) |--|\.\.|[-/](?=\d{4}\b)|-(?=\d\d?[./])")
_SEASON = re.compile(r"(\d\d)(\d\d) ?[-/] ?(\d\d)")
_SPREADSHEET_DAY_0 = date(1899, 12, 30)


class Period(NamedTuple):
    """The time that a cell names, in calendar years. A decimal year is a moment, with no length."""

    start: float
    end: float
    unit: Unit
    first_day: date | None = None


class Reading(NamedTuple):
    """How to settle what a cell leaves open."""

    order: str = DAY_FIRST
    weeks: bool = False  # 2016-05 is a week, not a month
    from_sunday: bool = False  # weeks are those of the US CDC, not ISO's
    near: float = 2000.0  # a year of two digits is the one nearest to this


def decimal_year(day: date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def days_from(first: date, count: int, unit: Unit = "day") -> Period:
    return Period(decimal_year(first), decimal_year(first + timedelta(count)), unit, first)


def months_from(year: int, month: int, count: int, unit: Unit = "month") -> Period:
    first, (years, after) = date(year, month, 1), divmod(month - 1 + count, 12)
    return Period(decimal_year(first), decimal_year(date(year + years, after + 1, 1)), unit, first)


def day_at(year: float) -> date:
    """Give the day that a moment lies in."""
    whole = int(year)
    days = int((year - whole) * (365 + calendar.isleap(whole)) + 1e-6)
    return date(whole, 1, 1) + timedelta(days)


def _week(year: int, week: int, from_sunday: bool) -> Period:
    """Find a week. Under either rule, the first is the one that holds 4 January."""

    def first_day(year: int) -> date:
        fourth = date(year, 1, 4)
        return fourth - timedelta((fourth.weekday() + from_sunday) % 7)

    first = first_day(year) + timedelta(weeks=week - 1)
    if not (week and first < first_day(year + 1)):
        raise ValueError
    return days_from(first, 7, "week")


@lru_cache(maxsize=1 << 10)
def month_named(word: str) -> int | None:
    word = unaccented(word).rstrip(".")
    return next((k for k, names in enumerate(_MONTHS, 1) if re.fullmatch(names, word)), None)


def role_of(heading: str) -> str:
    """Tell what a heading says of time: "from", "to", "date", a unit such as "week", or nothing."""
    name = words(heading)
    if re.search(r"\b(ages?|aged|old|per|cases|deaths|total)\b|\d", name):
        return ""
    for role, pattern in ("from", _FROM), ("to", _TO), *_ROLES.items():
        if re.search(rf"\b({pattern})\b", name):
            return role
    return ""


def names_weeks(heading: str) -> bool:
    return bool(re.search(rf"\b({_ROLES['week']})\b", words(heading)))


def _year(digits: str, near: float) -> int:
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2:
        raise ValueError
    return int(digits) + 100 * round(((near if near > 1000 else 2000) - int(digits)) / 100)


def _from_number(text: str, reading: Reading) -> Period:
    value = float(text.replace(",", "."))
    if text.isdigit() and len(text) in (6, 8):
        return _from_parts([text[:4], text[4:6], text[6:]][: len(text) // 2 - 1], reading)
    if value % 1 == 0 and 10_000 < value < 80_000:
        return days_from(_SPREADSHEET_DAY_0 + timedelta(value), 1)
    if value > 10_000:
        raise ValueError
    return Period(value, value, "moment") if value % 1 else Period(value, value + 1, "year")


def _from_marked(mark: str, numbers: list[str], reading: Reading) -> Period:
    year, part = sorted(numbers, key=len, reverse=True)
    if len(year) != 4 or len(part) > 2:
        raise ValueError
    if mark == "w":
        return _week(int(year), int(part), reading.from_sunday)
    if mark == "q":
        return months_from(int(year), 3 * int(part) - 2, 3, "quarter")
    return months_from(int(year), int(part), 1)


def _from_parts(parts: list[str], reading: Reading) -> Period:
    numbers = [each for each in parts if each.isdigit()]
    names = [each for each in parts if not each.isdigit()]
    if not names and len(numbers) == 2:
        return _from_marked("w" if reading.weeks else "m", numbers, reading)
    if not names:
        order = YEAR_FIRST if len(numbers[0]) == 4 else reading.order
        places = {DAY_FIRST: (2, 1, 0), MONTH_FIRST: (1, 2, 0), YEAR_FIRST: (0, 1, 2)}[order]
        year, month, day = (part for _, part in sorted(zip(places, numbers, strict=True)))
        return days_from(date(_year(year, reading.near), int(month), int(day)), 1)
    (name,) = names
    if named := month_named(name):
        if len(numbers) == 1:
            return months_from(_year(numbers[0], reading.near), named, 1)
        day, year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
        return days_from(date(_year(year, reading.near), named, int(day)), 1)
    (mark,) = (each for each, pattern in _MARKS.items() if re.fullmatch(pattern, name))
    return _from_marked(mark, numbers, reading)


@lru_cache(maxsize=1 << 15)
def period(cell: str, reading: Reading) -> Period | None:
    """Read a cell that names one day, week, month, quarter, year or moment."""
    text = _NOISE.sub(" ", _CLOCK.sub("", unaccented(cell))).strip()
    if re.search(r"\d[e ,.]\+?\d", text) and "(" not in text and (value := number(text)):
        text = text if re.fullmatch(r"\d+[.,]\d+", text) else repr(value)  # 2,016.5 or 2.0165e3
    if len(text) > 40 or not re.fullmatch(r"[-\w ,./']*\d[-\w ,./']*", text, re.ASCII):
        return None
    try:
        # 01.2016 is a month, though it looks like a number.
        if re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"\d\d\.(19|20)\d\d", text):
            return _from_number(text, reading)
        return _from_parts(re.findall(r"\d+|[a-z]+", text), reading)
    except (ValueError, OverflowError):  # the wrong count of parts, or no such date
        return None


def _is_period(cell: str) -> bool:
    readings = Reading(), Reading(MONTH_FIRST, weeks=True), Reading(YEAR_FIRST, True, True)
    found = next(filter(None, (period(cell, each) for each in readings)), None)
    return found is not None and found.start > 1000


@lru_cache(maxsize=1 << 15)
def ends_of(cell: str) -> tuple[str, str] | None:
    """Part a span, such as 2016-01-04 to 2016-01-10, 2015-2019 or 2015/16, into its two ends."""
    if (season := _SEASON.fullmatch(cell)) and int(season[3]) == (int(season[2]) + 1) % 100:
        return cell[:4], str(int(cell[:4]) + 1)
    for joint in _SPAN.finditer(cell[:80]):
        first, last = cell[: joint.start()].strip(), cell[joint.end() :].strip()
        if _is_period(first) and _is_period(last):
            return first, last
    return None


@lru_cache(maxsize=1 << 15)
def is_date(cell: str) -> bool:
    """Whether a cell names a time, and could not be mistaken for a plain number."""
    if len(cell) < 6 or re.fullmatch(
        r"(?!\d\d\.(19|20)\d\d$)\d*[.,]?\d*|[\d ]+|\d+(,\d{3})+", cell
    ):
        return False
    return _is_period(cell) or ends_of(cell) is not None

"""Numbers as people type them: 90%, 9 months, 1/7, 0.2 per day, 2 million.

A box has a unit, which decides what a bare number means and which words it can take. The
arithmetic is exact, so that "73 days" is a rate of 5 and "7%" is 0.07 to the last digit.
"""

import math
import re
from fractions import Fraction
from typing import Any, Literal

from epilexis.inputs.validation import quoted
from solvers.errors import InputError

Unit = Literal[
    "number",
    "share",  # a bare number is from 0 to 1
    "percent",  # a share too, but a bare number is from 0 to 100
    "years",  # an age or a duration
    "days",
    "rate",  # per year; a duration stands for one over it
    "yearly",  # per year, but not one over any duration: births, or growth
]
EXAMPLES: dict[Unit, str] = {
    "number": "a number such as 2.5 or 1/7",
    "share": "a share such as 0.9 or 90%",
    "percent": "a percentage such as 90%",
    "years": "a time such as 1.5 or 9 months",
    "days": "a time such as 10 or 2 weeks",
    "rate": "a rate such as 52 or 0.2 per day, or a time such as 7 days",
    "yearly": "a number such as 2.5, or 0.2 per day",
}
LONGEST = 100  # characters

_DAY = Fraction(1, 365)
_YEARS_IN = {"h": _DAY / 24, "d": _DAY, "w": 7 * _DAY, "m": Fraction(1, 12), "y": Fraction(1)}
_SIZES = {"k": 10**3, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹()", "--0123456789  ")
_DIGITS = r"[-+]?(?:\d[\d,]*+\.?\d*+|[.,]\d++)(?:e[-+]?\d{1,3})?"
_NUMBER = rf"{_DIGITS}(?: ?(?:{'|'.join(_SIZES)})\b)?"
_AMOUNT = rf"{_NUMBER}(?: ?(?:/|in|per) ?{_NUMBER})?(?: ?%)?"
_PERIOD = r"(?:hours?|hrs?|h|days?|d|weeks?|wks?|w|months?|mos?|m|years?|yrs?|y)(?![a-z])"
_SPAN = rf"({_AMOUNT}) ?({_PERIOD})"


def _number(text: str) -> Fraction:
    """Read digits. A comma is a decimal one, unless it can only be a thousands mark."""
    digits, size = re.findall(rf"({_DIGITS}) ?(\w*)", text)[0]
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        if re.fullmatch(r"[-+]?\d+,(?!000)\d+", digits):
            either = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
            raise InputError(f"could be {either}. Type one of those")
        digits = digits.replace(",", "")
    return Fraction(digits.replace(",", ".")) * _SIZES.get(size, 1)


def _amount(text: str) -> Fraction:
    above, *below = map(_number, re.findall(_NUMBER, text))
    return above / (below[0] if below else 1) / (100 if "%" in text else 1)


def _years(text: str) -> Fraction:
    """Read "9 months", or "1 year 6 months"."""
    spans = re.findall(_SPAN, text)
    if not spans or "%" in text or re.sub(_SPAN, "", text).replace("and", "").strip():
        raise ValueError(text)
    return sum((_amount(count) * _YEARS_IN[period[0]] for count, period in spans), Fraction())


def _per_year(text: str, or_duration: bool) -> Fraction:
    if re.fullmatch(rf"{_NUMBER} ?/ ?{_NUMBER} ?{_PERIOD}(?<!s)", text):
        fraction, period = re.findall(_SPAN, text)[0]
        raise InputError(f"could be a time or a rate. For the rate, type {fraction} per {period}")
    # "1/7 per day" is a seventh in one day, and "1/7 days" is one in seven days.
    if per := re.fullmatch(rf"({_AMOUNT}) ?(?:/|per|an?|in) ?({_NUMBER})? ?({_PERIOD})", text):
        return _amount(per[1]) / _years(f"{per[2] or 1} {per[3]}")
    if not or_duration:
        raise ValueError(text)
    return 1 / _years(text)


def _value(text: str, unit: Unit) -> Fraction:
    if not re.fullmatch(_AMOUNT, text):
        if unit in ("rate", "yearly"):
            return _per_year(text, or_duration=unit == "rate")
        if unit in ("years", "days"):
            return _years(text) / _YEARS_IN[unit[0]]
        raise ValueError(text)
    if unit in ("years", "days") and "%" in text:
        raise ValueError(text)
    bare = re.fullmatch(_NUMBER, text)
    return _amount(text) / (100 if bare and unit == "percent" else 1)


def read(typed: Any, unit: Unit = "number", field: str = "") -> float:
    """Read what is typed in a box, as a share, years, days or a number per year."""
    given = str("" if typed is None else typed).strip()
    text = re.sub(r" ?[×x*] ?10(?:\^|(?=[⁻⁰¹²³⁴-⁹]))", "e", given[:LONGEST].lower())
    text = " ".join(text.translate(_PLAIN).split())
    text = re.sub(rf"({_PERIOD})\^?-1$", r"per \1", re.sub(r"per ?cent", "%", text))
    try:
        if len(given) <= LONGEST:
            return float(_value(text, unit))
    except InputError as error:
        raise InputError(f"{quoted(given)} {error.reason}", field) from None
    except (ValueError, ArithmeticError):
        pass
    raise InputError(f"must be {EXAMPLES[unit]}{f', not {quoted(given)}' * bool(given)}", field)


def read_within(typed: Any, unit: Unit, field: str, low: float, high: float) -> float:
    """Read a box, and refuse what is outside a range, which is told in the box's unit."""
    value = read(typed, unit, field)
    if low <= value <= high:
        return value
    is_share = unit in ("share", "percent")
    least, most = (f"{100 * end:g}%" if is_share else f"{end:g}" for end in (low, high))
    span = f"from {least} to {most}"
    if not math.isfinite(high - low):
        span = f"at least {least}" if value < low else f"at most {most}"
    span += {"years": " years", "days": " days", "rate": " per year"}.get(unit, "")
    given = str(typed).strip()
    meant = unit == "share" and re.fullmatch(_DIGITS, given) and 2 <= value <= 100 * high
    raise InputError(
        f"must be {span}, not {given}{f'. Did you mean {given}%?' * bool(meant)}", field
    )


def items(typed: Any) -> list[str]:
    """Split a list such as "0, 6 months, 5 15" into its entries."""
    text = str(typed or "")[: 20 * LONGEST].lower()
    return re.findall(rf"[^,;\s]+(?:\s+{_PERIOD})?", text)


def is_duration(typed: str) -> bool:
    return bool(re.fullmatch(rf"{_NUMBER} ?{_PERIOD}", typed.lower()))


def is_per_time(typed: str) -> bool:
    return bool(re.fullmatch(rf".*(?:/|per|an?) ?{_PERIOD}", typed[:LONGEST].lower()))

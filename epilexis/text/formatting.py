"""Numbers as the page writes and reads them."""

import math
from typing import Any

from epilexis.inputs import typed

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "–"
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    if exponent:
        mantissa += "×10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    return mantissa.replace("-", "−")


def threshold(value: float | None) -> str:
    """With enough digits to tell which side of 1 it is on."""
    if value is None:
        return "undefined"
    if 0 < abs(value) < 1e-9:  # below what the quadrature resolves
        return "≈ 0"
    gap = abs(value - 1)
    if 1e-8 <= gap <= 0.02:
        return number(value, 2 - math.floor(math.log10(gap)))
    return f"{value:#.3g}" if 0.01 <= value < 99.9 else number(value)


def percent(share: float | None, digits: int = 3) -> str:
    if share is None:
        return "–"
    while digits < 7 and share < 1 and number(100 * share, digits) == "100":
        digits += 1
    return f"{number(100 * share, digits)}%"


def coverage(share: float) -> str:
    """Write the share that a rate of vaccination reaches as its box does: see controls.js."""
    return percent(share, 3 if math.isclose(share, float(f"{share:.3g}"), rel_tol=1e-6) else 2)


def people(count: float | None) -> str:
    """Write a number of people to three digits."""
    if count is None:
        return "–"
    rounded = float(f"{count:.3g}")
    return f"{rounded / 1e6:,g} million" if 1e6 <= rounded < 1e11 else number(rounded)


def age(years: float | None) -> str:
    """Write an age, in months below two years."""
    if years is None:
        return "–"
    count, unit = (12 * years, "month") if 0 < years < 2 else (years, "year")
    text = number(count, 2 if count < 10 or unit == "month" else 3)
    return f"{text} {unit}{'' if text == '1' else 's'}"


def year(date: float, step: float = 0.02) -> str:
    """Write a calendar year, with the decimals that tell it from half a `step` later."""
    decimals = max(math.ceil(math.log10(2 / step) - 1e-9), 0)
    return f"{round(float(date), decimals):.12g}".replace("-", "−")


def date(when: float, start: float) -> str:
    """Write "2030", or "year 5" in a run that starts at 0."""
    return year(when) if start else f"year {year(when)}"


def parse(
    text: Any,
    what: str,
    low: float = -math.inf,
    high: float = math.inf,
    unit: typed.Unit = "number",
) -> float:
    """Read the box labelled `what`. Its unit says whether it takes "90%" or "9 months"."""
    return typed.read_within(text, unit, what, low, high)

"""Single cells: words, numbers and gaps, however they are spelt."""

import html
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

LONGEST_CELL = 300  # longer text is prose; cutting it keeps every pattern quick

_DECORATION = re.compile(
    r"\x1b\[[0-9;]*m|</?[a-zA-Z]{1,8}\s?/?>|\*\*(?=\w)|[\x00\u00ad\u200b-\u200f\ufeff¹²³⁰⁴-⁹†‡]"
)
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−〜~", "-") | {"’": "'"})
_MISSING = re.compile(
    r"[-.…?_*]*|:( [a-z]{1,3})?|n[./]?a\.?n?|n\.?d\.?|null|none|missing|#[a-z/0]+[!?]?", re.I
)
# Statistical offices put flags such as "p" (provisional) and footnote marks after a number,
# and papers put a percentage or an interval in brackets.
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?\d[\d.,' ]*?)(?P<power>[eE][-+]?\d{1,3})? ?(?P<percent>%)?"
    r"(?: [bcdefnprsuz]{1,3}| ?\*+| ?\([a-z]\)| ?\[\w{1,2}\]| [(\[]\d[-\d.,;%to ]*[)\]])?",
    re.ASCII,
)
_PLAIN = re.compile(r"\d*[.,]?\d+|\d+\.")
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d+))?")
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
# R heads the years 2010-2015 as X2010.2015, and the World Bank 2010 as "2010 [YR2010]".
_YEARS = re.compile(
    r"(x|y|yr|year ?)?((?:1[6-9]|2[01])\d\d)(?:\.0+)?"
    r"(?:(?: ?[-_/] ?| | to |(?(1)\.|-))(\d\d|\d{4}))?(?: \[yr\d{4}\])?",
    re.I,
)
_KEPT_AS_TEXT = re.compile(r"""^="(.*)"$|^'(?=[\d<])(.*)""")  # from a spreadsheet's guesses
_ASIDE = re.compile(
    r"(\w+ )?(totals?|totale|sum|all|overall|ensemble|insgesamt|gesamt|unk|unknown|stated|mean|"
    r"average|tfr|gfr|cbr|notes?|source|standardi[sz]ed|open|population)\b"
)


def clean(text: str) -> str:
    text = text[:LONGEST_CELL]
    if "&" in text:
        text = html.unescape(text)
    if text.startswith(("=", "'")):
        text = _KEPT_AS_TEXT.sub(r"\1\2", text)
    if not (text.isascii() and text.isprintable()) or "<" in text or "**" in text:
        text = unicodedata.normalize("NFKC", _DECORATION.sub("", text)).translate(_DASHES)
        text = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(text.split())


def unaccented(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    return unicodedata.normalize("NFC", bare)  # which joins Korean syllables again


@lru_cache(maxsize=1 << 15)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text.replace("%", " percent "))))


def words(text: str) -> str:
    """Like `fold`, and also parts `AgeGrp` and `mx2019` into their words."""
    return fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{2})(?=\d)", " ", text))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_aside(cell: str) -> bool:
    """A total, an unknown or a note, where an age would be."""
    return bool(_ASIDE.match(fold(cell)))


def is_year(cell: str) -> bool:
    """A calendar year or a period, such as 2015-2020."""
    return bool(_YEARS.fullmatch(cell))


def period(cell: str) -> tuple[int, int] | None:
    """The first and last year of 2019, 1985-1987 or 1985-87."""
    if not (match := _YEARS.fullmatch(cell)):
        return None
    first, last = match[2], match[3] or match[2]
    return int(first), int(first[: 4 - len(last)] + last)


@lru_cache(maxsize=1 << 15)
def number(cell: str, decimal: str = ".") -> float | None:
    """The finite number in a cell. `decimal` settles only forms like 1,234 and 1.234."""
    match = _NUMBER.fullmatch(cell)
    if not match:
        return None
    digits = match["digits"]
    if (either := _EITHER.fullmatch(digits)) and either[1] != decimal and not match["power"]:
        digits = digits.replace(either[1], "")
    elif _PLAIN.fullmatch(digits):
        digits = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    else:
        return None
    value = float(match["sign"] + digits + (match["power"] or ""))
    if abs(value) > 1e100:
        return None
    if abs(value) < 1e-100:  # so that no quotient of two cells overflows
        return 0.0
    return value / 100 if match["percent"] else value


def has_two_readings(cell: str) -> bool:
    """1,234 and 1.234 are a thousand times larger in some countries than in others."""
    match = _NUMBER.fullmatch(cell)
    return bool(match and not match["power"] and _EITHER.fullmatch(match["digits"]))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that these cells prove; empty if they show neither, or both."""
    marks = set()
    for cell in cells:
        match = _NUMBER.fullmatch(cell)
        if not match or has_two_readings(cell):
            continue
        if _PLAIN.fullmatch(match["digits"]):
            marks.update(set(match["digits"]) & set(".,"))
        elif grouped := _GROUPED.fullmatch(match["digits"]):
            marks.update(grouped[3] or {".": ",", ",": "."}.get(grouped[2], ""))
    return marks.pop() if len(marks) == 1 else ""


def stated_scale(text: str) -> float | None:
    """What a heading such as "deaths per 1,000" says that its values must be divided by."""
    if "‰" in text or re.search(r"thousand|per mille|promille|pour mille|por mil\b", fold(text)):
        return 1e5 if "hundred thousand" in fold(text) else 1e3
    found = re.search(r"(?:\b(?:per|pour|por|je|pro|x) ?|/ ?)(10{0,2})[ ,.']?(000)\b", text.lower())
    if found := found or re.search(r"\bper ?(10{0,2}) ?(000|k)\b", words(text)):
        return 1e3 * float(found[1])
    return 100.0 if re.search(r"per ?cent|\b(per|pour|por|je|pro) 100\b", fold(text)) else None


def counted_in(heading: str) -> float:
    """What a heading such as "population (thousands)" says that its counts are multiples of."""
    if "million" in fold(heading):
        return 1e6
    return 1e3 if re.search(r"thousand|\b1? ?000s?\b", fold(heading)) else 1.0

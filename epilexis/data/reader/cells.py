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
    r"(?: [bcdefnprsuz]{1,3}| ?\*+| ?\([a-z]\)| ?\[\w{1,2}\]|"
    r"(?: ?[(\[](?:95 ?% ?CI:? ?|[nN] ?= ?)?\d[-\d.,;:/%toCI ]*[)\]]){1,2})?",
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
_JOINT = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[A-Za-z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z]{2})(?=\d)"
)
_KEPT_AS_TEXT = re.compile(r"""^="(.*)"$|^'(?=[\d<])(.*)""")  # from a spreadsheet's guesses
_ASIDE = re.compile(
    r"(\w+ )?(totals?|totale|sum|all|overall|ensemble|insgesamt|gesamt|unk|unknown|stated|mean|"
    r"average|tfr|gfr|cbr|notes?|source|standardi[sz]ed|open|population)\b"
)
_MEAN = r"mean|average|median|moyenne|mittel(wert)?|durchschnitt|promedio"
_TOTAL = re.compile(
    r"(.* )?((sub)?tota(l[est]?|al)|sum|summe|suma|somme|overall|ensemble|(ins)?gesamt|zusammen|"
    rf"combined|pooled|razem|ogołem|celkem|toplam|yhteensa|итого|всего|{_MEAN})( .*)?|"
    r"(all|alle|tous|todos|todas|tutti)( \w+){0,2}|[合総总小]?[計计]|[합총]?계"
)
_POWERS = {
    r"hundred thousand|cent mille|cien mil|hunderttausend|lakh": 1e5,
    r"ten thousand|dix mille|diez mil|zehntausend": 1e4,
    r"(per|par|pour|por|je|pro) (1 )?(million|millon)": 1e6,
    r"thousand|per ?mille?|promille|pour mille|por mil\b|tausend": 1e3,
}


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
    """Reduce a name to lower-case words without accents or punctuation, for comparing."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text.replace("%", " percent "))))


def words(text: str) -> str:
    """Fold a name, and also part `AgeGrp`, `NDeaths` and `mx2019` into their words."""
    return fold(_JOINT.sub(" ", text))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_aside(cell: str) -> bool:
    """Whether a cell has a total, an unknown or a note where an age would be."""
    return bool(_ASIDE.match(fold(cell))) or (is_total(cell) and not re.search(r"\d", cell))


def is_total(cell: str) -> bool:
    """Whether a label names a total or a mean of other rows."""
    return bool(_TOTAL.fullmatch(fold(cell)))


def is_mean(cell: str) -> bool:
    return bool(re.search(rf"\b({_MEAN})\b", fold(cell)))


def has_percent_sign(cell: str) -> bool:
    """Whether `number` has divided by 100 already."""
    return bool((match := _NUMBER.fullmatch(cell)) and match["percent"])


def is_year(cell: str) -> bool:
    """Whether a cell is a calendar year or a period, such as 2015-2020."""
    return bool(_YEARS.fullmatch(cell))


def period(cell: str) -> tuple[int, int] | None:
    """Give the first and last year of 2019, 1985-1987 or 1985-87."""
    if not (match := _YEARS.fullmatch(cell)):
        return None
    first, last = match[2], match[3] or match[2]
    return int(first), int(first[: 4 - len(last)] + last)


@lru_cache(maxsize=1 << 15)
def number(cell: str, decimal: str = ".") -> float | None:
    """Read the finite number in a cell. `decimal` settles only forms like 1,234 and 1.234."""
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
    """Whether a cell is like 1,234 or 1.234, a thousand times larger in some countries."""
    match = _NUMBER.fullmatch(cell)
    return bool(match and not match["power"] and _EITHER.fullmatch(match["digits"]))


def decimal_mark(cells: Iterable[str]) -> str:
    """Find the decimal mark that these cells prove; empty if they show neither, or both."""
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
    """Read the divisor of rates from a heading such as "deaths per 1,000" or "1000 qx"."""
    if "‰" in text or "‱" in text:
        return 1e3 if "‰" in text else 1e4
    name = words(text)
    if power := re.search(r"(?:\bper |[x×*/] ?)(?:10\^|1e\+?0?)-?([2-6])\b", text.lower()):
        return 10.0 ** int(power[1])
    if scale := next((n for pattern, n in _POWERS.items() if re.search(pattern, name)), None):
        return scale
    per = r"\b(?:per|pour|por|par|je|pro|na|на|x)"
    thousands = r"(1(?:0{0,2}|[ ,.']?000))[ ,.']?(?:000|k)"
    for pattern, where in (
        (rf"(?:{per}|[/×*]) ?{thousands}\b", text.lower()),
        (rf"{per} ?{thousands}\b", name),
        (rf"^{thousands} ?n?[mq] ?x\b", name),
    ):
        if found := re.search(pattern, where):
            return 1e3 * float(re.sub(r"\D", "", found[1]))
    percent = rf"per ?cent|\b(pct|prozent|pour ?cent\w*|por ?ciento|porcentaje)\b|{per} 100\b"
    return 100.0 if re.search(percent, name) else None


def counted_in(heading: str) -> float:
    """Read the multiplier of counts from a heading such as "population (thousands)"."""
    if "million" in fold(heading):
        return 1e6
    return 1e3 if re.search(r"thousand|\b1? ?000s?\b", fold(heading)) else 1.0

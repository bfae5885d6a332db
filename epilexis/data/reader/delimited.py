"""Text tables: the encoding and the separator are found from the content alone."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from epilexis.data.reader import ages, dates
from epilexis.data.reader.cells import clean, is_missing, number
from epilexis.data.reader.wrapped import unwrapped
from solvers.errors import InputError


class Row(NamedTuple):
    line: int  # counted from 1
    cells: list[str]


SPACES = " "
SAMPLE_LINES = 400
MOST_PRINTED_LINES = 5000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Nothing marks a code page, but the words for ages, or a dash between two of them, give it away.
_CODE_PAGES = {
    "Shift_JIS": "年齢|\\d歳",
    "GBK": "年龄|\\d岁",
    "EUC-KR": "연령|\\d세",
    "Windows-1251": "(?i)возраст|\\d лет",
    "Mac-Roman": "\\d–\\d",
}
# One cell of a space-aligned line: quoted text, an age label with spaces in it, or a word.
_TOKEN = re.compile(
    r'"([^"]*)"|((?:\[\d+, \d+\)|(?:(?:[<>]=?|under) )?\d+(?: (?:-|to) \d+)?(?: ?\+)?'
    r"(?: years?)?(?: (?:and|or) (?:over|older|more))?)(?=[ \t]|$)|"
    r"(?:No\. )?[^ \t]+(?: \((?:[a-z%]+|\d[-–\d.,;/% ]*)\))?)",
    re.I,
)
_SENTENCE = re.compile(r"\s*(\* |Table \d)|.*[a-z][;:] ", re.I)
_INTERVAL = re.compile(r"(?<![^,\n])([\[(]\d+, ?(?:\d+|\+?Inf|\+|∞|NA)?[\])])(?![^,\n])", re.I)


def decode(content: bytes) -> tuple[str, str]:
    """Decode text, and name the code page that it was read in if it is not Unicode."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    head = content[:2000]
    if not encoding and 4 * head.count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    if encoding:
        return content.decode(encoding, "replace"), ""
    try:
        return content.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        mixed = content.decode("utf-8-sig", "surrogateescape")
    for name, telltale in _CODE_PAGES.items():
        if re.search(telltale, content[:100_000].decode(name, "replace")):
            return content.decode(name, "replace"), name
    return mixed.translate(_LEGACY), "Windows-1252"


def _first_lines(text: str) -> list[str]:
    return text[:200_000].split("\n")[:SAMPLE_LINES]


def _is_datum(cell: str) -> bool:
    return number(cell) is not None or ages.label(cell) is not None or dates.is_date(cell)


def _separated(text: str, separator: str) -> Iterator[Row]:
    if separator == ",":
        text = _INTERVAL.sub(r'"\1"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line > 10:
                raise csv.Error
            yield Row(line, [clean(cell) for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has a quotation mark that is never closed, or a cell far too long"
        ) from None


def _tokens(line: str) -> list[str]:
    return [clean(quoted or bare) for quoted, bare in _TOKEN.findall(line)]


def _gapped(line: str) -> list[str]:
    return [clean(cell).strip('"') for cell in re.split(r"[ \t]{2,}|\t", line.strip())]


def _is_prose(line: str) -> bool:
    """Whether a line is a title or a footnote, even one with a word for each column."""
    if not _SENTENCE.match(line) or len(_gapped(line)) > 2:
        return False
    tokens = _tokens(line)
    return 2 * sum(map(_is_datum, tokens)) < len(tokens)


def _aligned(text: str) -> Iterator[Row]:
    """Part cells at spaces, or at wider gaps where names hold spaces. Prose stays whole."""
    # A no-break space is a space too, unless it marks thousands.
    text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}\b)", " ", text)
    text = re.sub(r"(?<=\w)(?: \.){5,}+(?= +\d)", "", text)  # a printed table's dots
    sample = [line for line in _first_lines(text) if any(map(_is_datum, _tokens(line)))]
    sample = [line for line in sample if not _is_prose(line)]

    def usual(split: list[list[str]]) -> tuple[int, float, int]:
        count, width = max(((n, w) for w, n in Counter(map(len, split)).items()), default=(0, 0))
        cells = [cell for row in split if len(row) == width for cell in row]
        return count * (width > 1), sum(map(_is_datum, cells)) / max(len(cells), 1), width

    width = max(usual(list(map(split, sample))) for split in (_tokens, _gapped))[2]
    for index, line in enumerate(text.split("\n"), 1):
        tokens = _tokens(line)
        if _is_prose(line):
            tokens = [clean(line)]
        elif len(tokens) != width:
            gapped = _gapped(line)
            data = sum(_is_datum(cell) or is_missing(cell) for cell in tokens)
            if len(gapped) == width:
                tokens = gapped
            elif 2 * data < len(tokens) and len(tokens) != width - 1:
                tokens = [clean(line)]
        yield Row(index, tokens)


def _split(text: str, separator: str) -> Iterator[Row]:
    return _aligned(text) if separator == SPACES else _separated(text, separator)


def _merit(sample: str, separator: str) -> tuple[float, float]:
    """Score a separator: the share of lines of the usual width, and of cells that are data."""
    rows: list[list[str]] = []
    with suppress(InputError):  # the sample may end inside a quotation
        rows.extend(cells for _, cells in _split(sample, separator))
    rows = [row for row in rows if any(row)]
    widths = Counter(len(row) for row in rows if len(row) > 1 and any(map(_is_datum, row)))
    if not widths:
        return 0.0, 0.0
    width = widths.most_common(1)[0][0]
    usual = [row for row in rows if len(row) == width]
    cells = [cell for row in usual for cell in row if any(map(str.isdigit, cell))]
    return len(usual) / len(rows), sum(map(_is_datum, cells)) / max(len(cells), 1)


def _separator(text: str) -> str:
    sample = "\n".join(_first_lines(text))
    merits = {each: _merit(sample, each) for each in ("\t", ";", "|", ",", SPACES)}
    most = max(regular for regular, _ in merits.values())
    # Commas and spaces also occur inside cells, so the rarer separators have the first claim.
    marked = next((each for each in merits if merits[each][0] >= 0.6 * most), SPACES)
    (regular, data), (spaced, spaced_data) = merits[marked], merits[SPACES]
    return SPACES if spaced_data > 0.7 and spaced * spaced_data > regular * data else marked


def _unpacked(rows: list[Row]) -> list[Row]:
    """Part a first column that packs several, as in `sex,age,geo` before tab-separated years."""
    filled = [cells[0] for _, cells in rows if len(cells) > 1]
    commas = {cell.count(",") for cell in filled}
    if len(commas) != 1 or not min(commas) or not any(map(ages.names_age, filled[0].split(","))):
        return rows
    return [
        Row(line, [*map(clean, cells[0].split(",")), *cells[1:]] if len(cells) > 1 else cells)
        for line, cells in rows
    ]


def _unbracketed(text: str) -> str:
    """Put each row of a matrix that Python or MATLAB printed on a line of its own."""
    if not re.match(r"\s*+(?:array\()?\[\s*+(?:\[\s*+[\d.]|(?:[\d.]++[, ]++){2}[\d.])", text):
        return text
    if text.count("[") > 1:
        text = text.replace("\n", " ")
    return re.sub(r"array|[(),[]", " ", re.sub(r"[\];]", "\n", text))


def _unwrapped(text: str) -> str:
    """Join the pieces of a printed matrix, keeping each line's number."""
    lines = text.split("\n")
    if len(lines) > MOST_PRINTED_LINES or len(text) > 200 * MOST_PRINTED_LINES:
        return text
    # Reports made with R mark each line of output.
    if all(line.startswith(("##", "#>")) for line in lines if line.strip()):
        lines = [line[2:] for line in lines]
    for at, cells in unwrapped([_tokens(line) for line in lines]).items():
        lines[at] = "  ".join(cells)
    return "\n".join(lines)


def read_rows(text: str) -> tuple[list[Row], str]:
    """Part the lines that hold anything into cells, and give the separator too."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\x00", "")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 20:
        raise InputError("this is not a table. Use CSV, TSV, space-aligned text or a workbook")
    text = re.sub(r"(?m)^(?:```.{0,20}|\"?sep=.\"?)$", "", text)
    if re.fullmatch(r'(?:"[^"\n]*"\n+)++', text.strip() + "\n"):  # saved as one column of text
        text = text.replace('"', "")
    text = _unwrapped(_unbracketed(text))
    separator = _separator(text)
    rows = [row for row in _split(text, separator) if any(row.cells)]
    if separator != ",":
        rows = _unpacked(rows)
    return rows, separator

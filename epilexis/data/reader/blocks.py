"""Parting a sheet's lines into titles, headings, rows of data and footnotes."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise, takewhile, zip_longest

from epilexis.data.reader import ages
from epilexis.data.reader.cells import fold, is_aside, is_missing, is_year, number
from epilexis.data.reader.delimited import SPACES, Row
from epilexis.data.reader.places import country_code
from epilexis.inputs import limits
from solvers.errors import InputError

MOST_HEADING_ROWS = 6
LONGEST_AGE_HEADING = 45  # characters
_R_COLUMN = re.compile(r"\[,\d+\]")


def _is_data(row: list[str]) -> bool:
    if (row[0].startswith("#") or row[0].endswith(":")) and not is_missing(row[0]):
        return False
    numbers = years = groups = gaps = texts = 0
    for cell in filter(None, row):
        if (value := number(cell)) is None:
            label, gap = ages.label(cell), is_missing(cell)
            # X1 and Year1 are more often headings than ages.
            group = label is not None and not (label.form == "bare" and cell[0].isalpha())
            groups, gaps, texts = groups + group, gaps + gap, texts + (not group and not gap)
        elif is_year(cell):
            years += 1
        elif value % 0.5 or value > limits.MAX_AGE:
            return True
        else:
            numbers += 1
    if groups > 2 or (groups == 2 and not numbers + years + gaps and texts < 2):
        return False  # ages across
    if not numbers + groups:
        return bool(years and gaps)  # else years across, or words
    return numbers + years + groups + gaps + texts > 1


@dataclass
class Block:
    """Rows of data under one set of headings, in sections such as "Males" and "Females"."""

    titles: list[str]
    headings: list[list[str]]
    rows: list[Row] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)


def split_headings(
    above: list[list[str]], row: list[str], first: bool
) -> tuple[list[str], list[list[str]]]:
    """Part the lines above some data into titles, and headings of its columns."""
    left = next(index for index, cell in enumerate(row) if cell)
    titles: list[str] = []
    headings: list[list[str]] = []
    # One cell is a title, unless it is all that heads the file's second column.
    lone_heading = first and all(sum(map(bool, line)) == 1 for line in above)
    closed = False
    for line in reversed(above):
        filled = [index for index, cell in enumerate(line) if cell]
        text = " ".join(filter(None, line))
        prose = len(filled) == 1 and not (lone_heading and filled[0] > left and not headings)
        # A title with a comma in it has cells too, but they stop short of the table's width.
        prose |= bool(headings) and filled[0] <= left and 2 * len(line) <= len(row)
        if (
            text.startswith("#")
            and len(line) > 1
            and len(line) - len(row) in (0, 1)
            and not headings
        ):
            line = [line[0].lstrip("# "), *line[1:]][len(line) - len(row) :]  # as NumPy writes it
        elif text.startswith("#"):
            prose = True
        if prose or closed or len(headings) == MOST_HEADING_ROWS:
            titles.insert(0, text)
            closed = closed or bool(headings)
        elif fold(text):
            headings.insert(0, line)
    return titles, headings


def _heads_ages(cell: str) -> bool:
    """Tell "Age group" from a long label that only mentions ages."""
    return len(cell) < LONGEST_AGE_HEADING and ages.names_age(cell)


def _lacks_only_values(row: list[str], model: list[str], headings: list[list[str]]) -> bool:
    """Whether a line has the labels that the row `model` has, and nothing where it has numbers."""
    labels = list(takewhile(lambda cell: number(cell) is None or is_year(cell), model))
    while labels and is_missing(labels[-1]):
        labels.pop()
    headed = {cell for heading in headings for cell in heading if not is_year(cell)}
    own, rest = row[: len(labels)], row[len(labels) :]
    # One word alone is the title of a section, unless it is one more country.
    countries = len(own) == 1 and country_code(own[0]) and country_code(labels[0])
    return (
        not all(map(is_missing, own))
        and len(own) == len(labels)
        and all(map(is_missing, rest))
        and all(is_year(a) == is_year(b) for a, b in zip(own, labels, strict=True))
        and bool(sum(map(bool, row)) > 1 or countries)
        and not any(cell in headed or _heads_ages(cell) for cell in filter(None, own))
    )


def _empty_first_rows(above: list[Row], row: Row) -> int:
    """Count the lines between some headings and the first numbers that are rows with no values."""
    count = 0
    for at in range(len(above) - 1, 0, -1):
        line, cells = above[at]
        if line != row.line - count - 1 or not _lacks_only_values(cells, row.cells, []):
            break
        count += 1
    heading = above[-count - 1].cells if count else []
    return count if len(heading) >= len(row.cells) else 0


def _continues(block: Block, row: Row) -> bool:
    """Whether a line without numbers is still a row of the table that it touches.

    Taking a row such as `NA,positive` for a new heading would lose the rows below it.
    """
    line, filled = row.line, list(filter(None, row.cells))
    model = max(block.rows[:50], key=lambda each: len(each.cells))
    if _lacks_only_values(row.cells, model.cells, block.headings):
        return line == block.rows[-1].line + 1
    if len(filled) == 1:
        return bool(ages.label(filled[0]))  # a row whose values are all blank
    headed = {cell for heading in block.headings for cell in heading}
    heads = any(ages.names_age(cell) or is_year(cell) or cell in headed for cell in filled)
    # A row that starts as the last did is no heading, even if all its numbers could be years.
    heads = heads and row.cells[:2] != block.rows[-1].cells[:2]
    fits = line == block.rows[-1].line + 1 and 2 * len(row.cells) > len(block.rows[-1].cells)
    return (
        fits
        and not heads
        and not filled[0].startswith("# ")
        and not _R_COLUMN.fullmatch(filled[0])
        and sum(map(ages.is_group, filled)) < 2
    )


def _is_axis_name(title: str) -> bool:
    return ages.names_age(title) and " " not in title


def find_blocks(rows: list[Row]) -> list[Block]:
    blocks: list[Block] = []
    above: list[Row] = []
    section = ""

    def add(row: Row) -> None:
        blocks[-1].rows.append(row)
        blocks[-1].sections.append(section)

    for at, (line, row) in enumerate(rows):
        while not row[-1]:
            row.pop()
        # An age whose values are all blank is a row too, if it touches the table.
        blank = len(row) == 1 and ages.label(row[0]) is not None
        if blank and (above or not blocks):
            blank = any(_is_data(each) and ages.label(each[0]) for _, each in rows[at + 1 : at + 2])
        if not (blank or _is_data(row)):
            above.append(Row(line, row))
            continue
        kept = 0
        while blocks and kept < len(above) and _continues(blocks[-1], above[kept]):
            add(above[kept])
            kept += 1
        above = above[kept:]
        first = len(above) - _empty_first_rows(above, Row(line, row))
        if above or not blocks:
            titles, headings = split_headings(
                [each.cells for each in above[:first]], row, not blocks
            )
            if not blocks or (headings and headings[-1:] != blocks[-1].headings[-1:]):
                blocks.append(Block(titles, headings))
            elif headings and headings != blocks[-1].headings:
                blocks.append(Block([*titles, " ".join(filter(None, headings[0]))], headings))
            # The last line above a matrix may only name its columns' axis.
            names = [title for title in titles if not _is_axis_name(title)] or titles
            section = names[-1] if names else f"from line {line}"
        for each in [*above[first:], Row(line, row)]:
            add(each)
        above = []
    if len(blocks) > limits.MAX_TABLES:
        raise InputError(f"the file holds more than {limits.MAX_TABLES:,} tables")
    return blocks


def is_headed(block: Block) -> bool:
    """Whether every column has a heading already, so that the first row must be data."""
    names = [" ".join(cells).strip() for cells in zip_longest(*block.headings, fillvalue="")]
    covered = len(names) >= max(len(block.rows[0].cells) - 1, 1) and all(names[1:])
    return covered and (len(names) > 2 or any(map(ages.names_age, names)))


def is_age_axis(row: list[str], below: list[Row]) -> bool:
    """Whether a first row of plain numbers is really the ages, written across."""
    labels = [ages.label(cell) for cell in row]
    starts = sorted(each.start for each in labels if each)
    if labels[-1] and labels[-1].end == math.inf and len(starts) > 2 and starts[-1] == starts[-2]:
        starts[-1] += starts[-2] - starts[-3]  # upper edges, as in 65, 70, 70+
    stray = any(number(cell) is not None and not ages.label(cell) for cell in row)
    if stray or not below or len(starts) < 2 or any(start % 0.5 for start in starts):
        return False
    steps = [later - earlier for earlier, later in pairwise(starts)]
    if not all(steps):
        return False
    second = below[0].cells
    corner = labels[0] is None and (ages.names_age(row[0]) or ages.label(second[0]) is not None)
    regular = all(step in (1, 4, 5, 10) for step in steps)
    one_over_square = len(below) == len(starts) and (starts[0] == 0 or regular)
    is_square = len(below) + 1 == len(starts) == len(row)
    return corner or one_over_square or (regular and len(starts) > 4 and not is_square)


def drop_footnotes(block: Block) -> None:
    """Drop numbered footnotes, which have words where the table has numbers."""

    def count(row: list[str]) -> int:
        return sum(number(cell) is not None or ages.is_group(cell) for cell in row)

    while len(block.rows) > 2 and count(block.rows[0].cells) > 1:
        last = block.rows[-1].cells
        if count(last) > 1 or not any(len(cell) > 8 and " " in cell for cell in last[1:]):
            break
        del block.rows[-1], block.sections[-1]


def align(block: Block, separator: str) -> str:
    """Line the rows up with their headings. If that fails, say why."""
    usual = Counter(len(row) for _, row in block.rows).most_common(1)[0][0]
    named = max(map(len, block.headings), default=0)
    first = block.rows[0].cells
    if named and named == usual - 1 and block.headings[-1][0]:
        # R writes no heading over its row names.
        spaced, numbered = separator in (SPACES, "\t"), number(first[0]) is not None
        numbered = numbered and first[0] != block.headings[-1][0]
        if (spaced or not numbered) and (first[0] == "1" or number(first[-1]) is not None):
            block.headings = [["", *line] for line in block.headings]
            named += 1
    width = max(named, usual) if separator != "," or not named else named
    for line, row in block.rows if separator else ():
        while len(row) > width and (at := _split_name(row, first if len(first) <= width else [])):
            row[at - 1 : at + 1] = [f"{row[at - 1]}{separator} {row[at]}".replace("  ", " ")]
        spilt = any(number(cell) is not None for cell in row[width:]) and named
        if spilt or (separator == SPACES and 1 < len(row) < usual and not is_aside(row[0])):
            return (
                f"line {line} has {len(row)} cells where the table has {width}. Write NA for a "
                "missing value, and put quotation marks around a cell that holds the separator"
            )
    return ""


def _split_name(row: list[str], model: list[str]) -> int:
    """Find where an unquoted name, such as `Korea, Republic of`, spills into a second cell."""

    def is_word(cell: str) -> bool:
        return not is_missing(cell) and number(cell) is None and not ages.label(cell)

    spills = [at for at in range(1, len(row)) if is_word(row[at - 1]) and is_word(row[at])]
    unexpected = [at for at in spills if at < len(model) and not is_word(model[at])]
    return (unexpected or spills or [0])[0] if not is_word(row[-1]) else 0

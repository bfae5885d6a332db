"""Finding the tables in a sheet: their headings and rows, apart from titles and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise, zip_longest

from epilexis import limits
from epilexis.checking import quoted
from epilexis.data import ages, cells
from epilexis.data.cells import fold, is_missing, is_year, number
from epilexis.data.delimited import SPACES, Row
from epilexis.data.sheets import Sheet, Source, read_sheets
from solvers.errors import InputError

MOST_HEADING_ROWS = 6
SAMPLE = 2000
_ASIDE = re.compile(
    r"(\w+ )?(totals?|totale|sum|all|overall|ensemble|insgesamt|gesamt|unk|unknown|stated|mean|"
    r"average|tfr|gfr|cbr|notes?|source|standardi[sz]ed)\b"
)


def is_aside(cell: str) -> bool:
    """A total, an unknown or a note, where an age would be."""
    return bool(_ASIDE.match(fold(cell)))


def _sample(values: Sequence[str]) -> Sequence[str]:
    # An odd stride keeps clear of the period of most stacked tables.
    return values[:SAMPLE] if len(values) < 2 * SAMPLE else values[:: len(values) // SAMPLE | 1]


def filled_down(values: Sequence[str]) -> list[str]:
    """Empty cells take the last value before them, as merged cells mean them to."""
    last = ""
    return [last := cell or last for cell in values]


@dataclass(eq=False)
class Column:
    headings: tuple[str, ...]  # one for each heading row, top first
    cells: Sequence[str]
    position: int

    @cached_property
    def name(self) -> str:
        return " ".join(each for each in self.headings if fold(each) or each == "‰")

    @property
    def title(self) -> str:
        return self.name or f"column {self.position + 1}"

    @cached_property
    def sample(self) -> list[str]:
        return [cell for cell in _sample(self.cells) if not is_missing(cell)]

    @cached_property
    def numeric(self) -> bool:
        return 2 * sum(number(cell) is not None for cell in self.sample) > len(self.sample)

    @cached_property
    def holds_ages(self) -> bool:
        known = [cell for cell in self.sample if not is_aside(cell)]
        return sum(ages.label(cell) is not None for cell in known) > 0.6 * len(known)

    @cached_property
    def holds_age_groups(self) -> bool:
        return self.holds_ages and any(map(ages.is_group, self.sample))

    @cached_property
    def holds_years(self) -> bool:
        return bool(self.sample) and all(map(is_year, self.sample))

    @cached_property
    def decimal_mark(self) -> str:
        return cells.decimal_mark(self.sample)


@dataclass(eq=False)
class Frame:
    """One table. `context` is the text around it, and `labels` tell it from the file's others."""

    sheet: Sheet
    context: str
    labels: dict[str, str]
    columns: list[Column]
    lines: list[int]
    fault: str = ""  # why its columns cannot be trusted

    def where(self, row: int) -> str:
        line = self.lines[row]
        return f"row {line} of sheet '{self.sheet.name}'" if self.sheet.name else f"line {line}"

    def check(self) -> None:
        if self.fault:
            raise InputError(self.fault)

    def turned(self) -> Frame:
        """The table with its rows as columns, headed by what was its first column."""
        names, *rest = self.columns
        columns = [Column(("age",), [column.headings[-1] for column in rest], 0)]
        for row, name in enumerate(names.cells[:100]):
            columns.append(Column((name,), [column.cells[row] for column in rest], row + 1))
        return replace(self, columns=columns, lines=self.lines[:1] * len(rest))

    @cached_property
    def decimal_mark(self) -> str:
        marks = {column.decimal_mark for column in self.columns} - {""}
        return marks.pop() if len(marks) == 1 else ""

    def value(self, column: Column, row: int, notes: list[str]) -> float | None:
        """A cell's number, or None where it is marked as missing."""
        cell, mark = column.cells[row], "."
        if is_missing(cell):
            return None
        if cells.has_two_readings(cell):
            mark = column.decimal_mark or self.decimal_mark or self._likely_mark(column, notes)
        value = number(cell, mark)
        if value is None or value < 0:
            problem = "is not a number" if value is None else "is negative"
            raise InputError(f"{self.where(row)}: {quoted(cell)} under '{column.title}' {problem}")
        return value

    def _likely_mark(self, column: Column, notes: list[str]) -> str:
        example = next(filter(cells.has_two_readings, column.cells))
        beside_hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in column.sample)
        if "." in example:
            mark = "," if beside_hundreds else "."
        else:
            mark = "," if self.sheet.separator == ";" and not beside_hundreds else "."
        note = f"Nothing shows the decimal mark: {example} was read as {number(example, mark):g}."
        if not any(each.startswith("Nothing shows") for each in notes):
            notes.append(note)
        return mark

    def age_rows(self, column: Column, rows: Sequence[int]) -> list[int]:
        """These rows without totals and notes. Any other row that lacks an age is an error."""
        kept = []
        for row in rows:
            cell = column.cells[row]
            if ages.label(cell):
                kept.append(row)
            elif not is_aside(cell) and (
                cell or not any(is_aside(other.cells[row]) for other in self.columns)
            ):
                raise InputError(
                    f"{self.where(row)}: {quoted(cell)} under '{column.title}' is not an age. "
                    "Write ages like 7, 15-19, <1 or 85+"
                )
        return kept


def _is_data(row: list[str]) -> bool:
    if row[0].startswith("#") and not is_missing(row[0]):
        return False
    numbers = years = groups = gaps = texts = 0
    for cell in filter(None, row):
        if (value := number(cell)) is None:
            group, gap = ages.label(cell) is not None, is_missing(cell)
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
class _Block:
    """Rows of data under one set of headings, in sections such as "Males" and "Females"."""

    titles: list[str]
    headings: list[list[str]]
    rows: list[Row] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)


def _headings(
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


def _continues(block: _Block, row: Row) -> bool:
    """Whether a line without numbers is still a row of the table that it touches.

    Taking a row such as `NA,positive` for a new heading would lose the rows below it.
    """
    line, filled = row[0], list(filter(None, row[1]))
    if len(filled) == 1:
        return bool(ages.label(filled[0]))  # a row whose values are all blank
    headed = {cell for heading in block.headings for cell in heading}
    heads = any(ages.names_age(cell) or is_year(cell) or cell in headed for cell in filled)
    fits = line == block.rows[-1][0] + 1 and 2 * len(row[1]) > len(block.rows[-1][1])
    return (
        fits
        and not heads
        and not filled[0].startswith("# ")
        and sum(map(ages.is_group, filled)) < 2
    )


def _blocks(rows: list[Row]) -> list[_Block]:
    blocks: list[_Block] = []
    above: list[Row] = []
    section = ""

    def add(row: Row) -> None:
        blocks[-1].rows.append(row)
        blocks[-1].sections.append(section)

    for line, row in rows:
        while not row[-1]:
            row.pop()
        if not (_is_data(row) or (blocks and not above and len(row) == 1 and ages.label(row[0]))):
            above.append((line, row))
            continue
        kept = 0
        while blocks and kept < len(above) and _continues(blocks[-1], above[kept]):
            add(above[kept])
            kept += 1
        if above[kept:] or not blocks:
            titles, headings = _headings([each for _, each in above[kept:]], row, not blocks)
            if not blocks or (headings and headings[-1:] != blocks[-1].headings[-1:]):
                blocks.append(_Block(titles, headings))
            elif headings and headings != blocks[-1].headings:
                blocks.append(_Block([*titles, " ".join(filter(None, headings[0]))], headings))
            section = titles[-1] if titles else f"from line {line}"
        above = []
        add((line, row))
    return blocks


def _is_age_axis(row: list[str], below: list[Row]) -> bool:
    """Whether a first row of plain numbers is really the ages, written across."""
    labels = [ages.label(cell) for cell in row]
    starts = sorted(each.start for each in labels if each)
    stray = any(number(cell) is not None and not ages.label(cell) for cell in row)
    if stray or not below or len(starts) < 2 or any(start % 0.5 for start in starts):
        return False
    steps = [later - earlier for earlier, later in pairwise(starts)]
    if not all(steps):
        return False
    second = below[0][1]
    corner = labels[0] is None and (ages.names_age(row[0]) or ages.label(second[0]) is not None)
    regular = all(step in (1, 4, 5, 10) for step in steps)
    one_over_square = len(below) == len(starts) and (starts[0] == 0 or regular)
    is_square = len(below) + 1 == len(starts) == len(row)
    return corner or one_over_square or (regular and len(starts) > 4 and not is_square)


def _drop_footnotes(block: _Block) -> None:
    """Numbered footnotes look like rows, but have words where the table has numbers."""

    def count(row: list[str]) -> int:
        return sum(number(cell) is not None or ages.is_group(cell) for cell in row)

    while len(block.rows) > 2 and count(block.rows[0][1]) > 1:
        last = block.rows[-1][1]
        if count(last) > 1 or not any(len(cell) > 8 and " " in cell for cell in last[1:]):
            break
        del block.rows[-1], block.sections[-1]


def _align(block: _Block, separator: str) -> str:
    """Line the rows up with their headings. If that fails, say why."""
    usual = Counter(len(row) for _, row in block.rows).most_common(1)[0][0]
    named = max(map(len, block.headings), default=0)
    first = block.rows[0][1]
    if named and named == usual - 1 and block.headings[-1][0]:
        # R writes no heading over its row names.
        spaced, numbered = separator in (SPACES, "\t"), number(first[0]) is not None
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
    """Where an unquoted name, such as `Korea, Republic of`, spills into a second cell."""

    def is_word(cell: str) -> bool:
        return not is_missing(cell) and number(cell) is None and not ages.label(cell)

    spills = [at for at in range(1, len(row)) if is_word(row[at - 1]) and is_word(row[at])]
    unexpected = [at for at in spills if at < len(model) and not is_word(model[at])]
    return (unexpected or spills or [0])[0] if not is_word(row[-1]) else 0


def _frame(sheet: Sheet, block: _Block, name: str, several: bool) -> Frame:
    _drop_footnotes(block)
    has_age_heading = any(ages.names_age(cell) for line in block.headings[-1:] for cell in line)
    named = len(block.headings[-1]) if block.headings else 0
    covered = named >= len(block.rows[0][1]) - 1 and all(block.headings[-1][1:]) if named else False
    if not (covered and (has_age_heading or named > 2)) and _is_age_axis(
        block.rows[0][1], block.rows[1:]
    ):
        block.headings = [*block.headings, block.rows.pop(0)[1]]
        del block.sections[0]
    fault = _align(block, sheet.separator)
    depth = len(block.headings)
    grid = [*block.headings, *(row for _, row in block.rows)]
    if len(grid) * max(map(len, grid)) > 2 * limits.MAX_TABLE_CELLS:
        raise InputError(f"the file is too large: the limit is {limits.MAX_TABLE_CELLS:,} cells")
    columns = [
        Column(column[:depth], column[depth:], position)
        for position, column in enumerate(zip_longest(*grid, fillvalue=""))
        if any(column)
    ]
    if len(set(block.sections)) > 1:
        columns.append(Column(("section",) * max(depth, 1), block.sections, len(columns)))
    labels = {"sheet": sheet.name} if sheet.name else {}
    if several:
        labels["table"] = f"{' '.join(block.titles[-1:])[:60]} (line {block.rows[0][0]})".strip()
    context = " \n ".join([*block.titles, *(" ".join(each) for each in block.headings[:-1]), name])
    return Frame(sheet, context, labels, columns, [line for line, _ in block.rows], fault)


def _frames(source: Source) -> Iterator[Frame]:
    for sheet in read_sheets(source.content):
        blocks = _blocks(sheet.rows)
        if len(blocks) > limits.MAX_TABLES:
            raise InputError(f"the file holds more than {limits.MAX_TABLES:,} tables")
        several = sum(len(block.rows) > 1 for block in blocks) > 1
        for block in blocks:
            yield _frame(sheet, block, source.name, several)


@lru_cache(maxsize=1)  # the dashboard asks again after each choice
def read_frames(source: Source) -> list[Frame]:
    frames = list(_frames(source))
    if not frames:
        raise InputError("no table of numbers was found in the file")
    # Numbers in a title, or in a sheet of notes, make scraps that only look like tables.
    sizes = [
        sum(len(column.sample) for column in frame.columns if column.numeric) for frame in frames
    ]
    least = min(max(sizes) / 5, 20)
    return [frame for frame, size in zip(frames, sizes, strict=True) if size >= least]

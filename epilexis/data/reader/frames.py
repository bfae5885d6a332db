"""Finding the tables in a sheet: their headings and rows, apart from titles and footnotes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

from epilexis.data.reader import ages, cells
from epilexis.data.reader.blocks import (
    Block,
    align,
    drop_footnotes,
    find_blocks,
    is_age_axis,
    is_headed,
)
from epilexis.data.reader.cells import is_aside, is_missing, number
from epilexis.data.reader.columns import Column
from epilexis.data.reader.reshaping import stacked, with_ages_apart
from epilexis.data.reader.sheets import Sheet, Source, read_sheets
from epilexis.inputs import limits
from epilexis.inputs.validation import quoted
from solvers.errors import InputError
from solvers.numerics.lazy import cached_property


class UnclearColumns(InputError):
    """The headings do not tell which columns to read, so the user may have to name them."""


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
        """Turn the rows into columns, headed by what was its first column."""
        names, *rest = self.columns
        columns = [Column(("age",), [column.headings[-1] for column in rest], 0)]
        for row, name in enumerate(names.cells[:100]):
            columns.append(Column((name,), [column.cells[row] for column in rest], row + 1))
        return replace(self, columns=columns, lines=self.lines[:1] * len(rest))

    def without(self, rows: Collection[int]) -> Frame:
        kept = [row for row in range(len(self.lines)) if row not in rows]
        columns = [replace(each, cells=[each.cells[row] for row in kept]) for each in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    @cached_property
    def decimal_mark(self) -> str:
        marks = {column.decimal_mark for column in self.columns} - {""}
        return marks.pop() if len(marks) == 1 else ""

    def value(
        self, column: Column, row: int, notes: list[str], whole: bool = False, signed: bool = False
    ) -> float | None:
        """Read a cell's number, or None where it is marked as missing. Counts are `whole`."""
        # Surveys put brackets around a figure that rests on few people.
        cell, mark = re.sub(r"^[(\[]([\d.,]+)[)\]]$", r"\1", column.cells[row]), "."
        if is_missing(cell):
            return None
        if cells.has_two_readings(cell):
            mark = column.decimal_mark or self.decimal_mark
            mark = mark or self._likely_mark(column, cell, whole, notes)
        value = number(cell, mark)
        if value is None or (value < 0 and not signed):
            problem = "is not a number" if value is None else "is negative"
            raise InputError(f"{self.where(row)}: {quoted(cell)} under '{column.title}' {problem}")
        return value

    @cached_property
    def _marks_thousands(self) -> bool:
        """Whether 1.234 stands in a column beside 567, which has no decimals."""
        return any(
            any(map(cells.has_two_readings, column.sample))
            and any(re.fullmatch(r"\d{3}", cell) for cell in column.sample)
            for column in self.columns
        )

    def _likely_mark(self, column: Column, cell: str, whole: bool, notes: list[str]) -> str:
        thousands = self._marks_thousands or (whole and not column.padded)
        if "." in cell:
            mark = "," if thousands else "."
        else:
            mark = "," if self.sheet.separator == ";" and not thousands else "."
        if not any(each.startswith("Nothing shows") for each in notes):
            notes.append(
                f"Nothing shows the decimal mark: {cell} was read as {number(cell, mark):g}."
            )
        return mark

    def age_rows(self, column: Column, rows: Sequence[int]) -> list[int]:
        """Drop totals and notes from these rows. Any other row that lacks an age is an error."""
        kept = []
        for row in rows:
            cell = column.cells[row]
            if ages.label(cell):
                kept.append(row)
                continue
            # A last row of totals may have added up the ages too.
            beside = self.columns if not cell or row == len(self.lines) - 1 else [column]
            if not any(is_aside(each.cells[row]) for each in beside) or (
                cell and not is_aside(cell) and number(cell) is None
            ):
                raise InputError(
                    f"{self.where(row)}: {quoted(cell)} under '{column.title}' is not an age. "
                    "Write ages like 7, 15-19, <1 or 85+"
                )
        return kept


def plain_frame(sheet: Sheet, block: Block, name: str, several: bool) -> Frame:
    """Turn a block's rows into columns as they stand, with one more for its sections' titles."""
    fault, depth = align(block, sheet.separator), len(block.headings)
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
        labels["table"] = f"{' '.join(block.titles[-1:])[:60]} (line {block.rows[0].line})".strip()
    context = " \n ".join([*block.titles, name])
    return Frame(sheet, context, labels, columns, [line for line, _ in block.rows], fault)


def _frame(sheet: Sheet, block: Block, name: str, several: bool) -> Frame:
    drop_footnotes(block)
    if not is_headed(block) and is_age_axis(block.rows[0].cells, block.rows[1:]):
        axis = block.rows[0].cells
        # Each section may repeat it.
        sections = [None, *block.sections]
        kept = [
            at
            for at, row in enumerate(block.rows)
            if row.cells != axis or sections[at] == sections[at + 1]
        ]
        block.headings = [*block.headings, axis]
        block.rows = [block.rows[at] for at in kept]
        block.sections = [block.sections[at] for at in kept]
    frame = plain_frame(sheet, block, name, several)
    columns, lines = stacked(frame.columns, frame.lines)
    columns = with_ages_apart(columns)
    depth = max(len(column.headings) for column in columns)
    # One that was added has a heading, even if the file's own have none.
    columns = [column.at_depth(depth) for column in columns]
    above = zip(*(column.headings[:-1] for column in columns), strict=False)
    context = [*block.titles, *(" ".join(dict.fromkeys(filter(None, row))) for row in above), name]
    return replace(frame, context=" \n ".join(context), columns=columns, lines=lines)


def _frames(source: Source) -> Iterator[Frame]:
    for sheet in read_sheets(source.content):
        blocks = find_blocks(sheet.rows)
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

"""Finding the tables of a file whose rows go by date.

`frames` tells headings from data by ages and years, and a count such as 1994 looks like a year.
Here the headings are known by their words instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from epilexis.data.reader import ages, dates
from epilexis.data.reader.blocks import Block, split_headings
from epilexis.data.reader.cells import is_aside, is_missing, number
from epilexis.data.reader.columns import Column
from epilexis.data.reader.delimited import Row
from epilexis.data.reader.frames import Frame, plain_frame
from epilexis.data.reader.reshaping import with_ages_apart
from epilexis.data.reader.sheets import Sheet, Source, read_sheets
from epilexis.inputs import limits
from solvers.errors import InputError


def holds_dates(column: Column) -> bool:
    known = [cell for cell in column.sample if not is_aside(cell)]
    return 2 * sum(map(dates.is_date, known)) > len(known)


def _names_axis(cell: str) -> bool:
    plain = cell[:1].isalpha() and not any(map(str.isdigit, cell)) and not is_aside(cell)
    return plain and len(cell) < 30 and bool(dates.role_of(cell) or ages.names_age(cell))


def _is_data(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    if filled[0].startswith("#") and not is_missing(filled[0]):
        return False
    dated = sum(map(dates.is_date, filled))
    numbers = sum(number(cell) is not None for cell in filled)
    if _names_axis(filled[0]) and number(filled[-1]) is None:
        return False
    if _names_axis(filled[0]) and not 0 < dated < 3:  # ages or years across
        return False
    if not cells[0] and dated == len(filled) > 1:  # dates across
        return False
    return bool(dated or (numbers and len(filled) > 1))


def _is_heading(cells: list[str]) -> bool:
    across = sum(dates.is_date(cell) or ages.is_group(cell) for cell in cells) > 1
    return sum(map(bool, cells)) > 1 and (across or any(map(_names_axis, cells)))


def _blocks(rows: list[Row]) -> list[Block]:
    blocks: list[Block] = []
    above: list[Row] = []
    section = ""
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
        if not _is_data(row.cells):
            above.append(row)
            continue
        lines = [each.cells for each in above]
        # A title with a number in it has passed for a row, if a wider or a full heading follows.
        scrap = bool(blocks) and not blocks[-1].headings and len(blocks[-1].rows) < 4
        heads = any(_is_heading(line) or (scrap and len(line) > 1) for line in lines)
        if heads or not blocks:
            if scrap:
                lines[:0] = [[" ".join(each.cells)] for each in blocks.pop().rows]
            titles, headings = split_headings(lines, row.cells, not blocks)
            if not blocks or headings[-1:] != blocks[-1].headings[-1:]:
                blocks.append(Block(titles, headings))
            section, above = titles[-1] if titles else section, []
        for each in [*above, row]:
            if each is not row and len(each.cells) == 1:
                titled = not (is_missing(each.cells[0]) or each.cells[0].startswith("#"))
                # A year or an age alone is a row whose values are blank, or else a section's title.
                if titled and (ages.label(each.cells[0]) or number(each.cells[0])) is None:
                    section = each.cells[0]
                    continue
            blocks[-1].rows.append(each)
            blocks[-1].sections.append(section)
        above = []
    if len(blocks) > limits.MAX_TABLES:
        raise InputError(f"the file holds more than {limits.MAX_TABLES:,} tables")
    return blocks


def _frame(sheet: Sheet, block: Block, name: str, several: bool) -> Frame:
    frame = plain_frame(sheet, block, name, several)
    columns = frame.columns
    # The parts of a date would pass for ages inside a label.
    dated = [c for c in columns if holds_dates(c) or dates.is_date("".join(c.headings[-1:]))]
    columns = dated + with_ages_apart([each for each in columns if each not in dated])
    depth = max(len(column.headings) for column in columns)
    columns = sorted((each.at_depth(depth) for each in columns), key=lambda each: each.position)
    return replace(frame, columns=columns)


def _frames(source: Source) -> Iterator[Frame]:
    for sheet in read_sheets(source.content):
        blocks = _blocks(sheet.rows)
        for block in blocks:
            yield _frame(sheet, block, source.name, len(blocks) > 1)


@lru_cache(maxsize=1)  # the dashboard asks again after each choice
def read_dated_frames(source: Source) -> list[Frame]:
    if frames := list(_frames(source)):
        return frames
    raise InputError("no table of dates and numbers was found in the file")

"""Matrices that R or pandas printed in pieces, because the console was too narrow."""

from collections import defaultdict
from collections.abc import Sequence

from epilexis.data.reader.cells import is_missing, number
from epilexis.inputs.limits import MAX_BANDS

Lines = list[list[str]]


def _is_row(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(
        number(each) is not None or is_missing(each) for each in cells[1:]
    )


def _pieces(lines: Lines, starts: Sequence[int]) -> list[int]:
    """Give the first line of each piece of the square matrix at `starts[0]`, if it has several.

    The pieces have the same labels down their sides and different ones above, and together they
    have as many columns as rows.
    """
    size, above = 0, list[str]()
    for count, start in enumerate(starts, 1):
        width, heading = len(lines[start]) - 1, lines[start - 1]
        size += width
        above += heading[-width:]
        if len(heading) < width or len(set(above)) < size or size > MAX_BANDS:
            break
        if count > 1 and start - starts[count - 2] <= size:
            break
        pieces = [lines[at : at + size] for at in starts[:count]]
        if count > 1 and all(
            len(piece) == size
            and all(_is_row(row) and len(row) == len(piece[0]) for row in piece)
            and [row[0] for row in piece] == [row[0] for row in pieces[0]]
            for piece in pieces
        ):
            # The first rows of a larger matrix would pass too, but then the side goes on.
            after = [lines[at + size : at + size + 1] for at in starts[:count]]
            if not all(row and _is_row(row[0]) and row[0][0] == after[0][0][0] for row in after):
                return list(starts[:count])
    return []


def unwrapped(lines: Lines) -> dict[int, list[str]]:
    """Join each matrix's pieces, and give the new cells of the lines that this changes."""
    lines = [cells[:-1] if cells[-1:] == ["\\"] else cells for cells in lines]
    by_label: dict[str, list[int]] = defaultdict(list)
    for at, cells in enumerate(lines):
        if at and _is_row(cells):
            by_label[cells[0]].append(at)
    changed: dict[int, list[str]] = {}
    for starts in by_label.values():
        for index, first in enumerate(starts):
            if first in changed or not (pieces := _pieces(lines, starts[index:][:MAX_BANDS])):
                continue
            size = sum(len(lines[start]) - 1 for start in pieces)
            changed |= {at: [] for at in range(first + size, pieces[-1] + size)}
            for down in range(-1, size):
                rest = (lines[start + down][1 - len(lines[start]) :] for start in pieces[1:])
                changed[first + down] = sum(rest, lines[first + down])
    return changed

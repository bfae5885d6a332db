"""One column of a table, and what its cells appear to be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from epilexis.data.reader import ages, cells
from epilexis.data.reader.cells import fold, is_aside, is_missing, is_year, number
from solvers.numerics.lazy import cached_property

SAMPLE = 2000


def _sample(values: Sequence[str]) -> Sequence[str]:
    # An odd stride keeps clear of the period of most stacked tables.
    return values[:SAMPLE] if len(values) < 2 * SAMPLE else values[:: len(values) // SAMPLE | 1]


def filled_down(values: Sequence[str]) -> list[str]:
    """Fill empty cells with the last value before them, as merged cells mean."""
    last = ""
    return [last := cell or last for cell in values]


@dataclass(eq=False)
class Column:
    headings: tuple[str, ...]  # one for each heading row, top first
    cells: Sequence[str]
    position: int
    written: str = ""  # the file's own heading, where the reader has given a plainer one

    def headed(self, heading: str) -> "Column":
        """Give the same cells under a heading that says what they hold."""
        headings = (*[""] * (len(self.headings) - 1), heading.strip())
        return replace(self, headings=headings, written=self.title)

    def at_depth(self, depth: int) -> "Column":
        """Pad the headings to this many rows."""
        lacking = depth - len(self.headings)
        return replace(self, headings=("",) * lacking + self.headings) if lacking else self

    @cached_property
    def name(self) -> str:
        return " ".join(each for each in self.headings if fold(each) or each == "‰")

    @property
    def title(self) -> str:
        return self.written or self.name or f"column {self.position + 1}"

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

    @cached_property
    def padded(self) -> bool:
        """Whether every cell ends in three zeros after a mark, as whole numbers may be printed."""
        return all(cell[-4:] in (".000", ",000") for cell in self.sample)

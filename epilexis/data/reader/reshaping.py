"""Tables that were laid out for a page, or whose ages hide in longer labels, made plain."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain

from epilexis.data.reader import ages
from epilexis.data.reader.cells import is_aside
from epilexis.data.reader.columns import Column

MOST_LABELS = 2000
_AGE_INSIDE = re.compile(
    r"(?<![\d.,])(?:< ?\d{1,3}|\d{1,3}(?: ?(?:[-_]|to) ?\d{1,3}| ?\+| and over)?)(?![.,]?\d)"
)


def stacked(columns: list[Column], lines: list[int]) -> tuple[list[Column], list[int]]:
    """Stack the halves of a long table that was printed side by side."""
    starts = [at for at, each in enumerate(columns) if each.headings == columns[0].headings]
    width = len(columns) // len(starts)
    parts = [columns[at : at + width] for at in starts]
    if len(parts) < 2 or not ages.names_age(columns[0].name):
        return columns, lines
    given = [set(filter(ages.label, part[0].cells)) for part in parts]
    repeated = [each.headings for each in columns] == [c.headings for c in parts[0]] * len(parts)
    if not repeated or sum(map(len, given)) > len(set(chain(*given))):
        return columns, lines
    rows = [
        (part, row)
        for part in parts
        for row in range(len(lines))
        if any(column.cells[row] for column in part)
    ]
    joined = [
        Column(column.headings, [part[at].cells[row] for part, row in rows], column.position)
        for at, column in enumerate(parts[0])
    ]
    return joined, [lines[row] for _, row in rows]


def _parted(labels: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Part the words from the age in labels like `mx_5`, `Rate: 15-19` or `Children (5-17)`.

    Three must differ in their age alone, or all must end with an age group in brackets.
    """
    found, bracketed = {}, True
    for label in labels:
        matches = [each for each in _AGE_INSIDE.finditer(label) if ages.label(each[0])]
        if matches and not ages.label(label):
            age = max(reversed(matches), key=lambda each: ages.is_group(each[0]))
            words = f"{label[: age.start()]} {label[age.end() :]}".strip(" _:-")
            found[label] = " ".join(words.split()), age[0].replace("_", "-")
            in_brackets = re.search(r"\( (y\w*)?\)$", found[label][0])
            bracketed = bracketed and bool(in_brackets) and ages.is_group(age[0])
    if bracketed and len({age for _, age in found.values()}) > 1:
        return {label: ("", age) for label, (_, age) in found.items() if not is_aside(label)}
    counts = Counter(words for words, _ in found.values())
    numbered = {words for words, age in found.values() if age == "2"}  # as V1, V2 are
    numbered -= {words for words, age in found.values() if age in ("0", "<1")}
    return {
        label: (words, age)
        for label, (words, age) in found.items()
        if counts[words] > 2 and words not in numbered
    }


def with_ages_apart(columns: list[Column]) -> list[Column]:
    """Give ages inside labels a row or column of their own, if the table has no plain ones."""
    last = [column.headings[-1] if column.headings else "" for column in columns]
    across = _parted(last[:MOST_LABELS])
    others = [each for each, label in zip(columns, last, strict=True) if label not in across]
    if any(
        each.holds_age_groups or (ages.names_age(each.name) and each.holds_ages) for each in others
    ):
        return columns
    if across:
        columns = [
            Column(
                (*each.headings[:-1], *across.get(label, ("", label))), each.cells, each.position
            )
            for each, label in zip(columns, last, strict=True)
        ]
    elif sum(map(ages.is_group, last)) > 2:
        return columns
    for at, column in enumerate(columns):
        labels = set() if column.numeric else set(column.cells)
        down = _parted(labels) if len(labels) < MOST_LABELS else {}
        if any(ages.is_group(age) for _, age in down.values()):
            words, age = zip(*(down.get(cell, (cell, "all")) for cell in column.cells), strict=True)
            heading = (*[""] * (len(column.headings) - 1), "age")
            parts = [Column(column.headings, words, column.position)] * any(words)
            return [
                *columns[:at],
                *parts,
                Column(heading, age, column.position),
                *columns[at + 1 :],
            ]
    return columns

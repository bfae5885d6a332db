"""Series gathered into tables: one for each country, year and sex, with all its measures."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from epilexis.data.reader.cells import fold, words
from epilexis.data.reader.frames import Frame, UnclearColumns
from epilexis.data.reader.matching import sex_of, sexes_in
from epilexis.data.reader.series import NO_AGES, Role, Series, series_in

_NAMES_MEASURE = re.compile(r"indic|measure|element|series|variable")


@dataclass(eq=False)
class Table:
    """One country, year and sex, with every measure that the file has for it."""

    labels: dict[str, str]
    series: list[Series] = field(default_factory=list)

    @property
    def context(self) -> str:
        first = self.series[0]
        return f"{first.frame.context} \n {first.name}"

    def having(self, *roles: str) -> list[Series]:
        return [each for each in self.series if each.role in roles]


def _sex_in(measure: str) -> str:
    """Find the sex that a heading such as `female deaths` or `mxF` is for."""
    sexes = sexes_in(measure)
    sexes = sexes - {"both"} or sexes or {sex_of(words(measure).rpartition(" ")[2])}
    return sexes.pop() if len(sexes) == 1 else ""


def _by_measure(found: list[Series], role: Role) -> Iterator[Series]:
    """Take the measure out of each series' labels, and leave what tells tables apart."""
    values: dict[str, set[str]] = defaultdict(set)
    for each in found:
        for name, label in each.labels.items():
            values[name].add(label)
    roles = {label: role(label) for labels in values.values() for label in labels}
    naming = [name for name in reversed(values) if any(roles[label] for label in values[name])]
    # A label that all rows share, such as a table's title, is the weakest witness.
    naming.sort(key=lambda name: (len(values[name]) == 1, not _NAMES_MEASURE.search(fold(name))))
    varying = sum(len(values[name]) > 1 for name in naming)
    measures = [tuple(each.labels.get(name, "") for name in naming) for each in found]

    def is_unit(name: str) -> bool:
        pairs = {(m, each.labels.get(name)) for m, each in zip(measures, found, strict=True)}
        kinds = {tuple(roles.get(label) for label in measure) for measure in measures}
        return (
            len(values[name]) > 1
            and len(pairs) == len(set(measures))
            and len(kinds) > 1
            and (name not in ("sex", "year"))
        )

    units = [name for name in values if name not in naming and is_unit(name)]
    sexes = {measure: _sex_in(" ".join(measure)) for measure in set(measures)}
    # "Births" and "female population" are one table, but "male mx" and "female mx" are two.
    by_sex = {"male", "female"} <= set(sexes.values())
    for each, measure in zip(found, measures, strict=True):
        labels = {k: v for k, v in each.labels.items() if k not in naming and k not in units}
        text = " ".join(filter(None, [*measure, *(each.labels.get(name) for name in units)]))
        if by_sex:
            labels.setdefault("sex", sexes[measure])
        if years := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text):
            labels.setdefault("year", "-".join(years))
        # Together, "qx" over "rate" are not a death rate.
        kind = role(" ".join(measure[:varying])) if varying > 1 else ""
        kind = kind or next((roles[label] for label in measure if roles.get(label)), "")
        yield replace(
            each, labels={k: v for k, v in labels.items() if v}, name=text or each.name, role=kind
        )


def tables(frames: Sequence[Frame], role: Role, main: Sequence[str]) -> list[Table]:
    """Find every table that has one of the `main` measures, or else numbers that nothing names."""
    found: list[Series] = []
    for frame in frames:
        found += _by_measure(series_in(frame, role), role)
    if not found:
        for frame in frames:
            frame.check()
        raise UnclearColumns(NO_AGES)
    gathered: dict[tuple[tuple[str, str], ...], Table] = {}
    for each in found:
        key = tuple(sorted(each.labels.items()))
        gathered.setdefault(key, Table(each.labels)).series.append(each)
    named = [table for table in gathered.values() if table.having(*main)]
    usable = named or [table for table in gathered.values() if table.having("")]
    if not usable:
        raise UnclearColumns("none of the file's columns holds what is needed")
    return usable

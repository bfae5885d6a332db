"""However a table is saved, it reads the same. EPILEXIS_FULL=1 tries ten times as many."""

import csv
import io
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.samples import ABRIDGED, FULL, Life, read, survey, workbook

seeded = settings(max_examples=400 if FULL else 40, derandomize=True, database=None, deadline=None)
AGE_LABELS = [
    ("{0}-{1}", "{0}+"),
    ("{0}–{1} years", "{0} years and over"),
    ("{0} to {1}", "{0} and over"),
    ("[{0},{2})", "[{0},Inf)"),
    ("Y{0}-{1}", "Y_GE{0}"),
    ("{0:02}-{1:02}", ">={0}"),
]
TITLES = ["Table 3. Côte d'Ivoire", "Prepared by the statistics office, second edition"]
FOOTNOTES = ["Source: civil registration", "* Provisional; revised in 2021"]


@dataclass
class Style:
    """One way of saving a table."""

    ages: tuple[str, str]
    separator: str  # empty for a workbook
    marks: tuple[str, str]  # of decimals and of thousands
    encoding: str
    newline: str
    case: object
    titles: list[str]
    footnotes: list[str]
    gaps: bool
    quote_all: bool
    order: int  # a seed, or 0 to leave the rows as they are

    def labels(self, starts):
        closed, last = self.ages
        return [*(closed.format(a, b - 1, b) for a, b in pairwise(starts)), last.format(starts[-1])]

    def _cell(self, value):
        if isinstance(value, str):
            return self.case(value)
        if not self.separator:
            return value
        digits = f"{value:,}" if isinstance(value, int) else f"{value:,.6f}"
        return digits.translate({ord("."): self.marks[0], ord(","): self.marks[1]})

    def saved(self, heading, rows, across=False):
        if self.order:
            rows = [rows[at] for at in np.random.default_rng(self.order).permutation(len(rows))]
        table = zip(heading, *rows, strict=True) if across else [heading, *rows]
        table = [[self._cell(value) for value in row] for row in table]
        if self.gaps:
            table.insert(len(table) // 2 + 1, [])
        lines = [*([each] for each in self.titles), *table, [], *([e] for e in self.footnotes)]
        if not self.separator:
            return workbook(Table=lines)
        saved = io.StringIO()
        if self.separator == " ":
            saved.writelines("   ".join(f"{c:>12}" for c in row) + self.newline for row in lines)
        else:
            quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
            options = {"delimiter": self.separator, "lineterminator": self.newline}
            csv.writer(saved, quoting=quoting, **options).writerows(lines)
        return saved.getvalue().encode(self.encoding)


styles = st.builds(
    Style,
    st.sampled_from(AGE_LABELS),
    st.sampled_from([",", ";", "\t", "|", " ", ""]),
    st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, str.upper, str.lower]),
    st.lists(st.sampled_from(TITLES), unique=True),
    st.lists(st.sampled_from(FOOTNOTES), unique=True),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
draws = st.integers(0, 2**16).map(np.random.default_rng)


@seeded
@given(styles, st.floats(0.5, 4), st.booleans(), st.booleans())
def test_a_life_table(style, level, as_counts, across):
    life = Life(ABRIDGED, level)
    people = np.ceil(50 * life.Lx).astype(int)
    deaths = np.ceil(people * life.mx).astype(int)
    names, values = ["Death rate"], [life.mx]
    if as_counts:
        names, values = ["Deaths", "Population"], [deaths, people]
    rows = list(zip(style.labels(ABRIDGED), *(each.tolist() for each in values), strict=True))
    curve = read(style.saved(["Age", *names], rows, across), "mortality").parameters["mortality"]
    assert curve["ages"] == ABRIDGED
    assert curve["values"] == pytest.approx(deaths / people if as_counts else life.mx, abs=2e-6)


@seeded
@given(styles, draws, st.sampled_from([1, 1000]), st.booleans())
def test_fertility(style, random, scale, across):
    rates = random.uniform(0.03, 0.14, 7).round(4)
    rows = list(zip(style.labels(range(15, 50, 5)), (scale * rates).tolist(), strict=True))
    data = read(style.saved(["Age of mother", "ASFR"], rows, across), "fertility")
    assert data.parameters["fertility"]["ages"] == [0, *range(15, 55, 5)]
    assert data.parameters["fertility"]["values"][1:-1] == pytest.approx(rates / 2.05, rel=1e-5)


@seeded
@given(styles, draws, st.integers(3, 18), st.sampled_from([0, 15]), st.booleans())
def test_a_matrix(style, random, bands, youngest, long):
    starts = [youngest, *(youngest + np.cumsum(random.integers(3, 7, bands - 1))).tolist()]
    matrix, labels = random.uniform(0, 5, (bands, bands)).round(4).tolist(), style.labels(starts)
    heading = ["Age", *labels]
    rows = [[label, *row] for label, row in zip(labels, matrix, strict=True)]
    if long:
        heading = ["Contact age", "Participant age", "Mean"]
        rows = [(b, a, value) for a, *row in rows for b, value in zip(labels, row, strict=True)]
    mixing = read(style.saved(heading, rows), "contacts").parameters["mixing"]
    assert (mixing["ages"], mixing["values"]) == (starts, matrix)


@seeded
@given(styles, draws, st.sampled_from([8, 3000]), st.booleans())
def test_a_survey(style, random, most, across):
    tested = random.integers(2, most, 9)
    positive = random.binomial(tested, 0.6)
    rows = list(zip(style.labels(range(0, 45, 5)), positive.tolist(), tested.tolist(), strict=True))
    heading = ["Age", "Positive", "Tested"]
    if most < 10:
        heading, across = ["Age", "Result"], False
        rows = [(age, "Pos" if n < k else "Neg") for age, k, total in rows for n in range(total)]
    found = survey(style.saved(heading, rows, across))
    assert found.ages.tolist() == np.arange(2.5, 45, 5).tolist()
    assert (found.positive.tolist(), found.tested.tolist()) == (positive.tolist(), tested.tolist())

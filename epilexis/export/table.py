"""Tables, as pandas frames and as CSV whose text stays text in a spreadsheet.

Excel reads UTF-8 only after a byte-order mark, which other programs take for part of the first
heading. So notation in sentences is spelt out in ASCII, which all read alike.
"""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis.export.extras import imported
from epilexis.inputs.validation import chosen
from epilexis.results.wording import short_repr

if TYPE_CHECKING:
    import pandas as pd

_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "≡": "==", "≈": "~", "±": "+/-", "×": "*", "·": "*"}
_SIGNS |= {"−": "-", "–": "-", "∞": "infinity", "∫": "integral ", "½": "1/2"}
_SIGNS |= {"“": '"', "”": '"', "‘": "'", "’": "'"}
_GREEK_SYMBOL = re.compile(r"(?<![Ά-ώ])[Α-ΡΣ-Ωα-ρσ-ω](?![Ά-ώ])")  # a letter, not a Greek word
_EXPONENT = re.compile("[⁻⁰¹²³⁴-⁹]+")


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_cell, self.columns))
        writer.writerows(map(_cell, row) for row in self.rows)
        return text.getvalue()

    def to_frame(self) -> pd.DataFrame:
        rows = ([math.nan if value is None else value for value in row] for row in self.rows)
        return imported("pandas").DataFrame(list(rows), columns=list(self.columns))


class Tabular:
    """What the results of tools and fits share: each is a table, and may have further ones."""

    def _table(self) -> Table:
        raise NotImplementedError

    def _other_tables(self) -> dict[str, Callable[[Any], Table]]:
        """Give by name what makes each of them from the result."""
        return {}

    def _facts(self) -> list[str]:
        """Give its main findings, in a few words each."""
        return []

    def __repr__(self) -> str:
        name = getattr(getattr(self, "scenario", None), "name", "")
        facts = self._facts() + ["stopped early"] * (not getattr(self, "complete", True))
        caveats = getattr(self, "warnings", getattr(self, "notes", ()))
        return short_repr(type(self).__name__, name, facts, caveats)

    def to_csv(self) -> str:
        """Return the result's table as CSV text."""
        return self._table().to_csv()

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """Return the result's table as a pandas DataFrame, with NaN where there is no value.

        Args:
            table: The name of one of its further tables, to return that instead.
        """
        if table is None:
            return self._table().to_frame()
        return chosen(table, self._other_tables(), "table")(self).to_frame()


def _letter_name(match: re.Match[str]) -> str:
    name = unicodedata.name(match[0]).split()[-1].replace("LAMDA", "LAMBDA")
    return name.lower() if match[0].islower() else name.capitalize()


def _spelt_out(sentence: str) -> str:
    """Write notation in ASCII. A sentence that has other letters too stays as it is."""
    text = _GREEK_SYMBOL.sub(_letter_name, _EXPONENT.sub(r"^\g<0>", sentence))
    signs = str.maketrans(_SIGNS)
    text = unicodedata.normalize("NFKC", text.translate(signs)).translate(signs)  # ₀ becomes 0
    return text if text.isascii() else sentence


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return f"{value:.12g}" if math.isfinite(value) else ""
    if isinstance(value, str) and not value.isascii() and " " in value:  # a name has no space
        value = _spelt_out(value)
    # A spreadsheet would run these as formulas.
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value

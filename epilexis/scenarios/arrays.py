"""NumPy's and pandas's objects in a document, rewritten as the JSON values that they stand for."""

import math
import re
import sys
from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from epilexis.inputs.validation import join, quoted
from solvers.errors import InputError

DEEPEST = 6  # levels; no valid document has more
_JSON_ATOMS = {float, int, str, bool, type(None)}
_NUMBER = r"(\d{1,4}(?:\.\d+)?)"
_LABEL = re.compile(rf"[\[(]?{_NUMBER}\s*(?:(\+)|(?:[-–,]|to)\s*({_NUMBER}|inf))?[\])]?", re.I)
_TIME_NAMES = "time", "year"


class _Label(NamedTuple):
    age: float
    end: float | None = None  # of a band; None for an exact age


def _is(value: Any, *kinds: str) -> bool:
    """Test for pandas's classes without importing it: whoever has such a value has done so."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, each) for each in kinds))


def plain(value: Any, depth: int = DEEPEST) -> Any:
    """Turn arrays, columns and NumPy's numbers into lists and numbers, wherever they are."""
    if type(value) in _JSON_ATOMS or not depth:
        return value
    if isinstance(value, dict):
        return {key: plain(each, depth - 1) for key, each in value.items()}
    if isinstance(value, list | tuple):
        flat = set(map(type, value)) <= _JSON_ATOMS
        return list(value) if flat else [plain(each, depth - 1) for each in value]
    if _is(value, "Series", "Index", "DataFrame"):
        value = value.to_numpy()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _label(label: Any, field: str) -> _Label:
    if isinstance(label, Real) and not isinstance(label, bool):
        return _Label(float(label))
    if _is(label, "Interval") and isinstance(label.left, Real):
        return _Label(float(label.left), float(label.right))
    if isinstance(label, str) and (found := _LABEL.fullmatch(label.strip())):
        end = "inf" if found[2] else found[3]
        return _Label(float(found[1]), float(end) if end else None)
    raise InputError(
        f"has the label {quoted(label)}, but needs ages in years, or bands such as '5-14'", field
    )


def _labels(index: Any, field: str) -> list[_Label]:
    labels = [_label(each, field) for each in index]
    for this, following in pairwise(labels):
        # "0-4" ends where "5-9" starts.
        if this.end is not None and following.age not in (this.end, this.end + 1):
            reason = f"has a band to age {this.end:g}, but the next starts at {following.age:g}"
            raise InputError(reason, field)
    return labels


def _is_unlabelled(index: Any) -> bool:
    return _is(index, "RangeIndex") and (index.start, index.step, index.name) == (0, 1, None)


def _by_year_of_age(count: int, max_age: float, field: str) -> dict[str, Any]:
    """Give ages to values that have none, if there is one for each year of age."""
    years = math.ceil(max_age)
    if count not in (years, years + 1):
        raise InputError(
            f"has {count} values and no ages. Give one for each of the {years} years of age, a "
            'Series whose index is named "age", or {"ages", "values", "interpolation"}',
            field,
        )
    return {"ages": list(range(count)), "interpolation": "step" if count == years else "linear"}


def _ages(index: Any, max_age: float, field: str) -> dict[str, Any]:
    """Read a curve's ages: exact ones are joined by lines, and bands are steps."""
    if _is_unlabelled(index):
        return _by_year_of_age(len(index), max_age, field)
    labels = _labels(index, field)
    banded = any(each.end is not None for each in labels)
    if banded:
        first, last = labels[0].age, labels[-1].end or labels[-1].age
        if first > 0 or last + 1 < max_age:  # its first and last values would spread beyond them
            raise InputError(
                f"has bands from age {first:g} to {last:g}, but ages run from 0 to {max_age:g}. "
                "Add bands for the other ages, with 0 if that is meant",
                field,
            )
    return {"ages": [each.age for each in labels], "interpolation": "step" if banded else "linear"}


def _curve(values: Any, max_age: float, field: str) -> dict[str, Any]:
    if _is(values, "Series"):
        return {**_ages(values.index, max_age, field), "values": values}
    if values.ndim == 1:
        return {**_by_year_of_age(len(values), max_age, field), "values": values}
    for table in (values, values.T) if _is(values, "DataFrame") else ():
        if table.index.name in _TIME_NAMES and table.columns.name == "age":
            return {**_ages(table.columns, max_age, field), "times": table.index, "values": table}
    raise InputError(
        "is a curve, not a matrix. Give one column, as a Series indexed by age, or a DataFrame "
        'whose two axes are named "age" and "year"',
        field,
    )


def _matrix(values: Any, field: str) -> dict[str, Any]:
    if not _is(values, "DataFrame") or _is_unlabelled(values.index):
        raise InputError(
            "is a matrix, and needs the lower edges of its age bands. Give a DataFrame with them "
            'as its index and its columns, or {"ages", "values"}',
            field,
        )
    rows, columns = ([each.age for each in _labels(index, field)] for index in values.axes)
    if rows != columns:
        raise InputError(
            f"needs the same ages, in the same order, for its rows and columns, but has "
            f"{quoted(rows)} and {quoted(columns)}",
            field,
        )
    return {"ages": rows, "values": values}


def _is_array(value: Any) -> bool:
    return _is(value, "Series", "DataFrame") or (isinstance(value, np.ndarray) and value.ndim > 0)


def parameters(given: Mapping[str, Any], matrices: set[str], max_age: float) -> dict[str, Any]:
    """Rewrite parameters. One that is an array, or has only `values`, gets its ages from them."""
    found = {}
    for name, value in given.items():
        keys = value if isinstance(value, dict) else {"values": value}
        if "ages" not in keys and _is_array(values := keys.get("values")):
            field = join("parameters", name)
            read = _matrix(values, field) if name in matrices else _curve(values, max_age, field)
            value = {**read, **keys, "values": read["values"]}
        found[name] = plain(value)
    return found


def in_place_of(matrix: dict[str, Any], value: Any) -> Any:
    """Let a bare table keep the unit of the matrix that it replaces, and an array its ages too."""
    if _is(value, "DataFrame") and not _is_unlabelled(value.index):
        matrix = {key: each for key, each in matrix.items() if key != "ages"}
    return {**matrix, "values": value} if _is_array(value) else value

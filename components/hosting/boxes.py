"""Reading the text that the side panel's boxes have put into the page's scenario.

The page reads nothing itself, so its boxes take exactly what those of the views do.
assets/modules/typed.js is the other half.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from epilexis.inputs import limits, typed
from epilexis.inputs.validation import NonNegative, Strict, join
from solvers.errors import InputError

MOST_TEXTS = 50  # read in one request; a person leaves only a few standing


class Box(Strict):
    unit: typed.Unit
    # For a vaccination rate that is shown as a coverage: its integral over age at a level of 1.
    exposure: NonNegative = 0.0


def _level_for_coverage(text: str, path: str, exposure: float) -> float:
    if typed.is_per_time(text):
        return typed.read(text, "yearly", path)
    coverage = typed.read_within(text, "percent", path, 0, 1)
    if coverage == 1:
        raise InputError("must be below 100%, which no rate of vaccination reaches", path)
    return -math.log1p(-coverage) / exposure


def _read(text: str, path: str, box: Box) -> float:
    if box.exposure:
        return _level_for_coverage(text, path, box.exposure)
    if box.unit in ("share", "percent"):
        return typed.read_within(text, box.unit, path, 0, 1)
    return typed.read(text, box.unit, path)


def _places(document: Any, path: str, box: Box) -> Iterator[tuple[Any, Any, str, Box]]:
    """Yield the holder, key, path and box of the value at `path`, or of its points."""
    holder: Any = None
    key: int | str = ""
    value = document
    try:
        for part in path.split("."):
            holder, key = value, int(part) if isinstance(value, list) else part
            value = holder[key]
    except (LookupError, TypeError, ValueError):
        return
    if isinstance(holder, dict | list):
        yield holder, key, path, box
    for name, each in ("ages", Box(unit="years")), ("values", box):
        if isinstance(value, dict) and isinstance(points := value.get(name), list):
            indices = range(min(len(points), limits.MAX_CURVE_POINTS))
            yield from ((points, at, join(path, name, at), each) for at in indices)


def read_into(document: Any, boxes: Mapping[str, Box], numbers: dict[str, Any]) -> None:
    """Replace each box's text in `document` by its number, and note both in `numbers`."""
    places = (each for place in boxes.items() for each in _places(document, *place))
    texts = (each for each in places if isinstance(each[0][each[1]], str))
    failures = []
    for holder, key, path, box in islice(texts, MOST_TEXTS):
        try:
            numbers[path] = [holder[key], _read(holder[key], path, box)]
            holder[key] = numbers[path][1]
        except InputError as error:
            failures.append(error)
    if failures:
        raise failures[0]

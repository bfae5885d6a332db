"""Parameters as a scenario writes them: a number, points, a named shape, or a table."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from epilexis.inputs.limits import MAX_CURVE_POINTS, MAX_YEAR
from epilexis.inputs.validation import NonNegative, Strict, check, join, quoted, unknown
from solvers.errors import InputError
from solvers.model.timing import Table
from solvers.numerics import curves
from solvers.numerics.curves import Curve

CLOSEST_AGES = 1e-6


def _increasing(ages: list[float]) -> list[float]:
    for earlier, later in pairwise(ages):
        if later - earlier < CLOSEST_AGES:
            gap = f" by at least {CLOSEST_AGES:f} years" if later > earlier else ""
            later_age, earlier_age = (repr(age).removesuffix(".0") for age in (later, earlier))
            raise ValueError(f"must increase{gap}, but {later_age} follows {earlier_age}")
    return ages


Age = Annotated[float, Field(ge=0, le=1000)]
Ages = Annotated[list[Age], AfterValidator(_increasing)]
Year = Annotated[float, Field(ge=-MAX_YEAR, le=MAX_YEAR)]
Years = Annotated[
    list[Year], Field(min_length=1, max_length=MAX_CURVE_POINTS), AfterValidator(_increasing)
]


class Shape(Strict):
    level_key: ClassVar[str] = "level"  # the curve is proportional to this key

    def curve(self) -> Curve:
        raise NotImplementedError

    def document(self) -> Any:
        return self.model_dump(exclude_defaults=True)

    def scaled(self, factor: float) -> Shape:
        return self.model_copy(update={self.level_key: getattr(self, self.level_key) * factor})

    def peak(self, max_age: float) -> float:
        """Return the largest size that it reaches, of either sign."""
        curve = self.curve()
        with np.errstate(all="ignore"):
            return float(np.abs(curve(curves.breakpoints([curve], max_age))).max())

    def curve_on(self, date: float) -> Curve:
        """Return the curve that holds on a date; only a table has more than one."""
        return self.curve()


class Constant(Shape):
    level: float

    def curve(self) -> Curve:
        return curves.constant(self.level)

    def document(self) -> float:
        return self.level

    def peak(self, max_age: float) -> float:
        return abs(self.level)


class Points(Shape):
    level_key = "scale"
    ages: Annotated[Ages, Field(min_length=1, max_length=MAX_CURVE_POINTS)]
    values: list[float]
    interpolation: Literal["linear", "step"]
    scale: NonNegative = 1.0

    @model_validator(mode="after")
    def _paired(self) -> Points:
        if len(self.ages) != len(self.values):
            raise ValueError(
                f"needs one value for each age, but has {len(self.ages)} ages "
                f"and {len(self.values)} values"
            )
        return self

    def curve(self) -> Curve:
        build = curves.linear if self.interpolation == "linear" else curves.step
        return build(self.ages, [self.scale * value for value in self.values])


class AgeTimeTable(Shape):
    """One row of `values` by age for each of the `times`, interpolated alike along both."""

    level_key = "scale"
    ages: Annotated[Ages, Field(min_length=1, max_length=MAX_CURVE_POINTS)]
    times: Years
    values: list[list[float]]
    interpolation: Literal["linear", "step"]
    scale: NonNegative = 1.0

    @model_validator(mode="after")
    def _rectangular(self) -> AgeTimeTable:
        rows, columns = len(self.times), len(self.ages)
        shape = f"has {rows} times and {columns} ages, so it needs {rows} rows of {columns} values"
        if len(self.values) != rows:
            raise ValueError(f"{shape}, not {len(self.values)} rows")
        for time, row in zip(self.times, self.values, strict=True):
            if len(row) != columns:
                raise ValueError(f"{shape}, but the row for {time:g} has {len(row)}")
        return self

    def table(self) -> Table:
        stepwise = self.interpolation == "step"
        build = curves.step if stepwise else curves.linear
        rows = (build(self.ages, [self.scale * value for value in row]) for row in self.values)
        return Table(tuple(self.times), tuple(rows), stepwise)

    def curve(self) -> Curve:
        return self.curve_on(self.times[0])

    def curve_on(self, date: float) -> Curve:
        return self.table().at(date)

    def peak(self, max_age: float) -> float:
        ages = np.minimum(self.ages, max_age)
        with np.errstate(all="ignore"):
            return float(np.max([np.abs(row(ages)) for row in self.table().rows]))


class Window(Shape):
    """`level` from `start` for `width` years, and `outside` times that at other ages."""

    shape: Literal["window"]
    level: float
    start: Age
    width: Annotated[Age, Field(ge=CLOSEST_AGES)]
    outside: NonNegative = 0.0

    def curve(self) -> Curve:
        rest = self.outside * self.level
        return curves.step([-1.0, self.start, self.start + self.width], [rest, self.level, rest])


class Bump(Shape):
    """A smooth hill that climbs for `rise` years to `level` at `peak_age`, then falls."""

    shape: Literal["bump"]
    level: float
    peak_age: Age
    rise: Annotated[Age, Field(ge=CLOSEST_AGES)]
    fall: Annotated[Age, Field(ge=CLOSEST_AGES)]
    outside: NonNegative = 0.0

    def curve(self) -> Curve:
        start, end = self.peak_age - self.rise, self.peak_age + self.fall
        return curves.bump(start, self.peak_age, end, self.level, self.outside)


class _Ageing(Shape):
    level_key = "scale"
    background: NonNegative
    senescent: NonNegative
    ageing: Annotated[float, Field(ge=0, le=1)]
    scale: NonNegative = 1.0

    def document(self) -> Any:
        fields = super().document()
        return {"shape": fields.pop("shape"), **fields}

    def _siler(self, infant: float, decline: float) -> Curve:
        curve = curves.siler(infant, decline, self.background, self.senescent, self.ageing)
        return curve.scaled(self.scale)


class GompertzMakeham(_Ageing):
    """background + senescent·exp(ageing·a)."""

    shape: Literal["gompertz_makeham"]

    def curve(self) -> Curve:
        return self._siler(0.0, 0.0)


class Siler(_Ageing):
    """Gompertz–Makeham plus infant·exp(−decline·a)."""

    shape: Literal["siler"]
    infant: NonNegative
    decline: Annotated[float, Field(ge=0, le=1000)]

    def curve(self) -> Curve:
        return self._siler(self.infant, self.decline)


SHAPES: dict[str, type[Shape]] = {
    "window": Window,
    "bump": Bump,
    "gompertz_makeham": GompertzMakeham,
    "siler": Siler,
}


def rounded(values: Iterable[float], digits: int = 7) -> list[float]:
    """Round, by default to more digits than any table has, but short in a file or a link."""
    return [float(f"{value:.{digits}g}") for value in values]


def points(ages: Iterable[float], values: Iterable[float], interpolation: str) -> dict[str, Any]:
    """Write a curve through these points as a scenario does."""
    return {"ages": rounded(ages), "values": rounded(values), "interpolation": interpolation}


def parse_number(
    value: Any, field: str, highest: float, allowed: str = "a number", signed: bool = False
) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise InputError(f"must be {allowed}, not {quoted(value)}", field)
    lowest = -highest if signed else 0
    if not lowest <= value <= highest:
        shown = f"{value:.12g}" if isinstance(value, float) else quoted(value)
        raise InputError(
            f"must be a finite number from {lowest:g} to {highest:g}, not {shown}", field
        )
    return float(value) + 0.0  # no negative zero


def _refuse_negatives(value: Any, field: str) -> None:
    """Name the first negative entry in a number or in nested lists of them."""
    if isinstance(value, list):
        if np.min(value) < 0:
            for index, entry in enumerate(value):
                _refuse_negatives(entry, join(field, index))
    elif value < 0:
        raise InputError(f"must be at least 0, not {value:.12g}", field)


def parse_curve(
    value: Any,
    field: str,
    highest: float,
    max_age: float,
    *,
    signed: bool = False,
    dated: bool = False,
) -> Shape:
    """Read a curve whose size stays within `highest` up to max_age.

    It may be negative only if `signed`, and a table over age and time only if `dated`.
    """
    if not isinstance(value, dict):
        allowed = 'a number, {"ages", "values", "interpolation"} or a named "shape"'
        return Constant(level=parse_number(value, field, highest, allowed, signed))
    name = value.get("shape")
    if "shape" in value and not (isinstance(name, str) and name in SHAPES):
        raise unknown("shape", name, SHAPES, join(field, "shape"))
    unnamed = AgeTimeTable if dated and "times" in value else Points
    shape = check(SHAPES[name] if name else unnamed, value, field)
    for key in () if signed else ("level", "values"):
        _refuse_negatives(getattr(shape, key, 0.0), join(field, key))
    peak = shape.peak(max_age)
    if not peak <= highest:
        reached = f"reaches {peak:.12g}" if math.isfinite(peak) else "overflows"
        span = f"from {-highest if signed else 0:g} to {highest:g}"
        raise InputError(f"must stay {span} at every age, but {reached}", field)
    return shape

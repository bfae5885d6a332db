"""What a scenario says of time: factors on parameters, and who is offered a dose."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from epilexis.inputs import limits
from epilexis.inputs.validation import Strict, check, join, quoted, unknown
from epilexis.scenarios.shapes import Age, Year, Years
from solvers.errors import InputError
from solvers.model import timing
from solvers.model.declaration import Model
from solvers.numerics import curves

Day = Annotated[float, Field(ge=0, le=timing.DAYS_PER_YEAR)]


class Entry(Strict):
    def document(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)


class _Yearly(Entry):
    shape: str
    amplitude: float  # a negative one swaps the high season and the low

    @model_validator(mode="after")
    def _never_negative(self) -> _Yearly:
        if abs(self.amplitude) > 1:
            raise ValueError(
                f"goes negative with an amplitude of {self.amplitude:g}. Keep it from -1 to 1"
            )
        return self


class SeasonalFactor(_Yearly):
    shape: Literal["seasonal"]
    peak: Year

    def factor(self) -> timing.Seasonal:
        return timing.Seasonal(self.amplitude, self.peak)


class TermsFactor(_Yearly):
    shape: Literal["terms"]
    holidays: Annotated[list[list[Day]], Field(max_length=limits.MAX_HOLIDAYS)]

    @model_validator(mode="after")
    def _apart(self) -> TermsFactor:
        for days in self.holidays:
            if len(days) != 2 or days[0] >= days[1]:
                raise ValueError(
                    f"has the holiday {quoted(days)}, but each is a first day and a later end. "
                    "Write one that spans the new year as two"
                )
        for earlier, later in pairwise(sorted(self.holidays)):
            if later[0] < earlier[1]:
                raise ValueError(f"has holidays that overlap: {earlier} and {later}")
        if sum(end - first for first, end in self.holidays) >= timing.DAYS_PER_YEAR:
            raise ValueError("has holidays all year. Leave some days in term")
        if not self.holidays and self.amplitude == -1:
            raise ValueError("is zero all year. Give it some holidays")
        return self

    def factor(self) -> timing.Terms:
        spans = tuple((first, end) for first, end in sorted(self.holidays))
        return timing.Terms(self.amplitude, spans)


class DatedValues(Entry):
    """Values on dates, joined as the points of an age curve are."""

    times: Years
    values: list[Annotated[float, Field(ge=0, le=limits.MAX_WEIGHT)]]
    interpolation: Literal["linear", "step"]

    @model_validator(mode="after")
    def _paired(self) -> DatedValues:
        if len(self.times) != len(self.values):
            raise ValueError(
                f"needs one value for each time, but has {len(self.times)} times "
                f"and {len(self.values)} values"
            )
        return self

    def factor(self) -> timing.Dated:
        build = curves.linear if self.interpolation == "linear" else curves.step
        return timing.Dated(build(self.times, self.values))


Factor = SeasonalFactor | TermsFactor | DatedValues
_YEARLY: dict[str, type[SeasonalFactor] | type[TermsFactor]] = {
    "seasonal": SeasonalFactor,
    "terms": TermsFactor,
}


class RoutineEntry(Entry):
    dose: str
    age: Age
    coverage: Any  # a float, or `DatedValues`

    def offer(self) -> timing.RoutineDose:
        if isinstance(self.coverage, DatedValues):
            return timing.RoutineDose(self.dose, self.age, self.coverage.factor())
        return timing.RoutineDose(self.dose, self.age, timing.Dated(curves.constant(self.coverage)))


class CampaignEntry(Entry):
    dose: str
    time: Year
    every: Annotated[float, Field(ge=limits.MIN_CAMPAIGN_INTERVAL)] | None = None
    ages: list[Age]
    coverage: float

    @model_validator(mode="after")
    def _span(self) -> CampaignEntry:
        if len(self.ages) != 2 or self.ages[0] >= self.ages[1]:
            raise ValueError(f"needs two ages, the lower first, not {quoted(self.ages)}")
        return self

    def offer(self) -> timing.Campaign:
        ages = self.ages[0], self.ages[1]
        return timing.Campaign(self.dose, self.time, ages, self.coverage, self.every)


Dose = RoutineEntry | CampaignEntry


def _parse_factor(value: Any, field: str) -> Factor:
    if not (isinstance(value, dict) and "shape" in value):
        return check(DatedValues, value, field)
    if not (isinstance(value["shape"], str) and value["shape"] in _YEARLY):
        raise unknown("shape", value["shape"], _YEARLY, join(field, "shape"))
    if _YEARLY[value["shape"]] is SeasonalFactor:
        return check(SeasonalFactor, value, field)
    return check(TermsFactor, value, field)


def parse_factors(value: Any, field: str) -> tuple[Factor, ...]:
    """Read one factor, or a list of them."""
    if not isinstance(value, list):
        return (_parse_factor(value, field),)
    if len(value) > limits.MAX_FACTORS:
        raise InputError(f"may have {limits.MAX_FACTORS} factors at most", field)
    return tuple(_parse_factor(each, join(field, index)) for index, each in enumerate(value))


def _share(value: Any, field: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a share from 0 to 1, not {quoted(value)}", field)
    if not 0 <= value <= 1:
        hint = f". For {value:g}%, write {value / 100:g}" if 2 < value <= 100 else ""
        raise InputError(f"must be a share from 0 to 1 (100%), not {quoted(value)}{hint}", field)
    return float(value) + 0.0


def parse_dose(value: Any, field: str, model: Model, max_age: float) -> Dose:
    """Read a routine dose or a campaign, of a dose that the model has."""
    entry: Dose
    if isinstance(value, dict) and "age" not in value and value.keys() & {"time", "ages"}:
        entry = check(CampaignEntry, value, field)
    else:
        entry = check(RoutineEntry, value, field)
    if not model.doses:
        raise InputError(
            "needs a model with a dose, from a line such as: dose vaccine S -> R", field
        )
    if entry.dose not in model.doses:
        raise unknown("dose", entry.dose, model.doses, join(field, "dose"))
    youngest = entry.age if isinstance(entry, RoutineEntry) else entry.ages[0]
    if youngest >= max_age:
        raise InputError(f"is for age {youngest:g}, but everyone leaves at {max_age:g}", field)
    field = join(field, "coverage")
    if not isinstance(entry.coverage, dict):
        return entry.model_copy(update={"coverage": _share(entry.coverage, field)})
    coverage = check(DatedValues, entry.coverage, field)
    for index, share in enumerate(coverage.values):
        _share(share, join(field, "values", index))
    return entry.model_copy(update={"coverage": coverage})

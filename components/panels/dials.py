"""The numbers that the side panel has a slider and a box for, with their ranges and units."""

import math
from dataclasses import dataclass, replace

from epilexis.inputs.typed import Unit
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import DEFAULT_TOLERANCE, Spec
from epilexis.text import notation
from solvers.model.declaration import Model, Parameter
from solvers.numerics.quadrature import Grid

MOST_POINT_SLIDERS = 12
MOST_EVEN_STEPS = 120
# A logarithmic slider's stops in each power of ten, in tenths: 1, 1.1 … 2, 2.2 … 5, 5.5 … 9.5.
DECADE = (*range(10, 20), *range(20, 50, 2), *range(50, 100, 5))
COVERAGES = (*(percent / 100 for percent in range(100)), 0.995, 0.999)


@dataclass(frozen=True)
class Dial:
    """A slider and a box for the number at `path`."""

    path: str
    label: str
    unit: str
    low: float
    high: float
    log: bool = False
    zero: bool = False  # a logarithmic slider whose left end is 0
    default: float | None = None  # what the scenario means when it leaves the key out
    reads: Unit = "number"
    symbol: str = ""
    coverage: bool = False  # a rate of vaccination, shown as the share that it reaches

    def stops(self) -> list[float]:
        """List the round values that the slider can take."""
        if self.coverage:
            return list(COVERAGES)
        if self.log:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            ladder = (float(f"{tenths}e{power - 1}") for power in powers for tenths in DECADE)
            return [0.0] * self.zero + [each for each in ladder if self.low <= each <= self.high]
        least = (self.high - self.low) / MOST_EVEN_STEPS
        power = math.floor(math.log10(least))
        size = next(size for size in (1, 2, 5, 10) if size * 10.0**power >= least)
        first, last = (round(end / (size * 10.0**power), 6) for end in (self.low, self.high))
        counts = range(math.ceil(first), math.floor(last) + 1)
        return [float(f"{count * size}e{power}") for count in counts]


SETTINGS = (
    Dial("horizon", "Horizon", "years", 1, 1000, log=True, reads="years"),
    Dial("max_age", "Oldest age", "years", 20, 120, reads="years"),
    Dial("tolerance", "Error target", "of each peak", 1e-5, 2e-3, True, default=DEFAULT_TOLERANCE),
)


def seed(spec: Spec) -> Parameter:
    unit = f"share of {', '.join(each.source for each in spec.model.seeds)}"
    return Parameter("infected", "", "Infected at the start", unit, "share", slider=(1e-6, 1))


def typed_unit(parameter: Parameter, model: Model) -> Unit:
    """Decide what may be typed for a parameter. A `label` line may have given it any unit."""
    unit = parameter.unit
    if parameter.kind == "share" and unit.startswith("share"):
        return "share"
    if unit in ("years", "days"):
        return "years" if unit == "years" else "days"
    # A time is one over a rate only where people leave at that rate.
    waited = parameter.kind == "rate" and not parameter.signed and parameter.meaning != "children"
    if unit == "per year" and waited:
        return "rate"
    yearly = "per year" in unit or (not unit and parameter.name == model.transmission)
    return "yearly" if yearly else "number"


def at_one(shape: Shape) -> Shape:
    return shape.model_copy(update={shape.level_key: 1.0})


def exposure(shape: Shape, max_age: float) -> float:
    """Integrate the curve over age at a level of 1. The level ν covers 1 − exp(−ν × that)."""
    curve = at_one(shape).curve()
    grid = Grid.covering([curve], max_age)
    return grid.integral(curve(grid.ages))


def level(parameter: Parameter, path: str, shape: Shape, model: Model) -> Dial:
    """Make the dial that scales the whole curve."""
    label, (low, high) = parameter.label, parameter.slider
    symbol = "" if notation.caption(parameter) == label else parameter.symbol
    symbol += "(a)" if parameter.by_age and symbol not in ("", parameter.name) else ""
    # A rate at all ages reaches nearly everyone in the end, so its coverage would say little.
    covers = parameter.meaning == "coverage" and not isinstance(shape, Constant | AgeTimeTable)
    if covers:
        key = f"{path}.{shape.level_key}"
        return Dial(key, label, "coverage", 0, 1, default=1, reads="percent", coverage=True)
    if shape.level_key == "scale":
        unit = "× table" if isinstance(shape, AgeTimeTable) else "× curve"
        return Dial(f"{path}.scale", label, unit, 0.1, 10, log=True, default=1, symbol=symbol)
    return Dial(
        path if isinstance(shape, Constant) else f"{path}.level",
        label,
        parameter.unit,
        low,
        high,
        log=low > 0,
        zero=parameter.kind != "people"
        and parameter.meaning not in ("children", "life_expectancy"),
        reads=typed_unit(parameter, model),
        symbol=symbol,
    )


def of_shape(parameter: Parameter, path: str, shape: Shape, spec: Spec) -> list[Dial]:
    """Make the dials of a named shape's other numbers, or of a few points."""
    unit, (low, high), max_age = parameter.unit, parameter.slider, spec.header.max_age
    reads = typed_unit(parameter, spec.model)

    def value(key: str, label: str, least: float, most: float) -> Dial:
        return Dial(key, label, unit, least, most, log=low > 0, zero=True, reads=reads)

    def years(key: str, label: str, least: float, most: float) -> Dial:
        return Dial(key, label, "years", least, most, log=least > 0, reads="years")

    if isinstance(shape, Points):
        ages = shape.ages if len(shape.ages) <= MOST_POINT_SLIDERS else []
        return [
            value(f"{path}.values.{index}", f"Point {index + 1}", min(low, low / 10), high)
            for index in range(len(ages))
        ]
    dials = [
        years("start", "From age", 0, max_age / 2),
        years("width", "Lasting", max_age / 1000, max_age),
        years("peak_age", "Highest at age", 0, max_age),
        years("rise", "Rising for", max_age / 100, max_age),
        years("fall", "Falling for", max_age / 100, max_age),
        Dial("outside", "At other ages", "× level", 0, 1, default=0),
        value("background", "At all ages", low / 100, high),
        value("senescent", "Rising part at birth", low / 1e4, high / 100),
        Dial("ageing", "Its growth with age", "per year", 0, 0.14, reads="yearly"),
        value("infant", "Infant part at birth", low, high),
        Dial("decline", "Its decline with age", "per year", 0.1, 20, log=True, reads="rate"),
    ]
    own = type(shape).model_fields
    return [replace(dial, path=f"{path}.{dial.path}") for dial in dials if dial.path in own]

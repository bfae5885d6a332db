"""The numbers that the side panel has a slider and a box for, with their ranges and units."""

from dataclasses import dataclass, replace

from epilexis.inputs.typed import Unit
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import DEFAULT_TOLERANCE, Spec
from epilexis.text import notation
from solvers.model.declaration import Model, Parameter

MOST_POINT_SLIDERS = 12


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
    default: float = 0.0  # what the scenario means when it leaves the key out
    reads: Unit = "number"
    symbol: str = ""
    positions: int = 200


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


def level(parameter: Parameter, path: str, shape: Shape, model: Model) -> Dial:
    """Make the dial that scales the whole curve."""
    label, (low, high) = parameter.label, parameter.slider
    symbol = "" if notation.caption(parameter) == label else parameter.symbol
    symbol += "(a)" if parameter.by_age and symbol not in ("", parameter.name) else ""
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
        Dial("outside", "At other ages", "× level", 0, 1),
        value("background", "At all ages", low / 100, high),
        value("senescent", "Rising part at birth", low / 1e4, high / 100),
        Dial("ageing", "Its growth with age", "per year", 0, 0.14, reads="yearly"),
        value("infant", "Infant part at birth", low, high),
        Dial("decline", "Its decline with age", "per year", 0.1, 20, log=True, reads="rate"),
    ]
    own = type(shape).model_fields
    return [replace(dial, path=f"{path}.{dial.path}") for dial in dials if dial.path in own]

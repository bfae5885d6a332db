"""What each parameter looks like and means, for the small plots and the lines beneath them."""

from typing import Any

import numpy as np

from components.ui import formatting
from epilexis.results.wording import duration
from epilexis.scenarios.shapes import Points, Shape, Window
from solvers.model.declaration import Parameter
from solvers.model.system import System
from solvers.numerics.curves import Array, breakpoints

SAMPLES = 60
HANDLES = 6  # even ages that a smooth curve gets, besides its corners, when made into points


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


def outline(shape: Shape, max_age: float) -> dict[str, list[float]]:
    curve = shape.curve()
    corners = breakpoints([curve], max_age)
    before_jumps = [age - 1e-9 for age in curve.jumps if 0 < age <= max_age]
    ages = np.unique(np.concatenate([np.linspace(0, max_age, SAMPLES), corners, before_jumps]))
    return {"ages": _rounded(ages), "values": _rounded(curve(ages))}


def varying_span(shape: Shape, max_age: float) -> float:
    """The ages that the editor shows: all, unless the curve is flat after early childhood."""
    if not isinstance(shape, Points | Window):
        return max_age
    last = breakpoints([shape.curve()], np.inf)[-2]
    return next((span for span in (max_age / 20, max_age / 5) if 0 < last < 0.8 * span), max_age)


def as_points(shape: Shape, max_age: float, interpolation: str = "") -> dict[str, Any]:
    """Points that follow the curve; exactly, where it is flat, made of steps, or points already."""
    if isinstance(shape, Points):
        return {**shape.document(), "interpolation": interpolation or shape.interpolation}
    curve = shape.curve()
    ages = breakpoints([curve], max_age)
    if curve.jumps:
        ages = ages[:-1]
    else:
        even = np.linspace(0, max_age, HANDLES)
        ages = np.union1d(ages, even[np.abs(even[:, None] - ages).min(axis=1) > max_age / 25])
        # Halve the spans that a straight line misses by most.
        for _ in range(8):
            middles = (ages[1:] + ages[:-1]) / 2
            miss = np.abs(curve(middles) - np.interp(middles, ages, curve(ages)))
            if miss.max() > 0.01 * curve(ages).max():
                ages = np.union1d(ages, [middles[miss.argmax()]])
        ages = np.unique(_rounded(ages))
    return {
        "ages": ages.tolist(),
        "values": [float(f"{value:.12g}") for value in curve(ages).tolist()],
        "interpolation": interpolation or ("step" if curve.jumps else "linear"),
    }


def _duration(parameter: Parameter, system: System) -> str:
    rates = system.curve(parameter.name)(system.grid.ages)
    slowest, fastest = float(rates.min()), float(rates.max())
    if not fastest:
        return f"no end to the {parameter.duration}" if "time" not in parameter.duration else "none"
    if slowest > 0.99 * fastest:
        return f"mean {parameter.duration} {duration(1 / fastest)}"
    longest = f"to {duration(1 / slowest)}" if slowest else "or more"
    return f"{parameter.duration} {duration(1 / fastest)} {longest}"


def meaning(parameter: Parameter, system: System) -> str:
    grid = system.grid
    lifelong = grid.integral(system.curve(parameter.name)(grid.ages))
    match parameter.meaning:
        case "life_expectancy":
            return f"life expectancy {grid.integral(system.survival):.1f} years"
        case "children":
            # The models have one sex: half of all people bear the children.
            text = f"{2 * lifelong:.2f} children per woman"
            if system.births.rescaled:
                text += f", × {formatting.number(system.fertility_factor)} to be stationary"
            return text
        case "coverage":
            return f"coverage reached {formatting.percent(-float(np.expm1(-lifelong)))}"
        case "duration":
            return _duration(parameter, system)
    return ""

"""What each parameter looks like and means, for the small plots and the lines beneath them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epilexis.results.wording import duration
from epilexis.scenarios.dated import Factor
from epilexis.scenarios.shapes import AgeTimeTable, Points, Shape, Window
from epilexis.text import formatting
from solvers.model.declaration import Parameter
from solvers.model.system import System
from solvers.numerics.curves import Array, breakpoints

FACTOR_NAMES = {"seasonal": "a season", "terms": "school terms", "dated": "a factor by date"}
SAMPLES = 60
HANDLES = 6  # even ages that a smooth curve gets, besides its corners, when made into points


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


def outline(shape: Shape, max_age: float, date: float) -> dict[str, list[float]]:
    curve = shape.curve_on(date)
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
            if miss.max() > 0.01 * np.abs(curve(ages)).max():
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
        is_wait = "time" in parameter.duration or "wait" in parameter.duration
        return "none" if is_wait else f"no end to the {parameter.duration}"
    if slowest > 0.99 * fastest:
        return f"mean {parameter.duration} {duration(1 / fastest)}"
    longest = f"to {duration(1 / slowest)}" if slowest else "or more"
    return f"{parameter.duration} {duration(1 / fastest)} {longest}"


def changes_with_time(shape: Shape, factors: Sequence[Factor], start: float) -> str:
    """Say how a parameter depends on the date, of which its small plot shows nothing."""
    kinds = [FACTOR_NAMES[getattr(each, "shape", "dated")] for each in factors]
    parts = [f"times {' and '.join(dict.fromkeys(kinds))}"] if kinds else []
    if isinstance(shape, AgeTimeTable):
        first, last = shape.times[0], shape.times[-1]
        parts.insert(0, f"a table for the years {first:g} to {last:g}, shown for {start:g}")
    return ", ".join(parts)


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

"""Check the options that the tools share. Each check raises an InputError that names `field`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from epilexis.inputs import limits
from epilexis.inputs.validation import quoted, unknown
from epilexis.scenarios import scaling
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError, ModelError

Span = tuple[float, float]


def whole_number(value: Any, field: str, lowest: int, highest: int) -> int:
    """Check that the value is an integer from `lowest` to `highest`."""
    if isinstance(value, bool) or not (
        isinstance(value, Integral) and lowest <= int(value) <= highest
    ):
        allowed = f"a whole number from {lowest:,} to {highest:,}"
        raise InputError(f"must be {allowed}, not {quoted(value)}", field)
    return int(value)


def number(value: Any, field: str, lowest: float, highest: float = math.inf) -> float:
    """Check that the value is a finite number from `lowest` to `highest`."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and lowest <= value <= min(highest, 1e300)):
        allowed = f"from {lowest:g} to {highest:g}" if highest < math.inf else f"≥ {lowest:g}"
        raise InputError(f"must be a number {allowed}, not {quoted(value)}", field)
    return float(value)


def span(value: Any, field: str, highest: float = math.inf) -> Span:
    """Check that the value is two distinct numbers from 0 to `highest`, the lower first."""
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"must be two numbers, not {quoted(value)}", field) from None
    low, high = number(first, field, 0, highest), number(second, field, 0, highest)
    if high - low <= 1e-6 * high:
        raise InputError(f"must go from lower to higher, not from {low:g} to {high:g}", field)
    return low, high


def adjustable(scenario: Scenario) -> list[str]:
    """List what a factor can change, matrices aside: all that is in use and not zero."""
    spec = spec_of(scenario)
    levels = scaling.levels(spec).items()
    return [name for name, level in levels if level and name not in spec.matrices]


def factor_range(scenario: Scenario, parameter: str, factors: Any) -> Span:
    """Check the lowest and highest factor on a parameter: both must give valid scenarios."""
    levels = scaling.levels(spec_of(scenario))
    if parameter not in levels:
        raise unknown("parameter", parameter, levels)
    if not levels[parameter]:
        raise InputError("is zero, so no factor changes it. Give it a value first", parameter)
    ends = span(factors, f"factors on {parameter}")
    for factor in ends:
        try:
            scaled(scenario, {parameter: factor})
        except InputError as error:
            reason = f", {error.reason}" if isinstance(error, ModelError) else f" it {error.reason}"
            raise InputError(f"at a factor of {factor:g}{reason}", parameter) from None
    return ends


def factor_ranges(scenario: Scenario, ranges: Any) -> dict[str, Span]:
    """Check a mapping from parameters to their lowest and highest factor."""
    if not (isinstance(ranges, Mapping) and ranges):
        raise InputError("must give parameters with their lowest and highest factor", "ranges")
    return {name: factor_range(scenario, name, factors) for name, factors in ranges.items()}


def scaled(scenario: Scenario, factors: Mapping[str, float]) -> Scenario:
    """Multiply several quantities by their factors at once, as `Scenario.scaled` does one."""
    return Scenario(scaling.scaled_document(spec_of(scenario), factors))


def check_analyses(scenario: Scenario, count: int, field: str) -> None:
    """Refuse a job that finds too many equilibria with too many contact bands."""
    spec = spec_of(scenario)
    matrices = [spec.matrices.get(force.matrix) for force in spec.model.forces]
    bands = sum(len(matrix.ages) if matrix else 1 for matrix in matrices)
    if count * bands > limits.MAX_POINTS_TIMES_BANDS:
        raise InputError(
            f"{count:,} in all are too much work with {bands} contact bands. "
            f"Use at most {limits.MAX_POINTS_TIMES_BANDS // bands:,}, or fewer bands",
            field,
        )

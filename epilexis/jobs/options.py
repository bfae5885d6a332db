"""Check the options that the tools share. Each check raises an InputError that names `field`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from epilexis.inputs import limits
from epilexis.inputs.validation import quoted, unknown
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError

Span = tuple[float, float]
MIXING = "mixing"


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
    """List the parameters that a factor can change: those in use and not zero at every age."""
    spec = spec_of(scenario)
    used = (each.name for each in spec.model.parameters_in(spec.demography))
    return [name for name in used if spec.parameters[name].peak(scenario.max_age)]


def factor_range(scenario: Scenario, parameter: str, factors: Any) -> Span:
    """Check the lowest and highest factor on a parameter: both must give valid scenarios."""
    spec = spec_of(scenario)
    used = [each.name for each in spec.model.parameters_in(spec.demography)]
    used += [MIXING] if spec.mixing else []
    if parameter not in used:
        raise unknown("parameter", parameter, used)
    if parameter not in (*adjustable(scenario), MIXING):
        raise InputError("is zero, so no factor changes it. Give it a value first", parameter)
    ends = span(factors, f"factors on {parameter}")
    for factor in ends:
        try:
            scaled(scenario, {parameter: factor})
        except InputError as error:
            raise InputError(f"at a factor of {factor:g} it {error.reason}", parameter) from None
    return ends


def factor_ranges(scenario: Scenario, ranges: Any) -> dict[str, Span]:
    """Check a mapping from parameters to their lowest and highest factor."""
    if not (isinstance(ranges, Mapping) and ranges):
        raise InputError("must give parameters with their lowest and highest factor", "ranges")
    return {name: factor_range(scenario, name, factors) for name, factors in ranges.items()}


def scaled(scenario: Scenario, factors: Mapping[str, float]) -> Scenario:
    """Multiply several parameters by their factors at once; the mixing matrix may be one."""
    shapes, changed = spec_of(scenario).parameters, {}
    for name, factor in factors.items():
        if name == MIXING:
            matrix = scenario.to_dict()["parameters"][MIXING]
            changed[name] = {
                **matrix,
                "values": [[factor * entry for entry in row] for row in matrix["values"]],
            }
        else:
            changed[name] = shapes[name].scaled(factor).document()
    return scenario.with_parameters(**changed)


def check_analyses(scenario: Scenario, count: int, field: str) -> None:
    """Refuse a job that finds too many equilibria with too many contact bands."""
    mixing = spec_of(scenario).mixing
    bands = len(mixing.ages) if mixing else 1
    if count * bands > limits.MAX_POINTS_TIMES_BANDS:
        raise InputError(
            f"{count:,} in all are too much work with {bands} contact bands. "
            f"Use at most {limits.MAX_POINTS_TIMES_BANDS // bands:,}, or fewer bands",
            field,
        )

"""Scaling transmission to a wanted reproduction number."""

import math
from collections.abc import Callable

from epilexis.results.analysis import analyse, thresholds_of
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError

MOST_STEPS = 20
CLOSE_ENOUGH = 1e-9


def has_r0(scenario: Scenario) -> bool:
    """Whether the model has an epidemic R0; that of `si` is demographic."""
    return any(each.name == "R0" for each in spec_of(scenario).model.thresholds)


def scaled_to(
    scenario: Scenario, number_of: Callable[[Scenario], float | None], wanted: float
) -> tuple[Scenario, float]:
    """Rescale the transmission parameter until a reproduction number is as wanted.

    Returns the new scenario and the factor. The method is the secant rule in logarithms, which is
    exact at once where the number is proportional to the parameter, or to a power of it.
    """
    name = spec_of(scenario).model.transmission
    if not name:
        raise InputError("no parameter of this model is a factor on its transmission")
    first, exponent = number_of(scenario) or math.nan, 1.0
    log_factor, excess = 0.0, math.log(first / wanted)
    for _ in range(MOST_STEPS):
        step = -excess / exponent
        if not abs(log_factor + step) < 100:
            break
        log_factor += step
        scaled = scenario.scaled(name, math.exp(log_factor))
        before, excess = excess, math.log((number_of(scaled) or math.nan) / wanted)
        if abs(excess) < CLOSE_ENOUGH:
            return scaled, math.exp(log_factor)
        if not (exponent := (excess - before) / step) > 0:
            break
    raise InputError(f"no level of {name} gives that")


def with_r0(scenario: Scenario, wanted: float) -> Scenario:
    """Return the scenario with its transmission parameter rescaled to give this R0."""
    model = spec_of(scenario).model
    if not has_r0(scenario):
        raise InputError(f"{model.name} has no epidemic R₀ to set", "R0")
    if not (math.isfinite(wanted) and wanted > 0):
        raise InputError(f"must be a number above 0, not {wanted:g}", "R0")
    reading = next(each for each in analyse(scenario).readings if each.name == "R0")
    if not reading.value:
        why = reading.reason or "It is 0 at any level of transmission, since nobody passes it on."
        raise InputError(f"cannot be set. {why}", "R0")
    try:
        return scaled_to(scenario, lambda each: thresholds_of(each)["R0"], wanted)[0]
    except InputError as error:
        raise InputError(f"{wanted:g} is out of reach, because {error}", "R0") from None

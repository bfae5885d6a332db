"""Scaling transmission to a wanted reproduction number."""

import math

from epilexis.results.analysis import analyse
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError


def has_r0(scenario: Scenario) -> bool:
    """Whether the model has an epidemic R0; that of `si` is demographic."""
    return any(each.name == "R0" for each in spec_of(scenario).model.thresholds)


def with_r0(scenario: Scenario, wanted: float) -> Scenario:
    """The scenario with its transmission parameter, to which R0 is proportional, rescaled."""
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
        return scenario.scaled(model.transmission, wanted / reading.value)
    except InputError as error:
        raise InputError(f"{wanted:g} is out of reach, because {error}", "R0") from None

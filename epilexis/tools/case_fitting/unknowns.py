"""The quantities that a fit may change, and the scenario at given values of them.

The search moves in coordinates that are 0 for the scenario as it is: the logarithm of a factor, or
for the date of a seasonal peak, the angle by which it is shifted.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from epilexis.inputs import limits
from epilexis.inputs.validation import unknown
from epilexis.scenarios import scaling
from epilexis.scenarios.dated import SeasonalFactor
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.spec import Spec
from solvers.errors import InputError
from solvers.model.declaration import REPORTING

SEED = "initial.infected"
WIDEST_FACTOR = 1e3
WIDEST_FACTOR_ON_SIZES = 1e9  # for the seed and the reported share, which users can hardly guess


class Unknown(NamedTuple):
    name: str
    level: float  # its value in the scenario, or its largest if it varies
    lowest: float
    highest: float
    capped: bool  # `highest` is the most that it can be, and not just the end of the search

    @property
    def is_date(self) -> bool:
        return is_date(self.name)

    def factor(self, coordinate: float | None) -> float | None:
        return None if coordinate is None or self.is_date else math.exp(coordinate)

    def value(self, coordinate: float) -> float:
        if self.is_date:
            return self.level + coordinate / math.tau
        return self.level * math.exp(coordinate)


def is_date(name: str) -> bool:
    return name.endswith(".peak")


def levels(spec: Spec) -> dict[str, float]:
    """Give the present value of everything that can be freed."""
    found = scaling.levels(spec)
    for name, factors in spec.timing.items():
        if peaks := [each.peak for each in factors if isinstance(each, SeasonalFactor)]:
            found[f"{name}.peak"] = peaks[0]
    found[SEED] = spec.infected.peak(spec.header.max_age)
    found[REPORTING] = found.pop(REPORTING, 1.0)  # last, whether or not the scenario sets it
    return found


def moved(scenario: Scenario, coordinates: Mapping[str, float]) -> Scenario:
    """Return the scenario with each named quantity at its coordinate."""
    spec = spec_of(scenario)
    factors = {name: math.exp(each) for name, each in coordinates.items() if not is_date(name)}
    seed = factors.pop(SEED, None)
    reporting = None if REPORTING in spec.parameters else factors.pop(REPORTING, None)
    document = scaling.scaled_document(spec, factors)
    if seed is not None:
        document["initial"]["infected"] = spec.infected.scaled(seed).document()
    if reporting is not None:
        document["parameters"][REPORTING] = reporting
    for name in filter(is_date, coordinates):
        entries: Any = document["timing"][name.removesuffix(".peak")]
        for entry in entries if isinstance(entries, list) else [entries]:
            if "peak" in entry:
                entry["peak"] += coordinates[name] / math.tau
    return Scenario({**document, "format": 2})


def _highest_valid(scenario: Scenario, name: str, level: float, highest: float) -> float:
    """Find the highest coordinate, up to this one, at which the scenario is still valid."""

    def valid(coordinate: float) -> bool:
        try:
            moved(scenario, {name: coordinate})
        except InputError:
            return False
        return True

    if valid(highest):
        return highest
    for ceiling in 1.0, limits.MAX_RATE:  # the usual ones save the bisection
        at = max(math.log(ceiling / level) - 1e-12, 0.0)
        if at < highest and valid(at) and not valid(at + 1e-6):
            return at
    low = 0.0
    while highest - low > 1e-4:
        middle = (low + highest) / 2
        low, highest = (middle, highest) if valid(middle) else (low, middle)
    return low


def unknowns_of(scenario: Scenario, free: str | Sequence[str]) -> list[Unknown]:
    """Check the names that are to be freed, and find how far each can move."""
    names = [each.strip() for each in free.split(",")] if isinstance(free, str) else list(free)
    names, known = list(dict.fromkeys(filter(None, names))), levels(spec_of(scenario))
    if not 1 <= len(names) <= limits.MAX_FREE_PARAMETERS:
        raise InputError(
            f"must name 1 to {limits.MAX_FREE_PARAMETERS} of: {', '.join(known)}", "free"
        )
    found = []
    for name in names:
        if name not in known:
            raise unknown("parameter", name, known, "free")
        if is_date(name):
            found.append(Unknown(name, known[name], -math.tau, math.tau, False))
            continue
        if not known[name]:
            raise InputError(f"{name} is zero, so no factor changes it. Give it a value", "free")
        reach = math.log(WIDEST_FACTOR_ON_SIZES if name in (SEED, REPORTING) else WIDEST_FACTOR)
        highest = _highest_valid(scenario, name, known[name], reach)
        is_share = highest < reach and known[name] * math.exp(highest) < 1.001
        found.append(Unknown(name, known[name], -reach, highest, is_share))
    return found

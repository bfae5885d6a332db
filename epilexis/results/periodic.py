"""The threshold, the yearly cycle and its stability, for a scenario that repeats every year."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epilexis.results.wording import duration
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from solvers.model.system import System
from solvers.model.timing import Table
from solvers.numerics.curves import Array
from solvers.orbits import invasion, survey, yearly
from solvers.orbits.invasion import Reproduction
from solvers.orbits.work import Steps, finish
from solvers.orbits.yearly_cycle import TIMES, Stability

NEGLIGIBLE_MULTIPLIER = 0.01


@dataclass(frozen=True, eq=False)
class YearlyCycle:
    """The endemic solution with a period of one year. It is found also where it is unstable.

    Attributes:
        stability: "stable", "unstable" or "undetermined".
        reason: Why the stability is undetermined, or why there is no leading multiplier.
        multipliers: The leading Floquet multipliers, by falling modulus, without their
            conjugates below the real axis. A year multiplies a small disturbance by one of them.
        error: The estimated error of the first.
        bound: Where no multiplier could be located, an estimate of their largest modulus.
        times: Calendar years, from the scenario's `start` to a year later, shape (times,).
        totals: People by compartment at those times; empty if the cycle was not found. A growing
            population is divided by its growth since `start`.
        prevalence: The infected share of those alive at those times.
        counts: What each outcome that the model counts gains in the year.
    """

    stability: Stability
    reason: str
    multipliers: tuple[complex, ...]
    error: float | None
    bound: float | None
    times: Array = field(repr=False)
    totals: dict[str, Array] = field(repr=False)
    prevalence: Array = field(repr=False)
    counts: dict[str, float]

    @property
    def leading_multiplier(self) -> complex | None:
        """The multiplier of largest modulus, if it could be located."""
        return self.multipliers[0] if self.multipliers else None

    @property
    def sentence(self) -> str:
        """The verdict in words."""
        if self.stability == "undetermined":
            subject = "The stability of the yearly cycle" if self.totals else "The yearly cycle"
            return f"{subject} is undetermined: {self.reason}."
        if self.stability == "unstable":
            return f"The yearly cycle is unstable: {departure(self)}."
        return f"The yearly cycle is stable: near it, years become alike. {self._return()}"

    def _return(self) -> str:
        leading = self.leading_multiplier
        size = (self.bound or 0.0) if leading is None else abs(leading)
        if size < NEGLIGIBLE_MULTIPLIER:
            return "Disturbances are all but gone within a year."
        if size >= 1:
            return "Disturbances die away slowly."
        halving = duration(math.log(2) / -math.log(size))
        if leading is None:
            return f"Disturbances halve within about {halving}."
        if leading.imag:
            return f"Disturbances swing every {_swing(leading)} and halve in {halving}."
        alternating = "alternate from year to year and " * (leading.real < 0)
        return f"Disturbances {alternating}halve in {halving}."

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON. A multiplier is [real part, imaginary part]."""
        multipliers = [[each.real, each.imag] for each in self.multipliers]
        series = {"t": self.times, **self.totals}
        return {
            "stability": self.stability,
            "reason": self.reason,
            "leading_multiplier": multipliers[0] if multipliers else None,
            "multipliers": multipliers,
            "error": self.error,
            "bound": self.bound,
            "series": {name: values.tolist() for name, values in series.items()},
            "counts": dict(self.counts),
        }


def _swing(multiplier: complex) -> str:
    return duration(2 * math.pi / abs(cmath.phase(multiplier)))


def departure(unstable: YearlyCycle) -> str:
    """Say how epidemics move away from an unstable cycle."""
    leading = unstable.leading_multiplier
    if leading is None:
        return "disturbances grow from year to year"
    if leading.imag:
        return f"epidemics swell and shrink, about every {_swing(leading)}"
    if leading.real < 0:
        return "large and small epidemics alternate"
    return "epidemics drift to another pattern"


@dataclass(frozen=True, eq=False)
class Periodic:
    """What yearly factors and yearly campaigns make of the threshold and the endemic state.

    Attributes:
        reproduction_number: The number by which all transmission must be divided to put the
            periodic disease-free state at its threshold, with vaccination. None if undetermined.
        reproduction_error: Its estimated error.
        reproduction_reason: Why there is no reproduction number, or empty.
        cycle: The endemic `YearlyCycle`, or None where there is none.
        sentence: The verdict in words.
        notes: What these results leave out, and which date they hold for.
    """

    reproduction_number: float | None
    reproduction_error: float | None
    reproduction_reason: str
    cycle: YearlyCycle | None
    sentence: str
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON."""
        cycle = self.cycle and self.cycle.to_dict()
        return {**vars(self), "cycle": cycle, "notes": list(self.notes)}


def is_periodic(scenario: Scenario) -> bool:
    return yearly.is_periodic(system_of(scenario))


def yearly_system(scenario: Scenario) -> System:
    return yearly.yearly_part(system_of(scenario))


def _has_dated_rates(system: System) -> bool:
    return any(dose.coverage.curve.level is None for dose in system.routine_doses) or any(
        isinstance(each.base, Table) or not all(factor.periodic for factor in each.factors)
        for each in system.variations.values()
    )


def repeats_exactly(system: System) -> bool:
    """Tell whether every year of a system is like its first."""
    under_way = (yearly.is_yearly(c) and c.time < system.start + 1 for c in system.campaigns)
    return all(under_way) and not _has_dated_rates(system)


def left_out(system: System) -> list[str]:
    """Say what the yearly part of a system ignores."""
    notes = []
    if _has_dated_rates(system):
        notes.append(
            f"Rates and routine coverage that change with the date are held as they are in year "
            f"{system.start:g}. Move the start to see another date."
        )
    repeated = list(filter(yearly.is_yearly, system.campaigns))
    if len(repeated) < len(system.campaigns):
        notes.append("Campaigns that are not repeated every year are left out.")
    if late := [each.time for each in repeated if each.time >= system.start + 1]:
        notes.append(f"The yearly campaign that begins in {min(late):g} counts as under way.")
    if system.imports:
        notes.append("The periodic reproduction number leaves importation out.")
    if system.births.growing:
        notes.append(f"The cycle repeats in its shares; totals are as of year {system.start:g}.")
    return notes


def reproduction_steps(scenario: Scenario) -> Steps[list[Any]]:
    """Compute the reproduction number, as JSON values."""
    return list((yield from invasion.reproduction_number(yearly_system(scenario))))


def cycle_steps(scenario: Scenario, *reproduction: Any) -> Steps[dict[str, Any]]:
    """Find and judge the cycle, as JSON values, given what `reproduction_steps` gave."""
    search = yield from survey.find_cycle(yearly_system(scenario), Reproduction(*reproduction))
    return {"cycle": search.summary(), "reason": search.reason}


def _cycle(system: System, found: survey.CycleSummary) -> YearlyCycle:
    totals = {name: np.array(values) for name, values in found["totals"].items()}
    return YearlyCycle(
        found["stability"],
        found["reason"],
        tuple(
            complex(real, imaginary) for real, imaginary in found["multipliers"] if imaginary >= 0
        ),
        found["error"],
        found["bound"],
        system.start + TIMES if totals else np.empty(0),
        totals,
        survey.infected_share(system, totals) if totals else np.empty(0),
        found["counts"],
    )


def assembled(scenario: Scenario, reproduction: list[Any], search: dict[str, Any]) -> Periodic:
    """Put together what `reproduction_steps` and `cycle_steps` gave."""
    system = system_of(scenario)
    cycle = search["cycle"] and _cycle(system, search["cycle"])
    sentence = cycle.sentence if cycle else f"There is no yearly cycle: {search['reason']}."
    value, error, reason = reproduction
    return Periodic(value, error, reason, cycle, sentence, tuple(left_out(system)))


def periodic_of(scenario: Scenario) -> Periodic:
    reproduction = finish(reproduction_steps(scenario))
    return assembled(scenario, reproduction, finish(cycle_steps(scenario, *reproduction)))

"""The vaccination that brings the reproduction number to 1: a rate in a window, or a dose.

Doses go to susceptible and immune people alike (El-Doma 2006), so a year's doses are ∫ ν N.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from solvers.errors import InputError
from solvers.linear.reproduction import disease_free, next_generation
from solvers.model.declaration import VACCINATION
from solvers.model.system import System
from solvers.model.timing import Dated, RoutineDose
from solvers.numerics import curves
from solvers.numerics.curves import Array
from solvers.numerics.elimination import AT_START
from solvers.numerics.quadrature import Grid
from solvers.steady.discretised import GROWTH, DiscretisedSystem
from solvers.steady.profiles import SteadyState

INSTANT = 1e8  # a rate per year that stands for reaching everyone at once


def vaccinated(system: System, edges: Sequence[float], rates: Sequence[float]) -> System:
    """The system with its own vaccination replaced by `rates` between `edges`."""
    curve = curves.step([-1.0, *edges], [0.0, *rates, 0.0])
    return system.with_curves(**{VACCINATION: curve})


def reproduction_number(discretised: DiscretisedSystem) -> float:
    number = next_generation(disease_free(discretised)).number
    if number is None:
        raise InputError("a chain of infected births never ends, whoever is vaccinated")
    return number


def doses_per_birth(state: SteadyState) -> float:
    """Count a year's doses, given at a rate or at exact ages, for each birth."""
    system, grid = state.system, state.grid
    doses = grid.integral(system.curve(VACCINATION)(grid.ages) * state.people)
    for dose in system.routine_doses:
        reaching = state.people[grid.edges.searchsorted(dose.age)] @ AT_START
        doses += dose.coverage.at(system.start) * float(reaching)
    return doses / float(state.births.sum())


def first_crossing(number: Callable[[float], float]) -> float | None:
    """Find the least coverage, from 0 to 1, at which a reproduction number falls to 1."""
    if number(0.0) <= 1:
        return 0.0
    # A scan, since a vaccine that shifts susceptibility to older ages need not always help.
    for low, high in pairwise(np.linspace(0, 1, 6).tolist()):
        if number(high) <= 1:
            return float(brentq(lambda coverage: number(coverage) - 1, low, high, xtol=1e-10))
    return None


class AddedDose:
    """One routine dose at an exact age, on a grid that serves for every coverage.

    It replaces any routine dose of that name at that age, and the system's others stay.
    """

    def __init__(self, system: System, name: str, age: float) -> None:
        others = (each for each in system.routine_doses if (each.name, each.age) != (name, age))
        self.system, self.name, self.age = replace(system, routine_doses=tuple(others)), name, age
        self._halfway = DiscretisedSystem.of(self._with(0.5))

    def _with(self, coverage: float) -> System:
        dose = RoutineDose(self.name, self.age, Dated(curves.constant(coverage)))
        return replace(self.system, routine_doses=(*self.system.routine_doses, dose))

    def at(self, coverage: float) -> DiscretisedSystem:
        return self._halfway.for_system(self._with(coverage))

    def number(self, coverage: float) -> float:
        return reproduction_number(self.at(coverage))


class Window:
    """One rate between two ages, on a grid that serves for every rate."""

    def __init__(self, system: System, start: float, end: float) -> None:
        self.system, self.ends = system, (start, end)
        rough = DiscretisedSystem.of(vaccinated(system, self.ends, [1.0]))
        steps = np.arange(1, np.log((end - start) * INSTANT) / np.log(GROWTH))
        layer: Array = start + (end - start) / GROWTH**steps
        self.grid, self.pace = Grid(np.union1d(rough.grid.edges, layer)), rough.pace

    def at(self, rate: float) -> DiscretisedSystem:
        return DiscretisedSystem(vaccinated(self.system, self.ends, [rate]), self.grid, self.pace)

    def number(self, rate: float) -> float:
        return reproduction_number(self.at(rate))

    def critical_rate(self) -> float | None:
        """Zero if the disease dies out anyway, and None if no rate is enough."""
        if self.number(0.0) <= 1:
            return 0.0
        if self.number(INSTANT) >= 1:
            return None
        # In log(1 + rate × width) the search is as quick for tiny rates as for huge ones.
        width = self.ends[1] - self.ends[0]
        root = brentq(
            lambda log: self.number(np.expm1(log) / width) - 1, 0, np.log1p(INSTANT * width)
        )
        return float(np.expm1(root) / width)


def latest_start(system: System, width: float) -> float | None:
    """The last age at which a window so wide can eliminate the disease; None if none can."""

    def excess(start: float) -> float:
        return Window(system, start, start + width).number(INSTANT) - 1

    starts = (system.max_age - width) * np.linspace(1, 0, 12) ** 2
    for index, start in enumerate(starts):
        if excess(start) < 0:
            return float(brentq(excess, start, starts[index - 1], xtol=1e-6) if index else start)
    return None

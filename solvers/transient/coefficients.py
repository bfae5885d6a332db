"""Expressions over age and time, each split into a constant, a level by date and a shape by age.

Most changes with time are factors, and cost the kernel one multiplication. Only what cannot be
pulled out, such as a table over age and time, leaves a shape that itself depends on the date.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from solvers.model import expression
from solvers.model.declaration import BIRTHS, GROWTH
from solvers.model.expression import Expression, Factor
from solvers.model.system import System
from solvers.model.timing import Table
from solvers.numerics.curves import Array
from solvers.numerics.quadrature import Grid, merged

# Prefixes that name one aspect of a parameter. No name in a model can hold a colon.
_BASE, _FACTORS, AT_START = "base:", "factors:", "start:"
# Two more names: a routine dose's coverage, with its index, and the growth of births since `start`.
COVERAGE, GROWN = "coverage:", "grown:"

_ZERO = np.zeros(())


class Level(NamedTuple):
    """A constant times a formula that depends on the date alone, or is taken at one age."""

    constant: float
    formula: Expression = 1.0
    age: float = 0.0

    def times(self, constant: float) -> Level:
        return self._replace(constant=self.constant * constant)


class Coefficient(NamedTuple):
    level: Level
    shape: Expression = 1.0


class Coefficients:
    """Splits and evaluates the expressions of one system."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._known: dict[Expression, Coefficient] = {}

    def _name_varies_in_time(self, name: str) -> bool:
        if name.startswith(_BASE):
            return isinstance(self.system.variations[name.removeprefix(_BASE)].base, Table)
        return name in self.system.variations or name.startswith((_FACTORS, COVERAGE, GROWN))

    def _name_varies_with_age(self, name: str) -> bool:
        if name.startswith((_FACTORS, COVERAGE, GROWN)):
            return False
        variation = self.system.variations.get(name.removeprefix(_BASE))
        base = variation.base if variation else self.system.curve(name.removeprefix(AT_START))
        return isinstance(base, Table) or base.level is None

    def varies_in_time(self, formula: Expression) -> bool:
        return any(map(self._name_varies_in_time, expression.names(formula)))

    def is_periodic(self, formula: Expression) -> bool:
        variations = map(self.system.variations.get, expression.names(formula))
        return any(factor.periodic for each in variations if each for factor in each.factors)

    def split(self, formula: Expression) -> Coefficient:
        """Sort a formula's factors into the constant, those of the date alone, and the rest."""
        if formula not in self._known:
            constant, of_time, of_age = 1.0, [], []
            for factor in self._factors(formula):
                if any(map(self._name_varies_with_age, expression.names(factor.expression))):
                    of_age.append(factor)
                elif self.varies_in_time(factor.expression):
                    of_time.append(factor)
                else:
                    value = float(self.evaluate(factor.expression, _ZERO, _ZERO))
                    constant *= value if factor.power > 0 else 1 / value
            level = Level(constant, _product(of_time))
            self._known[formula] = Coefficient(level, _product(of_age))
        return self._known[formula]

    def _factors(self, formula: Expression) -> list[Factor]:
        parts = []
        for part in expression.factors(formula):
            name = part.expression
            if isinstance(name, str) and name in self.system.variations:
                parts.append(Factor(_BASE + name, part.power))
                if self.system.variations[name].factors:
                    parts.append(Factor(_FACTORS + name, part.power))
            else:
                parts.append(part)
        return parts

    def births(self) -> Level:
        """Return the births per year, where they are fixed."""
        system = self.system
        name, grown = system.births.population or BIRTHS, GROWN if system.births.growing else 1.0
        if name not in system.variations:
            return Level(system.birth_level, grown)
        per_head = 1 / system.grid.integral(system.age_structure) if name != BIRTHS else 1.0
        return Level(per_head, expression.combine("*", name, grown))

    def evaluate(self, formula: Expression, ages: Array, dates: Array) -> Any:
        """Compute a formula at ages and dates that broadcast together."""
        return expression.evaluate(formula, lambda name: self._value(name, ages, dates))

    def _value(self, name: str, ages: Array, dates: Array) -> Any:
        system = self.system
        if name == GROWN:
            return np.exp(np.minimum(self._growth_until(dates), 200.0))
        if name.startswith(COVERAGE):
            return system.routine_doses[int(name.removeprefix(COVERAGE))].coverage(dates)
        if name.startswith(_FACTORS):
            factors = system.variations[name.removeprefix(_FACTORS)].factors
            return math.prod(factor(dates) for factor in factors)
        if name in system.variations:
            return self._value(_BASE + name, ages, dates) * self._value(
                _FACTORS + name, ages, dates
            )
        if name.startswith(_BASE):
            base = system.variations[name.removeprefix(_BASE)].base
        else:
            base = system.curve(name.removeprefix(AT_START))
        if isinstance(base, Table):
            return _look_up(base, ages, dates)
        return base(ages) if base.level is None else base.level

    def _growth_until(self, dates: Array) -> Array:
        """Integrate the rate of growth from `start` to each date."""
        system = self.system
        if GROWTH not in system.variations:
            return system.growth * (dates - system.start)
        first, last = system.start, float(dates.max())
        breaks = system.variations[GROWTH].breakpoints(first, last)
        grid = Grid(merged(np.arange(first, last, 1 / 8), breaks, dates.ravel()))
        gains = (self._value(GROWTH, _ZERO, grid.ages) * grid.weights).sum(axis=1)
        return np.append(0.0, gains.cumsum())[grid.edges.searchsorted(dates)]


@lru_cache(maxsize=8)
def coefficients_of(system: System) -> Coefficients:
    """Share the splitting between the runs of one system."""
    return Coefficients(system)


def _look_up(table: Table, ages: Array, dates: Array) -> Array:
    """Evaluate a table. `ages` is one age, or else `dates` varies along its first axis only."""
    place = np.interp(dates, table.times, np.arange(len(table.times)))
    earlier = place.astype(int)
    first, last = int(earlier.min()), min(int(earlier.max()) + 1, len(table.rows) - 1)
    rows = np.array([row(ages) for row in table.rows[first : last + 1]])
    index = (earlier.ravel() if ages.ndim else earlier) - first
    if table.stepwise:
        return np.asarray(rows[index])
    share = place - earlier
    return np.asarray((1 - share) * rows[index] + share * rows[np.minimum(index + 1, last - first)])


def _product(parts: list[Factor]) -> Expression:
    result: Expression = 1.0
    for part in parts:
        result = expression.combine("*" if part.power > 0 else "/", result, part.expression)
    return result

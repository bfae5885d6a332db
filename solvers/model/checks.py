"""Checks that a written model's expressions make sense at every age and date."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from textwrap import shorten
from typing import NamedTuple

import numpy as np

from solvers.errors import ModelError
from solvers.model import expression
from solvers.model.declaration import Born, Count, DoseEffect, Flow, Force, Statement
from solvers.model.expression import Expression
from solvers.model.system import System
from solvers.model.timing import Table
from solvers.numerics.curves import Array, breakpoints
from solvers.numerics.graphs import Mask
from solvers.numerics.quadrature import evenly, merged

ROUNDING = 1e-12
EVEN_AGES = 100  # checked besides the breakpoints
DATES_PER_YEAR = 24  # checked besides the breakpoints, where a factor is periodic
# Beyond either of these, dates are thinned out.
MOST_VALUES = 1_000_000  # of one expression
MOST_WORK = 50_000_000  # values times the operations of all expressions
_NOUNS = {Force: "weight", Flow: "rate", Born: "share", DoseEffect: "take", Count: "weight"}


class Ceilings(NamedTuple):
    rate: float  # per person and year
    other: float


def _with_both_sides(points: Array, first: float, last: float) -> Array:
    """Add a point just before each, where a step still has its earlier value."""
    return merged(points, np.maximum(points - 1e-9 * (last - first), first))


class _Values:
    """The parameters on a grid (dates, ages) that holds all their breakpoints."""

    def __init__(self, system: System, horizon: float) -> None:
        self.system, oldest = system, system.max_age
        ages = merged(breakpoints(system.curves.values(), oldest), evenly(oldest, EVEN_AGES))
        self.ages = _with_both_sides(ages, 0.0, oldest)[:-1]  # nobody stays at max_age
        self.ages[-1] = max(self.ages[-1], oldest * (1 - ROUNDING))
        first, last = system.start, system.start + horizon
        dates = [np.array([first, last])]
        for variation in system.variations.values():
            dates.append(variation.breakpoints(first, last))
            for factor in variation.factors:
                if factor.periodic:  # on the grid that holds a cosine's peak and trough
                    peak = np.floor(first) + getattr(factor, "peak", 0.0) % 1 - 1
                    year = peak + np.arange(3 * DATES_PER_YEAR) / DATES_PER_YEAR
                    dates += [year, year + np.floor(horizon)]
        self.dates = _with_both_sides(np.clip(merged(*dates), first, last), first, last)
        trees = (tree for _, tree in system.model.expressions())
        operations = sum(1 + len(list(expression.operations(tree))) for tree in trees)
        most = min(MOST_VALUES, MOST_WORK // operations)
        self.dates = self.dates[:: len(self.dates) * len(self.ages) // most + 1]
        self._known: dict[str, Array] = {}

    def parameter(self, name: str) -> Array:
        if name not in self._known:
            variation = self.system.variations.get(name)
            base = variation.base if variation else self.system.curve(name)
            if isinstance(base, Table):
                rows = np.array([row(self.ages) for row in base.rows])
                place = np.interp(self.dates, base.times, np.arange(len(rows)))
                row, share = place.astype(int), (place % 1 * (not base.stepwise))[:, None]
                values = (1 - share) * rows[row] + share * rows[np.minimum(row + 1, len(rows) - 1)]
            else:
                values = np.atleast_2d(base(self.ages) if base.level is None else base.level)
            for factor in variation.factors if variation else ():
                values = values * factor(self.dates)[:, None]
            self._known[name] = values
        return self._known[name]

    def of(self, formula: Expression) -> Array:
        """Evaluate on the grid, with an axis of length 1 where nothing varies along it."""
        with np.errstate(all="ignore"):
            return np.atleast_2d(expression.evaluate(formula, self.parameter))

    def where(self, failing: Mask) -> str:
        """Name the first age and date at which something fails, if it matters."""
        date, age = np.unravel_index(np.argmax(failing), failing.shape)
        place = f" at age {round(self.ages[age], 6):.4g}" if failing.shape[1] > 1 else ""
        return place + (f" in year {round(self.dates[date], 6):.6g}" if len(failing) > 1 else "")


def _check_expression(
    values: _Values, statement: Statement, formula: Expression, ceilings: Ceilings
) -> None:
    noun = _NOUNS[type(statement)]

    def refuse(failing: Mask, verb: str) -> None:
        if failing.any():
            text = shorten(expression.to_text(formula), 120, placeholder=" …")
            raise ModelError(f"the {noun} {text} {verb}{values.where(failing)}", statement.line)

    for operation in expression.operations(formula):
        if operation.operator == "/":
            divisor = values.of(operation.right)
            # A divisor that changes its sign passes zero on the way.
            refuse((divisor == 0) | ((divisor > 0) != (divisor.flat[0] > 0)), "divides by zero")
    result = values.of(formula)
    refuse(result < 0, "is negative")
    per_person = isinstance(statement, Flow) and statement.source is not None
    if per_person and isinstance(statement, Flow) and (None, formula) in statement.terms:
        refuse(~(result <= ceilings.rate), f"is above {ceilings.rate:,.0f} per year")
    refuse(~(result <= ceilings.other), f"is above {ceilings.other:g}")


def _shares(system: System) -> Iterator[tuple[str, list[tuple[Statement, Expression]]]]:
    """Yield the groups of shares that must add up to 1 at most, each with its description."""
    model = system.model
    for parent in model.shown:
        lines = [each for each in model.born if each.parent in (None, parent.name)]
        whose = f" of {parent.name}" if any(each.parent for each in lines) else ""
        yield f"the shares of the children{whose}", [(each, each.share) for each in lines]
    takes: dict[tuple[str, str], list[tuple[Statement, Expression]]] = defaultdict(list)
    for effect in model.dose_effects:
        takes[effect.name, effect.source].append((effect, effect.take))
    for (dose, source), group in takes.items():
        yield f"the shares of {source} that the dose {dose} moves", group


def _check_sources(system: System) -> None:
    """Refuse a force that is at work in the disease-free state, which has no threshold."""
    model, space = system.model, system.space
    for force in model.forces:
        for source in force.sources:
            compartment = model.compartment(source.compartment)
            if compartment.infected or not system.is_used(source.weight):
                continue
            if system.present_without_infection[space.stages(compartment.name)].any():
                raise ModelError(
                    f"the force {force.name} counts {compartment.name}, who are there without the "
                    f"infection. If they pass it on, add {compartment.name} to the line 'infected'",
                    force.line,
                )


def check_values(system: System, horizon: float, ceilings: Ceilings) -> None:
    """Refuse negative or huge rates, divisions by zero and shares above 1, with age and date."""
    values = _Values(system, horizon)
    for statement, formula in system.model.expressions():
        _check_expression(values, statement, formula, ceilings)
    for subject, group in _shares(system):
        total = np.zeros((1, 1))
        for statement, share in group:
            total = total + values.of(share)
            if (failing := total > 1 + ROUNDING).any():
                text = f"{subject} come to {total[failing][0]:.4g}{values.where(failing)}"
                raise ModelError(f"{text}, which is more than all of them", statement.line)
    _check_sources(system)

"""The best vaccination schedule over a row of age windows.

The unknowns are each window's hazard h, its rate times its width. Doses are linear in h, and
log Rν is convex in h when immunity lasts (a spectral radius is log-convex in the logarithms of
its entries), so a local optimum is the optimum. Each round solves the problem exactly on the
windows in use; the problem linearised on all windows then names those to add, and bounds what
is left to gain. The gradient comes from two passes backwards through age.

Where groups of ages hardly mix, Rν is the largest of their own numbers, and the optimum lies on
a kink. One tangent says little there, so the linearised problem has all those met on the way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.optimize import linprog, minimize

from solvers.linear.reproduction import disease_free, next_generation
from solvers.model.declaration import VACCINATION
from solvers.model.expression import names
from solvers.model.system import System
from solvers.numerics.curves import Array, Indices
from solvers.numerics.perron import dominant
from solvers.numerics.quadrature import Grid
from solvers.steady.discretised import DiscretisedSystem
from solvers.studies.critical_coverage import vaccinated

ELIMINATED = 0.99999  # the Rν that counts as below 1 whatever the rounding
MOST_TANGENTS = 60
UNUSED = 1e-6  # a hazard below this share of the largest is no campaign


def _vaccinations(system: System) -> list[int]:
    transfers = enumerate(system.space.transfers)
    return [index for index, each in transfers if VACCINATION in names(each.rate)]


def obstacle(system: System) -> str:
    """Say why no schedule can be proved the best for this system; empty if one can."""
    space = system.space
    if not system.births.fixed or any(system.is_used(each.share) for each in space.birth_shares):
        return "schedules need fixed births, with all newborns alike"
    given = [space.transfers[index] for index in _vaccinations(system)]
    uses = sum(VACCINATION in names(tree) for _, tree in system.model.expressions())
    plain = all(each.rate == VACCINATION and each.force is None for each in given)
    if not plain or uses != len({each.flow for each in given}):
        return f"schedules need '{VACCINATION}' to be the whole rate of a flow, and nothing else"
    protected = {each.target for each in given}
    if None in protected or any(
        each.source in protected and system.is_used(each.rate) for each in space.transfers
    ):
        return "the best schedule can only be found for a vaccine that protects fully and for life"
    return ""


class Windows:
    """Windows between `edges`, for a system that has no `obstacle`."""

    def __init__(self, system: System, edges: Array) -> None:
        system = system.without_importation()
        self.system, self.edges, self.widths = system, edges, np.diff(edges)
        self._rough = DiscretisedSystem.of(vaccinated(system, [], []))
        self._whole = self._grid(np.zeros(0, int))
        state = disease_free(self._discretised(np.zeros(len(self.widths)), self._whole))
        self.costs = self._means(self._whole, state.people) / state.births.sum()

    def _grid(self, used: Indices) -> Grid:
        """Windows in use are cut up, because susceptibles vanish quickly inside them."""
        cuts = self.edges[used, None] + self.widths[used, None] * [0.06, 0.18, 0.4, 0.7]
        return Grid(np.union1d(self._rough.grid.edges, np.append(self.edges, cuts)))

    def _discretised(self, hazards: Array, grid: Grid) -> DiscretisedSystem:
        system = vaccinated(self.system, self.edges.tolist(), (hazards / self.widths).tolist())
        return DiscretisedSystem(system, grid, self._rough.pace)

    def _means(self, grid: Grid, values: Array) -> Array:
        running = np.append(0.0, np.cumsum((values * grid.weights).sum(axis=1)))
        return np.diff(running[np.searchsorted(grid.edges, self.edges)]) / self.widths

    def log_number(self, hazards: Array) -> tuple[float, Array]:
        """log Rν, and its derivative by each hazard."""
        discretised = self._discretised(hazards, self._grid(np.flatnonzero(hazards)))
        space, grid, state = discretised.system.space, discretised.grid, disease_free(discretised)
        matrix = next_generation(state).matrix
        assert matrix is not None
        (number, pressure), value = dominant(matrix), dominant(matrix.T).vector
        # What a person in each variable goes on to add to Rν by infecting others, by age.
        per_emission = (value @ discretised.mixing / state.heads)[discretised.band]
        spreading = np.einsum("fe,fvek->vek", per_emission, discretised.source_weights)
        infecting = discretised.future_value(spreading[None] / grid.weights)[0]
        # And what that person adds by being infected later.
        rates, exposure = discretised.rates(pressure), np.zeros_like(infecting)
        for index, each in enumerate(space.transfers):
            if each.force is not None:
                exposure[each.source] += rates[index] * np.tensordot(
                    space.changes[index], infecting, 1
                )
        worth = discretised.future_value(exposure[None])[0]
        change = np.zeros_like(grid.ages)
        for index in _vaccinations(discretised.system):
            gained = np.tensordot(space.changes[index], worth, 1)
            change += gained * state.density[space.transfers[index].source]
        slopes = self._means(grid, change) / grid.integral((exposure * state.density).sum(axis=0))
        return float(np.log(number)), slopes


@dataclass(frozen=True, eq=False)
class Problem:
    """With a `budget` of doses per birth, the lowest Rν; without, the fewest doses for Rν < 1."""

    windows: Windows
    most_hazard: float  # of all windows together
    budget: float | None
    _tangents: list[tuple[float, Array]] = field(default_factory=list)  # value at zero, slopes

    def _log_number(self, hazards: Array) -> tuple[float, Array]:
        log, slopes = self.windows.log_number(hazards)
        self._tangents.append((log - float(slopes @ hazards), slopes))
        return log, slopes

    def _linearised(self, hazards: Array) -> tuple[Indices, float]:
        """With tangents for log Rν: the windows that the optimum uses, and the most to gain."""
        log, costs = self._log_number(hazards)[0], self.windows.costs
        heights, slopes = map(np.array, zip(*self._tangents[-MOST_TANGENTS:], strict=True))
        # The last unknown stands for log Rν, and lies above every tangent.
        rows = [*np.column_stack([slopes, -np.ones(len(slopes))]), np.append(costs**0, 0)]
        limits = [*-heights, max(self.most_hazard, hazards.sum())]
        if self.budget is None:
            goal, highest = np.append(costs / (costs @ hazards), 0), max(np.log(ELIMINATED), log)
        else:
            goal, highest = np.append(0 * costs, 1), None
            rows.append(np.append(costs, 0))
            limits.append(max(self.budget, float(costs @ hazards)))
        bounds = [*[(0, None)] * len(costs), (None, highest)]
        best = linprog(goal, A_ub=rows, b_ub=limits, bounds=bounds)
        if not best.success:
            return np.flatnonzero(hazards), np.inf
        return np.flatnonzero(best.x[:-1] > 0), max(goal @ np.append(hazards, log) - best.fun, 0.0)

    def _solved_on(self, used: Indices, start: Array) -> Array:
        costs = self.windows.costs[used]

        def spread(some: Array) -> Array:
            hazards = np.zeros(len(start))
            hazards[used] = np.maximum(some, 1e-300)  # never zero, so the grid stays as it is
            return hazards

        @lru_cache(maxsize=1)
        def evaluated(some: bytes) -> tuple[float, Array]:
            log, slopes = self._log_number(spread(np.frombuffer(some)))
            return log, slopes[used]

        def number(some: Array) -> tuple[float, Array]:
            return evaluated(some.tobytes())

        def doses(some: Array) -> tuple[float, Array]:
            return float(costs @ some), costs

        def total(some: Array) -> tuple[float, Array]:
            return some.sum(), np.ones(len(some))

        goal, limits = doses, [(number, np.log(ELIMINATED)), (total, self.most_hazard)]
        if self.budget is not None:
            goal, limits[0] = number, (doses, self.budget)
        constraints = [
            {
                "type": "ineq",
                "fun": lambda some, f=function, most=most: most - f(some)[0],
                "jac": lambda some, f=function: -f(some)[1],
            }
            for function, most in limits
        ]
        found = minimize(
            goal,
            start[used],
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * len(used),
            constraints=constraints,
            options={"ftol": 1e-11, "maxiter": 60},
        ).x
        if any(function(found)[0] > most + 1e-7 for function, most in limits):
            return start
        return spread(found) * (spread(found) > UNUSED * found.max())

    def improved(self, hazards: Array, promising: Sequence[int]) -> tuple[Array, Indices, float]:
        """One round from allowed `hazards`, with the windows that the last one found `promising`.

        Gives better hazards, the next promising windows, and the share still to gain at most.
        """
        added = promising or self._linearised(hazards)[0]
        better = self._solved_on(np.union1d(np.flatnonzero(hazards), added), hazards)
        return better, *self._linearised(better)

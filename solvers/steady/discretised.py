"""A system's rates at the nodes of a grid in age, and the choice of that grid.

A `pressure` is a vector with the value of each force on each of its bands. Its unit is chosen so
that a pressure of 1 drives the force's fastest flow at 1 per year; see `System.pressure_units`.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from solvers.model.state_space import StateSpace
from solvers.model.system import System
from solvers.numerics import galerkin
from solvers.numerics.curves import Array, Curve, Indices, breakpoints
from solvers.numerics.elimination import FROM, RATE, SIGN, TO, plan_for
from solvers.numerics.lazy import cached_property
from solvers.numerics.pausing import pause_point
from solvers.numerics.quadrature import Grid

ELEMENTS = 50  # at least this many between birth and max_age
GROWTH = 1.8  # of successive elements after a breakpoint
# The first element after a jump or a kink, in units of the shortest time scale.
AFTER_JUMP, AFTER_KINK = 0.7, 2.5
TOLERANCE = 1e-10  # of one element's estimated error in a total
MOST_SPLITS, MOST_ELEMENTS = 16, 20_000
THINNEST = 1e-11  # relative to its age, an element is then near the limits of a float
FAINT_PRESSURE = 1e-20  # it depletes nobody
_ONE = np.ones(1)


def graded_grid(system: System, pace: float, extra: tuple[Curve, ...] = ()) -> Grid:
    """Make a grid that resolves the layers, 1/pace thick, that follow each change in a flow."""
    max_age = system.max_age
    drivers = (*system.rates, *extra)
    first = {age: AFTER_KINK for curve in drivers for age in curve.kinks}
    first |= {age: AFTER_JUMP for curve in drivers for age in curve.jumps}
    first |= dict.fromkeys(system.band_edges.tolist(), AFTER_JUMP)
    first |= {jump.age: AFTER_JUMP for jump in system.dose_jumps}
    fixed = {*system.breakpoints.tolist(), *breakpoints(extra, max_age).tolist()}
    losses = np.abs(system.attrition(system.grid.ages)[system.age_structure > 1e-12])
    longest = max(min(max_age / ELEMENTS, 1 / losses.max(initial=1e-9)), max_age / 1000)
    edges, width = [0.0], longest
    for end in sorted(fixed)[1:]:
        age = edges[-1]
        if age in first:
            width = min(width, first[age] / max(pace, 1e-9))
        while end - age > 1.3 * width:
            age += width
            edges.append(age)
            width = min(width * GROWTH, longest)
        edges.append(end)
    return Grid(np.array(edges))


def couplings_of(changes: Array, sources: Array, active: Indices) -> Indices:
    """List the entries of A = Σ rate · change ⊗ source − attrition, for `elimination`.

    `changes` and `sources` are (transfers, variables). Attrition is the rate after the last.
    """
    count, size = changes.shape
    rows = [(variable, variable, count, -1) for variable in range(size)]
    for rate in active.tolist():
        for to in np.flatnonzero(changes[rate]).tolist():
            for source in np.flatnonzero(sources[rate]).tolist():
                rows.append((to, source, rate, round(changes[rate, to] * sources[rate, source])))
    return np.array(rows, np.intp).reshape(-1, 4)


@lru_cache(maxsize=256)
def _couplings(space: StateSpace, active: bytes) -> Indices:
    return couplings_of(space.changes, space.sources_of_transfers, np.frombuffer(active, np.intp))


class DiscretisedSystem:
    """A system at the nodes of `grid`. No flow but those that forces drive is faster than `pace`.

    Attributes:
        coefficients: (transfers + 1, elements, ORDER), per unit of pressure where a force drives
            the transfer. The last row is the attrition of all cohorts.
        active: The transfers whose rate is not zero throughout.
        band: (forces, elements), each element's place in a pressure vector.
        source_weights: (forces, variables, elements, ORDER), quadrature weights included.
        mixing: (pressures, pressures), from what each band emits per head to what each feels.
    """

    def __init__(self, system: System, grid: Grid, pace: float) -> None:
        self.system, self.grid, self.pace = system, grid, pace
        space, units, count = system.space, system.pressure_units, system.pressure_count
        self._values: dict[Curve, Array] = {}
        self.band = np.array(
            [
                contact.pressures.start + contact.edges.searchsorted(grid.edges[:-1], "right") - 1
                for contact in system.contacts
            ]
        )
        self.coefficients = np.array([self._at(c) for c in (*system.rates, system.attrition)])
        # Rates without a force read the entry 1 that is appended to each pressure.
        self._driver = np.full(self.coefficients.shape[:2], count)
        for index, each in enumerate(space.transfers):
            if each.force is not None:
                self.coefficients[index] *= units[each.force]
                self._driver[index] = self.band[each.force]
        self.active = np.flatnonzero(self.coefficients[:-1].any(axis=(1, 2)))
        self.couplings = _couplings(space, self.active.tobytes())

        self.source_weights = np.zeros((len(units), space.size, *grid.ages.shape))
        self.mixing = np.zeros((count, count))
        for force, contact in enumerate(system.contacts):
            self.mixing[contact.pressures, contact.pressures] = contact.matrix / units[force]
            for stages, weight in space.sources[force]:
                self.source_weights[force, stages] = self._at(system.curve(weight)) * grid.weights

        arrivals = np.zeros((1, space.size, *grid.ages.shape))
        for index, each in enumerate(space.transfers):
            if each.source is None:
                arrivals[0] += np.multiply.outer(space.changes[index], self.coefficients[index])
        jumps = system.dose_jumps
        self._unpressed = galerkin.Equation(
            plan_for(space.size, self.couplings),
            grid.widths,
            self.coefficients,
            arrivals,
            grid.edges.searchsorted([jump.age for jump in jumps]),
            np.array([jump.matrix for jump in jumps]).reshape(-1, space.size, space.size),
        )
        self._starts = np.vstack([space.newborn, np.zeros((int(system.recruits), space.size))])
        self._forced = np.where(self._starts.any(axis=1), galerkin.UNFORCED, 0)

    def _at(self, curve: Curve) -> Array:
        """Evaluate a curve at the nodes, once for all the stages that share it."""
        if curve not in self._values:
            self._values[curve] = curve(self.grid.ages)
        return self._values[curve]

    @classmethod
    def of(
        cls, system: System, force: float = 0.0, extra: tuple[Curve, ...] = ()
    ) -> DiscretisedSystem:
        """Discretise on a grid that resolves the first cases of an epidemic.

        It is graded for forces of infection up to `force`, and holds the breakpoints of `extra`.
        """
        pace = max(system.fastest_rate, force, 1.0)
        return cls(system, graded_grid(system, pace, extra), pace).resolving()

    def on(self, grid: Grid) -> DiscretisedSystem:
        return DiscretisedSystem(self.system, grid, self.pace)

    def for_system(self, system: System) -> DiscretisedSystem:
        """Discretise a system that has no new breakpoints, starting from the same grid."""
        if system is self.system:
            return self
        return DiscretisedSystem(system, self.grid, self.pace).resolving()

    def resolving(self, pressure: Array | None = None) -> DiscretisedSystem:
        """Split the elements that are too coarse under `pressure`, or for the first cases."""
        if pressure is None:  # uneven, so that the edges of bands show
            pressure = np.full(self.pressure_count, FAINT_PRESSURE)
            pressure[1::2] *= 1 if self.system.proportionate else 2
        finer = self
        for _ in range(MOST_SPLITS):
            grid, equation = finer.grid, finer.equation(pressure)
            solution = galerkin.integrate(equation, self._starts, self._forced)
            excess = galerkin.errors(grid.widths, finer._losses(equation.rates), *solution)
            excess *= (grid.widths > THINNEST * grid.edges[1:]) / TOLERANCE
            if not excess.max() > 1 or len(excess) > MOST_ELEMENTS:
                break
            parts = np.where(excess > 1, np.minimum(np.ceil(1.3 * excess**0.125), 4), 1)
            before = np.append(0, np.cumsum(parts))
            finer = self.on(Grid(np.interp(np.arange(before[-1] + 1), before, grid.edges)))
        return finer

    def _losses(self, rates: Array) -> Array:
        """Add up the rates of leaving each variable, (variables, elements, ORDER)."""
        own = self.couplings[self.couplings[:, TO] == self.couplings[:, FROM]]
        leaving = np.zeros((self.system.space.size, len(rates)))
        leaving[own[:, TO], own[:, RATE]] = -own[:, SIGN]
        return (leaving @ rates.reshape(len(rates), -1)).reshape(-1, *rates.shape[1:])

    @cached_property
    def halved(self) -> DiscretisedSystem:
        return self.on(self.grid.halved())

    @property
    def pressure_count(self) -> int:
        return len(self.mixing)

    @cached_property
    def head_weights(self) -> Array:
        """What a person counts for in each force's `/ N`, (forces, elements, ORDER), weighted."""
        system = self.system
        weights = [self._at(system.curve(force.head_weight)) for force in system.model.forces]
        return np.array(weights) * self.grid.weights

    @cached_property
    def parenthood(self) -> Array:
        """Children of each kind per person, (kinds, variables, elements, ORDER), weighted."""
        fertility = self._at(self.system.fertility) * self.grid.weights
        return self.system.birth_shares(self.grid.ages) * fertility

    def rates(self, pressure: Array) -> Array:
        """Return `coefficients` with each force at this pressure."""
        return self.coefficients * np.concatenate([pressure, _ONE]).take(self._driver)[..., None]

    def equation(self, pressure: Array) -> galerkin.Equation:
        pause_point()  # every pass over age starts here
        return self._unpressed._replace(rates=self.rates(pressure))

    def matrices(self, pressure: Array) -> Array:
        """Write out A(a) in full, (elements, ORDER, to, from)."""
        rates, size = self.rates(pressure), self.system.space.size
        full = np.zeros((*rates.shape[1:], size, size))
        for to, source, rate, sign in self.couplings.tolist():
            full[..., to, source] += sign * rates[rate]
        return full

    def profiles(self, pressure: Array) -> Array:
        """Follow one newborn of each kind through life, and then the arrivals if there are any.

        Returns densities of the shape (kinds [+ 1], variables, elements, ORDER).
        """
        return galerkin.integrate(self.equation(pressure), self._starts, self._forced)[0]

    def future_value(self, rewards: Array) -> Array:
        """Solve the adjoint equation without infection, backwards from max_age.

        `rewards` (rewards, variables, elements, ORDER) are collected per year in each variable.
        The result, of the same shape, is what a person can expect to collect from each age on.
        """
        forward = self.equation(np.zeros(self.pressure_count))
        size, elements = self.system.space.size, len(forward.widths)
        backward = galerkin.Equation(
            plan_for(size, self.couplings[:, [FROM, TO, RATE, SIGN]]),
            forward.widths[::-1].copy(),
            forward.rates[:, ::-1, ::-1].copy(),
            rewards[..., ::-1, ::-1].copy(),
            elements - forward.jump_elements[::-1],
            forward.jumps[::-1].transpose(0, 2, 1).copy(),
        )
        count = len(rewards)
        values, _ = galerkin.integrate(backward, np.zeros((count, size)), np.arange(count))
        return values[..., ::-1, ::-1]

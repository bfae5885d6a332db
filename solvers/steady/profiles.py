"""Age profiles under a force of infection that does not change in time.

Such a profile solves a linear equation in age, so it is a sum of three: the lives of one
uninfected newborn, of one infected newborn, and of the recruits.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.model.system import EQUAL, System
from solvers.numerics import galerkin
from solvers.numerics.curves import Array, Curve, breakpoints
from solvers.numerics.quadrature import Grid

ELEMENTS = 50  # at least this many between birth and max_age
GROWTH = 1.8  # of successive elements after a breakpoint
# The first element after a jump or a kink, in units of the shortest time scale.
AFTER_JUMP, AFTER_KINK = 0.7, 2.5
TOLERANCE = 1e-10  # of one element's estimated error in a total
MOST_SPLITS, MOST_ELEMENTS = 16, 20_000
THINNEST = 1e-11  # relative to its age, an element is then near the limits of a float


def graded_grid(system: System, pace: float, extra: tuple[Curve, ...] = ()) -> Grid:
    """A grid that resolves the layers, 1/pace thick, that follow each change in a flow."""
    model, max_age = system.model, system.max_age
    drivers = [system.susceptibility, system.curve("recruitment")]
    drivers += [rate for _, _, rate in system.flows]
    first = {age: AFTER_KINK for curve in drivers for age in curve.kinks}
    first |= {age: AFTER_JUMP for curve in drivers for age in curve.jumps}
    first |= dict.fromkeys(system.band_edges.tolist(), AFTER_JUMP)
    known = [system.curves[each.name] for each in model.parameters if each.name in system.curves]
    fixed = set(breakpoints([*known, *extra], max_age).tolist()) | set(system.band_edges.tolist())
    deaths = system.curve("mortality")(system.grid.ages)[system.survival > 1e-12]
    longest = max(min(max_age / ELEMENTS, 1 / deaths.max(initial=1e-9)), max_age / 1000)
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


class Ageing:
    """A system's rates at the nodes of a grid. No flow but infection is faster than `pace`."""

    def __init__(self, system: System, grid: Grid, pace: float) -> None:
        self.system, self.grid, self.pace = system, grid, pace
        ages = grid.ages
        self.transitions = system.transitions(ages)
        self.susceptibility = system.susceptibility(ages)
        self.recruitment = system.curve("recruitment")(ages)
        # Each of these already holds the quadrature weights.
        self.infectiousness = system.infectiousness(ages) * grid.weights
        self.fertility = system.fertility(ages) * grid.weights
        self.contacts = system.curve(system.model.contacts)(ages) * grid.weights
        self.band_bounds = np.searchsorted(grid.edges, system.band_edges)
        self.band_starts = self.band_bounds[:-1]
        self.band = np.searchsorted(system.band_edges, grid.edges[:-1], "right") - 1
        count = len(system.people)
        flows = grid.weights.ravel() @ self.transitions.reshape(-1, count * count)
        self.links = flows.reshape(count, count) > 0  # (to, from)
        infecting = self.links.copy()
        infecting[:, 0] |= system.infection > 0
        self._groups = galerkin.groups(count, infecting.tobytes())

    @classmethod
    def of(cls, system: System, force: float = 0.0, extra: tuple[Curve, ...] = ()) -> Ageing:
        """On a grid that resolves the first cases of an epidemic.

        It is graded for forces of infection up to `force`, and holds the breakpoints of `extra`.
        """
        pace = max(system.fastest_rate, force, 1.0)
        return cls(system, graded_grid(system, pace, extra), pace).resolving()

    def resolving(self, pressure: Array | None = None) -> Ageing:
        """With the elements split that are too coarse under `pressure`, or for the first cases."""
        if pressure is None:  # too faint to deplete anyone, and uneven so that bands' edges show
            pressure = np.full(self.bands, 1e-20 * self.unit_pressure)
            pressure[1::2] *= 1 if self.system.proportionate else 2
        system, ageing = self.system, self
        lives = 3 if system.recruits else 2 if system.model.has("vertical_transmission") else 1
        starts = np.vstack([system.newborn, 0 * system.people])
        for _ in range(MOST_SPLITS):
            grid, profiles = ageing.grid, ageing.lives(pressure).profiles[:lives]
            force = ageing.force(pressure)
            excess = galerkin.errors(grid.widths, ageing.transitions, force, starts, profiles)
            excess *= (grid.widths > THINNEST * grid.edges[1:]) / TOLERANCE
            if not excess.max() > 1 or len(excess) > MOST_ELEMENTS:
                break
            parts = np.where(excess > 1, np.minimum(np.ceil(1.3 * excess**0.125), 4), 1)
            before = np.append(0, np.cumsum(parts))
            edges = np.interp(np.arange(before[-1] + 1), before, grid.edges)
            ageing = Ageing(system, Grid(edges), self.pace)
        return ageing

    @cached_property
    def halved(self) -> Ageing:
        return Ageing(self.system, self.grid.halved(), self.pace)

    @property
    def bands(self) -> int:
        return len(self.band_starts)

    @cached_property
    def unit_pressure(self) -> float:
        """The pressure that infects the most susceptible age at a rate of 1 per year."""
        return 1 / max(float(self.susceptibility.max()), 1e-100) if self.susceptibility.any() else 1

    def force(self, pressure: Array) -> Array:
        """Λ at the nodes, from the pressure λ = ∫ M k₂ J on each band."""
        return self.susceptibility * (pressure[self.band, None] if len(pressure) > 1 else pressure)

    def lives(self, pressure: Array) -> Lives:
        system = self.system
        profiles = galerkin.integrate(
            self.grid.widths,
            self.transitions,
            self.force(pressure),
            system.infection,
            self.recruitment,
            system.newborn,
            self._groups,
        )
        return Lives(self, pressure, profiles)

    def healthy(self) -> Lives:
        return self.lives(np.zeros(self.bands))


@dataclass(frozen=True, eq=False)
class Lives:
    """The three profiles under one pressure, (3, compartments, elements, ORDER)."""

    ageing: Ageing
    pressure: Array
    profiles: Array

    @cached_property
    def offspring(self) -> Array:
        """Uninfected and infected children (rows) of each of the three lives (columns)."""
        system = self.ageing.system
        by_parent = self.profiles.reshape(3, len(system.people), -1) @ self.ageing.fertility.ravel()
        infected = system.inheritance * (by_parent @ system.infected)
        return np.array([by_parent @ system.people - infected, infected])

    @cached_property
    def renewal(self) -> tuple[float, Array]:
        """Births multiply by this each generation, and settle to this mix of newborns."""
        (a, b), (c, d) = np.maximum(self.offspring[:, :2], 0.0).tolist()
        growth = (a + d) / 2 + (((a - d) / 2) ** 2 + b * c) ** 0.5
        vector = max([growth - d, c], [b, growth - a], key=sum)
        mix = np.maximum(vector, 0.0) if sum(vector) > 0 else np.array([1.0, 0.0])
        return growth, mix / mix.sum()

    def state(self, births: Array) -> State:
        density = np.array([*births.tolist(), 1.0]) @ self.profiles.reshape(3, -1)
        return State(self.ageing, self.pressure, births, density.reshape(self.profiles.shape[1:]))

    def at_birth_level(self, level: float) -> State:
        """The state with so many births in all, and as many infected ones as it breeds."""
        share = 0.0
        if self.ageing.system.inheritance:
            from_healthy, from_infected = self.offspring[1, :2].tolist()
            lost = 1 - from_infected if from_infected < 1 - EQUAL else 0.0
            share = from_healthy / (from_healthy + lost) if from_healthy > 0 else 0.0
        return self.state(level * np.array([1 - share, share]))

    def balanced(self) -> State | None:
        """The state whose births are steady, if the demography has one at this pressure."""
        system = self.ageing.system
        if system.births.fixed:
            return self.at_birth_level(system.birth_level)
        growth, mix = self.renewal
        if system.births.crowding:
            population = system.crowding * (growth - 1)
            scale = population / self.state(mix).population
            return self.state(mix * scale) if growth > 1 + EQUAL else None
        if growth >= 1 - EQUAL or not system.recruits:
            return None
        (a, b, e), (c, d, f) = np.maximum(self.offspring, 0.0).tolist()
        births = np.array([(1 - d) * e + b * f, c * e + (1 - a) * f])
        return self.state(births / ((1 - a) * (1 - d) - b * c))


@dataclass(frozen=True, eq=False)
class State:
    """A population under a steady `pressure`, with uninfected and infected `births` per year."""

    ageing: Ageing
    pressure: Array
    births: Array
    density: Array  # (compartments, elements, ORDER)

    @cached_property
    def totals(self) -> Array:
        return self.density.reshape(len(self.density), -1) @ self.ageing.grid.weights.ravel()

    @property
    def population(self) -> float:
        return float(self.totals @ self.ageing.system.people)

    def _sum(self, compartments: Array) -> Array:
        return (compartments @ self.density.reshape(len(self.density), -1)).reshape(
            self.density.shape[1:]
        )

    @property
    def people(self) -> Array:
        return self._sum(self.ageing.system.people)

    @cached_property
    def contact_total(self) -> float:
        """What the pressure is divided by: 1, or all contacts where their number is fixed."""
        if not self.ageing.system.model.contacts:
            return 1.0
        total = float(np.vdot(self.ageing.contacts, self.people))
        return total if total > galerkin.NEGLIGIBLE else np.inf

    @cached_property
    def exerted(self) -> Array:
        """The pressure that this population exerts; at an equilibrium, the one it is under."""
        ageing = self.ageing
        sources = (ageing.infectiousness * self._sum(ageing.system.infectious)).sum(axis=1)
        by_band = np.maximum(np.add.reduceat(sources, ageing.band_starts), 0.0)
        return ageing.system.matrix @ by_band / self.contact_total

    @cached_property
    def force(self) -> Array:
        return self.ageing.force(self.pressure)

    @property
    def incidence(self) -> Array:
        return self.force * self.density[0]

    def on(self, ageing: Ageing) -> State:
        """The same state on another grid."""
        return ageing.lives(self.pressure).state(self.births)

"""A slow, plain solver for any scenario: steady states, R, eigenvalues and the time course.

It works on the population divided by its exponential growth, and multiplies that back in.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, root

from tests.model.equations import AT_RIGHT, INFLOW, NODES, TRANSPORT, Moment, age_curve

TINY = 1e-30  # keeps every band in the search


class Steady:
    """Steady states with fixed births, on the date `start`. Pressures are one flat vector."""

    def __init__(self, equations, vaccinated=True, importing=True):
        self.equations = equations
        zero = () if vaccinated else ("vaccination",)
        self.moment = Moment(equations, equations.start, False, vaccinated, zero)
        forces = equations.model.forces
        self.sizes = {each.name: len(equations.matrix(each.matrix)["ages"]) for each in forces}
        self.nothing = np.zeros(sum(self.sizes.values()))
        if not importing:
            self._leave_out_importation()

    def _leave_out_importation(self):
        """Drop what infects people who are still there once every way into infection is shut."""
        equations, moment = self.equations, self.moment
        moves = moment.moves

        def infects(move):
            into = move.target is not None and equations.infected[move.target]
            return into and move.force is None

        moment.moves = [move for move in moves if not infects(move)]
        there = equations.total(self.profile(self.nothing)) > 0
        moment.moves = [
            move
            for move in moves
            if not (infects(move) and (move.source is None or there[move.source]))
        ]

    def _responses(self, pressures):
        """Return the densities from one newborn in each variable, and last from the arrivals."""
        equations, size, nodes = self.equations, self.equations.size, len(NODES)
        by_force = np.split(pressures, np.cumsum(list(self.sizes.values()))[:-1])
        matrix = -np.multiply.outer(np.eye(size), self.moment.attrition)
        arrivals = np.zeros((size, *equations.ages.shape))
        for move, rate in self.moment.rates(dict(zip(self.sizes, by_force, strict=True))):
            if move.target is not None:
                gains = arrivals if move.source is None else matrix[:, move.source]
                gains += np.multiply.outer(equations.entering[move.target], rate)
            if move.source is not None:
                matrix[move.source, move.source] -= rate
        local = np.einsum("ijcn,nm->cinjm", matrix * equations.halves, np.eye(nodes))
        local = local.reshape(-1, size * nodes, size * nodes) + np.kron(np.eye(size), TRANSPORT)
        sides = np.zeros((len(local), size * nodes, size + 1))
        sides[..., :size] = np.kron(np.eye(size), INFLOW[:, None])
        sides[..., size] = (arrivals * equations.halves).transpose(1, 0, 2).reshape(len(local), -1)
        solved = np.linalg.solve(-local, sides).reshape(-1, size, nodes, size + 1)

        jumps, entering, cells = self.moment.jumps(), np.eye(size + 1), []
        for cell, passage in enumerate(solved):
            if cell in jumps:
                entering[:size] = jumps[cell] @ entering[:size]
            cells.append(passage @ entering)
            entering[:size] = AT_RIGHT @ cells[-1]
        return np.array(cells).transpose(1, 3, 0, 2)

    def profile(self, pressures):
        """Return the steady density under these pressures."""
        equations, responses = self.equations, self._responses(pressures)
        children, level = self.moment.children(responses), self.moment.birth_level()
        newborn = level * equations.entering[0]
        for _ in range(10_000):
            before, born = newborn, children @ np.append(newborn, 1.0)
            newborn = level * born / born[equations.people].sum()
            if np.allclose(newborn, before, rtol=1e-13, atol=1e-25 * level * max(pressures)):
                break
        return np.einsum("k,vkcn->vcn", np.append(newborn, 1.0), responses)

    def exerted(self, pressures):
        return np.concatenate(list(self.moment.pressures(self.profile(pressures)).values()))

    def next_generation(self):
        """Return the gain from force to force, at the disease-free state."""
        step = 1e-11  # the rest is rounding, where a solve mixes the healthy with the infected
        free = self.exerted(self.nothing)
        units = np.eye(len(free))
        return np.array([(self.exerted(step * unit) - free) / step for unit in units]).T

    def reproduction_number(self):
        return np.abs(np.linalg.eigvals(self.next_generation())).max()

    def gain(self, strength, shape, precision=1e-4):
        """Find the pressures of this sum that reproduce their own shape, and their gain."""
        for _ in range(100):
            exerted = self.exerted(strength * shape)
            before, shape = shape, np.sqrt(shape * np.abs(exerted)) + TINY
            shape = shape / shape.sum()
            if np.abs(shape - before).max() < precision:
                break
        return exerted.sum() / strength, shape

    def polish(self, pressures):
        """Solve for the steady pressures from a guess, or return None."""
        scale = pressures.sum()
        found = root(lambda p: self.exerted(scale * np.abs(p)) / scale - p, pressures / scale)
        return scale * found.x if np.abs(found.fun).max() < 1e-7 * found.x.sum() else None

    def endemic_pressures(self, lowest=1e-7, highest=1e4, points=45):
        """Scan the sum of the pressures for every steady state, the weakest first."""
        shape, scanned = np.ones_like(self.nothing) / len(self.nothing), []
        for strength in np.geomspace(lowest, highest, points):
            gain, shape = self.gain(strength, shape)
            scanned.append((strength, gain, shape))
        found = []
        for (low, before, shape), (high, after, _) in pairwise(scanned):
            if (before > 1) != (after > 1):
                strength = brentq(lambda s, at=shape: self.gain(s, at)[0] - 1, low, high, rtol=1e-4)
                found.append(self.polish(strength * self.gain(strength, shape)[1]))
        return found

    def totals(self, density):
        return self.equations.by_compartment(self.equations.total(density))


def thresholds(equations):
    return {
        "R0": Steady(equations, vaccinated=False, importing=False).reproduction_number(),
        "Rv": Steady(equations, importing=False).reproduction_number(),
    }


def starting_density(equations):
    initial = equations.document["initial"]
    origin = initial["from"]
    steady = Steady(equations, origin != "endemic_unvaccinated", origin != "disease_free")
    pressures = steady.nothing if origin == "disease_free" else steady.endemic_pressures()[-1]
    before = steady.profile(pressures)
    if "population" in initial:
        before *= age_curve(initial["population"])(equations.ages) / before[equations.people].sum(0)
    density = before.copy()
    for seed in equations.model.seeds:
        for stage in equations.stages[seed.source]:
            moved = age_curve(initial["infected"])(equations.ages) * before[stage]
            density[stage] -= moved
            density += np.multiply.outer(equations.entering[equations.first(seed.target)], moved)
    return density


def _newborn(moment, density):
    equations, births = moment.equations, moment.equations.births
    children = moment.children(density)
    if births.fixed:
        return moment.birth_level() * children / children[equations.people].sum()
    if births.crowding:
        everyone = equations.total(density[equations.people]).sum()
        return children / (1 + everyone / equations.given[births.crowding])
    return children


def derivative(moment, density):
    """Return the density's rate of change, and each outcome's flow in each cell."""
    equations, model = moment.equations, moment.model
    entering = np.column_stack([_newborn(moment, density), density[:, :-1] @ AT_RIGHT])
    for cell, jump in moment.jumps().items():
        entering[:, cell] = jump @ entering[:, cell]
    change = (density @ TRANSPORT.T + entering[..., None] * INFLOW) / equations.halves
    change -= moment.attrition * density
    grown = np.exp(equations.growth * (moment.time - equations.start))
    counted = np.zeros((len(model.outcomes), len(equations.halves)))
    for move, rate in moment.rates(moment.pressures(density)):
        moving = rate * (1 / grown if move.source is None else density[move.source])
        if move.source is not None:
            change[move.source] -= moving
        if move.target is not None:
            change[equations.entering[move.target] > 0] += moving
        for count in model.counts:
            if move.ends == (count.source, count.target):
                weighted = moving * moment.value(count.weight)
                counted[model.outcomes.index(count.name)] += equations.per_cell(weighted)
    return change, counted


def eigenvalues(steady, density):
    """Return the eigenvalues of the discrete equations at a steady state, the rightmost first."""
    step = 1e-7 * density.max()
    columns = [
        derivative(steady.moment, density + unit)[0] - derivative(steady.moment, density - unit)[0]
        for unit in step * np.eye(density.size).reshape(-1, *density.shape)
    ]
    found = np.linalg.eigvals(np.reshape(columns, (density.size, -1)) / (2 * step))
    return found[np.argsort(-found.real)]


def campaigns_until(equations, last):
    """List the date and the entry of every campaign."""
    return [
        (round(date, 10), dose)
        for dose in equations.doses
        if "time" in dose
        for date in np.arange(dose["time"], last, dose.get("every", 1e5))
    ]


def _breaks_in_time(equations, last):
    factors = [each for group in equations.timing.values() for each in group]
    entries = [*factors, *equations.given.values(), *(d["coverage"] for d in equations.doses)]
    dates = [time for each in entries if isinstance(each, dict) for time in each.get("times", [])]
    days = [day for each in factors for holiday in each.get("holidays", []) for day in holiday]
    years = np.arange(np.floor(equations.start), last)
    return dates + [year + day / 365 for year in years for day in days]


class Course(NamedTuple):
    """For each compartment and outcome: totals (times), and totals in bands (times, bands)."""

    totals: dict
    by_age: dict


def simulate(equations, times, lower_edges=(0,), density=None):
    """Integrate from one date at which something jumps to the next."""
    density = starting_density(equations) if density is None else density
    shape, scale, start = density.shape, density.max(), equations.start
    counts = np.zeros((len(equations.model.outcomes), shape[1]))
    campaigns = campaigns_until(equations, max(times))
    dates = [start, *times, *_breaks_in_time(equations, max(times)), *dict(campaigns)]
    dates = np.unique(np.clip(dates, start, max(times)).round(10))

    def grown(time):
        return np.exp(equations.growth * (time - start))

    def rate(time, state, first, last):
        moment = Moment(equations, np.clip(time, first + 1e-9, last - 1e-9))
        change, counted = derivative(moment, state[: density.size].reshape(shape))
        return np.append(change, counted * grown(time))

    def in_cells(time):
        people = equations.by_compartment(equations.per_cell(density) * grown(time))
        return people | dict(zip(equations.model.outcomes, counts, strict=True))

    kept = {dates[0]: in_cells(start)}
    for span in pairwise(dates):
        for dose in (dose for date, dose in campaigns if date == span[0]):
            offered = (equations.ages > dose["ages"][0]) & (equations.ages < dose["ages"][1])
            moment = Moment(equations, span[0])
            density = moment.dosed(density, dose["dose"], dose["coverage"] * offered)
        state = np.append(density, counts)
        run = solve_ivp(
            rate, span, state, t_eval=span[1:], args=span, rtol=1e-6, atol=1e-10 * scale
        )
        density = run.y[: density.size, 0].reshape(shape)
        counts = run.y[density.size :, 0].reshape(counts.shape)
        kept[span[1]] = in_cells(span[1])
    bands = equations.bands(lower_edges)
    by_age = {
        name: np.array([bands @ kept[time][name] for time in np.round(times, 10)])
        for name in kept[dates[0]]
    }
    return Course({name: rows.sum(axis=1) for name, rows in by_age.items()}, by_age)

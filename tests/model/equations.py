"""A scenario's equations on a mesh of ages, written out plainly and apart from the product's.

Only the parser's declaration and the shapes' age curves are shared with the product. Densities are
cubics on cells that end at every breakpoint (discontinuous Galerkin, with upwind fluxes), held as
their values at Gauss nodes: arrays of the shape (variables, cells, nodes).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from epilexis.scenarios.schema import model_of
from epilexis.scenarios.shapes import parse_curve
from solvers.model.expression import evaluate

NODES, WEIGHTS = legendre.leggauss(4)
_BASIS = np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1))
AT_LEFT, AT_RIGHT = legendre.legval(-1.0, _BASIS), legendre.legval(1.0, _BASIS)
# On a cell of width 2, −∂x/∂a at the nodes is TRANSPORT @ x + INFLOW · (the density that enters).
TRANSPORT = (
    legendre.legval(NODES, legendre.legder(_BASIS)) * WEIGHTS - np.outer(AT_RIGHT, AT_RIGHT)
) / WEIGHTS[:, None]
INFLOW = AT_LEFT / WEIGHTS


class Move(NamedTuple):
    """One term of a flow, between two variables; None is outside the population."""

    source: int | None
    target: int | None
    force: str | None
    rate: object  # an expression
    speed: int  # the number of stages, if the flow passes through them
    ends: tuple | None  # the flow's two compartments, unless this move is between stages


def age_curve(value):
    return parse_curve(value, "", 1e300, 1.0, signed=True).curve()


def on_date(entry, time):
    """Read a number, or `values` (numbers or rows) over `times`, on one date."""
    if not isinstance(entry, dict):
        return entry
    times, values = entry["times"], np.array(entry["values"], float)
    if entry["interpolation"] == "step":
        return values[max(sum(each <= time for each in times) - 1, 0)]
    return np.array([np.interp(time, times, unit) for unit in np.eye(len(times))]) @ values


def yearly_factor(factor, time):
    amplitude = factor["amplitude"]
    if factor["shape"] == "seasonal":
        return 1 + amplitude * np.cos(2 * np.pi * (time - factor["peak"]))
    away = sum(end - first for first, end in factor["holidays"]) / 365
    mean = away * (1 - amplitude) + (1 - away) * (1 + amplitude)
    holiday = any(first <= time % 1 * 365 < end for first, end in factor["holidays"])
    return (1 - amplitude if holiday else 1 + amplitude) / mean


class Equations:
    """The model of a scenario document, on cells of `width` years that also end at `edges`."""

    def __init__(self, document, width, edges=()):
        self.document, self.model = document, model_of(document["model"])
        self.given = document["parameters"]
        self.start, self.doses = document.get("start", 0.0), document.get("doses", [])
        self.timing = {
            name: each if isinstance(each, list) else [each]
            for name, each in document.get("timing", {}).items()
        }
        default = document.get("demography", next(iter(self.model.demographies)))
        self.births = self.model.demographies[self.given.get("demography", default)]
        self.growth = self.given["growth"] if self.births.growing else 0.0
        self.rows = {
            each.name: self._rows(self.given[each.name])
            for each in self.model.parameters
            if each.name in self.given
        }
        self._lay_out_variables()
        self._lay_out_cells(width, edges)
        self._on_mesh = {name: self._tabulate(name, self.ages) for name in self.rows}

    @staticmethod
    def _rows(value):
        if not (isinstance(value, dict) and "times" in value):
            return [age_curve(value)]
        points = {key: each for key, each in value.items() if key != "times"}
        return [age_curve({**points, "values": row}) for row in value["values"]]

    def _lay_out_variables(self):
        owners = [each for each in self.model.compartments for _ in range(each.stages)]
        self.size = len(owners)
        self.stages = {
            name: [index for index, each in enumerate(owners) if each.name == name]
            for name in self.model.names
        }
        self.people = np.array([each.people for each in owners])
        self.infected = np.array([each.infected for each in owners])
        # Row i is what one newcomer to variable i adds: itself, and any tally that follows it.
        self.entering = np.eye(self.size)
        for index, each in enumerate(owners):
            if each.tally_of:
                self.entering[self.first(each.tally_of), index] = 1
        self.moves = []
        for flow in self.model.flows:
            sources, ends = self.stages.get(flow.source, [None]), (flow.source, flow.target)
            speed = len(sources) if flow.staged else 1
            for force, rate in flow.terms:
                for source in sources:
                    if flow.staged and source != sources[-1]:
                        self.moves.append(Move(source, source + 1, force, rate, speed, None))
                    else:
                        target = self.first(flow.target)
                        self.moves.append(Move(source, target, force, rate, speed, ends))

    def first(self, compartment):
        return None if compartment is None else self.stages[compartment][0]

    def _lay_out_cells(self, width, edges):
        oldest, initial = self.document["max_age"], self.document["initial"]
        curves = [row for rows in self.rows.values() for row in rows]
        curves += [age_curve(initial[key]) for key in ("infected", "population") if key in initial]
        breaks = [*edges, *(age for each in curves for age in each.kinks + each.jumps)]
        breaks += [age for name in self.model.matrices for age in self.matrix(name)["ages"]]
        breaks += [age for dose in self.doses for age in dose.get("ages", [dose.get("age")])]
        breaks = np.unique(np.clip([0, oldest, *breaks], 0, oldest).round(10))
        pieces = [
            np.linspace(low, high, int(np.ceil((high - low) / width)), endpoint=False)
            for low, high in pairwise(breaks)
        ]
        self.edges = np.concatenate([*pieces, [oldest]])
        self.halves = np.diff(self.edges)[:, None] / 2
        self.ages = self.edges[:-1, None] + self.halves * (1 + NODES)

    def matrix(self, name):
        return self.given.get(name) or {"ages": [0], "values": [[1]]}

    def bands(self, lower_edges):
        """Return which cells (columns) lie in each band (rows). The first reaches down to 0."""
        band = np.searchsorted(lower_edges[1:], self.ages[:, 0])
        return (band == np.arange(len(lower_edges))[:, None]).astype(float)

    def per_cell(self, density):
        return (density * self.halves) @ WEIGHTS

    def total(self, density):
        return self.per_cell(density).sum(axis=-1)

    def by_compartment(self, values):
        return {each.name: values[self.stages[each.name]].sum(axis=0) for each in self.model.shown}

    def _tabulate(self, name, ages):
        return np.array([row(ages) for row in self.rows[name]])

    def factor(self, name, time, periodic):
        return np.prod(
            [
                yearly_factor(each, time) if "shape" in each else on_date(each, time)
                for each in self.timing.get(name, [])
                if periodic or "shape" not in each
            ]
        )

    def parameter(self, name, time, periodic, age=None):
        """Return a parameter on the mesh, or at one `age`. A missing one is zero."""
        if name not in self.rows:
            return 0.0
        rows = self._on_mesh[name] if age is None else self._tabulate(name, np.array(float(age)))
        if len(rows) > 1:
            shares = on_date({**self.given[name], "values": np.eye(len(rows))}, time)
            return np.tensordot(shares, rows, 1) * self.factor(name, time, periodic)
        return rows[0] * self.factor(name, time, periodic)


class Moment:
    """The equations on one date. `zero` names parameters to leave out."""

    def __init__(self, equations, time, periodic=True, doses=True, zero=()):
        self.equations, self.time, self.periodic = equations, time, periodic
        self.model, self.zero = equations.model, zero
        self.routine = [dose for dose in equations.doses if doses and "age" in dose]
        self.moves, self.born = equations.moves, self.model.born
        self.dose_effects = self.model.dose_effects
        self._known = {}

    def value(self, formula, age=None):
        def parameter(name):
            found = self.equations.parameter(name, self.time, self.periodic, age)
            return found * (name not in self.zero)

        if (formula, age) not in self._known:
            self._known[formula, age] = evaluate(formula, parameter)
        return self._known[formula, age]

    @property
    def attrition(self):
        """What shrinks every cohort of the population divided by its exponential growth."""
        return self.value("mortality") - self.value("migration") + self.equations.growth

    def survival(self):
        """Return the share of newborns at each node, by the same scheme as any density."""
        equations, entering, rows = self.equations, 1.0, []
        for half, rate in zip(equations.halves, self.attrition, strict=True):
            rows.append(np.linalg.solve(np.diag(half * rate) - TRANSPORT, INFLOW * entering))
            entering = AT_RIGHT @ rows[-1]
        return np.array(rows)

    def birth_level(self):
        given, births = self.equations.given, self.equations.births
        if births.population:
            return given[births.population] / self.equations.total(self.survival())
        if "births" not in given:
            return 1.0
        return float(np.ravel(self.value("births"))[0])

    def pressures(self, density):
        """Return each force's value in each of its bands."""
        equations, found = self.equations, {}
        for force in self.model.forces:
            matrix = equations.matrix(force.matrix)
            bands, values = equations.bands(matrix["ages"]), np.array(matrix["values"], float)
            infectious = sum(
                self.value(weight) * density[equations.stages[name]].sum(axis=0)
                for name, weight in force.sources
            )
            sources = bands @ equations.per_cell(infectious)
            heads = self.value(force.head_weight) * density[equations.people].sum(axis=0)
            if matrix.get("unit") == "contacts_per_day":
                if not force.per_head:  # a built-in model divides by its disease-free population
                    first = Moment(equations, equations.start, periodic=False)
                    heads = first.birth_level() * first.survival()
                living = bands @ equations.per_cell(heads)
                sources = 365 * sources / np.where(living > 0, living, np.inf)
            elif force.per_head:
                sources = sources / equations.total(heads)
            level = equations.factor(force.matrix, self.time, self.periodic)
            found[force.name] = level * values @ sources
        return found

    def rates(self, pressures):
        """Yield each move, with its rate on the mesh."""
        equations, by_age = self.equations, {None: np.ones_like(self.equations.ages)}
        for force in self.model.forces:
            bands = equations.bands(equations.matrix(force.matrix)["ages"])
            by_age[force.name] = (pressures[force.name] @ bands)[:, None] * by_age[None]
        for move in self.moves:
            yield move, move.speed * self.value(move.rate) * by_age[move.force]

    def children(self, density):
        """Return the children a year in each variable, before any fixing of their number."""
        equations = self.equations
        fertility = self.value("fertility") if "fertility" in equations.rows else 1.0
        parents = {None: density[equations.people].sum(axis=0)}
        parents |= equations.by_compartment(density)
        children = np.multiply.outer(
            equations.entering[0], equations.total(fertility * parents[None])
        )
        for born in self.born:
            number = equations.total(fertility * self.value(born.share) * parents[born.parent])
            change = equations.entering[equations.first(born.child)] - equations.entering[0]
            children = children + np.multiply.outer(change, number)
        return children

    def dosed(self, density, name, coverage, age=None):
        """Give a dose to a share of everyone, each according to their state before it."""
        equations, after = self.equations, density.copy()
        for effect in self.dose_effects:
            for stage in equations.stages[effect.source] if effect.name == name else ():
                moved = coverage * self.value(effect.take, age) * density[stage]
                after[stage] -= moved
                entering = equations.entering[equations.first(effect.target)]
                after += np.multiply.outer(entering, moved)
        return after

    def jumps(self):
        """Return the matrix of the routine doses at the lower edge of each cell that has any."""
        found = {}
        for dose in self.routine:
            cell = int(np.abs(self.equations.edges - dose["age"]).argmin())
            before = found.get(cell, np.eye(self.equations.size))
            coverage = on_date(dose["coverage"], self.time)
            found[cell] = self.dosed(before, dose["dose"], coverage, dose["age"])
        return found

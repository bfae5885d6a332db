"""Solve x = F(x) for the year map F, by Newton's method with GMRES.

Between epidemics the infected fall by many orders of magnitude, so Newton's method works on the
logarithms of their totals. That also keeps it from sliding to the disease-free solution.
"""

from __future__ import annotations

import numpy as np

from solvers.numerics.curves import Array
from solvers.orbits import krylov
from solvers.orbits.ageing import Ageing, AgeingOnCells
from solvers.orbits.work import Steps, Unresolved
from solvers.orbits.year_map import YearMap

DIFFERENCE = 5e-8  # the relative size of the disturbance that gives a derivative
TOLERANCE = 2e-7  # on a step, relative to each variable's size
MOST_ITERATIONS, MOST_VECTORS = 25, 80
SHORTEST_STEP = 1 / 64  # as a share of Newton's
LONGEST_LOG_STEP = 4.0
FEWEST_INFECTED = 1e-200
SMALLEST_SCALE = 1e-3  # of an uninfected variable, as a share of the largest
NOT_CONVERGED = "Newton's method did not converge on a yearly cycle"


class _Chart:
    """Coordinates that are 0 at `base`, and to first order its relative changes.

    For an infected variable, the part along `base` itself is the logarithm of the total.
    """

    def __init__(self, base: Array, image: Array, infected: Array) -> None:
        self.base = base
        self.logarithmic = np.flatnonzero((infected > 0) & base.any(axis=1))
        self.totals = base[self.logarithmic].sum(axis=1, keepdims=True)
        # A variable that is empty but for rounding would never converge on a scale of its own.
        scales = sizes(np.maximum(base, image))
        self.scales = np.maximum(scales, SMALLEST_SCALE * scales.max() or 1.0)
        self.scales[self.logarithmic] = sizes(base[self.logarithmic])

    def coordinates(self, people: Array) -> Array:
        change, rows = people - self.base, self.logarithmic
        ratios = people[rows].sum(axis=1, keepdims=True) / self.totals
        if not (ratios * self.totals > FEWEST_INFECTED).all():
            raise Unresolved("between epidemics the infected become too few to compute with")
        change[rows] = people[rows] / ratios + (np.log(ratios) - 1) * self.base[rows]
        return np.asarray(change / self.scales).ravel()

    def change(self, coordinates: Array) -> Array:
        return np.asarray(coordinates.reshape(self.base.shape) * self.scales)

    def logarithms(self, coordinates: Array) -> Array:
        along = self.change(coordinates)[self.logarithmic].sum(axis=1, keepdims=True)
        return np.asarray(along / self.totals)

    def people(self, coordinates: Array) -> Array:
        people, rows = self.base + self.change(coordinates), self.logarithmic
        logarithms = self.logarithms(coordinates)
        people[rows] = (people[rows] - logarithms * self.base[rows]) * np.exp(logarithms)
        return people


def sizes(people: Array) -> Array:
    """Compute each variable's Euclidean norm, as a column, without squaring tiny numbers."""
    largest = np.abs(people).max(axis=1, keepdims=True)
    shapes = people / np.where(largest > 0, largest, 1.0)
    return np.asarray(largest * np.linalg.norm(shapes, axis=1, keepdims=True))


def _newton_step(
    year: YearMap, ageing: AgeingOnCells, chart: _Chart, residual: Array, tolerance: float
) -> Steps[Array]:
    """Solve (I − F′) step = residual."""

    def preconditioned(vector: Array) -> Array:
        change = chart.change(vector)
        summed = ageing.summed(change).real
        # What the infected do is decided by the forces, of which ageing knows nothing.
        summed[chart.logarithmic] = change[chart.logarithmic]
        return np.asarray(summed / chart.scales).ravel()

    def operator(vector: Array) -> Steps[Array]:
        direction = preconditioned(vector)
        share = DIFFERENCE / np.linalg.norm(direction)
        image = yield from year(chart.people(share * direction))
        return np.asarray(direction - (chart.coordinates(image) - residual) / share)

    return preconditioned((yield from krylov.solve(operator, residual, tolerance, MOST_VECTORS)))


def fixed_point(
    year: YearMap, ageing: Ageing, people: Array, iterations: int = MOST_ITERATIONS
) -> Steps[Array]:
    """Find the people whom a year leaves as they are, from a guess. Raises `Unresolved`."""
    on_cells, infected = ageing.on(year.edges), year.system.space.infected
    image = yield from year(people)
    for _ in range(iterations):
        chart = _Chart(people, image, infected)
        residual = chart.coordinates(image)
        miss = float(np.linalg.norm(residual))
        if miss < 1e-13:
            return people
        tolerance = min(max(miss, TOLERANCE / 100 / miss), 0.01)
        step = yield from _newton_step(year, on_cells, chart, residual, tolerance)
        if (
            max(float(np.linalg.norm(step)), miss) ** 2 < TOLERANCE / 100
            and miss * tolerance < TOLERANCE
        ):
            return np.maximum(chart.people(step), 0.0)
        share = LONGEST_LOG_STEP / np.abs(chart.logarithms(step)).max(initial=LONGEST_LOG_STEP)
        shortest = share * SHORTEST_STEP
        while True:
            people = np.maximum(chart.people(share * step), 0.0)
            try:
                image = yield from year(people)
                new = _Chart(people, image, infected)
                if np.linalg.norm(new.coordinates(image)) < miss * (1 - share / 10):
                    break
            except Unresolved:
                pass
            share /= 2
            if share < shortest:
                raise Unresolved(NOT_CONVERGED)
    raise Unresolved(NOT_CONVERGED)

"""A system and its starting population, averaged onto age cells for the stepping kernel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers import stepping
from solvers.curves import Array, breakpoints
from solvers.lanes import LANES, padded
from solvers.quadrature import WEIGHTS, Grid
from solvers.system import System


@dataclass(frozen=True, eq=False)
class Start:
    """The population at t = 0: a density (compartments, elements, ORDER) on a grid."""

    grid: Grid
    density: Array


def cell_edges(max_age: float, width: float) -> Array:
    """Whole cells from age 0; the last is cut short at max_age."""
    edges = width * np.arange(np.ceil(max_age / width - 1e-6) + 1)
    edges[-1] = max_age
    return edges


def _row_length(cells: int) -> int:
    return padded(cells + 1) + 2 * LANES


def first_cohorts(start: Start, width: float) -> Array:
    people = start.grid.between(start.density, cell_edges(start.grid.edges[-1], width))
    state = np.zeros((len(people), _row_length(people.shape[1])))
    state[:, 1 : people.shape[1] + 1] = people
    return state


class _Cells:
    """Cells, cut into pieces at every breakpoint and band edge."""

    def __init__(self, system: System, width: float) -> None:
        self.edges = cell_edges(system.max_age, width)
        self.count = len(self.edges) - 1
        cuts = breakpoints(system.curves.values(), system.max_age)
        self.grid = grid = Grid(np.unique(np.concatenate([self.edges, cuts, system.band_edges])))
        self.firsts = np.searchsorted(grid.edges, self.edges[:-1])
        self.cell = np.searchsorted(self.edges, grid.edges[:-1], "right") - 1
        self.widths = self.edges[1:] - self.edges[:-1]
        # Survival is counted from each cell's own start, so that it never underflows.
        deaths = system.curve("mortality")(grid.ages)
        hazard = grid.running(deaths)
        reference = hazard[self.firsts, 0]
        self.alive = np.exp(reference[self.cell, None] - hazard)
        self.lived = self.sums(self.alive)
        self.log_people = np.log(self.lived) - reference

    def by_piece(self, values: Array) -> Array:
        return (values @ WEIGHTS) * self.grid.widths

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(self.by_piece(values), self.firsts)


def _bands(system: System, cells: _Cells) -> tuple[stepping.Indices, Array, Array]:
    """k₂ over the living, and k₁ over age, for the part of each cell that lies in each band."""
    grid = cells.grid
    band = np.searchsorted(system.band_edges, grid.edges[:-1], "right") - 1
    bounds = np.searchsorted(grid.edges, system.band_edges)
    first = cells.cell[bounds[:-1]]
    count = cells.cell[bounds[1:] - 1] + 1 - first
    room = -(-count // LANES) * LANES
    start = np.cumsum(room) - room
    column = (start - first)[band] + cells.cell
    susceptibility = cells.by_piece(system.susceptibility(grid.ages))
    infectiousness = cells.by_piece(system.infectiousness(grid.ages) * cells.alive)
    means = [infectiousness / cells.lived[cells.cell], susceptibility / cells.widths[cells.cell]]
    return (
        np.array([first, start, count], np.int64),
        np.array([np.bincount(column, each, room.sum()) for each in means]),
        np.maximum.reduceat(susceptibility / grid.widths, bounds[:-1]),
    )


def _flows(system: System, cells: _Cells) -> tuple[list[Array], list[list[tuple[int, int, int]]]]:
    """Rates by cell, from row 1 on, and each compartment's terms as (sign, row, source)."""
    terms = [[(int(sign), stepping.FORCE, 0)] if sign else [] for sign in system.infection]
    rows: list[Array] = []
    losses: dict[int, list[int]] = {}
    for source, target, rate in system.flows:
        means = cells.sums(rate(cells.grid.ages)) / cells.widths
        if means.any():
            rows.append(means)
            losses.setdefault(source, []).append(len(rows))
            if target is not None:
                terms[target].append((1, len(rows), source))
    for source, leaving in losses.items():
        if len(leaving) > 1:
            rows.append(np.sum([rows[row - 1] for row in leaving], axis=0))
        terms[source].append((-1, leaving[0] if len(leaving) == 1 else len(rows), source))
    return rows, terms


def _weights(system: System, cells: _Cells) -> Array:
    count, ages = cells.count, cells.grid.ages
    weights = np.zeros((6, _row_length(count)))
    weights[stepping.PEOPLE, :count] = 1.0
    for row, name in (stepping.FERTILITY, "fertility"), (stepping.CONTACTS, system.model.contacts):
        if name in system.curves:
            weights[row, :count] = cells.sums(system.curves[name](ages) * cells.alive) / cells.lived
    weights[stepping.FERTILITY] *= system.fertility_factor
    survival = weights[stepping.SURVIVAL, :count]
    survival[0], survival[1:] = 1.0, np.exp(cells.log_people[1:] - cells.log_people[:-1])
    if system.recruits:
        recruits = cells.sums(system.curve("recruitment")(ages))
        weights[stepping.RECRUITS_LEAVING, 1 : count + 1] = recruits
        weights[stepping.RECRUITS_ARRIVING, :count] = recruits / np.maximum(survival, 1e-12)
    return weights


def tabulate(system: System, width: float) -> stepping.Tables:
    cells = _Cells(system, width)
    count = cells.count
    band_cells, band_means, band_peaks = _bands(system, cells)
    rows, terms = _flows(system, cells)
    rates = np.zeros((1 + len(rows), _row_length(count)))
    if len(band_peaks) == 1:  # otherwise the kernel rebuilds the force row at each stage
        rates[stepping.FORCE, 1 : count + 1] = band_means[1, :count]
    for row, means in enumerate(rows, 1):
        rates[row, 1 : count + 1] = means
    rates[:, 0], rates[:, count + 1] = rates[:, 1], rates[:, count]
    losses = [
        max((rates[row].max() for sign, row, _ in own if sign < 0 and row), default=0.0)
        for own in terms
    ]
    weights = _weights(system, cells)
    fertile = np.flatnonzero(weights[stepping.FERTILITY])
    mixing = np.zeros((len(band_peaks), padded(len(band_peaks))))
    mixing[:, : len(band_peaks)] = system.matrix.T
    return stepping.Tables(
        width=width,
        cells=count,
        rates=rates,
        terms=np.array([term for own in terms for term in own], np.int64).T.copy(),
        term_ends=np.cumsum([len(own) for own in terms], dtype=np.int64),
        weights=weights,
        fertile=np.array([fertile[0], fertile[-1] + 1] if len(fertile) else [0, 0], np.int64),
        band_cells=band_cells,
        band_means=band_means,
        mixing=mixing,
        band_peaks=band_peaks,
        roles=np.array([system.people, system.infected, system.infectious, system.newborn[1]]),
        fixed_births=float(system.birth_level) if system.births.fixed else -1.0,
        inheritance=float(system.inheritance),
        crowding=float(system.crowding),
        newborn_survival=float(np.exp(cells.log_people[0]) / width),
        normalised=bool(system.model.contacts),
        recruits=bool(system.recruits),
        fastest=float(max(losses)),
        susceptible_loss=float(losses[0]),
    )

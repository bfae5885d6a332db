"""A system and its starting population, averaged onto age cells for the stepping kernel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.quadrature import Grid, merged
from solvers.numerics.simd import LANES, aligned_zeros, padded
from solvers.transient import rhs, stepping
from solvers.transient.cells import Cells, cell_edges
from solvers.transient.rhs import Indices

# Recruits are scaled up to make good a round's deaths, but by no more than this.
_MOST_INFLATION = 4.0


@dataclass(frozen=True, eq=False)
class Start:
    """The population at t = 0: a density (compartments, elements, ORDER) on a grid."""

    grid: Grid
    density: Array

    def by_cell(self, width: float) -> Array:
        return self.grid.between(self.density, cell_edges(self.grid.edges[-1], width))


def _row_length(cells: int) -> int:
    return padded(cells + 1) + LANES


def first_cohorts(people: Array, tables: rhs.Tables) -> stepping.Cohorts:
    """From the `people` (compartments, cells) at t = 0."""
    count = len(people)
    rows = aligned_zeros(4 * count + 2, _row_length(tables.cells))
    rows[:count, 1 : tables.cells + 1] = people
    return stepping.Cohorts(
        state=rows[: 2 * count + 1],
        clock=np.zeros(5),
        before=rows[2 * count + 1 : 3 * count + 1],
        sums=rows[3 * count + 1 :],
        pressure=np.zeros((2, 2, tables.mixing.shape[1])),
    )


def _extents(rows: Array) -> list[tuple[int, int]]:
    """The first and the end of the whole vectors that hold each row's nonzero entries."""
    used = np.logical_or.reduce(rows.reshape(len(rows), -1, LANES), axis=2).tolist()
    return [
        (LANES * row.index(True), LANES * (len(row) - row[::-1].index(True)))
        if True in row
        else (0, 0)
        for row in used
    ]


def _integrals(cells: Cells, means: Array) -> tuple[Indices, Array]:
    """Spans and weights for curves that cover all ages."""
    length = _row_length(cells.count)
    weights = aligned_zeros(3, len(means) * length)
    leaving, arriving, _ = weights.reshape(3, len(means), length)
    leaving[:, 0], leaving[:, 1 : cells.count + 1] = means[:, 0], means
    arriving[:, : cells.count] = means * cells.survival
    extents = enumerate(_extents(leaving + arriving))
    spans = [(first, k * length + first, end - first) for k, (first, end) in extents]
    return np.array(spans, np.int64), weights


def _bands(system: System, cells: Cells, values: Array, skip: int) -> tuple[Indices, Array, Array]:
    """Spans, weights from column `skip` on, and the highest k₁, from the `values` of k₂ and k₁."""
    grid = cells.grid
    band_starts = grid.edges.searchsorted(system.band_edges[:-1])
    firsts = merged(cells.firsts, band_starts)  # of the parts that cells and bands share
    cell, band = cells.cell[firsts], band_starts.searchsorted(firsts, "right") - 1
    infectiousness, susceptibility = cells.means(values, firsts, band[1:] == band[:-1])
    bounds = firsts.searchsorted(band_starts)
    cohorts = np.bincount(band) + 1
    room = -(-cohorts // LANES) * LANES
    columns = skip + np.cumsum(room) - room
    column = (columns - cell[bounds])[band] + cell
    weights = aligned_zeros(3, skip + room.sum())
    weights[rhs.LEAVING, column + 1] = infectiousness
    weights[rhs.LEAVING, column[cell == 0]] = infectiousness[cell == 0]
    weights[rhs.ARRIVING, column] = infectiousness * cells.survival[cell]
    weights[rhs.SUSCEPTIBILITY, column] = susceptibility
    # A cell across bands feels no more than the most pressed of them would give all of it.
    peaks = np.maximum.reduceat(np.bincount(cell, susceptibility)[cell], bounds)
    return np.array([cell[bounds], columns, cohorts], np.int64).T.copy(), weights, peaks


def _flows(system: System, rates: Array) -> tuple[Indices, Array]:
    """The kernel's flows and their levels. Those downstream go first, so few need a copy."""
    count = len(system.people)
    nowhere, everyone = 2 * count, (0, rates.shape[1] - LANES)
    extents = _extents(rates[:, :-LANES] + rates[:, 1 : 1 - LANES])  # by cohort, at both phases
    infectable = extents[rhs.FORCE] if len(system.matrix) == 1 else everyone
    # An infection takes one susceptible, however many tallies it also enters.
    wanted = [
        (0, 0 if system.people[target] else nowhere, target, rhs.FORCE, infectable, 1.0)
        for target in map(system.model.names.index, system.model.infection_enters)
    ]
    for row, (source, target, rate) in enumerate(system.flows, rhs.FIRST_RATE):
        route = source, source, nowhere if target is None else target
        if rate.level is None:
            wanted.append((*route, row, extents[row], 1.0))
        elif rate.level:
            wanted.append((*route, rhs.SAME_AT_ALL_AGES, everyone, rate.level))
    wanted.sort(key=lambda flow: (-flow[0], flow[4][0] - flow[4][1]))
    flows, changed = [], set[int]()
    for read, source, target, row, extent, _ in wanted:
        flows.append((read + count * (read in changed), source, target, row, *extent))
        changed |= {source, target}
    return np.array(flows, np.int64), np.array([flow[-1] for flow in wanted])


def _rates(system: System, cells: Cells, force: Array, recruits: Array, flows: Array) -> Array:
    count = cells.count
    rates = aligned_zeros(rhs.FIRST_RATE + len(flows), _row_length(count))
    rates[: rhs.OPENING_FORCE + 1, 1 : count + 1] = force
    rates[rhs.FIRST_RATE :, 1 : count + 1] = flows
    rates[:, 0], rates[:, count + 1] = rates[:, 1], rates[:, count]
    rates[rhs.SURVIVAL, :count] = cells.survival
    if system.recruits:
        sizes = np.append(np.ones(count - 1), cells.last_share)
        joining = recruits * sizes * cells.width
        rates[rhs.RECRUITS_LEAVING, 1 : count + 1] = joining
        surviving = np.maximum(cells.survival, sizes / _MOST_INFLATION)
        rates[rhs.RECRUITS_ARRIVING, :count] = joining / surviving
    return rates


def tabulate(system: System, width: float) -> rhs.Tables:
    cells, model = Cells(system, width), system.model
    weighed = [system.curve(), system.fertility, system.curve(model.contacts)]  # as in stages.spans
    curves = [*weighed, system.infectiousness, system.susceptibility, system.curve("recruitment")]
    curves += [rate for _, _, rate in system.flows]
    varying = [k for k, curve in enumerate(curves) if curve.level is None]
    means = np.array([[curve.level or 0.0] for curve in curves]).repeat(cells.count, axis=1)
    if varying:
        values = np.array([curves[k](cells.grid.ages) for k in varying])
        means[varying] = cells.means(values, cells.firsts, np.ones(cells.count - 1, bool))
    susceptibility, recruits, flow_rates = means[4], means[5], means[6:]

    bands = len(system.matrix)
    spans, weights = _integrals(cells, means[: len(weighed) + (bands == 1)])
    mixing = aligned_zeros(bands + 1, padded(bands))
    mixing[:bands, :bands], mixing[bands, 0] = system.matrix.T, susceptibility.max()
    if bands > 1:
        values = np.array([curve(cells.grid.ages) for curve in curves[3:5]])
        more, wider, mixing[bands, :bands] = _bands(system, cells, values, weights.shape[1])
        wider[:, : weights.shape[1]] = weights
        spans, weights = np.concatenate([spans, more]), wider

    rates = _rates(system, cells, susceptibility, recruits, flow_rates)
    flows, levels = _flows(system, rates)
    losses = (system.leaving @ flow_rates).max(axis=1)
    return rhs.Tables(
        width=width,
        cells=cells.count,
        rates=rates,
        flows=flows,
        levels=levels,
        spans=spans,
        weights=weights,
        mixing=mixing,
        roles=np.array([system.people, system.infected, system.infectious, system.newborn[1]]),
        fixed_births=float(system.birth_level) if system.births.fixed else -1.0,
        inheritance=float(system.inheritance),
        crowding=float(system.crowding),
        newborn_survival=cells.newborn_survival,
        normalised=bool(model.contacts),
        recruits=system.recruits,
        fastest=float(losses.max()),
        susceptible_loss=float(losses[0]),
    )

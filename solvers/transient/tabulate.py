"""A system and its starting population, averaged onto age cells for the stepping kernel."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.model.declaration import FERTILITY, MIGRATION, MORTALITY
from solvers.model.expression import Expression, combine
from solvers.model.system import ONE, ZERO, Mixing, System
from solvers.numerics.curves import Array, Indices
from solvers.numerics.quadrature import Grid
from solvers.numerics.simd import aligned_zeros, padded
from solvers.transient import tables
from solvers.transient.cells import SAME_AGE, Cells, segment_edges
from solvers.transient.coefficients import AT_START, COVERAGE, Coefficient, Level, coefficients_of
from solvers.transient.rows import Edges, Row, Rows
from solvers.transient.tables import NO_FORCE, Flow, Integral, Tables


@dataclass(frozen=True, eq=False)
class Start:
    """The population at the start: a density (variables, elements, ORDER) on a grid."""

    grid: Grid
    density: Array

    def between(self, edges: Array) -> Array:
        """Return the people (variables, cells) between these ages."""
        return self.grid.between(self.density, edges)


def _table(rows: Sequence[Sequence[int]], columns: int) -> Indices:
    return np.array(rows, np.int64).reshape(len(rows), columns)


def _runs(chosen: Array) -> Iterator[range]:
    """Yield the runs of neighbouring variables that are chosen."""
    first = None
    for index, value in enumerate([*chosen.tolist(), 0]):
        if value and first is None:
            first = index
        elif not value and first is not None:
            yield range(first, index)
            first = None


def _union(*edges: Iterable[float]) -> Edges:
    return tuple(sorted(set().union(*edges)))


class Tabulator:
    """Writes the kernel's tables for one system, on cells of one width.

    `ages` are the lower edges of the bands in which totals are wanted, from 0. Cells are also cut
    at `cuts`, so that frames can have bins there.
    """

    def __init__(self, system: System, width: float, ages: Sequence[float], cuts: Array) -> None:
        self.system, self.space = system, system.space
        self.split = (coefficients := coefficients_of(system)).split
        self.banded, self.reported = bool(len(ages)), _union(ages, (0.0, system.max_age))
        self.cells = Cells(system, width, np.concatenate([self.reported, cuts]))
        most_bands = len(self.reported) + len(system.band_edges) + len(segment_edges(system))
        self.rows = Rows(coefficients, self.cells, most_bands)
        self.nowhere, self.outside = 2 * self.space.size, 2 * self.space.size + 1
        self._force_edges = [tuple(each.edges.tolist()) for each in system.contacts]
        self._exposures: dict[tuple[int, int], int] = {}  # (row by parts, force): -1, -2…

    def tables(self) -> Tables:
        system, space, rows = self.system, self.space, self.rows
        flows, infections = self._flows()
        attrition = self._attrition()
        if attrition:
            one, every = rows.level(Level(1.0)), (0, self.cells.column_count)
            flows += [
                Flow(v, v, self.nowhere, tables.ATTRITION, one, NO_FORCE, *every)
                for v in range(space.size)
            ]
        arrivals = any(each.source is None for each in space.transfers)
        flows, copies = self._ordered(flows)
        drivers, (forces, mixing, spans) = self._drivers(), self._forces()
        moves: list[Flow] = []
        routine, (campaigns, offers) = self._routine(moves), self._campaigns(moves)
        counts, totals, births = self._counts(), self._totals(), system.births
        fixed_births = rows.level(rows.coefficients.births()) if births.fixed else -1
        crowding = rows.level(self.split(births.crowding).level) if births.crowding else -1

        nodes = self.cells.grid.ages
        hazards = system.curve(MORTALITY)(nodes)
        if MIGRATION in system.curves:
            hazards = hazards - system.curve(MIGRATION)(nodes)
        survival, entries = self.cells.survival(hazards)
        rates = rows.rates(survival, len(self._exposures), arrivals)
        exposures = [
            (
                parts,
                len(rates) + row,
                self._first_pressure(force),
                len(self._force_edges[force]) - 1,
            )
            for (parts, force), row in self._exposures.items()
        ]
        flow_table, infection_table = _table(flows, 8), _table(infections, 6)
        if exposures:
            flow_table[:, 3] %= len(rates)
            infection_table[:, [1, 5]] %= len(rates)
        return Tables(
            width=float(self.cells.width),
            columns=self.cells.column_count,
            variables=space.size,
            peak=rows.peak,
            rates=rates,
            levels=np.array([level.constant for level in rows.levels], float),
            segments=self.cells.segments,
            entries=entries,
            flows=flow_table,
            copies=_table(copies, 3),
            attrition=_table(attrition, 2),
            arrivals=arrivals,
            drivers=_table(drivers, 9),
            forces=forces,
            mixing=mixing,
            exposures=_table(exposures, 4),
            spans=spans,
            newborn=np.column_stack([space.newborn, space.born_infected]),
            fixed_births=fixed_births,
            crowding=crowding,
            routine=_table(routine, 5),
            campaigns=_table(campaigns, 4),
            moves=_table(moves, 8),
            offers=_table(offers, 9),
            people=space.people,
            counts=_table(counts, 9),
            totals=_table(totals, 9),
            infections=infection_table,
            compartments=len(system.model.compartments),
            bands=len(self.reported) - 1 if self.banded else 0,
        )

    # Flows

    def _first_pressure(self, force: int) -> int:
        return 1 + int(self.system.contacts[force].pressures.start)

    def _rate(self, transfer: int) -> Expression:
        left_out = not self.system.importing and self.system.rates[transfer] is ZERO
        return 0.0 if left_out else self.space.transfers[transfer].rate

    def _routes(self, source: int | None, target: int | None) -> list[tuple[int, int, int]]:
        """List (read, source, target) for a move, and for each tally that it enters."""
        if source is None:
            read, taken = self.outside, self.nowhere
        else:
            read = taken = source
        routes = [(read, taken, self.nowhere if target is None else target)] * (source != target)
        if target is not None and self.system.model.tracks_infection_age:
            tallies = self.space.change(None, target).nonzero()[0].tolist()
            routes += [(read, self.nowhere, tally) for tally in tallies if tally != target]
        return routes

    def _driven(self, shape: Expression, force: int | None, plain: bool = False) -> tuple[int, int]:
        """Return the row of a flow's rates, and the pressure that they are multiplied by."""
        edges = self.rows.all_ages if force is None else self._force_edges[force]
        row = self.rows.row(Row(shape, edges, "rate", plain=plain))
        if force is None:
            return row, NO_FORCE
        if len(edges) > 2:
            return self._exposures.setdefault((row, force), -1 - len(self._exposures)), NO_FORCE
        return row, self._first_pressure(force)

    def _flows(self) -> tuple[list[Flow], Sequence[tuple[int, ...]]]:
        """List the flows and `Tables.infections`. The kernel's own rows count from the end."""
        space, rows, flows = self.space, self.rows, []
        infecting = set(space.infections)
        shown, infections = set(space.exposures if infecting else ()), []
        for index, each in enumerate(space.transfers):
            level, shape = self.split(self._rate(index))
            if not level.constant:
                continue
            row, pressure = self._driven(shape, each.force)
            rate = row, rows.level(level), pressure
            for route in self._routes(each.source, each.target):
                flows.append(Flow(*route, *rate, *rows.extent(row)))
            if index in infecting:
                read = self.outside if each.source is None else each.source
                plain = (
                    self._driven(shape, each.force, plain=shape != 1.0)[0]
                    if index in shown
                    else row
                )
                infections.append((read, *rate, index in shown, plain))
        return flows, infections

    def _ordered(self, flows: list[Flow]) -> tuple[list[Flow], list[tuple[int, int, int]]]:
        """Put flows downstream first, so that few read a copy. Also lists the copies to make."""
        ordered, changed, copies = [], set[int](), dict[int, tuple[int, int]]()
        # A tally's flow leaves its source alone, and of the rest the widest needs no copy.
        for flow in sorted(flows, key=lambda f: (-f.read, f.source == f.read, f.first - f.end)):
            if flow.read in changed:
                first, end = copies.get(flow.read, (flow.first, flow.end))
                copies[flow.read] = min(first, flow.first), max(end, flow.end)
                ordered.append(flow._replace(read=flow.read + self.space.size))
            else:
                ordered.append(flow)
            changed |= {flow.source, flow.target}
        return ordered, [(variable, *extent) for variable, extent in copies.items()]

    def _attrition(self) -> list[tuple[int, int]]:
        """List the terms by which mortality less migration differs from what it is at the start."""
        rows, terms = self.rows, []
        for name, sign in (MORTALITY, 1.0), (MIGRATION, -1.0):
            if name in self.system.variations:
                for formula, factor in (name, sign), (AT_START + name, -sign):
                    level, shape = self.split(formula)
                    row = rows.row(Row(shape, rows.all_ages, "rate", signed=name == MIGRATION))
                    terms.append((row, rows.level(level.times(factor))))
        return terms

    # Integrals

    def _integrals(
        self,
        variables: Iterable[range],
        coefficient: Coefficient,
        edges: Edges,
        results: Iterable[int],
        pressures: Sequence[int] = (),
        plain: bool = False,
    ) -> list[Integral]:
        """List an integral for each band whose result is not -1. See `Row` for `plain` lengths."""
        if not coefficient.level.constant:
            return []
        row = self.rows.row(Row(coefficient.shape, edges, "length" if plain else "weight"))
        level, spans = self.rows.level(coefficient.level), self.rows.bands(edges).spans.tolist()
        bands = list(zip(pressures or [NO_FORCE] * len(spans), results, spans, strict=True))
        return [
            Integral(run.start, run.stop, row, level, pressure, result, *span)
            for run in variables
            for pressure, result, span in bands
            if result >= 0
        ]

    def _drivers(self) -> list[Integral]:
        """List the integrals behind forces and births, with results as `rhs.drive` reads them."""
        system, space, everyone = self.system, self.space, list(_runs(self.space.people))
        integrals, heads, all_ages = [], 1 + system.pressure_count, self.rows.all_ages
        for index, (force, contact) in enumerate(
            zip(system.model.forces, system.contacts, strict=True)
        ):
            edges, first = self._force_edges[index], self._first_pressure(index)
            results = range(first, first + len(edges) - 1)
            for source in space.sources[index]:
                weight = self.split(source.weight)
                integrals += self._integrals([source.variables], weight, edges, results)
            if contact.per_head:
                edges = edges if contact.by_band else all_ages
                living = range(heads + first, heads + first + len(edges) - 1)
                integrals += self._integrals(everyone, self.split(force.head_weight), edges, living)
        if system.births.crowding:
            integrals += self._integrals(everyone, self.split(1.0), all_ages, [2 * heads])

        fertility: Expression = 1.0
        if FERTILITY in system.variations or system.fertility is not ONE:
            fertility = combine("*", FERTILITY, system.fertility_factor)
        children = []
        for born in space.birth_shares:
            parents = born.parents
            if not system.importing and space.born_infected[born.kind]:
                parents = parents * ~system.present_without_infection
            share = self.split(combine("*", fertility, born.share))
            children += self._integrals(
                _runs(parents), share, all_ages, [2 * heads + 1 + born.kind]
            )
        if children or not system.births.fixed:
            children += self._integrals(everyone, self.split(fertility), all_ages, [2 * heads + 1])
        return integrals + children

    def _forces(self) -> tuple[Indices, Array, Indices]:
        """Return `Tables.forces`, `mixing` and `spans`."""
        system, forces = self.system, []
        widest = max(len(contact.matrix) for contact in system.contacts)
        mixing = aligned_zeros(1 + system.pressure_count, padded(widest))
        spans = np.zeros((len(mixing), 3), np.int64)
        for index, contact in enumerate(system.contacts):
            name, matrix, level = system.model.forces[index].matrix, contact.matrix, Level(1.0)
            first, bands = self._first_pressure(index), len(matrix)
            if name in system.variations:  # `contact.matrix` holds the factor at the start
                matrix = (system.mixings.get(name) or Mixing()).matrix[:bands, :bands]
                level = self.split(name).level
            mixing[first : first + bands, :bands] = matrix.T
            spans[first : first + bands] = self.rows.bands(self._force_edges[index]).spans
            per_head = tables.PER_HEAD_BY_BAND if contact.by_band else tables.PER_HEAD
            kind = per_head if contact.per_head else tables.PER_PAIR
            forces.append((first, bands, kind, self.rows.level(level)))
        return _table(forces, 4), mixing, spans

    def _tally(self, quantity: int, age: float) -> int:
        """Return the tally of an outcome, or of a dose after those, for the band of an age."""
        band = sum(edge <= age for edge in self.reported[1:-1])
        return quantity * (len(self.reported) - 1) + band

    def _counts(self) -> list[Integral]:
        integrals = []
        for outcome, index, weight in self.space.counted:
            transfer, edges, pressures = self.space.transfers[index], self.reported, []
            if transfer.force is not None:
                own = self._force_edges[transfer.force]
                edges, first = _union(edges, own), self._first_pressure(transfer.force)
                pressures = (first - 1 + np.searchsorted(own, edges[:-1], "right")).tolist()
            read = self.outside if transfer.source is None else transfer.source
            coefficient = self.split(combine("*", self._rate(index), weight))
            results = [self._tally(outcome, age) for age in edges[:-1]]
            integrals += self._integrals(
                [range(read, read + 1)], coefficient, edges, results, pressures
            )
        return integrals

    def _totals(self) -> list[Integral]:
        model, one, integrals = self.system.model, self.split(1.0), []
        first_band = tables.FIRST_TOTAL + len(model.names) + len(model.outcomes) + len(model.doses)
        bands = len(self.reported) - 1
        for index, name in enumerate(model.names):
            stages, total = [self.space.stages(name)], [tables.FIRST_TOTAL + index]
            integrals += self._integrals(stages, one, self.rows.all_ages, total)
            if self.banded:
                results = range(first_band + index * bands, first_band + (index + 1) * bands)
                integrals += self._integrals(stages, one, self.reported, results, plain=True)
        return integrals

    # Doses

    def _dose_quantity(self, name: str) -> int:
        return len(self.system.model.outcomes) + self.system.model.doses.index(name)

    def _routine(self, moves: list[Flow]) -> Sequence[tuple[int, ...]]:
        """List the routine doses by age, and add what they do to `moves`."""
        routine = []
        for index, dose in sorted(enumerate(self.system.routine_doses), key=lambda d: d[1].age):
            segment, first = self.cells.segment_at(dose.age), len(moves)
            if segment == len(self.cells.segments):
                continue
            for move in self.space.dose_moves[dose.name]:
                take = self._level_at(move.take, dose.age)
                for route in self._routes(move.source, move.target):
                    moves.append(Flow(*route, tables.ONES, take, NO_FORCE, 0, 0))
            constant = dose.coverage.curve.level
            coverage = Level(1.0, f"{COVERAGE}{index}") if constant is None else Level(constant)
            tally = self._tally(self._dose_quantity(dose.name), dose.age)
            routine.append((segment, first, len(moves), self.rows.level(coverage), tally))
        return routine

    def _level_at(self, formula: Expression, age: float) -> int:
        if self.rows.coefficients.varies_in_time(formula):
            return self.rows.level(Level(1.0, formula, age))
        return self.rows.level(Level(float(self.system.curve(formula)(np.array([age]))[0])))

    def _campaigns(self, moves: list[Flow]) -> tuple[Sequence[tuple[int, ...]], list[Integral]]:
        """List the campaigns and the integrals of their doses, and add what they do to `moves`."""
        rows, cells, campaigns, offers = self.rows, self.cells, [], list[Integral]()
        edges = _union(self.reported, cells.segment_edges)
        columns = [*cells.segments[:, 0].tolist(), cells.column_count]
        for campaign in self.system.campaigns:
            first_move, first_offer, (low, high) = len(moves), len(offers), campaign.ages
            extent = columns[cells.segment_at(low)], columns[cells.segment_at(high)]
            for move in self.space.dose_moves[campaign.name]:
                level, shape = self.split(move.take)
                row = rows.row(Row(shape, rows.all_ages, "rate"))
                share = rows.level(level.times(campaign.coverage))
                for route in self._routes(move.source, move.target):
                    moves.append(Flow(*route, row, share, NO_FORCE, *extent))
            quantity = self._dose_quantity(campaign.name)
            results = [
                self._tally(quantity, age) if low <= age + SAME_AGE < high else -1
                for age in edges[:-1]
            ]
            offered = Coefficient(Level(campaign.coverage))
            offers += self._integrals(_runs(self.space.people), offered, edges, results, plain=True)
            campaigns.append((first_move, len(moves), first_offer, len(offers)))
        return campaigns, offers

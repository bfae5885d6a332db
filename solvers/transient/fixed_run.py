"""A time course at one fixed resolution. Times here are years since the system's `start`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.model.declaration import Model
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.pausing import pause_point
from solvers.numerics.simd import LANES, aligned_zeros, padded
from solvers.transient import richardson, stepping, tables
from solvers.transient.cells import Bands
from solvers.transient.stepping import Pace
from solvers.transient.tables import Cohorts, Frames, Schedule
from solvers.transient.tabulate import Start, Tabulator
from solvers.transient.timeline import LINE_NODES, Timeline, points_in

WORK_PER_PIECE = 4e5  # cohort-steps, or about two milliseconds
LEAST_STEPS_PER_PIECE = 32
KEPT_SLABS = 2
_NONE, _NO_INDICES, _NO_ROWS = np.zeros(0), np.zeros(0, np.int64), np.zeros((0, 0))
_NO_BLOCKS, _NO_SPANS = np.zeros((0, 0, 0)), np.zeros((0, 3), np.int64)
NO_FRAMES = Frames(np.zeros(1), _NO_BLOCKS, True, _NO_SPANS, _NO_ROWS, _NO_ROWS)
_CONSTANT = Schedule(
    np.inf, _NONE, _NO_INDICES, _NO_INDICES, _NONE, _NO_BLOCKS, _NO_INDICES, _NONE, _NO_ROWS
)


class Totals(NamedTuple):
    """Rows of a trace by name. Outcomes and doses are summed from the start.

    Each array has a value for each time; those in `by_age` have the shape (times, bands).
    """

    times: Array
    compartments: dict[str, Array]
    counts: dict[str, Array]
    doses: dict[str, Array]
    by_age: dict[str, Array]  # compartments and outcomes
    doses_by_age: dict[str, Array]
    uninfected_births: Array
    infected_births: Array


def read_trace(model: Model, rows: Array) -> Totals:
    """Name the columns of some rows of a trace. Tallies that hold no people are left out."""
    count = len(model.names) + len(model.outcomes) + len(model.doses)
    totals = rows[:, tables.FIRST_TOTAL : tables.FIRST_TOTAL + count].T
    rest = rows[:, tables.FIRST_TOTAL + count :]
    bands = rest.reshape(len(rows), count, rest.shape[1] // count).transpose(1, 0, 2)
    if bands.size:
        # Bands are corrected and interpolated one by one, which may leave their sum a little off.
        sums = bands.sum(axis=2)
        bands = bands * (totals / np.where(sums > 0, sums, 1.0))[:, :, None]
    shown = {each.name: model.names.index(each.name) for each in model.shown}
    outcomes = {name: k for k, name in enumerate(model.outcomes, len(model.names))}
    doses = {name: k for k, name in enumerate(model.doses, count - len(model.doses))}

    def named(columns: dict[str, int], values: Array) -> dict[str, Array]:
        return {name: values[k] for name, k in columns.items()}

    return Totals(
        rows[:, tables.TIME],
        named(shown, totals),
        named(outcomes, totals),
        named(doses, totals),
        named(shown | outcomes, bands) if rest.shape[1] else {},
        named(doses, bands) if rest.shape[1] else {},
        rows[:, tables.UNINFECTED_BIRTHS],
        rows[:, tables.INFECTED_BIRTHS],
    )


class Scheme:
    """A system on cells of one width, which must be a power of two. Runs take turns to use it.

    Args:
        ages: The lower edges of the bands in which totals are wanted, from 0; or none.
        bins: The edges of the frames' age bins, if there will be frames.
    """

    def __init__(
        self, system: System, width: float, ages: Sequence[float] = (), bins: Array = _NONE
    ) -> None:
        tabulator = Tabulator(system, width, ages, bins)
        self.system, self.width, self.bins = system, width, bins
        self.tables, self.cells, self._rows = tabulator.tables(), tabulator.cells, tabulator.rows
        coefficients = self._rows.coefficients
        levels = {each: k for each, k in self._rows.levels.items() if each.formula != 1.0}
        self._timed_rows = {
            row: k for row, k in self._rows.rows.items() if coefficients.varies_in_time(row.shape)
        }
        self._timed_levels = np.array(list(levels.values()), np.int64)
        shapes = list(dict.fromkeys(row.shape for row in self._timed_rows))
        self._timeline = Timeline(coefficients, list(levels), shapes)
        self._schedules: dict[int, Schedule] = {}

    def schedule(self, time: float) -> Schedule:
        """Return the schedule for the slab of years that a step from this time lies in."""
        if self._timeline.constant:
            return _CONSTANT
        index = math.floor(time / self._timeline.slab_years)
        if index not in self._schedules:
            if len(self._schedules) == KEPT_SLABS:
                del self._schedules[next(iter(self._schedules))]
            slab = self._timeline.slab(index)
            self._schedules[index] = Schedule(
                **slab._asdict(),
                timed_levels=self._timed_levels,
                timed_rows=np.array(list(self._timed_rows.values()), np.int64),
                lines=self._lines(slab.row_knots),
            )
        return self._schedules[index]

    def _lines(self, knots: Array) -> Array:
        dates = self.system.start + points_in(knots, LINE_NODES)
        lines = np.empty((len(dates), len(self._timed_rows), 2, self._rows.length))
        for k, row in enumerate(self._timed_rows):
            values = self._rows.tabulated(row, dates.ravel())
            middle = (values[::2] + values[1::2]) / 2
            rise = (values[1::2] - middle) / LINE_NODES[1]
            if not row.signed:
                rise = np.clip(rise, -np.abs(middle), np.abs(middle))
            lines[:, k, 0], lines[:, k, 1] = middle - rise, middle + rise
            self._rows.find_peaks(row, lines[:, k, 0])
            self._rows.find_peaks(row, lines[:, k, 1])
        return lines.reshape(-1, self._rows.length)

    def frames(self, edges: Array, people: Array) -> Frames:
        """Prepare to add to `people` (frames, variables + 2, bins) between the times `edges`."""
        cells = self.cells
        sums = aligned_zeros(self.tables.variables + 6, padded(self.tables.columns) + LANES)
        whole = len(cells.segments) == 1 and cells.shares[-1] == 1
        if whole and np.array_equal(self.bins, cells.edges):
            return Frames(edges, people, True, _NO_SPANS, _NO_ROWS, sums)
        bands = Bands(cells, self.bins)
        shares = np.zeros((1, bands.places[-1] + 1 + LANES))
        shares[0, bands.places] = bands.lengths()
        return Frames(edges, people, False, bands.spans, shares, sums)


class FixedRun:
    """The cohorts, and the rows of their trace that are still needed.

    Example, of a run that is smooth in its parameters (see `Pace`):
        run = FixedRun(Scheme(system, 1 / 4, ages=[0, 5]), start, Pace(np.inf, 1 / 128))
        cases = run.sample(times).counts["cases"]

    And of the map over one year, for a width of at most 1:
        run.restart(people)
        run.run_until(1.0)
        people = run.people
    """

    def __init__(self, scheme: Scheme, start: Start | Array, pace: Pace) -> None:
        self.scheme, self.tables = scheme, scheme.tables
        self.pace = Pace(float(pace.courant), float(pace.stride))
        t, model = scheme.tables, scheme.system.model
        tallied, size = len(model.outcomes) + len(model.doses), t.variables
        self._trace_columns = tables.FIRST_TOTAL + (t.compartments + tallied) * (1 + t.bands)
        rows = aligned_zeros(3 * size + 2, padded(t.columns + 1) + LANES)
        self.cohorts = Cohorts(
            state=rows[: 2 * size + 2],
            clock=np.zeros(tables.HALVINGS + 1),
            tallies=np.zeros(tallied * max(t.bands, 1)),
            before=rows[2 * size + 2 :],
            gained=np.zeros(tallied * max(t.bands, 1)),
            integrals=np.zeros(2 * len(t.spans) + 1 + len(t.newborn)),
            pressure=np.ones((1, len(t.spans) + LANES)),
            inflow=np.zeros((len(t.segments) + 1, size)),
            offered=np.zeros(len(t.routine)),
            losses=np.zeros(size),
        )
        self.work_per_step = t.columns + t.mixing.size / 8
        self.restart(start.between(scheme.cells.edges) if isinstance(start, Start) else start)

    def restart(self, people: Array) -> None:
        """Go back to time 0, with these people (variables, cells) between `scheme.cells.edges`."""
        cells, cohorts = self.scheme.cells, self.cohorts
        cohorts.state[:] = cohorts.clock[:] = cohorts.tallies[:] = 0.0
        cohorts.state[: len(people), cells.columns] = people / cells.shares
        cohorts.clock[tables.LAST_JUMP] = -1.0
        self.trace = np.zeros((0, self._trace_columns))
        self.time, self.steps, self.status = 0.0, 0, stepping.DONE

    @property
    def people(self) -> Array:
        """The people (variables, cells) now, as `restart` takes them. A round must have ended."""
        if self.cohorts.clock[tables.PHASE]:
            raise ValueError("cohorts lie in their cells only at multiples of the width")
        cells = self.scheme.cells
        return np.asarray(self.cohorts.state[: self.tables.variables, cells.columns] * cells.shares)

    @property
    def halvings(self) -> int:
        """How often a step was too long and was halved, which makes the run less than smooth."""
        return int(self.cohorts.clock[tables.HALVINGS])

    def advance(self, until: float, frames: Frames = NO_FRAMES) -> None:
        """Step towards `until`, but do no more than one piece of work."""
        if self.status != stepping.DONE or (self.time >= until and len(self.trace)):
            return
        steps = max(int(WORK_PER_PIECE / self.work_per_step), LEAST_STEPS_PER_PIECE)
        kept = max(len(self.trace) - 1, 0)
        trace = np.empty((kept + steps + 1, self._trace_columns))
        schedule = self.scheme.schedule(self.time)
        rows, self.status = stepping.advance(
            self.tables, schedule, self.cohorts, self.pace, float(until), frames, trace[kept:]
        )
        # The row on the seam stays as it was written: a new slab may begin with a jump.
        trace[: len(self.trace)] = self.trace
        self.trace, self.steps = trace[: kept + rows], self.steps + rows - 1
        self.time = self.trace.item(-1, tables.TIME)

    def run_until(self, time: float, frames: Frames = NO_FRAMES) -> bool:
        """Step to a time or just past it, keeping the trace. False if the run overflowed."""
        while self.status == stepping.DONE and (self.time < time or not len(self.trace)):
            self.advance(time, frames)
        return self.status == stepping.DONE

    def sample(self, times: Array) -> Totals:
        """Run on through these sorted times, and give the totals at each; NaN after an overflow."""
        rows, done = np.full((len(times), self._trace_columns), np.nan), 0
        main = tables.FIRST_TOTAL + self.tables.compartments
        while done < len(times) and self.status == stepping.DONE:
            pause_point()
            self.advance(times[-1])
            reached = int(np.searchsorted(times, self.time, "right"))
            richardson.sample(self.trace, np.array(times[done:reached]), main, rows[done:reached])
            done = reached
            self.forget(min(self.time, times[-1]))
        return read_trace(self.scheme.system.model, rows)

    def forget(self, before: float) -> None:
        """Keep only the rows that samples from `before` on depend upon."""
        above = int(self.trace[:, tables.TIME].searchsorted(before - richardson.SAME_TIME))
        self.trace = self.trace[max(min(above, len(self.trace) - 1) + 1 - richardson.STENCIL, 0) :]

    def checkpoint(self) -> dict[str, Array]:
        return {
            "state": self.cohorts.state[: self.tables.variables],
            "clock": self.cohorts.clock,
            "tallies": self.cohorts.tallies,
            "trace": self.trace,
            "numbers": np.array([self.time, self.steps, self.status], float),
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.cohorts.state[: len(saved["state"])] = saved["state"]
        self.cohorts.clock[:], self.cohorts.tallies[:] = saved["clock"], saved["tallies"]
        self.trace = np.array(saved["trace"])
        time, steps, status = saved["numbers"].tolist()
        self.time, self.steps, self.status = time, int(steps), int(status)

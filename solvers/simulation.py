"""A time course at a resolution that it chooses for itself.

A coarse run, with cells and steps twice as long, keeps pace with the fine one, and their gap is
the error estimate. Time passes in blocks. When a block's estimate is too large, finer runs start
again from t = 0 and take over from that block on; accepted blocks stand. Nothing here looks at
the horizon, so a longer run repeats a shorter one exactly.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvers import stepping
from solvers.cohorts import Start, cell_edges, first_cohorts, tabulate
from solvers.curves import Array
from solvers.system import System

COURANT = 0.95  # of the first fine run; its companion's is then just inside the positivity limit
# Work is counted in cohort-steps.
MOST_WORK_PER_LIFETIME = 4e8
WORK_PER_BLOCK = 4e5
LONGEST_BLOCK = 32  # age bins' worth of time


def age_bin(max_age: float) -> float:
    """A power of two that cuts a life into 64 to 128 bins: one year, for people."""
    return float(2.0 ** np.ceil(np.log2(max_age / 128)))


def first_width(system: System) -> float:
    """Recurrent epidemics have periods near 1/√rate, and cells must be shorter than those."""
    rate, width = system.fastest_rate, age_bin(system.max_age)
    while width**2 * rate > 1.2 and _work(system, width / 2, rate) < MOST_WORK_PER_LIFETIME / 4:
        width /= 2
    return width


def _work(system: System, width: float, steps_per_year: float) -> float:
    """Cohort-steps in one lifetime."""
    return system.max_age**2 / width * max(steps_per_year, 1 / width)


def least_work(system: System, horizon: float) -> float:
    """Cohort-steps of a run that needs no refinement."""
    return _work(system, first_width(system), system.fastest_rate) * horizon / system.max_age


@dataclass(eq=False)
class _Run:
    tables: stepping.Tables
    courant: float
    state: Array
    clock: Array

    @property
    def time(self) -> float:
        return float(self.clock[stepping.TIME])

    def advance(self, until: float, frames: stepping.Frames | None = None) -> tuple[Array, int]:
        rounds = round((until - self.time) / self.tables.width)
        return stepping.advance(
            self.tables, self.state, self.clock, self.courant, rounds, frames or _NO_FRAMES
        )

    def block(self, longest: float) -> float:
        """The longest power of two of time that costs no more than a block should."""
        last_step = self.clock[stepping.LAST_STEP] or self.tables.width
        step = min(last_step, self.courant / (self.tables.fastest + 1e-9))
        affordable = 2.0 ** np.floor(np.log2(WORK_PER_BLOCK * step / self.tables.cells))
        return float(max(min(affordable, longest), 2 * self.tables.width))


_NO_FRAMES = stepping.Frames(np.zeros(1), 1, np.zeros((0, 0, 0)), np.zeros((0, 0)))
_RUNS = "fine", "coarse", "probe"
_NUMBERS = "time", "error", "stopped", "scarce_from", "pending_until"
_ARRAYS = "people", "pressure", "samples", "crests", "peaks", "pending"


class Simulation:
    """Call `advance` until `finished`. Results up to `time` are final.

    `times` are where totals are sampled, and `edges` bound the frames over which densities are
    averaged; both are sorted, and neither affects the steps taken.
    """

    def __init__(
        self, system: System, start: Start, times: Array, edges: Array, tolerance: float
    ) -> None:
        self.system, self.start, self.tolerance = system, start, tolerance
        self.times, self.edges = times, edges
        self.horizon = float(max(times[-1], edges[-1]))
        self.bin = age_bin(system.max_age)
        self.age_edges = cell_edges(system.max_age, self.bin)
        count, frames = len(system.people), len(edges) - 1
        self.people = np.zeros((frames, count + 1, len(self.age_edges) - 1))
        self.pressure = np.zeros((frames, len(system.matrix)))
        self.samples = np.zeros((len(times), count + 4))
        self.crests = np.zeros((frames, count + 4))  # the trace where each frame's infected peak
        self.peaks = np.zeros(count)
        self.time = 0.0
        self.error = 0.0
        self.stopped = stepping.DONE
        self.scarce_from = np.inf  # when the infected first numbered less than one
        # While the cause of a failed block is sought: its end, and the fine and coarse totals.
        self.pending_until = 0.0
        self.pending = np.zeros((2, 0, count + 1))
        self._tables: dict[float, stepping.Tables] = {}
        self._infected = np.concatenate([[0.0], system.infected, np.zeros(3)])
        self.probe: _Run | None = None
        width = first_width(system)
        self.fine, self.coarse = self._run(width, COURANT), self._run(2 * width, 2 * COURANT)

    def _run(self, width: float, courant: float) -> _Run:
        if width not in self._tables:
            self._tables[width] = tabulate(self.system, width)
        return _Run(self._tables[width], courant, first_cohorts(self.start, width), np.zeros(4))

    @property
    def finished(self) -> bool:
        return self.time >= self.horizon or self.stopped != stepping.DONE

    def advance(self) -> None:
        """Do one bounded piece of work; `time` stands still while finer runs catch up."""
        longest = LONGEST_BLOCK * self.bin
        for run in [self.probe] if self.probe else [self.fine, self.coarse]:
            if run.time < self.time:
                if run.advance(min(run.time + run.block(longest), self.time))[1] != stepping.DONE:
                    self.stopped = stepping.RUNAWAY
                return
        if self.probe:
            self._refine(self.probe)
        else:
            self._block(self.time + self.fine.block(longest))

    def _block(self, until: float) -> None:
        first = max(int(np.searchsorted(self.edges, self.time, "right")) - 1, 0)
        last = min(int(np.searchsorted(self.edges, until)), len(self.edges) - 1)
        last = max(first, last)
        frames = stepping.Frames(
            self.edges[first : last + 1],
            round(self.bin / self.fine.tables.width),
            np.zeros_like(self.people[first:last]),
            np.zeros_like(self.pressure[first:last]),
        )
        trace, status = self.fine.advance(until, frames)
        rough, rough_status = self.coarse.advance(until)
        if status != stepping.DONE or rough_status != stepping.DONE:
            until = min(trace[-1, 0], rough[-1, 0])
            trace, rough = trace[trace[:, 0] <= until], rough[rough[:, 0] <= until]
        count = len(self.peaks)
        peaks = np.maximum(self.peaks, trace[:, 1 : count + 1].max(axis=0))
        pair = np.array([stepping.sample(trace, rough[:, 0].copy()), rough])[..., : count + 1]
        error = self._gap(pair[0], pair[1], peaks)
        steps_per_year = len(trace) / max(until - self.time, self.fine.tables.width)
        work = _work(self.system, self.fine.tables.width, steps_per_year)
        stopped = status or rough_status
        if error > self.tolerance and not stopped and 4 * work <= MOST_WORK_PER_LIFETIME:
            self.pending_until, self.pending = until, pair
            self.probe = self._run(self.coarse.tables.width, self.fine.courant)
            return
        if self.time < self.horizon:
            self.error = max(self.error, error)
        self.people[first:last] += frames.people
        self.pressure[first:last] += frames.pressure
        self._keep(trace, until)
        self.peaks, self.time = peaks, until
        if until < self.horizon:
            self.stopped = stopped

    @staticmethod
    def _gap(first: Array, second: Array, peaks: Array) -> float:
        # A compartment that holds next to nobody is not worth refining for.
        scale = np.maximum(peaks, 1e-12 * peaks.max() + 1e-300)
        return float((np.abs(first - second)[:, 1:] / scale).max())

    def _refine(self, probe: _Run) -> None:
        """The probe has coarse cells and fine steps, so it tells which of the two is at fault."""
        fine, coarse = self.pending
        middle = stepping.sample(probe.advance(self.pending_until)[0], fine[:, 0].copy())
        middle = middle[:, : fine.shape[1]]
        peaks = np.maximum(self.peaks, fine[:, 1:].max(axis=0))
        in_age, in_time = self._gap(fine, middle, peaks), self._gap(middle, coarse, peaks)
        width, courant = self.fine.tables.width, self.fine.courant
        if in_age > self.tolerance / 2 or in_age >= in_time:
            width /= 2
        if in_time > self.tolerance / 2 or in_time > in_age:
            courant /= 2
        self.fine, self.coarse = self._run(width, courant), self._run(2 * width, 2 * courant)
        self.probe, self.pending = None, self.pending[:, :0]

    def _keep(self, trace: Array, until: float) -> None:
        # A time on the seam belongs to the earlier block, which a shorter run also has.
        first = np.searchsorted(self.times, self.time, "right") if self.time else 0
        last = np.searchsorted(self.times, until, "right")
        self.samples[first:last] = stepping.sample(trace, self.times[first:last])
        infected = trace @ self._infected
        if self.scarce_from == np.inf and infected.min() < 1 and (self.time or infected[0] > 0):
            self.scarce_from = float(trace[np.argmax(infected < 1), 0])
        rising = infected[1:] > infected[:-1]
        for row in np.flatnonzero(rising[:-1] & ~rising[1:]) + 1:
            frame = np.searchsorted(self.edges, trace[row, 0]) - 1
            if (
                0 <= frame < len(self.crests)
                and infected[row] > self.crests[frame] @ self._infected
            ):
                self.crests[frame] = trace[row]

    def checkpoint(self) -> dict[str, Array]:
        """All that `restore` needs to carry on, in another process if need be."""
        saved = {name: getattr(self, name) for name in _ARRAYS}
        saved["numbers"] = np.array([getattr(self, name) for name in _NUMBERS], float)
        for name in _RUNS:
            if run := getattr(self, name):
                saved[name] = run.state
                saved[f"{name}_clock"] = np.append(run.clock, [run.tables.width, run.courant])
        return {name: array.copy() for name, array in saved.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.array(saved[name]))
        for name, value in zip(_NUMBERS, saved["numbers"].tolist(), strict=True):
            setattr(self, name, int(value) if name == "stopped" else value)
        self.probe = None
        for name in _RUNS:
            if name in saved:
                *clock, width, courant = saved[f"{name}_clock"].tolist()
                run = self._run(width, courant)
                run.state[:], run.clock[:] = saved[name], clock
                setattr(self, name, run)

"""A time course at a resolution that it chooses for itself.

Two cheaper runs keep pace with the fine one. The first has cells twice as wide, and the second
has also steps of another length, so their gaps tell the error in age and the error in time apart:
one gap would let the two cancel. The totals are corrected by both.

At the first step whose error is too large, finer runs start again from t = 0 and take over from
there; accepted steps stand. No decision looks ahead, so a longer run repeats a shorter one exactly.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.transient import richardson, stepping
from solvers.transient.cells import cell_edges
from solvers.transient.fixed_run import FixedRun
from solvers.transient.rhs import Tables
from solvers.transient.stepping import Pace
from solvers.transient.tabulate import Start, tabulate

HIGHEST_COURANT = 1.9  # just inside the positivity limit
MOST_WORK_PER_YEAR = 1e7  # cohort-steps of the fine run, beyond which it is not refined
LEAST_WORK_AT_ONCE = 2.5e4  # cohort-steps; fewer cost less than stopping to judge them
# Compartments that start empty are judged against what they hold after so many steps.
FIRST_STEPS = 4
# Margins on Richardson's estimates, which `python -m benchmarks accuracy` checks.
AGE_SAFETY, EARLY_SAFETY, TIME_SAFETY = 1.5, 3.0, 1.5
EARLY_ROUNDS = 8
UNRESOLVED_SAFETY = 8.0  # with a window or band narrower than two cells, the order is lower


def age_bin(max_age: float) -> float:
    """A power of two that cuts a life into 64 to 128 bins: one year, for people."""
    return 2.0 ** math.ceil(math.log2(max_age / 128))


def first_width(system: System) -> float:
    """Recurrent epidemics have periods near 1/√rate, and cells must be shorter than those.

    A window inside one cell can look the same to all three runs, which hides its error, so cells
    start up to four times narrower for its sake.
    """
    rate, width = system.fastest_rate, age_bin(system.max_age)
    wanted = min(width, math.sqrt(1.2 / max(rate, 1e-9)))
    wanted = min(wanted, max(1.01 * system.narrowest_feature, wanted / 4))
    while width > wanted and _work(system, width / 2, rate) < MOST_WORK_PER_YEAR / 4:
        width /= 2
    return width


def _work(system: System, width: float, steps_per_year: float) -> float:
    """Cohort-steps in one year."""
    return system.max_age / width * max(steps_per_year, 1 / width)


def least_work(system: System, horizon: float) -> float:
    """Cohort-steps of a run that needs no refinement."""
    return _work(system, first_width(system), system.fastest_rate) * horizon


def _negligible(peaks: Array) -> float:
    """A compartment that holds next to nobody is not worth refining for."""
    return 1e-12 * float(peaks.max()) + 1e-250


_NUMBERS = "time", "stopped", "scarce_from", "first_frame"
_ARRAYS = "people", "pressure", "samples", "crests", "seen"


class Simulation:
    """Call `advance` until `finished`. Results up to `time` are final.

    `times` are where totals are sampled, and `edges` bound the frames over which densities are
    averaged; both are sorted, and neither affects the steps taken.
    """

    def __init__(
        self, system: System, start: Start, times: Array, edges: Array, tolerance: float
    ) -> None:
        self.system, self.start, self.tolerance = system, start, tolerance
        self.times, self.edges = np.array(times, float), np.array(edges, float)
        self.horizon = float(max(times[-1], edges[-1]))
        self.bin = age_bin(system.max_age)
        self.age_edges = cell_edges(system.max_age, self.bin)
        count, frames = len(system.people), len(edges) - 1
        self.people = np.zeros((frames, count + 1, len(self.age_edges) - 1))
        self.pressure = np.zeros((frames, len(system.matrix)))
        self.samples = np.zeros((len(times), count + 4))
        self.crests = np.zeros((frames, count + 4))  # the trace where each frame's infected peak
        self.seen = np.zeros((3, count))  # see traces.assess
        self.time = 0.0
        self.stopped = stepping.DONE
        self.scarce_from = np.inf  # when the infected first numbered less than one
        self.first_frame = 0  # the first that the present fine run fills
        self._tables: dict[float, Tables] = {}
        self._infected = np.concatenate([[0.0], system.infected, np.zeros(3)])
        width = first_width(system)
        self._begin(width, Pace(HIGHEST_COURANT, width))

    def _begin(self, width: float, pace: Pace) -> None:
        if pace.courant == HIGHEST_COURANT and self.system.fastest_rate * pace.stride < 1.3:
            # Steps could not be that long anyway, and this makes the second companion cheaper.
            pace = pace._replace(courant=HIGHEST_COURANT / 2)
        ratio = 2.0 if 2 * pace.courant <= HIGHEST_COURANT else 0.5
        other = Pace(ratio * pace.courant, ratio * pace.stride)
        fine, wide = (self._tables.get(w) or tabulate(self.system, w) for w in (width, 2 * width))
        self._tables = {width: fine, 2 * width: wide}
        people = self.start.by_cell(width)
        pairs = np.add.reduceat(people, np.arange(0, 2 * wide.cells, 2), axis=1)
        self.fine = FixedRun(fine, people, pace)
        self.companions = FixedRun(wide, pairs, pace), FixedRun(wide, pairs, other)
        cells = self.system.narrowest_feature / width
        resolved = cells > 1.99 or cells == 1  # single years of age fit the cells exactly
        self._rule = richardson.Standard(
            tolerance=float(self.tolerance),
            time_factor=1 / (1 - ratio**3),
            settled=EARLY_ROUNDS * width,
            age_safety=AGE_SAFETY if resolved else UNRESOLVED_SAFETY,
            early_safety=EARLY_SAFETY if resolved else UNRESOLVED_SAFETY,
            time_safety=TIME_SAFETY,
        )

    @property
    def finished(self) -> bool:
        return (self.time >= self.horizon and self.time > 0) or self.stopped != stepping.DONE

    @property
    def error(self) -> float:
        """The largest estimated error so far, as a share of its compartment's peak."""
        peaks, errors, _ = self.seen
        return float((errors / np.maximum(peaks, _negligible(peaks))).max())

    def advance(self) -> None:
        """Do one bounded piece of work; `time` stands still while finer runs catch up."""
        fine, first = self.fine, self.first_frame
        if all(fine.time <= run.time for run in self.companions):
            each = round(self.bin / fine.tables.width)
            frames = self.edges[first:], each, self.people[first:], self.pressure[first:]
            # Work past a failed step is wasted, and most failures come early.
            step = min(fine.pace.stride, 1 / max(fine.tables.fastest, 1e-9))
            cheap = step * LEAST_WORK_AT_ONCE / fine.work_per_step
            until = min(max(8 * fine.time, 32 * fine.tables.width, cheap), self.horizon)
            fine.advance(max(until, FIRST_STEPS * fine.pace.stride), stepping.Frames(*frames))
        for run in self.companions:
            run.advance(fine.time)
        behind = min(fine, *self.companions, key=lambda run: (run.time, -run.status))
        covered = fine.trace[: fine.trace[:, 0].searchsorted(behind.time, "right")]
        share_of_age = self._accept(covered)
        if share_of_age is not None:
            self._refine(share_of_age)
            return
        if self.time < self.horizon:
            self.stopped = behind.status
        fine.forget(covered.item(-1, 0))
        for run in self.companions:
            run.forget(fine.trace.item(0, 0))

    def _accept(self, fine: Array) -> float | None:
        """Keep these steps up to the first that fails, and say how far age is to blame for it."""
        if not self.seen[2, 0]:
            early = fine[: FIRST_STEPS + 1, 1 : stepping.UNINFECTED_BIRTHS].max(axis=0)
            self.seen[2] = np.maximum(early, _negligible(early))
        fine = fine[: max(int(fine[:, 0].searchsorted(self.horizon)) + 1, richardson.STENCIL)]
        first = int(fine[:, 0].searchsorted(self.time, "right")) if self.time else 0
        if first == len(fine):
            return None
        rule = self._rule if self._can_refine() else self._rule._replace(tolerance=np.inf)
        corrected = np.empty((len(fine) + 2, fine.shape[1]))
        wide, paced = (run.trace for run in self.companions)
        passed, share_of_age = richardson.assess(
            fine, wide, paced, rule, first, self.seen, corrected
        )
        if passed > first and passed >= min(len(fine), richardson.STENCIL):
            self._keep(corrected[:passed])
        return share_of_age if passed < len(fine) else None

    def _can_refine(self) -> bool:
        fine = self.fine
        steps_per_year = max(
            fine.steps / max(fine.time, self.bin), fine.tables.fastest / fine.pace.courant
        )
        return 4 * _work(self.system, fine.tables.width, steps_per_year) <= MOST_WORK_PER_YEAR

    def _refine(self, share_of_age: float) -> None:
        width, (courant, stride) = self.fine.tables.width, self.fine.pace
        if share_of_age > 1 / 3:
            width /= 2
        if share_of_age < 2 / 3:
            courant, stride = courant / 2, stride / 2
        self._begin(width, Pace(courant, min(stride, width)))
        self.first_frame = max(int(self.edges.searchsorted(self.time, "right")) - 1, 0)
        self.people[self.first_frame :], self.pressure[self.first_frame :] = 0.0, 0.0

    def _keep(self, trace: Array) -> None:
        # A time on the seam belongs to the earlier piece, which a shorter run also has.
        first = self.times.searchsorted(self.time, "right") if self.time else 0
        last = self.times.searchsorted(trace[-1, 0], "right")
        richardson.sample(trace, self.times[first:last], self.samples[first:last])
        fresh = max(int(trace[:, 0].searchsorted(self.time)) - 1, 0)
        trace, self.time = trace[fresh:], trace.item(-1, 0)
        infected = trace @ self._infected
        if self.scarce_from == np.inf and infected.min() < 1 and infected[0] > 0:
            self.scarce_from = trace.item(int(np.argmax(infected < 1)), 0)
        rising = infected[1:] > infected[:-1]
        for row in (rising[:-1] > rising[1:]).nonzero()[0] + 1:
            frame = self.edges.searchsorted(trace[row, 0]) - 1
            if (
                0 <= frame < len(self.crests)
                and infected[row] > self.crests[frame] @ self._infected
            ):
                self.crests[frame] = trace[row]

    def checkpoint(self) -> dict[str, Array]:
        """All that `restore` needs to carry on, in another process if need be."""
        saved = {name: getattr(self, name) for name in _ARRAYS}
        saved["numbers"] = np.array([getattr(self, name) for name in _NUMBERS], float)
        saved["resolution"] = np.array([self.fine.tables.width, *self.fine.pace])
        for k, run in enumerate([self.fine, *self.companions]):
            saved |= {f"run{k}_{name}": array for name, array in run.checkpoint().items()}
        return {name: array.copy() for name, array in saved.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.array(saved[name]))
        for name, value in zip(_NUMBERS, saved["numbers"].tolist(), strict=True):
            setattr(self, name, type(getattr(self, name))(value))
        width, *pace = saved["resolution"].tolist()
        self._begin(width, Pace(*pace))
        for k, run in enumerate([self.fine, *self.companions]):
            run.restore({name: saved[f"run{k}_{name}"] for name in run.checkpoint()})

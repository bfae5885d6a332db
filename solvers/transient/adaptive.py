"""A time course at a resolution that it chooses for itself. Times are years since `start`.

Two cheaper runs keep pace with the fine one. The first has cells twice as wide, and the second
has also steps of another length, so their gaps tell the error in age and the error in time apart:
one gap would let the two cancel. The totals are corrected by both.

At the first step whose error is too large, finer runs start again from t = 0 and take over from
there; accepted steps stand. No decision looks ahead, so a longer run repeats a shorter one exactly.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.transient import resolution, richardson, stepping
from solvers.transient.cells import cell_edges
from solvers.transient.fixed_run import FixedRun, Scheme
from solvers.transient.resolution import HIGHEST_COURANT, Resolution, age_bin
from solvers.transient.stepping import Pace
from solvers.transient.tables import FIRST_TOTAL, TIME
from solvers.transient.tabulate import Start
from solvers.transient.timeline import rates_jump

LEAST_WORK_AT_ONCE = 2.5e4  # cohort-steps; fewer cost less than stopping to judge them
# Margins on Richardson's estimates, which `python -m benchmarks accuracy` checks.
TIME_SAFETY = 1.5
TIME_SAFETY_WITH_JUMPS = 3.0  # rates that jump stir up fast motions, which long steps misjudge
EARLY_ROUNDS = 8
FIRST_STEPS = 4  # an infected compartment that starts empty is given so many usual steps to fill
WARM_UP_TOLERANCE = 2e-3  # a lower one shortens the time for which a new total goes unjudged


class AgeSafety(NamedTuple):
    early: float  # in the first EARLY_ROUNDS, when the error may shrink no faster than the cells
    later: float


SMOOTH = AgeSafety(1.25, 1.0)  # the correction then removes nearly all of the error
STEPPED = AgeSafety(3.0, 1.5)  # doses and dates leave steps in the density, which age with it
UNRESOLVED = AgeSafety(8.0, 8.0)  # with a window or band under two cells wide, the order is lower

_NUMBERS = "time", "stopped", "scarce_from", "rebounded", "first_frame", "_capped"
_ARRAYS = "people", "samples", "crests", "seen"


class Simulation:
    """Call `advance` until `finished`. Results up to `time` are final.

    Args:
        times: Where totals are sampled, sorted.
        edges: The bounds of the frames over which densities are summed, sorted. Neither these
            nor `times` affect the steps taken.
        ages: The lower edges of bands, from 0, whose totals are sampled under error control.
        bins: The edges of the frames' age bins, from 0 to max_age; by default, of `age_bin`.
        draft: Make one coarse run, with no estimate of its error.

    Attributes:
        samples: A row of the trace for each of `times`; `read_trace` names its columns.
        people: (frames, variables + 2, bins), integrals over age and time of each variable, of
            incidence, and of the force of infection.
    """

    def __init__(
        self,
        system: System,
        start: Start,
        times: Array,
        edges: Array,
        tolerance: float,
        ages: Sequence[float] = (),
        bins: Array | None = None,
        draft: bool = False,
    ) -> None:
        self.system, self.start, self.tolerance = system, start, tolerance
        self.ages, self.draft = ages, draft
        self.times, self.edges = np.array(times, float), np.array(edges, float)
        self.horizon = float(max(times[-1], edges[-1]))
        self.bin = age_bin(system.max_age)
        self.age_edges = cell_edges(system.max_age, self.bin) if bins is None else bins
        model, frames = system.model, len(edges) - 1
        self._main = FIRST_TOTAL + len(model.names)
        self._units = np.array(
            [1.0] * len(model.names) + self._weights() + [1.0] * len(model.doses)
        )
        columns = FIRST_TOTAL + len(self._units) * (1 + len(ages))
        self._infected = np.zeros(columns)
        self._infected[FIRST_TOTAL : self._main] = [
            c.infected * c.people for c in model.compartments
        ]

        self.people = np.zeros((frames, system.space.size + 2, len(self.age_edges) - 1))
        self.samples = np.zeros((len(times), columns))
        self.crests = np.zeros((frames, columns))  # the trace where each frame's infected peak
        self.seen = np.zeros((3, columns))  # see richardson.assess
        self.seen[richardson.EMPTY_UNTIL] = -1.0
        self.time = 0.0
        self.stopped = stepping.DONE
        self.scarce_from = np.inf  # when the infected first numbered less than one
        self.rebounded = False  # whether they have numbered one or more since
        self.first_frame = 0  # the first that the present fine run fills
        self._capped = False  # whether a finer run has been found to be too much work
        self._schemes: dict[float, tuple[Scheme, Array]] = {}
        self._first = resolution.first_resolution(system)
        self._begin(self._first)
        self._lasting = self.resolution  # the finest so far that can be kept up for ever

    def _weights(self) -> list[float]:
        """Find the most that one person adds to each outcome."""
        system, weights = self.system, [0.0] * len(self.system.model.outcomes)
        for each in system.space.counted:
            highest = float(system.curve(each.weight)(system.grid.ages).max())
            weights[each.outcome] = max(weights[each.outcome], highest)
        return weights

    def _scheme(self, width: float) -> tuple[Scheme, Array]:
        """Return the scheme for a width, and the people who start in its cells."""
        if width not in self._schemes:
            scheme = Scheme(self.system, width, self.ages, self.age_edges)
            self._schemes[width] = scheme, self.start.between(scheme.cells.edges)
        return self._schemes[width]

    def _age_safety(self, width: float) -> AgeSafety:
        cells = resolution.narrowest_feature(self.system) / width
        if not (cells > 1.99 or cells == 1):  # single years of age fit the cells exactly
            return UNRESOLVED
        return STEPPED if self.system.routine_doses or self.system.changes else SMOOTH

    def _begin(self, chosen: Resolution) -> None:
        """Start runs at a resolution from t = 0."""
        system, width = self.system, chosen.width
        if chosen.courant == HIGHEST_COURANT and system.fastest_rate * chosen.stride < 1.3:
            # Steps could not be that long anyway, and this makes the second companion cheaper.
            chosen = chosen._replace(courant=HIGHEST_COURANT / 2)
        self.resolution, pace = chosen, chosen.pace
        self._schemes = {w: kept for w, kept in self._schemes.items() if w in (width, 2 * width)}
        self.fine = FixedRun(*self._scheme(width), pace)
        first = self.first_frame
        self._frames = self.fine.scheme.frames(self.edges[first:], self.people[first:])
        ratio = 2.0 if 2 * pace.courant <= HIGHEST_COURANT else 0.5
        paces = () if self.draft else (pace, Pace(ratio * pace.courant, ratio * pace.stride))
        self.companions = [FixedRun(*self._scheme(2 * width), each) for each in paces]

        safety = self._age_safety(width)
        first_step = min(self._first.width, 1 / max(system.fastest_rate, 1e-9))
        warm_up = min(self._first.width / 16, first_step)
        infected = self._infected[FIRST_TOTAL : FIRST_TOTAL + len(self._units)]
        self._rule = richardson.ErrorControl(
            tolerance=float(self.tolerance),
            time_factor=1 / (1 - ratio**3),
            settled=EARLY_ROUNDS * width,
            age_safety=safety.later,
            early_safety=safety.early,
            time_safety=TIME_SAFETY_WITH_JUMPS if rates_jump(system) else TIME_SAFETY,
            warm_up=warm_up * min(self.tolerance / WARM_UP_TOLERANCE, 1.0),
            filling=np.where(infected, FIRST_STEPS * first_step, self.bin),
            compartments=self._main - FIRST_TOTAL,
            infected=infected,
            units=self._units,
        )

    @property
    def finished(self) -> bool:
        return (self.time >= self.horizon and self.time > 0) or self.stopped != stepping.DONE

    def _errors(self) -> tuple[Array, Array]:
        """Return the largest estimated errors so far over the peaks: of totals, and of bands."""
        peaks, errors, _ = self.seen[:, FIRST_TOTAL:]
        count = len(self._units)
        negligible = richardson.NEGLIGIBLE * peaks[: self._main - FIRST_TOTAL].max()
        whole = np.maximum(peaks[:count], negligible * self._units + 1e-250)
        bands = np.maximum(peaks[count:], richardson.LEAST_BAND * whole.repeat(len(self.ages)))
        return errors[:count] / whole, errors[count:] / bands

    @property
    def error(self) -> float:
        """The largest estimated error so far in a total, as a share of its peak; NaN in a draft."""
        return np.nan if self.draft else float(self._errors()[0].max())

    @property
    def band_error(self) -> float:
        """The same for the age bands, whose target is `richardson.BAND_TOLERANCE` times wider."""
        return np.nan if self.draft else float(self._errors()[1].max(initial=0.0))

    def advance(self) -> None:
        """Do one bounded piece of work; `time` stands still while finer runs catch up."""
        fine = self.fine
        if all(fine.time <= run.time for run in self.companions):
            fine.advance(self._next_stop(), self._frames)
        for run in self.companions:
            run.advance(fine.time)
        behind = min([fine, *self.companions], key=lambda run: (run.time, -run.status))
        times = fine.trace[:, TIME]
        # Up to the row before any jump at that time, which a companion may not yet have made.
        rows = min(times.searchsorted(behind.time, "right"), times.searchsorted(behind.time) + 1)
        if successor := self._accept(fine.trace[:rows]):
            self._switch(successor)
            return
        if self.time < self.horizon:
            self.stopped = behind.status
        fine.forget(times.item(rows - 1))
        for run in self.companions:
            run.forget(fine.trace.item(0, TIME))

    def _next_stop(self) -> float:
        """Choose how far to step unjudged. Work past a failure is wasted, and most come early."""
        fine, end = self.fine, max(self.horizon, stepping.SAME_TIME)
        if self.draft:
            return end
        if not (self.time or fine.time):  # the first resolution is a guess, so look at it soon
            return min(EARLY_ROUNDS * fine.scheme.width, end)
        step = min(fine.pace.stride, 1 / max(self.system.fastest_rate, 1e-9))
        cheap = step * LEAST_WORK_AT_ONCE / fine.work_per_step
        stop = max(8 * fine.time, 32 * fine.scheme.width, cheap)
        return end if end < 2 * stop else stop

    def _affordable_until(self, chosen: Resolution) -> float:
        """Return the time up to which a resolution is not too much work."""
        steps = max(self.system.fastest_rate / chosen.courant, 1 / chosen.stride)
        work = resolution.work_per_year(self.system, chosen.width, steps)
        if work <= resolution.MOST_WORK_PER_YEAR:
            return np.inf
        too_many_cells = self.system.max_age / chosen.width > resolution.MOST_CELLS
        return 0.0 if too_many_cells else resolution.MOST_WORK_IN_A_BURST / work

    def _can_afford(self, finer: Resolution, steps: int, time: float) -> bool:
        """Tell whether to refine at a time that the fine run took so many steps to reach."""
        now = self.resolution
        steps_then = steps * max(now.courant / finer.courant, now.stride / finer.stride)
        spent = steps_then * self.system.max_age / finer.width
        budget = max(resolution.MOST_WORK_IN_A_BURST, resolution.MOST_WORK_PER_YEAR * time)
        return spent <= budget and self._affordable_until(finer) > 2 * time

    def _accept(self, fine: Array) -> Resolution | None:
        """Keep these steps up to the first that fails. Returns the resolution to go on with."""
        expiry = (
            self._affordable_until(self.resolution) if self.resolution != self._lasting else np.inf
        )
        end = min(max(self.horizon, stepping.SAME_TIME), expiry)
        fine = fine[: int(fine[:, TIME].searchsorted(end)) + 1]
        first = int(fine[:, TIME].searchsorted(self.time, "right")) if self.time else 0
        if first == len(fine):
            return None
        if self.draft:
            self._keep(fine)
            return None
        corrected = np.empty((len(fine) + 3, fine.shape[1]))
        traces = fine, *(run.trace for run in self.companions)
        rule = self._rule._replace(tolerance=np.inf) if self._capped else self._rule
        passed, share_of_age = richardson.assess(*traces, rule, first, self.seen, corrected)
        if passed > first:
            self._keep(corrected[:passed])
        if passed < len(fine):
            finer = self.resolution.refined(share_of_age)
            steps = self.fine.steps - (len(self.fine.trace) - 1 - passed)
            if self._can_afford(finer, steps, fine.item(passed, TIME)):
                return finer
            self._capped = True
            return self._accept(fine)
        return self._lasting if expiry <= self.time < self.horizon else None

    def _switch(self, chosen: Resolution) -> None:
        """Let runs at another resolution take over, from the frame under way."""
        self.first_frame = max(int(self.edges.searchsorted(self.time, "right")) - 1, 0)
        self.people[self.first_frame :] = 0.0
        self._begin(chosen)
        self._capped = False
        if self._affordable_until(chosen) == np.inf:
            self._lasting = self.resolution

    def _keep(self, trace: Array) -> None:
        # A time on the seam belongs to the earlier piece, which a shorter run also has.
        first = self.reached
        fresh = max(int(trace[:, TIME].searchsorted(self.time)) - 1, 0)
        self.time = trace.item(-1, TIME)
        last = self.reached
        richardson.sample(trace, self.times[first:last], self._main, self.samples[first:last])
        trace = trace[fresh:]
        infected = trace @ self._infected
        if self.scarce_from == np.inf and infected.min() < 1:
            scarce = (infected < 1) & (infected > 0)
            # An infection that is still on its way up from nobody has not died out.
            scarce[1:] &= infected[1:] < infected[:-1]
            scarce[0] &= trace[0, TIME] == 0
            if scarce.any():
                self.scarce_from = trace.item(int(scarce.argmax()), TIME)
        if self.scarce_from < self.time and not self.rebounded:
            self.rebounded = bool((infected[trace[:, TIME] > self.scarce_from] >= 1).any())
        rising = infected[1:] > infected[:-1]
        for row in (rising[:-1] > rising[1:]).nonzero()[0] + 1:
            frame = self.edges.searchsorted(trace[row, TIME]) - 1
            if (
                0 <= frame < len(self.crests)
                and infected[row] > self.crests[frame] @ self._infected
            ):
                self.crests[frame] = trace[row]

    @property
    def reached(self) -> int:
        """How many of `times` have their final samples."""
        return int(self.times.searchsorted(self.time + stepping.SAME_TIME)) if self.time else 0

    def checkpoint(self) -> dict[str, Array]:
        """Return all that `restore` needs to carry on, in another process if need be."""
        saved = {name: getattr(self, name) for name in _ARRAYS}
        saved["numbers"] = np.array([getattr(self, name) for name in _NUMBERS], float)
        saved["resolutions"] = np.array([self.resolution, self._lasting])
        for k, run in enumerate([self.fine, *self.companions]):
            saved |= {f"run{k}_{name}": array for name, array in run.checkpoint().items()}
        return {name: array.copy() for name, array in saved.items()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name in _ARRAYS:
            setattr(self, name, np.array(saved[name]))
        for name, value in zip(_NUMBERS, saved["numbers"].tolist(), strict=True):
            setattr(self, name, type(getattr(self, name))(value))
        chosen, self._lasting = (Resolution(*each) for each in saved["resolutions"].tolist())
        self._begin(chosen)
        for k, run in enumerate([self.fine, *self.companions]):
            run.restore({name: saved[f"run{k}_{name}"] for name in run.checkpoint()})

"""A time course at one fixed resolution."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from solvers.numerics.curves import Array
from solvers.transient import richardson, stepping
from solvers.transient.rhs import Tables
from solvers.transient.tabulate import first_cohorts

WORK_PER_PIECE = 4e5  # cohort-steps, or about two milliseconds
LEAST_STEPS_PER_PIECE = 32
NO_FRAMES = stepping.Frames(np.zeros(1), 1, np.zeros((0, 0, 0)), np.zeros((0, 0)))


class FixedRun:
    """The cohorts, and the rows of their trace that are still needed. See `stepping.Pace`."""

    def __init__(self, tables: Tables, people: Array, pace: stepping.Pace) -> None:
        self.tables, self.pace = tables, pace
        self.cohorts = first_cohorts(people, tables)
        self.trace = np.zeros((0, len(people) + 4))
        self.time, self.steps, self.status = 0.0, 0, stepping.DONE
        self.work_per_step = tables.cells + tables.mixing.size / 8

    def advance(self, until: float, frames: stepping.Frames = NO_FRAMES) -> None:
        """Step towards `until`, but do no more than one piece of work."""
        if self.status != stepping.DONE:
            return
        steps = max(int(WORK_PER_PIECE / self.work_per_step), LEAST_STEPS_PER_PIECE)
        kept = max(len(self.trace) - 1, 0)
        trace = np.empty((kept + steps + 1, self.trace.shape[1]))
        trace[:kept] = self.trace[:kept]
        rows, self.status = stepping.advance(
            self.tables, self.cohorts, self.pace, until, frames, trace[kept:]
        )
        self.trace, self.steps = trace[: kept + rows], self.steps + rows - 1
        self.time = self.trace.item(-1, 0)

    def forget(self, before: float) -> None:
        """Keep only the rows that samples from `before` on depend upon."""
        above = min(int(self.trace[:, 0].searchsorted(before)), len(self.trace) - 1)
        self.trace = self.trace[max(above + 1 - richardson.STENCIL, 0) :]

    def checkpoint(self) -> dict[str, Array]:
        return {
            "state": self.cohorts.state[: len(self.cohorts.before)],
            "clock": self.cohorts.clock,
            "trace": self.trace,
            "numbers": np.array([self.time, self.steps, self.status], float),
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.cohorts.state[: len(saved["state"])] = saved["state"]
        self.cohorts.clock[:], self.trace = saved["clock"], np.array(saved["trace"])
        time, steps, status = saved["numbers"].tolist()
        self.time, self.steps, self.status = time, int(steps), int(status)

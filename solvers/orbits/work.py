"""Computations that can pause: generators that yield the work done since they last paused.

Work is counted in cohort-steps times flows, and not in seconds, so a result is the same on every
machine and however the computation is cut.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TypeVar

from solvers.numerics.pausing import pause_point

Result = TypeVar("Result")
Steps = Generator[float, None, Result]

WORK_PER_SECOND = 4e8  # roughly, on one core


class Unresolved(ArithmeticError):
    """Report that a search has failed. The message is the reason, in words for the user."""


class TooMuchWork(Unresolved):
    def __init__(self) -> None:
        super().__init__("the model is too large, or its rates too fast, for the work allowed")


def finish(steps: Steps[Result]) -> Result:
    """Run to the end. Only a `Pausable` thread may halt on the way."""
    try:
        while True:
            next(steps)
            pause_point()
    except StopIteration as end:
        result: Result = end.value
        return result


class Budget:
    """An allowance of work, which several computations share."""

    def __init__(self, seconds: float) -> None:
        self.left = seconds * WORK_PER_SECOND

    def spend_on(self, steps: Steps[Result]) -> Steps[Result]:
        """Run a computation, and raise `TooMuchWork` if the allowance ends first."""
        try:
            while self.left > 0:
                work = next(steps)
                self.left -= work
                yield work
        except StopIteration as end:
            result: Result = end.value
            return result
        raise TooMuchWork

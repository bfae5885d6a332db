"""Long work as a fixed sequence of small tasks, whoever runs them.

A task is a picklable function of no arguments that returns JSON values. What a job asks next
depends only on the answers so far, so those answers are all its state: local cores, a Dask
cluster and a dashboard that works a slice per request reach the same result.
"""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from epilexis.jobs.dask_pool import dask_mapper
from epilexis.jobs.local import Mapper, Task, local_mapper
from epilexis.jobs.options import whole_number
from epilexis.jobs.pausable import PAUSED, Pausable
from solvers.errors import InputError

Result = TypeVar("Result")
MAX_WORKERS = 1024
# What one point or sample may end in. A job reports these, and carries on.
FAILURES = InputError, ArithmeticError, np.linalg.LinAlgError


class Job(ABC, Generic[Result]):
    """A computation in rounds of independent tasks, which `run` or `resume` carries out."""

    size: int  # the number of tasks, or a guess where later ones depend on earlier ones

    @abstractmethod
    def rounds(self, answers: list[Any]) -> Iterator[Sequence[Task]]:
        """Yield lists of independent tasks. `answers` gains a list's before the next is asked."""

    @abstractmethod
    def result(self, answers: list[Any], complete: bool) -> Result:
        """Build the result from the answers so far, which may be none."""

    def share_done(self, answers: list[Any]) -> float:
        """Estimate the share of the work that is done; never 1, since `size` may be a guess."""
        return min(len(answers) / self.size, 0.99)


@dataclass(frozen=True)
class Progress(Generic[Result]):
    """What a `progress` callback gets. The callback may raise StopIteration to end the work."""

    share: float  # of the work that is done, from 0 to 1
    result: Callable[[], Result]  # call it for the result so far


Observer = Callable[[Progress[Result]], object]


def _mapper(workers: int | None, scheduler: str | None) -> AbstractContextManager[Mapper]:
    """Choose local cores or a Dask cluster."""
    if scheduler is None:
        cores = None if workers is None else whole_number(workers, "workers", 1, MAX_WORKERS)
        return local_mapper(cores)
    if workers is not None:
        raise InputError("is for local cores; a scheduler has its own. Give only one", "workers")
    return dask_mapper(scheduler)


def run(
    job: Job[Result],
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[Result] | None = None,
) -> Result:
    """Do a whole job, or as much of it as `progress` allows.

    It runs on the Dask `scheduler` if one is given, and else on `workers` local cores, by default
    all. `progress` is called after each task, and once more at the end.
    """
    answers: list[Any] = []

    def report(share: float, complete: bool) -> None:
        if progress:
            known = len(answers)
            progress(Progress(share, lambda: job.result(answers[:known], complete)))

    complete = False
    with _mapper(workers, scheduler) as mapper:
        try:
            for tasks in job.rounds(answers):
                for answer in mapper(tasks):
                    answers.append(answer)
                    report(job.share_done(answers), False)
            complete = True
            report(1.0, True)
        except StopIteration:
            pass
    return job.result(answers, complete)


class JobState(NamedTuple):
    answers: list[Any]  # all so far, in the order of their tasks
    complete: bool


def resume(job: Job[Any], known: Sequence[Any], seconds: float) -> JobState:
    """Go on from the `known` answers in this thread, for about so many seconds.

    It does at least one task or a part of a `Pausable` one, or none if `seconds` is 0.
    """
    deadline = time.perf_counter() + seconds
    answers: list[Any] = []
    for tasks in job.rounds(answers):
        for task in tasks:
            if len(answers) < len(known):
                answers.append(known[len(answers)])
                continue
            if not seconds or (len(answers) > len(known) and time.perf_counter() > deadline):
                return JobState(answers, complete=False)
            answer = task.until(deadline) if isinstance(task, Pausable) else task()
            if answer is PAUSED:
                return JobState(answers, complete=False)
            answers.append(answer)
    return JobState(answers, complete=True)

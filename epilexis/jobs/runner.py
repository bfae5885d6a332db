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
from typing import Any, Generic, TypeVar

import numpy as np

from epilexis.jobs.dask_pool import cluster
from epilexis.jobs.local import Mapper, Task, local_mapper
from epilexis.jobs.options import whole_number
from solvers.errors import InputError

Result = TypeVar("Result")
MOST_WORKERS = 1024
# What one point or sample may end in. A job reports these, and carries on.
FAILURES = InputError, ArithmeticError, np.linalg.LinAlgError


class Job(ABC, Generic[Result]):
    size: int  # the number of tasks, or a guess where later ones depend on earlier ones

    @abstractmethod
    def rounds(self, answers: list[Any]) -> Iterator[Sequence[Task]]:
        """Lists of independent tasks. `answers` gains those of each before the next is asked."""

    @abstractmethod
    def result(self, answers: list[Any], complete: bool) -> Result:
        """What is known from the first so many answers."""

    def share_done(self, answers: list[Any]) -> float:
        return min(len(answers) / self.size, 0.99)


@dataclass(frozen=True)
class Progress(Generic[Result]):
    """What a `progress` callback gets. The callback may raise StopIteration to end the work."""

    share: float  # of the work that is done, from 0 to 1
    result: Callable[[], Result]  # call it for the result so far


Observer = Callable[[Progress[Result]], object]


def _mapper(workers: int | None, scheduler: str | None) -> AbstractContextManager[Mapper]:
    if scheduler is None:
        cores = None if workers is None else whole_number(workers, "workers", 1, MOST_WORKERS)
        return local_mapper(cores)
    if workers is not None:
        raise InputError("is for local cores; a scheduler has its own. Give only one", "workers")
    return cluster(scheduler)


def run(
    job: Job[Result],
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[Result] | None = None,
) -> Result:
    """Do a whole job, or as much of it as `progress` allows."""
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


def resume(job: Job[Any], known: Sequence[Any], seconds: float) -> tuple[list[Any], bool]:
    """Go on from the `known` answers for about so long: all answers, and whether that is all."""
    deadline = time.perf_counter() + seconds
    answers: list[Any] = []
    for tasks in job.rounds(answers):
        for task in tasks:
            if len(answers) < len(known):
                answers.append(known[len(answers)])
            elif not seconds or (len(answers) > len(known) and time.perf_counter() > deadline):
                return answers, False
            else:
                answers.append(task())
    return answers, True

"""Run tasks on this machine: in the calling thread, and in a loky worker for each further core.

Unlike the workers of `multiprocessing`, loky's neither fork nor import the user's script again,
so a script needs no `__main__` guard. The caller takes tasks too, so answers come while the
workers start, and it finishes the job alone if they die or cannot be started.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

Task = Callable[[], Any]
Mapper = Callable[[Sequence[Task]], Iterator[Any]]  # yields the answers in order

START_SECONDS = 1.5  # about what a worker takes to start; less work than this does not pay for one
BATCH_SECONDS = 0.2  # of work in one message, which hides the message's cost
IDLE_SECONDS = 120  # a worker waits this long for another job
_WORKER_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # a file in the current folder must not shadow a module
}


def available_cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C and all reporting to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in 1, 2:  # a task that fails here fails again in the parent, visibly
        os.dup2(nowhere, stream)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Windows gives an orphan no new parent; it ends after IDLE_SECONDS
        threading.Thread(target=end_with_parent, daemon=True).start()


_warm = False  # in a worker: whether it has loaded the solvers


def _warm_up(task: Task) -> list[Any]:
    """Run a task only to load its code, so that no answer waits for a worker to start."""
    global _warm
    if not _warm:
        task()
        _warm = True
    return []


def _run_batch(tasks: list[Task]) -> list[Any]:
    return [task() for task in tasks]


class _Pool:
    """Shares the tasks of one job between the caller and the workers."""

    def __init__(self, cores: int | None) -> None:
        self.start_at_once = cores is not None
        self.max_workers = (cores or available_cores()) - 1
        self.executor: Any = None
        self.started = self.ready = 0  # workers
        # The indices of the tasks that each future will answer; none for a warm-up.
        self.pending: dict[Future[list[Any]], list[int]] = {}
        self.waiting: deque[int] = deque()
        self.answers: dict[int, Any] = {}
        self.durations: deque[float] = deque(maxlen=16)

    def map(self, tasks: Sequence[Task]) -> Iterator[Any]:
        """Yield the answers in the order of the tasks."""
        self.durations.clear()
        self.waiting.extend(range(len(tasks)))
        for index in range(len(tasks)):
            while index not in self.answers:
                try:
                    self._feed_workers(tasks)
                except (OSError, RuntimeError, AssertionError):
                    # No processes or semaphores, a broken pool, or a daemon that may have no child.
                    self.max_workers = self.ready = 0
                if self.waiting:
                    self._run_here(tasks)
                else:  # with a timeout, Ctrl-C also gets through on Windows
                    wait(self.pending, timeout=0.2, return_when=FIRST_COMPLETED)
                self._collect()
            yield self.answers.pop(index)

    @property
    def _task_seconds(self) -> float:
        """The lower median, which a first task that loads the kernels does not mislead."""
        return statistics.median_low(self.durations) if len(self.durations) > 1 else 0.0

    def _feed_workers(self, tasks: Sequence[Task]) -> None:
        """Grow the pool to as many workers as the waiting tasks pay for, and hand tasks out."""
        left = len(self.waiting)
        paid_for = left if self.start_at_once else int(left * self._task_seconds / START_SECONDS)
        wanted = min(self.max_workers, left - 1, paid_for)
        # loky resizes only an idle pool, so let it run dry, but only to double it or to fill it.
        if wanted > self.started and wanted >= min(2 * self.started, self.max_workers):
            if self.pending:
                return
            self._start_workers(wanted, tasks[0])
        self._submit_batches(tasks)

    def _start_workers(self, count: int, sample: Task) -> None:
        from loky import get_reusable_executor

        self.executor = get_reusable_executor(
            count,
            timeout=IDLE_SECONDS,
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
            env=_WORKER_ENVIRONMENT,
        )
        self.started, self.ready = count, 0
        for _ in range(count):
            self.pending[self.executor.submit(_warm_up, sample)] = []
        wait(self.pending, timeout=0.02)  # workers left from an earlier job answer at once
        self._collect()

    def _submit_batches(self, tasks: Sequence[Task]) -> None:
        """Keep the ready workers busy, in batches that shrink so that all finish together."""
        while self.ready and len(self.waiting) > 1:
            # A second batch in the queue feeds a worker while the caller is busy with a task.
            if sum(map(bool, self.pending.values())) >= 2 * self.ready:
                return
            fair_size = len(self.waiting) // (4 * (self.ready + 1))
            timely_size = int(BATCH_SECONDS / (self._task_seconds or BATCH_SECONDS))
            size = max(min(timely_size, fair_size), 1)
            future = self.executor.submit(_run_batch, [tasks[self.waiting[i]] for i in range(size)])
            self.pending[future] = [self.waiting.popleft() for _ in range(size)]

    def _run_here(self, tasks: Sequence[Task]) -> None:
        index, started = self.waiting.popleft(), time.perf_counter()
        self.answers[index] = tasks[index]()
        self.durations.append(time.perf_counter() - started)

    def _collect(self) -> None:
        """Take in the workers' answers. After any failure the caller does the rest itself."""
        for future in [each for each in self.pending if each.done()]:
            indices = self.pending.pop(future)
            if future.exception():
                self.waiting = deque(sorted([*indices, *self.waiting]))
                self.max_workers = self.ready = 0
            elif indices:
                self.answers.update(zip(indices, future.result(), strict=True))
            elif self.max_workers:
                self.ready += 1

    def close(self) -> None:
        """End the workers if they are still at work. Idle ones stay for the next job."""
        busy = not all(future.done() for future in self.pending)
        # A child of `multiprocessing` joins its own children at exit, before loky would end them.
        if self.executor and (busy or multiprocessing.parent_process()):
            self.executor.shutdown(kill_workers=True)


@contextmanager
def local_mapper(cores: int | None) -> Iterator[Mapper]:
    """Run tasks on so many cores; by default on all, once the work proves long enough to pay."""
    pool = _Pool(cores)
    try:
        # Threads in BLAS would compete with the workers, and round differently from them.
        with threadpool_limits(1):
            yield pool.map
    finally:
        pool.close()

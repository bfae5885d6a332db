"""Tasks on this machine: in the calling thread, and in a helper process for each further core.

Helpers are plain child interpreters that speak pickle over their pipes. Unlike the workers of
`multiprocessing` they neither fork nor import the user's script again, so a script needs no
`__main__` guard, and they end by themselves when their parent does.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from threadpoolctl import threadpool_limits

Task = Callable[[], Any]
Mapper = Callable[[Sequence[Task]], Iterator[Any]]  # yields the answers in order

START_SECONDS = 1.5  # about what a helper takes to start; less work than this does not pay for one
BATCH_SECONDS = 0.4  # a helper idles between batches, until the caller's thread lets it be fed
REST_SECONDS = 120.0  # a helper waits this long for another job


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve() -> None:
    """A helper's life: answer batches of tasks until the parent hangs up."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not reach the parent as a reply
    with suppress(EOFError, OSError):
        while True:
            pickle.dump([task() for task in pickle.load(sys.stdin.buffer)], replies)
            replies.flush()


class _Helper:
    def __init__(self) -> None:
        one_thread = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a task that fails there fails again here, visibly
            env={**os.environ, **dict.fromkeys(one_thread, "1"), "PYTHONPATH": path},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.warm = False
        self.idle = False
        self.timer: threading.Timer | None = None

    def ask(self, tasks: list[Task]) -> list[Any]:
        assert self.process.stdin and self.process.stdout
        pickle.dump(tasks, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def end(self) -> None:
        with suppress(OSError), self.process:
            self.process.kill()

    def rest(self) -> None:
        self.timer = threading.Timer(REST_SECONDS, self._retire)
        self.timer.daemon = True
        _resting.append(self)
        self.timer.start()

    def _retire(self) -> None:
        with suppress(ValueError):  # another job has taken it
            _resting.remove(self)
            self.end()


_resting: list[_Helper] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resting.clear)


def _wake() -> _Helper | None:
    with suppress(IndexError):
        helper = _resting.pop()
        assert helper.timer
        helper.timer.cancel()
        return helper
    return None


@atexit.register
def end_resting() -> None:
    while helper := _wake():
        helper.end()


class _Team:
    """The caller and its helpers take tasks from one queue, so no helper is ever essential."""

    def __init__(self, workers: int | None) -> None:
        self.eager = workers is not None
        self.most_helpers = (workers or available_cores()) - 1
        self.helpers: list[_Helper] = []
        self.changed = threading.Condition()
        self.waiting: deque[tuple[int, Task]] = deque()
        self.answers: dict[int, Any] = {}
        self.durations: deque[float] = deque(maxlen=16)
        self.closed = False

    @property
    def _task_seconds(self) -> float:
        """The lower median, which a first task that loads the kernels does not mislead."""
        recent = sorted(self.durations)
        return recent[(len(recent) - 1) // 2] if len(recent) > 1 else 0.0

    def map(self, tasks: Sequence[Task]) -> Iterator[Any]:
        with self.changed:
            self.durations.clear()
            self.waiting.extend(enumerate(tasks))
            self.changed.notify_all()
        for index in range(len(tasks)):
            while index not in self.answers:
                self._recruit(tasks[0])
                self._work_towards(index)
            yield self.answers.pop(index)

    def _work_towards(self, wanted: int) -> None:
        with self.changed:
            if not self.waiting:
                # With a timeout, Ctrl-C also gets through on Windows.
                self.changed.wait_for(lambda: wanted in self.answers or self.waiting, 0.2)
                return
            index, task = self.waiting.popleft()
        started = time.perf_counter()
        answer = task()
        with self.changed:
            self.answers[index] = answer
            self.durations.append(time.perf_counter() - started)

    def _recruit(self, rehearsal: Task) -> None:
        left = len(self.waiting)
        worthwhile = left if self.eager else int(left * self._task_seconds / START_SECONDS)
        while len(self.helpers) < min(self.most_helpers, left - 1):
            try:
                helper = _wake() or (_Helper() if len(self.helpers) < worthwhile else None)
            except OSError:  # no more processes to be had
                self.most_helpers, helper = len(self.helpers), None
            if helper is None:
                return
            self.helpers.append(helper)
            threading.Thread(target=self._feed, args=(helper, rehearsal), daemon=True).start()

    def _take(self) -> list[tuple[int, Task]]:
        """Enough to hide the cost of a message, and few enough that all finish together."""
        quick = int(BATCH_SECONDS / (self._task_seconds or BATCH_SECONDS))
        fair = len(self.waiting) // (2 * len(self.helpers) + 2)
        return [self.waiting.popleft() for _ in range(max(min(quick, fair), 1))]

    def _feed(self, helper: _Helper, rehearsal: Task) -> None:
        batch: list[tuple[int, Task]] = []
        try:
            if not helper.warm:  # nobody should wait for a task while the helper loads its code
                helper.ask([rehearsal])
                helper.warm = True
            replies: list[Any] = []
            while True:
                with self.changed:
                    self.answers.update(zip((index for index, _ in batch), replies, strict=True))
                    self.changed.notify_all()
                    helper.idle = not self.closed
                    self.changed.wait_for(lambda: self.waiting or self.closed)
                    if self.closed:
                        return
                    helper.idle, batch = False, self._take()
                replies = helper.ask([task for _, task in batch])
        except (OSError, EOFError, ValueError, pickle.PickleError):  # the helper is gone
            with self.changed:
                self.waiting.extendleft(reversed(batch))
                self.changed.notify_all()

    def close(self, keep: bool) -> None:
        with self.changed:
            self.closed = True
            self.changed.notify_all()
            kept = [helper for helper in self.helpers if keep and helper.idle]
        for helper in self.helpers:
            if helper in kept:
                helper.idle = False
                helper.rest()
            else:
                helper.end()


@contextmanager
def cores(workers: int | None) -> Iterator[Mapper]:
    """So many cores; by default all, once the work has proved long enough to pay for them."""
    team, finished = _Team(workers), False
    try:
        # Threads in BLAS would compete with the helpers, and round differently from them.
        with threadpool_limits(1):
            yield team.map
        finished = True
    finally:
        team.close(keep=finished)

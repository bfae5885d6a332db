"""Results for the page, from this process's memory, the shared cache, or the solvers.

A time course is computed a slice at a time. Between slices its checkpoint lies in the cache, so
the next request may reach any worker, and a run that nobody asks for costs nothing.
"""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from components.caching import cache
from components.caching.lru import LRUStore
from epilexis.results.analysis import Analysis, analyse
from epilexis.results.time_course import Run, TimeCourse
from epilexis.scenarios.scenario import Scenario, canonical

KEPT_IN_MEMORY = 16  # runs, and analyses


@dataclass(eq=False)
class _Stream:
    run: Run
    slices: int = 0  # tells which of two copies of a run is further on
    whole: TimeCourse | None = None

    def catch_up(self, checkpoint: bytes) -> None:
        with np.load(io.BytesIO(checkpoint), allow_pickle=False) as arrays:
            if (slices := int(arrays["slices"])) > self.slices:
                self.run.simulation.restore(arrays)
                self.slices = slices

    def advance(self, seconds: float) -> bytes:
        self.run.advance(seconds)
        self.slices += 1
        checkpoint = io.BytesIO()
        arrays: dict[str, Any] = self.run.simulation.checkpoint()
        np.savez(checkpoint, slices=self.slices, **arrays)
        return checkpoint.getvalue()


# An unfinished stream is taken out while a thread advances it, so no two threads share one.
_streams: LRUStore[Scenario, _Stream] = LRUStore(KEPT_IN_MEMORY)


def advanced(scenario: Scenario, seconds: float) -> tuple[Run, TimeCourse, float]:
    """Work on the time course for about so long; gives the run, its course and its progress."""
    stream = _streams.take(scenario, leave_if=lambda each: each.whole)
    if stream and stream.whole:
        return stream.run, stream.whole, 1.0
    stream = stream or _Stream(Run(scenario, lenient=True))
    run, key = stream.run, cache.key("course", canonical(scenario))
    if checkpoint := cache.get(key):
        stream.catch_up(checkpoint)
    if seconds and not run.finished:
        cache.put(key, stream.advance(seconds))
    course = run.course(with_crests=True)
    stream.whole = course if run.finished else None
    progress = 1.0 if run.finished else min(run.progress, 0.999)
    _streams.put(scenario, stream)
    return run, course, progress


@lru_cache(maxsize=KEPT_IN_MEMORY)
def analysis(scenario: Scenario, position: float) -> Analysis:
    return analyse(scenario, position=position)


def remembered(key: str, compute: Callable[[], Any] | None) -> Any:
    """A JSON value from the cache, or else computed and stored; None if there is no `compute`."""
    if (saved := cache.get(key)) is not None:
        return json.loads(saved)
    if compute is None:
        return None
    value = compute()
    cache.put(key, json.dumps(value).encode())
    return value

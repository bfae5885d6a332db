"""Results for the page, from this process's memory, the shared cache, or the solvers.

A time course is computed a slice at a time. Between slices its checkpoint lies in the cache, so
the next request may reach any worker, and a run that nobody asks for costs nothing.
"""

import io
import json
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from components.caching import cache
from components.caching.lru import LRUStore
from epilexis.results.analysis import Analysis, analyse
from epilexis.results.run import Run
from epilexis.results.time_course import TimeCourse, course_of
from epilexis.scenarios.scenario import Scenario, canonical
from solvers.numerics.pausing import Pausable

Value = TypeVar("Value")
AnyRun = TypeVar("AnyRun", bound=Run)
KEPT_IN_MEMORY = 16  # runs, and analyses


@dataclass(eq=False)
class _SlicedRun:
    """A run that advances by one slice for each request."""

    run: Run
    slices: int = 0  # tells which of two copies of a run is further on
    whole: TimeCourse | None = None

    def catch_up(self, checkpoint: bytes) -> None:
        """Restore the checkpoint if another worker has taken the run further."""
        with np.load(io.BytesIO(checkpoint), allow_pickle=False) as arrays:
            if (slices := int(arrays["slices"])) > self.slices:
                self.run.simulation.restore(arrays)
                self.slices = slices

    def advance(self, seconds: float) -> bytes:
        """Work for about so long, and return the new checkpoint."""
        self.run.advance(seconds)
        self.slices += 1
        checkpoint = io.BytesIO()
        arrays: dict[str, Any] = self.run.simulation.checkpoint()
        np.savez(checkpoint, slices=self.slices, **arrays)
        return checkpoint.getvalue()

    def resume(self, key: str, seconds: float) -> None:
        """Go on from the checkpoint under this key, and leave the next one there."""
        if checkpoint := cache.get(key):
            self.catch_up(checkpoint)
        if seconds and not self.run.finished:
            cache.put(key, self.advance(seconds))


# An unfinished run is taken out while a thread advances it, so no two threads share one.
_runs: LRUStore[Scenario, _SlicedRun] = LRUStore(KEPT_IN_MEMORY)
_other_runs: LRUStore[Hashable, _SlicedRun] = LRUStore(KEPT_IN_MEMORY // 2)
_zooms: LRUStore[Hashable, TimeCourse] = LRUStore(KEPT_IN_MEMORY // 2)


class CourseSoFar(NamedTuple):
    run: Run
    course: TimeCourse
    progress: float  # from 0, and 1 only when the run has ended


def advance_course(scenario: Scenario, seconds: float) -> CourseSoFar:
    """Work on the time course for about so long, from as far as any worker has come."""
    sliced = _runs.take(scenario, leave_if=lambda each: each.whole)
    if sliced and sliced.whole:
        return CourseSoFar(sliced.run, sliced.whole, 1.0)
    sliced = sliced or _SlicedRun(Run(scenario, lenient=True))
    run = sliced.run
    sliced.resume(cache.key("course", canonical(scenario)), seconds)
    course = course_of(run, with_crests=True)
    sliced.whole = course if run.finished else None
    progress = 1.0 if run.finished else min(run.progress, 0.999)
    _runs.put(scenario, sliced)
    return CourseSoFar(run, course, progress)


def advance_run(
    kind: type[AnyRun], scenario: Scenario, settings: tuple[Any, ...], seconds: float, draft: bool
) -> tuple[AnyRun | None, float]:
    """Work on `kind(scenario, *settings)` for about so long; give it once whole, and its progress.

    A draft stays in this process, where a baseline's is used again for each frame of a drag.
    """
    key: tuple[Any, ...] = kind, scenario, settings, draft
    sliced = _other_runs.take(key, leave_if=lambda each: each.run.finished)
    sliced = sliced or _SlicedRun(kind(scenario, *settings, draft=draft))  # type: ignore[misc]
    run = cast(AnyRun, sliced.run)
    if draft:
        run.advance(seconds)
    elif not run.finished:
        sliced.resume(cache.key(kind.__name__, canonical(scenario), json.dumps(settings)), seconds)
    found = run if run.finished else None, min(run.progress, 0.999)
    _other_runs.put(key, sliced)
    return found


def whole_course(scenario: Scenario) -> TimeCourse | None:
    """Give the finished run, if this process has it."""
    sliced = _runs.get(scenario)
    return sliced.whole if sliced else None


def draft_course(scenario: Scenario, seconds: float) -> CourseSoFar:
    """Work on a draft for about so long. Nothing is kept, since the slider has moved on."""
    run = Run(scenario, lenient=True, draft=True)
    run.advance(seconds)
    progress = 1.0 if run.finished else min(run.progress, 0.999)
    return CourseSoFar(run, course_of(run, with_crests=True), progress)


def zoomed_course(key: Hashable, zoom: Callable[[], TimeCourse] | None) -> TimeCourse | None:
    """Fetch a recent zoom of a course, or make and keep it; None without a `zoom`."""
    found = _zooms.get(key)
    if found is None and zoom:
        _zooms.put(key, found := zoom())
    return found


@lru_cache(maxsize=KEPT_IN_MEMORY)
def analysis(scenario: Scenario) -> Analysis:
    """Analyse a scenario, or reuse a recent analysis. Read only its thresholds, which are quick."""
    return analyse(scenario)


class _Inquiry:
    """Slow work without checkpoints, which ends when it leaves the store."""

    def __init__(self, compute: Callable[..., Any], arguments: tuple[Hashable, ...]) -> None:
        self.work = Pausable(lambda: compute(*arguments))
        weakref.finalize(self, self.work.drop)


_inquiries: LRUStore[tuple[Any, ...], _Inquiry] = LRUStore(4 * KEPT_IN_MEMORY)


def advance_work(
    compute: Callable[..., Value], arguments: tuple[Hashable, ...], seconds: float
) -> Value | None:
    """Work on `compute(*arguments)` for about so long; return its value once there is one.

    Paused work cannot be saved, so each worker process has its own.
    """
    key = compute, arguments
    inquiry = _inquiries.get(key) or _Inquiry(*key)
    _inquiries.put(key, inquiry)
    return inquiry.work.result() if inquiry.work.advance(seconds) else None


def _analysed(read: Callable[[Analysis], Value], scenario: Scenario, position: float) -> Value:
    # An analysis of its own, since another thread must not meet a search that is paused.
    return read(analyse(scenario, position=position))


def advance_analysis(
    read: Callable[[Analysis], Value], scenario: Scenario, position: float, seconds: float
) -> Value | None:
    """Work on `read(analysis)` for about so long; return its value once there is one."""
    return advance_work(_analysed, (read, scenario, position), seconds)


def remembered(key: str, compute: Callable[[], Any] | None) -> Any:
    """Fetch a JSON value from the cache, or compute and store it. None stands for not yet known."""
    if (saved := cache.get(key)) is not None:
        return json.loads(saved)
    if (value := compute() if compute else None) is not None:
        cache.put(key, json.dumps(value).encode())
    return value

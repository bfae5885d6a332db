"""Results for the page, from this process's memory, the shared cache, or the solvers.

A time course is computed a slice at a time. Between slices its checkpoint lies in the cache, so
the next request may reach any worker, and a run that nobody asks for costs nothing.
"""

import io
import json
import threading
from collections import OrderedDict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from components import cache
from epilexis.analysis import Analysis, analyse
from epilexis.course import Run, TimeCourse
from epilexis.scenario import Scenario, canonical

RUNS_IN_MEMORY = 8

# A run is taken out while a thread advances it, so no two threads ever share one.
_runs: OrderedDict[Scenario, Run] = OrderedDict()
_lock = threading.Lock()


def _checkpoint(run: Run) -> bytes:
    content = io.BytesIO()
    arrays: dict[str, Any] = run.simulation.checkpoint()
    np.savez(content, **arrays)
    return content.getvalue()


def advanced(scenario: Scenario, seconds: float) -> tuple[Run, TimeCourse, float]:
    """Work on the time course for about so long; gives the run, its course and its progress."""
    with _lock:
        run = _runs.pop(scenario, None)
    run = run or Run(scenario, lenient=True)
    key = cache.key("course", canonical(scenario))
    if not run.finished and (saved := cache.get(key)):
        with np.load(io.BytesIO(saved), allow_pickle=False) as arrays:
            run.simulation.restore(arrays)
    if not run.finished and seconds:
        run.advance(seconds)
        cache.put(key, _checkpoint(run))
    course = run.course(with_crests=True)
    progress = 1.0 if run.finished else min(run.progress, 0.999)
    with _lock:
        _runs[scenario] = run
        while len(_runs) > RUNS_IN_MEMORY:
            _runs.popitem(last=False)
    return run, course, progress


@lru_cache(maxsize=8)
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

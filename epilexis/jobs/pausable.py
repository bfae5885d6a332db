"""Tasks that are too long for one slice of a request, and can pause between its requests.

A paused task lives in this process only. Another worker starts it afresh, and whichever ends
first gives the answer to all, so slices stay short however many workers take turns.
"""

from __future__ import annotations

import atexit
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solvers.orbits.work import Steps, finish

MOST_PAUSED = 16
PAUSED: Any = object()  # in place of an answer

_paused: OrderedDict[Pausable, Steps[Any]] = OrderedDict()
_lock = threading.Lock()
atexit.register(_paused.clear)  # closing a generator needs the globals of its module


@dataclass(frozen=True)
class Pausable:
    """The task of running `steps(*arguments)` to its end. The arguments must be hashable."""

    steps: Callable[..., Steps[Any]]
    arguments: tuple[Any, ...]

    def __call__(self) -> Any:
        return finish(self.steps(*self.arguments))

    def until(self, deadline: float) -> Any:
        """Carry on until this `time.perf_counter()`. Returns the answer, or else PAUSED."""
        with _lock:
            steps = _paused.pop(self, None) or self.steps(*self.arguments)
        try:
            next(steps)
            while time.perf_counter() < deadline:
                next(steps)
        except StopIteration as end:
            return end.value
        with _lock:
            _paused[self] = steps
            if len(_paused) > MOST_PAUSED:
                _paused.popitem(last=False)
        return PAUSED

"""Work that runs only while someone waits for it.

A search for equilibria or roots is deep recursion with no natural checkpoint. So it runs in a
thread of its own, which halts at the next `pause_point` once its time is up, and ends there if
nobody comes back. The result does not depend on where it paused.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Result = TypeVar("Result")
PATIENCE = 60.0  # seconds for which paused work waits to be resumed

_current = threading.local()


class _Abandoned(BaseException):
    """Unwinds paused work; no `except Exception` on the way may hold it up."""


def pause_point() -> None:
    """Let pausable work halt here. Anywhere else this does nothing."""
    if work := getattr(_current, "work", None):
        work.halt_if_due()


class Pausable(Generic[Result]):
    """A computation that advances only during calls of `advance`, from any thread."""

    def __init__(self, compute: Callable[[], Result]) -> None:
        self._compute, self._outcome = compute, Future[Result]()
        self._changed = threading.Condition()
        self._deadline, self._running, self._halted, self._dropped = 0.0, False, False, False

    @property
    def finished(self) -> bool:
        return self._outcome.done()

    def result(self) -> Result:
        """Return what the finished computation gave, or raise what it raised."""
        return self._outcome.result(timeout=0)

    def advance(self, seconds: float) -> bool:
        """Work until finished, or to the first pause point after so many seconds."""
        with self._changed:
            if seconds > 0 and not self.finished:
                self._deadline = max(self._deadline, time.perf_counter() + seconds)
                self._halted = False
                if not self._running:  # also after it was given up: it then starts again
                    self._running = True
                    threading.Thread(target=self._run, daemon=True).start()
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._halted or not self._running)
            return self.finished

    def drop(self) -> None:
        """End the work at its next pause, so that its thread and its memory are freed."""
        with self._changed:
            self._dropped = True
            self._changed.notify_all()

    def halt_if_due(self) -> None:
        if time.perf_counter() < self._deadline:
            return
        with self._changed:
            self._halted = True
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._halted or self._dropped, PATIENCE)
            if self._halted:
                raise _Abandoned

    def _run(self) -> None:
        _current.work = self
        try:
            self._outcome.set_result(self._compute())
        except _Abandoned:
            pass
        except Exception as error:
            self._outcome.set_exception(error)
        finally:
            with self._changed:
                self._running = False
                self._changed.notify_all()

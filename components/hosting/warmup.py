"""Load every kernel before the first page is served, compiling those that are not cached yet.

`python -m components.hosting.warmup` does only that.
"""

import gc
import os
import subprocess
import sys
from typing import Any

import numpy as np
from numba.core import event

from epilexis.results.analysis import analyse
from epilexis.results.run import Run
from epilexis.results.time_course import course_of
from epilexis.scenarios.presets import DEFAULTS, preset
from epilexis.server.serving import IMPORT_ROOT
from solvers.orbits.ageing import AgeingOnCells

COMPILING = "Compiling the solvers for this machine, which later starts skip…"


def _analyse_each() -> None:
    for name in DEFAULTS.values():
        analyse(preset(name)).to_dict()
    # The one kernel that only seasons need, on a single cell: a yearly cycle would take a second.
    AgeingOnCells(np.ones((1, 1, 1)), np.arange(2.0)).summed(np.ones((1, 1)))


class _ColdStart(event.Listener):
    """Hears Numba compile, which it does only for a kernel that it cannot load."""

    def __init__(self) -> None:
        self.cold = False

    def on_start(self, _: Any) -> None:
        if not self.cold:
            print(COMPILING, file=sys.stderr)
            gc.enable()  # the compiler does make garbage
        self.cold = True

    def on_end(self, _: Any) -> None:
        pass


def _step_each(runs: list[Run]) -> None:
    for run in runs:
        run.advance(0)
        course_of(run)


def warm() -> None:
    with event.install_listener("numba:compile", start := _ColdStart()):
        runs = [Run(preset(name)) for name in DEFAULTS.values()]  # both halves need these kernels
        if start.cold and (os.cpu_count() or 1) > 1:
            # Numba compiles on one core, so another process does the second half meanwhile and
            # leaves it in the cache. Should it fail, this one compiles that too.
            script = f"from {__spec__.name} import _analyse_each; _analyse_each()"
            with subprocess.Popen(
                [sys.executable, "-c", script], cwd=IMPORT_ROOT, stderr=subprocess.DEVNULL
            ):
                _step_each(runs)
        else:
            _step_each(runs)
        _analyse_each()


if __name__ == "__main__":
    warm()

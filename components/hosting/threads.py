"""Keeping one request's work from holding up the other threads of its worker."""

import gc
import sys

from threadpoolctl import threadpool_limits


def keep_apart() -> None:
    """Call once the solvers are loaded."""
    threadpool_limits(1)  # also where NumPy was imported before the environment could say so
    gc.freeze()  # a full collection stops every thread, so spare it all that is loaded by now
    gc.enable()
    # A request takes the GIL back after each kernel, and waits this long if another is in Python.
    sys.setswitchinterval(0.001)

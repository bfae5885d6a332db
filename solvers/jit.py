"""How kernels are compiled.

They are serial and release the GIL: Numba's own threads do not survive a fork. Numba's cache
misses edits to a callee in another file, so kernels call only their own file and `lanes`.
"""

from collections.abc import Callable
from typing import Any

import numba

# Enough freedom to vectorise sums, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only install with no NUMBA_CACHE_DIR compiles at each start
        return numba.njit(**_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Any:
    """A kernel that only other kernels call and that allocates nothing.

    It goes without reference counts, which would cost more than a short loop does.
    """
    return numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )

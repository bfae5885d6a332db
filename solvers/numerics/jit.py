"""How kernels are compiled.

They are serial and release the GIL: Numba's own threads do not survive a fork.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache

_compiler: Any = numba.njit
# Enough freedom to vectorise sums, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
HELPER_OPTIONS: Any = _OPTIONS | {
    "forceinline": True,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source files and the constants that go into a kernel, through all that it calls."""
    seen.add(function)
    yield Path(inspect.getfile(function)).read_bytes()
    names, known = function.__code__.co_names, function.__globals__
    values = [known[name] for name in names if name in known]
    for module in [each for each in values if isinstance(each, ModuleType)]:
        values += [vars(module)[name] for name in names if name in vars(module)]
    for value in values:
        callee = getattr(value, "py_func", None) or getattr(value, "_defn", None)
        if callee and callee not in seen:
            yield from _ingredients(callee, seen)
        elif isinstance(value, np.ndarray):
            # The last bits of what LAPACK computed depend on its number of threads.
            yield (value.round(9) + 0).tobytes()
        elif isinstance(value, int | float | tuple):
            yield repr(value).encode()


def fingerprint(function: Callable[..., Any]) -> str:
    parts = [Path(__file__).read_bytes(), *_ingredients(function, set())]
    return hashlib.sha256(b"".join(parts)).hexdigest()


class _Cache(FunctionCache):
    """Numba's own key misses an edit to a callee or a constant in another file."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), fingerprint(self._py_func)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next start some time, and nothing else
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Any:
    compiled = _compiler(**_OPTIONS)(function)
    # A read-only install with no NUMBA_CACHE_DIR compiles at each start.
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return compiled


def helper(function: Callable[..., Any]) -> Any:
    """A kernel that only other kernels call and that allocates nothing.

    It is inlined and goes without reference counts: either cost would outweigh a short loop.
    """
    return _compiler(**HELPER_OPTIONS)(function)

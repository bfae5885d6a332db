"""Arithmetic for kernels that serve both plain floats and LANES complex numbers at once.

A work array with one axis holds floats. One of the shape (1, slots · SLOT) holds each complex
number as LANES real parts and then LANES imaginary parts. Numba picks the operations by type, so
the same kernel is compiled once for each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from solvers.numerics.curves import Array
from solvers.numerics.jit import HELPER_OPTIONS, kernel
from solvers.numerics.simd import LANES, load, spread, store

SLOT = 2 * LANES
NEGLIGIBLE = 1e-200  # smaller values become zero, because denormals are slow


def _or_on_lanes(on_lanes: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Use `on_lanes` in place of the decorated function, unless its first argument is real."""

    def register(on_floats: Callable[..., Any]) -> Any:
        def choose(*arguments: Any) -> Callable[..., Any]:
            first = arguments[0]
            is_real = isinstance(first, types.Float) or getattr(first, "ndim", 0) == 1
            return on_floats if is_real else on_lanes

        overload(on_floats, jit_options=HELPER_OPTIONS, strict=False)(choose)
        on_floats._defn = on_lanes  # type: ignore[attr-defined]  # for the cache's fingerprint
        return on_floats

    return register


def _get(work: Array, slot: int) -> Any:
    return load(work, 0, slot * SLOT), load(work, 0, slot * SLOT + LANES)


@_or_on_lanes(_get)
def get(work: Array, slot: int) -> Any:
    return work[slot]


def _put(work: Array, slot: int, value: Any) -> None:
    store(work, 0, slot * SLOT, value[0])
    store(work, 0, slot * SLOT + LANES, value[1])


@_or_on_lanes(_put)
def put(work: Array, slot: int, value: Any) -> None:
    work[slot] = value


@_or_on_lanes(lambda work, value: (spread(value), spread(0.0)))
def number(work: Array, value: float) -> Any:
    """Make a real value into a number of the kind that `work` holds."""
    return value


@_or_on_lanes(lambda a, b: (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]))
def times(a: Any, b: Any) -> Any:
    return a * b


def _minus_product(c: Any, a: Any, b: Any) -> Any:
    return c[0] - a[0] * b[0] + a[1] * b[1], c[1] - a[0] * b[1] - a[1] * b[0]


@_or_on_lanes(_minus_product)
def minus_product(c: Any, a: Any, b: Any) -> Any:
    return c - a * b


@_or_on_lanes(lambda c, factor, a: (c[0] + factor * a[0], c[1] + factor * a[1]))
def plus_multiple(c: Any, factor: float, a: Any) -> Any:
    return c + factor * a


def _reciprocal(a: Any) -> Any:
    scale = 1.0 / (a[0] * a[0] + a[1] * a[1])
    return a[0] * scale, (0.0 - a[1]) * scale


@_or_on_lanes(_reciprocal)
def reciprocal(a: Any) -> Any:
    return 1.0 / a


@_or_on_lanes(lambda a: (a[0] + NEGLIGIBLE - NEGLIGIBLE, a[1] + NEGLIGIBLE - NEGLIGIBLE))
def flushed(a: Any) -> Any:
    return a if abs(a) > NEGLIGIBLE else 0.0


@kernel
def complex_lanes(slots: int) -> Array:
    """Allocate zeros that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(slots * SLOT + 8)
    skip = -(np.int64(raw.ctypes.data) // 8) % 8
    return raw[skip : skip + slots * SLOT].reshape(1, slots * SLOT)

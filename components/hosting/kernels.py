"""Kernels for a read-only install. The Dockerfile names this in NUMBA_CACHE_LOCATOR_CLASSES."""

from contextlib import suppress

from numba.core.caching import InTreeCacheLocator


class BesideTheSource(InTreeCacheLocator):
    """Numba's own locators will not even read from a folder that they cannot write to."""

    def ensure_cache_path(self) -> None:
        with suppress(OSError):
            super().ensure_cache_path()

"""A cached property that takes no lock.

In Python 3.11 `functools.cached_property` has one lock for all instances of a class, so one
person's slow analysis would stop everyone's in a threaded server. Python 3.12 dropped the lock.
Without it two threads may both compute a value, which is harmless for a pure function.
"""

import functools
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Compute an attribute when it is first read, and keep it in the instance."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


__all__ = ["cached_property"]

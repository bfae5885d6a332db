import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from solvers.numerics.lazy import cached_property


@dataclass(frozen=True)
class Slow:
    both_inside: threading.Barrier

    @cached_property
    def value(self):
        self.both_inside.wait(10)
        return object()


def test_two_instances_compute_at_once_and_each_only_once():
    barrier = threading.Barrier(2)
    pair = Slow(barrier), Slow(barrier)
    with ThreadPoolExecutor(2) as threads:
        values = list(threads.map(lambda each: each.value, pair))
    assert values[0] is not values[1] and values == [each.value for each in pair]

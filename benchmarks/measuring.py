"""Timing two things fairly against each other, and printing the result."""

from __future__ import annotations

import statistics
import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import forget_systems

Work = Callable[[], Any]
TURN = 0.05  # seconds for which quick work is repeated before the next has its turn


def afresh(scenario: Scenario, *functions: Callable[[Scenario], Any]) -> Work:
    """The functions on a scenario of which nothing is remembered from the last time."""

    def work() -> None:
        forget_systems()
        for function in functions:
            function(scenario)

    return work


def seconds(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def medians(*works: Work, rounds: int = 5) -> list[float]:
    """Median seconds of each, warm. They take turns, so that a busy moment slows them alike."""
    samples = [[seconds(work)] for work in works]
    for _ in range(rounds):
        for work, times in zip(works, samples, strict=True):
            times += [seconds(work) for _ in range(max(int(TURN / times[-1]), 1))]
    return [statistics.median(times[1:]) for times in samples]


def peak_memory(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def duration(value: float) -> str:
    return f"{_rounded(value)} s" if value >= 1 else f"{_rounded(1000 * value)} ms"


def ratio(value: float) -> str:
    return f"{_rounded(value)}×"


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)

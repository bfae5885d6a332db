"""A classroom on one server: `python -m benchmarks.load [--students 30] [--seconds 120]`.

Each student drags a different slider for two seconds, as the page does: one request in flight,
then a draft of the latest value. They let go, wait for the whole result, and look at it for up to
three seconds. Afterwards, so as not to take the cores from the server, every reply is compared
with the solver called directly. The exit status is 1 after an error, a wrong reply or growing
memory.
"""

import argparse
import hashlib
import random
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from itertools import cycle, islice, zip_longest
from typing import Any

import numpy as np
import psutil

import epilexis
from epilexis import Scenario
from epilexis.plots.course_figures import Window, finer
from epilexis.results.run import Run
from epilexis.results.time_course import TimeCourse, course_of
from epilexis.scenarios.presets import DEFAULTS
from epilexis.scenarios.scenario import spec_of
from epilexis.text.outlook import foresee
from tests import servers
from tests.deployment import client

WORKERS = 2
DRAG_SECONDS, LONGEST_LOOK = 2.0, 3.0
PAINT_SECONDS = 0.1  # that a browser spends on a reply
POSITIONS = 200  # of a slider, from half the preset's value to twice it
MOST_GROWTH = 1.1  # of memory, from the third quarter of the run to the last


@dataclass(frozen=True)
class Slider:
    preset: Scenario
    parameter: str

    def at(self, position: float) -> Scenario:
        return self.preset.scaled(self.parameter, 2 ** (2 * round(position) / POSITIONS - 1))


@dataclass(frozen=True)
class Seen:
    """What is kept of a reply. The heatmap is a hash, because thousands would fill the memory."""

    scenario: Scenario
    seconds: float
    dragging: bool
    whole: bool
    cells: tuple[int, ...]  # ages and frames
    window: Window
    heatmap: bytes
    thresholds: dict[str, float | None]
    verdict: str | None

    @classmethod
    def of(cls, reply: Any, scenario: Scenario, seconds: float, dragging: bool) -> "Seen":
        if "error" in reply:
            raise ValueError(reply["error"]["reason"])
        whole, shown = "progress" not in reply, client.heatmap(reply)
        numbers = client.thresholds(reply), client.verdict(reply)
        cells = shown.shape, client.window(reply), _digest(shown)
        return cls(scenario, seconds, dragging, whole, *cells, *numbers)


@dataclass
class Lesson:
    replies: list[Seen] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    megabytes: list[float] = field(default_factory=list)  # of the server, each second

    @property
    def memory_by_quarter(self) -> list[float]:
        return [float(np.median(part)) for part in np.array_split(self.megabytes, 4)]


def sliders() -> list[Slider]:
    """Those of the five models' default presets, a model at a time."""
    by_model = [
        [
            Slider(preset, each.name)
            for each in spec.in_use
            if each.kind != "share" and spec.parameters[each.name].peak(preset.max_age)
        ]
        for preset in map(epilexis.preset, DEFAULTS.values())
        for spec in [spec_of(preset)]
    ]
    return [slider for row in zip_longest(*by_model) for slider in row if slider]


def _digest(values: np.ndarray) -> bytes:
    return hashlib.sha256(values.astype("f4").tobytes()).digest()


def _study(url: str, slider: Slider, seed: int, deadline: float, lesson: Lesson) -> None:
    rng, tab, structure, memory = random.Random(seed), client.Tab(url), "", {}

    def ask(scenario: Scenario, dragging: bool) -> bool:
        """Whether there is more to come."""
        nonlocal structure, memory
        start = time.perf_counter()
        hand = {"draft": dragging, "dragging": dragging, "continuing": not dragging}
        try:
            reply = tab.ask(scenario, **hand, structure=structure, memory=memory)
            lesson.replies.append(Seen.of(reply, scenario, time.perf_counter() - start, dragging))
        except Exception as error:
            lesson.errors.append(f"{slider.preset.model} {slider.parameter}: {error!r}")
            reply = {}
        structure = reply.get("structure", structure)  # or the side panel would be sent again
        memory = reply.get("memory", memory)
        # In a drag, the page paints one reply while it waits for the next.
        time.sleep(max(PAINT_SECONDS - dragging * (time.perf_counter() - start), 0))
        return "progress" in reply

    position = POSITIONS / 2
    while time.monotonic() + (look := rng.uniform(0, LONGEST_LOOK)) < deadline:
        time.sleep(look)
        start, origin, target = time.monotonic(), position, rng.uniform(0, POSITIONS)
        share = 0.0
        while share < 1:
            share = min((time.monotonic() - start) / DRAG_SECONDS, 1.0)
            position = origin + share * (target - origin)
            ask(slider.at(position), dragging=True)
        more = True
        while more and time.monotonic() < deadline:
            more = ask(slider.at(position), dragging=False)


def _megabytes(server: psutil.Process) -> float:
    """Pages that the workers share count once, where the system can tell."""
    usage = [each.memory_full_info() for each in (server, *server.children())]
    return sum(getattr(each, "pss", each.rss) for each in usage) / 1e6


def teach(students: int, seconds: float, together: bool = True) -> Lesson:
    """On a new server with an empty cache. Students who are not `together` take turns."""
    lesson, share = Lesson(), seconds if together else seconds / students
    with (
        servers.dashboard(EPILEXIS_WORKERS=WORKERS) as server,
        ThreadPoolExecutor(students if together else 1) as pool,
    ):

        def student(seed: int, slider: Slider) -> None:
            _study(server.url, slider, seed, time.monotonic() + share, lesson)

        chosen = enumerate(islice(cycle(sliders()), students))
        studying = [pool.submit(student, *each) for each in chosen]
        while wait(studying, timeout=1).not_done:
            lesson.megabytes.append(_megabytes(psutil.Process(server.process.pid)))
        for each in studying:
            each.result()
    return lesson


def _cells_for(seen: Seen, course: TimeCourse) -> np.ndarray:
    """Give the cells that a reply should have had."""
    ages, frames = seen.cells
    if not seen.dragging and frames == len(course.time_edges) - 1:
        # Finer cells come with the last reply, or earlier if the verdict is still being sought.
        cells = finer(course, seen.window).density["I"]
        if seen.whole or cells.shape == seen.cells:
            return cells
    if not seen.whole and frames < len(course.time_edges) - 1:  # these are not yet checked
        course = replace(course, time_edges=course.time_edges[: frames + 1])
    return course.density["I"][: ages if seen.dragging or not frames else None]


def wrong_replies(replies: list[Seen]) -> int:
    """Count the replies that differ from the direct result, bit for bit.

    A draft is compared with a direct draft, and has only the ages on screen. A reply that is not
    whole must be the beginning of the run as it is streamed.
    """
    by_run, wrong = defaultdict(list), 0
    for seen in replies:
        by_run[seen.scenario, seen.dragging].append(seen)
    for (scenario, draft), group in by_run.items():
        run = Run(scenario, lenient=True, draft=draft)  # `simulate`, with the page's fallback start
        run.advance()
        course, analysis = course_of(run), epilexis.analyse(scenario)
        verdict = None if draft else foresee(analysis).detail
        for seen in group:
            checks = {
                "heatmap": seen.heatmap == _digest(_cells_for(seen, course)),
                "thresholds": seen.thresholds == analysis.thresholds,
                "verdict": seen.verdict == verdict or (seen.verdict is None and not seen.whole),
            }
            if failed := [name for name, right in checks.items() if not right]:
                wrong += 1
                print(f"Wrong {' and '.join(failed)}: {seen}", file=sys.stderr)
    return wrong


def report(title: str, lesson: Lesson) -> bool:
    """Print a row; gives whether all was well."""
    wrong = wrong_replies(lesson.replies)
    latencies = [1000 * seen.seconds for seen in lesson.replies if seen.dragging] or [np.nan]
    median, slow = np.percentile(latencies, [50, 95])
    counts = f"{len(lesson.replies):,} | {len(lesson.errors)} | {wrong}"
    quarters = ", ".join(f"{each:.0f}" for each in lesson.memory_by_quarter)
    print(f"| {title} | {counts} | {median:.0f} | {slow:.0f} | {quarters} |", flush=True)
    for error in sorted(set(lesson.errors)):
        print(error, file=sys.stderr)
    return bool(lesson.replies) and not lesson.errors and not wrong


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30, help="from 1 to 200")
    parser.add_argument("--seconds", type=float, default=120, help="from 10 to 3600")
    options = parser.parse_args(arguments)
    if not (1 <= options.students <= 200 and 10 <= options.seconds <= 3600):
        parser.error("give 1 to 200 students and 10 to 3600 seconds")
    alone = teach(len(DEFAULTS), max(options.seconds / 4, 20), together=False)
    classroom = teach(options.students, options.seconds)
    print("| Users | Replies | Errors | Wrong | Median, ms | 95%, ms | Memory by quarter, MB |")
    print("|---|--:|--:|--:|--:|--:|---|")
    right = [report("1", alone), report(str(options.students), classroom)]
    *_, third, last = classroom.memory_by_quarter
    if growing := last > MOST_GROWTH * third:
        print("Memory was still growing at the end.", file=sys.stderr)
    return int(growing or not all(right))


if __name__ == "__main__":
    sys.exit(main())

"""Heatmap paints during a real drag, against bare Plotly in the same Chromium.

`python -m benchmarks.browser [PRESET...] [--seconds 3] [--rounds 3]`

The rates need an idle machine. The processor times, of the page's main thread and of the server,
hold on a busy one too, and the larger of the two limits the rate.
"""

from __future__ import annotations

import argparse
import itertools
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import psutil
from playwright.sync_api import Page, sync_playwright

import epilexis
from benchmarks.measuring import duration, table
from epilexis.results.run import FRAMES
from epilexis.scenarios.presets import DEFAULTS, presets
from epilexis.scenarios.scenario import spec_of
from tests import servers
from tests.browser.driver import LAPTOP, Dashboard, launch

WRITTEN = "sirs", "measles_two_doses"
MOVES_PER_SECOND = 60
REACH = 20  # pixels each way from the preset's value
COLUMNS = (
    *("Preset", "Paints a second", "Bare Plotly", "Share"),
    *("Page, a paint", "Bare, a paint", "Server, a paint", "Release to full result"),
)
# Counts the screen's frames that showed new pixels up to the horizon, until `stopCounting`.
_COUNT_PAINTS = """(frames) => {
    const plot = document.querySelector("#heatmap .js-plotly-plot");
    const start = performance.now();
    const picture = () => plot.querySelector(".heatmaplayer image")?.getAttribute("href");
    let [last, paints, next] = [picture(), 0, null];
    const look = () => {
        if (picture() !== last && plot.data[0]?.z.shape.endsWith(`,${frames}`)) paints++;
        last = picture();
        next = requestAnimationFrame(look);
    };
    window.stopCounting = () => {
        cancelAnimationFrame(next);
        return [paints, (performance.now() - start) / 1000];
    };
    look();
}"""
_DONE = "() => document.body.dataset.busy === 'false' && !epilexis.painting()"
# A page with nothing but a 100 × 200 heatmap, which gets new cells in every frame.
_BARE = """async ({width, height}) => {
    const plot = document.body.appendChild(document.createElement("div"));
    const cells = (phase) => Array.from({length: 100}, (_, age) =>
        Float32Array.from({length: 200}, (_, year) => Math.sin(phase + age / 9 + year / 13)));
    const frames = Array.from({length: 16}, (_, phase) => cells(phase));
    const paint = async (z) => {
        await Plotly.react(plot, [{type: "heatmap", z, colorscale: "Viridis"}], {width, height});
        await new Promise(requestAnimationFrame);
    };
    for (const z of frames) await paint(z);
    window.paintFor = async (seconds) => {
        const start = performance.now();
        let paints = 0;
        while (performance.now() - start < 1000 * seconds) await paint(frames[paints++ % 16]);
        return [paints, (performance.now() - start) / 1000];
    };
}"""


class Painting(NamedTuple):
    paints: int
    seconds: float
    processor: float  # seconds, of the page's main thread

    @property
    def rate(self) -> float:
        return self.paints / self.seconds

    def per_paint(self, seconds: float) -> float:
        return seconds / self.paints if self.paints else float("inf")


def _watched(page: Page, paint: Callable[[], tuple[int, float]]) -> Painting:
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def processor() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

    before = processor()
    painting = Painting(*paint(), processor() - before)
    session.detach()
    return painting


def _processor_seconds(server: psutil.Process) -> float:
    return sum(sum(each.cpu_times()[:2]) for each in (server, *server.children()))


def paint_bare(board: Dashboard, seconds: float) -> Painting:
    """Paint with the dashboard's own Plotly, at the size of its heatmap, on an empty page."""
    script = board.page.evaluate("document.querySelector('script[src*=\"plotly.min\"]').src")
    box = board.page.locator("#heatmap").bounding_box()
    with board.page.context.new_page() as bare:
        bare.add_script_tag(content=board.page.request.get(script).text())
        bare.evaluate(_BARE, box)
        return _watched(bare, lambda: bare.evaluate("seconds => paintFor(seconds)", seconds))


def sweep(board: Dashboard, x: float, y: float, seconds: float) -> tuple[int, float]:
    """Move the mouse to and fro; give the heatmap's paints, and the seconds that they took."""
    offsets = [*range(REACH), *range(REACH, -REACH, -1), *range(-REACH, 0)]
    board.page.evaluate(_COUNT_PAINTS, FRAMES)
    start = time.perf_counter()
    for move, offset in enumerate(itertools.cycle(offsets), 1):
        board.page.mouse.move(x + offset, y)
        time.sleep(max(start + move / MOVES_PER_SECOND - time.perf_counter(), 0))
        if time.perf_counter() - start > seconds:
            break
    return board.page.evaluate("stopCounting()")


def _round(board: Dashboard, server: psutil.Process, name: str, seconds: float) -> list[float]:
    """Drag the preset's transmission, then paint the bare page; give the table's numbers."""
    scenario = epilexis.preset(name)
    board.page.goto("about:blank")
    field = f'[data-field="parameters.{spec_of(scenario).model.transmission}"]'
    dial = board.open(scenario).page.locator(f"{field} [data-path]").first
    x, y = board.grab(dial.get_attribute("data-path"))
    before = _processor_seconds(server)
    own = _watched(board.page, lambda: sweep(board, x, y, seconds))
    served = _processor_seconds(server) - before
    released = time.perf_counter()
    board.page.mouse.up()
    board.page.wait_for_function(_DONE)
    wait = time.perf_counter() - released
    bare = paint_bare(board.settle(), seconds)
    costs = own.per_paint(own.processor), bare.per_paint(bare.processor), own.per_paint(served)
    return [own.rate, bare.rate, own.rate / bare.rate, *costs, wait]


def _row(name: str, rounds: list[list[float]]) -> list[str]:
    rate, bare, share, *times = map(statistics.median, zip(*rounds, strict=True))
    return [f"`{name}`", f"{rate:.1f}", f"{bare:.1f}", f"{share:.2f}", *map(duration, times)]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.browser", description=__doc__)
    parser.add_argument("presets", nargs="*", default=[*DEFAULTS.values(), *WRITTEN])
    parser.add_argument("--seconds", type=float, default=3, help="of each drag")
    parser.add_argument("--rounds", type=int, default=3, help="whose medians are printed")
    options = parser.parse_args()
    if unknown := set(options.presets) - set(presets()):
        parser.error(f"no preset is called {min(unknown)}")
    if not (options.seconds > 0 and options.rounds > 0):
        parser.error("give positive seconds and rounds")
    with servers.dashboard(EPILEXIS_WORKERS=1) as server, sync_playwright() as playwright:
        page = launch(playwright).new_context(viewport=LAPTOP).new_page()
        given = Dashboard(page, server.url), psutil.Process(server.process.pid)
        rows = (
            _row(name, [_round(*given, name, options.seconds) for _ in range(options.rounds)])
            for name in options.presets
        )
        table("A drag", COLUMNS, rows)


if __name__ == "__main__":
    main()

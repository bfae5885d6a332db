"""Heatmap paints during a real drag, against bare Plotly in the same Chromium."""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Iterator

from playwright.sync_api import sync_playwright

import epilexis
from benchmarks.measuring import duration, table
from epilexis.scenarios.presets import DEFAULTS
from epilexis.scenarios.scenario import Scenario, spec_of
from tests import servers
from tests.browser.driver import LAPTOP, Dashboard, launch

SECONDS, ROUNDS = 3.0, 3
WRITTEN = "measles_two_doses"
MOVES_PER_SECOND = 60
REACH = 20  # pixels each way from the preset's value
# Counts the frames that showed new cells.
_COUNT_PAINTS = """() => {
    const plot = document.querySelector("#heatmap .js-plotly-plot");
    let last = plot.data[0].z.bdata;
    const look = () => {
        const cells = plot.data[0]?.z.bdata;
        if (cells && cells !== last) window.paints++;
        last = cells;
        requestAnimationFrame(look);
    };
    window.paints = 0;
    look();
}"""
# A page with nothing but a 100 × 200 heatmap, which gets new cells in every frame.
_BARE = """async ([seconds, width, height]) => {
    const plot = document.body.appendChild(document.createElement("div"));
    const cells = (phase) => Array.from({length: 100}, (_, age) =>
        Float32Array.from({length: 200}, (_, year) => Math.sin(phase + age / 9 + year / 13)));
    const frames = Array.from({length: 16}, (_, phase) => cells(phase));
    const paint = async (z) => {
        await Plotly.react(plot, [{type: "heatmap", z, colorscale: "Viridis"}], {width, height});
        await new Promise(requestAnimationFrame);
    };
    for (const z of frames) await paint(z);
    const start = performance.now();
    let paints = 0;
    while (performance.now() - start < 1000 * seconds) await paint(frames[paints++ % 16]);
    const rate = 1000 * paints / (performance.now() - start);
    Plotly.purge(plot);
    plot.remove();
    return rate;
}"""


def bare_rate(board: Dashboard) -> float:
    """Paint with the dashboard's own Plotly, at the size of its heatmap, on an empty page."""
    script = board.page.evaluate("document.querySelector('script[src*=\"plotly.min\"]').src")
    box = board.page.locator("#heatmap").bounding_box()
    bare = board.page.context.new_page()
    bare.add_script_tag(content=board.page.request.get(script).text())
    rate = bare.evaluate(_BARE, [SECONDS, box["width"], box["height"]])
    bare.close()
    return rate


def drag(board: Dashboard, path: str) -> tuple[float, float]:
    """Sweep a slider to and fro; give paints a second, and the seconds from release to the end."""
    x, y = board.grab(path)
    sweep = [*range(REACH), *range(REACH, -REACH, -1), *range(-REACH, 0)]
    board.page.evaluate("window.paints = 0")
    start = time.perf_counter()
    for move, offset in enumerate(itertools.cycle(sweep), 1):
        board.page.mouse.move(x + offset, y)
        time.sleep(max(start + move / MOVES_PER_SECOND - time.perf_counter(), 0))
        if (elapsed := time.perf_counter() - start) > SECONDS:
            break
    rate = board.page.evaluate("window.paints") / elapsed
    board.page.mouse.up()
    released = time.perf_counter()
    board.page.wait_for_function("() => document.body.dataset.busy === 'false'")
    return rate, time.perf_counter() - released


def _row(board: Dashboard, label: str, scenario: Scenario) -> list[str]:
    """The two pages take turns, so that a busy moment slows them alike."""
    name = spec_of(scenario).model.transmission
    rounds = []
    for _ in range(ROUNDS):
        board.page.goto("about:blank")
        board.open(scenario).page.evaluate(_COUNT_PAINTS)
        dial = board.page.locator(f'[data-field="parameters.{name}"] [data-path]').first
        rate, wait = drag(board, dial.get_attribute("data-path"))
        bare = bare_rate(board.settle())
        rounds.append((rate, bare, rate / bare, wait))
    rate, bare, share, wait = map(statistics.median, zip(*rounds, strict=True))
    return [label, f"{rate:.1f}", f"{bare:.1f}", f"{share:.2f}", duration(wait)]


def _rows(board: Dashboard) -> Iterator[list[str]]:
    for name in *DEFAULTS.values(), WRITTEN:
        yield _row(board, f"`{name}`", epilexis.preset(name))


def main() -> None:
    with servers.dashboard(EPILEXIS_WORKERS=1) as server, sync_playwright() as playwright:
        context = launch(playwright).new_context(viewport=LAPTOP)
        columns = "Scenario", "Paints a second", "Bare Plotly", "Share", "Release to full result"
        table("A drag", columns, _rows(Dashboard(context.new_page(), server.url)))

"""From a slider's move to the painted heatmap, in Chromium against gunicorn."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

from playwright.sync_api import sync_playwright

import epilexis
from benchmarks.measuring import duration, ratio, table
from epilexis.scenarios.presets import DEFAULTS
from epilexis.scenarios.scenario import Scenario, spec_of
from tests import servers
from tests.browser.driver import LAPTOP, Dashboard, launch

MOVES = 10  # each way from the preset
# Milliseconds from a key on the slider to the first and the last painted heatmap.
_MOVE = """async ([thumb, key]) => {
    const plot = document.querySelector("#heatmap .js-plotly-plot"), painted = [];
    const afterPaint = (then) => requestAnimationFrame(() => setTimeout(then));
    const drawn = () => plot.data.length && afterPaint(() => painted.push(performance.now()));
    plot.on("plotly_afterplot", drawn);
    const start = performance.now();
    document.querySelector(thumb).dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    do await new Promise((done) => setTimeout(done, 300));
    while (!painted.length || document.body.dataset.busy === "true");
    plot.removeListener("plotly_afterplot", drawn);
    return [painted[0] - start, painted.at(-1) - start];
}"""


def _moved(board: Dashboard, thumb: str, key: str) -> list[float]:
    times = board.page.evaluate(_MOVE, [thumb, key])
    board.settle()
    return [each / 1000 for each in times]


def _row(board: Dashboard, label: str, scenario: Scenario) -> list[str]:
    """Each new value is computed; going back to it finds the answer in the server's cache."""
    path = f"parameters.{spec_of(scenario).model.transmission}"
    thumb = f'[data-field="{path}"] [role=slider]'
    computed, stored = [], []
    for onward, back in ("ArrowRight", "ArrowLeft"), ("ArrowLeft", "ArrowRight"):
        board.open(scenario)
        for _ in range(MOVES):
            computed.append(_moved(board, thumb, onward))
            _moved(board, thumb, back)
            stored.append(_moved(board, thumb, onward)[1])
    first, last = (statistics.median(each) for each in zip(*computed, strict=True))
    base = statistics.median(stored)
    return [label, duration(base), ratio(first / base), ratio(last / base)]


def _rows(board: Dashboard) -> Iterator[list[str]]:
    for name in DEFAULTS.values():
        yield _row(board, f"`{name}`", epilexis.preset(name))
    yield _row(board, "`measles`, 100 years", epilexis.preset("measles").replace(horizon=100))


def main() -> None:
    with servers.dashboard(EPILEXIS_WORKERS=1) as server, sync_playwright() as playwright:
        board = Dashboard(launch(playwright).new_page(viewport=LAPTOP), server.url)
        columns = "Preset", "Stored answer", "Computed: first frame", "Computed: last frame"
        table("Slider to painted heatmap", columns, _rows(board))

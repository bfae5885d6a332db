"""The plot of error against time, drawn by Plotly in Chromium."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from epilexis.plots.figures import GREY, PALETTE
from epilexis.scenarios.spec import DEFAULT_TOLERANCE
from tests.browser.driver import launch

if TYPE_CHECKING:
    from benchmarks.peers import Point

_TO_SVG = "figure => Plotly.toImage(JSON.parse(figure), {format: 'svg', width: 900, height: 380})"


def error_against_time(results: dict[str, dict[str, list[Point]]], path: Path) -> Path:
    figure = make_subplots(cols=len(results), subplot_titles=list(results), shared_yaxes=True)
    for column, curves in enumerate(results.values(), 1):
        for (name, points), colour in zip(curves.items(), PALETTE, strict=False):
            x, y = [each.seconds for each in points], [each.error for each in points]
            style = {"mode": "lines+markers", "line_color": colour, "showlegend": column == 1}
            figure.add_scatter(x=x, y=y, name=name, row=1, col=column, **style)
    figure.add_hline(DEFAULT_TOLERANCE, line={"dash": "dot", "color": GREY})
    decades = {"type": "log", "dtick": 1, "exponentformat": "power"}
    figure.update_xaxes(title="Seconds", **decades).update_yaxes(**decades)
    figure.update_layout(
        template="plotly_white",
        yaxis_title="Error, as a share of the peak",
        margin={"t": 30, "r": 10, "b": 10, "l": 10},
    )
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.add_script_tag(content=get_plotlyjs())
        address = page.evaluate(_TO_SVG, figure.to_json())
    path.parent.mkdir(exist_ok=True)
    path.write_text(unquote(address.partition(",")[2]), encoding="utf-8")
    return path

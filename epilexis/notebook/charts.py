"""A chart away from the page, where no style sheet, caption or script completes it."""

from __future__ import annotations

import base64
import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epilexis.plots import figures
from epilexis.scenarios.scenario import Scenario

if TYPE_CHECKING:
    import plotly.graph_objects as go

_FOR_THE_PAGE = "meta", "uirevision"
_TRANSLUCENT = re.compile("#[0-9a-f]{8}")


class Chart(NamedTuple):
    title: str
    figure: figures.Figure


def _mark_keys(figure: figures.Figure) -> list[figures.Trace]:
    """Make empty lines that put the marks of campaigns and dated changes into the legend."""
    shapes = figure["layout"].get("shapes", ())
    key = {"type": "scatter", "mode": "lines", "x": [None], "y": [None], "showlegend": True}
    return [key | {"name": s["name"], "line": s["line"]} for s in shapes if s.get("name")]


def standalone(figure: figures.Figure) -> figures.Figure:
    """Put a figure on white, with a legend for its marks."""
    layout = {key: each for key, each in figure["layout"].items() if key not in _FOR_THE_PAGE}
    layout |= {"paper_bgcolor": "white", "plot_bgcolor": "white"}
    if keys := _mark_keys(figure):
        layout["showlegend"] = True
    return {"data": [*figure["data"], *keys], "layout": layout}


def _for_python(value: Any, key: str = "") -> Any:
    """Unpack arrays, and spell out the translucent colours that only Plotly's script takes."""
    if isinstance(value, dict) and "bdata" in value:
        array = np.frombuffer(base64.b64decode(value["bdata"]), f"<{value['dtype']}")
        return array.reshape([int(size) for size in value["shape"].split(",")])
    if isinstance(value, dict):
        return {name: _for_python(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_for_python(each, key) for each in value]
    if key.endswith("color") and isinstance(value, str) and _TRANSLUCENT.fullmatch(value):
        red, green, blue, opacity = bytes.fromhex(value[1:])
        return f"rgba({red},{green},{blue},{opacity / 255:.3f})"
    return value


def graph_object(chart: Chart, scenario: Scenario) -> go.Figure:
    """Make a Plotly figure, under the chart's title and the scenario's name."""
    import plotly.graph_objects as go

    figure = standalone(chart.figure)
    title = {"text": figures.plain(chart.title), "x": 0.01, "y": 0.95}
    title |= {"subtitle": {"text": figures.plain(scenario.name)}}
    margin = figure["layout"]["margin"] | {"t": 96, "b": 48}
    figure["layout"] |= {"title": title, "margin": margin, "template": {}}
    return go.Figure(_for_python(figure))

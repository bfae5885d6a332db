"""The year slider with its play button, for views that show one moment of a run."""

from typing import Any

from dash import html

from components.protocol.context import Context
from components.ui import widgets
from epilexis.results.run import FRAMES
from epilexis.text import formatting


def layout(id: str, frame: int = FRAMES - 1) -> Any:
    marks = widgets.attributes(data_play=id, aria_pressed="false")
    play = html.Button("Play", id=f"{id}-play", disable_n_clicks=True, **marks)
    return html.Div([play, widgets.slider(id, "Year", 0, FRAMES - 1, 1, frame)], className="clock")


def read(context: Context, id: str) -> tuple[int, float]:
    """The chosen frame, and the year in its middle."""
    chosen = context.options.get(id, FRAMES - 1)
    frame = int(formatting.parse(chosen, "Year", 0, FRAMES - 1))
    year = context.scenario.start + (frame + 0.5) * context.scenario.horizon / FRAMES
    context.set(f"{id}-text", children=formatting.year(year, context.scenario.horizon / FRAMES))
    return frame, year

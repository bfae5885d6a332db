"""Plotly figures as plain dictionaries, with binary arrays: far quicker than graph objects.

Figures carry the light theme's greys, which is what a download should have; figures.css
recolours them on screen. A layout's `meta` may ask the page's treatments.js for more: `log` and
`lock` name the check boxes for a heatmap's scale, and `ghost` is the style of the earlier lines.
"""

import base64
import html
import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.model.declaration import Model
from solvers.numerics.curves import Array

Figure = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito: told apart by colour-blind readers, and legible on light and dark.
BLUE, ORANGE, RED, GREEN, PURPLE = "#2f8fd0", "#d9950b", "#dd5a1e", "#14a07a", "#c56fa3"
GREY = "#85909f"
PALETTE = BLUE, RED, GREEN, ORANGE, PURPLE, GREY
COMPARTMENT_COLOURS = {"S": BLUE, "E": ORANGE, "I": RED, "R": GREEN, "L": PURPLE}
_WARM = RED, ORANGE, PURPLE, "#a9744f", "#d6336c"
_COOL = BLUE, GREEN, "#7c6fe0", GREY, "#8aa62b"
# Zero is clear, so that it takes the colour of either theme.
DIVERGING = [
    [0, "rgba(33,122,202,1)"],
    [0.5, "rgba(33,122,202,0)"],
    [0.5, "rgba(214,54,48,0)"],
    [1, "rgba(214,54,48,1)"],
]
VIRIDIS = (
    *("#440154", "#482878", "#3e4989", "#31688e", "#26828e"),
    *("#1f9e89", "#35b779", "#6ece58", "#b5de2b", "#fde725"),
)
TYPICAL_SHADE = 0.3  # how far up the colour scale the median cell should at least be
MOST_STRETCH = 4.0  # colour follows at least the fourth root of the value
# A figure's layout with these takes a click at any height, for the nearest point across.
CLICK_BY_X = {"hovermode": "x", "hoverdistance": -1}
_INK, _GRID = "#3d4757", "#e3e7ed"


def colours(model: Model) -> dict[str, str]:
    """Colour the compartments: the usual letters as ever, other infected ones warm, others cool."""
    found = {name: COMPARTMENT_COLOURS[name] for name in model.names if name in COMPARTMENT_COLOURS}
    spare = {
        infected: cycle(sorted(palette, key=lambda colour: colour in found.values()))
        for infected, palette in ((True, _WARM), (False, _COOL))
    }
    return {each.name: found.get(each.name) or next(spare[each.infected]) for each in model.shown}


def plain(text: str) -> str:
    """Users' text, safe from Plotly's own markup and from MathJax."""
    return html.escape(text, quote=False).replace("$", "&#36;")


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, str]:
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(values, f"<{dtype}")
    return {
        "dtype": dtype,
        "bdata": base64.b64encode(array.data).decode(),
        "shape": ",".join(map(str, array.shape)),
    }


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 6, "font": {"size": 12}},
        "gridcolor": _GRID,
        "zeroline": False,
        "automargin": True,
        "ticklabelstandoff": 3,
        "exponentformat": "power",
        "minexponent": 4,
        "separatethousands": True,
        **more,
    }


def counts(title: str, **more: Any) -> dict[str, Any]:
    """An axis of people, from zero, in k and M."""
    return axis(title, **{"rangemode": "tozero", "exponentformat": "B", "minexponent": 3, **more})


def figure(
    traces: Sequence[Trace],
    x: str | dict[str, Any],
    y: str | dict[str, Any],
    zoom: Any,
    **more: Any,
) -> Figure:
    """`x` and `y` are titles or whole axes. The user's zoom lasts while `zoom` stays the same."""
    named = sum(bool(trace.get("name")) and trace.get("showlegend", True) for trace in traces)
    layout = {
        "xaxis": axis(x) if isinstance(x, str) else x,
        "yaxis": axis(y) if isinstance(y, str) else y,
        "uirevision": str(zoom),
        "margin": {"l": 56, "r": 14, "t": 8, "b": 38},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": _INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "showlegend": named > 1,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "colorway": PALETTE,
        "hoverlabel": {"namelength": -1},
    }
    return {"data": list(traces), "layout": {**layout, **more}}


def line(
    x: ArrayLike, y: ArrayLike, name: str = "", colour: str = BLUE, dash: str = "solid", **more: Any
) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": packed(x, "f8"),
        "y": packed(y, "f8"),
        "name": plain(name),
        "line": {"color": colour, "width": 2, "dash": dash},
        "xhoverformat": ".6~g",
        "yhoverformat": ",.5~g",
        **more,
    }


def points(
    x: ArrayLike,
    y: ArrayLike,
    name: str = "",
    colour: str = BLUE,
    symbol: str = "circle",
    **more: Any,
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": 9}
    return line(x, y, name, colour, **{"mode": "markers", "marker": marker, **more})


def rule(x: float | None = None, y: float | None = None, colour: str = GREY) -> dict[str, Any]:
    """A dotted line right across the plot, for the layout's `shapes`."""
    if x is not None:
        ends = {"x0": x, "x1": x, "yref": "y domain", "y0": 0, "y1": 1}
    else:
        ends = {"y0": y, "y1": y, "xref": "x domain", "x0": 0, "x1": 1}
    return {"type": "line", "line": {"color": colour, "width": 1.5, "dash": "dot"}, **ends}


def colour_bar(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "side": "right", "font": {"size": 12}},
        "thickness": 12,
        "outlinewidth": 0,
        "xpad": 6,
        "ypad": 0,
        "exponentformat": "power",
        "minexponent": 4,
        "separatethousands": True,
        **more,
    }


def colours_for(values: Array) -> str | list[tuple[float, str]]:
    """Stretch the low end of the colour scale until a typical cell is clearly above the darkest.

    Colour then follows a power of the value, and the colour bar shows that as it is.
    """
    top = values.max(initial=0)
    typical = float(np.median(values)) / top if top > 0 else 1.0
    if typical >= TYPICAL_SHADE:
        return "Viridis"
    power = min(math.log(max(typical, 1e-30)) / math.log(TYPICAL_SHADE), MOST_STRETCH)
    stops = np.linspace(0, 1, len(VIRIDIS)) ** round(power, 1)
    return list(zip(stops.tolist(), VIRIDIS, strict=True))


def heatmap(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    unit: str,
    top: float | None = None,
    across: str = "year",
    **more: Any,
) -> Trace:
    """Values from 0 to `top` between the edges `x` and `y`, with age upwards."""
    values = np.asarray(z, float)
    return {
        "type": "heatmap",
        "x": packed(x, "f8"),
        "y": packed(y, "f8"),
        "z": packed(values),
        "zmin": 0,
        "zmax": top or float(values.max(initial=0)) or 1.0,
        "colorscale": "Viridis",
        "colorbar": colour_bar(unit),
        "hovertemplate": f"{across} %{{x:.6~g}}, age %{{y:.3~g}}<br>%{{z:,.4~g}} {unit}"
        "<extra></extra>",
        **more,
    }


def middles(edges: Any) -> Any:
    return (edges[1:] + edges[:-1]) / 2

"""A model's flow diagram, drawn from its declaration."""

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epilexis.plots import figures
from epilexis.plots.diagram_layout import Box, Canvas, Points, slots
from epilexis.text import notation
from solvers.model.declaration import MORTALITY, Compartment, Model
from solvers.model.expression import Expression, to_text

WIDEST_ROW = 480  # pixels; a longer model runs down the page instead
LETTER_WIDTH, LINE_HEIGHT = 6.4, 16  # of labels, about
LABEL_LETTERS, LABEL_LINES = 24, 4  # the equations have what a label leaves out
BOX_HEIGHT = 38
PADDING = 8


class Arrow(NamedTuple):
    source: str | None
    target: str | None
    lines: list[str]
    dashed: bool = False  # a dose, which moves people at once


class Diagram(NamedTuple):
    figure: figures.Figure
    width: int  # the pixels that it needs for its labels to stay apart
    height: int


def _lines(*texts: str) -> list[str]:
    settings: dict[str, Any] = {"max_lines": LABEL_LINES, "placeholder": " …"}
    wrap = textwrap.TextWrapper(LABEL_LETTERS, break_long_words=False, **settings).wrap
    return [line for text in texts for line in wrap(text)][: 2 * LABEL_LINES]


def _size(lines: list[str]) -> complex:
    return complex(LETTER_WIDTH * max(map(len, lines)) + 4, LINE_HEIGHT * len(lines))


def _formula(model: Model, tree: Expression) -> str:
    return to_text(tree, notation.symbols(model).__getitem__, " · " if model.written else "")


def _moves(model: Model) -> Iterator[Arrow]:
    """Yield an arrow for the flows, and another for the doses, between each two compartments."""
    people = {each.name for each in model.shown}
    rates: dict[tuple[str | None, str | None], list[Expression]] = {}
    for flow in model.flows:
        if flow.source != flow.target and {flow.source, flow.target} <= people | {None}:
            rates.setdefault((flow.source, flow.target), []).append(notation.rate(flow))
    for ends, parts in rates.items():
        counted = [f"[{each.name}]" for each in model.counts if (each.source, each.target) == ends]
        yield Arrow(*ends, _lines(_formula(model, notation.total(parts)), " ".join(counted)))
    doses: dict[tuple[str, str], list[str]] = {}
    for each in model.dose_effects if model.written else ():
        if each.source != each.target:
            take = "" if each.take == 1.0 else f": {_formula(model, each.take)}"
            doses.setdefault((each.source, each.target), []).append(each.name + take)
    yield from (Arrow(*ends, _lines(*texts), dashed=True) for ends, texts in doses.items())


def _births(model: Model) -> Iterator[Arrow]:
    yield Arrow(None, model.names[0], ["births"])
    parents: dict[tuple[str, Expression], list[str]] = {}
    for each in model.born:
        parents.setdefault((each.child, each.share), []).append(each.parent or "all")
    for (child, share), names in parents.items():
        part = "" if share == 1.0 else f": {_formula(model, share)}"
        yield Arrow(None, child, _lines(f"born to {', '.join(names)}{part}"))


def _boxes(model: Model, between: list[Arrow]) -> tuple[dict[str, Box], bool]:
    """Place the compartments, and tell whether they run across the page."""
    names = [each.name for each in model.shown]
    links = [(names.index(str(each.source)), names.index(str(each.target))) for each in between]
    places = slots(len(names), links, [each.infected for each in model.shown])
    size = complex(max(44, 10 * max(map(len, names)) + 16), BOX_HEIGHT)
    labels = np.array([_size(each.lines) for each in between] or [0j])
    gap = max(labels.real.max() + 20, 64)
    across = (size.real + gap) * max(place.rank for place in places) <= WIDEST_ROW
    rank, lane = complex(size.real + gap), -1j * (BOX_HEIGHT + 2 * labels.imag.max() + 40)
    if not across:
        rank, lane = -1j * (BOX_HEIGHT + labels.imag.max() + 36), size.real + gap + 10
    centres = (place.rank * rank + place.lane * lane for place in places)
    return {name: Box(centre, size) for name, centre in zip(names, centres, strict=True)}, across


def _trace(path: Points, dashed: bool = False) -> figures.Trace:
    path = np.append(path[:-1:3], path[-1])
    sizes = [0] * (len(path) - 1) + [11]
    head = {"symbol": "arrow", "angleref": "previous", "size": sizes, "opacity": 1}
    style: dict[str, Any] = {"mode": "lines+markers", "marker": head | {"color": figures.GREY}}
    dash = "dot" if dashed else "solid"
    return figures.line(path.real, path.imag, "", figures.GREY, dash, hoverinfo="skip", **style)


def _text(text: str, at: complex, size: int) -> dict[str, Any]:
    place = {"x": float(at.real), "y": float(at.imag)}
    return {"text": text, **place, "showarrow": False, "font": {"size": size}}


def _heading(compartment: Compartment) -> str:
    stages = f"<sub> ×{compartment.stages}</sub>" if compartment.stages > 1 else ""
    return f"<b>{figures.plain(compartment.name)}</b>{stages}"


def _rectangle(box: Box, colour: str) -> dict[str, Any]:
    low, high = box.centre - box.size / 2, box.centre + box.size / 2
    corners = {"x0": low.real, "x1": high.real, "y0": low.imag, "y1": high.imag}
    return {"type": "rect", **corners, "fillcolor": f"{colour}33", "line": {"color": colour}}


def _with_mortality(model: Model, ends: list[Arrow]) -> list[Arrow]:
    """Give every compartment an arrow for its deaths, natural and other."""
    mortality = _formula(model, MORTALITY)
    other = {each.source: each.lines for each in ends if each.target is None}
    deaths = [
        Arrow(each.name, None, _lines(" + ".join([mortality, *lines[:1]]), *lines[1:]))
        for each in model.shown
        for lines in [other.get(each.name, [])]
    ]
    return deaths + [each for each in ends if each.target]


class _Drawing:
    def __init__(self, boxes: dict[str, Box], font: int) -> None:
        self.boxes, self.canvas, self.font = boxes, Canvas([*boxes.values()]), font
        self.traces: list[figures.Trace] = []
        self.texts: list[dict[str, Any]] = []

    def ends(self, arrow: Arrow) -> list[Box]:
        return [self.boxes[name] for name in (arrow.source, arrow.target) if name]

    def length(self, arrow: Arrow) -> int:
        source, target = self.ends(arrow)
        return round(abs(source.centre - target.centre))

    def add(self, arrow: Arrow, path: Points, label_at: complex) -> None:
        self.traces.append(_trace(path, arrow.dashed))
        self.texts.append(_text("<br>".join(map(figures.plain, arrow.lines)), label_at, self.font))

    def join(self, arrows: list[Arrow]) -> None:
        """Draw arrows between boxes, and then their labels."""
        pairs = {(each.source, each.target) for each in arrows}
        paths = [
            self.canvas.arrow(source, target, two_way=(each.target, each.source) in pairs)
            for each in arrows
            for source, target in [self.ends(each)]
        ]
        for arrow, path in zip(arrows, paths, strict=True):
            self.add(arrow, path, self.canvas.label(path, _size(arrow.lines)))

    def stubs(self, arrows: list[Arrow], across: bool) -> None:
        """Draw the arrows by which people enter and leave the population."""
        inwards, outwards = (-1, -1j) if across else (1j, 1)
        for arrow in arrows:
            way = outwards if arrow.source else inwards
            path, centre = self.canvas.stub(self.ends(arrow)[0], _size(arrow.lines), way)
            self.add(arrow, path if arrow.source else path[::-1], centre)


@lru_cache(maxsize=8)
def diagram(model: Model) -> Diagram:
    arrows = [*_births(model), *_moves(model)]
    between = [each for each in arrows if each.source and each.target]
    stubs = [each for each in arrows if not (each.source and each.target)]
    boxes, across = _boxes(model, between)
    drawing = _Drawing(boxes, font=12 if model.written else 15)
    # Short arrows go first: they have the fewest good routes, and long ones can go round them.
    between.sort(key=drawing.length)
    shortest = [each for each in between if drawing.length(each) == drawing.length(between[0])]
    drawing.join(shortest)
    drawing.stubs(stubs if model.written else _with_mortality(model, stubs), across)
    for arrow in between[len(shortest) :]:
        drawing.join([arrow])

    bounds, colours = drawing.canvas.bounds, figures.colours(model)
    size = bounds.size + 2 * PADDING * (1 + 1j)
    low, high = bounds.centre - size / 2, bounds.centre + size / 2
    hidden = {"visible": False, "fixedrange": True}
    headings = [_text(_heading(each), boxes[each.name].centre, 16) for each in model.shown]
    figure = figures.figure(
        drawing.traces,
        {**hidden, "range": [low.real, high.real]},
        {**hidden, "range": [low.imag, high.imag], "scaleanchor": "x"},
        size,
        shapes=[_rectangle(box, colours[name]) for name, box in boxes.items()],
        annotations=drawing.texts + headings,
        margin=dict.fromkeys("lrtb", 0),
    )
    return Diagram(figure, round(size.real), round(size.imag))

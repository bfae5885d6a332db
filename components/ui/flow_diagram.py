"""A model's flow diagram, drawn from its declaration."""

import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from components.ui import figures, notation
from components.ui.diagram_layout import Box, Canvas, Points, slots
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
    shows_mortality: bool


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
    labels = np.array([_size(each.lines) for each in between])
    gap = max(labels.real.max() + 20, 64)
    across = (size.real + gap) * max(place.rank for place in places) <= WIDEST_ROW
    rank, lane = complex(size.real + gap), -120j
    if not across:
        rank, lane = -1j * (BOX_HEIGHT + labels.imag.max() + 30), size.real + gap + 30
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


@lru_cache(maxsize=8)
def diagram(model: Model) -> Diagram:
    arrows = [*_births(model), *_moves(model)]
    between = [each for each in arrows if each.source and each.target]
    ends = [each for each in arrows if not (each.source and each.target)]
    boxes, across = _boxes(model, between)
    in_a_row = across and len({each.centre.imag for each in boxes.values()}) == 1
    canvas, pairs = Canvas([*boxes.values()]), {(each.source, each.target) for each in between}

    def box(name: str | None) -> Box:
        return boxes[str(name)]

    # Short arrows go first: they have the fewest good routes.
    between.sort(key=lambda each: abs(box(each.source).centre - box(each.target).centre))
    paths = [
        canvas.arrow(box(source), box(target), (target, source) in pairs)
        for source, target, *_ in between
    ]
    traces = [_trace(path, each.dashed) for path, each in zip(paths, between, strict=True)]
    labels = [
        (each.lines, canvas.label(path, _size(each.lines)))
        for path, each in zip(paths, between, strict=True)
    ]
    inwards, outwards = (-1, -1j) if across else (1j, 1)
    for each in _with_mortality(model, ends) if in_a_row else ends:
        way = outwards if each.source else inwards
        path, centre = canvas.stub(box(each.source or each.target), _size(each.lines), way)
        traces.append(_trace(path if each.source else path[::-1]))
        labels.append((each.lines, centre))

    font = 12 if model.written else 15
    texts = [_text("<br>".join(map(figures.plain, lines)), at, font) for lines, at in labels]
    texts += [_text(_heading(each), boxes[each.name].centre, 16) for each in model.shown]
    middle, size = canvas.bounds.centre, canvas.bounds.size + 2 * PADDING * (1 + 1j)
    low, high = middle - size / 2, middle + size / 2
    hidden = {"visible": False, "fixedrange": True}
    figure = figures.figure(
        traces,
        {**hidden, "range": [low.real, high.real]},
        {**hidden, "range": [low.imag, high.imag], "scaleanchor": "x"},
        size,
        shapes=[_rectangle(each, figures.colour(name)) for name, each in boxes.items()],
        annotations=texts,
        margin=dict.fromkeys("lrtb", 0),
    )
    return Diagram(figure, round(size.real), round(size.imag), in_a_row)

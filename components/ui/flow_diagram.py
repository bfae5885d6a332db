"""A model's flow diagram, drawn from its declaration: the compartments in a row."""

from typing import Any

import numpy as np

from components.ui import figures
from solvers.model.declaration import Model

HALF_WIDTH, HALF_HEIGHT = 0.24, 0.3


def _arrow(x: Any, y: Any, label: str, at: tuple[float, float]) -> tuple[figures.Trace, Any]:
    sizes = [0] * (len(x) - 1) + [11]
    head = {
        "symbol": "arrow",
        "angleref": "previous",
        "size": sizes,
        "color": figures.GREY,
        "opacity": 1,
    }
    trace = figures.line(
        x, y, "", figures.GREY, mode="lines+markers", marker=head, hoverinfo="skip"
    )
    return trace, _text(f"<i>{label}</i>", *at, 15)


def _text(text: str, x: float, y: float, size: int) -> dict[str, Any]:
    return {"text": text, "x": x, "y": y, "showarrow": False, "font": {"size": size}}


def _between(source: int, target: int, label: str, two_way: bool) -> tuple[figures.Trace, Any]:
    way, middle = np.sign(target - source), (source + target) / 2
    if abs(target - source) == 1:
        y = 0.1 * way if two_way else 0.0
        ends = [source + way * HALF_WIDTH, target - way * HALF_WIDTH]
        return _arrow(ends, [y, y], label, (middle, y + 0.18 * way))
    angle = np.linspace(np.pi, 0, 40)
    x = middle + (target - source) / 2 * np.cos(angle)
    return _arrow(x, HALF_HEIGHT + 0.5 * np.sin(angle) ** 0.6, label, (middle, HALF_HEIGHT + 0.66))


def diagram(model: Model) -> figures.Figure:
    place = {each.name: index for index, each in enumerate(model.shown)}

    def symbol(*names: str) -> str:
        return "".join(model.parameter(name).symbol for name in names)

    moves = [(0, place[name], "Λ") for name in model.infection_enters if name in place]
    moves += [(place[f.source], place[f.target], symbol(*f.rates)) for f in model.flows if f.target]
    pairs = {(source, target) for source, target, _ in moves}
    arrows = [_between(*move, two_way=(move[1], move[0]) in pairs) for move in moves]
    inflow = "births" + (f"<br>+ {symbol('recruitment')}" if model.has("recruitment") else "")
    above = 0.18 + 0.1 * inflow.count("<br>")
    arrows.append(_arrow([-0.85, -HALF_WIDTH], [0, 0], inflow, (-0.58, above)))
    if model.has("vertical_transmission"):
        x, label = place[model.seeded[0]], f"infected births, {symbol('vertical_transmission')}"
        arrows.append(_arrow([x, x], [0.8, HALF_HEIGHT], label, (x, 0.96)))
    boxes, names = [], []
    for name, x in place.items():
        fatal = [symbol(*f.rates) for f in model.flows if f.source == name and f.target is None]
        deaths = " + ".join([symbol("mortality"), *fatal])
        arrows.append(_arrow([x, x], [-HALF_HEIGHT, -0.72], deaths, (x, -0.88)))
        corners = {
            "x0": x - HALF_WIDTH,
            "x1": x + HALF_WIDTH,
            "y0": -HALF_HEIGHT,
            "y1": HALF_HEIGHT,
        }
        colour = figures.colour(name)
        boxes.append(
            {"type": "rect", **corners, "fillcolor": f"{colour}33", "line": {"color": colour}}
        )
        names.append(_text(f"<b>{name}</b>", x, 0, 20))
    hidden = {"visible": False, "fixedrange": True}
    return figures.figure(
        [trace for trace, _ in arrows],
        {**hidden, "range": [-0.95, len(place) - 0.55]},
        {**hidden, "range": [-1.1, 1.2]},
        model.name,
        shapes=boxes,
        annotations=[*names, *(label for _, label in arrows)],
        margin=dict.fromkeys("lrtb", 4),
    )

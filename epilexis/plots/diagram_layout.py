"""Where the boxes, arrows and labels of a diagram go. Lengths are pixels, with y upwards.

Boxes stand in ranks along the flow, and side by side in lanes. Each arrow and each label then
takes, from a few candidates, the place that covers least of what is drawn already.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from solvers.numerics.curves import Array

Points = NDArray[np.complex128]  # x + iy

CELL = 4  # of the raster that records what is drawn
MARGIN = 360  # of that raster, around the boxes
BOX_COST, LABEL_COST, LINE_COST = 60.0, 12.0, 2.0  # of covering one cell of each
# How far an arrow's middle may lie to the left of the straight line.
BENDS = 0, 18, -18, 40, -40, 60, -60, 85, -85, 115, -115, 150, -150, 190, -190
BEND_COST = 0.12  # per pixel
LABEL_PLACES = 0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8  # along an arrow
STUB_LENGTH = 30
GAP = 3


class Slot(NamedTuple):
    rank: int
    lane: int


class Box(NamedTuple):
    centre: complex
    size: complex  # width + i·height

    def holds(self, points: Points, margin: float = 0.0) -> NDArray[np.bool_]:
        offset = points - self.centre
        across = abs(offset.real) < self.size.real / 2 + margin
        return across & (abs(offset.imag) < self.size.imag / 2 + margin)

    def reach(self, direction: complex) -> float:
        """Measure how far the box extends from its centre along a unit vector."""
        return (abs(direction.real) * self.size.real + abs(direction.imag) * self.size.imag) / 2


def _ranks(forward: NDArray[np.bool_]) -> NDArray[np.int_]:
    """Rank each node by the longest path to it, but keep a source next to what it feeds."""
    ranks = np.zeros(len(forward), int)
    for _ in forward:
        ranks = (forward * (ranks[:, None] + 1)).max(axis=0)
    for node in np.flatnonzero(forward.any(axis=1) & ~forward.any(axis=0)):
        ranks[node] = ranks[forward[node]].min() - 1
    return ranks


def slots(count: int, links: Iterable[tuple[int, int]], central: Sequence[bool]) -> list[Slot]:
    """Give each node a rank and a lane. The `central` nodes have first choice of lanes.

    Within a cycle the nodes' own order says which way is forward.
    """
    linked = np.zeros((count, count), bool)
    for source, target in links:
        linked[source, target] = True
    cycle = connected_components(linked, connection="strong")[1]
    forward = linked & ((cycle[:, None] != cycle) | ~np.tri(count, dtype=bool))
    ranks, lanes, first_free = _ranks(forward), np.zeros(count, int), 0
    parts = connected_components(linked, connection="weak")[1]
    for part in dict.fromkeys(parts):
        members, taken = np.flatnonzero(parts == part).tolist(), set[Slot]()
        for node in sorted(members, key=lambda each: (ranks[each], not central[each])):
            nearest = forward[:, node] & (ranks == ranks[node] - 1)
            wanted = lanes[nearest].mean() if nearest.any() else 0
            free = (lane for lane in range(-count, count) if (ranks[node], lane) not in taken)
            lanes[node] = min(free, key=lambda lane: (abs(lane - wanted), abs(lane), -lane))
            taken.add(Slot(ranks[node], lanes[node]))
        lanes[members] += first_free - lanes[members].min()
        first_free = lanes[members].max() + 1
    return [Slot(int(rank), int(lane)) for rank, lane in zip(ranks, lanes, strict=True)]


def _curve(start: complex, end: complex, bend: float) -> Points:
    """Sample a Bézier curve whose middle lies `bend` to the left of the straight line."""
    span = end - start
    lift = 1j * span / abs(span) * bend * 4 / 3
    t = np.linspace(0, 1, int((abs(span) + 2 * abs(bend)) / 2))
    near, far = start + 0.08 * span + lift, end - 0.08 * span + lift
    return (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * near + t * far) + t**3 * end


class Canvas:
    """Places arrows and labels among boxes, and remembers what each covers."""

    def __init__(self, boxes: Sequence[Box]) -> None:
        centres = np.array([box.centre for box in boxes])
        self._origin = complex(centres.real.min() - MARGIN, centres.imag.min() - MARGIN)
        extent = np.ptp(centres.real), np.ptp(centres.imag)
        self._cost: Array = np.zeros([int((each + 2 * MARGIN) / CELL) for each in extent])
        self._corners: list[complex] = []
        for box in boxes:
            self._cover(box, BOX_COST)

    @property
    def bounds(self) -> Box:
        x, y = np.real(self._corners), np.imag(self._corners)
        low, high = complex(x.min(), y.min()), complex(x.max(), y.max())
        return Box((low + high) / 2, high - low)

    def _cells(self, points: Points) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        place, (columns, rows) = (points - self._origin) / CELL, self._cost.shape
        return place.real.astype(int).clip(0, columns - 1), place.imag.astype(int).clip(0, rows - 1)

    def _area(self, box: Box) -> Array:
        corner = box.centre - self._origin - box.size / 2
        low, high = corner / CELL, (corner + box.size) / CELL + 1 + 1j
        columns = slice(max(int(low.real), 0), max(int(high.real), 0))
        return self._cost[columns, max(int(low.imag), 0) : max(int(high.imag), 0)]

    def _cover(self, box: Box, cost: float) -> None:
        self._area(box)[:] += cost
        self._corners += [box.centre - box.size / 2, box.centre + box.size / 2]

    def _draw(self, path: Points) -> None:
        # Wider than the line itself, so that the next one keeps its distance.
        around = np.add.outer(path, CELL * np.array([0, 1, -1, 1j, -1j]))
        self._cost[self._cells(around.ravel())] += LINE_COST
        self._corners += path[::4].tolist()

    def arrow(self, source: Box, target: Box, two_way: bool = False) -> Points:
        """Route an arrow from box to box. One of a `two_way` pair leaves room for the other."""
        paths = {}
        for bend in BENDS[two_way:]:
            path = _curve(source.centre, target.centre, bend)
            paths[bend] = path[~(source.holds(path, CELL + 1) | target.holds(path, CELL + 1))]
        costs = {bend: self._cost[self._cells(path)].sum() for bend, path in paths.items()}
        best = paths[min(paths, key=lambda bend: costs[bend] + BEND_COST * abs(bend))]
        self._draw(best)
        return best

    def label(self, path: Points, size: complex) -> complex:
        """Find the centre for a label of this size beside an arrow."""
        candidates = []
        for share in LABEL_PLACES:
            at = min(int(share * len(path)), len(path) - 2)
            left = 1j * np.exp(1j * np.angle(path[at + 1] - path[at]))
            for side in left, -left:
                away = Box(0, size).reach(side) + CELL + GAP
                candidates.append(Box(path[at] + side * away, size))
        costs = [self._area(box).sum() + 2 * order for order, box in enumerate(candidates)]
        best = candidates[int(np.argmin(costs))]
        self._cover(best, LABEL_COST)
        return best.centre

    def stub(self, box: Box, size: complex, preferred: complex) -> tuple[Points, complex]:
        """Place a short line out of a box, and the centre of a label at its end."""
        candidates: list[tuple[float, Points, Box]] = []
        for eighths in 0, 2, -2, 1, -1, 3, -3, 4:
            way = preferred * np.exp(0.25j * np.pi * eighths)
            ray = box.centre + way * np.arange(0, abs(box.size) + STUB_LENGTH, 2)
            path = ray[~box.holds(ray, CELL + 1)][: STUB_LENGTH // 2]
            # The label touches the line's end with the middle of a side, or with a corner.
            step = np.round(way)
            centre = path[-1] + complex(step.real * size.real, step.imag * size.imag) / 2
            label = Box(centre + GAP * way, size)
            cost = self._cost[self._cells(path[2:])].sum() * 3 + self._area(label).sum()
            candidates.append((cost + 2 * len(candidates), path, label))
        _, path, label = min(candidates, key=lambda each: each[0])
        self._draw(path)
        self._cover(label, LABEL_COST)
        return path, label.centre

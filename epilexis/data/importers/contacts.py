"""Contact matrices: square, with or without labels, or one row for each pair of ages."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.importers.matrix_layouts import find_matrices
from epilexis.data.reader.ages import Span
from epilexis.data.reader.cells import fold
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.edges import READINGS, described, possible_starts
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.naming import Roles
from epilexis.scenarios.shapes import rounded
from solvers.errors import InputError
from solvers.numerics.curves import Array

DAILY, PATTERN = "contacts per day", "relative pattern"
PARTICIPANTS, CONTACTS = "participants", "contacts"
COLUMNS = Roles([("value",)], ages=("participant", "contact"))
_GIVE_EDGES = "Give the bands' lower edges (--ages)"
DAILY_CONTACTS = (0.02, 200.0)  # outside this, the busiest row is in some other unit


def _lower_edges(
    spans: list[Span] | None, bands: int, chooser: Chooser, notes: list[str]
) -> list[float]:
    if spans == []:
        raise InputError(f"the matrix's labels do not give separate age bands. {_GIVE_EDGES}")
    starts = [span.start for span in spans or ()]
    bare = all(span.start == span.end for span in spans or ())
    counted = starts in (list(range(bands)), list(range(1, bands + 1))) and bare
    if spans is None or (counted and bands < 40):
        width = 1 if bands >= 40 else 5 if bands > 10 else 10 if bands > 5 else 20
        notes.append(
            f"The matrix has no age labels: its {bands} bands were assumed to be {width} "
            f"year{'s' * (width > 1)} wide, from age 0. If not, give their lower edges (--ages)."
        )
        return [float(width * band) for band in range(bands)]
    if bare and starts[:2] == [1, 2]:
        notes.append("The ages start at 1, so they were read as the upper ends of their bands.")
        return [0.0, *starts[:-1]]
    if bare and all(start % 1 == 0.5 for start in starts[:-1]):
        notes.append("The ages were read as the middles of their bands.")
        first = max(starts[0] - (starts[1] - starts[0]) / 2, 0.0)
        return [first, *((earlier + later) / 2 for earlier, later in pairwise(starts))]
    if starts[0] > 0 and len(starts) > 1 and all(span.start == span.end for span in spans[:-1]):
        readings = possible_starts(starts, first=0.0)
        options = {name: described(each) for name, each in readings.items()}
        why = (
            f"the labels {starts[0]:g}, {starts[1]:g} … may be where the bands start or where they "
            "end. You can also give their lower edges (--ages)"
        )
        return readings[chooser.decide("labels", options, None, why)]
    for earlier, later in pairwise(spans):
        if earlier.end > earlier.start and not math.isclose(earlier.end, later.start):
            raise InputError(
                f"the age groups {earlier} and {later} overlap or leave a gap. {_GIVE_EDGES}"
            )
    return starts


def matrix_dataset(
    source: str, edges: Sequence[float], values: Array, daily: bool, notes: Sequence[str]
) -> Dataset:
    mixing = {
        "ages": list(edges),
        "values": [rounded(row) for row in values],
        "unit": "contacts_per_day" if daily else "per_pair",
    }
    summary = {
        "row_sums": values.sum(axis=1).tolist(),
        "dominant_eigenvalue": float(np.abs(np.linalg.eigvals(values)).max()),
    }
    return Dataset(source, {"mixing": mixing}, summary, tuple(notes))


def transposed(data: Dataset) -> Dataset:
    mixing = data.parameters["mixing"]
    daily, notes = mixing["unit"] == "contacts_per_day", [*data.notes, "The matrix was transposed."]
    turned = matrix_dataset(data.source, mixing["ages"], np.array(mixing["values"]).T, daily, notes)
    return replace(turned, selected=data.selected)


def read_contacts(
    frames: Sequence[Frame], chooser: Chooser, edges: Sequence[float] | None = None
) -> Dataset:
    found = find_matrices(frames)
    index = chooser.pick(
        [each.labels for each in found],
        lambda at: found[at].frame.context,
        lambda word: fold(word) in (DAILY, PATTERN, PARTICIPANTS, *READINGS),
    )
    frame = found[index].frame
    frame.check()
    layout = found[index].layout()
    notes = list(layout.notes)
    values = np.zeros((len(layout.cells),) * 2)
    for at, _ in np.ndenumerate(values):
        column, row = layout.cells[at[0]][at[1]]
        if (value := frame.value(column, row, notes)) is None:
            raise InputError(f"{frame.where(row)}: the matrix has no value under '{column.title}'")
        values[at] = value
    if not values.any():
        raise InputError("every entry of the matrix is zero")
    default = {1: PARTICIPANTS, -1: CONTACTS}.get(layout.rows_are)
    why = "the table's headings leave open whose ages its rows are"
    options = {
        name: f"{youngest.sum():.4g} contacts for the youngest"
        for name, youngest in ((PARTICIPANTS, values[0]), (CONTACTS, values[:, 0]))
    }
    by_row = chooser.decide("rows", options, default, why) == PARTICIPANTS
    values = values if by_row else values.T
    notes.append(f"Each {'row' if by_row else 'column'} was read as one participant's contacts.")
    if edges is None:
        edges = _lower_edges(layout.spans, len(values), chooser, notes)
    elif len(edges) != len(values):
        raise InputError(
            f"must be {len(values)} lower edges, one for each band, not {len(edges)}", "ages"
        )
    if edges[0] > 0:
        notes.append(f"The bands start at age {edges[0]:g}; younger people join the first band.")
    busiest = values.sum(axis=1).max()
    likely = DAILY if DAILY_CONTACTS[0] < busiest < DAILY_CONTACTS[1] else PATTERN
    daily = chooser.decide("unit", [DAILY, PATTERN], likely) == DAILY
    if likely == PATTERN and not daily:
        notes.append(
            f"A row adds up to {busiest:,.4g}, so these are not daily contacts: they were read "
            "as a relative pattern of rates per pair."
        )
    return matrix_dataset("", [float(edge) for edge in edges], values, daily, notes)

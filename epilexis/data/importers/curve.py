"""Any other parameter, as age and value."""

from collections.abc import Sequence

from epilexis.data.dataset import Dataset
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.frames import Frame
from epilexis.data.reader.measures import tables
from epilexis.data.reader.naming import Roles
from epilexis.data.reader.points import complete
from epilexis.scenarios.shapes import points
from solvers.errors import InputError

COLUMNS = Roles([("value",)])


def read_curve(frames: Sequence[Frame], chooser: Chooser, parameter: str) -> Dataset:
    found = tables(frames, lambda text: "", ())
    index = chooser.pick(
        [table.labels for table in found],
        lambda at: found[at].context,
        lambda word: word in ("linear", "step"),
    )
    series, *twins = found[index].series
    if twins:
        raise InputError("several columns have the same heading; give each its own")
    notes: list[str] = []
    spans, values = complete(series.points(notes), "the curve")
    has_groups = any(span.end > span.start for span in spans)
    how = chooser.decide("interpolation", ["linear", "step"], "step" if has_groups else "linear")
    notes.append(
        "Each value holds from its age up to the next."
        if how == "step"
        else "The points are joined by straight lines."
    )
    curve = points((span.start for span in spans), values, how)
    return Dataset("", {parameter: curve}, {"highest": max(values)}, tuple(notes))

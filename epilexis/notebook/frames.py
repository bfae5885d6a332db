"""A time course and an analysis as pandas tables and xarray data sets."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import singledispatch
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis.export import analysis as analysis_tables
from epilexis.export.extras import imported
from epilexis.export.table import Table
from epilexis.export.time_course import DENSITY, INCIDENCE
from epilexis.inputs.validation import chosen
from epilexis.plots.figures import middles
from epilexis.results.analysis import Analysis
from epilexis.results.time_course import TimeCourse, simulate
from solvers.numerics.curves import Array

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_COLUMNS = {
    "compartments": ("compartment", "people"),
    "outcomes": ("outcome", "count"),
    "doses": ("dose", "count"),
}


def _in_bands(course: TimeCourse, ages: Sequence[float] | Array) -> TimeCourse:
    """Run it again for these bands, unless it has them: sums of its cells would be less exact."""
    if course.by_age and np.array_equal(np.asarray(ages, object), course.band_edges):
        return course
    banded = simulate(course.scenario, course.times, frames=1, ages=ages)
    for note in banded._notes:
        if note not in course._notes:
            warnings.warn(note, stacklevel=6)
    return banded


@singledispatch
def frame(result: object, *options: Any) -> pd.DataFrame:
    raise NotImplementedError(type(result))


@frame.register(TimeCourse)
def _course_frame(
    course: TimeCourse, ages: Sequence[float] | Array | None, table: str
) -> pd.DataFrame:
    imported("pandas")  # before any run
    columns = chosen(table, _COLUMNS, "table")
    totals = {"compartments": course.totals, "outcomes": course.counts, "doses": course.doses}
    times = course.times.tolist()
    if ages is None:
        whole = (
            (time, name, value)
            for name, values in totals[table].items()
            for time, value in zip(times, values.tolist(), strict=True)
        )
        return Table(("time", *columns), whole).to_frame()
    banded = _in_bands(course, ages)
    by_age = banded.doses_by_age if table == "doses" else banded.by_age
    bands = list(pairwise([*banded.band_edges.tolist(), float(course.scenario.max_age)]))
    rows = (
        (time, *band, name, value)
        for name in totals[table]
        for time, row in zip(times, by_age[name].tolist(), strict=True)
        for band, value in zip(bands, row, strict=True)
    )
    return Table(("time", "age_from", "age_to", *columns), rows).to_frame()


def dataset(course: TimeCourse) -> xr.Dataset:
    xarray, cell = imported("xarray"), ("age", "time")
    density = np.stack(list(course.density.values()))
    variables = {
        "density": (("compartment", *cell), density, {"units": DENSITY}),
        "incidence": (cell, course.incidence.copy(), {"units": INCIDENCE}),
        "force_of_infection": (cell, course.force_of_infection.copy(), {"units": "per year"}),
    }
    coordinates: dict[str, object] = {"compartment": list(course.density)}
    for name, edges, unit in (
        ("age", course.age_edges, "years"),
        ("time", course.time_edges, "calendar year"),
    ):
        coordinates |= {
            name: (name, middles(edges), {"units": unit}),
            f"{name}_from": (name, edges[:-1].copy(), {"units": unit}),
            f"{name}_to": (name, edges[1:].copy(), {"units": unit}),
            f"{name}_width": (name, np.diff(edges), {"units": "years"}),
        }
    about = {"scenario": course.scenario.to_json(), "warnings": " ".join(course.warnings)}
    return xarray.Dataset(variables, coordinates, about)


@frame.register(Analysis)
def _analysis_frame(analysis: Analysis, table: str) -> pd.DataFrame:
    imported("pandas")
    return chosen(table, analysis_tables.TABLES, "table")(analysis).to_frame()

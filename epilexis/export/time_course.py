"""A time course as tidy tables, with the unit beside every value."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from epilexis.export.table import Table
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import spec_of
from solvers.numerics.curves import Array

DENSITY = "people per year of age"
INCIDENCE = "infections per year of age per year"
COUNTED, DOSES = "since the start", "doses since the start"


def _doses_given(course: TimeCourse, doses: dict[str, Array]) -> list[tuple[str, Array]]:
    """Name the rows of the doses, where the scenario offers any."""
    offered = course.scenario.to_dict().get("doses")
    return [(f"doses of {name}", values) for name, values in doses.items() if offered]


def totals_table(course: TimeCourse) -> Table:
    quantities = [(name, values, "people") for name, values in course.totals.items()]
    quantities += [
        ("uninfected_births", course.uninfected_births, "per year"),
        ("infected_births", course.infected_births, "per year"),
    ]
    quantities += [(name, values, COUNTED) for name, values in course.counts.items()]
    quantities += [(name, values, DOSES) for name, values in _doses_given(course, course.doses)]
    rows = (
        (time, name, value, unit)
        for name, values, unit in quantities
        for time, value in zip(course.times.tolist(), values.tolist(), strict=True)
    )
    return Table(("time_years", "quantity", "value", "unit"), rows)


def _cells(values: Array, ages: Array, others: Array) -> Iterator[tuple[Any, ...]]:
    for span, column in zip(pairwise(others.tolist()), values.T.tolist(), strict=True):
        for band, value in zip(pairwise(ages.tolist()), column, strict=True):
            yield *span, *band, value


def by_age_table(course: TimeCourse) -> Table:
    quantities = [(name, values, DENSITY) for name, values in course.density.items()]
    quantities += [
        ("incidence", course.incidence, INCIDENCE),
        ("force_of_infection", course.force_of_infection, "per year"),
    ]
    rows = (
        (*cell, name, value, unit)
        for name, values, unit in quantities
        for *cell, value in _cells(values, course.age_edges, course.time_edges)
    )
    cell = "time_from_years", "time_to_years", "age_from_years", "age_to_years"
    return Table((*cell, "quantity", "value", "unit"), rows)


def age_bands_table(course: TimeCourse) -> Table:
    """Tabulate the totals in the age bands that `simulate` was asked for."""
    quantities = [
        (name, values, COUNTED if name in course.counts else "people")
        for name, values in course.by_age.items()
    ]
    quantities += [(name, each, DOSES) for name, each in _doses_given(course, course.doses_by_age)]
    bands = list(pairwise([*course.band_edges.tolist(), course.scenario.max_age]))
    rows = (
        (time, *band, name, value, unit)
        for name, values, unit in quantities
        for time, row in zip(course.times.tolist(), values.tolist(), strict=True)
        for band, value in zip(bands, row, strict=True)
    )
    return Table(
        ("time_years", "age_from_years", "age_to_years", "quantity", "value", "unit"), rows
    )


def infection_age_table(course: TimeCourse, time: float) -> Table:
    lags, density = course.infection_age_density(time)
    unit = f"{DENSITY} per year of infection age"
    cell = "infection_age_from_years", "infection_age_to_years", "age_from_years", "age_to_years"
    rows = ((time, *each, unit) for each in _cells(density, course.age_edges, lags))
    return Table(("time_years", *cell, "value", "unit"), rows)


def _lists(arrays: dict[str, Array]) -> dict[str, Any]:
    return {name: values.tolist() for name, values in arrays.items()}


def course_dict(course: TimeCourse) -> dict[str, Any]:
    """Give the totals as plain lists, under the keys of `epilexis run --json`."""
    result = {
        "series": _lists({"t": course.times, **course.totals}),
        "error": course.error,
        "warnings": course.warnings,
        "counts": _lists(course.counts),
        "doses": _lists(course.doses),
    }
    if course.by_age:
        result["by_age"] = _lists({"edges": course.band_edges, **course.by_age})
        result["doses_by_age"] = _lists(course.doses_by_age)
    return result


def course_files(course: TimeCourse) -> dict[str, str]:
    files = {
        "scenario.json": course.scenario.to_json(),
        "totals.csv": totals_table(course).to_csv(),
        "by_age.csv": by_age_table(course).to_csv(),
    }
    if course.by_age:
        files["age_bands.csv"] = age_bands_table(course).to_csv()
    if spec_of(course.scenario).model.tracks_infection_age:
        files["infection_age.csv"] = infection_age_table(course, course.times[-1]).to_csv()
    return files

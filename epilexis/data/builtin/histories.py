"""The UN's population, births, fertility and mortality of each country, from 1950 to 2100."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.numerics.curves import Array, Indices

HISTORIES = Path(__file__).with_name("country_histories.npz")
FIRST_YEAR, LAST_YEAR = 1950, 2100
EVERY_YEAR = np.arange(FIRST_YEAR, LAST_YEAR + 1)
FERTILITY_YEARS = EVERY_YEAR[::5]
# The source has one year in ten. Lines drawn through 2020 would spread the pandemic over twenty.
MORTALITY_YEARS = np.setdiff1d(EVERY_YEAR[::10], [2020])
POPULATION_AGES = np.arange(0.0, 101.0, 5.0)
MORTALITY_AGES = np.array([0.0, 1.0, *range(5, 101, 5)])
FERTILITY_EDGES = np.arange(10.0, 56.0, 5.0)
POPULATION_UNIT = 1000  # the source rounds each age group to this many people
FEWEST_PEOPLE = POPULATION_UNIT / 4  # what a group that was rounded to zero is taken to hold
SMALL_POPULATION = 2e6  # below it, that rounding shows
FERTILITY_UNIT = 1e-4
LOG_UNIT = 1e-3  # of the logarithms that are stored


def _on(date: float, years: Indices, rows: Array) -> Array:
    """Interpolate rows that hold in the middle of these years; constant beyond the ends."""
    return np.array([np.interp(date, years + 0.5, column) for column in rows.T])


class History(NamedTuple):
    """One country's tables, each with a row for each of its years."""

    population: Array  # people in each five-year group, on 1 July of every year
    births: Array  # in every year
    total_fertility: Array  # children per woman, in every year
    fertility: Array  # births per person a year
    mortality: Array  # deaths per person a year

    def population_on(self, date: float) -> Array:
        if date < FIRST_YEAR + 0.5:  # the first half year continues the trend of the next year
            first, second = self.population[:2]
            return np.maximum(first + (second - first) * (date - FIRST_YEAR - 0.5), 0.0)
        return _on(date, EVERY_YEAR, self.population)

    def births_on(self, date: float) -> float:
        return float(np.interp(date, EVERY_YEAR + 0.5, self.births))

    def total_fertility_on(self, date: float) -> float:
        return float(np.interp(date, EVERY_YEAR + 0.5, self.total_fertility))

    def fertility_on(self, date: float) -> Array:
        return _on(date, FERTILITY_YEARS, self.fertility)

    def mortality_on(self, date: float) -> Array:
        return np.exp(_on(date, MORTALITY_YEARS, np.log(self.mortality)))


def save(histories: Mapping[str, History], credit: str) -> None:
    """Write whole numbers, as changes from one year to the next: those compress best."""
    each_table = zip(*histories.values(), strict=True)
    population, births, total_fertility, fertility, mortality = map(np.array, each_table)
    whole = {
        "population": population / POPULATION_UNIT,
        "births": np.log(births) / LOG_UNIT,
        "total_fertility": np.log(total_fertility) / LOG_UNIT,
        "fertility": fertility / FERTILITY_UNIT,
        "mortality": np.log(mortality) / LOG_UNIT,
    }
    changes: dict[str, Any] = {}
    for name, table in whole.items():
        steps = np.diff(np.round(table).astype("<i4").swapaxes(1, -1), prepend=0)
        changes[name] = steps.astype("<i2" if np.abs(steps).max() < 2**15 else "<i4", order="C")
    np.savez_compressed(HISTORIES, credit=credit, codes=list(histories), **changes)


@cache
def _stored() -> dict[str, Any]:
    with np.load(HISTORIES) as file:
        return dict(file)


def history(code: str) -> History:
    """Read the tables of the country with this three-letter code."""
    stored = _stored()
    index = stored["codes"].tolist().index(code)
    population, births, total_fertility, fertility, mortality = (
        stored[name][index].cumsum(axis=-1, dtype=float).T for name in History._fields
    )
    return History(
        population * POPULATION_UNIT,
        np.exp(births * LOG_UNIT),
        np.exp(total_fertility * LOG_UNIT),
        fertility * FERTILITY_UNIT,
        np.exp(mortality * LOG_UNIT),
    )

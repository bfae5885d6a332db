"""How far a run from 1990 ends from the UN's population of 2020, and what accounts for it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import table
from epilexis import Scenario, country, preset, simulate
from epilexis.data.builtin.countries import resolve
from epilexis.data.builtin.histories import POPULATION_AGES, history
from solvers.numerics.curves import Array

COUNTRIES = (
    "Nigeria",
    "India",
    "Brazil",
    "China",
    "United States",
    "Germany",
    "Japan",
    "Rwanda",
    "Syria",
    "United Arab Emirates",
)
START, END = 1990, 2020.5  # the UN counts on 1 July


def groups_at_end(scenario: Scenario) -> Array:
    course = simulate(scenario, [END], ages=POPULATION_AGES[:-1])
    return np.sum([course.by_age[name][0] for name in course.totals], axis=0)


def variants(name: str) -> list[Scenario]:
    """Give the country as it is picked; without migration; with births from its fertility too."""
    picked = country(name, start=START).apply(preset("sirs").replace(horizon=END - START))
    closed = picked.with_parameters(migration=None)
    return [picked, closed, closed.with_parameters(demography="free")]


def _rows() -> Iterator[list[str]]:
    for name in COUNTRIES:
        counted = history(resolve(name)).population_on(END)
        runs = [groups_at_end(each) for each in variants(name)]
        totals = [f"{run.sum() / counted.sum() - 1:+.1%}".replace("-", "−") for run in runs]
        misplaced = np.abs(np.append(runs[0], 0.0) - counted).sum() / counted.sum()
        yield [name, f"{counted.sum() / 1e6:,.1f}", totals[0], f"{misplaced:.1%}", *totals[1:]]


def main() -> None:
    columns = "Country", "UN, millions", "Total", "By age", "No migration", "Nor the UN's births"
    table(f"From {START} to the middle of {END:.0f}", columns, _rows())

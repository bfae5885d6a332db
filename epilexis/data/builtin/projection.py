"""From the UN's tables of a country to a scenario's pyramid, births and changing rates.

Every number is rounded to a few digits, so that the scenario still fits in a link.
"""

from typing import Any, NamedTuple

import numpy as np

from epilexis.data.builtin.histories import (
    FERTILITY_EDGES,
    FEWEST_PEOPLE,
    LAST_YEAR,
    MORTALITY_AGES,
    POPULATION_AGES,
    POPULATION_UNIT,
    SMALL_POPULATION,
    History,
)
from epilexis.data.lifetable import Hazard
from epilexis.scenarios.shapes import points, rounded
from solvers.numerics.curves import Array

PERIOD = 5  # years: in one, each of the UN's age groups becomes the next
LONGEST_SPAN = 100  # years; more would not fit in a link beside a contact matrix
OLDEST = 100.0
CELL = 0.25  # years of age and of time, in the projection that finds migration
CELL_MIDDLES = np.arange(CELL / 2, OLDEST, CELL)
GROUPS = len(POPULATION_AGES) - 1  # those below OLDEST
PYRAMID_AGES = np.array([0.0, 1.0, *POPULATION_AGES[:-1] + PERIOD / 2, OLDEST])
# A band is centred on the ages that one group passes through in a period. The last has no migrants.
MIGRATION_AGES = np.array([0.0, *np.arange(PERIOD / 2, 83, PERIOD)])
MIGRATION_DECIMALS = 4
HIGHEST_MIGRATION = 0.5  # per person and year
FIRST_OLD_GROUP = 12  # from age 60, a group's size is well foretold by that of the one before
SMOOTH_FROM = 2025  # projected births need no point for every year
GRADUATION_ROUNDS = 30


class Projection(NamedTuple):
    pyramid: dict[str, Any]
    parameters: dict[str, Any]
    births_factor: dict[str, Any]  # on births that grow at the rate of the start


def _in_groups(density: Array) -> Array:
    return CELL * density.reshape(GROUPS, -1).sum(axis=1)


def _unrounded(groups: Array, deaths: Array) -> Array:
    """Estimate the oldest groups, which rounding may have made zero, within what it allows."""
    lived = Hazard(MORTALITY_AGES, deaths).at(POPULATION_AGES).years_lived()
    sizes, half = np.maximum(groups[:GROUPS], FEWEST_PEOPLE), POPULATION_UNIT / 2
    for group in range(FIRST_OLD_GROUP, GROUPS):
        expected = sizes[group - 1] * lived[group] / lived[group - 1]
        sizes[group] = np.clip(expected, groups[group] - half, groups[group] + half)
    return sizes


def _pyramid(history: History, start: int) -> Array:
    """Find the density at PYRAMID_AGES whose straight lines hold each group's people.

    It begins at the year's births, so that the first newborns of a run join it without a step.
    """
    deaths = history.mortality_on(start)
    groups = _unrounded(history.population_on(start), deaths)
    infants = [history.births_on(start), history.births_on(start - 1) * np.exp(-deaths[0])]
    means = groups / PERIOD
    middles = means.copy()
    for _ in range(GRADUATION_ROUNDS):
        density = np.array([*infants, *middles, middles[-1] * np.exp(-deaths[-2] * PERIOD / 2)])
        held = _in_groups(np.interp(CELL_MIDDLES, PYRAMID_AGES, density))
        # Where numbers fall too steeply for straight lines, the bound keeps some people.
        middles = np.clip(middles * groups / held, means / 2, 2 * means)
    return density


def _advanced(density: Array, births: Array, losses: Array) -> Array:
    """Age the cohorts by one cell for each of these rates of birth."""
    staying = np.exp(-losses * CELL / 2)
    for born in births:
        density = np.append(born, (density * staying)[:-1]) * staying
    return density


def _exposure() -> Array:
    """Compute the years that each group at a period's end (row) has spent in each band."""
    bands = len(MIGRATION_AGES) - 1
    years = PERIOD * (0.75 * np.eye(bands) + (np.eye(bands, k=1) + np.eye(bands, k=-1)) / 8)
    years[0, 0] /= 2  # the youngest were born within the period
    return years


def _migration(history: History, pyramid: Array, times: Array, mortality: Array) -> Array:
    """Find, period by period, the net migration that brings each cohort to the UN's size.

    Each period starts from the projection's own result, so that errors do not add up.
    """
    density, exposure, rows = np.interp(CELL_MIDDLES, PYRAMID_AGES, pyramid), _exposure(), []
    bands, half = len(exposure), POPULATION_UNIT / 2
    for time, deaths in zip(times, mortality, strict=True):
        dates = time + np.arange(CELL / 2, PERIOD, CELL)
        births = np.array([history.births_on(date) for date in dates])
        losses = Hazard(MORTALITY_AGES, deaths).at(CELL_MIDDLES).rates
        closed = _in_groups(_advanced(density, births, losses))[:bands]
        counted = history.population_on(time + PERIOD)[:bands]
        wanted = np.clip(closed, counted - half, counted + half)  # a gap that rounding explains
        rates = np.linalg.solve(exposure, np.log(wanted / closed))
        rates = np.append(rates.clip(-HIGHEST_MIGRATION, HIGHEST_MIGRATION), 0.0)
        rows.append(rates.round(MIGRATION_DECIMALS) + 0.0)  # no negative zero
        gains = Hazard(MIGRATION_AGES, rows[-1]).at(CELL_MIDDLES).rates
        density = _advanced(density, births, losses - gains)
    return np.array(rows)


def _growth(history: History, start: int) -> float:
    """Measure the population's growth: over a year, or a period where rounding would blur that."""
    years = 1 if history.population_on(start).sum() > SMALL_POPULATION else PERIOD
    now, later = (
        np.maximum(history.population_on(date), FEWEST_PEOPLE).sum()
        for date in (start, start + years)
    )
    return round(float(np.log(later / now)) / years, 4) + 0.0


def _table(ages: Array, times: Array, rows: Array, interpolation: str) -> dict[str, Any]:
    return {
        "ages": ages.tolist(),
        "times": times.tolist(),
        "values": rows.tolist(),
        "interpolation": interpolation,
    }


def last_year(start: int) -> int:
    return min(start + LONGEST_SPAN, LAST_YEAR)


def projection(history: History, start: int) -> Projection:
    """Describe the population on 1 January of `start`, and how it changes from then on."""
    times = np.arange(start, last_year(start) - PERIOD + 1.0, PERIOD)
    mortality = np.array([rounded(history.mortality_on(time + PERIOD / 2), 3) for time in times])
    fertility = np.array([history.fertility_on(time + PERIOD / 2) for time in times])
    fertility = np.pad(fertility.round(4), ((0, 0), (1, 1)))
    pyramid = np.array(rounded(_pyramid(history, start), 4))
    migration = _migration(history, pyramid, times, mortality)

    growth = _growth(history, start)
    years = np.arange(start, last_year(start) + 1.0)
    years = np.union1d(years[[0, -1]], years[(years < SMOOTH_FROM) | (years % PERIOD == 0)])
    births = np.array([history.births_on(year) for year in years])
    factor = births / births[0] * np.exp(-growth * (years - start))
    return Projection(
        points(PYRAMID_AGES, pyramid, "linear"),
        {
            "mortality": _table(MORTALITY_AGES, times, mortality, "step"),
            "fertility": _table(np.append(0.0, FERTILITY_EDGES), times, fertility, "step"),
            "migration": _table(MIGRATION_AGES, times, migration, "step"),
            "births": float(pyramid[0]),
            "growth": growth,
        },
        {"times": years.tolist(), "values": rounded(factor, 3), "interpolation": "linear"},
    )

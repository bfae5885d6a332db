"""Built-in countries: death and birth rates of the UN's World Population Prospects."""

import csv
import re
from copy import deepcopy
from datetime import date
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from epilexis.data.builtin import projection
from epilexis.data.builtin.histories import (
    FERTILITY_EDGES,
    FIRST_YEAR,
    MORTALITY_AGES,
    POPULATION_UNIT,
    SMALL_POPULATION,
    history,
)
from epilexis.data.dataset import Dataset
from epilexis.data.edits.changes import POPULATION, credit_of
from epilexis.data.importers.fertility import fertility_curve
from epilexis.data.lifetable import BOYS_PER_GIRL, Hazard
from epilexis.data.reader.cells import fold
from epilexis.data.reader.places import countries, country_code, country_names
from epilexis.inputs.validation import quoted
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import points
from solvers.errors import InputError
from solvers.numerics.curves import Array

RATES = Path(__file__).with_name("country_rates.csv")
YEARS = tuple(range(1950, 2031, 10))
# The source has one year in ten. This one is the nearest to today, and has no pandemic in it.
DEFAULT_YEAR = 2030
STARTS = range(FIRST_YEAR, 2091)
CREDIT = (
    "United Nations, Population Division, World Population Prospects 2024 (mortality) and 2022 "
    "(fertility), CC BY 3.0 IGO"
)
POPULATION_CREDIT = (
    "United Nations, Population Division, World Population Prospects 2022 (population and "
    "fertility) and 2024 (mortality and the share of women), CC BY 3.0 IGO"
)
_ABOUT_YEARS = {
    2020: "The rates of 2020 include the pandemic's deaths.",
    2030: "The rates of 2030 are the UN's medium projection.",
}


@cache
def _rates() -> dict[tuple[str, int], list[str]]:
    with RATES.open(encoding="utf-8") as file:
        _, *rows = csv.reader(line for line in file if not line.startswith("#"))
    return {(code, int(year)): values for code, year, *values in rows}


def resolve(name: str) -> str:
    """Find a country's code from a name or an ISO code."""
    if code := country_code(name):
        return code
    key = fold(name[:100])
    known = {alias: code for code in countries() for alias in country_names(code)}
    near = [alias for alias in known if f" {key} " in f" {alias} "]
    near += get_close_matches(key, known, 2, 0.7)
    names = list(dict.fromkeys(countries()[known[alias]] for alias in near))[:4]
    hint = f"Did you mean {' or '.join(names)}? " if names else ""
    raise InputError(f"unknown country {quoted(name)}. {hint}`epilexis countries` lists them all")


def present_year() -> int:
    return min(max(date.today().year, STARTS[0]), STARTS[-1])


def country(name: str, *, year: int = DEFAULT_YEAR, start: int | None = None) -> Dataset:
    """Look up a country's rates, or its whole population, in the UN's World Population Prospects.

    Args:
        name: A name or ISO code, such as "Kenya", "KEN" or "KE".
        year: One of 1950, 1960 … 2030. The last is the UN's medium projection.
        start: A year from 1950 to 2090, in place of `year`. It asks for the real population on
            1 January of that year, with its births, deaths and migration for 100 years, or to 2100.

    Returns:
        A `Dataset` whose `mortality` and `fertility` are steps over five-year age groups, per
        person of either sex per year. Its summary has `life_expectancy` in years and
        `total_fertility` in children per woman. With `start`, the rates are tables over age and
        time, and the summary also has the `population` and its `growth` per year, all at the start.

    Raises:
        InputError: The country or the year is not built in.

    Example:
        >>> import epilexis
        >>> japan = epilexis.country("JPN", year=2010)
        >>> round(japan.summary["life_expectancy"])
        83
        >>> japan.parameters["mortality"]["ages"][:4]
        [0.0, 1.0, 5.0, 10.0]
        >>> nigeria = epilexis.country("Nigeria", start=2020)
        >>> round(nigeria.summary["population"] / 1e6)
        206
        >>> nigeria.apply(epilexis.preset("measles")).start
        2020.0
    """
    code = resolve(name)
    if start is None:
        return _rates_of(code, year)
    if year != DEFAULT_YEAR:
        raise InputError("give a year for its rates alone, or a start, but not both", "start")
    if start not in STARTS:
        span = f"from {STARTS[0]} to {STARTS[-1]}"
        raise InputError(f"must be a whole year {span}, not {quoted(start)}", "start")
    return _population_of(code, int(start))


def country_in(scenario: Scenario) -> tuple[str, int] | None:
    """Find the code and the start of the country whose real population a scenario has, if any."""
    credit = re.match(r"(.+) from (\d{4}), UN World", credit_of(scenario, POPULATION))
    code = country_code(credit[1]) if credit else None
    if credit and code and spec_of(scenario).population and scenario.start == int(credit[2]):
        return code, int(credit[2])
    return None


@lru_cache(maxsize=16)
def _projection(code: str, start: int) -> projection.Projection:
    return projection.projection(history(code), start)


def _population_of(code: str, start: int) -> Dataset:
    tables = history(code)
    made = deepcopy(_projection(code, start))
    people = float(tables.population_on(start).sum())
    notes = [
        "Births are the UN's, year by year. Fertility only says who the parents are.",
        f"The figures are for {start}. The scenario's rates each hold for five years, and its "
        "fertility is per person of either sex, so those under its sliders differ a little.",
        "Migration is what each cohort gains or loses in the UN's figures beyond the deaths. It "
        "also takes up wars, famines and the pandemic, which these death rates leave out.",
        "From 2022 the figures are the UN's medium projection. The tables end in "
        f"{projection.last_year(start)}; a longer run keeps their last rates.",
        *[f"The UN rounds each age group to {POPULATION_UNIT:,} people."]
        * (people < SMALL_POPULATION),
        f"Source: {POPULATION_CREDIT}.",
    ]
    return Dataset(
        f"{countries()[code]} from {start}, UN World Population Prospects (CC BY 3.0 IGO)",
        made.parameters,
        {
            "population": people,
            "growth": made.parameters["growth"],
            "life_expectancy": Hazard(MORTALITY_AGES, tables.mortality_on(start)).life_expectancy(),
            "total_fertility": tables.total_fertility_on(start),
        },
        tuple(notes),
        {"country": countries()[code], "year": str(start)},
        start=float(start),
        pyramid=made.pyramid,
        factor=made.births_factor,
    )


def _rates_of(code: str, year: int) -> Dataset:
    if year not in YEARS:
        raise InputError(f"must be one of {', '.join(map(str, YEARS))}, not {quoted(year)}", "year")
    total, *values = map(float, _rates()[code, year])
    deaths: Array = np.array(values[: len(MORTALITY_AGES)])
    births: Array = np.array(values[len(MORTALITY_AGES) :])
    share = births @ np.diff(FERTILITY_EDGES) / total
    notes = [
        f"The models have one sex. Death rates are for both together, with {BOYS_PER_GIRL} boys "
        "born per girl. Births per woman were multiplied by the share of women at each age, "
        f"{share:.3f} on average, to give births per person.",
        *filter(None, [_ABOUT_YEARS.get(year)]),
        f"Source: {CREDIT}.",
    ]
    return Dataset(
        f"{countries()[code]}, {year}, UN World Population Prospects (CC BY 3.0 IGO)",
        {
            "mortality": points(MORTALITY_AGES, deaths, "step"),
            "fertility": fertility_curve(FERTILITY_EDGES, births),
        },
        {
            "life_expectancy": Hazard(MORTALITY_AGES, deaths).life_expectancy(),
            "total_fertility": total,
        },
        tuple(notes),
        {"country": countries()[code], "year": str(year)},
    )

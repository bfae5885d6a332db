"""Built-in countries: death and birth rates of the UN's World Population Prospects."""

import csv
from difflib import get_close_matches
from functools import cache
from pathlib import Path

import numpy as np

from epilexis.data.dataset import Dataset
from epilexis.data.importers.fertility import fertility_curve
from epilexis.data.lifetable import BOYS_PER_GIRL, Hazard
from epilexis.data.reader.cells import fold
from epilexis.data.reader.places import countries, country_code, country_names
from epilexis.inputs.validation import quoted
from epilexis.scenarios.shapes import points
from solvers.errors import InputError
from solvers.numerics.curves import Array

RATES = Path(__file__).with_name("country_rates.csv")
YEARS = tuple(range(1950, 2031, 10))
# The source has one year in ten. This one is the nearest to today, and has no pandemic in it.
DEFAULT_YEAR = 2030
MORTALITY_AGES = np.array([0.0, 1.0, *range(5, 101, 5)])
FERTILITY_EDGES = np.arange(10.0, 56.0, 5.0)
CREDIT = (
    "United Nations, Population Division, World Population Prospects 2024 (mortality) and 2022 "
    "(fertility), CC BY 3.0 IGO"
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


def country(name: str, *, year: int = DEFAULT_YEAR) -> Dataset:
    """Look up a country's mortality and fertility in the UN's World Population Prospects.

    Args:
        name: A name or ISO code, such as "Kenya", "KEN" or "KE".
        year: One of 1950, 1960 … 2030. The last is the UN's medium projection.

    Returns:
        A `Dataset` whose `mortality` and `fertility` are steps over five-year age groups, per
        person of either sex per year. Its summary has `life_expectancy` in years and
        `total_fertility` in children per woman.

    Raises:
        InputError: The country or the year is not built in.

    Example:
        >>> import epilexis
        >>> japan = epilexis.country("JPN", year=2010)
        >>> round(japan.summary["life_expectancy"])
        83
        >>> japan.parameters["mortality"]["ages"][:4]
        [0.0, 1.0, 5.0, 10.0]
    """
    code = resolve(name)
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

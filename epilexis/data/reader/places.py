"""The names and codes by which countries are known."""

import csv
from functools import cache
from pathlib import Path

from epilexis.data.reader.cells import fold

NAMES = Path(__file__).with_name("country_names.csv")


@cache
def _table() -> dict[str, list[str]]:
    with NAMES.open(encoding="utf-8") as file:
        return {row["code"]: row["names"].split("|") for row in csv.DictReader(file)}


@cache
def _codes() -> dict[str, str]:
    return {fold(name): code for code, names in _table().items() for name in [code, *names]}


def countries() -> dict[str, str]:
    """Each country's name by its three-letter code, in alphabetical order."""
    return {code: names[0] for code, names in _table().items()}


def country_names(code: str) -> list[str]:
    return [fold(name) for name in _table()[code]]


def country_code(name: str) -> str:
    """The ISO 3166 three-letter code, or empty for a name that is not a known country's."""
    return _codes().get(fold(name), "")

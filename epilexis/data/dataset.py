"""Data that has been read, and what applying it does to a scenario."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epilexis.scenarios.scenario import Scenario


def rounded(values: Iterable[float]) -> list[float]:
    """Seven digits: more than any table has, and short in a file or a link."""
    return [float(f"{value:.7g}") for value in values]


def points(ages: Iterable[float], values: Iterable[float], interpolation: str) -> dict[str, Any]:
    return {"ages": rounded(ages), "values": rounded(values), "interpolation": interpolation}


@dataclass(frozen=True)
class Dataset:
    """Rates or a matrix, from `epilexis.import_data` or `epilexis.country`.

    `parameters` are in the scenario format. `summary` has figures to check them by, such as
    `life_expectancy`, and `notes` say what was assumed or converted.
    """

    source: str
    parameters: Mapping[str, Any]
    summary: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    selected: Mapping[str, str] = field(default_factory=dict)

    def apply(self, scenario: Scenario, *, keep_r0: bool = True) -> Scenario:
        """A copy of the scenario with this data. `keep_r0` rescales transmission to hold R0."""
        from epilexis.data.applying import applied

        return applied(self, scenario, keep_r0)[0]

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.summary,
            "selected": dict(self.selected),
            "parameters": dict(self.parameters),
            "notes": list(self.notes),
        }

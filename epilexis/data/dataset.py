"""Data that has been read, and what applying it does to a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epilexis.data.edits.applying import Applied, applied
from epilexis.scenarios.scenario import Scenario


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
        return apply_with_notes(self, scenario, keep_r0).scenario

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.summary,
            "selected": dict(self.selected),
            "parameters": dict(self.parameters),
            "notes": list(self.notes),
        }


def apply_with_notes(data: Dataset, scenario: Scenario, keep_r0: bool) -> Applied:
    """Apply the data, and say what that did to the scenario's population and its R0."""
    return applied(scenario, data.parameters, data.summary, data.source, keep_r0)

"""`Analysis.periodic` as a job, for a page that works on it a slice at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from epilexis.jobs.local import Task
from epilexis.jobs.pausable import Pausable
from epilexis.jobs.runner import Job
from epilexis.results import periodic
from epilexis.results.periodic import Periodic
from epilexis.scenarios.scenario import Scenario


class Seasons(Job[Periodic | None]):
    """Its result is None until the work is complete."""

    size = 2

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield the reproduction number, and then the cycle."""
        yield [Pausable(periodic.reproduction_steps, (self.scenario,))]
        yield [Pausable(periodic.cycle_steps, (self.scenario, *answers[0]))]

    def result(self, answers: list[Any], complete: bool) -> Periodic | None:
        return periodic.assembled(self.scenario, *answers) if complete else None

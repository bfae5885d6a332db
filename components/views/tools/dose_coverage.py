"""The critical coverage of a routine dose, at each of the ages at which it might be given."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from components.protocol import jobs
from components.protocol.context import Context
from epilexis.export.table import Table
from epilexis.jobs.local import Task
from epilexis.jobs.runner import Job
from epilexis.plots import figures
from epilexis.scenarios.scenario import Scenario
from epilexis.tools.critical_dose import critical_coverage

AGES = 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 25, 30, 40, 50, 65
JUST_AFTER = 1e-3  # years; a dose at the very age of another entry would replace it


class ByAge(NamedTuple):
    rows: list[list[Any]]  # the age, the coverage or None, and Rν at full coverage
    complete: bool

    def to_csv(self) -> str:
        return Table(("age_years", "critical_coverage", "lowest_Rv"), self.rows).to_csv()


def _row(scenario: Scenario, dose: str, age: float) -> list[float | None]:
    found = critical_coverage(scenario, age, dose)
    return [age, found.coverage, found.lowest_Rv]


class DoseScan(Job[ByAge]):
    size = len(AGES)

    def __init__(self, scenario: Scenario, dose: str) -> None:
        self.scenario, self.dose = scenario, dose

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        entries = self.scenario.to_dict().get("doses", [])
        taken = {each.get("age") for each in entries if each["dose"] == self.dose}
        ages = (age + JUST_AFTER * (age in taken) for age in AGES)
        oldest = self.scenario.max_age
        yield [partial(_row, self.scenario, self.dose, age) for age in ages if age < oldest]

    def result(self, answers: list[Any], complete: bool) -> ByAge:
        return ByAge(answers, complete)


def scan(context: Context, dose: str, age: float) -> ByAge:
    """Move the dose that is given at `age` through all ages. The other entries stay."""
    entries = context.scenario.to_dict().get("doses", [])
    others = [each for each in entries if (each["dose"], each.get("age")) != (dose, age)]
    return jobs.advance(context, DoseScan, context.scenario.replace(doses=others), dose)


def draw(context: Context, dose: str, age: float, coverage: float | None) -> None:
    found = scan(context, dose, age)
    ages, needed, _ = np.array(found.rows, float).reshape(-1, 3).T
    enough = ages[np.isfinite(needed)]
    hover = "at age %{x:.3~g}: %{y:.2f}%<extra></extra>"
    traces = [
        figures.line(ages, 100 * needed, "Critical", mode="lines+markers", hovertemplate=hover)
    ]
    if coverage:
        chosen = [age], [100 * coverage], "This schedule", figures.ORANGE
        traces.append(figures.points(*chosen, hoverinfo="skip", cliponaxis=False))
    x = figures.axis("Age at the dose (years)", range=[0, 1.15 * max([*enough, age, 1])])
    y = figures.axis("Coverage that brings Rν to 1", ticksuffix="%")
    figure = figures.figure(traces, x, y, context.scenario.name, **figures.CLICK_BY_X)
    drawn = np.nan_to_num(needed).any() or not found.complete
    context.draw("vaccination-by-age", figure if drawn else None)
    context.set("vaccination-by-age-title", children=f"Critical coverage of {dose}, by age")
    note = "The scenario's other doses stay. Coverage is a share of everyone of that age."
    if found.complete and not enough.size:
        best, _, lowest = min(found.rows, key=lambda row: row[2])
        note += (
            f" No age tried is enough: the best is {best:.3g}, where 100% gives Rν = {lowest:.3g}."
        )
    elif found.complete and enough.size < ages.size:
        note += " Where the line has no point, no coverage is enough."
    context.set("vaccination-note", children=note)

"""The editor of routine doses and campaigns."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from components.protocol.context import Context
from components.views.programme import model_lines, rows, texts
from components.views.programme.rows import Cell, Row
from epilexis.data.edits.changes import Applied
from epilexis.scenarios.dated import CampaignEntry, DatedValues, RoutineEntry
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting
from epilexis.tools.counting import vaccinates_at_a_rate, without_doses
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION

ROUTINE_AGES = 0.75, 1.5, 5.0, 12.0  # offered in turn
CAMPAIGN_AGES = 0.75, 5.0
FIRST_COVERAGE = 0.8


def _delayed(coverage: Any) -> tuple[float, float] | None:
    """Give the date and the share of a coverage that only steps up from nothing."""
    simple = isinstance(coverage, DatedValues) and coverage.interpolation == "step"
    if simple and len(coverage.values) == 2 and not coverage.values[0]:
        return coverage.times[1], coverage.values[1]
    return None


def _from_date(scenario: Scenario, share: float, since: float | None) -> Any:
    """Write a coverage that begins on a date, or has always been."""
    if since is None:
        return share
    earlier = scenario.start if scenario.start < since else since - 1
    return {"times": [earlier, since], "values": [0, share], "interpolation": "step"}


class _Entry:
    """The cells of one entry of `doses`."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        self.scenario, self.index, self.spec = scenario, index, spec_of(scenario)
        self.entry = self.spec.doses[index]

    def changed(self, **keys: Any) -> Scenario:
        doses = self.scenario.to_dict()["doses"]
        doses[self.index] |= keys
        return self.scenario.replace(doses=doses)

    def removed(self) -> Scenario:
        doses = self.scenario.to_dict()["doses"]
        del doses[self.index]
        return self.scenario.replace(doses=doses)

    def dose(self) -> list[Cell]:
        names = {name: name for name in self.spec.model.doses}
        cell = Cell("dose", "Of", self.entry.dose, self._with_dose, choices=names, name="Dose")
        return [cell] if len(names) > 1 else []

    def _with_dose(self, name: str) -> Scenario:
        return self.changed(dose=name)

    def efficacy(self, youngest: float, oldest: float) -> Cell:
        """Show the efficacy at these ages; a range of them is only a placeholder."""
        system, ages = system_of(self.scenario), np.linspace(youngest, oldest, 50, endpoint=False)
        effects = model_lines.effects_of(self.spec.model, self.entry.dose)
        takes = np.array([system.curve(each.take)(ages) for each in effects])
        low, high = (formatting.percent(float(each)) for each in (takes.min(), takes.max()))
        return Cell(
            "efficacy",
            "Efficacy",
            low if low == high else "",
            lambda text: model_lines.with_efficacy(
                self.scenario, self.index, texts.read_percent(text)
            ),
            placeholder=f"{takes.min():.0%}".removesuffix("%") + f"–{takes.max():.0%}",
        )

    def _covering(self, share: float, since: float | None) -> Scenario:
        return self.changed(coverage=_from_date(self.scenario, share, since))

    def _with_coverage(self, text: str) -> Scenario:
        coverage = self.entry.coverage
        if ":" not in text:
            later = _delayed(coverage)
            return self._covering(texts.read_percent(text), later[0] if later else None)
        joined = coverage.interpolation if isinstance(coverage, DatedValues) else "step"
        start = self.scenario.start
        return self.changed(coverage=texts.read_by_date(text, texts.read_percent, joined, start, 0))

    def routine(self, entry: RoutineEntry) -> Iterator[Cell]:
        yield Cell(
            "age",
            "At age",
            texts.years(entry.age),
            lambda text: self.changed(age=texts.read_years(text)),
            name="Age",
        )
        since, share = _delayed(entry.coverage) or (None, entry.coverage)
        table = isinstance(share, DatedValues)
        shown = texts.by_date(entry.coverage, texts.percent) if table else texts.percent(share)
        yield Cell("coverage", "Coverage", shown, self._with_coverage, wide=table)
        yield self.efficacy(entry.age, entry.age)
        if not table:
            yield Cell(
                "since",
                "From",
                "" if since is None else texts.number(since),
                lambda text: self._covering(share, texts.read_date(text) if text else None),
                placeholder="the start",
                name="First year",
            )

    def campaign(self, entry: CampaignEntry) -> Iterator[Cell]:
        youngest, oldest = entry.ages

        def cell(key: str, label: str, name: str, text: str, read: Callable[[str], Any]) -> Cell:
            own = "ages" if key in ("youngest", "oldest") else key
            return Cell(
                key, label, text, lambda typed: self.changed(**{own: read(typed)}), name=name
            )

        age = texts.read_years
        yield cell(
            "youngest", "Ages", "Youngest age", texts.years(youngest), lambda t: [age(t), oldest]
        )
        yield cell("oldest", "to", "Oldest age", texts.years(oldest), lambda t: [youngest, age(t)])
        yield cell("coverage", "Coverage", "", texts.percent(entry.coverage), texts.read_percent)
        yield self.efficacy(youngest, min(oldest, self.scenario.max_age))
        yield cell("time", "In", "Year", texts.number(entry.time), texts.read_date)
        yield Cell(
            "every",
            "Every",
            texts.years(entry.every) if entry.every else "",
            lambda text: self.changed(every=None if text.lower() in ("", "once") else age(text)),
            placeholder="once",
            name="Years between repeats",
        )

    def row(self) -> Row:
        entry = self.entry
        alike = [at for at, each in enumerate(self.spec.doses) if type(each) is type(entry)]
        if isinstance(entry, RoutineEntry):
            title, cells = "Routine dose", self.routine(entry)
        else:
            title, cells = "Campaign", self.campaign(entry)
        title += f" {alike.index(self.index) + 1}" if alike[1:] else ""
        return Row(f"dose-{self.index}", title, [*cells, *self.dose()], self.removed)


def _has_rate(scenario: Scenario) -> bool:
    return vaccinates_at_a_rate(system_of(scenario))


def _without_rate(scenario: Scenario) -> Scenario:
    """Set the rate of vaccination to zero. Its shape stays, so that its slider brings it back."""
    spec = spec_of(scenario)
    shaped = spec.parameters[VACCINATION].level_key == "level" and VACCINATION not in spec.timing
    bare = scenario.scaled(VACCINATION, 0) if shaped else without_doses(scenario)
    return bare.replace(doses=scenario.to_dict().get("doses", []))


def _rows(scenario: Scenario) -> list[Row]:
    found = [_Entry(scenario, index).row() for index in range(len(spec_of(scenario).doses))]
    if _has_rate(scenario):
        note = "Doses go to all at random, as its slider says."
        found.insert(
            0, Row("rate", "Vaccination at a rate", (), lambda: _without_rate(scenario), note)
        )
    return found


EDITOR = rows.Editor("doses", _rows)


def _next_date(scenario: Scenario, after: list[float]) -> float:
    """Give the next new year after these dates and the start, or else a date early in the run."""
    year = math.floor(max([scenario.start, *after])) + 1
    within = year < scenario.start + scenario.horizon
    return year if within else round(scenario.start + scenario.horizon / 4, 4)


def _routine(scenario: Scenario) -> dict[str, Any]:
    spec, coverage = spec_of(scenario), _from_date(scenario, FIRST_COVERAGE, None)
    taken = [each.age for each in spec.doses if isinstance(each, RoutineEntry)]
    free = (age for age in ROUTINE_AGES if max(taken, default=0) < age < scenario.max_age)
    # Any other start would hold the new dose as if everyone alive had been offered it.
    if spec.origin != "endemic_unvaccinated":
        coverage = _from_date(scenario, FIRST_COVERAGE, _next_date(scenario, []))
    return {"age": next(free, 0.0), "coverage": coverage}


def _campaign(scenario: Scenario) -> dict[str, Any]:
    dates = [each.time for each in spec_of(scenario).doses if isinstance(each, CampaignEntry)]
    ages = CAMPAIGN_AGES if scenario.max_age > CAMPAIGN_AGES[1] else (0.0, scenario.max_age)
    return {"time": _next_date(scenario, dates), "ages": list(ages), "coverage": FIRST_COVERAGE}


def add(context: Context, kind: Any) -> None:
    """Add a routine dose or a campaign, and a dose to the model if it has none."""
    scenario, notes = context.scenario, list[str]()
    if kind not in ("routine", "campaign"):
        raise InputError("Add a routine dose or a campaign.")
    if not context.model.doses:
        scenario, notes = model_lines.with_a_dose(scenario)
    spec = spec_of(scenario)
    if spec.origin == "endemic" and without_doses(scenario) == scenario:
        # The same state so far, in which a routine dose can begin at once.
        initial = scenario.to_dict()["initial"] | {"from": "endemic_unvaccinated"}
        scenario = scenario.replace(initial=initial)
    if kind == "routine" and not spec.doses and _has_rate(scenario):
        scenario = _without_rate(scenario)
        notes.insert(0, "This dose replaces vaccination at a rate, whose slider is now at zero.")
    entry = (_routine if kind == "routine" else _campaign)(scenario)
    entry["dose"] = spec.model.doses[0]
    doses = [*scenario.to_dict().get("doses", []), entry]
    rows.apply(context, Applied(scenario.replace(doses=doses), notes))

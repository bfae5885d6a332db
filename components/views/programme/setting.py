"""Where and when a programme runs, how its deaths are counted, and imported cases."""

from typing import Any

from components.protocol.context import Context
from components.views.programme import model_lines, rows, texts
from components.views.programme.rows import Cell, Row
from epilexis.data.builtin.countries import STARTS, country, country_in, present_year
from epilexis.data.dataset import apply_with_notes
from epilexis.data.edits.calendar import on_calendar, starting_in
from epilexis.data.edits.changes import Applied
from epilexis.inputs import limits, typed
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Constant
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError


def _in_country(scenario: Scenario, code: str, start: int) -> Applied:
    data = country(code, start=start)
    changed, notes = apply_with_notes(data, scenario, keep_r0=True)
    place = ", ".join(data.selected.values())
    kept = [note for note in notes if note.startswith(("R₀", "Dates", "The run"))]
    return Applied(changed, [f"The scenario now has the population of {place}.", *kept])


def pick_country(context: Context, code: Any) -> None:
    start = context.scenario.start
    start = int(start) if start in STARTS else present_year()
    rows.apply(context, _in_country(context.scenario, str(code), start))


def _with_start(scenario: Scenario, start: float) -> Applied:
    """Move the start, with a country's population. On the calendar, the end stays if it can."""
    end = scenario.start + scenario.horizon
    if on_calendar(scenario.start) and on_calendar(start) and start + 1 <= end:
        scenario = scenario.replace(horizon=round(end - start, 10))
    if not (place := country_in(scenario)):
        return Applied(*starting_in(scenario, start))
    if start not in STARTS:
        raise InputError(f"must be a whole year from {STARTS[0]} to {STARTS[-1]} for a country")
    return _in_country(scenario, place[0], int(start))


def _with_end(scenario: Scenario, end: float) -> Applied:
    notes: list[str] = []
    if on_calendar(end) and not on_calendar(scenario.start) and end > present_year():
        scenario, notes = starting_in(scenario, present_year())
        notes.insert(0, f"The scenario now starts in {scenario.start:g}.")
    if not limits.MIN_YEARS <= end - scenario.start <= limits.MAX_HORIZON:
        raise InputError(
            f"must be after the start, {scenario.start:g}, by at most {limits.MAX_HORIZON:,g} "
            f"years, not {end:g}"
        )
    return Applied(scenario.replace(horizon=round(end - scenario.start, 10)), notes)


def _rows(scenario: Scenario) -> list[Row]:
    cells = [
        Cell(
            "start",
            "From",
            texts.number(scenario.start),
            lambda text: _with_start(scenario, texts.read_date(text)),
            name="The first year",
        ),
        Cell(
            "end",
            "Until",
            texts.number(scenario.start + scenario.horizon),
            lambda text: _with_end(scenario, texts.read_date(text)),
            name="The end",
        ),
    ]
    return [Row("programme", "", [*cells, *_fatality(scenario), *_imported(scenario)])]


def _fatality(scenario: Scenario) -> list[Cell]:
    """Offer deaths per case, unless the model has its own way to deaths."""
    model, text, placeholder = spec_of(scenario).model, "", "not counted"
    if name := model_lines.fatality_of(model):
        system = system_of(scenario)
        shares = system.curve(name)(system.grid.ages)
        placeholder = "by age"
        text = texts.percent(shares.max()) if shares.min() == shares.max() else ""
    elif model_lines.deaths_of(model) or model.fatal or not model.text:
        return []

    def change(text: str) -> Applied:
        return model_lines.with_fatality(scenario, texts.read_percent(text))

    return [Cell("fatality", "Deaths per case", text, change, placeholder)]


def _imported(scenario: Scenario) -> list[Cell]:
    """Offer imported cases, unless the model has its own. Without any, elimination is for ever."""
    spec, text = spec_of(scenario), ""
    if isinstance(given := spec.parameters.get(model_lines.IMPORTED), Constant):
        text = texts.number(given.level)
    elif given or system_of(scenario).imports or not spec.model.text:
        return []

    def change(text: str) -> Applied:
        cases = typed.read_within(text or "0", "yearly", "", 0, limits.MAX_PEOPLE)
        return model_lines.with_imported(scenario, cases)

    return [Cell("imported", "Imported cases a year", text, change, "none")]


EDITOR = rows.Editor("setting", _rows)

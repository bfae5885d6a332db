"""`epilexis vaccinate`."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epilexis.cli import common, jobs

if TYPE_CHECKING:
    from epilexis.scenarios.scenario import Scenario
    from epilexis.tools.schedules import Schedule

FLAGS = "window", "coverage", "width", "budget", "earliest_age", "highest_coverage", "age", "dose"


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def vaccinate(
    file: common.ScenarioFile,
    window: Annotated[
        str | None, typer.Option(metavar="1,1.5", help="Find the critical rate between two ages.")
    ] = None,
    coverage: Annotated[
        float | None, _option("SHARE", "With --window: show the effect of this coverage.")
    ] = None,
    by_age: Annotated[
        bool, typer.Option("--by-age", help="Give the critical coverage against age.")
    ] = False,
    budget: Annotated[
        float | None, _option("DOSES", "Find the lowest Rν for so many doses per birth.")
    ] = None,
    earliest_age: Annotated[float | None, _option("YEARS", "Of any dose; 0 by default.")] = None,
    highest_coverage: Annotated[
        float | None, _option("SHARE", "Of all campaigns together; 0.99 by default.")
    ] = None,
    width: Annotated[float | None, _option("YEARS", "Of each campaign; 0.5 by default.")] = None,
    age: Annotated[
        float | None, _option("YEARS", "Find the critical coverage of a dose at this exact age.")
    ] = None,
    dose: Annotated[str | None, _option("NAME", "With --age: which of the model's doses.")] = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Design vaccination: by default, the schedule that eliminates with the fewest doses.

    The design replaces the scenario's own vaccination; a dose at an --age is added to it.
    """
    scenario, output = common.open_scenario(file), _Output(out, as_json)
    limits = jobs.given_options(
        budget=budget, earliest_age=earliest_age, highest_coverage=highest_coverage
    )
    with jobs.errors_naming_flags(**{name: f"--{name.replace('_', '-')}" for name in FLAGS}):
        if age is not None:
            others = {"window": window, "coverage": coverage, "by_age": by_age, "width": width}
            jobs.refuse_options("does not go with --age", **others, **limits)
            _report_dose(scenario, age, dose, output)
            return
        jobs.refuse_options("needs --age", dose=dose)
        if window is not None:
            jobs.refuse_options("does not go with --window", by_age=by_age, width=width, **limits)
            _report_window(scenario, common.numbers(window, "--window"), coverage, output)
            return
        jobs.refuse_options("needs --window", coverage=coverage)
        if by_age:
            jobs.refuse_options("does not go with --by-age", **limits)
            _report_by_age(scenario, jobs.given_options(width=width), output)
        else:
            _report_schedule(scenario, limits | jobs.given_options(width=width), output)


@dataclass
class _Output:
    """Collects the JSON document and the files of one design."""

    folder: Path | None
    as_json: bool
    document: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    def add_effect(self, applied: Scenario, at_a_rate: bool = True) -> str:
        """Add the effect of the `applied` scenario's vaccination, and return it in words."""
        from epilexis.tools.vaccination import DOSES
        from epilexis.tools.vaccination_effect import cost, shift, vaccination_effect

        effect = vaccination_effect(applied)
        self.document["effect"] = jobs.to_json_values(effect)
        self.files |= {"scenario.json": applied.to_json(), "cases_by_age.csv": effect.to_csv()}
        return f"{cost(effect)} {shift(effect)}" + f"\n{DOSES}" * at_a_rate

    def send(self) -> bool:
        """Write files and JSON as asked, and return whether the text is still to be printed."""
        if self.folder:
            common.write_files(self.folder, self.files)
        if self.as_json:
            common.print_json(self.document)
        return not self.as_json


def _report_window(
    scenario: Scenario, ages: list[float], coverage: float | None, output: _Output
) -> None:
    from epilexis.tools import vaccination

    found = vaccination.critical_vaccination(scenario, ages)
    output.document |= {
        "window": found.window,
        "critical_rate": found.rate,
        "critical_coverage": found.coverage,
        "critical_doses_per_birth": found.doses_per_birth,
        "R0": found.R0,
        "lowest_Rv": found.lowest_Rv,
    }
    output.files["critical.csv"] = found.to_csv()
    lines, applied = [vaccination.verdict(found)], found.scenario
    if coverage is not None:
        applied = vaccination.with_coverage(scenario, found.window, coverage)
    if applied:
        effect = output.add_effect(applied)
        lines.append(effect if coverage is None else f"At {100 * coverage:g}%, {effect}")
    if output.send():
        print(*lines, sep="\n")


def _report_dose(scenario: Scenario, age: float, dose: str | None, output: _Output) -> None:
    from epilexis.tools.critical_dose import critical_coverage

    found = critical_coverage(scenario, age, dose)
    output.document |= {
        "dose": found.dose,
        "age": found.age,
        "critical_coverage": found.coverage,
        "critical_doses_per_birth": found.doses_per_birth,
        "highest_Rv": found.highest_Rv,
        "lowest_Rv": found.lowest_Rv,
    }
    output.files["critical.csv"] = found.to_csv()
    lines = [found.sentence]
    if found.scenario:
        lines.append(output.add_effect(found.scenario, at_a_rate=False))
    if output.send():
        print(*lines, sep="\n")


def _report_by_age(scenario: Scenario, settings: dict[str, Any], output: _Output) -> None:
    from epilexis.tools.vaccination import CoverageScan, last_chance

    with jobs.run_with_progress(
        CoverageScan(scenario, **settings), lambda _: "", workers=1
    ) as found:
        output.document, output.files = (
            jobs.to_json_values(found),
            {"coverage_by_age.csv": found.to_csv()},
        )
        if output.send():
            columns = found.ages, found.rates, found.coverage, found.doses_per_birth
            common.print_table(
                ["from age", "rate (per year)", "coverage", "doses per birth"],
                zip(*jobs.to_json_values(columns), strict=True),
                f"Critical vaccination in a window of {found.width:g} years",
            )
            print(last_chance(found))


def _describe_progress(schedule: Schedule) -> str:
    return f"Rν {schedule.Rv:.5g} for {schedule.doses_per_birth:.5g} doses per birth"


def _report_schedule(scenario: Scenario, settings: dict[str, Any], output: _Output) -> None:
    from epilexis.tools.schedules import Designing

    with jobs.run_with_progress(
        Designing(scenario, **settings), _describe_progress, workers=1
    ) as found:
        output.document, output.files = jobs.to_json_values(found), {"schedule.csv": found.to_csv()}
        effect = output.add_effect(found.scenario)
        if output.send():
            if found.campaigns:
                common.print_table(
                    ["from age", "to age", "rate (per year)", "coverage"],
                    map(astuple, found.campaigns),
                    f"Campaigns, which together reach {found.coverage:.2%}",
                )
            else:
                print("The best schedule vaccinates nobody.")
            print(effect)
            jobs.print_notes(found.warnings)

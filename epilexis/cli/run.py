"""`epilexis run`."""

from typing import Annotated

import typer

from epilexis.cli import common


def run(
    file: common.ScenarioFile,
    times: Annotated[
        str | None, typer.Option(metavar="0,5,25", help="The years at which to give totals.")
    ] = None,
    out: common.OutFolder = None,
    as_json: common.AsJson = False,
) -> None:
    """Simulate a scenario, and give its thresholds, equilibria and their stability."""
    from epilexis import export
    from epilexis.course import simulate

    scenario = common.open_scenario(file)
    tenths = [scenario.horizon * (tenth / 10) for tenth in range(11)]
    course = simulate(scenario, tenths if times is None else common.numbers(times, "--times"))
    series = {"t": course.times.tolist(), **{k: v.tolist() for k, v in course.totals.items()}}
    if out:
        common.write_files(
            out, export.course_files(simulate(scenario) if times is None else course)
        )
    if as_json:
        common.print_json({"series": series, "error": course.error, "warnings": course.warnings})
        return
    print(f"{scenario.name or file} ({scenario.model})")
    title = f"People over time (estimated error {course.error:.1e} of each peak)"
    common.print_table(["year", *course.totals], zip(*series.values(), strict=True), title)
    for warning in course.warnings:
        print(f"Note: {warning}")

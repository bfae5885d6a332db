"""A scenario's report: one HTML file that needs nothing else."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata, resources
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from epilexis.notebook import charts, markup, plotting
from epilexis.notebook.charts import Chart
from epilexis.plots import flow_diagram, parameter_figures
from epilexis.plots.quantities import compartments, quantities
from epilexis.results.analysis import Analysis, analyse
from epilexis.results.periodic import repeats_exactly
from epilexis.results.run import SAMPLES, Run
from epilexis.results.time_course import TimeCourse, course_of
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Constant
from epilexis.scenarios.spec import Spec
from epilexis.scenarios.to_system import system_of
from epilexis.text import findings, formatting, impact_words, notation, outlook
from epilexis.tools.counting import without_doses
from epilexis.tools.impact import compare, comparison_of, finished_runs
from solvers.errors import InputError
from solvers.numerics.curves import Array

WIDE, HALF, SMALL = (720, 300), (400, 270), (270, 190)  # pixels
AGE_BANDS = 0, 1, 5, 15
DATES = 5  # columns of the table of totals
LONGEST_PRINTED = 4000  # characters of the scenario's text
PLOTLY_MARK = "<!-- Plotly -->"  # users' text cannot hold it, since that is escaped
CAVEATS = (
    "The model is deterministic: it follows expected numbers, with no chance extinction.",
    "The parameters are taken as given. No number here allows for their uncertainty.",
)


def _sized(chart: Chart, size: tuple[int, int] = HALF) -> Chart:
    figure = charts.standalone(chart.figure)
    figure["layout"] |= {"width": size[0], "height": size[1]}
    return Chart(chart.title, figure)


@contextmanager
def _or_else(warnings: list[str], sentence: str) -> Iterator[None]:
    """Go on without a part that cannot be computed, and say why."""
    try:
        yield
    except InputError as error:
        warnings.append(f"{sentence} {error}")


def _dates(scenario: Scenario) -> Array:
    """Choose the dates of the table of totals: whole years apart, in a run that is long enough."""
    elapsed = np.linspace(0, scenario.horizon, DATES)
    if scenario.horizon >= DATES:
        elapsed[:-1] = elapsed[:-1].round()
    return scenario.start + elapsed


def _course(scenario: Scenario) -> TimeCourse:
    even = scenario.start + np.linspace(0, scenario.horizon, SAMPLES)
    run = Run(scenario, np.union1d(even, _dates(scenario)), lenient=True)
    run.advance()
    if run.failure:
        raise run.failure
    return course_of(run, with_crests=True)


def _course_part(course: TimeCourse) -> dict[str, Any]:
    model = spec_of(course.scenario).model
    counted = [key for key, each in quantities(model).items() if each.kind != "compartment"]
    infected = [each.name for each in model.shown if each.infected]
    keys = [each.key for each in compartments(model).values() if each.name in infected]
    lines = [plotting.course(course, each, "totals") for each in (keys, counted[0])]
    rows = course.times.searchsorted(_dates(course.scenario))
    labels = {each.name: each.label for each in model.shown}
    totals = {labels[name]: values for name, values in course.totals.items()}
    totals |= {f"{impact_words.label(k).capitalize()} so far": v for k, v in course.counts.items()}
    return {
        "charts": [_sized(plotting.course(course), WIDE), *map(_sized, lines)],
        "columns": ["People, in year", *(f"{time:.7g}" for time in course.times[rows])],
        "rows": [[name, *map(formatting.people, each[rows])] for name, each in totals.items()],
    }


def _programme_part(scenario: Scenario, caveats: list[str]) -> dict[str, Any]:
    comparison = comparison_of(scenario, ages=[age for age in AGE_BANDS if age < scenario.max_age])
    found = compare(comparison, finished_runs(comparison, lenient=True))
    caveats += found.warnings
    name = next(iter(found.outcomes))
    columns, rows = impact_words.by_age(found, name, "No vaccination")
    return {
        "sentence": impact_words.scope(found, "no vaccination"),
        "facts": [
            (each.caption.capitalize(), each.number) for each in impact_words.headlines(found)
        ],
        "charts": [_sized(plotting.impact(found, kind, name)) for kind in ("by_year", "by_age")],
        "columns": columns,
        "rows": rows,
    }


def _analysis_charts(analysis: Analysis, *kinds: str) -> list[Chart]:
    drawn = []
    for kind in kinds:
        with suppress(InputError):  # the sentences above them say what was not found
            drawn.append(_sized(plotting.analysis(analysis, kind)))
    return drawn


def _curve_charts(scenario: Scenario) -> Iterator[Chart]:
    spec = spec_of(scenario)
    for each in spec.in_use:
        if not isinstance(shape := spec.parameters[each.name], Constant):
            figure = parameter_figures.curve_figure(scenario, shape, each.unit)
            dated = f", in year {scenario.start:g}" * isinstance(shape, AgeTimeTable)
            yield _sized(Chart(each.label + dated, figure), SMALL)


def _matrix_charts(spec: Spec) -> Iterator[Chart]:
    for name, matrix in spec.matrices.items():
        figure = parameter_figures.matrix_figure(matrix.document())
        yield _sized(Chart(notation.labels(spec)[name], figure))


def _verdict(analysis: Analysis, course: TimeCourse | None) -> outlook.Outlook:
    found = outlook.foresee(analysis)
    if found.burden is None and course:
        found = outlook.completed(found, course)
    if analysis.periodic and repeats_exactly(system_of(analysis.scenario)):
        found = outlook.over_seasons(found, analysis.periodic)
    return found


def _version() -> str:
    try:
        return metadata.version("epilexis")
    except metadata.PackageNotFoundError:
        return "(from a source folder, of unknown version)"


def contents(scenario: Scenario) -> str:
    """Write the report, all but Plotly's script. The run starts as the page's does."""
    spec, analysis = spec_of(scenario), analyse(scenario)
    warnings, caveats = list[str](), list(CAVEATS)
    course = programme = link = None
    with _or_else(warnings, "The run cannot be made."):
        course = _course(scenario)
        warnings += course.warnings
        caveats.append(
            f"The totals' estimated numerical error is {course.error:.1g} of their peaks."
        )
    if course and without_doses(scenario) != scenario:
        with _or_else(warnings, "What the programme averts cannot be counted."):
            programme = _programme_part(scenario, caveats)
    with suppress(InputError):  # too large, and the file is there
        link = scenario.link()
    verdict, drawing = _verdict(analysis, course), flow_diagram.diagram(spec.model)
    numbers = findings.burden_numbers(verdict.burden, spec.model)
    return markup.render(
        "report.html",
        scenario=scenario,
        analysis=analysis,
        outlook=verdict,
        burden=[(each["label"], each["text"]) for each in numbers],
        warnings=warnings,
        caveats=dict.fromkeys([*caveats, *warnings]),
        course=course and _course_part(course),
        programme=programme,
        cycle_charts=_analysis_charts(analysis, "cycle", "multipliers"),
        state_charts=_analysis_charts(analysis, "profile", "spectrum"),
        scenario_changes=system_of(scenario).changes,
        diagram=_sized(Chart("Flow diagram", drawing.figure), (drawing.width, drawing.height)),
        curve_charts=list(_curve_charts(scenario)),
        matrix_charts=list(_matrix_charts(spec)),
        link=link,
        version=_version(),
        longest_printed=LONGEST_PRINTED,
        plotly_mark=PLOTLY_MARK,
    )


def with_plotly(html: str) -> str:
    """Put Plotly's script, some 5 MB, into a report's `contents`."""
    script = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return html.replace(PLOTLY_MARK, f"<script>{script}</script>")


def report(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario's report: one HTML file of about 5 MB, which opens offline and prints.

    It holds the results and their figures, what any vaccination averts, the caveats, the model,
    the parameters and their sources, Epilexis's version, and the scenario itself.

    Args:
        scenario: What to report on.
        path: The file to write. One that exists is replaced.

    Raises:
        InputError: If the scenario cannot be analysed, or the file cannot be written.
    """
    html = with_plotly(contents(scenario))
    try:
        Path(path).write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None

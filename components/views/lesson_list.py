"""The lessons on offer or, while one is under way, the chart that answers its question."""

from typing import Any

import numpy as np
from dash import html

from components.panels import lesson_guide as guide
from components.protocol import jobs
from components.protocol.context import Context, View
from components.ui import widgets
from epilexis.lessons import charts, lessons
from epilexis.lessons.charts import Chart, Points
from epilexis.results.analysis import Analysis
from epilexis.scenarios.scenario import Scenario
from epilexis.tools.seasons import Seasons

NOTHING: Points = np.zeros(0), np.zeros(0)


def layout() -> Any:
    cards = [
        html.Div(
            [
                html.H2(f"{number}. {lesson.title}"),
                html.P(lesson.summary),
                guide.button(
                    "Start",
                    guide.Place(name=name),
                    primary=True,
                    id=f"lesson-{name}",
                    aria_label=f"Start: {lesson.title}",
                ),
            ],
            className="card",
        )
        for number, (name, lesson) in enumerate(lessons().items(), 1)
    ]
    note = widgets.note(
        "Each step asks for a prediction, and gives you one slider and one chart to try it with. "
        "Your own scenario comes back when you leave the lesson."
    )
    return [
        html.Div([note, widgets.grid(*cards)], id="lesson-list"),
        widgets.graph("lesson-chart", "The lesson's chart"),
    ]


def _with_equilibria(analysis: Analysis) -> Analysis:
    _ = analysis.equilibria
    return analysis


def _points(context: Context, chart: Chart, scenario: Scenario) -> Points:
    """Work on what the chart needs for a slice, and give its points so far."""
    kind = charts.KINDS[chart.kind]
    result: Any = None
    match kind.source:
        case "course":
            own = scenario == context.scenario
            result = context.course if own else context.course_of(scenario)
        case "analysis":
            result = context.from_analysis(_with_equilibria, scenario)
        case "periodic":
            result = jobs.advance(context, Seasons, scenario)
    return NOTHING if result is None else kind.points(chart, result)


def render(context: Context) -> None:
    if context.lesson is None:
        context.draw("lesson-chart", None)
        return
    step = guide.read_place(context.lesson).shown
    chart, slider, value = step.chart, step.slider, step.position(context.scenario)
    first = _points(context, chart, step.before)
    before, now = ("Before", first), ("", NOTHING)
    if value == slider.start:  # there is nothing to compare yet
        before, now = now, (f"Now: {slider.text(value)}", first)
    elif value is not None:
        now = f"Now: {slider.text(value)}", _points(context, chart, context.scenario)
    context.draw("lesson-chart", charts.compared(chart, before, now))
    context.set("lesson-chart-title", children=chart.title)


VIEW = View(guide.VIEW, "Lessons", "Lessons", layout, render)

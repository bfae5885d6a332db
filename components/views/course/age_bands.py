"""Compartments and outcomes over time, in age bands of the user's choice."""

from typing import Any

import numpy as np

from components.caching import results
from components.protocol import jobs
from components.protocol.context import DRAFT_SECONDS, Context, View
from components.ui import widgets
from components.views.shared import comparing
from epilexis.export.time_course import age_bands_table
from epilexis.plots import date_marks, figures
from epilexis.plots.course_figures import Window, years_axis
from epilexis.plots.impact_figures import band_colours
from epilexis.plots.quantities import Quantity, quantities
from epilexis.results.time_course import Run, TimeCourse
from epilexis.text import impact_words

MEASURES = {"count": "People", "share": "% of the band"}


def layout() -> Any:
    return [
        widgets.toolbar(
            widgets.select("bands-quantity", "Show"),
            widgets.select("bands-measure", "As", MEASURES),
            comparing.bands_entry("bands-edges"),
        ),
        *jobs.body(
            "age-bands",
            widgets.grid(widgets.graph("band-totals", "By age band")),
            jobs.footer("age-bands-note", "", {"download-age-bands": "All by band, CSV"}),
        ),
    ]


def _course(context: Context) -> TimeCourse | None:
    settings = None, 1, True, comparing.bands(context, "bands-edges")
    seconds = DRAFT_SECONDS if context.draft else context.seconds
    run, progress = results.advance_run(Run, context.scenario, settings, seconds, context.draft)
    if run is None:
        context.more(progress)
        return None
    if context.draft:
        context.reply["draft"] = True
    if run.failure:
        context.warn(f"The run ends early: {run.failure.reason}.")
    context.warn(*run.notes)
    return run.course()


def _figure(course: TimeCourse, shown: Quantity, share: bool) -> figures.Figure:
    scenario, values = course.scenario, course.by_age[shown.name]
    if share:
        alive = np.sum([course.by_age[name] for name in course.totals], axis=0)
        values = 100 * values / np.where(alive > 0, alive, np.nan)
    bands = impact_words.bands(np.append(course.band_edges, scenario.max_age))
    traces = [
        figures.line(course.times, column, f"Age {band}", colour)
        for band, column, colour in zip(bands, values.T, band_colours(len(bands)), strict=True)
    ]
    unit = "Summed from the start" if shown.kind == "outcome" else "People"
    y = figures.counts(MEASURES["share"] if share else unit)
    subject = scenario.model, Window.whole(scenario), shown.key, share
    return figures.figure(
        traces, years_axis(scenario), y, subject, shapes=date_marks.marks(scenario)
    )


def render(context: Context) -> None:
    listed = {key: each for key, each in quantities(context.model).items() if each.name}
    shown = listed[context.choice("bands-quantity", {k: each.label for k, each in listed.items()})]
    share = shown.kind == "compartment" and context.choice("bands-measure", MEASURES) == "share"
    context.set("bands-measure-field", hidden=shown.kind != "compartment")
    with jobs.errors_in_view(context, "age-bands", ages=comparing.BANDS):
        course = _course(context)
        jobs.mark_outdated(context, "age-bands", course is None)
        if course:
            context.draw("band-totals", _figure(course, shown, share))
            context.set("band-totals-title", children=f"{shown.label}, by age band")


def _csv(context: Context) -> str:
    course = _course(context)
    return age_bands_table(course).to_csv() if course else ""


VIEW = View(
    "age-bands",
    "Age bands",
    "Time course",
    layout,
    render,
    options=("bands-quantity", "bands-measure", "bands-edges"),
    actions={"download-age-bands.n_clicks": jobs.download_action("age_bands.csv", _csv)},
)

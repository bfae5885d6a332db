"""Compartments and outcomes over time, in age bands of the user's choice."""

from typing import Any

from components.caching import results
from components.protocol import jobs
from components.protocol.context import DRAFT_SECONDS, Context, View
from components.protocol.script import Script
from components.ui import widgets
from components.views.shared import comparing
from epilexis.export.time_course import age_bands_table
from epilexis.plots import band_figures
from epilexis.plots.quantities import Quantity, quantities
from epilexis.results.run import Run
from epilexis.results.time_course import TimeCourse, course_of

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
    return course_of(run)


def _shown(context: Context) -> tuple[Quantity, bool]:
    listed = {key: each for key, each in quantities(context.model).items() if each.name}
    shown = listed[context.choice("bands-quantity", {k: each.label for k, each in listed.items()})]
    share = shown.kind == "compartment" and context.choice("bands-measure", MEASURES) == "share"
    return shown, share


def render(context: Context) -> None:
    shown, share = _shown(context)
    context.set("bands-measure-field", hidden=shown.kind != "compartment")
    with jobs.errors_in_view(context, "age-bands", ages=comparing.BANDS):
        course = _course(context)
        jobs.mark_outdated(context, "age-bands", course is None)
        if course:
            context.draw("band-totals", band_figures.totals(course, shown, share))
            context.set("band-totals-title", children=f"{shown.label}, by age band")


def _csv(context: Context) -> str:
    course = _course(context)
    return age_bands_table(course).to_csv() if course else ""


def _python(context: Context, script: Script) -> None:
    (shown, share), ages = _shown(context), list(comparing.bands(context, "bands-edges"))
    scenario = script.as_run("scenario", context.scenario)
    course = script.result("course", "simulate", scenario, ages=ages)
    script.plot("bands", course, shown.key, kind="age_bands", share=share or None)


VIEW = View(
    "age_bands",
    "Age bands",
    "Time course",
    layout,
    render,
    options=("bands-quantity", "bands-measure", "bands-edges"),
    actions={"download-age-bands.n_clicks": jobs.download_action("age_bands.csv", _csv)},
    python=_python,
)

"""Stability under seasons: the periodic threshold, the yearly cycle and its multipliers."""

from typing import Any

from dash import html

from components.panels import summary
from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Name, Script
from components.ui import errors, widgets
from components.views.stability import equilibria
from epilexis.export.analysis import periodic_table
from epilexis.plots import figures, season_figures
from epilexis.results.periodic import Periodic, is_periodic
from epilexis.results.time_course import TimeCourse
from epilexis.text import findings
from solvers.errors import InputError

MULTIPLIERS_NOTE = (
    "A year multiplies a small disturbance of the cycle by a multiplier; the largest are shown. "
    "The cycle is stable while all lie inside the circle. One that leaves it on the left makes "
    "years alternate."
)


def layout() -> Any:
    choices = widgets.select("seasons-compartment", "Show"), widgets.toggle("seasons-log", "Log")
    sweep = widgets.view_button("bifurcations", "See where the pattern changes")
    return [
        widgets.grid(
            html.Div(id="seasons-verdict", className="card equilibrium"),
            widgets.graph("multipliers", "Floquet multipliers", "short"),
        ),
        widgets.graph("yearly-cycle", "The yearly cycle over the simulation", "short"),
        widgets.toolbar(*choices, sweep),
        jobs.footer("seasons-note", "", {"download-seasons": "Threshold and cycle, CSV"}),
    ]


def _card(context: Context, found: Periodic) -> list[Any]:
    cycle, notes = found.cycle, findings.season_notes(found)
    heading: Any = [summary.badge(cycle.stability), " Yearly cycle"] if cycle else "No yearly cycle"
    facts = equilibria.facts(findings.season_facts(found, context.analysis()))
    return [html.H2(heading), html.P(found.sentence), facts, *map(widgets.note, notes)]


def _course(context: Context) -> TimeCourse | None:
    try:
        return context.course
    except InputError as error:  # the cycle stands without a simulation
        context.warn(f"There is no simulation to compare with. {errors.sentence(error)}")
        return None


def _compartment(context: Context) -> str:
    shown = sorted(context.model.shown, key=lambda each: each.name not in context.model.seeded)
    return context.choice("seasons-compartment", {each.name: each.label for each in shown})


def render(context: Context) -> None:
    name = _compartment(context)
    course = _course(context)  # first, since the rest waits for a request with time to spare
    found = summary.seasons(context)
    cycle = found.cycle if found and found.cycle and found.cycle.totals else None
    if found:
        context.set("seasons-verdict", children=_card(context, found))
    else:
        waiting = "Stopped before the verdict." if context.paused else "Working it out…"
        context.set("seasons-verdict", children=[html.H2("Yearly cycle"), html.P(waiting)])
    # While waiting, the figures keep their place but lose the cycle of other values.
    if cycle or not found:
        colour, log = figures.colours(context.model)[name], bool(context.options.get("seasons-log"))
        context.draw("multipliers", season_figures.multipliers(cycle))
        context.draw(
            "yearly-cycle", season_figures.cycle_over_course(cycle, course, name, colour, log)
        )
    else:
        context.draw("multipliers", None)
        context.draw("yearly-cycle", None)
    context.set("seasons-note", children=MULTIPLIERS_NOTE if cycle or not found else "")


def _csv(context: Context) -> str:
    if found := summary.seasons(context):
        return periodic_table(found).to_csv()
    return ""


def _python(context: Context, script: Script) -> None:
    name = _compartment(context)
    course = script.result("course", "simulate", script.as_run("scenario", context.scenario))
    script.plot("simulated", course, name, kind="totals", share=True)
    script.add("", "print(analysis.periodic.reproduction_number, analysis.periodic.sentence)")
    if (found := summary.seasons(context)) and found.cycle and found.cycle.totals:
        script.plot("multipliers", Name("analysis"), "multipliers")
        script.plot("cycle", Name("analysis"), "cycle", compartment=name)


VIEW = View(
    "seasons",
    "Seasons",
    "Stability",
    layout,
    render,
    options=("seasons-compartment", "seasons-log"),
    actions={"download-seasons.n_clicks": jobs.download_action("periodic.csv", _csv)},
    applies=is_periodic,
    python=_python,
)

"""Equilibria and their stability: the cards, the spectrum, the profiles and the threshold."""

from collections.abc import Callable
from typing import Any

from dash import html

from components.protocol import jobs
from components.protocol.context import Action, Context, View
from components.protocol.script import Name, Script
from components.ui import errors, widgets
from components.views.shared import clock
from components.views.stability import equilibria
from epilexis.export.analysis import equilibria_table, profiles_table
from epilexis.export.table import Table
from epilexis.plots import figures, stability_figures
from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.functions import Plot
from epilexis.results.periodic import is_periodic
from epilexis.text import formatting
from solvers.errors import InputError


def layout() -> Any:
    plots = [
        widgets.toolbar(
            widgets.select("stability-state", "Draw"),
            widgets.select("stability-compartment", "Profile of"),
        ),
        widgets.graph("spectrum", "Spectrum", "short"),
        widgets.graph("steady-profile", "Equilibrium and simulation, by age", "short"),
        widgets.toolbar(clock.layout("stability-year")),
        widgets.graph("threshold-function", "Threshold function", "short"),
        widgets.graph("kernel", "Kernel", "short"),
        widgets.note(id="spectrum-note"),
        widgets.note(id="plot-notes"),
    ]
    cards = [
        html.Div(id="stability-notes"),
        widgets.slider("family", "Move along the family of states", 0.01, 0.99, 0.01, 0.5),
        html.Div(id="equilibria", className="stack"),
    ]
    return [
        widgets.grid(html.Div(cards, className="stack"), html.Div(plots, className="stack")),
        html.Div(
            [
                html.Span(className="note"),
                widgets.button("download-equilibria", "Equilibria, CSV"),
                widgets.button("download-profiles", "Their age profiles, CSV"),
            ],
            className="footer",
        ),
    ]


def _in_full(analysis: Analysis) -> Analysis:
    """Compute all that this view reads, which the analysis then keeps."""
    for state in analysis.equilibria:
        state.to_dict()
    _ = analysis.threshold_function, analysis.kernel, analysis.notes, analysis.reproduction_parts
    return analysis


def _analysis(context: Context) -> Analysis | None:
    position = formatting.parse(context.options.get("family", 0.5), "Family", 0.01, 0.99)
    return context.from_analysis(_in_full, position=position)


def _wait(context: Context) -> None:
    """Take down the last scenario's verdicts while this one's are sought."""
    text = "Stopped before the equilibria were found." if context.paused else "Finding equilibria…"
    context.set("equilibria", children=html.P(text, className="note", role="status"))
    for note in "stability-notes", "plot-notes", "spectrum-note":
        context.set(note, children="")
    for graph in "spectrum", "steady-profile", "threshold-function", "kernel":
        context.draw(graph, None)


def _spectrum(context: Context, state: Equilibrium) -> None:
    note = "The roots could not be listed."
    if (bound := state.roots_complete_above) is not None:
        note = (
            "The spectrum holds every root of the characteristic equation right of "
            f"{formatting.number(bound)} per year; the shaded part may hold more."
        )
    elif state.roots:
        note = "The spectrum holds the roots found; others may lie between or right of them."
    context.draw("spectrum", stability_figures.spectrum(state))
    context.set("spectrum-note", children=note)


def _compartment(context: Context) -> str:
    shown = sorted(context.model.shown, key=lambda each: each.name not in context.model.seeded)
    return context.choice("stability-compartment", {each.name: each.label for each in shown})


def _profile(context: Context, state: Equilibrium) -> None:
    name = _compartment(context)
    frame, year = clock.read(context, "stability-year")
    edges, traces = state.age_edges, []
    try:
        course = context.course
    except InputError as error:  # the equilibria stand without a simulation
        context.warn(f"There is no simulation to compare with. {errors.sentence(error)}")
    else:
        edges = course.age_edges
        if frame < len(course.time_edges) - 1:
            label = f"Simulated, year {formatting.number(year, 4)}"
            colour = figures.colours(context.model)[name]
            values = course.density[name][:, frame]
            traces.append(
                figures.line(figures.middles(edges), values, label, colour, fill="tozeroy")
            )
    context.draw("steady-profile", stability_figures.profile(state, name, edges, traces))


def _plot(context: Context, graph: str, plot: Plot | None) -> str:
    """Draw it, or give the reason why it has no points."""
    if plot is None or plot.reason:
        context.draw(graph, None)
        return plot.reason if plot else ""
    context.draw(graph, stability_figures.function(plot, context.model.name))
    context.set(f"{graph}-title", children=plot.title)
    return ""


def _state(context: Context, analysis: Analysis) -> Equilibrium:
    states = analysis.equilibria
    # Unless the user picks another, follow the last state, which is the most infected.
    by_key = {"last": states[-1], **{each.title: each for each in states[:-1]}}
    return by_key[
        context.choice("stability-state", {key: each.title for key, each in by_key.items()})
    ]


def render(context: Context) -> None:
    if (analysis := _analysis(context)) is None:
        _wait(context)
        return
    states = analysis.equilibria
    context.set("family-field", hidden=all(each.kind != "continuum" for each in states))
    context.set("family-text", children=formatting.number(analysis.position))
    notes = equilibria.demography(analysis)
    if is_periodic(context.scenario):
        notes.append(widgets.view_button("seasons", "See the threshold and cycle with the seasons"))
    context.set("stability-notes", children=notes)
    cards = [equilibria.card(each, context.model.source) for each in reversed(states)]
    context.set("equilibria", children=cards)
    reasons = [
        _plot(context, "threshold-function", analysis.threshold_function),
        _plot(context, "kernel", analysis.kernel),
    ]
    context.set("plot-notes", children=" ".join(reasons).strip())
    if not states:
        context.draw("spectrum", None)
        context.draw("steady-profile", None)
        context.set("spectrum-note", children="There is no equilibrium to draw.")
        return
    state = _state(context, analysis)
    _spectrum(context, state)
    _profile(context, state)


def _download(name: str, table: Callable[[Analysis], Table]) -> Action:
    def text(context: Context) -> str:
        analysis = _analysis(context)
        return table(analysis).to_csv() if analysis else ""

    return jobs.download_action(name, text)


def _python(context: Context, script: Script) -> None:
    if (analysis := _analysis(context)) is None:
        context.reply.pop("progress", None)
        raise InputError("The work is not finished. Let it end, then download.")
    found = Name("analysis")
    if any(each.kind == "continuum" for each in analysis.equilibria):
        found = script.result(found, "analyse", Name("scenario"), position=analysis.position)
    script.add("for state in analysis.equilibria:", '    print(f"{state.title}. {state.sentence}")')
    if analysis.equilibria:
        index, name = analysis.equilibria.index(_state(context, analysis)), _compartment(context)
        script.plot("spectrum", found, "spectrum", equilibrium=index)
        script.plot("profile", found, "profile", equilibrium=index, compartment=name)
    plots = {"threshold_function": analysis.threshold_function, "kernel": analysis.kernel}
    for kind, plot in plots.items():
        if plot and not plot.reason:
            script.plot(kind, found, kind)


VIEW = View(
    "stability",
    "Stability",
    "Stability",
    layout,
    render,
    options=("family", "stability-state", "stability-compartment", "stability-year"),
    actions={
        "download-equilibria.n_clicks": _download("equilibria.csv", equilibria_table),
        "download-profiles.n_clicks": _download("equilibrium_profiles.csv", profiles_table),
    },
    python=_python,
)

"""A serosurvey, and the force of infection and R0 that fit it."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
from dash import html

from components import cache, figures, formatting, results, widgets
from components.views import data_figures
from components.views.base import Context, View
from components.views.data_files import FORMATS, Files
from components.views.importer import typed_ages
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.sheets import Source
from epilexis.data.survey import EXAMPLE, Survey, read_survey
from epilexis.fitting import fit_survey, interval_text
from epilexis.scenario import Scenario, canonical
from solvers.errors import InputError

FILES = Files("survey")
SUSCEPTIBILITY = {
    "flat": "Same at every age",
    "own": "As in the scenario",
    "bands": "Fit on age bands",
}
HELP = (
    "Counts by age (age, positive, and tested or negative), or one row for each person (age, and "
    "a result of 1 or 0). The fit uses the scenario's mortality and mixing, so choose those first."
)
_ARRAYS = "ages", "positive", "tested"


def layout() -> Any:
    result = [
        html.Div(id="survey-result"),
        widgets.button("survey-apply", "Make this the scenario", primary=True, hidden=True),
    ]
    return [
        widgets.toolbar(
            *FILES.pickers(),
            widgets.button("survey-example", "Synthetic example"),
            widgets.select("survey-susceptibility", "Susceptibility", SUSCEPTIBILITY),
            widgets.entry("survey-bands", "Bands start at", "0, 5, 15"),
        ),
        *FILES.panel(),
        html.Div(
            [
                widgets.graph("survey-fit", "Seroprevalence, with 95% intervals"),
                html.Div(result, className="card"),
            ],
            className="grid survey",
        ),
        html.Div(id="survey-about", className="card", hidden=True),
    ]


def _as_json(source: Source, chooser: Chooser) -> dict[str, Any]:
    survey = asdict(read_survey(source, chooser))
    return survey | {name: survey[name].tolist() for name in _ARRAYS}


def _fitted(context: Context) -> dict[str, Any] | None:
    how = context.options.get("survey-susceptibility")
    context.set("survey-bands-field", hidden=how != "bands")
    if not (read := FILES.read(context, _as_json)):
        return None
    survey = Survey(**read | {name: np.array(read[name]) for name in _ARRAYS})
    try:
        typed = context.options.get("survey-bands") if how == "bands" else "0"
        bands = None if how == "own" else typed_ages(typed, "Each age")
        key = cache.key("fit", json.dumps([read, bands]), canonical(context.scenario))
        return dict(
            results.remembered(key, lambda: fit_survey(survey, context.scenario, bands).to_dict())
        )
    except InputError as error:
        FILES.fail(context, str(error))
        return None


def _figure(fit: dict[str, Any]) -> figures.Figure:
    seen, curves = {key: np.array(each) for key, each in fit["observed"].items()}, fit["fitted"]
    share = seen["positive"] / seen["tested"]
    bars = {
        "array": figures.packed(100 * (seen["high"] - share)),
        "arrayminus": figures.packed(100 * (share - seen["low"])),
        "symmetric": False,
        "thickness": 1,
        "width": 0,
        "color": figures.GREY,
    }
    counts = [
        f"{p:,.0f} of {n:,.0f}" for p, n in zip(seen["positive"], seen["tested"], strict=True)
    ]
    marker = {"color": figures.GREY, "size": 5}
    traces = [
        figures.points(
            seen["age"], 100 * share, "Survey", error_y=bars, marker=marker, text=counts
        ),
        figures.line(curves["age"], 100 * np.array(curves["model"]), "SEIR model", figures.RED),
        figures.line(
            curves["age"],
            100 * np.array(curves["constant_force"]),
            "Constant force",
            figures.BLUE,
            "dash",
        ),
    ]
    y = figures.axis("Seropositive (%)", range=[-2, 102])
    return figures.figure(traces, figures.axis("Age (years)", rangemode="tozero"), y, fit["tested"])


def _result(fit: dict[str, Any]) -> list[Any]:
    model = fit["model"]
    rows = [
        (
            name,
            formatting.number(value, 4),
            interval_text(interval),
            f"{of['deviance']:,.1f} on {of['degrees_of_freedom']:,} df",
        )
        for name, value, interval, of in (
            ("R₀, SEIR model", model["R0"], model["R0_interval"], model),
            (
                "Constant force, per year",
                fit["constant_force"],
                fit["constant_force_interval"],
                fit,
            ),
        )
    ]
    return [
        html.H2(model["scenario"]["name"]),
        widgets.note(f"{fit['positive']:,} of {fit['tested']:,} people are positive."),
        widgets.table(["Fitted", "Estimate", "95% interval", "Deviance"], rows),
        data_figures.notes(fit["notes"]),
    ]


def render(context: Context) -> None:
    fit = _fitted(context)
    context.draw("survey-fit", _figure(fit) if fit else None)
    context.set("survey-apply", hidden=not fit)
    context.set("survey-about", hidden=not fit)
    context.set(
        "survey-result", children=_result(fit) if fit else [html.P(HELP), widgets.note(FORMATS)]
    )
    if fit:
        about = [html.H3("Assumptions"), data_figures.notes(fit["assumptions"])]
        context.set("survey-about", children=about)


def _apply(context: Context, _: Any) -> None:
    if fit := _fitted(context):
        message = f"The scenario is now the fitted one, with R₀ = {fit['model']['R0']:.4g}."
        context.apply(Scenario(fit["model"]["scenario"]), message)


VIEW = View(
    "survey",
    "Serosurvey",
    "Data",
    layout,
    render,
    options=("survey-susceptibility", "survey-bands", *FILES.options),
    actions={
        **FILES.actions,
        "survey-example.n_clicks": lambda context, _: FILES.keep(
            context, Source("a synthetic survey of no real people", EXAMPLE.read_bytes())
        ),
        "survey-apply.n_clicks": _apply,
    },
)

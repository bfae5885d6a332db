"""A serosurvey, and the force of infection and R0 that fit it."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
from dash import html

from components.caching import cache, results
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import errors, widgets
from components.views.data import data_figures
from components.views.data.country import country_select, year_of, year_select
from components.views.data.data_files import Files, guide
from components.views.data.importer import typed_ages
from epilexis.data.builtin import prem
from epilexis.data.builtin.countries import present_year
from epilexis.data.builtin.example_survey import EXAMPLE
from epilexis.data.importers.survey import Survey, read_survey
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.sheets import Source
from epilexis.inputs.limits import MAX_WEIGHT
from epilexis.plots import fit_figures
from epilexis.scenarios.scenario import Scenario, canonical, spec_of
from epilexis.text import formatting
from epilexis.tools import survey_scenarios
from epilexis.tools.counting import without_doses
from epilexis.tools.survey_fitting import fit_survey
from epilexis.tools.survey_results import interval_text
from solvers.errors import InputError

FILES = Files("survey")
SUSCEPTIBILITY = {
    "flat": "Same at every age",
    "own": "As in the scenario",
    "bands": "Fit on age bands",
}
GUIDE = (
    "Counts by age (age, positive, and tested or negative), or one row for each person (age, and "
    "a result of 1 or 0, or a titre). The fit uses the scenario's population and mixing, or a "
    "country's.",
    "age      positive   tested\n1-4      18         80\n5-9      41         75\n…",
)
_ARRAYS = "ages", "positive", "tested"


def layout() -> Any:
    result = [
        html.Div(id="survey-result"),
        widgets.button("survey-apply", "Make this the scenario", primary=True, hidden=True),
        html.Div(id="survey-notes"),
    ]
    return [
        widgets.toolbar(
            *FILES.pickers(),
            widgets.button("survey-example", "Synthetic example"),
            widgets.entry("survey-cutoff", "Titre cut-off", placeholder="none"),
            country_select("survey-country", "As in the scenario", clearable=True),
            year_select("survey-year"),
        ),
        widgets.toolbar(
            widgets.select("survey-susceptibility", "Susceptibility", SUSCEPTIBILITY),
            widgets.entry("survey-bands", "Bands start at", "0, 5, 15"),
            html.Div(
                widgets.toggle("survey-contacts", "The country's contact matrix"),
                id="survey-matrix",
            ),
            html.Div(
                widgets.toggle("survey-vaccination", "Keep the scenario's vaccination"),
                id="survey-vaccinated",
            ),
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


def _cutoff(context: Context) -> float | None:
    typed = context.options.get("survey-cutoff")
    return formatting.parse(typed, "The cut-off", -MAX_WEIGHT, MAX_WEIGHT) if typed else None


def _read(context: Context) -> dict[str, Any] | None:
    """Read the survey as JSON, or say on screen why it cannot be."""
    try:
        cutoff = _cutoff(context)
    except InputError as error:
        FILES.fail(context, errors.sentence(error))
        return None

    def as_json(source: Source, chooser: Chooser) -> dict[str, Any]:
        survey = asdict(read_survey(source, chooser, cutoff))
        return survey | {name: survey[name].tolist() for name in _ARRAYS}

    return FILES.read(context, as_json, cutoff)


def _population(context: Context) -> tuple[str, int, bool] | None:
    """Give the country to fit under, its year, and whether its contact matrix is wanted too."""
    name = context.options.get("survey-country")
    context.set("survey-year-field", hidden=not name)
    context.set("survey-matrix", hidden=not (name and prem.folder()))
    year, contacts = (context.options.get(f"survey-{each}") for each in ("year", "contacts"))
    return (str(name), year_of(year), bool(contacts)) if name else None


def _base(
    scenario: Scenario, population: tuple[str, int, bool] | None, vaccinated: bool, notes: list[str]
) -> Scenario:
    """Prepare the scenario to fit: a growing country has its real, younger population."""
    scenario = survey_scenarios.without_description(scenario)
    if not vaccinated and survey_scenarios.vaccinates(scenario):
        scenario = without_doses(scenario)  # they may be for another infection
    if not population:
        return scenario
    name, year, contacts = population
    if real := survey_scenarios.is_growing(name, year):
        year = min(year, present_year())
        notes.append("The country grows, so its real pyramid is used: a stationary one biases R₀.")
    return survey_scenarios.in_country(scenario, name, year, contacts, notes, real)


def _is_fixed(context: Context) -> bool:
    """Tell whether the model is written without a susceptibility, and so fitted as it stands."""
    return context.model.written and not context.model.has(survey_scenarios.SUSCEPTIBILITY)


def _how(context: Context) -> Any:
    return "own" if _is_fixed(context) else context.options.get("survey-susceptibility")


def _bands(context: Context) -> list[float] | None:
    typed = context.options.get("survey-bands") if _how(context) == "bands" else "0"
    return None if _how(context) == "own" else typed_ages(typed, "Each age")


def _fitted(context: Context) -> dict[str, Any] | None:
    how, population = _how(context), _population(context)
    vaccinated = bool(context.options.get("survey-vaccination"))
    context.set("survey-vaccinated", hidden=not survey_scenarios.vaccinates(context.scenario))
    context.set("survey-susceptibility-field", hidden=_is_fixed(context))
    context.set("survey-bands-field", hidden=how != "bands")
    if not (read := _read(context)):
        return None
    fields: dict[str, Any] = read | {name: np.array(read[name]) for name in _ARRAYS}
    survey = Survey(**fields)
    try:
        bands = _bands(context)

        def fit() -> dict[str, Any]:
            notes: list[str] = []
            scenario = _base(context.scenario, population, vaccinated, notes)
            return fit_survey(survey, scenario, bands, notes).to_dict()

        settings = json.dumps([read, bands, population, vaccinated])
        key = cache.key("fit", settings, canonical(context.scenario))
        return dict(results.remembered(key, fit))
    except InputError as error:
        FILES.fail(context, errors.sentence(error))
        return None


def _estimate(name: str, unit: str, value: float, interval: Any, of: dict[str, Any]) -> html.Dl:
    return data_figures.facts(
        {
            name: f"{value:#.3g}".rstrip(".") + unit,
            "95% interval": interval_text(interval, 3),
            f"Deviance, {of['degrees_of_freedom']:,} df": f"{of['deviance']:,.1f}",
        }
    )


def _result(fit: dict[str, Any]) -> list[Any]:
    model = fit["model"]
    return [
        html.H2(model["scenario"]["name"]),
        widgets.note(f"{fit['positive']:,} of {fit['tested']:,} people are positive."),
        _estimate(f"R₀, {model['name']}", "", model["R0"], model["R0_interval"], model),
        _estimate(
            "Constant force", " a year", fit["constant_force"], fit["constant_force_interval"], fit
        ),
    ]


def _consequences(context: Context, fit: dict[str, Any]) -> list[str]:
    """Say what the fitted scenario keeps of the present one, and what it drops."""
    fitted = Scenario(fit["model"]["scenario"])
    had, has = map(survey_scenarios.vaccinates, (context.scenario, fitted))
    dropped = ["The scenario's vaccination is left out."] * (had and not has)
    if fitted.model != context.scenario.model:
        dropped.append(
            f"The model becomes {'a written one' if spec_of(fitted).model.written else 'SEIR'}."
        )
    return [*dropped, *fit["model"]["kept"]]


def render(context: Context) -> None:
    fit = _fitted(context)
    context.draw("survey-fit", fit_figures.survey_figure(fit) if fit else None)
    context.set("survey-apply", hidden=not fit)
    context.set("survey-about", hidden=not fit)
    context.set("survey-result", children=_result(fit) if fit else guide(*GUIDE))
    notes = [*fit["notes"], *_consequences(context, fit)] if fit else []
    context.set("survey-notes", children=data_figures.notes(notes) if fit else None)
    if fit:
        about = [html.H3("Assumptions"), data_figures.notes(fit["assumptions"])]
        context.set("survey-about", children=about)


def _apply(context: Context, _: Any) -> None:
    if fit := _fitted(context):
        message = f"The scenario is now the fitted one, with R₀ = {fit['model']['R0']:.4g}."
        context.apply(
            Scenario(fit["model"]["scenario"]), " ".join([message, *_consequences(context, fit)])
        )


def _python(context: Context, script: Script) -> None:
    if not _read(context):
        return
    vaccinated = bool(context.options.get("survey-vaccination"))
    base = script.scenario("base", _base(context.scenario, _population(context), vaccinated, []))
    path, reading = FILES.in_script(context, script)
    more = {"bands": _bands(context), "cutoff": _cutoff(context), **reading}
    script.plot("figure", script.result("found", "fit", path, base, **more))


VIEW = View(
    "survey",
    "Serosurvey",
    "Fit",
    layout,
    render,
    options=(
        *(f"survey-{name}" for name in ("country", "year", "contacts", "susceptibility", "bands")),
        "survey-cutoff",
        "survey-vaccination",
        *FILES.options,
    ),
    actions={
        **FILES.actions,
        "survey-example.n_clicks": lambda context, _: FILES.keep(
            context, Source("a synthetic survey of no real people", EXAMPLE.read_bytes())
        ),
        "survey-apply.n_clicks": _apply,
    },
    python=_python,
)

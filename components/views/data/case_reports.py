"""Case reports over the model's curve, to be fitted by hand or by maximum likelihood."""

import json
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from dash import dcc, html

from components.caching import cache
from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import errors, widgets
from components.views.data import data_figures, report_averted, report_results
from components.views.data.data_files import Files, guide
from epilexis.data.builtin.countries import country, country_in
from epilexis.data.builtin.example_reports import EXAMPLES
from epilexis.data.dataset import apply_with_notes
from epilexis.data.importers.reports import Reports, read_reports
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.sheets import Source
from epilexis.plots import fit_figures
from epilexis.scenarios.presets import preset
from epilexis.scenarios.scenario import Scenario, canonical
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.case_fitting.search import NEGATIVE_BINOMIAL, POISSON, CaseFitting
from epilexis.tools.case_fitting.trials import OutsideRun, Trials, is_counted
from epilexis.tools.counting import counting_cases
from solvers.errors import InputError
from solvers.numerics.curves import Indices

FILES = Files("cases")
NOISES = {NEGATIVE_BINOMIAL: "Negative binomial", POISSON: "Poisson"}
PANELS = 4  # age groups on screen at once
# Cohort-steps of a run for each free parameter. A request must end soon, and makes many runs.
MOST_WORK = 5e7
GUIDE = (
    "Counts by date, week, month, year or span, perhaps by age group. They are drawn over the "
    "model's curve, so that you can fit it with the sliders first.",
    "week       0-4   5-14   15+\n2024-W01   12    40     31\n2024-W02   19    NA     44\n…",
)
_ARRAYS = "start", "end", "youngest", "oldest", "values"


def layout() -> Any:
    ticks = html.Div(
        [
            html.Span("Parameters to fit", id="cases-free-title", className="label"),
            dcc.Checklist([], [], id="cases-free", className="toggle ticks"),
        ],
        id="cases-ticks",
        role="group",
        **widgets.attributes(aria_labelledby="cases-free-title"),
    )
    result = [
        widgets.toolbar(
            widgets.button("cases-start", "Fit", primary=True),
            widgets.button("cases-apply", "Make this the scenario", primary=True, hidden=True),
            widgets.button("cases-download", "CSV", hidden=True, aria_label="Download the fit"),
        ),
        html.Div(id="cases-result"),
        widgets.select("cases-noise", "Noise", NOISES),
        html.Div(id="cases-notes"),
    ]
    groups = widgets.select("cases-groups", "Ages")
    body = [
        ticks,
        widgets.graph("cases-fit", "Reports and model", beside=[groups]),
        html.Div(result, id="cases-side", className="card"),
        widgets.graph("cases-residuals", "Deviance residuals", "short"),
    ]
    return [
        widgets.toolbar(
            *FILES.pickers(),
            *(widgets.button(f"cases-{name}", each.label) for name, each in EXAMPLES.items()),
            widgets.select("cases-outcome", "Reports of"),
        ),
        *FILES.panel(),
        widgets.button("cases-dates", "Use these dates", primary=True, hidden=True),
        html.Div(guide(*GUIDE), id="cases-guide", className="card"),
        html.Div(body, id="cases-body", hidden=True),
        report_averted.layout(),
    ]


def _outcome(context: Context) -> str:
    model = context.model
    shown = sorted(model.shown, key=lambda each: not each.infected)
    choices = {name: f"New {name}" for name in counting_cases(model).outcomes}
    choices |= {each.name: f"People: {each.label.lower()} ({each.name})" for each in shown}
    return context.choice("cases-outcome", choices)


def _read(context: Context, outcome: str) -> dict[str, Any] | None:
    counted, origin = is_counted(context.scenario, outcome), context.scenario.start

    def as_json(source: Source, chooser: Chooser) -> dict[str, Any]:
        reports = asdict(read_reports(source, chooser, counted, origin))
        # JSON has no infinity, for an open age group.
        return reports | {name: list(map(repr, reports[name].tolist())) for name in _ARRAYS}

    return FILES.read(context, as_json, counted, origin)


def _reports(read: dict[str, Any]) -> Reports:
    fields: dict[str, Any] = read | {name: np.array(read[name], float) for name in _ARRAYS}
    return Reports(**fields)


def _free(context: Context) -> list[str]:
    """Offer a check box for each quantity, and give those that are ticked."""
    labels, ticked = report_results.labels(context.scenario), context.options.get("cases-free")
    options = [{"value": name, "label": label} for name, label in labels.items()]
    context.set("cases-free", options=options)
    return [name for name in labels if isinstance(ticked, list) and name in ticked]


def _fitting(scenario: Scenario, read: dict[str, Any], *settings: Any) -> CaseFitting:
    job = CaseFitting(scenario, _reports(read), *settings)
    if job.trials.work * job.moving > MOST_WORK:
        raise InputError(
            "this fit would take too long here. Free fewer parameters, or save the scenario and "
            "use the command `epilexis fit-cases`"
        )
    return job


def _settings(context: Context) -> list[Any] | None:
    """Give all that a fit depends on beside the scenario; None until a file has been read."""
    outcome = _outcome(context)
    if not (read := _read(context, outcome)):
        return None
    return [read, outcome, _free(context), context.choice("cases-noise", NOISES)]


def _key(scenario: Scenario, settings: list[Any]) -> str:
    return cache.key("cases", canonical(scenario), json.dumps(settings))


def _fit(context: Context, settings: list[Any]) -> CaseFit | None:
    """Carry on the fit that was asked for. It lasts until a slider or a setting changes."""
    asked = context.memory.get("fit")
    if not (isinstance(asked, dict) and _key(context.scenario, settings) in asked.get("for", ())):
        context.memory.pop("fit", None)
        return None
    return jobs.advance(context, _fitting, Scenario(asked["from"]), *settings)


def _shown_groups(context: Context, reports: Reports) -> dict[str, Indices]:
    groups = list(reports.groups().items())
    pages = [groups[first : first + PANELS] for first in range(0, len(groups), PANELS)]
    pages += [[each] for each in groups if [each] not in pages]
    named = {", ".join(label for label, _ in page): page for page in pages}
    context.set("cases-groups-field", hidden=len(groups) == 1)
    return dict(named[context.choice("cases-groups", {name: name for name in named})])


def _credit(context: Context) -> list[str]:
    name = context.memory["file"][0]
    return [each.credit for each in EXAMPLES.values() if each.path.name == name]


def _draw(context: Context, settings: list[Any]) -> None:
    reports, fit, shown = _reports(settings[0]), None, report_results.Shown()
    try:
        if fit := _fit(context, settings):
            shown = report_results.fitted(fit, running=not (fit.complete or context.paused))
        else:
            shown = report_results.by_hand(context, reports, *settings[1:])
    except InputError as error:
        context.memory.pop("fit", None)
        context.reply.pop("progress", None)
        context.set("cases-dates", hidden=not isinstance(error, OutsideRun))
        FILES.fail(context, errors.sentence(error))
    groups = _shown_groups(context, reports)
    figure = fit_figures.reports_figure(reports, groups, shown.expected, shown.band, shown.name)
    context.draw("cases-fit", figure)
    if shown.residuals is not None:
        figure = fit_figures.residuals_figure(reports, groups, shown.residuals)
        context.draw("cases-residuals", figure)
    context.set("cases-result", children=shown.card)
    notes = [*_credit(context), *(fit.notes if fit else reports.notes)]
    context.set("cases-notes", children=data_figures.notes(notes))
    context.set("cases-start", className="" if fit else "primary")
    if fit:
        waiting = not (fit.complete or context.paused)
        context.set("cases-apply", hidden=waiting or fit.scenario == context.scenario)
        context.set("cases-download", hidden=not fit.complete)


def render(context: Context) -> None:
    for part in "dates", "apply", "download", "residuals-card":
        context.set(f"cases-{part}", hidden=True)
    settings = _settings(context)
    context.set("cases-guide", hidden=bool(settings))
    context.set("cases-body", hidden=not settings)
    if settings:
        _draw(context, settings)
    report_averted.render(context)


def _needed_settings(context: Context) -> list[Any]:
    if not (settings := _settings(context)):
        raise InputError("Choose a file of reports first.")
    return settings


def _start(context: Context, _: Any) -> None:
    settings = _needed_settings(context)
    if not settings[2]:
        raise InputError("Tick the parameters to fit first.")
    key = _key(context.scenario, settings)
    context.memory["fit"] = {"from": context.scenario.to_dict(), "for": [key]}


def _shown_fit(context: Context) -> CaseFit:
    """Give the fit as it is on screen, with no further work on it."""
    context.paused = True
    if not (fit := _fit(context, _needed_settings(context))):
        raise InputError("Press Fit first.")
    context.reply.pop("progress", None)
    return fit


def _apply(context: Context, _: Any) -> None:
    fit = _shown_fit(context)
    caveat = "" if fit.converged else " The search had not converged."
    changes = "; ".join(each.removesuffix(".") for each in fit.changes)
    context.apply(fit.scenario, f"In the scenario, {changes}. Nothing else changed.{caveat}")
    report_averted.keep(context, fit)
    # A finished fit stays on screen, as the fit of the new scenario.
    keys = [_key(fit.scenario, _needed_settings(context))] * fit.complete
    context.memory["fit"] = {**context.memory["fit"], "for": keys}


def _use_dates(context: Context, _: Any) -> None:
    read, outcome, *_ = _needed_settings(context)
    try:
        Trials(context.scenario, _reports(read), outcome)
    except OutsideRun as offer:
        scenario, effects = context.scenario, list[str]()
        if (place := country_in(scenario)) and offer.start != scenario.start:
            people = country(place[0], start=int(offer.start))
            scenario, effects = apply_with_notes(people, scenario, True)
            effects.insert(0, "The population is the country's of that year.")
        message = f"The run now starts in {offer.start:.10g}, and lasts {offer.horizon:.10g} years."
        dated = scenario.replace(start=offer.start, horizon=offer.horizon)
        context.apply(dated, " ".join([message, *effects]))


def _open_example(name: str, context: Context, _: Any) -> None:
    example = EXAMPLES[name]
    scenario = preset(example.preset)
    FILES.keep(context, Source(example.path.name, example.path.read_bytes()))
    context.apply(scenario, f"Opened “{scenario.name}”, to fit to these reports.", opened=True)
    context.memory.pop("spread", None)
    chosen = {"cases-outcome": example.outcome, "cases-free": list(example.free)}
    context.options = {**context.options, **chosen}
    for control, value in chosen.items():
        context.set(control, value=value)


def _python(context: Context, script: Script) -> None:
    if not (settings := _settings(context)) or not settings[2]:
        return
    _, outcome, free, noise = settings
    first = Scenario(context.memory["fit"]["from"]) if _fit(context, settings) else context.scenario
    start = script.scenario("before_fit", first)
    path, reading = FILES.in_script(context, script)
    found = script.result("found", "fit_cases", path, start, outcome, free, noise=noise, **reading)
    script.plot("reports", found)
    script.plot("residuals", found, "residuals")


VIEW = View(
    "cases",
    "Case reports",
    "Fit",
    layout,
    render,
    options=(*(f"cases-{name}" for name in ("outcome", "groups", "free", "noise")), *FILES.options),
    actions={
        **FILES.actions,
        **{f"cases-{name}.n_clicks": partial(_open_example, name) for name in EXAMPLES},
        "cases-start.n_clicks": _start,
        "cases-avert.n_clicks": report_averted.start,
        "cases-dates.n_clicks": _use_dates,
        "cases-apply.n_clicks": _apply,
        "cases-download.n_clicks": lambda context, _: context.download(
            "fit.csv", _shown_fit(context).to_csv()
        ),
    },
    python=_python,
)

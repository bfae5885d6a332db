"""A programme's doses, and what they avert by year and age."""

from collections.abc import Sequence
from typing import Any

from dash import html

from components.caching import results
from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Script
from components.ui import widgets
from components.views.data.country import country_select
from components.views.programme import doses, model_lines, rows, setting
from components.views.shared import comparing
from epilexis.data.builtin.countries import country_in
from epilexis.plots import impact_figures
from epilexis.scenarios.to_system import beginning_of
from epilexis.scenarios.written import why_not_written
from epilexis.text import impact_words
from epilexis.tools.counting import CountingRun, counting_cases
from epilexis.tools.impact import (
    NEW_INFECTIONS,
    Comparison,
    Impact,
    compare,
    comparison_of,
    naming_baseline,
    reproduction_table,
    run_warnings,
)

DRAFT_SECONDS = 0.2  # for each of the two runs
ERROR_NOTE = "± is the solver's error. For that of the parameters, see Tools, Uncertainty."
R_NOTE = "Infections per infection on each date. Above 1, an outbreak can grow."
DOWNLOADS = {"download-impact": "By year and age, CSV", "download-reproduction": "R, CSV"}


def layout() -> Any:
    adding = [
        widgets.doer("add-routine", "+ Routine dose", "add-dose", "routine"),
        widgets.doer("add-campaign", "+ Campaign", "add-dose", "campaign"),
        widgets.doer("count-deaths", "Count deaths", "count-fatal-flows", hidden=True),
        widgets.note(id="programme-hint"),
    ]
    counting = widgets.toolbar(
        comparing.baseline_select("programme-baseline"),
        widgets.select("programme-outcome", "Show"),
        comparing.bands_entry("programme-bands"),
    )
    return [
        widgets.toolbar(
            country_select("programme-country", "None"),
            setting.EDITOR.layout(),
        ),
        html.Div(doses.EDITOR.layout(), id="programme-doses", className="card entries"),
        html.Div([widgets.toolbar(*adding), counting], id="programme-choices"),
        *jobs.body(
            "programme",
            html.Div(id="programme-answer", className="card", role="status"),
            widgets.grid(
                widgets.graph("impact-by-year", "By year"),
                widgets.graph("impact-by-age", "By age"),
            ),
            widgets.graph("impact-reproduction", "R over time", "short", [widgets.note(R_NOTE)]),
            html.Div(id="programme-table", className="card"),
            jobs.footer("programme-note", ERROR_NOTE, DOWNLOADS),
        ),
    ]


def _whole(comparison: Comparison, runs: Sequence[CountingRun]) -> Impact:
    found = compare(comparison, runs)
    _ = found.reproduction, found.baseline_reproduction
    return found


def _impact(context: Context, wait: bool = False) -> Impact | None:
    """Do this request's slice of the two runs, and then of their comparison."""
    baseline = comparing.baseline(context, "programme-baseline")
    ages = comparing.bands(context, "programme-bands")
    comparison = comparison_of(context.scenario, baseline, ages=ages)
    runs, seconds = list[CountingRun](), DRAFT_SECONDS if context.draft else context.seconds
    for scenario in comparison.scenarios:
        with naming_baseline(bool(runs)):
            run, progress = results.advance_run(
                CountingRun, scenario, (comparison.span, True), seconds, context.draft
            )
            if run is None:
                context.more((len(runs) + progress) / (len(comparison.scenarios) + 0.5))
                return None
            if run.failure:
                raise run.failure
        runs.append(run)
    if not context.draft:
        context.warn(*run_warnings(runs))
    if wait or context.draft:
        return _whole(comparison, runs)
    found = results.advance_work(_whole, (comparison, tuple(runs)), context.seconds)
    if found is None:
        context.more(0.9)
    return found


def _answer(found: Impact, against: str, draft: bool) -> list[Any]:
    facts = [
        html.Div(
            [html.Dt(each.caption), html.Dd(each.number)],
            id=f"answer-{each.key}",
            disable_n_clicks=True,
            **widgets.attributes(data_value=each.value),
        )
        for each in impact_words.headlines(found, 2 if draft else 3)
    ]
    when = "Draft. " * draft + impact_words.scope(found, against)
    return [widgets.note(when), html.Dl(facts, className="facts")]


def _draw(context: Context, found: Impact) -> None:
    outcomes = {name: impact_words.label(name).capitalize() for name in found.outcomes}
    name = context.choice("programme-outcome", outcomes)
    context.set("programme-outcome-field", hidden=len(outcomes) == 1)
    pinned = comparing.baseline(context, "programme-baseline") is not None
    against = "Pinned" if pinned else "No vaccination"
    context.draw("impact-by-year", impact_figures.by_year(found, name, against))
    context.draw("impact-by-age", impact_figures.by_age(found, name, against))
    context.draw("impact-reproduction", impact_figures.reproduction(found, against))
    in_words = "the pinned scenario" if pinned else "no vaccination"
    answer = _answer(found, in_words, context.draft)
    # What qualifies the numbers stands beside them. The runs' own warnings are in the status bar.
    notes = [each for each in found.warnings if not each.startswith(NEW_INFECTIONS)]
    if context.draft:
        context.set("programme-answer", children=answer)
        context.reply["draft"] = True
        return
    caveats = [widgets.note(each) for each in notes if each not in context.reply["warnings"]]
    context.set("programme-answer", children=[*answer, *caveats])
    context.set("impact-by-year-title", children=f"{outcomes[name]} by year")
    context.set("impact-by-age-title", children=f"{outcomes[name]} by age")
    table = widgets.table(*impact_words.by_age(found, name, against))
    footnotes = [widgets.note(each) for each in found.warnings if each not in notes]
    context.set("programme-table", children=[table, *footnotes])


def _offer(context: Context) -> None:
    """Say what adding a dose will take, and offer only what this model can do."""
    model, hint = context.model, ""
    if not model.doses:
        hint = why_not_written(model) and "This model has no dose, and no text to add one to."
        hint = hint or "This model has no dose yet. Adding one gives it a protected compartment."
    for button in "add-routine", "add-campaign":
        context.set(button, disabled=not (model.doses or model.text))
    uncounted = model.fatal and model.text and not model_lines.deaths_of(model)
    context.set("count-deaths", hidden=not uncounted)
    context.set("programme-hint", children=hint)
    place = country_in(context.scenario)
    context.set("programme-country", value=place[0] if place else None)


def render(context: Context) -> None:
    setting.EDITOR.render(context)
    doses.EDITOR.render(context)
    _offer(context)
    labels = {"ages": comparing.BANDS, "baseline": "The baseline", "horizon": "The end"}
    with jobs.errors_in_view(context, "programme", **labels):
        found = _impact(context)
        jobs.mark_outdated(context, "programme", found is None)
        if found:
            _draw(context, found)


def _download(name: str, text: Any) -> Any:
    return jobs.download_action(
        name, lambda context: text(found) if (found := _impact(context, wait=True)) else ""
    )


def _python(context: Context, script: Script) -> None:
    pinned = comparing.baseline(context, "programme-baseline")
    ages = comparing.bands(context, "programme-bands")
    scenario, *others = comparison_of(context.scenario, pinned, ages=ages).scenarios
    own, baseline = script.as_run("scenario", scenario), None
    # The default baseline serves, unless the page has had to change a start.
    if others and (pinned or own != "scenario" or beginning_of(others[0], lenient=True).note):
        baseline = script.as_run("baseline", others[0])
    found = script.result("found", "impact", own, baseline=baseline, ages=list(ages))
    names = counting_cases(context.model).outcomes
    picked = context.options.get("programme-outcome")
    for kind in "by_year", "by_age":
        script.plot(kind, found, kind, outcome=picked if picked in names else None)
    script.plot("reproduction", found, "reproduction")


VIEW = View(
    "programme",
    "Doses and impact",
    "Programme",
    layout,
    render,
    options=("programme-baseline", "programme-outcome", "programme-bands"),
    actions={
        **doses.EDITOR.actions,
        **setting.EDITOR.actions,
        "add-dose": doses.add,
        "count-fatal-flows": lambda context, _: rows.apply(
            context, model_lines.counting_fatal_flows(context.scenario)
        ),
        "programme-country.value": setting.pick_country,
        "download-impact.n_clicks": _download("impact.csv", Impact.to_csv),
        "download-reproduction.n_clicks": _download(
            "reproduction.csv", lambda found: reproduction_table(found).to_csv()
        ),
    },
    python=_python,
)

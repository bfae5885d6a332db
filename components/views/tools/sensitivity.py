"""What matters: the elasticities of the threshold, of endemic prevalence and of outcomes."""

from typing import Any

from components.protocol import jobs
from components.protocol.context import Context, View
from components.protocol.script import Name, Script
from components.ui import widgets
from components.views.tools import targets
from epilexis.plots import sensitivity_figures
from epilexis.scenarios.scenario import Scenario
from epilexis.text import formatting
from epilexis.tools import impact_targets
from epilexis.tools.elasticities import Differentiating, Elasticities
from epilexis.tools.uncertainty_results import PREVALENCE
from solvers.errors import InputError

NOTE = "An elasticity of 0.5 means that 1% more of the parameter gives 0.5% more of the result."
BY_AGE_NOTE = "By age, each row adds up to its bar."


def layout() -> Any:
    return [
        widgets.toolbar(
            *targets.selects("sensitivity"), widgets.select("sensitivity-output", "By age, for")
        ),
        *jobs.body(
            "sensitivity",
            widgets.grid(
                widgets.graph("tornado", "Elasticities"),
                widgets.graph("elasticity-by-age", "Elasticities by age"),
            ),
            jobs.footer("sensitivity-note", NOTE, {"download-elasticities": "Elasticities, CSV"}),
        ),
    ]


def _outputs(context: Context, found: Elasticities) -> dict[str, str]:
    labels = sensitivity_figures.output_labels(context.scenario)
    return {name: labels[name] for name in found.by_age}


def _by_age(context: Context, found: Elasticities) -> None:
    if not found.by_age:
        context.draw("elasticity-by-age", None)
        return
    labels = _outputs(context, found)
    output = context.choice("sensitivity-output", labels)
    context.draw("elasticity-by-age", sensitivity_figures.by_age(found, output))
    value = found.values[output]
    shown = formatting.percent(value) if output == PREVALENCE else formatting.threshold(value)
    context.set("elasticity-by-age-title", children=f"{labels[output]} ({shown}), by age")


def _of_outcomes(scenario: Scenario, baseline: Any) -> Differentiating:
    job = Differentiating(scenario, False, True, targets.scenario_of(baseline))
    if job.comparison and impact_targets.least_work_of(job.comparison) > targets.MOST_WORK_EACH:
        raise InputError(
            "Each run would take too long here. Shorten the horizon, or save the scenario and use "
            "the command `epilexis sensitivity --outcomes`."
        )
    return job


def _found(context: Context) -> tuple[Elasticities, targets.Target]:
    target = targets.chosen(context, "sensitivity")
    if target.name:
        return jobs.advance(context, _of_outcomes, context.scenario, target.baseline), target
    return jobs.advance(context, Differentiating, context.scenario), target


def render(context: Context) -> None:
    with jobs.errors_in_view(context, "sensitivity", **targets.LABELS):
        found, target = _found(context)
        title, drawn = "Elasticities", bool(found.overall)
        if target.name:
            title += f": {target.labels[target.name].lower()}"
            title += f" ({formatting.people(found.values.get(target.name))})"
            drawn = target.name in found.overall or not found.complete
            context.draw("elasticity-by-age", None)
        else:
            _by_age(context, found)
        context.draw("tornado", sensitivity_figures.overall(found, target.name) if drawn else None)
        context.set("tornado-title", children=title)
        context.set("sensitivity-output-field", hidden=bool(target.name))
        context.set("sensitivity-note", children=f"{NOTE} {target.scope or BY_AGE_NOTE}")
        context.warn(*found.warnings)


def _python(context: Context, script: Script) -> None:
    shown, target = _found(context)
    more = targets.keywords(script, target) | {"by_age": False if target.name else None}
    found = script.result("found", "elasticities", Name("scenario"), **more)
    if target.name in shown.overall or (shown.overall and not target.name):
        script.plot("overall", found, output=target.name or None)
    if shown.by_age and not target.name:
        output = context.choice("sensitivity-output", _outputs(context, shown))
        script.plot("by_age", found, "by_age", output=output)


VIEW = View(
    "sensitivity",
    "Sensitivity",
    "Tools",
    layout,
    render,
    options=("sensitivity-output", *targets.options("sensitivity")),
    actions={
        "download-elasticities.n_clicks": jobs.download_action(
            "elasticities.csv", lambda context: _found(context)[0].to_csv()
        )
    },
    python=_python,
)

"""What matters: the elasticities of the threshold and of endemic prevalence."""

from typing import Any

from components.protocol import jobs
from components.protocol.context import Context, View
from components.ui import widgets
from epilexis.plots import sensitivity_figures
from epilexis.text import formatting
from epilexis.tools.elasticities import Differentiating, Elasticities
from epilexis.tools.uncertainty import PREVALENCE

NOTE = (
    "An elasticity of 0.5 means that 1% more of the parameter gives 0.5% more of the result. "
    "By age, each row adds up to its bar."
)


def layout() -> Any:
    return [
        widgets.toolbar(widgets.select("sensitivity-output", "By age, for")),
        *jobs.body(
            "sensitivity",
            widgets.grid(
                widgets.graph("tornado", "Elasticities"),
                widgets.graph("elasticity-by-age", "Elasticities by age"),
            ),
            jobs.footer("sensitivity-note", NOTE, {"download-elasticities": "Elasticities, CSV"}),
        ),
    ]


def _by_age(context: Context, found: Elasticities) -> None:
    if not found.by_age:
        context.draw("elasticity-by-age", None)
        return
    labels = sensitivity_figures.output_labels(context.scenario)
    output = context.choice("sensitivity-output", {name: labels[name] for name in found.by_age})
    context.draw("elasticity-by-age", sensitivity_figures.by_age(found, output))
    value = found.values[output]
    shown = formatting.percent(value) if output == PREVALENCE else formatting.threshold(value)
    context.set("elasticity-by-age-title", children=f"{labels[output]} ({shown}), by age")


def _found(context: Context) -> Elasticities:
    return jobs.advance(context, Differentiating, context.scenario)


def render(context: Context) -> None:
    with jobs.errors_in_view(context, "sensitivity"):
        found = _found(context)
        context.draw("tornado", sensitivity_figures.overall(found) if found.overall else None)
        _by_age(context, found)
        context.warn(*found.warnings)


VIEW = View(
    "sensitivity",
    "Sensitivity",
    "Tools",
    layout,
    render,
    options=("sensitivity-output",),
    actions={
        "download-elasticities.n_clicks": jobs.download_action(
            "elasticities.csv", lambda context: _found(context).to_csv()
        )
    },
)

"""What matters: the elasticities of the threshold and of endemic prevalence."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components import figures, formatting, jobs, widgets
from components.views.base import Context, View
from epilexis.tools.elasticities import Differentiating, Elasticities
from epilexis.tools.sampling import PREVALENCE

NOTE = (
    "An elasticity of 0.5 means that 1% more of the parameter gives 0.5% more of the result. "
    "By age, the area under each curve is its bar."
)
DASHES = "solid", "dash", "dot"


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


def output_labels(context: Context) -> dict[str, str]:
    symbols = {each.name: each.symbol for each in context.model.thresholds}
    return symbols | {PREVALENCE: "Endemic prevalence"}


def tornado(
    context: Context, outputs: Mapping[str, Mapping[str, float | None]], x: dict[str, Any]
) -> figures.Figure:
    """A bar for each output and parameter, the parameter that matters most at the top."""
    sizes: dict[str, list[float]] = {}
    for values in outputs.values():
        for name, value in values.items():
            sizes.setdefault(name, []).append(round(abs(value or 0), 4))
    names = sorted(sizes, key=lambda name: (-max(sizes[name]), -sum(sizes[name])))
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": output_labels(context)[output],
            "x": [values.get(name) for name in names],
            "y": [context.model.parameter(name).label for name in names],
            "marker": {"color": figures.RED if output == PREVALENCE else figures.BLUE},
            "xhoverformat": ".3f",
        }
        for output, values in outputs.items()
    ]
    y = figures.axis("", autorange="reversed", showgrid=False, dtick=1)
    shapes = [figures.rule(x=0)]
    return figures.figure(traces, x, y, context.model.name, shapes=shapes, showlegend=True)


def _by_age(context: Context, found: Elasticities) -> None:
    if not found.by_age:
        context.draw("elasticity-by-age", None)
        return
    labels = output_labels(context)
    output = context.choice("sensitivity-output", {name: labels[name] for name in found.by_age})
    ages, widths = np.repeat(found.age_edges, 2)[1:-1], np.diff(found.age_edges)
    curves = [each.name for each in context.model.parameters if each.by_age]
    traces = []
    for name, values in found.by_age[output].items():
        dash, colour = divmod(curves.index(name), len(figures.PALETTE))
        label, steps = context.model.parameter(name).label, np.repeat(values / widths, 2)
        if (np.abs(values) > 1e-5).any():
            traces.append(figures.line(ages, steps, label, figures.PALETTE[colour], DASHES[dash]))
    x = figures.axis("Age at which the parameter changes (years)", range=[0, ages[-1]])
    figure = figures.figure(traces, x, "Elasticity per year of age", output, showlegend=True)
    context.draw("elasticity-by-age", figure)
    value = found.values[output]
    shown = formatting.percent(value) if output == PREVALENCE else formatting.threshold(value)
    context.set("elasticity-by-age-title", children=f"{labels[output]} ({shown}), by age")


def _found(context: Context) -> Elasticities:
    return jobs.worked(context, Differentiating, context.scenario)


def render(context: Context) -> None:
    with jobs.own_errors(context, "sensitivity"):
        found = _found(context)
        figure = tornado(context, found.overall, figures.axis("Elasticity"))
        context.draw("tornado", figure if found.overall else None)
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
        "download-elasticities.n_clicks": jobs.download(
            "elasticities.csv", lambda context: _found(context).to_csv()
        )
    },
)

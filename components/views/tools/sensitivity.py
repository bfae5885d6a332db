"""What matters: the elasticities of the threshold and of endemic prevalence."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components.protocol import jobs
from components.protocol.context import Context, View
from components.ui import widgets
from epilexis.plots import figures
from epilexis.scenarios.scenario import spec_of
from epilexis.text import formatting, notation
from epilexis.tools.elasticities import Differentiating, Elasticities
from epilexis.tools.uncertainty import PREVALENCE

NOTE = (
    "An elasticity of 0.5 means that 1% more of the parameter gives 0.5% more of the result. "
    "By age, each row adds up to its bar."
)
# Clear at zero in either theme, and quick to darken, so that one strong row hides no other.
SHADES = [
    [0.5 + sign * reach / 2, f"rgba({colour},{opacity})"]
    for sign, colour in ((-1, "170,80,190"), (1, "16,150,112"))
    for reach, opacity in ((0, 0), (0.04, 0.2), (0.2, 0.55), (1, 1))[::sign]
]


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


def _labels(context: Context, names: list[str]) -> list[str]:
    labels = notation.labels(spec_of(context.scenario))
    return [figures.plain(labels[name]) for name in names]


def _by_size(outputs: Mapping[str, Mapping[str, float | None]]) -> list[str]:
    sizes: dict[str, list[float]] = {}
    for values in outputs.values():
        for name, value in values.items():
            sizes.setdefault(name, []).append(round(abs(value or 0), 4))
    return sorted(sizes, key=lambda name: (-max(sizes[name]), -sum(sizes[name])))


def _parameter_axis() -> dict[str, Any]:
    return figures.axis(
        "", type="category", autorange="reversed", showgrid=False, dtick=1, ticks=""
    )


def _rounded(value: float | None) -> str:
    return "" if value is None else formatting.number(round(value, 2) + 0.0)


def tornado(
    context: Context, outputs: Mapping[str, Mapping[str, float | None]], x: dict[str, Any]
) -> figures.Figure:
    """A bar for each output and parameter, the parameter that matters most at the top."""
    names = _by_size(outputs)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": output_labels(context)[output],
            "x": [values.get(name) for name in names],
            "y": _labels(context, names),
            "marker": {"color": figures.RED if output == PREVALENCE else figures.BLUE},
            "xhoverformat": ".3f",
            "text": [_rounded(values.get(name)) for name in names],
            "textposition": "outside",
            "textfont": {"size": 11},
            "constraintext": "none",
            "cliponaxis": False,
            "hovertemplate": "%{y}: %{x}",
        }
        for output, values in outputs.items()
    ]
    values = [value or 0 for each in outputs.values() for value in each.values()]
    low, high = min([0, *values]), max([0, *values])
    room = 0.3 * (high - low) or 1  # for the numbers beside the bars
    x = {"range": [low - room, high + room], "tickangle": 0, **x}
    more = {"shapes": [figures.rule(x=0)], "showlegend": True}
    return figures.figure(traces, x, _parameter_axis(), context.model.name, **more)


def _by_age(context: Context, found: Elasticities) -> None:
    if not found.by_age:
        context.draw("elasticity-by-age", None)
        return
    labels = output_labels(context)
    output = context.choice("sensitivity-output", {name: labels[name] for name in found.by_age})
    names = [name for name in _by_size(found.overall) if name in found.by_age[output]]
    values = np.array([found.by_age[output][name] / np.diff(found.age_edges) for name in names])
    top = float(np.abs(np.nan_to_num(values)).max(initial=1e-6))
    cells = {
        "type": "heatmap",
        "x": found.age_edges.tolist(),
        "y": _labels(context, names),
        "z": figures.packed(values, "f8") if names else [],
        "zmin": -top,
        "zmax": top,
        "ygap": 3,
        "colorscale": SHADES,
        "colorbar": figures.colour_bar("Elasticity per year of age"),
        "hovertemplate": "%{y}, about age %{x:.3~g}<br>%{z:.3~g} per year of age<extra></extra>",
    }
    x = figures.axis("Age at the change (years)", range=[0, found.age_edges[-1]], showgrid=False)
    figure = figures.figure([cells], x, _parameter_axis(), output)
    context.draw("elasticity-by-age", figure)
    value = found.values[output]
    shown = formatting.percent(value) if output == PREVALENCE else formatting.threshold(value)
    context.set("elasticity-by-age-title", children=f"{labels[output]} ({shown}), by age")


def _found(context: Context) -> Elasticities:
    return jobs.advance(context, Differentiating, context.scenario)


def render(context: Context) -> None:
    with jobs.errors_in_view(context, "sensitivity"):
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
        "download-elasticities.n_clicks": jobs.download_action(
            "elasticities.csv", lambda context: _found(context).to_csv()
        )
    },
)

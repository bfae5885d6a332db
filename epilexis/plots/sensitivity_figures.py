"""Figures of elasticities, and of samples over ranges of parameters."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from epilexis.plots import figures
from epilexis.plots.course_figures import years_axis
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.text import formatting, notation
from epilexis.tools.elasticities import Elasticities
from epilexis.tools.uncertainty_results import PREVALENCE, Uncertainty

# Clear at zero in either theme, and quick to darken, so that one strong row hides no other.
SHADES = [
    [0.5 + sign * reach / 2, f"rgba({colour},{opacity})"]
    for sign, colour in ((-1, "170,80,190"), (1, "16,150,112"))
    for reach, opacity in ((0, 0), (0.04, 0.2), (0.2, 0.55), (1, 1))[::sign]
]


def output_labels(scenario: Scenario) -> dict[str, str]:
    symbols = {each.name: each.symbol for each in spec_of(scenario).model.thresholds}
    return symbols | {PREVALENCE: "Endemic prevalence"}


def _labels(scenario: Scenario, names: list[str]) -> list[str]:
    labels = notation.labels(spec_of(scenario))
    return [figures.plain(labels.get(name, name)) for name in names]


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


def _tornado(
    scenario: Scenario, outputs: Mapping[str, Mapping[str, float | None]], x: dict[str, Any]
) -> figures.Figure:
    """A bar for each output and parameter, the parameter that matters most at the top."""
    names = _by_size(outputs)
    colours = cycle(each for each in figures.PALETTE if each != figures.RED)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": output_labels(scenario).get(output, output.replace("_", " ").capitalize()),
            "x": [values.get(name) for name in names],
            "y": _labels(scenario, names),
            "marker": {"color": figures.RED if output == PREVALENCE else next(colours)},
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
    return figures.figure(traces, x, _parameter_axis(), spec_of(scenario).model.name, **more)


def overall(found: Elasticities, output: str = "") -> figures.Figure:
    """Draw the elasticities of one output, or else of all."""
    outputs = {output: found.overall.get(output, {})} if output else found.overall
    return _tornado(found.scenario, outputs, figures.axis("Elasticity"))


def by_age(found: Elasticities, output: str) -> figures.Figure:
    """Draw a row for each parameter, shaded by the output's elasticity per year of age."""
    names = [name for name in _by_size(found.overall) if name in found.by_age[output]]
    values = np.array([found.by_age[output][name] / np.diff(found.age_edges) for name in names])
    top = float(np.abs(np.nan_to_num(values)).max(initial=1e-6))
    cells = {
        "type": "heatmap",
        "x": found.age_edges.tolist(),
        "y": _labels(found.scenario, names),
        "z": figures.packed(values, "f8") if names else [],
        "zmin": -top,
        "zmax": top,
        "ygap": 3,
        "colorscale": SHADES,
        "colorbar": figures.colour_bar("Elasticity per year of age"),
        "hovertemplate": "%{y}, about age %{x:.3~g}<br>%{z:.3~g} per year of age<extra></extra>",
    }
    x = figures.axis("Age at the change (years)", range=[0, found.age_edges[-1]], showgrid=False)
    return figures.figure([cells], x, _parameter_axis(), output)


def bands(found: Uncertainty, name: str) -> figures.Figure:
    """Draw a compartment's median over time, within the middle 50% and 95% of the samples."""
    colour = figures.colours(spec_of(found.scenario).model)[name]
    lowest, low, median, high, highest = found.bands[name]
    around = np.append(found.times, found.times[::-1])
    traces = [
        figures.line(around, np.append(top, bottom[::-1]), label, fill="toself", hoverinfo="skip")
        | {"fillcolor": colour + opacity, "line": {"width": 0}}
        for label, bottom, top, opacity in (
            ("95%", lowest, highest, "38"),
            ("50%", low, high, "60"),
        )
    ]
    traces.append(figures.line(found.times, median, "Median", colour))
    x = years_axis(found.scenario)
    return figures.figure(traces, x, figures.counts("People"), name)


def correlations(found: Uncertainty, output: str = "") -> figures.Figure | None:
    """Draw the partial rank correlations; None if the whole sample has given none."""
    outputs = [output] if output else [spec_of(found.scenario).model.thresholds[0].name, PREVALENCE]
    known = {
        name: found.correlations[name]
        for name in outputs
        if None not in found.correlations[name].values()
    }
    x = figures.axis("Correlation, others held", range=[-1.6, 1.6], tickvals=[-1, 0, 1])
    return _tornado(found.scenario, known, x) if known or not found.complete else None

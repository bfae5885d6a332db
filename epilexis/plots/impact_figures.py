"""Figures of a programme's impact: outcomes by year and by age, and R over time."""

from itertools import cycle
from typing import Any

import numpy as np

from epilexis.plots import date_marks, figures
from epilexis.plots.course_figures import years_axis
from epilexis.plots.figures import Figure, Trace
from epilexis.text import impact_words
from epilexis.tools.impact import Impact
from solvers.numerics.curves import Array

BAND_COLOURS = figures.PURPLE, figures.RED, figures.ORANGE, figures.GREEN, figures.BLUE


def band_colours(count: int) -> list[str]:
    """Colour age bands, from the youngest."""
    if count <= len(BAND_COLOURS):
        return list(BAND_COLOURS[:count])
    return [colour for colour, _ in zip(cycle(figures.VIRIDIS[1:]), range(count))]


def _bars(x: Any, y: Array, name: str, colour: str, **more: Any) -> Trace:
    return {
        "type": "bar",
        "x": x,
        "y": figures.packed(y, "f8"),
        "name": figures.plain(name),
        "marker": {"color": colour},
        "yhoverformat": ",.4~r",
        **more,
    }


def _subject(found: Impact, name: str = "") -> Any:
    return found.scenario.model, name, found.year_edges[[0, -1]].tolist(), found.age_edges.tolist()


def by_year(found: Impact, name: str, against: str) -> Figure:
    """Stack each year's outcomes by age band, under a line for the baseline's."""
    years, values = found.year_edges[:-1], found.outcomes[name].by_year_and_age.value
    bands, widths = impact_words.bands(found.age_edges), np.diff(found.year_edges)
    span = {"offset": (0.05 * widths).tolist(), "width": (0.9 * widths).tolist()}
    traces = [
        _bars(years.tolist(), column, f"{band} y" if bands[1:] else "Scenario", colour, **span)
        for band, column, colour in zip(bands, values.T, band_colours(len(bands)), strict=True)
    ]
    if name in found.averted:
        before = found.baseline_outcomes[name].by_year.value
        line = figures.line(found.year_edges, [*before, before[-1]], against, figures.GREY)
        traces.append(line | {"line": line["line"] | {"shape": "hv"}})
    x = years_axis(found.scenario, range=found.year_edges[[0, -1]].tolist())
    y = figures.counts(impact_words.label(name).capitalize())
    shapes = date_marks.marks(found.scenario)
    figure = figures.figure(traces, x, y, _subject(found, name), barmode="stack", shapes=shapes)
    # Tied to the plot's top, a legend that unwraps on a resize would slip into the plot.
    at_top = {"yref": "container", "y": 1, "yanchor": "top"}
    figure["layout"]["legend"] |= {"traceorder": "normal", "font": {"size": 11}, **at_top}
    return figure


def by_age(found: Impact, name: str, against: str) -> Figure:
    """Put the baseline's outcomes beside the scenario's, in each age band."""
    bands = impact_words.bands(found.age_edges)
    traces = [_bars(bands, found.outcomes[name].by_age.value, "This scenario", figures.BLUE)]
    if name in found.averted:
        before = found.baseline_outcomes[name].by_age.value
        traces.insert(0, _bars(bands, before, against, figures.GREY))
    x = figures.axis("Age (years)", type="category")
    y = figures.counts(impact_words.label(name).capitalize())
    return figures.figure(traces, x, y, _subject(found, name))


def reproduction(found: Impact, against: str) -> Figure:
    """Draw R over time. Above the dotted line at 1, an outbreak can grow."""
    own, other = found.reproduction, found.baseline_reproduction
    traces = [figures.line(other.times, other.values, against, figures.GREY)] if other else []
    traces.append(figures.line(own.times, own.values, "This scenario"))
    x = years_axis(found.scenario, range=found.year_edges[[0, -1]].tolist())
    y = figures.axis("R", rangemode="tozero")
    shapes = [*date_marks.marks(found.scenario), figures.rule(y=1)]
    return figures.figure(traces, x, y, _subject(found), shapes=shapes)

"""Figures of an analysis: an equilibrium's spectrum and profile, and the threshold function."""

from collections.abc import Sequence

import numpy as np

from epilexis.plots import figures
from epilexis.plots.figures import Figure, Trace
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.functions import Plot
from epilexis.text import formatting
from solvers.numerics.curves import Array


def spectrum(state: Equilibrium) -> Figure:
    """Draw the roots of the characteristic equation, and shade where none were sought."""
    roots = np.array(
        [*state.roots, *(root.conjugate() for root in state.roots if root.imag)], complex
    )
    kinds = (
        ("Decaying", roots.real < 0, figures.BLUE, "circle"),
        ("On the axis", roots.real == 0, figures.ORANGE, "diamond"),
        ("Growing", roots.real > 0, figures.RED, "triangle-up"),
    )
    traces = [
        figures.points(roots[among].real, roots[among].imag, name, colour, symbol)
        for name, among, colour, symbol in kinds
        if among.any()
    ]
    bound = state.roots_complete_above
    reals = [0.0, *roots.real, bound or 0.0]
    margin = 0.15 * (max(reals) - min(reals)) or 0.1
    left, right = min(reals) - margin, max(reals) + margin
    shapes, labels = [figures.rule(x=0)], []
    if bound is not None:
        area = {"type": "rect", "x0": left - 1e3 * margin, "x1": bound, "line": {"width": 0}}
        shade = {"fillcolor": figures.GREY, "opacity": 0.15, "layer": "below"}
        shapes.append(figures.rule(x=0) | area | shade)
        place = {"x": (left + bound) / 2, "y": 0.5, "yref": "y domain", "textangle": -90}
        labels.append({"text": "not searched", "showarrow": False, **place})
    x = figures.axis("Real part (per year)", range=[left, right])
    more = {"shapes": shapes, "annotations": labels, "showlegend": True}
    return figures.figure(traces, x, "Imaginary part", state.title, **more)


def profile(state: Equilibrium, name: str, edges: Array, beneath: Sequence[Trace] = ()) -> Figure:
    """Draw a compartment's density between these edges of age, over any other traces."""
    steady = state.density(edges)[name]
    line = figures.line(figures.middles(edges), steady, "Equilibrium", figures.GREY, "dash")
    y = figures.counts("People per year of age")
    return figures.figure([*beneath, line], "Age (years)", y, name, showlegend=True)


def function(plot: Plot, zoom: str) -> Figure:
    """Draw the threshold function with its roots, or a kernel with its negative part."""
    traces = [figures.line(plot.x, plot.y, plot.y_label, showlegend=False)]
    if plot.roots:
        name = "λ* = " + ", ".join(formatting.number(root, 4) for root in plot.roots)
        traces.append(figures.points(plot.roots, [plot.level] * len(plot.roots), name, figures.RED))
    x = figures.axis(plot.x_label)
    if not plot.level and (plot.y < 0).any():  # a kernel, whose sign is what the theorems ask about
        below = np.where(plot.y < 0, plot.y, np.nan)
        traces.append(figures.line(plot.x, below, "Below zero", figures.RED))
    if not plot.level and plot.x[np.abs(plot.y).argmax()] < plot.x[-1] / 200 > 10 * plot.x[1]:
        x |= {"type": "log", "dtick": 1}  # a fast disease: days and decades both matter
    shapes = [figures.rule(y=plot.level)]
    return figures.figure(traces, x, plot.y_label, zoom, shapes=shapes, showlegend=True)

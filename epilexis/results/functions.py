"""The papers' functions of one variable, tabulated for plotting."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.equilibria.endemic import Search
from solvers.linear import renewal
from solvers.numerics.curves import Array
from solvers.steady.profiles import Ageing, Lives, State

POINTS = 61


@dataclass(frozen=True, eq=False)
class Plot:
    """`y` against `x`, with the `roots` where it crosses `level`; or no points and a `reason`."""

    title: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    level: float = 0.0
    roots: tuple[float, ...] = ()
    reason: str = ""


def _missing(title: str, reason: str) -> Plot:
    return Plot(title, "", "", np.empty(0), np.empty(0), reason=reason)


def threshold_function(ageing: Ageing, endemic: Sequence[State], on_continuum: bool) -> Plot:
    """With a matrix, the pressure keeps the pattern that it has at the strongest endemic state."""
    title, system = "Threshold function", ageing.system
    if on_continuum:
        return _missing(title, "Along a continuum of states there is no single threshold function.")
    if system.scale_free and not system.model.fatal:
        return _missing(title, "No force of infection changes the growth of this population.")
    pattern = endemic[-1].pressure if endemic else system.matrix.sum(axis=1)
    pattern = pattern / pattern.max() if pattern.any() else np.ones(ageing.bands)
    roots = [state.pressure.max() for state in (endemic if system.proportionate else endemic[-1:])]
    reach = 3 * max(roots) if roots else 0.2 * ageing.unit_pressure
    search = Search(
        endemic[-1].ageing if endemic else ageing, None if system.scale_free else Lives.balanced
    )
    x = np.union1d(np.maximum(np.linspace(0, 1, POINTS) ** 2, 1e-6) * reach, roots)
    y = np.array([search.gain(pattern * each) for each in x])
    if not np.isfinite(y).any():
        return _missing(title, "At no force of infection in view does the population stay bounded.")
    return Plot(
        title,
        "Infection pressure λ" + ("" if system.proportionate else ", in the most exposed band"),
        "Children per person" if system.scale_free else "Infections per infection",
        x[np.isfinite(y)],
        y[np.isfinite(y)],
        1.0,
        tuple(map(float, roots)),
    )


def kernel(ageing: Ageing, endemic: Sequence[State]) -> Plot | None:
    system = ageing.system
    if system.model.name not in ("seir", "si"):
        return None
    symbol, lag = ("K(c)", "c") if system.model.name == "seir" else ("D(b)", "b")
    title = f"Kernel {symbol}"
    if not endemic:
        return _missing(title, f"{symbol} belongs to an endemic state, and there is none.")
    if not system.proportionate:
        return _missing(title, f"{symbol} is defined for proportionate mixing only.")
    if system.inheritance:
        return _missing(title, f"{symbol} is defined for q = 0 only.")
    tabulate = renewal.infection_kernel if system.births.fixed else renewal.determinant_kernel
    return Plot(title, f"Delay {lag} (years)", f"{symbol} (per year)", *tabulate(endemic[-1]))

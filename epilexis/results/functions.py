"""The papers' functions of one variable, tabulated for plotting."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.equilibria.endemic import Search
from solvers.model.declaration import MIGRATION
from solvers.numerics.curves import Array
from solvers.papers import kernel_of
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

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


def threshold_function(
    discretised: DiscretisedSystem, endemic: Sequence[SteadyState], on_continuum: bool
) -> Plot:
    """With a matrix, the pressure keeps the pattern that it has at the strongest endemic state."""
    title, system = "Threshold function", discretised.system
    if on_continuum:
        return _missing(title, "Along a continuum of states there is no single threshold function.")
    if system.scale_free and not system.model.fatal:
        return _missing(title, "No force of infection changes the growth of this population.")
    if system.scale_free and system.per_head:
        return _missing(title, "With contact per head, no force of infection sets a steady size.")
    pattern = endemic[-1].pressure if endemic else discretised.mixing.sum(axis=1)
    pattern = pattern / pattern.max() if pattern.any() else np.ones(len(pattern))
    roots = [state.pressure.max() for state in (endemic if system.proportionate else endemic[-1:])]
    reach = 3 * max(roots) if roots else 0.2
    # One force is shown in its own unit. Several have only the rates that they drive in common.
    single = len(system.contacts) == 1
    unit = system.pressure_units[0] if single else 1.0
    label = "Infection pressure λ" if single else "Highest force of infection, per year"
    search = Search(
        endemic[-1].discretised if endemic else discretised,
        None if system.scale_free else BasisProfiles.balanced,
    )
    x = np.union1d(np.maximum(np.linspace(0, 1, POINTS) ** 2, 1e-6) * reach, roots)
    y = np.array([search.gain(pattern * each) for each in x])
    if not np.isfinite(y).any():
        return _missing(title, "At no force of infection in view does the population stay bounded.")
    return Plot(
        title,
        label + ("" if system.proportionate else ", in the most exposed band"),
        "Children per person" if system.scale_free else "Infections per infection",
        unit * x[np.isfinite(y)],
        y[np.isfinite(y)],
        1.0,
        tuple(float(unit * root) for root in roots),
    )


def kernel(discretised: DiscretisedSystem, endemic: Sequence[SteadyState]) -> Plot | None:
    """Tabulate the kernel that the model's paper defines, if it has one."""
    system, own = discretised.system, kernel_of(discretised.system.model)
    if own is None:
        return None
    symbol, title = own.symbol, f"Kernel {own.symbol}"
    if not endemic:
        return _missing(title, f"{symbol} belongs to an endemic state, and there is none.")
    if not system.proportionate:
        return _missing(title, f"{symbol} is defined for proportionate mixing only.")
    if system.inherits:
        return _missing(title, f"{symbol} is defined for q = 0 only.")
    if system.dose_jumps or system.is_used(MIGRATION):
        return _missing(title, f"{symbol} is defined only without routine doses and migration.")
    delays, values = own.tabulate(endemic[-1])
    return Plot(title, f"Delay {own.delay} (years)", f"{symbol} (per year)", delays, values)

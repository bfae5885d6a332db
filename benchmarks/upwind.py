"""SEIR on age bands that people leave at the rate 1 / width: what an epidemiologist writes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.numerics.curves import Array


def bands(scenario: Scenario, width: float) -> dict[str, Array]:
    """Each rate in the middle of each band, the births, and the start (compartments, bands)."""
    system, start = system_of(scenario), beginning_of(scenario).start
    edges = np.arange(round(scenario.max_age / width) + 1) * width
    return {
        **{name: curve(edges[:-1] + width / 2) for name, curve in system.curves.items()},
        "births": np.array(system.birth_level),
        "start": start.grid.between(start.density, edges),
    }


def prepare(scenario: Scenario, width: float, times: Array) -> Callable[[], Array]:
    """`solve_ivp` with its default method; the solver gives totals (times, compartments)."""
    p = bands(scenario, width)
    leaving = p["mortality"] + 1 / width

    def derivative(_: float, y: Array) -> Array:
        x = y.reshape(4, -1)
        infections = (p["infectiousness"] @ x[2]) * p["susceptibility"] * x[0]
        doses, onset, cures = p["vaccination"] * x[0], p["progression"] * x[1], p["recovery"] * x[2]
        change = -leaving * x
        change[:, 1:] += x[:, :-1] / width
        change[0, 0] += p["births"]
        change[0] -= infections + doses
        change[1] += infections - onset
        change[2] += onset - cures
        change[3] += doses + cures
        return change.ravel()

    def solve() -> Array:
        span = 0.0, scenario.horizon
        found = solve_ivp(derivative, span, p["start"].ravel(), t_eval=times, rtol=1e-4, atol=1e-8)
        return found.y.reshape(4, -1, len(times)).sum(axis=1).T

    return solve

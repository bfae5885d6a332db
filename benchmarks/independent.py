"""A second-order cohort scheme in vectorised NumPy: a peer for speed, and a check on accuracy.

It shares only the age curves and the starting population with the engine. Each model's equations
are written out here, a cohort's rate is the curve's exact mean over the ages that it covers,
deaths are a rate like any other, and steps are the classical Runge–Kutta method.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.model.system import System
from solvers.numerics.curves import Array

Rates = dict[str, Any]


def _seir(x: Array, new: Array, r: Rates) -> list[Array]:
    doses, onset, cures = r["vaccination"] * x[0], r["progression"] * x[1], r["recovery"] * x[2]
    return [-new - doses, new - onset, onset - cures, doses + cures]


def _sis(x: Array, new: Array, r: Rates) -> list[Array]:
    net = new - r["recovery"] * x[1]
    return [-net, net]


def _si(x: Array, new: Array, r: Rates) -> list[Array]:
    return [-new, new - r["disease_mortality"] * x[1]]


def _sil(x: Array, new: Array, r: Rates) -> list[Array]:
    lost = r["losing"] * x[1] - r["return_to_care"] * x[2]
    return [
        r["recruitment"] - new,
        new - lost - r["disease_mortality"] * x[1],
        lost - r["lost_mortality"] * x[2],
    ]


def _infection_age(x: Array, new: Array, r: Rates) -> list[Array]:
    return [*_sis(x, new, r), new - (r["recovery"] + r["infectivity_decay"]) * x[2]]


# Each model's equations, its infectious rows, and how many of its rows are people.
MODELS: dict[str, tuple[Callable[[Array, Array, Rates], list[Array]], slice, int]] = {
    "seir": (_seir, slice(2, 3), 4),
    "sis": (_sis, slice(1, 2), 2),
    "si": (_si, slice(1, 2), 2),
    "sil": (_sil, slice(1, 3), 3),
    "sis_infection_age": (_infection_age, slice(2, 3), 2),
}


class Integrals:
    """Integrals of a system's curves from age 0, by the midpoint rule on a very fine grid."""

    def __init__(self, system: System, extra: Array) -> None:
        self.ages = np.union1d(np.clip(extra, 0, system.max_age), system.breakpoints)
        self.ages = np.union1d(self.ages, np.linspace(0, system.max_age, 4001))
        middles, widths = (self.ages[1:] + self.ages[:-1]) / 2, np.diff(self.ages)
        at = {name: curve(middles) for name, curve in system.curves.items()}
        (contact,) = system.contacts
        if "contact_rate" in at:
            at["susceptibility"] = at["contact_rate"]
            at["infectiousness"] = at["contact_rate"] * at["transmission_probability"]
        if "dropout" in at:
            at["losing"] = at["treatment"] * at["dropout"]
        if "fertility" in at:
            at["fertility"] = at["fertility"] * system.fertility_factor
        band = np.searchsorted(system.band_edges, middles) - 1
        for name in "susceptibility", "infectiousness":
            at[name] = at[name] * (band == np.arange(len(contact.matrix))[:, None])
        at["one"] = np.ones_like(middles)
        self.running = {
            name: np.insert(np.cumsum(values * widths, axis=-1), 0, 0.0, axis=-1)
            for name, values in at.items()
        }

    def between(self, edges: Array) -> Rates:
        places = np.searchsorted(self.ages, np.clip(edges, 0, self.ages[-1]))
        return {name: np.diff(each[..., places]) for name, each in self.running.items()}


def _phases(system: System, width: float, count: int) -> list[tuple[Rates, Rates]]:
    """Each cohort's mean rates, and its weights in integrals over age, as it ages by one width."""
    shifts = np.maximum(np.linspace(0, 1, count), 1e-6)  # the newest cohort starts with no width
    cohorts = np.arange(-1, np.ceil(system.max_age / width) + 1)
    all_edges = np.maximum(width * (cohorts + shifts[:, None]), 0.0)
    integrals, phases = Integrals(system, all_edges.ravel()), []
    for edges in all_edges:
        sums, lengths = integrals.between(edges), np.diff(edges)
        rates = {name: each / np.maximum(sums["one"], 1e-300) for name, each in sums.items()}
        if "recruitment" in rates:
            rates["recruitment"] = rates["recruitment"] * lengths
        phases.append((rates, {name: each / lengths for name, each in sums.items()}))
    return phases


def _derivative(system: System, x: Array, rates: Rates, weights: Rates) -> Array:
    equations, infectious, people = MODELS[system.model.name]
    pressure = system.contacts[0].matrix @ (weights["infectiousness"] @ x[infectious].sum(axis=0))
    if "contact_rate" in weights:
        pressure /= (x[:people] @ weights["contact_rate"]).sum() or 1.0
    change = np.array(equations(x, np.dot(pressure, rates["susceptibility"]) * x[0], rates))
    change -= rates["mortality"] * x
    births, inherited = system.birth_level, 0.0
    if "fertility" in weights:
        born = x[:people] @ weights["fertility"]
        inherited = system.number("vertical_transmission") * born[1:].sum() / (born.sum() or 1.0)
        if not system.births.fixed:
            births = born.sum() / (1 + (x[:people] @ weights["one"]).sum() / system.crowding)
    change[0, 0] += births * (1 - inherited)
    change[1, 0] += births * inherited
    return change


def prepare(scenario: Scenario, width: float, steps: int) -> Callable[[], tuple[Array, Array]]:
    """A solver with `steps` to each cohort `width`; it gives times, and totals (times, people)."""
    system, start = system_of(scenario), beginning_of(scenario).start
    people, dt = MODELS[scenario.model][2], width / steps
    phases = _phases(system, width, 2 * steps + 1)
    edges = np.minimum(width * np.arange(len(phases[0][0]["one"])), system.max_age)
    inside = start.grid.between(start.density, edges)
    first = np.pad(inside * width / np.diff(edges), [(0, 0), (1, 0)])

    def solve() -> tuple[Array, Array]:
        x = first.copy()
        totals = [x[:people] @ phases[0][1]["one"]]
        for _ in range(int(np.ceil(scenario.horizon / width))):
            for step in range(steps):
                begin, middle, end = phases[2 * step : 2 * step + 3]
                k1 = _derivative(system, x, *begin)
                k2 = _derivative(system, x + dt / 2 * k1, *middle)
                k3 = _derivative(system, x + dt / 2 * k2, *middle)
                k4 = _derivative(system, x + dt * k3, *end)
                x += dt / 6 * (k1 + 2 * (k2 + k3) + k4)
                totals.append(x[:people] @ end[1]["one"])
            x[:, 1:], x[:, 0] = x[:, :-1].copy(), 0.0
            x[np.abs(x) < 1e-280] = 0.0
        return dt * np.arange(len(totals)), np.array(totals)

    return solve

"""Fitting seroprevalence by age: a constant force of infection, and a model's endemic state.

Both maximise a binomial likelihood. Intervals hold the values whose profile deviance is within
CHI_SQUARE_95 of the least.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import brentq, least_squares, minimize_scalar
from scipy.special import xlogy

from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.model.declaration import VACCINATION
from solvers.model.system import System
from solvers.numerics.curves import Array, step
from solvers.numerics.perron import spectral_radius
from solvers.numerics.quadrature import Grid
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import SteadyState
from solvers.studies.likelihood import CHI_SQUARE_95, Interval, profile_limit

LOWEST_R0, HIGHEST_R0 = 1 + 1e-4, 1000.0
WIDEST_LOG_RATIO = 10.0  # between the susceptibility of two bands


@dataclass(frozen=True, eq=False)
class Counts:
    ages: Array
    positive: Array
    tested: Array

    def residuals(self, hazard: Array) -> Array:
        """Deviance residuals, when a share exp(−hazard) is seronegative at each age."""
        hazard = np.maximum(hazard, 1e-100)
        positive, negative = self.positive, self.tested - self.positive
        expected = -np.expm1(-hazard) * self.tested
        halves = xlogy(positive, positive / expected) + xlogy(negative, negative / self.tested)
        halves += negative * hazard
        return np.sign(positive - expected) * np.sqrt(2 * np.maximum(halves, 0.0))

    def deviance(self, hazard: Array) -> float:
        return float(np.square(self.residuals(hazard)).sum())


def constant_force(counts: Counts) -> tuple[float, Interval, float]:
    """λ in a seroprevalence of 1 − exp(−λa), with its interval and its deviance."""
    ages, positive = counts.ages, counts.positive
    escaped = (counts.tested - positive) @ ages

    def score(log_force: float) -> float:
        hazard = np.exp(log_force) * ages
        return float(positive @ (ages * np.exp(-hazard) / -np.expm1(-hazard)) - escaped)

    best = brentq(score, -60, 60, xtol=1e-13)
    least = counts.deviance(np.exp(best) * ages)
    low, high = (
        profile_limit(lambda at: counts.deviance(np.exp(at) * ages) - least, best, best + reach)
        for reach in (-30, 30)
    )
    return float(np.exp(best)), (_exp(low), _exp(high)), least


def _exp(value: float | None, plus: float = 0.0) -> float | None:
    return None if value is None else plus + float(np.exp(value))


def _pressure_per_infection(state: SteadyState) -> Array:
    """Compute the pressure that one infection at each node leads to, (pressures, nodes…)."""
    discretised, space = state.discretised, state.system.space
    in_band = discretised.band[0] == np.arange(len(state.pressure))[:, None]
    weights = discretised.source_weights[0] / state.grid.weights
    emitted = discretised.future_value(weights * in_band[:, None, :, None])
    (infection,) = space.infections
    by_band = np.tensordot(space.changes[infection], emitted, (0, 1))
    return np.tensordot(discretised.mixing / state.heads, by_band, 1)


class EndemicStates(Protocol):
    groups: int  # the bands on which susceptibility is fitted

    def hazard(self, r0: float, ratios: Array, ages: Array) -> Array: ...


class Endemic:
    """Endemic states of a model with constant births and lasting immunity, such as SEIR.

    Susceptibles are then exp(−∫Λ) of the unvaccinated, and the pressure on each band is a fixed
    linear function of incidence. So a state costs a few small matrix products, at any level of
    transmission and with k₁ multiplied by any `ratios` on the bands that start at `edges`.
    """

    def __init__(self, system: System, edges: Sequence[float], force: float) -> None:
        discretised = DiscretisedSystem.of(system, force, extra=(step(edges, [1.0] * len(edges)),))
        state = disease_free(discretised)
        self.grid: Grid = state.grid
        grid, (infection,) = self.grid, system.space.infections
        self.groups = len(edges)
        self.group = np.searchsorted(edges, grid.ages, "right") - 1
        self.band = discretised.band[0]
        self.starts = grid.edges.searchsorted(system.band_edges[:-1])
        self.susceptibility = discretised.coefficients[infection]
        self.vaccination = system.curve(VACCINATION)(grid.ages)
        self.unvaccinated = np.exp(-grid.running(self.vaccination))
        # The pressure on each band from infecting everyone at each node.
        self.yields = _pressure_per_infection(state) * state.people * grid.weights
        self._last = np.full(discretised.pressure_count, force)  # pressure times the highest k₁

    def _by_band(self, values: Array) -> Array:
        """(rows, elements, ORDER) summed over each band of the mixing matrix."""
        return np.add.reduceat(values.sum(axis=-1), self.starts, axis=-1)

    def number(self, ratios: Array, vaccinated: bool = False) -> float:
        """R0, or Rν, at the system's own level of transmission."""
        reached = (
            self.susceptibility * ratios[self.group] * (self.unvaccinated if vaccinated else 1)
        )
        return spectral_radius(self._by_band(self.yields * reached))

    def _newton_step(self, pressure: Array, k1: Array, level: float) -> tuple[Array, Array]:
        """The mismatch in the logarithm of each band's pressure, and its Jacobian."""
        grid, force = self.grid, k1 * pressure[self.band, None]
        flows = self.yields * (level * force * self.unvaccinated * np.exp(-grid.running(force)))
        direct = self._by_band(flows)
        exerted = np.maximum(direct.sum(axis=1), 1e-100)
        # Infection at one age removes susceptibles from all later ones.
        later = flows.sum(axis=-1)
        later = np.cumsum(later[:, ::-1], axis=1)[:, ::-1] - later / 2
        depleted = np.add.reduceat(later * (force * grid.weights).sum(axis=1), self.starts, axis=1)
        jacobian = np.eye(len(pressure)) - (direct - depleted) / exerted[:, None]
        return np.log(pressure / exerted), jacobian

    def force(self, r0: float, ratios: Array) -> Array:
        """Λ at the nodes in the endemic state with this R0; zero if there is none."""
        k1, level = self.susceptibility * ratios[self.group], r0 / self.number(ratios)
        if self.vaccination.any() and level * self.number(ratios, vaccinated=True) <= 1 + 1e-9:
            return np.zeros_like(k1)
        # From the last state; failing that, with shorter steps from a heavy infection.
        for pressure, longest in (self._last, 2.0), (np.ones_like(self._last), 0.25):
            pressure = pressure / k1.max()
            for _ in range(round(100 / longest)):
                mismatch, jacobian = self._newton_step(pressure, k1, level)
                change = np.linalg.lstsq(jacobian, mismatch)[0]
                stalled, worst = np.abs(change).max() < 1e-10, np.abs(mismatch).max()
                if stalled and worst > 1e-8:  # at no infection, where the Jacobian is singular
                    break
                if stalled or worst < 1e-13:
                    self._last = pressure * k1.max()
                    return k1 * (pressure * np.exp(-change))[self.band, None]
                # Near R0 = 1 the common level is ill-determined, but the bands' ratios are not,
                # so the two are held back separately. A band that nobody infects falls at once.
                common = np.median(change[mismatch <= 100]) if mismatch.min() <= 100 else 0.0
                change = np.clip(common, -longest, longest) + np.clip(
                    change - common, -longest, longest
                )
                pressure = pressure * np.exp(-np.where(mismatch > 100, mismatch, change))
        raise InputError(
            f"no endemic state was found at R0 = {r0:.4g}; try other mixing or fewer bands"
        )

    def hazard(self, r0: float, ratios: Array, ages: Array) -> Array:
        """Minus the logarithm of the seronegative share, at rising ages."""
        leaving = self.force(r0, ratios) + self.vaccination
        return np.cumsum(self.grid.between(leaving, np.append(0.0, ages)))


@dataclass(frozen=True, eq=False)
class Estimate:
    r0: float
    interval: Interval
    ratios: Array  # of susceptibility on each band, the largest being 1
    deviance: float


def _ratios(logs: Array) -> Array:
    logs = np.append(0.0, logs)
    return np.exp(logs - logs.max())


def fit_endemic(endemic: EndemicStates, counts: Counts) -> Estimate:
    """The unknowns are log(R0 − 1), and the logarithm of each later band's susceptibility."""
    lowest, highest = np.log(LOWEST_R0 - 1), np.log(HIGHEST_R0 - 1)
    free = endemic.groups - 1
    wide = np.full(free, WIDEST_LOG_RATIO)

    def residuals(level: float, logs: Array) -> Array:
        return counts.residuals(endemic.hazard(1 + np.exp(level), _ratios(logs), counts.ages))

    def deviance(level: float, logs: Array) -> float:
        return float(np.square(residuals(level, logs)).sum())

    def descend(function: Callable[[Array], Array], start: Array, low: Array, high: Array) -> Array:
        def jacobian(point: Array) -> Array:
            here = function(point)
            return (
                np.array([function(point + shift) - here for shift in 1e-5 * np.eye(len(point))]).T
                / 1e-5
            )

        return least_squares(function, start, jacobian, (low, high), ftol=1e-9, max_nfev=40).x

    # Vaccination flattens the likelihood where Rν < 1, so a scan finds the valley first.
    logs = np.zeros(free)
    levels = np.concatenate([np.linspace(lowest, -2, 5)[:-1], np.linspace(-2, highest, 16)])
    at = int(np.argmin([deviance(level, logs) for level in levels]))
    around = levels[max(at - 1, 0)], levels[min(at + 1, len(levels) - 1)]
    best = minimize_scalar(deviance, bounds=around, args=(logs,), options={"xatol": 1e-7}).x
    if free:
        low, high = np.append(lowest, -wide), np.append(highest, wide)
        found = descend(lambda x: residuals(x[0], x[1:]), np.append(best, logs), low, high)
        best, logs = found[0], found[1:]
    least = deviance(best, logs)
    profile = {best: logs}

    def rise(level: float) -> float:
        if free and level not in profile:
            nearest = profile[min(profile, key=lambda known: abs(known - level))]
            profile[level] = descend(lambda x: residuals(level, x), nearest, -wide, wide)
        return deviance(level, profile.get(level, logs)) - least

    below, above = (_exp(profile_limit(rise, best, end), plus=1.0) for end in (lowest, highest))
    return Estimate(1 + float(np.exp(best)), (below, above), _ratios(logs), least)


def wilson_interval(positive: Array, tested: Array) -> tuple[Array, Array]:
    """The 95% score interval of a binomial share."""
    centre = (positive + CHI_SQUARE_95 / 2) / (tested + CHI_SQUARE_95)
    spread = CHI_SQUARE_95 * (positive * (tested - positive) / tested + CHI_SQUARE_95 / 4)
    half = np.sqrt(spread) / (tested + CHI_SQUARE_95)
    share = positive / tested
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)

"""Equilibria as a parameter moves: following one, and all that is known at one value."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, TypedDict

import numpy as np

from solvers.equilibria.endemic import Search
from solvers.equilibria.search import Equilibrium, Kind, find_equilibria
from solvers.linear.reproduction import next_generation
from solvers.linear.spectrum import Stability, find_spectrum
from solvers.model.system import EQUAL
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import BasisProfiles, SteadyState

Regime = Literal["dies_out", "endemic", "cycles", "extinct", "unbounded", "undetermined"]
DISTINCT = 1e-4  # two pressures closer than this, relatively, are one state


class StateSummary(TypedDict):
    """One equilibrium, in JSON values."""

    kind: Kind
    stability: Stability
    unstable_roots: int | None
    root: list[float] | None  # the rightmost, where it was sought and found
    prevalence: float
    population: float
    pressure: list[float]


class Survey(TypedDict):
    """Every equilibrium of one system, and the numbers whose passing 1 is a bifurcation."""

    states: list[StateSummary]
    growth: float | None  # children per person, where the population can die out
    invasion: float | None  # infections per infection, where there is a disease-free state


def separation(first: Sequence[float] | Array, second: Sequence[float] | Array) -> float:
    """The relative distance between two patterns of pressure, from 0 to 1."""
    pair = np.array([first, second])
    return float(np.ptp(pair, axis=0).max() / (pair.max() or 1.0))


def nearby_state(discretised: DiscretisedSystem, pressure: Array) -> SteadyState | None:
    """The endemic state that a nearby system's `pressure` leads to."""
    if not discretised.system.scale_free:
        search = Search(discretised, BasisProfiles.balanced)
        start = search.state(pressure)
    else:  # any pressure gives some size of population, so first find one that stops its growth
        search, force = Search(discretised, None), pressure.max()
        start = next(search.along(pressure, force * np.array([0.5, 2.0])), None)
    return search.settle(start).state if start and start.exerted.any() else None


def _followed(
    discretised: DiscretisedSystem, known: list[SteadyState], hints: list[Array]
) -> list[SteadyState]:
    """States that the general search misses, as it does two that are about to meet."""
    found: list[SteadyState] = []
    for hint in [*hints, *(np.sqrt(first * second) for first, second in pairwise(hints))]:
        state = nearby_state(discretised, hint)
        # Newton's method may also slide towards the disease-free state.
        if state is None or state.pressure.sum() < 1e-3 * hint.sum():
            continue
        if all(separation(state.pressure, other.pressure) > DISTINCT for other in known + found):
            found.append(state)
    return found


def _summary(equilibrium: Equilibrium, locate: bool) -> StateSummary:
    state = equilibrium.state
    spectrum = find_spectrum(state, locate)
    root = spectrum.roots[0] if spectrum.roots else None
    return {
        "kind": equilibrium.kind,
        "stability": spectrum.stability,
        "unstable_roots": spectrum.unstable_count,
        "root": None if root is None else [root.real, root.imag],
        "prevalence": state.prevalence,
        "population": state.population,
        "pressure": state.pressure.tolist(),
    }


def survey(
    discretised: DiscretisedSystem, hints: Sequence[Sequence[float]] = (), locate: bool = True
) -> Survey:
    """`hints` are endemic pressures of a nearby system. `locate` seeks endemic states' roots."""
    found = find_equilibria(discretised)
    if hints and all(each.kind != "continuum" for each in found):
        known = [each.state for each in found if each.kind == "endemic"]
        more = _followed(discretised, known, [np.array(hint) for hint in hints])
        found += [Equilibrium("endemic", state) for state in more]
    found.sort(key=lambda each: each.state.pressure.sum())
    kinds = {each.kind: each.state for each in found}
    healthy = kinds.get("disease_free")
    return {
        "states": [_summary(each, locate and each.kind == "endemic") for each in found],
        "growth": discretised.system.net_reproduction if "trivial" in kinds else None,
        "invasion": next_generation(healthy).number if healthy else None,
    }


def regime(found: Survey) -> Regime:
    """What a population with some infection in it comes to in the long run."""
    infected = [each for each in found["states"] if each["prevalence"] > 0]
    healthy = [each for each in found["states"] if each["population"] and not each["prevalence"]]
    if any(each["stability"] in ("stable", "neutral") for each in infected):
        return "endemic"
    # An odd count has a real root in it: such a state only divides the basins of others.
    if any((each["unstable_roots"] or 1) % 2 == 0 for each in infected):
        return "cycles"
    if any(each["stability"] in ("stable", "neutral") for each in healthy):
        return "dies_out"
    if infected or healthy:
        return "undetermined"
    growth = found["growth"]
    return "extinct" if growth is not None and growth < 1 + EQUAL else "unbounded"

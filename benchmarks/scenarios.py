"""Scenarios to measure with: the reference cases, and seeded random ones of several kinds."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from epilexis.scenarios.scenario import Scenario, load
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.errors import InputError
from solvers.linear.reproduction import evaluate
from solvers.steady.discretised import DiscretisedSystem

REFERENCE = Path(__file__).parent.parent / "tests" / "reference"
CASES = sorted(path.stem for path in REFERENCE.glob("*.json") if ".expected" not in path.name)


def reference(case: str) -> Scenario:
    return load(REFERENCE / f"{case}.json")


def expected_series(case: str) -> dict[str, list[float]]:
    return json.loads((REFERENCE / f"{case}.expected.json").read_text())["series"]


def _between(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _shaken(rng: Generator, curve: Any, spread: float) -> Any:
    """Values moved by up to a factor of `spread`, and ages off every grid."""
    factor = _between(rng, 1 / spread, spread)
    if not isinstance(curve, dict):
        return curve * factor
    stretch = rng.uniform(0.85, 1.15)
    return {
        **curve,
        "ages": [age * stretch for age in curve["ages"]],
        "values": [value * factor * rng.uniform(0.8, 1.25) for value in curve["values"]],
    }


def perturbed(rng: Generator, case: str = "") -> Scenario:
    """A reference case with every curve changed a little."""
    scenario = reference(case or rng.choice(CASES))
    parameters = scenario.to_dict()["parameters"]
    for name, value in parameters.items():
        if name in ("vertical_transmission", "dropout", "transmission_probability"):
            parameters[name] = min(_shaken(rng, value, 1.3), 1.0)
        elif name not in ("mixing", "demography"):
            parameters[name] = _shaken(rng, value, 1.1 if name == "fertility" else 1.35)
    max_age = rng.choice([100, 90, rng.uniform(60, 110)])
    return scenario.replace(parameters=parameters, max_age=max_age)


def _with_r0(scenario: Scenario, r0: float) -> Scenario:
    system = system_of(scenario)
    threshold = next(each for each in system.model.thresholds if each.name == "R0")
    now = evaluate(threshold, DiscretisedSystem.of(system)).value
    return scenario.scaled(system.model.transmission, r0 / (now or r0))


def rough(rng: Generator) -> Scenario:
    """A slow disease with steps in its curves, and mixing bands, at any ages."""
    scenario = perturbed(rng, rng.choice([case for case in CASES if "measles" not in case]))
    parameters = scenario.to_dict()["parameters"]
    for name, value in parameters.items():
        if isinstance(value, dict):
            if name != "mixing" and rng.random() < 0.5:
                value["interpolation"] = "step"
        elif name in ("recovery", "disease_mortality", "progression", "treatment", "vaccination"):
            ages = [0.0, *sorted(rng.uniform(0, 60, 2))]
            values = [value * _between(rng, 0.3, 3) for _ in ages]
            parameters[name] = {"ages": ages, "values": values, "interpolation": "step"}
    if "mixing" not in parameters and rng.random() < 0.6:
        ages = [0.0, *sorted(rng.uniform(0, 70, rng.integers(1, 12)))]
        matrix = rng.uniform(0, 1.5, (len(ages), len(ages))) + 2 * np.eye(len(ages))
        parameters["mixing"] = {"ages": ages, "values": matrix.tolist()}
    return scenario.replace(parameters=parameters)


def _childhood(rng: Generator, r0: float) -> Scenario:
    width = _between(rng, 0.01, 2)
    window = {"shape": "window", "start": rng.uniform(0, 5), "width": width}
    scenario = perturbed(rng, "seir_measles").with_parameters(
        progression=_between(rng, 15, 150),
        recovery=_between(rng, 15, 100),
        vaccination={**window, "level": _between(rng, 0.1, 3) / width},
    )
    return _with_r0(scenario, r0)


def vaccinated(rng: Generator) -> Scenario:
    """A fast disease when vaccination starts, in a window from four days to two years wide."""
    return _childhood(rng, _between(rng, 5, 25)).replace(horizon=rng.choice([20.0, 50.0, 200.0]))


def explosive(rng: Generator) -> Scenario:
    """A fast disease that meets a population with no immunity, and the deep troughs after it."""
    initial = {"from": "disease_free", "infected": _between(rng, 1e-7, 1e-2)}
    return _childhood(rng, _between(rng, 4, 40)).replace(initial=initial, horizon=20)


def virulent(rng: Generator) -> Scenario:
    """Any model with R0 from 10 to 300, from a small seed."""
    case = rng.choice(["sis_endemic", "sil_matrix", "infection_age", "seir_slow_case"])
    initial = {"from": "disease_free", "infected": _between(rng, 1e-8, 1e-2)}
    scenario = perturbed(rng, case).replace(initial=initial, horizon=_between(rng, 2, 100))
    return _with_r0(scenario, _between(rng, 10, 300))


def _written(rng: Generator, case: str) -> dict[str, Any]:
    """A written model's document, with its start and the edges of its contact bands moved."""
    document = json.loads((REFERENCE / "format2" / f"{case}.json").read_text())
    for value in document["parameters"].values():
        if isinstance(value, dict) and "unit" in value:
            value["ages"] = [age * rng.uniform(0.85, 1.15) for age in value["ages"]]
    document["parameters"]["transmission"] *= _between(rng, 0.8, 1.3)
    return {**document, "start": rng.uniform(1990, 2030)}


def programme(rng: Generator) -> Scenario:
    """Routine doses whose coverage changes, and repeated campaigns, at any ages and dates."""
    document = _written(rng, rng.choice(["own_two_doses", "time_programme"]))
    start, youngest = document["start"], rng.uniform(0.3, 2)
    coverage = {
        "times": sorted(start + rng.uniform(0, 6, 2)),
        "values": rng.uniform(0, 0.5, 2).tolist(),
        "interpolation": str(rng.choice(["linear", "step"])),
    }
    campaign = {"time": start + rng.uniform(0, 3), "every": rng.uniform(2, 5)}
    campaign |= {"ages": [youngest, youngest + rng.uniform(2, 12)], "coverage": rng.uniform(0, 0.2)}
    doses = [
        {"age": rng.uniform(0, 1.5), "coverage": coverage},
        {"age": rng.uniform(1.5, 6), "coverage": rng.uniform(0, 0.3)},
        campaign,
    ]
    return Scenario(document | {"doses": [{"dose": "vaccine", **each} for each in doses]})


def interrupted(rng: Generator) -> Scenario:
    """School terms, a lockdown and a spell of higher mortality, on any dates."""
    document = _written(rng, "time_school_terms")
    days = np.sort(rng.uniform(0, 365, 6)).reshape(3, 2).tolist()
    timing = {"attendance": {"shape": "terms", "amplitude": rng.uniform(0, 0.7), "holidays": days}}
    for name, low, high in ("transmission", 0.75, 1.0), ("mortality", 1.0, 3.0):
        begin = document["start"] + rng.uniform(0, 3)
        timing[name] = {
            "times": [begin - 1, begin, begin + rng.uniform(0.05, 0.5)],
            "values": [1, rng.uniform(low, high), 1],
            "interpolation": "step",
        }
    return Scenario(document | {"timing": timing})


KINDS: dict[str, Callable[[Generator], Scenario]] = {
    kind.__name__: kind
    for kind in (perturbed, rough, vaccinated, explosive, virulent, programme, interrupted)
}


def random_scenario(kind: str, seed: int) -> Scenario:
    """The first draw from this seed that has the start it asks for."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            scenario = KINDS[kind](rng)
            beginning_of(scenario)
        except InputError:
            continue
        return scenario

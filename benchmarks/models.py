"""What written models, seasons and campaigns cost, beside the same scenario without them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measuring import Work, afresh, duration, medians, peak_memory, ratio, seconds, table
from benchmarks.scenarios import reference
from epilexis import Scenario, simulate
from epilexis.results.run import Run
from epilexis.scenarios.scenario import spec_of
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.transient.fixed_run import FixedRun, Scheme

SEASON = {"infectiousness": {"shape": "seasonal", "amplitude": 0.05, "peak": 0}}


def _written(scenario: Scenario, **keys: Any) -> Scenario:
    text = list(spec_of(scenario).model.text)
    return Scenario(scenario.to_dict() | {"format": 2, "model": text} | keys)


def _chain(compartments: int) -> Scenario:
    """SIRS whose immunity wanes through a chain, with one flow for each compartment."""
    chain = ["I", *(f"R{k}" for k in range(compartments - 2))]
    text = [f"compartments S, {', '.join(chain)}", "infected I", "seed S -> I"]
    text += ["force infection = 6 * I / N", "S -> I : infection"]
    text += [f"{a} -> {b} : 2" for a, b in zip(chain, [*chain[1:], "S"], strict=True)]
    return Scenario(
        {"format": 2, "model": text, "max_age": 100, "horizon": 50}
        | {"parameters": {"mortality": 0.02, "births": 1e5}}
        | {"initial": {"from": "disease_free", "infected": 0.01}}
    )


def _at_resolution_of(base: Scenario, scenario: Scenario) -> Work:
    """One run of the scenario, with the cells and the pace that `simulate` chooses for the base."""
    chosen = Run(base)
    chosen.advance()
    resolution, start = chosen.simulation.resolution, beginning_of(scenario).start
    times = np.linspace(0, scenario.horizon, 11)

    def work() -> None:
        scheme = Scheme(system_of(scenario), resolution.width)
        FixedRun(scheme, start, resolution.pace).sample(times)

    return work


def _row(measure: str, goal: float, first: float, second: float) -> list[str]:
    return [measure, duration(first), duration(second), ratio(second / first), ratio(goal)]


def _rows() -> Iterator[list[str]]:
    measles = reference("seir_measles")
    base = afresh(measles, simulate)
    yield _row("SEIR as text", 1.25, *medians(base, afresh(_written(measles), simulate)))

    new = afresh(_chain(7), simulate)
    first = seconds(new)
    yield _row("A new model: its first run against later ones", 3, *medians(new), first)
    few, many = (afresh(_chain(count), simulate) for count in (5, 50))
    yield _row("Ten times the compartments and flows", 15, *medians(few, many))

    seasonal = measles.replace(format=2, timing=SEASON)
    runs = (_at_resolution_of(measles, each) for each in (measles, seasonal))
    yield _row("A seasonal factor, at equal resolution", 1.5, *medians(*runs))
    campaign = {"dose": "vaccine", "time": 0.3, "ages": [1, 5], "coverage": 0.02}
    campaigns = measles.replace(format=2, doses=[campaign | {"every": measles.horizon / 10}])
    yield _row("Ten campaigns", 1.3, *medians(base, afresh(campaigns, simulate)))

    both = campaigns.replace(timing=SEASON)
    short, long = (peak_memory(afresh(both.replace(horizon=h), simulate)) for h in (40, 400))
    sizes = f"{short / 1e6:.2f} MB", f"{long / 1e6:.2f} MB"
    yield ["Seasons and campaigns, ten times as long: memory", *sizes, ratio(long / short), "1.2×"]


def main() -> None:
    table("Written models and time", ["Measure", "Base", "Changed", "Ratio", "Goal"], _rows())

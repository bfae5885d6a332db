"""The yearly cycle and its verdict against simulating until the pattern shows."""

from __future__ import annotations

from benchmarks.measuring import afresh, duration, medians, ratio, table
from benchmarks.scenarios import reference
from epilexis import Scenario, preset, simulate
from epilexis.results.periodic import cycle_steps, periodic_of, reproduction_steps
from solvers.orbits.work import finish

YEARS = 300


def _row(name: str, scenario: Scenario) -> list[str]:
    number = finish(reproduction_steps(scenario))
    run, *parts = medians(
        afresh(Scenario(scenario.to_dict() | {"horizon": YEARS}), simulate),
        afresh(scenario, periodic_of),
        afresh(scenario, lambda each: finish(cycle_steps(each, *number))),
        rounds=3,
    )
    return [f"`{name}`", duration(run), *(ratio(each / run) for each in parts)]


def main() -> None:
    names = "seasonal_measles", "seasonal_children", "seasonal_latent"
    cases = {name: reference(f"format2/{name}") for name in names}
    cases |= {name: preset(name) for name in ("measles_school_terms", "rsv_seasonal")}
    columns = "Case", f"`simulate`, {YEARS} years", "R, the cycle and its verdict", "Without R"
    table("Stability under seasons", columns, (_row(*case) for case in cases.items()))

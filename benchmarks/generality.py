"""What declarations cost: the general engine against a loop written for SEIR alone."""

from __future__ import annotations

import numba
import numpy as np

from benchmarks.measuring import afresh, duration, medians, ratio, table
from benchmarks.scenarios import reference
from epilexis import simulate
from epilexis.results.run import Run
from epilexis.scenarios.to_system import system_of
from solvers.numerics.curves import Array
from solvers.transient import tables as layout
from solvers.transient.fixed_run import FixedRun

K1, K2, NU, ETA, GAMMA, SURVIVAL = range(6)


@numba.njit(fastmath=True, error_model="numpy", inline="always")
def _stage(
    s: Array, e: Array, i: Array, r: Array, p: Array, theta: float, dt: float, births: float
) -> None:
    k1, k2, nu, eta, gamma, survival = p[K1], p[K2], p[NU], p[ETA], p[GAMMA], p[SURVIVAL]
    before, after, force = (1 - theta) * dt, theta * dt, 0.0
    for k in range(len(s)):
        force += ((1 - theta) * k2[k] + theta * k2[k + 1] * survival[k]) * i[k]
    for k in range(len(s)):
        new = force * (before * k1[k] + after * k1[k + 1]) * s[k]
        doses = (before * nu[k] + after * nu[k + 1]) * s[k]
        onset = (before * eta[k] + after * eta[k + 1]) * e[k]
        cures = (before * gamma[k] + after * gamma[k + 1]) * i[k]
        s[k] -= new + doses
        e[k] += new - onset
        i[k] += onset - cures
        r[k] += doses + cures
    s[0] += dt * births


@numba.njit(fastmath=True, error_model="numpy")
def seir_loop(x: Array, p: Array, births: float, width: float, steps: int, totals: Array) -> None:
    """The engine's scheme, with equal steps and with totals once in each round."""
    s, e, i, r, half, kept = x[0], x[1], x[2], x[3], width / steps / 2, x.copy()
    now, then = x.reshape(-1), kept.reshape(-1)
    for row in range(len(totals)):
        for step in range(steps):
            for k in range(len(now)):
                then[k] = now[k]
            for stage, ahead in enumerate((0.0, 0.5, 1.0, 0.5)):
                _stage(s, e, i, r, p, (step + ahead) / steps, half, births)
                for k in range(len(now) if stage == 2 else 0):
                    now[k] = (2 * then[k] + now[k]) / 3
        for c in range(4):
            people, survivors = x[c], kept[c]
            for k in range(len(s)):
                survivors[k] = people[k] * p[SURVIVAL, k]
            for k in range(len(s) - 1):
                people[k + 1] = survivors[k]
            people[0], totals[row, c] = 0.0, survivors.sum()


def _row(case: str) -> list[str]:
    scenario = reference(case)
    system, chosen = system_of(scenario), Run(scenario)
    chosen.advance()
    scheme, pace = chosen.simulation.fine.scheme, chosen.simulation.fine.pace
    tables, width, cells = scheme.tables, scheme.width, scheme.cells.count
    people = chosen.beginning.start.between(scheme.cells.edges)

    def general() -> FixedRun:
        run = FixedRun(scheme, people, pace)
        run.run_until(scenario.horizon)
        return run

    rounds = round(scenario.horizon / width)
    steps = general().steps // rounds  # rounded down, which favours the single-model loop
    ages = width * np.clip(np.arange(cells + 2) - 0.5, 0.5, cells - 0.5)
    names = "susceptibility", "infectiousness", "vaccination", "progression", "recovery"
    rates = np.array([*(system.curve(name)(ages) for name in names), np.zeros(len(ages))])
    rates[SURVIVAL, :cells] = tables.rates[layout.SURVIVAL, :cells]
    births = system.birth_level * tables.entries[0, layout.INFLOW_FACTOR]
    totals = np.zeros((rounds, 4))
    start = np.pad(people, [(0, 0), (1, 0)])

    def special() -> None:
        seir_loop(start.copy(), rates, births, width, steps, totals)

    stepping, loop, whole = medians(general, special, afresh(scenario, simulate))
    np.testing.assert_allclose(totals[-1], general().trace[-1, layout.FIRST_TOTAL :][:4], rtol=0.01)
    grid = f"{cells} cells, {steps * rounds:,} steps"
    return [f"`{case}`", grid, duration(loop), ratio(stepping / loop), ratio(whole / loop)]


def main() -> None:
    columns = "Case", "Grid", "SEIR loop", "General kernel", "All of `simulate`"
    rows = map(_row, ("seir_slow_case", "seir_measles"))
    table("The general engine against a loop for SEIR alone", columns, rows)

"""A programme's outcomes as single numbers, for sensitivity and uncertainty to aim at.

For an outcome `cases` they are `total_cases`, `cases_averted` and `doses_per_cases_averted`, and
there is one `extra_doses`. With nothing to compare with, there are only the totals.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from epilexis.jobs import options
from epilexis.scenarios import scaling
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools.counting import CountingRun, counting_cases
from epilexis.tools.impact import Comparison, comparison_of, finished_runs
from epilexis.tools.tallies import Estimate, ratio
from solvers.errors import InputError
from solvers.transient.resolution import least_work

EXTRA_DOSES = "extra_doses"
STEP = 2e-3  # in the logarithm of a parameter
CLEAR = 20  # a result has elasticities if it is so many times its error
DECIMALS = 3


def requested(
    scenario: Scenario, outcomes: bool, baseline: Scenario | None, until: float | None
) -> Comparison | None:
    """Check the arguments by which a tool is asked for these targets; None if it is not."""
    if outcomes:
        return comparison_of(scenario, baseline, until=until)
    for name, value in ("baseline", baseline), ("until", until):
        if value is not None:
            raise InputError("is only for outcomes, so ask for those too", name)
    return None


def labels(comparison: Comparison) -> dict[str, str]:
    """Give the targets' names in their order, each with its meaning in words."""
    own, *others = (counting_cases(spec_of(each).model).outcomes for each in comparison.scenarios)
    shared = [name for name in own if others and name in others[0]]
    return {
        **{f"{name}_averted": f"{name} averted" for name in shared},
        **{f"total_{name}": f"{name} in all" for name in own},
        **({EXTRA_DOSES: "extra doses"} if others else {}),
        **{f"doses_per_{name}_averted": f"doses for each of the {name} averted" for name in shared},
    }


def least_work_of(comparison: Comparison) -> float:
    """Estimate the cohort-steps of both runs, before any refinement."""
    scenarios, span = comparison
    return sum(least_work(system_of(each), span.until - each.start) for each in scenarios)


class _Totals(NamedTuple):
    outcomes: Mapping[str, Estimate[float]]
    doses: Estimate[float]


def _targets(totals: Sequence[_Totals]) -> dict[str, Estimate[float] | None]:
    own, *others = totals
    found: dict[str, Estimate[float] | None] = {f"total_{k}": v for k, v in own.outcomes.items()}
    for base in others:
        extra = found[EXTRA_DOSES] = own.doses - base.doses
        for name in own.outcomes.keys() & base.outcomes.keys():
            averted = found[f"{name}_averted"] = base.outcomes[name] - own.outcomes[name]
            found[f"doses_per_{name}_averted"] = ratio(extra, averted)
    return found


def _of_runs(runs: Sequence[CountingRun]) -> dict[str, Estimate[float] | None]:
    return _targets([_Totals(run.outcome_totals, run.dose_total) for run in runs])


def shared_factors(
    scenario: Scenario, baseline: Scenario, factors: Mapping[str, float]
) -> dict[str, float]:
    """Pick the factors that hold for the baseline too. A dose must be the very same entry."""
    own, theirs, shared = spec_of(scenario).doses, spec_of(baseline).doses, {}
    for name, factor in factors.items():
        if not name.startswith("doses."):
            if name in scaling.levels(spec_of(baseline)):
                shared[name] = factor
        elif (entry := own[int(name.split(".")[1])]) in theirs:
            shared[f"doses.{theirs.index(entry)}.coverage"] = factor
    return shared


def scaled(comparison: Comparison, factors: Mapping[str, float]) -> Comparison:
    """Multiply quantities by their factors, in the scenario and in its baseline alike."""
    scenario, *others = comparison.scenarios
    changed = [options.scaled(scenario, factors)]
    changed += [options.scaled(each, shared_factors(scenario, each, factors)) for each in others]
    return comparison._replace(scenarios=tuple(changed))


class Sampled(NamedTuple):
    values: dict[str, float | None]
    unsure: bool  # some difference is within its error, and is given as zero


def sampled(comparison: Comparison, factors: Mapping[str, float]) -> Sampled:
    """Compute the targets under some factors."""
    found = _of_runs(finished_runs(scaled(comparison, factors), lenient=True))
    unsure = {name for name, each in found.items() if each and each.value and not each.resolved}
    values = {name: each.value if each else None for name, each in found.items()}
    return Sampled(values | dict.fromkeys(unsure, 0.0), bool(unsure))


@lru_cache(maxsize=1)
def _runs(comparison: Comparison) -> list[CountingRun]:
    return finished_runs(comparison, lenient=True)


@lru_cache(maxsize=4)  # the unchanged runs are asked for again and again
def _smooth_totals(run: CountingRun, scenario: Scenario) -> _Totals:
    outcomes, doses = run.smoothly(scenario)
    return _Totals({name: Estimate(v, 0.0) for name, v in outcomes.items()}, Estimate(doses, 0.0))


def _smooth_targets(comparison: Comparison, factors: Mapping[str, float]) -> dict[str, float]:
    pairs = zip(_runs(comparison), scaled(comparison, factors).scenarios, strict=True)
    found = _targets([_smooth_totals(run, scenario) for run, scenario in pairs])
    return {name: each.value if each else math.nan for name, each in found.items()}


def base_values(comparison: Comparison) -> dict[str, Any]:
    """Compute the targets themselves. Those too near zero for an elasticity are not `clear`."""
    runs, words = _runs(comparison), labels(comparison)
    found = _of_runs(runs)
    clear = [k for k in words if (each := found[k]) and abs(each.value) > CLEAR * each.error]
    warnings = list(dict.fromkeys(note for run in runs for note in run.notes))
    if lost := [text for name, text in words.items() if name not in clear]:
        warnings.append(
            f"There are no elasticities of what is nil or undefined: {'; '.join(lost)}."
        )
    if harmful := [words[k] for k in clear if (each := found[k]) and each.value < 0]:
        warnings.append(f"A positive elasticity makes these more negative: {'; '.join(harmful)}.")
    values = {k: each.value if (each := found[k]) and each.resolved else None for k in words}
    return {"values": values, "clear": clear, "warnings": warnings}


def slopes(comparison: Comparison, name: str) -> dict[str, float | None]:
    """Differentiate each target's logarithm to second order, downwards only: a share may be 1."""
    here = _smooth_targets(comparison, {})
    one, two = (_smooth_targets(comparison, {name: math.exp(-STEP * k)}) for k in (1, 2))
    found = {
        key: (3 * value - 4 * one[key] + two[key]) / (2 * STEP * value) if value else math.nan
        for key, value in here.items()
    }
    return {k: round(v, DECIMALS) + 0.0 if math.isfinite(v) else None for k, v in found.items()}

"""Sampling uncertain parameters, from ranges or from a fit, and running each sample."""

from __future__ import annotations

from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import FAILURES, Job, Observer, run
from epilexis.results.run import Run
from epilexis.results.time_course import course_of
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools import impact_targets
from epilexis.tools.case_fitting.result import CaseFit
from epilexis.tools.case_fitting.spread import Spread, drawn, spread_of
from epilexis.tools.impact import Comparison
from epilexis.tools.uncertainty_results import PREVALENCE, Uncertainty
from solvers.equilibria.search import endemic_state
from solvers.errors import InputError
from solvers.linear.reproduction import evaluate
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.transient.resolution import least_work

SAMPLES = 200
TIMES = 201
NOTES = {
    "reseeded": "had no endemic state to start from, so began from a seeded disease-free one",
    "inexact": "missed the error target, so the timing of their late epidemics is uncertain",
    "scarce": "fell below one infected person, where a rebound is not believable",
    "unsure": "have an outcome or a difference within its error of zero, which is given as zero",
}


def _times(scenario: Scenario) -> Array:
    return scenario.start + np.linspace(0, scenario.horizon, TIMES)


def _sample(
    base: Scenario, comparison: Comparison | None, factors: dict[str, float], fitted: bool
) -> dict[str, Any]:
    """Compute one sample's outputs and time course. A failure keeps what was found before it."""
    answer: dict[str, Any] = {"outputs": {}, "notes": []}
    try:
        if fitted:  # a fit may also move the seed, a peak or the share reported
            (base, comparison), factors = drawn(base, comparison, factors), {}
        scenario = options.scaled(base, factors)
        discretised = DiscretisedSystem.of(system_of(scenario))
        for threshold in discretised.system.model.thresholds:
            answer["outputs"][threshold.name] = evaluate(threshold, discretised)[0]
        state = endemic_state(discretised)
        answer["outputs"][PREVALENCE] = state.prevalence if state else 0.0
        course = Run(scenario, _times(scenario), frames=1, lenient=True)
        course.advance()
        if course.failure:
            raise course.failure
        targets = comparison and impact_targets.sampled(comparison, factors)
    except FAILURES as error:
        return {**answer, "failure": str(error)}
    found = course_of(course)
    answer["outputs"] |= targets.values if targets else {}
    met = {
        "reseeded": course.beginning.note,
        "inexact": found.error > course.tolerance,
        "scarce": course.simulation.scarce_from <= scenario.horizon,
        "unsure": targets and targets.unsure,
    }
    answer["notes"] = [name for name in NOTES if met[name]]
    # As bytes, a course is exact and far cheaper to send and to store than a list of numbers.
    totals = np.array(list(found.totals.values()), "<f8")
    return {**answer, "totals": b64encode(totals.tobytes()).decode()}


def _even_design(
    scenario: Scenario, spans: Mapping[str, options.Span], count: int, seed: int
) -> tuple[list[str], Array]:
    from scipy.stats import qmc

    # In the model's order, so that the order in which ranges are given does not matter.
    order = dict.fromkeys([*scenario.to_dict()["parameters"], *sorted(spans)])
    names = [name for name in order if name in spans]
    low, high = np.array([spans[name] for name in names]).T
    return names, low + qmc.LatinHypercube(len(names), rng=seed).random(count) * (high - low)


class Sampling(Job[Uncertainty]):
    """The job behind `uncertainty`, which documents its arguments."""

    def __init__(
        self,
        scenario: Scenario,
        ranges: Mapping[str, Sequence[float]] | Spread,
        samples: int = SAMPLES,
        seed: int = 0,
        outcomes: bool = False,
        baseline: Scenario | None = None,
        until: float | None = None,
    ) -> None:
        self.scenario = scenario
        self.comparison = impact_targets.requested(scenario, outcomes, baseline, until)
        self.targets = impact_targets.labels(self.comparison) if self.comparison else {}
        self.size = options.whole_number(samples, "samples", 2, limits.MAX_SAMPLES)
        seed = options.whole_number(seed, "seed", 0, 2**63 - 1)
        self.fitted = isinstance(ranges, Spread)
        if isinstance(ranges, Spread):
            self.caveats, fastest = ranges.caveats(scenario, self.comparison), scenario
            self.names, self.design = ranges.names, ranges.design(self.size, seed)
        else:
            spans = options.factor_ranges(scenario, ranges)
            self.names, self.design = _even_design(scenario, spans, self.size, seed)
            self.caveats = []
            fastest = options.scaled(scenario, {name: spans[name][1] for name in self.names})
        options.check_analyses(scenario, self.size, "samples")
        self.work_each = least_work(system_of(fastest), scenario.horizon)
        if self.comparison:
            self.work_each += impact_targets.least_work_of(self.comparison)
        if self.size * self.work_each > limits.MAX_SAMPLING_WORK:
            raise InputError(
                f"{self.size:,} runs of {scenario.horizon:g} years are too much work. Use at most "
                f"{int(limits.MAX_SAMPLING_WORK / self.work_each):,}, or a shorter horizon",
                "samples",
            )

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield one round, with a task for each sample."""
        rows = (dict(zip(self.names, row, strict=True)) for row in self.design.tolist())
        yield [partial(_sample, self.scenario, self.comparison, row, self.fitted) for row in rows]

    def result(self, answers: list[Any], complete: bool) -> Uncertainty:
        """Gather the samples so far, and count their failures and caveats."""
        model, count = spec_of(self.scenario).model, len(answers)
        outputs = {
            name: np.array([each["outputs"].get(name) for each in answers], float)
            for name in [
                *(threshold.name for threshold in model.thresholds),
                PREVALENCE,
                *self.targets,
            ]
        }
        totals = np.full((len(model.shown), count, TIMES), np.nan)
        for row, answer in enumerate(answers):
            if "totals" in answer:
                numbers = np.frombuffer(b64decode(answer["totals"]), "<f8")
                totals[:, row] = numbers.reshape(-1, TIMES)
        failures = {row: each["failure"] for row, each in enumerate(answers) if "failure" in each}
        notes = Counter(NOTES[name] for each in answers for name in each["notes"])
        for name, words in ({t.name: t.symbol for t in model.thresholds} | self.targets).items():
            undefined = sum(each["outputs"].get(name, 0) is None for each in answers)
            notes[f"have no {words}, and its interval leaves them out"] = undefined
        warnings = [f"{many} of {count} samples {note}." for note, many in notes.items() if many]
        if failures:
            warnings.insert(
                0,
                f"{len(failures)} of {count} samples failed, so the bands describe only the rest. "
                f"The first says “{next(iter(failures.values()))}”.",
            )
        return Uncertainty(
            self.scenario,
            dict(zip(self.names, self.design[:count].T, strict=True)),
            outputs,
            _times(self.scenario),
            {each.name: values for each, values in zip(model.shown, totals, strict=True)},
            failures,
            (*warnings, *self.caveats),
            complete,
        )


def uncertainty(
    scenario: Scenario,
    ranges: Mapping[str, Sequence[float]] | CaseFit,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    outcomes: bool = False,
    baseline: Scenario | None = None,
    until: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[Uncertainty] | None = None,
) -> Uncertainty:
    """Compute thresholds, endemic prevalence and time courses over a Latin hypercube sample.

    Args:
        scenario: The scenario whose parameters are scaled.
        ranges: The uncertain parameters' names, each with its lowest and highest factor. Factors
            are uniform between them, and independent. Or a `CaseFit`, whose parameters are then
            drawn jointly; the scenario must have the fitted values, and may add doses or years.
        samples: The number of samples. One that fails is reported, and the rest go on.
        seed: The random seed. The same one gives the same result on any number of cores.
        outcomes: Whether to add the totals of `impact`, which takes two more runs a sample. For an
            outcome `cases` they are "total_cases", "cases_averted" and "doses_per_cases_averted",
            and there is one "extra_doses".
        baseline: What those are compared with, as in `impact`. A factor holds for it too.
        until: The date up to which they are counted, as in `impact`.
        workers: The number of local cores; by default all, once the work proves long enough.
        scheduler: The address of a Dask scheduler to run on instead, such as "tcp://host:8786".
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        An `Uncertainty`, with every sample's results, their percentiles and correlations.

    Raises:
        InputError: If a parameter is unknown or zero, a factor makes the scenario invalid, or the
            samples are too much work.

    Example:
        >>> import epilexis
        >>> scenario = epilexis.preset("seir_slow")
        >>> found = epilexis.uncertainty(scenario, {"recovery": (0.8, 1.2)}, samples=20)
        >>> [round(each, 1) for each in found.intervals["R0"]]
        [2.7, 3.2, 3.9]
        >>> found.bands["I"].shape
        (5, 201)
    """
    spread = spread_of(ranges) if isinstance(ranges, CaseFit) else ranges
    job = Sampling(scenario, spread, samples, seed, outcomes, baseline, until)
    return run(job, workers, scheduler, progress)

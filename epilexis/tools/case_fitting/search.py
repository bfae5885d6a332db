"""The search for the likeliest parameters and their intervals, as a job of small tasks.

1. Scan a quasi-random set of points around the scenario's values, with rough runs.
2. Descend from the scenario, and from the best of those points that lie apart. Some descents take
   in the reports by degrees, earliest first: an epidemic that comes in the wrong year is a false
   optimum of the whole series, but not of its beginning.
3. If the best point is in doubt, do both again, more widely.
4. Polish it, with runs that are refined and corrected until their error is negligible.
5. Profile each unknown, and R0, to each side. A likelier point met there is polished in its turn.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from epilexis.data.importers.importing import chooser_for
from epilexis.data.importers.reports import Reports, read_reports
from epilexis.data.reader.sheets import Source
from epilexis.inputs.validation import unknown
from epilexis.jobs.local import Task
from epilexis.jobs.runner import Job, Observer, run
from epilexis.scenarios.scenario import Scenario
from epilexis.tools.case_fitting import steps
from epilexis.tools.case_fitting.result import CaseFit, case_fit
from epilexis.tools.case_fitting.steps import R0, Answer
from epilexis.tools.case_fitting.trials import Trials, is_counted
from epilexis.tools.case_fitting.unknowns import SEED, unknowns_of
from solvers.errors import InputError
from solvers.numerics.curves import Array

NEGATIVE_BINOMIAL, POISSON = NOISES = "negative_binomial", "poisson"
SCAN_FACTORS = (3.0, 10.0, 2.0, 30.0)  # how far each wave's scan reaches, up and down
POINTS_PER_UNKNOWN, POINTS_PER_TASK = 16, 4
STARTS = 3  # from the first scan; later waves have twice as many
SHARES_OF_REPORTS = (1 / 8, 1 / 4, 1 / 2)  # that a gradual descent takes in before all
MOST_LEGS, MOST_POLISHES, MOST_RESTARTS = 6, 6, 2
SAME_POINT = 0.02
SAME_DEVIANCE = 0.5

Rounds = Generator[Sequence[Task], None, Any]


class CaseFitting(Job[CaseFit]):
    """The job behind `fit_cases`, which documents its arguments."""

    def __init__(
        self,
        scenario: Scenario,
        reports: Reports,
        outcome: str,
        free: str | Sequence[str],
        noise: str = NEGATIVE_BINOMIAL,
        intervals: bool = True,
    ) -> None:
        if noise not in NOISES:
            raise unknown("kind of noise", noise, NOISES, "noise")
        unknowns, self.noise, self.intervals = unknowns_of(scenario, free), noise, intervals
        if len(reports) < len(unknowns) + (noise != POISSON):
            raise InputError(
                f"{len(reports)} reports are too few for {len(unknowns)} parameters"
                + (" and the noise" if noise != POISSON else "")
            )
        if not reports.values.any():
            raise InputError("every report is zero, so there is nothing to fit")
        self.trials = Trials(scenario, reports, outcome, unknowns, noise != POISSON)
        self.moving = int((~self.trials.only_scales).sum())
        scan = POINTS_PER_UNKNOWN * self.moving // POINTS_PER_TASK
        self.size = scan + 4 * STARTS + 3 + intervals * 2 * (len(unknowns) + 1)

    def share_done(self, answers: list[Any]) -> float:
        """Let the search, whose length is unknown, approach its share without reaching it."""
        ends = 2 * (len(self.trials.unknowns) + 1)
        profiled = sum(each["kind"] == "limit" for each in answers)
        searched = 1 - math.exp(-2 * (len(answers) - profiled) / self.size)
        return min(0.7 * searched + 0.3 * profiled / ends, 0.99)

    def rounds(self, answers: list[Any]) -> Iterator[Sequence[Task]]:
        best = yield from self._search(answers)
        for _ in range(1 + MOST_RESTARTS):
            polished = yield from self._polish(answers, best)
            if not self.intervals:
                return
            names = [each.name for each in self.trials.unknowns] + [R0] * bool(polished["R0"])
            limits = yield from _ask(
                answers,
                [
                    partial(steps.limit, self.trials, polished, n, up)
                    for n in names
                    for up in (0, 1)
                ],
            )
            best = _likeliest(limits)
            if best["deviance"] > polished["deviance"] - steps.NOTABLE_GAIN:
                return

    def _scan_points(self, wave: int) -> Array:
        """Spread points around the scenario's own, which comes first."""
        from scipy.stats import qmc

        trials = self.trials
        reach = np.full(len(trials.unknowns), math.log(SCAN_FACTORS[wave]))
        for k, each in enumerate(trials.unknowns):
            reach[k] = math.pi if each.is_date else reach[k] * (3 if each.name == SEED else 1)
        low, high = np.maximum(-reach, trials.lowest), np.minimum(reach, trials.highest)
        count = POINTS_PER_UNKNOWN * self.moving * (2 if wave else 1)
        points = np.zeros((count + 1, len(reach)))
        if count:
            moving = ~trials.only_scales
            cube = qmc.Halton(self.moving, rng=wave).random(count)
            points[1:, moving] = low[moving] + cube * (high - low)[moving]
        return points

    def _search(self, answers: list[Any]) -> Rounds:
        """Scan and descend in waves, until the best point is beyond doubt or stops improving."""
        ends: list[Answer] = []
        for wave in range(len(SCAN_FACTORS)):
            points = self._scan_points(wave)[bool(wave) :].tolist()
            batches = [
                points[k : k + POINTS_PER_TASK] for k in range(0, len(points), POINTS_PER_TASK)
            ]
            scans = yield from _ask(answers, [partial(steps.scan, self.trials, b) for b in batches])
            scanned = [each for scan in scans for each in scan["points"]]
            before = _likeliest(ends)["deviance"] if ends else math.inf
            ends += yield from self._descend(answers, scanned, wave, ends)
            if not ends:
                continue
            best = _likeliest(ends)
            agreeing = sum(each["deviance"] < best["deviance"] + SAME_DEVIANCE for each in ends)
            settled = best["deviance"] > before - SAME_DEVIANCE
            if not self.moving or (agreeing > 1 and not best["misses"]):
                break
            if settled and (agreeing > 2 or wave > 1):
                break
        if not ends:
            raise self.trials.why_no_run()
        return _likeliest(ends)

    def _descend(
        self, answers: list[Any], scanned: list[Answer], wave: int, earlier: list[Answer]
    ) -> Rounds:
        """Descend from the best scanned points, leg by leg. Returns where each descent ended."""
        count = STARTS * (2 if wave else 1)
        starts = _apart(sorted(scanned, key=lambda each: each["deviance"]), count)
        early = _apart(sorted(scanned, key=lambda each: each["early"]), count // 2)
        if not wave and scanned and scanned[0] not in starts:
            starts.append(scanned[0])
        for share in SHARES_OF_REPORTS if self.moving else ():
            if (rows := steps.first_rows(self.trials, share)) < len(self.trials.reports):
                early = yield from _ask(
                    answers,
                    [partial(steps.descend, self.trials, each["point"], rows) for each in early],
                )
        going, ends = starts + early, list[Answer]()
        for _ in range(MOST_LEGS):
            tasks = [partial(steps.descend, self.trials, each["point"]) for each in going]
            legs = [
                each for each in (yield from _ask(answers, tasks)) if each["deviance"] is not None
            ]
            going = []
            for leg in sorted(legs, key=lambda each: each["deviance"]):
                # One that has joined a better descent has nothing more to find.
                better = [e for e in earlier + ends + going if e["deviance"] <= leg["deviance"]]
                joined = any(_distance(leg, each) < SAME_POINT for each in better)
                (ends if leg["converged"] or joined else going).append(leg)
            if not going:
                break
        return ends + going

    def _polish(self, answers: list[Any], best: Answer) -> Rounds:
        for _ in range(MOST_POLISHES):
            task = partial(steps.polish, self.trials, best["point"], best.get("resolution"))
            (best,) = yield from _ask(answers, [task])
            if best["converged"]:
                break
        return best

    def result(self, answers: list[Any], complete: bool) -> CaseFit:
        return case_fit(self.trials, self.noise, answers, complete)


def _ask(answers: list[Any], tasks: Sequence[Task]) -> Rounds:
    """Have a round of tasks done, and return their answers."""
    yield tasks
    return answers[len(answers) - len(tasks) :]


def _likeliest(answers: Sequence[Answer]) -> Answer:
    return min(answers, key=lambda each: each["deviance"])


def _distance(one: Answer, other: Answer) -> float:
    return float(np.abs(np.subtract(one["point"], other["point"])).max())


def _apart(ranked: Sequence[Answer], count: int) -> list[Answer]:
    """Take the first points that are not next to an earlier one."""
    kept: list[Answer] = []
    for each in ranked:
        if len(kept) < count and all(_distance(each, other) > 10 * SAME_POINT for other in kept):
            kept.append(each)
    return kept


def reports_for(
    scenario: Scenario,
    path: str | PathLike[str],
    outcome: str,
    select: str | int | Sequence[str | int] = (),
    columns: Mapping[str, str | int] | None = None,
) -> Reports:
    counted = is_counted(scenario, outcome)
    return read_reports(Source.at(path), chooser_for(select, columns), counted, scenario.start)


def fit_cases(
    reports: str | PathLike[str],
    scenario: Scenario,
    outcome: str,
    free: str | Sequence[str],
    *,
    noise: str = NEGATIVE_BINOMIAL,
    intervals: bool = True,
    select: str | int | Sequence[str | int] = (),
    columns: Mapping[str, str | int] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Observer[CaseFit] | None = None,
) -> CaseFit:
    """Fit a scenario's parameters to a file of case reports, by maximum likelihood.

    Args:
        reports: A table of counts by date, week, month, year or span, perhaps by age group.
        scenario: The model, with the values to start from. Its run must hold the reports' dates.
        outcome: A `count` of the model, which is compared with its increase over each report's
            span, or a compartment, which is compared with its total when that span begins.
        free: What to fit: parameters, matrices, `NAME.amplitude` and `NAME.peak` of a seasonal
            factor, `doses.0.coverage`, `initial.infected`, and `reporting`, the share reported.
        noise: "negative_binomial", whose dispersion is fitted too, or "poisson".
        intervals: Whether to find 95% profile-likelihood intervals.
        select: Words that pick among the file's columns, regions or sheets, and answers to
            questions about how to read it, such as "dates=day first".
        columns: A heading, or a column's number from 1, for any of the roles "date", "from",
            "to", "year", "month", "week", "day", "age" and "cases".
        workers: The number of local cores; by default all, once the work proves long enough.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the fit so far. Raise StopIteration in it to stop with that result.

    Returns:
        A `CaseFit`. Read its `warnings`.

    Raises:
        InputError: If the file cannot be read or has two readings, a name is unknown, or reports
            lie outside the run. The message gives the answers, names or dates to use.

    Example:
        >>> from pathlib import Path
        >>> import epilexis
        >>> counts = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128]
        >>> rows = [f"1978-01-{22 + day},{count}" for day, count in enumerate(counts)]
        >>> _ = Path("flu.csv").write_text("\\n".join(["date,in bed", *rows]))
        >>> school = epilexis.preset("boarding_school")
        >>> fit = epilexis.fit_cases("flu.csv", school, "I", ["transmission", "recovery"])
        >>> round(fit.r0, 1)
        3.8
    """
    found = reports_for(scenario, reports, outcome, select, columns)
    job = CaseFitting(scenario, found, outcome, free, noise, intervals)
    return run(job, workers, scheduler, progress)

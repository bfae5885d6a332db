"""A fit to case reports, put together from the answers of its search."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from epilexis import presenting
from epilexis.data.edits.changes import credited
from epilexis.data.importers.reports import Reports
from epilexis.export.table import Table, Tabular
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Constant
from epilexis.tools.case_fitting import diagnostics
from epilexis.tools.case_fitting.steps import NOTABLE_GAIN, R0, Answer
from epilexis.tools.case_fitting.trials import Trials
from epilexis.tools.case_fitting.unknowns import SEED, Unknown
from solvers.numerics.curves import Array
from solvers.studies import count_noise
from solvers.studies.likelihood import CHI_SQUARE_95, Interval

if TYPE_CHECKING:
    import plotly.graph_objects as go

TRUSTED_ERROR = 0.05  # of a run before its correction
OTHER_OPTIMUM = 4.0  # standard errors from the best point


@dataclass(frozen=True)
class Estimate:
    """One fitted quantity. A limit is None if the reports set none, or it was not looked for."""

    factor: float | None  # on the scenario's value; None for the date of a peak
    low: float | None
    high: float | None
    value: float  # the largest, if it varies with age or time
    value_low: float | None
    value_high: float | None


@dataclass(frozen=True, eq=False, repr=False)
class CaseFit(Tabular):
    """A scenario fitted to case reports, as `fit_cases` returns it.

    Intervals are 95% profile-likelihood intervals. Arrays have a value for each report.

    Its table has a row for each report, and what the model expects of it. Its further table is
    "estimates".

    Attributes:
        scenario: The fitted scenario.
        outcome: The count or compartment that was compared with the reports.
        noise: "negative_binomial" or "poisson".
        estimates: By name, an object with the `factor` on the scenario's value and its limits `low`
            and `high`, and likewise `value`, `value_low` and `value_high`.
        r0: R0 of the fitted scenario; None if it has none.
        r0_interval: Its limits.
        dispersion: α in a report's variance μ + αμ²; 0 for Poisson noise.
        deviance: −2 log likelihood, less that of a perfect fit under Poisson noise.
        reports: What was read: `start` and `end` in calendar years, the ages `youngest` and
            `oldest`, and `values`.
        expected: The fitted model's reports.
        band: Where 95% of reports should lie, given the noise and the uncertainty of the
            estimates, shape (2, reports). NaN until the search has ended.
        residuals: Deviance residuals, which are about standard normal if the model is right.
        changes: How `scenario` differs from the one that was given, as sentences.
        warnings: Reasons to distrust the fit, as sentences.
        notes: How the file was read, and what the numbers refer to.
        converged: Whether the search ended at an optimum.
        complete: False if the work was stopped early.
    """

    scenario: Scenario
    outcome: str
    noise: str
    estimates: dict[str, Estimate]
    r0: float | None
    r0_interval: Interval
    dispersion: float
    deviance: float
    reports: Reports
    expected: Array
    band: Array
    residuals: Array
    changes: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    converged: bool
    complete: bool
    _unknowns: Sequence[Unknown] = field(repr=False)
    _point: Array = field(repr=False)
    _covariance: Array | None = field(repr=False)

    def _columns(self) -> dict[str, list[float | None]]:
        reports = self.reports
        columns = {"from": reports.start, "to": reports.end}
        columns |= {"age_from": reports.youngest, "age_to": reports.oldest}
        columns |= {"reported": reports.values, "expected": self.expected}
        columns |= {"low": self.band[0], "high": self.band[1], "residual": self.residuals}
        return {name: list(map(_finite, values.tolist())) for name, values in columns.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return what `epilexis fit-cases --json` prints."""
        return {
            "outcome": self.outcome,
            "noise": self.noise,
            "estimates": {name: asdict(each) for name, each in self.estimates.items()},
            "R0": self.r0,
            "R0_interval": list(self.r0_interval),
            "dispersion": self.dispersion,
            "deviance": _finite(self.deviance),
            "converged": self.converged,
            "complete": self.complete,
            "changes": list(self.changes),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "reports": self._columns(),
            "scenario": self.scenario.to_dict(),
        }

    def _other_tables(self) -> dict[str, Callable[[Any], Table]]:
        return {"estimates": _estimates_table}

    def plot(self, kind: str = "reports", *, groups: Sequence[str] | None = None) -> go.Figure:
        """Return a Plotly figure of the fit.

        Args:
            kind: The "reports" over the fitted model, or their deviance "residuals".
            groups: The labels of the age groups to draw; by default all.
        """
        return presenting.figure(self, kind, groups)

    def _facts(self) -> list[str]:
        found = [f"{name} {each.value:.6g}" for name, each in self.estimates.items()]
        number = [f"R0 {self.r0:.4g}"] if self.r0 else []
        return [f"{len(self.reports):,} reports", *found, *number]

    def _table(self) -> Table:
        columns = self._columns()
        return Table(list(columns), zip(*columns.values(), strict=True))


def _estimates_table(found: CaseFit) -> Table:
    rows = [
        (name, each.value, each.value_low, each.value_high)
        for name, each in found.estimates.items()
    ]
    return Table(("quantity", "value", "low", "high"), [*rows, (R0, found.r0, *found.r0_interval)])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _estimate(unknown: Unknown, coordinate: float, ends: dict[int, float | None]) -> Estimate:
    low, high = ends.get(0), ends.get(1)
    if high is None and 1 in ends and unknown.capped:
        high = unknown.highest
    values = (None if each is None else unknown.value(each) for each in (low, high))
    factors = map(unknown.factor, (coordinate, low, high))
    return Estimate(*factors, unknown.value(coordinate), *values)  # type: ignore[call-arg, arg-type]


def _change(scenario: Scenario, unknown: Unknown, coordinate: float) -> str:
    spec, name = spec_of(scenario), unknown.name
    shape = spec.infected if name == SEED else spec.parameters.get(name)
    if name in spec.matrices or not (shape is None or isinstance(shape, Constant)):
        return f"{name} was multiplied by {math.exp(coordinate):.4g} at every age."
    digits = 8 if unknown.is_date and abs(unknown.level) > 1 else 4
    return f"{name} went from {unknown.level:.{digits}g} to {unknown.value(coordinate):.{digits}g}."


def _doubts_of_search(trials: Trials, answers: Sequence[Answer], best: Answer) -> list[str]:
    found = []
    if best["error"] > TRUSTED_ERROR:
        found.append(
            f"The runs could not be made finer, and their error was {best['error']:.0%} before "
            "correction. The estimates may be off by more than their intervals."
        )
    legs = [each for each in answers if each["kind"] == "leg"]
    least = min(each["deviance"] for each in legs)
    centre = np.array(min(legs, key=lambda each: each["deviance"])["point"])
    reach = np.maximum(OTHER_OPTIMUM * np.sqrt(np.diagonal(best["covariance"])), 0.05)
    for leg in legs:
        gaps = np.array(leg["point"]) - centre
        dates = [each.is_date for each in trials.unknowns]
        gaps = np.where(dates, (gaps + math.pi) % math.tau - math.pi, gaps)
        if leg["converged"] and leg["deviance"] < least + CHI_SQUARE_95 and any(abs(gaps) > reach):
            values = zip(trials.unknowns, leg["point"], strict=True)
            there = diagnostics.listed([f"{u.name} = {u.value(at):.4g}" for u, at in values])
            found.append(f"Another optimum fits about as well, and the intervals omit it: {there}.")
            break
    return found


def _doubts_of_estimates(trials: Trials, best: Answer, limits: Sequence[Answer]) -> list[str]:
    unknowns = trials.unknowns
    found = diagnostics.at_bounds(unknowns, np.array(best["point"]))
    covariance = np.array(best["covariance"])
    if together := diagnostics.entangled(unknowns, covariance):
        found.append(
            f"The reports cannot tell {diagnostics.listed(together)} apart: a change in one is "
            "made up for by another. Fix one of them at a known value."
        )
    for each, variance in zip(unknowns, covariance.diagonal(), strict=True):
        ends = [end for end in limits if end["name"] == each.name and end["value"] is None]
        sides = [("lower", "upper")[e["upper"]] for e in ends if not (e["upper"] and each.capped)]
        if each.name in together:
            continue
        if sides:
            found.append(f"The reports set no {' or '.join(sides)} limit on {each.name}.")
        elif not limits and variance > diagnostics.VAGUE**2:
            found.append(f"The reports say little about {each.name}.")
    if rough := list(dict.fromkeys(end["name"] for end in limits if not end["converged"])):
        found.append(
            f"The profile of {diagnostics.listed(rough)} has not converged, so the interval may "
            "be too narrow."
        )
    return found


def _r0_note(scenario: Scenario) -> list[str]:
    if not spec_of(scenario).unmixed_system.variations:
        return []
    return [f"R₀ is for the rates of {scenario.start:g}, with seasonal factors at their mean."]


def case_fit(trials: Trials, noise: str, answers: Sequence[Answer], complete: bool) -> CaseFit:
    """Describe the best point so far: the last that was polished, or else the likeliest."""
    reports, unknowns = trials.reports, trials.unknowns
    polishes = [at for at, each in enumerate(answers) if each["kind"] == "polish"]
    limits = answers[polishes[-1] + 1 :] if polishes else []
    if polishes:
        best = answers[polishes[-1]]
        point, means, r0 = np.array(best["point"]), np.array(best["means"]), best[R0]
    else:
        whole = [e for e in answers if e["kind"] != "early" and e["deviance"] is not None]
        best = min(
            whole, key=lambda each: each["deviance"], default={"point": [0.0] * len(unknowns)}
        )
        point = np.array(best["point"])
        means, r0 = trials.means(point, trials.rough), _finite(math.exp(trials.log_r0(point)))
    known = bool(np.isfinite(means).all())
    dispersion = trials.likelihood(trials.rough).dispersion(means) if known else 0.0

    band, warnings = np.full((2, len(reports)), np.nan), []
    bettered = any(each["deviance"] < best["deviance"] - NOTABLE_GAIN for each in limits)
    converged = bool(polishes) and best["converged"] and not bettered
    if not converged:
        warnings.append(
            "The search has not converged, so these are only the best values so far."
            + " Start again from them, or free fewer parameters." * complete
        )
    elif not complete:
        warnings.append("The work was stopped before all the intervals were found.")
    if polishes:
        # Doubt about a mean widens its reports' scatter just as dispersion does.
        doubt = np.minimum(best["variances"], 1.0)
        band = np.array(
            count_noise.prediction_interval(means, dispersion + doubt * (1 + dispersion))
        )
        warnings += diagnostics.misses(reports, means, dispersion, len(unknowns))
        warnings += _doubts_of_estimates(trials, best, limits)
        warnings += _doubts_of_search(trials, answers, best)

    def ends(name: str) -> dict[int, float | None]:
        return {each["upper"]: each["value"] for each in limits if each["name"] == name}

    low, high = (None if (end := ends(R0).get(up)) is None else math.exp(end) for up in (0, 1))
    pairs = list(zip(unknowns, point.tolist(), strict=True))
    names = diagnostics.listed([each.name for each in unknowns])
    return CaseFit(
        scenario=credited(trials.scenario_at(point), ["fit"], f"{names}, to {reports.source}"),
        outcome=trials.outcome,
        noise=noise,
        estimates={each.name: _estimate(each, at, ends(each.name)) for each, at in pairs},
        r0=r0,
        r0_interval=(low, high),
        dispersion=dispersion,
        deviance=count_noise.deviance(reports.values, means, dispersion),
        reports=reports,
        expected=means,
        band=band,
        residuals=count_noise.deviance_residuals(reports.values, means, dispersion),
        changes=tuple(_change(trials.scenario, each, at) for each, at in pairs),
        warnings=tuple(warnings),
        notes=(*reports.notes, *(_r0_note(trials.scenario) if r0 else ())),
        converged=converged,
        complete=complete,
        _unknowns=unknowns,
        _point=point,
        _covariance=np.array(best["covariance"]) if polishes else None,
    )

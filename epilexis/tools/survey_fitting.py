"""From a serosurvey to a force of infection, R0 and a fitted scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import chdtrc

from epilexis.data.edits.changes import basic_number, credited
from epilexis.data.importers.importing import chooser_for
from epilexis.data.importers.survey import Survey, read_survey
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.results.calibration import scaled_to
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import points
from epilexis.tools.survey_results import Fit
from epilexis.tools.survey_scenarios import (
    SUSCEPTIBILITY,
    default_scenario,
    fittable,
    kept_from,
    surveyed_system,
    takes_bands,
)
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION
from solvers.numerics.curves import Array
from solvers.studies import serology
from solvers.studies.model_serology import ModelEndemic, has_lasting_immunity, seronegative
from solvers.studies.serology import Counts, EndemicStates

MOST_POINTS_SHOWN = 100


def _counts(survey: Survey, max_age: float, notes: list[str]) -> Counts:
    alive = survey.ages <= max_age
    if not alive.all():
        notes.append(
            f"People older than the scenario's maximum age, {max_age:g}, were left out: "
            f"{survey.tested[~alive].sum():,.0f}."
        )
    counts = Counts(survey.ages[alive], survey.positive[alive], survey.tested[alive])
    positive, tested = counts.positive.sum(), counts.tested.sum()
    if not 0 < positive < tested:
        raise InputError(
            f"{positive:,.0f} of {tested:,.0f} people are positive. A force of infection can be "
            "estimated only from a survey with both positive and negative results"
        )
    young = counts.ages <= counts.ages @ counts.tested / tested
    if not young.all() and young.any():
        early, late = (
            serology.wilson_interval(counts.positive @ part, counts.tested @ part)
            for part in (young, ~young)
        )
        if early[0] > late[1]:
            notes.append(
                "Seroprevalence falls with age, which neither model can explain. Check that the "
                "positive and negative columns are not swapped."
            )
    return counts


def _edges(bands: Sequence[float], ages: Array) -> list[float]:
    edges = [float(edge) for edge in bands]
    edges = edges if edges[:1] == [0.0] else [0.0, *edges]
    if not all(later - earlier >= 0.01 for earlier, later in pairwise(edges)):
        raise InputError("must be ages that increase, such as 0,5,15", "bands")
    if len(edges) > limits.MAX_FITTED_BANDS:
        raise InputError(f"at most {limits.MAX_FITTED_BANDS} can be fitted", "bands")
    for start, end in pairwise([*edges, np.inf]):
        if not ((start < ages) & (ages <= end)).any():
            raise InputError(f"the survey has nobody in the band that starts at {start:g}", "bands")
    return edges


def _observed(counts: Counts) -> dict[str, list[float]]:
    """The data as it is drawn: by year of age, where people have ages of their own."""
    exact = len(counts.ages) <= MOST_POINTS_SHOWN
    group = np.unique(counts.ages if exact else np.floor(counts.ages), return_inverse=True)[1]
    positive, tested = (
        np.bincount(group, each).astype(float) for each in (counts.positive, counts.tested)
    )
    low, high = serology.wilson_interval(positive, tested)
    ages = np.bincount(group, counts.ages * counts.tested) / tested
    columns = {"age": ages, "positive": positive, "tested": tested, "low": low, "high": high}
    return {name: values.tolist() for name, values in columns.items()}


def _who_is_negative(scenario: Scenario) -> str:
    system = surveyed_system(scenario)
    if has_lasting_immunity(system):
        return "Antibodies last for life, the test is perfect, and infants have no maternal ones."
    negative = np.flatnonzero(system.space.membership @ seronegative(system))
    names = " or ".join(system.model.names[each] for each in negative)
    return (
        f"People in {names} test negative, everyone else tests positive, and the test is perfect."
    )


def _assumptions(scenario: Scenario, edges: list[float] | None) -> list[str]:
    spec, system = spec_of(scenario), surveyed_system(scenario)
    mixing = "the scenario's matrix" if spec.matrices else "proportionate"
    if edges is None and not takes_bands(scenario):
        susceptibility = "is as in the scenario"
    elif edges is None and np.ptp(system.curve(SUSCEPTIBILITY)(system.grid.ages)):
        susceptibility = "varies with age as in the scenario"
    elif edges and len(edges) > 1:
        susceptibility = f"is fitted on bands from ages {', '.join(f'{age:g}' for age in edges)}"
    else:
        susceptibility = "is the same at every age"
    population = "a stationary population"
    if system.steady_pyramid:
        population = "a population with the scenario's age pyramid"
    elif system.growth:
        population = f"a population that changes by {system.growth:+.1%} a year"
    dated = f"The rates were those of {scenario.start:g}, with no seasons and no campaigns."
    return [
        f"Life expectancy is {system.grid.integral(system.survival):.1f} years, mixing is "
        f"{mixing}, and susceptibility {susceptibility}. R₀ depends on all three, and its "
        "interval allows only for sampling error.",
        "The scenario's vaccination was in force, and the vaccinated test positive."
        if system.is_used(VACCINATION) or system.dose_jumps
        else "Nobody had been vaccinated.",
        f"Infection has been endemic and steady for a lifetime, in {population}.",
        *[dated] * system.changes,
        _who_is_negative(scenario),
        "The people tested are an independent, representative sample at each age.",
    ]


def _warnings(estimate: serology.Estimate, counts: Counts, unknowns: int, model: str) -> list[str]:
    notes, freedom = [], len(counts.ages) - unknowns
    # With few people at each age the deviance is no test of fit.
    if freedom > 0 and np.median(counts.tested) >= 5 and chdtrc(freedom, estimate.deviance) < 1e-3:
        notes.append(
            f"The {model} fits poorly (deviance {estimate.deviance:.1f} on {freedom} degrees "
            "of freedom), so its interval is too narrow. Try a contact matrix, or age bands."
        )
    if estimate.interval[1] is None:
        notes.append(f"The survey sets no upper limit on R₀ below {serology.HIGHEST_R0:g}.")
    if estimate.interval[0] is None:
        notes.append("The survey sets no lower limit on R₀.")
    return notes


def _with_r0(scenario: Scenario, r0: float) -> Scenario:
    return scaled_to(scenario, basic_number, r0)[0]


def _endemic_states(scenario: Scenario, edges: list[float] | None, force: float) -> EndemicStates:
    system = surveyed_system(scenario)
    if not (basic_number(scenario) or 0) > 1e-200:
        raise InputError("nobody infects anybody in this scenario, so it has no level to fit")
    if has_lasting_immunity(system):
        return serology.Endemic(system, edges or [0.0], min(10 * force, 100.0))
    return ModelEndemic(lambda r0: surveyed_system(_with_r0(scenario, r0)))


def fit_survey(
    survey: Survey,
    scenario: Scenario | None,
    bands: Sequence[float] | None,
    remarks: Sequence[str] = (),
) -> Fit:
    notes = [*survey.notes, *remarks]
    banded = any(bands) if bands is not None else False
    base = fittable(scenario or default_scenario(), notes, banded)
    counts = _counts(survey, base.max_age, notes)
    force, force_interval, deviance = serology.constant_force(counts)

    model = spec_of(base).model
    edges = None if bands is None else _edges(bands, counts.ages)
    if edges and model.has(SUSCEPTIBILITY) and (takes_bands(base) or not model.written):
        base = base.with_parameters(susceptibility=1)
    else:
        edges = None
    endemic = _endemic_states(base, edges, force)
    estimate = serology.fit_endemic(endemic, counts)
    if estimate.r0 > 0.999 * serology.HIGHEST_R0:
        raise InputError(
            f"no R₀ up to {serology.HIGHEST_R0:g} infects people as early as the survey shows. "
            "Check the ages, and that the scenario lets the young be infected"
        )

    fitted = base
    if edges and len(edges) > 1:
        fitted = fitted.with_parameters(susceptibility=points(edges, estimate.ratios, "step"))
    if isinstance(endemic, serology.Endemic) and not model.written:
        fitted = fitted.scaled(model.transmission, estimate.r0 / endemic.number(estimate.ratios))
    else:
        fitted = _with_r0(fitted, estimate.r0)
    name = f"Fitted to {survey.source}".encode(errors="replace").decode()[:200]
    fitted = credited(fitted, ["fit"], f"{survey.source}, R₀ = {estimate.r0:.4g}").replace(
        name=name
    )

    def positive_at(ages: Array) -> dict[str, list[float]]:
        hazard = endemic.hazard(estimate.r0, estimate.ratios, ages)
        return {
            "constant_force": (-np.expm1(-force * ages)).tolist(),
            "model": (-np.expm1(-hazard)).tolist(),
        }

    observed = _observed(counts)
    ages = np.linspace(0, min(1.05 * counts.ages[-1], base.max_age), 201)
    details: dict[str, Any] = {
        "model": "written model" if model.written else "SEIR model",
        "kept": kept_from(base, [model.transmission, *[SUSCEPTIBILITY] * bool(edges)]),
        "ages": len(counts.ages),
        "unknowns": endemic.groups,
        "positive": int(counts.positive.sum()),
        "tested": int(counts.tested.sum()),
        "observed": observed,
        "expected": positive_at(np.array(observed["age"])),
        "fitted": {"age": ages.tolist(), **positive_at(ages)},
    }
    return Fit(
        force,
        force_interval,
        deviance,
        estimate.r0,
        estimate.interval,
        estimate.deviance,
        fitted,
        tuple(_assumptions(base, edges)),
        (*_warnings(estimate, counts, endemic.groups, details["model"]), *notes),
        details,
    )


def fit(
    survey: str | PathLike[str],
    scenario: Scenario | None = None,
    *,
    select: str | int | Sequence[str | int] = (),
    bands: Sequence[float] | None = None,
    columns: Mapping[str, str | int] | None = None,
    cutoff: float | None = None,
) -> Fit:
    """Fit a serosurvey file, under a scenario's demography and mixing.

    A written model is fitted itself: those who can be infected and have had no infection or dose
    test negative. Where a model cannot be, SEIR takes its place, and `notes` say why.

    Args:
        survey: The file's path. docs/fitting.md describes what it may hold.
        scenario: Whose model, demography and mixing to fit under; by default a built-in SEIR one.
        select: Picks a result column, country, year or sex, and answers questions about how to
            read the file.
        bands: The lower edges of age bands, in years, on which susceptibility is then fitted as
            well as the level of transmission.
        columns: A heading, or a column's number from 1, for any of the roles "age", "positive",
            "negative", "tested", "prevalence", "result" and "titre".
        cutoff: The titre from which a result is positive.

    Returns:
        A `Fit`, with a constant force of infection per year, R0, and the fitted scenario.

    Raises:
        InputError: If the file cannot be read without a further answer, or cannot be fitted.
    """
    found = read_survey(Source.at(survey), chooser_for(select, columns), cutoff)
    return fit_survey(found, scenario, bands)

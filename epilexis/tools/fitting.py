"""From a serosurvey to a force of infection, R0 and a fitted scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import chdtrc

from epilexis.data.builtin.countries import country
from epilexis.data.builtin.prem import prem_contacts
from epilexis.data.edits.changes import credited
from epilexis.data.importers.importing import chooser_for
from epilexis.data.importers.survey import Survey, read_survey
from epilexis.data.reader.sheets import Source
from epilexis.inputs import limits
from epilexis.scenarios.presets import preset
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import points
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.numerics.curves import Array
from solvers.studies import serology
from solvers.studies.serology import Counts, Interval

MOST_POINTS_SHOWN = 100
GROWING = 2.6  # children per woman, well above replacement
ASSUMPTIONS = (
    "Infection has been endemic and steady for a lifetime, in a stationary population.",
    "Antibodies last for life, the test is perfect, and infants have none from their mothers.",
    "The people tested are an independent, representative sample at each age.",
)


@dataclass(frozen=True, eq=False)
class Fit:
    """A serosurvey fitted twice: by a constant force of infection, and by the SEIR model.

    Intervals are 95% profile-likelihood intervals; None is a limit that the survey does not set.
    `scenario` is the fitted model. `to_dict` also has the data and both curves.
    """

    constant_force: float
    constant_force_interval: Interval
    deviance: float
    r0: float
    r0_interval: Interval
    model_deviance: float
    scenario: Scenario
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    _details: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        details = self._details
        return {
            "constant_force": self.constant_force,
            "constant_force_interval": list(self.constant_force_interval),
            "deviance": self.deviance,
            "degrees_of_freedom": details["ages"] - 1,
            "positive": details["positive"],
            "tested": details["tested"],
            "model": {
                "R0": self.r0,
                "R0_interval": list(self.r0_interval),
                "deviance": self.model_deviance,
                "degrees_of_freedom": details["ages"] - details["unknowns"],
                "scenario": self.scenario.to_dict(),
            },
            "observed": details["observed"],
            "fitted": details["fitted"],
            "assumptions": list(self.assumptions),
            "notes": list(self.notes),
        }


def default_scenario() -> Scenario:
    """A childhood infection without vaccination, to which all ages are equally susceptible."""
    return preset("measles").with_parameters(vaccination=0, susceptibility=1).replace(notes="")


def _as_seir(scenario: Scenario, notes: list[str]) -> Scenario:
    default, model = default_scenario(), spec_of(scenario).model
    if model == spec_of(default).model:
        return scenario
    reason = f"The {model.name} model has no lasting immunity"
    if model.written:
        reason = "A written model does not say who tests positive"
    notes.append(
        f"{reason}, so its mortality and mixing were given to the SEIR model, with the latent and "
        "infectious periods of measles."
    )
    given = scenario.to_dict()["parameters"]
    shared = {name: given[name] for name in ("mortality", "mixing") if name in given}
    return default.replace(max_age=scenario.max_age, start=scenario.start).with_parameters(**shared)


def in_country(
    scenario: Scenario, name: str, year: int, contacts: bool, notes: list[str]
) -> Scenario:
    """The scenario with a country's mortality, and its contact matrix if that is wanted."""
    scenario = _as_seir(scenario, notes)
    rates = country(name, year=year)
    for data in [rates, *([prem_contacts(name)] if contacts else [])]:
        scenario = data.apply(scenario)
        notes.append(f"{'Mixing' if 'mixing' in data.parameters else 'Mortality'}: {data.source}.")
    if rates.summary["total_fertility"] > GROWING:
        notes.append(
            "The real population grows, so it is younger than the model's stationary one. Under "
            "proportionate mixing, that makes the fitted R₀ too high."
        )
    return scenario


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


def _assumptions(scenario: Scenario, edges: list[float] | None, vaccinated: bool) -> list[str]:
    spec, system = spec_of(scenario), system_of(scenario)
    mixing = "the scenario's matrix" if spec.mixing else "proportionate"
    if edges is None and np.ptp(system.curve("susceptibility")(system.grid.ages)):
        susceptibility = "varies with age as in the scenario"
    elif edges and len(edges) > 1:
        susceptibility = f"is fitted on bands from ages {', '.join(f'{age:g}' for age in edges)}"
    else:
        susceptibility = "is the same at every age"
    return [
        f"Life expectancy is {system.grid.integral(system.survival):.1f} years, mixing is "
        f"{mixing}, and susceptibility {susceptibility}. R₀ depends on all three, and its "
        "interval allows only for sampling error.",
        "The scenario's vaccination was in force, and the vaccinated test positive."
        if vaccinated
        else "Nobody had been vaccinated.",
        *ASSUMPTIONS,
    ]


def _warnings(estimate: serology.Estimate, counts: Counts, unknowns: int) -> list[str]:
    notes, freedom = [], len(counts.ages) - unknowns
    # With few people at each age the deviance is no test of fit.
    if freedom > 0 and np.median(counts.tested) >= 5 and chdtrc(freedom, estimate.deviance) < 1e-3:
        notes.append(
            f"The SEIR model fits poorly (deviance {estimate.deviance:.1f} on {freedom} degrees "
            "of freedom), so its interval is too narrow. Try a contact matrix, or age bands."
        )
    if estimate.interval[1] is None:
        notes.append(f"The survey sets no upper limit on R₀ below {serology.HIGHEST_R0:g}.")
    if estimate.interval[0] is None:
        notes.append("The survey sets no lower limit on R₀.")
    return notes


def fit_survey(
    survey: Survey,
    scenario: Scenario | None,
    bands: Sequence[float] | None,
    remarks: Sequence[str] = (),
) -> Fit:
    notes = [*survey.notes, *remarks]
    base = _as_seir(scenario or default_scenario(), notes)
    counts = _counts(survey, base.max_age, notes)
    force, force_interval, deviance = serology.constant_force(counts)

    edges = None if bands is None else _edges(bands, counts.ages)
    base = base if edges is None else base.with_parameters(susceptibility=1)
    system = system_of(base)
    if spec_of(base).origin == "endemic_unvaccinated":  # vaccination starts after the survey
        system = system.unvaccinated()
    endemic = serology.Endemic(system, edges or [0.0], min(10 * force, 100.0))
    if not endemic.number(np.ones(endemic.groups)) > 1e-200:
        raise InputError("nobody infects anybody in this scenario, so it has no level to fit")
    estimate = serology.fit_endemic(endemic, counts)
    if estimate.r0 > 0.999 * serology.HIGHEST_R0:
        raise InputError(
            f"no R₀ up to {serology.HIGHEST_R0:g} infects people as early as the survey shows. "
            "Check the ages, and that the scenario lets the young be infected"
        )

    fitted = base.scaled("infectiousness", estimate.r0 / endemic.number(estimate.ratios))
    if edges and len(edges) > 1:
        fitted = fitted.with_parameters(susceptibility=points(edges, estimate.ratios, "step"))
    name = f"Fitted to {survey.source}".encode(errors="replace").decode()[:200]
    fitted = credited(fitted, ["fit"], f"{survey.source}, R₀ = {estimate.r0:.4g}").replace(
        name=name
    )
    ages = np.linspace(0, min(1.05 * counts.ages[-1], base.max_age), 201)
    details = {
        "ages": len(counts.ages),
        "unknowns": endemic.groups,
        "positive": int(counts.positive.sum()),
        "tested": int(counts.tested.sum()),
        "observed": _observed(counts),
        "fitted": {
            "age": ages.tolist(),
            "constant_force": (-np.expm1(-force * ages)).tolist(),
            "model": (-np.expm1(-endemic.hazard(estimate.r0, estimate.ratios, ages))).tolist(),
        },
    }
    return Fit(
        force,
        force_interval,
        deviance,
        estimate.r0,
        estimate.interval,
        estimate.deviance,
        fitted,
        tuple(_assumptions(base, edges, bool(endemic.vaccination.any()))),
        (*_warnings(estimate, counts, endemic.groups), *notes),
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

    `select` picks a result column, country, year or sex. With `bands`, the lower edges of age
    bands, susceptibility is fitted on them as well as the level of transmission.

    `select` also answers questions about how to read the file. `columns` gives a heading, or a
    column's number from 1, for any of the roles "age", "positive", "negative", "tested",
    "prevalence", "result" and "titre". With `cutoff`, titres from that level up are positive.
    """
    found = read_survey(Source.at(survey), chooser_for(select, columns), cutoff)
    return fit_survey(found, scenario, bands)


def interval_text(interval: Interval, digits: int = 4) -> str:
    return " to ".join(
        "no limit" if end is None else f"{end:#.{digits}g}".rstrip(".") for end in interval
    )

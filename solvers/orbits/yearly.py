"""The part of a system that repeats every year."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.model.declaration import Flow, Parameter, Term
from solvers.model.expression import combine
from solvers.model.system import ONE, System
from solvers.model.timing import Campaign, Dated, Variation
from solvers.numerics.curves import Array, constant, linear
from solvers.transient.coefficients import GROWN, Coefficients

_GROWTH_SO_FAR = "growth so far"  # no parameter of a model can have a space in its name


def is_yearly(campaign: Campaign) -> bool:
    """Tell whether a campaign falls on the same days of every year."""
    times = 1 / campaign.every if campaign.every else 0.0
    return round(times) >= 1 and math.isclose(times, round(times), rel_tol=1e-3)


def is_periodic(system: System) -> bool:
    """Tell whether a system has a yearly factor or a yearly campaign."""
    factors = (factor for each in system.variations.values() for factor in each.factors)
    return any(factor.periodic for factor in factors) or any(map(is_yearly, system.campaigns))


def _under_way(campaign: Campaign, start: float) -> Campaign:
    """Move a yearly campaign's first date to before `start`, keeping its days of the year."""
    every = 1 / round(1 / (campaign.every or 1.0))
    return campaign._replace(time=campaign.time - math.ceil(campaign.time - start), every=every)


def _with_growing_arrivals(system: System) -> System:
    """Let arrivals grow with the births, as the equilibria of a growing population assume."""

    def growing(flow: Flow) -> Flow:
        terms = (Term(t.force, combine("*", t.coefficient, _GROWTH_SO_FAR)) for t in flow.terms)
        return replace(flow, terms=tuple(terms)) if flow.source is None else flow

    model, dates = system.model, system.start + np.array([0.0, 0.5, 1.0])
    sizes = Coefficients(system).evaluate(GROWN, np.zeros(()), dates)
    factor = Dated(linear(dates.tolist(), sizes.tolist()))
    return replace(
        system,
        model=replace(
            model,
            flows=tuple(map(growing, model.flows)),
            parameters=(*model.parameters, Parameter(_GROWTH_SO_FAR, "", "")),
        ),
        curves={**system.curves, _GROWTH_SO_FAR: ONE},
        variations={**system.variations, _GROWTH_SO_FAR: Variation(ONE, (factor,))},
    )


def yearly_part(system: System) -> System:
    """Keep the yearly factors and campaigns, and hold everything else as it is at `start`."""
    variations = {
        name: Variation(system.curves[name], seasons)
        for name, each in system.variations.items()
        if (seasons := tuple(factor for factor in each.factors if factor.periodic))
    }
    doses = tuple(
        dose._replace(coverage=Dated(constant(dose.coverage.at(system.start))))
        for dose in system.routine_doses
    )
    campaigns = tuple(
        _under_way(each, system.start) for each in filter(is_yearly, system.campaigns)
    )
    yearly = replace(system, variations=variations, routine_doses=doses, campaigns=campaigns)
    return _with_growing_arrivals(yearly) if yearly.births.growing and yearly.recruits else yearly


def weakened(system: System, share: float) -> System:
    """Scale every amplitude, and the coverage of every campaign, by a share from 0 to 1."""
    variations = {
        name: Variation(
            each.base,
            tuple(
                f if isinstance(f, Dated) else replace(f, amplitude=share * f.amplitude)
                for f in each.factors
            ),
        )
        for name, each in system.variations.items()
    }
    campaigns = tuple(each._replace(coverage=share * each.coverage) for each in system.campaigns)
    return replace(system, variations=variations, campaigns=campaigns)


def grown_by(system: System, years: Array) -> Array:
    """Return the factor by which fixed births have grown, so many years after `start`."""
    if not system.births.growing:
        return np.ones(len(years))
    return np.asarray(Coefficients(system).evaluate(GROWN, np.zeros(()), system.start + years))

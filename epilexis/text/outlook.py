"""What comes of a scenario, in plain words: whether infection persists, and how much there is.

Where the scenario settles at one steady state, the numbers are that state's. Otherwise no steady
state describes it, and they are means over the run. A run of months is told as one outbreak.
"""

from typing import Literal, NamedTuple

import numpy as np

from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.periodic import Periodic, departure
from epilexis.results.time_course import TimeCourse
from epilexis.results.wording import duration, on_boundary
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting
from solvers.linear.reproduction import evaluate
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem

Fate = Literal["persists", "dies_out", "open"]
PERSISTS, DIES_OUT = "Infection persists", "Infection dies out"
ON_THE_EDGE = "It is on the edge of settling."
WAVES = "It comes in waves."
MAY_DIE_OUT = "Infection may die out"
# Infection is gone below one person, or below this share of a population too small to count so.
NEGLIGIBLE_SHARE = 1e-5
FADED_SHARE = 0.01  # of the peak
LAST_PART = 0.9  # of a run, after which a fading infection at least halves


class Burden(NamedTuple):
    prevalence: float | None
    cases: float  # new infections a year
    mean_age: float | None  # at infection
    when: str  # what the numbers hold for
    outbreak: bool = False  # `prevalence` is the peak's, and `cases` are those of the whole run


class Outlook(NamedTuple):
    """An empty `title`, or no `burden`, is for `completed` to fill in from the run."""

    fate: Fate
    title: str
    detail: str
    burden: Burden | None = None


def _is_endemic(state: Equilibrium) -> bool:
    return state.kind == "endemic" or (state.kind == "continuum" and state.family != "disease_free")


def _attracts(state: Equilibrium) -> bool:
    """Tell whether nearby states stay near. Along a continuum, neutral is the most there can be."""
    return state.stability == ("neutral" if state.kind == "continuum" else "stable")


def _settled(state: Equilibrium, system: System) -> Outlook:
    when, detail = "in the long run", "It settles at a steady level."
    if system.births.growing:
        when += f", at the population of {formatting.date(system.start, system.start)}"
        detail = "It settles at a steady share."
    if on_boundary(state.leading_eigenvalue):
        detail = ON_THE_EDGE
    if system.imports:
        detail = "Cases keep being imported."
    burden = Burden(state.prevalence, state.incidence, state.mean_age_at_infection, when)
    return Outlook("persists", PERSISTS, detail, burden)


def _unsettled(state: Equilibrium, invades: bool) -> Outlook:
    leading = state.leading_eigenvalue
    if state.stability == "undetermined":
        detail = "Whether it settles is not known."
    elif state.stability == "neutral" or on_boundary(leading):
        detail = ON_THE_EDGE
    else:
        detail = WAVES if leading and leading.imag else "It does not settle."
    return Outlook("persists", PERSISTS, detail) if invades else Outlook("open", "", detail)


def _is_outbreak(scenario: Scenario) -> bool:
    """Tell whether the run follows a new infection for too short a time to near a steady state."""
    return scenario.horizon < 1 and spec_of(scenario).origin == "disease_free"


def foresee(analysis: Analysis) -> Outlook:
    """Say what the steady states and their stability tell of the long run."""
    system = system_of(analysis.scenario)
    if _is_outbreak(analysis.scenario):
        return Outlook("open", "", "")
    if system.changes:  # its steady states are those of one date, and it stays at none of them
        return Outlook("open", "", "Conditions change over time.")
    states = analysis.equilibria
    endemic = [each for each in states if _is_endemic(each)]
    holding = [each for each in endemic if _attracts(each)]
    free = next((each for each in states if each.kind != "trivial" and each not in endemic), None)
    extinct = any(each.kind == "trivial" and _attracts(each) for each in states)
    if holding and (extinct or (free and _attracts(free))):
        other = "the population" if extinct else "it"
        return Outlook("open", "The start decides", f"Infection persists, or {other} dies out.")
    if len(holding) == 1 and holding[0].kind == "endemic":
        return _settled(holding[0], system)
    if holding:
        return Outlook("persists", PERSISTS, "Its level depends on the start.")
    if free and _attracts(free):
        if endemic:
            return Outlook("open", "Small outbreaks die out", "A large one may not.")
        none = Burden(0.0, 0.0, None, "in the long run")
        return Outlook("dies_out", DIES_OUT, "A case causes less than one more.", none)
    if endemic:
        return _unsettled(endemic[-1], invades=free is not None and free.stability == "unstable")
    if extinct:
        return Outlook("open", "The population dies out", "There are too few births.")
    if free and free.stability == "neutral":
        return Outlook("open", "On the threshold", "A case causes just one more.")
    if free or system.births.fixed:
        return Outlook("open", "", "No steady level was found.")
    return Outlook("open", "", "The population never settles.")


def over_seasons(outlook: Outlook, found: Periodic | None) -> Outlook:
    """Say what the yearly cycle does, once that is known."""
    if found is None:
        return outlook
    number, cycle = found.reproduction_number, found.cycle
    if cycle and cycle.stability == "stable":
        return outlook._replace(detail="Every year can be like the last.")
    if cycle and cycle.stability == "unstable":
        return outlook._replace(detail=f"{departure(cycle).capitalize()}.")
    if number is None:
        return outlook
    return outlook._replace(detail=f"R over the seasons is {formatting.threshold(number)}.")


def _infected(course: TimeCourse) -> list[str]:
    return [each.name for each in spec_of(course.scenario).model.shown if each.infected]


def _mean_burden(course: TimeCourse) -> Burden:
    """Average over the frames, which are of equal length."""
    widths = np.diff(course.age_edges)
    ages = course.age_edges[:-1] + widths / 2
    infected = sum(float((widths @ course.density[name]).sum()) for name in _infected(course))
    alive = float((widths @ course.population).sum())
    by_age = widths * course.incidence.mean(axis=1)
    cases = float(by_age.sum())
    first, last = map(formatting.year, course.time_edges[[0, -1]])
    return Burden(
        infected / alive if alive else None,
        cases,
        float(by_age @ ages) / cases if cases > 0 else None,
        f"mean of {'' if course.time_edges[0] else 'years '}{first}–{last}",
    )


def _fades(infected: Array) -> bool:
    """Tell whether a run ends far below its peak, lower than ever since, and still falling fast."""
    last, since_peak = infected[-1], infected[infected.argmax() :]
    halved = last < infected[int(LAST_PART * len(infected))] / 2
    return bool(halved and last == since_peak.min() and last < FADED_SHARE * infected.max())


def _can_return(system: System, date: float) -> bool:
    """Tell whether that date's rates and routine doses would, in time, let a new case spread."""
    threshold = system.model.thresholds[0]
    if threshold.quantity == "offspring":  # which is about births
        return system.imports
    value = evaluate(threshold, DiscretisedSystem.of(system.on_date(date))).value
    return system.imports or value is None or value > 1


def _told_by(course: TimeCourse, outlook: Outlook) -> Outlook:
    """Give the verdict by whether anyone is infected at the end of the run, and all the way."""
    start, times = course.scenario.start, course.times
    infected = np.sum([course.totals[name] for name in _infected(course)], axis=0)
    alive = np.sum(list(course.totals.values()), axis=0)
    present = np.flatnonzero(infected > np.minimum(1.0, NEGLIGIBLE_SHARE * alive))
    if not len(present):
        return outlook._replace(fate="dies_out", title="Nobody is infected")
    if present[-1] < len(times) - 1:
        gone = formatting.date(min(np.ceil(times[present[-1] + 1]), times[-1]), start)
        if outlook.detail == WAVES or _can_return(system_of(course.scenario), times[-1]):
            return Outlook("open", MAY_DIE_OUT, f"All but gone by {gone}, but it could return.")
        return outlook._replace(fate="dies_out", title=f"{DIES_OUT} by {gone}")
    gaps = np.flatnonzero(np.diff(present) > 1)
    if len(gaps) and not system_of(course.scenario).imports:
        lull = formatting.date(np.floor(times[present[gaps[0]] + 1]), start)
        return Outlook("open", MAY_DIE_OUT, f"It all but vanishes in {lull}.")
    end = formatting.date(times[-1], start)
    if _fades(infected):
        left = formatting.percent(infected[-1] / infected.max(), 2)
        return Outlook("open", "Infection is fading", f"By {end}, to {left} of its peak.")
    return outlook._replace(fate="persists", title=f"{PERSISTS} to {end}")


def _outbreak(course: TimeCourse) -> Outlook:
    """Tell when an outbreak peaks, and count its infections."""
    infected = np.sum([course.totals[name] for name in _infected(course)], axis=0)
    elapsed, peak = course.times - course.scenario.start, int(infected.argmax())
    mean, lasting = _mean_burden(course), float(np.ptp(course.time_edges))
    alive = sum(float(each[peak]) for each in course.totals.values())
    share = float(infected[peak]) / alive if alive else None
    burden = Burden(share, mean.cases * lasting, mean.mean_age, f"over {duration(lasting)}", True)
    if not infected[peak]:
        return Outlook("dies_out", "Nobody is infected", "", burden)
    if infected[peak] <= infected[0] * (1 + 1e-9):
        return Outlook("dies_out", "No outbreak", "Infection does not grow.", burden)
    if peak == len(infected) - 1:
        return Outlook(
            "persists", "An outbreak is growing", "The run ends before its peak.", burden
        )
    return Outlook("persists", "An outbreak", f"It peaks after {duration(elapsed[peak])}.", burden)


def completed(outlook: Outlook, course: TimeCourse) -> Outlook:
    """Fill in from a finished run what the steady states leave open."""
    if len(course.time_edges) < 2:  # it failed in its first frame
        return outlook._replace(title=outlook.title or "The run fails at once")
    if _is_outbreak(course.scenario):
        return _outbreak(course)
    if not outlook.title:
        outlook = _told_by(course, outlook)
    return outlook._replace(burden=_mean_burden(course))

"""What an analysis has found, as labelled numbers and sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.periodic import Periodic, YearlyCycle
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting
from epilexis.text.outlook import Burden
from solvers.model.declaration import Model


def thresholds_heading(scenario: Scenario) -> str:
    """Head the thresholds with the date that they hold for, and with what they leave out."""
    system = system_of(scenario)
    factors = [factor for each in system.variations.values() for factor in each.factors]
    aside = {
        "seasons": any(factor.periodic for factor in factors),
        "campaigns": system.campaigns,
        "imports": system.imports,
    }
    several = len(system.model.thresholds) > 1
    without = " or ".join(name for name, present in aside.items() if present)
    if system.changes:
        date = formatting.date(system.start, system.start)
        return f"In {date}, without {without}" if without else f"At the rates of {date}"
    if system.model.thresholds[0].quantity == "offspring":
        return "Of population growth, not infection"
    return f"Without {without}" if without else "Reproduction number" + "s" * several


def burden_numbers(burden: Burden | None, model: Model) -> list[dict[str, Any]]:
    # A model that counts cases of its own may mean something else by them.
    cases = "Infections" if "cases" in model.outcomes else "Cases"
    outbreak = burden and burden.outbreak
    cases += " in all" if outbreak else " a year"
    share = "At the peak" if outbreak else "Infected"
    prevalence, count, age = burden[:3] if burden else (None, None, None)
    return [
        {"name": name, "label": label, "value": value, "text": text}
        for name, label, value, text in (
            ("prevalence", share, prevalence, formatting.percent(prevalence, 2)),
            ("cases", cases, count, formatting.people(count)),
            ("age", "Mean age at infection", age, formatting.age(age)),
        )
    ]


def behind_thresholds(analysis: Analysis) -> list[str]:
    number, sentences = formatting.number, list(analysis.notes)
    for each in analysis.readings:
        if each.reason:
            sentences.append(f"{each.symbol} is {each.reason[0].lower()}{each.reason[1:]}")
    if parts := analysis.reproduction_parts:
        sentences.append(
            f"R₀ is {number(parts['horizontal'], 4)} by contact (horizontal) plus "
            f"{number(round(parts['vertical'], 9), 4)} through infected births (vertical)."
        )
    if analysis.fertility_factor is not None:
        factor = number(analysis.fertility_factor, 4)
        sentences.append(f"Fertility is multiplied by {factor} to keep the population stationary.")
    if analysis.growth_rate is not None:
        rate = number(round(analysis.growth_rate, 9), 4)
        equation = f"p* = {rate}".replace(" ", "\N{NO-BREAK SPACE}")
        sentences.append(
            f"Births alone give a small, healthy population the growth rate {equation} per year."
        )
    return sentences


def root_text(root: complex) -> str:
    real = formatting.number(root.real, 4)
    return f"{real} ± {formatting.number(root.imag, 4)}i" if root.imag else real


def _yearly(counts: Mapping[str, float]) -> list[tuple[str, str]]:
    return [
        (f"{name.replace('_', ' ').capitalize()} a year", formatting.number(count))
        for name, count in counts.items()
    ]


def state_facts(state: Equilibrium) -> list[tuple[str, str]]:
    number, pairs = formatting.number, []
    if any(state.totals.values()):
        pairs.append(("Population", number(sum(state.totals.values()))))
    if state.kind == "continuum":
        pairs.append(("Births per year", number(state.births)))
    if state.prevalence:
        pairs.append(("Prevalence", formatting.percent(state.prevalence)))
        if state.pressure is not None:
            pairs.append(("λ*", number(state.pressure, 4)))
        if state.infected_newborn_share:
            pairs.append(("Newborns infected", formatting.percent(state.infected_newborn_share)))
        if state.mean_age_at_infection is not None:
            pairs.append(("Mean age at infection", f"{number(state.mean_age_at_infection)} years"))
        pairs += _yearly(state.counts)
    if state.unstable_count is not None:
        pairs.append(("Unstable roots", str(state.unstable_count)))
    if state.leading_eigenvalue is not None:
        pairs.append(("Rightmost root, per year", root_text(state.leading_eigenvalue)))
    elif state.roots_complete_above is not None:
        pairs.append(("Rightmost root, per year", f"left of {number(state.roots_complete_above)}"))
    return pairs


def _cycle_facts(cycle: YearlyCycle) -> list[tuple[str, str]]:
    pairs = []
    if (leading := cycle.leading_multiplier) is not None:
        rounded = complex(round(leading.real, 3), round(leading.imag, 3))
        pairs.append(("Largest multiplier", root_text(rounded)))
    elif cycle.bound is not None:
        pairs.append(("Multipliers", f"within about {formatting.number(cycle.bound, 2)}"))
    if cycle.totals:
        lowest, highest = map(formatting.percent, (cycle.prevalence.min(), cycle.prevalence.max()))
        peak = np.datetime64("2001-01-01") + int(cycle.times[cycle.prevalence.argmax()] % 1 * 365)
        pairs.append(("Prevalence", f"{lowest} to {highest}"))
        if cycle.prevalence.max() > 1.001 * cycle.prevalence.min():
            pairs.append(("Highest in", f"{peak.item():%B}"))
        pairs += _yearly(cycle.counts)
    return pairs


def season_facts(found: Periodic, analysis: Analysis) -> list[tuple[str, str]]:
    cycle, at_mean = found.cycle, analysis.thresholds
    pairs = [("R over the seasons", formatting.threshold(found.reproduction_number))]
    if (number := at_mean.get("Rv", at_mean.get("R0"))) is not None:
        campaigns = ", without campaigns" * bool(system_of(analysis.scenario).campaigns)
        pairs.append((f"R at the mean rates{campaigns}", formatting.threshold(number)))
    return pairs + (_cycle_facts(cycle) if cycle else [])


def season_notes(found: Periodic) -> list[str]:
    cycle, notes = found.cycle, list(found.notes)
    if found.reproduction_reason:
        notes.append(f"There is no R over the seasons: {found.reproduction_reason}.")
    if cycle and cycle.reason not in found.sentence:
        notes.append(f"{cycle.reason.capitalize()}.")
    return notes

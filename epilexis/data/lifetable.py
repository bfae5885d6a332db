"""Life-table arithmetic, for death rates that are constant from each age to the next."""

from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array

BOYS_PER_GIRL = 1.05  # at birth
FEMALE_SHARE = 1 / (1 + BOYS_PER_GIRL)
OLDEST = 110


class Hazard(NamedTuple):
    """Death rates a year, each from its age up to the next. The last holds for ever."""

    ages: Array
    rates: Array

    def at(self, ages: Array) -> "Hazard":
        return Hazard(ages, self.rates[np.searchsorted(self.ages, ages, "right") - 1])

    def years_lived(self) -> Array:
        """Compute the years that a newborn can expect to live in each age group."""
        widths, closed = np.diff(self.ages), self.rates[:-1]
        alive = np.exp(-np.append(0.0, np.cumsum(closed * widths)))
        risk = np.maximum(closed * widths, 1e-300)
        return alive * np.append(-np.expm1(-risk) / risk * widths, 1 / max(self.rates[-1], 1e-9))

    def life_expectancy(self) -> float:
        return float(self.years_lived().sum())


def both_sexes(female: Hazard, male: Hazard) -> tuple[Hazard, Array]:
    """Combine the sexes in one birth cohort, and give its share of women at each age too."""
    ages = np.union1d(female.ages, male.ages)
    female, male = female.at(ages), male.at(ages)
    women, men = FEMALE_SHARE * female.years_lived(), (1 - FEMALE_SHARE) * male.years_lived()
    share = (women + 1e-300) / (women + men + 2e-300)
    return Hazard(ages, share * female.rates + (1 - share) * male.rates), share


def from_risks(edges: Array, risks: Array) -> Hazard:
    """Compute death rates from the chance of dying between each edge and the next.

    A constant rate across five years would put deaths too early, and cost about 0.2 years of
    life expectancy, so wide groups are divided along a monotone cubic in the cumulative hazard.
    """
    cumulative = np.append(0.0, np.cumsum(-np.log1p(-risks)))
    if np.diff(edges).max() > 1 and len(edges) > 3:
        from scipy.interpolate import PchipInterpolator

        yearly = np.union1d(edges, np.arange(np.ceil(edges[0]), edges[-1]))
        edges, cumulative = yearly, PchipInterpolator(edges, cumulative)(yearly)
    return Hazard(edges[:-1], np.maximum(np.diff(cumulative) / np.diff(edges), 0.0))


def extended(hazard: Hazard, end: float) -> Hazard:
    """Carry rates that stop at `end` on to OLDEST, rising as they did over their last 20 years."""
    middles = (hazard.ages + np.append(hazard.ages[1:], end)) / 2
    recent = (middles > end - 20) & (hazard.rates > 0)
    if recent.sum() < 2 or end >= OLDEST:
        return hazard
    slope, level = np.polyfit(middles[recent] - end, np.log(hazard.rates[recent]), 1)
    ages = np.arange(end, OLDEST, 2.0)
    rates = np.minimum(np.exp(level + np.clip(slope, 0.0, 0.15) * (ages + 1 - end)), 1.0)
    return Hazard(np.append(hazard.ages, ages), np.append(hazard.rates, rates))

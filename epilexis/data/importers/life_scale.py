"""Whether death rates are per person, per 1,000 or per 10,000, where no heading says."""

from collections.abc import Mapping

import numpy as np

from epilexis.data.lifetable import Hazard

SCALES = (1.0, 1e2, 1e3, 1e4, 1e5, 1e6)
HUMAN_EXPECTANCY = (12.0, 105.0)
LONGEST_PROJECTED = 100.0  # years of life expectancy, above any country's projection for 2100
# The mortality of the old, over that of a middling population. Every built-in country lies within
# the first range in every year, and all but the worst years of the last century within the second.
HUMAN_OLD_AGE, USUAL_OLD_AGE = (0.1, 3.5), (0.1, 1.8)


def scale_name(scale: float) -> str:
    return f"per {scale:,.0f}" if scale > 1 else "per person"


def is_human(hazard: Hazard, last_age: float, old_age: tuple[float, float] = HUMAN_OLD_AGE) -> bool:
    """Whether people could die at these rates, which a table gives up to `last_age`.

    Life expectancy alone is a weak test: ten times the rates turn 78 years into 47. But among the
    old, populations differ little, so the table's last 20 years before 90 are tested too.
    """
    if not HUMAN_EXPECTANCY[0] < hazard.life_expectancy() < LONGEST_PROJECTED:
        return False
    if last_age < 60:
        return True
    ages = min(last_age + 5, 90) - np.arange(0.5, 20)
    middling = 0.022 * np.exp(0.09 * (ages - 62.5))
    return bool(old_age[0] < np.mean(hazard.at(ages).rates / middling) < old_age[1])


def likely_scales(
    hazards: Mapping[float, Hazard], last_age: float, headed: float | None, hinted: float | None
) -> list[float]:
    """Narrow the scales at which a column makes a life table down to the plausible ones.

    `headed` is the scale that the column's heading states. `hinted` is one that a title states, or
    that a last probability of dying equals.
    """
    living = [
        scale
        for scale, hazard in hazards.items()
        if HUMAN_EXPECTANCY[0] < hazard.life_expectancy() < HUMAN_EXPECTANCY[1]
    ]
    human = [scale for scale in living if is_human(hazards[scale], last_age)]
    if headed and headed in living:
        return [headed]
    for said in () if headed else (1.0, hinted):
        if said and said in (human or living):
            return [said]
    # What the file seems to say gives no human life, so it stands only if no other scale does.
    if headed or 1.0 in hazards:
        return [headed or 1.0, *human]
    return human or [scale for scale in living if len(living) > 1 or scale in (1e3, 1e5)]

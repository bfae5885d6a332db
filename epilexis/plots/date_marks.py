"""Marks on figures over time, for campaigns and for the dates on which something changes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from epilexis.plots import figures
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from solvers.model.system import System
from solvers.model.timing import Table

Shape = dict[str, Any]

CAMPAIGN, CHANGE = "Campaign", "Dated change"
ON_CELLS = "#ff7ac8"  # shows against all of the heatmap's colours, and on white in a legend
# A rate with more dates than this is a history, such as a country's, and no event.
MOST_DATES = 8


def change_dates(system: System, first: float, last: float) -> list[float]:
    """List the dates on which a rate or a coverage jumps or turns, leaving out yearly factors."""
    ever = -np.inf, np.inf
    found = [dose.coverage.breakpoints(*ever) for dose in system.routine_doses]
    for each in system.variations.values():
        found += [factor.breakpoints(*ever) for factor in each.factors if not factor.periodic]
        if isinstance(each.base, Table) and each.base.stepwise:
            found.append(np.array(each.base.times))
    events = {float(date) for dates in found if len(dates) <= MOST_DATES for date in dates}
    return sorted(date for date in events if first < date < last)


def _uprights(name: str, spans: Iterable[tuple[float, float, float]], **style: Any) -> list[Shape]:
    """Draw (date, bottom, top) lines as one shape, which Plotly paints far quicker than many."""
    path = "".join(f"M{date:.6f},{low:.6f}L{date:.6f},{high:.6f}" for date, low, high in spans)
    shape = {"type": "path", "path": path, "name": name, **style}
    return [shape] if path else []


def marks(scenario: Scenario, by_age: bool = False) -> list[Shape]:
    """Mark campaigns solid and changes dashed. `by_age` spans a campaign over its own ages."""
    system, first, last = system_of(scenario), scenario.start, scenario.start + scenario.horizon
    colour = ON_CELLS if by_age else figures.GREY
    campaigns = [
        (date, *(campaign.ages if by_age else (0.0, 1.0)))
        for campaign in system.campaigns
        for date in campaign.dates(first, last).tolist()
    ]
    changes = [(date, 0.0, 1.0) for date in change_dates(system, first, last)]
    solid = {"color": colour, "width": 2.5 if by_age else 1}
    dashed = {"color": colour, "width": 1.5, "dash": "dash"}
    return [
        *_uprights(CAMPAIGN, campaigns, line=solid, yref="y" if by_age else "y domain"),
        *_uprights(CHANGE, changes, line=dashed, yref="y domain"),
    ]

"""What a programme is compared with, and the age bands in which it is counted."""

from typing import Any

from components.protocol import jobs
from components.protocol.context import Context
from components.ui import widgets
from epilexis.inputs import typed
from epilexis.scenarios.scenario import Scenario

USUAL, UNVACCINATED = "usual", "unvaccinated"
FIRST_BANDS = "0, 1, 5, 15"
BANDS = "Age bands"


def baseline_select(id: str) -> Any:
    return widgets.select(id, "Against")


def baseline(context: Context, select: str) -> Scenario | None:
    """Give the pinned scenario, or None for this one without vaccination."""
    choices = {USUAL: "No vaccination"}
    if context.pinned:  # the first choice keeps its key, so that pinning takes effect at once
        choices = {USUAL: "Pinned", UNVACCINATED: "No vaccination"}
    return context.pinned if context.choice(select, choices) == USUAL else None


def bands_entry(id: str) -> Any:
    return widgets.entry(id, f"{BANDS} from", FIRST_BANDS)


def bands(context: Context, entry: str) -> tuple[float, ...]:
    """Read the lower edges of the age bands. The first is always at birth."""
    text = jobs.box_text(context, entry)
    edges = [typed.read(each, "years", BANDS) for each in typed.items(text)]
    if text == FIRST_BANDS:
        edges = [age for age in edges if age < context.scenario.max_age]
    return tuple(edges if edges[:1] == [0.0] else [0.0, *edges])

"""Guided lessons: each JSON file in this folder is one, in the order of the files' names."""

import math
from functools import cache, cached_property, reduce
from pathlib import Path
from typing import Any

from pydantic import Field

from epilexis.inputs import json_io
from epilexis.inputs.validation import Strict, check
from epilexis.lessons.charts import Chart
from epilexis.scenarios.presets import preset
from epilexis.scenarios.scenario import Scenario
from epilexis.text import formatting


def _key(holder: Any, key: str) -> Any:
    return int(key) if isinstance(holder, list) else key


def value_at(document: Any, path: str) -> Any:
    """Read a scenario's document at a dotted path, such as doses.0.coverage."""
    keys = path.split(".") if path else []
    return reduce(lambda holder, key: holder[_key(holder, key)], keys, document)


def changed(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """Put other values at dotted paths."""
    document = scenario.to_dict()
    for path, value in changes.items():
        parent, _, key = path.rpartition(".")
        holder = value_at(document, parent)
        holder[_key(holder, key)] = value
    return Scenario(document)


class Slider(Strict):
    """The one value that a step moves: from `start` up to `end`, in steps of `by`."""

    path: str
    label: str
    unit: str = ""  # "%" writes a share in per cent
    start: float
    end: float
    by: float
    times: float = 1.0  # what the reader sees is the value times this
    as_coverage: bool = False  # that product is a hazard, shown as the share that it reaches

    def shown(self, value: float) -> float:
        return -math.expm1(-value * self.times) if self.as_coverage else value * self.times

    def text(self, value: float) -> str:
        value = self.shown(value)
        if self.unit == "%":
            return formatting.percent(value, 2)
        return f"{formatting.number(value)} {self.unit}".strip()


class Step(Strict):
    preset: str
    changes: dict[str, Any] = Field(default_factory=dict)
    setting: str
    question: str
    choices: list[str]
    right: int  # the index of the choice that comes true
    slider: Slider
    chart: Chart
    explanation: str
    # What the text relies on, as measure: [before, after]. The tests check it with the solver.
    claims: dict[str, list[Any]]

    def at(self, value: float) -> Scenario:
        """Make the step's scenario, with its slider at this value."""
        return changed(preset(self.preset), {**self.changes, self.slider.path: value})

    @cached_property
    def before(self) -> Scenario:
        return self.at(self.slider.start)

    @cached_property
    def after(self) -> Scenario:
        return self.at(self.slider.end)

    def position(self, scenario: Scenario) -> float | None:
        """Find where the slider stands in a scenario; None if it is not one of this step's."""
        try:
            value = value_at(scenario.to_dict(), self.slider.path)
        except (LookupError, TypeError):
            return None
        on_slider = isinstance(value, int | float) and self.slider.start <= value <= self.slider.end
        return value if on_slider and self.at(value) == scenario else None


class Lesson(Strict):
    title: str
    summary: str
    steps: list[Step]
    recap: list[str]


@cache
def lessons() -> dict[str, Lesson]:
    paths = sorted(Path(__file__).parent.glob("*.json"))
    return {
        path.stem.partition("_")[2]: check(Lesson, json_io.parse(path.read_bytes()), path.name)
        for path in paths
    }

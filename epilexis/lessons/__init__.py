"""Guided lessons: each JSON file in this folder is one, in the order of the files' names."""

from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

from epilexis.inputs import json_io
from epilexis.inputs.validation import Strict, check
from epilexis.scenarios.presets import preset
from epilexis.scenarios.scenario import Scenario


def changed(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """With other values at dotted paths, such as parameters.vaccination.level."""
    document = scenario.to_dict()
    for path, value in changes.items():
        *parents, key = path.split(".")
        reduce(getitem, parents, document)[key] = value
    return Scenario(document)


class Step(Strict):
    preset: str
    changes: dict[str, Any]
    view: str
    setting: str
    question: str
    choices: list[str]
    right: int  # the index of the choice that comes true
    slider: str  # the path of the value to move
    to: float
    explanation: str
    # What the text relies on, as measure: [before, after]. The tests check it with the solver.
    claims: dict[str, list[Any]]

    @property
    def before(self) -> Scenario:
        return changed(preset(self.preset), self.changes)

    @property
    def after(self) -> Scenario:
        return changed(self.before, {self.slider: self.to})


class Lesson(Strict):
    title: str
    summary: str
    steps: list[Step]


@cache
def lessons() -> dict[str, Lesson]:
    paths = sorted(Path(__file__).parent.glob("*.json"))
    return {
        path.stem.partition("_")[2]: check(Lesson, json_io.parse(path.read_bytes()), path.name)
        for path in paths
    }

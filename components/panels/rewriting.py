"""Giving a scenario a new text for its model, and values for the names that are new in it.

What the text no longer uses is set aside in the view's memory, so that a typo or a line that is
cut and pasted loses nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import Field

from components.protocol.context import Context
from components.ui import errors
from epilexis.inputs.validation import Strict, check
from epilexis.results.analysis import analyse
from epilexis.results.calibration import with_r0
from epilexis.scenarios.presets import presets
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.schema import model_of
from epilexis.scenarios.spec import EVEN_MIXING
from epilexis.text import idle
from epilexis.text.formatting import age, percent
from solvers.errors import InputError, ModelError
from solvers.model.declaration import FERTILITY, GROWTH, MIGRATION, MIXING, REPORTING, Model
from solvers.model.defaults import STANDARD
from solvers.model.syntax import nearest

FIRST_R0 = 3.0  # what a new level of transmission is set to give
FIRST_INFECTED = 1e-3
FADING_TIMES = 6  # in each of which a disturbance of the steady state shrinks by the factor e
FIRST_VALUES = {"rate": 1.0, "share": 0.5, "weight": 1.0, "people": 100.0}
OTHER_VALUES = 0.1, 1e-3, 10.0, 1e3, 0.0  # tried where those make a rate negative or the like
STANDARD_VALUES: dict[str, Any] = {
    FERTILITY: {"shape": "bump", "level": 0.065, "peak_age": 28.0, "rise": 13.0, "fall": 20.0},
    GROWTH: 0.01,
    MIGRATION: 0.0,
    REPORTING: 1.0,
}
MOST_SET_ASIDE = 100


class NewName(Strict):
    value: Any  # as it was given; editor.js marks the control until it has another
    meant: str = ""  # the name that it may be a slip for


class Memory(Strict):
    """The values, factors and doses that are set aside, and the names that are new."""

    parameters: dict[str, Any] = Field(default_factory=dict)
    timing: dict[str, Any] = Field(default_factory=dict)
    doses: list[dict[str, Any]] = Field(default_factory=list)
    new: dict[str, NewName] = Field(default_factory=dict)


def _renamed(before: list[str], after: list[str]) -> dict[str, str]:
    """Map the new name to the old, if one name alone has given way to another."""
    gone, come = set(before) - set(after), set(after) - set(before)
    return {come.pop(): gone.pop()} if len(gone) == len(come) == 1 else {}


def _own_names(model: Model) -> list[str]:
    return [each.name for each in model.parameters if each.name not in STANDARD]


class _Rewriting:
    def __init__(self, context: Context, model: Model) -> None:
        self.old, self.model = context.model, model
        self.memory = check(Memory, context.memory, "memory")
        self.document = context.scenario.to_dict()
        # The new text may be meant to mend values that the old one could not take.
        typed = context.document.get("parameters") if isinstance(context.document, dict) else None
        self.given = self.document["parameters"] | (typed if isinstance(typed, dict) else {})
        self.factors = self.document.get("timing", {})
        self.names = {*_own_names(model), *STANDARD, *model.matrices, MIXING, "demography"}
        # A matrix's value is of no use to a parameter of the same name, nor the other way round.
        self.known = {
            name: value
            for name, value in (self.memory.parameters | self.given).items()
            if name in self.names and (name in [*model.matrices, MIXING]) == _is_matrix(value)
        }
        needed = [each.name for each in model.parameters if not (each.optional or each.only_in)]
        named = [name for name in model.matrices if name != MIXING]
        self.new = [name for name in [*needed, *named] if name not in self.known]
        self.renamed = _renamed(_own_names(self.old), _own_names(model))
        self.renamed |= _renamed(self.old.matrices, model.matrices)

    def first_value(self, name: str) -> Any:
        if name in self.model.matrices:
            return EVEN_MIXING
        return STANDARD_VALUES.get(name, FIRST_VALUES[self.model.parameter(name).kind])

    def trial_values(self) -> Iterator[dict[str, Any]]:
        """Yield values for the new names, the most natural first."""
        first = {name: self.first_value(name) for name in self.new}
        renamed = {name: old for name, old in self.renamed.items() if old in self.given}
        yield first | {name: self.given[old] for name, old in renamed.items() if name in first}
        own = [name for name in _own_names(self.model) if name in first]
        for value in OTHER_VALUES if own else ():
            yield first | dict.fromkeys(own, value)
            yield from (first | {name: value} for name in own[:3] if own[1:])

    def timing(self) -> dict[str, Any]:
        factors = self.memory.timing | self.factors
        timing = {name: each for name, each in factors.items() if name in self.known}
        inherited = {name: self.renamed.get(name) for name in self.new}
        return timing | {name: factors[old] for name, old in inherited.items() if old in factors}

    def doses(self) -> list[dict[str, Any]]:
        """List every entry, of doses that the new text has or not."""
        aside = [each for each in self.memory.doses if each.get("dose") not in self.old.doses]
        waiting = [each.get("dose") for each in aside]
        renamed = _renamed(self.old.doses, self.model.doses)
        now = {old: name for name, old in renamed.items() if name not in waiting}
        entries = self.document.get("doses", [])
        return [each | {"dose": now.get(each["dose"], each["dose"])} for each in entries] + aside

    def heading(self) -> dict[str, str]:
        """Give up a preset's name and description once the compartments are others."""
        name = self.document.get("name")
        origin = next((each for each in presets().values() if each.name == name), None)
        if origin is None or self.model.names == self.old.names:
            return {}
        notes = self.document.get("notes", "").removeprefix(spec_of(origin).header.notes)
        return {"name": f"Your own model, from “{name}”", "notes": notes.strip()}

    def scenario(self) -> Scenario:
        document = self.document | {
            **self.heading(),
            "model": list(self.model.text),
            "timing": self.timing(),
            "doses": [each for each in self.doses() if each.get("dose") in self.model.doses],
        }
        errors = []
        for values in self.trial_values():
            try:
                return self.calibrated(Scenario(document | {"parameters": self.known | values}))
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def calibrated(self, scenario: Scenario) -> Scenario:
        """Set a new level of transmission so that there is an epidemic to see."""
        name = self.model.transmission
        if name in self.new and name not in self.renamed:
            with suppress(InputError):
                level = with_r0(scenario, FIRST_R0).to_dict()["parameters"][name]
                return scenario.with_parameters(**{name: float(f"{level:.3g}")})
        return scenario

    def remembered(self, scenario: Scenario) -> Memory:
        values, marks = scenario.to_dict()["parameters"], self.memory.new
        # A name that was only passed through while typing is not worth keeping.
        untouched = {name for name, mark in marks.items() if self.given.get(name) == mark.value}
        aside = {
            name: value
            for name, value in (self.memory.parameters | self.given).items()
            if name not in values and name not in untouched and name != "demography"
        }
        new = [*(name for name in marks if name in untouched and name in values), *self.new]
        forces = [each.name for each in self.model.forces]
        others = [name for name in [*self.names, *aside, *forces] if name not in new]
        factors = self.memory.timing | self.factors
        return Memory(
            parameters=dict(list(aside.items())[-MOST_SET_ASIDE:]),
            timing={name: each for name, each in factors.items() if name in aside},
            doses=[each for each in self.doses() if each.get("dose") not in self.model.doses],
            new={
                name: NewName(value=values[name], meant=nearest(name, sorted(others)) or "")
                for name in new
            },
        )


def _is_matrix(value: Any) -> bool:
    return isinstance(value, dict) and "ages" in value and "interpolation" not in value


def _from_an_outbreak(scenario: Scenario) -> tuple[Scenario, str]:
    """Start from a few infected, and end once the waves have faded."""
    horizon = scenario.horizon
    with suppress(InputError):
        roots = [each.leading_eigenvalue for each in analyse(scenario).equilibria]
        if decays := [-root.real for root in roots if root is not None and root.real < 0]:
            horizon = min(horizon, math.ceil(FADING_TIMES / min(decays)))
    initial = scenario.to_dict()["initial"] | {"from": "disease_free", "infected": FIRST_INFECTED}
    message = (
        f"So that there is something to see, the run now starts with {percent(FIRST_INFECTED)} "
        f"infected, and lasts {age(horizon)}."
    )
    return scenario.replace(initial=initial, horizon=horizon), message


def rewrite(context: Context, text: Any) -> None:
    """Apply the editor's text. With a mistake in it, say where, and leave the scenario alone."""
    before = spec_of(context.scenario)
    if not before.model.written:  # another was opened since this was typed
        return
    try:
        rewriting = _Rewriting(context, model_of([text]))
        scenario = rewriting.scenario()
    except ModelError as error:
        context.reply["mistake"] = {"line": error.line, "text": error.mistake}
    except InputError as error:
        context.reply["mistake"] = {"line": 0, "text": errors.sentence(error)}
    else:
        context.memory = rewriting.remembered(scenario).model_dump()
        # Another model, in a run that has come to rest, would show nothing of itself.
        other = spec_of(scenario).model.names != context.model.names
        if other and idle.of_start(spec_of(scenario)) and not idle.of_start(before):
            context.apply(*_from_an_outbreak(scenario))
        else:
            context.apply(scenario)

"""A Python script that a view writes, to compute what it shows by the public names alone.

Every value goes in by its `repr`, and comments hold no text of the user's.
"""

from pprint import pformat
from textwrap import indent
from typing import Any

from epilexis.scenarios.presets import presets
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import FALLBACK_SEED, beginning_of

WIDTH = 96


class Name(str):
    """Code, such as a variable, to be written as it is."""

    def __repr__(self) -> str:
        return str(self)


def _literal(value: Any) -> str:
    return pformat(value, width=WIDTH, compact=True, sort_dicts=False)


def _document(document: dict[str, Any]) -> str:
    """Write a dictionary with each key on a line of its own, as people do."""
    lines = []
    for key, value in document.items():
        text = _literal(value)
        if isinstance(value, dict) and len(text) > WIDTH - 20:
            text = _document(value)
        elif key == "model" and isinstance(value, list):
            text = "[\n" + "".join(f"    {line!r},\n" for line in value) + "]"
        lines.append(f"{key!r}: {text},\n")
    return "{\n" + indent("".join(lines), "    ", lambda _: True) + "}"


class Script:
    def __init__(self) -> None:
        self.imports = ["import epilexis"]
        self._lines: list[str] = []
        self._scenarios: dict[Scenario, Name] = {}
        self._figures: list[str] = []

    def add(self, *lines: str) -> None:
        self._lines += lines

    def call(self, name: str, function: str, /, *arguments: Any, **keywords: Any) -> Name:
        """Write `name = function(…)`, without the keywords that are None."""
        parts = [*map(_literal, arguments)]
        parts += [f"{key}={_literal(each)}" for key, each in keywords.items() if each is not None]
        line = f"{name} = {function}({', '.join(parts)})"
        if len(line) > WIDTH:
            line = f"{name} = {function}(\n" + "".join(f"    {each},\n" for each in parts) + ")"
        self.add(line)
        return Name(name)

    def result(self, name: str, function: str, /, *arguments: Any, **keywords: Any) -> Name:
        """Call one of Epilexis's functions, and print what it finds."""
        self.add("")
        self.call(name, f"epilexis.{function}", *arguments, **keywords)
        self.add(f"print({name})")
        return Name(name)

    def plot(self, name: str, result: Name, /, *arguments: Any, **keywords: Any) -> None:
        self._figures.append(self.call(name, f"{result}.plot", *arguments, **keywords))

    def scenario(self, name: str, scenario: Scenario) -> Name:
        """Define a scenario, unless it has a name already: in full, or by how it differs."""
        if scenario in self._scenarios:
            return self._scenarios[scenario]
        document, first = scenario.to_dict(), next(iter(self._scenarios), None)
        usual = next((key for key, each in presets().items() if each == scenario), None)
        self.add("")
        if usual:
            self.call(name, "epilexis.preset", usual)
        elif first and (changed := _changed_parameters(first.to_dict(), document)):
            given = Name(f"**{_document(changed)}")
            self.add(f"{name} = {self._scenarios[first]}.with_parameters({given})")
        else:
            self.add(f"{name} = epilexis.Scenario({_document(document)})")
        return self._scenarios.setdefault(scenario, Name(name))

    def as_run(self, name: str, scenario: Scenario) -> Name:
        """Define a scenario with the start that the page gives it, where its own is impossible."""
        own = self.scenario(name, scenario)
        if not beginning_of(scenario, lenient=True).note:
            return own
        initial = scenario.to_dict()["initial"] | {"from": "disease_free"}
        if not spec_of(scenario).infected.peak(scenario.max_age):
            initial["infected"] = FALLBACK_SEED
        self.add("", "# There is no endemic state to start from, so the page seeds this one.")
        return self.call(f"seeded_{name}", f"{own}.replace", initial=initial)

    @property
    def text(self) -> str:
        showing = [f"# Look at a figure with {each}.show()." for each in self._figures[:1]]
        body = "\n".join([*self.imports, *self._lines, "", *showing])
        return f'"""Compute what the dashboard showed."""\n\n{body.rstrip()}\n'


def _changed_parameters(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Give the parameters that differ, if nothing else does."""
    before, after = old["parameters"], new["parameters"]
    if old | {"parameters": after} != new or before.keys() - after.keys():
        return {}
    return {name: value for name, value in after.items() if before.get(name) != value}

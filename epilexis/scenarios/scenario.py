"""A scenario: the saved file, the shared link, the dashboard's state and the cache key's source."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from epilexis.inputs import json_io
from epilexis.inputs.limits import MAX_SCENARIO_BYTES
from epilexis.inputs.validation import unknown
from epilexis.scenarios.schema import Spec, parse
from solvers.errors import InputError


class Scenario:
    """A model with its parameters and its start, checked and immutable.

    `document` has the keys of a scenario file. Bad input raises `InputError`.
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._spec = parse(dict(document) if isinstance(document, Mapping) else document)

    @property
    def model(self) -> str:
        return self._spec.header.model

    @property
    def name(self) -> str:
        return self._spec.header.name

    @property
    def max_age(self) -> float:
        return self._spec.header.max_age

    @property
    def horizon(self) -> float:
        return self._spec.header.horizon

    def to_dict(self) -> dict[str, Any]:
        """A fresh copy of the document."""
        return self._spec.document()

    def to_json(self) -> str:
        return json_io.readable(self.to_dict())

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(self.to_json(), encoding="utf-8")

    def replace(self, **keys: Any) -> Scenario:
        """A copy with other top-level keys, such as `horizon=50`."""
        return Scenario({**self.to_dict(), **keys})

    def with_parameters(self, **parameters: Any) -> Scenario:
        """A copy with other parameters, such as `recovery=26`."""
        return self.replace(parameters={**self.to_dict()["parameters"], **parameters})

    def scaled(self, parameter: str, factor: float) -> Scenario:
        """A copy with one parameter multiplied by `factor` at every age."""
        shapes = self._spec.parameters
        if parameter not in shapes:
            raise unknown("parameter", parameter, shapes)
        return self.with_parameters(
            **{parameter: shapes[parameter].scaled(float(factor)).document()}
        )

    @cached_property
    def _text(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._text == other._text

    def __hash__(self) -> int:
        return hash(self._text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Scenario {self.model} {self.name!r}>"


def spec_of(scenario: Scenario) -> Spec:
    """The checked parts, which are private so that they may change between releases."""
    if not isinstance(scenario, Scenario):
        raise TypeError("expected a Scenario, from epilexis.load, preset or Scenario(document)")
    return scenario._spec


def canonical(scenario: Scenario) -> str:
    """One line of JSON that equal scenarios share."""
    return scenario._text


def from_bytes(content: bytes) -> Scenario:
    return Scenario(json_io.parse(content))


def load(path: str | PathLike[str]) -> Scenario:
    """Read a scenario file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return from_bytes(content)

"""A scenario: the saved file, the shared link, the dashboard's state and the cache key's source."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from epilexis import presenting
from epilexis.inputs import json_io
from epilexis.inputs.limits import MAX_SCENARIO_BYTES
from epilexis.inputs.validation import quoted
from epilexis.scenarios import arrays, link_text, scaling
from epilexis.scenarios.schema import parse
from epilexis.scenarios.spec import Spec
from epilexis.scenarios.written import written_document
from solvers.errors import InputError
from solvers.numerics.lazy import cached_property

DASHBOARD = "http://127.0.0.1:8050"


class Scenario:
    """A model with its parameters and its start, checked and immutable.

    Args:
        document: The keys of a scenario file, which docs/scenario-format.md describes. Ages and
            times are in years, and rates are per year. Any list may be an array, and a
            parameter may be as in `with_parameters`.

    Raises:
        InputError: If the document cannot be used. It names the field, or the model's line.

    >>> import epilexis
    >>> sir = epilexis.Scenario({
    ...     "format": 2,
    ...     "model": [
    ...         "compartments S, I, R",
    ...         "infected I",
    ...         "force infection = transmission * I / N",
    ...         "S -> I : infection",
    ...         "I -> R : recovery",
    ...     ],
    ...     "max_age": 80,
    ...     "horizon": 1,
    ...     "parameters": {"mortality": 0, "births": 1000, "transmission": 78, "recovery": 26},
    ...     "initial": {"from": "disease_free", "infected": 0.001},
    ... })
    >>> sir.scaled("recovery", 2).to_dict()["parameters"]["recovery"]
    52.0
    """

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._spec = parse(dict(document) if isinstance(document, Mapping) else document)

    @property
    def model(self) -> str:
        """A built-in model's name, or the text of a written one."""
        model = self._spec.model
        return "\n".join(model.text) if model.written else model.name

    @property
    def name(self) -> str:
        """Its name, or empty."""
        return self._spec.header.name

    @property
    def max_age(self) -> float:
        """The age, in years, at which everyone leaves."""
        return self._spec.header.max_age

    @property
    def start(self) -> float:
        """The calendar year of the first moment."""
        return self._spec.header.start

    @property
    def horizon(self) -> float:
        """How many years are simulated."""
        return self._spec.header.horizon

    def to_dict(self) -> dict[str, Any]:
        """Return a fresh copy of the document, in the oldest format that can hold it."""
        return self._spec.document()

    def to_json(self) -> str:
        """Return the text of a scenario file."""
        return json_io.readable(self.to_dict())

    def save(self, path: str | PathLike[str]) -> None:
        """Write a scenario file at `path`, in UTF-8."""
        Path(path).write_text(self.to_json(), encoding="utf-8")

    def link(self, address: str = DASHBOARD) -> str:
        """Return the URL that opens this scenario in the dashboard. It holds the whole scenario.

        Args:
            address: Where the dashboard runs; by default where `epilexis serve` does.

        Raises:
            InputError: If the scenario is too large for a link.
        """
        if not (isinstance(address, str) and re.match(r"https?://[^\s/#]", address, re.IGNORECASE)):
            raise InputError(f"must be like {DASHBOARD}, not {quoted(address)}", "address")
        if (text := link_text.pack(self._text)) is None:
            raise InputError("This scenario is too large for a link. Save it, and open the file.")
        return f"{address.partition('#')[0].rstrip('/')}/#scenario={text}"

    def replace(self, **keys: Any) -> Scenario:
        """Return a copy with other top-level `keys`, such as `horizon=50`."""
        return Scenario({**self.to_dict(), **keys})

    def with_parameters(self, /, **parameters: Any) -> Scenario:
        """Return a copy with other parameters, such as `recovery=26`.

        Args:
            **parameters: Each as in a scenario file, or None to drop a matrix. A curve may be a
                pandas Series indexed by ages, which lines join, or by bands, which are steps; or
                an array with a value for each year of age. A matrix may be a DataFrame with bands,
                or their lower edges, on both axes; it keeps the unit of the one that it replaces.
        """
        for name, matrix in self._spec.matrices.items():
            if name in parameters:
                parameters[name] = arrays.in_place_of(matrix.document(), parameters[name])
        return self.replace(parameters={**self.to_dict()["parameters"], **parameters})

    def scaled(self, parameter: str, factor: float) -> Scenario:
        """Return a copy with one quantity multiplied by `factor`, at every age and date.

        Args:
            parameter: A parameter or a matrix; `NAME.amplitude` for the amplitude of a parameter's
                yearly factor; or `doses.0.coverage` for that of the first entry in `doses`.
            factor: What to multiply it by.
        """
        return Scenario(scaling.scaled_document(self._spec, {parameter: factor}))

    def as_written(self, per_head: bool = False) -> Scenario:
        """Return a copy whose model is text, to be edited, and whose results are the same.

        A paper's theorems stay with the built-in model, and R0 is always that of the epidemic.

        Args:
            per_head: Divide every force by N, as a growing population needs. Transmission is
                multiplied by the disease-free population, which keeps R0.

        Raises:
            InputError: For `sis_infection_age`, which the text cannot express.

        >>> import epilexis
        >>> epilexis.preset("measles").as_written(per_head=True).model.splitlines()[2]
        'force infection = infectiousness * I / N'
        """
        return Scenario(written_document(self._spec, per_head))

    @cached_property
    def _text(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return False
        # A name alone does not tell two declarations apart, and results are cached by scenario.
        return self._text == other._text and self._spec.model == other._spec.model

    def __hash__(self) -> int:
        return hash(self._text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.to_dict(),)

    def _repr_html_(self) -> str:
        return presenting.html(self)

    def __repr__(self) -> str:
        return f"<Scenario {self._spec.model.name} {self.name!r}>"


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
    """Read the `Scenario` in the file at `path`, in any format so far.

    Raises:
        InputError: If the file cannot be read, or holds no valid scenario.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return from_bytes(content)

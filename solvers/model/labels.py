"""The `label` lines of a model's text: words and units for its parameters and compartments."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from solvers.model.declaration import Model
from solvers.model.limits import MAX_LABEL_LENGTH
from solvers.model.lines import Line
from solvers.model.syntax import did_you_mean, quoted


def labelled(model: Model, lines: Iterable[Line]) -> Model:
    """Put the lines' words in place of the default labels and units."""
    compartments = {each.name: each for each in model.compartments}
    parameters = {each.name: each for each in model.parameters}
    for line in lines:
        name, label, unit = line.parts["name"], line.parts["label"], line.parts.get("unit")
        if max(len(label), len(unit or "")) > MAX_LABEL_LENGTH:
            raise line.mistake(f"a label may have {MAX_LABEL_LENGTH} characters at most")
        if name in parameters:
            old = parameters[name]
            unit = old.unit if unit is None else unit.strip()
            parameters[name] = replace(old, label=label or old.label, unit=unit)
        elif name in compartments:
            label = f"{label or name} ({unit})" if unit else label or name
            compartments[name] = replace(compartments[name], label=label)
        else:
            hint = did_you_mean(name, [*parameters, *compartments])
            raise line.mistake(f"there is no parameter or compartment {quoted(name)}.{hint}")
    return replace(
        model, compartments=tuple(compartments.values()), parameters=tuple(parameters.values())
    )

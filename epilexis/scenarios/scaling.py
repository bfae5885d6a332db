"""The quantities in a scenario that a factor can change, by the names that the tools take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epilexis.inputs.validation import unknown
from epilexis.scenarios.dated import DatedValues, Dose, Factor
from epilexis.scenarios.spec import Spec


def levels(spec: Spec) -> dict[str, float]:
    """Return the largest size of each quantity in use: parameters, matrices, seasons and doses."""
    oldest = spec.header.max_age
    found = {each.name: spec.parameters[each.name].peak(oldest) for each in spec.in_use}
    found |= {name: max(map(max, matrix.values)) for name, matrix in spec.matrices.items()}
    for name, factors in spec.timing.items():
        if yearly := [each for each in factors if not isinstance(each, DatedValues)]:
            found[f"{name}.amplitude"] = max(abs(each.amplitude) for each in yearly)
    for index, dose in enumerate(spec.doses):
        coverage: Any = dose.coverage
        dated = isinstance(coverage, DatedValues)
        found[f"doses.{index}.coverage"] = max(coverage.values) if dated else coverage
    return found


def _scaled_amplitude(entry: Factor, factor: float) -> Factor:
    if isinstance(entry, DatedValues):
        return entry
    return entry.model_copy(update={"amplitude": factor * entry.amplitude})


def _scaled_coverage(dose: Dose, factor: float) -> Dose:
    coverage: Any = dose.coverage
    if isinstance(coverage, DatedValues):
        coverage = coverage.model_copy(update={"values": [factor * v for v in coverage.values]})
    else:
        coverage *= factor
    return dose.model_copy(update={"coverage": coverage})


def scaled_document(spec: Spec, factors: Mapping[str, float]) -> dict[str, Any]:
    """Write the scenario with each named quantity multiplied by its factor. It is not checked."""
    parameters, matrices = dict(spec.parameters), dict(spec.matrices)
    timing, doses = dict(spec.timing), list(spec.doses)
    for name, factor in factors.items():
        factor = float(factor)
        if name in parameters:
            parameters[name] = parameters[name].scaled(factor)
        elif name in matrices:
            matrices[name] = matrices[name].scaled(factor)
        elif name not in levels(spec):
            raise unknown("parameter", name, levels(spec))
        elif name.endswith(".amplitude"):
            timed = name.removesuffix(".amplitude")
            timing[timed] = tuple(_scaled_amplitude(each, factor) for each in timing[timed])
        else:
            index = int(name.split(".")[1])
            doses[index] = _scaled_coverage(doses[index], factor)
    changed = replace(
        spec, parameters=parameters, matrices=matrices, timing=timing, doses=tuple(doses)
    )
    return changed.document()

"""What differs between two scenarios, in words."""

from collections.abc import Iterator
from difflib import SequenceMatcher
from typing import Any

from components.panels import reshaping
from components.panels.controls import STARTS
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Points, Shape
from epilexis.scenarios.spec import Matrix, Spec
from epilexis.text import notation
from solvers.model.declaration import Model

_OF_A_DOSE = "coverage", "every"  # the other keys are in the label of its row


def _curve(shape: Shape | None, other: Shape | None) -> str:
    """The curve, told only as far as it differs from the other."""
    if shape is None:
        return "–"
    own, theirs = shape.model_dump(), other.model_dump() if other else {}
    kind = reshaping.shape_name(shape)
    if kind == "constant":
        return f"{own['level']:.12g}"
    alike = other is not None and reshaping.shape_name(other) == kind
    parts = [] if alike else [reshaping.choices(shape, False)[kind].lower()]
    if isinstance(shape, AgeTimeTable) and own | {"scale": 1} != theirs | {"scale": 1}:
        parts.append(f"{len(shape.times)} years, highest {max(map(max, shape.values)):.6g}")
    if isinstance(shape, Points) and any(own[key] != theirs.get(key) for key in ("ages", "values")):
        parts.append(f"{len(shape.ages)} points, highest {max(shape.values):.6g}")
    parts += [
        f"{key.replace('_', ' ')} {value:.12g}"
        for key, value in own.items()
        if isinstance(value, float) and (not alike or value != theirs[key])
    ]
    return ", ".join(parts)


def _settings(spec: Spec) -> dict[str, Any]:
    header = spec.header
    return {
        "Model": spec.model.title,
        "Demography": spec.demography,
        "Start from": STARTS[spec.origin],
        "Start": f"year {header.start:.12g}",
        "Horizon": f"{header.horizon:.12g} years",
        "Oldest age": f"{header.max_age:.12g} years",
        "Error target": f"{header.tolerance:g}",
    }


def _matrix(matrix: Matrix | None) -> str:
    if matrix is None:
        return "proportionate"
    return f"{len(matrix.ages)} bands, entries summing to {sum(map(sum, matrix.values)):.6g}"


def _entry(entry: Any) -> str:
    """Tell a factor or a dose's coverage by its keys and values."""
    if not isinstance(entry, dict):
        return f"{entry:.12g}" if isinstance(entry, float) else str(entry)
    return ", ".join(f"{key} {_entry(value)}" for key, value in entry.items())


def _dated(spec: Spec) -> dict[str, str]:
    labels, rows = notation.labels(spec), dict[str, list[str]]()
    for name, factors in spec.timing.items():
        rows[f"{labels[name]}, over time"] = [_entry(each.document()) for each in factors]
    for dose in spec.doses:
        rest = {key: value for key, value in dose.document().items() if key in _OF_A_DOSE}
        rows.setdefault(f"Dose of {notation.occasion(dose)}", []).append(_entry(rest))
    return {label: "; ".join(parts) for label, parts in rows.items()}


def _lines(old: Model, new: Model) -> Iterator[tuple[str, str, str]]:
    """Pair the stretches in which two written models' texts differ."""
    for kind, start, end, first, last in SequenceMatcher(None, old.text, new.text).get_opcodes():
        if kind != "equal":
            sides = "; ".join(old.text[start:end]), "; ".join(new.text[first:last])
            yield f"Line {first + 1}", sides[0] or "–", sides[1] or "–"


def changed_curves(pinned: Scenario, current: Scenario) -> dict[str, str]:
    """Labels, by name, of the age curves that both have and that differ."""
    old, new = spec_of(pinned), spec_of(current)
    return {
        each.name: each.label
        for each in new.in_use
        if each.by_age and old.parameters.get(each.name) not in (None, new.parameters[each.name])
    }


def differences(pinned: Scenario, current: Scenario) -> Iterator[tuple[str, str, str]]:
    """Rows of what changed, its pinned value and its current one."""
    old, new = spec_of(pinned), spec_of(current)
    before, after = (_settings(spec) | _dated(spec) for spec in (old, new))
    for key in after | before:
        if before.get(key) != after.get(key):
            yield key, before.get(key, "–"), after.get(key, "–")
    if old.model.written and new.model.written:
        yield from _lines(old.model, new.model)
    labels = notation.labels(old) | notation.labels(new)
    names = dict.fromkeys([*old.parameters, *new.parameters])
    pairs = [(labels[name], old.parameters.get(name), new.parameters.get(name)) for name in names]
    pairs.append(("Infected at the start", old.infected, new.infected))
    pairs.append(("Population at the start", old.population, new.population))
    for label, first, second in pairs:
        if first != second:
            yield label, _curve(first, second), _curve(second, first)
    for name in old.matrices | new.matrices:
        if old.matrices.get(name) != new.matrices.get(name):
            yield labels[name], _matrix(old.matrices.get(name)), _matrix(new.matrices.get(name))

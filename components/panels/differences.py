"""What differs between two scenarios, in words."""

from collections.abc import Iterator
from typing import Any

from components.panels import reshaping
from components.panels.controls import STARTS
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Points, Shape
from epilexis.scenarios.spec import Spec


def _curve(shape: Shape | None, other: Shape | None) -> str:
    """The curve, told only as far as it differs from the other."""
    if shape is None:
        return "–"
    own, theirs = shape.model_dump(), other.model_dump() if other else {}
    kind = reshaping.shape_name(shape)
    if kind == "constant":
        return f"{own['level']:.12g}"
    alike = other is not None and reshaping.shape_name(other) == kind
    parts = [] if alike else [reshaping.SHAPE_LABELS[kind].lower()]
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
        "Horizon": f"{header.horizon:.12g} years",
        "Oldest age": f"{header.max_age:.12g} years",
        "Error target": f"{header.tolerance:g}",
    }


def _mixing(spec: Spec) -> str:
    if spec.mixing is None:
        return "proportionate"
    total = sum(map(sum, spec.mixing.values))
    return f"{len(spec.mixing.ages)} bands, entries summing to {total:.6g}"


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
    before = _settings(old)
    yield from (
        (key, before[key], text) for key, text in _settings(new).items() if text != before[key]
    )
    labels = {each.name: each.label for spec in (old, new) for each in spec.model.parameters}
    pairs = [
        (text, old.parameters.get(key), new.parameters.get(key)) for key, text in labels.items()
    ]
    for label, first, second in [*pairs, ("Infected at the start", old.infected, new.infected)]:
        if first != second:
            yield label, _curve(first, second), _curve(second, first)
    if old.mixing != new.mixing:
        yield "Mixing", _mixing(old), _mixing(new)

"""A built-in model as text that gives the same results, and any model with contact per head."""

from __future__ import annotations

import re
from typing import Any

from epilexis.scenarios.mixing import band_populations, with_matrices
from epilexis.scenarios.spec import PER_PAIR, Spec
from solvers.errors import InputError
from solvers.model import expression
from solvers.model.declaration import BIRTHS, FERTILITY, Force, Model
from solvers.model.parser import parse_model
from solvers.model.syntax import parse_expression, plain


def why_not_written(model: Model) -> str:
    """Say why a model has no text; nothing if it has one."""
    if model.text:
        return ""
    return (
        "This model cannot be written as text, which has no way to follow the time since "
        "infection, or to count people by their contacts."
    )


def _labelled_lines(model: Model) -> list[str]:
    """Add a `label` line for each parameter that the text alone would describe otherwise."""
    bare = parse_model(model.text)
    return list(model.text) + [
        f"label {each.name} : {each.label} [{each.unit}]"
        for each in model.parameters
        if (each.label, each.unit) != ((guess := bare.parameter(each.name)).label, guess.unit)
    ]


def _demography(spec: Spec) -> dict[str, Any]:
    """Give the parameters by which a written model has a paper's births."""
    system = spec.unmixed_system
    changed = {
        "demography": "stationary" if system.births.fixed else "free",
        BIRTHS: system.birth_level if BIRTHS not in spec.parameters else None,
    }
    # Under fixed births fertility only weights the parents, so its level does not matter.
    if system.births.rescaled and not system.births.fixed:
        changed[FERTILITY] = spec.parameters[FERTILITY].scaled(system.fertility_factor).document()
    return {name: value for name, value in changed.items() if value is not None}


def _per_pair_matrices(spec: Spec) -> dict[str, Any]:
    """Divide daily contacts by the people of each band, as a built-in model does by itself."""
    mixings = with_matrices(spec.unmixed_system, spec).mixings
    return {
        name: {"ages": matrix.ages, "values": mixings[name].matrix.tolist()}
        for name, matrix in spec.matrices.items()
    }


def _divided_by_everyone(line: str, factor: float) -> str:
    code, mark, comment = line.partition("#")
    parts = re.fullmatch(r"(.*?=\s*)(.*?)((?:\s+by\s+\S+)?\s*)", code)
    assert parts, "the parser has read this line as a force"
    head, formula, tail = parts.groups()
    tree = parse_expression(plain(formula))
    if isinstance(tree, expression.Operation) and tree.operator in "+-":
        formula = f"({formula})"
    scale = "" if factor == 1 else f"{factor:.12g} * "
    return f"{head}{scale}{formula} / N{tail}{mark}{comment}"


def _scales_only(model: Model, name: str, forces: list[Force]) -> bool:
    """Tell whether the parameter multiplies these forces, once, and enters nothing else."""
    weights = [source.weight for force in forces for source in force.sources]
    uses = sum(list(expression.names(tree)).count(name) for _, tree in model.expressions())
    return uses == len(weights) and all((name, 1) in expression.factors(w) for w in weights)


def _make_per_head(spec: Spec, lines: list[str], parameters: dict[str, Any]) -> None:
    """Divide each force by N, and multiply it by the disease-free population."""
    model, per_pair = spec.model, [each for each in spec.model.forces if not each.per_head]
    # Daily contacts are per head already.
    daily = {name for name, each in spec.matrices.items() if each.unit == "contacts_per_day"}
    raised = [force for force in per_pair if force.matrix not in daily]
    people = float(band_populations(spec.unmixed_system, [0.0])[0]) if raised else 1.0
    if raised and _scales_only(model, name := model.transmission, raised):
        parameters[name] = spec.parameters[name].scaled(people).document()
        lines[:] = [line.replace(f"[{PER_PAIR}]", "[per year]") for line in lines]
        people = 1.0
    for force in per_pair:
        factor = people if force in raised else 1.0
        lines[force.line - 1] = _divided_by_everyone(lines[force.line - 1], factor)


def written_document(spec: Spec, per_head: bool) -> dict[str, Any]:
    """Write the scenario with its model as text."""
    model, document = spec.model, spec.document()
    if reason := why_not_written(model):
        raise InputError(reason, "model")
    lines, parameters = list(model.text), document["parameters"]
    if not model.written:
        lines = _labelled_lines(model)
        parameters |= _demography(spec) | ({} if per_head else _per_pair_matrices(spec))
    if per_head:
        _make_per_head(spec, lines, parameters)
    return {**document, "format": 2, "model": lines}

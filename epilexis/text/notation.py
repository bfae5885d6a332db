"""The symbols by which the equations, the diagram and the tools call a model's quantities."""

from collections import Counter

from epilexis.scenarios.dated import Dose, RoutineEntry
from epilexis.scenarios.spec import Spec
from solvers.model.declaration import Flow, Model, Parameter
from solvers.model.expression import Expression, Operation, combine


def symbols(model: Model) -> dict[str, str]:
    """Give each parameter and force its symbol, or its name where that would be ambiguous."""
    forces = [each.name for each in model.forces]
    usual = {each.name: each.symbol for each in model.parameters}
    if not model.written:
        return usual | {name: "λ" if len(forces) == 1 else name for name in forces}
    taken = {*usual, *forces, *model.names, *model.matrices}
    own = {name: name if symbol in taken else symbol for name, symbol in usual.items()}
    return own | {name: name for name in forces}


def caption(parameter: Parameter) -> str:
    """Join the label and the symbol, unless the symbol would only repeat it."""
    repeats = parameter.symbol.replace("_", " ").strip().lower() == parameter.label.lower()
    return parameter.label if repeats else f"{parameter.label} {parameter.symbol}".strip()


def labels(spec: Spec) -> dict[str, str]:
    """Label every quantity that a tool can scale, each differently from the others."""
    found = {each.name: each.label for each in spec.model.parameters}
    found |= {name: name.replace("_", " ").capitalize() for name in spec.matrices}
    uses = Counter(found.values())
    found = {name: f"{text} ({name})" if uses[text] > 1 else text for name, text in found.items()}
    found |= {f"{name}.amplitude": f"{found[name]}, amplitude" for name in spec.timing}
    for index, dose in enumerate(spec.doses):
        found[f"doses.{index}.coverage"] = f"Coverage of {occasion(dose)}"
    return found


def occasion(dose: Dose) -> str:
    if isinstance(dose, RoutineEntry):
        return f"{dose.dose} at age {dose.age:g}"
    return f"{dose.dose} in year {dose.time:g}, ages {dose.ages[0]:g} to {dose.ages[1]:g}"


def total(parts: list[Expression]) -> Expression:
    result, *others = parts
    for part in others:
        result = Operation("+", result, part)
    return result


def rate(flow: Flow) -> Expression:
    """Put a flow's terms together again, with its forces as names."""
    return total([combine("*", term.coefficient, term.force or 1.0) for term in flow.terms])

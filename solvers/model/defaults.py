"""What a written model gets without asking: demography, thresholds, labels and sliders."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from solvers.model import declaration, expression
from solvers.model.declaration import (
    Births,
    Count,
    Flow,
    Force,
    Model,
    Parameter,
    Statement,
    Threshold,
)
from solvers.model.expression import Expression, Operation

MORTALITY = Parameter(
    declaration.MORTALITY, "μ", "Mortality", slider=(1e-3, 0.5), meaning="life_expectancy"
)
BIRTHS = Parameter(declaration.BIRTHS, "B", "Births", "per year", "people", False, (10.0, 1e8))
FERTILITY = Parameter(
    declaration.FERTILITY, "f", "Fertility", slider=(1e-3, 0.5), meaning="children", optional=True
)
MIGRATION = Parameter(
    declaration.MIGRATION, "m", "Net migration", slider=(-0.05, 0.05), optional=True, signed=True
)
GROWTH = Parameter(
    declaration.GROWTH,
    "r",
    "Population growth",
    by_age=False,
    slider=(-0.02, 0.05),
    only_in="growing",
    signed=True,
)
REPORTING = Parameter(
    declaration.REPORTING,
    declaration.REPORTING,
    "Share of cases reported",
    "share",
    "share",
    by_age=False,
    slider=(0.0, 1.0),
    optional=True,
)
STANDARD = {
    each.name: each for each in (MORTALITY, BIRTHS, FERTILITY, GROWTH, MIGRATION, REPORTING)
}
STANDARD_ROLES = {**dict.fromkeys(STANDARD, "parameter"), declaration.MIXING: "matrix"}

DEMOGRAPHIES = {
    "stationary": Births(fixed=True),
    "growing": Births(fixed=True, growing=True),
    "free": Births(fixed=False),
}

R0 = Threshold("R0", "R₀", "Basic reproduction number", "epidemic", unvaccinated=True)
RV = Threshold("Rv", "Rν", "Reproduction number under vaccination", "epidemic")
Q = Threshold("vertical_reproduction", "Q", "Infected births per infected newborn", "vertical")

# Only letters that mean the same throughout the field.
_USUAL_LABELS = {"S": "Susceptible", "E": "Exposed", "I": "Infectious", "R": "Recovered"}


def compartment_label(name: str) -> str:
    return _USUAL_LABELS.get(name, name)


def parameters(used: Sequence[str]) -> tuple[Parameter, ...]:
    """Declare the parameters that the text uses, and then those of demography."""
    own = [
        Parameter(name, name, name.replace("_", " ").strip().capitalize() or name, "", "weight")
        for name in used
        if name not in STANDARD
    ]
    standard = {
        name: replace(each, optional=False, only_in="") if name in used else each
        for name, each in STANDARD.items()
    }
    if REPORTING.name in used:  # it weights a count, as any parameter can
        standard[REPORTING.name] = replace(standard[REPORTING.name], by_age=True)
    return (*own, *standard.values())


class _Uses:
    """Where each name stands in a model's expressions."""

    def __init__(self, model: Model) -> None:
        self.holding: dict[str, list[tuple[Statement, Expression]]] = defaultdict(list)
        self.complemented: set[Expression] = set()  # what is taken from 1
        for statement, tree in model.expressions():
            for name in set(expression.names(tree)):
                self.holding[name].append((statement, tree))
            self.complemented.update(
                each.right for each in expression.operations(tree) if _is_complement(each)
            )


def _is_complement(operation: Operation) -> bool:
    return operation.operator == "-" and operation.left == 1.0


def _described(parameter: Parameter, all_uses: _Uses) -> Parameter:
    """Choose a parameter's unit and slider from the way in which the model uses it."""
    name = parameter.name
    uses = all_uses.holding[name]
    alone = [statement for statement, tree in uses if tree == name]
    is_share = any(not isinstance(each, Flow | Force | Count) for each in alone)
    if is_share or name in all_uses.complemented:
        return replace(parameter, unit="share", kind="share", slider=(0.0, 1.0))
    if any(isinstance(each, Flow) and each.source is None for each in alone):
        return replace(parameter, unit="per year of age, yearly", kind="people", slider=(1.0, 1e5))
    if any(isinstance(each, Flow) and (None, name) in each.terms for each in alone):
        rate = replace(parameter, unit="per year", kind="rate")
        if name == declaration.VACCINATION:
            return replace(rate, slider=(1e-2, 30.0), meaning="coverage")
        return replace(rate, meaning="duration", duration="wait")
    if any(isinstance(each, Force) and not each.per_head for each, _ in uses):
        return replace(parameter, slider=(1e-8, 1.0))
    if any(isinstance(each, Force) for each, _ in uses):  # measles needs over 1,000 a year
        return replace(parameter, slider=(1e-3, 1e4))
    return replace(parameter, slider=(1e-3, 1e3))


def _factor_counts(trees: Sequence[Expression]) -> Counter[str]:
    """Count, for each name, the expressions that it is a factor of."""
    return Counter(
        name
        for tree in trees
        for name in {part for part, power in expression.factors(tree) if power > 0}
        if isinstance(name, str)
    )


def _transmission(model: Model, all_uses: _Uses) -> str:
    """Pick the parameter that best stands for the level of transmission.

    That is a factor of as many forces' sources as possible, which is used as little as possible
    elsewhere. Failing that, it is a factor of a flow that a force drives.
    """
    weights = [source.weight for force in model.forces for source in force.sources]
    exposures = [term.coefficient for flow in model.flows for term in flow.terms if term.force]
    of_weights, of_exposures = _factor_counts(weights), _factor_counts(exposures)

    def merit(name: str) -> tuple[bool, bool, int]:
        uses = len(all_uses.holding[name])
        in_weights, in_exposures = of_weights[name], of_exposures[name]
        everywhere = in_weights == len(weights) or in_exposures == len(exposures)
        only_there = uses in (in_weights, in_exposures)
        return only_there, everywhere, in_weights

    candidates = [each.name for each in model.parameters if each.name not in STANDARD]
    candidates = [name for name in candidates if of_weights[name] or of_exposures[name]]
    return max(candidates, key=merit, default="")


def completed(model: Model) -> Model:
    """Give a freshly parsed model its thresholds, its sliders and its level of transmission."""
    inherited = any(model.compartment(each.child).infected for each in model.born)
    uses = _Uses(model)
    return replace(
        model,
        parameters=tuple(
            each if each.name in STANDARD else _described(each, uses) for each in model.parameters
        ),
        thresholds=(*[RV] * model.vaccinates, R0, *[Q] * inherited),
        transmission=_transmission(model, uses),
    )

"""What a written model gets without asking: demography, thresholds, labels and sliders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from solvers.model import declaration, expression
from solvers.model.declaration import Births, Count, Flow, Force, Model, Parameter, Threshold

MORTALITY = Parameter(
    declaration.MORTALITY, "μ", "Mortality", slider=(1e-3, 0.5), meaning="life_expectancy"
)
BIRTHS = Parameter(declaration.BIRTHS, "B", "Births", "per year", "people", False, (10.0, 1e7))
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
    standard = [
        replace(each, optional=False, only_in="") if name in used else each
        for name, each in STANDARD.items()
    ]
    return (*own, *standard)


def _described(parameter: Parameter, model: Model) -> Parameter:
    """Choose a parameter's unit and slider from the way in which the model uses it."""
    name = parameter.name
    uses = [use for use in model.expressions() if name in expression.names(use[1])]
    alone = [statement for statement, tree in uses if tree == name]
    complement = expression.Operation("-", 1.0, name)
    if any(not isinstance(each, Flow | Force | Count) for each in alone) or any(
        complement in expression.operations(tree) for _, tree in uses
    ):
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
    return replace(parameter, slider=(1e-3, 1e3))


def _transmission(model: Model) -> str:
    """Pick the parameter that best stands for the level of transmission.

    That is a factor of as many forces' sources as possible, which is used as little as possible
    elsewhere. Failing that, it is a factor of a flow that a force drives.
    """
    weights = [source.weight for force in model.forces for source in force.sources]
    exposures = [term.coefficient for flow in model.flows for term in flow.terms if term.force]

    def factor_of(name: str, trees: Sequence[expression.Expression]) -> int:
        return sum((name, 1) in expression.factors(tree) for tree in trees)

    def merit(name: str) -> tuple[bool, bool, int]:
        uses = sum(name in expression.names(tree) for _, tree in model.expressions())
        in_weights, in_exposures = factor_of(name, weights), factor_of(name, exposures)
        everywhere = in_weights == len(weights) or in_exposures == len(exposures)
        only_there = uses in (in_weights, in_exposures)
        return only_there, everywhere, in_weights

    candidates = [each.name for each in model.parameters if each.name not in STANDARD]
    candidates = [name for name in candidates if factor_of(name, weights + exposures)]
    return max(candidates, key=merit, default="")


def completed(model: Model) -> Model:
    """Give a freshly parsed model its thresholds, its sliders and its level of transmission."""
    inherited = any(model.compartment(each.child).infected for each in model.born)
    return replace(
        model,
        parameters=tuple(
            each if each.name in STANDARD else _described(each, model) for each in model.parameters
        ),
        thresholds=(*[RV] * model.vaccinates, R0, *[Q] * inherited),
        transmission=_transmission(model),
    )

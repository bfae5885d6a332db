"""Putting data into a scenario, and saying what that did to its population and its R0."""

from collections.abc import Mapping
from typing import Any

from epilexis.data.edits.changes import Applied, credited, with_r0_of
from epilexis.data.edits.leftovers import leftover_notes
from epilexis.data.edits.mixing import reciprocity_note
from epilexis.data.edits.population import without_real_population
from epilexis.data.lifetable import FEMALE_SHARE
from epilexis.inputs.validation import unknown
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.linear.reproduction import growth_rate
from solvers.model.declaration import MIXING, Model
from solvers.numerics.quadrature import Grid

ANY_CURVE = "curve"  # the name of one that was read without saying what it is of


def _fertility_for_total(scenario: Scenario, total: float) -> Any:
    shape = spec_of(scenario).parameters.get("fertility")
    grid = Grid.covering([shape.curve()], scenario.max_age) if shape else None
    children = grid.integral(shape.curve()(grid.ages)) if shape and grid else 0.0
    if not (shape and children):
        raise InputError("a total alone needs a scenario that already has fertility by age")
    return shape.scaled(total * FEMALE_SHARE / children).document()


def _demography_notes(scenario: Scenario) -> list[str]:
    system = system_of(scenario)
    if "fertility" not in system.curves or (system.births.fixed and not system.births.rescaled):
        if system.births.growing or system.steady_pyramid:
            return ["Births do not follow these rates: they stay as the scenario gives them."]
        return ["This model holds births constant: its population is stationary."]
    if system.births.rescaled:
        children = 1 / system.fertility_factor
        trend = "growing" if children > 1 else "shrinking"
        return [
            f"Each person has {children:.3g} children, but the model is stationary: the {trend} "
            f"population was rescaled, by multiplying fertility by {1 / children:.3g}."
        ]
    if system.recruits and system.net_reproduction >= 1:
        raise InputError(
            f"with these rates each person has {system.net_reproduction:.3g} children, and the "
            f"{system.model.name} model, which also has recruits, has no disease-free state "
            "where the population grows. Use the mortality alone, or another model"
        )
    rate = growth_rate(system)
    note = f"Each person has {system.net_reproduction:.3g} children"
    if rate is not None and system.scale_free:
        note += f": without the disease the population changes by {rate:+.2%} a year"
    return [f"{note}."]


def matrix_named(model: Model, to: str | None) -> str:
    """Find the matrix that is meant, which needs no name where the model leaves no doubt."""
    if to is not None and to not in model.matrices:
        raise unknown("matrix", to, model.matrices, "to")
    if to is None and model.matrices[1:] and MIXING not in model.matrices:
        names = " or ".join(model.matrices)
        raise InputError(f"must say which of the model's matrices this is: {names}", "to")
    return to or (MIXING if MIXING in model.matrices else model.matrices[0])


def _renamed(parameters: Mapping[str, Any], to: str | None, model: Model) -> dict[str, Any]:
    """Give a matrix or a curve the name that it has in this model."""
    if MIXING in parameters:
        return {matrix_named(model, to): parameters[MIXING]}
    if ANY_CURVE in parameters:
        curves = [each.name for each in model.parameters if each.by_age]
        if to is None:
            raise InputError(f"must say which curve this is: one of {', '.join(curves)}", "to")
        if to not in curves:
            raise unknown("curve", to, curves, "to")
        return {to: parameters[ANY_CURVE]}
    if to is not None:
        raise InputError("applies only to a matrix, a curve, a factor or coverage", "to")
    return dict(parameters)


def applied(
    scenario: Scenario,
    parameters: Mapping[str, Any],
    summary: Mapping[str, Any],
    source: str,
    keep_r0: bool,
    to: str | None = None,
) -> Applied:
    """Put a dataset's parameters into a scenario, credited to `source`. `to` renames a lone one."""
    model = spec_of(scenario).model
    parameters = _renamed(parameters, to, model)
    if not parameters:
        parameters["fertility"] = _fertility_for_total(scenario, summary["total_fertility"])
    before, dropped = scenario, list[str]()
    if {"mortality", "fertility"} <= set(parameters):  # a whole other population
        scenario, dropped = without_real_population(scenario)
    if "mortality" in parameters and not model.has("fertility"):
        parameters.pop("fertility", None)
    curves = [each.name for each in model.parameters if each.by_age]
    for name in parameters:
        if name == "fertility" and name not in curves:
            raise InputError(f"the {model.name} model has constant births, and no fertility")
        if name not in (*curves, *model.matrices):
            raise unknown(f"curve of the {model.name} model", name, curves)
    matrices = [name for name in model.matrices if name in parameters]
    daily = [name for name in matrices if parameters[name].get("unit") == "contacts_per_day"]
    per_pair = model.written and any(f.matrix in daily and not f.per_head for f in model.forces)
    if per_pair:
        before, scenario = (each.as_written(per_head=True) for each in (before, scenario))
    changed = credited(scenario.with_parameters(**parameters), parameters, source)
    notes = _demography_notes(changed) if {"mortality", "fertility"} & set(parameters) else []
    system = system_of(changed)
    if "mortality" in parameters and "life_expectancy" in summary:
        lived, whole = system.grid.integral(system.survival), summary["life_expectancy"]
        if whole - lived > 0.1:
            notes.append(
                f"Lives end at the scenario's maximum age, {scenario.max_age:g}, which cuts "
                f"life expectancy to {lived:.1f} years."
            )
    if per_pair:
        notes.append("Contact is now per head (/ N), as daily contacts need.")
    notes += [reciprocity_note(changed, name) for name in matrices]
    # A curve of the disease itself is meant to move R0.
    holds = keep_r0 and set(parameters) <= {"mortality", "fertility", *matrices}
    changed, note = with_r0_of(before, changed, holds)
    return Applied(changed, [*dropped, *notes, *leftover_notes(changed, parameters, source), note])

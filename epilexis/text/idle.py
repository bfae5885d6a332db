"""Which parameters cannot move the result while the others keep their values, and why.

The rules read only the declaration and the values. Where they cannot be sure, they say nothing.
"""

from __future__ import annotations

from collections.abc import Iterator

from epilexis.scenarios.spec import Spec
from solvers.model import expression
from solvers.model.declaration import (
    FERTILITY,
    REPORTING,
    Born,
    Count,
    DoseEffect,
    Flow,
    Force,
    Statement,
)
from solvers.model.defaults import STANDARD
from solvers.model.expression import Expression, Operation
from solvers.model.system import System
from solvers.numerics.lazy import cached_property


class _Activity:
    """What happens at all in a system, at any age and on any date."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.model

    def is_zero(self, tree: Expression) -> bool:
        changing = any(name in self.system.variations for name in expression.names(tree))
        return not (changing or self.system.is_used(tree))

    @cached_property
    def given_doses(self) -> set[str]:
        system, span = self.system, (self.system.start, float("inf"))
        routine = {each.name for each in system.routine_doses if each.coverage.extremes(*span)[1]}
        return routine | {each.name for each in system.campaigns if each.coverage}

    @cached_property
    def occupied(self) -> set[str | None]:
        """The compartments that anyone can be in. None is the world outside."""
        model = self.model
        moves = [(each.tally_of, each.name) for each in model.compartments if each.tally_of]
        flows = [f for f in model.flows if not all(self.is_zero(t.coefficient) for t in f.terms)]
        doses = [each for each in model.dose_effects if each.name in self.given_doses]
        links = [*moves, *((each.source, each.target) for each in flows)]
        links += [(each.source, each.target) for each in doses if not self.is_zero(each.take)]
        found = {None, model.names[0], *model.seeded}
        found |= {each.child for each in model.born if not self.is_zero(each.share)}
        while more := {target for source, target in links if source in found} - found:
            found |= more
        return found

    def cancelled(self, tree: Expression, name: str) -> Expression | None:
        """Find what is zero and multiplies the name wherever it stands in the tree."""
        if not isinstance(tree, Operation):
            return None
        holding = [side for side in (tree.left, tree.right) if name in expression.names(side)]
        other = tree.right if tree.left in holding else tree.left
        multiplies = tree.operator == "*" or (tree.operator == "/" and other is tree.left)
        if multiplies and len(holding) == 1 and self.is_zero(other):
            return other
        zeros = [self.cancelled(side, name) for side in holding]
        return None if None in zeros else zeros[0]

    def _zero_in_words(self, zero: Expression) -> str:
        parts = (part for part, power in expression.factors(zero) if power > 0)
        zero = next(filter(self.is_zero, parts), zero)
        if isinstance(zero, str):
            return f"{self.model.parameter(zero).label.lower()} is 0"
        return f"{expression.to_text(zero)} is 0"

    def _people_in(self, statement: Statement, tree: Expression) -> list[str | None]:
        if isinstance(statement, Force):
            return [each.compartment for each in statement.sources if each.weight == tree] or [None]
        if isinstance(statement, Born):  # Q counts the children of a parent who may not exist
            return [None]
        return [statement.source if isinstance(statement, Flow | DoseEffect | Count) else None]

    def obstacles(self, name: str) -> Iterator[str]:
        """Say for each use of a parameter why it does nothing; an empty text if it acts."""
        for statement, tree in self.model.expressions():
            if name not in expression.names(tree):
                continue
            people = self._people_in(statement, tree)
            if isinstance(statement, DoseEffect) and statement.name not in self.given_doses:
                yield f"nobody gets the dose “{statement.name}”"
            elif not self.occupied.intersection(people):
                yield f"nobody enters “{self.model.compartment(str(people[0])).label}”"
            elif (zero := self.cancelled(tree, name)) is not None:
                yield self._zero_in_words(zero)
            else:
                yield ""


def _of_fertility(activity: _Activity) -> str:
    births, model = activity.system.births, activity.model
    if not (births.fixed or births.rescaled):
        return ""
    cause = "Births are fixed" if births.fixed else "It is rescaled to keep the population steady"
    # Under fixed births it only says which parents the children are born to.
    matters = not births.fixed or any(not activity.is_zero(each.share) for each in model.born)
    effect = "only its shape by age matters" if matters else "it changes nothing"
    free = [name for name, each in model.demographies.items() if not (each.fixed or each.rescaled)]
    way_out = f" Under Demography, {free[0].capitalize()} lets it set the births." if free else ""
    return f"{cause}, so {effect}.{way_out}"


def reasons(system: System) -> dict[str, str]:
    """Say, by name, why scaling a parameter would change nothing."""
    activity, found = _Activity(system), {}
    for name in (each.name for each in system.model.parameters if each.name in system.curves):
        obstacles = list(dict.fromkeys(activity.obstacles(name)))
        if not all(obstacles):
            continue
        if name == FERTILITY:
            found[name] = _of_fertility(activity)
        elif name == REPORTING and not obstacles:
            found[name] = "Only a fit to case reports uses it."
        elif obstacles and name not in STANDARD:
            found[name] = f"No effect while {' and '.join(obstacles)}."
    return {name: reason for name, reason in found.items() if reason}


def of_start(spec: Spec) -> str:
    """Say why nothing will happen in the run, if it starts at rest and nothing disturbs it."""
    system = spec.unmixed_system
    if spec.infected.peak(system.max_age) or system.imports:
        return ""
    if spec.origin == "disease_free":
        return "Nobody is infected, so no epidemic starts. Infect some at the start."
    vaccinating = spec.origin == "endemic_unvaccinated" and system.unvaccinated() is not system
    if vaccinating or system.changes or spec.population or system.growth or not system.births.fixed:
        return ""
    return "Nothing disturbs an endemic state, so a run from it is flat. Infect some at the start."

"""What new data leaves in place that one might expect it to replace."""

from collections.abc import Collection

import numpy as np

from epilexis.data.edits.changes import POPULATION, credit_of
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Constant
from solvers.model import expression
from solvers.model.declaration import FERTILITY, MORTALITY, Parameter
from solvers.model.defaults import STANDARD


def age_weights(scenario: Scenario, matrix: str) -> list[Parameter]:
    """List the parameters that weight, by age, the forces that pass through this matrix."""
    spec = spec_of(scenario)
    forces = {each.name: each for each in spec.model.forces if each.matrix == matrix}
    weights = [source.weight for force in forces.values() for source in force.sources]
    terms = (term for flow in spec.model.flows for term in flow.terms)
    weights += [term.coefficient for term in terms if term.force in forces]
    used = {name for weight in weights for name in expression.names(weight)} - set(STANDARD)
    system = spec.unmixed_system
    return [
        each
        for each in spec.in_use
        if each.name in used and not isinstance(spec.parameters[each.name], Constant)
        if np.ptp(system.curve(each.name)(system.grid.ages))
    ]


def age_weights_note(scenario: Scenario, matrix: str) -> str:
    """Warn that mixing by age may be counted twice; nothing if it cannot be."""
    labels = [each.label.lower() for each in age_weights(scenario, matrix)]
    if not labels:
        return ""
    verb = "vary" if labels[1:] else "varies"
    return (
        f"{' and '.join(labels).capitalize()} still {verb} with age, on top of the matrix. If "
        "that stood for who meets whom, it now counts twice: make it the same at every age."
    )


def _place(source: str) -> str:
    return source.split(",")[0].split(" from ")[0]


def leftover_notes(scenario: Scenario, changed: Collection[str], source: str) -> list[str]:
    """Say what still bears on the parameters that `source` has just given a scenario."""
    spec = spec_of(scenario)
    notes = [age_weights_note(scenario, name) for name in spec.matrices if name in changed]
    notes += [
        f"The scenario's factor over time on {name} still applies."
        for name in changed
        if name in spec.timing
    ]
    if {MORTALITY, FERTILITY} & set(changed):
        if spec.population and (credit := credit_of(scenario, POPULATION)) != source:
            whose = credit.split(",")[0] or "the scenario"
            notes.append(f"The starting pyramid, births and any migration stay those of {whose}.")
        for name in spec.matrices:
            if name not in changed and _place(credit := credit_of(scenario, name)) != _place(
                source
            ):
                notes.append(f"The matrix {name} is still {credit or 'the scenario’s own'}.")
    return [note for note in notes if note]

"""Edits that need lines in the model's text: a dose, its efficacy, deaths and imported cases."""

from collections.abc import Iterable, Sequence
from itertools import count

from epilexis.data.edits.changes import Applied
from epilexis.scenarios.dated import RoutineEntry
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Constant
from epilexis.tools.counting import CASES, counting_cases
from solvers.errors import InputError
from solvers.model.declaration import Count, DoseEffect, Model
from solvers.model.expression import Expression, names
from solvers.model.syntax import without_comment

DEATHS, IMPORTED = "deaths", "imported_cases"
FIRST_EFFICACY = 0.9


class _Text:
    """A scenario whose model's lines are being changed."""

    def __init__(self, scenario: Scenario) -> None:
        self.notes = []
        if not spec_of(scenario).model.written:
            self.notes.append("The model is now a written copy, without the paper's theorems.")
            scenario = scenario.as_written()
        self.model, self.document = spec_of(scenario).model, scenario.to_dict()
        self.lines: list[str] = self.document["model"]

    def unused(self, stem: str) -> str:
        model = self.model
        taken = {*model.names, *model.doses, *model.outcomes, *model.matrices}
        taken |= {each.name for each in model.parameters} | {each.name for each in model.forces}
        return next(name for k in count(1) if (name := stem + f"_{k}" * (k > 1)) not in taken)

    def add_parameter(self, stem: str, label: str, value: float, unit: str = "share") -> str:
        """Add a parameter, and return its name."""
        name = self.unused(stem)
        self.document["parameters"][name] = value
        self.lines.append(f"label {name} : {label} [{unit}]")
        return name

    def add(self, lines: Iterable[str]) -> None:
        """Put lines before the closing labels."""
        last = max(at for at, line in enumerate(self.lines) if not line.startswith("label "))
        self.lines[last + 1 : last + 1] = lines

    def applied(self, *notes: str) -> Applied:
        return Applied(Scenario(self.document), [*notes, *self.notes])


def _sole_parameter(model: Model, weights: Sequence[Expression]) -> str | None:
    """Find the parameter that is each of these weights, and enters nothing else."""
    name = weights[0]
    if not isinstance(name, str) or set(weights) != {name}:
        return None
    uses = sum(name in names(tree) for _, tree in model.expressions())
    return name if uses == len(weights) else None


def _with_constant(scenario: Scenario, name: str, value: float) -> Applied:
    spec = spec_of(scenario)
    label = spec.model.parameter(name).label
    flattened = not isinstance(spec.parameters[name], Constant)
    notes = [f"{label} is now the same at every age."] * flattened
    return Applied(scenario.with_parameters(**{name: value}), notes)


def with_a_dose(scenario: Scenario) -> Applied:
    """Give a model without a dose one that moves the susceptible to a new compartment, for life."""
    text = _Text(scenario)
    protected, dose = text.unused("V"), text.unused("vaccine")
    efficacy = text.add_parameter("efficacy", "Vaccine efficacy", FIRST_EFFICACY)
    sources = dict.fromkeys(seed.source for seed in text.model.seeds)
    lines = [f"dose {dose} {source} -> {protected} : {efficacy}" for source in sources]
    text.add([f"compartments {protected}", *lines])
    text.lines.append(f"label {protected} : Vaccinated")
    return text.applied(f"The model has a new line, “{lines[0]}”. Protection lasts for life.")


def effects_of(model: Model, dose: str) -> list[DoseEffect]:
    return [each for each in model.dose_effects if each.name == dose]


def with_efficacy(scenario: Scenario, index: int, share: float) -> Applied:
    """Set the efficacy of one entry of `doses`. If others share its dose, it gets its own."""
    spec = spec_of(scenario)
    entry = spec.doses[index]
    takes = [each.take for each in effects_of(spec.model, entry.dose)]
    if len(set(takes)) > 1:
        raise InputError(f"differs between the lines of {entry.dose}. Change those under Model")
    shared = sum(each.dose == entry.dose for each in spec.doses) > 1
    if not shared and (name := _sole_parameter(spec.model, takes)):
        return _with_constant(scenario, name, share)
    text, dose = _Text(scenario), entry.dose
    effects = effects_of(text.model, dose)
    # A parameter that the old lines alone used must keep a use, so then they stay too.
    if own := shared or not isinstance(takes[0], float):
        dose = text.unused("routine" if isinstance(entry, RoutineEntry) else "campaign")
        text.document["doses"][index]["dose"] = dose
    name = text.add_parameter(f"{dose}_efficacy", f"Efficacy of {dose}", share)
    lines = [f"dose {dose} {each.source} -> {each.target} : {name}" for each in effects]
    if own:
        text.add(lines)
        return text.applied(f"This entry now gives a dose of its own, {dose}, at that efficacy.")
    for effect, line in zip(effects, lines, strict=True):
        text.lines[effect.line - 1] = line
    return text.applied()


def deaths_of(model: Model) -> list[Count]:
    return [each for each in model.counts if each.name == DEATHS]


def fatality_of(model: Model) -> str | None:
    """Find the parameter that alone weights the count of deaths, if there is one."""
    weights = [each.weight for each in deaths_of(model)]
    return _sole_parameter(model, weights) if weights else None


def _weight_text(lines: Sequence[str], counted: Count) -> str:
    return without_comment(lines[counted.line - 1]).partition(":")[2].strip()


def with_fatality(scenario: Scenario, share: float) -> Applied:
    """Count this share of cases as deaths."""
    if name := fatality_of(spec_of(scenario).model):
        return _with_constant(scenario, name, share)
    text = _Text(scenario)
    name = text.add_parameter("fatality", "Deaths per case", share)
    lines = [
        f"count {DEATHS} {each.source or ''} -> {each.target or ''} : "
        + (name if each.weight == 1.0 else f"({_weight_text(text.lines, each)}) * {name}")
        for each in counting_cases(text.model).counts
        if each.name == CASES
    ]
    text.add(lines)
    return text.applied("Deaths are counted, but take nobody out of the population.")


def counting_fatal_flows(scenario: Scenario) -> Applied:
    """Count the model's own flows to death."""
    text = _Text(scenario)
    sources = dict.fromkeys(flow.source for flow in text.model.flows if flow.target is None)
    text.add([f"count {DEATHS} {source} ->" for source in sources])
    return text.applied("Deaths are the model's own, on top of mortality.")


def with_imported(scenario: Scenario, cases: float) -> Applied:
    """Let so many infected people arrive each year, evenly over all ages."""
    if spec_of(scenario).model.has(IMPORTED):
        return _with_constant(scenario, IMPORTED, cases)
    text = _Text(scenario)
    name = text.add_parameter(IMPORTED, "Imported cases", cases, "a year")
    spread = scenario.max_age * len(text.model.seeded)
    text.add([f"-> {each} : {name} / {spread:g}" for each in text.model.seeded])
    return text.applied("Imported cases arrive evenly over all ages.")

"""From a model's text to its declaration. The text is parsed, never executed."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

from solvers.errors import ModelError
from solvers.model import defaults, expression, limits, syntax
from solvers.model.declaration import (
    MIXING,
    Born,
    Compartment,
    Count,
    DoseEffect,
    Flow,
    Force,
    Model,
    Seed,
    Source,
    Term,
)
from solvers.model.expression import Expression, NotLinear
from solvers.model.labels import labelled
from solvers.model.lines import FLOW, FORMS, Line, split_text, statements
from solvers.model.syntax import checked_name, did_you_mean, quoted

EVERYONE = "N"
_EVERYWHERE = {EVERYONE: "everyone alive", "t": "the date", "demography": "the kind of births"}
# Results hold `t` and `edges` beside the names of compartments and outcomes.
_IN_RESULTS = {**_EVERYWHERE, "edges": "the age bands in results"}
_RESERVED = {
    "compartment": {**_IN_RESULTS, "born": "the lines on newborns"},
    "outcome": _IN_RESULTS,
}


def _check_not_reserved(name: str, role: str, line: Line) -> None:
    meaning = _RESERVED.get(role, _EVERYWHERE).get(checked_name(name, line.number))
    standard = defaults.STANDARD_ROLES.get(name, role)
    if standard != role and role != "outcome":
        meaning = f"a {standard} that every model can have"
    if meaning:
        advice = f"Call the {role} otherwise"
        if (name, role) == ("t", "parameter"):
            advice = "To change a parameter with the date, give it a factor under 'timing'"
        raise line.mistake(f"the name {quoted(name)} is reserved for {meaning}. {advice}")


class _Parser:
    """Reads the lines kind by kind, so that their order in the text does not matter."""

    def __init__(self, text: Sequence[str]) -> None:
        self.lines = statements(text)
        self.roles: dict[str, str] = {}  # what each name stands for
        self.compartments: dict[str, Compartment] = {}

    def of_kind(self, kind: str, most: int = limits.MAX_LINES) -> list[Line]:
        lines = [line for line in self.lines if line.kind == kind]
        if len(lines) > most:
            raise lines[most].mistake(f"a model may have {most} {kind}s at most")
        return lines

    def check_distinct(self, kind: str, part: str, most: int, limit: str) -> None:
        """Refuse the first line of this kind that brings one value of `part` too many."""
        seen = set()
        for line in self.of_kind(kind):
            seen.add(line.parts[part])
            if len(seen) > most:
                raise line.mistake(limit.format(most))

    def named(self, role: str) -> list[str]:
        return [name for name, its_role in self.roles.items() if its_role == role]

    def declare(self, name: str, role: str, line: Line, again: bool = False) -> str:
        """Give a name its role; with `again`, it may have that role already."""
        _check_not_reserved(name, role, line)
        if name in self.roles and not (again and self.roles[name] == role):
            raise line.mistake(f"{quoted(name)} is already the name of a {self.roles[name]}")
        self.roles[name] = role
        return name

    def compartment(self, name: str, line: Line) -> str:
        if not name:
            raise line.misshapen()
        if name not in self.compartments:
            hint = did_you_mean(name, self.compartments) or " Add it to the line 'compartments'"
            raise line.mistake(f"there is no compartment {quoted(name)}.{hint}")
        return name

    def end(self, line: Line, side: str) -> str | None:
        """Read the compartment on one side of an arrow, where there need not be one."""
        return self.compartment(line.parts[side], line) if line.parts[side] else None

    def ends(self, line: Line) -> tuple[str, str]:
        source, target = (self.compartment(line.parts[side], line) for side in ("source", "target"))
        return source, target

    def value(self, line: Line, allowed: str = "") -> Expression:
        """Read a line's expression, which may hold parameters and names of the `allowed` role."""
        tree = syntax.parse_expression(line.parts.get("value", "1"), line.number)
        for name in dict.fromkeys(expression.names(tree)):
            role = self.roles.get(name, "compartment" if name == EVERYONE else "parameter")
            if role == "parameter":
                self.declare(name, role, line, again=True)
            elif role == "compartment" and allowed == "force":
                raise line.mistake(
                    f"a rate is per person and cannot hold {name}. To make it depend on others, "
                    f"use a force, such as: {FORMS['force'].example}"
                )
            elif role != allowed:
                raise line.mistake(f"the {role} {quoted(name)} cannot be used here")
        if len(self.named("parameter")) > limits.MAX_PARAMETERS:
            raise line.mistake(f"a model may have {limits.MAX_PARAMETERS} parameters at most")
        return tree

    def read_compartments(self) -> None:
        for line in self.of_kind("compartments"):
            for name in line.names:
                if name == "incidence":  # results give it beside the compartments' densities
                    raise line.mistake(f"the name {quoted(name)} is taken. Use a line 'count'")
                self.declare(name, "compartment", line)
                self.compartments[name] = Compartment(name, defaults.compartment_label(name))
                self.check_size(line)
        if not self.compartments:
            raise ModelError(f"a model needs a line such as: {FORMS['compartments'].example}")
        for line in self.of_kind("infected"):
            for name in line.names:
                self.compartment(name, line)
                self.compartments[name] = replace(self.compartments[name], infected=True)
        if not any(each.infected for each in self.compartments.values()):
            raise ModelError(f"a model needs a line such as: {FORMS['infected'].example}")

    def check_size(self, line: Line) -> None:
        if sum(each.stages for each in self.compartments.values()) > limits.MAX_VARIABLES:
            raise line.mistake(
                f"a model may have {limits.MAX_VARIABLES} compartments at most, stages included"
            )

    def force(self, line: Line) -> Force:
        tree = self.value(line, "compartment")
        try:
            terms = expression.linear_terms(tree, self.compartments)
        except NotLinear as error:
            verb = f"multiply {error.first} by" if error.first else "divide by"
            raise line.mistake(
                f"a force cannot {verb} {error.second}. It adds up infectious people, and may "
                f"end in / {EVERYONE}"
            ) from None
        if None in terms:
            raise line.mistake(
                "every part of a force needs a compartment. Infection from outside belongs in "
                "the flow, as in: S -> I : infection + imported"
            )
        weights = list(terms.values())
        per_head = EVERYONE in expression.names(tree)
        if per_head:
            try:
                weights = [expression.without_divisor(each, EVERYONE) for each in weights]
            except NotLinear:
                raise line.mistake(
                    f"{EVERYONE} must divide the whole force, once, as in: "
                    f"(I + weight * A) / {EVERYONE}"
                ) from None
        return Force(
            line.parts["name"],
            tuple(map(Source, map(str, terms), weights)),
            per_head=per_head,
            matrix=self.declare(line.parts.get("matrix", MIXING), "matrix", line, again=True),
            line=line.number,
        )

    def flow(self, line: Line) -> Flow:
        source, target = self.end(line, "source"), self.end(line, "target")
        if not (source or target):
            raise line.mistake(f"a flow needs a compartment, as in: {FORMS[FLOW].example}")
        try:
            terms = expression.linear_terms(self.value(line, "force"), self.named("force"))
        except NotLinear as error:
            mistake = f"a rate cannot divide by the force {error.second}"
            if error.first:
                mistake = f"a rate cannot multiply two forces ({error.first} and {error.second})"
            raise line.mistake(mistake) from None
        if source is None and (any(terms) or "stages" in line.parts):
            raise line.mistake("arrivals come from outside, so they have no force and no stages")
        parts = tuple(Term(*each) for each in terms.items())
        return Flow(source, target, parts, "stages" in line.parts, line=line.number)

    def read_stages(self) -> None:
        staged: dict[str, int] = {}
        for line in self.of_kind(FLOW):
            if (given := line.parts.get("stages")) is None:
                continue
            if not re.fullmatch(r"0*[1-9][0-9]{0,5}", given):
                raise line.mistake(f"the stages must be a whole number from 1, not {quoted(given)}")
            name, stages = line.parts["source"], int(given)
            if staged.setdefault(name, stages) != stages:
                raise line.mistake(f"{name} already has {staged[name]} stages, on an earlier line")
            self.compartments[name] = replace(self.compartments[name], stages=stages)
            self.check_size(line)

    def born(self, line: Line) -> Born:
        child = self.compartment(line.parts["target"], line)
        return Born(self.end(line, "source"), child, self.value(line), line=line.number)

    def listed_from_newborns(self, born: Sequence[Born]) -> tuple[Compartment, ...]:
        """List first a compartment that healthy newborns enter, as the solvers expect."""
        first, *others = self.compartments.values()
        if not first.infected:
            return first, *others
        of_all = [each for each in born if each.parent is None]
        healthy = [each for each in others if not each.infected]
        entered = [each for each in healthy if any(b.child == each.name for b in of_all)]
        if not (entered and expression.add_up_to_one([each.share for each in of_all])):
            line = next(each for each in self.of_kind("infected") if first.name in each.names)
            raise line.mistake(f"newborns enter {first.name}, so list another compartment first")
        return entered[0], first, *(each for each in others if each is not entered[0])

    def dose_effect(self, line: Line) -> DoseEffect:
        name = checked_name(line.parts["name"], line.number)
        return DoseEffect(name, *self.ends(line), self.value(line), line=line.number)

    def count(self, line: Line, flows: Sequence[Flow]) -> Count:
        name, source, target = (
            line.parts["name"],
            self.end(line, "source"),
            self.end(line, "target"),
        )
        _check_not_reserved(name, "outcome", line)
        if name in self.compartments:
            raise line.mistake(f"{quoted(name)} is already the name of a compartment")
        if not any((flow.source, flow.target) == (source, target) for flow in flows):
            arrow = f"{source or ''} -> {target or ''}".strip()
            raise line.mistake(f"there is no flow {arrow} to count")
        return Count(name, source, target, self.value(line), line=line.number)

    def seeds(self, flows: Sequence[Flow]) -> tuple[Seed, ...]:
        """Read the seeds. Without any, first cases go where the first infection leads."""
        seeds: dict[str, Seed] = {}
        for line in self.of_kind("seed"):
            source, target = self.ends(line)
            if source in seeds or source == target:
                raise line.mistake(f"{source} can be seeded into one other compartment only")
            seeds[source] = Seed(source, target, line=line.number)
        infections = [
            Seed(flow.source, flow.target)
            for flow in flows
            if flow.source and flow.target and self.compartments[flow.target].infected
            if any(term.force for term in flow.terms)
        ]
        driven = [flow for flow in flows if any(term.force for term in flow.terms)]
        if not infections and driven and driven[0].target:
            raise ModelError(
                f"no force leads to an infected compartment. If {driven[0].target} is one, add it "
                "to the line 'infected'",
                driven[0].line,
            )
        if not infections:
            raise ModelError(
                "nobody can be infected. A model needs a force, such as "
                f"'{FORMS['force'].example}', and a flow such as 'S -> I : infection'"
            )
        return tuple(seeds.values()) or (infections[0],)

    def model(self, text: tuple[str, ...]) -> Model:
        def read(
            kind: str, reader: Callable[[Line], object], most: int = limits.MAX_LINES
        ) -> tuple:
            return tuple(map(reader, self.of_kind(kind, most)))

        self.check_distinct(
            "born", "target", limits.MAX_NEWBORN_KINDS, "'born' may lead to {} compartments at most"
        )
        self.check_distinct(
            "count", "name", limits.MAX_OUTCOMES, "a model may count {} outcomes at most"
        )
        self.read_compartments()
        for line in self.of_kind("force", limits.MAX_FORCES):
            self.declare(line.parts["name"], "force", line)
        forces, flows = read("force", self.force), read(FLOW, self.flow, limits.MAX_FLOWS)
        self.read_stages()
        born, effects = read("born", self.born), read("dose", self.dose_effect)
        counts = read("count", lambda line: self.count(line, flows))
        used = {term.force for flow in flows for term in flow.terms}
        for force in forces:
            if force.name not in used:
                slip = syntax.nearest(force.name, self.named("parameter"))
                hint = f". Is {quoted(slip)} a slip for it?" if slip else ""
                raise ModelError(f"no flow uses the force {quoted(force.name)}{hint}", force.line)
        bare = Model(
            compartments=self.listed_from_newborns(born),
            parameters=defaults.parameters(self.named("parameter")),
            forces=forces,
            flows=flows,
            seeds=self.seeds(flows),
            thresholds=(),
            demographies=defaults.DEMOGRAPHIES,
            born=born,
            dose_effects=effects,
            counts=counts,
            text=text,
        )
        return labelled(defaults.completed(bare), self.of_kind("label"))


@lru_cache(maxsize=64)
def _parse_lines(lines: tuple[str, ...]) -> Model:
    return _Parser(lines).model(lines)


def parse_model(text: str | Sequence[str]) -> Model:
    """Read a model from one string with line breaks, or from a list of lines.

    Raises `ModelError`, which has the number of the line at fault.
    """
    return _parse_lines(split_text(text))

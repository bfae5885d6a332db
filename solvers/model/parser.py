"""From a model's text to its declaration. The text is parsed, never executed."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from solvers.errors import ModelError
from solvers.model import defaults, expression, syntax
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
from solvers.model.expression import Expression, NotLinear, Operation
from solvers.model.syntax import checked_name, did_you_mean, quoted

MAX_LINES = 1_000
MAX_LINE_LENGTH = 2_000
MAX_VARIABLES = 150  # compartments, counting each Erlang stage
MAX_FORCES = 16
MAX_FLOWS = 400
MAX_PARAMETERS = 300
MAX_OUTCOMES = 30
MAX_NEWBORN_KINDS = 12
MAX_LABEL_LENGTH = 80

EVERYONE = "N"
# Results use the last two as keys beside the compartments' names.
_RESERVED = {EVERYONE, "demography", "t", "edges"}
_ARROW = r"(?P<source>[^\s:>-]*) ?-> ?(?P<target>[^\s:]*)"
_VALUE = r"(?: ?: ?(?P<value>.*))?"


class _Form(NamedTuple):
    pattern: str  # of what follows the keyword
    example: str


_FORMS = {
    "compartments": _Form(r"(?P<names>.+)", "compartments S, I, R"),
    "infected": _Form(r"(?P<names>.+)", "infected E, I"),
    "force": _Form(
        r"(?P<name>[^\s=]+) ?= ?(?P<value>.+?)(?: by (?P<matrix>\S+))?",
        "force infection = transmission * I / N",
    ),
    "born": _Form(_ARROW + _VALUE, "born R -> M : share"),
    "dose": _Form(rf"(?P<name>[^\s-]+) {_ARROW}{_VALUE}", "dose vaccine S -> V : take"),
    "count": _Form(rf"(?P<name>[^\s-]+) {_ARROW}{_VALUE}", "count cases S -> I"),
    "seed": _Form(_ARROW, "seed S -> I"),
    "label": _Form(
        r"(?P<name>[^\s:]+) ?: ?(?P<label>[^\[\]]*?) ?(?:\[(?P<unit>[^\[\]]*)\])?",
        "label recovery : Recovery [per year]",
    ),
}
_FLOW = _Form(_ARROW + r" ?: ?(?P<value>.+?)(?: in (?P<stages>\S+) stages?)?", "I -> R : recovery")


class _Line(NamedTuple):
    number: int
    keyword: str  # empty for a flow
    parts: dict[str, str]

    def mistake(self, text: str) -> ModelError:
        return ModelError(text, self.number)


def _split(number: int, text: str) -> _Line:
    """Recognise a line's kind, and cut it into its named parts."""
    keyword, _, rest = syntax.plain(text).partition(" ")
    if keyword == "label":  # its words are kept as they were typed
        rest = " ".join(syntax.without_comment(text).split()[1:])
    if keyword not in _FORMS:
        first, keyword, rest = keyword, "", syntax.plain(text)
        if not re.match(_ARROW, rest):
            hint = did_you_mean(first, _FORMS) or (
                f" A line is a flow, such as {_FLOW.example}, or starts with {', '.join(_FORMS)}"
            )
            raise ModelError(f"no line starts with {quoted(first)}.{hint}", number)
    form = _FORMS.get(keyword, _FLOW)
    if not (match := re.fullmatch(form.pattern, rest)):
        raise ModelError(f"this line should look like: {form.example}", number)
    return _Line(number, keyword, {k: v for k, v in match.groupdict().items() if v is not None})


class _Parser:
    """Reads the lines kind by kind, so that their order in the text does not matter."""

    def __init__(self, text: Sequence[str]) -> None:
        if len(text) > MAX_LINES:
            raise ModelError(f"a model may have {MAX_LINES:,} lines at most")
        for number, line in enumerate(text, 1):
            if len(line) > MAX_LINE_LENGTH:
                raise ModelError(f"a line may have {MAX_LINE_LENGTH:,} characters at most", number)
        self.lines = [_split(*each) for each in enumerate(text, 1) if syntax.plain(each[1])]
        self.roles: dict[str, str] = {}  # what each name stands for
        self.compartments: dict[str, Compartment] = {}

    def of_kind(self, keyword: str, most: int = MAX_LINES) -> list[_Line]:
        lines = [line for line in self.lines if line.keyword == keyword]
        if len(lines) > most:
            raise lines[most].mistake(f"a model may have {most} {keyword or 'flow'}s at most")
        return lines

    def named(self, role: str) -> list[str]:
        return [name for name, its_role in self.roles.items() if its_role == role]

    def declare(self, name: str, role: str, line: _Line, again: bool = False) -> str:
        """Give a name its role; with `again`, it may have that role already."""
        checked_name(name, line.number)
        standard = defaults.STANDARD_ROLES.get(name, role)
        if name in _RESERVED or name in _FORMS or standard != role:
            raise line.mistake(f"the name {quoted(name)} is reserved. Call the {role} otherwise")
        if name in self.roles and not (again and self.roles[name] == role):
            raise line.mistake(f"{quoted(name)} is already the name of a {self.roles[name]}")
        self.roles[name] = role
        return name

    def compartment(self, name: str, line: _Line) -> str:
        if not name:
            raise line.mistake(f"this line should look like: {_FORMS[line.keyword].example}")
        if name not in self.compartments:
            hint = did_you_mean(name, self.compartments) or " Add it to the line 'compartments'"
            raise line.mistake(f"there is no compartment {quoted(name)}.{hint}")
        return name

    def end(self, line: _Line, side: str) -> str | None:
        """Read the compartment on one side of an arrow, where there need not be one."""
        return self.compartment(line.parts[side], line) if line.parts[side] else None

    def ends(self, line: _Line) -> tuple[str, str]:
        source, target = (self.compartment(line.parts[side], line) for side in ("source", "target"))
        return source, target

    def value(self, line: _Line, allowed: str = "") -> Expression:
        """Read a line's expression, which may hold parameters and names of the `allowed` role."""
        tree = syntax.parse_expression(line.parts.get("value", "1"), line.number)
        for name in expression.names(tree):
            role = self.roles.get(name, "compartment" if name == EVERYONE else "parameter")
            if role == "parameter":
                self.declare(name, role, line, again=True)
            elif role == "compartment" and allowed == "force":
                raise line.mistake(
                    f"a rate is per person and cannot hold {name}. To make it depend on others, "
                    f"use a force, such as: {_FORMS['force'].example}"
                )
            elif role != allowed:
                raise line.mistake(f"the {role} {quoted(name)} cannot be used here")
        if len(self.named("parameter")) > MAX_PARAMETERS:
            raise line.mistake(f"a model may have {MAX_PARAMETERS} parameters at most")
        return tree

    def read_compartments(self) -> None:
        for line in self.of_kind("compartments"):
            for name in line.parts["names"].replace(",", " ").split():
                self.declare(name, "compartment", line)
                self.compartments[name] = Compartment(name, defaults.compartment_label(name))
                self.check_size(line)
        if not self.compartments:
            raise ModelError(f"a model needs a line such as: {_FORMS['compartments'].example}")
        for line in self.of_kind("infected"):
            for name in line.parts["names"].replace(",", " ").split():
                if self.compartment(name, line) == next(iter(self.compartments)):
                    raise line.mistake(f"newborns enter {name}, so list another compartment first")
                self.compartments[name] = replace(self.compartments[name], infected=True)
        if not any(each.infected for each in self.compartments.values()):
            raise ModelError(f"a model needs a line such as: {_FORMS['infected'].example}")

    def check_size(self, line: _Line) -> None:
        if sum(each.stages for each in self.compartments.values()) > MAX_VARIABLES:
            raise line.mistake(
                f"a model may have {MAX_VARIABLES} compartments at most, counting every stage"
            )

    def force(self, line: _Line) -> Force:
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
        weights = {str(name): _without_everyone(term, line) for name, term in terms.items()}
        if len({weight.per_head for weight in weights.values()}) > 1:
            raise line.mistake(_WHOLE_FORCE)
        return Force(
            line.parts["name"],
            tuple(Source(name, weight.rest) for name, weight in weights.items()),
            per_head=any(weight.per_head for weight in weights.values()),
            matrix=self.declare(line.parts.get("matrix", MIXING), "matrix", line, again=True),
            line=line.number,
        )

    def flow(self, line: _Line) -> Flow:
        source, target = self.end(line, "source"), self.end(line, "target")
        if not (source or target):
            raise line.mistake(f"a flow needs a compartment, as in: {_FLOW.example}")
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
        for line in self.of_kind(""):
            if (given := line.parts.get("stages")) is None:
                continue
            if not re.fullmatch(r"0*[1-9][0-9]{0,5}", given):
                raise line.mistake(f"the stages must be a whole number from 1, not {quoted(given)}")
            name, stages = line.parts["source"], int(given)
            if staged.setdefault(name, stages) != stages:
                raise line.mistake(f"{name} already has {staged[name]} stages, on an earlier line")
            self.compartments[name] = replace(self.compartments[name], stages=stages)
            self.check_size(line)

    def born(self, line: _Line) -> Born:
        child = self.compartment(line.parts["target"], line)
        children = {each.parts["target"] for each in self.of_kind("born")}
        if len(children) >= MAX_NEWBORN_KINDS:
            raise line.mistake(f"newborns may enter {MAX_NEWBORN_KINDS} compartments at most")
        return Born(self.end(line, "source"), child, self.value(line), line=line.number)

    def dose_effect(self, line: _Line) -> DoseEffect:
        name = checked_name(line.parts["name"], line.number)
        return DoseEffect(name, *self.ends(line), self.value(line), line=line.number)

    def count(self, line: _Line, flows: Sequence[Flow]) -> Count:
        name = checked_name(line.parts["name"], line.number)
        source, target = self.end(line, "source"), self.end(line, "target")
        if name in _RESERVED or name in self.compartments:
            raise line.mistake(f"the name {quoted(name)} is taken. Call the outcome otherwise")
        if len({each.parts["name"] for each in self.of_kind("count")}) > MAX_OUTCOMES:
            raise line.mistake(f"a model may count {MAX_OUTCOMES} outcomes at most")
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
        if not infections:
            raise ModelError(
                "nobody can be infected. A model needs a force, such as "
                f"'{_FORMS['force'].example}', and a flow such as 'S -> I : infection'"
            )
        return tuple(seeds.values()) or (infections[0],)

    def labelled(self, model: Model) -> Model:
        compartments = {each.name: each for each in model.compartments}
        parameters = {each.name: each for each in model.parameters}
        for line in self.of_kind("label"):
            name, label, unit = line.parts["name"], line.parts["label"], line.parts.get("unit")
            if max(len(label), len(unit or "")) > MAX_LABEL_LENGTH:
                raise line.mistake(f"a label may have {MAX_LABEL_LENGTH} characters at most")
            if name in parameters:
                old = parameters[name]
                unit = old.unit if unit is None else unit.strip()
                parameters[name] = replace(old, label=label or old.label, unit=unit)
            elif name in compartments:
                label = f"{label or name} ({unit})" if unit else label or name
                compartments[name] = replace(compartments[name], label=label)
            else:
                hint = did_you_mean(name, [*parameters, *compartments])
                raise line.mistake(f"there is no parameter or compartment {quoted(name)}.{hint}")
        return replace(
            model, compartments=tuple(compartments.values()), parameters=tuple(parameters.values())
        )

    def model(self, text: tuple[str, ...]) -> Model:
        def read(keyword: str, reader: Callable[[_Line], object], most: int = MAX_LINES) -> tuple:
            return tuple(map(reader, self.of_kind(keyword, most)))

        self.read_compartments()
        for line in self.of_kind("force", MAX_FORCES):
            self.declare(line.parts["name"], "force", line)
        forces, flows = read("force", self.force), read("", self.flow, MAX_FLOWS)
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
            compartments=tuple(self.compartments.values()),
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
        return self.labelled(defaults.completed(bare))


_WHOLE_FORCE = f"{EVERYONE} must divide the whole force, once, as in: (I + weight * A) / {EVERYONE}"


class _Weight(NamedTuple):
    rest: Expression
    per_head: bool


def _without_everyone(weight: Expression, line: _Line) -> _Weight:
    """Take the division by N out of one compartment's weight in a force."""
    if EVERYONE not in expression.names(weight):
        return _Weight(weight, False)
    if isinstance(weight, Operation) and weight.operator in "+-":
        left, right = _without_everyone(weight.left, line), _without_everyone(weight.right, line)
        if left.per_head and right.per_head:
            return _Weight(Operation(weight.operator, left.rest, right.rest), True)
    parts = expression.factors(weight)
    holding = [part for part in parts if EVERYONE in expression.names(part.expression)]
    if holding != [(EVERYONE, -1)]:
        raise line.mistake(_WHOLE_FORCE)
    return _Weight(expression.product([part for part in parts if part not in holding]), True)


@lru_cache(maxsize=64)
def _parse_lines(lines: tuple[str, ...]) -> Model:
    return _Parser(lines).model(lines)


def parse_model(text: str | Sequence[str]) -> Model:
    """Read a model from one string with line breaks, or from a list of lines.

    Raises `ModelError`, which has the number of the line at fault.
    """
    whole = text if isinstance(text, str) else "\n".join(text)
    lines = re.split(r"\r\n|\r|\n", whole.rstrip().removeprefix("\ufeff"))
    return _parse_lines(tuple(line.rstrip() for line in lines))

"""A model's equations in LaTeX, written from its declaration."""

import re
from collections.abc import Iterator

from epilexis.scenarios.spec import Spec
from epilexis.text import notation
from solvers.model import declaration
from solvers.model.declaration import FERTILITY, MIGRATION, MORTALITY, Compartment, Flow, Force
from solvers.model.expression import Expression, Operation, combine

LINE_LENGTH = 44  # printed characters, after which a sum goes on to the next line
_LATEX = {
    **{"α": r"\alpha ", "β": r"\beta ", "γ": r"\gamma ", "δ": r"\delta ", "η": r"\eta "},
    **{"λ": r"\lambda ", "μ": r"\mu ", "ν": r"\nu ", "ρ": r"\rho ", "φ": r"\varphi "},
    **{"₁": "_1", "₂": "_2", "½": "_{1/2}"},
}
_SIGMA = r"\sigma"
_ALONG_LIFE = r"(\partial_t + \partial_a)\,"


def _word(name: str) -> str:
    """Set a user's name as it was typed. Of the characters in a name, LaTeX reads only _."""
    if len(name) == 1 and name.isascii() and name.isalpha():
        return name
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def _integral(integrand: str, over: str = "a") -> str:
    return rf"\int {integrand}\, d{over}"


def _wrapped(terms: list[str]) -> str:
    """Join terms that carry their signs, breaking the line where it grows long."""
    lines, length = [""], 0
    for term in terms:
        printed = len(re.sub(r"\\[a-zA-Z]+|[\\{}^,\s]", "", term))
        if length and length + printed > LINE_LENGTH:
            lines.append("")
            length = 0
        lines[-1] += f" {term}"
        length += printed
    return r" \\ &\quad ".join(lines).strip().removeprefix("+ ")


class _Writer:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.model = spec, spec.model
        self.births = self.model.demographies[spec.demography]
        self.given = {each.name for each in spec.in_use}
        self.symbols = notation.symbols(self.model)

    def symbol(self, name: str) -> str:
        symbol = self.symbols.get(name, name)
        if symbol == name:
            return _word(name)
        return "".join(_LATEX.get(letter, letter) for letter in symbol).strip()

    def formula(self, tree: Expression) -> str:
        if isinstance(tree, str):
            return self.symbol(tree)
        if not isinstance(tree, Operation):
            return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{tree:.12g}")
        if tree.operator == "/":
            return rf"\frac{{{self.formula(tree.left)}}}{{{self.formula(tree.right)}}}"
        if tree.operator == "*":
            return self.product(self.factor(tree.left), self.factor(tree.right))
        if tree.operator == "+":
            return f"{self.formula(tree.left)} + {self.formula(tree.right)}"
        left = "" if tree.left == 0.0 else self.formula(tree.left)
        return f"{left} - {self.factor(tree.right)}"

    def factor(self, tree: Expression) -> str:
        """Write an expression so that it can be multiplied."""
        is_sum = isinstance(tree, Operation) and tree.operator in "+-"
        return f"({self.formula(tree)})" if is_sum else self.formula(tree)

    def product(self, *factors: str) -> str:
        """Words and numbers need a dot between them, where a paper's letters do not."""
        sign = r" \cdot " if self.model.written else r"\, "
        return sign.join(each for each in factors if each not in ("", "1")) or "1"

    def moving(self, flow: Flow) -> str:
        """Write how many people a flow carries."""
        if flow.source is None:
            return self.factor(notation.rate(flow))
        stages = self.model.compartment(flow.source).stages if flow.staged else 1
        source = _word(flow.source) + (f"^{{({stages})}}" if stages > 1 else "")
        return self.product(str(stages), self.factor(notation.rate(flow)), source)

    def balance(self, compartment: Compartment) -> Iterator[str]:
        name, stages, flows = _word(compartment.name), compartment.stages, self.model.flows
        entered = compartment.tally_of or compartment.name
        gains = [f"+ {self.moving(flow)}" for flow in flows if flow.target == entered]
        leaving = [flow for flow in flows if flow.source == compartment.name]
        staged = [notation.rate(flow) for flow in leaving if flow.staged]
        passing = [combine("*", float(stages), notation.total(staged))] if staged else []
        rates = [*passing, *(notation.rate(flow) for flow in leaving if not flow.staged), MORTALITY]
        loss = notation.total(rates)
        if MIGRATION in self.given:
            loss = Operation("-", loss, MIGRATION)

        def equation(variable: str, gains: list[str]) -> str:
            losses = f"- {self.product(self.factor(loss), variable)}"
            return f"{_ALONG_LIFE} {variable} &= {_wrapped([*gains, losses])}"

        if stages == 1:
            yield equation(name, gains)
            return
        yield equation(f"{name}^{{(1)}}", gains)
        this, before = ("2", "1") if stages == 2 else ("k", "k-1")
        passed = self.product(self.factor(passing[0]), f"{name}^{{({before})}}")
        later = rf",\quad k = 2, \dots, {stages}" if stages > 2 else ""
        yield equation(f"{name}^{{({this})}}", [passed]) + later

    def matrix(self, name: str) -> str:
        return _word(name) if self.model.written else "M"

    def force(self, force: Force) -> str:
        by_weight: dict[Expression, list[Expression]] = {}
        for source in force.sources:
            by_weight.setdefault(source.weight, []).append(source.compartment)
        terms = [combine("*", weight, notation.total(names)) for weight, names in by_weight.items()]
        matrix, sources = self.spec.matrices.get(force.matrix), notation.total(terms)
        mixing = f"{self.matrix(force.matrix)}(a,{_SIGMA})" if matrix else ""
        by_band = matrix and matrix.unit == "contacts_per_day" and self.model.written
        if by_band:
            mixing = rf"\frac{{365\, {mixing}}}{{N_{{\mathrm{{band}}}}({_SIGMA},t)}}"
        spread = _integral(self.product(mixing, self.factor(sources)), _SIGMA)
        if force.per_head and not by_band:
            heads = self.product(self.factor(force.head_weight), "N")
            spread += rf" \Big/ {_integral(heads, _SIGMA)}"
        return f"{self.symbol(force.name)}({'a,' if matrix else ''}t) &= {spread}"

    @property
    def fertility(self) -> str:
        given = self.symbol(FERTILITY) if FERTILITY in self.given else ""
        return rf"\hat{{{given}}}" if self.births.rescaled else given

    def all_births(self) -> str:
        births, children = self.births, _integral(self.product(self.fertility, "N"))
        if births.crowding:
            return rf"\frac{{{children}}}{{1 + {_integral('N')} / {self.symbol(births.crowding)}}}"
        if not births.fixed:
            return children
        if births.population:
            return rf"{self.symbol(births.population)} \Big/ " + _integral(r"\pi")
        growth = rf"\, e^{{{self.symbol(declaration.GROWTH)}\,(t - t_0)}}" if births.growing else ""
        return self.symbol(declaration.BIRTHS) + growth

    def born_into(self, child: str) -> str:
        parents: dict[Expression, list[Expression]] = {}
        for each in self.model.born:
            if each.child == child:
                parents.setdefault(each.share, []).append(each.parent or "N")
        terms = [combine("*", share, notation.total(names)) for share, names in parents.items()]
        children = _integral(self.product(self.fertility, self.factor(notation.total(terms))))
        if self.births.rescaled or not self.births.fixed:
            return children
        everyone = _integral(self.product(self.fertility, "N"))
        return rf"{self.all_births()}\, \frac{{{children}}}{{{everyone}}}"

    def newborns(self) -> Iterator[str]:
        first, *others = self.model.names
        entered = [name for name in others if any(each.child == name for each in self.model.born)]
        elsewhere = [f"- {_word(name)}(0,t)" for name in entered]
        yield f"{_word(first)}(0,t) &= {_wrapped([self.all_births(), *elsewhere])}"
        yield from (f"{_word(name)}(0,t) &= {self.born_into(name)}" for name in entered)
        if empty := [f"{_word(name)}(0,t)" for name in others if name not in entered]:
            yield f"{empty[0]} &{_wrapped([f'= {each}' for each in [*empty[1:], '0']])}"
        if self.births.rescaled:
            given = self.symbol(FERTILITY)
            yield rf"{self.fertility} &= {given} \Big/ " + _integral(rf"{given}\, \pi")

    def doses(self) -> Iterator[str]:
        for effect in self.model.dose_effects if self.model.written or self.spec.doses else ():
            source, target = _word(effect.source), _word(effect.target)
            moved = self.product(r"\mathrm{coverage}", self.factor(effect.take), source)
            yield rf"{_word(effect.name)}:\ {source} \to {target} &\quad {moved}"

    def outcomes(self) -> Iterator[str]:
        for name in self.model.outcomes:
            terms = [
                f"+ {_integral(self.product(self.factor(count.weight), self.moving(flow)))}"
                for count in self.model.counts
                for flow in self.model.flows
                if count.name == name and (flow.source, flow.target) == (count.source, count.target)
            ]
            yield rf"\frac{{d}}{{dt}}\, {_word(name)} &= {_wrapped(terms)}"

    def legend(self, body: str) -> Iterator[str]:
        """Explain the symbols that are not parameters."""
        model = self.model
        yield "$a$ is age and $t$ is time"
        yield "integrals run over all ages"
        forces = " and ".join(f"${self.symbol(each.name)}$" for each in model.forces)
        noun = "are the forces" if model.forces[1:] else "is the force"
        yield rf"{forces} {noun} of infection, with sources of age $\sigma$"
        if re.search(r"\bN\b", body):
            yield "$N$ is the sum of all compartments of people"
        if r"N_{\mathrm{band}}" in body:
            yield r"$N_{\mathrm{band}}$ is everyone alive in the source's age band"
        if r"\pi" in body:
            yield r"$\pi(a)$ is the chance of living to age $a$"
        if "t_0" in body:
            yield "$t_0$ is the start"
        for name in model.matrices:
            if name in self.spec.matrices:
                yield f"${self.matrix(name)}$ is a mixing matrix"
        if any(each.stages > 1 for each in model.compartments):
            yield "raised numbers mark the stages that a compartment is the sum of"
        if r"\to " in body:
            yield "a dose moves the people shown, at its age or on its date"
        for each in model.compartments:
            if not each.people:
                yield f"${each.name}$ counts the infected by their {each.label.lower()}"


def equations(spec: Spec) -> str:
    """Write the equations and their legend as Markdown. Users' words stay inside formulas."""
    writer, model = _Writer(spec), spec.model
    groups = [
        [line for each in model.compartments for line in writer.balance(each)],
        [*map(writer.force, model.forces), *writer.newborns()],
        [*writer.doses()],
        [*writer.outcomes()],
    ]
    bodies = (r" \\ ".join(lines) for lines in groups if lines)
    blocks = "".join(f"$$\n\\begin{{aligned}} {body} \\end{{aligned}}\n$$\n\n" for body in bodies)
    return f"{blocks}Here {'; '.join(writer.legend(blocks))}."

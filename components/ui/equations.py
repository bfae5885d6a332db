"""A model's equations in LaTeX, written from its declaration."""

import re

from solvers.model.declaration import Births, Model

_LATEX = {
    **{"α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "δ": r"\delta", "η": r"\eta", "μ": r"\mu"},
    **{"ν": r"\nu", "ρ": r"\rho", "φ": r"\varphi", "₁": "_1", "₂": "_2", "½": "_{1/2}"},
}
_SIGMA = r"\sigma"


def _symbols(model: Model, *names: str, of: str = "") -> str:
    """The product of these parameters, each a function of `of` if that is given."""
    symbols = ("".join(_LATEX.get(c, c) for c in model.parameter(name).symbol) for name in names)
    return " ".join(f"{symbol}({of})" if of else symbol for symbol in symbols)


def _sum(terms: list[str]) -> str:
    return terms[0] if len(terms) == 1 else f"({' + '.join(terms)})"


def _balance(model: Model, name: str) -> str:
    first = model.names[0]
    gains = [_symbols(model, "recruitment")] if name == first and model.has("recruitment") else []
    gains += [rf"\Lambda {first}"] if name in model.infection_enters else []
    gains += [f"{_symbols(model, *f.rates)} {f.source}" for f in model.flows if f.target == name]
    losses = ([r"\Lambda"] if name == first else []) + [_symbols(model, "mortality")]
    losses += [_symbols(model, *flow.rates) for flow in model.flows if flow.source == name]
    return rf"(\partial_t + \partial_a)\, {name} &= {' + '.join(gains)} - {_sum(losses)}\, {name}"


def _integral(integrand: str, over: str = "a") -> str:
    return rf"\int_0^A {integrand}\, d{over}"


def _force(model: Model, mixed: bool) -> str:
    sources = _sum([f"{each.name}({_SIGMA},t)" for each in model.compartments if each.infectious])
    mixing = rf"M(a,{_SIGMA})\," if mixed else ""
    spread = _integral(
        rf"{mixing} {_symbols(model, *model.infectiousness, of=_SIGMA)}\, {sources}", _SIGMA
    )
    exposure = _symbols(model, *model.susceptibility, of="a")
    if model.contacts:
        contacts = _integral(f"{_symbols(model, model.contacts)} N", _SIGMA)
        exposure = rf"\frac{{{exposure}}}{{{contacts}}}"
    return rf"\Lambda(a,t) &= {exposure} {spread}"


def _births(model: Model, births: Births, fertility: str) -> str:
    if births.crowding:
        crowd = f"{_integral('N')} / {_symbols(model, births.crowding)}"
        return rf"\frac{{{_integral(f'{fertility} N')}}}{{1 + {crowd}}}"
    if not births.fixed:
        return _integral(f"{fertility} N")
    if model.has("births"):
        return _symbols(model, "births")
    return rf"{_symbols(model, 'population')} \Big/ " + _integral(r"\pi")


def _newborns(model: Model, births: Births) -> list[str]:
    given = _symbols(model, "fertility") if model.has("fertility") else ""
    fertility = rf"\hat{{{given}}}" if births.rescaled else given
    first, *others = model.names
    lines = [f"{first}(0,t) &= {_births(model, births, fertility)}"]
    if model.has("vertical_transmission"):
        infected, entry = (
            _sum([each.name for each in model.shown if each.infected]),
            model.seeded[0],
        )
        lines[0] += f" - {entry}(0,t)"
        born = _integral(f"{fertility} {infected}")
        lines.append(f"{entry}(0,t) &= {_symbols(model, 'vertical_transmission')} {born}")
        others.remove(entry)
    if others:
        names = [f"{name}(0,t)" for name in others]
        lines.append(f"{names[0]} &= {' = '.join([*names[1:], '0'])}")
    if births.rescaled:
        lines.append(rf"{fertility} &= {given} \Big/ " + _integral(rf"{given} \pi"))
    return lines


def equations(model: Model, demography: str, mixed: bool) -> str:
    """Markdown: the equations, then the symbols in them that are not parameters."""
    lines = [_balance(model, name) for name in model.names]
    lines += [_force(model, mixed), *_newborns(model, model.demographies[demography])]
    body = r" \\ ".join(lines)
    terms = ["$a$ is age, up to $A$", "$t$ is time", r"$\Lambda$ is the force of infection"]
    if re.search(r"\bN\b", body):
        terms.append(f"$N = {' + '.join(each.name for each in model.shown)}$")
    if r"\pi" in body:
        terms.append(r"$\pi(a)$ is the chance of living to age $a$")
    if mixed:
        terms.append("$M$ is the mixing matrix")
    terms += [
        f"${each.name}$ counts the infected by their {each.label.lower()}"
        for each in model.compartments
        if not each.people
    ]
    return f"$$\n\\begin{{aligned}} {body} \\end{{aligned}}\n$$\n\nHere {'; '.join(terms)}."

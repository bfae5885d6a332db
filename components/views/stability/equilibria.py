"""A card for each equilibrium: its verdict, its figures, and the paper's conditions."""

from collections.abc import Sequence
from typing import Any

from dash import html

from components.panels import summary
from components.ui import widgets
from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.text import formatting
from solvers.papers.theorems import Condition, Theorem


def facts(pairs: Sequence[tuple[str, str]]) -> html.Dl:
    return html.Dl(
        [html.Div([html.Dt(name), html.Dd(text)]) for name, text in pairs], className="facts"
    )


def root_text(root: complex) -> str:
    real = formatting.number(root.real, 4)
    return f"{real} ± {formatting.number(root.imag, 4)}i" if root.imag else real


def _figures(state: Equilibrium) -> list[tuple[str, str]]:
    number, pairs = formatting.number, []
    if any(state.totals.values()):
        pairs.append(("Population", number(sum(state.totals.values()))))
    if state.kind == "continuum":
        pairs.append(("Births per year", number(state.births)))
    if state.prevalence:
        pairs.append(("Prevalence", formatting.percent(state.prevalence)))
        if state.pressure is not None:
            pairs.append(("λ*", number(state.pressure, 4)))
        if state.infected_newborn_share:
            pairs.append(("Newborns infected", formatting.percent(state.infected_newborn_share)))
        if state.mean_age_at_infection is not None:
            pairs.append(("Mean age at infection", f"{number(state.mean_age_at_infection)} years"))
        pairs += [(f"{name}, per year", number(each)) for name, each in state.counts.items()]
    if state.unstable_count is not None:
        pairs.append(("Unstable roots", str(state.unstable_count)))
    if state.leading_eigenvalue is not None:
        pairs.append(("Rightmost root, per year", root_text(state.leading_eigenvalue)))
    elif state.roots_complete_above is not None:
        pairs.append(("Rightmost root, per year", f"left of {number(state.roots_complete_above)}"))
    return pairs


def _condition(condition: Condition) -> html.Li:
    word = "met" if condition.met else "not met"
    mark = html.Span(
        "✓" if condition.met else "✗", role="img", **widgets.attributes(aria_label=word)
    )
    value = html.Span(f" ({condition.value})", className="note") if condition.value else None
    return html.Li([mark, condition.text, value], className=word.replace(" ", "-"))


def _theorem(theorem: Theorem, paper: str) -> html.Div:
    """A conclusion is stated only when all its hypotheses hold."""
    if theorem.applies:
        heading: list[Any] = [html.B(f"{paper}, {theorem.source}. "), theorem.conclusion]
    else:
        heading = [html.Span(f"{paper}, {theorem.source} does not apply.", className="note")]
    conditions = html.Ul([_condition(each) for each in theorem.conditions])
    return html.Div([html.P(heading), conditions], className="theorem")


def _existence(state: Equilibrium, theorems: Sequence[Theorem], paper: str) -> list[Any]:
    if not theorems and state.kind != "endemic":
        return []
    text = "one of a continuum" if state.kind == "continuum" else state.existence
    if text == "found":
        text += "; there may be others"
    stated = [_theorem(each, paper) for each in theorems]
    return [html.H3(f"Existence: {text}", className="basis"), *stated]


def card(state: Equilibrium, paper: str) -> html.Div:
    proving = [each for each in state.theorems if each.applies and each.claim]
    existence = [each for each in state.theorems if each.applies and not each.claim]
    others = [each for each in state.theorems if not each.applies]
    rest = [
        html.Summary(f"Results that do not apply ({len(others)})"),
        *(_theorem(each, paper) for each in others),
    ]
    return html.Div(
        [
            html.H2([summary.badge(state.stability), " ", state.title]),
            html.P(state.sentence),
            widgets.note(state.reason) if state.reason not in state.sentence else None,
            facts(_figures(state)),
            html.H3(f"Stability: {state.basis}", className="basis"),
            *(_theorem(each, paper) for each in proving),
            html.Details(rest, open=not proving) if others else None,
            *_existence(state, existence, paper),
        ],
        className="card equilibrium",
        **widgets.attributes(data_kind=state.kind),
    )


def demography(analysis: Analysis) -> list[Any]:
    """What stands behind the thresholds."""
    number, sentences = formatting.number, list(analysis.notes)
    if parts := analysis.reproduction_parts:
        sentences.append(
            f"R₀ is {number(parts['horizontal'], 4)} by contact (horizontal) plus "
            f"{number(round(parts['vertical'], 9), 4)} through infected births (vertical)."
        )
    if analysis.fertility_factor is not None:
        factor = number(analysis.fertility_factor, 4)
        sentences.append(f"Fertility is multiplied by {factor} to keep the population stationary.")
    if analysis.growth_rate is not None:
        rate = number(round(analysis.growth_rate, 9), 4)
        equation = f"p* = {rate}".replace(" ", "\N{NO-BREAK SPACE}")
        sentences.append(
            f"Births alone give a small, healthy population the growth rate {equation} per year."
        )
    return [html.P(" ".join(sentences))] if sentences else []

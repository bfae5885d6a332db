"""A card for each equilibrium: its verdict, its figures, and the paper's conditions."""

from collections.abc import Sequence
from typing import Any

from dash import html

from components.panels import summary
from components.ui import widgets
from epilexis.results.analysis import Analysis
from epilexis.results.equilibrium import Equilibrium
from epilexis.text import findings
from solvers.papers.theorems import Condition, Theorem


def facts(pairs: Sequence[tuple[str, str]]) -> html.Dl:
    return html.Dl(
        [html.Div([html.Dt(name), html.Dd(text)]) for name, text in pairs], className="facts"
    )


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
            facts(findings.state_facts(state)),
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
    sentences = findings.behind_thresholds(analysis)
    return [html.P(" ".join(sentences))] if sentences else []

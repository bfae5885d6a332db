"""The model itself: its text or its source, its flow diagram, its equations and its symbols."""

from typing import Any

from dash import dcc, html

from components.protocol.context import Context, View
from components.ui import widgets
from epilexis.plots.flow_diagram import diagram
from epilexis.scenarios.scenario import spec_of
from epilexis.scenarios.spec import Spec
from epilexis.scenarios.written import why_not_written
from epilexis.text import notation
from epilexis.text.equations import equations

CAPTION_HEIGHT, LOWEST_DIAGRAM = 32, 190  # pixels
SQUEEZE = 0.8  # how far a diagram may shrink before its frame scrolls
KINDS_OF_LINE = {
    "compartments S, E, I, R": "Newborns enter the first.",
    "infected E, I": "Those that are empty without the infection.",
    "force infection = transmission * I / N": "A force of infection; N is everyone alive. "
    "End it with “by school” for a mixing matrix of its own.",
    "S -> E : infection": "A flow, per person and year. Any new name is a parameter.",
    "E -> I : progression in 2 stages": "A stay of more even length (Erlang).",
    "I -> : disease_mortality": "Deaths, on top of mortality.",
    "-> S : arrivals": "People per year of age, each year.",
    "born I -> E : share": "Where the children of I start.",
    "dose vaccine S -> R : take": "What a dose does.",
    "count cases E -> I : weight": "An outcome to add up.",
    "seed S -> I": "Where the first cases are put.",
    "label recovery : Cure [per year]": "Words and a unit for a name.",
    "# a remark": "Ignored.",
}


def layout() -> Any:
    examples = [(html.Code(line), meaning) for line, meaning in KINDS_OF_LINE.items()]
    text = [
        html.H2("Your model"),
        html.Div(id="model-editor"),  # editor.js fills it
        html.Details(
            [html.Summary("What can be written"), widgets.table(["Line", "Meaning"], examples)]
        ),
    ]
    paper = [
        html.Div(id="model-source"),
        widgets.button("write-model", "Edit this model", primary=True),
    ]
    scenario = [
        html.H2("This scenario"),
        widgets.entry("scenario-name", "Name", maxLength=200),
        html.P(id="scenario-notes"),
    ]
    formulas = html.Div(id="equations", className="table", tabIndex=0)
    pictures = [
        html.Div(widgets.graph("flows", "Flow diagram"), id="flows-frame", tabIndex=0),
        widgets.note(id="flows-note"),
        html.Div([html.H2("Equations"), formulas], className="card"),
    ]
    cards = [
        html.Div(text, id="model-text-card", className="card", hidden=True),
        html.Div(paper, id="model-paper-card", className="card", hidden=True),
        html.Div(pictures, id="model-pictures", className="stack"),
        html.Div(id="model-about", className="card"),
        html.Div(scenario, id="model-scenario", className="card stack"),
    ]
    return html.Div(cards, className="workbench")


def _diagram(context: Context) -> None:
    model, drawn = context.model, diagram(context.model)
    context.draw("flows", drawn.figure)
    height = max(drawn.height + CAPTION_HEIGHT, LOWEST_DIAGRAM)
    context.set("flows-card", style={"height": height, "minWidth": round(SQUEEZE * drawn.width)})
    keys = {
        "Natural deaths, from every compartment, are not drawn.": model.written,
        "A dotted arrow is a dose.": model.written and model.doses,
        "Outcomes are in [brackets].": model.counts,
        "×2 means two stages.": any(each.stages > 1 for each in model.compartments),
    }
    context.set("flows-note", children=" ".join(text for text, due in keys.items() if due))


def _symbols(spec: Spec) -> Any:
    symbols = notation.symbols(spec.model)
    rows = [(html.I(each.name), each.label, "people per year of age") for each in spec.model.shown]
    rows += [(html.I(symbols[each.name]), each.label, each.unit) for each in spec.in_use]
    return widgets.table(["Symbol", "Meaning", "Unit"], rows)


def render(context: Context) -> None:
    spec, model = spec_of(context.scenario), context.model
    context.set("model-text-card", hidden=not model.written)
    context.set("model-paper-card", hidden=model.written)
    about = f"After {model.source}. {model.remark} {why_not_written(model)}"
    context.set("model-source", children=[html.H2(model.title), widgets.note(about)])
    context.set("write-model", hidden=not model.text)
    _diagram(context)
    text = equations(spec)
    # Markdown keeps formulas that it has already typeset, so each text gets a new component.
    context.set("equations", children=html.Div(dcc.Markdown(text, mathjax=True), key=text))
    context.set("model-about", children=_symbols(spec))
    context.set("scenario-name", value=spec.header.name)
    context.set("scenario-notes", children=spec.header.notes)


def _write_model(context: Context, _: Any) -> None:
    message = "The model is now text. The paper's theorems hold only for the built-in one."
    if context.model.thresholds[0].quantity != "epidemic":
        message += " R₀ is now that of the epidemic."
    context.apply(context.scenario.as_written(), message)


VIEW = View(
    "model",
    "Model",
    "Model",
    layout,
    render,
    actions={
        "write-model.n_clicks": _write_model,
        "scenario-name.value": lambda context, name: context.apply(
            context.scenario.replace(name=name)
        ),
    },
)

"""The model itself: its flow diagram, its equations and its parameters."""

from typing import Any

from dash import dcc, html

from components.protocol.context import Context, View
from components.ui import widgets
from components.ui.equations import equations
from components.ui.flow_diagram import diagram
from epilexis.scenarios.scenario import spec_of


def layout() -> Any:
    formulas = html.Div(id="equations", className="table", tabIndex=0)
    scenario = [
        html.H2("This scenario"),
        widgets.entry("scenario-name", "Name", maxLength=200),
        html.P(id="scenario-notes"),
    ]
    left = [
        widgets.graph("flows", "Flow diagram", "short"),
        html.Div(id="model-about", className="card"),
    ]
    right = [
        html.Div([html.H2("Equations"), formulas], className="card"),
        html.Div(scenario, className="card stack"),
    ]
    return widgets.grid(html.Div(left, className="stack"), html.Div(right, className="stack"))


def render(context: Context) -> None:
    spec, model = spec_of(context.scenario), context.model
    context.draw("flows", diagram(model).figure)
    text = equations(spec)
    # Markdown keeps formulas that it has already typeset, so each text gets a new component.
    context.set("equations", children=html.Div(dcc.Markdown(text, mathjax=True), key=text))
    rows = [(html.I(each.name), each.label, "people per year of age") for each in model.shown]
    rows += [(html.I(each.symbol), each.label, each.unit) for each in spec.in_use]
    about = [
        html.H2(model.title),
        widgets.note(f"After {model.source}. {model.remark}"),
        widgets.table(["Symbol", "Meaning", "Unit"], rows),
    ]
    context.set("model-about", children=about)
    context.set("scenario-name", value=spec.header.name)
    context.set("scenario-notes", children=spec.header.notes)


VIEW = View(
    "model",
    "Model",
    "Model",
    layout,
    render,
    actions={
        "scenario-name.value": lambda context, name: context.apply(
            context.scenario.replace(name=name)
        )
    },
)

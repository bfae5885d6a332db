"""The mixing matrix: who is infected by whom, and whether both sides count the same meetings."""

from collections.abc import Callable
from typing import Any

from dash import html

from components.protocol.context import Action, Context, View
from components.ui import formatting, widgets
from components.views.data import data_figures
from components.views.data.country import country_select, picking
from epilexis.data.builtin import prem
from epilexis.data.dataset import apply_with_notes
from epilexis.data.edits import mixing
from epilexis.scenarios.scenario import Scenario
from solvers.errors import InputError

SETTINGS = {name: name.capitalize() for name in prem.SETTINGS}
RECIPROCITY = (
    "Reciprocity means N[i]·C[i][j] = N[j]·C[j][i] for contacts C and populations N, which is "
    "not symmetry. Mending it gives both sides the mean of their counts."
)


def layout() -> Any:
    if prem.folder():
        picker = [
            country_select("mixing-country"),
            widgets.select("mixing-setting", "Setting", SETTINGS),
            widgets.button("mixing-apply", "Use this matrix", primary=True, hidden=True),
        ]
    else:
        picker = [
            html.Div(f"By country: {prem.HOW_TO_INSTALL}", id="mixing-missing", className="note")
        ]
    changes = [
        widgets.button("mixing-transpose", "Transpose"),
        widgets.button("mixing-mend", "Make reciprocal"),
        widgets.button("mixing-remove", "Remove"),
    ]
    about = [
        html.Div(id="mixing-about"),
        html.Div(changes, id="mixing-changes", className="toolbar", hidden=True),
    ]
    matrix = widgets.graph("mixing-matrix", "Mixing matrix", "square")
    return [
        widgets.toolbar(*picker, data_figures.keep_toggle("mixing")),
        widgets.grid(matrix, html.Div(about, className="card")),
    ]


def _keeps(context: Context) -> bool:
    return bool(context.options.get("mixing-keep"))


def _use_country(context: Context, _: Any) -> None:
    if name := context.memory.get("mixing-country"):
        data = prem.prem_contacts(str(name), str(context.memory.get("mixing-setting", "all")))
        scenario, effects = apply_with_notes(data, context.scenario, _keeps(context))
        context.apply(scenario, f"Applied {data.source}. {effects[-1]}")


def _changing(change: Callable[[Scenario, bool], tuple[Scenario, str]], done: str) -> Action:
    def action(context: Context, _: Any) -> None:
        scenario, effect = change(context.scenario, _keeps(context))
        context.apply(scenario, f"The matrix was {done}. {effect}")

    return action


def _source(document: dict[str, Any]) -> str:
    lines = document.get("notes", "").split("\n")
    return next((line[8:].rstrip(".") for line in lines if line.startswith("Mixing: ")), "")


def render(context: Context) -> None:
    document = context.scenario.to_dict()
    matrix = document["parameters"].get("mixing")
    context.draw("mixing-matrix", data_figures.matrix_figure(matrix) if matrix else None)
    context.set("mixing-changes", hidden=not matrix)
    context.set("mixing-apply", hidden=bool(matrix) or not context.memory.get("mixing-country"))
    if not matrix:
        about = [
            html.H2("Proportionate mixing"),
            html.P(
                "Whom people meet does not depend on their own age. Choose a country for the "
                "contact matrix of Prem et al., or bring your own under Import."
            ),
        ]
        context.set("mixing-about", children=about)
        return
    try:
        one_sided: float | None = mixing.imbalance(context.scenario)
        reciprocity = mixing.reciprocity_note(context.scenario)
    except InputError as error:  # there is no disease-free population to count
        one_sided, reciprocity = None, f"Reciprocity cannot be judged: {error.reason}"
    daily = matrix.get("unit") == "contacts_per_day"
    unit = (
        "Contacts per day become a rate per pair through the disease-free population of each band."
        if daily
        else "These are rates per pair, which are reciprocal when they are symmetric."
    )
    facts = {
        "Bands": str(len(matrix["ages"])),
        "One-sided meetings": formatting.percent(one_sided and round(one_sided, 4)),
    }
    context.set("mixing-mend", disabled=not one_sided or one_sided < mixing.RECIPROCAL)
    about = [
        html.H2(_source(document) or "The scenario's matrix"),
        data_figures.facts(facts),
        data_figures.notes([reciprocity, RECIPROCITY, unit]),
    ]
    context.set("mixing-about", children=about)


VIEW = View(
    "mixing",
    "Mixing",
    "Data",
    layout,
    render,
    options=("mixing-keep",),
    actions={
        **picking(("mixing-country", "mixing-setting"), _use_country),
        "mixing-apply.n_clicks": _use_country,
        "mixing-transpose.n_clicks": _changing(mixing.transposed, "transposed"),
        "mixing-mend.n_clicks": _changing(mixing.made_reciprocal, "made reciprocal"),
        "mixing-remove.n_clicks": _changing(mixing.without_matrix, "removed"),
    },
)

"""The mixing matrix: who is infected by whom, and whether both sides count the same meetings."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from dash import html

from components.protocol.context import Action, Context, View
from components.ui import errors, widgets
from components.views.data import data_figures
from components.views.data.country import country_select, picking
from components.views.data.data_files import Files, guide
from components.views.data.importer import GUIDES, typed_ages
from epilexis.data.builtin import prem
from epilexis.data.builtin.countries import countries, country_in
from epilexis.data.dataset import Dataset, apply_with_notes
from epilexis.data.edits import mixing
from epilexis.data.edits.changes import credit_of
from epilexis.data.edits.leftovers import age_weights_note
from epilexis.data.importers import importing
from epilexis.plots import parameter_figures
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.spec import EVEN_MIXING
from epilexis.text import formatting
from solvers.errors import InputError
from solvers.model.declaration import MIXING

FILES = Files("mixing")
SETTINGS = {name: name.capitalize() for name in prem.SETTINGS}
RECIPROCITY = (
    "Reciprocity means N[i]·C[i][j] = N[j]·C[j][i] for contacts C and populations N, which is "
    "not symmetry. Mending it gives both sides the mean of their counts."
)


def layout() -> Any:
    picker, missing = [], []
    if prem.folder():
        picker = [
            country_select("mixing-country"),
            widgets.select("mixing-setting", "Setting", SETTINGS),
            widgets.button("mixing-apply", "Use this matrix", primary=True, hidden=True),
        ]
    else:
        missing = [widgets.note(f"By country: {prem.HOW_TO_INSTALL}", "mixing-missing")]
    bands = widgets.entry("mixing-ages", "Bands start at", placeholder="as in file")
    bands.hidden = True  # type: ignore[attr-defined]
    decision = [
        widgets.button("mixing-accept", "Apply to the scenario", primary=True, hidden=True),
        widgets.button("mixing-discard", "Discard the table", hidden=True),
    ]
    changes = [
        widgets.button("mixing-transpose", "Transpose"),
        widgets.button("mixing-mend", "Make reciprocal"),
        widgets.button("mixing-even", "Leave age to the matrix", hidden=True),
        widgets.button("mixing-remove", "Remove"),
    ]
    about = [
        html.Div(id="mixing-about"),
        html.Div(changes, id="mixing-changes", className="toolbar", hidden=True),
        widgets.toolbar(*decision),
    ]
    matrix = widgets.graph("mixing-matrix", "Mixing matrix", "square")
    return [
        widgets.toolbar(
            widgets.select("mixing-name", "Matrix"),
            *picker,
            *FILES.pickers(),
            bands,
            data_figures.keep_toggle("mixing"),
        ),
        *missing,
        *FILES.panel(),
        widgets.grid(matrix, html.Div(about, className="card")),
    ]


def _keeps(context: Context) -> bool:
    return bool(context.options.get("mixing-keep"))


def _name(context: Context) -> str:
    """Let the user choose among the model's matrices, if it names any."""
    names = context.model.matrices
    context.set("mixing-name-field", hidden=names == [MIXING])
    return context.choice("mixing-name", {name: name for name in names})


def _matrix(context: Context, name: str) -> dict[str, Any] | None:
    matrix = context.scenario.to_dict()["parameters"].get(name)
    return None if matrix == EVEN_MIXING else matrix


def _read(context: Context) -> Dataset | None:
    """Read the user's table, if there is one. What stands in the way goes on screen."""
    typed = context.options.get("mixing-ages") if "file" in context.memory else None
    try:
        ages = typed_ages(typed, "Each age") or None
    except InputError as error:
        FILES.fail(context, errors.sentence(error))
        return None
    found = FILES.read(
        context,
        lambda source, chooser: asdict(importing.read(source, "contacts", chooser, None, ages)),
        ages,
    )
    return Dataset(**found) if found else None


def _discard(context: Context, _: Any = None) -> None:
    context.memory.pop("file", None)
    context.set("mixing-ages", value="")


def _use(context: Context, data: Dataset) -> None:
    scenario, effects = apply_with_notes(data, context.scenario, _keeps(context), _name(context))
    # The view itself goes on saying how reciprocal the matrix is, and whether age counts twice.
    twice = age_weights_note(scenario, _name(context))
    shown = [each for each in effects if "reciprocal" not in each and each != twice]
    context.apply(scenario, " ".join([f"Applied {data.source}.", *shown]))
    _discard(context)


def _use_table(context: Context, _: Any) -> None:
    if data := _read(context):
        _use(context, data)
        if context.memory.pop("mixing-country", None):
            context.set("mixing-country", value=None)


def _country(context: Context) -> str | None:
    """Give the country that was picked here, or else that of a scenario with no matrix yet."""
    offered = prem.folder() and not _matrix(context, _name(context))
    place = country_in(context.scenario) if offered else None
    return context.memory.get("mixing-country") or (place[0] if place else None)


def _use_country(context: Context, _: Any) -> None:
    if name := _country(context):
        context.memory["mixing-country"] = name
        context.set("mixing-country", value=name)
        setting = str(context.memory.get("mixing-setting", "all"))
        _use(context, prem.prem_contacts(str(name), setting))


def _changing(change: Callable[[Scenario, bool, str], tuple[Scenario, str]], done: str) -> Action:
    def action(context: Context, _: Any) -> None:
        scenario, effect = change(context.scenario, _keeps(context), _name(context))
        context.apply(scenario, f"{done} {effect}")

    return action


def _preview(context: Context, data: Dataset | None) -> None:
    """Show the user's table in place of the scenario's matrix, until it is applied or discarded."""
    context.set("mixing-changes", hidden=True)
    context.set("mixing-apply", hidden=True)
    if data is None:
        context.draw("mixing-matrix", None)
        context.set("mixing-about", children=guide(*GUIDES["contacts"]))
        return
    context.draw("mixing-matrix", parameter_figures.matrix_figure(data.parameters["mixing"]))
    about = [
        html.H2(f"{data.source}: not in use yet"),
        data_figures.summary_facts(data.summary),
        data_figures.notes(data.notes),
    ]
    context.set("mixing-about", children=about)


def render(context: Context) -> None:
    data, has_table, name = _read(context), "file" in context.memory, _name(context)
    context.set("mixing-accept", hidden=data is None)
    context.set("mixing-discard", hidden=not has_table)
    context.set("mixing-ages-field", hidden=not has_table)
    if has_table:
        _preview(context, data)
    else:
        _show_matrix(context, name)


def _show_matrix(context: Context, name: str) -> None:
    matrix = _matrix(context, name)
    context.draw("mixing-matrix", parameter_figures.matrix_figure(matrix) if matrix else None)
    context.set("mixing-changes", hidden=not matrix)
    offered = None if matrix else _country(context)
    context.set("mixing-apply", hidden=not offered)
    if offered:  # not chosen in the list, where picking it again would then do nothing
        context.set("mixing-apply", children=f"Use the matrix for {countries()[offered]}")
    if not matrix:
        ways = (
            "Choose a country for the contact matrix of Prem et al., or bring your own."
            if prem.folder()
            else "To change that, choose a file with a contact matrix, or paste one."
        )
        about = [
            html.H2("Proportionate mixing"),
            html.P(f"Whom people meet does not depend on their own age. {ways}"),
            *guide(*GUIDES["contacts"]),
        ]
        context.set("mixing-about", children=about)
        return
    try:
        one_sided: float | None = mixing.imbalance(context.scenario, name)
        reciprocity = mixing.reciprocity_note(context.scenario, name)
    except InputError as error:  # there is no disease-free population to count
        one_sided, reciprocity = None, f"Reciprocity cannot be judged: {error.reason}"
    daily = matrix.get("unit") == "contacts_per_day"
    unit = (
        "Contacts per day become a rate per pair through the "
        f"{'living' if context.model.written else 'disease-free population'} of each band."
        if daily
        else "These are rates per pair, which are reciprocal when they are symmetric."
    )
    facts = {
        "Bands": str(len(matrix["ages"])),
        "One-sided meetings": formatting.percent(one_sided and round(one_sided, 4)),
    }
    context.set("mixing-mend", disabled=not one_sided or one_sided < mixing.RECIPROCAL)
    twice = age_weights_note(context.scenario, name)
    context.set("mixing-even", hidden=not twice)
    about = [
        html.H2(credit_of(context.scenario, name) or "The scenario's matrix"),
        data_figures.facts(facts),
        html.P(twice or None, className="message"),
        data_figures.notes([reciprocity, RECIPROCITY, unit]),
    ]
    context.set("mixing-about", children=about)


VIEW = View(
    "mixing",
    "Mixing",
    "Data",
    layout,
    render,
    options=("mixing-name", "mixing-keep", "mixing-ages", *FILES.options),
    actions={
        **picking(("mixing-country", "mixing-setting"), _use_country),
        **FILES.actions,
        "mixing-accept.n_clicks": _use_table,
        "mixing-discard.n_clicks": _discard,
        "mixing-apply.n_clicks": _use_country,
        "mixing-transpose.n_clicks": _changing(mixing.transposed, "The matrix was transposed."),
        "mixing-mend.n_clicks": _changing(
            mixing.made_reciprocal, "The matrix was made reciprocal."
        ),
        "mixing-even.n_clicks": _changing(
            mixing.without_age_weights, "Now only the matrix says who meets whom."
        ),
        "mixing-remove.n_clicks": _changing(mixing.without_matrix, "The matrix was removed."),
    },
)

"""A user's life table, fertility, contact matrix or curve: previewed, and then applied."""

import re
from dataclasses import asdict
from typing import Any

from dash import html

from components.protocol.context import Context, View
from components.ui import formatting, widgets
from components.views.data import data_figures
from components.views.data.data_files import Files, guide
from epilexis.data.dataset import Dataset, apply_with_notes
from epilexis.data.importers import importing
from solvers.errors import InputError

FILES = Files("import")
KINDS = {"mortality": "Life table", "fertility": "Fertility", "contacts": "Contact matrix"}
GUIDES = {
    "mortality": (
        "Ages with mx, qx or lx, or with deaths and exposure; single years or groups.",
        "age    mx\n<1     0.0310\n1-4    0.0025\n5-9    0.0009\n…\n85+    0.2104",
    ),
    "fertility": (
        "Ages with births per woman or per 1,000 women, or with shares of a total.",
        "age      rate per 1,000\n15-19    56\n20-24    168\n…\n45-49    7",
    ),
    "contacts": (
        "A square table with a row for each person's age, or a row for each pair of ages.",
        "         0-14   15-64   65+\n0-14     6.1    4.6     0.3\n15-64    1.2    10.4    0.6\n"
        "65+      0.4    2.9     1.7",
    ),
}
ANY_CURVE = "Two columns: age and value.", "age   value\n0     0.5\n10    1\n40    0.25"


def layout() -> Any:
    return [
        widgets.toolbar(
            widgets.select("import-kind", "Read as"),
            *FILES.pickers(),
            widgets.entry("import-total", "Children per woman", placeholder="as in file"),
            widgets.entry("import-ages", "Bands start at", placeholder="as in file"),
        ),
        *FILES.panel(),
        widgets.grid(
            widgets.graph("import-preview", "Preview"),
            html.Div(
                [
                    html.Div(id="import-about"),
                    html.Div(
                        [
                            widgets.button("import-apply", "Apply to the scenario", primary=True),
                            data_figures.keep_toggle("import"),
                        ],
                        id="import-controls",
                        className="toolbar",
                        hidden=True,
                    ),
                ],
                className="card",
            ),
        ),
    ]


def typed_ages(text: Any, what: str) -> list[float]:
    parts = filter(None, re.split(r"[,;\s]+", str(text or "")[:2000]))
    return [formatting.parse(part, what, 0, 1000) for part in parts]


def _read(context: Context) -> tuple[str, Dataset | None]:
    curves = {each.name: each.label for each in context.model.parameters if each.by_age}
    kind = context.choice("import-kind", KINDS | curves | KINDS)  # the three tables come first
    if context.memory.get("kind") != kind:  # another kind has other choices
        context.memory["kind"] = kind
        FILES.forget_answers(context)
    context.set("import-total-field", hidden=kind != "fertility")
    context.set("import-ages-field", hidden=kind != "contacts")
    total = ages = None
    try:
        if kind == "fertility" and (typed := context.options.get("import-total")):
            total = formatting.parse(typed, "Children per woman")
        if kind == "contacts":
            ages = typed_ages(context.options.get("import-ages"), "Each age") or None
    except InputError as error:
        FILES.fail(context, str(error))
        return kind, None
    found = FILES.read(
        context,
        lambda source, chooser: asdict(importing.read(source, kind, chooser, total, ages)),
        kind,
        total,
        ages,
    )
    return kind, Dataset(**found) if found else None


def _apply(context: Context, _: Any) -> None:
    if data := _read(context)[1]:
        keep = bool(context.options.get("import-keep"))
        scenario, effects = apply_with_notes(data, context.scenario, keep)
        context.apply(scenario, " ".join([f"Applied {data.source}.", *effects]))


def render(context: Context) -> None:
    kind, data = _read(context)
    context.set("import-controls", hidden=data is None)
    if data is None:
        context.draw("import-preview", None)
        context.set("import-about", children=guide(*GUIDES.get(kind, ANY_CURVE)))
        return
    if kind == "contacts":
        context.draw("import-preview", data_figures.matrix_figure(data.parameters["mixing"]))
    else:
        figure = data_figures.curve_figure(context, kind, data.parameters.get(kind), "As read")
        context.draw("import-preview", figure if figure["data"] else None)
    about = [html.H2(data.source), data_figures.summary_facts(data.summary)]
    context.set("import-about", children=[*about, data_figures.notes(data.notes)])


VIEW = View(
    "import",
    "Import",
    "Data",
    layout,
    render,
    options=("import-kind", "import-total", "import-ages", "import-keep", *FILES.options),
    actions={
        **FILES.actions,
        "import-apply.n_clicks": _apply,
    },
)

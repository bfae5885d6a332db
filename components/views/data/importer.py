"""A user's table by age, contact matrix or series over time: previewed, and then applied."""

from dataclasses import asdict
from typing import Any

from dash import html

from components.protocol.context import Context, View
from components.ui import errors, widgets
from components.views.data import data_figures
from components.views.data.data_files import Files, guide
from epilexis.data.dataset import Dataset, apply_with_notes
from epilexis.data.edits.applying import ANY_CURVE
from epilexis.data.edits.over_time import changeable
from epilexis.data.importers import importing
from epilexis.inputs.typed import items
from epilexis.plots import figures, parameter_figures
from epilexis.text import formatting
from solvers.errors import InputError

FILES = Files("import")
KINDS = {
    "mortality": "Life table",
    "fertility": "Fertility",
    "contacts": "Contact matrix",
    "population": "Population pyramid",
    "coverage": "Coverage by year",
    "factor": "Factor over time",
}
BOXES = {"total": "fertility", "people": "population", "ages": "contacts", "age": "coverage"}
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
    "population": (
        "Ages with people, thousands or shares; both sexes together, or a column for each.",
        "age      males    females\n0-4      3,410    3,322\n5-9      3,205    3,141\n…\n"
        "80+      92       148",
    ),
    "coverage": (
        "Years, down or across, with the coverage of one dose in per cent or as shares.",
        "year   coverage (%)\n2000   33\n2001   32\n…\n2023   60",
    ),
    "factor": (
        "Dates or years with a factor, a percentage or a change, for any parameter.",
        "date         factor\n2020-01-01   1\n2020-03-23   0.3\n2020-07-04   0.7",
    ),
    ANY_CURVE: ("Two columns: age and value.", "age   value\n0     0.5\n10    1\n40    0.25"),
}


def layout() -> Any:
    return [
        widgets.toolbar(
            widgets.select("import-kind", "Read as"),
            *FILES.pickers(),
            widgets.entry("import-total", "Children per woman", placeholder="as in file"),
            widgets.entry("import-people", "People in all", placeholder="as in file"),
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
                            widgets.select("import-to", "For"),
                            widgets.entry("import-age", "At age", placeholder="years or months"),
                            widgets.button("import-apply", "Apply to the scenario", primary=True),
                            html.Div(data_figures.keep_toggle("import"), id="import-keep-field"),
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
    return [formatting.parse(part, what, 0, 1000, "years") for part in items(text)]


def _kind(context: Context) -> str:
    curves = {each.name: each.label for each in context.model.parameters if each.by_age}
    kind = context.choice("import-kind", KINDS | curves | KINDS)  # the tables come first
    if context.memory.get("kind") != kind:  # another kind has other choices
        context.memory["kind"] = kind
        FILES.forget_answers(context)
    for box, needing in BOXES.items():
        context.set(f"import-{box}-field", hidden=kind != needing)
    return kind


def _read(context: Context, kind: str) -> Dataset | None:
    total = ages = None
    try:
        if kind == "fertility" and (typed := context.options.get("import-total")):
            total = formatting.parse(typed, "Children per woman")
        if kind == "population" and (typed := context.options.get("import-people")):
            total = formatting.parse(typed, "People in all")
        if kind == "contacts":
            ages = typed_ages(context.options.get("import-ages"), "Each age") or None
    except InputError as error:
        FILES.fail(context, errors.sentence(error))
        return None
    read_as = kind if kind in KINDS else ANY_CURVE
    found = FILES.read(
        context,
        lambda source, chooser: asdict(importing.read(source, read_as, chooser, total, ages)),
        read_as,
        total,
        ages,
    )
    return Dataset(**found) if found else None


def _target(context: Context, kind: str) -> str | None:
    """Let the user choose which parameter, matrix or dose the data is for, if there is a choice."""
    model = context.model
    names = {"contacts": model.matrices, "coverage": model.doses}.get(kind, [])
    choices = changeable(context.scenario) if kind == "factor" else {each: each for each in names}
    context.set("import-to-field", hidden=len(choices) < 2)
    if choices:
        return context.choice("import-to", choices)
    return None if kind in KINDS else kind


def _dose_age(context: Context) -> float | None:
    typed = str(context.options.get("import-age") or "").strip()
    return formatting.parse(typed, "At age", 0, unit="years") if typed else None


def _apply(context: Context, _: Any) -> None:
    if not (data := _read(context, kind := _kind(context))):
        return
    keep, to = bool(context.options.get("import-keep")), _target(context, kind)
    age = _dose_age(context) if kind == "coverage" else None
    try:
        scenario, effects = apply_with_notes(data, context.scenario, keep, to, age)
    except InputError as error:
        if error.field != "age":
            raise
        raise InputError(f"“At age” {error.reason}") from None
    context.apply(scenario, " ".join([f"Applied {data.source}.", *effects]))


def _preview(context: Context, kind: str, data: Dataset) -> figures.Figure | None:
    if kind == "contacts":
        return parameter_figures.matrix_figure(data.parameters["mixing"])
    if data.pyramid:
        return data_figures.pyramid_figure(data.pyramid)
    if data.coverage:
        return data_figures.series_figure(data.coverage, "Coverage (%)", 100)
    if data.factor:
        return data_figures.series_figure(data.factor, "Factor")
    curve = next(iter(data.parameters.values()), None)
    figure = data_figures.curve_figure(context, kind, curve, "As read")
    return figure if figure["data"] else None


def render(context: Context) -> None:
    data = _read(context, kind := _kind(context))
    _target(context, kind)
    context.set("import-controls", hidden=data is None)
    context.set("import-keep-field", hidden=kind in importing.OVER_TIME)
    context.draw("import-preview", _preview(context, kind, data) if data else None)
    if data is None:
        context.set("import-about", children=guide(*GUIDES.get(kind, GUIDES[ANY_CURVE])))
        return
    about = [html.H2(data.source), data_figures.summary_facts(data.summary)]
    context.set("import-about", children=[*about, data_figures.notes(data.notes)])


VIEW = View(
    "import",
    "Import",
    "Data",
    layout,
    render,
    options=(*(f"import-{name}" for name in ("kind", "to", "keep", *BOXES)), *FILES.options),
    actions={
        **FILES.actions,
        "import-apply.n_clicks": _apply,
    },
)

"""A built-in country's death and birth rates."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from dash import html

from components.protocol.context import Action, Context, View
from components.ui import widgets
from components.views.data import data_figures
from epilexis.data.builtin.countries import CREDIT, DEFAULT_YEAR, YEARS, country
from epilexis.data.dataset import Dataset, apply_with_notes
from epilexis.data.reader.places import countries, country_names

_ABOUT_YEARS = {2020: "2020, pandemic", 2030: "2030, projected"}
RATES = {"both": "Deaths and births", "mortality": "Deaths only"}


def country_select(id: str, placeholder: str = "Choose…", clearable: bool = False) -> html.Div:
    """Typing finds a country by any of its names and codes."""
    field: Any = widgets.select(
        id, "Country", searchable=True, placeholder=placeholder, clearable=clearable
    )
    field.children[1].options = [
        {"value": code, "label": name, "search": " ".join(country_names(code))}
        for code, name in countries().items()
    ]
    return field


def year_select(id: str) -> html.Div:
    years = {str(year): _ABOUT_YEARS.get(year, str(year)) for year in reversed(YEARS)}
    return widgets.select(id, "Year", years, str(DEFAULT_YEAR))


def year_of(value: Any) -> int:
    return int(value) if value in map(str, YEARS) else DEFAULT_YEAR


def picking(names: Iterable[str], then: Action) -> dict[str, Action]:
    """Lists that act as soon as they change. The view's memory holds their values."""

    def picked(name: str, context: Context, value: Any) -> None:
        context.memory[name] = str(value)
        then(context, value)

    return {f"{name}.value": partial(picked, name) for name in names}


def layout() -> Any:
    return [
        widgets.toolbar(
            country_select("country-name"),
            year_select("country-year"),
            widgets.select("country-rates", "Use", RATES),
            data_figures.keep_toggle("country"),
            widgets.button("country-apply", "Use these rates", primary=True, hidden=True),
        ),
        widgets.grid(
            widgets.graph("country-mortality", "Mortality"),
            widgets.graph("country-fertility", "Fertility"),
        ),
        html.Div(id="country-about", className="card"),
    ]


def _chosen(context: Context) -> Dataset | None:
    if not (name := context.memory.get("country-name")):
        return None
    data = country(str(name), year=year_of(context.memory.get("country-year")))
    if context.memory.get("country-rates") == "mortality":
        return replace(data, parameters={"mortality": data.parameters["mortality"]})
    return data


def _apply(context: Context, _: Any) -> None:
    if data := _chosen(context):
        keep = bool(context.options.get("country-keep"))
        scenario, context.memory["effects"] = apply_with_notes(data, context.scenario, keep)
        context.apply(scenario, f"The scenario now has the rates of {_title(data)}.")


def _title(data: Dataset) -> str:
    return ", ".join(data.selected.values())


def render(context: Context) -> None:
    data, own = _chosen(context), context.scenario.to_dict()["parameters"]
    for name in "mortality", "fertility":
        curve = data.parameters.get(name) if data else None
        label = _title(data) if data else ""
        figure = data_figures.curve_figure(context, name, curve, label)
        context.draw(f"country-{name}", figure if figure["data"] else None)
    if data is None:
        about: list[Any] = [
            html.P(f"Choose one of {len(countries())} countries to give the scenario its rates."),
            widgets.note(f"Source: {CREDIT}."),
        ]
        context.set("country-about", children=about)
        return
    in_use = all(own[name] == curve for name, curve in data.parameters.items() if name in own)
    effects = context.memory.get("effects", []) if in_use else []
    context.set("country-apply", hidden=in_use)
    about = [
        html.H2(_title(data) + ("" if in_use else ": not in use")),
        data_figures.summary_facts(data.summary),
        data_figures.notes([*map(str, effects), *data.notes]),
    ]
    context.set("country-about", children=about)


VIEW = View(
    "country",
    "Country",
    "Data",
    layout,
    render,
    options=("country-keep",),
    actions={
        **picking(("country-name", "country-year", "country-rates"), _apply),
        "country-apply.n_clicks": _apply,
    },
)

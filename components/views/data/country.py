"""A built-in country's population, or its death and birth rates alone."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from dash import html

from components.protocol.context import Action, Context, View
from components.ui import widgets
from components.views.data import data_figures, pyramids
from epilexis.data.builtin.countries import (
    DEFAULT_YEAR,
    POPULATION_CREDIT,
    STARTS,
    YEARS,
    country,
    country_in,
    present_year,
    resolve,
)
from epilexis.data.builtin.histories import LAST_YEAR, history
from epilexis.data.dataset import Dataset, apply_with_notes
from epilexis.data.reader.places import countries, country_names

_ABOUT_YEARS = {2020: "2020, pandemic", 2030: "2030, projected"}
POPULATION = "population"
USES = {POPULATION: "Real population", "both": "Rates only", "mortality": "Death rates only"}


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
    starts = {str(year): str(year) for year in reversed(STARTS)}
    decade = year_select("country-year")
    compared = widgets.select("country-compared", "Compare in")
    decade.hidden = compared.hidden = True  # type: ignore[attr-defined]
    return [
        widgets.toolbar(
            country_select("country-name"),
            widgets.select("country-start", "From", starts, str(present_year()), searchable=True),
            decade,
            widgets.select("country-rates", "Use", USES),
            data_figures.keep_toggle("country"),
            widgets.button("country-apply", "Use this country", primary=True, hidden=True),
            compared,
        ),
        widgets.grid(
            widgets.graph("country-pyramid", "Age pyramid"),
            html.Div(id="country-about", className="card"),
        ),
        widgets.grid(
            widgets.graph("country-size", "Population"),
            widgets.graph("country-mortality", "Mortality"),
            widgets.graph("country-fertility", "Fertility"),
            html.Div(id="country-notes", className="card", hidden=True),
        ),
    ]


def _use(context: Context) -> str:
    use = context.memory.get("country-rates")
    return str(use) if use in USES else POPULATION


def _chosen(context: Context) -> Dataset | None:
    if not (name := context.memory.get("country-name")):
        return None
    if _use(context) == POPULATION:
        start = str(context.memory.get("country-start"))
        known = start in map(str, STARTS)
        return country(str(name), start=int(start) if known else present_year())
    data = country(str(name), year=year_of(context.memory.get("country-year")))
    if _use(context) == "mortality":
        return replace(data, parameters={"mortality": data.parameters["mortality"]})
    return data


def _apply(context: Context, _: Any) -> None:
    if not (data := _chosen(context)):
        return
    scenario, keep = context.scenario, bool(context.options.get("country-keep"))
    changed, effects = apply_with_notes(data, scenario, keep)
    context.memory["effects"] = effects
    what = "population" if data.pyramid else "rates"
    message = f"The scenario now has the {what} of {_title(data)}."
    if changed.model != scenario.model:
        message += " Its model is now per head, as a changing population needs."
        effects.append("To keep the model as it was, undo this and use the country's rates only.")
    context.apply(changed, message)


def _title(data: Dataset) -> str:
    return ", ".join(data.selected.values())


def _follow_scenario(context: Context) -> None:
    """Show the country that the scenario came with, when that is new to this view."""
    found = country_in(context.scenario)
    if list(found or ()) == context.memory.get("followed"):
        return
    context.memory["followed"] = list(found or ())
    if found:
        picks = {"name": found[0], "start": str(found[1]), "rates": POPULATION}
        for name, value in picks.items():
            if context.memory.get(f"country-{name}") != value:
                context.memory[f"country-{name}"] = value
                context.set(f"country-{name}", value=value)


def _in_use(context: Context, data: Dataset) -> bool:
    if data.pyramid:
        return country_in(context.scenario) == (resolve(data.selected["country"]), data.start)
    own = context.scenario.to_dict()["parameters"]
    return all(own[name] == curve for name, curve in data.parameters.items() if name in own)


def _compared_year(context: Context) -> int:
    """Offer the start, and every round year of the run for which the UN has figures."""
    first = math.ceil(context.scenario.start)
    last = min(math.floor(context.scenario.start + context.scenario.horizon), LAST_YEAR)
    years = [first, *(year for year in range(first + 1, last + 1) if year % 5 == 0)]
    return int(context.choice("country-compared", {str(year): str(year) for year in years}))


def _draw_population(context: Context, data: Dataset | None, in_use: bool) -> None:
    context.set("country-compared-field", hidden=not (data and data.pyramid and in_use))
    if not (data and data.start):
        context.draw("country-pyramid", None)
        context.draw("country-size", None)
        return
    tables, course = history(resolve(data.selected["country"])), context.course if in_use else None
    year = _compared_year(context) if in_use else data.start
    context.set("country-pyramid-title", children=f"Age pyramid on 1 January {year:g}")
    context.draw("country-pyramid", pyramids.pyramid_figure(tables, year, course))
    context.draw("country-size", pyramids.size_figure(tables, year, course))


def render(context: Context) -> None:
    _follow_scenario(context)
    data = _chosen(context)
    in_use = data is not None and _in_use(context, data)
    context.set("country-start-field", hidden=_use(context) != POPULATION)
    context.set("country-year-field", hidden=_use(context) == POPULATION)
    context.set("country-apply", hidden=in_use or not data)
    for name in "mortality", "fertility":
        curve = data.parameters.get(name) if data else None
        label = _title(data) if data else ""
        figure = data_figures.curve_figure(context, name, curve, label)
        context.draw(f"country-{name}", figure if figure["data"] else None)
    if data is None:
        invitation = (
            f"Choose one of {len(countries())} countries to give the scenario its size, its age "
            "pyramid, and its births, deaths and migration as they change."
        )
        about: list[Any] = [html.P(invitation), widgets.note(f"Source: {POPULATION_CREDIT}.")]
    else:
        effects = context.memory.get("effects", []) if in_use else []
        about = [
            html.H2(_title(data) + ("" if in_use else ": not in use")),
            data_figures.summary_facts(data.summary),
            *([data_figures.notes(map(str, effects))] if effects else []),
        ]
    context.set("country-about", children=about)
    sources = [html.H2("About these figures"), data_figures.notes(data.notes)] if data else []
    context.set("country-notes", children=sources, hidden=not data)
    _draw_population(context, data, in_use)


VIEW = View(
    "country",
    "Country",
    "Data",
    layout,
    render,
    options=("country-keep", "country-compared"),
    actions={
        **picking(("country-name", "country-start", "country-year", "country-rates"), _apply),
        "country-apply.n_clicks": _apply,
    },
)

"""The side panel: a control for each parameter that the model declares.

The panel is built anew only when its structure changes. Each control names the path of its
value in the scenario, and controls.js keeps the two in step.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from dash import dcc, html

from components.panels import reshaping
from components.protocol.context import Context
from components.ui import widgets
from epilexis.results.calibration import has_r0
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.scenarios.spec import DEFAULT_TOLERANCE, Spec
from epilexis.scenarios.to_system import system_of
from epilexis.text import curve_summaries, notation
from solvers.errors import InputError
from solvers.model.declaration import Parameter

POSITIONS = 200  # of every slider
MOST_POINT_SLIDERS = 12
STARTS = {
    "disease_free": "Disease-free state",
    "endemic": "Endemic state",
    "endemic_unvaccinated": "Unvaccinated endemic",
}


@dataclass(frozen=True)
class Dial:
    """A slider and a box for the number at `path`."""

    path: str
    label: str
    unit: str
    low: float
    high: float
    log: bool = False
    zero: bool = False  # a logarithmic slider whose left end is 0
    default: float = 0.0  # what the scenario means when it leaves the key out
    days: bool = False  # "7 days" may be typed for 365/7 per year
    symbol: str = ""


def _seed(spec: Spec) -> Parameter:
    unit = f"share of {', '.join(each.source for each in spec.model.seeds)}"
    return Parameter("infected", "", "Infected at the start", unit, "weight", slider=(1e-6, 1))


def _level(parameter: Parameter, path: str, shape: Shape) -> Dial:
    label, (low, high) = parameter.label, parameter.slider
    symbol = "" if notation.caption(parameter) == label else parameter.symbol
    symbol += "(a)" if parameter.by_age and symbol not in ("", parameter.name) else ""
    if shape.level_key == "scale":
        unit = "× table" if isinstance(shape, AgeTimeTable) else "× curve"
        return Dial(f"{path}.scale", label, unit, 0.1, 10, log=True, default=1, symbol=symbol)
    return Dial(
        path if isinstance(shape, Constant) else f"{path}.level",
        label,
        parameter.unit,
        low,
        high,
        log=low > 0,
        zero=parameter.kind != "people"
        and parameter.meaning not in ("children", "life_expectancy"),
        days=parameter.meaning == "duration",
        symbol=symbol,
    )


def _shape_dials(parameter: Parameter, path: str, shape: Shape, max_age: float) -> list[Dial]:
    unit, (low, high) = parameter.unit, parameter.slider
    if isinstance(shape, Points):
        ages = shape.ages if len(shape.ages) <= MOST_POINT_SLIDERS else []
        least = min(low, low / 10)
        return [
            Dial(f"{path}.values.{index}", f"Point {index + 1}", unit, least, high, low > 0, True)
            for index in range(len(ages))
        ]
    dials = [
        Dial("start", "From age", "years", 0, max_age / 2),
        Dial("width", "Lasting", "years", max_age / 1000, max_age, log=True),
        Dial("peak_age", "Highest at age", "years", 0, max_age),
        Dial("rise", "Rising for", "years", max_age / 100, max_age, log=True),
        Dial("fall", "Falling for", "years", max_age / 100, max_age, log=True),
        Dial("outside", "At other ages", "× level", 0, 1),
        Dial("background", "At all ages", unit, low / 100, high, low > 0, zero=True),
        Dial("senescent", "Rising part at birth", unit, low / 1e4, high / 100, low > 0, zero=True),
        Dial("ageing", "Its growth with age", "per year", 0, 0.14),
        Dial("infant", "Infant part at birth", unit, low, high, low > 0, zero=True),
        Dial("decline", "Its decline with age", "per year", 0.1, 20, log=True),
    ]
    own = type(shape).model_fields
    return [replace(dial, path=f"{path}.{dial.path}") for dial in dials if dial.path in own]


def _div(children: Any, name: str, **more: Any) -> html.Div:
    return html.Div(children, className=name, disable_n_clicks=True, **widgets.attributes(**more))


def _dial(dial: Dial, beside: Any = None, of: str = "") -> html.Div:
    """`beside` goes left of the slider; `of` names the curve that a shape's dial belongs to."""
    name: Any = [dial.label, " ", html.I(dial.symbol)] if dial.symbol else dial.label
    box = dcc.Input(id={"box": dial.path}, type="text", debounce=True, autoComplete="off", value="")
    return _div(
        [
            html.Span(name, className="name"),
            box,
            html.Span(dial.unit, className="unit"),
            _div([beside, _div(None, "range")], "track"),
        ],
        "dial",
        data_path=dial.path,
        data_dial=json.dumps({**vars(dial), "positions": POSITIONS}),
        data_label=f"{of}{dial.label} {dial.symbol}".strip() + (dial.unit and f", {dial.unit}"),
    )


def _select(key: str, path: str, label: str, choices: dict[str, str], value: str) -> html.Div:
    options: Any = [{"value": each, "label": text} for each, text in choices.items()]
    menu = dcc.Dropdown(
        options, value, id={key: path}, clearable=False, searchable=False, maxHeight=320
    )
    return _div([html.Span(label, className="label"), menu], "field select", data_label=label)


def _editor(parameter: Parameter, path: str, shape: Shape, max_age: float) -> html.Div:
    choices = reshaping.choices(shape, parameter.signed)
    shapes = _select("shape", path, "Shape", choices, reshaping.shape_name(shape))
    if isinstance(shape, AgeTimeTable):
        size = f"{len(shape.times)} years and {len(shape.ages)} ages"
        note = f"The slider scales all {size}. Another shape keeps only the year of the start."
        return _div([shapes, widgets.note(note)], "editor")
    dials = _shape_dials(parameter, path, shape, max_age)
    days = "Type a duration into the box above, such as “7 days”, for its rate."
    return _div(
        [
            shapes,
            _div(None, "curve-canvas", data_curve=path),
            widgets.note(days) if _level(parameter, path, shape).days else None,
            *(_dial(dial, of=f"{parameter.label}: ") for dial in dials),
            html.Details(
                [html.Summary("Table of points"), _div(None, "curve-table", data_curve=path)]
            ),
        ],
        "editor",
    )


def _error() -> html.Div:
    return _div(None, "error", role="alert")


def _optional(verb: str, parameters: list[Parameter]) -> html.Div | None:
    """Offer to add or to remove each of these parameters."""
    buttons = [
        html.Button(
            f"{verb.capitalize()} {each.label.lower()}",
            id=f"{verb}-{each.name}",
            disable_n_clicks=True,
            **widgets.attributes(data_action=f"{verb}-parameter", data_value=json.dumps(each.name)),
        )
        for each in parameters
    ]
    return _div(buttons, "optional") if buttons else None


def _parameter(parameter: Parameter, path: str, shape: Shape, spec: Spec, editing: str) -> Any:
    spark = html.Button(
        className="spark",
        id=f"edit-{parameter.name}",
        title="Edit the shape over age",
        disable_n_clicks=True,
        **widgets.attributes(
            data_curve=path,
            aria_label=f"Edit {parameter.label.lower()} by age",
            aria_expanded=str(editing == path).lower(),
        ),
    )
    children = [
        _div(None, "", data_new=parameter.name) if spec.model.written else None,
        _dial(_level(parameter, path, shape), spark if parameter.by_age else None),
        _div(None, "meaning", data_curve=path),
        _error(),
        _editor(parameter, path, shape, spec.header.max_age) if editing == path else None,
        _optional("remove", [parameter] if parameter in spec.dispensable else []),
    ]
    return _div(children, "control", data_field=path)


def _setting(field: str, control: Any) -> html.Div:
    return _div([control, _error()], "control", data_field=field)


def _settings(spec: Spec, editing: str) -> list[Any]:
    model = spec.model
    starts = {
        key: text
        for key, text in STARTS.items()
        if "unvacc" not in key or model.vaccinates or key == spec.origin
    }
    dials = [
        Dial("horizon", "Horizon", "years", 1, 1000, log=True),
        Dial("max_age", "Oldest age", "years", 20, 120),
        Dial(
            "tolerance", "Error target", "of each peak", 1e-5, 2e-3, True, default=DEFAULT_TOLERANCE
        ),
    ]
    horizon, *others = (_setting(dial.path, _dial(dial)) for dial in dials)
    start = _select("choice", "initial.from", "Start from", starts, spec.origin)
    settings = [horizon, _setting("initial.from", start)]
    settings.append(_parameter(_seed(spec), "initial.infected", spec.infected, spec, editing))
    if len(model.demographies) > 1:
        kinds = {name: name.capitalize() for name in model.demographies}
        menu = _select("demography", "parameters.demography", "Demography", kinds, spec.demography)
        settings.append(_setting("parameters.demography", menu))
    return [*settings, *others]


def _curves(spec: Spec) -> list[tuple[Parameter, str, Shape]]:
    return [(each, f"parameters.{each.name}", spec.parameters[each.name]) for each in spec.in_use]


def _structure(spec: Spec, editing: str) -> str:
    shapes = [shape for _, _, shape in _curves(spec)] + [spec.infected]
    forms = [(reshaping.shape_name(each), len(getattr(each, "ages", ()))) for each in shapes]
    oldest = spec.header.max_age if editing else 0
    declared = sha256(repr((spec.in_use, spec.dispensable, _seed(spec))).encode()).hexdigest()[:16]
    model = [spec.model.name, spec.model.vaccinates, declared]
    return json.dumps([model, spec.demography, spec.origin, forms, editing, oldest])


def _facts(scenario: Scenario, editing: str) -> dict[str, Any]:
    spec, facts = spec_of(scenario), dict[str, dict[str, Any]]()
    for parameter, path, shape in [
        *_curves(spec),
        (_seed(spec), "initial.infected", spec.infected),
    ]:
        if not parameter.by_age:
            continue
        try:
            meaning = (
                curve_summaries.meaning(parameter, system_of(scenario)) if parameter.meaning else ""
            )
        except InputError:  # reported, beside this control, when the results are drawn
            meaning = ""
        factors = spec.timing.get(parameter.name, ())
        dated = curve_summaries.changes_with_time(shape, factors, scenario.start)
        facts[path] = {
            **curve_summaries.outline(shape, scenario.max_age, scenario.start),
            "meaning": "; ".join(filter(None, [meaning, dated])),
        }
        if path == editing and not isinstance(shape, AgeTimeTable):
            facts[path] |= {
                "points": curve_summaries.as_points(shape, scenario.max_age),
                "span": curve_summaries.varying_span(shape, scenario.max_age),
                "unit": parameter.unit,
                "signed": parameter.signed,
                "typical": parameter.slider[1] / 10,
                "highest": 1 if parameter.kind == "share" or path == "initial.infected" else None,
            }
    return facts


def render(context: Context, editing: str, structure: str) -> None:
    """`editing` is the path of the open curve editor, and `structure` what the page has now."""
    spec = spec_of(context.scenario)
    context.reply["curves"] = _facts(context.scenario, editing)
    context.reply["structure"] = wanted = _structure(spec, editing)
    context.set("set-r0-control", hidden=not has_r0(context.scenario))
    if wanted != structure:
        parameters = [_parameter(*each, spec, editing) for each in _curves(spec)]
        # Reporting matters only to a fit to case reports, which adds it.
        absent = [each for each in spec.dispensable if each not in spec.in_use and each.by_age]
        parameters.append(_optional("add", absent))
        context.reply["controls"] = _div(
            [*parameters, html.H2("The run"), *_settings(spec, editing)], "panel", key=wanted
        )

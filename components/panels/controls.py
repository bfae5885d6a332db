"""The side panel: a control for each parameter that the model declares.

The panel is built anew only when its structure changes. Each control names the path of its
value in the scenario, and controls.js keeps the two in step.
"""

from __future__ import annotations

import json
from contextlib import suppress
from hashlib import sha256
from typing import Any

from dash import dcc, html

from components.panels import dated_dials, dials, reshaping
from components.panels.dials import Dial
from components.protocol.context import Context
from components.ui import widgets
from epilexis.results.calibration import has_r0
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import AgeTimeTable, Shape, Window
from epilexis.scenarios.spec import Spec
from epilexis.scenarios.to_system import system_of
from epilexis.text import curve_summaries, formatting, idle
from epilexis.text.parameters import STARTS
from solvers.errors import InputError
from solvers.model.declaration import Parameter

CANVAS_HELP = "Drag a point, or press anywhere else to add one."
CANVAS_KEYS = (
    " Keys: ← → choose a point, ↑ ↓ change it, Shift ← → move it, Enter adds, Delete removes."
)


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
        data_dial=json.dumps(vars(dial)),
        data_stops=" ".join(f"{each:g}" for each in dial.stops()),
        data_label=f"{of}{dial.label} {dial.symbol}".strip() + (dial.unit and f", {dial.unit}"),
    )


def _select(key: str, path: str, label: str, choices: dict[str, str], value: str) -> html.Div:
    options: Any = [{"value": each, "label": text} for each, text in choices.items()]
    menu = dcc.Dropdown(
        options, value, id={key: path}, clearable=False, searchable=False, maxHeight=320
    )
    return _div([html.Span(label, className="label"), menu], "field select", data_label=label)


def _canvas(parameter: Parameter, path: str) -> list[Any]:
    """Lay out the places that curve_canvas.js draws in."""
    marks = widgets.attributes(
        data_curve=path, aria_label=f"{parameter.label} by age", aria_describedby="curve-help"
    )
    remove = html.Button("Remove point", id="remove-point", disable_n_clicks=True)
    readout = html.Span(id="curve-readout", className="readout", role="status")
    return [
        _div([readout, remove], "curve-bar"),
        html.Div(
            id="curve-canvas",
            className="curve-canvas",
            role="application",
            tabIndex=0,
            disable_n_clicks=True,
            **marks,
        ),
        widgets.note([CANVAS_HELP, html.Span(CANVAS_KEYS, className="keys")], "curve-help"),
    ]


def _editor(parameter: Parameter, path: str, shape: Shape, spec: Spec) -> html.Div:
    choices = reshaping.choices(shape, parameter.signed)
    shapes = _select("shape", path, "Shape", choices, reshaping.shape_name(shape))
    if isinstance(shape, AgeTimeTable):
        size = f"{len(shape.times)} years and {len(shape.ages)} ages"
        note = f"The slider scales all {size}. Another shape keeps only the year of the start."
        return _div([shapes, widgets.note(note)], "editor")
    own = dials.of_shape(parameter, path, shape, spec)
    return _div(
        [
            shapes,
            *_canvas(parameter, path),
            *(_dial(dial, of=f"{parameter.label}: ") for dial in own),
            html.Details(
                [
                    html.Summary("Table of points", id="curve-points"),
                    _div(None, "curve-table", data_curve=path),
                ]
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
            **widgets.attributes(
                data_action=f"{verb}-parameter",
                data_value=json.dumps(each.name),
                data_successor=f"[data-field='parameters.{each.name}'] [role=slider], "
                f"#add-{each.name}",
            ),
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
        _dial(dials.level(parameter, path, shape, spec.model), spark if parameter.by_age else None),
        _div(None, "meaning", data_curve=path),
        _div(None, "idle", data_curve=path),
        _error(),
        _editor(parameter, path, shape, spec) if editing == path else None,
        _optional("remove", [parameter] if parameter in spec.dispensable else []),
    ]
    return _div(children, "control", data_field=path)


def _setting(field: str, *parts: Any) -> html.Div:
    return _div([*parts, _error()], "control", data_field=field)


def _dated(dial: Dial) -> html.Div:
    # An amplitude's mistakes are those of its whole factor.
    return _setting(dial.path.removesuffix(".amplitude"), _dial(dial))


def _settings(spec: Spec, editing: str) -> list[Any]:
    model = spec.model
    starts = {
        key: text
        for key, text in STARTS.items()
        if "unvacc" not in key or model.vaccinates or key == spec.origin
    }
    horizon, *others = (_setting(dial.path, _dial(dial)) for dial in dials.SETTINGS)
    start = _select("choice", "initial.from", "Start from", starts, spec.origin)
    settings = [
        horizon,
        _setting("initial.from", start, _div(None, "idle", data_curve="initial.from")),
    ]
    settings.append(_parameter(dials.seed(spec), "initial.infected", spec.infected, spec, editing))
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
    declared = sha256(repr((spec.in_use, spec.dispensable, dials.seed(spec))).encode()).hexdigest()[
        :16
    ]
    model = [spec.model.name, spec.model.vaccinates, declared]
    dated = [(each.path, each.label, each.unit) for each in dated_dials.of(spec)]
    return json.dumps([model, spec.demography, spec.origin, forms, dated, editing, oldest])


def _meaning(parameter: Parameter, shape: Shape, scenario: Scenario, covers: bool) -> str:
    meaning = ""
    if covers:  # the box has the coverage already
        rate = formatting.number(shape.peak(scenario.max_age))
        meaning = f"a rate of up to {rate} per year"
        if isinstance(shape, Window) and not shape.outside:
            first, last = map(formatting.number, (shape.start, shape.start + shape.width))
            meaning = f"ages {first} to {last}, at a rate of {rate} per year"
    elif parameter.meaning:
        with suppress(InputError):  # reported, beside this control, when the results are drawn
            meaning = curve_summaries.meaning(parameter, system_of(scenario))
    factors = spec_of(scenario).timing.get(parameter.name, ())
    dated = curve_summaries.changes_with_time(shape, factors, scenario.start)
    return "; ".join(filter(None, [meaning, dated]))


def _for_editor(parameter: Parameter, shape: Shape, spec: Spec) -> dict[str, Any]:
    max_age = spec.header.max_age
    return {
        "points": curve_summaries.as_points(shape, max_age),
        "span": curve_summaries.varying_span(shape, max_age),
        "unit": parameter.unit,
        "reads": dials.typed_unit(parameter, spec.model),
        "signed": parameter.signed,
        "typical": parameter.slider[1] / 10,
        "highest": 1 if parameter.kind == "share" else None,
    }


def _facts(scenario: Scenario, editing: str) -> dict[str, Any]:
    """Gather, by path, what curves.js and controls.js show of each parameter besides its value."""
    spec, facts, max_age = spec_of(scenario), dict[str, dict[str, Any]](), scenario.max_age
    unmoved = {f"parameters.{k}": text for k, text in idle.reasons(spec.unmixed_system).items()}
    facts["initial.from"] = {"idle": idle.of_start(spec)}
    seed = dials.seed(spec), "initial.infected", spec.infected
    for parameter, path, shape in [*_curves(spec), seed]:
        facts[path] = {"idle": unmoved.get(path, "")}
        own = facts[path]
        if not parameter.by_age:
            continue
        covers = dials.level(parameter, path, shape, spec.model).coverage
        own |= curve_summaries.outline(shape, max_age, scenario.start)
        own["meaning"] = _meaning(parameter, shape, scenario, covers)
        if covers:
            own["exposure"] = dials.exposure(shape, max_age)
        if not any(own["values"]) and not dials.at_one(shape).peak(max_age):
            own["idle"] = "The curve is 0 at every age, so scaling it changes nothing."
        if path == editing and not isinstance(shape, AgeTimeTable):
            own |= _for_editor(parameter, shape, spec)
    return facts


def render(context: Context, editing: str, structure: str) -> None:
    """`editing` is the path of the open curve editor, and `structure` what the page has now."""
    spec = spec_of(context.scenario)
    context.reply["curves"] = _facts(context.scenario, editing)
    context.reply["structure"] = wanted = _structure(spec, editing)
    context.set("set-r0-control", hidden=not has_r0(context.scenario))
    if wanted != structure and not context.dragging:  # nothing is taken from under the hand
        parameters: list[Any] = [_dated(each) for each in dated_dials.of(spec)]
        parameters += [_parameter(*each, spec, editing) for each in _curves(spec)]
        # Reporting matters only to a fit to case reports, which adds it.
        absent = [each for each in spec.dispensable if each not in spec.in_use and each.by_age]
        parameters.append(_optional("add", absent))
        context.reply["controls"] = _div(
            [*parameters, html.H2("The run"), *_settings(spec, editing)], "panel", key=wanted
        )

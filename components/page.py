"""The page's frame, and its wiring to the scripts in assets/ and to the server."""

import json
from typing import Any

from dash import ALL, Dash, Input, Output, dcc, html

from components import callback
from components.panels import actions
from components.ui import widgets
from components.ui.widgets import attributes
from components.views import VIEWS
from epilexis.inputs import limits

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _command(name: str, text: str, title: str) -> html.Button:
    """A button that commands.js handles in the browser."""
    marks = attributes(data_command=name)
    return html.Button(text, id=name, title=title, disable_n_clicks=True, **marks)


def _header() -> html.Header:
    models: Any = widgets.select("model", "Model", maxHeight=620)
    models.children[1].options = actions.model_options()
    buttons = [
        _command("undo", "Undo", "Undo the last change (Ctrl+Z)"),
        _command("redo", "Redo", "Redo (Ctrl+Shift+Z)"),
        _command("reset", "Reset", "Back to the scenario as it was opened"),
        _command("pin", "Pin", "Keep this scenario to compare with"),
        _command("share", "Copy link", "The link holds the whole scenario"),
        widgets.button("save", "Save", title="Save the scenario as a file"),
        dcc.Upload(html.Button("Open", title="Open a scenario file"), id="open"),
        _command("theme", "Theme", "Switch between light and dark"),
    ]
    return html.Header(
        [
            html.H1("Epilexis"),
            models,
            widgets.select("preset", "Preset"),
            html.Div(buttons, className="buttons"),
        ]
    )


def _side_panel() -> html.Aside:
    set_r0 = html.Div(
        [
            widgets.entry("set-r0", "Set R₀ to", placeholder="a number"),
            html.Div(className="error", role="alert"),
        ],
        id="set-r0-control",
        className="control",
        **attributes(data_field="R0"),
    )
    return html.Aside([set_r0, html.Div(id="controls")], **attributes(aria_label="Parameters"))


def _tabs() -> html.Nav:
    groups = dict.fromkeys(view.group for view in VIEWS.values())

    def tab(text: str, id: str, **marks: str) -> html.Button:
        return html.Button(text, id=id, disable_n_clicks=True, **attributes(**marks))

    first = [
        tab(name, f"group-{name.lower().replace(' ', '-')}", data_group=name) for name in groups
    ]
    second = [
        tab(view.title, f"tab-{view.id}", data_view=view.id, data_in=view.group)
        for view in VIEWS.values()
    ]
    return html.Nav(
        [html.Div(first, className="tabs"), html.Div(second, className="subtabs")],
        **attributes(aria_label="Views"),
    )


def _status() -> html.Div:
    running = [
        html.Progress(id="progress", max="1", **attributes(aria_label="Progress")),
        _command("stop", "Stop", "Stop or resume this computation"),
    ]
    return html.Div(
        [html.Div(id="status", role="status"), html.Div(running, id="running")], id="status-bar"
    )


def layout() -> html.Div:
    settings = {
        "views": {
            view.id: {"group": view.group, "options": view.options} for view in VIEWS.values()
        },
        "largestFile": limits.MAX_FILE_BYTES,
        "mostPoints": limits.MAX_CURVE_POINTS,
    }
    views = [html.Section(id=f"view-{name}", className="view") for name in VIEWS]
    main = [
        html.Div(id="summary"),
        html.Div(id="lesson"),
        _tabs(),
        html.Div(id="alert", role="alert"),
        html.Div(views, id="views"),
        _status(),
    ]
    stores = [dcc.Store(id="request"), dcc.Store(id="reply")]
    # Plotly's script is fetched when the first graph appears, which a view's would do late.
    early = html.Div(dcc.Graph(), hidden=True)
    return html.Div(
        [_header(), html.Main(main), _side_panel(), *stores, early],
        id="page",
        disable_n_clicks=True,
        **attributes(data_settings=json.dumps(settings)),
    )


def _input(name: str) -> Input:
    component, _, property = name.partition(".")
    return Input(component, property or "value", allow_optional=True)


def wire(app: Dash) -> None:
    def script(function: str, inputs: list[Any], initially: bool = False) -> None:
        call = f"function () {{ window.epilexis.{function}(dash_clientside.callback_context); }}"
        app.clientside_callback(call, inputs, prevent_initial_call=not initially)

    app.callback(Output("reply", "data"), Input("request", "data"), prevent_initial_call=True)(
        callback.answer
    )
    script("start", [Input("page", "id")], initially=True)
    script("receive", [Input("reply", "data")])
    for key in "dial", "box", "choice", "shape", "demography":
        script("controlChanged", [Input({key: ALL}, "value")])
    # A name without a property is an action that only the scripts ask for.
    shell = [name for name in actions.OPENING | actions.EDITING if "." in name]
    script("acted", [*map(_input, shell)])
    for view in VIEWS.values():
        if view.options:
            script("optionChanged", [*map(_input, view.options)])
        if view.actions:
            script("acted", [*map(_input, view.actions)])

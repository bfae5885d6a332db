"""The page's frame, and its wiring to the scripts in assets/ and to the server."""

import json
from collections.abc import Iterable
from typing import Any

from dash import ALL, Dash, Input, Output, dcc, html

from components import callback
from components.caching.version import VERSION
from components.panels import actions, lesson_guide
from components.protocol.context import View
from components.ui import widgets
from components.ui.widgets import attributes
from components.views import VIEWS
from epilexis.inputs import limits

CLICK = ".clickData"
ON_FIGURES = CLICK, ".zoom", ".cohort"  # plots.js reports these, not Dash
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">{%css%}</head>
<body>{%app_entry%}{%config%}{%scripts%}{%renderer%}</body>
</html>"""


def _command(name: str, text: str, title: str, **more: Any) -> html.Button:
    """A button that commands.js handles in the browser."""
    marks = attributes(data_command=name, **more)
    return html.Button(text, id=name, title=title, disable_n_clicks=True, **marks)


def _icon(name: str, label: str, title: str) -> html.Button:
    """A command whose picture is in layout.css."""
    return _command(name, "", title, aria_label=label, className="icon")


def _file_menu() -> html.Details:
    """List the actions that read or write a file; menu.js closes the list."""
    items = [
        dcc.Upload(html.Button("Open", title="Open a scenario file"), id="open"),
        widgets.button("save", "Save", title="Save the scenario as a file"),
        widgets.button("report", "Report", title="One HTML file with the results and the model"),
        widgets.button("python", "Python", title="A script that computes what this view shows"),
    ]
    parts = [html.Summary("File", disable_n_clicks=True), html.Div(items, disable_n_clicks=True)]
    return html.Details(parts, id="file-menu", disable_n_clicks=True)


def _header() -> html.Header:
    models: Any = widgets.select("model", "Model", maxHeight=620)
    models.children[1].options = actions.model_options()
    buttons = [
        _icon("undo", "Undo", "Undo the last change (Ctrl+Z)"),
        _icon("redo", "Redo", "Redo (Ctrl+Shift+Z)"),
        _command("reset", "Reset", "Back to the scenario as it was opened"),
        _command("unpin", "Unpin", "Forget the pinned scenario", hidden=True),
        _command("pin", "Pin", "Keep this scenario to compare with"),
        _command("share", "Copy link", "The link holds the scenario, the pinned one and the view"),
        _file_menu(),
        _icon("theme", "Theme", "Switch between light and dark"),
    ]
    skips = [
        html.A(text, href="#", className="skip", disable_n_clicks=True, **attributes(data_skip=to))
        for text, to in (
            ("Skip to the sliders", "#lesson-range, #controls [role=slider]"),
            ("Skip to the results", "nav [aria-current=true]"),
        )
    ]
    return html.Header(
        [
            *skips,
            html.H1("Epilexis"),
            models,
            widgets.select("preset", "Preset"),
            html.Div(buttons, className="buttons"),
        ]
    )


def _summary() -> html.Section:
    """The places that summary.js fills."""
    why = html.Button(
        "Why?",
        id="why",
        title="Steady states or the yearly cycle, their stability, and the papers' theorems",
        disable_n_clicks=True,
        **attributes(data_view="stability"),
    )
    verdict = [
        html.H2(id="verdict-title"),
        html.P([html.Span(id="verdict-detail"), " ", why], className="caption"),
    ]
    parts = [
        html.P(id="description", tabIndex=-1, disable_n_clicks=True),
        html.Div(verdict, id="verdict"),
        html.Div(id="burden", className="numbers"),
        html.Div(id="readings", className="numbers"),
    ]
    return html.Section(parts, id="summary", **attributes(aria_label="Summary"))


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
    return html.Aside(
        [lesson_guide.layout(), set_r0, html.Div(id="controls")],
        **attributes(aria_label="Parameters"),
    )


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


def _view_settings(view: View) -> dict[str, Any]:
    clicks = [name.removesuffix(CLICK) for name in view.actions if name.endswith(CLICK)]
    return {"group": view.group, "options": view.options, "local": view.local, "clicks": clicks}


def layout() -> html.Div:
    settings = {
        "version": VERSION,
        "views": {view.id: _view_settings(view) for view in VIEWS.values()},
        "largestFile": limits.MAX_FILE_BYTES,
        "mostPoints": limits.MAX_CURVE_POINTS,
    }
    views = [html.Section(id=f"view-{name}", className="view") for name in VIEWS]
    main = [
        _summary(),
        _tabs(),
        html.Div(id="alert", role="alert"),
        html.Div(views, id="views"),
        _status(),
    ]
    # Dash fetches Plotly's script for a graph of its own; plots.js then paints with it.
    plotly = html.Div(dcc.Graph(), hidden=True)
    return html.Div(
        [_header(), html.Main(main), _side_panel(), plotly],
        id="page",
        disable_n_clicks=True,
        **attributes(data_settings=json.dumps(settings)),
    )


def _inputs(names: Iterable[str]) -> list[Input]:
    parts = (name.partition(".") for name in names if not name.endswith(ON_FIGURES))
    return [Input(id, property or "value", allow_optional=True) for id, _, property in parts]


def wire(app: Dash) -> None:
    def script(function: str, inputs: list[Any], initially: bool = False) -> None:
        call = f"function () {{ window.epilexis.{function}(dash_clientside.callback_context); }}"
        if inputs:
            app.clientside_callback(call, inputs, prevent_initial_call=not initially)

    # gate.js calls this by its address, so neither component is in the layout.
    app.callback(Output("reply", "data"), Input("request", "data"), prevent_initial_call=True)(
        callback.answer
    )
    script("start", [Input("page", "id")], initially=True)
    for key in "box", "choice", "shape", "demography":
        script("controlChanged", [Input({key: ALL}, "value")])
    # A name without a property is an action that only the scripts ask for.
    shell = [name for name in actions.OPENING | actions.EDITING if "." in name]
    script("acted", _inputs(shell))
    for view in VIEWS.values():
        script("optionChanged", _inputs(view.options))
        script("localChanged", _inputs(view.local))
        script("acted", _inputs(view.actions))

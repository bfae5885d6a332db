"""The few widgets that every view is made of, each with its label attached."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import dcc, html


def attributes(**values: Any) -> dict[str, Any]:
    """HTML attributes with hyphens in their names: aria_label becomes aria-label."""
    return {name.replace("_", "-"): value for name, value in values.items()}


def button(id: str, text: Any, primary: bool = False, **more: Any) -> html.Button:
    return html.Button(text, id=id, className="primary" if primary else "", **attributes(**more))


def view_button(view: str, text: str) -> html.Button:
    """A button that opens another view."""
    return html.Button(text, disable_n_clicks=True, **attributes(data_view=view))


def doer(id: str, text: str, action: str, value: Any = None, **more: Any) -> html.Button:
    """A button that asks for an action of the open view, with this value."""
    marks = attributes(data_action=action, data_value=json.dumps(value), **more)
    return html.Button(text, id=id, disable_n_clicks=True, **marks)


def _labelled(label: str, control: Any, kind: str, id: str) -> html.Div:
    # labels.js names the control inside after `data-label`; dcc has no property for that.
    return html.Div(
        [html.Span(label, className="label", **attributes(aria_hidden="true")), control],
        id=f"{id}-field",
        className=f"field {kind}",
        **attributes(data_label=label),
    )


def select(
    id: str, label: str, choices: Mapping[str, str] | None = None, value: Any = None, **more: Any
) -> html.Div:
    """A drop-down list; `Context.choice` fills one whose choices depend on the scenario."""
    options: Any = [{"value": key, "label": text} for key, text in (choices or {}).items()]
    value = next(iter(choices), None) if choices and value is None else value
    settings = {"clearable": False, "searchable": False, "maxHeight": 420, **more}
    return _labelled(label, dcc.Dropdown(options, value, id=id, **settings), "select", id)


def entry(id: str, label: str, value: Any = "", **more: Any) -> html.Div:
    """A box whose text is sent on Enter or on leaving it.

    Read it with `formatting.parse`, and give that the box's unit.
    """
    box = dcc.Input(id=id, value=str(value), type="text", debounce=True, autoComplete="off", **more)
    return _labelled(label, box, "entry", id)


def entries(id: str, kind: str) -> list[Any]:
    """Make room, `{id}-boxes`, for entries that depend on the scenario.

    What is typed in them is gathered by their ids in the option `{id}.data`.
    """
    holder = html.Div(id=f"{id}-boxes", className=kind, **attributes(data_gather=id))
    return [holder, dcc.Store(id=id)]


def toggle(id: str, label: str, on: bool = False) -> dcc.Checklist:
    """A check box; its value is truthy when it is on."""
    options: Any = [{"label": label, "value": "on"}]
    return dcc.Checklist(options, ["on"] if on else [], id=id, className="toggle")


def slider(id: str, label: str, low: float, high: float, step: float, value: float) -> html.Div:
    """A slider with a readout, `{id}-text`, that the view fills in."""
    readout = html.Span(id=f"{id}-text", className="readout")
    settings: dict[str, Any] = {"marks": None, "updatemode": "drag", "allow_direct_input": False}
    bar = dcc.Slider(low, high, step, id=id, value=value, **settings)
    track = html.Div([bar, readout], className="track")
    return _labelled(label, track, "slider", id)


def graph(
    id: str, title: str, size: str = "", beside: Sequence[Any] = (), more: Sequence[Any] = ()
) -> html.Figure:
    """A titled figure with SVG, PNG and CSV downloads, hidden until `Context.draw` fills it.

    `size` is "", "short" or "tall". The title is the component `{id}-title`. `beside` follows
    the title, and `more` the downloads. plots.js paints the figure; a click on it is the action
    `{id}.clickData`.
    """
    downloads = [
        html.Button(
            kind.upper(),
            disable_n_clicks=True,
            **attributes(data_export=kind, aria_label=f"Download {title} as {kind.upper()}"),
        )
        for kind in ("svg", "png", "csv")
    ]
    caption = [
        html.Span(title, id=f"{id}-title"),
        *beside,
        html.Span([*downloads, *more], className="downloads"),
    ]
    plot = html.Div(id=id, className="plot", disable_n_clicks=True)
    return html.Figure(
        [html.Figcaption(caption), plot], id=f"{id}-card", className=f"card {size}", hidden=True
    )


def toolbar(*children: Any) -> html.Div:
    return html.Div(list(children), className="toolbar")


def grid(*children: Any) -> html.Div:
    """Cards side by side where there is room."""
    return html.Div(list(children), className="grid")


def note(text: Any = None, id: str | None = None) -> html.P:
    return html.P(text, className="note", **attributes(**({"id": id} if id else {})))


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> html.Div:
    head = html.Thead(html.Tr([html.Th(column, scope="col") for column in columns]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Div(html.Table([head, body]), className="table", tabIndex=0)

"""Editors that show a scenario's entries as rows of boxes.

The scenario is the only state. Each request makes the rows from it anew, and an edit names its
box, whose `change` gives the next scenario. See `edited` in assets/modules/commands.js.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from dash import html

from components.protocol.context import Action, Context
from components.ui import widgets
from epilexis.data.edits.changes import Applied
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError, ModelError

Changed = Scenario | Applied


@dataclass(frozen=True)
class Cell:
    """A box or, with `choices` (value: label), a list."""

    key: str
    label: str
    text: str
    change: Callable[[str], Changed]
    placeholder: str = ""
    wide: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    name: str = ""  # in messages and for screen readers, where the label alone would not do


@dataclass(frozen=True)
class Row:
    key: str
    title: str
    cells: Sequence[Cell] = ()
    remove: Callable[[], Changed] | None = None
    note: str = ""


def apply(context: Context, changed: Changed) -> None:
    """Make an edit's result the scenario, and say what else it did."""
    scenario, notes = changed if isinstance(changed, Applied) else (changed, [])
    system_of(scenario)
    context.apply(scenario, " ".join(notes))


def _name(row: Row, cell: Cell) -> str:
    name = cell.name or cell.label
    return f"{row.title}, {name.lower()}" if row.title else name


def _control(id: str, row: Row, cell: Cell) -> html.Div:
    control: Any = widgets.entry(id, cell.label, cell.text, placeholder=cell.placeholder)
    if cell.choices:
        control.children[1] = html.Select(
            [
                html.Option(text, value=value, selected=value == cell.text)
                for value, text in cell.choices.items()
            ],
            id=id,
            disable_n_clicks=True,
            **widgets.attributes(aria_label=_name(row, cell)),
        )
    control.className += " wide" * cell.wide
    setattr(control, "data-label", _name(row, cell))
    return control


@dataclass(frozen=True)
class Editor:
    """The rows that `rows_of` makes of a scenario, in the component `id`."""

    id: str
    rows_of: Callable[[Scenario], Sequence[Row]]

    def layout(self) -> html.Div:
        return html.Div(id=self.id, className="rows", **widgets.attributes(data_edit=self._edit))

    @property
    def actions(self) -> dict[str, Action]:
        return {self._edit: self._change, f"{self.id}-remove": self._remove}

    @property
    def _edit(self) -> str:
        return f"{self.id}-edit"

    def _cells(self, rows: Sequence[Row]) -> dict[str, tuple[Row, Cell]]:
        return {f"{row.key}-{cell.key}": (row, cell) for row in rows for cell in row.cells}

    def _row(self, row: Row) -> html.Div:
        parts: list[Any] = [html.B(row.title)] if row.title else []
        parts += [_control(f"{row.key}-{cell.key}", row, cell) for cell in row.cells]
        parts += [html.Span(row.note, className="note")] if row.note else []
        if row.remove:
            label = f"Remove {row.title.lower()}"
            marks = {"title": label, "aria_label": label, "className": "remove"}
            parts.append(
                widgets.doer(f"{row.key}-remove", "×", f"{self.id}-remove", row.key, **marks)
            )
        return html.Div(parts, className="toolbar", disable_n_clicks=True)

    def render(self, context: Context) -> None:
        if context.draft:  # writing to a box costs as much as a figure
            return
        rows = self.rows_of(context.scenario)
        cells = self._cells(rows)
        form = [
            [(row.key, row.title, row.note) for row in rows],
            [(id, c.wide, c.choices, c.choices and c.text) for id, (_, c) in cells.items()],
        ]
        digest = sha256(json.dumps(form).encode()).hexdigest()[:16]
        if context.memory.get(self.id) != digest:  # building them anew would interrupt typing
            context.memory[self.id] = digest
            context.set(self.id, children=html.Div([self._row(row) for row in rows], key=digest))
        for id, (_, cell) in cells.items():
            if not cell.choices:
                context.set(id, value=cell.text, placeholder=cell.placeholder)

    def _change(self, context: Context, typed: Any) -> None:
        found = self._cells(self.rows_of(context.scenario)).get(str(typed["id"]))
        if found is None:
            raise InputError("That entry is no longer there.")
        row, cell = found
        if (text := str(typed["text"]).strip()) == cell.text:  # which may be rounded
            return
        try:
            apply(context, cell.change(text))
        except InputError as error:
            reason = error.mistake if isinstance(error, ModelError) else error.reason
            raise InputError(reason, _name(row, cell)) from None

    def _remove(self, context: Context, key: Any) -> None:
        for row in self.rows_of(context.scenario):
            if row.key == key and row.remove:
                apply(context, row.remove())

"""A user's table in a view: uploaded or pasted, kept in the cache, and its choices offered."""

import hashlib
import json
import re
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from dash import dcc, html

from components.caching import cache, results
from components.protocol.context import Action, Context, uploaded
from components.protocol.script import Name, Script
from components.ui import widgets
from epilexis.data.reader.choosing import Chooser, Undecided
from epilexis.data.reader.frames import UnclearColumns
from epilexis.data.reader.sheets import Source, check_size
from epilexis.inputs.limits import MAX_FILE_BYTES
from solvers.errors import InputError

SLOTS = 8  # drop-down lists for a file's choices, and as many for naming its columns
FORMATS = f"CSV, TSV, space-aligned text, xlsx, xls or ods, up to {MAX_FILE_BYTES // 10**6} MB."


def on_screen(message: str) -> str:
    """Make a sentence of a message, without its hints at the command line's options."""
    message = re.sub(r" \(--[^)]*\)", "", message)
    return message[:1].upper() + message[1:] + "." * ("\n" not in message and message[-1:] != ".")


def _empty_choice(id: str) -> html.Div:
    field: Any = widgets.select(id, "", searchable=True, placeholder="Choose…")
    field.hidden, field.children[0].id = True, f"{id}-label"
    return field


class _List(NamedTuple):
    name: str
    labels: dict[str, str]  # by the answer that each stands for
    chosen: str | None


def _fill(context: Context, prefix: str, lists: list[_List], title: str = "{}") -> None:
    """Show these lists in a row of slots, and hide the slots left over."""
    for slot in range(len(lists), SLOTS):
        context.set(f"{prefix}-{slot}-field", hidden=True)
    for slot, (name, labels, chosen) in enumerate(lists[:SLOTS]):
        values = {answer: json.dumps([name, answer]) for answer in labels}
        options = [{"value": values[answer], "label": label} for answer, label in labels.items()]
        text = title.format(name)
        text = text[:1].upper() + text[1:]
        context.set(f"{prefix}-{slot}-field", hidden=False, **{"data-label": text})
        context.set(f"{prefix}-{slot}-label", children=text)
        value = None if chosen is None else values.get(chosen)
        context.set(f"{prefix}-{slot}", options=options, value=value)


def _prompt(outcome: dict[str, Any]) -> list[Any]:
    """Put the open question, with what each answer would give."""
    if "prompt" not in outcome:
        return []
    open_ = [choice for choice in outcome["choices"] if choice["chosen"] is None]
    answers = [
        html.Li([html.B(option), f" gives {gives}."])
        for choice in open_
        for option, gives in choice.get("outcomes", {}).items()
    ]
    return [
        f"{on_screen(outcome['prompt'])} Choose above.",
        *([html.Ul(answers)] if answers else []),
    ]


def guide(text: str, sample: str) -> list[Any]:
    """Say what to bring, until a file has been read."""
    after = (
        f"{FORMATS} Titles, footnotes and other columns may stay. You see what was read before "
        "the scenario changes."
    )
    return [html.P(text), html.Pre(sample, className="sample"), widgets.note(after)]


@dataclass(frozen=True)
class Files:
    """The controls and the memory of one view, whose name starts their ids."""

    view: str

    def pickers(self) -> list[Any]:
        return [
            dcc.Upload(html.Button("Choose a file"), id=f"{self.view}-upload"),
            widgets.button(f"{self.view}-paste", "Paste a table"),
        ]

    def panel(self) -> list[Any]:
        box = dcc.Textarea(id=f"{self.view}-text", value="", spellCheck=False)
        pasting = [
            html.Label(["Paste from a spreadsheet or a text file", box], className="note"),
            widgets.button(f"{self.view}-read", "Read this table", primary=True),
        ]
        slots = [_empty_choice(f"{self.view}-choice-{slot}") for slot in range(SLOTS)]
        columns = [_empty_choice(f"{self.view}-column-{slot}") for slot in range(SLOTS)]
        naming = widgets.button(f"{self.view}-name", "Name the columns", hidden=True)
        return [
            html.Div(pasting, id=f"{self.view}-pasting", className="card pasting", hidden=True),
            html.Div([*slots, naming], className="toolbar choices"),
            html.Div(columns, className="toolbar choices"),
            html.Div(id=f"{self.view}-error", className="error message", role="alert"),
            html.Div(id=f"{self.view}-prompt", className="message", role="status"),
        ]

    @property
    def options(self) -> tuple[str, ...]:
        return f"{self.view}-upload.filename", f"{self.view}-text"

    @property
    def actions(self) -> dict[str, Action]:
        def choose(context: Context, word: Any) -> None:
            name, label = json.loads(word)
            context.memory["chosen"] = {**context.memory.get("chosen", {}), name: label}

        def name_column(context: Context, word: Any) -> None:
            role, heading = json.loads(word)
            named = {**context.memory.get("columns", {}), role: heading}
            # Other columns raise other questions.
            context.memory.update(columns={r: h for r, h in named.items() if h}, chosen={})

        def start_naming(context: Context, _: Any) -> None:
            context.memory["naming"] = True

        def toggle_pasting(context: Context, _: Any) -> None:
            context.memory["pasting"] = not context.memory.get("pasting")

        return {
            f"{self.view}-upload.contents": self._uploaded,
            f"{self.view}-paste.n_clicks": toggle_pasting,
            f"{self.view}-read.n_clicks": self._pasted,
            **{f"{self.view}-choice-{slot}.value": choose for slot in range(SLOTS)},
            f"{self.view}-name.n_clicks": start_naming,
            **{f"{self.view}-column-{slot}.value": name_column for slot in range(SLOTS)},
        }

    def _uploaded(self, context: Context, contents: Any) -> None:
        context.set(f"{self.view}-upload", contents=None)  # so that a mended file can come again
        name = str(context.options.get(f"{self.view}-upload.filename") or "file")
        self.keep(context, Source(name[:200], uploaded(contents)))
        context.memory["uploaded"] = True

    def _pasted(self, context: Context, _: Any) -> None:
        text = str(context.options.get(f"{self.view}-text") or "")
        self.keep(context, Source("Pasted table", text.encode(errors="replace")))

    def keep(self, context: Context, source: Source) -> None:
        """Put the file in the cache, so that it need not travel with every move of a slider."""
        check_size(source.content)
        digest = hashlib.sha256(source.content).hexdigest()
        cache.put(cache.key("file", digest), zlib.compress(source.content, 1))
        context.memory.update(file=[source.name, digest], pasting=False, uploaded=False)
        self.forget_answers(context)

    def forget_answers(self, context: Context) -> None:
        context.memory.update(chosen={}, columns={}, naming=False)

    def read(
        self, context: Context, reader: Callable[[Source, Chooser], Any], *settings: Any
    ) -> Any:
        """Give what `reader` makes of the file, as JSON; or None, with the reason on screen.

        `settings` are all else that the reader's answer depends on.
        """
        context.set(f"{self.view}-pasting", hidden=not context.memory.get("pasting"))
        outcome: dict[str, Any] = {"choices": []}
        if "file" in context.memory:
            chosen = context.memory.get("chosen", {})
            outcome = self._outcome(context, reader, settings)
            offered = {each["name"]: each["options"] for each in outcome["choices"]}
            # One choice may take away a later one, such as a column that this country lacks.
            still = {
                name: label for name, label in chosen.items() if label in offered.get(name, ())
            }
            if "error" in outcome and offered and still != chosen:
                context.memory["chosen"] = still
                outcome = self._outcome(context, reader, settings)
        self._offer(context, outcome["choices"])
        self._offer_columns(context, outcome)
        self.fail(context, outcome.get("error", ""))
        context.set(f"{self.view}-prompt", children=_prompt(outcome))
        return outcome.get("value")

    def in_script(self, context: Context, script: Script) -> tuple[Any, dict[str, Any]]:
        """Give the file's path in a script, and the keywords that answer questions on it.

        A table that was pasted, or an example, is no file of the user's, so the script holds it.
        """
        path, digest = map(str, context.memory["file"])
        if context.memory.get("uploaded"):
            script.add("", "# Run this in the folder of the file that you uploaded.")
        elif (packed := cache.get(cache.key("file", digest))) is None:
            raise InputError(f"The server no longer has {path}. Choose it again.")
        else:
            script.imports[:0] = "import tempfile", "from pathlib import Path", ""
            script.add("", 'path = Path(tempfile.mkdtemp()) / "table.csv"')
            lines = zlib.decompress(packed).splitlines(keepends=True)
            script.add("path.write_bytes(", *(f"    {line!r}" for line in lines), ")")
            path = Name("path")
        words = [f"{facet}={label}" for facet, label in context.memory.get("chosen", {}).items()]
        return path, {"select": words or None, "columns": context.memory.get("columns") or None}

    def fail(self, context: Context, message: str) -> None:
        context.set(f"{self.view}-error", children=on_screen(message) if message else "")

    def _outcome(
        self,
        context: Context,
        reader: Callable[[Source, Chooser], Any],
        settings: tuple[Any, ...],
    ) -> dict[str, Any]:
        file = context.memory["file"]
        chosen, columns = (context.memory.get(each, {}) for each in ("chosen", "columns"))
        name, digest = map(str, file)
        key = cache.key("reading", self.view, json.dumps([file, chosen, columns, settings]))
        if (outcome := results.remembered(key, None)) is not None:
            return dict(outcome)
        if (packed := cache.get(cache.key("file", digest))) is None:
            return {"choices": [], "error": f"the server no longer has {name}. Choose it again"}
        words = [f"{facet}={label}" for facet, label in chosen.items()]
        chooser = Chooser(words, {role: str(heading) for role, heading in columns.items()})
        try:
            outcome = {"value": reader(Source(name, zlib.decompress(packed)), chooser)}
        except Undecided as error:
            outcome = {"prompt": f"reading {name}: {error.why}"}
        except InputError as error:
            outcome = {"error": f"reading {name}: {str(error).partition('. It offers')[0]}"}
            outcome["unclear"] = isinstance(error, UnclearColumns)
        outcome["roles"], outcome["headings"] = chooser.roles, chooser.headings
        outcome["choices"] = [asdict(choice) for choice in chooser.choices]
        return dict(results.remembered(key, lambda: outcome))

    def _offer(self, context: Context, choices: list[dict[str, Any]]) -> None:
        chosen = context.memory.get("chosen", {})
        lists = [
            _List(
                each["name"],
                {label: label for label in each["options"]},
                chosen.get(each["name"], each["chosen"]),
            )
            for each in choices
        ]
        _fill(context, f"{self.view}-choice", lists)

    def _offer_columns(self, context: Context, outcome: dict[str, Any]) -> None:
        """Show a list of headings for each role, if the user or the reader asks for them."""
        named, roles = context.memory.get("columns", {}), outcome.get("roles", [])
        if outcome.get("unclear"):
            context.memory["naming"] = True
        naming = bool(context.memory.get("naming"))
        context.set(f"{self.view}-name", hidden=naming or not roles)
        headings = {"": "As found", **{each: each for each in outcome.get("headings", [])}}
        lists = [_List(role, headings, named.get(role, "")) for role in roles if naming]
        _fill(context, f"{self.view}-column", lists, "Column of {}")

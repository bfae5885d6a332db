"""A user's table in a view: uploaded or pasted, kept in the cache, and its choices offered."""

import hashlib
import json
import re
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from dash import dcc, html

from components.caching import cache, results
from components.protocol.context import Action, Context, uploaded
from components.ui import widgets
from epilexis.data.reader.choosing import Chooser, Undecided
from epilexis.data.reader.sheets import Source, check_size
from epilexis.inputs.limits import MAX_FILE_BYTES
from solvers.errors import InputError

SLOTS = 8  # drop-down lists for a file's choices
FORMATS = f"CSV, TSV, space-aligned text or xlsx, up to {MAX_FILE_BYTES // 10**6} MB."


def on_screen(message: str) -> str:
    """A message without its hints at the command line's options, as a sentence."""
    message = re.sub(r" \(--\w+\)", "", message)
    return message[:1].upper() + message[1:] + "." * ("\n" not in message and message[-1:] != ".")


def _empty_choice(id: str) -> html.Div:
    field: Any = widgets.select(id, "", searchable=True, placeholder="Choose…")
    field.hidden, field.children[0].id = True, f"{id}-label"
    return field


def guide(text: str, sample: str) -> list[Any]:
    """What to bring, shown until a file has been read."""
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
        return [
            html.Div(pasting, id=f"{self.view}-pasting", className="card pasting", hidden=True),
            html.Div(slots, className="toolbar choices"),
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

        def toggle_pasting(context: Context, _: Any) -> None:
            context.memory["pasting"] = not context.memory.get("pasting")

        return {
            f"{self.view}-upload.contents": self._uploaded,
            f"{self.view}-paste.n_clicks": toggle_pasting,
            f"{self.view}-read.n_clicks": self._pasted,
            **{f"{self.view}-choice-{slot}.value": choose for slot in range(SLOTS)},
        }

    def _uploaded(self, context: Context, contents: Any) -> None:
        context.set(f"{self.view}-upload", contents=None)  # so that a mended file can come again
        name = str(context.options.get(f"{self.view}-upload.filename") or "file")
        self.keep(context, Source(name[:200], uploaded(contents)))

    def _pasted(self, context: Context, _: Any) -> None:
        text = str(context.options.get(f"{self.view}-text") or "")
        self.keep(context, Source("Pasted table", text.encode(errors="replace")))

    def keep(self, context: Context, source: Source) -> None:
        """The cache holds the file, so that it need not travel with every move of a slider."""
        check_size(source.content)
        digest = hashlib.sha256(source.content).hexdigest()
        cache.put(cache.key("file", digest), zlib.compress(source.content, 1))
        context.memory.update(file=[source.name, digest], chosen={}, pasting=False)

    def read(
        self, context: Context, reader: Callable[[Source, Chooser], Any], *settings: Any
    ) -> Any:
        """What `reader` makes of the file, as JSON; or None, with the reason on screen.

        `settings` are all else that the reader's answer depends on.
        """
        context.set(f"{self.view}-pasting", hidden=not context.memory.get("pasting"))
        outcome: dict[str, Any] = {"choices": []}
        if "file" in context.memory:
            chosen = context.memory.get("chosen", {})
            outcome = self._outcome(context.memory["file"], chosen, reader, settings)
            offered = {each["name"]: each["options"] for each in outcome["choices"]}
            # One choice may take away a later one, such as a column that this country lacks.
            still = {
                name: label for name, label in chosen.items() if label in offered.get(name, ())
            }
            if "error" in outcome and offered and still != chosen:
                context.memory["chosen"] = still
                outcome = self._outcome(context.memory["file"], still, reader, settings)
        self._offer(context, outcome["choices"])
        self.fail(context, outcome.get("error", ""))
        context.set(f"{self.view}-prompt", children=outcome.get("prompt", ""))
        return outcome.get("value")

    def fail(self, context: Context, message: str) -> None:
        context.set(f"{self.view}-error", children=on_screen(message) if message else "")

    def _outcome(
        self,
        file: list[str],
        chosen: dict[str, str],
        reader: Callable[[Source, Chooser], Any],
        settings: tuple[Any, ...],
    ) -> dict[str, Any]:
        name, digest = map(str, file)
        key = cache.key("reading", self.view, json.dumps([file, chosen, settings]))
        if (outcome := results.remembered(key, None)) is not None:
            return dict(outcome)
        if (packed := cache.get(cache.key("file", digest))) is None:
            return {"choices": [], "error": f"the server no longer has {name}. Choose it again"}
        chooser = Chooser([f"{facet}={label}" for facet, label in chosen.items()])
        try:
            outcome = {"value": reader(Source(name, zlib.decompress(packed)), chooser)}
        except Undecided as error:
            outcome = {"prompt": f"{name}: {error.why}. Choose above."}
        except InputError as error:
            outcome = {"error": f"reading {name}: {str(error).partition('. It offers')[0]}"}
        outcome["choices"] = [asdict(choice) for choice in chooser.choices]
        return dict(results.remembered(key, lambda: outcome))

    def _offer(self, context: Context, choices: list[dict[str, Any]]) -> None:
        for slot in range(SLOTS):
            select = f"{self.view}-choice-{slot}"
            if slot >= len(choices):
                context.set(f"{select}-field", hidden=True)
                continue
            name, labels = choices[slot]["name"], choices[slot]["options"]
            chosen = context.memory.get("chosen", {}).get(name, choices[slot]["chosen"])
            values = {label: json.dumps([name, label]) for label in labels}
            options = [{"value": value, "label": key or "(blank)"} for key, value in values.items()]
            title = name[:1].upper() + name[1:]
            context.set(f"{select}-field", hidden=False, **{"data-label": title})
            context.set(f"{select}-label", children=title)
            context.set(select, options=options, value=values.get(chosen))

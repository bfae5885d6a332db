"""Long jobs in the dashboard: a slice of work for each request.

Each slice leaves its answers in the cache, under the number of answers before them, so the next
request may reach any worker. A job that nobody asks for costs nothing.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dash import html

from components.caching import cache
from components.caching.lru import LRUStore
from components.protocol.context import Action, Context
from components.ui import widgets
from epilexis.jobs.runner import Job, Result, resume
from epilexis.scenarios.scenario import Scenario, canonical
from solvers.errors import InputError

KEPT_IN_MEMORY = 8
# A figure's layout with these takes a click at any height, for the nearest point across.
BY_X = {"hovermode": "x", "hoverdistance": -1}

_known: LRUStore[str, list[Any]] = LRUStore(KEPT_IN_MEMORY)
_finished: LRUStore[str, Any] = LRUStore(KEPT_IN_MEMORY)  # so that a drag need not rebuild them


def _recalled(key: str) -> list[Any]:
    answers = list(_known.get(key) or ())
    while (more := cache.get(cache.key(key, str(len(answers))))) is not None:
        answers += json.loads(more)
    return answers


def worked(
    context: Context, kind: Callable[..., Job[Result]], scenario: Scenario, *settings: Any
) -> Result:
    """The result of the job `kind(scenario, *settings)` after this request's slice of it."""
    key = cache.key(kind.__name__, canonical(scenario), json.dumps(settings))
    if (result := _finished.get(key)) is None:
        job, known = kind(scenario, *settings), _recalled(key)
        # A view's jobs take turns, so that a request does one slice however many there are.
        seconds = 0.0 if "progress" in context.reply else context.seconds
        answers, complete = resume(job, known, seconds)
        if new := answers[len(known) :]:
            cache.put(cache.key(key, str(len(known))), json.dumps(new).encode())
        result = job.result(answers, complete)
        if not complete:
            _known.put(key, answers)
            context.more(job.share_done(answers))
            return result
        _finished.put(key, result)
    return result


def download(name: str, text: Callable[[Context], str]) -> Action:
    """An action that saves a whole result, and refuses a partial one."""

    def action(context: Context, _: Any) -> None:
        content = text(context)
        if context.reply.pop("progress", None) is not None:
            raise InputError("The work is not finished. Let it end, then download.")
        context.download(name, content)

    return action


def body(view: str, *children: Any) -> list[Any]:
    """A view's results, and the message that stands in for them while an option is wrong."""
    return [
        html.Div(id=f"{view}-error", className="error", role="alert"),
        html.Div(list(children), id=f"{view}-body", className="stack tool"),
    ]


@contextmanager
def own_errors(context: Context, view: str, **labels: str) -> Iterator[None]:
    """Show a refusal in the view's `body`, naming the library's arguments by these labels."""
    message = ""
    try:
        yield
    except InputError as error:
        message = str(InputError(error.reason, labels.get(error.field, error.field)))
        context.reply.pop("progress", None)
    context.set(f"{view}-error", children=message)
    context.set(f"{view}-body", hidden=bool(message))


def footer(note: str, text: str, buttons: dict[str, str], *more: Any) -> html.Div:
    children = [*more, *(widgets.button(name, label) for name, label in buttons.items())]
    return html.Div([html.Span(text, id=note, className="note"), *children], className="footer")


def typed(context: Context, entry: str) -> str:
    """What is in a box; empty if nothing is."""
    value = context.options.get(entry)
    return "" if value is None else str(value).strip()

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
from components.ui import errors, widgets
from epilexis.jobs.runner import Job, Result, resume
from epilexis.scenarios.scenario import Scenario, canonical, spec_of
from solvers.errors import InputError

KEPT_IN_MEMORY = 8

_partial_answers: LRUStore[str, list[Any]] = LRUStore(KEPT_IN_MEMORY)
_results: LRUStore[str, Any] = LRUStore(KEPT_IN_MEMORY)  # so that a drag need not rebuild them


def _answers_so_far(key: str) -> list[Any]:
    """Gather this process's answers, and those that other workers have added since."""
    answers = list(_partial_answers.get(key) or ())
    while (more := cache.get(cache.key(key, str(len(answers))))) is not None:
        answers += json.loads(more)
    return answers


def _is_idle(context: Context) -> bool:
    return context.continuing and not (context.dragging or context.draft)


def advance(
    context: Context,
    kind: Callable[..., Job[Result]],
    scenario: Scenario,
    *settings: Any,
    when_idle: bool = False,
) -> Result:
    """Do this request's slice of the job `kind(scenario, *settings)`; return the result so far.

    With `when_idle`, a request that brings a change does no work, and only asks for another.
    """
    key = cache.key(kind.__name__, canonical(scenario), json.dumps(settings))
    if (result := _results.get(key)) is None:
        job, known = kind(scenario, *settings), _answers_so_far(key)
        # A view's jobs take turns, so that a request does one slice however many there are.
        waits = "progress" in context.reply or (when_idle and not _is_idle(context))
        seconds = 0.0 if waits else context.seconds
        answers, complete = resume(job, known, seconds)
        if new := answers[len(known) :]:
            cache.put(cache.key(key, str(len(known))), json.dumps(new).encode())
        result = job.result(answers, complete)
        if not complete:
            _partial_answers.put(key, answers)
            context.more(job.share_done(answers))
            return result
        _results.put(key, result)
    return result


def download_action(name: str, text: Callable[[Context], str]) -> Action:
    """Make an action that saves a whole result, and refuses a partial one."""

    def action(context: Context, _: Any) -> None:
        content = text(context)
        if context.reply.pop("progress", None) is not None:
            raise InputError("The work is not finished. Let it end, then download.")
        context.download(name, content)

    return action


def body(view: str, *children: Any) -> list[Any]:
    """Lay out a view's results, and the message that replaces them while an option is wrong."""
    return [
        html.Div(id=f"{view}-error", className="error", role="alert"),
        html.Div(list(children), id=f"{view}-body", className="stack tool"),
    ]


def mark_outdated(context: Context, view: str, outdated: bool) -> None:
    """Grey a view's `body` while it still shows the result from before the last change."""
    context.set(f"{view}-body", className="stack tool" + " outdated" * outdated)


@contextmanager
def errors_in_view(context: Context, view: str, /, **labels: str) -> Iterator[None]:
    """Show a refusal in the view's `body`, naming the library's arguments by these labels."""
    message = ""
    try:
        yield
    except InputError as error:
        message = errors.sentence(
            InputError(error.reason, labels.get(error.field, error.field)),
            spec_of(context.scenario),
        )
        context.reply.pop("progress", None)
    context.set(f"{view}-error", children=message)
    context.set(f"{view}-body", hidden=bool(message))


def footer(note: str, text: str, buttons: dict[str, str], *more: Any) -> html.Div:
    """Lay out a note with the id `note`, any further components, and buttons (id: label)."""
    children = [*more, *(widgets.button(name, label) for name, label in buttons.items())]
    return html.Div([html.Span(text, id=note, className="note"), *children], className="footer")


def box_text(context: Context, entry: str) -> str:
    """Read what is typed in a box; empty if nothing is."""
    value = context.options.get(entry)
    return "" if value is None else str(value).strip()

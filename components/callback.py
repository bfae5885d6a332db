"""The page's one server callback: a request in, and all that must change on screen out."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import Field

from components.hosting import boxes
from components.panels import actions, controls, lesson_guide, summary
from components.protocol.context import Context, View
from components.ui import errors
from components.views import VIEWS
from epilexis.inputs.validation import Strict, check
from epilexis.scenarios import links
from epilexis.scenarios.scenario import Scenario, spec_of
from solvers.errors import InputError

log = logging.getLogger("epilexis")
UNEXPECTED = "Something went wrong on the server. Your settings are kept; try another value."


class Request(Strict):
    """What the page sends; `assets/modules/gate.js` builds it."""

    serial: int = 0
    scenario: Any = None  # none yet on a first visit
    good: Any = None  # the last valid scenario, to keep showing while `scenario` is not
    typed: dict[str, boxes.Box] = Field(default_factory=dict)  # by the path that holds their text
    pinned: Any = None
    view: str = next(iter(VIEWS))
    mounted: list[str] = Field(default_factory=list)  # the views whose layout the page has
    options: dict[str, Any] = Field(default_factory=dict)
    memory: dict[str, Any] = Field(default_factory=dict)
    action: str = ""
    value: Any = None
    editing: str = ""
    structure: str = ""
    lesson: Any = None
    continuing: bool = False
    paused: bool = False
    dragging: bool = False
    draft: bool = False


@contextmanager
def _failures_into(reply: dict[str, Any], key: str) -> Iterator[None]:
    """Put the first failure into the reply, and carry on with the rest of the page."""
    try:
        yield
    except InputError as error:
        reply.setdefault(key, error)
    except Exception:
        log.exception("A request failed")
        reply.setdefault(key, InputError(UNEXPECTED))


def _worded(reply: dict[str, Any], context: Context | None) -> dict[str, Any]:
    """Put the reply's failures into the page's words, with the labels of the scenario's model."""
    spec = spec_of(context.scenario) if context else None
    failed = [key for key in ("error", "refusal") if key in reply]
    return reply | {key: errors.for_reply(reply[key], spec) for key in failed}


def _make_context(request: Request, reply: dict[str, Any]) -> Context | None:
    """Build the context on the request's scenario, or its last valid one; None without either."""
    scenario = None
    with _failures_into(reply, "error"):
        boxes.read_into(request.scenario, request.typed, reply.setdefault("numbers", {}))
    for document in request.scenario, request.good:
        with _failures_into(reply, "error"):
            scenario = scenario or (None if document is None else Scenario(document))
    if scenario is None and request.scenario is not None and not request.action:
        return None
    context = Context(
        scenario or actions.default_scenario(),
        document=request.scenario,
        view=VIEWS.get(request.view),
        options=request.options,
        memory=dict(request.memory),
        lesson=request.lesson,
        continuing=request.continuing,
        paused=request.paused,
        dragging=request.dragging,
        draft=request.draft and not request.action,
        reply=reply,
    )
    if request.scenario is None:
        context.apply(context.scenario, opened=True)
    with _failures_into(reply, "refusal"):
        context.pinned = None if request.pinned is None else Scenario(request.pinned)
    return context


def _run_action(context: Context, request: Request) -> None:
    """Run the request's action. While the scenario is invalid, only opening another may run."""
    opening = actions.OPENING | lesson_guide.ACTIONS
    own = VIEWS[request.view].actions if request.view in VIEWS else {}
    if request.action in opening:
        opening[request.action](context, request.value)
        if "scenario" in context.reply:
            context.reply.pop("error", None)
    elif "error" in context.reply:
        raise InputError("Mend the invalid value first, or undo it.")
    else:
        {**actions.EDITING, **own}[request.action](context, request.value)


def _render_view(context: Context, request: Request) -> None:
    """Draw the wanted view, or the first that suits the model, mounting it first if need be."""
    suited = [view for view in VIEWS.values() if view.suits(context.model)]
    suited = [view for view in suited if view.applies(context.scenario)]
    wanted = context.reply.get("view", request.view)
    view: View = next((each for each in suited if each.id == wanted), suited[0])
    context.reply |= {"view": view.id, "views": [each.id for each in suited]}
    if view.id not in request.mounted:
        context.set(f"view-{view.id}", children=view.layout())
    if view.id == request.view and view.id in request.mounted:
        view.render(context)
    else:  # the page has yet to send this view's options
        context.reply["again"] = True


def answer(document: Any) -> dict[str, Any]:
    """Answer one request: run its action, then draw the panels and the open view.

    `error` in the reply marks the results as stale; `refusal` says why an action was not done.
    """
    reply: dict[str, Any] = {"serial": document.get("serial") if isinstance(document, dict) else 0}
    request = context = None
    with _failures_into(reply, "error"):
        request = check(Request, document, "request")
        context = _make_context(request, reply)
    if request is None or context is None:
        return _worded(reply, None)
    if request.action:
        with _failures_into(reply, "refusal"):
            _run_action(context, request)
    reply["valid"] = "error" not in reply
    with _failures_into(reply, "error"):
        if not context.draft:
            reply["link"] = links.encode(context.scenario)
            reply["pinned_link"] = context.pinned and links.encode(context.pinned)
        actions.render_pickers(context)
        controls.render(context, request.editing, request.structure)
    with _failures_into(reply, "refusal"):
        lesson_guide.render(context)
    with _failures_into(reply, "error"):
        _render_view(context, request)
    with _failures_into(reply, "error"):
        summary.render(context)
    return {**_worded(reply, context), "updates": context.updates, "memory": context.memory}

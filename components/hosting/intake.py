"""Checks on the callback's request before Dash reads it: size, shape, and the page's version."""

from contextlib import suppress
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge

from components.caching.version import VERSION
from components.hosting import boxes
from epilexis.inputs import json_io, limits
from epilexis.inputs.validation import Strict, check
from epilexis.scenarios import links
from epilexis.scenarios.scenario import Scenario
from solvers.errors import InputError

UPGRADED = "The server now runs another version of Epilexis. Reload the page; your settings stay."
_ENVELOPE = {
    "output": "reply.data",
    "outputs": {"id": "reply", "property": "data"},
    "changedPropIds": ["request.data"],
}
_OTHER_KEYS = {"inputs", "parsedChangedPropsIds", "version"}


class _Typed(Strict):
    typed: dict[str, boxes.Box]


def _body() -> Any:
    if request.content_encoding or not request.is_json:
        abort(415, "Send plain, uncompressed application/json.")
    try:
        content = request.get_data()
    except RequestEntityTooLarge:
        content = None
    # A body sent in chunks is cut off at the limit, without an error.
    if content is None or len(content) > limits.MAX_REQUEST_BYTES:
        abort(413, f"A request may have {limits.MAX_REQUEST_BYTES:,} bytes. Use a smaller file.")
    # Parsing holds up every thread, for a time that follows the number of values, not of bytes.
    if sum(map(content.count, b',[]{}"\\')) > limits.MAX_REQUEST_VALUES:
        abort(413, f"A request may hold about {limits.MAX_REQUEST_VALUES:,} values. Send fewer.")
    try:
        json_io.check_nesting(content.decode(), limits.MAX_REQUEST_NESTING)
        return request.get_json()
    except InputError as error:
        abort(400, f"The request was refused: {error}.")
    except (BadRequest, UnicodeDecodeError):
        abort(400, "The request is not JSON in UTF-8.")


def _ask_to_reload(asked: Any) -> Response:
    """Pages of earlier versions read this reply, so its keys must keep their meaning.

    The link puts the user's latest change into the address, where a reload finds it.
    """
    asked = asked if isinstance(asked, dict) else {}
    error = {"field": "", "reason": UPGRADED}
    reply: dict[str, Any] = {"serial": asked.get("serial"), "error": error}
    with suppress(InputError):  # the latest change may be text that no server has read yet
        typed = check(_Typed, {"typed": asked.get("typed", {})}, "request").typed
        boxes.read_into(asked.get("scenario"), typed, reply.setdefault("numbers", {}))
    with suppress(InputError):
        reply |= {"link": links.encode(Scenario(asked.get("scenario", {}))), "valid": True}
    return jsonify(multi=True, response={"reply": {"data": reply}})


def _check() -> Response | None:
    if request.endpoint != "/_dash-update-component" or request.method != "POST":
        return None
    match body := _body():
        case {"inputs": [{"id": "request", "property": "data", "value": asked}]}:
            if body.get("version", VERSION) != VERSION:
                return _ask_to_reload(asked)
            if {key: body[key] for key in body.keys() - _OTHER_KEYS} == _ENVELOPE:
                return None
    raise BadRequest("This is not a request from the Epilexis page.")


def guard(server: Flask) -> None:
    server.config["MAX_CONTENT_LENGTH"] = limits.MAX_REQUEST_BYTES + 1
    server.before_request(_check)

"""How responses travel: under a URL prefix, compressed, and kept by browsers where that is safe."""

import mimetypes
from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from dash.exceptions import DependencyException
from dash.fingerprint import check_fingerprint
from flask import Flask, Request, Response, abort, redirect, request
from flask_compress import Compress
from werkzeug.exceptions import HTTPException

from components.caching.version import VERSION

# The version is in the path, not the query, so that modules which import each other inherit it.
ASSETS = f"assets/{VERSION}"
_LIBRARIES = "/_dash-component-suites/"
_FOR_EVER = "private, max-age=31536000, immutable"


def mount(server: Flask, prefix: str) -> None:
    """Answer under `prefix`, whether or not the proxy takes it off."""
    # WSGI gives the path with its escapes undone, each byte as one character.
    inner, bare = server.wsgi_app, unquote(prefix, "latin-1").rstrip("/")

    def strip(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if bare and path == bare:
            return redirect(prefix, 308)(environ, start_response)
        if path.startswith(f"{bare}/"):
            environ["PATH_INFO"] = path.removeprefix(bare)
        return inner(environ, start_response)

    server.wsgi_app = strip  # type: ignore[method-assign]


def _library(request: Request) -> str:
    return check_fingerprint(request.path)[0] if request.path.startswith(_LIBRARIES) else ""


class _PackedLibraries(dict[str, bytes]):
    """Plotly is megabytes, so libraries are compressed once. Nothing else is kept."""

    def set(self, key: str, value: bytes) -> None:
        if _LIBRARIES in key:
            self[key] = value


def compress(server: Flask) -> None:
    algorithms = ["zstd", "gzip"]
    server.config.update(
        COMPRESS_ALGORITHM=algorithms,
        COMPRESS_ALGORITHM_STREAMING=algorithms,
        COMPRESS_LEVEL=1,  # replies are mostly floats, on which more effort gains little
        COMPRESS_CACHE_BACKEND=_PackedLibraries,
        COMPRESS_CACHE_KEY=_library,
    )
    Compress(server)


def set_lifetimes(server: Flask) -> None:
    """What has its version in its address is kept for ever, and all else is asked for again."""
    # Windows takes these from its registry, where they are often wrong.
    for suffix, kind in (".js", "javascript"), (".mjs", "javascript"), (".css", "css"):
        mimetypes.add_type(f"text/{kind}", suffix)

    @server.after_request
    def lifetime(response: Response) -> Response:
        path = request.path
        versioned = path.startswith(f"/{ASSETS}/") or _library(request) not in ("", path)
        lasting = versioned and response.status_code in (200, 304)
        response.headers["Cache-Control"] = _FOR_EVER if lasting else "private, no-cache"
        return response


def refuse_plainly(server: Flask) -> None:
    """One line of text for each refusal, and no page at addresses that are not the page's."""

    @server.before_request
    def only_known_addresses() -> None:
        if request.endpoint == "/<path:path>":  # Dash's catch-all
            abort(404)

    @server.errorhandler(HTTPException)
    def explain(error: HTTPException) -> Any:
        response = error.get_response()
        return Response(f"{error.description}\n", error.code, response.headers, "text/plain")

    server.register_error_handler(DependencyException, lambda _: ("No such file.\n", 404))

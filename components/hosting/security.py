"""The optional password, and the headers that confine the page."""

import hashlib
import hmac

from dash import Dash
from flask import Response, request

_POLICY = {
    "default-src": "'self'",
    "style-src": "'self' 'unsafe-inline'",  # Plotly, MathJax and dcc write style elements
    "img-src": "'self' data: blob:",  # heatmaps, and figures on their way to a PNG
    "object-src": "'none'",
    "base-uri": "'none'",
    "form-action": "'none'",
    "frame-ancestors": "'self'",
}
_HEADERS = {
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Permissions-Policy": "camera=(), geolocation=(), microphone=()",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}


def add_headers(app: Dash) -> None:
    """Call once the page is wired: its inline scripts are allowed by their hashes."""
    policy = _POLICY | {"script-src": " ".join(["'self'", *dict.fromkeys(app.csp_hashes())])}
    text = "; ".join(f"{name} {sources}" for name, sources in policy.items())

    @app.server.after_request
    def confine(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.mimetype in ("text/html", "image/svg+xml"):
            response.headers["Content-Security-Policy"] = text
        return response


def _digest(password: str) -> bytes:
    return hashlib.sha256(password.encode(errors="surrogatepass")).digest()


def require_password(app: Dash, password: str) -> None:
    """HTTP Basic authentication, with any user name, on every route but the health check."""
    expected = _digest(password)

    @app.server.before_request
    def challenge() -> Response | None:
        given = request.authorization
        offered = given.password if given and given.type == "basic" else None
        if request.endpoint == "health" or hmac.compare_digest(_digest(offered or ""), expected):
            return None
        asking = {"WWW-Authenticate": 'Basic realm="Epilexis", charset="UTF-8"'}
        return Response("This needs the password.\n", 401, asking, "text/plain")

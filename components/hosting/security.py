"""The optional password, and the headers that confine the page."""

import hashlib
import hmac
import secrets

from dash import Dash
from flask import Response, after_this_request, request

from components.caching import cache
from components.hosting.guessing import Turnstile

PASS_COOKIE = "epilexis-pass"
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


def _claimed_address() -> str:
    """Behind a proxy, the last address in this header is the one that the proxy saw."""
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
    return forwarded or request.remote_addr or ""


def require_password(app: Dash, password: str) -> None:
    """Ask for HTTP Basic authentication, with any user name, on every route but the health check.

    A browser that has given the password gets a random pass in a cookie, which spares it the wait
    that others' wrong guesses cause. A pass never stands in for the password.
    """
    expected, turnstile = _digest(password), Turnstile()

    def pass_key(token: str) -> str:
        return cache.key("pass", expected.hex(), token)

    def give_pass(response: Response) -> Response:
        token, path = secrets.token_urlsafe(), app.config.requests_pathname_prefix
        cache.put(pass_key(token), b"1")
        response.set_cookie(PASS_COOKIE, token, path=path, httponly=True, samesite="Lax")
        return response

    @app.server.before_request
    def challenge() -> Response | None:
        if request.endpoint == "health":
            return None
        given = request.authorization
        if offered := given and given.type == "basic" and given.password:
            right = hmac.compare_digest(_digest(offered), expected)
            token = request.cookies.get(PASS_COOKIE)
            if token and cache.get(pass_key(token)) and right:
                return None
            if not turnstile.wait_for_turn(_claimed_address(), wrong=not right):
                again = {"Retry-After": "3", "Refresh": "3"}  # browsers follow only the second
                return Response("Many wrong passwords. Trying again…\n", 429, again, "text/plain")
            if right:
                after_this_request(give_pass)
                return None
        asking = {"WWW-Authenticate": 'Basic realm="Epilexis", charset="UTF-8"'}
        return Response("This needs the password.\n", 401, asking, "text/plain")

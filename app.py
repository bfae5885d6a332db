"""The dashboard: `python app.py`, or `gunicorn app:server`."""

import sys

from dash import Dash
from flask import Flask

from components import page
from components.caching import cache
from components.hosting import delivery, intake, security, threads, warmup
from epilexis import cli
from epilexis.server import settings


def _health() -> dict[str, str]:
    """A failing cache costs only time, so it is reported but is no reason to restart."""
    return {"status": "ok", "cache": "ok" if cache.is_shared() else "failing"}


def _assemble() -> Dash:
    chosen = settings.read()
    flask = Flask(__name__, static_folder="assets")
    flask.add_url_rule("/health", "health", _health)
    dash = Dash(
        __name__,
        server=flask,  # type: ignore[arg-type]
        title="Epilexis",
        update_title=None,
        index_string=page.INDEX,
        assets_url_path=delivery.ASSETS,
        assets_path_ignore=["modules"],  # main.mjs imports them
        routes_pathname_prefix="/",
        requests_pathname_prefix=chosen.url_prefix,
        suppress_callback_exceptions=True,  # a view's components arrive when it is first opened
        include_pages_meta=False,
        compress=False,
        enable_mcp=False,
        shared_storage=None,
        use_async=False,
    )
    dash.layout = page.layout()
    page.wire(dash)
    # Not before main.mjs has run: on a slow network, Dash would call into it before it arrives.
    dash.renderer = f'addEventListener("DOMContentLoaded", () => {{ {dash.renderer} }});'

    if chosen.password:  # first, so that a stranger's request is not even read
        security.require_password(dash, chosen.password)
    security.add_headers(dash)
    intake.guard(flask)
    delivery.mount(flask, chosen.url_prefix)
    delivery.refuse_plainly(flask)
    delivery.compress(flask)
    delivery.set_lifetimes(flask)
    cache.init(flask)
    warmup.warm()
    threads.keep_apart()
    return dash


if __name__ == "__main__":
    cli.main(["serve", *sys.argv[1:]])  # claims the port, then loads this file again as `app`
else:
    app = _assemble()
    server = app.server

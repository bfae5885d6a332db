"""The dashboard: `python app.py`, or `gunicorn app:server`."""

from pathlib import Path

from dash import Dash

from components import cache, page, warmup

app = Dash(
    __name__,
    title="Epilexis",
    update_title=None,
    index_string=page.INDEX,
    assets_folder=str(Path(__file__).parent / "assets"),
    assets_path_ignore=["modules"],  # main.mjs imports them
    suppress_callback_exceptions=True,  # a view's components arrive when it is first opened
    shared_storage=None,
)
server = app.server
cache.init(server)
app.layout = page.layout()
page.wire(app)
warmup.warm()

if __name__ == "__main__":
    app.run()

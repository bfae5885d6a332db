"""`epilexis serve`."""

from dataclasses import replace
from typing import Annotated

import typer

from epilexis.server.settings import Settings, read

Host = Annotated[
    str | None,
    typer.Option(metavar="H", help=f"The address to listen on; {Settings.host} by default."),
]
Port = Annotated[
    int | None,
    typer.Option(metavar="P", min=0, max=65535, help=f"{Settings.port} by default; 0 picks one."),
]


def serve(host: Host = None, port: Port = None) -> None:
    """Start the dashboard. Its other settings are EPILEXIS_* environment variables."""
    from epilexis.server import serving

    settings = read()
    port = settings.port if port is None else port
    serving.serve(replace(settings, host=host or settings.host, port=port))

"""`epilexis presets`."""

from typing import Annotated

import typer

from epilexis.cli.common import AsJson, print_json, print_table


def presets(
    name: Annotated[str | None, typer.Argument(help="Print this one as a scenario file.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the ready-made scenarios, or print one to start from."""
    from epilexis.scenarios import presets as shipped

    if name:
        print(shipped.preset(name).to_json(), end="")
        return
    listed = sorted(shipped.presets().items(), key=lambda entry: entry[1].model)
    columns, rows = ("name", "model", "title"), [(key, s.model, s.name) for key, s in listed]
    if as_json:
        print_json({"presets": [dict(zip(columns, row, strict=True)) for row in rows]})
    else:
        print_table(columns, rows)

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
    from epilexis.scenarios.scenario import spec_of

    if name:
        print(shipped.preset(name).to_json(), end="")
        return
    models = {key: spec_of(each).model for key, each in shipped.presets().items()}
    # The papers' presets come first, as in the first release. A written model's name is "written".
    order = sorted(models, key=lambda key: (models[key].written, models[key].name))
    columns = "name", "model", "title"
    rows = [(key, models[key].name, shipped.preset(key).name) for key in order]
    if as_json:
        print_json({"presets": [dict(zip(columns, row, strict=True)) for row in rows]})
    else:
        print_table(columns, rows)

"""Scenarios and analyses as HTML. The templates escape every text that they are given."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from epilexis.results.analysis import Analysis
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.text import description, findings, formatting, parameters


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("epilexis.notebook"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"describe": description.describe, "spec_of": spec_of}
    environment.globals |= {"findings": findings, "formatting": formatting, "words": parameters}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def html(shown: Scenario | Analysis) -> str:
    if isinstance(shown, Scenario):
        return render("cell.html", scenario=shown, analysis=None)
    return render("cell.html", scenario=shown.scenario, analysis=shown)

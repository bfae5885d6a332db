"""Parameters that several papers share, and how a paper's model is made from its text."""

from dataclasses import replace
from textwrap import dedent
from typing import Any

from solvers.model import defaults
from solvers.model.declaration import Model, Parameter
from solvers.model.parser import parse_model

MORTALITY, BIRTHS = defaults.MORTALITY, defaults.BIRTHS
FERTILITY = replace(defaults.FERTILITY, symbol="β", optional=False)
RECOVERY = Parameter("recovery", "γ", "Recovery", meaning="duration", duration="infectious period")
DISEASE_MORTALITY = Parameter(
    "disease_mortality",
    "α",
    "Disease mortality",
    slider=(1e-3, 10.0),
    meaning="duration",
    duration="time to death",
)
SUSCEPTIBILITY = Parameter(
    "susceptibility", "k₁", "Susceptibility", "relative", "weight", slider=(0.01, 10.0)
)
INFECTIOUSNESS = Parameter(
    "infectiousness", "k₂", "Infectiousness", "per pair per year", "weight", slider=(1e-8, 1.0)
)
VERTICAL_TRANSMISSION = Parameter(
    "vertical_transmission", "q", "Vertical transmission", "share", "share", False, (0.0, 1.0)
)


def paper_model(text: str, parameters: tuple[Parameter, ...], **details: Any) -> Model:
    """Parse a model as any user's is, then give it the paper's symbols, thresholds and source."""
    model = parse_model(dedent(text).strip())
    parameters += (defaults.MIGRATION, defaults.REPORTING)
    return replace(model, parameters=parameters, **details)

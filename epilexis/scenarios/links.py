"""A whole scenario as text for a URL, and back."""

from epilexis.scenarios import link_text
from epilexis.scenarios.scenario import Scenario, canonical, from_bytes
from solvers.errors import InputError


def encode(scenario: Scenario) -> str | None:
    """None if the scenario is too large for a link."""
    return link_text.pack(canonical(scenario))


def decode(text: str) -> Scenario:
    content = link_text.unpack(text)
    try:
        return from_bytes(content)
    except InputError as error:
        raise InputError(f"This link cannot be opened. {error}") from None

"""Ready-made scenarios: each JSON file in this folder is one, known by the file's name."""

from functools import cache
from pathlib import Path

from epilexis.inputs.validation import unknown
from epilexis.scenarios.scenario import Scenario, load

# What each model opens with; the dashboard opens with the first.
DEFAULTS = {
    "seir": "measles",
    "sis": "vertical_endemic",
    "si": "hiv_like",
    "sis_infection_age": "infection_age_endemic",
    "sil": "tuberculosis_like",
}

# Written models to start from, in the picker's order: first those without dates.
GALLERY = (
    "sir",
    "sirs",
    "measles_two_doses",
    "rubella",
    "pertussis",
    "hepatitis_b",
    "tuberculosis_reinfection",
    "two_sex",
    "leaky_vaccine",
    "measles_school_terms",
    "rsv_seasonal",
    "rubella_low_coverage",
    "lockdown_rebound",
    "boarding_school",
)


@cache
def presets() -> dict[str, Scenario]:
    """Every preset by name, the defaults first."""
    found = {path.stem: load(path) for path in sorted(Path(__file__).parent.glob("*.json"))}
    return {name: found[name] for name in DEFAULTS.values()} | found


def preset(name: str) -> Scenario:
    """Return the `Scenario` that ships under this `name`; `epilexis presets` lists them."""
    if name not in presets():
        raise unknown("preset", name, presets())
    return presets()[name]

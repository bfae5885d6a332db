"""The scenario that a serosurvey is fitted under, and what the fitted one keeps of it."""

from __future__ import annotations

from epilexis.data.builtin.countries import country
from epilexis.data.builtin.prem import prem_contacts
from epilexis.results.calibration import has_r0
from epilexis.scenarios.presets import preset, presets
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.model.declaration import GROWTH, MIGRATION, MIXING, MORTALITY, VACCINATION
from solvers.model.defaults import STANDARD
from solvers.model.system import System
from solvers.studies.model_serology import has_lasting_immunity, seronegative

HIGH_FERTILITY, FAST_GROWTH = 2.6, 0.005  # children per woman, and growth a year
SUSCEPTIBILITY = "susceptibility"


def default_scenario() -> Scenario:
    """A childhood infection without vaccination, to which all ages are equally susceptible."""
    return preset("measles").with_parameters(vaccination=0, susceptibility=1).replace(notes="")


def surveyed_system(scenario: Scenario) -> System:
    """Give the system whose endemic state was surveyed, which may be that before vaccination."""
    system = system_of(scenario)
    return system.unvaccinated() if spec_of(scenario).origin == "endemic_unvaccinated" else system


def takes_bands(scenario: Scenario) -> bool:
    """Tell whether susceptibility can be fitted on age bands in this scenario's own model."""
    system = surveyed_system(scenario)
    rates = [system.space.transfers[each].rate for each in system.space.infections]
    return rates == [SUSCEPTIBILITY] and has_lasting_immunity(system)


def _why_not_its_own(scenario: Scenario, banded: bool) -> str:
    model = spec_of(scenario).model
    if not (model.written or model == spec_of(default_scenario()).model):
        return f"The {model.name} model has no lasting immunity"
    if not (has_r0(scenario) and model.transmission):
        return "No one parameter of this model is a factor on all its transmission"
    if model.written and not system_of(scenario).births.fixed:
        return "This model's population has no steady size"
    if not seronegative(system_of(scenario)).any():
        return "This model has no susceptible compartment to test negative"
    if banded and not takes_bands(scenario):
        return "Susceptibility can be fitted on bands only with lasting immunity and without doses"
    return ""


def fittable(scenario: Scenario, notes: list[str], banded: bool = False) -> Scenario:
    """Return the scenario or, if its model cannot be fitted, SEIR in its population."""
    if not (reason := _why_not_its_own(scenario, banded)):
        return scenario
    notes.append(
        f"{reason}, so its mortality and mixing were given to the SEIR model, with the latent and "
        "infectious periods of measles."
    )
    given, system = scenario.to_dict(), system_of(scenario)
    lent, shared = default_scenario(), [MORTALITY, MIXING]
    if system.births.growing or system.steady_pyramid:
        lent = lent.as_written(per_head=True)
        lent = lent.replace(initial=given["initial"] | {"from": "endemic", "infected": 0})
        shared += [MIGRATION, *["demography", GROWTH] * system.births.growing]
    parameters = {name: given["parameters"][name] for name in shared if name in given["parameters"]}
    return lent.replace(max_age=scenario.max_age, start=scenario.start).with_parameters(
        **parameters
    )


def is_growing(name: str, year: int) -> bool:
    """Tell whether a population grows, if only by the momentum of earlier births."""
    people = country(name, start=year).summary
    return bool(people["total_fertility"] > HIGH_FERTILITY or people["growth"] > FAST_GROWTH)


def in_country(
    scenario: Scenario, name: str, year: int, contacts: bool, notes: list[str], real: bool = False
) -> Scenario:
    """Give the scenario a country's mortality or `real` population, and perhaps its contacts."""
    scenario = fittable(scenario, notes)
    people = country(name, start=year) if real else country(name, year=year)
    for data in [people, *([prem_contacts(name)] if contacts else [])]:
        scenario = data.apply(scenario)
        topic = "Mixing" if MIXING in data.parameters else "Population" if real else "Mortality"
        notes.append(f"{topic}: {data.source}.")
    if not real and is_growing(name, year):
        notes.append(
            "The real population grows, so it is younger than the model's stationary one. Under "
            "proportionate mixing, that makes the fitted R₀ too high. Use the real one (--start)."
        )
    return scenario


def vaccinates(scenario: Scenario) -> bool:
    spec = spec_of(scenario)
    return bool(spec.doses) or spec.unmixed_system.is_used(VACCINATION)


def without_description(scenario: Scenario) -> Scenario:
    """Drop what a preset's notes say of its own infection. Credits and a user's words stay."""
    described = {spec_of(each).header.notes for each in presets().values()}
    lines = spec_of(scenario).header.notes.split("\n")
    return scenario.replace(notes="\n".join(line for line in lines if line not in described))


def kept_from(scenario: Scenario, fitted: list[str]) -> list[str]:
    """Say what a fitted scenario has from this one, beside its population, that no survey tests."""
    spec = spec_of(scenario)
    others = {*fitted, *STANDARD, VACCINATION}
    kept = [each.label.lower() for each in spec.in_use if each.name not in others]
    kept += [f"the change of {name} over time" for name in spec.timing if name not in STANDARD]
    whose = f"“{scenario.name}”" if scenario.name else "the scenario"
    found = [f"These are not fitted, and stay as in {whose}: {', '.join(kept)}."] * bool(kept)
    if vaccinates(scenario):
        found.append(
            f"The vaccination of {whose} stays too. Remove it if it is for another infection."
        )
    return found

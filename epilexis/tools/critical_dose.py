"""The coverage at which one routine dose eliminates an infection."""

from __future__ import annotations

from dataclasses import dataclass

from epilexis.export.table import Table, Tabular
from epilexis.inputs.validation import unknown
from epilexis.jobs import options
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.studies.critical_coverage import AddedDose, doses_per_birth, first_crossing

SAFETY = 1e-5  # added to a coverage that is applied, so that Rν is below 1, not at it


@dataclass(frozen=True)
class CriticalCoverage(Tabular):
    """The coverage of a routine dose that brings Rν to 1, as `critical_coverage` returns it.

    The last three attributes are None where even full coverage is not enough.

    Its table has one row.

    Attributes:
        dose: The dose's name in the model.
        age: The age at which it is given, in years.
        highest_Rv: The reproduction number without this dose, but with the scenario's others.
        lowest_Rv: The reproduction number if everyone gets it.
        coverage: The critical share of those who reach that age; 0 if none is needed.
        doses_per_birth: All routine doses given for each birth, in the disease-free state.
        scenario: The scenario with just over that coverage.
    """

    dose: str
    age: float
    highest_Rv: float
    lowest_Rv: float
    coverage: float | None = None
    doses_per_birth: float | None = None
    scenario: Scenario | None = None

    @property
    def sentence(self) -> str:
        """The result in words."""
        subject = f"the dose {self.dose} at age {self.age:g}"
        if self.coverage is None:
            return f"No coverage of {subject} is enough: at 100%, Rν is still {self.lowest_Rv:.4g}."
        if not self.coverage:
            return f"Rν is {self.highest_Rv:.4g} even without {subject}."
        return f"A coverage of {self.coverage:.2%} with {subject} brings Rν to 1."

    def _table(self) -> Table:
        values = {
            "dose": self.dose,
            "age_years": self.age,
            "critical_coverage": self.coverage,
            "doses_per_birth": self.doses_per_birth,
            "highest_Rv": self.highest_Rv,
            "lowest_Rv": self.lowest_Rv,
        }
        return Table(tuple(values), [tuple(values.values())])


def with_dose(scenario: Scenario, dose: str, age: float, coverage: float) -> Scenario:
    """Give the scenario this routine dose, in place of any of that name at that age."""
    document = scenario.to_dict()
    doses = [e for e in document.get("doses", []) if (e["dose"], e.get("age")) != (dose, age)]
    initial = document["initial"]
    if initial["from"] == "endemic":  # that state may be gone once people are vaccinated
        initial["from"] = "endemic_unvaccinated"
    added = {"dose": dose, "age": age, "coverage": coverage}
    return scenario.replace(doses=[*doses, added], initial=initial)


def critical_coverage(scenario: Scenario, age: float, dose: str | None = None) -> CriticalCoverage:
    """Find the coverage of a routine dose, given at an exact age, that brings Rν to 1.

    The scenario's other vaccination stays; only an entry for this dose at this age is replaced.
    Rν below 1 stops an infection from invading. Where the model has an endemic state below that
    threshold too, one that is already there may persist.

    Args:
        scenario: A scenario whose model has a `dose` line.
        age: The age at which the dose is given, in years.
        dose: The dose's name; it may be left out if the model has only one.

    Returns:
        A `CriticalCoverage`, whose coverage is a share from 0 to 1.

    Raises:
        InputError: If the model has no such dose, or nobody reaches that age.

    Example:
        >>> import epilexis
        >>> unvaccinated = epilexis.preset("measles").with_parameters(vaccination=0)
        >>> epilexis.critical_coverage(unvaccinated, age=10).coverage is None
        True
        >>> 0.9 < epilexis.critical_coverage(unvaccinated, age=0.75).coverage < 1
        True
    """
    names = spec_of(scenario).model.doses
    if not names:
        raise InputError("has no dose. Give it a line such as: dose vaccine S -> R", "model")
    if dose is None and len(names) > 1:
        raise InputError(f"must be named, since the model has several: {', '.join(names)}", "dose")
    dose = names[0] if dose is None else dose
    if dose not in names:
        raise unknown("dose", dose, names, "dose")
    age = options.number(age, "age", 0, scenario.max_age)
    if age == scenario.max_age:
        raise InputError(f"must be below {age:g}, where everyone leaves", "age")
    added = AddedDose(system_of(scenario), dose, age)
    limits = added.number(0.0), added.number(1.0)
    coverage = first_crossing(added.number)
    if coverage is None:
        return CriticalCoverage(dose, age, *limits)
    doses = doses_per_birth(disease_free(added.at(coverage)))
    applied = with_dose(scenario, dose, age, coverage and min(coverage + SAFETY, 1.0))
    return CriticalCoverage(dose, age, *limits, coverage, doses, applied)

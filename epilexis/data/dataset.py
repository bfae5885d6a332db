"""Data that has been read, and what applying it does to a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epilexis.data.edits.applying import applied
from epilexis.data.edits.changes import Applied
from epilexis.data.edits.over_time import with_coverage, with_factor
from epilexis.data.edits.population import RealPopulation, with_pyramid, with_real_population
from epilexis.results.wording import short_repr
from epilexis.scenarios.scenario import Scenario
from solvers.errors import InputError


@dataclass(frozen=True)
class Dataset:
    """Rates, a population, a matrix or a series over time, from `import_data` or `country`.

    Attributes:
        source: Where the data came from, as a line of credit.
        parameters: Scenario parameters by name. A curve has `ages` in years, as many `values`
            (per person per year, for mortality and fertility) and an `interpolation`. `mixing` has
            the lower edges `ages` of n bands, n × n `values` with a row for each person's band,
            and a `unit`. It is empty for a file that holds total fertility alone.
        summary: Figures to check the data by: `life_expectancy` in years, `total_fertility` in
            children per woman, a matrix's n `row_sums` and `dominant_eigenvalue`, a pyramid's
            `population` and `median_age`, or another curve's or series' `highest` value.
        notes: What was assumed or converted, in sentences.
        selected: The country, year, sex or reading that was chosen, by the question's name.
        start: The calendar year of a country's real population.
        pyramid: An age pyramid, as a curve of people per year of age.
        factor: A factor over time, with `times`, `values` and an `interpolation`. A country's is
            the factor on its births.
        coverage: Shares of a cohort by year, in the same form.

    Example:
        >>> import epilexis
        >>> kenya = epilexis.country("Kenya")
        >>> scenario = kenya.apply(epilexis.preset("measles"))
        >>> scenario.to_dict()["parameters"]["mortality"] == kenya.parameters["mortality"]
        True
    """

    source: str
    parameters: Mapping[str, Any]
    summary: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    selected: Mapping[str, str] = field(default_factory=dict)
    start: float | None = None
    pyramid: Mapping[str, Any] | None = None
    factor: Mapping[str, Any] | None = None
    coverage: Mapping[str, Any] | None = None

    def __repr__(self) -> str:
        others = [name for name in ("pyramid", "factor", "coverage") if getattr(self, name)]
        figures = [f"{k} {v:,.6g}" for k, v in self.summary.items() if isinstance(v, int | float)]
        facts = [", ".join([*self.parameters, *others]), *figures]
        return short_repr("Dataset", self.source, filter(None, facts), self.notes)

    def apply(
        self,
        scenario: Scenario,
        *,
        keep_r0: bool = True,
        to: str | None = None,
        age: float | None = None,
    ) -> Scenario:
        """Put this data into a copy of a scenario, with a line of credit in its notes.

        Args:
            scenario: The scenario to start from. A model with constant births takes only the
                mortality of a country's rates. For a country's real population, a model whose
                contact is per pair of people becomes its form per head.
            keep_r0: Whether to rescale transmission, so that new mortality, fertility or mixing
                leaves R0 as it was. Other curves always move R0.
            to: What a factor multiplies (by default, transmission), the dose that coverage is of,
                or the model's name for a matrix or a curve. Needed only where there is a choice.
            age: For coverage, the age in years at which the dose is given. Not needed if the
                scenario gives that dose routinely at one age.

        Returns:
            The new scenario.

        Raises:
            InputError: The model has no such parameter, or no disease-free state with these rates.
        """
        return apply_with_notes(self, scenario, keep_r0, to, age).scenario

    def to_dict(self) -> dict[str, Any]:
        """Give the summary's figures, `selected`, `parameters` and `notes`, ready for JSON.

        `start`, `pyramid`, `factor` and `coverage` join them where the data has them.
        """
        extras = {key: getattr(self, key) for key in ("start", "pyramid", "factor", "coverage")}
        return {
            **self.summary,
            "selected": dict(self.selected),
            "parameters": dict(self.parameters),
            **{key: value for key, value in extras.items() if value is not None},
            "notes": list(self.notes),
        }


def apply_with_notes(
    data: Dataset,
    scenario: Scenario,
    keep_r0: bool,
    to: str | None = None,
    age: float | None = None,
) -> Applied:
    """Apply the data, and say what that changed in the scenario and what it left."""
    if data.coverage:
        return with_coverage(scenario, data.coverage, to, age, data.source)
    if age is not None:
        raise InputError("applies only to coverage", "age")
    if not data.pyramid:
        if data.factor:
            return with_factor(scenario, data.factor, to, data.source)
        return applied(scenario, data.parameters, data.summary, data.source, keep_r0, to)
    if to is not None:
        raise InputError("does not apply to a population", "to")
    if data.factor and data.start is not None:
        real = RealPopulation(data.start, data.pyramid, data.parameters, data.factor)
        return with_real_population(scenario, real, data.source, keep_r0)
    return with_pyramid(scenario, data.pyramid, data.source, keep_r0)

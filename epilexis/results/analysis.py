"""Thresholds, equilibria and their stability, computed directly and not by simulating."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from epilexis import presenting
from epilexis.results import functions
from epilexis.results.equilibrium import Equilibrium
from epilexis.results.functions import Plot
from epilexis.results.periodic import Periodic, is_periodic, periodic_of
from epilexis.results.wording import TITLES, left_out, missing_states, short_repr
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers import papers
from solvers.equilibria import search
from solvers.errors import InputError
from solvers.linear import reproduction
from solvers.model.system import System
from solvers.numerics.lazy import cached_property
from solvers.papers.theorems import Evidence, Theorem
from solvers.steady.discretised import DiscretisedSystem
from solvers.steady.profiles import SteadyState

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go


@dataclass(frozen=True)
class Reading:
    """A threshold with its `value`, or with None and the `reason` why it has none."""

    name: str
    symbol: str
    label: str
    value: float | None
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A scenario's thresholds, its equilibria and their stability, as `analyse` returns them.

    Each value is computed when it is first read, and then kept. All but `periodic` hold for the
    rates and the routine coverage at the scenario's `start`, with yearly factors at 1 and without
    campaigns.

    Attributes:
        scenario: What was analysed.
        position: Which member of each continuum of equilibria is given.
    """

    scenario: Scenario
    position: float

    @cached_property
    def _system(self) -> System:
        return system_of(self.scenario)

    @cached_property
    def _discretised(self) -> DiscretisedSystem:
        return DiscretisedSystem.of(self._system)

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """The model's thresholds; the first decides its fate.

        Each has a `name`, `symbol`, `label` and `value`, and the `reason` if the value is None.
        """
        return tuple(
            Reading(
                each.name, each.symbol, each.label, *reproduction.evaluate(each, self._discretised)
            )
            for each in self._system.model.thresholds
        )

    @property
    def thresholds(self) -> dict[str, float | None]:
        """Each threshold by name, such as `R0`; None where it is undefined."""
        return {reading.name: reading.value for reading in self.readings}

    @cached_property
    def reproduction_parts(self) -> dict[str, float] | None:
        """R0 as the sum of its `horizontal` part and what `vertical` transmission adds.

        None where the model has no vertical transmission, or no epidemic R0.
        """
        number = self.thresholds.get("R0")
        if number is None or not self._system.space.born_infected.any():
            return None
        unvaccinated = self._discretised.for_system(self._system.unvaccinated())
        horizontal = reproduction.next_generation(
            reproduction.disease_free(unvaccinated)
        ).horizontal
        return {"horizontal": horizontal, "vertical": max(number - horizontal, 0.0)}

    @cached_property
    def growth_rate(self) -> float | None:
        """p*, per year, of a small disease-free population. None if births are fixed or absent."""
        return None if self._system.births.fixed else reproduction.growth_rate(self._system)

    @property
    def fertility_factor(self) -> float | None:
        """What fertility was multiplied by to make the population stationary, if it was."""
        return self._system.fertility_factor if self._system.births.rescaled else None

    @property
    def remark(self) -> str:
        """A caution on how to read this model's thresholds, or empty."""
        return self._system.model.remark

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the results leave out, and why an equilibrium that one might expect is not there."""
        found: set[str] = {each.family or each.kind for each in self._found}
        missing = missing_states(self._system, found, self.readings[0].value)
        return (*left_out(self._system), *missing)

    @cached_property
    def _found(self) -> list[search.Equilibrium]:
        return search.find_equilibria(self._discretised, self.position)

    def _theorems_on(self, equilibrium: search.Equilibrium) -> list[Theorem]:
        return papers.theorems_on(Evidence(self._system, self.thresholds, equilibrium))

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """All that were found: trivial, disease-free, then endemic from weakest to strongest."""
        found, count = [], 0
        for each in self._found:
            title = TITLES[each.kind, each.family]
            if each.kind == "endemic" and len(self._endemic) > 1:
                count += 1
                title += f" {count} of {len(self._endemic)} found"
            theorems = partial(self._theorems_on, each)
            found.append(Equilibrium(each.kind, each.family, title, each.state, theorems))
        return tuple(found)

    @property
    def _endemic(self) -> list[SteadyState]:
        return [each.state for each in self._found if each.kind == "endemic"]

    @cached_property
    def threshold_function(self) -> Plot:
        """The function of λ that is 1 at an endemic state: `x` and `y`, or a `reason` for none."""
        family = any(each.family not in ("", "disease_free") for each in self._found)
        return functions.threshold_function(self._discretised, self._endemic, family)

    @cached_property
    def kernel(self) -> Plot | None:
        """K(c) for `seir` and D(b) for `si`, in the same form; None for other models."""
        return functions.kernel(self._discretised, self._endemic)

    @cached_property
    def periodic(self) -> Periodic | None:
        """The threshold, the yearly cycle and its stability under yearly factors and campaigns.

        None where the scenario has neither. It takes about as long as simulating a century.
        """
        return periodic_of(self.scenario) if is_periodic(self.scenario) else None

    def _repr_html_(self) -> str:
        return presenting.html(self)

    def __repr__(self) -> str:
        known = [each for each in self.readings if each.value is not None]
        facts = [f"{each.name} {each.value:.4g}" for each in known]
        return short_repr("Analysis", self.scenario.name, facts or ["no threshold is defined"])

    def __reduce__(self) -> tuple[Any, ...]:
        return Analysis, (self.scenario, self.position)

    def plot(
        self, kind: str = "spectrum", *, equilibrium: int = -1, compartment: str | None = None
    ) -> go.Figure:
        """Return a Plotly figure of the analysis.

        Args:
            kind: An equilibrium's "spectrum" or age "profile", the "threshold_function" or the
                "kernel"; with seasons also the yearly "cycle" or its "multipliers".
            equilibrium: An index into `equilibria`; by default the most infected.
            compartment: Whose profile or cycle to draw; by default the infectious.
        """
        return presenting.figure(self, kind, equilibrium, compartment)

    def to_frame(self, table: str = "thresholds") -> pd.DataFrame:
        """Return a pandas DataFrame, with the columns of the CSV file of that name.

        Args:
            table: "thresholds", "equilibria", "equilibrium_profiles", "spectrum", "functions" or,
                with yearly factors or campaigns, "periodic".
        """
        return presenting.frame(self, table)

    def to_dict(self) -> dict[str, Any]:
        """Everything but age profiles and plots, as strict JSON."""
        return {
            "thresholds": self.thresholds,
            "readings": [asdict(reading) for reading in self.readings],
            "reproduction_parts": self.reproduction_parts and dict(self.reproduction_parts),
            "growth_rate": self.growth_rate,
            "fertility_factor": self.fertility_factor,
            "remark": self.remark,
            "notes": list(self.notes),
            "equilibria": [equilibrium.to_dict() for equilibrium in self.equilibria],
            **({"periodic": self.periodic.to_dict()} if self.periodic else {}),
        }


def analyse(scenario: Scenario, *, position: float = 0.5) -> Analysis:
    """Compute a scenario's thresholds, its equilibria and their stability, without simulating.

    Args:
        scenario: What to analyse.
        position: Where equilibria form a continuum, which member to give; above 0 and below 1.

    Returns:
        An `Analysis`. Totals are in people, and eigenvalues per year.

    >>> import epilexis
    >>> analysis = epilexis.analyse(epilexis.preset("measles"))
    >>> analysis.thresholds["Rv"] > 1
    True
    >>> [(each.kind, each.stability) for each in analysis.equilibria]
    [('disease_free', 'unstable'), ('endemic', 'stable')]
    """
    spec_of(scenario)
    if not (isinstance(position, Real) and 0 < position < 1):
        raise InputError(f"must be above 0 and below 1, not {position!r}", "position")
    analysis = Analysis(scenario, float(position))
    analysis._discretised  # noqa: B018  (a scenario that cannot be analysed fails here, not later)
    return analysis


def thresholds_of(scenario: Scenario) -> dict[str, float | None]:
    """The thresholds alone, without a search for equilibria."""
    return analyse(scenario).thresholds

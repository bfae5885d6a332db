"""One equilibrium as an analysis reports it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epilexis.results import wording
from solvers.equilibria.search import Family, Kind
from solvers.errors import InputError
from solvers.linear.spectrum import RootSearch, Spectrum, Stability
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property
from solvers.papers.theorems import Theorem
from solvers.steady.profiles import SteadyState

AGE_BINS = 200


def _pair(root: complex) -> list[float]:
    return [root.real, root.imag]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A steady state with its stability. Each value is computed when it is first read.

    Attributes:
        kind: "trivial" (nobody is alive), "disease_free", "endemic", or "continuum" for one member
            of a family of states.
        family: Which continuum that is: "disease_free", "endemic", "infected_newborns" or
            "all_infected". Otherwise empty.
        title: Its name in words.
    """

    kind: Kind
    family: Family
    title: str
    _state: SteadyState = field(repr=False)
    _theorems: Callable[[], Sequence[Theorem]] = field(repr=False)

    @cached_property
    def _search(self) -> RootSearch:
        return RootSearch(self._state)

    @property
    def _spectrum(self) -> Spectrum:
        return self._search.located

    @property
    def stability(self) -> Stability:
        """The verdict: "stable", "unstable", "neutral" or "undetermined"."""
        return self._search.counted.stability

    @property
    def reason(self) -> str:
        """Why the stability is undetermined, or why there is no leading eigenvalue."""
        return self._spectrum.reason

    @property
    def unstable_count(self) -> int | None:
        """Roots in the right half-plane, by the argument principle; a complex pair counts two."""
        return self._search.counted.unstable_count

    @property
    def leading_eigenvalue(self) -> complex | None:
        """The rightmost root, per year, if it is known to be the rightmost."""
        return self._spectrum.leading

    @property
    def roots(self) -> tuple[complex, ...]:
        """The rightmost few roots, per year, in that order and without their conjugates."""
        return self._search.widened.roots

    @property
    def roots_complete_above(self) -> float | None:
        """No root with a larger real part than this is missing from `roots`."""
        return self._search.widened.complete_right_of

    @property
    def sentence(self) -> str:
        """The verdict, and how fast disturbances grow or fade, in words."""
        return wording.sentence(self._spectrum, self.kind == "continuum")

    @cached_property
    def theorems(self) -> tuple[Theorem, ...]:
        """The paper's results on such a state.

        Each has a `source`, a `conclusion`, whether it `applies` here, and its `conditions`, each
        with `text`, `met` and `value`.
        """
        return tuple(self._theorems())

    @property
    def basis(self) -> str:
        """The strongest claim that a theorem makes on this state's stability.

        It is "proved globally stable", "proved locally stable", "proved stable within its family",
        "proved unstable", or "no theorem applies; computed".
        """
        claims = {theorem.claim for theorem in self.theorems if theorem.applies}
        for claim in "globally stable", "locally stable", "stable within its family", "unstable":
            if claim in claims:
                return f"proved {claim}"
        return "no theorem applies; computed"

    @property
    def existence(self) -> str:
        """`unique` where that is certain, and otherwise `found`."""
        certain = self.kind in ("trivial", "disease_free")  # both solve linear equations
        proved = certain or any(each.unique and each.applies for each in self.theorems)
        return "unique" if proved else "found"

    def _by_compartment(self, by_variable: Array) -> dict[str, Any]:
        space = self._state.system.space
        sums = space.membership @ by_variable
        return {each.name: sums[space.model.names.index(each.name)] for each in space.model.shown}

    @cached_property
    def totals(self) -> dict[str, float]:
        """People, by compartment."""
        totals = self._by_compartment(self._state.totals)
        return {name: max(float(people), 0.0) for name, people in totals.items()}

    @property
    def incidence(self) -> float:
        """New infections by contact, per year."""
        return max(self._state.grid.integral(self._state.incidence), 0.0)

    @property
    def counts(self) -> dict[str, float]:
        """What each outcome that the model counts gains in a year."""
        state = self._state
        gains = (max(state.grid.integral(each), 0.0) for each in state.outcomes)
        return dict(zip(state.system.model.outcomes, gains, strict=True))

    @property
    def age_edges(self) -> Array:
        """The default edges of the age profiles, in years, shape (bins + 1,)."""
        return np.linspace(0, self._state.system.max_age, AGE_BINS + 1)

    def _edges(self, given: Sequence[float] | Array | None) -> Array:
        if given is None:
            return self.age_edges
        edges, oldest = np.array(given, float, ndmin=1), self._state.system.max_age
        rising = edges.ndim == 1 and len(edges) > 1 and (np.diff(edges) > 0).all()
        if not (rising and edges[0] >= 0 and edges[-1] <= oldest * (1 + 1e-12)):
            raise InputError(f"must be two or more rising ages from 0 to {oldest:g}", "age_edges")
        return edges

    def density(self, age_edges: Sequence[float] | Array | None = None) -> dict[str, Array]:
        """People per year of age by compartment, as means between the edges (`age_edges`)."""
        edges = self._edges(age_edges)
        means = self._state.grid.between(self._state.density, edges) / np.diff(edges)
        return self._by_compartment(means)

    def force_of_infection(self, age_edges: Sequence[float] | Array | None = None) -> Array:
        """Return Λ* per year on the first infectable compartment, as means between `age_edges`."""
        edges = self._edges(age_edges)
        return self._state.grid.between(self._state.force, edges) / np.diff(edges)

    @property
    def pressure(self) -> float | None:
        """λ*, where Λ*(a) = λ* k₁(a). A general matrix has no single λ*, and gives None."""
        system = self._state.system
        unit = system.pressure_units[0]
        return float(self._state.pressure[0] * unit) if system.proportionate else None

    @property
    def prevalence(self) -> float | None:
        """The infected share of those alive."""
        return min(max(self._state.prevalence, 0.0), 1.0) if self._state.population else None

    @property
    def births(self) -> float:
        """Births per year."""
        return float(self._state.births.sum())

    @property
    def infected_newborn_share(self) -> float | None:
        """The share of newborns who are infected, from 0 to 1; None if there are no births."""
        infected = self._state.births @ self._state.system.space.born_infected
        return float(infected) / self.births if self.births else None

    @property
    def mean_age_at_infection(self) -> float | None:
        """Over all infections by contact, in years; None if there are none."""
        grid, incidence = self._state.grid, self._state.incidence
        cases = grid.integral(incidence)
        return grid.integral(incidence * grid.ages) / cases if cases > 0 else None

    def to_dict(self) -> dict[str, Any]:
        """Everything but the age profiles. A root is [real part, imaginary part]."""
        leading = self.leading_eigenvalue
        return {
            "kind": self.kind,
            "family": self.family or None,
            "title": self.title,
            "existence": self.existence,
            "stability": self.stability,
            "reason": self.reason,
            "sentence": self.sentence,
            "basis": self.basis,
            "unstable_count": self.unstable_count,
            "leading_eigenvalue": None if leading is None else _pair(leading),
            "roots": [_pair(root) for root in self.roots],
            "roots_complete_above": self.roots_complete_above,
            "totals": dict(self.totals),
            "incidence": self.incidence,
            "counts": self.counts,
            "pressure": self.pressure,
            "prevalence": self.prevalence,
            "births": self.births,
            "infected_newborn_share": self.infected_newborn_share,
            "mean_age_at_infection": self.mean_age_at_infection,
            "theorems": [
                {
                    "source": theorem.source,
                    "conclusion": theorem.conclusion,
                    "applies": theorem.applies,
                    "conditions": [
                        {"text": each.text, "met": bool(each.met), "value": each.value}
                        for each in theorem.conditions
                    ],
                }
                for theorem in self.theorems
            ],
        }

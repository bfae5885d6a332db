"""What a picture of a time course can show."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from epilexis.plots import figures
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import spec_of
from solvers.model.declaration import Model
from solvers.numerics.curves import Array

Kind = Literal["compartment", "outcome", "incidence", "force"]


@dataclass(frozen=True)
class Quantity:
    kind: Kind
    name: str  # of the compartment or outcome
    label: str
    share: bool = False
    colour: str = figures.RED

    @property
    def key(self) -> str:
        """Name it in lists and links. A model may call a compartment `force`."""
        if not self.name:
            return self.kind
        return f"{self.kind} {self.name}" if self.name in ("incidence", "force") else self.name

    @property
    def unit(self) -> str:
        if self.kind == "force":
            return "per year"
        if self.kind == "compartment":
            return "% of age group" if self.share else "people per year of age"
        return "% of age group, per year" if self.share else "per year of age, per year"

    def is_in(self, course: TimeCourse) -> bool:
        other = quantities(spec_of(course.scenario).model).get(self.key)
        return other is not None and other.kind == self.kind

    def of(self, course: TimeCourse) -> Array:
        """Give the means over the course's cells, as (ages, frames).

        An outcome's cells take a run of their own, so there are none until the course is whole.
        """
        if self.kind == "force":
            return course.force_of_infection
        if self.kind == "outcome":
            if not course.finished:
                return np.zeros((len(course.age_edges) - 1, 0))
            count = course.outcomes[self.name]
        else:
            count = course.incidence if self.kind == "incidence" else course.density[self.name]
        if not self.share:
            return count
        return 100 * count / np.where(course.population > 0, course.population, np.inf)

    @property
    def total_unit(self) -> str:
        if self.kind == "force":
            return "Mean per year"
        if self.kind == "compartment":
            return "% of population" if self.share else "People"
        return "% per year" if self.share else "Per year"

    def over_time(self, course: TimeCourse) -> tuple[Array, Array]:
        """Give years, and the quantity over all ages."""
        if self.kind == "compartment":
            years, count = course.times, course.totals[self.name]
            people = np.sum(list(course.totals.values()), axis=0)
        else:
            years = figures.middles(course.time_edges)
            count, people = self._by_frame(course), np.diff(course.age_edges) @ course.population
        each = count / np.where(people > 0, people, np.inf)
        return years, each if self.kind == "force" else 100 * each if self.share else count

    def _by_frame(self, course: TimeCourse) -> Array:
        edges, widths = course.time_edges, np.diff(course.age_edges)
        if self.kind == "force":
            return widths @ (course.force_of_infection * course.population)
        if self.kind == "outcome" and len(edges) > 1:
            so_far = np.interp(edges, course.times, course.counts[self.name])
            return np.diff(so_far) / np.diff(edges)
        return widths @ course.incidence


def compartments(model: Model, share: bool = False) -> dict[str, Quantity]:
    """List the compartments of people, by name."""
    colours = figures.colours(model)
    return {
        each.name: Quantity("compartment", each.name, each.label, share, colours[each.name])
        for each in model.shown
    }


def quantities(model: Model, share: bool = False) -> dict[str, Quantity]:
    """List all that a model's course can show, by key, with the infectious first."""
    sources = {source.compartment for force in model.forces for source in force.sources}
    # The papers' models seed the infectious; a written one may seed the exposed.
    first = sources if model.written else model.seeded
    listed = [
        *sorted(compartments(model, share).values(), key=lambda each: each.name not in first),
        Quantity("incidence", "", "New infections", share),
        *(
            Quantity("outcome", name, f"Outcome: {name.replace('_', ' ')}", share, figures.PURPLE)
            for name in model.outcomes
        ),
        Quantity("force", "", "Force of infection"),
    ]
    return {each.key: each for each in listed}

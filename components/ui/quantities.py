"""What a picture of a time course can show."""

from dataclasses import dataclass

import numpy as np

from components.ui import figures
from epilexis.results.time_course import TimeCourse
from epilexis.scenarios.scenario import spec_of
from solvers.model.declaration import Model
from solvers.numerics.curves import Array


@dataclass(frozen=True)
class Quantity:
    key: str
    label: str
    share: bool = False
    colour: str = figures.RED

    @property
    def unit(self) -> str:
        if self.key == "force":
            return "per year"
        if self.key == "incidence":
            return "% of age group, per year" if self.share else "per year of age, per year"
        return "% of age group" if self.share else "people per year of age"

    def is_in(self, course: TimeCourse) -> bool:
        return self.key in quantities(spec_of(course.scenario).model)

    def of(self, course: TimeCourse) -> Array:
        """Give the means over the course's cells, as (ages, frames)."""
        if self.key == "force":
            return course.force_of_infection
        count = course.incidence if self.key == "incidence" else course.density[self.key]
        if not self.share:
            return count
        return 100 * count / np.where(course.population > 0, course.population, np.inf)

    @property
    def total_unit(self) -> str:
        if self.key == "force":
            return "Mean per year"
        if self.key == "incidence":
            return "% per year" if self.share else "Per year"
        return "% of population" if self.share else "People"

    def over_time(self, course: TimeCourse) -> tuple[Array, Array]:
        """Give years, and the quantity over all ages."""
        if self.key in course.totals:
            years, count = course.times, course.totals[self.key]
            people = np.sum(list(course.totals.values()), axis=0)
        else:
            widths = np.diff(course.age_edges)
            exposure = course.force_of_infection * course.population
            years, people = figures.middles(course.time_edges), widths @ course.population
            count = widths @ (exposure if self.key == "force" else course.incidence)
        each = count / np.where(people > 0, people, np.inf)
        return years, each if self.key == "force" else 100 * each if self.share else count


def compartments(model: Model, share: bool = False) -> dict[str, Quantity]:
    colours = figures.colours(model)
    return {
        each.name: Quantity(each.name, each.label, share, colours[each.name])
        for each in model.shown
    }


def quantities(model: Model, share: bool = False) -> dict[str, Quantity]:
    """List all that a model's course can show, by key, with the infectious first."""
    people = sorted(compartments(model, share).values(), key=lambda q: q.key not in model.seeded)
    flows = [
        Quantity("incidence", "New infections", share),
        Quantity("force", "Force of infection"),
    ]
    return {each.key: each for each in (*people, *flows)}

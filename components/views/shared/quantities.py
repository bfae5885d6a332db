"""What an age–time picture can show."""

from dataclasses import dataclass

import numpy as np

from components.protocol.context import Context
from components.ui import figures
from epilexis.results.time_course import TimeCourse
from solvers.numerics.curves import Array

MEASURES = {"count": "Count", "share": "Share"}


@dataclass(frozen=True)
class Quantity:
    key: str
    label: str
    share: bool

    @property
    def unit(self) -> str:
        if self.key == "force":
            return "per year"
        if self.key == "incidence":
            return "% of age group, per year" if self.share else "per year of age, per year"
        return "% of age group" if self.share else "people per year of age"

    @property
    def colour(self) -> str:
        return figures.COMPARTMENT_COLOURS.get(self.key, figures.RED)

    def of(self, course: TimeCourse) -> Array:
        """(ages, frames)."""
        if self.key == "force":
            return course.force_of_infection
        count = course.incidence if self.key == "incidence" else course.density[self.key]
        if not self.share:
            return count
        return 100 * count / np.where(course.population > 0, course.population, np.inf)

    @property
    def total_unit(self) -> str:
        if self.key == "force":
            return "Per year, mean over the population"
        if self.key == "incidence":
            return "% of population, per year" if self.share else "Per year"
        return "% of population" if self.share else "People"

    def over_time(self, course: TimeCourse) -> tuple[Array, Array]:
        """Years, and the quantity over all ages."""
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


def chosen(context: Context, prefix: str, among: set[str] | None = None) -> Quantity:
    """The quantity picked in the selects `{prefix}-quantity` and `{prefix}-measure`."""
    # The infectious come first, because the first is the default.
    shown = sorted(context.model.shown, key=lambda each: each.name not in context.model.seeded)
    labels = {each.name: each.label for each in shown if among is None or each.name in among}
    labels |= {"incidence": "New infections", "force": "Force of infection"}
    key = context.choice(f"{prefix}-quantity", labels)
    context.set(f"{prefix}-measure", disabled=key == "force")
    return Quantity(key, labels[key], context.options.get(f"{prefix}-measure") == "share")

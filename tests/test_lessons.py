"""Every figure and verdict that a lesson relies on, against the solver."""

import math
from functools import cached_property

import numpy as np
import pytest

import epilexis
from components.views import VIEWS
from epilexis.lessons import lessons

STEPS = [
    pytest.param(step, id=f"{name}-{number}")
    for name, lesson in lessons().items()
    for number, step in enumerate(lesson.steps, 1)
]


class Measures:
    def __init__(self, scenario):
        self.scenario, self.analysis = scenario, epilexis.analyse(scenario)
        self.states = {each.kind: each for each in self.analysis.equilibria}

    @cached_property
    def course(self):
        return epilexis.simulate(self.scenario)

    def get(self, name):
        if name in self.analysis.thresholds:
            return self.analysis.thresholds[name]
        if name in ("endemic", "disease_free"):
            return self.states[name].stability if name in self.states else None
        if name == "coverage":
            window = self.scenario.to_dict()["parameters"]["vaccination"]
            return 1 - math.exp(-window["level"] * window["width"])
        if name in OF_ENDEMIC_STATE:
            state = self.states.get("endemic")
            return state and OF_ENDEMIC_STATE[name](state)
        return OF_CASES[name](self.course.times, self.course.totals["I"])


OF_ENDEMIC_STATE = {
    "prevalence": lambda state: state.prevalence,
    "population": lambda state: sum(state.totals.values()),
    "endemic_cases": lambda state: state.totals["I"],
    "infected_newborns": lambda state: state.infected_newborn_share,
    "mean_age": lambda state: state.mean_age_at_infection,
    "halving": lambda state: -math.log(2) / state.leading_eigenvalue.real,
    "period": lambda state: 2 * math.pi / state.leading_eigenvalue.imag,
}
OF_CASES = {
    "dies_out": lambda times, cases: bool(cases[-1] < 1e-3 * cases[0]),
    "fewest_cases": lambda times, cases: cases.min(),
    "year_of_fewest": lambda times, cases: times[cases.argmin()],
    "cycles": lambda times, cases: bool(np.ptp(cases[-200:]) > 0.5 * cases[-200:].mean()),
}


def test_there_are_six_lessons():
    assert len(lessons()) == 6


@pytest.mark.parametrize("step", STEPS)
def test_a_steps_claims_hold(step):
    assert step.view in VIEWS and step.right in range(len(step.choices)) and step.claims
    for side, scenario in enumerate([step.before, step.after]):
        measures = Measures(scenario)
        for name, claimed in step.claims.items():
            wanted = claimed[side]
            if type(wanted) in (int, float):  # the text gives two or three digits
                wanted = pytest.approx(wanted, rel=0.015)
            assert wanted == "any" or measures.get(name) == wanted, (name, side)

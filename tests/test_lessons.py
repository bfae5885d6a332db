"""Every figure and verdict that a lesson relies on, against the solver."""

import math
import os
import re
from functools import cache, cached_property

import numpy as np
import pytest

import epilexis
from epilexis.lessons import charts, lessons, value_at

FULL = bool(os.environ.get("EPILEXIS_FULL"))
STEPS = [
    pytest.param(step, id=f"{name}-{number}")
    for name, lesson in lessons().items()
    for number, step in enumerate(lesson.steps, 1)
]
DIGITS = 0.015  # the text gives two or three


@cache  # one step's end is often the next one's start
class Measures:
    def __init__(self, scenario):
        self.scenario, self.analysis = scenario, epilexis.analyse(scenario)

    @cached_property
    def states(self):
        return {each.kind: each for each in self.analysis.equilibria}

    @cached_property
    def course(self):
        return epilexis.simulate(self.scenario)

    @property
    def periodic(self):
        return self.analysis.periodic

    def by_year(self, outcome):
        years = self.scenario.start + np.arange(self.scenario.horizon + 1)
        return np.diff(np.interp(years, self.course.times, self.course.counts[outcome]))

    def get(self, name):
        match name.split(" ", 2):
            case ["sum", "of", outcome]:
                return self.by_year(outcome).sum()
            case [outcome, "in", year]:
                return self.by_year(outcome)[YEARS[year]]
            case ["infectious", "at", age]:
                return self.states["endemic"].density([int(age) - 0.5, int(age) + 0.5])["I"][0]
            case ["older", "at", age]:
                state, oldest = self.states["endemic"], self.scenario.max_age
                mean = state.density([int(age), oldest])["I"][0]
                return mean * (oldest - int(age)) / state.totals["I"]
            case ["endemic" | "disease_free"]:
                return self.states[name].stability if name in self.states else None
            case ["multiplier"]:
                return self.periodic.cycle.leading_multiplier.real
            case ["yearly_cycle"]:
                return self.periodic.cycle.stability
            case ["coverage"]:
                window = self.scenario.to_dict()["parameters"]["vaccination"]
                return 1 - math.exp(-window["level"] * window["width"])
        if "." in name:
            return value_at(self.scenario.to_dict(), name)
        if name in self.analysis.thresholds:
            return self.analysis.thresholds[name]
        if name in OF_ENDEMIC_STATE:
            state = self.states.get("endemic")
            return state and OF_ENDEMIC_STATE[name](state)
        return OF_CASES[name](self.course.times, self.course.totals["I"])

    def points(self, chart):
        kind = charts.KINDS[chart.kind]
        return kind.points(chart, getattr(self, kind.source))


def years_between_peaks(times, cases):
    peaks = times[1:-1][(cases[1:-1] > cases[:-2]) & (cases[1:-1] > cases[2:])]
    return np.median(np.diff(peaks))


def susceptible_share(density):
    return density["S"][0] / sum(density.values())[0]


YEARS = {"the second year": 1, "the last year but one": -2, "the last year": -1}
OF_ENDEMIC_STATE = {
    "prevalence": lambda state: state.prevalence,
    "population": lambda state: sum(state.totals.values()),
    "endemic_cases": lambda state: state.totals["I"],
    "infected_newborns": lambda state: state.infected_newborn_share,
    "mean_age": lambda state: state.mean_age_at_infection,
    "susceptible_adults": lambda state: susceptible_share(state.density([15, 50])),
    "halving": lambda state: -math.log(2) / state.leading_eigenvalue.real,
    "period": lambda state: 2 * math.pi / state.leading_eigenvalue.imag,
}
OF_CASES = {
    "dies_out": lambda times, cases: bool(cases[-1] < 1e-3 * cases[0]),
    "fewest_cases": lambda times, cases: cases.min(),
    "year_of_fewest": lambda times, cases: times[cases.argmin()],
    "cycles": lambda times, cases: bool(np.ptp(cases[-200:]) > 0.5 * cases[-200:].mean()),
    "years_between_peaks": years_between_peaks,
}


def test_the_released_lessons_keep_their_names():
    released = {"threshold", "vertical", "regulation", "infection_age", "honeymoon", "cycles"}
    assert set(lessons()) == released | {"rubella", "seasons"}


@pytest.mark.parametrize("step", STEPS)
def test_a_steps_claims_hold(step):
    assert step.right in range(len(step.choices)) and step.claims
    for side, scenario in enumerate([step.before, step.after]):
        for name, claimed in step.claims.items():
            wanted = claimed[side]
            if type(wanted) in (int, float):
                wanted = pytest.approx(wanted, rel=DIGITS)
            assert wanted == "any" or Measures(scenario).get(name) == wanted, (name, side)


def test_a_slider_that_reads_as_something_else_reads_true():
    steps = [step for lesson in lessons().values() for step in lesson.steps]
    converted = [step for step in steps if step.slider.times != 1]
    assert converted
    for step in converted:
        slider, name = step.slider, "coverage" if step.slider.as_coverage else "R0"
        for value in slider.start, slider.end:
            wanted = Measures(step.at(value)).get(name)
            assert slider.shown(value) == pytest.approx(wanted, rel=1e-3)


def numbers_in(text):
    """Yield each number written in digits, and half a unit of its last digit."""
    pattern = r"(−?\d[\d,]*(?:\.(\d+))?)(%?)"
    for found in re.finditer(pattern, text):
        millions = re.match(r"( to [\d.]+)? million", text[found.end(1) :])
        scale = 1e6 if millions else 0.01 if found[3] == "%" else 1
        value = float(found[1].replace(",", "").replace("−", "-"))
        yield scale * value, scale * 0.5 * 10.0 ** -len(found[2] or "")


@pytest.mark.parametrize("lesson", lessons().values(), ids=list(lessons()))
def test_every_number_in_the_text_is_a_claim_or_a_setting(lesson):
    known = [-1, 0, 1]
    for step in lesson.steps:  # a step may quote those before it
        known += [step.slider.start, step.slider.end, step.before.start, step.before.horizon]
        for name, values in step.claims.items():
            known += [each for each in values if type(each) in (int, float)]
            known += map(int, re.findall(r" at (\d+)", name))
        text = " ".join([step.setting, step.question, step.explanation, *lesson.recap])
        for number, rounding in numbers_in(text):
            assert any(abs(number - each) <= rounding for each in known), number


def heights(chart, scenario):
    """Give the chart's points between the ends of its x axis, with 0 to 1 spanning its y axis."""
    x, y = Measures(scenario).points(chart)
    scale = np.log if chart.log else np.asarray
    low, high = scale(chart.y)
    inside = (chart.x[0] <= x) & (x <= chart.x[1])
    assert inside.any() and (inside.all() or chart.kind == "ages")
    return x[inside], (scale(y[inside]) - low) / (high - low)


@pytest.mark.parametrize("step", STEPS)
def test_a_steps_chart_fits_its_axes_and_shows_the_change(step):
    chart, slider = step.chart, step.slider
    stops = (slider.end - slider.start) / slider.by
    assert stops >= 10 and stops == pytest.approx(round(stops))
    between = np.linspace(slider.start, slider.end, 6)[1:-1].tolist() if FULL else []
    drawn = [heights(chart, each) for each in (step.before, step.after, *map(step.at, between))]
    for _, y in drawn:
        assert y.min() >= -1e-9 and y.max() <= 1
    (x0, y0), (x1, y1) = drawn[:2]
    if chart.kind == "multipliers":
        assert abs(x1[0] - x0[0]) > 0.1 * np.ptp(chart.x)
    else:
        assert np.abs(np.interp(x0, x1, y1) - y0).max() > 0.1

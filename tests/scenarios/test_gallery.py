"""Each written preset shows what its notes say."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import find_peaks

from epilexis import analyse, preset, simulate
from epilexis.scenarios.presets import GALLERY, presets
from epilexis.scenarios.scenario import spec_of

BANDS = [0, 1, 5, 20, 65]


@cache
def course_of(name, doses=True):
    scenario = preset(name) if doses else preset(name).replace(doses=[])
    return simulate(scenario, ages=BANDS)


def late(counts):
    """Take the increase over the last two fifths of a run."""
    return counts[-1] - counts[600]


def waves(course, compartment="I"):
    """Return the dates and the heights of the epidemics."""
    values = course.totals[compartment]
    peaks, _ = find_peaks(values, prominence=0.002 * values.max())
    return course.times[peaks], values[peaks]


def test_the_gallery_lists_every_written_preset_and_all_have_labels():
    written = {name: spec_of(each).model for name, each in presets().items() if "\n" in each.model}
    assert sorted(written) == sorted(GALLERY)
    for model in written.values():
        assert all(each.label != each.name for each in model.compartments)
        assert all(each.unit for each in model.parameters)


def test_sir():
    course = course_of("sir")
    attacked = course.by_age["cases"][-1] / course.by_age["S"][0]
    assert len(waves(course)[0]) == 1 and course.totals["I"][-1] < 0.01 * course.totals["I"].max()
    assert BANDS[attacked.argmax()] == 5 and attacked.max() < 0.9


def test_sirs():
    course = course_of("sirs")
    heights = waves(course)[1]
    assert len(heights) >= 3 and (np.diff(heights) < 0).all()
    endemic = analyse(preset("sirs")).equilibria[-1].totals["I"]
    assert course.totals["I"][-1] == pytest.approx(endemic, rel=0.05)


def test_measles_two_doses():
    name = "measles_two_doses"
    cases, without = (late(course_of(name, doses).by_age["cases"]) for doses in (True, False))
    assert cases.sum() < 0.5 * without.sum() and analyse(preset(name)).thresholds["Rv"] > 1
    assert cases[2:].sum() / cases.sum() > 1.5 * without[2:].sum() / without.sum()
    at_birth = preset(name).replace(doses=[{"dose": "vaccine", "age": 0, "coverage": 1}])
    course = simulate(at_birth, [0.1])
    assert course.totals["V"][0] < 0.1 * course.doses["vaccine"][0]


def test_rubella():
    course, without = course_of("rubella"), course_of("rubella", doses=False)
    cases, harmed = without.by_age["cases"][-1], without.counts["congenital"][-1]
    assert cases[:3].sum() > 0.9 * cases.sum() and 0 < harmed < 0.001 * cases.sum()
    assert analyse(preset("rubella")).thresholds["Rv"] < 1
    for outcome in "cases", "congenital":
        assert late(course.counts[outcome]) < 0.01 * late(without.counts[outcome])


def test_pertussis():
    course, without = course_of("pertussis"), course_of("pertussis", doses=False)
    ratio = late(course.by_age["cases"]) / late(without.by_age["cases"])
    assert ratio[0] < 0.5 and (ratio[3:] > 1).all()
    assert np.diff(waves(course)[0]) == pytest.approx(5, abs=0.7)


def test_hepatitis_b():
    course = course_of("hepatitis_b")
    chronic = spec_of(course.scenario).parameters["chronic"].curve()
    assert chronic(np.array(0.5)) > 0.5 and chronic(np.array(20.0)) < 0.1
    # After 18 of the 60 years, and at the end:
    series = np.diff(course.counts["cases"]), np.diff(course.counts["deaths"]), course.totals["C"]
    cases, deaths, carriers = (each[[300, -1]] / each[0] for each in series)
    assert cases[0] < 0.4 and deaths[0] > 0.9 and carriers[0] > 0.6
    assert deaths[1] < 0.7 and carriers[1] < 0.4


def test_tuberculosis_reinfection():
    document = preset("tuberculosis_reinfection").to_dict()
    course = simulate(
        preset("tuberculosis_reinfection").replace(model=[*document["model"], "count again L -> I"])
    )
    assert waves(course)[0][0] > 30
    reactivations = document["parameters"]["reactivation"] * course.totals["L"]
    from_latent = np.gradient(course.counts["again"], course.times)
    reinfections = from_latent - reactivations
    assert reinfections[100] < reactivations[100] and reinfections[600] > reactivations[600]


def test_two_sex():
    scenario = preset("two_sex")
    found, one_way = analyse(scenario), analyse(scenario.scaled("risk_to_men", 4))
    assert one_way.thresholds["R0"] == pytest.approx(2 * found.thresholds["R0"])
    totals = course_of("two_sex").totals
    assert totals["If"][-1] > 1.5 * totals["Im"][-1] > 50 * totals["If"][0]


def test_leaky_vaccine():
    scenario = preset("leaky_vaccine")
    found = analyse(scenario)
    _, weak, strong = (each.totals["I"] for each in found.equilibria)
    assert found.thresholds["Rv"] < 1 and 0 < weak < strong
    assert course_of("leaky_vaccine").totals["I"][-1] == pytest.approx(strong, rel=1e-3)
    initial = scenario.to_dict()["initial"]
    small = simulate(scenario.replace(initial={**initial, "infected": initial["infected"] / 10}))
    assert small.totals["I"][-1] < 0.01 * small.totals["I"][0]


def test_measles_school_terms():
    scenario, school_years = preset("measles_school_terms"), np.arange(7, 12) + 0.6
    cases = np.diff(simulate(scenario, school_years).counts["cases"])
    assert cases[::2].min() > 3 * cases[1::2].max() or cases[1::2].min() > 3 * cases[::2].max()
    steady = np.diff(simulate(scenario.replace(timing={}), school_years).counts["cases"])
    assert steady == pytest.approx(steady[0], rel=1e-2)


def test_rsv_seasonal():
    course = course_of("rsv_seasonal")
    dates = waves(course)[0]
    assert len(dates) >= course.scenario.horizon and np.abs(dates - dates.round()).max() < 0.2
    admissions = course.by_age["admissions"][-1]
    assert admissions[0] > 0.5 * admissions.sum()
    assert (course.by_age["cases"][-1] > sum(course.by_age[name][0] for name in "SMIR"))[2:4].all()


def test_rubella_low_coverage():
    course, without = (course_of("rubella_low_coverage", doses) for doses in (True, False))
    assert course.doses["vaccine"][course.times <= 2025].max() == 0
    assert late(course.counts["cases"]) < 0.7 * late(without.counts["cases"])
    assert late(course.counts["congenital"]) > 1.5 * late(without.counts["congenital"])


def test_lockdown_rebound():
    course = course_of("lockdown_rebound")
    began, ended = course.scenario.to_dict()["timing"]["transmission"]["times"][1:]
    dates, heights = waves(course)
    assert ended - began == pytest.approx(0.25)
    assert began < dates[0] < ended < dates[1] and heights[1] > 3 * heights[0]
    assert np.interp(ended, course.times, course.totals["S"]) > 0.9 * course.totals["S"][0]

import io
import sys

import numpy as np
import pandas as pd
import pytest

import epilexis


def test_a_course_is_tidy(results):
    course = results["course"]
    frame = course.to_frame()
    assert list(frame) == ["time", "compartment", "people"]
    wide = frame.pivot(index="time", columns="compartment", values="people")
    assert wide.index.tolist() == [0, 1, 4]
    assert wide.to_dict("list") == {name: each.tolist() for name, each in course.totals.items()}
    deaths = course.to_frame(table="outcomes").query("outcome == 'deaths'")
    assert deaths["count"].tolist() == course.counts["deaths"].tolist()


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [("compartments", "compartment", "people"), ("doses", "dose", "count")],
)
def test_age_bands_add_up_to_the_totals(results, table, key, value):
    course = results["course"]
    frame = course.to_frame(ages=[0, 5, 15], table=table)
    assert list(frame) == ["time", "age_from", "age_to", key, value]
    assert frame.age_to.unique().tolist() == [5, 15, course.scenario.max_age]
    summed = frame.groupby([key, "time"], sort=False)[value].sum()
    assert summed.to_numpy() == pytest.approx(course.to_frame(table=table)[value], rel=5e-3)


def test_bands_that_were_asked_for_take_no_other_run(results, monkeypatch):
    course = epilexis.simulate(results["course"].scenario, [1], ages=[0, 5])
    monkeypatch.setattr("epilexis.notebook.frames.simulate", None)
    frame = course.to_frame(ages=[0, 5]).query("compartment == 'I'")
    assert frame.people.tolist() == course.by_age["I"][0].tolist()


def test_the_data_set_has_dimensions_and_units(results):
    course = results["course"]
    data = course.to_xarray()
    assert data.density.dims == ("compartment", "age", "time")
    assert data.density.units == "people per year of age"
    assert np.array_equal(data.density.sel(compartment="I"), course.density["I"])
    people = (data.density * data.age_width).sum(["age", "compartment"])
    growing = np.interp(data.time, course.times, sum(course.totals.values()))
    assert people.values == pytest.approx(growing, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["sweep", "map", "samples", "elasticities", "impact", "survey", "cases"]
)
def test_a_frame_holds_what_the_csv_does(results, name):
    frame, read = results[name].to_frame(), pd.read_csv(io.StringIO(results[name].to_csv()))
    assert len(frame) > 1
    pd.testing.assert_frame_equal(frame.replace("", np.nan), read, check_dtype=False)


def test_further_tables(results):
    analysis, survey, cases = results["analysis"], results["survey"], results["cases"]
    assert analysis.to_frame().set_index("quantity").value["R0"] == analysis.thresholds["R0"]
    assert set(analysis.to_frame("equilibria").kind) == {"disease_free", "endemic"}
    assert "people_p50" in results["samples"].to_frame("bands")
    for found in survey, cases:
        row = found.to_frame("estimates").set_index("quantity").loc["R0"]
        assert row.tolist() == [found.r0, *found.r0_interval]
    frame, curves = survey.to_frame(), survey.to_dict()["fitted"]
    drawn = np.interp(frame.age, curves["age"], curves["model"])
    assert frame.model.to_numpy() == pytest.approx(drawn, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("course", {"ages": [5, 0]}, "ages: must rise"),
        ("analysis", {"table": "equilibrium"}, "Did you mean 'equilibria'"),
        ("analysis", {"table": "periodic"}, "needs a yearly factor"),
        ("sweep", {"table": "bands"}, "must be left out"),
    ],
)
def test_bad_arguments(results, name, arguments, message):
    with pytest.raises(epilexis.InputError, match=message):
        results[name].to_frame(**arguments)


def test_without_the_extra(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "xarray", None)
    for call in results["course"].to_frame, results["course"].to_xarray, results["map"].to_frame:
        with pytest.raises(ImportError, match=r"pip install '\.\[notebook\]'"):
            call()

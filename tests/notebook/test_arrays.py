import numpy as np
import pandas as pd
import pytest

import epilexis
from epilexis.scenarios import links

SIR = epilexis.preset("sir").replace(max_age=80).with_parameters(mixing=None)
VALUES = [20.0, 30.0, 40.0]
CONTACTS = [[8.0, 1.0], [3.0, 5.0]]


def points(ages, values, interpolation):
    return {"ages": list(ages), "values": list(values), "interpolation": interpolation}


def given(scenario=SIR, **parameter):
    return scenario.with_parameters(**parameter).to_dict()["parameters"][next(iter(parameter))]


STEPS, LINES = (points([0, 5, 15], VALUES, how) for how in ("step", "linear"))
TABLE = pd.DataFrame([VALUES, VALUES[::-1]], [2000, 2010], [0, 5, 15])
NAMED = TABLE.rename_axis(index="year", columns="age")
DATED = LINES | {"times": [2000, 2010], "values": [VALUES, VALUES[::-1]]}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float32(26), 26),
        (np.array(26), 26),
        (STEPS | {"ages": np.array([0, 5, 15]), "values": np.array(VALUES)}, STEPS),
        (points(np.array([0, 5, 15]), VALUES, "step"), STEPS),
        (pd.Series(VALUES, [0, 5, 15]), LINES),
        ({"values": pd.Series(VALUES, [0, 5, 15]), "interpolation": "step"}, STEPS),
        (pd.Series(VALUES, ["0-4", "5–14", "15+"]), STEPS),
        (pd.Series(VALUES, ["[0,5)", "[5, 15)", "[15,Inf)"]), STEPS),
        (pd.Series(VALUES, pd.IntervalIndex.from_breaks([0, 5, 15, 80], "left")), STEPS),
        (pd.Series(VALUES).rename_axis("age"), points(range(3), VALUES, "linear")),
        (np.arange(80.0), points(range(80), range(80), "step")),
        (np.arange(81), points(range(81), range(81), "linear")),
        (NAMED, DATED),
        (NAMED.T, DATED),
    ],
)
def test_curves(value, expected):
    assert given(recovery=value) == expected


def test_a_matrix_keeps_its_rows_and_takes_the_unit_of_the_last():
    frame = pd.DataFrame(CONTACTS, [0, 15], ["0", "15"])
    assert given(mixing=frame) == {"ages": [0, 15], "values": CONTACTS}
    daily = SIR.with_parameters(mixing={"values": frame, "unit": "contacts_per_day"})
    bands = pd.DataFrame(CONTACTS, ["0-19", "20+"], ["0-19", "20+"])
    kept = {"values": CONTACTS, "unit": "contacts_per_day"}
    assert given(daily, mixing=bands) == kept | {"ages": [0, 20]}
    assert given(daily, mixing=np.array(CONTACTS)) == kept | {"ages": [0, 15]}


def test_arrays_elsewhere_in_a_document():
    coverage = {"times": np.array([0, 9]), "values": pd.Series([0.5, 0.9]), "interpolation": "step"}
    doses = [{"dose": "vaccine", "age": np.int64(1), "coverage": coverage}]
    changed = epilexis.preset("measles").replace(horizon=np.int64(7), doses=doses)
    assert changed.horizon == 7
    assert changed.to_dict()["doses"][0]["coverage"]["values"] == [0.5, 0.9]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("recovery", np.array(VALUES), "has 3 values and no ages"),
        ("recovery", pd.Series(VALUES), "has 3 values and no ages"),
        ("recovery", pd.Series(VALUES, ["young", "adult", "old"]), "label 'young'"),
        ("recovery", pd.Series(VALUES, ["0-4", "10-14", "15+"]), "next starts at 10"),
        ("recovery", pd.Series(VALUES, ["15-19", "20-29", "30-49"]), "from age 15 to 49"),
        ("recovery", pd.Series(VALUES, [0, 15, 5]), "5 follows 15"),
        ("recovery", pd.Series([1, None], [0, 5]), "must be a finite number"),
        ("recovery", TABLE, "is a curve, not a matrix"),
        ("births", pd.Series(VALUES, [0, 5, 15]), "must be a number"),
        ("mixing", np.array(CONTACTS), "lower edges"),
        ("mixing", pd.DataFrame(CONTACTS), "lower edges"),
        ("mixing", pd.DataFrame(CONTACTS, [0, 15], [15, 0]), "same ages"),
    ],
)
def test_what_is_ambiguous_is_refused(name, value, message):
    with pytest.raises(epilexis.InputError, match=message) as caught:
        SIR.with_parameters(**{name: value})
    assert caught.value.field.startswith(f"parameters.{name}")


def test_a_link_holds_the_scenario():
    address, _, text = SIR.link().partition("#scenario=")
    assert address == "http://127.0.0.1:8050/"
    assert links.decode(text) == SIR
    assert SIR.link("https://example.org/epi/#old") == f"https://example.org/epi/#scenario={text}"
    with pytest.raises(epilexis.InputError, match="address"):
        SIR.link("example.org")


def test_a_scenario_that_is_too_large_for_a_link(monkeypatch):
    monkeypatch.setattr("epilexis.scenarios.link_text.MAX_LINK_CHARACTERS", 100)
    with pytest.raises(epilexis.InputError, match="Save it"):
        SIR.link()

import copy
import json
import math
import pickle

import numpy as np
import pytest

import epilexis
from epilexis import InputError, Scenario
from epilexis.scenarios.scenario import from_bytes
from epilexis.scenarios.to_system import system_of

SIS = epilexis.preset("vertical_endemic")
MISSING = object()


def edited(path, value, scenario=SIS):
    document = place = scenario.to_dict()
    *parents, key = path.split(".")
    for parent in parents:
        place = place[parent]
    if value is MISSING:
        del place[key]
    else:
        place[key] = value
    return document


def points(ages, values, interpolation="linear"):
    return {"ages": ages, "values": values, "interpolation": interpolation}


@pytest.mark.parametrize(
    ("path", "value", "field", "reason"),
    [
        ("parameters.recovery", -1, "", "from 0 to 10000, not -1"),
        ("parameters.recovery", math.nan, "", "finite"),
        ("parameters.recovery", math.inf, "", "finite"),
        ("parameters.recovery", 10**400, "", "from 0 to 10000"),
        ("parameters.recovery", "5", "", "must be a number"),
        ("parameters.recovery", True, "", "must be a number"),
        ("parameters.recovery", MISSING, "", "is missing"),
        ("parameters.recovery", points([0, 9, 5], [1, 1, 1]), ".ages", "5 follows 9"),
        ("parameters.recovery", points([0, 0], [1, 1]), ".ages", "must increase"),
        (
            "parameters.recovery",
            points([10.9999999, 11], [1, 1]),
            ".ages",
            "by at least 0.000001 years, but 11 follows 10.9999999",
        ),
        ("parameters.recovery", points([0, 5], [1, -1]), ".values.1", "at least 0"),
        ("parameters.recovery", points([0, 5], [1]), "", "one value for each age"),
        ("parameters.recovery", points([], []), ".ages", "empty"),
        ("parameters.recovery", points([0], [1], "cubic"), ".interpolation", "'linear' or 'step'"),
        ("parameters.recovery", points([*range(501)], [1] * 501), ".ages", "at most 500"),
        ("parameters.recovery", {"shape": "windw"}, ".shape", "Did you mean 'window'"),
        ("parameters.vertical_transmission", 1.01, "", "from 0 to 1, not 1.01"),
        ("parameters.vertical_transmission", points([0], [1]), "", "must be a number"),
        ("parameters.births", 0, "", "must be from 1e-06"),
        ("parameters.demography", "fre", "", "Did you mean 'free'"),
        ("parameters.mixing", {"ages": [0, 5], "values": [[1, 2]]}, "", "2 rows of 2"),
        ("initial.infected", points([0, 5], [0, 2]), "", "from 0 to 1 at every age"),
        ("initial.from", "endemic_unvaccinated", "", "has no vaccination"),
        ("model", "sirs", "", "Allowed: sis, si,"),
        ("horizon", 1e9, "", "at most 2000"),
        ("tolerance", 0.1, "", "at most 0.002"),
        ("format", 3, "", "newer Epilexis"),
        ("format", MISSING, "", "is missing"),
    ],
)
def test_bad_input_names_the_field_and_what_is_allowed(path, value, field, reason):
    with pytest.raises(InputError) as caught:
        Scenario(edited(path, value))
    assert caught.value.field == path + field and reason in caught.value.reason


@pytest.mark.parametrize("key", ["horizon", "recovery", "infected", "peak_age"])
def test_a_misspelt_key_suggests_the_right_one(key):
    with pytest.raises(InputError, match=f"unknown key '{key[:-1]}'. Did you mean '{key}'"):
        from_bytes(SIS.to_json().replace(f'"{key}"', f'"{key[:-1]}"').encode())


def test_a_shape_that_overflows_at_old_ages_is_refused():
    with pytest.raises(InputError, match=r"parameters\.mortality: must stay from 0 to 10000"):
        Scenario(edited("parameters.mortality.ageing", 1))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "not valid JSON at line 1"),
        (b"[]", "must be an object"),
        (b'{"model": "sis", "model": "si"}', "appears twice"),
        (b"[" * 100_000, "nested"),
        (b" " * 1_000_001, "at most 1,000,000 bytes"),
        ('{\n"name": "é"}'.encode("cp1252"), "line 2 is not UTF-8"),
    ],
    ids=range(6),
)
def test_files_that_are_no_scenario(content, reason):
    with pytest.raises(InputError, match=reason):
        from_bytes(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_opens(encoding):
    named = SIS.replace(name="Rougeole, Côte d’Ivoire")
    assert from_bytes(named.to_json().replace("\n", "\r\n").encode(encoding)) == named


def test_a_scenario_is_a_value(tmp_path):
    SIS.save(tmp_path / "saved.json")
    shuffled = json.loads(json.dumps(SIS.to_dict(), sort_keys=True).replace("100.0", "100"))
    same = epilexis.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(SIS)), copy.copy(SIS)
    assert {SIS, Scenario(shuffled), *same} == {SIS}
    SIS.to_dict()["parameters"]["fertility"]["level"] = 9
    assert SIS.to_dict() == shuffled
    assert SIS.with_parameters(recovery=0.05 + 1e-17) != SIS


def test_demography_may_stand_at_either_level():
    assert SIS.replace(demography="free") == SIS.with_parameters(demography="free") != SIS
    with pytest.raises(InputError, match="give only one"):
        SIS.with_parameters(demography="free").replace(demography="stationary")


AGEING = {"background": 0.1, "senescent": 0.01, "ageing": 0.05}
AGES = np.array([0, 10, 15, 20, 30, 90.0])


@pytest.mark.parametrize(
    ("curve", "values"),
    [
        (2, [2] * 6),
        (points([10, 20], [1, 3]), [1, 1, 2, 3, 3, 3]),
        (points([5, 15, 30], [1, 3, 0], "step") | {"scale": 2}, [2, 2, 6, 6, 0, 0]),
        ({"shape": "window", "level": 2, "start": 10, "width": 10}, [0, 2, 2, 0, 0, 0]),
        ({"shape": "window", "level": 2, "start": 0, "width": 12}, [2, 2, 0, 0, 0, 0]),
        (
            {"shape": "bump", "level": 4, "peak_age": 20, "rise": 10, "fall": 20, "outside": 0.5},
            [2, 2, 3, 4, 3, 2],
        ),
        ({"shape": "gompertz_makeham", **AGEING}, 0.1 + 0.01 * np.exp(0.05 * AGES)),
        (
            {"shape": "siler", "infant": 1, "decline": 0.2, **AGEING},
            np.exp(-0.2 * AGES) + 0.1 + 0.01 * np.exp(0.05 * AGES),
        ),
    ],
)
def test_each_form_of_curve_has_its_documented_values_and_scales(curve, values):
    scenario = SIS.with_parameters(recovery=curve)
    for factor in 1, 3:
        recovery = system_of(scenario.scaled("recovery", factor)).curves["recovery"]
        np.testing.assert_allclose(recovery(AGES), factor * np.array(values))


def test_daily_contacts_become_rates_per_pair():
    contacts = [[3.0, 1.0], [2.0, 5.0]]
    mixing = {"ages": [0, 20], "values": contacts, "unit": "contacts_per_day"}
    system = system_of(SIS.with_parameters(mortality=0, births=10, mixing=mixing))
    np.testing.assert_allclose(system.contacts[0].matrix, 365 * np.array(contacts) / [200, 800])

"""The side panel's boxes, sliders and remarks, and the page's errors."""

import base64
import json
import math
import re

import numpy as np
import pytest

import epilexis
from components.panels import dials
from components.panels.dials import Dial
from epilexis.scenarios.presets import presets
from epilexis.scenarios.scenario import spec_of
from epilexis.text import idle
from tests.page.tab import Tab

SYNTAX = re.compile(r"[{}\[\]]|\w_\w|[a-z]\.[a-z\d]|JSON|Input should|None|True|\bkeys?\b")
MEASLES = epilexis.preset("measles").replace(horizon=2)
POINTS = {"ages": [0.0, 10.0, 20.0], "values": [1.0, 2.0, 3.0], "interpolation": "linear"}


def test_the_panel_s_text_is_read_in_its_box_s_unit():
    tab = Tab(MEASLES)
    reply = tab.enter("parameters.recovery", "73 days", unit="rate")
    assert reply["valid"] and reply["numbers"] == {"parameters.recovery": ["73 days", 5]}
    tab.enter("parameters.vaccination.start", "9 months", unit="years")
    assert tab.parameters["vaccination"]["start"] == 0.75

    typed = POINTS | {"ages": [0, "6 months", 20], "values": [1, 2, "1/4"]}
    tab.enter("parameters.susceptibility", typed, unit="number")
    assert tab.parameters["susceptibility"] == POINTS | {
        "ages": [0, 0.5, 20],
        "values": [1, 2, 0.25],
    }

    error = tab.enter("parameters.recovery", "soon", unit="rate")["error"]
    assert error["sentence"].startswith("Recovery: must be a rate such as 52")


def test_a_campaign_s_rate_is_set_as_a_coverage():
    tab, path = Tab(MEASLES), "parameters.vaccination.level"
    exposure = tab.ask()["curves"]["parameters.vaccination"]["exposure"]
    assert exposure == pytest.approx(0.5)
    for text, rate in ("90%", 2 * math.log(10)), ("50", 2 * math.log(2)), ("4 per year", 4):
        tab.enter(path, text, unit="percent", exposure=exposure)
        assert tab.parameters["vaccination"]["level"] == pytest.approx(rate)
    error = tab.enter(path, "100%", unit="percent", exposure=exposure)["error"]
    assert error["sentence"].startswith("Vaccination: must be below 100%")


def test_the_views_boxes_take_the_same_words():
    tab = Tab(MEASLES, "vaccination")
    tab.options |= {"vaccination-start": "9 months", "vaccination-coverage": "3/4"}
    answer = str(tab.ask()["updates"]["vaccination-answer"])
    assert "between ages 0.75 and 1.5" in answer and "At 75%" in answer and "doses" not in answer
    tab.options["vaccination-start"] = "90%"
    refusal = tab.ask()["updates"]["vaccination-error"]["children"]
    assert refusal == "From age: must be a time such as 1.5 or 9 months, not '90%'"


def test_a_sweep_takes_durations_and_says_that_it_is_running():
    tab = Tab("gonorrhoea_like", "bifurcations")
    tab.options |= {
        "bifurcations-first": "recovery",
        "bifurcations-first-from": "1 month",
        "bifurcations-first-to": "6 months",
        "bifurcations-second": "infectiousness",
    }
    updates = tab.ask(paused=True)["updates"]
    assert updates["diagram"]["figure"]["layout"]["xaxis"]["range"] == [2, 12]
    assert "Stopped before the end" in str(updates["bifurcations-found"])


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        (
            {"recovery": POINTS | {"values": [1, 2, -3]}},
            "Recovery, point 3: must be at least 0, not -3",
        ),
        (
            {"recovery": POINTS | {"ages": [0, -1, 3]}},
            "Recovery, age 2: must be at least 0, not -1",
        ),
        ({"recovery": [1]}, "Recovery: must be a number or a curve over age, not a list"),
        ({"recovery": {"ages": [0]}}, "Recovery, values: is missing"),
        ({"recovery": POINTS | {"scale": None}}, "Recovery: must be a number, not empty"),
        (
            {"mixing": {"ages": [0], "values": [[-1]]}},
            "Mixing, row 1, column 1: must be at least 0",
        ),
        ({"max_age": {"a": 1}}, "Oldest age: must be a number, not a group"),
        (
            {"initial": {"from": "x", "infected": 0}},
            "Start from: must be “disease-free”, “endemic”",
        ),
        (
            {"initial": {"from": "endemic", "infected": 0, "steady_pyramid": 1}},
            "Holding the pyramid",
        ),
        ({"initial": {"from": "endemic", "infected": 0, "steady_pyramid": True}}, "Holding the"),
        ({"doses": [{"dose": "vaccine", "age": 1, "coverage": 2}]}, "Dose 1, coverage: must be a"),
        (
            {"doses": [{"dose": "vaccine", "time": 1, "ages": [5, 1], "coverage": 1}]},
            "Dose 1: needs two ages, the lower first, not 5 to 1",
        ),
        (
            {"timing": {"recovery": {"shape": "terms", "amplitude": 0, "holidays": [[9, 2]]}}},
            "Recovery over time: has the holiday 9 to 2",
        ),
        ({"demography": "growing"}, "Demography: cannot be 'growing'"),
    ],
)
def test_an_error_names_the_control_and_quotes_no_json(changes, sentence):
    tab = Tab(MEASLES, "help")
    own = {key: value for key, value in changes.items() if key in ("recovery", "mixing")}
    faulty = MEASLES.to_dict() | ({"parameters": tab.parameters | own} if own else changes)
    upload = "base64," + base64.b64encode(json.dumps(faulty).encode()).decode()
    refusal = tab.ask("open.contents", upload)["refusal"]["sentence"]
    tab.document = faulty
    error = tab.ask()["error"]["sentence"]
    assert error.startswith(sentence) and refusal == f"The file was not opened. {error}"
    assert not SYNTAX.search(error)


def test_a_file_that_is_no_scenario_is_refused_in_plain_words():
    upload = "base64," + base64.b64encode(b'{"format": 1,}').decode()
    refusal = Tab(MEASLES, "help").ask("open.contents", upload)["refusal"]["sentence"]
    assert "damaged at line 1" in refusal and not SYNTAX.search(refusal)


def test_every_slider_stops_only_at_round_values():
    every = set(dials.SETTINGS)
    for spec in map(spec_of, presets().values()):
        for each in spec.in_use:
            shape = spec.parameters[each.name]
            every |= {
                dials.level(each, "", shape, spec.model),
                *dials.of_shape(each, "", shape, spec),
            }
    for dial in every:
        stops = dial.stops()
        assert len(stops) > 40 and stops == sorted(set(stops)), dial
        assert all(stop == float(f"{stop:.{2 if dial.log else 3}g}") for stop in stops), dial
    assert Dial("", "", "", 0, 1).stops() == [percent / 100 for percent in range(101)]
    assert {0, 0.001, 1, 2.4, 50, 400} < set(Dial("", "", "", 1e-3, 400, True, True).stops())


def written(*lines, **parameters):
    text = [
        "compartments S, I, R, V",
        "infected I",
        "force infection = transmission * I / N",
        "S -> I : infection",
        "I -> R : recovery",
        "seed S -> I",
        *lines,
    ]
    usual = {"transmission": 3, "recovery": 1, "mortality": 0.02, "births": 1000}
    start = {"from": "disease_free", "infected": 0.01}
    header = {"format": 2, "model": text, "max_age": 60, "horizon": 3, "initial": start}
    return epilexis.Scenario(header | {"parameters": usual | parameters})


WITH_A_DOSE = written("dose jab S -> V : take", "V -> S : waning", take=0.4, waning=0.5)
IDLE = [
    (epilexis.preset("vertical_endemic"), {"fertility": "Births are fixed, so only its shape"}),
    (epilexis.preset("vertical_endemic").with_parameters(demography="free"), {}),
    (written(fertility=0.03), {"fertility": "it changes nothing. Under Demography, Free"}),
    (written("I -> : fertility", fertility=0.03), {}),
    (written(reporting=0.3), {"reporting": "Only a fit to case reports"}),
    (WITH_A_DOSE, {"take": "nobody gets the dose “jab”", "waning": "nobody enters “V”"}),
    (WITH_A_DOSE.replace(doses=[{"dose": "jab", "time": 1, "ages": [0, 9], "coverage": 1}]), {}),
    (written("R -> S : a * b + c", a=0, b=2, c=1), {"b": "while a is 0"}),
    (written("R -> S : (1 - a) / b", a=1, b=2), {"b": "while 1 - a is 0"}),
    (written("R -> S : a * b + b", a=0, b=2), {}),
]


@pytest.mark.parametrize(("scenario", "expected"), IDLE)
def test_a_slider_that_cannot_move_the_result_says_why(scenario, expected):
    facts = Tab(scenario, "help").ask()["curves"]
    said = {path.split(".")[1]: each["idle"] for path, each in facts.items() if each["idle"]}
    assert said.keys() == expected.keys()
    assert all(expected[name] in text for name, text in said.items())


def test_no_slider_that_is_called_idle_moves_the_result():
    checked = set()
    for scenario in [*(each for each, _ in IDLE), *presets().values()]:
        for name, why in idle.reasons(spec_of(scenario).unmixed_system).items():
            if (key := (spec_of(scenario).model, name, why)) in checked:
                continue
            checked.add(key)
            short = scenario.replace(horizon=min(scenario.horizon, 3))
            old, new = (epilexis.simulate(each) for each in (short, short.scaled(name, 0.5)))
            for compartment, totals in old.totals.items():
                np.testing.assert_allclose(new.totals[compartment], totals, rtol=1e-4, atol=1e-9)
            old, new = (epilexis.analyse(each.scenario).thresholds for each in (old, new))
            assert new == pytest.approx(old)
    assert len(checked) > 8


def test_a_start_from_which_nothing_happens_says_so():
    def said(scenario):
        return Tab(scenario, "help").ask()["curves"]["initial.from"]["idle"]

    assert said(MEASLES) == said(written()) == ""
    assert "flat" in said(MEASLES.with_parameters(vaccination=0))
    assert "no epidemic" in said(written().replace(initial={"from": "disease_free", "infected": 0}))


def test_a_model_from_scratch_does_not_keep_a_preset_s_name():
    tab = Tab(MEASLES.as_written())
    tab.type(f"{tab.text}\nR -> S : waning")
    assert tab.document["name"] == MEASLES.name
    text = "compartments S, I\ninfected I\nforce f = beta * I / N\nS -> I : f\nI => S : recovery"
    assert tab.type(text)["mistake"] == {
        "line": 5,
        "text": "a flow's arrow is ->, as in: I -> S : rate",
    }
    tab.type(text.replace("=>", "->"))
    assert tab.document["name"].startswith("Your own model") and "notes" not in tab.document

"""Every view draws a written model, or says why not."""

import os
from itertools import combinations

import numpy as np
import pytest

import epilexis
from components.views import VIEWS
from epilexis.plots.flow_diagram import diagram
from epilexis.scenarios.presets import GALLERY
from epilexis.scenarios.scenario import spec_of
from tests.page.tab import Tab

FULL = bool(os.environ.get("EPILEXIS_FULL"))


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", GALLERY if FULL else ["hepatitis_b", "two_sex"])
def test_every_view_answers(name, view):
    tab = Tab(name, view)
    tab.pinned = epilexis.preset("measles").to_dict()
    reply = tab.finish() if FULL else tab.ask()
    assert not {"error", "refusal"} & set(reply)
    refusal = reply["updates"].get(f"{view}-error", {}).get("children")
    if view == "vaccination" and not spec_of(epilexis.preset(name)).model.vaccinates:
        assert "has no vaccination" in refusal
    else:
        assert not refusal


def test_the_critical_coverage_of_a_dose_is_applied():
    tab = Tab("rubella", "vaccination")
    tab.ask("vaccination-apply.n_clicks", 1)
    assert len(tab.document["doses"]) == 1
    assert 0.999 < epilexis.analyse(epilexis.Scenario(tab.document)).thresholds["Rv"] < 1
    tab.finish()
    rows = tab.ask("download-coverage.n_clicks", 1)["download"]["text"].splitlines()
    (dose,) = tab.document["doses"]
    coverage = next(row.split(",")[1] for row in rows if row.startswith(f"{dose['age']:g},"))
    assert float(coverage) == pytest.approx(dose["coverage"], abs=1e-4)


@pytest.mark.parametrize("name", GALLERY)
def test_a_diagram_has_each_flow_and_no_text_on_another(name):
    model = spec_of(epilexis.preset(name)).model
    figure = diagram(model).figure
    moves = {(each.source, each.target) for each in model.flows if each.source != each.target}
    assert len(figure["data"]) > len(moves)
    for first, second in combinations(figure["layout"]["annotations"], 2):
        lines = [each["text"].split("<br>") for each in (first, second)]
        letters = [2 if "<b>" in each[0] else max(map(len, each)) for each in lines]
        apart = abs(first["x"] - second["x"]) >= 6 * sum(letters) / 2
        assert apart or abs(first["y"] - second["y"]) >= 14 * sum(map(len, lines)) / 2


def test_a_sweep_is_in_the_units_of_a_slider_that_cannot_be_at_one():
    lines = [
        "compartments S, I",
        "infected I",
        "force infection = 1 / (1 - boost) * I / N",
        "S -> I : infection",
        "I -> S : 2",
    ]
    parameters = {"boost": 0.25, "mortality": 0.02, "births": 1000}
    scenario = epilexis.preset("sir").replace(model=lines, parameters=parameters)
    tab = Tab(scenario, "bifurcations")
    tab.options |= {"bifurcations-first": "boost", "bifurcations-first-to": "0.9"}
    marks = tab.finish()["updates"]["diagram"]["figure"]["layout"]["annotations"]
    threshold = 1 - 0.75 * epilexis.analyse(scenario).thresholds["R0"]
    assert [each["x"] for each in marks] == pytest.approx([threshold], 1e-3)
    head, *rows = tab.ask("download-sweep.n_clicks", 1)["download"]["text"].splitlines()
    boosts = np.array([row.split(",")[0] for row in rows], float)
    assert head.startswith("boost,") and boosts.max() == pytest.approx(0.9)


def test_a_named_matrix_is_changed_alone():
    lines = [
        "compartments S, I",
        "infected I",
        "force at_home = transmission * I / N by home",
        "force at_school = transmission * I / N by school",
        "S -> I : at_home + at_school",
        "I -> S : 2",
    ]
    matrix = {"ages": [0.0, 20.0], "values": [[1.0, 2.0], [3.0, 4.0]]}
    parameters = {
        "transmission": 1,
        "mortality": 0.02,
        "births": 1,
        "home": matrix,
        "school": matrix,
    }
    tab = Tab(epilexis.preset("sir").replace(model=lines, parameters=parameters), "mixing")
    tab.options["mixing-name"] = "school"
    tab.ask("mixing-transpose.n_clicks", 1)
    assert tab.parameters["school"]["values"] == [[1, 3], [2, 4]]
    tab.ask("mixing-remove.n_clicks", 1)
    assert tab.parameters["school"]["values"] == [[1]] and tab.parameters["home"] == matrix


def test_runs_of_different_years_are_not_subtracted():
    tab = Tab("sir", "compare")
    tab.pinned = {**tab.document, "start": 2020}
    updates = tab.ask()["updates"]
    assert "different years" in updates["compare-error"]["children"]
    assert updates["difference-card"]["hidden"]

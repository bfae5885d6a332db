"""The File menu's report, and its Python, which is run and compared with what the page drew."""

import base64
import json
import os
import re
from urllib.parse import unquote

import numpy as np
import pytest

import epilexis
from epilexis.data.builtin.example_survey import EXAMPLE
from epilexis.notebook import charts
from epilexis.scenarios import links
from tests.page.tab import Tab

SLOW = epilexis.preset("seir_slow").replace(horizon=3)
DOSES = epilexis.preset("measles_two_doses").replace(horizon=2)
NO_START = SLOW.scaled("infectiousness", 0.01).replace(initial={"from": "endemic", "infected": 0})
ODD = "</script><img src=x> ''' \"\"\" \\ {{ 7 * 7 }} <!-- Plotly -->"
full = pytest.mark.skipif(not os.environ.get("EPILEXIS_FULL"), reason="needs EPILEXIS_FULL")


def reproduced(tab):
    """Give the finished page's updates, and the variables of its script."""
    updates, variables = tab.finish()["updates"], {}
    reply = tab.ask("python.n_clicks", 1)
    assert "refusal" not in reply
    assert reply["download"]["name"] == "reproduce.py"
    exec(reply["download"]["text"], variables)
    assert variables["scenario"].to_dict() == tab.document
    return updates, variables


def assert_alike(on_page, own):
    drawn = charts.graph_object(charts.Chart("", on_page), SLOW)
    assert len(own.data) == len(drawn.data) > 0
    for mine, theirs in zip(own.data, drawn.data, strict=True):
        if mine.name == "Now":  # the page has values where a script has factors
            continue
        key = "z" if "z" in mine else "x" if getattr(mine, "orientation", "") == "h" else "y"
        values = np.array(theirs[key], float)
        if len(values) != len(mine[key]):  # the page adds the crests to its times
            values = np.interp(mine.x, theirs.x, values)
        assert np.array(mine[key], float) == pytest.approx(values, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("view", "scenario", "options", "figures"),
    [
        (
            "heatmap",
            SLOW.replace(name=ODD, notes=f"a\n{ODD}"),
            {"heatmap-quantity": "E", "heatmap-measure": "share", "heatmap-ages": "15"},
            {"heatmap": "heatmap", "totals": "totals", "totals-others": "others"},
        ),
        ("heatmap", NO_START, {}, {"heatmap": "heatmap"}),
        ("age_bands", SLOW, {"bands-edges": "0, 20"}, {"band-totals": "bands"}),
        ("stability", SLOW, {"stability-state": "Disease-free state"}, {"spectrum": "spectrum"}),
        ("programme", DOSES, {"programme-outcome": "deaths"}, {"impact-by-age": "by_age"}),
        pytest.param("sensitivity", SLOW, {}, {"tornado": "overall"}, marks=full),
        pytest.param(
            "sensitivity",
            SLOW,
            {"sensitivity-target": "cases_averted"},
            {"tornado": "overall"},
            marks=full,
        ),
        pytest.param(
            "uncertainty", SLOW, {"uncertainty-seed": "3"}, {"bands": "bands"}, marks=full
        ),
        pytest.param(
            "bifurcations",
            SLOW,
            {"bifurcations-second": "recovery", "bifurcations-cells": "17"},
            {"diagram": "diagram", "regimes": "regimes"},
            marks=full,
        ),
        pytest.param(
            "seasons",
            epilexis.preset("measles_school_terms").replace(horizon=2),
            {},
            {"multipliers": "multipliers"},
            marks=full,
        ),
    ],
)
def test_the_script_draws_what_the_page_did(view, scenario, options, figures):
    tab = Tab(scenario, view)
    tab.options |= options
    updates, variables = reproduced(tab)
    for graph, name in figures.items():
        assert_alike(updates[graph]["figure"], variables[name])


def test_the_script_compares_with_the_pinned_scenario():
    tab = Tab(SLOW, "compare")
    tab.pinned = SLOW.scaled("recovery", 2).to_dict()
    _, variables = reproduced(tab)
    assert variables["before"].scenario.to_dict() == tab.pinned
    assert [each.name for each in variables["overlay"].data] == [
        "Infectious",
        "Infectious, baseline",
    ]


@pytest.mark.parametrize(
    "goal", ["dose", *(pytest.param(g, marks=full) for g in ("window", "budget"))]
)
def test_the_script_designs_the_same_vaccination(goal):
    tab = Tab(SLOW, "vaccination")
    tab.options |= {"vaccination-goal": goal}
    _, variables = reproduced(tab)
    assert (
        tab.ask("vaccination-apply.n_clicks", 1)["scenario"]
        == variables["found"].scenario.to_dict()
    )


@full
def test_the_script_holds_an_example_s_reports():
    tab = Tab(SLOW, "cases")
    reply = tab.ask("cases-school.n_clicks", 1)
    tab.options |= {"cases-outcome": reply["updates"]["cases-outcome"]["value"]}
    tab.options |= {"cases-free": ["transmission"]}
    tab.ask("cases-start.n_clicks", 1)
    updates, variables = reproduced(tab)
    assert_alike(updates["cases-fit"]["figure"], variables["reports"])


def test_the_script_names_an_uploaded_survey(monkeypatch):
    monkeypatch.chdir(EXAMPLE.parent)
    tab = Tab("measles", "survey")
    tab.options |= {"survey-upload.filename": EXAMPLE.name}
    tab.ask("survey-upload.contents", f"base64,{base64.b64encode(EXAMPLE.read_bytes()).decode()}")
    updates, variables = reproduced(tab)
    assert "path" not in variables
    assert_alike(updates["survey-fit"]["figure"], variables["figure"])


def test_any_other_view_gives_the_scenario_and_its_course():
    _, variables = reproduced(Tab(SLOW, "model"))
    assert variables["course"].scenario == SLOW


def test_the_report_is_the_same_from_the_page_and_the_command_line(command, tmp_path):
    lines = [*DOSES.model.splitlines(), f"# {ODD}"]
    scenario = DOSES.replace(name=ODD, notes=ODD, model=lines)
    scenario.save(file := tmp_path / "mine.json")
    assert command("report", str(file), "--out", str(tmp_path / "out.html"))[0] == 0
    html, tab = (tmp_path / "out.html").read_text("utf-8"), Tab(scenario)
    while (reply := tab.ask("report.n_clicks", 1)).get("repeat"):
        assert "download" not in reply
    assert reply["download"]["text"] == html

    assert html.count("plotly.js v") == 1
    assert "<img src=x>" not in html
    assert links.decode(re.search(r'8050/#scenario=([^"]+)"', html)[1]) == scenario
    saved = re.search(r'href="data:application/json;charset=utf-8,([^"]+)"', html)[1]
    assert json.loads(unquote(saved)) == scenario.to_dict()
    averted = epilexis.impact(scenario, ages=[0, 1, 5, 15]).averted["cases"].total
    assert f"<td>{averted}</td>" in html
    assert f"<b>{epilexis.analyse(scenario).thresholds['Rv']:#.3g}</b>" in html


def test_the_report_says_what_it_lacks_or_changed(tmp_path, monkeypatch):
    epilexis.report(NO_START, path := tmp_path / "report.html")
    assert '"warning">No endemic state to start from' in path.read_text("utf-8")
    monkeypatch.setattr("epilexis.inputs.limits.MAX_WORK", 1)
    epilexis.report(SLOW, path)
    assert '"warning">The run cannot be made. horizon' in path.read_text("utf-8")


def test_the_report_s_file(command, tmp_path):
    SLOW.save(file := tmp_path / "mine.json")
    for out, message in (file, "scenario's own file"), (tmp_path / "no/r.html", "cannot write"):
        status, _, error = command("report", str(file), "--out", str(out))
        assert status == 2
        assert message in error
    assert epilexis.load(file) == SLOW

"""The Seasons view, the summary's verdict, and the once-a-year diagram."""

import base64
from types import SimpleNamespace

import numpy as np
import pytest

import epilexis
from components import callback
from components.views.tools.bifurcations import FIRST
from epilexis.plots import season_figures
from epilexis.results import periodic
from solvers.orbits import yearly_cycle
from tests.orbits.cases import cosine, scenario
from tests.page.tab import Tab


def measles(amplitude):
    rates = {"transmission": 400, "recovery": 30}
    return scenario(parameters=rates, timing={"transmission": cosine(amplitude)})


def words(reply, component):
    return str(reply["updates"][component]["children"])


def plotted(reply, graph, name):
    trace = next(t for t in reply["updates"][graph]["figure"]["data"] if t["name"] == name)
    return [np.frombuffer(base64.b64decode(trace[k]["bdata"]), trace[k]["dtype"]) for k in "xy"]


def test_only_a_periodic_scenario_has_the_view():
    assert "seasons" in Tab(scenario(), "seasons").ask()["views"]
    reply = Tab(scenario(timing={}), "seasons").ask()
    assert "seasons" not in reply["views"] and reply["summary"]["why"] == "stability"


def test_an_unstable_cycle_is_told_and_drawn():
    tab = Tab(measles(0.3), "seasons")
    reply, cycle = tab.finish(), epilexis.analyse(measles(0.3)).periodic.cycle
    assert "unstable: large and small epidemics alternate" in words(reply, "seasons-verdict")
    assert "alternate" in reply["summary"]["outlook"]["detail"]
    real, imaginary = plotted(reply, "multipliers", "Growing")
    assert real == pytest.approx([cycle.leading_multiplier.real]) and not imaginary.any()
    times, shares = plotted(reply, "yearly-cycle", "Yearly cycle, unstable")
    assert times[[0, -1]] == pytest.approx([0, 10])
    assert shares.max() == pytest.approx(100 * cycle.prevalence.max())
    assert "multiplier_real" in tab.ask("download-seasons.n_clicks", 1)["download"]["text"]


def test_an_undetermined_verdict_gives_its_reason(monkeypatch):
    monkeypatch.setattr(yearly_cycle, "SECONDS", 1e-4)
    reply = Tab(measles(0.012), "seasons").finish()
    assert "undetermined: the model is too large" in words(reply, "seasons-verdict")


def test_below_the_threshold_nothing_is_drawn():
    reply = Tab(scenario(parameters={"transmission": 15}), "seasons").finish()
    assert "cannot invade" in words(reply, "seasons-verdict")
    assert reply["updates"]["multipliers-card"]["hidden"]


@pytest.mark.parametrize("state", ["changed", "dragging", "draft", "paused"])
def test_no_work_is_done_during_a_drag_or_after_stop(state, monkeypatch):
    started = []
    monkeypatch.setattr(periodic, "reproduction_steps", started.append)
    request = {"scenario": measles(0.011).to_dict(), "view": "seasons", "mounted": ["seasons"]}
    flags = {} if state == "changed" else {state: True, "continuing": True}
    for _ in range(3):
        reply = callback.answer(request | flags)
    assert not started and "error" not in reply and "progress" in reply
    assert ("Stopped" if state == "paused" else "Working") in words(reply, "seasons-verdict")


def test_a_click_on_the_once_a_year_diagram_opens_that_point():
    tab = Tab(measles(0.1), "bifurcations")
    reply = tab.ask()
    assert reply["updates"][FIRST]["value"] == "transmission.amplitude"
    assert not reply["updates"]["once-a-year-card"]["hidden"]
    reply = tab.ask("once-a-year.clickData", {"points": [{"x": 0.25}]})
    assert reply["view"] == "seasons" and epilexis.Scenario(tab.document) == measles(0.25)


def test_a_run_below_the_once_a_year_axis_is_marked_at_its_foot():
    runs = [
        SimpleNamespace(factor=factor, period=1, prevalence=np.array([share]))
        for factor, share in [(0.1, 1e-2), (0.2, 1e-12), (0.3, 1e-3)]
    ]
    (*_, deeper), axis = season_figures.once_a_year(SimpleNamespace(once_a_year=runs), 2)
    x, y = (np.frombuffer(base64.b64decode(deeper[k]["bdata"]), deeper[k]["dtype"]) for k in "xy")
    assert x == pytest.approx([0.4]) and axis["range"][0] < np.log10(y[0]) < -3

"""The Fit tab: case reports and serosurveys, as the page asks for them."""

import base64
import json

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

import epilexis
from components import callback
from components.views.data import report_averted
from epilexis.data.builtin.example_reports import EXAMPLES
from epilexis.data.builtin.example_survey import EXAMPLE
from epilexis.text import formatting
from epilexis.tools import survey_scenarios
from tests.page.tab import Tab

SCHOOL = epilexis.preset("boarding_school")


def words(reply, component):
    children = reply["updates"][component]["children"]
    return json.dumps(json.loads(to_json_plotly(children)), ensure_ascii=False)


def is_shown(reply, component):
    return not reply["updates"][component]["hidden"]


def plotted(reply, graph, name):
    trace = next(e for e in reply["updates"][graph]["figure"]["data"] if e["name"] == name)
    return np.frombuffer(base64.b64decode(trace["y"]["bdata"]))


def press(tab, button):
    """Click, and take over the values that the reply gives to the view's controls."""
    reply = tab.ask(f"{button}.n_clicks", 1)
    tab.options |= {id: each["value"] for id, each in reply["updates"].items() if "value" in each}
    return reply


def paste(tab, text):
    tab.options[f"{tab.view}-text"] = text
    return press(tab, f"{tab.view}-read")


def ask_with(tab, **flags):
    state = {"view": tab.view, "mounted": [tab.view], "memory": tab.memory, "options": tab.options}
    return callback.answer({"scenario": tab.document, **state, **flags})


@pytest.fixture
def school():
    tab = Tab("measles", "cases")
    press(tab, "cases-school")
    return tab


def test_the_curve_follows_the_sliders_under_the_reports(school):
    school.parameters["transmission"] = 650.0
    reply, draft = school.finish(), ask_with(school, draft=True, dragging=True)
    dates = 1978 + (21 + np.arange(14)) / 365
    wanted = epilexis.simulate(epilexis.Scenario(school.document), dates).totals["I"]
    assert plotted(reply, "cases-fit", "Scenario") == pytest.approx(wanted, rel=5e-3)
    assert plotted(reply, "cases-fit", "Reports")[:3].tolist() == [3, 8, 26]
    assert "British Medical Journal" in words(reply, "cases-notes")
    assert draft["draft"] and "a draft" in words(draft, "cases-result")


def test_a_ticked_share_follows_the_total_of_the_synthetic_example():
    tab = Tab("measles", "cases")
    press(tab, "cases-seasonal")
    reply = tab.ask()
    assert "Synthetic" in words(reply, "cases-notes")
    traces = reply["updates"]["cases-fit"]["figure"]["data"]
    totals = [plotted(reply, "cases-fit", each["name"]).sum() for each in traces]
    assert len(totals) == 8 and sum(totals[::2]) == pytest.approx(sum(totals[1::2]))
    tab.options["cases-free"] = []
    assert "tick Share reported" in words(tab.ask(), "cases-result")
    assert "Tick the parameters" in press(tab, "cases-start")["refusal"]["reason"]


def test_a_fit_can_be_stopped_resumed_and_made_the_scenario(school, monkeypatch):
    school.options["cases-noise"] = "poisson"
    with monkeypatch.context() as patch:
        patch.setattr("components.protocol.context.FIRST_SLICE_SECONDS", 1e-9)
        reply = press(school, "cases-start")
    assert 0 < reply["progress"] < 1 and not is_shown(reply, "cases-apply")
    stopped = words(ask_with(school, paused=True), "cases-result")
    assert "Stopped" in stopped and "has not converged" in stopped

    fit = epilexis.fit_cases(
        EXAMPLES["school"].path, SCHOOL, "I", EXAMPLES["school"].free, noise="poisson"
    )
    reply = school.finish()
    assert plotted(reply, "cases-fit", "Fitted model") == pytest.approx(fit.expected)
    assert plotted(reply, "cases-fit", "95% of reports")[:14] == pytest.approx(fit.band[1])
    assert plotted(reply, "cases-residuals", "All ages") == pytest.approx(fit.residuals)
    assert epilexis.Scenario(school.document) == SCHOOL

    reply = press(school, "cases-apply")
    assert epilexis.Scenario(school.document) == fit.scenario
    assert all(each.removesuffix(".") in reply["message"] for each in fit.changes)
    assert "Fitted" in words(reply, "cases-result") and not is_shown(reply, "cases-apply")
    assert press(school, "cases-download")["download"]["text"] == fit.to_csv()
    school.parameters["recovery"] = 100.0
    reply = school.finish()
    assert "By hand" in words(reply, "cases-result")
    assert "recovery is 100, but was fitted as" in words(reply, "cases-averted")


def test_the_fit_s_uncertainty_reaches_a_programme_that_is_added_later(school, monkeypatch):
    monkeypatch.setattr(report_averted, "SAMPLES", 6)
    free = school.options["cases-free"] = ["initial.infected", "reporting"]
    press(school, "cases-start")
    school.finish()
    reply = press(school, "cases-apply")
    assert "Fitted" in words(reply, "cases-result") and "Add doses" in words(reply, "cases-averted")
    school.document["model"].append("dose vaccine S -> R")
    campaign = {"dose": "vaccine", "time": 1978.06, "ages": [10, 18], "coverage": 0.5}
    school.document["doses"] = [campaign]
    assert is_shown(school.finish(), "cases-avert")
    press(school, "cases-avert")
    fit = epilexis.fit_cases(EXAMPLES["school"].path, SCHOOL, "I", free)
    found = epilexis.uncertainty(epilexis.Scenario(school.document), fit, samples=6, outcomes=True)
    shown = words(school.finish(), "cases-averted")
    assert all(f'"{formatting.people(e)}"' in shown for e in found.intervals["cases_averted"])


def test_a_paper_s_model_takes_pasted_cases_once_it_has_their_dates():
    tab = Tab("measles", "cases")
    reply = paste(tab, "year,cases\n2011,900\n2012,400\n2013,\n2014,150")
    assert "A start of 2011 and a horizon of 4" in words(reply, "cases-error")
    assert is_shown(reply, "cases-dates") and len(plotted(reply, "cases-fit", "Reports")) == 3
    reply = press(tab, "cases-dates")
    wanted = epilexis.impact(epilexis.Scenario(tab.document)).outcomes["cases"].by_year.value
    assert plotted(reply, "cases-fit", "Scenario") == pytest.approx(wanted[[0, 1, 3]], rel=5e-3)


def test_a_country_that_moves_to_the_reports_dates_takes_its_people_of_then():
    tab = Tab(epilexis.country("Nigeria", start=2025).apply(epilexis.preset("sir")), "cases")
    reply = paste(tab, "month,cases\n2016-03,900\n2016-04,400")
    assert "A start of 2016 and" in words(reply, "cases-error")
    assert "country's of that year" in press(tab, "cases-dates")["message"]
    assert tab.document["initial"]["population"] == epilexis.country("NGA", start=2016).pyramid


def surveyed(scenario, **options):
    tab = Tab(scenario, "survey")
    tab.options |= {f"survey-{name}": value for name, value in options.items()}
    return tab, press(tab, "survey-example")


@pytest.mark.parametrize("kept", [False, True])
def test_a_survey_s_scenario_keeps_no_vaccination_in_silence(kept):
    tab, before = surveyed("measles", vaccination=["on"] * kept)
    said = "vaccination of “Measles, partial vaccination” stays" if kept else "is left out"
    assert said in words(before, "survey-notes")
    message = press(tab, "survey-apply")["message"]
    assert said in message and "recovery, progression" in message
    assert survey_scenarios.vaccinates(epilexis.Scenario(tab.document)) == kept
    assert "honeymoon" not in tab.document["notes"]


@pytest.mark.parametrize(("name", "real"), [("NER", True), ("IND", True), ("JPN", False)])
def test_a_growing_country_is_surveyed_in_its_real_population(name, real):
    tab, reply = surveyed("measles", country=name, year="2010")
    assert ("its real pyramid is used" in words(reply, "survey-notes")) == real
    press(tab, "survey-apply")
    people = epilexis.country(name, start=2010) if real else epilexis.country(name, year=2010)
    fit = epilexis.fit(EXAMPLE, people.apply(survey_scenarios.default_scenario()))
    r0 = epilexis.analyse(epilexis.Scenario(tab.document)).thresholds["R0"]
    assert r0 == pytest.approx(fit.r0, rel=1e-3)


def test_a_survey_is_fitted_by_a_written_model_or_says_why_not():
    tab, reply = surveyed("sir")
    assert "R₀, written model" in words(reply, "survey-result")
    press(tab, "survey-apply")
    assert tab.text == epilexis.preset("sir").model
    _, reply = surveyed("gonorrhoea_like")
    assert "has no lasting immunity" in words(reply, "survey-notes")
    assert "The model becomes SEIR" in words(reply, "survey-notes")

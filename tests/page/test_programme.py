"""The editors of doses and factors, and the impact that the page shows, without a browser."""

import base64

import numpy as np
import pytest

import epilexis
from components import callback
from components.caching import results
from components.protocol import context
from components.views.programme import impact, texts
from components.views.tools import uncertainty
from tests.page.tab import Tab
from tests.tools.test_impact import SIR


def short(name, **keys):
    return epilexis.preset(name).replace(**{"horizon": 4} | keys)


class Programme(Tab):
    def __init__(self, scenario, view="programme"):
        super().__init__(scenario, view)

    def do(self, action, value=None):
        reply = self.ask(action, value)
        assert "error" not in reply
        return reply.get("refusal")

    def edit(self, box, text):
        editor = {"dose": "doses", "programme": "setting", "factor": "factors"}[box.split("-")[0]]
        return self.do(f"{editor}-edit", {"id": box, "text": text})

    def shown(self, box):
        return self.ask()["updates"][box]["value"]

    @property
    def scenario(self):
        return epilexis.Scenario(self.document)

    def answers(self, reply=None):
        _, facts, *_ = (reply or self.finish())["updates"]["programme-answer"]["children"]
        return {
            each.id.removeprefix("answer-"): getattr(each, "data-value") for each in facts.children
        }


def unpacked(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])


@pytest.fixture
def no_work(monkeypatch):
    """Leave out the runs, for tests of the editors alone."""
    monkeypatch.setattr(context.Context, "seconds", 0.0)


@pytest.mark.usefixtures("no_work")
class TestEditors:
    def test_doses_are_added_changed_and_removed(self):
        tab = Programme("measles")
        for kind in "routine", "campaign":
            assert tab.do("add-dose", kind) is None
        assert tab.parameters["vaccination"]["level"] == 0
        typed = {
            "0-age": "15 months",
            "0-coverage": "93",
            "0-since": "5",
            "1-oldest": "15",
            "1-coverage": "70%",
            "1-time": "2,5",
            "1-every": "4 years",
        }
        assert [tab.edit(f"dose-{box}", text) for box, text in typed.items()] == [None] * 7
        later = {"times": [0, 5], "values": [0, 0.93], "interpolation": "step"}
        campaign = {"dose": "vaccine", "time": 2.5, "ages": [0.75, 15], "coverage": 0.7}
        assert tab.document["doses"] == [
            {"dose": "vaccine", "age": 1.25, "coverage": later},
            campaign | {"every": 4},
        ]
        tab.edit("dose-0-coverage", "2: 40%, 6: 80%")
        assert tab.shown("dose-0-coverage") == "0: 0%, 2: 40%, 6: 80%"
        tab.edit("dose-1-every", "")
        tab.do("doses-remove", "dose-0")
        assert tab.document["doses"] == [campaign]

    def test_an_efficacy_is_that_of_its_own_entry(self):
        tab = Programme("measles_two_doses")
        second = tab.shown("dose-1-efficacy")
        assert tab.edit("dose-0-efficacy", "60") is None
        assert [tab.shown(f"dose-{k}-efficacy") for k in (0, 1)] == ["60%", second]
        lines = tab.document["model"]
        tab.edit("dose-0-efficacy", "50")
        assert tab.document["model"] == lines

    def test_efficacy_and_coverage_multiply(self):
        tab = Programme("measles")
        tab.do("add-dose", "routine")
        tab.edit("dose-0-coverage", "40")
        wanted = epilexis.analyse(tab.scenario).thresholds["Rv"]
        tab.edit("dose-0-coverage", "80")
        tab.edit("dose-0-efficacy", "50")
        assert epilexis.analyse(tab.scenario).thresholds["Rv"] == pytest.approx(wanted)

    @pytest.mark.parametrize("name", ["sirs", "two_sex", "gonorrhoea_like", "tuberculosis_like"])
    def test_a_model_without_a_dose_gets_one(self, name):
        tab = Programme(name)
        assert "no dose yet" in tab.ask()["updates"]["programme-hint"]["children"]
        before = epilexis.analyse(tab.scenario.as_written()).thresholds["R0"]
        assert tab.do("add-dose", "routine") is None
        assert tab.edit("dose-0-since", "") is None
        after = epilexis.analyse(tab.scenario).thresholds
        assert after["R0"] == pytest.approx(before)
        assert after["Rv"] < 0.6 * before

    def test_a_model_without_text_says_that_it_can_have_none(self):
        updates = Programme("infection_age_endemic").ask()["updates"]
        assert updates["add-routine"]["disabled"]
        assert "no text" in updates["programme-hint"]["children"]

    def test_the_years_move_with_the_country(self):
        tab = Programme("measles")
        tab.do("add-dose", "campaign")
        tab.edit("programme-start", "2020")
        assert tab.document["doses"][0]["time"] == 2021
        tab.do("programme-country.value", "KEN")
        births = tab.parameters["births"]
        tab.edit("programme-end", "2040")
        tab.edit("programme-start", "1990")
        assert (tab.document["start"], tab.document["horizon"]) == (1990, 50)
        assert tab.parameters["births"] < 0.8 * births

    def test_factors_are_added_changed_and_removed(self):
        tab = Programme(short("sir", start=2020), "factors")
        for kind in "seasonal", "terms", "dated":
            assert tab.do("add-factor", kind) is None
        typed = {
            "0-amplitude": "30%",
            "0-peak": "1 April",
            "1-holidays": "20 Dec to 5 Jan, 1 Jul - 31 Aug",
            "2-values": "2 July 2021: 0,4; 2022: 1",
        }
        assert [tab.edit(f"factor-transmission-{k}", text) for k, text in typed.items()] == [
            None
        ] * 4
        seasons, terms, dated = tab.document["timing"]["transmission"]
        assert (seasons["amplitude"], seasons["peak"]) == (0.3, pytest.approx(90 / 365, abs=1e-4))
        assert terms["holidays"] == [[0, 5], [181, 243], [353, 365]]
        assert texts.read_holidays(tab.shown("factor-transmission-1-holidays")) == terms["holidays"]
        assert (dated["times"], dated["values"]) == ([2020, 2021.4986, 2022], [1, 0.4, 1])
        for _ in range(3):
            tab.do("factors-remove", "factor-transmission-0")
        assert "timing" not in tab.document

    @pytest.mark.parametrize(
        ("box", "text", "entry", "reason"),
        [
            ("dose-1-coverage", "120", "Routine dose 2, coverage", "to 100%"),
            ("dose-0-coverage", "2026: 50%, 2024: 60%", "Routine dose 1, coverage", "increas"),
            ("dose-0-age", "200", "Routine dose 1, age", "everyone leaves"),
            ("dose-2-youngest", "7", "Campaign, youngest age", "the lower first"),
            ("dose-2-time", "soon", "Campaign, year", "a year or a date"),
            ("dose-2-every", "4 days", "Campaign, years between repeats", "5,000 campaigns"),
            ("programme-end", "2010", "The end", "after the start"),
            ("factor-transmission-0-amplitude", "1.2", ", amplitude", "goes negative"),
            ("factor-transmission-1-values", "2021: -1", ", values", "negative"),
            ("factor-transmission-1-values", "2021, 2022", ", values", "dates with values"),
        ],
    )
    def test_a_mistake_names_its_entry_and_changes_nothing(self, box, text, entry, reason):
        doses = epilexis.preset("measles_two_doses").to_dict()["doses"]
        doses.append({"dose": "vaccine", "time": 2021, "ages": [1, 5], "coverage": 0.5})
        factors = [
            {"shape": "seasonal", "amplitude": 0.1, "peak": 0},
            {"times": [2020], "values": [1], "interpolation": "step"},
        ]
        keys = {"start": 2020, "horizon": 100, "doses": doses, "timing": {"transmission": factors}}
        scenario = short("measles_two_doses", **keys)
        tab = Programme(scenario, "factors" if "factor" in box else "programme")
        refusal = tab.edit(box, text)
        assert refusal["field"].endswith(entry)
        assert reason in refusal["reason"]
        assert tab.scenario == scenario


def test_the_impact_comes_in_slices_from_any_worker_and_is_the_library_s(monkeypatch):
    monkeypatch.setattr(context, "FIRST_SLICE_SECONDS", 1e-9)
    scenario = short("measles_two_doses")
    tab = Programme(scenario)
    tab.options |= {"programme-bands": "9 months, 5", "programme-outcome": "deaths"}
    first = tab.ask()
    assert first["progress"] < 0.5
    assert "outdated" in first["updates"]["programme-body"]["className"]
    assert "not finished" in tab.do("download-impact.n_clicks", 1)["reason"]
    monkeypatch.setattr(results, "_other_runs", results.LRUStore(8))
    reply, wanted = tab.finish(), epilexis.impact(scenario, ages=[0, 0.75, 5])
    assert tab.answers(reply) == {
        "cases-averted": wanted.averted["cases"].total.value,
        "deaths-averted": wanted.averted["deaths"].total.value,
        "doses-given": wanted.doses["vaccine"].total.value,
        "doses-per-case": wanted.doses_per_averted["cases"].value,
    }
    *bars, line = reply["updates"]["impact-by-year"]["figure"]["data"]
    drawn = np.transpose([unpacked(each["y"]) for each in bars])
    assert drawn == pytest.approx(wanted.outcomes["deaths"].by_year_and_age.value)
    assert unpacked(line["y"])[:-1] == pytest.approx(
        wanted.baseline_outcomes["deaths"].by_year.value
    )
    own = reply["updates"]["impact-reproduction"]["figure"]["data"][-1]
    assert unpacked(own["y"]) == pytest.approx(wanted.reproduction.values)
    assert tab.ask("download-impact.n_clicks", 2)["download"]["text"] == wanted.to_csv()


def test_a_pinned_scenario_is_the_baseline_and_more_cases_are_called_so():
    tab = Programme(short("measles_two_doses"))
    tab.pinned = tab.document
    tab.do("doses-remove", "dose-1")
    reply = tab.finish()
    wanted = epilexis.impact(tab.scenario, epilexis.Scenario(tab.pinned), ages=[0, 1, 5, 15])
    assert tab.answers(reply)["cases-averted"] == wanted.averted["cases"].total.value < 0
    assert "more cases" in str(reply["updates"]["programme-answer"]["children"])
    tab.options["programme-baseline"] = "unvaccinated"
    assert tab.answers()["cases-averted"] > 0


def test_a_new_routine_dose_protects_nobody_before_it_is_given():
    tab = Programme(short("sir"))
    unvaccinated = epilexis.simulate(tab.scenario, times=[0]).totals["S"]
    tab.do("add-dose", "routine")
    assert epilexis.simulate(tab.scenario, times=[0]).totals["S"] == pytest.approx(
        unvaccinated, 1e-4
    )
    tab.edit("dose-0-since", "")
    assert "reached earlier" in str(tab.finish()["updates"]["programme-answer"]["children"])


def test_deaths_are_a_share_of_cases_or_the_model_s_own():
    tab = Programme(short("measles"))
    assert tab.edit("programme-fatality", "2") is None
    answers = tab.answers()
    assert answers["deaths-averted"] == pytest.approx(0.02 * answers["cases-averted"])

    tab = Programme(short("tuberculosis_like"))
    assert not tab.ask()["updates"]["count-deaths"]["hidden"]
    assert tab.do("count-fatal-flows") is None
    assert tab.answers()["deaths"] > 0


def test_totals_in_age_bands_are_the_library_s():
    scenario = short("measles_two_doses")
    tab = Tab(scenario, "age_bands")
    tab.options |= {"bands-edges": "0, 6 months, 20", "bands-quantity": "S"}
    traces = tab.finish()["updates"]["band-totals"]["figure"]["data"]
    wanted = epilexis.simulate(scenario, ages=[0, 0.5, 20]).by_age["S"]
    assert np.transpose([unpacked(each["y"]) for each in traces]) == pytest.approx(wanted)
    tab.options["bands-edges"] = "5, 1"
    assert tab.ask()["updates"]["age-bands-error"]["children"].startswith("Age bands: must rise")


def test_imported_cases_are_so_many_a_year():
    scenario = short("measles", initial={"from": "disease_free", "infected": 0})
    tab = Programme(scenario.with_parameters(infectiousness=0))
    assert tab.edit("programme-imported", "1k") is None
    infectious = epilexis.simulate(tab.scenario, times=[4]).totals["I"][0]
    # A few of the oldest die first.
    assert infectious == pytest.approx(1000 / tab.parameters["recovery"], rel=5e-3)


def test_a_draft_is_marked_and_near_the_full_result(monkeypatch):
    monkeypatch.setattr(impact, "DRAFT_SECONDS", 60)
    scenario = short("measles_two_doses")
    request = {"scenario": scenario.to_dict(), "view": "programme", "mounted": ["programme"]}
    reply = callback.answer(request | {"draft": True})
    assert reply["draft"]
    wanted = epilexis.impact(scenario).averted["cases"].total.value
    assert Programme(scenario).answers(reply)["cases-averted"] == pytest.approx(wanted, rel=0.01)


def test_outcomes_are_targets_of_sensitivity_and_uncertainty(monkeypatch):
    tab = Tab(SIR, "sensitivity")
    tab.options["sensitivity-target"] = "deaths_averted"
    (bars,) = tab.finish()["updates"]["tornado"]["figure"]["data"]
    wanted = epilexis.elasticities(SIR, by_age=False, outcomes=True).overall["deaths_averted"]
    assert sorted(bars["x"]) == sorted(wanted.values())

    monkeypatch.setattr(uncertainty, "SIZES", {"5": "5"})
    tab, other = Tab(SIR, "uncertainty"), SIR.replace(doses=SIR.to_dict()["doses"][:1])
    tab.pinned = other.to_dict()
    ranges = {"transmission": "", "recovery": "", "doses-1-coverage": "0.5 to 1"}
    tab.options["uncertainty-ranges.data"] = {f"range-written-{k}": v for k, v in ranges.items()}
    tab.options["uncertainty-target"] = "cases_averted"
    (bars,) = tab.finish()["updates"]["correlations"]["figure"]["data"]
    assert (bars["name"], bars["x"]) == ("Cases averted", [pytest.approx(1)])
    wanted = epilexis.uncertainty(
        SIR, {"doses.1.coverage": (0.5, 1)}, samples=5, outcomes=True, baseline=other, workers=1
    )
    assert tab.ask("download-samples.n_clicks", 1)["download"]["text"] == wanted.to_csv()

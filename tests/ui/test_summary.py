"""The words and numbers at the top of the page."""

import numpy as np
import pytest

import epilexis
from components import callback
from epilexis.plots import course_figures, date_marks
from epilexis.plots.quantities import quantities
from epilexis.results.run import Run
from epilexis.scenarios.scenario import spec_of
from epilexis.text.description import describe
from epilexis.text.outlook import foresee
from solvers.transient import profiles
from tests.deployment import client
from tests.page.tab import Tab

PROGRAMME = (
    epilexis.preset("measles")
    .with_parameters(vaccination=0)
    .replace(
        start=2025,
        horizon=10,
        doses=[
            {"dose": "vaccine", "age": 0.75, "coverage": 0.6},
            {"dose": "vaccine", "time": 2026, "every": 4, "ages": [1, 5], "coverage": 0.5},
        ],
        timing={
            "infectiousness": {"times": [2025, 2031], "values": [1, 0.8], "interpolation": "step"}
        },
    )
)


def summary_of(scenario, view="model"):
    reply = {"progress": 0}
    while "progress" in reply:
        reply = callback.answer(client.asking(scenario, view=view, mounted=[view], continuing=True))
    assert "error" not in reply
    return reply["summary"]


@pytest.mark.parametrize(
    ("preset", "title", "detail"),
    [
        ("measles", "Infection persists", "steady level"),
        ("sirs", "Infection persists", "steady level"),
        ("measles_eliminated", "Infection dies out", "less than one"),
        ("seir_cycles", "Infection persists", "waves"),
        ("seir_three_states", "Infection persists", "depends on the start"),
        ("sis_at_threshold", "On the threshold", "just one"),
        ("si_shrinking", "The population dies out", "births"),
        ("leaky_vaccine", "The start decides", "or it dies out"),
    ],
)
def test_the_verdict(preset, title, detail):
    outlook = foresee(epilexis.analyse(epilexis.preset(preset)))
    assert outlook.title == title and detail in outlook.detail


def test_a_changing_system_is_dated_and_never_called_steady():
    # In a population large enough for infection to last through the troughs.
    summary = summary_of(PROGRAMME.scaled("births", 100).scaled("infectiousness", 0.01))
    outlook = summary["outlook"]
    assert summary["when"] == "In 2025, without campaigns"
    assert outlook["when"] == "Mean of 2025–2035"
    assert outlook["title"] == "Infection persists to 2035"
    assert not any(word in str(outlook).lower() for word in ("stable", "steady", "settles"))
    assert describe(PROGRAMME).setting[-2:] == [
        "Vaccine for 60% at 9 months",
        "A campaign every 4 years",
    ]


def test_the_means_of_a_run_agree_with_its_totals_and_counts():
    scenario = epilexis.preset("sir")
    text = [line for line in scenario.to_dict()["model"] if not line.startswith("count")]
    seasons = {
        spec_of(scenario).model.transmission: {"shape": "seasonal", "amplitude": 0.1, "peak": 0}
    }
    scenario = scenario.replace(model=[*text, "count new S -> I"], horizon=4, timing=seasons)
    course = epilexis.simulate(scenario)
    prevalence, cases, _ = (each["value"] for each in summary_of(scenario)["outlook"]["numbers"])
    assert cases == pytest.approx(course.counts["new"][-1] / 4, rel=0.01)
    share = course.totals["I"].mean() / sum(course.totals.values()).mean()
    assert prevalence == pytest.approx(share, rel=0.01)


def test_campaigns_and_changes_are_marked_on_their_dates_and_ages():
    campaigns, changes = date_marks.marks(PROGRAMME, by_age=True)
    ends = campaigns["path"].replace("L", "M").split("M")[1:]
    points = [tuple(map(float, end.split(","))) for end in ends]
    assert points == [(year, age) for year in (2026, 2030, 2034) for age in (1, 5)]
    assert changes["path"].startswith("M2031.0") and changes["path"].count("M") == 1
    assert date_marks.marks(epilexis.preset("measles_school_terms")) == []


@pytest.mark.parametrize("preset", ["measles", "measles_eliminated", "gonorrhoea_controlled"])
def test_most_of_a_default_heatmap_is_not_dark(preset):
    scenario = epilexis.preset(preset)
    course, quantity = epilexis.simulate(scenario), quantities(spec_of(scenario).model)["I"]
    figure = course_figures.heatmap(course, quantity)
    (trace,), layout = figure["data"], figure["layout"]
    rows = course_figures.cells_in(course.age_edges, layout["yaxis"]["range"])
    columns = course_figures.cells_in(course.time_edges, layout["xaxis"]["range"])
    stops = [0, 1] if trace["colorscale"] == "Viridis" else [at for at, _ in trace["colorscale"]]
    shares = course.density["I"][rows, columns] / trace["zmax"]
    shades = np.interp(shares, stops, np.linspace(0, 1, len(stops)))
    assert shares.max() == pytest.approx(1) and np.mean(shades > 0.15) > 0.5


def test_cells_that_are_too_much_work_to_mend_are_warned_of(monkeypatch):
    monkeypatch.setattr(profiles, "CHEAP_WORK", 0)
    monkeypatch.setattr(profiles, "MOST_WORK", 0)
    scenario = epilexis.preset("seir_three_states").replace(horizon=50)
    (warning,) = Tab(scenario, "heatmap").finish()["warnings"]
    assert warning.startswith("Values by age and time may be off by")


def test_a_rebound_from_less_than_one_case_is_not_called_persistence():
    campaign = {"dose": "vaccine", "time": 2026, "ages": [0, 50], "coverage": 0.6}
    outlook = summary_of(PROGRAMME.replace(doses=[campaign], horizon=15))["outlook"]
    assert (outlook["title"], outlook["detail"]) == (
        "Infection may die out",
        "It all but vanishes in 2026.",
    )


def test_an_epidemic_that_is_all_but_over_is_not_called_persistence():
    lockdown = epilexis.preset("lockdown_rebound")
    assert summary_of(lockdown)["outlook"]["title"] == "Infection is fading"
    assert summary_of(lockdown.replace(horizon=1))["outlook"]["fate"] == "persists"


def test_only_a_vaccine_in_effect_is_set_against_none():
    def labels(scenario):
        return [each["label"] for each in summary_of(scenario)["readings"]]

    measles = epilexis.preset("measles")
    assert labels(measles) == ["With vaccination", "Without"]
    assert "With vaccination" not in labels(measles.with_parameters(vaccination=0))


@pytest.mark.parametrize(
    "routine, title", [(0.6, "Infection may die out"), (0.99, "Infection dies out by 2026")]
)
def test_a_lull_is_an_end_only_if_routine_doses_keep_infection_out(routine, title):
    doses = [
        {"dose": "vaccine", "age": 0.5, "coverage": routine},
        {"dose": "vaccine", "time": 2025.5, "ages": [0, 50], "coverage": 0.95},
    ]
    assert summary_of(PROGRAMME.replace(doses=doses, horizon=3))["outlook"]["title"] == title


def test_a_run_that_cannot_be_made_leaves_the_other_views_working():
    rising = {"times": [0, 10], "values": [1, 2], "interpolation": "linear"}
    endless = (
        epilexis.preset("tuberculosis_like")
        .with_parameters(return_to_care=1e4, lost_mortality=1e4)
        .replace(horizon=2000, max_age=128, timing={"infectiousness": rising})
    )
    with pytest.raises(epilexis.InputError, match="too much work"):
        Run(endless)
    assert summary_of(endless)["outlook"]["when"] == "The run cannot be made"


def test_a_run_of_days_is_told_as_one_outbreak():
    school = epilexis.preset("boarding_school")
    outlook, course = summary_of(school)["outlook"], epilexis.simulate(school)
    assert (outlook["title"], outlook["when"]) == ("An outbreak", "Over 18 days")
    peak, cases, _ = (each["value"] for each in outlook["numbers"])
    assert peak == pytest.approx(course.totals["I"].max() / 763, rel=0.01)
    assert cases == pytest.approx(course.counts["cases"][-1], rel=0.01)
    assert summary_of(school.scaled("transmission", 0.1))["outlook"]["title"] == "No outbreak"
    assert summary_of(school.replace(horizon=0.01))["outlook"]["title"] == "An outbreak is growing"


@pytest.mark.parametrize("level, text", [(2.4, "70%"), (-2 * np.log(0.075), "92.5%")])
def test_a_coverage_keeps_its_decimal_only_if_it_was_set(level, text):
    scenario = epilexis.preset("measles").scaled("vaccination", level / 2.4)
    assert describe(scenario).setting[-1] == f"Vaccination reaches {text}"


def test_a_pinned_run_of_other_years_has_no_ghost_line():
    scenario = epilexis.preset("sir")
    course, shown = epilexis.simulate(scenario), [quantities(spec_of(scenario).model)["I"]]
    later = epilexis.simulate(scenario.replace(start=2020))
    assert len(course_figures.totals(course, shown, course)["data"]) == 2
    assert len(course_figures.totals(course, shown, later)["data"]) == 1


def test_a_trough_between_waves_is_not_called_an_end():
    assert summary_of(epilexis.preset("si_cycles"))["outlook"]["title"] == "Infection may die out"


def test_an_undefined_threshold_is_explained_under_stability():
    reply = Tab("sis_r0_undefined", "stability").finish()
    assert reply["summary"]["readings"][0]["label"] == "Stability says why"
    assert "chain of infected births never ends" in str(reply["updates"]["stability-notes"])

"""A country's real population in a scenario. EPILEXIS_FULL=1 takes every country."""

import json

import numpy as np
import pytest

import epilexis
from epilexis import InputError, country, preset
from epilexis.data.builtin import prem
from epilexis.data.builtin.countries import country_in
from epilexis.data.builtin.histories import POPULATION_AGES, history
from epilexis.data.dataset import apply_with_notes
from epilexis.data.edits.changes import basic_number
from epilexis.data.edits.mixing import without_age_weights
from epilexis.data.reader.places import countries
from epilexis.scenarios import links
from epilexis.scenarios.presets import DEFAULTS
from tests.data.samples import FULL, needs_contacts


def applied(name, start, scenario):
    scenario = preset(scenario) if isinstance(scenario, str) else scenario
    changed, notes = apply_with_notes(country(name, start=start), scenario, keep_r0=True)
    return changed, " ".join(notes)


def groups(scenario, dates):
    course = epilexis.simulate(scenario, dates, ages=POPULATION_AGES[:-1])
    return sum(course.by_age[name] for name in course.totals)


def test_the_tables_are_the_un_s():
    """Nigeria's youngest three groups of July 2021, as the UN prints them in thousands."""
    assert history("NGA").population_on(2021.5)[:3].tolist() == [34_831e3, 30_568e3, 26_974e3]
    assert history("NGA").total_fertility_on(1950.5) == pytest.approx(6.421, rel=1e-3)


@pytest.mark.parametrize("code", countries() if FULL else ["NGA", "JPN", "ARE"])
def test_a_run_follows_the_un_s_pyramids(code):
    scenario, _ = applied(code, 1990, preset("sirs").replace(horizon=30))
    for date, run in zip((1990, 2020), groups(scenario, [1990, 2020]), strict=True):
        counted = history(code).population_on(date)[:-1]
        rounding = 500 * len(counted)
        assert np.abs(run - counted).sum() < 0.03 * counted.sum() + rounding, date


@pytest.mark.parametrize("name", [*DEFAULTS.values(), "measles_school_terms"])
def test_every_model_takes_the_country_s_size_and_keeps_its_r0(name):
    base = preset(name).replace(horizon=1)
    base = base.replace(initial={"from": "disease_free", "infected": 1e-9})
    scenario, _ = applied("Kenya", 2000, base)
    counted = [history("KEN").population_on(date).sum() for date in (2000, 2001)]
    assert basic_number(scenario) == pytest.approx(basic_number(base), rel=1e-4)
    healthy = epilexis.analyse(scenario).equilibria[0]
    assert sum(healthy.totals.values()) == pytest.approx(counted[0], rel=2e-3)
    assert groups(scenario, [2000, 2001]).sum(axis=1) == pytest.approx(counted, rel=3e-3)


def test_r0_is_that_of_the_real_pyramid():
    """Where only children pass on a brief infection, R0 is in proportion to their share."""
    under_15 = {"ages": [0, 15], "values": [1e4, 0], "interpolation": "step"}
    base = preset("measles").as_written(per_head=True)
    base = base.with_parameters(
        infectiousness=under_15, susceptibility=1, recovery=1000, progression=1000
    )
    for code in "NGA", "JPN":
        counted = history(code).population_on(2020)
        scenario = country(code, start=2020).apply(base, keep_r0=False)
        share = counted[:3].sum() / counted.sum()
        assert basic_number(scenario) == pytest.approx(10 * share, rel=3e-3)


def test_an_endemic_run_begins_without_a_false_epidemic():
    """Japan's pyramid is far from the one that its rates would make, and its children dwindle."""
    base = preset("measles").with_parameters(vaccination=0).replace(horizon=5)
    held, _ = applied("Japan", 1990, base)
    loose = held.replace(initial={**held.to_dict()["initial"], "steady_pyramid": False})
    calm, swinging = (epilexis.simulate(each).totals["I"] for each in (held, loose))
    assert np.abs(calm / calm[0] - 1).max() < 0.3
    assert swinging.max() > 4 * swinging[0]


@needs_contacts
@pytest.mark.parametrize("code", countries() if FULL else ["QAT", "AND"])
def test_the_longest_history_fits_in_a_link_with_a_matrix(code):
    scenario = prem.prem_contacts(code).apply(applied(code, 1950, "measles_two_doses")[0])
    assert links.decode(links.encode(scenario)) == scenario


def test_what_changes_and_what_stays_is_said():
    scenario, notes = applied("Chad", 2026, "measles")
    assert "now per head" in notes
    assert "Vaccination is still the scenario's" in notes
    assert "Recruitment is now 0" in applied("Chad", 2026, "tuberculosis_like")[1]
    assert (
        "leaves out the dated change of transmission"
        in applied("Chad", 2026, "lockdown_rebound")[1]
    )
    assert "oldest age is now 100" in applied("Chad", 2026, "si_falling_kernel")[1]

    second, notes = applied("Peru", 1980, scenario)
    assert "per head" not in notes
    assert (country_in(scenario), country_in(second)) == (("TCD", 2026), ("PER", 1980))
    assert second.to_dict()["timing"] == applied("Peru", 1980, "measles")[0].to_dict()["timing"]

    rates, notes = apply_with_notes(country("Peru"), scenario, keep_r0=True)
    assert "of Chad from 2026 were taken out" in notes[0]
    assert "Chad" not in rates.to_json()
    assert "timing" not in rates.to_dict()
    assert basic_number(rates) == pytest.approx(basic_number(scenario))


def test_dates_that_count_the_run_move_with_the_start_and_others_stay():
    campaign = {"dose": "vaccine", "ages": [1, 5], "coverage": 0.5}
    base = preset("measles").replace(doses=[{**campaign, "time": 3}, {**campaign, "time": 2031}])
    scenario, _ = applied("Chad", 2026, base)
    assert [each["time"] for each in scenario.to_dict()["doses"]] == [2029, 2031]
    again, notes = applied("Chad", 2030, scenario)
    assert again.to_dict()["doses"] == scenario.to_dict()["doses"]
    assert "leaves out the campaign of 2029" in notes


@needs_contacts
def test_a_matrix_names_the_age_curve_on_top_of_it():
    data = prem.prem_contacts("Kenya")
    scenario, notes = apply_with_notes(data, preset("measles"), keep_r0=True)
    assert any("Susceptibility still varies with age" in note for note in notes)
    even, _ = without_age_weights(scenario, keep_r0=True)
    assert even.to_dict()["parameters"]["susceptibility"] == 1
    assert basic_number(even) == pytest.approx(basic_number(scenario))
    assert "still Kenya, Prem" in applied("Peru", 2000, even)[1]
    assert "Prem" not in applied("Kenya", 2000, even)[1]


@needs_contacts
def test_a_matrix_goes_to_the_name_that_the_model_has_for_it():
    data, terms = prem.prem_contacts("Kenya", "school"), preset("measles_school_terms")
    with pytest.raises(InputError, match="which of the model's matrices this is: home or school"):
        data.apply(terms)
    parameters = data.apply(terms, to="school").to_dict()["parameters"]
    assert parameters["school"] == data.parameters["mixing"]
    assert parameters["home"] == terms.to_dict()["parameters"]["home"]


@pytest.mark.parametrize(
    "arguments", [{"start": 1949}, {"start": 2000.5}, {"start": 2000, "year": 2000}]
)
def test_a_bad_start_is_named(arguments):
    with pytest.raises(InputError, match="start"):
        country("Peru", **arguments)


def test_a_steady_pyramid_needs_one():
    with pytest.raises(InputError, match=r"give initial\.population"):
        preset("sir").replace(initial={"from": "endemic", "infected": 0, "steady_pyramid": True})


def test_the_command_line(command, tmp_path):
    path = tmp_path / "nigeria.json"
    status, out, _ = command("countries", "NGA", "--start", "2026", "--save", str(path), "--json")
    assert status == 0
    assert json.loads(out)["population"] == history("NGA").population_on(2026).sum()
    assert epilexis.load(path) == country("NGA", start=2026).apply(preset("measles"))

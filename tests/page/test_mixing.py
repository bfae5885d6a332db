"""A country's contact matrix, and what it makes of transmission."""

import pytest

import epilexis
from epilexis.data.builtin import prem
from epilexis.text import parameters
from tests.page.tab import Tab


def unit(scenario, name):
    return next(row.unit for row in parameters.rows(scenario) if row.name == name)


def test_transmission_is_per_contact_under_daily_contacts():
    measles, daily = epilexis.preset("measles"), {"ages": [0], "values": [[12]]}
    assert unit(measles.with_parameters(mixing=daily), "infectiousness") == "per pair per year"
    daily["unit"] = "contacts_per_day"
    assert unit(measles.with_parameters(mixing=daily), "infectiousness") == "per contact"
    by_contacts = epilexis.preset("infection_age_endemic").with_parameters(mixing=daily)
    assert unit(by_contacts, "contact_rate") == "per year"


@pytest.mark.skipif(not prem.folder(), reason="the contact matrices are not installed")
def test_the_matrix_of_the_scenario_s_country_is_offered():
    nigeria = epilexis.country("Nigeria", start=2026).apply(epilexis.preset("measles"))
    tab = Tab(nigeria.replace(horizon=1), "mixing")
    updates = tab.ask()["updates"]
    assert updates["mixing-apply"] == {"hidden": False, "children": "Use the matrix for Nigeria"}
    assert "Applied Nigeria" in tab.ask("mixing-apply.n_clicks", 1)["message"]
    assert tab.parameters["mixing"]["unit"] == "contacts_per_day"

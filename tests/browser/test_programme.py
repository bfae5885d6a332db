import numpy as np
import pytest

import epilexis
from tests.browser.test_data import pick_country


def answer(board, name):
    return float(board.page.get_attribute(f"#answer-{name}", "data-value"))


def test_what_a_dose_at_nine_months_and_campaigns_avert_in_nigeria_by_2040(board):
    board.open().click("#group-programme")
    pick_country(board, "programme-country", "nigeri", "Nigeria")
    # A quick user does not wait for each answer.
    board.fill("#programme-start", 2026).fill("#programme-end", 2040, wait=False)
    board.page.click("#add-routine")
    board.page.click("#add-campaign")
    board.fill("#dose-1-every", 4, wait=False).fill("#programme-fatality", 1.5)

    doses = [
        {"dose": "vaccine", "age": 0.75, "coverage": 0.8},
        {"dose": "vaccine", "time": 2027, "every": 4, "ages": [0.75, 5], "coverage": 0.8},
    ]
    nigeria = epilexis.country("Nigeria", start=2026).apply(epilexis.preset("measles"))
    planned = nigeria.with_parameters(vaccination=0).replace(doses=doses)
    wanted = epilexis.impact(planned, until=2040, ages=[0, 1, 5, 15])
    cases = wanted.averted["cases"].total.value
    assert answer(board, "cases-averted") == pytest.approx(cases, rel=1e-3)
    assert answer(board, "deaths-averted") == pytest.approx(0.015 * cases, rel=1e-3)
    assert answer(board, "doses-given") == pytest.approx(wanted.extra_doses.total.value, rel=1e-3)
    assert f"{cases / 1e6:.3g} million" in board.text("#answer-cases-averted")
    by_year = np.sum([each["y"] for each in board.traces("impact-by-year")[:-1]], axis=0)
    yearly = wanted.outcomes["cases"].by_year.value
    assert by_year == pytest.approx(yearly, abs=2e-3 * yearly.max())

    board.fill("#dose-0-coverage", 150)
    assert "Routine dose, coverage: must be from 0% to 100%" in board.text("#alert")
    assert board.page.input_value("#dose-0-coverage") == "80%"

    board.drag("doses.0.coverage", -120)
    coverage = board.document["doses"][0]["coverage"]
    assert coverage < 0.5
    assert board.page.input_value("#dose-0-coverage") == f"{coverage:.0%}"
    assert answer(board, "cases-averted") < 0.95 * cases

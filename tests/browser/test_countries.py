import numpy as np
import pytest

from epilexis.data.builtin.countries import present_year
from epilexis.data.builtin.histories import history
from tests.browser.test_data import pick_country


def test_a_country_brings_its_population_and_its_link_keeps_it(board, new_tab):
    board.open("measles", "country")
    r0, year = board.threshold("R0"), present_year()
    pick_country(board, "country-name", "nigeri", "Nigeria")
    assert board.document["start"] == year
    assert board.threshold("R0") == pytest.approx(r0)
    assert "now per head" in board.text("#country-about")

    later = 5 * (year // 5) + 20
    board.choose("country-compared", str(later))
    counted = history("NGA").population_on(later)[:-1]
    assert 5 * board.trace("country-pyramid", "United Nations")["x"] == pytest.approx(counted)
    model = board.trace("country-pyramid", "Model")
    groups = np.histogram(model["y"], np.arange(0, 101, 5), weights=model["x"])[0]
    assert groups * (100 / len(model["y"])) == pytest.approx(counted, abs=0.005 * counted[0])

    opened = new_tab().open(board.scenario, "country")
    assert opened.text("#country-about h2") == f"Nigeria, {year}"
    assert "Nigeria" in opened.text("#country-name")

import numpy as np
import pytest

from epilexis.data.builtin.countries import present_year
from epilexis.data.builtin.histories import history
from tests.browser.test_data import paste, pick_country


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


def test_a_pyramid_coverage_and_a_factor_of_one_s_own(board):
    board.open("measles", "import").choose("import-kind", "Population pyramid")
    paste(board, "import", "age,male,female\n0-14,3000,2900\n15-64,7000,7100\n65+,800,1200")
    assert "22,000,000 people" in board.text("#import-prompt")
    board.choose("import-choice-1", "thousands")
    assert board.click("#import-apply").document["parameters"]["births"] == pytest.approx(
        5.9e6 / 15
    )

    board.choose("import-kind", "Coverage by year")
    paste(board, "import", "country,2019,2018\nChad,41,37\nMali,71,70")
    board.choose("import-choice-0", "Mali")
    assert board.trace("import-preview", "As read")["y"] == pytest.approx([0, 70, 71])
    board.fill("#import-age", "9 months").click("#import-apply")
    (dose,) = board.document["doses"]
    assert (dose["age"], dose["coverage"]["values"]) == (0.75, [0, 0.7, 0.71])

    board.choose("import-kind", "Factor over time")
    paste(board, "import", "year,factor\n2019,1\n2020,0.5")
    board.choose("import-to", "Recovery").click("#import-apply")
    assert board.document["timing"]["recovery"]["values"] == [1, 0.5]

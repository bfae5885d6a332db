import re

import numpy as np
import pytest

import epilexis
from epilexis.data.builtin.example_survey import EXAMPLE
from tests.browser.plotted import assert_plotted
from tests.data.samples import ABRIDGED, Life, asymmetric, columns, text, workbook


def pick_country(board, select, typed, name):
    board.page.click(f"#{select}")
    board.page.fill(".dash-dropdown-search", typed)
    board.page.locator(".dash-dropdown-content").get_by_text(name, exact=True).click()
    board.settle()


def paste(board, view, table):
    board.click(f"#{view}-paste")
    board.page.fill(f"#{view}-text", table)
    board.click(f"#{view}-read")


def assert_steps(trace, curve):
    middles = np.convolve(curve["ages"], [0.5, 0.5], "valid")
    shown = middles < trace["x"].max()
    wanted = np.array(curve["values"][:-1])
    drawn = np.interp(middles[shown], trace["x"], trace["y"])
    assert drawn == pytest.approx(wanted[shown], rel=5e-4)  # outlines have four digits


def test_a_country_and_then_a_life_table_of_one_s_own(board):
    board.open("vertical_endemic", "country")
    r0, kenya = board.threshold("R0"), epilexis.country("Kenya").parameters
    board.choose("country-rates", "Rates only")
    pick_country(board, "country-name", "ken", "Kenya")
    for name, curve in kenya.items():
        assert board.document["parameters"][name] == curve
        assert_steps(board.trace(f"country-{name}", "Kenya, 2030"), curve)
    assert board.threshold("R0") == pytest.approx(r0)
    assert "growing population was rescaled" in board.text("#country-about")

    before = board.view("import").document
    board.upload("import-upload", "faulty.csv", b"age,mx\n0,0.01\n1,about 2\n2,0.01\n")
    assert "line 3: 'about 2' under 'mx' is not a number" in board.text("#import-error")
    assert not board.page.is_visible("#import-apply")
    assert board.document == before

    women, men = Life(), Life(level=1.5)
    sheets = {
        sex: [["age", "mx"], *columns(life.starts, life.mx)]
        for sex, life in (("Males", men), ("Females", women))
    }
    board.upload("import-upload", "life.xlsx", workbook(**sheets))
    assert "several tables" in board.text("#import-prompt")
    board.choose("import-choice-0", "Females")
    assert_steps(
        board.trace("import-preview", "As read"), {"ages": women.starts, "values": women.mx}
    )
    assert f"{women.e0:.1f} years" in board.text("#import-about")
    assert board.document == before
    parameters = board.click("#import-apply").document["parameters"]
    assert parameters["mortality"]["values"] == pytest.approx(women.mx, rel=1e-6)
    assert parameters["fertility"] == kenya["fertility"]


def test_a_pasted_matrix_and_then_a_survey(board):
    matrix, labels = asymmetric(12), [f"{age}-{age + 4}" for age in range(0, 60, 5)]
    board.open("measles", "import").choose("import-kind", "Contact matrix")
    rows = ([label, *row] for label, row in zip(labels, matrix, strict=True))
    paste(board, "import", text(["", *labels], *rows, separator="\t"))
    assert_plotted(board.traces("import-preview")[0]["z"], matrix)
    board.click("#import-apply").view("mixing")
    axes = board.layout("mixing-matrix")
    assert axes["yaxis"]["title"]["text"].startswith("Who is infected")
    assert axes["xaxis"]["title"]["text"].startswith("By whom")
    assert_plotted(board.click("#mixing-transpose").traces("mixing-matrix")[0]["z"], matrix.T)
    assert "not reciprocal" in board.text("#mixing-about")
    mended = board.click("#mixing-mend").traces("mixing-matrix")[0]["z"]
    assert_plotted(mended, np.array(board.document["parameters"]["mixing"]["values"]))
    assert "matrix is reciprocal" in board.text("#mixing-about")

    before = board.view("survey").scenario
    board.upload("survey-upload", "sera.csv", EXAMPLE.read_bytes())
    pick_country(board, "survey-country", "britain", "United Kingdom")
    fit = epilexis.fit(EXAMPLE, epilexis.country("UK").apply(before), bands=[0])
    seen, curves = (fit.to_dict()[key] for key in ("observed", "fitted"))
    share = np.divide(seen["positive"], seen["tested"])
    assert_plotted(board.trace("survey-fit", "Survey")["y"], 100 * share)
    assert_plotted(board.trace("survey-fit", "SEIR model")["y"], 100 * np.array(curves["model"]))
    assert f"{fit.r0:.3g}" in board.text("#survey-result")
    assert board.scenario == before
    assert board.click("#survey-apply").threshold("R0") == pytest.approx(fit.r0, rel=1e-4)
    assert "United Kingdom" in board.document["notes"]


def test_a_question_named_columns_and_a_cut_off(board):
    life = Life(ABRIDGED[:13])
    rows = columns(life.labels(), 1e4 * life.mx)[:-1]
    board.open("measles", "import")
    paste(board, "import", text("age,death rate", *rows))
    offered = re.search(
        r"per 10,000 gives a life expectancy of (\S+)", board.text("#import-prompt")
    )
    assert not board.page.is_visible("#import-apply")
    board.choose("import-choice-0", "per 10,000")
    assert f"{offered[1]} years" in board.text("#import-about")
    assert not board.page.is_visible("#import-column-0")
    assert board.click("#import-name").page.is_visible("#import-column-0")

    people = [(1 + n % 20, n % 3, 40 if n % 20 > n % 7 else "<10") for n in range(140)]
    board.view("survey")
    paste(board, "survey", text("kor,csoport,szint", *people))
    assert "name its columns" in board.text("#survey-error")
    board.choose("survey-column-0", "kor").choose("survey-column-6", "szint")
    assert "titres need a cut-off" in board.text("#survey-error")
    board.page.fill("#survey-cutoff", "10")
    board.page.press("#survey-cutoff", "Enter")
    board.settle()
    assert f"{sum(each[2] == 40 for each in people)} of 140" in board.text("#survey-result")

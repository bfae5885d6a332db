import csv
import io
import json
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np
import pytest

import epilexis
from epilexis.scenarios import links
from tests.browser.plotted import assert_plotted, assert_shows

START = epilexis.preset("vertical_endemic")


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_address_restores_the_scenario_exactly(new_tab):
    board = new_tab().open(START).type("parameters.recovery", "0.0123456789012345")
    wanted = START.with_parameters(recovery=0.0123456789012345)
    link = board.click("#share").page.evaluate("navigator.clipboard.readText()")
    assert links.decode(link.partition("scenario=")[2]) == wanted  # with no server's help
    board.page.reload()
    assert board.settle().scenario == wanted
    assert_shows(board, wanted)

    other = new_tab().goto(link[:-9])
    assert "damaged" in other.text("#alert") and other.page.url == link[:-9]
    assert "newer" in other.goto(link.replace("scenario=1.", "scenario=2.")).text("#alert")
    assert other.goto(link).scenario == wanted and other.text("#alert") == ""


def test_files_and_a_scenario_too_large_for_a_link(board):
    values = np.random.default_rng(0).random((30, 30)).tolist()
    name = '=1+1 <img src=x onerror="console.error(1)">'
    large = START.with_parameters(mixing={"ages": list(range(0, 90, 3)), "values": values})
    large = large.replace(name=name)
    board.open(START).upload("open", "large.json", large.to_json().encode("utf-16"))
    assert board.scenario == large and name in board.text("#preset-field")
    assert "Save it" in board.click("#share").text("#alert")
    assert epilexis.Scenario(json.loads(board.download("#save"))) == large
    board.page.reload()
    assert_shows(board.settle(), large)

    board.upload("open", "bad.json", START.to_json().replace("recovery", "recovry").encode())
    assert "Did you mean 'recovery'" in board.text("#alert") and board.scenario == large


def test_downloads_redraw_the_figures(board):
    course = epilexis.simulate(START)
    board.open(START).click("#heatmap-log input")
    rows = rows_of(board.download("#heatmap-card [data-export=csv]"))
    assert list(rows[0]) == ["series", "Year", "Age (years)", "people per year of age"]
    values = [float(row["people per year of age"]) for row in rows]
    assert_plotted(np.reshape(values, (100, 200)), course.density["I"])
    rows = rows_of(board.download("#totals-card [data-export=csv]"))
    assert float(rows[-1]["People"]) == pytest.approx(course.totals["I"][-1])

    rows = [row for row in rows_of(board.download("#download-by-age")) if row["quantity"] == "S"]
    values = [float(row["value"]) for row in rows]
    assert_plotted(np.reshape(values, (200, 100)).T, course.density["S"])

    picture = board.download("#heatmap-card [data-export=svg]").decode()
    assert picture.startswith("<svg") and "Age (years)" in picture and "<image" in picture
    assert board.download("#heatmap-card [data-export=png]").startswith(b"\x89PNG")


def test_comparing_with_a_pinned_scenario(board):
    board.open(START, view="compare").click("#compare-pin")
    board.type("parameters.recovery", "0.08").type("horizon", "100")
    pinned, current = START.replace(horizon=100), board.scenario
    old, new = epilexis.simulate(pinned), epilexis.simulate(current)
    assert_plotted(board.traces("difference")[0]["z"], new.density["I"] - old.density["I"])
    for name, course, rate in ("Pinned", old, 0.05), ("Current", new, 0.08):
        assert board.trace("overlay", name)["y"][-1] == pytest.approx(course.totals["I"][-1])
        assert set(board.trace("overlay-curve", name)["y"]) == {rate}
    assert board.page.locator("#compare-changes li").all_text_contents() == [
        "Horizon: 150 years → 100 years",
        "Recovery, mean infectious period: 20 years → 12 years",
        "Recovery: 0.05 per year → 0.08 per year",
    ]
    both = [f"{epilexis.analyse(each).thresholds['R0']:.2f}" for each in (pinned, current)]
    assert "\t".join(["R₀", *both]) in board.text("#compare-thresholds")
    assert board.click("#compare-restore").scenario == START
    assert board.click("#compare-unpin").page.is_visible("#compare-empty")


def test_a_link_carries_the_pinned_scenario_and_the_views_choices(new_tab):
    board = new_tab().open(START).click("#pin").type("parameters.recovery", "0.08")
    board.choose("heatmap-quantity", "New infections").choose("heatmap-measure", "Share")
    board.click("#heatmap-log input").zoom("heatmap", (30, 5), (120, 60))
    link = board.click_on("heatmap", 70, 20).click("#share").page.url

    other = new_tab().goto(link)
    assert epilexis.Scenario(other.page.evaluate("epilexis.state.pinned")) == START
    assert other.scenario == board.scenario and other.page.url == link
    assert other.ranges("heatmap") == board.ranges("heatmap")
    assert other.page.is_checked("#heatmap-log input")
    for graph, key in ("heatmap", "z"), ("profile", "y"), ("cohort", "y"), ("totals", "y"):
        assert_plotted(other.traces(graph)[-1][key], board.traces(graph)[-1][key])

    # A link from before there were choices opens the usual view, as does one with wrong ones.
    plain = f"{board.url}#scenario={links.encode(START)}"
    wrong = {"heatmap-quantity": "Z", "heatmap-log": 3, "heatmap-ages": [], "heatmap.zoom": "x"}
    for address in plain, f"{plain}&choices={quote(json.dumps(wrong))}":
        assert_shows(other.goto(address), START)
    assert "pinned scenario was not opened" in other.goto(f"{plain}&pinned=1.x").text("#alert")


def test_an_exported_figure_names_its_scenario_place_and_sources(board):
    scenario = epilexis.country("Kenya").apply(START).replace(name="A <b>trial</b> & more")
    picture = board.open(scenario).download("#totals-card [data-export=svg]").decode()
    words = " ".join(ElementTree.fromstring(picture).itertext())
    for part in scenario.name, "Kenya, 20", "El-Doma 2007", "CC BY":
        assert part in words

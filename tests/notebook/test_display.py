from html.parser import HTMLParser

import numpy as np
import plotly.graph_objects as go
import pytest

import epilexis
from epilexis.notebook import charts
from epilexis.scenarios.presets import presets
from tests.page.tab import Tab

MARKUP = "<img src=x> & </script>"
KINDS = {
    "course": ["heatmap", "totals"],
    "analysis": ["spectrum", "profile", "threshold_function", "kernel"],
    "sweep": ["diagram"],
    "samples": ["bands", "correlations"],
    "elasticities": ["overall", "by_age"],
    "impact": ["by_year", "by_age", "reproduction"],
    "cases": ["reports", "residuals"],
}


class Read(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_every_result_has_figures_and_a_short_repr(results):
    for name, result in results.items():
        drawn = [result.plot(), *(result.plot(kind=kind) for kind in KINDS.get(name, [])[1:])]
        assert all(isinstance(each, go.Figure) and each.data for each in drawn)
        assert len({each.layout.title.text for each in drawn}) == len(drawn)
        assert repr(result).startswith(f"<{type(result).__name__}")
        assert len(repr(result)) < 500
    assert f"R0 {results['survey'].r0:.4g}" in repr(results["survey"])


def test_a_figure_holds_the_result_as_arrays(results):
    course = results["course"]
    (line,) = course.plot("R", kind="totals").data
    assert np.array_equal(line.y, course.totals["R"])
    whole = epilexis.simulate(epilexis.preset("seir_slow").replace(horizon=2))
    (cells,) = whole.plot("incidence", ages=(0, 200)).data
    assert cells.z == pytest.approx(whole.incidence, rel=1e-6)


def test_the_figure_is_the_page_s():
    scenario = epilexis.preset("seir_slow").replace(horizon=2)
    on_page = Tab(scenario, "stability").finish()["updates"]["spectrum"]["figure"]
    expected = charts.graph_object(charts.Chart("", on_page), scenario)
    assert epilexis.analyse(scenario).plot().data == expected.data


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("course", {"quantity": "Q"}, "unknown quantity"),
        ("course", {"quantity": ["I", "incidence"], "kind": "totals"}, "one unit"),
        ("course", {"quantity": ["S", "I"]}, "totals"),
        ("course", {"years": (9, 12)}, "years: must be two rising numbers from 0 to 4"),
        ("analysis", {"equilibrium": 2}, "one of 2 equilibria"),
        ("analysis", {"kind": "cycle"}, "needs a yearly factor"),
        ("sweep", {"kind": "diagrams"}, "Did you mean 'diagram'"),
    ],
)
def test_bad_arguments(results, name, arguments, message):
    with pytest.raises(epilexis.InputError, match=message):
        results[name].plot(**arguments)


def test_every_preset_displays_its_parameters():
    for scenario in presets().values():
        assert "Parameter" in Read(scenario._repr_html_()).text
    text = Read(epilexis.preset("measles_school_terms")._repr_html_()).text
    assert "times school terms of amplitude" in text


def test_users_text_stays_text():
    scenario = epilexis.preset("seir_slow").as_written()
    lines = [*scenario.model.splitlines(), "label recovery : <b>Cure</b>", f"# {MARKUP}"]
    scenario = scenario.replace(model=lines, name=MARKUP, notes=MARKUP)
    own, analysed = Read(scenario._repr_html_()), Read(epilexis.analyse(scenario)._repr_html_())
    assert own.text.count(MARKUP) == 3
    assert "<b>Cure</b>" in own.text
    assert MARKUP in analysed.text
    assert "Endemic state" in analysed.text
    assert not {"img", "script"} & (own.tags | analysed.tags)
    assert "<" not in epilexis.analyse(scenario).plot().layout.title.subtitle.text

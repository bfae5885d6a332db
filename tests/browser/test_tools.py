import numpy as np
import pytest

import epilexis
from tests.tools.cases import SOMETIMES_OVERFLOWS, reference, rows_of

MEASLES, CYCLING = reference("seir_measles"), reference("seir_cycles_case")


def column(rows, name):
    return np.array([row[name] or "nan" for row in rows], float)


def test_vaccination_is_designed_shown_downloaded_and_applied(board):
    board.open(MEASLES, "vaccination")
    assert "Vaccinating 94.71% between ages 1 and 1.5" in board.text("#vaccination-answer")
    curve = board.trace("vaccination-by-age", "Critical coverage")
    assert np.interp(1, curve["x"], curve["y"]) == pytest.approx(94.7109, abs=1e-3)
    written = column(rows_of(board.download("#download-coverage")), "critical_coverage")
    assert 100 * written == pytest.approx(curve["y"])

    board.click_on("vaccination-by-age", 2, 99).fill("#vaccination-coverage", 70)
    window = {"shape": "window", "level": -2 * np.log(0.3), "start": 2, "width": 0.5}
    effect = epilexis.vaccination_effect(MEASLES.with_parameters(vaccination=window))
    before, after, more = (
        board.trace("vaccination-cases", name)["y"]
        for name in ("No vaccination", "This schedule", "More cases")
    )
    assert before == pytest.approx(effect.cases_before) and after == pytest.approx(
        effect.cases_after
    )
    assert more[20] == after[20] > before[20]
    written = column(rows_of(board.download("#download-cases")), "cases_per_year_after")
    assert written == pytest.approx(after)

    board.fill("#vaccination-end", 1)
    assert "must go from lower to higher" in board.text("#vaccination-error")
    assert not board.page.is_visible("#vaccination-cases")

    board.choose("vaccination-goal", "Fewest doses")
    best = epilexis.best_schedule(MEASLES, earliest_age=1)
    written = column(rows_of(board.download("#download-schedule")), "coverage")
    assert written == pytest.approx([each.coverage for each in best.campaigns])
    board.click("#vaccination-apply")
    assert board.scenario == best.scenario and 0.999 < board.threshold("Rv") < 1


def test_diagrams_show_the_bifurcations_and_move_the_sliders(board):
    board.open(CYCLING, "bifurcations")
    (threshold,), (hopf,) = (
        board.trace("diagram", name)["x"] for name in ("Transcritical", "Hopf")
    )
    assert [threshold, hopf] == pytest.approx([0.210684, 0.531905], rel=1e-5)
    assert [each["text"] for each in board.layout("diagram")["annotations"]] == [
        "Transcritical",
        "Hopf",
    ]
    dashes = board.page.evaluate(
        "document.querySelector('#diagram .js-plotly-plot').data.map(t => [t.name, t.line.dash])"
    )
    assert ["Endemic, stable", "solid"] in dashes and ["Endemic, unstable", "dash"] in dashes
    unstable, cycles = board.trace("diagram", "Endemic, unstable"), board.trace("diagram", "Cycles")
    highest, lowest = np.split(
        cycles["y"] - np.interp(cycles["x"], unstable["x"], unstable["y"]), 2
    )
    assert cycles["x"].min() > hopf and lowest.max() < 0 < highest.min()
    rows = rows_of(board.download("#download-sweep"))
    assert column([r for r in rows if r["kind"] == "hopf"], "period_years") == pytest.approx(
        16.5628, 1e-5
    )

    def levels():
        parameters = board.document["parameters"]
        return [parameters["infectiousness"].get("scale", 1), parameters["recovery"]]

    for _ in range(2):  # the same click must work again after an undo
        board.click_on("diagram", 0.4, 4)
        assert levels() == pytest.approx([0.4, 1], abs=0.02)
        board.click("#undo")
        assert levels() == [1, 1]

    board.page.click("#bifurcations-second")  # without waiting for the finer map
    board.page.locator(".dash-dropdown-content").get_by_text("Recovery γ").click()
    board.choose("bifurcations-cells", "17 × 17")
    cells = board.traces("regimes")[0]
    dies_out, endemic, cycling = range(3)
    assert cells["z"][[-1, 0, 8], [0, 8, 8]].tolist() == [dies_out, endemic, cycling]
    contour = board.trace("regimes", "Rν = 1")
    rows = rows_of(board.download("#download-map"))
    assert contour["z"].T.ravel() == pytest.approx(column(rows, "Rv"), rel=1e-6)
    board.click_on("regimes", 0.16, 1.9)
    assert levels() == pytest.approx([0.16, 1.9], abs=0.07) and board.threshold("Rv") < 1


def test_elasticities_are_plotted_and_downloaded(board):
    board.open(reference("sis_endemic"), "sensitivity")
    found = epilexis.elasticities(reference("sis_endemic"))
    for output, label in ("R0", "R₀"), ("endemic_prevalence", "Endemic prevalence"):
        bars = board.trace("tornado", label)
        names = [each.lower().replace(" ", "_") for each in bars["y"]]
        assert dict(zip(names, bars["x"], strict=True)) == pytest.approx(found.overall[output])
        (cells,) = board.choose("sensitivity-output", label).traces("elasticity-by-age")
        recovery = cells["z"][cells["y"].index("Recovery")] * np.diff(cells["x"])
        assert recovery == pytest.approx(found.by_age[output]["recovery"])
    assert (np.diff(np.abs(bars["x"])) < 1e-3).all()
    assert rows_of(board.download("#download-elasticities")) == rows_of(found.to_csv())


def test_samples_stream_in_stop_and_show_their_failures(board):
    def count():
        return int(board.text("#uncertainty-intervals th").split()[0].replace(",", ""))

    def wait_for_more_than(known):
        heading = "document.querySelector('#uncertainty-intervals th')?.textContent"
        board.page.wait_for_function(f"() => parseInt({heading}) > {known}")

    slow = MEASLES.replace(horizon=200)
    board.open(slow, "uncertainty", wait=False)
    wait_for_more_than(1)
    board.click("#stop")
    stopped_at = count()
    assert "so far" in board.text("#uncertainty-intervals") and stopped_at < 100
    assert np.isfinite(board.trace("bands", "Median")["y"]).all()
    board.page.click("#stop")
    wait_for_more_than(stopped_at)
    board.page.click("#download-bands")
    board.page.wait_for_selector("#alert:has-text('not finished')")

    board.open(SOMETIMES_OVERFLOWS, "uncertainty").fill("#range-si-fertility", "0.1 to 2")
    ranges = {"disease_mortality": (0.8, 1.2), "fertility": (0.1, 2)}
    found = epilexis.uncertainty(SOMETIMES_OVERFLOWS, ranges, samples=100, workers=1)
    assert found.failures
    assert f"100 samples, {len(found.failures)} failed" in board.text("#uncertainty-intervals")
    lowest, _, median, _, highest = found.bands["I"]
    assert board.trace("bands", "Median")["y"] == pytest.approx(median)
    assert board.trace("bands", "95%")["y"] == pytest.approx([*highest, *lowest[::-1]])
    assert board.trace("correlations", "R₀")["x"] == pytest.approx([1, 0])
    assert rows_of(board.download("#download-samples")) == rows_of(found.to_csv())
    board.fill("#range-si-fertility", "a lot")
    assert board.text("#uncertainty-error").startswith("Fertility: must be like ±20%")

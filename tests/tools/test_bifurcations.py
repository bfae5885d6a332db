import json
from itertools import groupby, product

import numpy as np
import pytest

import epilexis
from tests.tools.cases import DECISIONS, FOLDER, reference, rows_of
from tests.tools.direct import Direct

SEIR, SI = reference("seir_cycles_case"), reference("si_cycles_case")
# Either young adults keep the disease among themselves, or the old pass it to children.
THREE_STATES = reference("seir_slow_case").with_parameters(
    susceptibility=1,
    infectiousness=1e-4,
    progression=1,
    recovery=1,
    vaccination=0,
    mixing={"ages": [0, 15, 40], "values": [[0.01, 0.01, 40], [0.01, 3, 0.01], [0.01, 0.01, 20]]},
)


def endemic(scenario):
    return [each for each in epilexis.analyse(scenario).equilibria if each.kind == "endemic"]


def kinds(found):
    return [each.kind for each in found.bifurcations]


def runs(names):
    return [name for name, _ in groupby(names)]


@pytest.mark.parametrize("want", DECISIONS["sweep"], ids=lambda want: want["case"])
def test_the_command_matches_the_reference(want, command):
    options = "--parameter", want["parameter"], "--from", want["range"][0], "--to", want["range"][1]
    status, out, err = command("sweep", FOLDER / f"{want['case']}.json", *options, "--json")
    assert (status, err) == (0, "")
    for mine, point in zip(json.loads(out)["bifurcations"], want["bifurcations"], strict=True):
        assert mine["kind"] == point["kind"]
        for key in point.keys() - {"kind"}:
            assert mine[key] == pytest.approx(point[key], rel=1e-5)


def test_branches_exchange_stability_and_hold_the_equilibria():
    # From zero, and with both bifurcations between the same two points.
    found = epilexis.sweep(SEIR, "infectiousness", (0, 2), points=3, cycles=False)
    assert runs(found.regimes) == ["dies_out", "endemic", "cycles"] and found.warnings == ()
    threshold, hopf = (each.factor for each in found.bifurcations)
    assert threshold == pytest.approx(1 / Direct(SEIR, 0.01).number(), rel=1e-5)
    spans = {(each.kind, each.stability): each.factors[[0, -1]] for each in found.branches}
    assert spans == {
        ("disease_free", "stable"): pytest.approx([0, threshold], rel=2e-4),
        ("disease_free", "unstable"): pytest.approx([threshold, 2], rel=2e-4),
        ("endemic", "stable"): pytest.approx([threshold, hopf], rel=2e-4),
        ("endemic", "unstable"): pytest.approx([hopf, 2], rel=2e-4),
    }
    known = json.loads((FOLDER / "seir_cycles_case.expected.json").read_text())["equilibria"][1][
        "totals"
    ]
    (row,) = (
        row
        for row in rows_of(found.to_csv())
        if (row["infectiousness_factor"], row["kind"]) == ("1", "endemic")
    )
    assert float(row["prevalence"]) == pytest.approx(
        (known["E"] + known["I"]) / sum(known.values())
    )


@pytest.mark.parametrize("factor_range", [(0.4, 1.6), (0.8, 1.6)], ids=["inside", "at an end"])
def test_two_hopf_points_between_the_same_neighbours_are_both_found(factor_range):
    barely = SEIR.scaled("infectiousness", 0.525)
    found = epilexis.sweep(barely, "recovery", factor_range, points=5, cycles=False)
    assert kinds(found) == ["hopf", "hopf"]
    assert 0.8 < found.bifurcations[0].factor < found.bifurcations[1].factor < 1
    for point in found.bifurcations:
        (state,) = endemic(barely.scaled("recovery", point.factor))
        assert state.leading_eigenvalue == pytest.approx(2j * np.pi / point.period, rel=1e-5)


def test_a_branch_that_turns_has_folds_and_no_false_hopf_points():
    found = epilexis.sweep(THREE_STATES, "mixing", (0.7, 1.9), points=4, cycles=False)
    assert kinds(found) == ["fold", "fold"] and found.warnings == ()
    first, second = (each.factor for each in found.bifurcations)
    around = 0.98 * first, 1.02 * first, 0.98 * second, 1.02 * second
    assert [len(endemic(THREE_STATES.scaled("infectiousness", x))) for x in around] == [1, 3, 3, 1]


def test_a_state_that_grows_without_bound_ends_in_a_remark_and_no_bifurcation():
    regulated = reference("si_regulated")
    found = epilexis.sweep(regulated, "disease_mortality", (0.1, 1), points=5)
    assert runs(found.regimes) == ["unbounded", "endemic"] and found.bifurcations == ()
    assert found.warnings[0].startswith("An endemic state ends at 0.2908 without a bifurcation")


@pytest.mark.parametrize(
    ("scenario", "parameter", "infected", "years"),
    [(SEIR, "infectiousness", "EI", 400), (SI, "disease_mortality", "I", 1500)],
    ids=["seir", "si"],
)
def test_the_range_of_a_cycle_is_that_of_a_long_run(scenario, parameter, infected, years):
    found = epilexis.sweep(scenario, parameter, (0.3, 0.8), points=6)
    assert min(each.factor for each in found.cycles) > found.bifurcations[0].factor
    cycle = found.cycles[-1]
    late = np.linspace(0.8 * years, years, 4000)
    totals = epilexis.simulate(scenario.scaled(parameter, 0.8).replace(horizon=years), late).totals
    share = sum(totals[name] for name in infected) / sum(totals.values())
    assert (cycle.factor, cycle.settled) == (0.8, True)
    wanted = pytest.approx([share.min(), share.max()], abs=0.01 * np.ptp(share))
    assert [cycle.lowest, cycle.highest] == wanted


def test_a_map_agrees_with_the_analysis_of_each_cell():
    ranges = {"infectiousness": (0.15, 0.9), "recovery": (0.4, 1.6)}
    found = epilexis.regime_map(SEIR, ranges, points=4)
    assert set(found.regimes.flat) == {"dies_out", "endemic", "cycles"}
    rows = rows_of(found.to_csv())
    for row, (x, y) in zip(rows, product(*found.factors.values()), strict=True):
        analysis = epilexis.analyse(SEIR.scaled("infectiousness", x).scaled("recovery", y))
        last = analysis.equilibria[-1]
        fate = "dies_out" if last.kind == "disease_free" else "endemic"
        assert row["regime"] == (fate if last.stability == "stable" else "cycles")
        assert float(row["Rv"]) == pytest.approx(analysis.thresholds["Rv"])
        assert float(row["recovery_factor"]) == pytest.approx(y)


def test_a_map_of_the_fatal_disease_follows_its_two_thresholds():
    ranges = {"fertility": (0.3, 1.5), "disease_mortality": (0.01, 1)}
    found = epilexis.regime_map(SI, ranges, points=6)
    assert set(found.regimes.flat) == {"extinct", "unbounded", "endemic", "cycles"}
    healthy, infected = found.thresholds.values()
    np.testing.assert_array_equal(found.regimes == "extinct", healthy < 1)
    np.testing.assert_array_equal(found.regimes == "unbounded", infected > 1)

import json

import numpy as np
import pytest
from scipy.stats import rankdata

import epilexis
from epilexis.tools.uncertainty_results import partial_rank_correlations
from tests.tools.cases import SOMETIMES_OVERFLOWS, reference, rows_of

SLOW = reference("seir_slow_case").replace(horizon=30)
DAILY = {"ages": [0, 20], "values": [[6, 2], [1, 4]], "unit": "contacts_per_day"}
PREVALENCE = "endemic_prevalence"


def outputs(scenario):
    analysis = epilexis.analyse(scenario)
    totals = analysis.equilibria[-1].totals
    infected = sum(totals.get(name, 0) for name in "EIL")
    return np.array([next(iter(analysis.thresholds.values())), infected / sum(totals.values())])


def slopes(changed):
    return np.log(outputs(changed(np.exp(1e-3))) / outputs(changed(np.exp(-1e-3)))) / 2e-3


@pytest.mark.parametrize(
    "scenario",
    [
        *map(reference, ["sis_endemic", "si_regulated", "infection_age", "sil_proportionate"]),
        SLOW.with_parameters(mixing=DAILY, infectiousness=1e-3),
    ],
    ids=lambda scenario: scenario.model,
)
def test_elasticities_match_differences_of_whole_analyses(scenario):
    found = epilexis.elasticities(scenario, by_age=False)
    threshold, prevalence = found.overall.values()
    assert list(found.values.values()) == pytest.approx(outputs(scenario))
    assert len(threshold) > 5
    for name in threshold:
        wanted = slopes(lambda factor, name=name: scenario.scaled(name, factor))
        assert [threshold[name], prevalence[name]] == pytest.approx(wanted, abs=1e-4), name


def test_elasticities_by_age_are_local_and_add_up():
    found = epilexis.elasticities(SLOW)
    for output, by_parameter in found.by_age.items():
        for name, values in by_parameter.items():
            assert values.sum() == pytest.approx(found.overall[output][name], abs=1e-5)

    def recovery_from_20_to_25(factor):
        steps = {"ages": [0, 20, 25], "values": [0.3, 0.3 * factor, 0.3], "interpolation": "step"}
        return SLOW.with_parameters(recovery=steps)

    wanted = "recovery", "20", "25"
    rows = [row for row in rows_of(found.to_csv()) if tuple(row.values())[1:4] == wanted]
    written = [float(row["elasticity"]) for row in rows]
    assert written == pytest.approx(slopes(recovery_from_20_to_25), rel=1e-4)


def test_a_result_that_is_missing_or_nearly_so():
    gone = epilexis.elasticities(reference("sis_dies_out"), by_age=False)
    assert list(gone.overall) == ["R0"] and "no endemic state" in gone.warnings[0]
    undefined = epilexis.elasticities(reference("sis_r0_undefined_case"), by_age=False)
    assert list(undefined.overall) == [PREVALENCE] and "Q ≥ 1" in undefined.warnings[0]
    # Just above the threshold, prevalence is proportional to Rν − 1.
    barely = SLOW.scaled("infectiousness", 1.0001 / outputs(SLOW)[0])
    steep = epilexis.elasticities(barely, by_age=False).overall[PREVALENCE]["infectiousness"]
    assert steep == pytest.approx(1e4, rel=1e-3)


def test_the_sample_is_a_seeded_latin_hypercube():
    ranges = {"recovery": (0.5, 1.5), "births": (1, 3)}
    first = epilexis.uncertainty(SLOW, ranges, samples=8, seed=3)
    for name, (low, high) in ranges.items():
        assert sorted((8 * (first.factors[name] - low) / (high - low)).astype(int)) == [*range(8)]
    again = epilexis.uncertainty(SLOW, dict(reversed(ranges.items())), samples=8, seed=3)
    assert again.to_csv() == first.to_csv()
    assert epilexis.uncertainty(SLOW, ranges, samples=8, seed=4).to_csv() != first.to_csv()

    fifth = SLOW.scaled("recovery", first.factors["recovery"][5])
    fifth = fifth.scaled("births", first.factors["births"][5])
    assert [first.outputs[name][5] for name in ("Rv", PREVALENCE)] == pytest.approx(outputs(fifth))
    assert first.totals["I"][5] == pytest.approx(epilexis.simulate(fifth, first.times).totals["I"])


def test_intervals_bands_and_correlations_follow_a_known_law():
    """R₀ is proportional to births, and so is everyone at t = 0; vaccination moves neither."""
    found = epilexis.uncertainty(SLOW, {"births": (1, 2), "vaccination": (0, 2)}, samples=80)
    quantiles = 1 + np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    r0 = epilexis.analyse(SLOW).thresholds["R0"]
    assert found.intervals["R0"] == pytest.approx(r0 * quantiles[::2], rel=0.015)
    assert found.correlations["R0"] == pytest.approx({"births": 1, "vaccination": 0})
    assert found.correlations["Rv"]["vaccination"] < -0.9 < 0.9 < found.correlations["Rv"]["births"]
    alone = epilexis.uncertainty(SLOW, {"births": (1, 2)}, samples=40)
    start = epilexis.simulate(SLOW, [0]).totals["S"]
    assert alone.bands["S"][:, 0] == pytest.approx(start * quantiles, rel=0.03)


def test_partial_rank_correlations_match_the_inverse_of_the_correlation_matrix():
    rng = np.random.default_rng(0)
    design = rng.random((60, 3))
    design[:, 2] += design[:, 0]
    output = np.exp(5 * design[:, 0]) / (0.2 + design[:, 1]) * rng.uniform(1, 2, 60)
    inverse = np.linalg.inv(np.corrcoef(rankdata([*design.T, output], axis=1)))
    wanted = -inverse[3, :3] / np.sqrt(inverse[3, 3] * inverse.diagonal()[:3])
    assert partial_rank_correlations(design, output) == pytest.approx(wanted)
    assert partial_rank_correlations(design, 1 + 1e-13 * output) == [None] * 3
    assert partial_rank_correlations(design[:5], output[:5]) == [None] * 3


def test_failed_samples_are_counted_and_shown(command, tmp_path):
    SOMETIMES_OVERFLOWS.save(tmp_path / "growing.json")
    arguments = (
        "sensitivity",
        tmp_path / "growing.json",
        "--range",
        "fertility=0.1,2",
        "--samples",
        12,
    )
    document = json.loads(command(*arguments, "--json", "--out", tmp_path)[1])
    rows = rows_of((tmp_path / "samples.csv").read_text())
    failed = [row for row in rows if "overflows" in row["failure"]]
    assert 0 < len(failed) < len(rows) == document["samples"] == 12
    assert [each["sample"] for each in document["failures"]] == [int(r["sample"]) for r in failed]
    assert failed == sorted(
        sorted(rows, key=lambda row: float(row["fertility_factor"]))[-len(failed) :], key=rows.index
    )
    # A threshold does not need the time course, so its interval still covers every sample.
    values = [float(row["net_reproduction"]) for row in rows]
    assert document["intervals"]["net_reproduction"][1] == pytest.approx(np.median(values))
    assert f"12 samples, of which {len(failed)} failed" in command(*arguments)[1]

"""Outcomes, what a programme averts, R over time, and their errors."""

import csv
import io
import json

import numpy as np
import pytest

import epilexis
from epilexis import InputError, Scenario, impact, preset
from epilexis.tools.tallies import Estimate

SIR = Scenario(
    {
        "format": 2,
        "model": [
            "compartments S, I, R",
            "infected I",
            "force infection = transmission * I / N",
            "S -> I : infection",
            "I -> R : recovery",
            "dose vaccine S -> R : take",
            "count deaths I -> R : fatality",
        ],
        "max_age": 64,
        "start": 2020,
        "horizon": 6,
        "parameters": {
            "mortality": 0,
            "births": 1000,
            "transmission": 12,
            "recovery": 4,
            "take": 0.9,
            "fatality": 0.01,
        },
        "initial": {"from": "endemic_unvaccinated", "infected": 0},
        "doses": [
            {"dose": "vaccine", "age": 0.75, "coverage": 0.5},
            {"dose": "vaccine", "time": 2022.3, "ages": [1, 5], "coverage": 0.8},
        ],
    }
)
PARTS = "total", "by_year", "by_age", "by_year_and_age"


@pytest.fixture(scope="module")
def found():
    return impact(SIR, ages=[1, 5, 15])


def test_doses_are_coverage_times_those_of_that_age(found):
    expected = np.zeros((6, 4))
    expected[:, 0], expected[2, 1] = 500, 0.8 * 4000
    assert found.age_edges.tolist() == [0, 1, 5, 15, 64]
    assert found.doses["vaccine"].by_year_and_age.value == pytest.approx(expected, abs=0.5)
    averted = found.averted["cases"].total.value
    assert found.doses_per_averted["cases"].value == pytest.approx(6200 / averted, rel=1e-3)


def test_cases_are_infections_where_the_model_counts_none(found):
    counted = SIR.replace(model=[*SIR.model.splitlines(), "count cases S -> I"])
    ends = [epilexis.simulate(each, [2026]) for each in (counted.replace(doses=[]), counted)]
    averted = found.averted["cases"].total
    without, with_doses = (each.counts["cases"].item() for each in ends)
    allowed = averted.error + ends[0].error * without + ends[1].error * with_doses
    assert abs(averted.value - (without - with_doses)) < allowed < 0.01 * averted.value
    assert "Cases are new infections" in found.warnings[0]


def test_stated_errors_cover_the_gap_to_a_much_finer_run():
    found, exact = (impact(SIR.replace(tolerance=each), ages=[15]) for each in (2e-3, 5e-5))
    assert exact.averted["cases"].total.error < found.averted["cases"].total.error / 4
    for kind in "outcomes", "averted":
        for name, tally in getattr(found, kind).items():
            assert tally.total.error < 0.02 * tally.total.value
            for part in PARTS:
                ours, truth = getattr(tally, part), getattr(getattr(exact, kind)[name], part)
                assert np.all(abs(ours.value - truth.value) <= ours.error), (kind, name, part)


def test_a_difference_within_the_error_has_no_sign_and_no_ratio():
    faint = impact(SIR.replace(doses=[{"dose": "vaccine", "age": 0.3, "coverage": 1e-7}]))
    assert str(faint.averted["cases"].total).startswith("0 ± ")
    assert faint.doses_per_averted["cases"] is None
    assert "not even its sign is known" in faint.warnings[-1]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-360.04, 0.96, "−360 ± 1"),
        (0.4412, 0.083, "0.44 ± 0.09"),
        (109_587_654, 3, "109,590,000 ± 20,000"),
        (0, 0, "0"),
    ],
)
def test_only_supported_digits_are_written(value, error, text):
    assert str(Estimate(value, error)) == text


def test_r_is_r0_times_the_susceptible_share_under_even_mixing(found):
    times, values = found.reproduction.times, found.reproduction.values
    share = epilexis.simulate(SIR, times).totals["S"] / 64_000
    endemic = epilexis.simulate(SIR, [2020]).totals["S"] / 64_000
    assert values == pytest.approx(share / endemic, rel=3e-3)
    assert np.diff(values).min() < -0.08  # the campaign is one jump, not smeared over two spans


@pytest.mark.parametrize(
    "name", ["rubella", "hepatitis_b", "two_sex", "tuberculosis_reinfection", "hiv_like", "sirs"]
)
def test_r_is_one_in_an_endemic_state(name):
    steady = preset(name).replace(horizon=1, doses=[], initial={"from": "endemic", "infected": 0})
    assert impact(steady).reproduction.values == pytest.approx(1, abs=0.01)


def test_r_follows_dated_changes():
    lockdown = {"times": [2020, 2021.03], "values": [1, 0.5], "interpolation": "step"}
    r = impact(SIR.replace(doses=[], timing={"transmission": lockdown})).reproduction
    last = r.times.searchsorted(2021.03) - 1
    assert r.values[last : last + 2] == pytest.approx([1, 0.5], abs=3e-3)


def test_a_rate_of_vaccination_counts_as_doses_for_all_who_are_alive():
    measles = preset("measles").with_parameters(mortality=0)
    result = impact(measles, until=2, ages=[1.25])
    per_year = result.doses["vaccination"].by_year_and_age.value
    assert per_year == pytest.approx(np.full((2, 2), 2.4 * 0.25 * 1e5), rel=2e-3)
    assert result.baseline.to_dict()["parameters"]["vaccination"] == 0
    assert result.averted["cases"].total.value > 0


def test_another_baseline_gives_the_extra_doses_over_the_years_in_common(found):
    routine = SIR.replace(doses=SIR.to_dict()["doses"][:1], start=2021.5, horizon=1)
    result = impact(SIR, routine, until=2028)
    assert result.year_edges.tolist() == [2021.5, *range(2022, 2029)]
    assert result.extra_doses.total.value == pytest.approx(3200, abs=1)
    assert result.outcomes["cases"].by_year.value[1:5] == pytest.approx(
        found.outcomes["cases"].by_year.value[2:], rel=2e-3
    )


def test_a_start_that_is_already_vaccinated_is_pointed_out():
    result = impact(SIR.replace(initial={"from": "endemic", "infected": 0}), until=2021)
    assert any("their doses do not count" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"until": 2020}, "until: must be after the counting starts, in 2020"),
        ({"since": 5}, "since: must be a number from 2020"),
        ({"ages": [5, 1]}, "ages: must rise"),
        ({"ages": "young"}, "ages: must be a list of numbers"),
        ({"baseline": SIR.replace(start=2100)}, "baseline: starts in year 2100"),
        ({"baseline": SIR.replace(start=0)}, "baseline: starts in year 0"),
        ({"baseline": SIR.with_parameters(transmission=1)}, "baseline: initial.from"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        impact(SIR, **arguments)


def test_the_command_agrees_with_the_library(found, command, tmp_path):
    SIR.save(file := tmp_path / "sir.json")
    status, out, _ = command("impact", str(file), "--ages", "1,5,15", "--json", "--out", tmp_path)
    assert status == 0
    assert json.loads(out)["averted"]["deaths"]["total"]["value"] == pytest.approx(
        found.averted["deaths"].total.value
    )
    rows = csv.DictReader(io.StringIO((tmp_path / "impact.csv").read_text()))
    cells = [row for row in rows if (row["quantity"], row["kind"]) == ("cases", "averted")]
    total = found.averted["cases"].total
    assert sum(float(row["number"]) for row in cells) == pytest.approx(total.value)
    assert str(total) in command("impact", str(file), "--ages", "1,5,15")[1]
    assert "--until" in command("impact", str(file), "--until", "1999")[2]


def test_elasticities_of_outcomes_agree_with_whole_runs():
    result = epilexis.elasticities(SIR, by_age=False, outcomes=True).overall
    assert result["deaths_averted"]["fatality"] == 1
    assert result["cases_averted"]["births"] == pytest.approx(1, abs=2e-3)
    assert result["extra_doses"]["doses.1.coverage"] == pytest.approx(3200 / 6200, abs=2e-3)
    exact = SIR.replace(tolerance=1e-4)
    for name in "doses.1.coverage", "transmission":
        low, high = (impact(exact.scaled(name, f)).averted["cases"].total for f in (1 / 1.02, 1.02))
        slope = np.log(high.value / low.value) / np.log(1.02**2)
        assert result["cases_averted"][name] == pytest.approx(slope, abs=5e-3)


def test_a_sample_scales_the_baseline_too():
    ranges = {"transmission": (0.8, 1.2), "doses.1.coverage": (0.5, 1)}
    result = epilexis.uncertainty(SIR, ranges, samples=2, outcomes=True, until=2024, workers=1)
    assert not result.failures
    assert result.factors.keys() == ranges.keys()
    assert result.times[0] == 2020
    sample = SIR
    for name, factors in result.factors.items():
        sample = sample.scaled(name, factors[0])
    expected = impact(sample, until=2024).averted["deaths"].total.value
    assert result.outputs["deaths_averted"][0] == pytest.approx(expected)

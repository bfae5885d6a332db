"""What an analysis says, from Python and from `epilexis run`."""

import csv
import json
import pickle

import numpy as np
import pytest

from epilexis import InputError, analyse, preset, simulate
from epilexis.cli.run import run
from epilexis.results.wording import duration, sentence
from solvers.linear.spectrum import Spectrum


@pytest.mark.parametrize(
    ("years", "text"),
    [(2.84, "2.8 years"), (1.0, "12 months"), (0.02, "7.3 days"), (1e-3, "8.8 hours")],
)
def test_durations_come_in_a_natural_unit(years, text):
    assert duration(years) == text


def test_the_sentence_gives_the_period_and_the_half_life_of_the_leading_root():
    state = analyse(preset("measles")).equilibria[-1]
    root = state.leading_eigenvalue
    assert (2 * np.pi / root.imag, np.log(2) / -root.real) == pytest.approx((4.3, 11.5), abs=0.05)
    assert state.sentence == "Stable. Disturbances oscillate every 4.3 years and halve in 12 years."


def test_the_horizontal_part_of_r0_is_what_remains_without_vertical_transmission():
    for scenario in preset("vertical_endemic"), preset("tuberculosis_like"):
        analysis = analyse(scenario)
        parts = analysis.reproduction_parts
        without = analyse(scenario.with_parameters(vertical_transmission=0)).thresholds["R0"]
        assert parts["horizontal"] == pytest.approx(without, rel=1e-8) and parts["vertical"] > 0
        assert sum(parts.values()) == pytest.approx(analysis.thresholds["R0"])


def test_the_figures_of_an_endemic_state_are_those_that_a_run_settles_to():
    scenario = preset("vertical_endemic").replace(horizon=400)
    state, course = analyse(scenario).equilibria[-1], simulate(scenario)
    edges, incidence = course.age_edges, course.incidence[:, -1]
    mean_age = np.average((edges[1:] + edges[:-1]) / 2, weights=incidence)
    assert state.mean_age_at_infection == pytest.approx(mean_age, rel=3e-3)
    assert state.prevalence == pytest.approx(
        course.totals["I"][-1] / (course.totals["S"][-1] + course.totals["I"][-1]), rel=3e-3
    )
    assert state.force_of_infection(edges) == pytest.approx(course.force_of_infection[:, -1], 3e-3)
    profile = state.density(edges)["I"]
    assert profile == pytest.approx(course.density["I"][:, -1], abs=5e-3 * profile.max())


def test_an_analysis_survives_pickling():
    analysis = analyse(preset("sis_continuum"), position=0.2)
    assert pickle.loads(pickle.dumps(analysis)).to_dict() == analysis.to_dict()


@pytest.mark.parametrize("position", [0, 1, float("nan"), "0.5"])
def test_a_position_off_the_continuum_is_refused(position):
    with pytest.raises(InputError, match="position"):
        analyse(preset("sis_continuum"), position=position)


def test_run_gives_what_analyse_does(capsys, tmp_path):
    analysis = analyse(preset("seir_slow"))
    run("preset:seir_slow", "0", as_json=True, out=tmp_path)
    assert analysis.to_dict().items() <= json.loads(capsys.readouterr().out).items()
    with (tmp_path / "functions.csv").open(encoding="utf-8") as file:
        kernel = [float(row["y"]) for row in csv.DictReader(file) if row["function"] == "kernel"]
    assert kernel == pytest.approx(analysis.kernel.y)

    run("preset:seir_slow", "0")
    printed = " ".join(capsys.readouterr().out.split())
    for state in analysis.equilibria:
        assert f"{state.title} {state.stability} {state.unstable_count}" in printed
        assert state.sentence in printed and state.basis in printed
        for theorem in state.theorems:
            assert (theorem.conclusion in printed) == theorem.applies
            assert all(
                each.text in printed and each.value in printed for each in theorem.conditions
            )


@pytest.mark.parametrize(
    ("root", "stability", "said"),
    [
        (-4.6e-6 + 0.3j, "stable", "On the boundary (a Hopf point), just on the stable side."),
        (2e-6 + 0j, "unstable", "On the boundary, just on the unstable side."),
        (-0.01 + 0.3j, "stable", "Stable. Disturbances oscillate every 21 years and halve in 69"),
    ],
)
def test_a_root_on_the_axis_reads_as_a_boundary(root, stability, said):
    spectrum = Spectrum(stability, roots=(root,), complete_right_of=-1.0)
    assert sentence(spectrum, on_continuum=False).startswith(said)

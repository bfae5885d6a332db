"""`epilexis run` against the results of an independent solver, in tests/reference."""

import json
from pathlib import Path

import numpy as np
import pytest

from epilexis.cli.run import run
from epilexis.scenarios.presets import presets

FOLDER = Path(__file__).parent / "reference"
CASES = sorted(path.stem for path in FOLDER.glob("*.json") if ".expected" not in path.name)
FORMAT_2 = FOLDER / "format2"
WRITTEN_CASES = sorted(
    path.name.split(".")[0]
    for kind in ("own", "time")
    for path in FORMAT_2.glob(f"{kind}_*.expected.json")
)


@pytest.mark.parametrize("case", CASES)
def test_run_matches_the_reference(case, capsys):
    want = json.loads((FOLDER / f"{case}.expected.json").read_text())
    run(str(FOLDER / f"{case}.json"), ",".join(map(str, want["series"]["t"])), as_json=True)
    got = json.loads(capsys.readouterr().out)

    for name, value in want["thresholds"].items():
        assert got["thresholds"][name] == (value and pytest.approx(value, rel=1e-7, abs=1e-11))
    assert got["series"]["t"] == want["series"]["t"]
    for name, values in want["series"].items():
        assert got["series"][name] == pytest.approx(values, rel=0, abs=2e-3 * max(values))
    for mine, state in zip(got["equilibria"], want["equilibria"], strict=True):
        assert (mine["kind"], mine["stability"]) == (state["kind"], state["stability"])
        assert mine["totals"] == pytest.approx(state["totals"], rel=1e-6)
        if state["leading_eigenvalue"]:
            expected = complex(*state["leading_eigenvalue"])
            assert complex(*mine["leading_eigenvalue"]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("case", WRITTEN_CASES)
def test_a_written_model_matches_the_reference(case, command):
    want = json.loads((FORMAT_2 / f"{case}.expected.json").read_text())
    times, bands = want["series"].pop("t"), want.get("by_age", {})
    options = ["--times", ",".join(map(str, times))]
    if edges := bands.pop("edges", None):
        options += ["--ages", ",".join(map(str, edges))]
    status, output, errors = command("run", FORMAT_2 / f"{case}.json", "--json", *options)
    assert not status, errors
    got = json.loads(output)

    for name, value in want.get("thresholds", {}).items():
        assert got["thresholds"][name] == pytest.approx(value, rel=1e-5)
    assert got["series"]["t"] == times
    for part in "series", "counts":
        for name, values in want.get(part, {}).items():
            assert got[part][name] == pytest.approx(values, rel=0, abs=2e-3 * max(values)), name
    for name, rows in bands.items():
        # Each band against its own peak, or a thousandth of the whole's if that is more.
        peaks = np.maximum(np.max(rows, axis=0), 1e-3 * np.sum(rows, axis=1).max())
        assert np.abs(np.subtract(got["by_age"][name], rows) / peaks).max() <= 5e-3, name
    if "equilibria" not in want:
        return
    for mine, state in zip(got["equilibria"], want["equilibria"], strict=True):
        assert (mine["kind"], mine["stability"]) == (state["kind"], state["stability"])
        assert mine["totals"] == pytest.approx(state["totals"], rel=1e-4, abs=1e-10)
        if state["leading_eigenvalue"]:
            expected = complex(*state["leading_eigenvalue"])
            assert complex(*mine["leading_eigenvalue"]) == pytest.approx(expected, rel=1e-3)


def test_no_case_has_the_name_of_a_preset():
    assert not {*CASES, *WRITTEN_CASES} & set(presets())

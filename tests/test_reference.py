"""`epilexis run` against the results of an independent solver, in tests/reference."""

import json
from pathlib import Path

import pytest

from epilexis.cli.run import run
from epilexis.scenarios.presets import presets

FOLDER = Path(__file__).parent / "reference"
CASES = sorted(path.stem for path in FOLDER.glob("*.json") if ".expected" not in path.name)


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


def test_no_case_has_the_name_of_a_preset():
    assert not set(CASES) & set(presets())

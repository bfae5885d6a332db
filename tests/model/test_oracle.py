"""The plain solver reproduces the reference results, so that it can judge other models."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from tests.model import oracle
from tests.model.equations import Equations

FOLDER = Path(__file__).parents[1] / "reference" / "format2"
ALL = sorted(path.name.split(".")[0] for path in FOLDER.glob("[ot]*_*.expected.json"))
CASES = ALL if os.environ.get("EPILEXIS_FULL") else ["own_boosting", "time_school_terms"]


def case_and_results(case):
    return (json.loads((FOLDER / f"{case}{end}.json").read_text()) for end in ("", ".expected"))


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith("own_")])
def test_it_finds_the_thresholds_and_steady_states(case):
    document, want = case_and_results(case)
    equations = Equations(document, 0.5)
    found = oracle.thresholds(equations)
    assert {name: found[name] for name in want["thresholds"]} == pytest.approx(want["thresholds"])
    steady = oracle.Steady(equations)
    pressures = [steady.nothing, *steady.endemic_pressures()]
    for each, state in zip(pressures, want["equilibria"], strict=True):
        totals = steady.totals(steady.profile(each))
        assert totals == pytest.approx(state["totals"], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_it_follows_the_time_course(case):
    document, want = case_and_results(case)
    times, edges = want["series"].pop("t"), want.setdefault("by_age", {}).pop("edges", [0])
    course = oracle.simulate(Equations(document, 0.25, edges), times, edges)
    for name, values in (want["series"] | want.get("counts", {})).items():
        assert course.totals[name] == pytest.approx(values, rel=0, abs=3e-4 * max(values))
    for name, rows in want["by_age"].items():
        peaks = np.maximum(np.max(rows, axis=0), 1e-3 * np.sum(rows, axis=1).max())
        assert np.abs((course.by_age[name] - rows) / peaks).max() < 1e-3

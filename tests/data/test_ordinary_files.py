"""Small made-up files, each with a trait of real ones that was once misread or refused."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("files")
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
# The files that have two plausible readings, and the answer that gives the right one.
ANSWERS = {"unnamed_measure.csv": "measure=qx", "band_labels_shifted.csv": "labels=upper edges"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_a_file_is_read_right_or_asked_about(case, command):
    arguments = [str(FOLDER / case["file"]) if each == "{}" else each for each in case["args"]]
    if answer := ANSWERS.get(case["file"]):
        status, _, question = command(*arguments)
        assert status == 2
        assert all(words in question for words in [*case["or_refusal_naming"], f'"{answer}" gives'])
        arguments += ["--select", answer]
    status, output, errors = command(*arguments, "--json")
    assert status == 0, errors
    found = json.loads(output)
    for step in case["key"].split("."):
        found = found[int(step) if isinstance(found, list) else step]
    assert found == pytest.approx(case["expected"], abs=case["tolerance"])

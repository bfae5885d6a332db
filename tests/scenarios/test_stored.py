"""Files and links as each release wrote them. Add to stored/, and never change what is there."""

import json
from pathlib import Path

import pytest

import epilexis
from epilexis.scenarios import links

STORED = [
    pytest.param(each, id=f"{path.stem}: {each['file']['name']}")
    for path in sorted(Path(__file__).with_name("stored").glob("*.json"))
    for each in json.loads(path.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("stored", STORED)
def test_it_opens_whole_and_means_the_same(stored, tmp_path):
    (tmp_path / "saved.json").write_text(json.dumps(stored["file"]))
    scenario = epilexis.load(tmp_path / "saved.json")
    assert scenario.to_dict() == stored["file"]
    assert links.decode(stored["link"]) == scenario
    thresholds = epilexis.analyse(scenario).thresholds
    for name, value in stored["thresholds"].items():
        assert thresholds[name] == pytest.approx(value, rel=1e-7)

"""Files and links as each release wrote them. Add to stored/, and never change what is there."""

import json
from pathlib import Path
from urllib.parse import parse_qsl

import pytest

import epilexis
from components.views import VIEWS
from epilexis.scenarios import links
from tests.page.tab import Tab

FOLDER = Path(__file__).with_name("stored")
STORED = [
    pytest.param(each, id=f"{path.stem}: {each['file']['name']}")
    for path in sorted(FOLDER.glob("*.json"))
    for each in json.loads(path.read_text(encoding="utf-8"))
]
ADDRESSES = (FOLDER / "addresses.txt").read_text("utf-8").split()


@pytest.mark.parametrize("stored", STORED)
def test_it_opens_whole_and_means_the_same(stored, tmp_path):
    (tmp_path / "saved.json").write_text(json.dumps(stored["file"]))
    scenario = epilexis.load(tmp_path / "saved.json")
    assert scenario.to_dict() == stored["file"]
    assert links.decode(stored["link"]) == scenario
    thresholds = epilexis.analyse(scenario).thresholds
    for name, value in stored["thresholds"].items():
        assert thresholds[name] == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("line", range(len(ADDRESSES)))
def test_an_address_keeps_its_scenarios_view_choices_and_lesson(line):
    parts = dict(parse_qsl(ADDRESSES[line].removeprefix("#")))
    view, tab = VIEWS[parts.get("view", "heatmap")], Tab("sir", "help")
    assert set(json.loads(parts.get("choices", "{}"))) <= {*view.options, *view.local}
    if texts := {key: parts[key] for key in ("scenario", "pinned") if key in parts}:
        reply = tab.ask("link", texts)
        assert {key: reply[key] for key in texts} == {
            key: links.decode(text).to_dict() for key, text in texts.items()
        }
    if "lesson" in parts:
        name, step = parts["lesson"].split(".")
        place = {"name": name, "step": int(step) - 1}
        assert tab.ask("lesson", place)["lesson"].items() >= place.items()

"""The lesson guide's answers to requests that no button sends."""

import pytest

import epilexis
from components import callback
from epilexis.lessons import lessons
from epilexis.scenarios.presets import GALLERY


def ask(scenario, **more):
    view = {"view": "lessons", "mounted": ["lessons"]}
    return callback.answer({"scenario": scenario.to_dict(), **view, **more})


@pytest.mark.parametrize(
    "place",
    [
        {"name": "nonsense"},
        {"name": "threshold", "step": 3},
        {"name": "threshold", "step": -1},
        {"name": "threshold", "step": None},
        {"name": "threshold", "guess": 3},
        "threshold",
    ],
)
def test_a_place_that_does_not_exist_is_refused_and_changes_nothing(place):
    scenario = epilexis.preset("gonorrhoea_like")
    for request in {"action": "lesson", "value": place}, {"lesson": place}:
        reply = ask(scenario, **request)
        assert "refusal" in reply and not {"error", "scenario"} & set(reply)
        assert reply.get("lesson") is None


def test_a_step_knows_only_its_own_scenarios():
    others = [epilexis.preset(name) for name in ("gonorrhoea_controlled", *GALLERY)]
    for step in (step for lesson in lessons().values() for step in lesson.steps):
        assert step.position(step.before) == step.slider.start
        assert step.position(step.after) == step.slider.end
        assert step.position(step.after.replace(horizon=7)) is None
        assert all(step.position(each) is None for each in others)

"""The load test's own judgement; `python -m benchmarks.load` runs the test itself."""

from dataclasses import replace

from benchmarks import load
from components import callback
from tests.deployment import client


def test_a_class_of_thirty_has_a_slider_each():
    assert len(set(load.sliders())) >= 30


def test_a_reply_for_the_next_position_of_the_slider_counts_as_wrong():
    slider = load.Slider(client.short_run(0), "recovery")
    reply = {"progress": 0}
    while "progress" in reply:
        reply = callback.answer(client.asking(slider.at(100), continuing=True))
    right = load.Seen.of(reply, slider.at(100), 0.0, dragging=False)
    assert load.wrong_replies([right]) == 0
    mistakes = {"scenario": slider.at(101), "heatmap": b"", "thresholds": {}, "verdict": None}
    for name, value in mistakes.items():
        assert load.wrong_replies([right, replace(right, **{name: value})]) == 1

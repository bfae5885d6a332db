import threading

import pytest

import epilexis
from solvers.numerics import pausing
from solvers.numerics.pausing import Pausable, pause_point

AN_INSTANT = 1e-9


def counting(steps, ended):
    def compute():
        try:
            for step in range(5):
                steps.append(step)
                pause_point()
            return "done"
        finally:
            ended.set()

    return Pausable(compute)


def test_work_advances_only_when_asked():
    steps = []
    work = counting(steps, threading.Event())
    assert not work.advance(0) and steps == []
    assert not work.advance(AN_INSTANT) and steps == [0]
    assert not work.advance(AN_INSTANT) and steps == [0, 1]
    assert work.advance(60) and work.result() == "done" and len(steps) == 5


def test_work_that_nobody_resumes_ends_and_can_start_again(monkeypatch):
    monkeypatch.setattr(pausing, "PATIENCE", 0.01)
    steps, ended = [], threading.Event()
    work = counting(steps, ended)
    work.advance(AN_INSTANT)
    assert ended.wait(30) and steps == [0] and not work.finished
    while not work.advance(60):
        pass
    assert steps == [0, 0, 1, 2, 3, 4]


def test_dropped_work_ends():
    ended = threading.Event()
    work = counting([], ended)
    work.advance(AN_INSTANT)
    work.drop()
    assert ended.wait(30) and not work.finished


def test_an_error_reaches_whoever_asks_for_the_result():
    work = Pausable(lambda: 1 / 0)
    assert work.advance(60)
    with pytest.raises(ZeroDivisionError):
        work.result()


def test_an_analysis_in_many_slices_is_the_same_as_in_one():
    scenario = epilexis.preset("seir_three_states")
    work, slices = Pausable(lambda: epilexis.analyse(scenario).to_dict()), 1
    while not work.advance(AN_INSTANT):
        slices += 1
    assert slices > 100
    assert work.result() == epilexis.analyse(scenario).to_dict()

"""Data › Mixing with a user's own matrix, and a reply that the page cannot show in full."""

import numpy as np
import pytest

import epilexis
from tests.browser.plotted import assert_plotted
from tests.browser.test_data import paste
from tests.data.samples import asymmetric, text
from tests.deployment.client import CALLBACK

MATRIX = asymmetric(12)
LABELS = [f"{age}-{age + 4}" for age in range(0, 60, 5)]
TABLE = text(["", *LABELS], *([label, *row] for label, row in zip(LABELS, MATRIX, strict=True)))


def paste_a_matrix(board):
    before = board.scenario
    paste(board, "mixing", TABLE)
    assert_plotted(board.traces("mixing-matrix")[0]["z"], MATRIX)
    assert board.scenario == before and "not in use" in board.text("#mixing-about")
    applied = board.click("#mixing-accept").document["parameters"]["mixing"]
    assert np.array(applied["values"]) == pytest.approx(MATRIX, rel=1e-5)
    assert board.threshold("R0") == pytest.approx(epilexis.analyse(board.scenario).thresholds["R0"])


def test_a_matrix_is_pasted_or_uploaded_and_seen_before_it_is_applied(board):
    paste_a_matrix(board.open("measles", "mixing"))
    before = board.scenario
    board.upload("mixing-upload", "faulty.csv", b"no matrix here")
    assert "faulty.csv" in board.text("#mixing-error")
    assert not board.page.is_visible("#mixing-accept")
    board.upload("mixing-upload", "bare.csv", b"6,4,1\n2,10,1\n1,3,2\n")
    board.fill("#mixing-ages", "0, 15, 65")
    assert_plotted(board.traces("mixing-matrix")[0]["z"], [[6, 4, 1], [2, 10, 1], [1, 3, 2]])
    assert board.click("#mixing-discard").scenario == before
    assert_plotted(board.traces("mixing-matrix")[0]["z"], MATRIX)


def test_one_failed_update_does_not_stop_the_rest_of_a_reply(board):
    extra = {"not-on-the-page": {"hidden": True}}

    def add_updates(route):
        body = route.fetch().json()
        reply = body["response"]["reply"]["data"]
        reply["updates"] = extra | reply["updates"]
        route.fulfill(json=body)

    board.open("measles", "mixing").page.route(f"**/{CALLBACK}*", add_updates)
    assert board.fill("#set-r0", 3).threshold("R0") == pytest.approx(3)
    assert board.problems == [] and not board.text("#alert")

    extra["summary"] = None  # cannot be written
    assert board.fill("#set-r0", 4).threshold("R0") == pytest.approx(4)
    assert "could not be updated" in board.text("#alert") and board.problems
    board.problems.clear()

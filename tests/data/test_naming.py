"""Columns that the user names."""

import numpy as np
import pytest

from epilexis import InputError
from tests.data.samples import (
    ABRIDGED,
    ASFR,
    FERTILE,
    TFR,
    Life,
    asymmetric,
    columns,
    read,
    survey,
    text,
)

LIFE, OTHER = Life(ABRIDGED), Life(ABRIDGED, 2)
DEATHS = text(
    "kor,halál,népesség (thousands),arány ‰,mx",
    *columns(ABRIDGED, LIFE.dx, LIFE.Lx / 1e3, 1e3 * LIFE.mx, OTHER.mx),
)


@pytest.mark.parametrize(
    "named",
    [
        {"age": "kor", "mx": "arány ‰"},
        {"age": "1", "mx": "4"},
        {"age": "KOR", "deaths": "halal", "exposure": "3"},
    ],
)
def test_named_columns_are_read_in_place_of_others(named):
    found = read(DEATHS, "mortality", columns=named).summary["life_expectancy"]
    assert found == pytest.approx(LIFE.e0, abs=0.15)


def test_other_columns_still_divide_the_rows_and_complete_the_named():
    rows = [
        *columns("Chad", ABRIDGED, OTHER.dx, OTHER.Lx),
        *columns("Peru", ABRIDGED, LIFE.dx, LIFE.Lx),
    ]
    data = read(
        text("ország,age,halál,population", *rows), "mortality", "Peru", columns={"deaths": "halál"}
    )
    assert data.summary["life_expectancy"] == pytest.approx(LIFE.e0, abs=0.15)


def test_fertility_a_curve_and_a_matrix():
    content = text(*columns(range(7), FERTILE, 2e4 * np.array(ASFR), 20000))
    data = read(content, "fertility", columns={"age": "2", "births": "3", "women": "4"})
    assert data.summary["total_fertility"] == pytest.approx(TFR)
    data = read("a,b,c\n1,0,7\n2,3,8\n", "recovery", columns={"age": "b", "value": "a"})
    assert data.parameters["recovery"] == {
        "ages": [0, 3],
        "values": [1, 2],
        "interpolation": "linear",
    }
    matrix = asymmetric(3)
    content = text(
        "ki,kivel,db,hiba",
        *((20 * j, 20 * i, value, 0.5) for (i, j), value in np.ndenumerate(matrix)),
    )
    data = read(
        content, "contacts", columns={"participant": "kivel", "contact": "ki", "value": "db"}
    )
    assert data.parameters["mixing"]["values"] == matrix.tolist()


COUNTS = "kor,vizsgált,igen,nem,arány (%)\n2,40,10,30,25\n7,50,30,20,60\n12,20,18,2,90\n"


@pytest.mark.parametrize(
    "named",
    [
        {"positive": "igen", "tested": "vizsgált"},
        {"positive": "igen", "negative": "nem"},
        {"prevalence": "arány (%)", "tested": "vizsgált"},
    ],
)
def test_a_survey_s_counts(named):
    found = survey(COUNTS, columns={"age": "kor", **named})
    assert (found.positive.tolist(), found.tested.tolist()) == ([10, 30, 18], [40, 50, 20])
    assert "'vizsgált' as tested" in found.notes[0] or "'nem' as negative" in found.notes[0]


def test_a_survey_s_people():
    content = text(
        "életkor months,a,b,c", *((12 * (1 + n % 2), n % 2, int(n < 3), 1.5 * n) for n in range(12))
    )
    found = survey(content, columns={"age": "1", "result": "b"})
    assert (found.ages.tolist(), found.positive.tolist()) == ([1, 2], [2, 1])
    assert survey(content, columns={"age": "1", "titre": "c"}, cutoff=15).positive.sum() == 2


@pytest.mark.parametrize(
    ("named", "reason"),
    [
        ({}, "The file has: kor, vizsgált.*--column ROLE=HEADING, with the roles age, positive"),
        ({"positiv": "igen"}, "role of a column.*positive"),
        ({"age": "év"}, "no table has the columns 'év'"),
        ({"age": "kor", "tested": "kor"}, "two roles"),
        ({"age": "kor", "tested": "igen", "positive": "nem"}, "line 2: the results add up"),
    ],
)
def test_wrong_names_are_refused(named, reason):
    with pytest.raises(InputError, match=reason):
        survey(COUNTS, columns=named)

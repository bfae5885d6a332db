"""Tables with two plausible readings are asked about, and those with one are read."""

import itertools
import re

import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.builtin.countries import MORTALITY_AGES, YEARS, country
from epilexis.data.importers.life_scale import is_human
from epilexis.data.lifetable import Hazard
from epilexis.data.reader.choosing import Undecided
from epilexis.data.reader.places import countries
from tests.data.samples import (
    ABRIDGED,
    ASFR,
    FERTILE,
    FULL,
    TFR,
    Life,
    asymmetric,
    columns,
    read,
    text,
)

WIDE, RATES = Life(ABRIDGED[:19]), np.array(ASFR)
GROUPS = [f"{age}-{age + 4}" for age in FERTILE]


def expectancy(content, *words):
    return read(content, "mortality", *words).summary["life_expectancy"]


def answered(content, answers):
    """The life expectancy, with only those answers given that are asked for."""
    words = []
    while True:
        try:
            return expectancy(content, *words), words
        except Undecided as question:
            (answer,) = (each for each in answers if f'"{each}" gives' in str(question))
            words.append(answer)


def test_every_built_in_life_table_counts_as_human():
    for code, year in itertools.product(countries(), YEARS):
        rates = country(code, year=year).parameters["mortality"]["values"]
        assert is_human(Hazard(MORTALITY_AGES, np.array(rates)), 100), (code, year)


@pytest.mark.parametrize("heading", ["own", "value"])
@pytest.mark.parametrize("measure", ["mx", "qx"])
def test_no_scale_or_measure_is_guessed_wrongly(measure, heading):
    levels = (0.25, 0.4, 0.6, 1, 1.6, 2.5) if FULL else (0.4, 2.5)
    layouts = [(ABRIDGED[:19], None), (ABRIDGED[:20], -1), (ABRIDGED[:17], -1)]
    layouts += [(range(101), None), (range(91), -1), (range(0, 91, 10), -1)] * FULL
    for level, (starts, end), scale in itertools.product(levels, layouts, (1, 100, 1e3, 1e4, 1e5)):
        life = Life(starts, level)
        rows = columns(life.labels(), getattr(life, measure))[:end]
        right = expectancy(text(f"age,{measure}", *rows))
        scaled = ((age, scale * value) for age, value in rows)
        content = text(f"age,{measure if heading == 'own' else heading}", *scaled)
        per = f"per {scale:,.0f}" if scale > 1 else "per person"
        found, _ = answered(content, [f"measure={measure}", f"scale={per}"])
        # Single years may be read by either measure, as they then hardly differ.
        assert found == pytest.approx(right, abs=0.5), (level, len(starts), end, scale)


@pytest.mark.parametrize(
    ("heading", "scale"),
    [
        ('"deaths per 10,000"', 1e4),
        ("Death rate per ten thousand", 1e4),
        ("Sterberate je 10.000", 1e4),
        ("Taux de mortalité pour dix mille", 1e4),
        ("Tasa de mortalidad por cien mil", 1e5),
        ("mx (x 10^5)", 1e5),
        ("1000 mx", 1e3),
        ("DeathRatePer100k", 1e5),
        ("deaths per million", 1e6),
        ("mx (%)", 100),
        ("mx (%)", 1),  # as a spreadsheet stores a percentage
    ],
)
def test_a_heading_states_the_scale(heading, scale):
    content = text(f"age,{heading}", *columns(WIDE.labels(), scale * WIDE.mx))
    found, asked = answered(content, ["scale=per person"])
    assert (found, bool(asked)) == (pytest.approx(WIDE.e0, abs=0.15), scale == 1)


def test_a_sign_in_the_cells_and_in_the_heading_divides_once():
    content = text("age,qx (%)", *columns(WIDE.labels(), [f"{q:.4%}" for q in WIDE.qx]))
    assert expectancy(content) == pytest.approx(WIDE.e0, abs=0.15)


def test_a_question_shows_what_each_reading_gives_unless_another_column_settles_it():
    life = Life(ABRIDGED[:13])
    rows = columns(life.labels(), 1e4 * life.mx, life.ex)[:-1]
    content = text("age,mx", *(row[:2] for row in rows))
    with pytest.raises(Undecided, match="scale of the death rates") as raised:
        expectancy(content)
    offered = re.findall(r'"(scale=.*)" gives a life expectancy of (\S+)', str(raised.value))
    assert len(offered) > 1
    for answer, years in offered:
        assert f"{expectancy(content, answer):.1f}" == years
    right = expectancy(content, "scale=per 10,000")
    assert expectancy(content, "per 10000") == expectancy(content, "10000") == right
    assert expectancy(text("age,mx,ex", *((*row[:2], right) for row in rows))) == right
    with pytest.raises(InputError):
        expectancy(content, "scale=per 10")


def test_a_short_life_is_read_as_it_stands():
    assert expectancy(text("age,mx", *columns(range(12), 0.25))) == pytest.approx(4)


@pytest.mark.parametrize(
    ("children", "scale", "asks"),
    [(2, 1e3, False), (6.5, 1e3, False), (2, 1e4, False), (2.5, 100, True), (1.1, 1e4, True)],
)
def test_the_scale_of_birth_rates(children, scale, asks):
    content = text("age,rate", *columns(GROUPS, scale * RATES * children / TFR))
    if asks:
        with pytest.raises(Undecided, match=f"gives {children} children per woman"):
            read(content, "fertility")
    found = read(content, "fertility", *[f"scale=per {scale:,.0f}"] * asks)
    assert found.summary["total_fertility"] == pytest.approx(children)


@pytest.mark.parametrize(
    ("shift", "answer"), [(5, "upper edges"), (4, "last years"), (2, "middles")]
)
def test_bare_ages_of_mothers_that_start_late_are_a_question(shift, answer):
    content = text("age,rate", *columns(np.add(FERTILE, shift), RATES))
    with pytest.raises(Undecided, match=f'{answer}" gives groups from ages 15, 20'):
        read(content, "fertility")
    assert read(content, "fertility", answer).parameters["fertility"]["ages"][1:-1] == FERTILE


EDGES, C = list(range(0, 80, 10)), asymmetric(8)
ENDS = [edge + 10 for edge in EDGES]


def square(labels):
    return text(["", *labels], *([label, *row] for label, row in zip(labels, C, strict=True)))


def long(labels):
    pairs = itertools.product(enumerate(labels), repeat=2)
    return text("participant,contact,mean", *((a, b, C[i, j]) for (i, a), (j, b) in pairs))


@pytest.mark.parametrize("layout", [square, long])
@pytest.mark.parametrize(
    ("labels", "answer"),
    [
        (ENDS, "upper edges"),
        ([f"X{end}" for end in ENDS], "upper edges"),
        ([f"{end} years" for end in ENDS], "upper edges"),
        ([*ENDS[:-1], "80+"], "upper edges"),
        ([end - 1 for end in ENDS], "last years"),
        ([end - 5 for end in ENDS], "middles"),
        ([f"<{end}" for end in ENDS], ""),
        ([f"under {end}" for end in ENDS], ""),
        ([f"up to {end}" for end in ENDS], ""),
        ([f"≤{end - 1}" for end in ENDS], ""),
        ([f"<={end}" for end in ENDS], ""),
        ([*(f"<{end}" for end in ENDS[:-1]), "70+"], ""),
        ([*(f"<={end - 1}" for end in ENDS[:-1]), ">69"], ""),
        ([*ENDS[:-1], "70+"], ""),
        ([f"{edge}+" for edge in EDGES], ""),
        ([f"{edge}-" for edge in EDGES], ""),
    ],
    ids=lambda value: str(value[-1]) if isinstance(value, list) else value,
)
def test_bands_named_by_one_edge(layout, labels, answer):
    if answer:
        with pytest.raises(Undecided, match=f'(?s)--ages.*{answer}" gives groups from ages 0, 10'):
            read(layout(labels), "contacts")
    for data in (
        read(layout(labels), "contacts", *[answer] * bool(answer)),
        read(layout(labels), "contacts", ages=EDGES),
    ):
        assert data.parameters["mixing"]["ages"] == EDGES
        assert data.parameters["mixing"]["values"] == C.tolist()


def test_labels_that_give_no_bands_can_be_replaced():
    content = square([f"0-{end}" for end in ENDS])
    with pytest.raises(InputError, match="--ages"):
        read(content, "contacts")
    assert read(content, "contacts", ages=EDGES).parameters["mixing"]["values"] == C.tolist()


def test_a_total_answers_each_list_that_no_other_word_does():
    levels = itertools.product(("North", "Total"), ("Male", "Total"))
    lives = {pair: Life(ABRIDGED, 1 + at / 4) for at, pair in enumerate(levels)}
    rows = (row for pair, life in lives.items() for row in columns(*pair, ABRIDGED, life.mx))
    content = text("region,sex,age,mx", *rows)
    for pair, life in lives.items():
        assert expectancy(content, *pair) == pytest.approx(life.e0, abs=0.2)


def test_a_table_without_a_label_is_offered_by_a_name():
    content = text("age,mx,male mx,female mx", *columns(WIDE.labels(), WIDE.mx, *[2 * WIDE.mx] * 2))
    with pytest.raises(Undecided, match=r"sex: \(blank\), male, female"):
        expectancy(content)
    assert expectancy(content, "sex=(blank)") == pytest.approx(WIDE.e0, abs=0.15)

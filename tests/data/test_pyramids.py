"""Population pyramids, in the layouts that people have."""

import numpy as np
import pytest

import epilexis
from epilexis import InputError
from epilexis.data.dataset import apply_with_notes
from epilexis.data.edits.changes import basic_number
from epilexis.data.reader.choosing import Undecided

AGES = ["0-4", "5-14", "15-39", "40-64", "65+"]
MALES = np.array([2_100_000, 3_700_000, 6_200_000, 3_000_000, 500_000])
FEMALES = np.array([2_000_000, 3_600_000, 6_300_000, 3_300_000, 800_000])
BOTH = MALES + FEMALES


def down(heading, *columns):
    return [heading, *(",".join(map(str, row)) for row in zip(AGES, *columns, strict=True))]


def across(label, values):
    return ",".join([label, *(f"{value // 1000:,}".replace(",", " ") for value in values)])


@pytest.fixture
def read(tmp_path):
    def reading(lines, **arguments):
        (tmp_path / "table.csv").write_text("\n".join(lines))
        return epilexis.import_data(tmp_path / "table.csv", "population", **arguments)

    return reading


def by_group(data):
    ages, values = (np.array(data.pyramid[key]) for key in ("ages", "values"))
    return np.add.reduceat(values[:-1] * np.diff(ages), range(len(AGES)))


LAYOUTS = {
    "plain": (down("age,population", BOTH), {}),
    "a column for each sex": (down("Age,M,F", MALES, FEMALES), {}),
    "census": (
        [*down("Age group,Male,Female,Total", MALES, FEMALES, BOTH), "Total,1.55e7,1.6e7,3.15e7"],
        {},
    ),
    "beside a percentage": (down("age,population,%", BOTH, (100 * BOTH / BOTH.sum()).round(1)), {}),
    "named sexes": (down("age,Male population,Female population", MALES, FEMALES), {}),
    "millions": (down("age,Population (millions)", BOTH / 1e6), {}),
    "shares": (down("age,percent", 100 * BOTH / BOTH.sum()), {"total": BOTH.sum()}),
    "UN workbook": (
        [
            '"Total population by five-year age group, both sexes combined (thousands)"',
            f"Country,Year,{','.join(AGES)}",
            across("Ghana,2019", BOTH - 100_000),
            across("Ghana,2020", BOTH),
            across("Togo,2020", BOTH // 4),
        ],
        {"select": ["GHA", 2020]},
    ),
    "UN database": (
        ["LocID,Location,Time,AgeGrp,AgeGrpStart,PopMale,PopFemale,PopTotal"]
        + [
            f"288,Ghana,{year},{age},{age.split('-')[0].strip('+')},{m:.3f},{f:.3f},{m + f:.3f}"
            for year, size in ((2020, 1000), (2021, 990))
            for age, m, f in zip(AGES, MALES / size, FEMALES / size, strict=True)
        ],
        {"select": [2020, "thousands"]},
    ),
    "a row for each sex and age": (
        ["sex,age,value"]
        + [
            f"{sex},{age},{count}"
            for sex, counts in (("Female", FEMALES), ("Male", MALES))
            for age, count in zip(AGES, counts, strict=True)
        ],
        {},
    ),
    "named by the user": (
        down("kor,ferfi,no,arany", MALES, FEMALES, MALES / FEMALES),
        {"columns": {"age": "kor", "males": "ferfi", "females": "no"}},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    lines, arguments = LAYOUTS[layout]
    data = read(lines, **arguments)
    assert by_group(data) == pytest.approx(BOTH, rel=1e-6)
    assert data.summary["population"] == pytest.approx(BOTH.sum())
    assert data.summary["median_age"] == pytest.approx(15 + 25 * (15.75 - 11.4) / 12.5)


def test_small_numbers_may_be_thousands(read):
    lines = down("age,population", BOTH // 1000)
    with pytest.raises(Undecided, match=r"thousands\" gives 31,500,000 people"):
        read(lines)
    assert by_group(read(lines, select="people")) == pytest.approx(BOTH / 1000)
    assert by_group(read(down("age,persons", BOTH // 1000))) == pytest.approx(BOTH / 1000)


def test_one_sex_alone_is_asked_about(read):
    with pytest.raises(Undecided, match="females alone"):
        read(down("age,women", FEMALES))
    assert by_group(read(down("age,women", FEMALES), select="doubled")) == pytest.approx(
        2 * FEMALES
    )
    chosen = read(down("age,men,women", MALES, FEMALES), select="female")
    assert by_group(chosen) == pytest.approx(FEMALES)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (down("age,value", BOTH / BOTH.sum()), "shares of a population"),
        (down("age,m,f", 100 * MALES / MALES.sum(), 100 * FEMALES / FEMALES.sum()), "shares"),
        (["age,population", "15-39,9000000", "40+,8000000"], "must start at age 0"),
        (["age,population", "0-4,9000000", "10-14,8000000", "15+,1"], "leave a gap"),
        (["age,population", "0-4,9000000", "5-9,", "10+,8000000"], "no value at age 5"),
    ],
)
def test_faults_are_named(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(lines)


@pytest.mark.parametrize("name", ["measles", "hiv_like", "infection_age_endemic", "sirs"])
def test_a_run_starts_from_the_pyramid(read, name):
    base = epilexis.preset(name).replace(horizon=0.1)
    scenario, notes = apply_with_notes(read(down("age,population", BOTH)), base, keep_r0=True)
    course = epilexis.simulate(scenario, [0], ages=[0, 5, 15, 40, 65])
    assert sum(course.by_age[each][0] for each in course.totals) == pytest.approx(BOTH, rel=5e-3)
    assert basic_number(scenario) == pytest.approx(basic_number(base), rel=1e-4)
    assert ("820,000 a year" in notes[0]) == (name != "hiv_like")

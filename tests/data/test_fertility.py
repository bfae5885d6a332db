import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import ASFR, FERTILE, TFR, columns, read, source, text

RATES = np.array(ASFR)
GROUPS = [f"{age}-{age + 4}" for age in FERTILE]
PERCENT = 100 * RATES / RATES.sum()
YEARLY = np.repeat(RATES, 5)
TOTALS = text(
    "code,country,2010-2015,2015-2020,last.observed", "1,Chad,6,5,2023", f"2,Peru,3,{TFR},2023"
)
SHARES = text(
    "country,age,2010-2015,2015-2020",
    *columns("Chad", GROUPS, PERCENT[::-1], PERCENT[::-1]),
    *columns("Peru", GROUPS, PERCENT[::-1], PERCENT),
)

LAYOUTS = {
    "ages inside the headings": (
        text(["Name", *(f"ASFR{a}_{a + 4}" for a in FERTILE)], ["Peru", *1e3 * RATES]),
        [],
    ),
    "ages inside the indicators": (
        text(
            "Indicator,2019 [YR2019],2020 [YR2020]",
            "Crude birth rate,20.5,20.1",
            *columns([f"Fertility rate: ages {g}" for g in GROUPS], 2e3 * RATES, 1e3 * RATES),
        ),
        ["2020"],
    ),
    "parts of a total": (text("age,value", ["Total", TFR], *columns(GROUPS, 5 * RATES)), []),
    "a column that was added up": (
        text("age,rate", *columns(GROUPS, RATES), ["Total", TFR / 5]),
        [],
    ),
    "per 100 women": (text("age,births per 100 women", *columns(GROUPS, 100 * RATES)), []),
    "an uncertain figure in brackets": (
        text("age,rate", *columns(GROUPS, [*1e3 * RATES[:-1], "(1)"])),
        [],
    ),
    "women in thousands": (
        text("age,births,female population (000s)", *columns(GROUPS, 2e4 * RATES, 20)),
        [],
    ),
    "daughters": (text("x,mx", *columns(FERTILE, RATES / 2.05)), ["daughters"]),
    "CamelCase": (text("MotherAge,NumBirths,NumWomen", *columns(GROUPS, 2e4 * RATES, 20000)), []),
    "per woman": (text("age,asfr", *columns(GROUPS, RATES)), []),
    "per 1,000, unsaid": (text(*columns(FERTILE, 1e3 * RATES)), []),
    "midpoints": (text("age,rate", *columns(np.add(FERTILE, 2.5), RATES)), []),
    "open ends": (
        text(
            "Age of mother,Rate",
            "All ages,55",
            *columns(["Under 20", *GROUPS[1:-1], "45 and over"], 1e3 * RATES),
        ),
        [],
    ),
    "births and women": (text("age,births,women", *columns(GROUPS, 2e4 * RATES, 20000)), []),
    "shares with their total": (text("age,percent", *columns(GROUPS, PERCENT), ["TFR", TFR]), []),
    "rates beside shares and births": (
        text(
            "Location,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births",
            *columns("Peru", 2019, GROUPS, FERTILE, 5, 1e3 * RATES, PERCENT, 77 * RATES),
        ),
        ["Peru"],
    ),
    "HFD": (
        text(
            "Utopia, Period fertility rates by calendar year and age",
            "Last modified: 01/02/2023",
            "Year   Age   ASFR",
            *(
                f"{year}   {a}   {r * (year - 1999):.5f}"
                for year in (2000, 2001)
                for a, r in columns(["12-", *range(13, 55), "55+"], [0, 0, 0, *YEARLY, *[0] * 6])
            ),
        ),
        ["2000"],
    ),
    "single years among groups and a total": (
        text(
            "age,geo,TIME_PERIOD,OBS_VALUE",
            *columns(
                ["TOTAL", *(f"Y{a}" for a in range(15, 50)), *(f"Y{g}" for g in GROUPS)],
                "SE",
                2020,
                [TFR, *YEARLY, *RATES],
            ),
        ),
        ["Sweden"],
    ),
    "across, under titles, with a row number": (
        text(
            ",,United Nations,,",
            ',,"© 2022, by the Population Division",,',
            ',,,,"Fertility rates (births per 1,000 women)"',
            ["Index", "Country", "Code", "Year", *GROUPS],
            [2021, "Chad", 148, 2020, *2e3 * RATES],
            [2022, "Chad", 148, 2021, *3e3 * RATES],
            [2023, "Peru", 604, 2020, *4e3 * RATES],
            [2024, "Peru", 604, 2021, *1e3 * RATES],
        ).encode("cp1252"),
        ["2021", "Peru"],
    ),
    "across, one row, with a total": (
        text(["year", *GROUPS, "TFR"], [2019, *1e3 * RATES, TFR]),
        [],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_births_per_person(layout):
    content, words = LAYOUTS[layout]
    data = read(content, "fertility", *words)
    curve = data.parameters["fertility"]
    at = np.searchsorted(curve["ages"], [5, *np.add(FERTILE, 2.5), 70], "right") - 1
    assert data.summary["total_fertility"] == pytest.approx(TFR)
    assert np.array(curve["values"])[at] == pytest.approx([0, *RATES / 2.05, 0], rel=1e-5)
    assert any("one sex" in note for note in data.notes)


def test_shares_are_never_read_as_rates():
    with pytest.raises(InputError, match="shares of total fertility"):
        read(SHARES, "fertility", "Peru", "2015-2020")


@pytest.mark.parametrize("total", [TFR, source(TOTALS)])
def test_shares_take_a_total_or_a_file_of_totals(total):
    data = read(SHARES, "fertility", "Peru", "2017", total=total)
    assert data.parameters["fertility"]["values"][1:-1] == pytest.approx(RATES / 2.05, rel=1e-5)


def test_a_file_of_totals_must_hold_the_same_country():
    with pytest.raises(InputError, match="nothing in the file matches 'Peru'"):
        read(SHARES, "fertility", "Peru", "2017", total=source(TOTALS.replace("Peru", "Mali")))


def test_totals_alone_give_the_total():
    assert read(TOTALS, "fertility", "Chad", "2015-2020").summary == {"total_fertility": 5}


@pytest.mark.parametrize("gap", ["", "..", "NA"])
@pytest.mark.parametrize("labels", [1, 2, 4])
@pytest.mark.parametrize("empty", [{0}, {0, 1}, {1, 2}, {3}])
def test_countries_without_values_leave_the_others_readable(empty, labels, gap):
    names = ["Angola", "Chad", "Peru", "Not classified"]
    rows = [
        [
            *[name, name[:3].upper(), "Fertility rate", "TFR.X"][:labels],
            *[gap if at in empty else 2.5 + at] * 6,
        ]
        for at, name in enumerate(names)
    ]
    headings = ["Country Name", "Country Code", "Indicator Name", "Indicator Code"][:labels]
    content = text("Data Source,Made up,", "", [*headings, *range(2000, 2006)], *rows)
    for at in set(range(4)) - empty:
        assert read(content, "fertility", names[at], "2003").summary["total_fertility"] == 2.5 + at
    with pytest.raises(InputError, match=r"no total fertility under '2003'|nothing in the file"):
        read(content, "fertility", names[min(empty)], "2003")


def test_a_year_without_a_value_leaves_the_others_readable():
    rows = "Chad,TCD,2018,", "Chad,TCD,2019,6.1", "Peru,PER,2018,", "Peru,PER,2019,2.2"
    content = text("Entity,Code,Year,TotalFertilityRate", *rows)
    assert read(content, "fertility", "Peru", "2019").summary["total_fertility"] == 2.2


def test_values_that_add_up_to_one_are_a_question():
    content = text(*columns(GROUPS, PERCENT / 100))
    with pytest.raises(Undecided, match="rates, shares"):
        read(content, "fertility")
    assert read(content, "fertility", "rates").summary["total_fertility"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (text("age,births", *columns(GROUPS, 2e4 * RATES)), "number of women"),
        (text("age,rate", "15-19,", *columns(GROUPS, RATES)[1:]), "no value at age 15"),
        (text("x,mx", *columns(FERTILE, RATES)), "only her daughters"),
        (text("age,rate", *columns(GROUPS, 3 * RATES), ["Total", 0.6 * TFR]), "not be yearly"),
        (text("Indicator,2019", "Crude death rate,7.1"), "is not total fertility"),
        (text("age,value", *columns(GROUPS, 1e5 * RATES)), "scale of the birth rates"),
        (text("age,value", *columns(GROUPS, 1e7 * RATES)), "no total fertility"),
        (text("age,mx", *columns(range(100), np.geomspace(1e-4, 0.4, 100))), "not a table of"),
    ],
)
def test_other_numbers_are_refused(content, reason):
    with pytest.raises(InputError, match=reason):
        read(content, "fertility")


def test_any_curve_is_age_and_value():
    curve = read("age,k\n30,0.5\n0,1\n10,2\n", "susceptibility").parameters["susceptibility"]
    assert curve == {"ages": [0, 10, 30], "values": [1, 2, 0.5], "interpolation": "linear"}
    curve = read("<1,0\n1-4,2\n5+,0\n", "vaccination").parameters["vaccination"]
    assert curve == {"ages": [0, 1, 5], "values": [0, 2, 0], "interpolation": "step"}

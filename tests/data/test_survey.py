import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import columns, survey, text, workbook

AGES = np.array([2.5, 7.5, 12.5, 17.5, 22.5])
GROUPS = ["0-4", "5-9", "10-14", "15-19", "20+"]
POS, TOT = np.array([2, 5, 9, 12, 19]), np.array([10, 12, 14, 16, 20])
NEG = TOT - POS
PEOPLE = [(age, int(n < pos)) for age, pos, tot in columns(AGES, POS, TOT) for n in range(tot)]


def people(yes, no):
    return [(age, yes if result else no) for age, result in PEOPLE]


def numbered(rows):
    return [(number, *row) for number, row in enumerate(rows, 1)]


LAYOUTS = {
    "fractions": (
        text(
            "Age,Seropositive n/N (%)",
            *columns(GROUPS, [f"{p}/{t} (50)" for p, t in columns(POS, TOT)]),
        ),
        [],
    ),
    "n and N": (text("age,N,n", *columns(AGES, TOT, POS)), []),
    "x and n": (text("age,x,n", *columns(AGES, POS, TOT)), []),
    "signs": (text("age,IgG-,IgG+", *columns(AGES, NEG, POS)), []),
    "R's table": (text('"","FALSE","TRUE"', *columns(GROUPS, NEG, POS)), []),
    "share negative": (text("age,tested,% seronegative", *columns(AGES, TOT, 100 * NEG / TOT)), []),
    "prevalence with its interval": (
        text(
            "age,N,Prevalence % (95% CI)",
            *columns(AGES, TOT, [f"{share:.1f} (1.5 to 99.5)" for share in 100 * POS / TOT]),
        ),
        [],
    ),
    "No. (%)": (
        text("Age,No. examined,No. (%) positive", *columns(AGES, TOT, [f"{p} (50)" for p in POS])),
        [],
    ),
    "two rows of headings": (
        text(
            "Age,Total,Positive,,Negative,", ",N,n,%,n,%", *columns(GROUPS, TOT, POS, 50, NEG, 50)
        ),
        [],
    ),
    "two bounds without names": (
        text("age1,age2,pos,n", *columns(range(0, 25, 5), range(5, 30, 5), POS, TOT)),
        [],
    ),
    "subtotals": (
        text("age,pos,n", *columns(GROUPS, POS, TOT), "<15,16,36", "15+,31,36", "0+,47,72"),
        [],
    ),
    "people, 1 for negative": (text("age,seronegative", *people(0, 1)), []),
    "people, with a running number": (text("n,age,positive", *numbered(PEOPLE)), []),
    "people, with a household's size": (
        text("age,result,household size", *((*row, 3) for row in PEOPLE)),
        [],
    ),
    "people, vaccinated or not": (
        text("age,measles,vaccination status", *((*row, 1) for row in PEOPLE)),
        [],
    ),
    "people, with ages and their groups": (
        text("age group,age,result", *(("<15" if a < 15 else "15+", a, r) for a, r in PEOPLE)),
        [],
    ),
    "people, with a key in the heading": (text('age,"Result (1=pos, 0=neg)"', *PEOPLE), []),
    "people, with a month": (
        text("age,result,month tested", *((*row, "03/2020") for row in PEOPLE)),
        [],
    ),
    "people, added up": (text("id,age,result", *numbered(PEOPLE), "Total,1025,47"), []),
    "positive and total": (text("Age\tPos\tTot", *columns(AGES, POS, TOT), separator="\t"), []),
    "positive and negative": (
        text("Id Age\tPos\tNeg", *columns(range(1, 6), AGES, POS, NEG), separator="  "),
        [],
    ),
    "negative and total": (text("age,n,seronegative", *columns(AGES, TOT, NEG)), []),
    "no heading": (text(*columns(AGES, POS, TOT)), []),
    "groups and a total row": (
        text(
            "Age group,No. tested,No. positive,% positive",
            *columns(GROUPS, TOT, POS, 100 * POS / TOT),
            "Total,72,47,65.3",
        ),
        [],
    ),
    "counts with their percentages": (
        text(
            "Age,Tested,Positive n (%)",
            *columns(GROUPS, TOT, [f"{p} ({100 * p / t:.1f}%)" for p, t in columns(POS, TOT)]),
        ),
        [],
    ),
    "two bounds": (
        text(
            "survey_year,n_sample,n_seropositive,age_min,age_max",
            *columns(2015, TOT, POS, range(0, 25, 5), range(4, 25, 5)),
        ),
        [],
    ),
    "prevalence": (
        text(
            "age,N,seroprevalence (%),lower,upper",
            *columns(AGES, TOT, (100 * POS / TOT).round(1), 1.5, 99.5),
        ),
        [],
    ),
    "equivocal results": (
        text("age,pos,equivocal,neg,total", *columns(AGES, POS, 2, NEG, TOT + 2)),
        [],
    ),
    "months": (text("age_months,pos,n", *columns(12 * AGES, POS, TOT)), []),
    "across": (text(["age", *GROUPS], ["positive", *POS], ["tested", *TOT]), []),
    "sexes pooled": (
        text("age,tot,pos,gender", *columns(AGES, TOT - 2, POS - 1, 1), *columns(AGES, 2, 1, 2)),
        [],
    ),
    "one sex": (
        text("age,tot,pos,sex", *columns(AGES, TOT, POS, "F"), *columns(AGES, 3, 1, "M")),
        ["female"],
    ),
    "one country": (
        text("country,age,pos,n", *columns("be", AGES, POS, TOT), *columns("fi", AGES, 1, 3)),
        ["Belgium"],
    ),
    "one year": (
        text("year,age,pos,n", *columns(1990, AGES, 1, 3), *columns(2000, AGES, POS, TOT)),
        ["2000"],
    ),
    "one infection": (
        text("age,mumps_pos,mumps_n,rubella_pos,rubella_n", *columns(AGES, 1, 3, POS, TOT)),
        ["rubella"],
    ),
    "infections under a heading": (
        workbook(
            Sera=[
                [None, "Mumps", None, "Rubella"],
                ["Age", "Pos", "Neg", "Pos", "Neg"],
                *columns(AGES, 1, 3, POS, NEG),
            ]
        ),
        ["rubella"],
    ),
    "a test's own name": (text("AGE,SEX,PPD,N", *columns(AGES, 0, POS, TOT)), []),
    "people": (text("age,seropositive", *PEOPLE, "30,NA", "NA,1"), []),
    "people, with blanks among them": (
        text(
            "age,result", *people("pos", "neg")[:30], "NA,pos", "NA,NA", *people("pos", "neg")[30:]
        ),
        [],
    ),
    "people, no heading": (text(*PEOPLE), []),
    "people in words": (text("age,IgG", *people("Positive", "neg"), "30,Equivocal"), []),
    "people, true or false": (
        text(
            "id,male,age,measles",
            *((n, n % 2, *row) for n, row in enumerate(people("TRUE", "FALSE"))),
        ),
        [],
    ),
    "people in groups": (
        text("agegroup,result", *((GROUPS[int(a // 5)], r) for a, r in people("+", "-"))),
        [],
    ),
    "people with two results": (
        text(
            "ID sex age parvouml parvores VZVres",
            *((f"A{n}", 1 + n % 2, a, 3.5 * n, n % 2, r) for n, (a, r) in enumerate(PEOPLE)),
            separator=" ",
        ),
        ["vzv"],
    ),
    "results with counts": (
        text("age,status,count", *columns(AGES, "positive", POS), *columns(AGES, "negative", NEG)),
        [],
    ),
    "decimal commas": (
        text("age;pos;n", *columns(AGES, POS, TOT), separator=";").replace(".", ","),
        [],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_same_counts(layout):
    content, words = LAYOUTS[layout]
    found = survey(content, *words)
    assert np.array([found.ages, found.positive, found.tested]).tolist() == [
        [*AGES],
        [*POS],
        [*TOT],
    ]


@pytest.mark.parametrize(
    ("layout", "listed"),
    [
        ("one country", "all, be, fi"),
        ("one year", "all, 1990, 2000"),
        ("one infection", "mumps, rubella"),
        ("people with two results", "parvores, VZVres"),
    ],
)
def test_separate_surveys_are_not_pooled_unasked(layout, listed):
    with pytest.raises(Undecided, match=listed):
        survey(LAYOUTS[layout][0])


def test_a_total_of_both_sexes_is_not_counted_twice():
    rows = [
        *columns("male", AGES, 1, 2),
        *columns("female", AGES, POS - 1, TOT - 2),
        *columns("total", AGES, POS, TOT),
    ]
    with pytest.raises(Undecided, match="female, male, total"):
        survey(text("sex,age,pos,n", *rows))
    assert survey(text("sex,age,pos,n", *rows), "both").tested.sum() == TOT.sum()


def test_people_who_are_left_out_are_counted():
    notes = " ".join(survey(text("age,result", *PEOPLE, "30,NA", "0,1", "0,0")).notes)
    assert "clear result were left out: 1" in notes
    assert "time to infect, were left out: 2" in notes


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (text("age,pos,n", *columns(AGES, TOT, POS)), "line 2: the results add up to more"),
        (text("age,pos,n", *columns(AGES, POS, TOT), "30,,4"), "line 7: '' under 'pos'"),
        (text("age,pos,n", *columns(AGES, POS, TOT), "30,1.5,4"), "not a number of people"),
        (text("age,pos,n", *columns(AGES, POS, TOT), "NA,1,4"), "line 7: 'NA' under 'age'"),
        (text("age,result", *PEOPLE, "30,9"), "'9' under 'result' is not a result"),
        (text("age,PP,PN,NP,NN", *columns(AGES, POS, NEG, POS, NEG)), "The file has: age, PP"),
        (text("age,vaccinated,titre", *((*row, 12.5) for row in PEOPLE)), "titres need a cut-off"),
        (text("age,prevalence", *columns(AGES, POS / TOT)), "a survey needs"),
        (text("age,pos", *columns(AGES, POS)), "a survey needs"),
    ],
)
def test_a_faulty_survey_is_refused(content, reason):
    with pytest.raises(InputError, match=reason):
        survey(content)


def test_counts_are_whole_so_a_point_in_them_marks_thousands():
    assert survey("age;pos;n\n5;1.200;2.400\n9;1.500;2.000\n").tested.tolist() == [2400, 2000]
    assert survey("age;pos;n\n5;1.000;2.000\n9;3.000;4.000\n").tested.tolist() == [2, 4]

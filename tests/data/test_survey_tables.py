"""Surveys as papers and laboratories write them: counts with percentages, totals and titres."""

import itertools

import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import columns, survey, text

AGES = np.array([2.5, 7.5, 12.5, 17.5, 22.5])
GROUPS = ["0-4", "5-9", "10-14", "15-19", "20-24"]
POS, TOT = np.array([0, 15, 29, 32, 119]), np.array([41, 52, 64, 47, 130])
PERCENT = 100 * POS / TOT
ROWS = columns(AGES, POS, TOT)


def assert_counts(found):
    assert np.array([found.ages, found.positive, found.tested]).T.tolist() == [*map(list, ROWS)]


def written(form, positive=POS):
    cells = columns(positive, 100 * positive / TOT, TOT, 100 * positive / positive.sum())
    return [form.format(n=n, p=p, N=total, of_all=of_all) for n, p, total, of_all in cells]


@pytest.mark.parametrize(
    "heading",
    [
        "No. positive (%)",
        "Positive (%)",
        "Seropositive, n (%)",
        "n (%)",
        "Seroprevalence",
        "IgG+ (%)",
        "Measles (%)",
        "Positifs (%)",
        "Seropositivos, n (%)",
        "Anzahl positiv (Prozent)",
        "阳性数 (%)",
    ],
)
def test_a_count_beside_its_percentage(heading):
    forms = ["{n} ({p:.1f})", "{n}({p:.0f}%)", "{n} [{p:.2f}]", "{n} ({p:.1f}; 1.5-99.5)"]
    forms += ["{n} ({p:.1f}) [1-99]", "{p:.1f} ({n})", "{p:.1f}% (n={n})", "{p:.1f} ({n}/{N})"]
    for form in forms:
        rows = columns(GROUPS, TOT, written(form))
        assert_counts(survey(text(["Age", "No. tested", heading], *rows, separator="\t")))


def with_shares(counts):
    return [f"{count} ({100 * count / counts.sum():.1f})" for count in counts]


PAIRS = written("{n} ({p:.1f})")
TABLES = {
    "decimal commas": text(
        "Alter;Getestet;Positiv (%)", *columns(GROUPS, TOT, PAIRS), separator=";"
    ).replace(".", ","),
    "a plain zero": text("Age,N,Positive (%)", *columns(GROUPS, TOT, [0, *PAIRS[1:]])),
    "copied from a page": text(
        "Age (years) No. tested No. positive (%)", *columns(GROUPS, TOT, PAIRS), separator=" "
    ),
    "those tested, with their share": text(
        "Age,Tested (%),Positive (%)", *columns(GROUPS, with_shares(TOT), PAIRS)
    ),
    "negatives": text(
        "Age,N,Negative (%)", *columns(GROUPS, TOT, written("{n} ({p:.1f})", TOT - POS))
    ),
    "both results": text(
        "Age,Positive (%),Negative (%)",
        *columns(GROUPS, PAIRS, written("{n} ({p:.1f})", TOT - POS)),
    ),
    "shares of all positives": text(
        "Age,N,No. positive (%)", *columns(GROUPS, TOT, with_shares(POS))
    ),
    "women beside them": text(
        "Age,N,Female n (%),Positive n (%)",
        *columns(GROUPS, TOT, written("{n} ({p:.1f})", TOT // 2), PAIRS),
    ),
    "under a spanning heading": text(
        "Age,Tested,Seroprevalence", ",N,n (%)", *columns(GROUPS, TOT, PAIRS)
    ),
    "a share with those tested": text(
        "Age,% positive (N)", *columns(GROUPS, written("{p:.1f} ({N})"))
    ),
    "a share with its error": text(
        "Age,N,Prevalence % (SE)", *columns(GROUPS, TOT, written("{p:.1f} (2.5)"))
    ),
    "a share with its interval": text(
        "Age,N,% positive (95% CI)", *columns(GROUPS, TOT, written("{p:.1f} (1-99)"))
    ),
    "a share without its count": text("Age,N,No. positive (%)", *columns(GROUPS, TOT, PERCENT)),
    "serofoi": text(
        "survey,total,counts,age_min,age_max,tsur,country,test,age_mean_f,"
        "sample_size,birth_year,prev_obs,prev_obs_lower,prev_obs_upper",
        *columns(
            "A",
            TOT,
            POS,
            range(0, 25, 5),
            range(4, 25, 5),
            2019,
            "COL",
            "ELISA",
            range(2, 25, 5),
            TOT.sum(),
            range(2017, 1996, -5),
            (POS / TOT).round(2),
            0.01,
            0.99,
        ),
    ),
    "the whole sample first": text("age,sample_size,n,pos", *columns(AGES, TOT.sum(), TOT, POS)),
    "the whole sample, and counts": text(
        "age,sample_size,total,counts", *columns(AGES, TOT.sum(), TOT, POS)
    ),
    "total and count": text("age,total,count", *columns(AGES, TOT, POS)),
    "more sampled than tested": text(
        "age,sampled,tested,positive", *columns(AGES, TOT + 3, TOT, POS)
    ),
    "cases beside positives": text("age,cases,tested,positive", *columns(AGES, POS // 2, TOT, POS)),
    "a count with its proportion": text(
        "Age,N,Positive (proportion)",
        *columns(GROUPS, TOT, [f"{n} ({n / N:.2f})" for _, n, N in ROWS]),
    ),
    "a count with those tested": text(
        "Age,Positive (tested)", *columns(GROUPS, written("{n} ({N})"))
    ),
    "the whole sample, added up": text(
        "age,total,counts,sample_size,prev_obs",
        *columns(AGES, TOT, POS, 334, ["NA", *(POS / TOT)[1:]]),
        "Total,334,195,1670,2.3",
    ),
    "shares, added up": text("age,n,prevalence (%)", *columns(AGES, TOT, PERCENT), "62.5,334,58.4"),
    "CamelCase": text("AgeGroup,NTested,NPositive", *columns(GROUPS, TOT, POS)),
    "Spanish": text("Edad,Analizados,Positivos", *columns(GROUPS, TOT, POS)),
    "Russian": text("Возраст,Обследовано,Положительные", *columns(GROUPS, TOT, POS)),
    "upper edges": text("age,pos,n", *columns([f"<{a}" for a in range(5, 30, 5)], POS, TOT)),
}
OTHERS = (
    "% female,Male (%),response rate,proportion urban,% of total,pct_hiv,Anteil Frauen,"
    "HIV prevalence,n female,population,vaccinated (%),weight"
)
for other in OTHERS.split(","):
    TABLES[f"{other} last"] = text(
        f"age,positive,tested,{other}", *columns(AGES, POS, TOT, AGES + 20.5)
    )
    TABLES[f"{other} first"] = text(f"age,{other},n,pos", *columns(AGES, AGES + 20, TOT, POS))
for other in "% female", "response rate", "pct_rural", "literacy (%)":
    TABLES[f"{other} and prevalence"] = text(
        f"age,{other},n,% positive", *columns(AGES, AGES + 20, TOT, PERCENT)
    )

SUMS = POS.sum(), TOT.sum()
SITES = [("A", *row) for row in ROWS]
for label, age in itertools.product(
    ("Total", "All sites", "Gesamt", "合計", ""), (62.5, 12.5, 14.1, "")
):
    TABLES[f"{label} {age} below"] = text("site,age,pos,n", *SITES, (label, age, *SUMS))
    TABLES[f"{label} {age} above"] = text(
        "age,pos,n,site", (age, *SUMS, label), *((*r, "A") for r in ROWS)
    )
TABLES |= {
    "a sum with no label": text("age,pos,n", *ROWS, (62.5, *SUMS)),
    "a sum and a mean": text("site,age,pos,n", *SITES, ("Sum", 62.5, *SUMS), "Mean,12.5,39,66.8"),
    "a total under row numbers": text(
        "id,age,pos,n", *columns(range(1, 6), AGES, POS, TOT), ("TOTAL", 62.5, *SUMS)
    ),
    "a total above a note": text(
        "site,age,pos,n", *SITES, ("Total", 62.5, *SUMS), "Source: made up"
    ),
    "subtotals": text(
        "site,age,pos,n",
        *SITES[:2],
        "Subtotal,10,15,93",
        *SITES[2:],
        "Subtotal,52.5,180,241",
        ("Grand total", 62.5, *SUMS),
    ),
    "a total of fractions": text(
        "site,age,Positive n/N", *columns("A", AGES, written("{n}/{N}")), "Total,62.5,195/334"
    ),
    "everyone in every row": text("sex,age,pos,n", *columns("Total", AGES, POS, TOT)),
}


@pytest.mark.parametrize("table", TABLES)
def test_a_table_gives_the_same_counts(table):
    assert_counts(survey(TABLES[table]))


QUESTIONS = {
    "% positive (n)=tested": text("Age,% positive (n)", *columns(GROUPS, written("{p:.1f} ({N})"))),
    "total row=leave out": text("site,age,pos,n", *SITES, "Total,62.5,200,340"),
    "Positive (%)=counts": text(
        "Age,N,Positive (%)", *columns(GROUPS, TOT, [f"{n} (9.5)" for n in np.minimum(POS, 100)])
    ),
    "scale=fractions": text("age,n,% positive", *columns(AGES, TOT, (POS / TOT).round(3))),
    "counts=cumulative": text(
        "age,pos,n", *columns([f"<{a}" for a in range(5, 30, 5)], POS.cumsum(), TOT.cumsum())
    ),
}


@pytest.mark.parametrize("answer", QUESTIONS)
def test_a_table_with_two_readings_is_asked_about(answer):
    with pytest.raises(Undecided) as raised:
        survey(QUESTIONS[answer])
    assert f'--select "{answer}" gives' in str(raised.value)
    found = survey(QUESTIONS[answer], answer)
    assert (found.tested.tolist(), found.positive[:4].tolist()) == ([*TOT], [*POS[:4]])


def test_an_age_group_that_happens_to_equal_the_others_can_be_kept():
    content = text("age,pos,n", *ROWS, (40, *SUMS))
    with pytest.raises(Undecided, match="may be their total"):
        survey(content)
    assert survey(content, "keep").tested.sum() == 2 * TOT.sum()


def test_two_columns_for_one_role_are_offered_by_their_headings():
    content = text("age,participants,sera,pos", *columns(AGES, TOT + 3, TOT, POS))
    with pytest.raises(Undecided, match="result: participants, sera"):
        survey(content)
    assert_counts(survey(content, "sera"))


def test_the_number_beside_a_percentage_may_be_those_positive():
    rows = columns(GROUPS, written("{p:.1f} ({n})"))
    assert survey(
        text("Age,% positive (n)", *rows[1:]), "% positive (n)=positive"
    ).tested.tolist() == [*TOT[1:]]
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        survey(text("Age,% positive (n)", *rows), "% positive (n)=positive")


def test_an_unknown_count_and_an_unknown_percentage_are_a_choice():
    with pytest.raises(Undecided, match="result: employed, PPD"):
        survey(text("age,tested,PPD,% employed", *columns(AGES, TOT, POS, 50.5)))


def test_a_percentage_of_something_else_is_no_survey():
    with pytest.raises(InputError, match="a survey needs"):
        survey(text("age,tested,% female", *columns(AGES, TOT, 50.5)))


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("everyone", ["Total", "All", "Both sexes"])
def test_each_word_answers_the_question_that_it_fits(everyone, order):
    def rows(place, sex, positive, tested):
        return [(*(place, sex)[order], *row) for row in columns(AGES, positive, tested)]

    sexes = (
        ("Males", POS // 2, TOT // 2),
        ("Females", POS - POS // 2, TOT - TOT // 2),
        (everyone, POS, TOT),
    )
    table = [row for place in ("Ghana", "Peru") for sex in sexes for row in rows(place, *sex)]
    content = text([*("country", "sex")[order], "age", "pos", "n"], *table)
    for words in itertools.permutations(["Ghana", everyone]):
        assert_counts(survey(content, *words))
    assert survey(content, "all", everyone).tested.sum() == 2 * TOT.sum()
    with pytest.raises(Undecided, match="country: all, Ghana, Peru"):
        survey(content, everyone)


PEOPLE = [(age, n < pos) for age, pos, tot in ROWS for n in range(tot)]


def test_a_group_called_b_is_not_both_sexes():
    rows = ((age, int(result), "AB"[at % 2]) for at, (age, result) in enumerate(PEOPLE))
    assert_counts(survey(text("age,result,blood group", *rows)))


def titres(high, low):
    return [(a, (high if result else low)[at % 2]) for at, (a, result) in enumerate(PEOPLE)]


@pytest.mark.parametrize(
    ("heading", "high", "low", "cutoff"),
    [
        ("IgG (IU/mL)", [10, 250.5], [9.99, 0], 10),
        ("titre", ["1:40", ">1:1280"], ["<1:10", "1:20"], 40),
        ("HI titer", ["1/40", "1/80"], ["1/10", "neg"], 40),
        ("Titer", [40, "≥80"], ["<40", 20], 40),
        ("log OD", [-0.5, 0.3], [-0.51, -2], -0.5),
        ("rubella", ['"1,280"', 640], [100, 320], 500),
    ],
)
def test_titres_are_positive_from_the_cut_off(heading, high, low, cutoff):
    rows = ((at, *row, at % 2 + 1) for at, row in enumerate([*titres(high, low), (30, "NA")], 1))
    content = text(f"id,age,{heading},sex", *rows)
    assert_counts(survey(content, cutoff=cutoff))
    with pytest.raises(InputError, match="--cutoff"):
        survey(content)


def test_titres_beside_results_and_in_a_table_of_counts():
    both = text(
        "age,mumps IgG,rubella IgG,result", *((a, 5.5, t, 1) for a, t in titres([30, 12], [1, 2]))
    )
    with pytest.raises(Undecided, match="mumps IgG, rubella IgG"):
        survey(both, cutoff=10)
    assert_counts(survey(both, "rubella", cutoff=10))
    counted = text("age,titre,n", *columns(AGES, 80, POS), *columns(AGES, "<10", TOT - POS))
    assert_counts(survey(counted, cutoff=10))


@pytest.mark.parametrize(
    ("low", "cutoff", "reason"),
    [
        ("<20", 10, "line 2: '<20' under 'titre' may lie on either side"),
        ("haemolysed", 10, "not a titre"),
        (1, np.nan, "finite"),
    ],
)
def test_a_titre_that_cannot_be_placed_is_refused(low, cutoff, reason):
    with pytest.raises(InputError, match=reason):
        survey(text("age,titre", *titres([40, 80], [low, 5])), cutoff=cutoff)

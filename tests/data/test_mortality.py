import gzip

import numpy as np
import pytest

from epilexis import InputError
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import ABRIDGED, Life, columns, read, text, workbook

YEARLY, WIDE, TO_85 = Life(), Life(ABRIDGED), Life(ABRIDGED[:19])
MEN, OTHER = Life(level=1.5), Life(ABRIDGED, 2.0)
AGES = YEARLY.starts


def eurostat_ages(life):
    return ["Y_LT1", *life.labels("Y{}-{}", "Y{}", "Y_GE{}")[1:]]


def eurostat_rows():
    for place, life in ("DE", YEARLY), ("FR", MEN):
        for measure, values in ("DEATHRATE", life.mx), ("LIFEXP", life.ex), ("PYLIVED", life.Lx):
            for age, value in sorted(zip(eurostat_ages(life), values, strict=True)):
                yield place, measure, age, value


def long_wpp():
    yield (
        "LocID,Notes,ISO3_code,Location,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,"
        "mx,qx,px,lx,Lx,ex"
    )
    for code, iso, name, life in (562, "NER", "Niger", OTHER), (566, "NGA", "Nigeria", WIDE):
        for year in 2018, 2019:
            for number, sex in enumerate(["Male", "Female", "Total"], 1):
                life_ = life if (year, sex) == (2019, "Total") else Life(ABRIDGED, 1.2 + number / 9)
                spans = np.append(np.diff(ABRIDGED), -1)
                yield from columns(
                    code,
                    "",
                    iso,
                    name,
                    year,
                    year + 0.5,
                    number,
                    sex,
                    life.labels(),
                    ABRIDGED,
                    spans,
                    life_.mx,
                    life_.qx,
                    1 - life_.qx,
                    life_.lx,
                    life_.Lx,
                    life_.ex,
                )


LAYOUTS = {
    "no heading": (text(*columns(AGES, YEARLY.mx)), [], YEARLY),
    "age and value": (text("age,value", *columns(AGES, YEARLY.mx)), [], YEARLY),
    "qx": (text("x,qx", *columns(AGES, YEARLY.qx)), [], YEARLY),
    "qx, unnamed but closed": (text(*columns(AGES, YEARLY.qx)), [], YEARLY),
    "px": (text("age,px", *columns(AGES, 1 - YEARLY.qx)), [], YEARLY),
    "lx in whole people": (text("age,lx", *columns(AGES, YEARLY.lx.round())), [], YEARLY),
    "lx, unnamed": (text(*columns(AGES, YEARLY.lx / 1e5)), [], YEARLY),
    "capitals": (text("AGE,LX,LX", *columns(AGES, YEARLY.Lx, YEARLY.lx)), [], YEARLY),
    "abridged qx to 85+": (text("age,nqx", *columns(TO_85.labels(), TO_85.qx)), [], TO_85),
    "abridged lx": (text("age,l(x)", *columns(ABRIDGED, WIDE.lx)), [], WIDE),
    "deaths and exposure": (
        text("Age,Deaths,Exposure", *columns(AGES, YEARLY.dx, YEARLY.Lx)),
        [],
        YEARLY,
    ),
    "Dx and Ex": (text("x,Dx,Ex", *columns(AGES, YEARLY.dx, YEARLY.Lx)), [], YEARLY),
    "deaths and population, with a total and unknown ages": (
        text(
            "Age group,Population,Deaths",
            *columns(WIDE.labels(), WIDE.Lx, WIDE.dx),
            "Not stated,0,3",
            "All ages,7500000,100003",
        ),
        [],
        WIDE,
    ),
    "per 1,000": (text('age,"deaths per 1,000"', *columns(AGES, 1e3 * YEARLY.mx)), [], YEARLY),
    "per 100,000, unsaid": (
        text("age,death rate", *columns(WIDE.labels(), 1e5 * WIDE.mx)),
        [],
        WIDE,
    ),
    "midpoints": (text("age,mx", *columns(AGES + 0.5, YEARLY.mx)), [], YEARLY),
    "across": (text(["age", *WIDE.labels()], ["mx", *WIDE.mx], ["lx", *WIDE.lx]), [], WIDE),
    "across, plain numbers": (text(AGES, YEARLY.mx), [], YEARLY),
    "across, by country": (
        text(
            "Death rates",
            ["country", "year", *ABRIDGED],
            ["Chad", 2019, *OTHER.mx],
            ["Peru", 2019, *WIDE.mx],
        ),
        ["peru"],
        WIDE,
    ),
    "labels that a spreadsheet took for dates": (
        text("age,mx", *columns(["0", "01-Apr", "05-Sep", "Oct-14", *WIDE.labels()[4:]], WIDE.mx)),
        [],
        WIDE,
    ),
    "R's row names": (
        text("age mx", *columns(AGES + 1, AGES, YEARLY.mx), separator=" "),
        [],
        YEARLY,
    ),
    "an index column": (text('"","age","mx"', *columns(AGES + 1, AGES, YEARLY.mx)), [], YEARLY),
    "NumPy's heading": (
        text("# age qx", *columns(AGES, YEARLY.qx * 0.9999), separator=" "),
        [],
        YEARLY,
    ),
    "Markdown": (
        text("| age | mx |", "|---|---|", *(f"| {a} | {m} |" for a, m in columns(AGES, YEARLY.mx))),
        [],
        YEARLY,
    ),
    "aligned, with spaces in names": (
        text(
            "Country          Age group        Death rate",
            *(
                f"United Kingdom   {a:<15}  {m:.6f}"
                for a, m in columns(WIDE.labels("{} to {} years", last="{} and over"), WIDE.mx)
            ),
        ),
        ["UK"],
        WIDE,
    ),
    "HMD rates by sex": (
        text(
            "Utopia, Death rates (period 1x1), \tLast modified: 02 Feb 2023;  Methods: v6 (2017)",
            "",
            "  Year   Age   Female   Male   Total",
            *(
                f"  {y}  {a:>5}  {f:.6f}  {m:.6f}  {t:.6f}"
                for y in (2000, 2001)
                for a, f, m, t in columns(
                    YEARLY.labels()[:-1], YEARLY.mx[:-1], MEN.mx[:-1], YEARLY.mx[:-1]
                )
            ),
            "  2001  105+  .  .  .",
        ),
        ["2001", "male"],
        MEN,
    ),
    "Eurostat SDMX": (
        text(
            "DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            *(
                [
                    "ESTAT:DEMO_MLIFETABLE(1.0)",
                    "01/01/25 23:00:00",
                    "A",
                    m,
                    "T",
                    a,
                    p,
                    2022,
                    v,
                    "p" if v > 0.1 else "",
                ]
                for p, m, a, v in eurostat_rows()
            ),
        ),
        ["France", "2022", "both"],
        MEN,
    ),
    "Eurostat TSV": (
        text(
            "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2022 ",
            *(f"A,{m},T,{a},{p}\t: \t{v:.6f} p" for p, m, a, v in eurostat_rows()),
        ),
        ["DE", "2022"],
        YEARLY,
    ),
    "WPP, long": (text(*long_wpp()), ["Nigeria", "2019", "both sexes"], WIDE),
    "WPP, long, a name inside another": (text(*long_wpp()), ["Niger", "2019", "total"], OTHER),
    "indicators stacked under two heading rows": (
        text(
            ",,2019,2019,2015,2015",
            "Indicator,Age Group,Male,Female,Male,Female",
            *columns(
                "nMx - age-specific death rate",
                WIDE.labels("{}-{}  years"),
                OTHER.mx,
                OTHER.mx,
                OTHER.mx,
                WIDE.mx,
            ),
            *columns(
                "nLx - person-years lived between ages x and x+n",
                WIDE.labels("{}-{}  years"),
                *[OTHER.Lx] * 4,
            ),
        ),
        ["female", "2015"],
        WIDE,
    ),
    "actuarial columns": (
        text(
            "Life table at 2.3 percent interest",
            "Females",
            ",,,o,,..",
            "Year,x,q(x),e(x),M(x),a(x)",
            *columns(2017, AGES, YEARLY.qx, YEARLY.ex, 0.4 * YEARLY.lx, YEARLY.ex / 2),
        ),
        ["female"],
        YEARLY,
    ),
    "descriptions over symbols, and ranges that touch": (
        workbook(
            Table=[
                ["Table 1. Life table for the total population: 2019"],
                [
                    "Age (years)",
                    "Probability of dying between ages x and x + 1",
                    "Number surviving to age x",
                    "Person-years lived between ages x and x + 1",
                    "Expectation of life at age x",
                ],
                [None, "qx", "lx", "Lx", "ex"],
                *columns(
                    [*(f"{a}–{a + 1}" for a in AGES[:-1]), "105 and over"],
                    YEARLY.qx,
                    YEARLY.lx,
                    YEARLY.Lx,
                    YEARLY.ex,
                ),
                ["SOURCE: Vital statistics, 2019."],
            ]
        ),
        [],
        YEARLY,
    ),
    "sexes side by side, each with its ages": (
        workbook(
            Notes=[["Version", 2]],
            Data=[
                ["Males", None, None, None, "Females"],
                ["age", "mx", "qx", None, "age", "mx", "qx"],
                *columns(AGES, MEN.mx, MEN.qx, "", AGES, YEARLY.mx, YEARLY.qx),
            ],
        ),
        ["female"],
        YEARLY,
    ),
    "sexes centred over their columns": (
        text(
            ",,Males,,,Females,",
            "age,mx,qx,lx,mx,qx,lx",
            *columns(AGES, MEN.mx, MEN.qx, MEN.lx, YEARLY.mx, YEARLY.qx, YEARLY.lx),
        ),
        ["female", "mx"],
        YEARLY,
    ),
    "sexes in the headings": (
        text(
            "age,qx_male,qx_female,lx_male,lx_female",
            *columns(AGES, MEN.qx, YEARLY.qx, MEN.lx, YEARLY.lx),
        ),
        ["m"],
        MEN,
    ),
    "sections": (
        text("age,mx", "Males", *columns(AGES, MEN.mx), "", "Females", *columns(AGES, YEARLY.mx)),
        ["females"],
        YEARLY,
    ),
    "tables below each other": (
        text("Men", "age,qx", *columns(AGES, MEN.qx), "Women", "age,qx", *columns(AGES, YEARLY.qx)),
        ["male"],
        MEN,
    ),
    "a name given once": (
        text(
            "country,age,mx",
            *columns(["Chad", *[""] * 21], ABRIDGED, OTHER.mx),
            *columns(["Peru", *[""] * 21], ABRIDGED, WIDE.mx),
        ),
        ["Peru"],
        WIDE,
    ),
    "an unquoted comma in a name": (
        text(
            "country,age,mx",
            *columns("Chad", ABRIDGED, OTHER.mx),
            *columns("Korea, Republic of", ABRIDGED, WIDE.mx),
        ),
        ["KOR"],
        WIDE,
    ),
    "numbered regions": (
        text("zone,age,mx", *columns(1, AGES, MEN.mx), *columns(2, AGES, YEARLY.mx)),
        ["zone=2"],
        YEARLY,
    ),
    "deaths and exposure on two sheets": (
        workbook(
            Deaths=[["age", 2019, 2020], *columns(AGES, YEARLY.dx, MEN.dx)],
            Exposures=[["age", 2019, 2020], *columns(AGES, YEARLY.Lx, MEN.Lx)],
        ),
        ["2020"],
        MEN,
    ),
    "German": (
        text(
            "Sterbetafel 2020/2022",
            "Alter;Sterbewahrscheinlichkeit;Überlebende",
            *(
                f"{a} Jahre;{q:.8f};{n:_.0f}".replace(".", ",").replace("_", ".")
                for a, q, n in columns(AGES, YEARLY.qx, YEARLY.lx)
            ),
        ).encode("cp1252"),
        ["lx"],
        YEARLY,
    ),
    "French, per 100 000": (
        text(
            "Âge;Quotient de mortalité pour 100 000",
            *(
                f"{a} ans;{1e5 * q:_.0f}".replace("_", "\u202f")
                for a, q in columns(AGES, YEARLY.qx)
            ),
        ),
        [],
        YEARLY,
    ),
    "a numbered footnote": (
        text("age,mx", *columns(AGES, YEARLY.mx), "1,Provisional figures only"),
        [],
        YEARLY,
    ),
    "headings such as Year1, and sexes by number": (
        text(
            "Year1,Year2,Sex,Age,m(x)",
            *columns(1989, 1999, 1, AGES, MEN.mx),
            *columns(1989, 1999, 2, AGES, YEARLY.mx),
        ),
        ["Sex=2"],
        YEARLY,
    ),
    "R's names for periods": (
        text("age,X2010.2015,X2015.2020", *columns(ABRIDGED, OTHER.mx, WIDE.mx)),
        ["2015-20", "mx"],
        WIDE,
    ),
    "sexes by one letter": (
        text("age,mxM,mxF,mxB", *columns(AGES, MEN.mx, YEARLY.mx, MEN.mx)),
        ["female"],
        YEARLY,
    ),
    "a database's value, its rounded copy and its metadata": (
        text(
            "Source,Indicator,Age,Numeric,Value,Low,Decimals",
            *columns(
                "Population survey",
                "nMx",
                ["&lt;1", *WIDE.labels("[{}-{}]", last="[{}+]")[1:]],
                WIDE.mx,
                WIDE.mx.round(2),
                WIDE.mx / 2,
                5,
            ),
        ),
        [],
        WIDE,
    ),
    "units under the symbols": (
        text("Age,lx,qx", ",no.,rate", *columns(AGES, YEARLY.lx, YEARLY.qx)),
        [],
        YEARLY,
    ),
    "ages in two languages": (
        text("Age,qx", *columns([f"{a} years / {a} ans" for a in AGES], YEARLY.qx)),
        [],
        YEARLY,
    ),
    "ages inside the headings": (
        text(
            ["Entity", *(f"Death rate - Age: {age}" for age in WIDE.labels())],
            ["Chad", *1e3 * OTHER.mx],
            ["Peru", *1e3 * WIDE.mx],
        ),
        ["Peru"],
        WIDE,
    ),
    "0-1 before 1-4": (text("age,mx", *columns(["0-1", *WIDE.labels()[1:]], WIDE.mx)), [], WIDE),
    "labels kept as text": (
        text("age,mx", *columns(WIDE.labels('="{}-{}"', last="'{}+"), WIDE.mx)),
        [],
        WIDE,
    ),
    "halves side by side": (
        text("age,qx,age,qx", *columns(AGES[:53], YEARLY.qx[:53], AGES[53:], YEARLY.qx[53:])),
        [],
        YEARLY,
    ),
    "copied from a printed page": (
        text(
            "Age (years) qx lx",
            *(
                f"{a}–{a + 1}{' .' * 9} {q:.6f} {n:,.0f}"
                for a, q, n in columns(AGES, YEARLY.qx, YEARLY.lx)
            ),
        ),
        [],
        YEARLY,
    ),
    "rates that stop at 84": (text("age,mx", *columns(AGES, YEARLY.mx)[:85]), [], YEARLY),
    "ragged at the oldest ages": (
        text("age,mx", *columns(AGES, [*YEARLY.mx[:102], 6.0, ".", 1.5, "."])),
        [],
        YEARLY,
    ),
    "survival from birth": (
        text("age,survival probability", *columns(AGES, YEARLY.lx / 1e5)),
        [],
        YEARLY,
    ),
    "survival through each age": (text("age,survival", *columns(AGES, 1 - YEARLY.qx)), [], YEARLY),
    "a population in thousands": (
        text("age,deaths,population (thousands)", *columns(AGES, YEARLY.dx, YEARLY.Lx / 1e3)),
        [],
        YEARLY,
    ),
    "Shift JIS": (
        text("年齢,qx", *columns([f"{a}歳" for a in AGES], YEARLY.qx)).encode("cp932"),
        [],
        YEARLY,
    ),
    "Windows-1251": (
        text("Возраст,mx", *columns(WIDE.labels("{}-{} лет"), WIDE.mx)).encode("cp1251"),
        [],
        WIDE,
    ),
    "an unreadable label beside a plain age": (
        text("x.int,x,mx", *columns([*WIDE.labels()[:-1], "the oldest"], ABRIDGED, WIDE.mx)),
        [],
        WIDE,
    ),
    "a row of means": (
        text("row,age,mx", *columns("data", ABRIDGED, WIDE.mx), "Mean,47.8,0.07"),
        [],
        WIDE,
    ),
    "gzip": (gzip.compress(text("age,mx", *columns(AGES, YEARLY.mx)).encode()), [], YEARLY),
}
for last in (
    '"[{},+)"',
    "[{},+)",
    "[{},Inf]",
    '"[{}, ∞)"',
    "[{},)",
    "[{}+)",
    "[{};+inf[",
    "{}-",
    "{}-ω",
):
    LAYOUTS[f"open as {last}"] = text("age,mx", *columns(WIDE.labels(last=last), WIDE.mx)), [], WIDE
for names in (
    "ProbOfDying,Survivors,LifeExpectancy",
    "PrDeath,NAlive,LE",
    "deathProb,numLives,lifeExp",
    "DEATHPROB,LIVES,LIFEEXP",
    "MortProb,NumberAlive,RemainingYears",
    "death_prob,n_alive,life_exp",
):
    LAYOUTS[names] = (
        text(f"ExactAge,{names}", *columns(AGES, YEARLY.qx, YEARLY.lx, YEARLY.ex)),
        [],
        YEARLY,
    )
for names in (
    "NumDeaths,MidYearPop",
    "nDeaths,PersonYears",
    "DeathCount,PopSize",
    "TotalDeaths,ExposureToRisk",
):
    LAYOUTS[names] = text(f"AgeGroup,{names}", *columns(WIDE.labels(), WIDE.dx, WIDE.Lx)), [], WIDE


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_true_life_expectancy(layout):
    content, words, life = LAYOUTS[layout]
    found = read(content, "mortality", *words).summary["life_expectancy"]
    assert found == pytest.approx(life.e0, abs=0.15 if len(life.starts) < 30 else 0.02)


def replaced(rows, at, row):
    return [*rows[:at], *row, *rows[at + 1 :]]


ROWS = columns(AGES, YEARLY.qx)
REFUSED = {
    "line 7: 'about 1' under 'qx' is not a number": text(
        "age,qx", *replaced(ROWS, 5, ["5,about 1"])
    ),
    "line 7: 'qx' has no value at age 5": text("age,qx", *replaced(ROWS, 5, ["5,"])),
    "line 7: 'five' under 'age' is not an age": text("age,qx", *replaced(ROWS, 5, ["five,0.1"])),
    "is negative": text("age,qx", *replaced(ROWS, 5, ["5,-0.1"])),
    "no row for age 5": text("age,qx", *replaced(ROWS, 5, [])),
    "no row for age 60": text("age,mx", *replaced(columns(AGES, YEARLY.mx), 60, [])),
    "line 2: 'qx' has no value at age 0": text("age,qx", *replaced(ROWS, 0, ["0,"])),
    "age 5 has two values": text("age,qx", *ROWS, "5,0.3"),
    "starts at age 20": text("age,qx", *ROWS[20:]),
    "leave a gap": text("age,mx", *replaced(columns(WIDE.labels(), WIDE.mx), 4, [])),
    "line 2 has 3 cells": text("age,qx", *(f"{a},{q:.5f}".replace(".", ",") for a, q in ROWS)),
    "line 7 has 2 cells": text(
        "age lx qx", *replaced(columns(AGES, YEARLY.lx, YEARLY.qx), 5, ["5 0.1"]), separator=" "
    ),
    "years lived, not survivors": text("age,Lx", *columns(AGES, YEARLY.Lx)),
    "need an exposure": text("age,deaths", *columns(AGES, YEARLY.dx)),
    "as the file says": text("age,mx,ex", *columns(AGES, MEN.mx, YEARLY.ex)),
    "counts or years": text("Deaths (period 1x1)", "Age,Total", *columns(AGES, YEARLY.dx)),
    "no ages were found": text("a,b", "0.5,0.25", "0.7,0.35"),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_faulty_table_is_refused_by_its_cause(reason):
    with pytest.raises(InputError, match=reason):
        read(REFUSED[reason], "mortality")


def test_ambiguity_lists_what_is_left_to_choose():
    with pytest.raises(Undecided) as raised:
        read(text(*long_wpp()), "mortality", "2019")
    assert str(raised.value).split("\n")[1:] == [
        "  Location: Niger, Nigeria",
        "  Sex: Male, Female, Total",
    ]


def test_rates_and_probabilities_are_not_guessed_between():
    content = text("age,2018,2019", *columns(AGES, MEN.qx, YEARLY.qx)[:-1])
    with pytest.raises(Undecided, match="mx, qx"):
        read(content, "mortality", "2019")
    found = read(content, "mortality", "2019", "qx").summary["life_expectancy"]
    assert found == pytest.approx(YEARLY.e0, abs=0.02)


@pytest.mark.parametrize("word", ["male", "2020", "Sudan", "Nigeria", "nonsense"])
def test_a_word_that_the_file_does_not_bear_out_is_refused(word):
    rows = columns("South Sudan", 2019, AGES, YEARLY.mx)
    with pytest.raises(InputError, match="nothing in the file matches"):
        read(
            text("Females, from the report of 2020", "country,year,age,mx", *rows),
            "mortality",
            word,
        )


def test_both_sexes_are_a_birth_cohort_of_each():
    content = text("age,male mx,female mx", *columns(AGES, MEN.mx, YEARLY.mx))
    found = read(content, "mortality", "both").summary["life_expectancy"]
    assert found == pytest.approx((1.05 * MEN.e0 + YEARLY.e0) / 2.05, abs=0.02)


def test_a_damaged_column_gives_way_to_the_next_and_says_so():
    rates = replaced(list(YEARLY.mx), 5, ["#REF!"])
    data = read(text("age,mx,qx", *columns(AGES, rates, YEARLY.qx)), "mortality")
    assert data.selected.get("column", "qx") == "qx"
    assert any("'mx' was passed over: line 7" in note for note in data.notes)

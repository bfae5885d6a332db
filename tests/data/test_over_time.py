"""Coverage by year and factors over time. The figures are made up; the layouts are the sources'."""

import json

import pytest

import epilexis
from epilexis import InputError
from epilexis.data.dataset import apply_with_notes
from epilexis.data.reader.choosing import Undecided
from tests.data.samples import workbook

INDICATOR = "Immunization, measles (% of children ages 12-23 months)"
PERCENT = {2018: 54, 2019: 57, 2020: 62, 2021: 60}
COVERAGE = {
    "times": [2017, 2018, 2019, 2020, 2021],
    "values": [0, 0.54, 0.57, 0.62, 0.6],
    "interpolation": "step",
}


def rows(form):
    return [
        form.format(year=year, value=value, share=value / 100) for year, value in PERCENT.items()
    ]


@pytest.fixture
def read(tmp_path):
    def reading(lines, kind="coverage", **arguments):
        path = tmp_path / "table"
        path.write_bytes(lines if isinstance(lines, bytes) else "\n".join(lines).encode())
        return epilexis.import_data(path, kind, **arguments)

    return reading


LAYOUTS = {
    "plain": (["year,coverage", *rows("{year},{value}")], {}),
    "shares": (["year,coverage", *rows("{year},{share}")], {}),
    "signs": (["Year;MCV1", *rows("{year};{value}%")], {}),
    "no headings": (rows("{year} {value}"), {}),
    "one row": (["Year,2018,2019,2020,2021", "MCV1,54,57,62,60"], {}),
    "WUENIC wide": (
        [
            "unicef_region,iso3,country,vaccine,2021,2020,2019,2018,2017",
            "WCAR,NER,Niger,MCV1,80,79,79,77,82",
            "WCAR,NGA,Nigeria,MCV1,60,62,57,54,",
            "WCAR,NGA,Nigeria,MCV2,36,38,9,,",
            "WCAR,TGO,Togo,MCV2,,,,,",
        ],
        {"select": ["Nigeria", "MCV1"]},
    ),
    "WUENIC workbook": (
        workbook(
            DTP3=[["iso3", "country", 2021, 2020], ["NGA", "Nigeria", 62, 62]],
            MCV1=[["iso3", "country", *PERCENT], ["NGA", "Nigeria", *PERCENT.values()]],
        ),
        {"select": "MCV1"},
    ),
    "WHO long": (
        [
            "GROUP,CODE,NAME,YEAR,ANTIGEN,ANTIGEN_DESCRIPTION,COVERAGE_CATEGORY,TARGET_NUMBER,"
            "DOSES,COVERAGE",
            *rows('COUNTRIES,NGA,Nigeria,{year},MCV1,"Measles, 1st dose",ADMIN,7000000,6000000,86'),
            *rows('COUNTRIES,NGA,Nigeria,{year},MCV1,"Measles, 1st dose",WUENIC,,,{value}'),
            *rows('COUNTRIES,NGA,Nigeria,{year},MCV2,"Measles, 2nd dose",WUENIC,,,9'),
        ],
        {"select": ["MCV1", "WUENIC"]},
    ),
    "World Bank": (
        [
            '"Data Source","World Development Indicators",',
            "",
            '"Country Name","Country Code","Indicator Name","2017","2018","2019","2020","2021",',
            f'"Aruba","ABW","{INDICATOR}","","","","","",',
            f'"Niger","NER","{INDICATOR}","1","2","3","4","5",',
            f'"Nigeria","NGA","{INDICATOR}","","54","57","62","60",',
        ],
        {"select": "NGA"},
    ),
    "Our World in Data": (
        [
            "Entity,Code,Year,MCV1 (% of one-year-olds immunized)",
            *rows("Niger,NER,{year},{share}"),
            *rows("Nigeria,NGA,{year},{value}"),
        ],
        {"select": "Nigeria"},
    ),
    "named by the user": (
        ["szulok,ev,oltott", *rows("9{value},{year},{value}")],
        {"columns": {"time": "ev", "value": "oltott"}},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_coverage(read, layout):
    lines, arguments = LAYOUTS[layout]
    assert read(lines, **arguments).coverage == COVERAGE


def test_questions_about_coverage(read):
    small = ["year,coverage (%)", *rows("{year},{share}")]
    with pytest.raises(Undecided, match=r"shares\" gives coverage up to 62%"):
        read(small)
    assert read(small, select="shares").coverage == COVERAGE
    assert read(small, select="percentages").summary["highest"] == pytest.approx(0.0062)

    high = ["year,coverage", "2018,96", "2019,104", "2020,90"]
    with pytest.raises(Undecided, match="line 3 has a coverage of 104%"):
        read(high)
    assert read(high, select="cap at 100%").coverage["values"] == [0, 0.96, 1, 0.9]
    left = read(high, select=["leave out", "the first value"]).coverage
    assert (left["times"], left["values"]) == ([2018, 2020], [0.96, 0.9])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["year,coverage", "2018,54", "2018,55", "2019,57"], "2018 has two values"),
        (["year,coverage", "2018,54", "2019,high", "2020,57"], "line 3: 'high'"),
        (["year,coverage", "2018,54", "2019,-3", "2020,57"], "line 3: '-3' .* is negative"),
        (["year,doses", "2018,540000", "2019,570000"], "above 100%"),
        (["year,coverage", "2018,54%", "2019,0.57"], "all alike"),
        (["age,coverage", "1,54", "2,57"], "no years or dates"),
    ],
)
def test_faults_are_named(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(lines)


DATES = "2021-01-01", "2021-03-15", "2021-07-02"


@pytest.mark.parametrize(
    ("heading", "values", "answer"),
    [
        ("factor", ["1", "0.3", "0.7"], None),
        ("contacts", ["100%", "30%", "70%"], None),
        ("contacts", ["100", "30", "70"], "percentages"),
        ("percent change from baseline", ["0", "-70", "-30"], None),
        ("reduction", ["0", "0.7", "0.3"], "reductions"),
        ("contacts", ["12", "3.6", "8.4"], "relative to the first"),
    ],
)
def test_what_a_factor_s_values_mean(read, heading, values, answer):
    lines = [f"date,{heading}", *map(",".join, zip(DATES, values, strict=True))]
    if answer:
        with pytest.raises(Undecided, match=f'{answer}" gives factors from 0.3 to 1'):
            read(lines, "factor")
    factor = read(lines, "factor", select=[answer] if answer else []).factor
    assert factor["values"] == pytest.approx([1, 0.3, 0.7])
    assert factor["times"] == pytest.approx([2021, 2021 + 73 / 365, 2021 + 182 / 365], abs=1e-6)


def test_day_and_month_are_not_guessed(read):
    lines = ["date,factor", "01/02/2021,1", "01/03/2021,0.5"]
    with pytest.raises(Undecided, match="its day or its month first"):
        read(lines, "factor")
    assert read(lines, "factor", select="month first").factor["times"][1] == pytest.approx(
        2021 + 2 / 365, abs=1e-6
    )


def test_a_factor_multiplies_its_parameter_and_replaces_only_its_like(read):
    data = read(["time,factor", "0,1", "1,0.5", "2.5,0.8"], "factor")
    seasonal = epilexis.preset("rsv_seasonal")
    (name, season), *_ = seasonal.to_dict()["timing"].items()
    twice = data.apply(data.apply(seasonal, to=name), to=name)
    assert data.factor["times"] == [0, 1, 2.5]
    shifted = {**data.factor, "times": [seasonal.start + time for time in (0, 1, 2.5)]}
    assert twice.to_dict()["timing"][name] == [season, shifted]
    with pytest.raises(InputError, match="Did you mean"):
        data.apply(seasonal, to="transmision")


def test_coverage_gives_so_many_doses(read):
    data = read(LAYOUTS["plain"][0])
    base = epilexis.preset("measles").with_parameters(mortality=0).replace(horizon=5)
    with pytest.raises(InputError, match="must give the age"):
        data.apply(base)
    scenario, notes = apply_with_notes(data, base, True, age=0.75)
    assert "starts in 2017" in notes[1]
    assert "rate of vaccination stays" in notes[-1]
    given = epilexis.simulate(scenario, [2022]).doses["vaccine"][0]
    assert given == pytest.approx(1000 * sum(PERCENT.values()), rel=2e-3)
    assert data.apply(scenario) == scenario

    two = data.apply(epilexis.preset("measles_two_doses"), age=1.5).to_dict()["doses"]
    assert [each["coverage"] for each in two] == [0.65, COVERAGE]


def test_the_command_line(command, tmp_path):
    (tmp_path / "mcv1.csv").write_text("\n".join(LAYOUTS["plain"][0]))
    (tmp_path / "deaths.csv").write_text("age,value\n0,0.03\n5,0.01")
    base = "--scenario", "preset:measles_two_doses", "--json"
    _, out, _ = command(
        "import", str(tmp_path / "mcv1.csv"), "--as", "coverage", "--age", "0.75", *base
    )
    assert json.loads(out)["scenario"]["doses"][0]["coverage"] == json.loads(out)["coverage"]
    _, out, _ = command("import", str(tmp_path / "deaths.csv"), "--as", "fatality", *base)
    assert json.loads(out)["scenario"]["parameters"]["fatality"]["values"] == [0.03, 0.01]

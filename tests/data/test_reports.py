"""Case reports as people save them."""

import io
import math
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

from epilexis.data.importers.reports import read_reports
from epilexis.data.reader.choosing import Chooser, Undecided
from epilexis.data.reader.sheets import Source
from solvers.errors import InputError

COUNTS = [5, 1994, 2016, 0]  # two of them look like years


def read(text, *select, counted=True, origin=2016.0, **columns):
    content = text if isinstance(text, bytes) else text.encode()
    return read_reports(Source("cases.csv", content), Chooser(select, columns), counted, origin)


def table(heading, times, counts=COUNTS, separator=","):
    return "\n".join([heading, *(f"{a}{separator}{b}" for a, b in zip(times, counts, strict=True))])


def days(reports):
    """Each span, in days from the start of 2016."""
    return (366 * (np.array([reports.start, reports.end]).T - 2016)).round(6).tolist()


def groups(reports):
    return sorted(set(zip(reports.youngest.tolist(), reports.oldest.tolist(), strict=True)))


DAYS = [date(2016, 1, 30) + timedelta(k) for k in range(4)]
MONDAYS = [date(2016, 1, 4) + timedelta(weeks=k) for k in range(4)]
WEEKS = [[3, 10], [10, 17], [17, 24], [24, 31]]
MONTHS = [[0, 31], [31, 60], [60, 91], [91, 121]]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y%m%d"),
        *("%d %b %Y", "%d-%b-%y", '"%B %d, %Y"', "%a %d %B %Y", "%Y-%m-%dT00:00:00Z", "%d%b%Y"),
    ],
)
def test_days_in_any_form(form, separator):
    text = table(f"date{separator}cases", [day.strftime(form) for day in DAYS], separator=separator)
    reports = read(text)
    assert days(reports) == [[29, 30], [30, 31], [31, 32], [32, 33]]
    assert reports.values.tolist() == COUNTS


@pytest.mark.parametrize(
    ("heading", "times", "spans"),
    [
        ("week", ["2016-W01", "2016-W02", "2016-W03", "2016-W04"], WEEKS),
        ("period", ["2016W1", "2016W2", "2016W3", "2016W4"], WEEKS),
        ("year_week", ["2016-01", "2016-02", "2016-03", "2016-04"], WEEKS),
        ("yearweek", [201601, 201602, 201603, 201604], WEEKS),
        ("year,week", ["2016,1", "2016,2", ",3", ",4"], WEEKS),
        ("Jahr,KW", ["2016,KW 1", "2016,KW 2", "2016,KW 3", "2016,KW 4"], WEEKS),
        ("date", MONDAYS, WEEKS),
        ("week ending", [day + timedelta(6) for day in MONDAYS], WEEKS),
        ("from,to", [f"{day},{day + timedelta(6)}" for day in MONDAYS], WEEKS),
        ("start,end", [f"{day},{day + timedelta(7)}" for day in MONDAYS], WEEKS),
        ("period", [f"{day} to {day + timedelta(6)}" for day in MONDAYS], WEEKS),
        ("period", [f"{day}/{day + timedelta(6)}" for day in MONDAYS], WEEKS),
        (
            "year,week,date",
            [f"2016,{k + 1},{d + timedelta(6)}" for k, d in enumerate(MONDAYS)],
            WEEKS,
        ),
        ("MMWR year,MMWR week", ["2016,1", "2016,2", "2016,3", "2016,4"], np.subtract(WEEKS, 1)),
        ("month", ["2016-01", "2016-02", "2016-03", "2016-04"], MONTHS),
        ("month", ["Jan 2016", "Feb 2016", "Mar 2016", "Apr 2016"], MONTHS),
        ("Monat", ["01.2016", "02.2016", "03.2016", "04.2016"], MONTHS),
        ("month", ["Jan-16", "Feb-16", "Mar-16", "Apr-16"], MONTHS),
        ("time", ["2016M01", "2016M02", "2016M03", "2016M04"], MONTHS),
        ("année,mois", ["2016,janvier", "2016,février", "2016,mars", "2016,avril"], MONTHS),
        ("year,month", ["2016,1", "2016,2", "2016,3", "2016,4"], MONTHS),
        ("date", ["2016-01-01", "2016-02-01", "2016-03-01", "2016-04-01"], MONTHS),
        ("date", ["2016-01-31", "2016-02-29", "2016-03-31", "2016-04-30"], MONTHS),
        ("quarter", [f"2016-Q{k}" for k in "1234"], [[0, 91], [91, 182], [182, 274], [274, 366]]),
        ("year,month,day", [f"2016,1,{k}" for k in "1234"], [[0, 1], [1, 2], [2, 3], [3, 4]]),
        ("date", [42370, 42371, 42372, 42373], [[0, 1], [1, 2], [2, 3], [3, 4]]),
        ("day", [0, 1, 2, 3], [[0, 1], [1, 2], [2, 3], [3, 4]]),
    ],
)
def test_spans_of_time(heading, times, spans):
    reports = read(table(f"{heading},cases", times))
    assert days(reports) == np.asarray(spans).tolist()
    assert reports.values.tolist() == COUNTS


@pytest.mark.parametrize(
    ("heading", "times", "edges"),
    [
        ("year", [2016, 2017, 2018, 2019], [2016, 2017, 2018, 2019, 2020]),
        ("year", [0, 1, 2, 3], [0, 1, 2, 3, 4]),
        ("years", ["2000-2004", "2005-2009", "2010-2014", "2015-2019"], range(2000, 2021, 5)),
        ("from,to", ["2016,2017", "2017,2018", "2018,2019", "2019,2020"], range(2016, 2021)),
        ("from,to", ["0,0.25", "0.25,0.5", "0.5,1", "1,2"], [0, 0.25, 0.5, 1, 2]),
        ("start", [2016, 2016.25, 2016.5, 2016.75], [2016, 2016.25, 2016.5, 2016.75, 2017]),
    ],
)
def test_years(heading, times, edges):
    reports = read(table(f"{heading},cases", times))
    assert [*reports.start, reports.end[-1]] == list(edges)
    assert reports.end[:-1].tolist() == reports.start[1:].tolist()


def test_a_week_belongs_to_its_iso_year():
    reports = read("week,cases\n2015-W53,4\n2016-W01,2")
    assert reports.start[0] == pytest.approx(2015 + 361 / 365, abs=1e-12)
    assert reports.end[0] == reports.start[1]


BY_AGE = {
    "down": "month,age group,cases\n2016-01,<1,1\n2016-01,1-4,20\n2016-01,5+,3\n"
    "2016-02,<1,4\n2016-02,1-4,5\n2016-02,5+,2000",
    "merged cells and totals": "Cases by month, 2016\n\n"
    "month,age,cases\n2016-01,0,1\n,1-4,20\n,5+,3\n"
    ",Total,24\n2016-02,0,4\n,1-4,5\n,5+,2000\n,unknown,7\nSource: made up",
    "across": "month,<1,1-4,5+,total\n2016-01,1,20,3,24\n2016-02,4,5,2000,2009\n"
    "Total,5,25,2003,2033",
    "in headings": "month,cases_0,cases_1_4,cases_5+\n2016-01,1,20,3\n2016-02,4,5,2000",
    "two rows of headings": ",Age group,,\nmonth,under 1,1 to 4,5 and over\n"
    "2016-01,1,20,3\n2016-02,4,5,2000",
    "dates across": "age,2016-01,2016-02\n<1,1,4\n1-4,20,5\n5+,3,2000",
    "months across": "year,age,Jan,Feb,Total\n2016,<1,1,4,5\n2016,1-4,20,5,25\n2016,5+,3,2000,2003",
    "two ends": "month,age_from,age_to,n\n2016-01,0,1,1\n2016-01,1,5,20\n2016-01,5,,3\n"
    "2016-02,0,1,4\n2016-02,1,5,5\n2016-02,5,,2000",
    "a subtotal": "month,<1,1-4,0-4,5+\n2016-01,1,20,21,3\n2016-02,4,5,9,2000",
    "newest first": "month;5+;1-4;<1\n2016-02;2.000;5;4\n2016-01;3;20;1",
    "sexes": "month,sex,<1,1-4,5+\n2016-01,F,1,10,1\n2016-01,M,0,10,2\n"
    "2016-02,F,2,1,1000\n2016-02,M,2,4,1000",
}


@pytest.mark.parametrize("layout", BY_AGE)
def test_age_groups_down_or_across(layout):
    reports = read(BY_AGE[layout])
    assert groups(reports) == [(0, 1), (1, 5), (5, math.inf)]
    assert reports.values.tolist() == [1, 20, 3, 4, 5, 2000]
    assert days(reports) == [MONTHS[0]] * 3 + [MONTHS[1]] * 3


def test_years_across():
    reports = read("age group,2016,2017\n0-4,1994,2001\n5+,7,3")
    assert reports.values.tolist() == [1994, 7, 2001, 3]
    assert reports.start.tolist() == [2016, 2016, 2017, 2017]


def test_a_workbook_keeps_its_dates_and_the_age_groups_that_it_took_for_dates():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["week starting", "age", "cases"])
    for monday, count in zip(MONDAYS, COUNTS, strict=True):
        book.active.append([monday, date(2024, 4, 1), count])
        book.active.append([monday, date(2024, 9, 5), 1])
    book.save(content)
    reports = read(content.getvalue())
    assert days(reports)[::2] == WEEKS and groups(reports) == [(1, 5), (5, 10)]


@pytest.mark.parametrize("gap", ["", "NA", "-", "<5"])
def test_a_gap_is_not_a_zero(gap):
    reports = read(table("week,cases", [f"2016-W0{k}" for k in "1245"], [gap, 7, gap, 0]))
    assert days(reports) == [[10, 17], [31, 38]] and reports.values.tolist() == [7, 0]
    assert any("left out" in note for note in reports.notes)


def test_a_sum_with_a_part_missing_is_a_gap():
    text = "year,region,cases\n2016,N,1\n2016,S,2\n2017,N,5\n2017,S,\n2018,N,1\n2018,S,1\n2019,N,4"
    assert read(text, "added").values.tolist() == [3, 2]
    assert read(text, "region=N").values.tolist() == [1, 5, 1, 4]


SATURDAYS = [day + timedelta(5) for day in MONDAYS]
QUESTIONS = [
    (table("date,cases", [f"0{k}/01/2016" for k in "1234"]), "dates=day first", [0, 1]),
    (table("date,cases", [f"0{k}/01/2016" for k in "1234"]), "dates=month first", [0, 31]),
    (table("date,cases", SATURDAYS), "each report=ending", [2, 9]),
    (table("date,cases", SATURDAYS), "each report=starting", [8, 15]),
    (table("time,cases", [2016.5, 2017, 2017.5, 2018]), "each report=ending", [0, 183]),
    (table("epiweek,cases", [201601, 201602, 201603, 201604]), "weeks=CDC", [2, 9]),
    ("season,cases\n2016/17,5\n2017/18,3", "season begins=January", [0, 366]),
    ("from,to,cases\n2016-01-01,2016-01-05,3", "last date=included", [0, 5]),
    (table("day,cases", [1, 2, 3, 4]), "start=day 0", [1, 2]),
    ("year,age,cases\n2016,0,1\n2016,5,2\n2016,15,1", "ages=where groups begin", [0, 366]),
    ("year,cases in hospital,deaths\n2016,4,1\n2017,3,2", "deaths", [0, 366]),
    ("year,region,cases\n2016,North,4\n2016,South,2", "South", [0, 366]),
]


@pytest.mark.parametrize(("text", "answer", "first"), QUESTIONS)
def test_two_readings_get_a_question(text, answer, first):
    with pytest.raises(Undecided):
        read(text)
    assert days(read(text, answer))[0] == first


def test_totals_that_may_be_cumulative_get_a_question():
    weeks, totals = [f"2016-W0{k}" for k in range(1, 7)], [2, 5, "", 14, 14, 20]
    with pytest.raises(Undecided, match=r"(?s)55 cases in all.*18 cases in all"):
        read(table("week,cases", weeks, totals))
    assert read(table("week,cases", weeks, totals), "new").values.tolist() == [2, 5, 14, 14, 20]
    for reports in (
        read(table("week,cases", weeks, totals), "cumulative"),
        read(table("week,cumulative cases", weeks, totals)),
    ):
        assert reports.values.tolist() == [3, 9, 0, 6]
        assert days(reports) == [[10, 17], [17, 31], [31, 38], [38, 45]]
    assert len(read(table("week,in bed", weeks, totals), counted=False)) == 5


def test_totals_that_start_again_each_year():
    quarters = [f"{year}-Q{k}" for year in (2016, 2017) for k in "1234"]
    text = table("quarter,cases", quarters, [3, 5, 9, 10, 1, 4, 4, 8])
    with pytest.raises(Undecided):
        read(text)
    assert read(text, "cumulative").values.tolist() == [3, 2, 4, 1, 1, 3, 0, 4]


def test_columns_can_be_named():
    text = "a,b,c,d\n2016,1,7,40\n2016,2,3,50"
    reports = read(text, year="a", week="b", cases="4")
    assert days(reports) == WEEKS[:2] and reports.values.tolist() == [40, 50]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,cases\n2016-01-01,1\n2016-02-30,2\n2016-01-03,2",
            "line 3: '2016-02-30'.* not a date",
        ),
        ("date,cases\n13/01/2016,1\n01/14/2016,2", "another order"),
        ("week,cases\n2014-W52,1\n2014-W53,2", "no week of that year"),
        ("date,cases\n2016-01-01,1\n2016-01-02,-2", "line 3.*negative"),
        ("date,cases\n2016-01-01,1\n2016-01-02,few\n2016-01-03,1", "line 3.*not a number"),
        ("date,cases\n2016-01-01,1\n2016-01-01,2", "line 3 repeats the date of line 2"),
        ("from,to,cases\n2016,2016.5,1\n2016.25,2017,2", "overlap"),
        ("from,to,cases\n2016.5,2016.25,1", "must end after"),
        ("year,0-9,5-14\n2016,1,2", "overlap"),
        ("year,age,cases\n2016,0-4,1\n2016,5-9,1\n2016,adults,2", "'adults' is not an age"),
        ('year,"cases per 100,000"\n2016,1.5\n2017,1.2', "rates"),
        ("week,cases\n51,1\n52,3\n1,2", "Add a column 'year'"),
        ("place,cases\nNorth,1\nSouth,2", "need a column of dates"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)

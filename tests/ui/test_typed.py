import pytest

from epilexis.inputs import typed
from solvers.errors import InputError

READ = {
    "number": {
        "2,5": 2.5,
        "0,125": 0.125,
        "100,000": 1e5,
        "1,234,567.5": 1234567.5,
        "2 million": 2e6,
        "1/7": 1 / 7,
        "−3": -3,
        ".5": 0.5,
        "1E-3": 1e-3,
        "2×10⁻⁴": 2e-4,
        "150%": 1.5,
    },
    "share": {"0.9": 0.9, "7%": 0.07, "90 per cent": 0.9, "1 in 8": 0.125, "12 per 1000": 0.012},
    "percent": {"90": 0.9, "0.5": 0.005, "90 %": 0.9, "1/4": 0.25},
    "years": {"1.5": 1.5, "9 months": 0.75, "9m": 0.75, "1/2 year": 0.5, "1 Year 6 months": 1.5},
    "days": {"10": 10, "2 weeks": 14, "1 year": 365},
    "rate": {
        "52": 52,
        "1/7": 1 / 7,
        "73 days": 5,
        "3 months": 4,
        "1/7 days": 365 / 7,
        "1/(7 days)": 365 / 7,
        "1/7 per day": 365 / 7,
        "0.2/day": 73,
        "0.2 day⁻¹": 73,
        "2% a year": 0.02,
        "8 per 1000 per year": 0.008,
    },
    "yearly": {"100 a day": 36500, "-1%": -0.01},
}


@pytest.mark.parametrize("unit", READ)
def test_a_box_reads_what_people_type(unit):
    assert {text: typed.read(text, unit) for text in READ[unit]} == READ[unit]


@pytest.mark.parametrize(
    ("text", "unit", "reason"),
    [
        ("9 months", "share", "must be a share such as 0.9 or 90%, not '9 months'"),
        ("90%", "years", "must be a time such as"),
        ("7 days", "yearly", "must be a number such as"),
        ("0 days", "rate", "must be a rate such as"),
        ("7 dogs", "rate", "not '7 dogs'"),
        ("and", "years", "must be a time such as"),
        ("1/2 year", "rate", "could be a time or a rate. For the rate, type 1/2 per year"),
        ("1,500", "number", "could be 1500 or 1.500"),
        *((text, "number", "must be a number") for text in ("", "nan", "1/0", "1e999", "1,2,3")),
        pytest.param("9" * 5000, "number", "must be a number", id="long"),
    ],
)
def test_anything_else_gets_an_example_or_a_question(text, unit, reason):
    with pytest.raises(InputError) as refusal:
        typed.read(text, unit, "Box")
    assert reason in refusal.value.reason and refusal.value.field == "Box"


def test_a_range_is_told_in_the_box_s_unit():
    with pytest.raises(InputError, match=r"from 0% to 100%, not 90\. Did you mean 90%\?"):
        typed.read_within("90", "share", "", 0, 1)
    with pytest.raises(InputError, match="from 0 to 1 years, not 18 months"):
        typed.read_within("18 months", "years", "", 0, 1)


def test_a_list_keeps_each_unit_with_its_number():
    assert typed.items("0, 6 months; 5 15") == ["0", "6 months", "5", "15"]

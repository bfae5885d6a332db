"""What Compare says has changed."""

import math

import pytest

import epilexis
from components.panels.differences import differences
from epilexis.scenarios.presets import presets

MEASLES, RSV = epilexis.preset("measles"), epilexis.preset("rsv_seasonal")
LINES = RSV.to_dict()["model"]
WINDOW = MEASLES.to_dict()["parameters"]["vaccination"]
POINTS = {"ages": [0, 10, 20], "values": [1, 2, 3], "interpolation": "linear"}
DOSE = {"dose": "vaccine", "age": 0.75, "coverage": 0.7}
CAMPAIGN = {"dose": "vaccine", "time": 5, "ages": [0.75, 5], "coverage": 0.9, "every": 4}
CONTACTS = {"ages": [0, 15], "values": [[8, 4], [2, 6]], "unit": "contacts_per_day"}
measles = MEASLES.with_parameters


def told(pinned, current):
    return [f"{label}: {old} → {new}" for label, old, new in differences(pinned, current)]


@pytest.mark.parametrize(
    ("pinned", "current", "rows"),
    [
        (
            MEASLES,
            measles(vaccination=WINDOW | {"level": -2 * math.log(0.06), "start": 0.75}),
            ["Vaccination coverage: 70% → 94%", "Vaccination, from age: 12 months → 9 months"],
        ),
        (
            measles(recovery=365 / 7),
            measles(recovery=365 / 14),
            [
                "Recovery, mean infectious period: 7 days → 14 days",
                "Recovery: 52.1 per year → 26.1 per year",
            ],
        ),
        (MEASLES, measles(recovery=52.001), ["Recovery: 52 per year → 52.001 per year"]),
        (
            measles(susceptibility=POINTS),
            measles(susceptibility=POINTS | {"values": [1, 4, 3]}),
            ["Susceptibility at 10 years: 2 → 4"],
        ),
        (
            MEASLES,
            measles(susceptibility=POINTS),
            ["Susceptibility: Hill, up to 1 → 3 points, up to 3"],
        ),
        (
            MEASLES.replace(doses=[DOSE]),
            MEASLES.replace(doses=[DOSE | {"coverage": 0.94}, CAMPAIGN]),
            [
                "Vaccine at 9 months: 70% → 94%",
                "Vaccine campaign in year 5, from 9 months to 5 years: none → 90%, every 4 years",
            ],
        ),
        (
            MEASLES,
            MEASLES.replace(
                timing={"recovery": {"shape": "seasonal", "amplitude": 0.2, "peak": 0.5}}
            ),
            ["Recovery over time: none → ±20% by season, highest on 2 July"],
        ),
        (
            MEASLES,
            measles(mixing=CONTACTS),
            ["Mixing: Everyone meets everyone → 2 age bands, 8 to 12 contacts a day"],
        ),
        (
            measles(mixing=CONTACTS),
            measles(mixing=CONTACTS).scaled("mixing", 0.5),
            ["Mixing, all contacts: × 1 → × 0.5"],
        ),
        (
            RSV,
            RSV.replace(model=[*LINES, "# A remark"]),
            [f"Line {len(LINES) + 1}: none → “# A remark”"],
        ),
    ],
)
def test_a_change_is_told_in_its_own_words(pinned, current, rows):
    assert told(pinned, current) == rows


def test_countries_are_told_by_name_and_by_life_expectancy():
    japan, kenya = (epilexis.country(name).apply(MEASLES) for name in ("Japan", "Kenya"))
    rows = told(japan, kenya)
    assert rows[0].endswith("Japan, 2030 → Kenya, 2030") and "mortality" in rows[0]
    lives = [epilexis.country(name).summary["life_expectancy"] for name in ("Japan", "Kenya")]
    row = next(each for each in rows if each.startswith("Life expectancy"))
    assert [float(word) for word in row.split() if word[0].isdigit()] == pytest.approx(lives, abs=1)


def test_any_two_presets_differ_in_rows_that_show_a_difference():
    every = list(presets().values())
    for pinned, current in zip(every, every[1:] + every[:1], strict=True):
        rows = list(differences(pinned, current))
        assert rows and all(row.pinned != row.current for row in rows)
        assert not list(differences(pinned, pinned))

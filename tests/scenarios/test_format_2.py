"""What format 2 accepts, and the message for each thing that it refuses."""

import json
from pathlib import Path

import pytest

from epilexis import InputError, Scenario
from epilexis.inputs import limits
from epilexis.scenarios import links, scaling
from epilexis.scenarios.scenario import from_bytes, spec_of

REFERENCE = Path(__file__).parents[1] / "reference" / "format2"
MODEL = [
    "compartments S, I, R",
    "infected I",
    "force infection = transmission * I / N",
    "S -> I : infection",
    "I -> R : recovery",
    "dose vaccine S -> R",
]
PARAMETERS = {"mortality": 0.01, "births": 1000, "transmission": 60, "recovery": 20}
CONTACTS = {"ages": [0, 20], "values": [[3, 1], [1, 2]], "unit": "contacts_per_day"}
ROUTINE = {"dose": "vaccine", "age": 1, "coverage": 0.9}
CAMPAIGN = {"dose": "vaccine", "time": 2023.3, "ages": [1, 15], "coverage": 0.9}
SEASON = {"shape": "seasonal", "amplitude": 0.2, "peak": 0.1}


def document(*lines, parameters=None, **keys):
    """A written SIR from 2020 to 2030, with more lines (from line 7), parameters and keys."""
    return {
        "format": 2,
        "model": [*MODEL, *lines],
        "max_age": 80,
        "start": 2020,
        "horizon": 10,
        "parameters": PARAMETERS | (parameters or {}),
        "initial": {"from": "disease_free", "infected": 0.01},
        **keys,
    }


def by_age(ages, values, interpolation="linear"):
    return {"ages": ages, "values": values, "interpolation": interpolation}


def dated(times, values, interpolation="linear"):
    return {"times": times, "values": values, "interpolation": interpolation}


def table(ages, times, values):
    return {"ages": ages, **dated(times, values)}


def terms(amplitude, *holidays):
    return {"shape": "terms", "amplitude": amplitude, "holidays": list(holidays)}


def timed(factor, name="transmission"):
    return document(timing={name: factor})


def refusal(given):
    with pytest.raises(InputError) as raised:
        Scenario(given)
    return str(raised.value)


@pytest.mark.parametrize(
    "given",
    [
        *(json.loads(path.read_text()) for path in sorted(REFERENCE.glob("*_*[!d].json"))),
        document(model="\n".join(MODEL)),
        document(
            "-> S : arrivals", "I -> : 0.1", "count deaths I ->", parameters={"arrivals": 1e6}
        ),
        document("R -> S : self", "-> I : edges", parameters={"self": 1, "edges": 0}),
        document("count seen S -> I : reporting", parameters={"reporting": by_age([0, 9], [1, 0])}),
        document("born R -> R : p", "born -> R : 1 - p", parameters={"p": 0.1}),
        document("R -> S : (1 - 0.9 - 0.1) * recovery"),
        document(parameters={"demography": "growing", "growth": -0.01}),
        document(demography="free", parameters={"fertility": 0.02}),
        document(parameters={"migration": table([0, 30], [2000, 2030], [[0, -0.1], [0.1, 0]])}),
        document(parameters={"mixing": CONTACTS}, timing={"mixing": SEASON, "births": [SEASON]}),
        document(initial={"from": "endemic", "infected": 0, "population": by_age([0, 80], [9, 0])}),
        timed([SEASON, terms(0.3, [356, 365], [0, 6], [6, 9.5]), dated([2021.3], [0], "step")]),
        timed([terms(-0.3, [200, 250]), {**SEASON, "amplitude": -1, "peak": 2020.4}]),
        document(doses=[{**ROUTINE, "age": 0}, {**ROUTINE, "coverage": dated([1, 2], [0, 1])}]),
        document(doses=[{**CAMPAIGN, "time": 1990, "every": 0.5, "ages": [0, 200], "coverage": 1}]),
    ],
)
def test_what_the_format_allows_opens_and_survives_saving_and_sharing(given):
    scenario = Scenario(given)
    assert from_bytes(scenario.to_json().encode()) == scenario
    assert links.decode(links.encode(scenario)) == scenario
    assert scenario.to_dict()["format"] == 2


def test_a_table_of_births_becomes_a_level_and_a_factor():
    births = table([0], [2000, 2040], [[500], [2000]])
    system = spec_of(Scenario(document(parameters={"births": births}))).unmixed_system
    assert system.birth_level == pytest.approx(1250)
    assert system.on_date(2040).birth_level == pytest.approx(2000)


def test_a_saved_file_has_one_line_of_the_model_on_each_line():
    assert '\n    "infected I",\n' in Scenario(document()).to_json()


@pytest.mark.parametrize(
    ("lines", "values", "message"),
    [
        (["R -> S : 1 - p"], by_age([0, 50], [0, 2], "step"), "rate 1 - p is negative at age 50"),
        (["R -> S : 1 / p"], by_age([0, 30], [1, 0]), "rate 1 / p divides by zero at age 30"),
        (["R -> S : 1 / (p - 1)"], by_age([0, 33], [2, 0]), "divides by zero at age 16"),
        (["R -> S : p / 0"], 1, "the rate p / 0 divides by zero"),
        (["R -> S : p * p"], 1000, "the rate p * p is above 10,000 per year"),
        (["R -> I : (1 - p) * infection"], 1.5, "the rate 1 - p is negative"),
        (["R -> S : 1 - p"], table([0], [2020, 2030], [[0], [2]]), "in year 2030"),
        (["born -> R : p"], 1.5, "the shares of the children come to 1.5"),
        (["born -> R : p", "born I -> I : p"], 0.6, "the children of I come to 1.2"),
        (["dose vaccine S -> I : p"], 0.1, "shares of S that the dose vaccine moves come to 1.1"),
        (["count cases S -> I : -p"], 1, "the weight -p is negative"),
        (["R -> I : other", "force other = p * S"], 1, "the force other counts S"),
    ],
)
def test_an_impossible_value_is_named_at_its_line(lines, values, message):
    found = refusal(document(*lines, parameters={"p": values}))
    assert found.startswith(f"model: line {6 + len(lines)}: ") and message in found


def test_a_season_that_takes_a_share_past_1_is_refused():
    given = document("born -> R : p", parameters={"p": 0.9}, timing={"p": SEASON})
    assert "line 7: the shares of the children come to 1." in refusal(given)


PER_PAIR = [line.removesuffix(" / N") for line in MODEL]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (document("R -> S : waning"), "parameters.waning: is missing, and line 7 of the model"),
        (
            document("R -> S : wanning", parameters={"waning": 1}),
            "line 7 of the model uses it. Is it a slip for 'waning', which is given?",
        ),
        (document(parameters={"colour": 1}), "parameters: unknown key 'colour'"),
        (document("force f = I by home", "R -> I : f"), "parameters.home: is missing, and line 7"),
        (
            document(model=PER_PAIR, parameters={"mixing": CONTACTS}),
            "line 3: mixing is in contacts",
        ),
        (document(model=PER_PAIR, demography="growing"), "line 3: in a growing population"),
        (document(model=[1]), "model: must be a built-in name"),
        (document(demography="growing"), "parameters.growth: is missing"),
        (document(demography="free"), "parameters.fertility: is missing"),
        (document(parameters={"recovery": -1}), "parameters.recovery: must be a finite number"),
        (
            document(initial={"from": "endemic", "infected": 0, "population": 0}),
            "initial.population: must hold some people",
        ),
        (
            document(doses=[ROUTINE, {**ROUTINE, "dose": "vacine"}]),
            "doses.1.dose: unknown dose 'vacine'. Did you mean 'vaccine'?",
        ),
        (document(model=MODEL[:5], doses=[ROUTINE]), "doses.0: needs a model with a dose"),
        (document(doses=[{**ROUTINE, "coverage": 94}]), "For 94%, write 0.94"),
        (document(doses=[{**CAMPAIGN, "coverage": 1.01}]), "doses.0.coverage: must be a share"),
        (
            document(doses=[{**ROUTINE, "coverage": dated([2020, 2025], [0.5, 1.2])}]),
            "doses.0.coverage.values.1: must be a share from 0 to 1",
        ),
        (
            document(doses=[{**ROUTINE, "coverage": dated([2025, 2020], [0, 1])}]),
            "doses.0.coverage.times: must increase, but 2020 follows 2025",
        ),
        (document(doses=[{**ROUTINE, "age": 80}]), "doses.0: is for age 80, but everyone leaves"),
        (document(doses=[{**CAMPAIGN, "ages": [15, 1]}]), "doses.0: needs two ages, the lower"),
        (document(doses=[{**CAMPAIGN, "every": 0}]), "doses.0.every: must be at least 0.01"),
        (document(doses=[ROUTINE] * (limits.MAX_DOSE_ENTRIES + 1)), "doses: must have at most"),
        (document(doses=[{**CAMPAIGN, "every": 0.01}] * 8), "doses: may hold 5,000 campaigns"),
        (timed(SEASON, "transmision"), "timing: unknown parameter 'transmision'. Did you mean"),
        (
            document(demography="growing", parameters={"growth": 0}, timing={"growth": SEASON}),
            "timing.growth: cannot change with the date",
        ),
        (timed({**SEASON, "amplitude": 1.2}), "timing.transmission: goes negative"),
        (timed([SEASON, terms(-2, [0, 9])]), "timing.transmission.1: goes negative"),
        (timed(dated([2020, 2021], [1, -1])), "timing.transmission.values.1: must be at least 0"),
        (timed(dated([2021, 2020], [1, 1])), "timing.transmission.times: must increase"),
        (timed(dated([2020, 2021], [1])), "needs one value for each time"),
        (timed({**SEASON, "shape": "season"}), "Did you mean 'seasonal'?"),
        (timed(terms(0.2, [356, 6])), "Write one that spans the new year as two"),
        (timed(terms(0.2, [0, 20], [10, 30])), "has holidays that overlap"),
        (timed([SEASON] * (limits.MAX_FACTORS + 1)), "may have 8 factors at most"),
        (timed(dated([2025], [1e7]), "mortality"), "timing.mortality: takes mortality up to"),
        (timed(dated([2020, 2025], [0, 1]), "births"), "timing.births: leaves no births"),
        (
            document(parameters={"recovery": table([0, 5], [2020, 2025], [[1, 2]])}),
            "parameters.recovery: has 2 times and 2 ages, so it needs 2 rows of 2 values",
        ),
        (
            document(parameters={"recovery": table([0, 5], [2020, 2025], [[1, 2], [1]])}),
            "but the row for 2025 has 1",
        ),
        (
            document(parameters={"recovery": table([0], [2020, 2025], [[1], [-1]])}),
            "parameters.recovery.values.1.0: must be at least 0",
        ),
    ],
)
def test_a_refusal_names_the_entry(given, message):
    assert message in refusal(given)


def test_each_quantity_scales_alone():
    scenario = Scenario(
        document(
            parameters={"mixing": CONTACTS, "recovery": table([0], [2020, 2025], [[10], [20]])},
            timing={"transmission": [terms(-0.3, [0, 9]), dated([2020], [2])]},
            doses=[{**ROUTINE, "coverage": dated([2020, 2025], [0.2, 0.8])}, CAMPAIGN],
        )
    )
    levels = scaling.levels(spec_of(scenario))
    assert {"recovery", "mixing", "transmission.amplitude", "doses.1.coverage"} < levels.keys()
    for name, level in levels.items():
        halved = scaling.levels(spec_of(scenario.scaled(name, 0.5)))
        assert halved == pytest.approx({**levels, name: level / 2})

"""Any text and any document is read, or refused with a short InputError; nothing else happens."""

import copy
import os

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epilexis import InputError, Scenario, preset
from epilexis.scenarios.presets import GALLERY
from epilexis.scenarios.scenario import from_bytes
from solvers.errors import ModelError
from solvers.model.parser import parse_model
from tests.scenarios.test_fuzz import EDGES, ODD, places

FUZZ = settings(
    max_examples=10_000 if os.environ.get("EPILEXIS_FULL") else 100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
DOCUMENTS = [preset(name).to_dict() for name in GALLERY]
WORDS = (
    "compartments infected force born dose count seed label in stages by -> -> : = , # [ ] ( ) "
    "+ - * / S I R V N t 0 1 2 1e308 5e-324 infection transmission mortality births growth mixing"
)
words = st.sampled_from(WORDS.split()) | st.text(max_size=2)
expressions = st.recursive(
    st.sampled_from(
        [
            "I",
            "I",
            "N",
            "infection",
            "transmission",
            "mortality",
            "births",
            "0",
            "1",
            "0.5",
            "1e308",
            "5e-324",
        ]
    ),
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
    max_leaves=6,
)
ends = st.sampled_from(["S", "I", "R", ""])
new_lines = (
    st.lists(words, max_size=9).map(" ".join)
    | st.builds("force other = {}\nS -> I : other".format, expressions)
    | st.builds(
        "{} {} -> {} : {}{}".format,
        st.sampled_from(["", "", "born", "dose vaccine", "count cases"]),
        ends,
        ends,
        expressions,
        st.sampled_from(["", "", " in 3 stages"]),
    )
)


def check_read_or_refused(document):
    try:
        scenario = Scenario(document)
    except InputError as error:
        assert str(error).isprintable() and len(str(error)) < 500
    else:
        assert from_bytes(scenario.to_json().encode()) == scenario


@FUZZ
@given(st.text() | st.lists(new_lines, max_size=8).map("\n".join))
def test_a_refusal_of_any_text_points_into_it(text):
    try:
        model = parse_model(text)
    except ModelError as error:
        assert 0 <= error.line <= text.count("\n") + text.count("\r") + 1
    else:
        assert parse_model(model.text) == model


@FUZZ
@given(st.sampled_from(DOCUMENTS), st.data())
def test_a_model_with_edited_lines(document, data):
    lines = list(document["model"])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(lines) - 1))
        if data.draw(st.booleans()):
            lines.append(data.draw(new_lines))
        else:
            parts = lines[at].split(" ")
            parts[data.draw(st.integers(0, len(parts) - 1))] = data.draw(words | expressions)
            lines[at] = " ".join(parts)
    check_read_or_refused({**document, "model": lines})


SPARE_PARTS = [each[key] for document in DOCUMENTS for each, key in places(document)]
TABLE = {
    "ages": [0, 9],
    "times": [0, 2021],
    "values": [[0.1, 0.1], [1, 1]],
    "interpolation": "step",
}
CAMPAIGN = {"dose": "vaccine", "time": 2, "every": 4, "ages": [1, 15], "coverage": 0.5}


@FUZZ
@given(st.sampled_from(DOCUMENTS), st.randoms(use_true_random=True))
def test_a_document_with_odd_values(document, rng):
    document = copy.deepcopy(document)
    document["parameters"][rng.choice(["births", "migration", "recovery"])] = copy.deepcopy(TABLE)
    document.get("doses", []).append(copy.deepcopy(CAMPAIGN))
    for _ in range(rng.randint(1, 3)):
        container, key = rng.choice(
            [each for each in places(document) if each[0] is not document["model"]]
        )
        container[key] = copy.deepcopy(rng.choice(rng.choice([ODD, EDGES, EDGES, SPARE_PARTS])))
        if rng.random() < 0.2:
            del container[key]
        if "model" not in document:
            break
    check_read_or_refused(document)

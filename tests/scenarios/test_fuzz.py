"""Seeded damage to scenario files and links. EPILEXIS_FULL=1 tries a hundred times as much.

Whatever comes in is either refused with a short InputError, or is a scenario that survives saving
and sharing, and that the solvers answer with finite numbers or an InputError of their own.
"""

import base64
import copy
import json
import os
import random
import zlib
from contextlib import suppress

import numpy as np
import pytest

import epilexis
from epilexis import InputError, Scenario
from epilexis.results.run import Run
from epilexis.results.time_course import course_of
from epilexis.scenarios import links
from epilexis.scenarios.presets import DEFAULTS, presets
from epilexis.scenarios.scenario import from_bytes

EFFORT = 100 if os.environ.get("EPILEXIS_FULL") else 1
# The quick run keeps to the five defaults, so that a new preset does not change what a seed means.
PRESETS = [presets()[name] for name in (presets() if EFFORT > 1 else DEFAULTS.values())]
EDGES = [0, -0.0, 5e-324, 1e-300, 1e-12, 1e-6, 0.01, 1 - 1e-16, 1, 150, 1000, 1e4, 1e9, 1e12, 1e308]
ODD = [
    *(None, True, -1, 10**400, float("nan"), float("inf"), "", "1", "1,5", "\0", "\ud800"),
    *("\x1b[2J", "x" * 6000, [], [[]], [None], [1] * 600, {}, {"": {}}, {"shape": []}),
]
TOKENS = [
    *(b"\0", b"\xff\xfe", b"\xef\xbb\xbf", b"\xed\xa0\x80", b"\\ud800", b"\\", b'"', b",", b"//"),
    *(b"NaN", b"-Infinity", b"1e999", b"9" * 5000, b"[" * 2000, b"}", b"-", b"e-", b"\r\n"),
]


def places(value):
    """Every (container, key) in a document."""
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def rearranged(rng):
    """A preset with parts dropped, renamed, made odd, or taken from another."""
    document = rng.choice(PRESETS).to_dict()
    for _ in range(rng.randint(1, 3)):
        container, key = rng.choice(list(places(document)))
        other, other_key = rng.choice(list(places(rng.choice(PRESETS).to_dict())))
        value = copy.deepcopy(rng.choice([rng.choice(ODD), rng.choice(EDGES), other[other_key]]))
        match rng.randrange(4):
            case 0:
                del container[key]
            case 1 if isinstance(container, dict):
                names = str(other_key), key.upper(), "tolerance", "demography", "scale", "\ud800"
                container[rng.choice(names)] = value
            case _:
                container[key] = value
    return json.dumps(document).encode()


def garbled(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        echo = content[rng.randrange(at + 1) : at]
        new = rng.choice([b"", rng.randbytes(1), rng.choice(TOKENS), echo])
        content[at : at + rng.choice([0, 1, 1, 8, len(content)])] = new
    return bytes(content)


def damaged_file(rng):
    if rng.random() < 0.6:
        return rearranged(rng)
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
    return garbled(rng, rng.choice(PRESETS).to_json().encode(encoding))


def damaged_link(rng):
    """Damaged inside the packing, in it, or in the text around it."""
    layer = rng.randrange(3)
    packed = zlib.compress(rearranged(rng) if layer else damaged_file(rng))
    text = b"1." + base64.urlsafe_b64encode(garbled(rng, packed) if layer == 1 else packed)
    text = text.rstrip(b"=")
    return (garbled(rng, text) if layer == 2 else text).decode(errors="surrogateescape")


def extreme(rng):
    """A valid scenario, some of whose numbers are far from any that a preset has."""
    while True:
        document = rng.choice(PRESETS).to_dict()
        numbers = [(each, key) for each, key in places(document) if type(each[key]) is float]
        for container, key in rng.sample(numbers, rng.randint(1, 3)):
            scaled = container[key] * 10 ** rng.uniform(-4, 4)
            container[key] = rng.choice([rng.choice(EDGES), scaled])
        with suppress(InputError):
            return Scenario(document)


def is_accepted(read, given):
    try:
        scenario = read(given)
    except InputError as error:
        assert str(error).isprintable() and len(str(error)) < 500
        return False
    assert from_bytes(scenario.to_json().encode()) == scenario
    link = links.encode(scenario)
    assert link is None or links.decode(link) == scenario
    return True


def solve(scenario):
    """Return whether the analysis and the simulation both answered."""
    analysed = simulated = False
    with suppress(InputError):
        json.dumps(epilexis.analyse(scenario).to_dict(), allow_nan=False)
        analysed = True
    with suppress(InputError):
        run = Run(scenario, lenient=True)
        for _ in range(3):  # the whole run may be minutes of work
            run.advance(0)
        course = course_of(run)
        for values in *course.totals.values(), *course.density.values():
            assert np.isfinite(values).all() and (values >= 0).all()
        simulated = not run.failure
    return analysed and simulated


@pytest.mark.parametrize(
    ("read", "damaged"), [(from_bytes, damaged_file), (links.decode, damaged_link)]
)
def test_damage_is_refused_clearly_or_does_no_harm(read, damaged):
    accepted = 0
    for seed in range(tries := 1000 * EFFORT):
        try:
            accepted += is_accepted(read, damaged(random.Random(seed)))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert 0.01 * tries < accepted < 0.5 * tries


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"horizon": 40.0', '"horizon": 40,5', "decimals with a point"),
        ('"horizon": 40.0', '"horizon": .5', "0 before the decimal point"),
        ('"horizon": 40.0', '"horizon": forty', "at 'forty,'"),
        ('"horizon"', "“horizon”", "straight double quotes"),
        ('"horizon"', '// years\n"horizon"', "no comments"),
        ("}\n}", "},\n}", "remove the comma"),
        ("}\n}", "}", "cut short"),
        ('"name": "', '"name": "\\u001b[2J', "control character"),
    ],
)
def test_a_slip_of_the_hand_is_named(old, new, message):
    text = epilexis.preset("measles").replace(horizon=40).to_json()
    with pytest.raises(InputError, match=message):
        from_bytes(text.replace(old, new).encode())


def test_the_format_may_be_written_with_a_point():
    assert PRESETS[0].replace(format=1.0) == PRESETS[0]


@pytest.mark.parametrize("first_seed", range(0, 20 * EFFORT, 20))
def test_the_solvers_cope_with_whatever_is_accepted(first_seed):
    answered = 0
    for seed in range(first_seed, first_seed + 20):
        try:
            answered += solve(extreme(random.Random(seed)))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert answered >= 10  # refusing is allowed, but not as the rule


@pytest.mark.parametrize("name", ["infection_age_dies_out", "seir_three_states", "sil_no_return"])
def test_the_solvers_cope_with_the_smallest_number_in_any_level_or_matrix(name):
    document = epilexis.preset(name).to_dict()
    answered = []
    for container, key in places(document["parameters"]):
        if key == "level" or (key == 0 and type(container[key]) is float):
            usual, container[key] = container[key], 5e-324
            with suppress(InputError):
                answered.append(solve(Scenario(document)))
            container[key] = usual
    assert sum(answered) > len(answered) / 2

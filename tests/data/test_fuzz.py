"""Seeded damage to tables: each is read or refused, and nothing else may come out.

EPILEXIS_FULL=1 tries fifty times as much.
"""

import json
import random
import re

import pytest

from epilexis import InputError
from tests.data import test_contacts, test_fertility, test_mortality, test_survey
from tests.data.samples import FULL, read, survey

LAYOUTS = {
    "mortality": test_mortality.LAYOUTS,
    "fertility": test_fertility.LAYOUTS,
    "contacts": test_contacts.LAYOUTS,
    "survey": test_survey.LAYOUTS,
}
SCRAPS = (
    b"|0|1|-1|0.5|150|1e99|1e-320|9e999|nan|inf|NA|.|-|+|%|\"|'|,|;|\t|\n| |  |\0|\xff|#|[|]|(|age|"
    b"mx|qx|lx|deaths|total|male|female|2019|0-4|5-1|85+|<1|<0|1/0|1,000|1.000|pos|n|mx_5|"
    b"x|&#0;|[,1]"
).split(b"|")


def damaged(content, chance):
    if content.startswith((b"PK", b"\x1f\x8b")):
        at = chance.randrange(len(content))
        return content[:at] + chance.randbytes(2) + content[at + chance.choice([0, 2, 2, 500]) :]
    lines = [re.split(rb"([,;\t]| +)", line) for line in content.split(b"\n")]
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = min(int(chance.expovariate(chance.choice([0.5, 0.03]))), len(lines) - 1)
        cell, scrap = chance.randrange(len(lines[at]) or 1), chance.choice(SCRAPS)
        match chance.randrange(7):
            case 0 | 1:
                lines[at][cell : cell + 1] = [scrap]
            case 2:
                lines[at].insert(cell, scrap)
            case 3:
                lines.insert(at, list(chance.choice(lines)))
            case 4:
                lines = lines[: at + 1] if chance.random() < 0.6 else lines[at:]
            case 5:  # a whole column
                for line in lines[at:]:
                    line[cell : cell + 1] = [scrap]
            case 6:
                lines = [line[:cell] + line[cell + 2 :] for line in lines]
    return b"\n".join(map(b"".join, lines))


def attempt(content, kind, words):
    """Return whether the table was read."""
    try:
        if kind == "survey":
            found = survey(content, *words)
            assert ((found.positive >= 0) & (found.positive <= found.tested)).all()
            assert (found.ages > 0).all()
        else:
            json.dumps(read(content, kind, *words).to_dict(), allow_nan=False)
    except InputError:
        return False
    return True


@pytest.mark.parametrize("kind", LAYOUTS)
def test_a_damaged_table_is_read_or_refused(kind):
    chance, layouts = random.Random(kind), list(LAYOUTS[kind].values())
    tries, accepted = 3000 if FULL else 60, 0
    for _ in range(tries):
        content, words, *_ = chance.choice(layouts)
        content = damaged(content.encode() if isinstance(content, str) else content, chance)
        accepted += attempt(content, kind, words)
        attempt(content, chance.choice([*LAYOUTS, "recovery"]), [])
    # Some damage leaves a sound table: a tenth of the matrices, up to half of the others.
    assert 0.05 * tries < accepted < 0.85 * tries

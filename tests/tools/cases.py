"""Scenarios that the tools' tests share, and a reader for what the tools write."""

import csv
import io
import json
from pathlib import Path

import epilexis

FOLDER = Path(__file__).parent.parent / "reference"
DECISIONS = json.loads((FOLDER / "decisions.expected.json").read_text())


def reference(case):
    return epilexis.load(FOLDER / f"{case}.json")


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text if isinstance(text, str) else text.decode())))


# Life is short, so a late dose is cheap; but the young keep an epidemic of their own going.
TWO_GROUPS = reference("seir_slow_case").replace(
    max_age=24,
    horizon=20,
    parameters={
        "mortality": 0.1,
        "susceptibility": 1,
        "infectiousness": 1e-3,
        "progression": 6,
        "recovery": 4,
        "vaccination": 0.3,
        "births": 1000,
        "mixing": {"ages": [0, 3, 12], "values": [[0.2, 0.1, 0], [0.2, 2, 0.1], [0.1, 0.3, 12]]},
    },
)
# Nothing holds this population back, so where fertility is high its run overflows.
SOMETIMES_OVERFLOWS = (
    reference("si_unregulated_case")
    .with_parameters(infectiousness=0, fertility=0.3, births=1e12)
    .replace(horizon=80, max_age=30)
)

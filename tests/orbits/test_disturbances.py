"""Verdicts on seeded random scenarios against what a small disturbance does.

EPILEXIS_FULL=1 tries many more, and prints the tally.
"""

import os
from collections import Counter

import numpy as np
import pytest

from epilexis import Scenario
from epilexis.results.periodic import yearly_system
from solvers.orbits import invasion, survey
from solvers.orbits.work import finish
from tests.model.random_models import random_document
from tests.orbits import cases

FULL = bool(os.environ.get("EPILEXIS_FULL"))
SMALL = 1e-4
MOST_YEARS = 1500


def written(seed):
    """Make a model with any feature of the format, and factors on two of its parameters."""
    document, random = random_document(seed), np.random.default_rng(seed)
    others = sorted(document["parameters"].keys() - {"take", "protected", "vertical", "growth"})
    for name in str(random.choice(others)), "transmission":
        shape = cases.cosine if random.random() < 0.6 else cases.terms
        document["timing"][name] = shape(random.uniform(0.05, 0.8))
    if "take" in document["parameters"] and random.random() < 0.5:
        document["doses"].append(cases.CAMPAIGN | {"time": document["start"] + random.random()})
    return Scenario(document)


def childhood(seed):
    """Make a brief infection with lasting immunity, whose yearly cycle is often unstable."""
    random = np.random.default_rng(seed)
    recovery, shape = random.uniform(15, 50), cases.cosine if seed % 3 else cases.terms
    parameters = {"recovery": recovery, "transmission": recovery * random.uniform(4, 14)}
    return cases.scenario(
        [cases.DOSE],
        cases.STAGED if random.random() < 0.4 else cases.SIR,
        parameters | ({"mixing": cases.MIXING} if random.random() < 0.5 else {}),
        timing={"transmission": shape(random.uniform(0.05, 0.5))},
        doses=[cases.CAMPAIGN | {"coverage": random.uniform(0, 0.3)}] * (random.random() < 0.3),
    )


def fate(year, people, seed):
    """Disturb every variable at every age, and simulate until that has clearly grown or shrunk."""
    random, infected = np.random.default_rng(seed), year.system.space.infected
    disturbed = people * (1 + SMALL * random.uniform(-1, 2, people.shape))
    size, gaps = (infected @ people).sum(), []
    while len(gaps) < MOST_YEARS:
        disturbed = finish(year(disturbed))
        gaps.append(abs((infected @ disturbed).sum() / size - 1))
        if len(gaps) > 2 * year.system.max_age + 20:  # a disturbance may swell before it fades
            if max(gaps[-20:]) > 500 * SMALL:
                return "unstable"
            if max(gaps[-20:]) < SMALL / 50:
                return "stable"
    return "too slow"


def judged(scenario, seed):
    """Return the verdict, and what the disturbance did."""
    system = yearly_system(scenario)
    search = finish(survey.find_cycle(system, finish(invasion.reproduction_number(system))))
    if search.cycle is None:
        return "undetermined" if search.undetermined else "no cycle", ""
    return search.cycle.stability, fate(*search.cycle.found, seed)


@pytest.mark.parametrize(
    ("make", "seeds", "verdicts"),
    [
        (written, range(80 if FULL else 4), {"stable"}),
        (childhood, range(60 if FULL else 6), {"stable", "unstable"}),
    ],
)
def test_the_verdict_is_what_a_small_disturbance_does(make, seeds, verdicts):
    found = {seed: judged(make(seed), seed) for seed in seeds}
    tally = Counter(found.values())
    print(make.__name__, dict(tally))
    assert not [seed for seed, pair in found.items() if set(pair) == {"stable", "unstable"}]
    assert all(tally[verdict, verdict] for verdict in verdicts)
    unchecked = [pair for pair in found.values() if {"undetermined", "too slow"} & set(pair)]
    assert len(unchecked) <= len(seeds) // 20


def test_a_compartment_that_is_empty_but_for_rounding_does_not_stop_the_search():
    assert judged(written(53), 53) == ("no cycle", "")

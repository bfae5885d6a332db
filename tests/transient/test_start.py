"""An endemic start is remembered, but only for scenarios that have the very same one."""

from unittest import mock

import numpy as np
import pytest

from epilexis import preset
from epilexis.scenarios import to_system
from epilexis.scenarios.to_system import beginning_of, forget_systems

WRITTEN, BUILT_IN = preset("measles_two_doses"), preset("measles")
VACCINATED = WRITTEN.replace(initial={"from": "endemic", "infected": 0})
UNUSED = {"ages": [0, 3.3], "values": [0, 0], "interpolation": "step"}
CHANGES = {
    "coverage": (WRITTEN, WRITTEN.scaled("doses.0.coverage", 1.1), 1),
    "horizon": (WRITTEN, WRITTEN.replace(horizon=3, name="Shorter"), 1),
    "vaccination rate": (BUILT_IN, BUILT_IN.scaled("vaccination", 0.5), 1),
    "transmission": (WRITTEN, WRITTEN.scaled("transmission", 1.1), 2),
    "contacts": (WRITTEN, WRITTEN.scaled("mixing", 1.1), 2),
    "origin": (WRITTEN, VACCINATED, 2),
    "coverage before the start": (VACCINATED, VACCINATED.scaled("doses.0.coverage", 0.9), 2),
    "breakpoints of a zero rate": (BUILT_IN, BUILT_IN.with_parameters(vaccination=UNUSED), 2),
}


@pytest.mark.parametrize(("first", "second", "searches"), CHANGES.values(), ids=CHANGES)
def test_a_start_is_sought_again_only_if_it_may_differ(first, second, searches):
    forget_systems()
    with mock.patch.object(to_system, "endemic_state", wraps=to_system.endemic_state) as search:
        beginning_of(first)
        after_first = beginning_of(second).start
    assert search.call_count == searches
    forget_systems()
    np.testing.assert_array_equal(after_first.density, beginning_of(second).start.density)

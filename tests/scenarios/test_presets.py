import pytest

import epilexis
from epilexis.scenarios.presets import presets
from epilexis.scenarios.to_system import system_of
from solvers.papers import MODELS


@pytest.mark.parametrize("name", presets())
def test_a_preset_is_human_or_says_otherwise_and_meets_the_error_target(name):
    scenario = epilexis.preset(name)
    system, notes = system_of(scenario), scenario.to_dict()["notes"]
    assert (50 < system.grid.integral(system.survival) < 90) == ("animal host" not in notes)
    assert "illustrative" in notes
    assert epilexis.simulate(scenario).error <= 2e-3


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_presets_on_both_sides_of_its_threshold(model):
    own = [each for each in presets().values() if each.model == model]
    values = [value for each in own if (value := epilexis.analyse(each).readings[0].value)]
    assert min(values) < 0.95 and max(values) > 1.05

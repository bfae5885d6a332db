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


def test_the_leaky_vaccine_has_the_two_fates_that_its_notes_tell():
    large = epilexis.preset("leaky_vaccine")
    initial = large.to_dict()["initial"]
    small = large.replace(initial=initial | {"infected": initial["infected"] / 10})
    strongest = epilexis.analyse(large).equilibria[-1].totals["I"]
    assert epilexis.simulate(large).totals["I"][-1] == pytest.approx(strongest, rel=1e-3)
    assert epilexis.simulate(small).totals["I"][-1] < 1e-5 * strongest

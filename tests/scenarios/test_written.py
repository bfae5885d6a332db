"""A built-in model as text gives the built-in model's results."""

import numpy as np
import pytest

import epilexis
from epilexis.scenarios.scenario import spec_of

DAILY = {
    "ages": [0, 15, 50],
    "values": [[9, 4, 1], [2, 8, 1], [1, 3, 4]],
    "unit": "contacts_per_day",
}


def daily(name):
    scenario = epilexis.preset(name)
    people = sum(epilexis.analyse(scenario).equilibria[0].totals.values())
    return scenario.with_parameters(mixing=DAILY).scaled("infectiousness", people / 3000)


CASES = {
    "seir": lambda: epilexis.preset("seir_slow"),
    "seir with daily contacts": lambda: daily("seir_slow"),
    "sis": lambda: epilexis.preset("vertical_endemic"),
    "sis, free": lambda: epilexis.preset("vertical_endemic").with_parameters(demography="free"),
    "si": lambda: epilexis.preset("hiv_like"),
    "si, rescaled": lambda: epilexis.preset("hiv_like").with_parameters(demography="stationary"),
    "sil": lambda: epilexis.preset("tuberculosis_like"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_text_gives_the_same_results(case):
    built_in = CASES[case]().replace(horizon=10)
    written = built_in.as_written()
    assert "compartments" in written.model and written.as_written() == written
    ours, theirs = epilexis.simulate(written), epilexis.simulate(built_in)
    for name, totals in theirs.totals.items():
        np.testing.assert_allclose(ours.totals[name], totals, rtol=1e-6)
    if built_in.model != "si":  # whose thresholds are about births
        expected = epilexis.analyse(built_in).thresholds
        assert epilexis.analyse(written).thresholds == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("case", ["seir", "seir with daily contacts", "sis", "sil"])
@pytest.mark.parametrize("written_first", [False, True])
def test_the_form_per_head_keeps_r0_and_can_grow(case, written_first):
    built_in = CASES[case]()
    per_head = (built_in.as_written() if written_first else built_in).as_written(per_head=True)
    expected = epilexis.analyse(built_in).thresholds
    assert epilexis.analyse(per_head).thresholds == pytest.approx(expected, rel=1e-7)
    assert per_head.as_written(per_head=True) == per_head
    per_head.with_parameters(demography="growing", growth=0.02)


def test_a_force_with_no_factor_of_its_own_is_given_the_population():
    lines = [
        "compartments S, I, C",
        "infected I, C",
        "force infection = acute * I + chronic * C  # both",
        "S -> I : infection",
        "I -> C : 2",
    ]
    parameters = {"acute": 1e-4, "chronic": 1e-6, "mortality": 0, "births": 1000}
    scenario = epilexis.preset("sir").replace(model=lines, parameters=parameters, max_age=50)
    per_head = scenario.as_written(per_head=True)
    assert "= 50000 * (acute * I + chronic * C) / N  # both" in per_head.model
    expected = epilexis.analyse(scenario).thresholds
    assert epilexis.analyse(per_head).thresholds == pytest.approx(expected, rel=1e-7)


def test_labels_and_units_are_carried_over():
    built_in = epilexis.preset("tuberculosis_like")
    paper, text = spec_of(built_in).model, spec_of(built_in.as_written()).model
    assert text.compartments == paper.compartments
    for each in paper.parameters:
        assert (text.parameter(each.name).label, text.parameter(each.name).unit) == (
            each.label,
            each.unit,
        )


def test_the_infection_age_model_says_why_it_has_no_text():
    with pytest.raises(epilexis.InputError, match="time since infection"):
        epilexis.preset("infection_age_endemic").as_written()

"""Each theorem, set up by a preset and checked by simulation or by the independent solver."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import trapezoid

import epilexis
from epilexis import analyse, preset
from epilexis.scenarios.presets import presets
from solvers.papers import MODELS, THEOREMS
from solvers.papers.theorems import Evidence
from tests.linear.oracle import Oracle
from tests.linear.sampling import with_number

REFERENCE = Path(__file__).parents[1] / "reference"
YOUNG = {"shape": "window", "level": 0.5, "start": 5, "width": 15}
VERY_DIFFERENT = 1e-4, YOUNG, 0.95
MATRIX = {"ages": [0, 30], "values": [[1.0, 0.8], [0.8, 1.0]]}


def proved(scenario, source, position=0.5):
    """The one equilibrium on which this theorem applies."""
    (state,) = (
        state
        for state in analyse(scenario, position=position).equilibria
        if any(each.source == source and each.applies for each in state.theorems)
    )
    return state


def kinds(scenario):
    return [each.family or each.kind for each in analyse(scenario).equilibria]


def run(scenario, years, infected, origin="disease_free", frames=1):
    start = {"from": origin, "infected": infected}
    return epilexis.simulate(scenario.replace(horizon=years, initial=start), frames=frames)


def infected(course):
    return sum(course.totals[name] for name in course.totals.keys() & set("EIL"))


def people(course):
    return sum(course.totals.values())


def newborn_share(course):
    return course.infected_births[-1] / (course.infected_births + course.uninfected_births)[-1]


def assert_ends_at(course, state):
    last = {name: totals[-1] for name, totals in course.totals.items()}
    assert last == pytest.approx(state.totals, rel=5e-3, abs=1e-5 * people(course)[0])


def member(scenario, measure, wanted):
    """The member of the last continuum at which `measure`, which rises along it, is `wanted`."""
    low, high = 0.0, 1.0
    for _ in range(14):
        position = (low + high) / 2
        state = analyse(scenario, position=position).equilibria[-1]
        low, high = (position, high) if measure(state) < wanted else (low, position)
    return state


@pytest.mark.parametrize(
    ("name", "source", "kind", "years"),
    [
        ("gonorrhoea_controlled", "Theorem 4.1(2)", "disease_free", 40),
        ("vertical_endemic", "Theorems 4.1(1) and 5.3, Lemma 5.1", "endemic", 400),
        ("sis_r0_undefined", "Theorems 4.1(3) and 5.5", "endemic", 1000),
        ("si_shrinking", "Theorems 4.5(2), 5.1 and 5.2", "trivial", 1500),
        ("infection_age_dies_out", "Theorem 2", "disease_free", 60),
        ("infection_age_no_decay", "Theorem 4, corrected", "endemic", 60),
        ("seir_equal_rates", "Theorem 5.4", "endemic", 400),
    ],
)
def test_a_globally_stable_state_attracts_very_different_starts(name, source, kind, years):
    state = proved(preset(name), source)
    assert (state.kind, state.basis) == (kind, "proved globally stable")
    for start in VERY_DIFFERENT:
        assert_ends_at(run(preset(name), years, start), state)


@pytest.mark.parametrize(
    ("name", "source", "years"),
    [
        ("si_falling_kernel", "Theorem 5.4", 60),
        ("seir_positive_kernel", "Theorem 5.3", 1500),
    ],
)
def test_a_locally_stable_state_recovers_from_a_disturbance(name, source, years):
    state = proved(preset(name), source)
    assert (state.kind, state.basis) == ("endemic", "proved locally stable")
    course = run(preset(name), years, 0.1, "endemic")
    assert course.totals["S"][0] == pytest.approx(0.9 * state.totals["S"], rel=1e-3)
    assert_ends_at(course, state)


@pytest.mark.parametrize(
    ("name", "source", "kind"),
    [
        ("vertical_endemic", "Theorem 5.3", "disease_free"),
        ("infection_age_endemic", "Theorem 2", "disease_free"),
        ("sil_no_return", "Proposition 6(2)", "disease_free"),
        ("seir_slow", "Theorem 5.1", "disease_free"),
        ("hiv_like", "Theorem 5.1", "trivial"),
    ],
)
def test_an_unstable_state_is_left_at_the_leading_rate(name, source, kind):
    scenario = preset(name)
    state = analyse(scenario).equilibria[0]
    assert (state.kind, state.basis) == (kind, "proved unstable")
    assert source in [each.source for each in state.theorems if each.applies and each.claim]
    rate = state.leading_eigenvalue.real
    if kind == "trivial":
        course = run(scenario.with_parameters(births=1e-6), 12 / rate, 0)
    else:
        course = run(scenario, 12 / rate, 1e-10)
    size = people(course) if kind == "trivial" else infected(course)
    measured = np.log(size[-1] / size[-201]) / (course.times[-1] - course.times[-201])
    assert measured == pytest.approx(rate, rel=0.02)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("vertical_endemic", "Theorems 4.1(1) and 5.3, Lemma 5.1"),
        ("infection_age_endemic", "Theorem 2"),
        ("seir_slow", "Theorem 4.1(1)"),
        ("hiv_like", "Theorem 4.5(1)"),
    ],
)
def test_a_unique_state_is_the_only_crossing_of_the_threshold_function(name, source):
    state = analyse(preset(name)).equilibria[-1]
    assert source in [each.source for each in state.theorems if each.applies and each.unique]
    assert state.existence == "unique"
    oracle, factors = Oracle(preset(name)), np.array([0.01, 0.3, 0.999, 1.001, 3, 30])
    gains = np.array([oracle.gain(state.pressure * factor) for factor in factors])
    assert (np.diff(gains) < 0).all() and ((gains > 1) == (factors < 1)).all()


@pytest.mark.parametrize("name", ["seir_three_states", "tuberculosis_like"])
def test_without_a_theorem_a_state_is_only_found(name):
    state = analyse(preset(name)).equilibria[-1]
    assert (state.existence, state.basis) == ("found", "no theorem applies; computed")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("vertical_endemic", {"mixing": MATRIX}),
        ("sis_r0_undefined", {"mixing": MATRIX}),
        ("si_falling_kernel", {"mixing": MATRIX | {"ages": [0, 2]}}),
        ("si_shrinking", {"mixing": MATRIX}),
        ("infection_age_no_decay", {"mixing": MATRIX}),
        ("infection_age_no_decay", {"demography": "free"}),
        ("seir_equal_rates", {"mixing": MATRIX}),
        ("sil_no_return", {"return_to_care": 0.01}),
        ("sil_no_return", {"mixing": MATRIX | {"values": [[2, 0], [1, 2]]}}),
    ],
)
def test_one_broken_hypothesis_withdraws_every_claim(name, changes):
    assert any(each.basis.startswith("proved") for each in analyse(preset(name)).equilibria)
    states = analyse(preset(name).with_parameters(**changes)).equilibria
    assert {each.basis for each in states} == {"no theorem applies; computed"}


@pytest.mark.parametrize("model", MODELS)
def test_every_theorem_has_a_preset_in_which_it_applies(model):
    stated, applied = set(), set()
    for scenario in (each for each in presets().values() if each.model == model):
        analysis = analyse(scenario)
        evidence = Evidence(analysis._system, analysis.thresholds, analysis._found[0])
        stated |= {(each.source, each.claim) for each in THEOREMS[model](evidence)}
        theorems = [each for state in analysis.equilibria for each in state.theorems]
        applied |= {(each.source, each.claim) for each in theorems if each.applies}
    uncheckable = {("Proposition 6(3)", "locally stable")} if model == "sil" else set()
    assert stated - applied == uncheckable


def test_sis_at_the_threshold_dies_out_more_slowly_than_any_exponential():
    state = proved(preset("sis_at_threshold"), "Theorem 4.1(2)")
    assert (state.stability, kinds(preset("sis_at_threshold"))) == ("neutral", ["disease_free"])
    cases = infected(run(preset("sis_at_threshold"), 2000, 0.5))
    assert cases[500] / cases[1000] == pytest.approx(2, rel=0.1)  # as 1/t


@pytest.mark.parametrize(("name", "years"), [("vertical_endemic", 400), ("sis_r0_undefined", 1000)])
def test_sis_lemma_5_1_on_the_share_of_infected_newborns(name, years):
    analysis = analyse(preset(name))
    share = analysis.equilibria[-1].infected_newborn_share
    assert (share == 1) == (analysis.thresholds["R0"] is None) == (name == "sis_r0_undefined")
    assert newborn_share(run(preset(name), years, 0.3)) == pytest.approx(share, rel=2e-3)


def test_sis_with_free_births_has_theorems_only_at_zero_growth():
    held = analyse(preset("vertical_endemic"))
    growing = preset("vertical_endemic").with_parameters(demography="free")
    assert kinds(growing) == ["trivial"] and "p* = 0" in " ".join(analyse(growing).notes)
    size = people(run(growing, 400, 0.1))
    assert np.log(size[-1] / size[-251]) / 100 == pytest.approx(analyse(growing).growth_rate, 0.01)

    steady = growing.scaled("fertility", held.fertility_factor)
    state = proved(steady, "Theorems 4.1(1) and 5.3, Lemma 5.1")
    assert (state.stability, state.basis) == ("neutral", "proved stable within its family")
    assert_ends_at(run(steady, 400, 0.5), state)


@pytest.mark.parametrize(
    ("name", "source"),
    [("sis_continuum", "Theorem 4.1(4)"), ("si_inherited_continuum", "Proposition 4.2")],
)
def test_an_inherited_continuum_gives_different_limits_from_different_starts(name, source):
    for start in 0.1, 0.7:
        course = run(preset(name), 400, start)
        assert newborn_share(course) == pytest.approx(start, rel=1e-3)
        state = proved(preset(name), source, position=start)
        assert state.stability == "neutral"
        assert_ends_at(course, state)


def test_si_at_bare_replacement_an_epidemic_lowers_the_birth_level_for_good():
    scenario, levels = preset("si_replacement"), []
    few, many = (proved(scenario, "Proposition 4.1", position) for position in (0.1, 0.5))
    assert (few.stability, many.stability) == ("neutral", "unstable")  # the disease needs a crowd
    scenario = scenario.scaled("infectiousness", 0.2)
    for start in 0.02, 0.5:
        course = run(scenario, 600, start)
        levels.append(course.uninfected_births[-1])
        assert_ends_at(course, member(scenario, lambda state: state.births, levels[-1]))
    assert levels[1] < 0.9 * levels[0] < 0.9 * 10_000


def test_si_with_late_infection_has_an_endemic_state_at_each_high_birth_level():
    scenario, start = preset("si_late_infection"), YOUNG | {"start": 50}
    assert proved(scenario, "Proposition 4.6").stability == "neutral"
    for births in 10_000, 30_000:
        course = run(scenario.with_parameters(births=births), 400, start)
        assert_ends_at(course, member(scenario, lambda state: state.births, births))
    assert infected(run(scenario.with_parameters(births=500), 400, start))[-1] < 1e-6


def test_si_all_infected_repels_newcomers_but_is_not_asymptotically_stable():
    """Theorem 5.3(2) as printed has every disturbance die away. A change in births does not."""
    scenario, levels = preset("si_all_infected"), []
    state = proved(scenario, "Proposition 4.4, Theorem 5.3(2), corrected")
    assert (state.stability, state.leading_eigenvalue, state.prevalence) == ("neutral", 0, 1)
    for start in 0.99, 0.9:
        course = run(scenario, 800, start)
        levels.append(course.infected_births[-1])
        assert_ends_at(course, member(scenario, lambda state: state.births, levels[-1]))
    assert abs(levels[1] / levels[0] - 1) > 0.005


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("si_all_infected_unstable", "Proposition 4.3, Theorem 5.3(1)"),
        ("si_all_infected_few", "Proposition 4.4, Theorem 5.3(2)"),
    ],
)
def test_si_all_infected_can_be_outbred(name, source):
    state = proved(preset(name), source)
    assert (state.stability, state.prevalence) == ("unstable", 1)
    course = run(preset(name), 400, 1 - 1e-7)
    state = member(preset(name), lambda each: each.births, course.infected_births[-1])
    uninfected = course.totals["S"]
    measured = np.log(uninfected[-1] / uninfected[-251]) / 100
    assert measured == pytest.approx(state.leading_eigenvalue.real, rel=0.05)


def test_si_births_are_positive_where_equation_4_25_as_printed_makes_them_negative():
    scenario = epilexis.load(REFERENCE / "si_regulated.json")
    assert analyse(scenario).equilibria[-1].births == pytest.approx(1218.84, abs=0.005)
    course = run(scenario, 1000, 0.01)
    births = course.infected_births[-1] + course.uninfected_births[-1]
    assert births == pytest.approx(1218.84, rel=5e-3)


def test_si_has_no_endemic_state_where_theorem_4_8_as_printed_promises_one():
    scenario = preset("si_unregulated")
    analysis = analyse(scenario)
    healthy, ill = analysis.thresholds.values()
    assert scenario.to_dict()["parameters"]["vertical_transmission"] * ill < 1 < ill < healthy
    assert proved(scenario, "Lemma 4.7 and Theorem 4.8, corrected").kind == "trivial"
    assert kinds(scenario) == ["trivial"] and analysis.threshold_function.y.min() > ill
    size = people(run(scenario, 200, 0.5))
    assert size[-1] > 1.5 * size[750] > 1.5**2 * size[500]


def test_si_equation_4_26_has_no_root_if_the_young_cannot_be_infected():
    scenario = preset("hiv_like").with_parameters(susceptibility=YOUNG | {"start": 40})
    healthy, ill = analyse(scenario).thresholds.values()
    assert ill < 1 < healthy and kinds(scenario) == ["trivial"]
    assert "no force of infection stops that growth" in " ".join(analyse(scenario).notes)
    size = people(run(scenario, 150, 0.1))
    assert size[-1] > 2 * size[500]


def test_infection_age_theorem_4_is_false_when_infectivity_fades():
    """The paper's hypotheses hold, yet the smallest disturbance grows into lasting cycles."""
    scenario = preset("infection_age_cycles")
    state = analyse(scenario).equilibria[-1]
    (theorem,) = (each for each in state.theorems if each.source == "Theorem 4, corrected")
    assert [each.text for each in theorem.conditions if not each.met] == ["δ = 0"]
    assert (state.stability, state.unstable_count) == ("unstable", 2)
    course = run(scenario, 200, 1e-3, "endemic")
    swings = [np.ptp(part) for part in np.array_split(course.totals["I"], 10)]
    assert swings[-1] > 100 * swings[0] and swings[-1] > 0.95 * swings[-2]


@pytest.mark.parametrize(("decay", "ordered"), [(0, True), (1, False)])
def test_infection_age_theorem_3_orders_solutions_only_without_decay(decay, ordered):
    scenario = preset("infection_age_cycles").with_parameters(infectivity_decay=decay)
    fewer, more = (run(scenario, 40, start, frames=40).density["I"] for start in (1e-4, 0.3))
    assert min(fewer.min(), more.min()) >= 0  # Theorem 1
    assert ((fewer - more).max() < 0.01 * more.max()) == ordered


def test_ignoring_infection_age_overestimates_r0():
    scenario = preset("infection_age_dies_out")
    thresholds, ignoring = analyse(scenario).thresholds, {"infectivity_decay": 0}
    assert thresholds["R0"] < 1 < thresholds["R0_without_decay"]
    assert infected(run(scenario, 40, 0.1))[-1] < 10
    assert infected(run(scenario.with_parameters(**ignoring), 40, 0.1))[-1] > 1e5


def test_sil_below_the_threshold_returns_to_its_one_disease_free_state():
    scenario = preset("sil_no_return_controlled")
    state = proved(scenario, "Proposition 6(1)")
    assert state.basis == "proved locally stable"
    assert proved(scenario, "Proposition 4").kind == proved(scenario, "Proposition 5(1)").kind
    assert kinds(scenario) == ["disease_free"]
    for start in VERY_DIFFERENT:
        assert_ends_at(run(scenario, 2000, start), state)


def test_sil_branches_forward_from_the_threshold():
    scenario = preset("sil_no_return")
    near = [proved(with_number(scenario, 1 + gap), "Proposition 5(2)") for gap in (1e-3, 2e-3)]
    assert near[1].totals["I"] / near[0].totals["I"] == pytest.approx(2, rel=0.01)
    assert kinds(with_number(scenario, 0.999)) == ["disease_free"]
    state = proved(scenario, "Proposition 5(2)")
    assert_ends_at(run(scenario, 2000, 0.05), state)
    # Assumption 5 holds here, but the other half of the paper's test cannot be evaluated.
    unmet = [each.text for each in state.theorems[-1].conditions if not each.met]
    assert unmet == ["r(V₀*) < 1"] and state.basis == "no theorem applies; computed"


def test_sil_without_assumption_2_has_no_disease_free_state():
    scenario = preset("sil_growing")
    analysis = analyse(scenario)
    assert analysis.thresholds["R0"] is None and "disease-free" in analysis.readings[0].reason
    assert kinds(scenario) == ["endemic"]
    assert_ends_at(run(scenario, 1000, 0.3, "endemic"), analysis.equilibria[0])


def test_seir_dies_out_when_vaccination_takes_rv_below_one():
    scenario = preset("seir_slow").with_parameters(vaccination=0.1)
    thresholds, state = analyse(scenario).thresholds, proved(scenario, "Theorem 5.2")
    assert thresholds["Rv"] < 1 < thresholds["R0"] and state.basis == "proved globally stable"
    assert proved(scenario, "Theorem 4.1(2)").kind == "disease_free" == kinds(scenario)[-1]
    for start in VERY_DIFFERENT:
        assert_ends_at(run(scenario, 300, start), state)


def test_seir_condition_5_15_keeps_the_kernel_positive_and_fails_for_measles():
    assert analyse(preset("seir_positive_kernel")).kernel.y.min() >= 0
    measles = analyse(preset("measles"))
    (theorem,) = (each for each in measles.equilibria[-1].theorems if each.source == "Theorem 5.3")
    assert not theorem.applies and "about 10²⁰⁰⁰" in theorem.conditions[-1].value
    assert measles.kernel.y.min() < 0


@pytest.mark.parametrize("name", ["seir_slow", "seir_cycles", "si_falling_kernel"])
def test_a_kernel_transforms_to_one_at_the_leading_root(name):
    analysis = analyse(preset(name))
    kernel, root = analysis.kernel, analysis.equilibria[-1].leading_eigenvalue
    assert trapezoid(kernel.y * np.exp(-root * kernel.x), kernel.x) == pytest.approx(1, abs=0.02)

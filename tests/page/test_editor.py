"""What editing a model's text does to its scenario, and how the side panel follows."""

import numpy as np
import pytest

import epilexis
from tests.page.tab import Tab

SIR = """compartments S, I, R
infected I
force infection = transmission * I / N
S -> I : infection
I -> R : recovery
dose vaccine S -> R"""
SEASON = {"shape": "seasonal", "amplitude": 0.1, "peak": 0.0}


@pytest.fixture
def tab():
    parameters = {"transmission": 30, "recovery": 10, "mortality": 0.02, "births": 1000}
    doses = [{"dose": "vaccine", "age": 1, "coverage": 0.4}]
    keys = {"model": SIR, "parameters": parameters, "timing": {"recovery": SEASON}, "doses": doses}
    return Tab(epilexis.preset("sir").replace(**keys))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("R -> Q : 1", "no compartment 'Q'"),
        ("R -> S : infection * infection", "two forces"),
        ("R -> S : 1 - recovery", "is negative"),
        ("R -> S : 1 / (recovery - recovery)", "divides by zero"),
        ("born I -> I : recovery", "more than all"),
    ],
)
def test_a_mistake_is_placed_and_changes_nothing(tab, line, words):
    before = tab.document
    reply = tab.type(f"{SIR}\n{line}")
    assert reply["mistake"]["line"] == 7 and words in reply["mistake"]["text"]
    assert tab.document == before and reply["valid"] and reply["summary"]["readings"]


def test_a_slip_is_queried_and_mending_it_restores_everything(tab):
    before = tab.document
    tab.type(SIR.replace("recovery", "recovry").replace("vaccine", "vacine"))
    assert tab.memory["new"] == {"recovry": {"value": 10.0, "meant": "recovery"}}
    assert tab.document["timing"] == {"recovry": SEASON}
    assert tab.document["doses"][0]["dose"] == "vacine"
    tab.type(SIR)
    assert tab.document == before
    assert tab.memory == {"parameters": {}, "timing": {}, "doses": [], "new": {}}


def test_lines_that_are_cut_and_pasted_back_keep_their_values(tab):
    before = tab.document
    tab.type("\n".join(SIR.splitlines()[:4]))
    assert not {"recovery", "timing", "doses"} & {*tab.parameters, *tab.document}
    tab.type(SIR.replace("recovery", "a * b").replace("\ndose vaccine S -> R", ""))
    tab.type(SIR)
    assert tab.document == before


def test_new_names_get_values_that_the_model_can_take(tab):
    reply = tab.type(f"{SIR}\nR -> S : (1 - p - q - r) / (1 - p)")
    assert "mistake" not in reply and set(tab.memory["new"]) == {"p", "q", "r"}


def test_a_new_level_of_transmission_gives_an_epidemic(tab):
    tab.type(SIR.replace("transmission * I / N", "beta * I by school").replace("recovery", "gamma"))
    assert epilexis.analyse(epilexis.Scenario(tab.document)).thresholds["R0"] == pytest.approx(
        3, 0.01
    )
    assert tab.parameters["school"] == {"ages": [0], "values": [[1]]}


def test_the_text_can_mend_a_value_that_the_old_text_refused(tab):
    tab.type(f"{SIR}\nR -> S : 20 - recovery")
    tab.document = {**tab.document, "parameters": {**tab.parameters, "recovery": 25}}
    assert tab.ask()["error"]["reason"].startswith("line 7")
    assert tab.type(f"{SIR}\nR -> S : 30 - recovery")["valid"]
    assert tab.parameters["recovery"] == 25


def test_optional_parameters_and_demography_come_and_go(tab):
    before = tab.document
    for name in "fertility", "migration":
        tab.ask("add-parameter", name)
        assert name in tab.parameters
        tab.ask("remove-parameter", name)
    assert tab.document == before
    tab.ask("demography", {"value": "free"})
    assert "fertility" in tab.parameters and "refusal" in tab.ask("remove-parameter", "fertility")


def test_a_growing_population_gets_contact_per_head():
    tab = Tab("seir_slow")
    tab.ask("write-model.n_clicks", 1)
    assert "per head" in tab.ask("demography", {"value": "growing"})["message"]
    assert "I / N" in tab.text and tab.parameters["growth"] > 0


def test_a_table_is_shown_at_the_start_and_can_become_a_curve(tab):
    values = [[0.04, 0.08], [0.02, 0.04]]
    table = {"ages": [0, 50], "times": [2000, 2020], "values": values, "interpolation": "linear"}
    tab.document = {
        **tab.document,
        "start": 2010,
        "parameters": tab.parameters | {"mortality": table},
    }
    tab.editing = "parameters.mortality"
    facts = tab.ask()["curves"]["parameters.mortality"]
    assert facts["values"][0] == 0.03 and "2000 to 2020" in facts["meaning"]
    tab.ask("shape", {"path": "parameters.mortality", "value": "linear"})
    assert tab.parameters["mortality"]["values"] == pytest.approx([0.03, 0.06])


def test_another_model_in_a_run_at_rest_starts_from_an_outbreak():
    tab = Tab(epilexis.preset("measles").as_written())
    assert "now starts with 0.1% infected" in tab.type(f"{SIR}\nR -> S : waning")["message"]
    infected = epilexis.simulate(epilexis.Scenario(tab.document)).totals["I"]
    assert infected.max() > 3 * infected[-1] and np.ptp(infected[-100:]) < 0.05 * infected[-1]

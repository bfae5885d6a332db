"""Draw the synthetic example survey from a model whose R0 is known."""

import numpy as np

from epilexis.data.builtin.example_survey import EXAMPLE
from epilexis.data.edits.changes import basic_number
from epilexis.scenarios.to_system import system_of
from epilexis.tools.survey_scenarios import default_scenario
from solvers.equilibria.search import endemic_state
from solvers.steady.discretised import DiscretisedSystem

R0, TESTED, SEED = 8.0, 60, 1


def main() -> None:
    scenario = default_scenario()
    scenario = scenario.scaled("infectiousness", R0 / (basic_number(scenario) or 1.0))
    state = endemic_state(DiscretisedSystem.of(system_of(scenario)))
    assert state
    ages = np.arange(1.5, 41)
    hazard = np.cumsum(state.grid.between(state.force, np.append(0.0, ages)))
    positive = np.random.default_rng(SEED).binomial(TESTED, -np.expm1(-hazard))
    lines = [
        "# Synthetic: no real people. Drawn by scripts/make_example_survey.py from the SEIR model",
        f"# with R0 = {R0:g} and the same susceptibility at every age.",
        "age,positive,tested",
        *(f"{age:g},{count},{TESTED}" for age, count in zip(ages, positive, strict=True)),
    ]
    EXAMPLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

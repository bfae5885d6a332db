"""Susceptible, infected in care, lost to follow-up (Demasse Djidjou, Tewa and Bowong)."""

from dataclasses import replace

import numpy as np

from solvers.model import defaults
from solvers.model.declaration import Births, Parameter
from solvers.papers import common
from solvers.papers.theorems import Condition, Evidence, Theorem, compare


def _assumption_5(evidence: Evidence) -> Condition:
    text = "assumption 5: ∫(d₁ + rφ) ≤ exp(−∫Λ*)"
    system, state = evidence.system, evidence.state("endemic")
    if state is None:
        return Condition(text, False, "there is no endemic state")
    leaving = system.curve("disease_mortality") + system.curve("treatment") * system.curve(
        "dropout"
    )
    left = system.grid.integral(leaving(system.grid.ages))
    right = float(np.exp(-state.grid.integral(state.force)))
    return Condition(text, left <= right, f"{left:.4g} against {right:.4g}")


def theorems(evidence: Evidence) -> list[Theorem]:
    system, r0 = evidence.system, evidence.thresholds["R0"]
    ages = system.grid.ages
    returning = float(system.curve("return_to_care")(ages).max())
    transmission = system.curve("susceptibility") * system.curve("infectiousness")
    positive = system.contacts[0].matrix.all() and transmission(ages).all()
    shrinking = compare("∫fπ", system.net_reproduction, "<")
    shrinking = replace(shrinking, text=f"assumption 2: {shrinking.text}")
    setting = [
        shrinking,
        Condition("assumption 3: γ = 0", returning == 0, f"its highest value is {returning:.4g}"),
        Condition("assumption 4: every age can infect every age", bool(positive)),
    ]
    below, at_most, above = ([*setting, compare("R₀", r0, relation)] for relation in "<≤>")
    return [
        Theorem("Proposition 4", "There is one disease-free state.", "disease_free", [shrinking]),
        Theorem("Proposition 5(1)", "There is no other equilibrium.", "disease_free", at_most),
        Theorem(
            "Proposition 6(1)", "Small outbreaks die away.", "disease_free", below, "locally stable"
        ),
        Theorem(
            "Proposition 6(2)", "A few cases start an epidemic.", "disease_free", above, "unstable"
        ),
        Theorem(
            "Proposition 5(2)",
            "There is at least one endemic state; it branches forward from R₀ = 1.",
            "endemic",
            above,
        ),
        Theorem(
            "Proposition 6(3)",
            "Small disturbances die away.",
            "endemic",
            [
                *above,
                _assumption_5(evidence),
                Condition("r(V₀*) < 1", False, "cannot be checked: the paper does not define V₀*"),
            ],
            "locally stable",
        ),
    ]


SIL = common.paper_model(
    """
    compartments S, I, L
    infected I, L
    force infection = infectiousness * (I + L)
    -> S : recruitment
    S -> I : susceptibility * infection
    I -> L : treatment * dropout
    L -> I : return_to_care
    I -> : disease_mortality
    L -> : lost_mortality
    born I -> I : vertical_transmission
    born L -> I : vertical_transmission
    seed S -> I
    label I : Infected, in care
    label L : Lost to follow-up
    """,
    name="sil",
    title="SIL, lost to follow-up",
    source="Demasse Djidjou, Tewa and Bowong",
    parameters=(
        common.INFECTIOUSNESS,
        Parameter("dropout", "φ", "Dropout", "share", "share", slider=(0.0, 1.0)),
        Parameter("treatment", "r", "Treatment", slider=(0.01, 20.0)),
        replace(common.VERTICAL_TRANSMISSION, symbol="p"),
        Parameter("return_to_care", "γ", "Return to care", meaning="duration", duration="absence"),
        replace(common.DISEASE_MORTALITY, symbol="d₁", label="Mortality in care"),
        replace(
            common.DISEASE_MORTALITY,
            name="lost_mortality",
            symbol="d₂",
            label="Mortality when lost",
        ),
        common.SUSCEPTIBILITY,
        replace(common.FERTILITY, symbol="f"),
        common.MORTALITY,
        Parameter(
            "recruitment",
            "ρ",
            "Recruitment",
            "per year of age, yearly",
            "people",
            slider=(1.0, 1e5),
        ),
    ),
    thresholds=(defaults.R0, defaults.Q),
    demographies={"free": Births(fixed=False)},
)

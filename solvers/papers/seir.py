"""SEIR under vaccination (El-Doma 2006)."""

import numpy as np

from solvers.model import defaults
from solvers.model.declaration import Births, Parameter
from solvers.numerics.quadrature import Grid, evenly, merged
from solvers.papers import common
from solvers.papers.theorems import Condition, Evidence, Theorem, compare


def _condition_5_15(evidence: Evidence) -> Condition:
    """λ* ∫ k₁ exp(∫(η − λ*k₁)) < 1, in logarithms: a real latent period overflows it."""
    text = "(5.15): λ* ∫ k₁ exp(∫(η − λ*k₁)) < 1"
    system, state = evidence.system, evidence.state("endemic")
    if state is None or not system.proportionate:
        return Condition(text, False, "there is no single λ*")
    # The state's own grid follows the force of infection, and these points follow exp(∫η).
    points = int(min(state.discretised.pace * system.max_age / 8, 1000)) + 1
    grid = Grid(merged(state.grid.edges, evenly(system.max_age, points)))
    force = state.pressure[0] * system.pressure_units[0] * system.curve("susceptibility")(grid.ages)
    exponent = grid.running(system.curve("progression")(grid.ages) - force)
    terms = grid.weights * force
    log_value = np.logaddexp.reduce(exponent[terms > 0] + np.log(terms[terms > 0]))
    power = log_value / np.log(10)
    rounded = f"{float(f'{power:.2g}'):.0f}".translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    value = f"{np.exp(log_value):.4g}" if power < 6 else f"about 10{rounded}"
    return Condition(text, bool(log_value < 0), f"the left side is {value}")


def _equal_rates(evidence: Evidence) -> Condition:
    ages = evidence.equilibrium.state.grid.ages
    nu, eta = (evidence.system.curve(name)(ages) for name in ("vaccination", "progression"))
    gap = float(np.abs(nu - eta).max())
    equal = gap <= 1e-12 * float(eta.max())
    return Condition("ν ≡ η", equal, "" if equal else f"they differ by up to {gap:.4g} per year")


def theorems(evidence: Evidence) -> list[Theorem]:
    rv, mixing = evidence.thresholds["Rv"], evidence.proportionate
    above = [mixing, compare("Rν", rv, ">")]
    return [
        Theorem(
            "Theorem 5.2",
            "The disease dies out.",
            "disease_free",
            [mixing, compare("Rν", rv, "<")],
            "globally stable",
        ),
        Theorem(
            "Theorem 4.1(2)",
            "There is no other equilibrium.",
            "disease_free",
            [mixing, compare("Rν", rv, "≤")],
        ),
        Theorem("Theorem 5.1", "A few cases start an epidemic.", "disease_free", above, "unstable"),
        Theorem("Theorem 4.1(1)", "There is one endemic state.", "endemic", above, unique=True),
        Theorem(
            "Theorem 5.3",
            "The kernel K(c) is never negative, so small disturbances die away.",
            "endemic",
            [*above, _condition_5_15(evidence)],
            "locally stable",
        ),
        Theorem(
            "Theorem 5.4",
            "The endemic state attracts every epidemic.",
            "endemic",
            [*above, _equal_rates(evidence)],
            "globally stable",
        ),
    ]


SEIR = common.paper_model(
    """
    compartments S, E, I, R
    infected E, I
    force infection = infectiousness * I
    S -> E : susceptibility * infection
    S -> R : vaccination
    E -> I : progression
    I -> R : recovery
    dose vaccine S -> R
    seed S -> I
    label R : Immune
    """,
    name="seir",
    title="SEIR under vaccination",
    source="El-Doma 2006",
    parameters=(
        Parameter("vaccination", "ν", "Vaccination", slider=(1e-2, 30.0), meaning="coverage"),
        common.INFECTIOUSNESS,
        common.RECOVERY,
        Parameter("progression", "η", "Progression", meaning="duration", duration="latent period"),
        common.SUSCEPTIBILITY,
        common.MORTALITY,
        common.BIRTHS,
    ),
    thresholds=(defaults.RV, defaults.R0),
    demographies={"stationary": Births(fixed=True)},
)
